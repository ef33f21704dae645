"""The default decoder, in the order of a shot's way: `windows`, `solvers`, `search`, `sweep`."""

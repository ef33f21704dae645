"""What does one sweep of a shot do? Read `blocks` first, and then `sweep`.

`reweighting` and `beliefs` give each face its odds, for the 16 shots that `lanes` holds. `blocks`
picks the faces to sweep, `route` lays them out, and `sweep` runs the pruned dynamic program on a
list of `states`. `candidates` merges the result into the best correction so far. `strips` sweeps
wide patches, and `forcing` sweeps for a correction of another class.
`sweep_tables` holds the lattice itself.
"""

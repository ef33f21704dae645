"""How hard is a shot searched? Read `policy` first, and then `plans`, which fits it to a lattice.

`searcher` calls the kernel in `climb`, which takes each shot up the rungs of a plan. A rung takes
`looks` at the shot, and `slack` and `masses` say whether it is settled. `clusters` explains the
lightest shots with no search, and `rivals` and `gaps` serve only for confidence. Which shots are
searched in both bases at once is decided above this folder, in `solvers.two_lattices`.
"""

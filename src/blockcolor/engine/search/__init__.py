"""How hard is a shot searched? Read `policy` first, and then `plans`, which fits it to a lattice.

`searcher` calls the kernel in `ensemble`, which takes `looks` at a shot from one direction after
another while its `surprise` makes it risky. `masses` says which class leads, and `judging` decides
a close call. A `glance` settles quiet shots before all that, and `rivals` and `gaps` serve
for confidence. Close calls go to both bases at once above this folder, in `solvers.two_lattices`.
"""

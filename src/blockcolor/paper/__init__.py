"""How do the two algorithms of Gibney and Huffstutler's paper work?

Read `walled` first for the wall decoder, or `active` for the sparse one. `guarantees` has the
theorems' bounds, and `certificate` proves a bound for a single shot.

As in the paper, a vertex is a detector, a face is an error, and OPT is the least weight of any
correction. A vertex is lit if it has a detection event, and free if a solution may give it either
parity. Its star is the set of faces that touch it. DP stands for dynamic program.
"""

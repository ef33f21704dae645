"""Which method does a problem get? Read `methods` first, and `solver` for what each must provide.

`gauged`, `heralded`, `regenerated` and `parted` each simplify a problem, in that order, and pass
it on. One of `exact_solver`, `matching`, `two_lattices` and `searched` then solves it.
"""

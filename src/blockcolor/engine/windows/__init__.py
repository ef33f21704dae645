"""How is a user's whole model decoded? Read `experiment` first.

It hands each of its `windows` in time to a solver. `window_lengths` and `lengthwise` decide whether
there may be more than one. `tunings` takes in a shot's own probabilities.
`chosen_errors` finds the errors behind a prediction, with `completion` and `fusing`.
"""

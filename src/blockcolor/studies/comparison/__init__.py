"""What does `blockcolor compare` run, store and draw? Read `books` first.

`local` and `cluster` hand out the work that a `ledger` or a `rare_ledger` asks for. Shots are
sampled, or `recorded`. `per_round` and `scaling` turn the rates into the figures that papers quote.
"""

"""What does `blockcolor compare` measure, store and report? Read `comparing` first.

Each of the `tasks` is `sampled`, `recorded` or `estimated`, and its results go in the `store`. The
`rates` and their `scaling` give the `figures`, which are shown as a `table` and a `plot`.
"""

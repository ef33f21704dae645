"""What does `blockcolor compare` measure, store and report? Read `comparing` first.

Each of the `tasks` is `sampled`, `recorded` or `estimated`, and its results go in the `store`. The
`rates` give a `scaling`, `thresholds` and `discards`. A `report` shows those as `figures` in a
`table`, and as `panels` in a `plot`.
"""

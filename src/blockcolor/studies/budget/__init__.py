"""Which noise causes a circuit's failures? Read `inquiry` first, then `slopes`.

`budgeting` divides the noise into parts and starts the work. `error_budget` is the public result.
"""

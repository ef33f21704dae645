"""What happened in one shot? Read `narrator` first.

`alternatives` finds the likeliest errors that lead to another prediction, and `causes` traces
errors back to gates. `shot_explanation` is the public result, which `scene` draws.
"""

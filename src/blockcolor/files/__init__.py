"""How are users' files read and written?

Read `source` first: models and shots both go through it. Results reach a reader as `tables` in text
or CSV, as `pictures`, and on a `chip`.
"""

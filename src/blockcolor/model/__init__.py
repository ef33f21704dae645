"""What are a model's vertices, faces and weights? Read `lattice` first, then `error_model`.

`dem` and `check_matrix` read models. `heralds`, `generators`, `parts` and `sides` find the
structure that solvers use, and `span` is the linear algebra.
"""

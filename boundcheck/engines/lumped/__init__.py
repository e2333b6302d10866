"""Second moments of an affine step on a problem with symmetry, or over a long run, from a small linear recursion.

`numbers` and `tracing` read the step's matrices from the user's own `step`. `classes` finds the second moments that
stay equal, `recursion` advances one of each class, and `engine` joins these and counts their cost.
"""

"""The engines, which run a method on one case and give the expectations of its measures.

A `run.Run` binds the method to a problem. `choose` takes the first exact engine that applies: `spectral` for a linear
method on a quadratic, `moments` for an affine step with finite draws, and `paths` for every sample path. `sampling`
serves the rest. `screen` scores a case in floats, `decide` settles it exactly, and `statistical` by a test.
"""

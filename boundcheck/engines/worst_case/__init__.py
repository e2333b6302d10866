"""The worst case of a method over a whole class of functions, at one horizon. docs/proofs.md explains the method.

Convex classes: `trace` runs the method on the formal problem of `oracle`, which gives a `forms.Program`. `solve`
solves that in floats, `exact` rounds and checks a proof, and `function` writes down a function that is nearly worst.
Quadratics: `quadratic` runs the method on the rational functions of `ratios`, and `bernstein` proves their signs.
Only `solve` needs a solver.
"""

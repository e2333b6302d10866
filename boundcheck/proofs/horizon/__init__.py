"""Performance estimation: the worst case over a class of functions at one horizon, by a semidefinite program.

The method is Drori and Teboulle's, with the interpolation conditions of Taylor, Hendrickx and Glineur. The unknowns are
the function values and the Gram matrix of the points and gradients of a run, and the class's inequalities constrain
them. A dual solution is a proof, and a primal one suggests a counterexample.

`trace` runs the method on the class's formal problem, which gives a `Program`. `solve` solves that in floats, and
`exact` rounds the solution to a proof. `attempt` joins them, and `replay` cross-checks a proof's model. Only `solve`
needs a solver.
"""

"""A user's script. With μ = L/2, a step of 1/L shrinks the squared distance by the factor 1/4 at worst."""

import boundcheck
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.convex import strongly_convex
from boundcheck.symbols import L, R, distance2, n

rate = boundcheck.Statement(method=GradientDescent(1 / L), problems=strongly_convex, claim=distance2(n) <= R**2)

best = boundcheck.best_rate(rate, effort="quick", L=1, mu="1/2")
assert best.verdict == "proved" and 1 / 4 <= best.rate < 0.251
assert boundcheck.prove(rate, horizon=1, bound="R^2/5", L=1, mu="1/2").verdict == "refuted"

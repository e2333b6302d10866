"""Statements whose certificates beside this file place their parameters otherwise than a new proof does."""

from boundcheck import Statement
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.convex import smooth_convex
from boundcheck.problems.quadratic import quadratics
from boundcheck.symbols import L, R, Rational, distance2, n, symbol, t

a, z = symbol("a"), symbol("z")
closer = distance2(n + 1) <= distance2(n)
lettered = Statement(
    method=GradientDescent(a / L), problems=smooth_convex, assumptions={"a": a <= z, "z": z <= 2}, claim=closer
)
square = Statement(
    method=GradientDescent((1 + 3 * a) / (2 * L)),
    problems=smooth_convex,
    assumptions={"a": a**2 <= Rational(1, 4)},
    claim=closer,
)
eigenvalues = Statement(
    method=GradientDescent(a / L),
    problems=quadratics,
    assumptions={"z": z <= 1, "sum": a + z <= 2},
    claim=distance2(n) <= R**2,
)
schedule = Statement(
    method=GradientDescent(a / (L * (t + 1))), problems=smooth_convex, assumptions={"a": a / (t + 1) <= 1}, claim=closer
)

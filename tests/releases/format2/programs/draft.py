"""A user's statements on the classes, the oracles and the kinds of claim that came with format 2."""

from sympy import Ne

from boundcheck import Finding, Method, Paper, Statement
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems import noise, nonconvex, operators
from boundcheck.problems.convex import smooth_convex
from boundcheck.problems.quadratic import quadratics
from boundcheck.symbols import Converges, Delta, L, O, R, Sum, distance2, gap, grad2, k, n, rho, sigma

paper = Paper("draft", "", "A draft")
slip = Finding("long_step", "slip", "The step is too long.")


class Picard(Method):
    def init(self, x0, oracle):
        return {"x": x0}

    def step(self, state, oracle, t):
        return {"x": oracle.operator(state["x"])}


contraction = Statement(
    method=Picard(), problems=operators.contractive, claim=distance2(n) <= rho ** (2 * n) * R**2, main=True
)
nonconvex_sgd = Statement(
    method=GradientDescent(1 / L),
    problems=noise.bounded_variance(nonconvex.smooth),
    assumptions={"steps": n >= 1},
    claim=Sum(grad2(k), (k, 0, n - 1)) / n <= 2 * Delta * L / n + sigma**2,
)
descent = Statement(
    method=GradientDescent(1 / L),
    problems=smooth_convex,
    claim=gap(n) <= L * R**2 / (n + 1),
)

cycling = Statement(
    source=paper.at("Theorem 1", order=1),
    method=GradientDescent(2 / L),
    problems=quadratics,
    claim=Converges(gap(n)),
    expected="refuted",
    finding=slip,
    counterexamples=[{"h": 1, "theta0": 1}],
)
growing = cycling.but(method=GradientDescent(3 / L), claim=gap(n) <= O(1 / n))
far = Statement(
    claim=Ne(n, 123_456_789), assumptions={"steps": n >= 1}, expected="refuted", known_false="set n to 123456789"
)

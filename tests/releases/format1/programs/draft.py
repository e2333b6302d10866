"""A user's statements, one of each kind and verdict, with a method and problems of their own."""

import sympy

from boundcheck import (
    Family,
    Finite,
    Gaussian,
    Method,
    Problem,
    Rate,
    Scenario,
    Statement,
    Symbolic,
    Trend,
    constant,
    ops,
)
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.convex import smooth_convex
from boundcheck.problems.quadratic import quadratics
from boundcheck.problems.variables import Positive, Signed
from boundcheck.symbols import L, R, distance2, gamma, gap, measure, n, r, symbol, t


class Parabola(Problem):
    """h·x²/2."""

    h: float
    x0: ops.Array
    start = property(lambda self: self.x0)
    optimum = property(lambda self: 0 * self.x0)

    def value(self, x):
        return self.h * ops.dot(x, x) / 2

    def grad(self, x):
        return self.h * x

    @constant
    def L(self):
        """the curvature"""
        return self.h

    @constant
    def R(self):
        """the distance from the start to the optimum"""
        return ops.norm(self.x0)


class Coin(Parabola):
    """The gradient is doubled or 0, by a fair coin."""

    randomness = property(lambda self: Finite((1 + 0 * self.x0[[0, 0]]) / 2))

    def sample_grad(self, x, z):
        return 2 * z[..., None] * self.grad(x)


class Shaken(Parabola):
    """A standard normal number is added to the gradient."""

    randomness = Gaussian(1)

    def sample_grad(self, x, z):
        return self.grad(x) + z


class Clipped(Method):
    step_size: float

    def init(self, x0, oracle):
        return {"x": x0}

    def step(self, state, oracle, t):
        return {"x": state["x"] - self.step_size * ops.maximum(oracle.grad(state["x"]), -1)}


values = {"h": Positive(decades=1), "x0": Signed("1", decades=1)}
parabolas = Family("parabolas", Parabola, values)
size = measure("size", lambda problem, state: ops.dot(state["x"], state["x"]))
factor = symbol("factor", "the contraction of one step")

sampled = Statement(
    method=GradientDescent(1 / (2 * L)),
    problems=Family("coins", Coin, values),
    where={factor: sympy.Rational(1, 2)},
    claim=size(n) <= factor**n * R**2,
)
too_fast = Statement(
    method=GradientDescent(1 / (2 * L)),
    problems=parabolas,
    claim=distance2(n) <= R**2 / 8**n,
    expected="refuted",
    counterexamples=[{"h": 1, "x0": 1, "n": 1}],
)
noisy = too_fast.but(method=Clipped(1 / (2 * L)), problems=Family("shaken", Shaken, values))
empty = Statement(
    claim=gamma <= 1, assumptions={"small": gamma <= 1, "large": gamma**3 + gamma >= 9}, expected="inconclusive"
)
unbound = Statement(method=GradientDescent(1 / L), problems=parabolas, claim=gap(n) <= symbol("C") / n)

square = Statement(
    claim=Symbolic(lambda: {"square": (sympy.expand((gamma + 1) ** 2), gamma**2 + 2 * gamma + 1)}, "all γ")
)
wrong_square = Statement(
    claim=Symbolic(lambda: {"square": (sympy.expand((gamma + 1) ** 2), gamma**2 + 1)}, "all γ"), expected="refuted"
)
harmonic = Statement(
    method=GradientDescent(1 / (L * (t + 2))),
    problems=parabolas,
    claim=Trend(gap(n), n, [Scenario("one parabola", {"h": 1, "x0": 1}, Rate(-2.1, -1.9))]),
)

descent = Statement(method=GradientDescent(1 / L), problems=smooth_convex, claim=gap(n) <= L * R**2 / (2 * n + 2))
on_quadratics = Statement(
    method=GradientDescent(gamma),
    problems=quadratics,
    assumptions={"step": (0 < gamma) & (gamma <= 1 / L)},
    claim=gap(n) <= L * r**2,
)

"""A draw whose mean is not the gradient is a sound model, unless the statement relies on its being unbiased."""

from fractions import Fraction

import numpy as np
import pytest

from boundcheck import Family, Finite, Gaussian, Problem, Statement, constant, ops
from boundcheck.engines.audit.case import audit_case
from boundcheck.engines.plan import Plan
from boundcheck.errors import BadStatement
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.classes import Convex, FunctionClass
from boundcheck.problems.variables import Positive, Signed
from boundcheck.symbols import L, distance2, mu, n, sigma, symbol


class Coordinates(Problem):
    """One of two coordinates, drawn uniformly, so that the draws' mean is half the gradient."""

    a: ops.Array
    first: ops.Array

    start = property(lambda self: self.first)
    optimum = property(lambda self: 0 * self.first)
    randomness = Finite(np.array([0.5, 0.5]))
    L = constant(lambda self: ops.largest(self.a))
    mu = constant(lambda self: ops.smallest(self.a))
    sigma = constant(lambda self: 1)

    def value(self, x):
        return ops.dot(self.a, x * x) / 2

    def grad(self, x):
        return self.a * x

    def sample_grad(self, x, z):
        return ops.take(np.eye(2, dtype=int), z) * self.a * x


def statement(claim, function_class=None, **members):
    values = {"a": Positive("2", decades=1), "first": Signed("2", decades=1)}
    family = Family("mine", type("Mine", (Coordinates,), members), values, function_class=function_class)
    return Statement(method=GradientDescent(1 / L), problems=family, claim=claim)


def blame(found):
    plan = Plan(found)
    return audit_case(plan, plan.read_case({"a": [1, 2], "first": [1, 3], "n": 2})[1], blamed=True)


CONTRACTS = distance2(n + 1) <= (1 + (1 - mu / L) ** 2) / 2 * distance2(n)
NOISY = distance2(n + 1) <= distance2(n) + sigma**2 / L**2
MODELS = {
    "coordinate": {},
    "importance": {"randomness": Finite(np.array([0.25, 0.75]))},
    "sketch": {"randomness": Gaussian(2), "sample_grad": lambda p, x, z: z * ops.column(ops.dot(z, p.grad(x))) / 4},
    "scaled, with noise": {"randomness": Gaussian(2), "sample_grad": lambda p, x, z: 3 * (p.grad(x) + z)},
}
UNCENTRED = {"sample_grad": lambda p, x, z: p.grad(x) + ops.column(z)}


def test_a_coordinate_step_has_its_rate_and_no_better_one(judge):
    assert judge(statement(CONTRACTS)).holds
    cut = judge(statement(CONTRACTS.lhs <= Fraction(97, 100) * CONTRACTS.rhs))
    assert cut.verdict == "refuted"
    assert any("`sample_grad` has the mean" in note for note in cut.result.notes)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("claim", [CONTRACTS, NOISY], ids=["plain", "noisy"])
def test_a_bias_is_noted_and_not_refused(model, claim):
    (note,) = blame(statement(claim, **MODELS[model]))
    assert "`sample_grad` has the mean" in note


def test_the_mean_of_the_draws_is_not_taken_for_a_gradient_that_is_left_out():
    assert blame(statement(CONTRACTS, grad=Problem.grad)) == []
    assert blame(statement(CONTRACTS, grad=Problem.grad, value=Problem.value)) == []
    unbiased = {"grad": Problem.grad, "sample_grad": lambda p, x, z: 2 * Coordinates.sample_grad(p, x, z)}
    with pytest.raises(BadStatement, match="constant mu"):
        blame(statement(CONTRACTS, mu=constant(lambda p: 2), **unbiased))


def test_a_bias_is_refused_where_the_statement_relies_on_none():
    with pytest.raises(BadStatement, match="not centred"):
        blame(statement(NOISY, **UNCENTRED))
    with pytest.raises(BadStatement, match="function_class"):
        blame(statement(CONTRACTS, FunctionClass(f=Convex(smooth="L", strong="mu"))))
    allowing = {**UNCENTRED, "b": constant(lambda p: 1)}
    assert blame(statement(NOISY.lhs <= NOISY.rhs + symbol("b"), **allowing))

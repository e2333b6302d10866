"""A run may tend to another solution than the one that its problem calls the optimum."""

from fractions import Fraction

import numpy as np
import pytest

import boundcheck
from boundcheck import Family, Method, Problem, Statement, constant, ops
from boundcheck.engines import optima
from boundcheck.engines.orbits.disproof import confirm, disprove
from boundcheck.engines.plan import Plan
from boundcheck.errors import Unsupported
from boundcheck.methods.gradient import GradientDescent
from boundcheck.methods.operators import KrasnoselskiiMann
from boundcheck.methods.splitting import AlternatingProjections
from boundcheck.problems import cases, operators
from boundcheck.problems.convex import smooth_convex
from boundcheck.problems.operators import FixedPointProblem
from boundcheck.problems.splitting import two_sets
from boundcheck.problems.variables import Positive, Signed
from boundcheck.runner.rates.instances import ORDINARY, Instances
from boundcheck.symbols import Converges, L, R, Rational, distance2, grad2, measure, n


class Trough(Problem):
    """f(u, v) = a·u²/2, whose minimizers are the line u = 0."""

    a: float
    first: ops.Array

    start = property(lambda self: self.first)
    optimum = property(lambda self: 0 * self.first)
    L = constant(lambda self: self.a)
    R = constant(lambda self: ops.norm(self.first))

    def value(self, x):
        return self.a * x[..., 0] ** 2 / 2

    def grad(self, x):
        return self.a * x * np.array([1, 0])


class Mirror(FixedPointProblem):
    """The reflection in the line u = 0."""

    a: float
    first: ops.Array

    start, optimum = Trough.start, Trough.optimum

    def operator(self, x):
        return x * np.array([-1, 1])


class Shuttle(Method):
    """It goes back and forth between two minimizers."""

    def step(self, state, oracle, t):
        return {"x": (state["x"] - oracle.grad(state["x"])) * np.array([1, -1])}


class Drift(Method):
    def step(self, state, oracle, t):
        return {"x": state["x"] - oracle.grad(state["x"]) + np.array([0, 1])}


VALUES = {"a": Positive(decades=1), "first": Signed("2", decades=1)}
TROUGHS, MIRRORS = Family("troughs", Trough, VALUES), Family("mirrors", Mirror, VALUES)
own = measure("own", lambda problem, state: ops.sqnorm(state["x"] - problem.optimum))


def planned(method, problems, size=distance2):
    plan = Plan(Statement(method=method, problems=problems, claim=size(n) <= 1))
    return plan, plan.read_case({"a": 1, "first": [3, 2], "n": 1})[1]


@pytest.mark.parametrize("size", [distance2, own])
@pytest.mark.parametrize(
    ("method", "problems"),
    [(GradientDescent(1), TROUGHS), (GradientDescent(0.5), TROUGHS), (KrasnoselskiiMann(0.25), MIRRORS)],
)
def test_a_run_that_tends_to_a_solution_disproves_nothing(method, problems, size):
    plan, case = planned(method, problems, size)
    assert optima.destination(plan, plan.scope(case, exact=False), 256).solution == pytest.approx([0, 2])
    with pytest.raises(Unsupported, match="tends to a solution"):
        disprove(plan, case, converges=True)
    with pytest.raises(Unsupported, match="tends to a solution"):
        confirm(plan, case, Fraction(1), converges=True)


@pytest.mark.parametrize(
    ("method", "problems"),
    [
        (GradientDescent(0), TROUGHS),
        (GradientDescent(2), TROUGHS),
        (GradientDescent(3), TROUGHS),
        (Shuttle(), TROUGHS),
        (Drift(), TROUGHS),
        (KrasnoselskiiMann(1), MIRRORS),
    ],
)
def test_a_stall_a_cycle_and_divergence_still_do(method, problems):
    plan, case = planned(method, problems)
    assert optima.destination(plan, plan.scope(case, exact=False), 64).solution is None
    assert disprove(plan, case, converges=True)


def test_the_iterates_of_descent_converge_to_a_minimizer():
    flat = {"family": "worst_cases", "L": 1, "reach": 1, "f_slopes": 0, "f_drops": 0}
    claim = Converges(distance2(n))
    statement = Statement(method=GradientDescent(1 / L), problems=smooth_convex, claim=claim, constructions=[flat])
    result = boundcheck.check(statement, effort="quick")
    assert result.verdict == "supported"
    assert "x* is the solution that the run tends to" in result.scope


def test_alternating_projections_converge_to_a_common_point():
    plan = Plan(Statement(method=AlternatingProjections(), problems=two_sets, claim=distance2(n) <= 1))
    instances = Instances(plan, True, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        seen = [instances.watch(instances.draw(plan.families[0], ORDINARY), 1024, 1) for _ in range(5)]
    assert any(each.recentred for each in seen)
    assert all(each.outcome == "meets" for each in seen if each.recentred)


def test_a_bound_that_fails_only_for_the_named_optimum_is_not_refuted():
    def check(claim):
        statement = Statement(
            method=GradientDescent(1 / (2 * L)),
            problems=TROUGHS,
            claim=claim,
            counterexamples=[{"a": 1, "first": [3, 2], "n": 2}],
        )
        return boundcheck.check(statement, effort="quick")

    linear = check(distance2(n) <= R**2 / 4**n)
    assert linear.verdict == "inconclusive"
    assert "several solutions" in linear.reason
    assert check(distance2(n + 1) <= distance2(n) - Rational(4, 5) * grad2(n) / L**2).verdict == "refuted"


@pytest.mark.parametrize(("third", "unsure"), [(operators.Operator(), True), (operators.Operator(strong="mu"), False)])
def test_a_point_that_may_be_another_zero_of_three_operators_counts_as_one(third, unsure):
    """Without a strongly monotone term, the three may cancel at it in another way than they do at the optimum."""
    family = operators.sum_of(operators.Operator(), operators.Operator(), third)[0]
    values = {name: 1 for name, kind in family.variables.items() if kind.default is None}
    problem = family.instance(cases.in_arithmetic(cases.read_values(family, values), True), True)
    assert bool(list(optima.other_solutions_in(problem, {"x": problem.start[None]}))) == unsure

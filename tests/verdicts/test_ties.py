"""A run that reaches the optimum makes both sides of a bound 0, and that is no doubt about the bound."""

from fractions import Fraction

import pytest

from boundcheck import Method, Statement, ops
from boundcheck.engines.decide import decide
from boundcheck.engines.plan import Plan
from boundcheck.engines.vanishing import error_has_vanished
from boundcheck.problems.quadratic import quadratics
from boundcheck.search.effort import EFFORTS
from boundcheck.search.falsify import Search
from boundcheck.symbols import L, R, distance2, mu, n

RATE = ((L - mu) / (L + mu)) ** 2


class Polyak(Method):
    def step(self, state, oracle, t):
        g = oracle.grad(state["x"])
        size = ops.sqnorm(g)
        return {"x": state["x"] - ops.column(2 * oracle.gap(state["x"]) / ops.if_le(size, 0, 1, size)) * g}


class ByDirection(Method):
    """Gradient descent, written as a length times a unit vector."""

    rate: float

    def step(self, state, oracle, t):
        g = oracle.grad(state["x"])
        length = ops.column(ops.norm(g))
        return {"x": state["x"] - self.rate * length * (g / ops.if_le(length, 0, 1, length))}


def planned(method, claim, **values):
    plan = Plan(Statement(method=method, problems=quadratics, claim=claim))
    return plan, plan.read_case(values)[1]


@pytest.mark.parametrize(("factor", "status"), [(1, "holds"), (Fraction(1, 100), "violated")])
def test_precision_rises_while_the_enclosures_are_unbounded(factor, status):
    claim = distance2(n + 1) <= factor * RATE * distance2(n)
    plan, case = planned(Polyak(), claim, h=[1, 3, 7], theta0=[2, 1, 1], optimum_shift=1, n=600)
    assert decide(plan, case, max_bits=2000).status == "open"
    assert decide(plan, case).status == status


def test_a_tie_that_no_precision_settles_is_rounding_error():
    claim = distance2(n) <= RATE**n * R**2
    plan, case = planned(ByDirection(1 / L), claim, h=[1, 1], theta0=[1, 2], n=2)
    assert decide(plan, case, max_bits=2000).status == "open"
    assert error_has_vanished(plan, case)
    assert not error_has_vanished(plan, case | plan.read_case({"h": [1, 2], "theta0": [1, 2], "n": 2})[1])


def test_the_search_is_not_left_in_doubt_by_such_a_tie(monkeypatch):
    plan, case = planned(ByDirection(1 / L), distance2(n) <= 0 * R, h=[1, 1], theta0=[1, 2], n=2)
    search = Search(plan, EFFORTS["quick"], 0)
    evaluation = search.evaluator.evaluate(search.space.point(plan.families[0], case), "random")
    evaluation.score = 1.0  # as on a machine whose floats end an ulp from the optimum
    monkeypatch.setattr(search.evaluator, "is_stable", lambda evaluation: True)
    assert not search.archive.enter(evaluation).admissible
    assert [found.decision.status for found in search.archive.decided] == ["open"]
    assert search.archive.unsettled is None

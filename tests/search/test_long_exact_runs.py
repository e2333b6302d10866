"""The phase that doubles a size and the horizon, on a claim whose ratio is known in closed form."""

from fractions import Fraction

import numpy as np
import pytest

from boundcheck import Family, Method, Statement, ops
from boundcheck.engines.plan import Plan
from boundcheck.problems.quadratic_sum import QuadraticSum
from boundcheck.problems.variables import Integer, Positive
from boundcheck.search import long_exact_runs
from boundcheck.search.effort import EFFORTS
from boundcheck.search.falsify import Search
from boundcheck.search.schedule import FALSIFY
from boundcheck.symbols import distance2, n, symbol

pairs, variance = symbol("terms") / 2, symbol("variance")


def opposite_slopes(half: int, slope: ops.Scalar) -> QuadraticSum:
    signs = np.array([[1], [-1]] * half)
    return QuadraticSum(signs**2 + 0 * slope, signs * slope, np.zeros(1, dtype=int) * slope)


class SlowSGD(Method):
    """From the optimum, E x² rises to the variance/(2·100 − 1)."""

    def step(self, state, oracle, t):
        return {"x": state["x"] - oracle.grad(state["x"]) / 100}


FAMILY = Family("opposite_slopes", opposite_slopes, {"half": Integer(1, 4), "slope": Positive(decades=1)})


def searched(bound, effort):
    statement = Statement(method=SlowSGD(), problems=FAMILY, claim=distance2(n) <= bound, assumptions={"n": n >= 1})
    search = Search(Plan(statement), EFFORTS[effort].times(0.01), 0)
    search.run([phase for phase in FALSIFY if phase.name == "random cases"])
    search.effort = EFFORTS[effort].times(0.03)
    search.run([phase for phase in FALSIFY if phase.name == "long exact runs"])
    return search


@pytest.fixture(autouse=True)
def short_climbs(monkeypatch):
    for name in ("_DRAWS", "_GENERATIONS", "_POLISHING_GENERATIONS", "_POLISHING", "_CLIMBS_A_ROUND"):
        monkeypatch.setattr(long_exact_runs, name, 1)
    monkeypatch.setattr("boundcheck.search.archive._SHRINKING_BUDGET", 5)


def test_a_bound_that_fails_by_two_percent_from_16_pairs_of_terms_is_refuted():
    found = searched(variance / 199 * Fraction(157, 10) / pairs, "deep").archive.counterexample
    assert found.case["half"] == 16 and 1 < found.decision.ratio <= 160 / 157 + 1e-9


def test_a_ratio_that_does_not_rise_is_doubled_only_once():
    search = searched(variance / 198, "deep")
    assert not search.archive.counterexample
    assert max(each.point.values["half"] for each in search.archive.evaluations) == 8


def test_standard_effort_leaves_the_phase_out():
    assert [record.name for record in searched(variance / 198, "standard").record] == ["random cases"]

"""A check that a method which never moves would pass says so."""

import numpy as np
import pytest

import boundcheck
from boundcheck import Method, Statement
from boundcheck.engines.plan import Plan
from boundcheck.loading import catalogue
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.quadratic import gaussian_least_squares, quadratics
from boundcheck.runner.evidence import Coverage
from boundcheck.runner.null_control import SCOPE, NullControl, null_control
from boundcheck.runner.request import Options, Request
from boundcheck.statements.claims import comparisons
from boundcheck.symbols import Eq, L, R, d, distance2, gap, n, sigma

_DESCENT = Statement(
    method=GradientDescent(1 / ((d + 2) * L)),
    problems=gaussian_least_squares.but(sizes={"d": (1, 2)}),
    assumptions={"no_noise": Eq(sigma, 0), "steps": n >= 1},
    claim=gap(n) <= 10**6 * (d + 2) * L * R**2 / n,
)


def says_so(request):
    return [note.caveat for note in null_control(request, [Coverage("no violation")])] == [SCOPE]


def test_a_bound_too_generous_to_fail_says_so():
    result = boundcheck.check(_DESCENT, effort="quick")
    assert (result.verdict, result.scope) == ("supported", SCOPE)
    assert "never moves" in result.notes[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"claim": gap(n) <= 4 * L * R**2 / n},
        {"constructions": [{"h": 1, "n": 10**6}], "claim": gap(n) <= 10**5 * L * R**2 / n},
        {"claim": distance2(n) <= 2 * R**2},  # it promises no convergence
    ],
)
def test_other_bounds_do_not(changes):
    assert not says_so(Request(catalogue.entry_of(_DESCENT.but(**changes)), Options("quick")))


def test_no_shipped_bound_is_met_by_standing_still():
    entries = [entry for entry in catalogue.everything() if comparisons(entry.statement.claim)]
    assert len(entries) > 100
    doubtful = [entry.id for entry in entries if says_so(Request(entry, Options("quick")))]  # by single cases alone
    assert [name for name in doubtful if SCOPE in boundcheck.check(name, effort="quick").scope] == []


@pytest.mark.parametrize("name", ["theorem4", "theorem6", "theorem6.corrected", "theorem1.corrected"])
def test_without_its_long_case_a_shipped_bound_would_be(name):
    statement = boundcheck.find(f"lei2019.{name}").but(constructions=())
    assert says_so(Request(catalogue.entry_of(statement), Options("quick")))


def test_the_control_scores_what_a_real_method_that_stands_still_does():
    class Still(Method):
        def step(self, state, oracle, t):
            return dict(state)

    statement, values = _DESCENT.but(method=Still()), {"h": "2,3", "theta0": "1,-1", "n": 7}
    control = NullControl(plan := Plan(statement), 64)
    found = boundcheck.evaluate(statement.but(problems=quadratics, assumptions={}), values)
    score = control.score(control.space.point(*plan.read_case(values)))
    assert np.exp(score) == pytest.approx(float(found.error) / float(found.bound))

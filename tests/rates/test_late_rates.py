"""An O-claim is about long horizons, whatever its rate is at the first ones."""

import numpy as np
import pytest

import boundcheck
from boundcheck import Statement
from boundcheck.engines.plan import Plan
from boundcheck.errors import Inadmissible
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.quadratic import quadratics
from boundcheck.runner.rates.instances import Instances
from boundcheck.symbols import L, O, exp, gap, log, mu, n, sqrt


def descent(claim):
    return Statement(method=GradientDescent(1 / L), problems=quadratics, claim=claim)


def positive_from(rate):
    instances = Instances(Plan(descent(gap(n) <= rate)), False, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        return instances.positive_from(instances.given({"h": [1, 8]}))


@pytest.mark.parametrize(
    ("rate", "first"),
    [
        (1 / n, 0),
        (exp(-n), 0),
        (n / (n + 1) ** 2, 1),
        (log(n) / sqrt(n), 2),
        (1 / log(n), 2),
        (log(log(n)) / n, 4),
        (1 / (n - 3), 6),
        ((n - 5) / n**2, 10),
        (1 / sqrt(n - 7), 14),
        (1 / (n - L / mu), 16),
    ],
)
def test_a_rate_is_judged_from_twice_its_last_meaningless_horizon(rate, first):
    assert positive_from(rate) == first


def test_a_rate_that_turns_negative_is_no_rate():
    with pytest.raises(Inadmissible, match="negative at long horizons"):
        positive_from((3000 - n) / n**2)


def test_a_true_rate_is_supported_and_a_false_one_is_seen_to_grow():
    assert boundcheck.check(descent(gap(n) <= O((n - 5) / n**2)), effort="quick").verdict == "supported"
    too_fast = boundcheck.check(descent(gap(n) <= O(log(n) / n**2)), effort="quick")
    assert too_fast.verdict == "inconclusive"
    assert [envelope.trend for envelope in too_fast.envelopes] == ["grows"]

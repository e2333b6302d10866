"""Floors that a falling term hides on the first runs of a claim with no constant."""

import numpy as np
import pytest

from boundcheck import Method, Statement, ops
from boundcheck.engines.curves import Curve
from boundcheck.engines.levels import comes_to_rest, levels, trough_share, troughs_stand_still
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems import convex
from boundcheck.problems.noise import bounded_variance, relative_error
from boundcheck.runner.rates.floors import FloorSearch, hidden_floor
from boundcheck.runner.rates.instances import Instances, _has_just_vanished
from boundcheck.runner.rates.judge import plan_of
from boundcheck.runner.rates.pool import ProblemPool
from boundcheck.search.effort import effort_named
from boundcheck.statements.asymptotic import asymptotic
from boundcheck.symbols import Converges, L, O, distance2, epsilon, gap, n, t

HORIZONS = np.rint(2 ** np.linspace(10, 18, 193))


def curve(values):
    return Curve(HORIZONS, values[None])


@pytest.mark.parametrize(
    ("values", "rests"),
    [
        (0.1 + 1 / np.sqrt(HORIZONS), True),
        (0.1 - 1 / HORIZONS, True),
        (1 / np.sqrt(HORIZONS), False),
        (HORIZONS**-0.001, False),
        (1 / np.log(HORIZONS), False),
        (1 - 1e-5 * np.sqrt(HORIZONS), False),
    ],
)
def test_a_floor_is_told_from_a_fall_however_slow(values, rests):
    assert comes_to_rest(levels(curve(values)), 0.2) == rests


def test_a_drift_that_ends_at_once_is_told_from_an_oscillation_through_zero():
    assert _has_just_vanished(curve(1e-7 * (HORIZONS < 170_000)))
    assert not _has_just_vanished(curve(1e-7 * (np.arange(len(HORIZONS)) % 3 == 1)))
    assert not _has_just_vanished(curve(1e-7 + 0 * HORIZONS))


def test_troughs_show_a_floor_under_an_oscillation():
    swings = 10 * (np.arange(len(HORIZONS)) % 2) / np.sqrt(HORIZONS)
    assert troughs_stand_still(curve(0.1 + swings)) and 0.85 < trough_share(curve(0.1 + swings)) < 0.9
    assert not troughs_stand_still(curve(swings))
    assert not troughs_stand_still(curve(0.1 * HORIZONS**-0.01 + swings))


def pool_of(method, problems, claim, case):
    """A pool of one problem, which seems to meet the claim on its first run."""
    statement = Statement(method=method, problems=problems, claim=claim)
    rate = asymptotic(claim)
    instances = Instances(plan_of(statement, rate), rate.rate is None, np.random.default_rng(0))
    pool = ProblemPool(instances, effort_named("quick"), lambda entry: None)
    with np.errstate(all="ignore"):
        pool.enter(lambda: instances.given(case), "random")
    assert pool.met
    return pool


@np.errstate(all="ignore")
def floor_of(*arguments):
    return hidden_floor(pool_of(*arguments), 4000)


SQUARE = {"theta0": [1], "curvature": [1], "floor": 1, "shift": 0, "knee": 1, "back": 1}
NOISE = {"sigma": 1, "skew": 1, "noise_axis": [1]}
ERROR = {"epsilon": "1/1000", "error_axis": [1]}
NOISY = bounded_variance(convex.strongly_convex)
COMPRESSED = (relative_error(NOISY), SQUARE | NOISE | ERROR | {"family": "huber_skewed_biased"})
SGD = GradientDescent(2 / (L * (t + 4)))


def test_the_mean_step_shows_a_bias_that_the_noise_still_hides_on_the_longest_run():
    """The mean of g + ε|g| is x + ε for g = x ± 1, so the iterate tends to −ε."""
    problems, case = COMPRESSED
    reason = floor_of(SGD, problems, Converges(distance2(n)), case).reason
    assert "biased" in reason and "comes to rest at 1e-06" in reason


def test_a_rate_with_a_term_for_the_bias_allows_that_floor():
    problems, case = COMPRESSED
    assert floor_of(SGD, problems, distance2(n) <= O(epsilon**2 + 1 / n), case) is None


def test_late_steps_show_a_noise_that_never_dies_away():
    case = SQUARE | NOISE | {"family": "huber_skewed"}
    floored = GradientDescent(SGD.gamma + 1 / (10**7 * L))
    assert "does not die away" in floor_of(floored, NOISY, Converges(distance2(n)), case).reason
    assert floor_of(SGD, NOISY, Converges(distance2(n)), case) is None


class Signed(Method):
    def step(self, state, oracle, t):
        return {"x": state["x"] - 4 / ops.sqrt(t + 1) * ops.sign(oracle.grad(state["x"]))}


class Plain(Method):
    def step(self, state, oracle, t):
        return {"x": state["x"] - 4 / ops.sqrt(t + 1) * oracle.grad(state["x"])}


@pytest.mark.parametrize(("method", "stalls"), [(Signed(), True), (Plain(), False)])
def test_a_longer_run_shows_the_sign_method_stalled_at_a_kink(method, stalls):
    """Across a steep kink at an angle, the sign of the subgradient is ±(1, 1), and never leads along the kink."""
    values = {"theta0": [1, 1], "slope": ["1/5", 1], "back": 1, "normal": [5, -12], "shift": 0}
    pool = pool_of(method, convex.lipschitz_convex, Converges(gap(n)), values | {"family": "rotated_kinks"})
    with np.errstate(all="ignore"):
        assert bool(FloorSearch(pool, 4000).by_longer_runs()) == stalls

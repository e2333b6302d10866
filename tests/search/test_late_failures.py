"""Failures that take a small step and a long run: a bias under noise, and a slow instability."""

from fractions import Fraction

import numpy as np
import pytest
from sympy import Rational

from boundcheck import Method, Statement, ops
from boundcheck.engines.mean_step import with_mean_step
from boundcheck.engines.plan import Plan
from boundcheck.engines.run import Run
from boundcheck.methods.base import Oracle
from boundcheck.methods.gradient import GradientDescent, ProximalGradient
from boundcheck.methods.momentum import FastGradient
from boundcheck.methods.online import online
from boundcheck.problems import convex
from boundcheck.problems.noise import bounded_variance, relative_error
from boundcheck.problems.online import lipschitz_losses
from boundcheck.search.effort import effort_named
from boundcheck.search.falsify import Search
from boundcheck.search.long_runs import LongRuns, rebounds
from boundcheck.search.schedule import FALSIFY
from boundcheck.search.scoring import Scores
from boundcheck.search.stratum import Stratum
from boundcheck.symbols import D, L, M, R, distance2, epsilon, gamma, gap, mu, n, regret, sigma


class Clipped(Method):
    """Clips the mean of so many gradients to [−1, 1]."""

    size: float
    batch: int = 1

    def step(self, state, oracle, t):
        g = sum(oracle.grad(state["x"]) for _ in range(self.batch)) / self.batch
        return {"x": state["x"] - self.size * ops.clip(g, -1, 1)}


def only(families, name):
    return [family for family in families if family.name == name]


def opened(statement, **sizes):
    """A search with one island for each family, as the earlier phases would leave it."""
    search = Search(Plan(statement), effort_named("standard").times(5), 0)
    with np.errstate(all="ignore"):
        for family in search.families:
            point = search.drawer.point(family, sizes={axis: sizes.get(axis, 1) for axis in family.sizes})
            search.scheduler.island(Stratum.of(search.space, point), 2).seed(48)
    return search


def after(phase, statement, **sizes):
    search = opened(statement, **sizes)
    search.run([each for each in FALSIFY if each.name == phase])
    return search


# On x²/2 the noise is 2 with the chance 1/5, and else −1/2. Near 0, the clipped gradient has the mean
# 1/5 + (4/5)(x − 1/2). The mean of two noises is 2, 3/4 or −1/2, with the chances 1/25, 8/25 and 16/25, which gives
# 1/25 + (8/25)(x + 3/4) + (16/25)(x − 1/2).
@pytest.mark.parametrize(("batch", "rest"), [(1, 1 / 4), (2, 1 / 24)])
def test_the_mean_step_rests_where_the_mean_clipped_gradient_is_zero(batch, rest):
    problems = only(bounded_variance(convex.smooth_convex), "huber_skewed")
    plan = with_mean_step(Plan(Statement(method=Clipped(gamma, batch), problems=problems, claim=gap(n) <= 1)))
    case = plan.read_case({"theta0": [3], "curvature": [1], "sigma": 1, "skew": 2, "gamma": Fraction(1, 2), "n": 1})[1]
    run = Run(plan, plan.scope(case, exact=False))
    state = run.initial(1)
    assert state["x"] == 0
    for t in range(60):
        state = run.step(state, Oracle(run.problem), t)
    assert state["x"] == pytest.approx(rest)


def sgd(problems, largest_error):
    """SGD's usual bound. It holds if the error is relative to the true gradient, and not if to the noisy one."""
    return Statement(
        method=GradientDescent(gamma),
        problems=only(problems, "huber_skewed_biased") or only(problems, "huber_biased_skewed"),
        assumptions={"step": (gamma > 0) & (gamma <= 1 / (2 * L)), "error": epsilon <= largest_error * mu / L},
        claim=distance2(n) <= (1 - gamma * mu) ** n * R**2 + 8 * gamma * sigma**2 / mu,
    )


COMPRESSED = relative_error(bounded_variance(convex.strongly_convex))


def test_a_forgotten_bias_is_refuted_by_the_real_method_on_a_long_run():
    found = after("bias", sgd(COMPRESSED, Rational(1, 10))).archive.counterexample
    assert found.decision.engine == "sampling" and found.decision.ratio > 1
    assert found.case["n"] > 500  # the squared bias is at most σ²/(100μ²), so γμ must be below 1/800


def test_a_bias_that_would_show_only_past_the_longest_run_is_a_growing_envelope():
    search = after("bias", sgd(COMPRESSED, Rational(1, 10_000)))
    (curve,) = search.curves
    assert not search.archive.counterexample and curve.trend == "grows" and curve.crossing > 1e8


def test_an_unbiased_method_costs_one_look():
    search = after("bias", sgd(bounded_variance(relative_error(convex.strongly_convex)), Rational(1, 10)))
    (record,) = search.record
    assert not search.curves and record.best_ratio < 1e-13 and record.seconds < 0.05


def test_a_bound_with_a_term_for_the_bias_is_not_doubted():
    false = sgd(COMPRESSED, Rational(1, 1000))
    search = after("bias", false.but(claim=distance2(n) <= false.claim.rhs + 8 * (epsilon * sigma / mu) ** 2))
    assert search.record[0].best_ratio > 1e-6
    assert not search.archive.counterexample and not search.growing


def test_a_bound_in_terms_of_the_first_error_is_searched_from_the_real_start():
    false = sgd(COMPRESSED, Rational(1, 4))
    false = false.but(claim=distance2(n) <= false.claim.rhs.xreplace({R**2: distance2(0)}))
    assert after("bias", false).archive.counterexample.case["n"] > 100


def small_steps(floor):
    """The start is far from the optimum, so no error of the noise's size shows before some thousands of steps."""
    return Statement(
        method=GradientDescent(gamma),
        problems=only(bounded_variance(convex.strongly_convex), "huber_skewed"),
        assumptions={"step": (gamma > 0) & (gamma <= 1 / (500 * L)), "noise": sigma <= mu * R},
        claim=distance2(n) <= 2 * (1 - gamma * mu) ** n * R**2 + floor,
    )


def test_the_horizon_is_tied_to_a_small_step_and_shows_a_forgotten_noise_floor():
    assert after("long runs", small_steps(0)).archive.counterexample.case["n"] > 3000  # 2·exp(−n/500) < 1/1000


def test_sampled_long_runs_are_made_only_where_short_ones_do_not_get_under_way():
    with np.errstate(all="ignore"):
        slow = LongRuns(opened(small_steps(gamma * sigma**2 / mu)))
        fast = LongRuns(opened(sgd(bounded_variance(relative_error(convex.strongly_convex)), Rational(1, 10))))
    assert slow.islands and slow.reach >= 8192 and not fast.islands


def test_only_an_error_that_fell_and_rises_again_is_a_rebound():
    horizons = 2.0 ** np.arange(13)[:, None]
    errors = np.hstack([np.exp(horizons / 500) / horizons, 1 / horizons, np.sqrt(horizons), 1 + 0 * horizons])
    risen = rebounds(Scores(None, horizons, np.log(errors * horizons), None, errors, None))
    assert risen == pytest.approx([np.log(errors[-1, 0] / errors[9, 0]), 0, 0, 0])


def test_long_runs_suspect_the_fast_gradient_under_a_relative_error(monkeypatch):
    """With two curvatures h and an error at a right angle, the error gains the factor exp(ε√h − h) in each step."""
    false = Statement(
        method=FastGradient(1 / L),
        problems=only(relative_error(convex.smooth_convex), "huber"),
        assumptions={"error": epsilon <= Rational(1, 10), "steps": n >= 1},
        claim=gap(n) <= 20 * L * R**2 / n**2,
    )
    with np.errstate(all="ignore"):
        runs = LongRuns(opened(false, d=3))
    monkeypatch.setattr(runs.scheduler, "review", lambda *_, **__: None)  # deciding the case takes seconds
    (island,) = runs.islands
    with np.errstate(all="ignore"):
        for _ in range(100):
            runs.sift(island)
            if violating := [sample for sample in island.best.values() if sample.score > 0]:
                break
    assert min(sample.horizon for sample in violating) > 1000


def test_long_runs_find_a_bias_in_online_losses_that_takes_many_rounds_to_tell():
    false = Statement(
        method=online(ProximalGradient(gamma)),
        problems=relative_error(lipschitz_losses),
        assumptions={"step": gamma > 0, "error": 2 * epsilon <= 1},
        claim=regret(n) <= D**2 / gamma + 4 * gamma * M**2 * n,
    )
    assert after("long runs", false, period=2).archive.counterexample.case["n"] > 16

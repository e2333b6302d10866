"""Each engine against a plain loop, and against the other engines that apply."""

import itertools
from fractions import Fraction as F

import numpy as np
import pytest

import boundcheck
from boundcheck import Method, find
from boundcheck.engines import confidence, moments, paths, sampling, spectral
from boundcheck.engines.plan import Plan
from boundcheck.engines.run import Run
from boundcheck.errors import Unsupported
from boundcheck.ops import approx, clip

FINITE = {"rows": "1,0;1,2;-1,1", "residuals": "1,-2,1", "weights": "1,2,3", "theta0": "1,-1"}
STEPS = {"alpha": "1/50", "beta": "1/10", "N": 5}


def run_of(statement, values, exact):
    plan = Plan(find(statement) if isinstance(statement, str) else statement)
    return Run(plan, plan.scope(plan.read_case(values)[1], exact))


def last(answer):
    (row,) = answer.values.values()
    return row[max(row)]


def test_paths_and_moments_equal_a_plain_sum_over_all_paths():
    rows, weights = np.array([[1, 0], [1, 2], [-1, 1]], dtype=object), [F(1, 6), F(2, 6), F(3, 6)]
    hessian = sum(w * np.outer(x, x) for w, x in zip(weights, rows, strict=True))
    a, b, expected = F(1, 50), F(1, 10), 0
    for path in itertools.product(range(3), repeat=4):
        before, eta = np.array([F(0), F(0)]), np.array([F(1), F(-1)])
        for i in path:
            before, eta = eta, 2 * eta - before - rows[i] * (rows[i] @ ((a + b) * eta - b * before))
        expected += np.prod([weights[i] for i in path]) * (eta @ hessian @ eta) / 50
    values = {**FINITE, **STEPS, "residuals": 0}
    exact, near = (run_of("flammarion2015.theorem4.sgd", values, flag) for flag in (True, False))
    assert last(paths.expectations(exact, 100)).fraction() == expected
    assert last(moments.expectations(exact, 1e9)).fraction() == expected
    assert last(paths.expectations(near, 100)) == pytest.approx(float(expected), rel=1e-12)
    assert last(moments.expectations(near, 1e9)) == pytest.approx(float(expected), rel=1e-12)


def test_moments_equal_paths_with_noise_and_sampling_agrees():
    exact, near = (run_of("flammarion2015.theorem4.sgd", FINITE | STEPS, flag) for flag in (True, False))
    truth = last(paths.expectations(exact, 100))
    assert last(moments.expectations(exact, 1e9)).fraction() == truth.fraction()
    sampled = sampling.expectations(near, 20_000, 0)
    assert abs(last(sampled) - truth.approx()) < 5 * next(iter(sampled.errors.values()))[5]


@pytest.mark.parametrize(
    ("statement", "noise"), [("theorem3", {"noise": "1,1/4"}), ("theorem4.sgd", {"sigma": "1/2"})], ids=str
)
def test_spectral_moments_agree_with_sampling(statement, noise):
    values = {"h": "1,1/3", "theta0": "1,2", **STEPS, "N": 12, **noise}
    exact, near = (run_of(f"flammarion2015.{statement}", values, flag) for flag in (True, False))
    truth = approx(last(spectral.expectations(exact)))
    assert last(spectral.expectations(near)) == pytest.approx(truth, rel=1e-12)
    sampled = sampling.expectations(near, 40_000, 1)
    assert abs(last(sampled) - truth) < 5 * next(iter(sampled.errors.values()))[12] < 0.05 * truth


class Clipped(Method):
    def step(self, state, oracle, t):
        return {"x": state["x"] - clip(oracle.grad(state["x"]), -100, 100) / 10}


def test_a_step_that_is_linear_only_on_this_run_gets_no_moments():
    statement = find("flammarion2015.theorem4.sgd").but(method=Clipped())
    with pytest.raises(Unsupported):
        moments.expectations(run_of(statement, FINITE | STEPS, True), 1e9)
    with pytest.raises(Unsupported):
        spectral.expectations(run_of(statement, {"h": 1, "sigma": 1, **STEPS}, True))


def test_a_mean_that_sampling_misses_is_exact_and_flagged():
    values = {"h": 1, "theta0": 1, "sigma": 0, "alpha": 0, "beta": 1, "N": 100}
    assert float(boundcheck.evaluate("flammarion2015.theorem4.sgd", values).error) == pytest.approx(6.3e25, rel=0.01)
    sampled = sampling.expectations(run_of("flammarion2015.theorem4.sgd", values, False), 1000, 0)
    assert last(sampled) < 1e20
    assert sampled.top_share > 0.5


@pytest.mark.parametrize(("beta", "diverges"), [("1/2", False), ("2/3", False), ("7/10", True), ("1", True)])
def test_the_spectral_radius_decides_divergence(beta, diverges):
    """Plain SGD on x ~ N(0, 1) multiplies the second moment by 1 − 2β + 3β², and averaging adds the eigenvalue 1."""
    found = boundcheck.second_moment_radius(find("flammarion2015.theorem4.sgd"), {"h": 1, "alpha": 0, "beta": beta})
    assert found.radius == pytest.approx(max(1, 1 - 2 * F(beta) + 3 * F(beta) ** 2), abs=1e-4)
    assert found.diverges is diverges


def test_the_spectral_radius_of_a_finite_design():
    values = {"rows": "2;0", "weights": "1,3", "alpha": 0, "beta": "3/4"}
    found = boundcheck.second_moment_radius(find("flammarion2015.theorem4.sgd"), values)
    assert (found.radius, found.diverges) == (pytest.approx(3 / 4 + (1 - 3) ** 2 / 4), True)


def test_the_confidence_bound_is_valid_for_heavy_tails_and_is_not_idle():
    generator = np.random.default_rng(0)
    rare = [confidence.lower_bound(1000.0 * (generator.random(500) < 1e-3), 0.05) for _ in range(200)]
    assert np.mean(np.array(rare) > 1) <= 0.05
    assert 0.93 < confidence.lower_bound(generator.exponential(size=20_000), 1e-9) < 1

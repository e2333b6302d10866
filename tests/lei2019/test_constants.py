"""The problems' constants, against their definitions at many points."""

import numpy as np
import pytest
from scipy.optimize import minimize

from boundcheck import expectation, ops, simulate
from boundcheck.errors import Inadmissible
from boundcheck.methods.outputs import WeightedAverage
from boundcheck.problems.cases import in_arithmetic, read_values
from boundcheck.symbols import measure, sqrt, t
from theorems.lei2019.convex import theorem1
from theorems.lei2019.five_losses import BoundedFiveLosses, FiveLosses
from theorems.lei2019.lemmas import lemmaA1
from theorems.lei2019.lower_bound import theorem7
from theorems.lei2019.strongly_convex import divergence

VALUES = {
    "rows": "0.7,-0.3;0.2,0.9",
    "margins": "0.4,-0.6",
    "weights": "1,3",
    "share": "0.3",
    "size": 3,
    "scale": "0.7",
    "theta0": "1,-2",
    "optimum": "0.5,0",
    "shift": "1,-2",
    "away": "1,1",
    "strength": "0.8",
    "ridge": "0.2,9",
    "pull": "1,0",
    "room": "1,2",
    "p": "1.5",
    "lam": "0.2",
    "epsilon": "0.5",
    "kappa": "0.6",
    "split": "0.3",
    "lasso": "0.1",
    "length": 2,
    "more_A": "0.01",
}
LOSSES = ["squared", "logistic", "hinge", "squared_hinge", "huber"]


def build(family, exact=False, **values):
    return family.instance(in_arithmetic(read_values(family, VALUES | values), exact), exact)


def cases(statement):
    for family in statement.families:
        if "loss" in family.variables:
            for geometry in ["euclidean", "lasso", "sparse"] if family.name == "ridged" else [""]:
                yield pytest.param(family, geometry, id=family.name + geometry)


@pytest.mark.parametrize(("family", "geometry"), list(cases(lemmaA1)))
def test_sums_meet_the_standing_assumptions(family, geometry):
    random = np.random.default_rng(0)
    for loss in LOSSES:
        problem = build(family, loss=loss, geometry=geometry)
        h, r = problem.mirror, problem.regularizer
        w, v = problem.prox(random.normal(size=(2, 500, 2)) * 10 ** random.uniform(-2, 2, (2, 500, 1)), 0.0)
        for z in np.arange(problem.terms)[:, None] * np.ones(500, dtype=int):
            allowed = problem.A * problem.sample_value(w, z) + problem.B
            assert np.all(h.dual_norm(problem.sample_grad(w, z)) ** 2 <= allowed * (1 + 1e-9))
        assert np.all(h.dual_norm(r.subgradient(w)) ** 2 <= (problem.A * r.penalty(w) + problem.B) * (1 + 1e-9))
        far = h.divergence(w, v)
        assert np.all(far >= problem.sigma_Psi / 2 * h.norm(w - v) ** 2 * (1 - 1e-9))
        for value, slope, modulus in (
            (problem.smooth_value, problem.grad, problem.sigma_F),
            (r.penalty, r.subgradient, problem.sigma_r),
        ):
            assert np.all(value(w) - value(v) - ops.dot(w - v, slope(v)) >= modulus * far - 1e-7)
        assert problem.value(w).min() >= problem.phi_star - 1e-12
        assert problem.gap(w) == pytest.approx(problem.value(w) - problem.phi_star, abs=1e-9)
        exact = build(family, True, loss=loss, geometry=geometry)
        for name in ("A", "B", "phi_star", "D_start", "sigma_F", "sigma_r", "D_point", "gap_point"):
            assert ops.approx(getattr(exact, name)) == pytest.approx(getattr(problem, name))


def test_five_losses_are_those_of_their_description():
    q, p, size, epsilon, delta, lam = 0.5, 0.1, 3.0, 0.4, 0.2, 0.05
    problem = FiveLosses(q, p, size, epsilon, delta, lam)

    def losses(w):
        u, v = w.T
        squares = [u**2 / 8, (u - size) ** 2 / 8, (u + size) ** 2 / 8]
        return np.array([*squares, np.maximum(0, epsilon * u + v - delta), np.maximum(0, -epsilon * u + v - delta)])

    w = np.random.default_rng(0).normal(size=(200, 2)) * 3
    chances = np.array([q, p / 2, p / 2, 0.2, 0.2])
    assert problem.randomness.probabilities == pytest.approx(chances)
    assert problem.value(w) == pytest.approx(chances @ losses(w) + lam / 2 * (w**2).sum(axis=1))
    assert problem.value(problem.optimum) == problem.phi_star < problem.value(w).min()
    for z in range(5):
        slopes = np.stack([(losses(w + e) - losses(w - e))[z] / 2e-6 for e in 1e-6 * np.eye(2)], axis=1)
        assert problem.sample_grad(w, np.full(200, z)) == pytest.approx(slopes, abs=1e-6)
        assert np.all((slopes**2).sum(axis=1) <= problem.A * losses(w)[z] + problem.B + 1e-6)
    with pytest.raises(Inadmissible, match="more than 1"):
        FiveLosses(0.95, 0.1, 1, 1, 0, 0)


spread = measure(
    "spread",
    lambda problem, state: problem.mirror.divergence((state["sum"] + state["x"]) / (state["mass"] + 1), state["x"]),
)


def bound_d(problem, horizons):
    return np.maximum(problem.D_always, problem.D_early / np.sqrt(horizons))


@pytest.mark.parametrize(("family", "geometry"), list(cases(theorem1)))
def test_d_bounds_the_exact_expectations_of_sums(family, geometry):
    for loss in LOSSES:
        problem, horizons = build(family, loss=loss, geometry=geometry), [1, 2, 3, 5, 7]
        for found in expectation(WeightedAverage(problem.mu / sqrt(t)), problem, [divergence, spread], horizons):
            assert 0 < found.max() <= problem.D_always


@pytest.mark.parametrize(
    "values",
    [(0.98, 1e-7, 4e5, 1e-6, 1.0), (0.3, 0.2, 5.0, 2.0, 1.0), (0.1, 0.01, 30.0, 0.1, 0.2), (0.5, 0.3, 9.0, 1.0, 4.0)],
)
def test_d_bounds_the_expectations_of_five_losses(values):
    q, p, size, epsilon, mu = values
    problem = BoundedFiveLosses(q, p, size, epsilon, 1e-6, 1e-10, mu, 0.0)
    method, short, long = WeightedAverage(mu / sqrt(t)), [1, 2, 3, 4, 5, 6, 7], [10, 30, 100, 1000]
    distances, spreads = expectation(method, problem, [divergence, spread], short)
    assert distances.max() <= problem.D_always
    assert np.all(spreads <= bound_d(problem, short))
    if p > 1e-3:
        distances, spreads = simulate(method, problem, [divergence, spread], long, runs=4000)
        assert distances.mean(axis=1).max() <= problem.D_always
        assert np.all(spreads.mean(axis=1) <= bound_d(problem, long))
    else:  # the known case: its D is nearly attained, at t = 4
        assert 0.998 * problem.D_always < distances[3] < problem.D_always == bound_d(problem, 1e5) < 605


def test_d_bounds_the_moments_of_the_known_case_at_every_horizon():
    q, p, size = 0.98, 1e-7, 4e5
    problem = BoundedFiveLosses(q, p, size, 1e-6, 1e-6, 1e-10, 1.0, 0.0)
    last = cross = total = 0.0  # E u_t², E u_t·Σu and E (Σu)², without the hinges' moves of size 1e-6
    for k in range(1, 100_001):
        assert last / 2 <= problem.D_always
        assert (total / k**2 - 2 * cross / k + last) / 2 <= max(problem.D_always, problem.D_early / k**0.5)
        step = k**-0.5 / 4
        last = last * (1 - (q + p) * (2 * step - step**2)) + p * (size * step) ** 2
        cross *= 1 - (q + p) * step
        total, cross = total + 2 * cross + last, cross + last


def test_the_least_variance_is_the_minimum_over_all_points():
    family = theorem7.families[0]
    values = {"rows": "1,0.5;-2,1;0.3,2;1,-1", "residuals": "1,-2,0.5,3", "weights": "1,2,3,4", "w1": "1,1"}
    problem = build(family, **values)

    def variance(w):
        return problem.probabilities @ ((problem.term_grads(w) - problem.grad(w)) ** 2).sum(axis=1)

    assert problem.sigma2 == pytest.approx(minimize(variance, np.zeros(2)).fun)
    assert problem.sigma2 < 0.99 * problem.variance
    assert ops.approx(build(family, True, **values).sigma2) == pytest.approx(problem.sigma2)
    for exact in (False, True):
        additive = build(theorem7.families[1], exact, a=2, targets="1,5", w1=1, weights=1)
        assert ops.approx(additive.sigma2) == pytest.approx(16)

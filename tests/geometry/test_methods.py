"""Mirror descent, dual averaging and SAGA, against plain loops and scikit-learn."""

import itertools

import numpy as np
import pytest
from sklearn.linear_model import Lasso

from boundcheck import Oracle, expectation, simulate
from boundcheck.errors import BadInput
from boundcheck.methods.dual_averaging import DualAveraging
from boundcheck.methods.mirror_descent import MirrorDescent
from boundcheck.methods.saga import SAGA
from boundcheck.problems.composite_quadratic import AdditiveNoise, CompositeQuadratic
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.mirrors import Entropy, Euclidean, Sparse
from boundcheck.problems.planted import Setting
from boundcheck.problems.regularizers import L1, Simplex, Zero
from boundcheck.symbols import measure, sqrt, t

HESSIAN = np.array([[2.0, 0.5], [0.5, 1.0]])
START, BEST = np.array([0.25, 0.75]), np.array([0.6, 0.4])
NOISE, WEIGHTS = np.array([[3.0, -1.0], [-1.0, 1 / 3]]), np.array([0.25, 0.75])


def coordinate(name, i=0, power=1):
    return measure(f"{name}{i}", lambda problem, state: state[name][..., i] ** power, nonnegative=False)


def setting(mirror, regularizer):
    return Setting(mirror, regularizer, START, BEST, np.zeros(2))


def soft(v, by):
    return np.sign(v) * np.maximum(abs(v) - by, 0)


def test_mirror_descent_with_entropy_is_exponentiated_gradient():
    x = START
    for _ in range(7):
        x = x * np.exp(-0.3 * HESSIAN @ (x - BEST))
        x = x / x.sum()
    problem = CompositeQuadratic(setting(Entropy(), Simplex()), HESSIAN)
    assert expectation(MirrorDescent(0.3), problem, [coordinate("x")], [7])[0] == pytest.approx([x[0]])


def test_a_batch_averages_independent_draws():
    total = 0
    for draws in itertools.product(range(2), repeat=4):
        x = START
        for pair in (draws[:2], draws[2:]):
            x = soft(x - 0.3 * (HESSIAN @ (x - BEST) - NOISE[list(pair)].mean(axis=0)), 0.3 * 0.5)
        total += WEIGHTS[list(draws)].prod() * x[0] ** 2
    problem = AdditiveNoise(setting(Euclidean(), L1(0.5)), HESSIAN, NOISE, WEIGHTS)
    assert expectation(MirrorDescent(0.3, 2), problem, [coordinate("x", power=2)], [2])[0] == pytest.approx([total])
    with pytest.raises(BadInput, match="batch"):
        MirrorDescent(0.3, 0).step({"x": START}, Oracle(problem), 0)


def test_mirror_descent_recovers_from_a_coordinate_that_underflows():
    class Scripted(CompositeQuadratic):
        def sample_grad(self, x, z):
            return np.array([z, 0.0])

    for mirror, regularizer in ((Entropy(), Simplex()), (Entropy(), Zero()), (Sparse(1, 1e-8), Zero())):
        oracle = Oracle(Scripted(setting(mirror, regularizer), HESSIAN), iter([900.0, -900.0]).__next__)
        method = MirrorDescent(1.0)
        state = method.step(method.step(method.init(START, oracle), oracle, 0), oracle, 1)
        assert state["x"] == pytest.approx(START)


def test_dual_averaging_with_decaying_steps():
    xs, eta, weight = [START], START, 0
    for k in range(1, 7):
        eta, weight = eta - 0.4 / k**0.5 * HESSIAN @ (xs[-1] - BEST), weight + 0.4 / k**0.5
        xs.append(soft(eta, 0.1 * weight))
    problem = CompositeQuadratic(setting(Euclidean(), L1(0.1)), HESSIAN)
    reads = [coordinate(name, 1) for name in ("x", "dual", "average")]
    found = expectation(DualAveraging(0.4 / sqrt(t + 1)), problem, reads, [6])
    assert np.ravel(found) == pytest.approx([xs[-1][1], eta[1], np.mean(xs[:-1], axis=0)[1]])


def test_saga_on_every_path_of_a_weighted_sum():
    rows, y, chances = np.array([[1.0, 2], [-1, 0.5]]), np.array([1.0, 2]), np.array([0.3, 0.7])
    total = 0
    for draws in itertools.product(range(2), repeat=4):
        x, table = START, (rows @ START - y)[:, None] * rows
        for i in draws:
            fresh = (rows[i] @ x - y[i]) * rows[i]
            x = soft(x - 0.1 * (fresh - table[i] + chances @ table), 0.1 * 0.2)
            table[i] = fresh
        total += chances[list(draws)].prod() * x[0] ** 2
    problem = FiniteSum(rows, y, START, probabilities=chances, regularizer=L1(0.2))
    assert expectation(SAGA(0.1), problem, [coordinate("x", power=2)], [4])[0] == pytest.approx([total])


def test_saga_reaches_the_lasso_of_scikit_learn():
    random = np.random.default_rng(0)
    rows, y = random.normal(size=(20, 4)), random.normal(size=20)
    problem = FiniteSum(rows, y, np.zeros(4), regularizer=L1(0.1))
    reads = [coordinate("x", i) for i in range(4)]
    found = simulate(SAGA(1 / (3 * problem.row_squares.max())), problem, reads, [2000])
    assert np.ravel(found) == pytest.approx(Lasso(0.1, fit_intercept=False, tol=1e-12).fit(rows, y).coef_, abs=1e-7)

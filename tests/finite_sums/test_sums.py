from dataclasses import replace

import cvxpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from boundcheck import ops
from boundcheck.errors import Inadmissible
from boundcheck.problems.data import load
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.losses import LOSSES, Logistic
from boundcheck.problems.mirrors import Entropy, Euclidean, PNorm
from boundcheck.problems.regularizers import L1, Box, Zero
from boundcheck.problems.variables import DataView

every_loss = pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
U = np.linspace(-6, 6, 241) + 1e-3


@every_loss
@pytest.mark.parametrize("target", [-1.0, 2.0])
def test_a_loss_agrees_with_cvxpy_its_derivatives_and_its_constants(loss, target):
    y, h = np.full(len(U), target), 1e-6
    value, slope, second = loss.value(U, y), loss.slope(U, y), loss.second(U, y)
    assert value == pytest.approx(loss.expression(cvxpy.Constant(U), y).value)
    assert slope == pytest.approx((loss.value(U + h, y) - loss.value(U - h, y)) / (2 * h), abs=1e-6)
    assert second == pytest.approx((loss.slope(U + h, y) - loss.slope(U - h, y)) / (2 * h), abs=1e-6)
    a, b = loss.self_bounding(y)
    assert np.all(slope**2 <= (a * value + b) * (1 + 1e-12)) and second.min() >= loss.floor
    for bound, seen in ((loss.curvature(y)[0], second.max()), (loss.lipschitz(y)[0], abs(slope).max())):
        assert bound == np.inf or 0.99 * bound < seen <= bound


@every_loss
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.integers(-320, 320), st.integers(-40, 6), st.sampled_from([-1.0, 1.0]), st.sampled_from([-1.0, 1.0]))
def test_the_remainder_keeps_its_digits(loss, eighths, exponent, sign, y):
    u, move = eighths / 8, sign * 2.0**exponent
    a, h, b = map(ops.exact, (u, move, y))
    truth = ops.approx(loss.value(a + h, b) - loss.value(a, b) - loss.slope(a, b) * h)
    assert loss.remainder(u, move, y) == pytest.approx(truth, rel=1e-9, abs=0)
    assert ops.approx(loss.remainder(a, h, b)) == pytest.approx(truth, rel=1e-12, abs=0)


@every_loss
@pytest.mark.parametrize("kind", ["none", "l1", "box"])
def test_a_planted_optimum_is_the_one_that_a_solver_finds(loss, kind):
    random = np.random.default_rng(1)
    fields = {
        "none": {"regularizer": Zero()},
        "l1": {"regularizer": L1(0.3), "balance": 0.25},
        "box": {"regularizer": Box(0.0, 1.0), "subgradient": np.array([-0.5, 0])},
    }[kind] | {"loss": loss, "ridge": 0.1, "probabilities": np.array([0.1, 0.2, 0.3, 0.4])}
    best = np.array([0, 0.5])
    planted = FiniteSum.planted(random.normal(size=(3, 2)), np.array([-2, 0.5, 3]), best, np.ones(2) / 4, **fields)
    solved = replace(planted, known=None)
    assert solved.optimum == pytest.approx(best, abs=1e-9)
    points = random.random((5, 2))
    for problem in (planted, solved):
        assert problem.gap(points) == pytest.approx(planted.value(points) - planted.value(best))
        assert problem.optimal_value == pytest.approx(planted.value(best))


@every_loss
@pytest.mark.parametrize("mirror", [Euclidean(), PNorm(1.5), Entropy()], ids=["l2", "lp", "l1"])
def test_sparse_rows_match_dense_ones_and_the_constants_hold(loss, mirror):
    random = np.random.default_rng(2)
    rows = random.normal(size=(9, 3)) * (random.random((9, 3)) < 0.6)
    weights = random.dirichlet(np.ones(9))
    dense = FiniteSum(rows, np.resize([1.0, -1.0], 9), np.zeros(3), loss, 0.2, weights, mirror=mirror)
    thin = replace(dense, rows=sparse.csr_matrix(rows))
    x, other, z = *random.normal(size=(2, 500, 3)), random.integers(9, size=500)
    for name in ("term_smoothness", "smoothness", "convexity", "variance", "self_bounding", "optimum"):
        assert getattr(thin, name) == pytest.approx(getattr(dense, name))
    grads = thin.sample_grad(x, z)
    assert grads == pytest.approx(dense.term_grads(x)[np.arange(500), z])
    assert thin.grad(x) == pytest.approx(weights @ dense.term_grads(x))
    change = mirror.dual_norm(grads - dense.sample_grad(other, z))
    assert np.all(change <= dense.term_smoothness * mirror.norm(x - other) * (1 + 1e-12))
    bend = ops.dot(dense.grad(x) - dense.grad(other), x - other) / ops.sqnorm(x - other)
    assert dense.convexity - 1e-12 <= bend.min() and bend.max() <= dense.smoothness + 1e-12
    a, b = dense.self_bounding
    assert np.all(mirror.dual_norm(grads) ** 2 <= (a * dense.sample_value(x, z) + b) * (1 + 1e-12))


def test_a_margin_loss_needs_two_classes():
    with pytest.raises(Inadmissible, match="two classes"):
        FiniteSum.from_data(DataView(load("diabetes"), False), Logistic())

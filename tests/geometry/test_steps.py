"""Mirror maps, regularizers and their steps, against cvxpy, finite differences and exact arithmetic."""

import math

import cvxpy
import numpy as np
import pytest

from boundcheck import ops
from boundcheck.errors import BadStatement, Inadmissible
from boundcheck.problems.geometry import mirror_step, strong_convexity
from boundcheck.problems.mirrors import Entropy, Euclidean, MirrorMap, PNorm, Sparse
from boundcheck.problems.regularizers import L1, Ball, Box, Quadratic, Regularizer, Simplex, Zero

MIRRORS = {
    "euclidean": lambda c: Euclidean(scale=c(1.5)),
    "entropy": lambda c: Entropy(scale=c(1.5)),
    "pnorm": lambda c: PNorm(c(1.5), scale=c(0.75)),
    "sparse": lambda c: Sparse(c(0.75), c(0.25), scale=c(1.5)),
}
REGULARIZERS = {
    "zero": lambda c: Zero(),
    "l1": lambda c: L1(c(0.5)),
    "diagonal": lambda c: Quadratic(c(np.array([0.5, 0, 2]))),
    "matrix": lambda c: Quadratic(c(np.array([[2.0, 1, 0], [1, 1, 0], [0, 0, 0]]))),
    "box": lambda c: Box(c(np.array([0.125, -math.inf, -1])), c(0.5)),
    "orthant": lambda c: Box(0),
    "ball": lambda c: Ball(c(0.75)),
    "p_ball": lambda c: Ball(c(0.75), c(1.5)),
    "simplex": lambda c: Simplex(c(1.25)),
}
CLOSED = {
    "euclidean": "zero l1 diagonal matrix box orthant ball simplex",
    "entropy": "zero l1 box orthant simplex",
    "pnorm": "zero l1 orthant p_ball",
    "sparse": "zero l1 diagonal box orthant simplex",
}
PAIRS = [(h, g) for h, names in CLOSED.items() for g in names.split()]
ETAS = np.vstack([2 * np.random.default_rng(0).normal(size=(5, 3)), [0, 0, 0], [1, 1, -3], [0.1, 0.2, 0.1]])


@pytest.mark.parametrize(("mirror", "regularizer"), PAIRS)
def test_step_is_the_minimizer_that_cvxpy_finds(mirror, regularizer):
    h, g = MIRRORS[mirror](ops.approx), REGULARIZERS[regularizer](ops.approx)
    x, eta = cvxpy.Variable(3), cvxpy.Parameter(3)
    problem = cvxpy.Problem(cvxpy.Minimize(h.expression(x) + 0.7 * g.expression(x) - eta @ x), g.constraints(x))
    for eta.value, step in zip(ETAS, mirror_step(h, g, ETAS, 0.7), strict=True):
        problem.solve(solver="CLARABEL")
        assert step == pytest.approx(x.value, abs=2e-3)
        assert h.value(step) + 0.7 * g.value(step) - eta.value @ step == pytest.approx(problem.value, abs=1e-6)


@pytest.mark.parametrize(("mirror", "regularizer"), PAIRS)
def test_exact_step_agrees_with_floats_and_is_feasible(mirror, regularizer):
    g, floats = REGULARIZERS[regularizer](ops.exact), REGULARIZERS[regularizer](ops.approx)
    step = mirror_step(MIRRORS[mirror](ops.exact), g, ops.exact(ETAS), ops.exact(0.5))
    expected = mirror_step(MIRRORS[mirror](ops.approx), floats, ETAS, 0.5)
    assert ops.approx(step) == pytest.approx(expected, abs=1e-12)
    assert ops.approx(g.value(step)) == pytest.approx(floats.value(expected), abs=1e-12)
    assert all(value.log2_width() < -150 for value in [*step.flat, *g.value(step)])


@pytest.mark.parametrize(
    ("mirror", "regularizer"), [(h, g) for h in MIRRORS for g in REGULARIZERS if (h, g) not in PAIRS]
)
def test_a_pair_without_a_closed_form_says_so(mirror, regularizer):
    with pytest.raises(BadStatement, match="closed form"):
        mirror_step(MIRRORS[mirror](ops.approx), REGULARIZERS[regularizer](ops.approx), ETAS, 1.0)


@pytest.mark.parametrize("name", MIRRORS)
def test_derivatives_conjugate_and_constants(name):
    h = MIRRORS[name](ops.approx)
    x, y = np.random.default_rng(1).dirichlet([1, 1, 1], size=(2, 50))
    if name != "entropy":
        x, y = x - 0.3, 0.4 - y
    shifts = 1e-7 * np.eye(3)
    for point in x[:5]:
        assert (h.value(point + shifts) - h.value(point - shifts)) / 2e-7 == pytest.approx(h.grad(point), abs=1e-6)
        assert (h.grad(point + shifts) - h.grad(point - shifts)) / 2e-7 == pytest.approx(h.hessian(point), abs=1e-5)
    assert h.inverse(h.grad(x)) == pytest.approx(x)
    assert h.conjugate(h.grad(x)) == pytest.approx(ops.dot(x, h.grad(x)) - h.value(x))
    assert h.divergence(x, y) == pytest.approx(h.value(x) - h.value(y) - ops.dot(h.grad(y), x - y))
    ratios = 2 * h.divergence(x, y) / h.norm(x - y) ** 2
    assert 0 < strong_convexity(h, Simplex()) <= ratios.min() * (1 + 1e-12)
    assert ratios.max() <= h.smoothness * (1 + 1e-12)
    assert np.all(ops.dot(x, y) <= h.norm(x) * h.dual_norm(y))


@pytest.mark.parametrize("name", MIRRORS)
@pytest.mark.parametrize("distance", [1e-13, 1e-7, 3e-3, 0.5])
def test_divergence_of_near_points_keeps_its_digits(name, distance):
    y = np.array([0.2, 0.7, 1.9])
    x = y + distance * np.array([1, -1, 0.5])
    truth = ops.approx(MirrorMap.divergence(MIRRORS[name](ops.exact), ops.exact(x), ops.exact(y)))
    assert MIRRORS[name](ops.approx).divergence(x, y) == pytest.approx(truth, rel=1e-9, abs=0)


def test_divergence_at_zero():
    zero, y = np.zeros(2), np.array([0.5, 2.0])
    assert Entropy().divergence(zero, y) == 2.5
    assert PNorm(1.5).divergence(zero, y) == pytest.approx(PNorm(1.5).value(y))
    assert PNorm(1.5).divergence(y, zero) == pytest.approx(PNorm(1.5).value(y))


@pytest.mark.parametrize("convert", [ops.approx, ops.exact])
def test_a_point_outside_has_an_infinite_value(convert):
    for g in (Box(high=1), Ball(1), Simplex(1)):
        assert list(ops.approx(g.value(convert(np.array([[1.0, 0], [1.000001, 0]]))))) == [0, math.inf]


@pytest.mark.parametrize(
    "build",
    [lambda: Euclidean(scale=0), lambda: PNorm(1), lambda: Sparse(1, 0), lambda: L1(-1), lambda: Box(1, 0)],
)
def test_bad_parameters_are_refused(build):
    with pytest.raises(Inadmissible):
        build()


def test_users_classes_compose_and_supply_steps():
    class Cosh(MirrorMap):
        separable = even = True

        def inverse(self, eta):
            return np.arcsinh(eta)

    class Tilt(Regularizer):
        slope: float

        def step(self, eta, weight, mirror):
            return mirror.inverse(eta - weight * self.slope)

    eta = np.array([3.0, -0.5])
    assert mirror_step(Cosh(), L1(1.0), eta, 1.0) == pytest.approx([math.asinh(2), 0])
    assert mirror_step(Entropy(), Tilt(2.0), eta, 1.0) == pytest.approx(np.exp(eta - 3))

"""The kernel against each shipped method's own `step`, on the same draws."""

import numpy as np
import pytest

from boundcheck.engines.kernels import routine
from boundcheck.methods.accelerated import ACSA, SAGE, AcceleratedRDA, Extrapolated
from boundcheck.methods.dual_averaging import DualAveraging
from boundcheck.methods.individual import OCMDI, SCMDI
from boundcheck.methods.mirror_descent import MirrorDescent
from boundcheck.methods.outputs import SCMD, RandomIterate, SuffixAverage, WeightedAverage
from boundcheck.methods.two_step import TwoStep
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.losses import LOSSES
from boundcheck.problems.mirrors import Entropy, Euclidean, PNorm, Sparse
from boundcheck.problems.quadratic import Diagonal, GaussianLeastSquares, NoisyQuadratic
from boundcheck.problems.regularizers import L1, Ball, Box, Quadratic, Simplex, Zero
from boundcheck.symbols import sqrt, t

H, START = np.array([1.0, 0.3, 0.01]), np.array([0.2, 0.3, 0.5])
QUADRATICS = [Diagonal(H, START), NoisyQuadratic(H, START, np.array([0.5, 0, 2])), GaussianLeastSquares(H, START, 0.7)]
GEOMETRIES = [
    *((Euclidean(scale=1.3), g) for g in (Zero(), L1(0.1), Quadratic(0.4), Box(0, 0.6), Ball(0.7), Simplex())),
    *((Entropy(), g) for g in (Zero(), L1(0.1), Box(0.1, 0.6), Simplex())),
    *((PNorm(1.4), g) for g in (Zero(), L1(0.1), Box(0), Ball(0.9, 1.4))),
    *((Sparse(0.3, 0.1), g) for g in (Zero(), L1(0.1), Quadratic(0.4), Box(0, 0.6), Simplex())),
]
ETA = 0.3 / sqrt(t + 1)
METHODS = [MirrorDescent(ETA), DualAveraging(ETA), SCMDI(ETA, horizon=15)]


def name(value):
    return type(value).__name__


def finite_sum(terms=5, even=False, **fields):
    generator = np.random.default_rng(terms)
    rows, labels = generator.standard_normal((terms, 3)), generator.choice([-1.0, 1.0], terms)
    probabilities = None if even else generator.dirichlet(np.ones(terms))
    return FiniteSum(rows, labels, START, probabilities=probabilities, offsets=rows[:, 0] / 3, **fields)


@pytest.mark.parametrize("problem", QUADRATICS, ids=name)
@pytest.mark.parametrize("method", [TwoStep(0.01, 0.2), TwoStep(0, 0), TwoStep(0.1 / t**1.5, 0.2 / sqrt(t))])
def test_two_step(same_draws, method, problem):
    same_draws(method, problem, steps=300)


@pytest.mark.parametrize("method", METHODS, ids=name)
@pytest.mark.parametrize(("mirror", "regularizer"), GEOMETRIES, ids=name)
def test_every_mirror_map_and_regularizer(same_draws, method, mirror, regularizer):
    same_draws(method, finite_sum(mirror=mirror, regularizer=regularizer, loss=LOSSES["logistic"]))


@pytest.mark.parametrize("method", [*METHODS, MirrorDescent(0.1, batch=3)], ids=name)
@pytest.mark.parametrize("loss", LOSSES)
def test_every_loss(same_draws, method, loss):
    same_draws(method, finite_sum(loss=LOSSES[loss], ridge=0.1))


@pytest.mark.parametrize("method", [*METHODS, MirrorDescent(0.1)], ids=name)
def test_a_quadratic_regularizer_with_a_matrix(same_draws, method):
    same_draws(method, finite_sum(regularizer=Quadratic(np.diag(H) + 0.1)))


@pytest.mark.parametrize(
    "method",
    [
        SCMD(ETA),
        SCMDI(ETA, horizon=1),
        SCMDI(ETA, horizon=300, weighted=True),
        OCMDI(ETA),
        OCMDI(ETA, weighted=True),
        WeightedAverage(ETA, t + 1),
        SuffixAverage(ETA, horizon=500),
        RandomIterate(ETA, horizon=500, luck=0.3),
        ACSA(0.01 * t / (t + 50), (t + 1) / 2),
        SAGE(20 + t, 2 / (t + 2)),
        AcceleratedRDA(t / 2 + 1, 20, (t + 1) ** 1.5),
        Extrapolated(0.05, 0.5),
    ],
    ids=name,
)
def test_the_other_methods(same_draws, method):
    same_draws(method, finite_sum(loss=LOSSES["huber"]), steps=600)


@pytest.mark.parametrize("even", [False, True])
@pytest.mark.parametrize("terms", [1, 2, 8, 9, 600, 20_000])
def test_tables_of_every_size(same_draws, terms, even):
    same_draws(METHODS[0], finite_sum(terms, even), runs=150)


@pytest.mark.parametrize(
    ("method", "problem"),
    [
        (TwoStep(0.001, 0.1), QUADRATICS[2]),
        (METHODS[0], finite_sum(20_000, loss=LOSSES["logistic"])),
        (SCMDI(ETA, horizon=20_000), finite_sum(loss=LOSSES["hinge"], regularizer=Quadratic(1e-3))),
        (METHODS[1], finite_sum(mirror=Entropy(), regularizer=Simplex())),
    ],
    ids=name,
)
def test_a_step_compiled_whole(same_draws, monkeypatch, method, problem):
    monkeypatch.setattr(routine, "_NATIVE_WORK", 0)
    assert same_draws(method, problem, steps=300, runs=120).steps[0].routine.native


def test_a_slightly_different_method_is_told_apart(same_draws):
    with pytest.raises(AssertionError, match="Not equal"):
        same_draws(TwoStep(0.01, 0.2), QUADRATICS[2], reference=TwoStep(0.01, 0.200001))

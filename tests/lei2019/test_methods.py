"""The methods, against the paper's pseudocode in plain loops."""

import numpy as np
import pytest

from boundcheck import Oracle, expectation, ops, simulate
from boundcheck.errors import BadInput
from boundcheck.methods.individual import OCMDI, SCMDI
from boundcheck.methods.outputs import SCMD, RandomIterate, SuffixAverage, WeightedAverage
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.mirrors import Euclidean, Sparse
from boundcheck.problems.regularizers import L1, Zero
from boundcheck.symbols import measure, sqrt, t

ROWS, TARGETS, START = np.array([[1.2, 0.5], [0.9, 1.1], [-0.4, 1.3]]), np.array([2.0, -2, 1]), np.array([0.3, -0.2])
GEOMETRIES = {"lasso": (Euclidean(), L1(0.1)), "kaczmarz": (Sparse(0.5, 0.1), Zero())}


def eta(k):
    return 0.6 / k**0.5


def problem_in(geometry):
    mirror, regularizer = GEOMETRIES[geometry]
    return FiniteSum(ROWS, TARGETS, START, mirror=mirror, regularizer=regularizer)


def iterates(geometry, draws):
    """w[k] is w_k."""
    w, v = [None, START], START + 5 * np.clip(START, -0.1, 0.1)
    for k, z in enumerate(draws, 1):
        move = eta(k) * (ROWS[z] @ w[k] - TARGETS[z]) * ROWS[z]
        if geometry == "lasso":
            w.append(np.sign(w[k] - move) * np.maximum(abs(w[k] - move) - 0.1 * eta(k), 0))
        else:
            v = v - move
            w.append(np.where(abs(v) <= 0.6, v / 6, np.sign(v) * (abs(v) - 0.5)))
    return w


def divergence(geometry, a, b):
    def psi(w):
        return w @ w / 2 + (geometry == "kaczmarz") * 0.5 * np.where(abs(w) <= 0.1, w * w / 0.2, abs(w) - 0.05).sum()

    return psi(a) - psi(b) - (a - b) @ (b + (geometry == "kaczmarz") * 5 * np.clip(b, -0.1, 0.1))


def mean(w, last, weighted):
    weights = [(k + 1) * (k + 2) * eta(k) if weighted else 1 for k in range(1, last + 1)]
    return np.average(w[1 : last + 1], axis=0, weights=weights)


def algorithm1(geometry, w, horizon, weighted):
    bar = mean(w, horizon, weighted)
    far = {k: divergence(geometry, bar, w[k]) for k in range(horizon, 2 * horizon + 1)}
    return max(k for k in range(horizon, 2 * horizon) if far[k] - far[k + 1] <= far[horizon] / horizon + 1e-15)


def run(method, problem, draws):
    oracle = Oracle(problem, iter(np.array(draws)[:, None]).__next__)
    states = [method.init(START[None], oracle)]
    for k in range(1, len(draws) + 1):
        states.append(method.bound({"step_size": eta(k)}).step(states[-1], oracle, k))
    return [method.output(state)[0] for state in states]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_scmdi_is_algorithm_1(geometry, weighted):
    random, early = np.random.default_rng(1), 0
    for horizon in [1, 2, 3, 5, 8, 13] * 6:
        draws = random.integers(3, size=2 * horizon + 3)
        w = iterates(geometry, draws)
        chosen = algorithm1(geometry, w, horizon, weighted)
        early += chosen < 2 * horizon - 1
        outputs = run(SCMDI(0, horizon, weighted), problem_in(geometry), draws)
        assert outputs[2 * horizon - 1] == pytest.approx(w[chosen])
        assert outputs[-1] == pytest.approx(w[chosen])
    assert early >= 5


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_ocmdi_is_algorithm_2(geometry, weighted):
    draws = np.random.default_rng(2).integers(3, size=70)
    w, outputs = iterates(geometry, draws), run(OCMDI(0, weighted), problem_in(geometry), draws)
    bar, hat, kept, k = w[1], w[1], None, 1
    for step in range(1, 71):
        drop = divergence(geometry, bar, w[step]) - divergence(geometry, bar, w[step + 1])
        if drop <= 2 ** (1 - k) * divergence(geometry, bar, hat):
            kept = w[step]
        if step == 2**k - 1:
            k, bar, hat = k + 1, mean(w, step + 1, weighted), w[step + 1]
            assert kept == pytest.approx(w[algorithm1(geometry, w, (step + 1) // 2, weighted)])
        assert outputs[step] == pytest.approx(kept)


@pytest.mark.parametrize("horizon", [1, 6, 7])
def test_the_other_outputs(horizon):
    draws, problem = np.random.default_rng(3).integers(3, size=horizon), problem_in("lasso")
    w = iterates("lasso", draws)
    half = np.array(w[horizon // 2 + 1 : horizon + 1])
    assert run(SCMD(0), problem, draws)[-1] == pytest.approx(w[-1])
    assert run(WeightedAverage(0), problem, draws)[-1] == pytest.approx(mean(w, horizon, False))
    assert run(SuffixAverage(0, horizon), problem, draws)[-1] == pytest.approx(half.mean(axis=0))
    for place, wanted in enumerate(half):
        for luck in (place / len(half) + 1e-9, (place + 0.999) / len(half)):
            assert run(RandomIterate(0, horizon, luck), problem, draws)[-1] == pytest.approx(wanted)


STEP = 3 / (5 * sqrt(t))


@pytest.mark.parametrize(
    ("method", "plain"),
    [
        (SCMDI(STEP, 4), lambda w: w[algorithm1("lasso", w, 4, False)]),
        (OCMDI(STEP, True), lambda w: w[algorithm1("lasso", w, 4, True)]),
        (WeightedAverage(STEP, t + 1), lambda w: np.average(w[1:8], axis=0, weights=range(2, 9))),
        (SuffixAverage(STEP, 7), lambda w: np.mean(w[4:8], axis=0)),
        (RandomIterate(STEP, 7, 0.6), lambda w: w[6]),
    ],
)
def test_paths_and_sampling_agree_with_a_plain_enumeration(method, plain):
    problem = FiniteSum(ROWS[:2], TARGETS[:2], START, regularizer=L1(0.1))
    size = measure("size", lambda _, state: ops.sqnorm(method.output(state)))
    wanted = np.mean([(plain(iterates("lasso", draws)) ** 2).sum() for draws in np.ndindex(*[2] * 7)])
    assert expectation(method, problem, [size], [8])[0][0] == pytest.approx(wanted)
    samples = simulate(method, problem, [size], [8], runs=20_000)[0][0]
    assert abs(samples.mean() - wanted) < 5 * samples.std() / 20_000**0.5


@pytest.mark.parametrize("method", [SCMDI(1, 0), SCMDI(1, 2.5), SuffixAverage(1, -1), RandomIterate(1, 0, 0)])
def test_a_horizon_must_be_a_positive_whole_number(method):
    with pytest.raises(BadInput, match="horizon"):
        method.init(START[None], Oracle(problem_in("lasso")))

"""The methods of Lei and Zhou, against plain loops and cvxpy."""

import cvxpy
import numpy as np
import pytest
from scipy import sparse

import boundcheck as bc
from boundcheck.errors import BadInput
from boundcheck.methods.kaczmarz import Kaczmarz, SparseKaczmarz, sparse_sweep
from boundcheck.methods.projected import ProjectedMirrorDescent
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.losses import Hinge
from boundcheck.problems.mirrors import Euclidean, Sparse
from boundcheck.problems.regularizers import Ball, Box, Simplex
from boundcheck.symbols import t
from theorems.lei2018 import tomography
from theorems.lei2018.notation import OnlineMirrorDescent, bregman
from theorems.lei2018.remarks import Averaged
from theorems.lei2018.risks import Risk
from theorems.lei2018.schedules import Peaks

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.standard_normal((6, 3)) * (RANDOM.random((6, 3)) < 0.7)
TARGETS, START, DRAWN = 3 * RANDOM.standard_normal(6), RANDOM.standard_normal(3), RANDOM.integers(6, size=32)


def states(method, problem):
    draws = iter(DRAWN)
    oracle = bc.Oracle(problem, lambda: np.array([next(draws)]))
    found = [method.init(problem.start[None], oracle)]
    for index in range(1, len(DRAWN)):
        found.append(method.step(found[-1], oracle, index))
    return found


@pytest.mark.parametrize(("lam", "method"), [(0, Kaczmarz(0.2)), (1, SparseKaczmarz(0.2, 1, 0.1))])
def test_kaczmarz_is_the_printed_iteration_and_a_mirror_descent(lam, method):
    w, v = START, START + lam * np.clip(START / 0.1, -1, 1)
    swept = sparse_sweep(Sparse(lam, 0.1), sparse.csr_matrix(ROWS), v, DRAWN[:-1], TARGETS[DRAWN[:-1]], [0.2] * 31)
    for i in DRAWN[:-1]:
        v = v - 0.2 * (ROWS[i] @ w - TARGETS[i]) * ROWS[i]
        w = np.where(abs(v) <= lam + 0.1, v * 0.1 / (lam + 0.1), np.sign(v) * (abs(v) - lam))
    problem = FiniteSum(ROWS, TARGETS, START, mirror=Sparse(lam, 0.1))
    assert swept == pytest.approx(v)
    assert states(method, problem)[-1]["x"][0] == pytest.approx(w)
    assert states(OnlineMirrorDescent(0.2), problem)[-1]["x"][0] == pytest.approx(w)


@pytest.mark.parametrize(("dual", "drawn"), [(START, [6]), (START, [-1]), (START, [0, 1]), (START[:2], [0])])
def test_a_sweep_refuses_what_does_not_fit_its_matrix(dual, drawn):
    with pytest.raises(BadInput, match="sweep needs"):
        sparse_sweep(Sparse(1, 1), sparse.csr_matrix(ROWS), dual, drawn, [1.0], [1.0])


@pytest.mark.parametrize(
    ("mirror", "region"), [(Euclidean(), Ball(0.5)), (Sparse(1, 0.2), Box(-0.1, 0.3)), (Sparse(1, 0.2), Simplex(1))]
)
def test_a_projected_step_agrees_with_cvxpy(mirror, region):
    problem = FiniteSum(ROWS, TARGETS, region.prox(START, 1), Hinge(), mirror=mirror, regularizer=region)
    dual = mirror.grad(problem.start) - 2 * problem.sample_grad(problem.start[None], DRAWN[:1])[0]
    u = cvxpy.Variable(3)
    cvxpy.Problem(cvxpy.Minimize(mirror.expression(u) - dual @ u), region.constraints(u)).solve(cvxpy.CLARABEL)
    assert states(ProjectedMirrorDescent(2), problem)[1]["x"][0] == pytest.approx(u.value, abs=1e-4)


def test_means_and_peaks_cover_the_right_iterates():
    problem = Risk(ROWS, TARGETS, START)
    iterates = np.array([state["x"][0] for state in states(OnlineMirrorDescent(0.2), problem)])
    assert states(Averaged(0.2), problem)[10]["mean"][0] == pytest.approx(iterates[:10].mean(axis=0))
    errors, peaks = problem.squared_distance(iterates), states(Peaks(0.2, bregman=False), problem)
    for T in (2, 4, 8, 16, 32):
        assert peaks[T - 1]["peak"][0] == pytest.approx(errors[T // 2 : T].max())


def test_moments_paths_and_sampling_agree():
    method = OnlineMirrorDescent(1 / (4 * t), 2)
    linear, same = (Risk(ROWS[:3], TARGETS[:3], START, ridge=1, mirror=h) for h in (Euclidean(), Sparse(0, 1)))
    moments, paths = (bc.expectation(method, problem, [bregman], [5])[0] for problem in (linear, same))
    samples = bc.simulate(method, linear, [bregman], [5], runs=4000)[0]
    assert moments == pytest.approx(paths, rel=1e-9)
    assert abs(samples.mean() - moments[0]) < 4 * samples.std() / 4000**0.5


def test_a_small_reconstruction_recovers_the_picture():
    system = tomography._System.of(8)
    dense = system.rows.toarray()
    assert system.least == pytest.approx(np.linalg.eigvalsh(dense.T @ dense / len(dense))[0], rel=1e-2)
    _, noisy, clean = tomography._pages(8, 0)
    assert [finding.agrees for finding in noisy.findings + clean.findings] == [True] * 6
    assert np.array(clean.figures[3].pixels) == pytest.approx(system.picture, abs=1e-3)

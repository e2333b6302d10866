"""The spectral radius of a linear method's second-moment map, in the limit of late steps.

The map T keeps the cone of positive semidefinite matrices, so its radius is below λ exactly when λX − T(X) = I has a
positive definite solution. That decides divergence in mean square, with no eigenvalue computed.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from boundcheck import ops
from boundcheck.engines import horizons, moments
from boundcheck.engines.plan import Plan
from boundcheck.engines.run import Run
from boundcheck.engines.spectral import Tracer
from boundcheck.engines.state import width
from boundcheck.errors import Unsupported
from boundcheck.numeric import linalg
from boundcheck.numeric.real import Undecided, precision
from boundcheck.problems.base import Finite
from boundcheck.problems.cases import Case

_LATE = 10**60  # the step at which the coefficients are read
_THRESHOLD = 1 + Fraction(1, 10**9)
_MOST_EXACT, _MOST = 45, 400  # unknown second moments


@dataclass(frozen=True)
class Stability:
    """The spectral radius of the second-moment map in floats, and whether the method diverges in mean square."""

    radius: float
    diverges: bool | None  # whether the radius exceeds 1 + 1e-9; None if that was not decided


def _congruence(matrix: np.ndarray) -> np.ndarray:
    """X ↦ M X Mᵀ on the upper triangles of symmetric matrices."""
    (a, b), (c, d) = np.triu_indices(matrix.shape[0]), np.triu_indices(matrix.shape[1])
    direct, crossed = matrix[np.ix_(a, c)] * matrix[np.ix_(b, d)], matrix[np.ix_(a, d)] * matrix[np.ix_(b, c)]
    return direct + crossed * (c != d).astype(int)  # type: ignore[no-any-return]


def _spectral_map(run: Run) -> tuple[np.ndarray, int]:
    spectrum, tracer = run.problem.spectrum, Tracer(run)
    assert spectrum is not None
    k, d = len(tracer.names), len(spectrum.h)
    if tracer.stepwise or d * k * (k + 1) // 2 > _MOST:
        raise Unsupported("its coefficients have no limit that can be read off, or its state is too large")
    step = tracer.steps(_LATE, _LATE + 1)[0]
    gain = np.multiply.outer(step[:k, k], step[k, :k])
    kick, size = _congruence(gain), k * (k + 1) // 2
    whole = ops.exact(np.zeros((d, size, d, size)))
    for i, h in enumerate(spectrum.h):
        whole[i, :, i] = _congruence(step[:k, :k] + gain * h)
        if spectrum.gaussian_design:
            for j in range(d):
                whole[i, :, j] += kick * (h * spectrum.h[j] * (1 + (i == j)))
    return whole.reshape(d * size, d * size), k


def _finite_map(run: Run) -> tuple[np.ndarray, int]:
    state = run.initial(1)
    k = width(state)
    if not isinstance(run.problem.randomness, Finite) or k > 12 or len(run.problem.randomness.probabilities) > 16:
        raise Unsupported("its second moments are not a small linear system")
    maps, weights, _ = moments.affine_maps(run, state, _LATE)
    matrices = ops.exact(np.zeros((len(maps), k + 1, k + 1)))
    for matrix, rows in zip(matrices, maps, strict=True):
        for a, row in enumerate(rows):
            for b, weight in row:
                matrix[a, b] += weight
    return sum(_congruence(matrix[:k, :k]) * weight for matrix, weight in zip(matrices, weights, strict=True)), k  # type: ignore[return-value]


def _diverges(transition: np.ndarray, k: int) -> bool | None:
    """Whether the radius is past the threshold, by the Lyapunov equation above. None if that cannot be decided."""
    upper = np.triu_indices(k)
    identity = np.tile(np.eye(k)[upper], len(transition) // len(upper[0]))
    try:
        solution = linalg.solve(ops.exact(np.eye(len(transition))) * _THRESHOLD - transition, ops.exact(identity))
        for triangle in solution.reshape(-1, len(upper[0])):
            block = ops.exact(np.zeros((k, k)))
            block[upper] = block.T[upper] = triangle
            if not linalg.positive_definite(block):
                return True
    except (Undecided, ZeroDivisionError):
        return None
    return False


def stability(plan: Plan, case: Case, decide: bool = True) -> Stability:
    """Find the stability of a method on one case. Raises `Unsupported` unless it is linear there, and never ends."""
    with precision(1200):
        run = Run(plan, plan.scope(case, exact=True), {})
        if horizons.is_told_its_horizon(plan) or not horizons.allows(plan, run.scope, _LATE):
            raise Unsupported("the method has a last step")
        try:
            transition, k = (_finite_map if run.problem.spectrum is None else _spectral_map)(run)
        except Exception as error:  # the user's step gets stand-in numbers, and an index far past its horizon
            raise Unsupported("the method is not linear, or has a last step") from error
        radius = float(np.abs(np.linalg.eigvals(ops.approx(transition))).max())
        if decide and len(transition) <= _MOST_EXACT:
            return Stability(radius, _diverges(transition, k))
    return Stability(radius, None if abs(radius - 1) < 1e-4 else radius > 1)

"""Linear algebra on arrays of `Real`."""

from __future__ import annotations

import mpmath
import numpy as np

from boundcheck.numeric.real import Real, Undecided, current_bits

_SMALL = 8  # up to this size an eigenvalue is enclosed to full precision, and past it to about 1e-9


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Gaussian elimination. A singular matrix raises ZeroDivisionError, or gives unbounded enclosures."""
    size = len(matrix)
    rows = np.concatenate([matrix, right.reshape(size, -1)], axis=1)
    for i in range(size):
        pivot = max(range(i, size), key=lambda row: rows[row, i].log2_size())
        rows[[i, pivot]] = rows[[pivot, i]]
        rows[i, i:] = rows[i, i:] / rows[i, i]
        for row in range(size):
            if row != i and rows[row, i].q != 0:
                rows[row, i:] = rows[row, i:] - rows[i, i:] * rows[row, i]
    return rows[:, size:].reshape(right.shape)


def positive_definite(matrix: np.ndarray) -> bool:
    """For a symmetric matrix, by its pivots. Raises `Undecided` if a pivot's sign cannot be told."""
    rest = matrix
    while len(rest):
        if not rest[0, 0] > 0:
            return False
        rest = rest[1:, 1:] - np.multiply.outer(rest[1:, 0] / rest[0, 0], rest[0, 1:])
    return True


def _estimate(matrix: np.ndarray, metric: np.ndarray) -> tuple[Real, Real, int]:
    """The largest eigenvalue, the largest in size, and the bits to which they can be trusted."""
    if len(matrix) > _SMALL:
        from scipy.linalg import eigh

        a, b = (np.array([[entry.approx() for entry in row] for row in each]) for each in (matrix, metric))
        values = eigh(a, b, eigvals_only=True)
        return Real(float(values[-1])).lower, Real(float(abs(values).max())).upper, 32
    with mpmath.workprec(current_bits() + 64):
        a, b = (mpmath.matrix([[mpmath.mpf(entry.middle()) for entry in row] for row in m]) for m in (matrix, metric))
        inverse = mpmath.cholesky(b, tol=0) ** -1
        values = mpmath.eigsy(inverse * a * inverse.T, eigvals_only=True)
        return Real.of_mpf(max(values)), Real.of_mpf(max(map(abs, values))), current_bits() * 3 // 4


def largest_eigenvalue(matrix: np.ndarray, metric: np.ndarray) -> Real:
    """An enclosure of the least c with matrix ≼ c·metric. It is exact if both are diagonal and rational."""
    off = ~np.eye(len(matrix), dtype=bool)
    if all(entry.q == 0 for each in (matrix, metric) for entry in each[off]):
        largest, *others = np.diag(matrix) / np.diag(metric)
        for other in others:
            largest = largest.maximum(other)
        return largest  # type: ignore[no-any-return]
    if all(entry.q == 0 for entry in matrix.flat):
        return Real(0)
    value, size, bits = _estimate(matrix, metric)
    for trusted in (bits, bits * 2 // 3, bits // 3):
        low, high = (value - size / 2**trusted).lower, (value + size / 2**trusted).upper
        try:
            if positive_definite(high * metric - matrix) and not positive_definite(low * metric - matrix):
                return Real.between(low, high)
        except Undecided:
            continue
    raise Undecided("an eigenvalue cannot be enclosed at this precision")

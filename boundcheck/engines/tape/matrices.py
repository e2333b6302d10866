"""Linear algebra on small matrices with no branch, so that one trace serves every case."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np

_SWEEPS = 5  # Jacobi's method converges quadratically, and this many reach the last place on a small matrix


def solve(matrix: Any, right: Any) -> Any:
    """Gauss–Jordan elimination with partial pivoting."""
    rows = np.concatenate([matrix, right.reshape(len(matrix), -1)], axis=1)
    for i in range(len(rows)):
        for j in range(i + 1, len(rows)):
            rows[[i, j], i:] = np.where(abs(rows[j, i]) > abs(rows[i, i]), rows[[j, i], i:], rows[[i, j], i:])
        pivot = rows[i, i:] / rows[i, i]
        rows[:, i:] = rows[:, i:] - rows[:, i : i + 1] * pivot
        rows[i, i:] = pivot
    return rows[:, len(rows) :].reshape(right.shape)


def cholesky(matrix: Any) -> Any:
    """The lower triangular root. It holds NaN if the matrix is not positive definite."""
    root = np.zeros_like(matrix)
    for i in range(len(matrix)):
        root[i:, i] = matrix[i:, i] / np.sqrt(matrix[i, i])
        matrix = matrix - root[:, i : i + 1] * root[:, i]
    return root


def eigenpairs(matrix: Any) -> Any:
    """A symmetric matrix's eigenvalues, ascending, and its eigenvectors as columns, by cyclic Jacobi rotations."""
    size, a, vectors = len(matrix), matrix.copy(), np.zeros_like(matrix) + np.eye(len(matrix))
    for p, q in list(combinations(range(size), 2)) * (_SWEEPS if size > 2 else 1):
        cotangent = (a[q, q] - a[p, p]) / (2 * a[p, q])
        tangent = np.where(cotangent < 0, -1, 1) / (abs(cotangent) + np.sqrt(1 + cotangent * cotangent))
        tangent = np.where(a[p, q] == 0, 0, tangent)[()]
        cosine = 1 / np.sqrt(1 + tangent * tangent)
        shift, sine = tangent * a[p, q], tangent * cosine
        for r in set(range(size)) - {p, q}:
            left, right = cosine * a[r, p] - sine * a[r, q], sine * a[r, p] + cosine * a[r, q]
            a[r, p] = a[p, r] = left
            a[r, q] = a[q, r] = right
        a[p, p], a[q, q], a[p, q], a[q, p] = a[p, p] - shift, a[q, q] + shift, 0.0, 0.0
        vectors[:, p], vectors[:, q] = (
            cosine * vectors[:, p] - sine * vectors[:, q],
            sine * vectors[:, p] + cosine * vectors[:, q],
        )
    pairs = np.concatenate([np.diag(a)[None], vectors])
    for i, j in combinations(range(size), 2):
        pairs[:, [i, j]] = np.where(pairs[0, j] < pairs[0, i], pairs[:, [j, i]], pairs[:, [i, j]])
    return pairs[0], pairs[1:]

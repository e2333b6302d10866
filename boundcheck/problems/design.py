"""A data set as a design of full rank."""

from __future__ import annotations

from typing import Any

import numpy as np

from boundcheck import limits
from boundcheck.errors import Inadmissible

_axes: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}


def principal_axes(dataset: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The positive eigenvalues of XᵀX/n, the rows in that basis, and the targets."""
    if dataset.digest not in _axes:
        rows, columns = dataset.X.shape
        if columns > limits.DIMENSION or 8 * rows * columns > limits.MEMORY:
            raise Inadmissible(
                f"it needs the rows in their eigenbasis, which is dense, and {rows:,} × {columns:,} is past the limit "
                f"of {limits.DIMENSION:,} columns and {limits.MEMORY:,} bytes"
            )
        gram = dataset.X.T @ dataset.X / rows
        gram = gram if isinstance(gram, np.ndarray) else gram.toarray()
        if not (np.isfinite(gram).all() and gram.any()):
            raise Inadmissible("its features are all zero, or too large to square")
        values, vectors = np.linalg.eigh(gram)
        kept = values > 1e-13 * values[-1]
        _axes[dataset.digest] = values[kept], dataset.X @ vectors[:, kept], dataset.y
    return _axes[dataset.digest]

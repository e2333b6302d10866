"""A parsed data set, the same whichever way it was saved."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from boundcheck.errors import BadInput


@dataclass(frozen=True)
class Dataset:
    """Samples in the rows of `X`, a float64 array or CSR matrix. If `binary`, `y` holds -1 and +1."""

    name: str
    X: Any = field(compare=False, repr=False)
    y: NDArray[np.float64] = field(compare=False, repr=False)
    binary: bool
    digest: str


def assemble(name: str, features: Any, target: ArrayLike) -> Dataset:
    """The data set in canonical form. Of a two-valued target, the smaller value becomes -1."""
    rows, columns = features.shape
    if rows == 0:
        raise BadInput("there are no rows of data")
    if columns == 0:
        raise BadInput("there is a target but no feature")
    if isinstance(features, np.ndarray):
        features = np.ascontiguousarray(features, dtype=np.float64)
    else:
        features = features.tocsr().astype(np.float64)
        features.sum_duplicates()
        features.eliminate_zeros()
    y = np.asarray(target, dtype=np.float64) + 0.0  # adding zero turns -0.0 into 0.0
    levels = np.unique(y)
    binary = len(levels) == 2
    if binary:
        y = np.where(y == levels[1], 1.0, -1.0)
    return Dataset(name, features, y, binary, _digest(features, y))


def _digest(features: Any, y: NDArray[np.float64]) -> str:
    """A digest of the shape, the target and the non-zero entries, so that dense and sparse copies agree."""
    if isinstance(features, np.ndarray):
        positions = np.flatnonzero(features)
        values = features.ravel()[positions]
    else:
        starts = np.arange(features.shape[0], dtype=np.int64) * features.shape[1]
        positions, values = np.repeat(starts, np.diff(features.indptr)) + features.indices, features.data
    digest = hashlib.sha256()
    for part, kind in ((features.shape, "<i8"), (y, "<f8"), (positions, "<i8"), (values, "<f8")):
        digest.update(np.ascontiguousarray(part, dtype=kind).data)
    return digest.hexdigest()

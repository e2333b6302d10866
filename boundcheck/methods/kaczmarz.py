"""The randomized Kaczmarz method and its sparse form, for least squares: a sampled gradient is (⟨a, x⟩ − y)·a."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from boundcheck.errors import BadInput
from boundcheck.methods.base import Method, Oracle, State
from boundcheck.ops import Array, Scalar
from boundcheck.problems.mirrors import Sparse

__all__ = ["Kaczmarz", "SparseKaczmarz", "sparse_sweep"]


class Kaczmarz(Method):
    """x ← x − step_size·(⟨a, x⟩ − y)·a. With rows of length 1, the step 1 projects on the row's equation.

    The start has the index 1.
    """

    step_size: Scalar
    first = 1

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        return {"x": state["x"] - oracle.grad(state["x"]) * self.step_size}


class SparseKaczmarz(Method):
    """The linearized Bregman iteration: Kaczmarz steps add up in "dual", and x is a soft threshold of that.

    It is mirror descent with the map `Sparse(lam, epsilon)`. The start has the index 1.
    """

    step_size: Scalar
    lam: Scalar
    epsilon: Scalar
    first = 1

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "dual": Sparse(self.lam, self.epsilon).grad(x0)}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        dual = state["dual"] - oracle.grad(state["x"]) * self.step_size
        return {"x": Sparse(self.lam, self.epsilon).inverse(dual), "dual": dual}


def _sweep(matrix: Any, dual: Any, drawn: Any, targets: Any, steps: Any, lam: float, flat: float) -> None:
    starts, columns, entries = matrix
    for k in range(len(drawn)):
        low, high = starts[drawn[k]], starts[drawn[k] + 1]
        residual = -targets[k]
        for j in range(low, high):
            v = dual[columns[j]]
            residual += entries[j] * min(max(v * flat, v - lam), v + lam)
        move = steps[k] * residual
        for j in range(low, high):
            dual[columns[j]] -= move * entries[j]


@cache
def _compiled() -> Callable[..., None]:
    import numba

    return numba.njit(_sweep)  # type: ignore[no-any-return]


def sparse_sweep(mirror: Sparse, rows: Any, dual: Array, drawn: Array, targets: Array, steps: Array) -> Array:
    """The "dual" of one run of `SparseKaczmarz` after many steps, each at the cost of its row's non-zero entries.

    Step k has the row `drawn[k]` of the CSR matrix `rows`, the target `targets[k]` and the size `steps[k]`.
    """
    dual, drawn = np.array(dual, dtype=float), np.asarray(drawn)
    if getattr(rows, "format", None) != "csr" or dual.shape != rows.shape[1:] or mirror.scale != 1:
        raise BadInput("a sweep needs a CSR matrix, one dual entry for each column, and a mirror map of scale 1")
    if not len(drawn) == len(targets) == len(steps) or np.any((drawn < 0) | (drawn >= rows.shape[0])):
        raise BadInput("each step of a sweep needs a row of the matrix, a target and a size")
    matrix = rows.indptr, rows.indices.astype(np.uint32), rows.data  # unsigned indices need no test of their sign
    flat = mirror.epsilon / (mirror.lam + mirror.epsilon)
    _compiled()(matrix, dual, drawn, np.asarray(targets, float), np.asarray(steps, float), float(mirror.lam), flat)
    return dual

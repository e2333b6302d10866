"""A cone's linear and semidefinite programs, in floats. They only say where to look."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import clarabel
import highspy
import numpy as np
from scipy import sparse

from boundcheck.proofs.conic import minimize
from boundcheck.proofs.potential.budget import Budget
from boundcheck.proofs.potential.cone import UNIT, Cone, Row

_PRECISE, _ROUGH = 1e-10, 1e-7  # the solver's tolerance where a kernel is read off, and where a rate is sought
_ITERATIONS = 60


def _matrix(rows: Sequence[Row], columns: dict[int, int]) -> sparse.csr_array:
    """Make a sparse matrix of these rows. `columns` numbers the unknowns, and gains any that it lacks."""
    indices = [columns.setdefault(free, len(columns)) for row in rows for free in row]
    weights = [float(weight) for row in rows for weight in row.values()]
    return sparse.csr_array((weights, indices, np.cumsum([0, *map(len, rows)])), shape=(len(rows), len(columns)))


def forced_zeros(rows: Sequence[Row], budget: Budget) -> list[bool]:
    """For each row, whether it is 0 wherever all are nonnegative."""
    matrix = _matrix(rows, {})
    budget.spend_on_linear_program(matrix.nnz)
    count, free = matrix.shape
    matrix = sparse.diags_array([1 / float(max(map(abs, row.values()), default=1)) for row in rows]) @ matrix
    # Maximize the sum of the slacks s, with 0 ≤ s ≤ 1 and s ≤ matrix·x. SciPy's `linprog` takes long to import.
    slacks = sparse.hstack([-matrix, sparse.eye_array(count)], format="csr")
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.addVars(free, np.full(free, -np.inf), np.full(free, np.inf))
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsCost(count, free + np.arange(count), -np.ones(count))
    solver.addRows(
        count, np.full(count, -np.inf), np.zeros(count), slacks.nnz, slacks.indptr[:-1], slacks.indices, slacks.data
    )
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return [False] * count
    return [slack < 1e-6 for slack in solver.getSolution().col_value[free:]]


@dataclass
class Estimate:
    """A solution in floats: the free unknowns, the least eigenvalue (`margin`), and the primal and dual matrices."""

    free: dict[int, float]
    margin: float
    primal: list[np.ndarray]  # the signed unknowns, then each block
    dual: list[np.ndarray]


def _unpacked(vector: np.ndarray, cone: Cone) -> list[np.ndarray]:
    """Split a vector in Clarabel's layout into the signed unknowns and a symmetric matrix for each block."""
    found, at = [vector[: len(cone.signed)]], len(cone.signed)
    for block in cone.blocks:
        rows, columns = np.tril_indices(len(block))
        matrix = np.zeros(block.shape)
        matrix[rows, columns] = matrix[columns, rows] = vector[at : at + len(rows)] / np.where(
            rows == columns, 1, 2**0.5
        )
        found.append(matrix)
        at += len(rows)
    return found


def _layout(cone: Cone) -> tuple[list[int], list[bool], list[Any]]:
    """The unknowns in Clarabel's order, whether each is on a diagonal, and its cones."""
    unknowns, diagonal = list(cone.signed), [True] * len(cone.signed)
    for block in cone.blocks:
        rows, columns = np.tril_indices(len(block))
        unknowns += block[rows, columns].tolist()
        diagonal += (rows == columns).tolist()
    cones = [clarabel.NonnegativeConeT(len(cone.signed)), *(clarabel.PSDTriangleConeT(len(b)) for b in cone.blocks)]
    return unknowns, diagonal, cones


def _solved(objective: np.ndarray, matrix: Any, level: float, cones: list[Any], tolerance: float) -> Any:
    """The primal and dual solutions, and whether they are accurate. The right side is `level`, and then zeros."""
    right, settings = np.r_[level, np.zeros(matrix.shape[0] - 1)], {"chordal_decomposition_enable": False}
    if (found := minimize(objective, matrix, right, cones, tolerance, max_iter=_ITERATIONS, **settings)) is None:
        return None
    x, dual = np.array(found.x), np.array(found.z)
    if "Infeasible" in str(found.status) or not (np.isfinite(x).all() and np.isfinite(dual).all()):
        return None
    return x, dual, "Solved" in str(found.status)


class Pencil:
    """The feasibility programs with the equations first + s·second, for any number s.

    The cone must have no equation imposed.
    """

    def __init__(self, cone: Cone, first: Sequence[Row], second: Sequence[Row]) -> None:
        unknowns, diagonal, cones = _layout(cone)
        columns = {unknown: unknown for unknown in range(len(cone.ranks))}
        entries = [{unknown: -1 if on else -(2**0.5)} for unknown, on in zip(unknowns, diagonal, strict=True)]
        self.first = sparse.csc_matrix(_matrix([{UNIT: 1}, *first, *entries], columns))
        self.second = sparse.csc_matrix(_matrix([{}, *second, *[dict[int, Any]()] * len(entries)], columns))
        self.cones, self.sizes = [clarabel.ZeroConeT(1 + len(first)), *cones], [len(block) for block in cone.blocks]

    def point(self, s: float, budget: Budget) -> np.ndarray | None:
        """Every unknown, with the unit at 1, if the solver finds any."""
        budget.spend_on_cone_program(self.first.nnz, 0, self.sizes)
        found = _solved(np.zeros(self.first.shape[1]), self.first + s * self.second, 1, self.cones, _ROUGH)
        return found[0] if found and found[2] else None


def estimate(cone: Cone, budget: Budget, costs: dict[int, float] | None = None) -> Estimate | None:
    """Solve a cone's semidefinite program in floats, or give None.

    It finds the point of mean eigenvalue 1 whose least eigenvalue is largest. With `costs`, it finds the point of unit
    1 with the least Σ cost·(size of the unknown).
    """
    unknowns, diagonal, cones = _layout(cone)
    numbers, identity = {UNIT: 0}, np.array(diagonal, dtype=float)
    both = _matrix([cone.row(unknown) for unknown in (*unknowns, *(costs or ()))], numbers)
    entries = sparse.diags_array(np.where(diagonal, 1, 2**0.5)) @ both[: len(unknowns)]
    budget.spend_on_cone_program(both.nnz, len(numbers), [len(block) for block in cone.blocks])
    if costs:
        sized, eye = both[len(unknowns) :], sparse.eye_array(len(costs))
        parts = [[sparse.eye_array(1, len(numbers)), None], [-entries, None], [sized, -eye], [-sized, -eye]]
        objective, level = np.r_[np.zeros(len(numbers)), list(costs.values())], 1.0
        cones.append(clarabel.NonnegativeConeT(2 * len(costs)))
    else:
        parts = [[sparse.csr_array(identity[None]) @ entries, None], [-entries, sparse.csr_array(identity[:, None])]]
        objective, level = np.r_[np.zeros(len(numbers)), -1], identity.sum()
    if not (found := _solved(objective, sparse.block_array(parts), level, [clarabel.ZeroConeT(1), *cones], _PRECISE)):
        return None
    x, dual = found[0], found[1][1:]
    primal = _unpacked(entries @ x[: len(numbers)], cone)
    return Estimate(dict(zip(numbers, x.tolist(), strict=False)), 0 if costs else x[-1], primal, _unpacked(dual, cone))

"""Finite sums of a loss on linear predictions, with a regularizer and a mirror map."""

from __future__ import annotations

from dataclasses import field
from functools import cached_property
from typing import Any, Self

import numpy as np

from boundcheck import limits, ops
from boundcheck.errors import Inadmissible
from boundcheck.ops import Array, Scalar
from boundcheck.problems.base import Finite, constant
from boundcheck.problems.geometry import Composite
from boundcheck.problems.losses import Loss, Squared
from boundcheck.problems.mirrors import Euclidean, MirrorMap
from boundcheck.problems.optimum import Optimum, minimize
from boundcheck.problems.regularizers import Regularizer, Zero
from boundcheck.problems.variables import DataView

__all__ = ["FiniteSum"]


class FiniteSum(Composite):
    """Σ p_i f_i(w) + regularizer(w), with f_i(w) = loss(⟨a_i, w⟩ + offset_i, y_i) + ridge/2·‖w‖².

    `rows` holds the a_i, as an array or in floats as a CSR matrix. A draw picks term i with probability p_i, by
    default 1/terms. The optimum is `known`, or else solved for when first needed. The constants have long names, so
    that a subclass can give them a paper's letters.
    """

    rows: Array
    targets: Array
    x0: Array
    loss: Loss = Squared()
    ridge: Scalar = 0
    probabilities: Array = None
    regularizer: Regularizer = field(default_factory=Zero)
    mirror: MirrorMap = field(default_factory=Euclidean)
    offsets: Array = 0
    known: Optimum | None = None
    digest: str = ""  # names the rows and targets of a data set, so that its optimum is solved for once

    def __post_init__(self) -> None:
        if self.probabilities is None:
            self.probabilities = ops.like(np.ones(self.terms), self.targets) / self.terms

    @classmethod
    def planted(cls, rows: Array, margins: Array, optimum: Array, shift: Array, **fields: Any) -> Self:
        """A sum whose minimizer is `optimum`, for any loss and regularizer. It starts at `optimum + shift`.

        At the optimum, row i has the residual `margins[i]`, or for a margin loss y·u = `margins[i]`. One more term is
        added to balance the others, so `probabilities` has one entry more than `rows`. `subgradient` chooses the
        regularizer's subgradient at the optimum, such as a normal of a constraint. `balance` > 0 is how far the added
        term is from its own minimum: the smaller, the longer its row.
        """
        loss, count = fields.get("loss", Squared()), len(rows) + 1
        regularizer, balance = fields.get("regularizer", Zero()), fields.pop("balance", 1)
        if not regularizer.feasible(optimum):
            raise Inadmissible("the planted optimum is outside the regularizer's domain")
        pull = fields.pop("subgradient", None)
        pull = regularizer.subgradient(optimum) if pull is None else pull
        ones = ops.like(np.ones(count), rows)
        weights = ones / count if fields.get("probabilities") is None else fields["probabilities"]
        targets = ones * int(loss.margin)
        predictions = np.append(margins, targets[-1] - balance)
        weighted = weights * loss.slope(predictions, targets)
        last = -(weighted[:-1] @ rows + optimum * fields.get("ridge", 0) + pull) / weighted[-1]
        rows = np.concatenate([rows, last[None]])
        known = Optimum(optimum, predictions, -pull)
        return cls(rows, targets, optimum + shift, offsets=predictions - rows @ optimum, known=known, **fields)

    @classmethod
    def from_data(cls, data: DataView, loss: Loss | None = None, x0: Array = None, **fields: Any) -> Self:
        """A data set's rows, from the start `x0` (by default 0). Other fields must be in the data's arithmetic."""
        dataset, loss = data.dataset, loss or Squared()
        if loss.margin and not dataset.binary:
            raise Inadmissible(f"the {loss.name} loss needs a target with two classes")
        rows, targets = dataset.X, dataset.y
        if not abs(rows).max() + abs(targets).max() < 1e100:
            raise Inadmissible("its values are too large to square")
        if data.exact:
            data.afford()
            rows, targets = ops.exact(_dense(rows)), ops.exact(targets)
        start = ops.like(np.zeros(rows.shape[1]), targets) if x0 is None else x0
        return cls(rows, targets, start, loss, digest=dataset.digest, **fields)

    @property
    def start(self) -> Array:
        return self.x0

    @cached_property
    def randomness(self) -> Finite:
        return Finite(self.probabilities)

    @property
    def sparse(self) -> bool:
        return not isinstance(self.rows, np.ndarray)

    def row(self, z: Any) -> Array:
        """a_z for each run, dense."""
        return self.rows[z].toarray() if self.sparse else ops.take(self.rows, z)

    def predictions(self, x: Array) -> Array:
        return ops.matvec(self.rows, x) + self.offsets

    def prediction(self, x: Array, z: Any, row: Array) -> Array:
        """Of term z, whose row is `row`."""
        return ops.dot(row, x) + (ops.take(self.offsets, z) if np.ndim(self.offsets) else self.offsets)

    def combine(self, slopes: Array) -> Array:
        """Σ p_i·slopes_i·a_i"""
        return (slopes * self.probabilities) @ self.rows

    def gram(self, weights: Array) -> Array:
        """Σ p_i·weights_i·a_i a_iᵀ, dense."""
        if self.dimension > limits.DIMENSION:
            raise Inadmissible(f"it needs a dense matrix, past the limit of {limits.DIMENSION:,} columns")
        scale = ops.column(weights * self.probabilities)
        return _dense(self.rows.T @ (self.rows.multiply(scale) if self.sparse else self.rows * scale))

    def smooth_value(self, x: Array) -> Array:
        """The objective without the regularizer."""
        losses = self.loss.value(self.predictions(x), self.targets)
        return ops.dot(losses, self.probabilities) + ops.sqnorm(x) * self.ridge / 2

    def value(self, x: Array) -> Array:
        return self.smooth_value(x) + self.regularizer.value(x)

    def grad(self, x: Array) -> Array:
        return self.combine(self.loss.slope(self.predictions(x), self.targets)) + x * self.ridge

    def sample_value(self, x: Array, z: Any) -> Array:
        loss = self.loss.value(self.prediction(x, z, self.row(z)), ops.take(self.targets, z))
        return loss + ops.sqnorm(x) * self.ridge / 2

    def sample_grad(self, x: Array, z: Any) -> Array:
        row = self.row(z)
        return ops.column(self.loss.slope(self.prediction(x, z, row), ops.take(self.targets, z))) * row + x * self.ridge

    def term_grads(self, x: Array) -> Array:
        """Every term's gradient, dense, with the terms on the axis before the last."""
        slopes = self.loss.slope(self.predictions(x), self.targets)
        return ops.column(slopes) * _dense(self.rows) + x[..., None, :] * self.ridge

    @cached_property
    def solution(self) -> Optimum:
        return self.known or minimize(self)

    @property
    def optimum(self) -> Array:
        return self.solution.point

    @cached_property
    def optimal_value(self) -> Scalar:
        losses = self.loss.value(self.solution.predictions, self.targets)
        extra = ops.sqnorm(self.optimum) * self.ridge / 2 + self.regularizer.penalty(self.optimum)
        return ops.dot(losses, self.probabilities) + extra

    def gap(self, x: Array) -> Array:
        """Expanded around the optimum, so that nothing large cancels. x must be in the regularizer's domain."""
        best = self.solution
        move = ops.difference(x, best.point)
        remainders = self.loss.remainder(best.predictions, ops.matvec(self.rows, move), self.targets)
        gap = ops.dot(remainders, self.probabilities) + ops.sqnorm(move) * self.ridge / 2
        if isinstance(self.regularizer, Zero) and (self.loss.smooth or self.known):
            return gap
        penalty = self.regularizer.penalty
        after, before = penalty(x) + ops.dot(move, best.gradient), penalty(best.point)
        if not ops.is_float(after):
            return gap + after - before
        noise = 1e-12 * (before + ops.dot(abs(x) + abs(best.point), abs(best.gradient)))
        return np.maximum(gap + (after - before) * (abs(after - before) > noise), 0)

    @constant
    def terms(self) -> int:
        """the number of terms"""
        return self.rows.shape[0]

    @constant
    def dimension(self) -> int:
        """the number of variables"""
        return self.rows.shape[1]

    @cached_property
    def row_squares(self) -> Array:
        """‖a_i‖², in the Euclidean norm."""
        if self.sparse:
            rows = self.rows
            return type(rows)((rows.data**2, rows.indices, rows.indptr), rows.shape) @ np.ones(self.dimension)
        return np.einsum("ij,ij->i", self.rows, self.rows) if ops.is_float(self.rows) else ops.sqnorm(self.rows)

    @cached_property
    def dual_squares(self) -> Array:
        """‖a_i‖², in the dual norm of the mirror map."""
        if type(self.mirror).dual_norm is MirrorMap.dual_norm:
            return self.row_squares
        if not self.sparse:
            return self.mirror.dual_norm(self.rows) ** 2
        entries = np.split(self.rows.data, self.rows.indptr[1:-1])
        return np.array([self.mirror.dual_norm(np.append(values, 0)) ** 2 for values in entries])

    @constant
    def term_smoothness(self) -> Scalar:
        """a Lipschitz constant of every term's gradient, in the mirror map's norm; the least, in the Euclidean norm"""
        if not self.loss.smooth:
            return ops.like(np.inf, self.targets)
        return ops.largest(self.loss.curvature(self.targets) * self.dual_squares) + self.ridge

    @constant
    def term_convexity(self) -> Scalar:
        """the least curvature of any term in any direction"""
        return self.ridge + (self.loss.floor * ops.smallest(self.row_squares) if self.dimension == 1 else 0)

    @constant
    def smoothness(self) -> Scalar:
        """a Lipschitz constant of the mean gradient, in the Euclidean norm; the least, for the squared loss"""
        if not self.loss.smooth:
            return ops.like(np.inf, self.targets)
        curvature = self.loss.curvature(self.targets)
        if self.dimension > limits.DIMENSION:
            return ops.dot(curvature * self.row_squares, self.probabilities) + self.ridge
        return ops.largest_eigenvalue(self.gram(curvature)) + self.ridge

    @constant
    def convexity(self) -> Scalar:
        """the strong convexity of the mean of the terms, in the Euclidean norm"""
        if not self.loss.floor or self.dimension > min(self.terms, limits.DIMENSION):
            return self.ridge
        gram = self.gram(self.loss.floor)
        least = ops.smallest_eigenvalue(gram)
        return self.ridge + (least * (least > 1e-12 * gram.trace()) if ops.is_float(least) else ops.maximum(least, 0))

    @constant
    def variance(self) -> Scalar:
        """the mean of ‖f_i′(w*)‖², in the dual norm of the mirror map"""
        best = self.solution
        slopes = self.loss.slope(best.predictions, self.targets)
        if not self.ridge:
            return ops.dot(slopes * slopes * self.dual_squares, self.probabilities)
        if self.dual_squares is not self.row_squares:
            return ops.dot(self.mirror.dual_norm(self.term_grads(best.point)) ** 2, self.probabilities)
        pull = best.point * self.ridge
        if not self.sparse:
            return ops.dot(ops.sqnorm(ops.column(slopes) * self.rows + pull), self.probabilities)
        return max(0, slopes * (slopes * self.row_squares + 2 * (self.rows @ pull)) @ self.probabilities + pull @ pull)

    @cached_property
    def self_bounding(self) -> tuple[Scalar, Scalar]:
        """(A, B) with ‖f_i′(w)‖² ≤ A·f_i(w) + B for every term and point, in the dual norm of the mirror map."""
        if self.loss.smooth:
            return 2 * self.term_smoothness, 0 * self.term_smoothness
        bound = ops.largest(self.loss.self_bounding(self.targets)[1] * self.dual_squares)
        return 4 * self.ridge, 2 * bound if self.ridge else bound


def _dense(matrix: Any) -> Array:
    if isinstance(matrix, np.ndarray):
        return matrix
    if 8 * matrix.shape[0] * matrix.shape[1] > limits.MEMORY:
        raise Inadmissible(f"it needs its rows dense, past the limit of {limits.MEMORY:,} bytes")
    return matrix.toarray()

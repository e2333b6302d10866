"""A mirror map h and a regularizer g together: the step that methods take, and the problems that offer it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from boundcheck import ops
from boundcheck.errors import BadStatement
from boundcheck.ops import Array, Scalar
from boundcheck.problems.base import Problem
from boundcheck.problems.mirrors import Entropy, Euclidean, MirrorMap, PNorm, Sparse
from boundcheck.problems.regularizers import L1, Ball, Box, Quadratic, Regularizer, Simplex, Zero, top_sums


def mirror_step(mirror: MirrorMap, regularizer: Regularizer, eta: Array, weight: Scalar) -> Array:
    """argmin h(x) + weight·g(x) − ⟨eta, x⟩, in closed form. A constraint holds at weight 0 too."""
    x = mirror.step(eta, weight, regularizer)
    if x is NotImplemented:
        x = regularizer.step(eta, weight, mirror)
    return _shipped_step(mirror, regularizer, eta, weight) if x is NotImplemented else x


def _shipped_step(h: MirrorMap, g: Regularizer, eta: Array, weight: Scalar) -> Array:
    if isinstance(g, Zero):
        return h.inverse(eta)
    if isinstance(h, Euclidean) or (isinstance(h, PNorm) and (h.p == 2 or eta.shape[-1] == 1)):
        if isinstance(g, Ball) and eta.shape[-1] == 1:
            return g.pull_in(eta / h.scale)
        return g.prox(eta / h.scale, weight / h.scale)
    if isinstance(g, Box) and h.separable:
        return g.prox(h.inverse(eta), weight)
    if h.even and (isinstance(g, L1) or (isinstance(g, Box) and _is_orthant(g))):
        return h.inverse(g.prox(eta, weight))
    match h, g:
        case Entropy(), L1():
            return h.inverse(eta - g.strength * weight)
        case Entropy(), Simplex():
            shares = ops.exp((eta - ops.column(ops.largest(eta))) / h.scale)
            return shares * ops.column(g.radius / ops.total(shares))
        case PNorm(), Ball() if g.p == h.p:
            return g.pull_in(h.inverse(eta))
        case Sparse(), Quadratic() if np.ndim(g.strength) < 2:
            v, slope = eta / h.scale, 1 + g.strength * weight / h.scale
            return ops.clip(v / (slope + h.lam / h.epsilon), (v - h.lam) / slope, (v + h.lam) / slope)
        case Sparse(), Simplex():
            return _sparse_on_simplex(h, g, eta)
    raise BadStatement(
        f"no closed form is known for the mirror map {type(h).__name__} with the regularizer {type(g).__name__}; "
        "give one in a `step` method of either"
    )


def _is_orthant(box: Box) -> bool:
    low, high = ops.approx(box.low), ops.approx(box.high)
    return bool(np.all((low == 0) | (low == -np.inf)) and np.all((high == 0) | (high == np.inf)))


def _sparse_on_simplex(h: Sparse, g: Simplex, eta: Array) -> Array:
    """Σx is convex and piecewise linear in the multiplier, so that is the largest root of its linear pieces.

    On a piece, the k largest coordinates are positive and the j ≤ k largest are past ε.
    """
    v = (eta - ops.column(ops.largest(eta))) / h.scale
    sums, flat = top_sums(v), h.epsilon / (h.lam + h.epsilon)
    count = np.arange(1, v.shape[-1] + 1)
    level = ops.largest((sums - g.radius / flat) / count)
    for j in range(1, len(count) + 1):
        steep = ops.column(sums[..., j - 1]) * (1 - flat) - j * h.lam
        roots = (sums[..., j - 1 :] * flat + steep - g.radius) / (count[j - 1 :] * flat + j * (1 - flat))
        level = ops.maximum(level, ops.largest(roots))
    v = v - ops.column(level)
    return ops.maximum(ops.maximum(v * flat, v - h.lam), 0)


def strong_convexity(mirror: MirrorMap, regularizer: Regularizer) -> Scalar:
    """A modulus of h on the domain of g, in the mirror map's norm. On a simplex, entropy has Pinsker's."""
    if isinstance(mirror, Entropy) and isinstance(regularizer, Simplex):
        return mirror.scale / regularizer.radius
    return mirror.strong_convexity


def relative_smoothness(mirror: MirrorMap, regularizer: Regularizer, matrix: Array) -> Scalar:
    """An L that makes Lh − ⟨x, matrix·x⟩/2 convex on the domain of g, for a matrix ≽ 0; infinite if none is known.

    It is the least one for the Euclidean map, and for entropy on a box or a simplex.
    """
    if not np.any(matrix != 0):
        return 0 * mirror.scale
    if isinstance(mirror, Entropy) and isinstance(regularizer, Simplex):  # the worst direction is an edge
        diagonal = np.diag(matrix)
        edges = ops.difference(diagonal + diagonal[:, None], 2 * matrix)
        return ops.largest(edges.ravel()) * regularizer.radius / (4 * mirror.scale)
    if isinstance(mirror, Entropy) and isinstance(regularizer, Box) and np.isfinite(ops.approx(regularizer.high)).all():
        return ops.largest_eigenvalue(matrix, np.eye(len(matrix), dtype=int) * mirror.scale / regularizer.high)
    if not mirror.strong_convexity > 0:
        return ops.like(np.inf, matrix)
    if type(mirror).norm is not MirrorMap.norm and not isinstance(mirror, PNorm):
        raise BadStatement(f"the norm of the mirror map {type(mirror).__name__} cannot be compared with ‖·‖₂")
    return ops.largest_eigenvalue(matrix) / mirror.strong_convexity


class Composite(Problem):
    """A problem f + g with the attributes `mirror` and `regularizer`: fields, or properties. `grad` is that of f."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Array: ...

    def mirror_grad(self, x: Array) -> Array:
        return self.mirror.grad(x)

    def mirror_step(self, eta: Array, weight: Scalar) -> Array:
        """argmin h(x) + weight·g(x) − ⟨eta, x⟩"""
        return mirror_step(self.mirror, self.regularizer, eta, weight)

    def prox(self, x: Array, step: Scalar) -> Array:
        return self.regularizer.prox(x, step)

    @property
    def keeps_dual(self) -> bool:
        """Whether `eta` can stand for `mirror_grad(mirror_step(eta, ·))`, a round trip that would lose precision."""
        h, g = self.mirror, self.regularizer
        return not isinstance(h, Euclidean) if isinstance(g, Zero) else isinstance(h, Entropy) and type(g) is Simplex

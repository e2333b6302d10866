"""Regularizers: the convex terms and constraints g that a method handles exactly, and not by gradients."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, dataclass_transform

import numpy as np

from boundcheck import ops
from boundcheck.errors import BadStatement, Inadmissible
from boundcheck.ops import Array, Scalar
from boundcheck.problems.mirrors import p_norm

_ROUNDING = 1e-9  # how far outside its set, relative to its size, a point in floats may be


@dataclass_transform(eq_default=False)
@dataclass(eq=False)
class Regularizer:
    """g = `penalty` + the indicator of the set where `violation` is 0. A subclass is a dataclass of its parameters.

    It defines `prox`, and either `penalty` with `subgradient` and `expression`, or `violation` with `constraints`.
    """

    def __init_subclass__(cls) -> None:
        dataclass(eq=False)(cls)

    def penalty(self, x: Array) -> Array:
        """The finite part of g."""
        return 0 * ops.total(x)

    def violation(self, x: Array) -> Array:
        """How far x is outside the domain of g, in the units of x; 0 inside."""
        return 0 * ops.total(x)

    def feasible(self, x: Array) -> Array:
        """False where x is outside the domain by more than rounding, or in exact arithmetic for certain."""
        excess = self.violation(x)
        if ops.is_float(excess):
            return excess <= _ROUNDING * ops.largest(abs(x))
        return ~np.asarray(np.frompyfunc(ops.exact(0).surely_below, 1, 1)(excess), dtype=bool)

    def value(self, x: Array) -> Array:
        penalty = self.penalty(x)
        if type(self).violation is Regularizer.violation:
            return penalty
        values: Array = np.where(self.feasible(x), penalty, ops.like(math.inf, penalty))
        return values[()]

    def subgradient(self, x: Array) -> Array:
        """One subgradient at a feasible point."""
        if type(self).penalty is not Regularizer.penalty:
            raise NotImplementedError(f"the regularizer {type(self).__name__} defines no `subgradient`")
        return 0 * x

    def prox(self, x: Array, weight: Scalar) -> Array:
        """argmin ‖u − x‖²/2 + weight·g(u). A constraint holds at weight 0 too."""
        raise NotImplementedError(f"the regularizer {type(self).__name__} defines no `prox`")

    def expression(self, x: Any) -> Any:
        """`penalty` of a cvxpy variable."""
        if type(self).penalty is not Regularizer.penalty:
            raise NotImplementedError(f"the regularizer {type(self).__name__} defines no `expression`")
        return 0

    def constraints(self, x: Any) -> list[Any]:
        """The domain, as constraints on a cvxpy variable."""
        if type(self).violation is not Regularizer.violation:
            raise NotImplementedError(f"the regularizer {type(self).__name__} defines no `constraints`")
        return []

    @property
    def strong_convexity(self) -> Scalar:
        """In the Euclidean norm."""
        return 0

    def step(self, eta: Array, weight: Scalar, mirror: Any) -> Array:
        """Override this to give argmin h(x) + weight·g(x) − ⟨eta, x⟩ for mirror maps h of your choice."""
        return NotImplemented


class Zero(Regularizer):
    """No regularizer."""

    def prox(self, x: Array, weight: Scalar) -> Array:
        return x


class L1(Regularizer):
    """g = Σ strength·|x|. `strength`, a number or one a coordinate, has the units OBJECTIVE / VARIABLE."""

    strength: Any

    def __post_init__(self) -> None:
        if np.any(self.strength < 0):
            raise Inadmissible("the strength of an ℓ1 penalty must not be negative")

    def penalty(self, x: Array) -> Array:
        return ops.total(ops.absolute(x) * self.strength)

    def subgradient(self, x: Array) -> Array:
        return ops.sign(x) * self.strength

    def prox(self, x: Array, weight: Scalar) -> Array:
        reach = self.strength * weight
        return ops.clip(0, x - reach, x + reach)

    def expression(self, x: Any) -> Any:
        import cvxpy

        return cvxpy.norm1(cvxpy.multiply(ops.approx(self.strength), x))


class Quadratic(Regularizer):
    """g = ⟨x, Qx⟩/2, where `strength` is Q ≽ 0: a number, a diagonal or a matrix, in OBJECTIVE / VARIABLE²."""

    strength: Any

    def __post_init__(self) -> None:
        if np.ndim(self.strength) < 2 and np.any(self.strength < 0):
            raise Inadmissible("the strength of a quadratic penalty must not be negative")

    def penalty(self, x: Array) -> Array:
        return ops.dot(x, self.subgradient(x)) / 2

    def subgradient(self, x: Array) -> Array:
        return ops.matvec(self.strength, x) if np.ndim(self.strength) == 2 else x * self.strength

    def prox(self, x: Array, weight: Scalar) -> Array:
        if np.ndim(self.strength) < 2:
            return x / (1 + self.strength * weight)
        identity = np.eye(len(self.strength), dtype=int)
        return ops.matvec(ops.solve(identity + self.strength * weight, identity), x)

    def expression(self, x: Any) -> Any:
        import cvxpy

        strength = ops.approx(self.strength)
        if strength.ndim == 2:
            return cvxpy.quad_form(x, strength, assume_PSD=True) / 2
        return cvxpy.sum_squares(cvxpy.multiply(np.sqrt(strength), x)) / 2

    @property
    def strong_convexity(self) -> Scalar:
        if np.ndim(self.strength) == 2:
            return ops.smallest_eigenvalue(self.strength)
        return ops.smallest(self.strength) if np.ndim(self.strength) else self.strength


class Box(Regularizer):
    """The indicator of low ≤ x ≤ high. An end is a number or one a coordinate, and may be infinite."""

    low: Any = -math.inf
    high: Any = math.inf

    def __post_init__(self) -> None:
        if np.any(self.low > self.high):
            raise Inadmissible("the box is empty")

    def violation(self, x: Array) -> Array:
        return ops.maximum(ops.largest(ops.maximum(self.low - x, x - self.high)), 0)

    def prox(self, x: Array, weight: Scalar) -> Array:
        return ops.clip(x, self.low, self.high)

    def constraints(self, x: Any) -> list[Any]:
        found = []
        for end, sign in ((self.low, -1), (self.high, 1)):
            ends = np.broadcast_to(ops.approx(end), x.shape)
            if (finite := np.flatnonzero(np.isfinite(ends))).size:
                found.append(sign * x[finite] <= sign * ends[finite])
        return found


class Ball(Regularizer):
    """The indicator of ‖x‖_p ≤ radius. For p ≠ 2 it goes with the mirror map `PNorm(p)`."""

    radius: Scalar = 1
    p: Scalar = 2

    def __post_init__(self) -> None:
        if not (self.radius > 0 and self.p >= 1):
            raise Inadmissible("a ball needs a positive radius and p ≥ 1")

    def violation(self, x: Array) -> Array:
        return ops.maximum(p_norm(x, self.p) - self.radius, 0)

    def pull_in(self, x: Array) -> Array:
        """x, scaled down into the ball."""
        return x * ops.column(self.radius / ops.maximum(p_norm(x, self.p), self.radius))

    def prox(self, x: Array, weight: Scalar) -> Array:
        if self.p != 2:
            raise BadStatement("the Euclidean projection on an ℓp ball has no closed form; use the mirror map PNorm(p)")
        return self.pull_in(x)

    def constraints(self, x: Any) -> list[Any]:
        import cvxpy

        return [cvxpy.pnorm(x, ops.approx(self.p).item()) <= ops.approx(self.radius)]


def top_sums(x: Array) -> Array:
    """The sums of the 1, 2, … largest coordinates."""
    if ops.is_float(x):
        return np.cumsum(np.sort(x)[..., ::-1], axis=-1)
    x = x.copy()
    for turn in range(x.shape[-1]):  # a sorting network needs no comparison to be decided
        left, right = x[..., turn % 2 : -1 : 2], x[..., turn % 2 + 1 :: 2]
        left[...], right[...] = ops.maximum(left, right), ops.minimum(left, right)
    return np.cumsum(x, axis=-1)


class Simplex(Regularizer):
    """The indicator of x ≥ 0 with Σ x = radius."""

    radius: Scalar = 1

    def __post_init__(self) -> None:
        if not self.radius > 0:
            raise Inadmissible("a simplex needs a positive radius")

    def violation(self, x: Array) -> Array:
        return ops.maximum(ops.absolute(ops.total(x) - self.radius), -ops.smallest(x))

    def prox(self, x: Array, weight: Scalar) -> Array:
        x = x - ops.column(ops.largest(x))  # far from the simplex, the radius would be lost in rounding
        level = ops.largest((top_sums(x) - self.radius) / np.arange(1, x.shape[-1] + 1))
        return ops.maximum(x - ops.column(level), 0)

    def constraints(self, x: Any) -> list[Any]:
        return [x >= 0, x.sum() == ops.approx(self.radius)]

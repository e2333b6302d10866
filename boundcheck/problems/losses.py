"""Convex, nonnegative losses of a prediction u against a target y. Every method works entry by entry.

The margin losses are functions of y·u, and their constants hold for any real y, though it is usually ±1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from boundcheck import ops
from boundcheck.ops import Array, Scalar

__all__ = ["LOSSES", "Hinge", "Huber", "Logistic", "Loss", "Squared", "SquaredHinge"]


@dataclass(frozen=True)
class Loss:
    name: ClassVar[str]
    smooth: ClassVar[bool] = True
    margin: ClassVar[bool] = False  # whether it is a function of y·u, made for classification
    floor: ClassVar[int] = 0  # a lower bound on the second derivative, everywhere

    def value(self, u: Array, y: Array) -> Array:
        raise NotImplementedError

    def slope(self, u: Array, y: Array) -> Array:
        """The derivative in u, or one subgradient."""
        raise NotImplementedError

    def second(self, u: Array, y: Array) -> Array:
        """The second derivative in u; where it jumps, one of its two values."""
        raise NotImplementedError

    def remainder(self, u: Array, move: Array, y: Array) -> Array:
        """value(u + move) − value(u) − slope(u)·move, without the cancellation."""
        raise NotImplementedError

    def curvature(self, y: Array) -> Array:
        """The least Lipschitz constant of the slope; infinite if there is none."""
        raise NotImplementedError

    def lipschitz(self, y: Array) -> Array:
        """The least bound on the size of the slope; infinite if there is none."""
        return _filled(np.inf, y)

    def self_bounding(self, y: Array) -> tuple[Array, Array]:
        """(a, b) with slope² ≤ a·value + b everywhere."""
        return 2 * self.curvature(y), 0 * y

    def expression(self, u: Any, y: np.ndarray) -> Any:
        """The values, for a cvxpy expression u."""
        raise NotImplementedError


def _filled(number: Any, model: Array) -> Array:
    if ops.is_float(model):
        return np.full(np.shape(model), float(number))[()]
    return 0 * model + number


@dataclass(frozen=True)
class Squared(Loss):
    """½ (u − y)²"""

    name = "squared"
    floor = 1

    def value(self, u: Array, y: Array) -> Array:
        residual = u - y
        return residual * residual / 2

    def slope(self, u: Array, y: Array) -> Array:
        return u - y

    def second(self, u: Array, y: Array) -> Array:
        return _filled(1, u)

    def remainder(self, u: Array, move: Array, y: Array) -> Array:
        return move * move / 2

    def curvature(self, y: Array) -> Array:
        return _filled(1, y)

    def expression(self, u: Any, y: np.ndarray) -> Any:
        import cvxpy

        return cvxpy.square(u - y) / 2


def _softplus(v: Array) -> Array:
    return ops.maximum(v, 0) + ops.log1p(ops.exp(-ops.absolute(v)))


def _sigmoid(v: Array) -> Array:
    return ops.exp(ops.minimum(v, 0)) / (1 + ops.exp(-ops.absolute(v)))


@dataclass(frozen=True)
class Logistic(Loss):
    """log(1 + exp(−y·u))"""

    name = "logistic"
    margin = True

    def value(self, u: Array, y: Array) -> Array:
        return _softplus(-y * u)

    def slope(self, u: Array, y: Array) -> Array:
        return -y * _sigmoid(-y * u)

    def second(self, u: Array, y: Array) -> Array:
        small = ops.exp(-ops.absolute(y * u))
        return y * y * small / ((1 + small) * (1 + small))

    def remainder(self, u: Array, move: Array, y: Array) -> Array:
        # Softplus and its mirror image differ by a linear function, so take the side on which the slope s is small.
        v = -ops.absolute(y * u)
        h, s = ops.if_le(0, y * u, -1, 1) * y * move, _sigmoid(v)
        direct = _softplus(v + h) - _softplus(v) - s * h
        if not ops.is_float(direct):
            return direct
        k = np.clip(h, -1, 1)
        w = s * (1 - s)
        terms = (1 - 2 * s) / 6 + k * ((1 - 6 * w) / 24 + k * (1 - 2 * s) * (1 - 12 * w) / 120)
        near = np.where(abs(h) < 1e-3, w * k * k * (0.5 + k * terms), np.log1p(s * np.expm1(k)) - s * k)
        return np.where(abs(h) < 1, near, direct)[()]

    def curvature(self, y: Array) -> Array:
        return y * y / 4

    def lipschitz(self, y: Array) -> Array:
        return ops.absolute(y)

    def expression(self, u: Any, y: np.ndarray) -> Any:
        import cvxpy

        return cvxpy.logistic(-cvxpy.multiply(y, u))


@dataclass(frozen=True)
class Hinge(Loss):
    """max(0, 1 − y·u). At the kink its slope is 0."""

    name = "hinge"
    smooth = False
    margin = True

    def value(self, u: Array, y: Array) -> Array:
        return ops.maximum(1 - y * u, 0)

    def slope(self, u: Array, y: Array) -> Array:
        return -y * ops.if_le(1, y * u, 0, 1)

    def second(self, u: Array, y: Array) -> Array:
        return _filled(0, u)

    def remainder(self, u: Array, move: Array, y: Array) -> Array:
        after = 1 - y * u - y * move
        return ops.maximum(ops.if_le(1, y * u, after, -after), 0)

    def curvature(self, y: Array) -> Array:
        return _filled(np.inf, y)

    def lipschitz(self, y: Array) -> Array:
        return ops.absolute(y)

    def self_bounding(self, y: Array) -> tuple[Array, Array]:
        return 0 * y, y * y

    def expression(self, u: Any, y: np.ndarray) -> Any:
        import cvxpy

        return cvxpy.pos(1 - cvxpy.multiply(y, u))


def _clipped_remainder(v: Array, h: Array, low: Any, high: Any) -> Array:
    """The remainder, from v to v + h, of the function whose slope is v clipped to [low, high]; None is no end."""
    at = ops.maximum(v, low) if high is None else ops.clip(v, low, high)
    reach = (v - at) + h  # from `at` to v + h
    change = ops.maximum(reach, low - at) if high is None else ops.clip(reach, low - at, high - at)
    return change * (reach - change / 2)


@dataclass(frozen=True)
class SquaredHinge(Loss):
    """max(0, 1 − y·u)²"""

    name = "squared_hinge"
    margin = True

    def value(self, u: Array, y: Array) -> Array:
        short = ops.maximum(1 - y * u, 0)
        return short * short

    def slope(self, u: Array, y: Array) -> Array:
        return -2 * y * ops.maximum(1 - y * u, 0)

    def second(self, u: Array, y: Array) -> Array:
        return 2 * y * y * ops.if_le(1, y * u, 0, 1)

    def remainder(self, u: Array, move: Array, y: Array) -> Array:
        return 2 * _clipped_remainder(1 - y * u, -y * move, 0, None)

    def curvature(self, y: Array) -> Array:
        return 2 * y * y

    def expression(self, u: Any, y: np.ndarray) -> Any:
        import cvxpy

        return cvxpy.square(cvxpy.pos(1 - cvxpy.multiply(y, u)))


@dataclass(frozen=True)
class Huber(Loss):
    """½ (u − y)² within `delta` of the target, and linear beyond."""

    name = "huber"
    delta: Scalar = 1

    def value(self, u: Array, y: Array) -> Array:
        slope = self.slope(u, y)
        return slope * (u - y - slope / 2)

    def slope(self, u: Array, y: Array) -> Array:
        return ops.clip(u - y, -self.delta, self.delta)

    def second(self, u: Array, y: Array) -> Array:
        return ops.if_le(ops.absolute(u - y), self.delta, 1, 0) + 0 * u

    def remainder(self, u: Array, move: Array, y: Array) -> Array:
        return _clipped_remainder(u - y, move, -self.delta, self.delta)

    def curvature(self, y: Array) -> Array:
        return _filled(1, y)

    def lipschitz(self, y: Array) -> Array:
        return _filled(self.delta, y)

    def expression(self, u: Any, y: np.ndarray) -> Any:
        import cvxpy

        return cvxpy.huber(u - y, ops.approx(self.delta)) / 2


LOSSES: dict[str, Loss] = {loss.name: loss for loss in (Squared(), Logistic(), Hinge(), SquaredHinge(), Huber())}

"""Piecewise linear and quadratic functions. The known worst cases of first-order methods are among them."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from boundcheck import ops
from boundcheck.errors import Inadmissible
from boundcheck.ops import Array, Scalar
from boundcheck.problems.base import Problem, constant


class Centred(Problem):
    """The start is the optimum plus `theta0`, and the optimum is `shift` times `theta0`. The minimum is 0."""

    theta0: Array
    shift: Scalar

    @cached_property
    def optimum(self) -> Array:  # type: ignore[override]
        return self.shift * np.atleast_1d(self.theta0)

    @property
    def start(self) -> Array:
        return self.optimum + self.theta0

    def offset(self, x: Array) -> Array:
        return ops.difference(x, self.optimum)

    def gap(self, x: Array) -> Array:
        return self.value(x)

    @constant
    def R(self) -> Scalar:
        """the distance from the start to the optimum"""
        return ops.norm(np.atleast_1d(self.theta0))


class Huber(Centred):
    """`curvature` from −`back`·theta0 to `knee`·theta0 in each coordinate, and the share `floor` of it beyond."""

    curvature: Array
    knee: Scalar
    back: Scalar
    floor: Scalar

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        return -self.back * self.theta0, self.knee * self.theta0

    def value(self, x: Array) -> Array:
        u = self.offset(x)
        inner = ops.clip(u, *self._ends)
        return ops.dot(self.floor * u * u / 2 + (1 - self.floor) * inner * (u - inner / 2), self.curvature)

    def grad(self, x: Array) -> Array:
        u = x - self.optimum
        return self.curvature * (self.floor * u + (1 - self.floor) * ops.clip(u, *self._ends))

    @constant
    def L(self) -> Scalar:
        """the smoothness constant"""
        return ops.largest(self.curvature)

    @constant
    def mu(self) -> Scalar:
        """the strong convexity constant"""
        return self.floor * ops.smallest(self.curvature)


class Spline:
    """The function of one variable that is 0 and flat at 0, with one curvature between each two sorted knots."""

    def __init__(self, knots: Array, curvatures: Array) -> None:
        self.knots, self.curvatures = knots, curvatures
        self._origin = self._nearest(0 * knots[:1])

    def _nearest(self, u: Array) -> Array:
        """The point of each piece that is nearest to u."""
        above = np.concatenate([u, ops.maximum(u, self.knots)], axis=-1)
        return np.concatenate([ops.minimum(above[..., :-1], self.knots), above[..., -1:]], axis=-1)

    def slope(self, u: Array) -> Array:
        return ops.column(ops.dot(self._nearest(u) - self._origin, self.curvatures))

    def divergence(self, u: Array, origin: Array = None) -> Array:
        """How far the function at u lies above its tangent at `origin`, by default 0."""
        here, there = self._nearest(u), self._origin if origin is None else self._nearest(origin)
        return ops.dot((here - there) * (u - (here + there) / 2), self.curvatures)

    def conjugate(self) -> Spline:
        return Spline(self.slope(self.knots[:, None])[:, 0], 1 / self.curvatures)


class Curve(Centred):
    """One variable, with `curvature` left of the `knots`. Right of each, `bends` goes from its share `floor` to all."""

    curvature: Scalar
    knots: Array
    bends: Array
    floor: Scalar

    @cached_property
    def _spline(self) -> Spline:
        order = np.argsort(ops.approx(self.knots), kind="stable")
        knots = self.knots[order]
        if not np.all(knots[:-1] < knots[1:]):
            raise Inadmissible("two knots coincide")
        bends = self.floor + (1 - self.floor) * self.bends[order]
        return Spline(self.theta0 * knots, self.curvature * np.concatenate([bends[:1] * 0 + 1, bends]))

    def value(self, x: Array) -> Array:
        return self._spline.divergence(self.offset(x))

    def grad(self, x: Array) -> Array:
        return self._spline.slope(x - self.optimum)

    @constant
    def L(self) -> Scalar:
        """the smoothness constant"""
        return self.curvature

    @constant
    def mu(self) -> Scalar:
        """the strong convexity constant"""
        return ops.smallest(self._spline.curvatures)


class Kinks(Centred):
    """Slope `slope` right of the optimum in each coordinate, and −`back`·`slope` left of it."""

    slope: Array
    back: Scalar

    def value(self, x: Array) -> Array:
        u = self.offset(x)
        return ops.dot(ops.maximum(u, -self.back * u), self.slope)

    def grad(self, x: Array) -> Array:
        return self.slope * ops.if_le(self.optimum, x, 1, -self.back)

    @constant
    def M(self) -> Scalar:
        """the Lipschitz constant"""
        return ops.norm(self.slope) * ops.maximum(1, self.back)


class Peak(Centred):
    """`slope` times the largest distance to the optimum along a coordinate. A subgradient shows one coordinate."""

    slope: Scalar

    def value(self, x: Array) -> Array:
        return self.slope * ops.largest(ops.absolute(self.offset(x)))

    def grad(self, x: Array) -> Array:
        u = x - self.optimum
        sizes, axes = ops.absolute(u), np.eye(u.shape[-1], dtype=int)
        signed = ops.if_le(0, u, self.slope, -self.slope)
        top, gradient = sizes[..., :1], signed * axes[0]
        for i in range(1, len(axes)):
            size = sizes[..., i : i + 1]
            top, gradient = ops.maximum(top, size), ops.if_le(size, top, gradient, signed * axes[i])
        return gradient

    @constant
    def M(self) -> Scalar:
        """the Lipschitz constant"""
        return self.slope


class Ramp:
    """`slope`·|u| + `curvature`·u²/2 in each coordinate, and with `wall` +∞ where u < 0."""

    def __init__(self, slope: Array, curvature: Array, wall: bool) -> None:
        self.slope, self.curvature, self.wall = slope, curvature, wall

    def value(self, u: Array) -> Array:
        values = self.slope * ops.absolute(u) + self.curvature * u * u / 2
        return ops.total(ops.if_le(0, u, values, math.inf) if self.wall else values)

    def prox(self, u: Array, step: Scalar) -> Array:
        moved = ops.maximum(u - step * self.slope, 0)
        if not self.wall:
            moved = moved + ops.minimum(u + step * self.slope, 0)
        return moved / (1 + step * self.curvature)


class Ramps(Centred):
    """A `Ramp` around the optimum, reached through `prox` alone."""

    slope: Array
    curvature: Scalar
    left: str

    @cached_property
    def _ramp(self) -> Ramp:
        return Ramp(self.slope, self.curvature, self.left == "wall")

    def value(self, x: Array) -> Array:
        return self._ramp.value(self.offset(x))

    def grad(self, x: Array) -> Array:
        return 0 * x

    def prox(self, x: Array, step: Scalar) -> Array:
        return self.optimum + self._ramp.prox(x - self.optimum, step)


class Composite(Huber):
    """A Huber function plus a `Ramp` of slope `pull`·`curvature`·theta0. The share `tilt` of that slope is moved to f.

    With a wall and a tilt of 1, the regularizer is an indicator.
    """

    pull: Scalar
    tilt: Scalar
    left: str

    @cached_property
    def _ramp(self) -> Ramp:
        return Ramp(self.pull * self.curvature * self.theta0, 0, self.left == "wall")

    def value(self, x: Array) -> Array:
        return super().value(x) + self._ramp.value(self.offset(x))

    def grad(self, x: Array) -> Array:
        return super().grad(x) + self.tilt * self._ramp.slope

    def prox(self, x: Array, step: Scalar) -> Array:
        return self.optimum + self._ramp.prox(x - self.optimum + step * self.tilt * self._ramp.slope, step)


class EuclideanMirror(Composite):
    """The mirror map is `scale`·‖x‖²/2."""

    scale: Scalar

    def mirror_grad(self, x: Array) -> Array:
        return self.scale * x

    def mirror_step(self, eta: Array, weight: Scalar) -> Array:
        return self.prox(eta / self.scale, weight / self.scale)

    @constant
    def L(self) -> Scalar:
        """the least L with L·h − f convex"""
        return ops.largest(self.curvature) / self.scale

    @constant
    def D(self) -> Scalar:
        """the divergence D_h(x*, x0)"""
        return self.scale * ops.sqnorm(self.theta0) / 2


class BentMirror(Centred):
    """One variable. f has `curvature` up to `knee`·theta0, and is linear from there.

    The mirror map has curvature `scale` up to there. Its slope then grows by `middle` times as much again on the way
    to the last stretch before the start, the share `last` of what is left, and by `rise` times as much along that.
    """

    curvature: Scalar
    scale: Scalar
    knee: Scalar
    last: Scalar
    middle: Scalar
    rise: Scalar

    @cached_property
    def _splines(self) -> tuple[Spline, Spline, Spline]:
        rest, one = 1 - self.knee, 1 + 0 * self.knee
        knots = self.theta0 * np.array([self.knee, 1 - rest * self.last])
        growth = [one, self.middle * self.knee / (rest * (1 - self.last)), self.rise * self.knee / (rest * self.last)]
        mirror = Spline(knots, self.scale * np.array(growth))
        return Spline(knots[:1], self.curvature * np.array([one, 0])), mirror, mirror.conjugate()

    def value(self, x: Array) -> Array:
        return self._splines[0].divergence(self.offset(x))

    def grad(self, x: Array) -> Array:
        return self._splines[0].slope(x - self.optimum)

    def mirror_grad(self, x: Array) -> Array:
        return self._splines[1].slope(x - self.optimum)

    def mirror_step(self, eta: Array, weight: Scalar) -> Array:
        return self.optimum + self._splines[2].slope(eta)

    @constant
    def L(self) -> Scalar:
        """the least L with L·h − f convex"""
        return self.curvature / self.scale

    @constant
    def D(self) -> Scalar:
        """the divergence D_h(x*, x0)"""
        offset = np.atleast_1d(self.theta0)
        return self._splines[1].divergence(0 * offset, offset)

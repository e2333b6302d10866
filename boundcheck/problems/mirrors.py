"""Mirror maps: the functions h whose Bregman divergences give a method its geometry."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from boundcheck import ops
from boundcheck.errors import Inadmissible
from boundcheck.ops import Array, Scalar

_NEAR = 1e-2  # within this relative distance, floats take a divergence from its series


@dataclass_transform(eq_default=False)
@dataclass(eq=False)
class MirrorMap:
    """A Legendre function h. A subclass is a dataclass of its parameters, and defines `value`, `grad` and `inverse`.

    `scale` multiplies h. Write a subclass with `+ - * /` and `boundcheck.ops`, for points with any leading axes.
    """

    _: KW_ONLY
    scale: Scalar = 1
    separable: ClassVar[bool] = False  # h is a sum of one function of each coordinate
    even: ClassVar[bool] = False  # h depends on the sizes of the coordinates alone

    def __init_subclass__(cls) -> None:
        dataclass(eq=False)(cls)

    def __post_init__(self) -> None:
        if not self.scale > 0:
            raise Inadmissible("the scale of a mirror map must be positive")

    def _missing(self, name: str) -> NotImplementedError:
        return NotImplementedError(f"the mirror map {type(self).__name__} defines no `{name}`")

    def value(self, x: Array) -> Array:
        raise self._missing("value")

    def grad(self, x: Array) -> Array:
        raise self._missing("grad")

    def inverse(self, eta: Array) -> Array:
        """The point whose gradient is eta: the gradient of the conjugate."""
        raise self._missing("inverse")

    def hessian(self, x: Array) -> Array:
        raise self._missing("hessian")

    def expression(self, x: Any) -> Any:
        """h of a cvxpy variable."""
        raise self._missing("expression")

    def conjugate(self, eta: Array) -> Array:
        x = self.inverse(eta)
        return ops.dot(eta, x) - self.value(x)

    def divergence(self, x: Array, y: Array) -> Array:
        """D_h(x, y) = h(x) − h(y) − ⟨∇h(y), x − y⟩."""
        return ops.difference(self.value(x), self.value(y) + ops.dot(self.grad(y), x - y))

    def norm(self, x: Array) -> Array:
        """The norm that `strong_convexity` and `smoothness` refer to."""
        return ops.norm(x)

    def dual_norm(self, eta: Array) -> Array:
        return ops.norm(eta)

    @property
    def strong_convexity(self) -> Scalar:
        """A σ with D_h(x, y) ≥ σ/2·‖x − y‖² on the whole domain."""
        return 0 * self.scale

    @property
    def smoothness(self) -> Scalar:
        """An L with D_h(x, y) ≤ L/2·‖x − y‖² on the whole domain; infinite if there is none."""
        return ops.like(math.inf, self.scale)

    def step(self, eta: Array, weight: Scalar, regularizer: Any) -> Array:
        """Override this to give argmin h(x) + weight·g(x) − ⟨eta, x⟩ for regularizers g of your choice."""
        return NotImplemented


def _diagonal(entries: Array) -> Array:
    return entries[..., None] * np.eye(entries.shape[-1], dtype=int)


def _nonzero(x: Array) -> Array:
    return ops.if_le(x, 0, 1, x)


def p_norm(x: Array, p: Scalar) -> Array:
    """‖x‖_p for a finite p ≥ 1, without overflow."""
    sizes = ops.absolute(x)
    if x.shape[-1] == 1 or p == 2:
        return ops.norm(x)
    top = ops.largest(sizes)
    return top * ops.power(ops.total(ops.power(sizes / ops.column(_nonzero(top)), p)), 1 / p)


class Euclidean(MirrorMap):
    """h = scale/2·‖x‖². `scale` has the units MIRROR / VARIABLE²."""

    separable = even = True

    def value(self, x: Array) -> Array:
        return self.scale * ops.sqnorm(x) / 2

    def grad(self, x: Array) -> Array:
        return x * self.scale

    def inverse(self, eta: Array) -> Array:
        return eta / self.scale

    def hessian(self, x: Array) -> Array:
        return _diagonal(0 * x + self.scale)

    def expression(self, x: Any) -> Any:
        import cvxpy

        return ops.approx(self.scale) * cvxpy.sum_squares(x) / 2

    def divergence(self, x: Array, y: Array) -> Array:
        return self.value(x - y)

    @property
    def strong_convexity(self) -> Scalar:
        return self.scale

    @property
    def smoothness(self) -> Scalar:
        return self.scale


class Entropy(MirrorMap):
    """h = scale·Σ x log x on x ≥ 0, with the ℓ1 norm. `scale` has the units MIRROR / VARIABLE.

    It is strongly convex on bounded sets alone: see `geometry.strong_convexity`.
    """

    separable = True

    def value(self, x: Array) -> Array:
        return self.scale * ops.dot(x, ops.log(_nonzero(x)))

    def grad(self, x: Array) -> Array:
        return (ops.log(x) + 1) * self.scale

    def inverse(self, eta: Array) -> Array:
        return ops.exp(eta / self.scale - 1)

    def hessian(self, x: Array) -> Array:
        return _diagonal(self.scale / x)

    def expression(self, x: Any) -> Any:
        import cvxpy

        return -ops.approx(self.scale) * cvxpy.sum(cvxpy.entr(x))

    def conjugate(self, eta: Array) -> Array:
        return self.scale * ops.total(self.inverse(eta))

    def divergence(self, x: Array, y: Array) -> Array:
        terms = x * (ops.log(_nonzero(x)) - ops.log(ops.if_le(x, 0, 1, y))) - x + y
        if ops.is_float(terms):
            near = abs(x - y) < _NEAR * y
            u = near * (x - y) / np.where(near, y, 1)
            terms = np.where(near, y * u * u * np.polyval([(-1) ** k / (k * k - k) for k in range(9, 1, -1)], u), terms)
        return self.scale * ops.total(terms)

    def norm(self, x: Array) -> Array:
        return ops.total(ops.absolute(x))

    def dual_norm(self, eta: Array) -> Array:
        return ops.largest(ops.absolute(eta))


def _power_divergence(y: Array, move: Array, p: float) -> Array:
    """The divergence of |·|^p from y to y + move, in floats."""
    near = abs(move) < _NEAR * abs(y) / p
    u = near * move / np.where(near, y, 1)
    series = 1.0
    for k in range(8, 1, -1):
        series = 1 + series * u * (p - k) / (k + 1)
    direct = abs(y + move) ** p - abs(y) ** p - p * np.sign(y) * abs(y) ** (p - 1) * move
    return np.where(near, abs(y) ** p * p * (p - 1) / 2 * u * u * series, np.maximum(direct, 0))


def _half_square_grad(x: Array, p: Scalar) -> Array:
    if x.shape[-1] == 1 or p == 2:
        return x
    size = ops.column(p_norm(x, p))
    return ops.sign(x) * size * ops.power(ops.absolute(x) / _nonzero(size), p - 1)


class PNorm(MirrorMap):
    """h = scale/2·‖x‖_p² for 1 < p ≤ 2, with the ℓp norm. `scale` has the units MIRROR / VARIABLE²."""

    p: Scalar
    even = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 < self.p <= 2:
            raise Inadmissible("the ℓp mirror map needs 1 < p ≤ 2")

    @property
    def q(self) -> Scalar:
        """The conjugate exponent."""
        return self.p / (self.p - 1)

    def value(self, x: Array) -> Array:
        return self.scale * self.norm(x) ** 2 / 2

    def grad(self, x: Array) -> Array:
        return _half_square_grad(x, self.p) * self.scale

    def inverse(self, eta: Array) -> Array:
        return _half_square_grad(eta, self.q) / self.scale

    def hessian(self, x: Array) -> Array:
        """For p < 2 it exists only where no coordinate is 0."""
        u = x / ops.column(self.norm(x))
        v, p = _half_square_grad(u, self.p), self.p
        outer = v[..., None] * v[..., None, :]
        return (_diagonal(ops.power(ops.absolute(u), p - 2)) * (p - 1) + outer * (2 - p)) * self.scale

    def expression(self, x: Any) -> Any:
        import cvxpy

        return ops.approx(self.scale) * cvxpy.square(cvxpy.pnorm(x, ops.approx(self.p).item())) / 2

    def conjugate(self, eta: Array) -> Array:
        return self.dual_norm(eta) ** 2 / (2 * self.scale)

    def divergence(self, x: Array, y: Array) -> Array:
        if x.shape[-1] == 1 or self.p == 2:
            return self.scale * ops.sqnorm(x - y) / 2
        if not (ops.is_float(x) and ops.is_float(y)):
            return ops.maximum(super().divergence(x, y), 0)
        # h is a convex function of S = Σ|x|^p, so the divergence is that of S plus that of the outer function.
        p, move = self.p, x - y
        inner, total = ops.total(_power_divergence(y, move, p)), ops.total(abs(y) ** p)
        change = np.maximum(inner + p * ops.dot(np.sign(y) * abs(y) ** (p - 1), move), -total)
        return self.scale * (_power_divergence(total, change, 2 / p) / 2 + total ** (2 / p - 1) * inner / p)

    def norm(self, x: Array) -> Array:
        return p_norm(x, self.p)

    def dual_norm(self, eta: Array) -> Array:
        return p_norm(eta, self.q)

    @property
    def strong_convexity(self) -> Scalar:
        return self.scale * (self.p - 1)

    @property
    def smoothness(self) -> Scalar:
        return self.scale if self.p == 2 else ops.like(math.inf, self.p)


class Sparse(MirrorMap):
    """h = scale·(lam·Σ g_ε(x) + ‖x‖²/2) of Lei and Zhou, where g_ε(u) is u²/(2ε) up to |u| = ε, then |u| − ε/2.

    `lam` and `epsilon` have the units VARIABLE, and `scale` MIRROR / VARIABLE².
    """

    lam: Scalar
    epsilon: Scalar
    separable = even = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.lam >= 0 and self.epsilon > 0):
            raise Inadmissible("the sparse mirror map needs lam ≥ 0 and epsilon > 0")

    def _core(self, x: Array) -> Array:
        return ops.clip(x, -self.epsilon, self.epsilon)

    def value(self, x: Array) -> Array:
        return self.divergence(x, 0 * x)

    def grad(self, x: Array) -> Array:
        return (x + self._core(x) * (self.lam / self.epsilon)) * self.scale

    def inverse(self, eta: Array) -> Array:
        v = eta / self.scale
        return ops.clip(v * (self.epsilon / (self.lam + self.epsilon)), v - self.lam, v + self.lam)

    def hessian(self, x: Array) -> Array:
        """At |x| = ε, the larger of its two limits."""
        return _diagonal(ops.if_le(ops.absolute(x), self.epsilon, self.smoothness, self.scale))

    def expression(self, x: Any) -> Any:
        import cvxpy

        scale, lam, epsilon = (ops.approx(each).item() for each in (self.scale, self.lam, self.epsilon))
        return scale * (lam / epsilon * cvxpy.sum(cvxpy.huber(x, epsilon)) + cvxpy.sum_squares(x)) / 2

    def divergence(self, x: Array, y: Array) -> Array:
        core = self._core(x)
        move = core - self._core(y)
        return self.scale * (ops.sqnorm(x - y) / 2 + self.lam / self.epsilon * ops.dot(move, move / 2 + (x - core)))

    @property
    def strong_convexity(self) -> Scalar:
        return self.scale

    @property
    def smoothness(self) -> Scalar:
        return self.scale * (1 + self.lam / self.epsilon)

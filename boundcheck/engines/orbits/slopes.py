"""Slope arithmetic (Krawczyk and Neumaier): a number as c + Σ aᵢδᵢ over a box of offsets δ, with intervals c and aᵢ.

Plain intervals widen at every step of a rotation, even one that contracts. Slopes keep the dependence on δ, so the
image of a box under many steps stays as small as it truly is.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from boundcheck import ops
from boundcheck.numeric.real import ONE, ZERO, Real, Undecided

_DERIVATIVES: dict[str, Callable[[Real], Real]] = {
    "sqrt": lambda x: 1 / (2 * x.sqrt()),
    "exp": Real.exp,
    "expm1": Real.exp,
    "log": lambda x: 1 / x,
    "log1p": lambda x: 1 / (1 + x),
    "sin": Real.cos,
    "cos": lambda x: -x.sin(),
}


def hull(a: Real, b: Real) -> Real:
    return Real.between(a.minimum(b), a.maximum(b))


def _on_numbers(operation: Callable[[Slope, Slope], Any], swap: bool = False) -> Callable[[Slope, Any], Any]:
    def method(self: Slope, other: Any) -> Any:
        if hasattr(other, "__len__"):  # an array applies the operation to each entry
            return NotImplemented
        return operation(self.like(other), self) if swap else operation(self, self.like(other))

    return method


def _unary(name: str) -> Callable[[Slope], Slope]:
    return lambda x: x.through(getattr(Real, name), _DERIVATIVES[name])


def _add(a: Slope, b: Slope) -> Slope:
    return Slope(a.centre + b.centre, [x + y for x, y in zip(a.slopes, b.slopes, strict=True)], a.box)


def _multiply(a: Slope, b: Slope) -> Slope:
    """ab − c_a·c_b = (a − c_a)·b + c_a·(b − c_b)"""
    slopes = [x * b.range + a.centre * y for x, y in zip(a.slopes, b.slopes, strict=True)]
    return Slope(a.centre * b.centre, slopes, a.box)


def _power(a: Slope, b: Slope) -> Slope:
    if any(slope.q != 0 for slope in b.slopes):
        return _multiply(a.log(), b).exp()
    return a.through(lambda x: x**b.centre, lambda x: b.centre * x ** (b.centre - 1))


def _either(a: Slope, b: Slope, centre: Real) -> Slope:
    return Slope(centre, [hull(x, y) for x, y in zip(a.slopes, b.slopes, strict=True)], a.box)


class Slope:
    """A number that depends on the offsets δ in a box: it lies in centre + Σ slopes[i]·δᵢ for each of them."""

    __slots__ = ("_range", "box", "centre", "slopes")

    def __init__(self, centre: Real, slopes: Sequence[Real], box: Sequence[Real]) -> None:
        self.centre, self.slopes, self.box = centre, slopes, box
        self._range: Real | None = None

    @staticmethod
    def around(centres: Sequence[Real], radii: Sequence[Real]) -> list[Slope]:
        """The coordinates of a box."""
        free = [i for i, radius in enumerate(radii) if radius.q != 0]
        box = [Real.between(-radii[i], radii[i]) for i in free]
        return [Slope(centre, [ONE if i == j else ZERO for j in free], box) for i, centre in enumerate(centres)]

    def like(self, value: Any) -> Slope:
        return value if isinstance(value, Slope) else Slope(Real(value), [ZERO] * len(self.box), self.box)

    @property
    def range(self) -> Real:
        if self._range is None:
            self._range = sum((a * offset for a, offset in zip(self.slopes, self.box, strict=True)), self.centre)
        return self._range

    def through(self, function: Callable[[Real], Real], derivative: Callable[[Real], Real]) -> Slope:
        """By the mean value theorem."""
        factor = ZERO if all(slope.q == 0 for slope in self.slopes) else derivative(self.range)
        return Slope(function(self.centre), [slope * factor for slope in self.slopes], self.box)

    def if_le(self, other: Slope, then: Slope, otherwise: Slope) -> Slope:
        try:
            return then if self <= other else otherwise
        except Undecided:
            return _either(then, otherwise, hull(then.centre, otherwise.centre))

    def maximum(self, other: Slope) -> Slope:
        """Across the kink it moves by no more than one argument does, and by no less than the other."""
        try:
            return other if self <= other else self
        except Undecided:
            return _either(self, other, self.centre.maximum(other.centre))

    def minimum(self, other: Slope) -> Slope:
        return -(-self).maximum(-other)

    def __neg__(self) -> Slope:
        return Slope(-self.centre, [-slope for slope in self.slopes], self.box)

    def __abs__(self) -> Slope:
        return self.maximum(-self)

    def __bool__(self) -> bool:
        return bool(self.range)

    @staticmethod
    def elementwise(name: str, *arguments: Any) -> Any:
        """The functions of `boundcheck.ops`."""
        model = next(each for each in arguments if isinstance(each, Slope))
        first, *others = map(model.like, arguments)
        if method := getattr(first, {"power": "__pow__", "absolute": "__abs__"}.get(name, name), None):
            return method(*others)
        return model.like(getattr(ops, name)(*(each.range for each in (first, *others))))

    __add__ = __radd__ = _on_numbers(_add)
    __mul__ = __rmul__ = _on_numbers(_multiply)
    __sub__, __rsub__ = (_on_numbers(lambda a, b: a + -b, swap) for swap in (False, True))
    __truediv__, __rtruediv__ = (_on_numbers(lambda a, b: a * _power(b, b.like(-1)), swap) for swap in (False, True))
    __pow__, __rpow__ = (_on_numbers(_power, swap) for swap in (False, True))
    __le__, __ge__ = (_on_numbers(lambda a, b: (a - b).range <= 0, swap) for swap in (False, True))
    __lt__, __gt__ = (_on_numbers(lambda a, b: (a - b).range < 0, swap) for swap in (False, True))
    __eq__ = _on_numbers(lambda a, b: (a - b).range == 0)  # type: ignore[assignment]
    __hash__ = object.__hash__
    sqrt, exp, expm1, log, log1p, sin, cos = map(_unary, _DERIVATIVES)

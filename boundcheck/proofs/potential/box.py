"""Some of the values that a statement assumes, as the image of a box; and the moves that cut a box into others."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

import sympy

from boundcheck.errors import Unsupported
from boundcheck.proofs.potential.algebra import coefficients, degrees_of, line, odd_factors
from boundcheck.proofs.ratios import Field, Ratio
from boundcheck.proofs.tracing import Given

TIME, HORIZON = "k", "j"  # the steps since the potential's start, and how far the horizon is past its least value
SHARE, RAY = "share", "ray"
_ROOT_GRID = 3  # an irrational end of a square root's range moves outwards to a multiple of 1/3


@dataclass(frozen=True)
class Box:
    """A product of intervals [0, 1] and [0, ∞), with each of the statement's symbols as a rational function on it."""

    field: Field
    values: Mapping[str, Ratio]  # of the statement's symbols
    kinds: Mapping[str, str]  # of the variables that range
    meanings: Mapping[str, Any]  # each variable as a formula in the symbols
    positive: frozenset[str] = frozenset()  # the rays that only set a scale, and are never 0
    least: int = 0  # horizon
    label: str = "all"
    limits: tuple[str, ...] = ()  # in words, what the moves so far have cut off

    @property
    def shares(self) -> set[int]:
        return {self.field.names.index(name) for name, kind in self.kinds.items() if kind == SHARE}

    @cached_property
    def key(self) -> str:
        """Equal for boxes that are the same."""
        return repr((self.values, self.kinds, sorted(self.positive), self.least, self.label))

    def scope(self, problem: Any = None, **more: Any) -> Given:
        """A constant is a plain number there, so that a method can count with it."""
        return Given({name: x if x.q is None else x.q for name, x in {**self.values, **more}.items()}, problem)

    def sign(self, polynomial: Any) -> int:
        """1 or −1 if its coefficients show that sign all over the box, and else 0."""
        signs = {weight > 0 for weight in coefficients(polynomial, self.shares, degrees_of(polynomial)).values()}
        return 0 if len(signs) != 1 else 1 if signs.pop() else -1

    def sign_of(self, value: Ratio) -> int:
        return self.field.sign(value.sides()[0], guard=False) if all(map(self.sign, odd_factors(value))) else 0

    def is_negative(self, value: Ratio) -> bool:
        """Inside the box. It may be 0 on faces."""
        return bool(self.sign(value.top)) and self.sign_of(value) < 0

    def zeros(self, polynomial: Any) -> Iterator[dict[str, int]]:
        """The largest faces on which a polynomial of one sign vanishes."""
        used = [name for name, degree in zip(self.field.names, degrees_of(polynomial), strict=True) if degree]
        used = [name for name in used if name not in self.positive]
        found: list[dict[str, int]] = []
        for ends in product(*((None, 0, 1) if self.kinds[name] == SHARE else (None, 0) for name in used)):
            held = {name: end for name, end in zip(used, ends, strict=True) if end is not None}
            known = any(other.items() <= held.items() for other in found)
            if not known and polynomial.subs({self.field.names.index(n): end for n, end in held.items()}).is_zero():
                found.append(held)
                yield held

    def vanishes(self, polynomial: Any) -> bool:
        return next(self.zeros(polynomial), None) is not None

    def formula(self, value: Ratio, meanings: Mapping[str, Any] | None = None) -> Any:
        """A rational function in the statement's own symbols."""
        images = [{**self.meanings, **(meanings or {})}.get(name, sympy.S.One) for name in self.field.names]

        def written(polynomial: Any) -> Any:
            terms = polynomial.terms()
            return sympy.expand(
                sum(sympy.Rational(str(w)) * math.prod(map(pow, images, map(int, p))) for p, w in terms)
            )

        def spelled(polynomial: Any) -> Any:
            """Each factor is written as it is positive."""
            constant, factors = polynomial.factor()
            signed = [(factor, self.field.sign(factor, guard=False) or 1, int(k)) for factor, k in factors]
            constant = sympy.Rational(str(constant)) * math.prod(sign**k for _, sign, k in signed)
            return sympy.Mul(constant, *(written(factor * sign) ** k for factor, sign, k in signed))

        return spelled(value.top) / spelled(value.bottom)

    def _changed(self, name: str, value: Ratio, kind: str | None, meaning: Any, tag: str, limit: str = "") -> Box:
        """With `value` in place of a variable. A symbol that this makes infinite is left out."""
        values = {}
        for key, old in self.values.items():
            if (new := old.substituted(name, value)) is not None:
                values[key] = new
        kinds = {key: kind if key == name else old for key, old in self.kinds.items() if key != name or kind}
        meanings, limits = {**self.meanings, name: meaning}, (*self.limits, limit) if limit else self.limits
        label = tag if self.label == "all" else f"{self.label}, {tag}"
        return replace(self, values=values, kinds=kinds, meanings=meanings, label=label, limits=limits)  # type: ignore[arg-type]

    def _words(self, name: str, relation: str, value: Ratio) -> str:
        weight, meaning = sympy.factor(self.meanings[name]).as_coeff_Mul()
        return f"{sympy.sign(weight) * meaning} {relation} {sympy.factor(self.formula(value) / abs(weight))}"

    def fixed(self, values: Mapping[str, Any]) -> Box:
        box = self
        for name, value in values.items():
            number = self.field.number(value)
            box = box._changed(name, number, None, 1, f"{name} = {value}", box._words(name, "=", number))
        return box

    def halves(self, name: str, at: Ratio) -> list[Box]:
        """Wherever `at` is finite, they cover the box, even if it lies outside the variable's range."""
        x, meaning, kind = self.field.variable(name), self.meanings[name], self.kinds[name]
        width = 1 - at if kind == SHARE else self.field.number(1)
        start, span = self.formula(at), self.formula(width)
        box = replace(self, positive=self.positive - {name})
        return [
            box._changed(name, at * x, SHARE, meaning / start, f"{name} low", self._words(name, "≤", at)),
            box._changed(
                name, at + width * x, kind, (meaning - start) / span, f"{name} high", self._words(name, "≥", at)
            ),
        ]

    def peeled(self, horizon: str) -> list[Box]:
        """The least horizon, and all later ones."""
        j = self.field.variable(HORIZON)
        if repr(self.values[horizon]) != repr(j + self.least):
            raise Unsupported("its first horizons would need proofs of their own, and have irrational coefficients")
        meaning, least = self.meanings[HORIZON], self.least
        first = self._changed(HORIZON, self.field.number(0), None, 1, "first", f"{horizon} = {least}")
        later = self._changed(HORIZON, j + 1, RAY, meaning - 1, "later", f"{horizon} > {least}")
        return [first, replace(later, least=least + 1)]

    def rooted(self, radicand: Ratio) -> Box:
        """A box on which a factor a + b·x of the radicand is a square s², with s in place of x."""
        constant, factors = (radicand.top * radicand.bottom).factor()
        odd = [Ratio(self.field, factor, self.field.one) for factor, power in factors if power % 2]
        single = [(name, factor) for factor in odd for name in factor.variables if factor.variables == {name}]
        for name, factor in sorted(single, key=lambda pair: pair[0] not in self.positive):
            if name != TIME and self.sign(factor.top) and line(self.field, factor.top, name):
                last = abs(Fraction(str(constant))) if len(odd) == 1 else 1
                return self._squared(name, factor * (self.sign(factor.top) * last))
        raise Unsupported("it has a square root that no change of its parameters makes rational")

    def _squared(self, name: str, square: Ratio) -> Box:
        a, b = (Fraction(str(part.q)) for part in line(self.field, square.top / square.bottom, name) or ())
        x, kind = self.field.variable(name), self.kinds[name]
        low = _root(min(a, a + b) if kind == SHARE else a, math.floor)
        width = _root(max(a, a + b), math.ceil) - low if kind == SHARE else Fraction(1)
        meaning = (sympy.sqrt(sympy.factor(self.formula(square))) - sympy.Rational(low)) / sympy.Rational(width)
        return self._changed(name, ((x * width + low) ** 2 - a) / b, kind, meaning, f"root {name}")


def _root(square: Fraction, rounding: Any) -> Fraction:
    root = Fraction(math.isqrt(square.numerator), math.isqrt(square.denominator))
    if root**2 == square:
        return root
    below = math.isqrt(math.floor(square * _ROOT_GRID**2))
    return Fraction(below + (rounding is math.ceil), _ROOT_GRID)

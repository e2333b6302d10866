"""Decide identities with sympy, and find a point at which a false one fails."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

import sympy

from boundcheck.errors import BadStatement
from boundcheck.numeric.real import Real
from boundcheck.statements.claims import Symbolic
from boundcheck.statements.formula import compiled


def identities(claim: Symbolic) -> dict[str, tuple[Any, Any]]:
    """The claim's pairs, with each matrix taken entry by entry and each truth value as 0 or 1."""
    found: dict[str, tuple[Any, Any]] = {}
    for name, pair in claim.derive().items():
        sides = [
            sympy.Integer(bool(s)) if isinstance(s, bool | type(sympy.true) | type(sympy.false)) else s for s in pair
        ]
        derived, claimed = (sympy.sympify(side, strict=True) for side in sides)
        if isinstance(derived, sympy.MatrixBase):
            entries = zip(derived, claimed, strict=True)
            found |= {f"{name}, entry {i + 1}": entry for i, entry in enumerate(entries)}
        else:
            found[name] = derived, claimed
    if not found:
        raise BadStatement("its symbolic claim derives no identity")
    return found


def vanishes(derived: Any, claimed: Any) -> bool:
    if derived == claimed:
        return derived is not sympy.nan
    residual = derived - claimed
    if residual.free_symbols and residual.is_rational_function() and not residual.has(sympy.Float, sympy.oo):
        with suppress(ValueError, sympy.CoercionFailed):  # arithmetic in the field of fractions is far quicker
            return bool(sympy.field(sorted(residual.free_symbols, key=str), sympy.QQ)[0].from_expr(residual) == 0)
    return bool(sympy.simplify(residual) == 0)


def fits(symbol: Any, value: Fraction) -> bool:
    """Whether a value meets the symbol's own assumptions, such as positive or integer."""
    number = sympy.Rational(value.numerator, value.denominator)
    wanted = {
        key: flag
        for key, flag in symbol.assumptions0.items()
        if key in ("positive", "nonnegative", "negative", "integer", "nonzero")
    }
    return all(getattr(number, f"is_{key}") for key, flag in wanted.items() if flag)


def sides_at(derived: Any, claimed: Any, point: Mapping[str, Fraction]) -> tuple[Real, Real] | None:
    """Both sides at a point, if they are defined there and surely differ."""
    scope = {name: Real(value) for name, value in point.items()}
    try:
        a, b = (compiled(side, True)(scope) for side in (derived, claimed))
    except (ArithmeticError, ValueError, BadStatement):
        return None
    defined = all(value.is_finite or side.is_infinite for value, side in ((a, derived), (b, claimed)))
    return (a, b) if defined and (a.surely_below(b) or b.surely_below(a)) else None


def points(derived: Any, claimed: Any) -> Iterator[dict[str, Fraction]]:
    """Small fractions first."""
    symbols = sorted(derived.free_symbols | claimed.free_symbols, key=str)
    generator = random.Random(0)
    for size in [1] + [2] * 5 + [3] * 5 + [9] * 10 if symbols else [1]:
        options = [Fraction(top, bottom) for top in range(-size, size + 1) for bottom in range(1, size + 1)]
        point = {}
        for symbol in symbols:
            allowed = [value for value in options if fits(symbol, value)]
            point[symbol.name] = generator.choice([v for v in allowed if v > 0 or size > 3] or allowed)
        yield point

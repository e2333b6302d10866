"""A formula in a case's numbers, short enough to read."""

from __future__ import annotations

from typing import Any

import sympy

from boundcheck.errors import Unsupported
from boundcheck.results.result import Formula

LONGEST = 400  # characters of a formula that can still be read
_DIGITS = 6  # of a number that is no short fraction
_LONGEST_FRACTION = 13  # characters


def coordinates(size: int, letter: str = "x") -> list[Any]:
    return [sympy.Symbol(letter if size == 1 else f"{letter}_{index + 1}", real=True) for index in range(size)]


def shortened(value: Any) -> Any:
    """With its long numbers rounded."""
    long = [n for n in value.atoms(sympy.Number) if n.is_finite and (n.is_Float or len(str(n)) > _LONGEST_FRACTION)]
    with sympy.evaluate(False):
        return value.xreplace({number: sympy.Float(number, _DIGITS) for number in long})


def written(tex: str, text: str, value: Any) -> Formula:
    """`name = value`, or `name ≈ value` where long numbers are rounded."""
    value = shortened(value)
    shown = sympy.sstr(value, full_prec=False)
    if len(shown) > LONGEST:
        raise Unsupported("the formula is too long to read")
    signs = (r"\approx", "≈") if value.has(sympy.Float) else ("=", "=")
    return Formula(text, f"{tex} {signs[0]} {sympy.latex(value)}", f"{text} {signs[1]} {shown}")

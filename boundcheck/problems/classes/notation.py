"""The notation in which a class states an inequality, as in `f_i >= f_j + dot(g_j, x_i - x_j)`.

x_i is a point, f_i the value there, g_i a gradient or subgradient, and F_i an operator's value. A constant is a sympy
symbol, such as those of `boundcheck.symbols`. Terms stay in the order in which they are typed.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import sympy

from boundcheck.errors import BadStatement
from boundcheck.problems.classes.constants import GRADIENT, OBJECTIVE, VARIABLE
from boundcheck.statements.quantities import Units


class Name(NamedTuple):
    """One vector or one function value. Its subscript is "i" or "j" at a point, and "star" at the optimum."""

    letter: str
    subscript: str
    units: Units

    def __str__(self) -> str:
        letter = _greek(self.letter)
        return {"": letter, "star": f"{letter}*"}.get(self.subscript, f"{letter}_{self.subscript}")


def _greek(word: str) -> str:
    """μ for "mu" and Δ for "Delta". Any other word stays."""
    try:
        return unicodedata.lookup(f"GREEK {'CAPITAL' if word[0].isupper() else 'SMALL'} LETTER {word.upper()}")
    except KeyError:
        return word


def _coefficient(value: Any) -> sympy.Expr:
    if isinstance(value, Vector | Number):
        raise BadStatement("an inequality is linear in values and inner products; multiply vectors with dot or sqnorm")
    formula = sympy.sympify(value, strict=True)
    if formula.has(sympy.Float) or not formula.is_rational_function():
        raise BadStatement(f"the coefficient {value} of an inequality must be a ratio of polynomials, with no floats")
    return formula


def _formula_text(formula: sympy.Expr) -> str:
    text = re.sub(r"[A-Za-z]+", lambda word: _greek(word[0]), str(formula))
    text = re.sub(r"\*\*2\b", "²", text).replace("**", "^").replace(" - ", " − ")
    return re.sub(r"(?<=\d)\*", "", text).replace("*", "·")


def _sum_text(terms: Iterable[tuple[sympy.Expr, str]]) -> str:
    """A weighted sum of these texts. An empty text stands for the number 1."""
    text = ""
    for weight, factor in terms:
        negative = weight.could_extract_minus_sign()
        top, bottom = sympy.fraction(-weight if negative else weight)
        over = f"({_formula_text(top)})" if top.is_Add else _formula_text(top)
        under = _formula_text(bottom) if bottom.is_Atom else f"({_formula_text(bottom)})"
        term = factor if factor and top == 1 else over + "·" * factor[:1].isalpha() + factor
        if text:
            text += " − " if negative else " + "
        elif negative:
            text = "−"
        text += term if bottom == 1 else f"{term}/{under}"
    return text or "0"


class _Linear:
    """The rest of the arithmetic of something that can be added and scaled."""

    def __add__(self, other: Any) -> Any:
        raise NotImplementedError

    def __mul__(self, factor: Any) -> Any:
        raise NotImplementedError

    def __rmul__(self, factor: Any) -> Any:
        return self * factor

    def __truediv__(self, divisor: Any) -> Any:
        return self * (1 / _coefficient(divisor))

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other


@dataclass(frozen=True)
class Vector(_Linear):
    """A weighted sum of named vectors."""

    weights: tuple[tuple[sympy.Expr, Name], ...]

    def __add__(self, other: Any) -> Vector:
        if not isinstance(other, Vector):
            raise BadStatement(f"an inequality adds the vector {self} to something that is no vector")
        return Vector(self.weights + other.weights)

    def __mul__(self, factor: Any) -> Vector:
        return Vector(tuple((weight * _coefficient(factor), name) for weight, name in self.weights))

    def __str__(self) -> str:
        return _sum_text((weight, str(name)) for weight, name in self.weights)


@dataclass(frozen=True)
class Term:
    """`coefficient` times a function's `value`, or the inner product of two `vectors`, or with neither the number 1."""

    coefficient: sympy.Expr
    value: Name | None = None
    vectors: tuple[Vector, ...] = ()
    expected: bool = False  # whether only its expectation is meant

    @property
    def factor(self) -> str:
        """All but the coefficient, as text."""
        if not self.vectors:
            return str(self.value or "")
        left, right = self.vectors
        return "E" * self.expected + (f"‖{left}‖²" if left == right else f"⟨{left}, {right}⟩")


@dataclass(frozen=True, eq=False)
class Number(_Linear):
    """A sum of terms. Comparing two with `<=`, `>=` or `==` gives a `Relation`."""

    terms: tuple[Term, ...]

    @staticmethod
    def of(value: Any) -> Number:
        if isinstance(value, Number):
            return value
        if isinstance(value, Vector):
            raise BadStatement(f"an inequality has the vector {value} in place of a number; use dot or sqnorm")
        constant = _coefficient(value)
        return Number(() if constant == 0 else (Term(constant),))

    def __add__(self, other: Any) -> Number:
        return Number(self.terms + Number.of(other).terms)

    def __radd__(self, other: Any) -> Number:
        return Number.of(other) + self

    def __rsub__(self, other: Any) -> Number:
        return Number.of(other) + -self

    def __mul__(self, factor: Any) -> Number:
        return Number(tuple(replace(term, coefficient=term.coefficient * _coefficient(factor)) for term in self.terms))

    def __le__(self, other: Any) -> Relation:
        return Relation(self - Number.of(other))

    def __ge__(self, other: Any) -> Relation:
        return Relation(Number.of(other) - self)

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        return Relation(self - Number.of(other), equation=True)

    def __str__(self) -> str:
        return _sum_text((term.coefficient, term.factor) for term in self.terms)


@dataclass(frozen=True, eq=False)
class Relation:
    """It says that `excess` is at most 0, or if it is an `equation` that it is 0."""

    excess: Number
    equation: bool = False

    def __bool__(self) -> bool:
        raise BadStatement("an inequality is one comparison; declare each half of a chain by itself")

    def __str__(self) -> str:
        return f"{self.excess} {'=' if self.equation else '≤'} 0"


def vector(letter: str, units: Units, subscript: str = "") -> Vector:
    """A name for a vector, such as what an oracle is asked or what it answers. The letter x is kept for points."""
    return Vector(((sympy.S.One, Name(letter, subscript, units)),))


def value(letter: str, subscript: str = "", units: Units = OBJECTIVE) -> Number:
    """A name for the value of a function."""
    return Number((Term(sympy.S.One, Name(letter, subscript, units)),))


def dot(left: Vector, right: Vector) -> Number:
    if not (isinstance(left, Vector) and isinstance(right, Vector)):
        raise BadStatement("dot and sqnorm take vectors, such as x_i - x_j or g_i")
    return Number((Term(sympy.S.One, vectors=(left, right)),))


def sqnorm(vector: Vector) -> Number:
    return dot(vector, vector)


def E(number: Number) -> Number:
    """The expectation over the draws. In a proof in expectation, every inner product is one already."""
    return Number(tuple(replace(term, expected=True) for term in number.terms))


L, mu, M, R, D = sympy.symbols("L mu M R D")  # a constant is known by its name alone
x_i, x_j, x_star = (vector("x", VARIABLE, subscript) for subscript in ("i", "j", "star"))
f_i, f_j, f_star = (value("f", subscript) for subscript in ("i", "j", "star"))
g_i, g_j = (vector("g", GRADIENT, subscript) for subscript in "ij")
F_i, F_j = (vector("F", GRADIENT, subscript) for subscript in "ij")

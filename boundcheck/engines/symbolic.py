"""Decide identities with sympy, and find a point at which a false one fails.

A symbol ranges over what its own assumptions and the statement's allow, and one that does not commute over matrices.
"""

from __future__ import annotations

import operator
import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from numbers import Number
from typing import Any

import numpy as np
import sympy

from boundcheck import ops
from boundcheck.engines import sums
from boundcheck.engines.plan import Plan, names
from boundcheck.errors import BadInput, BadStatement
from boundcheck.meaning.signs import signed_parameters
from boundcheck.numeric import floats
from boundcheck.numeric.real import Real
from boundcheck.statements.conditions import relations
from boundcheck.statements.formula import compiled, poles
from boundcheck.statements.quantities import Quantity, Reading

Point = Mapping[str, Any]  # Fractions, and square arrays of them
_SIZES = [1] + [2] * 5 + [3] * 5 + [9] * 10  # of the numerators and denominators at each point tried
_ASSUMED_SIZES = [9] * 40 + [100] * 40 + [10_000] * 40  # more points, where assumptions reject some
_TRIES = 30  # to draw a value that meets a symbol's own assumptions
_BACKWARDS = 3  # how far below its first index a sum is made to end
_UNDEFINED = (ArithmeticError, ValueError, TypeError, BadInput)  # at a point, or too long a sum there


def _is_matrix(symbol: Any) -> bool:
    return not symbol.is_commutative


def _entries(formula: Any, scope: dict[str, Any], size: int) -> np.ndarray:
    """A formula's value as a matrix of `Real`s, with a number as that multiple of the identity."""
    if not any(map(_is_matrix, formula.free_symbols)) and not formula.is_Matrix:
        return ops.exact(np.eye(size, dtype=int)) * compiled(formula, True)(scope)  # type: ignore[no-any-return]
    if formula.is_symbol:
        return scope[formula.name]  # type: ignore[no-any-return]
    if isinstance(formula, sympy.Identity | sympy.ZeroMatrix):
        return ops.exact(np.eye(size, dtype=int) * isinstance(formula, sympy.Identity))  # type: ignore[no-any-return]
    if isinstance(formula, sympy.Transpose | sympy.transpose):
        return _entries(formula.args[0], scope, size).T
    if isinstance(formula, sympy.Add | sympy.Mul):
        join = operator.add if isinstance(formula, sympy.Add) else operator.matmul
        return reduce(join, (_entries(part, scope, size) for part in formula.args))
    if isinstance(formula, sympy.Pow | sympy.MatPow):
        base, one = _entries(formula.base, scope, size), ops.exact(np.eye(size, dtype=int))
        power = operator.index(compiled(formula.exp, True)(scope))
        return reduce(operator.matmul, [base if power > 0 else ops.solve(base, one)] * abs(power), one)
    raise BadStatement(f"{formula} cannot be evaluated on matrices")


@dataclass
class Identity:
    """The equation derived = claimed, for all values that the assumptions admit.

    `vanishes` proves it by sympy, unless an `obstacle` makes that unsound. `points` and `sides_at` refute it.
    """

    derived: Any
    claimed: Any
    conditions: list[Any]  # the statement's assumptions

    @cached_property
    def symbols(self) -> list[Any]:
        found = set().union(*(part.free_symbols for part in (self.derived, self.claimed, *self.conditions)))
        return sorted(found, key=str)

    @cached_property
    def nonnegative(self) -> list[Any]:
        """Those that are kept at or above 0 by default."""
        own = [s for s in self.symbols if isinstance(s, Quantity)]
        numbers = tuple(s for s in self.symbols if not _is_matrix(s))
        conditions = tuple(each for each in self.conditions if each.free_symbols <= set(numbers))
        signed = signed_parameters(conditions, numbers, None, frozenset(s.name for s in numbers if s not in own))
        return [s for s in own if s.name not in signed]

    @cached_property
    def rounded(self) -> float | None:
        """A float in it that is no short decimal or fraction."""
        found = sorted(map(float, self.derived.atoms(sympy.Float) | self.claimed.atoms(sympy.Float)))
        return next((value for value in found if floats.plain(value) is None), None)

    @cached_property
    def _both(self) -> Any:
        return sympy.Tuple(self.derived, self.claimed)

    @cached_property
    def obstacle(self) -> str | None:
        """Why it would prove nothing if sympy found the sides equal, or None."""
        if any(not part.args[0].is_commutative for part in self._both.atoms(sympy.Abs, sympy.sign)):
            return "takes the absolute value of a matrix, which sympy treats as that of a number"
        if self.conditions and (points := list(self.points())) and all(map(self._has_pole, points)):
            return "divides by zero at every admissible point that was tried"
        if self.derived != self.claimed and not self._holds_where_sums_are_empty():
            return "has a sum that may end below its start, where sympy does not take it to be empty; assume its range"
        return None

    def _has_pole(self, point: Point) -> bool:
        with suppress(*_UNDEFINED):
            return not self._sides(point)
        return False

    def _holds_where_sums_are_empty(self) -> bool:
        required = list(relations(self.conditions))
        own = [s for s in self.symbols if not _is_matrix(s) and s.is_nonnegative]
        positive = [sympy.Gt(s, 0, evaluate=False) for s in own if s.is_positive]
        least = sums.least_values([*self.nonnegative, *own], [*required, *positive])
        if (exceptions := sums.exceptions(self._both, least, required)) is None:
            return False
        for values in exceptions:
            conditions = [each.xreplace(values) for each in self.conditions]
            derived, claimed = sums.emptied(self._both.xreplace(values))
            special = Identity(derived, claimed, [each for each in conditions if each is not sympy.true])
            undefined = special._both.has(sympy.nan, sympy.zoo)
            if sympy.false not in conditions and not undefined and (special.obstacle or not special.vanishes(True)):
                return False
        return True

    def vanishes(self, nonnegative: bool = False) -> bool:
        """Whether the sides are equal everywhere, or everywhere that the default range of each symbol reaches."""
        exact = {
            f: floats.plain(float(f)) or float(f) for s in (self.derived, self.claimed) for f in s.atoms(sympy.Float)
        }
        changes = {f: sympy.Rational(value) for f, value in exact.items()}
        if nonnegative:
            for symbol in self.nonnegative:
                changes[symbol] = sympy.Dummy(symbol.name, **{**symbol.assumptions0, "nonnegative": True})
        derived, claimed = (side.xreplace(changes) for side in (self.derived, self.claimed))
        if derived == claimed:
            return not derived.has(sympy.nan, sympy.zoo)
        residual = derived - claimed
        if residual.is_Matrix:
            return bool(residual.expand().doit().is_ZeroMatrix)
        if not residual.is_commutative:  # each word in the matrices must cancel by itself
            words: dict[Any, Any] = {}
            for term in sympy.Add.make_args(sympy.expand(residual)):
                factors, word = term.args_cnc()
                words[tuple(word)] = words.get(tuple(word), 0) + sympy.Mul(*factors)
            return all(sympy.simplify(weight) == 0 for weight in words.values())
        if residual.free_symbols and residual.is_rational_function() and not residual.has(sympy.oo):
            with suppress(ValueError, sympy.CoercionFailed):  # arithmetic in the field of fractions is far quicker
                return bool(sympy.field(sorted(residual.free_symbols, key=str), sympy.QQ)[0].from_expr(residual) == 0)
        return bool(sympy.simplify(residual) == 0)

    def _order(self, symbol: Any) -> int:
        """The number of rows of the matrices that are tried for a symbol."""
        shape = getattr(symbol, "shape", ())
        return int(shape[0]) if shape and shape[0].is_Integer else 2

    def _fits(self, symbol: Any, value: Any) -> bool:
        if _is_matrix(symbol):
            shape = getattr(symbol, "shape", (0, 0))
            if np.shape(value) != (self._order(symbol),) * 2 or shape[0] != shape[1]:
                return False
            return not getattr(symbol, "is_hermitian", False) or bool(np.all(value == value.T))
        number = sympy.Rational(value.numerator, value.denominator)
        own = all(getattr(number, f"is_{key}") == flag for key, flag in symbol.assumptions0.items())
        return own and (value >= 0 or symbol not in self.nonnegative)

    def admits(self, point: Point) -> bool:
        if set(point) != {s.name for s in self.symbols} or not all(self._fits(s, point[s.name]) for s in self.symbols):
            return False
        with suppress(*_UNDEFINED):
            return all(compiled(each, True)({k: ops.exact(v) for k, v in point.items()}) for each in self.conditions)
        return False

    def _sides(self, point: Point) -> list[tuple[Real, Real]]:
        scope = {name: ops.exact(value) for name, value in point.items()}
        size = max((len(value) for value in point.values() if np.ndim(value)), default=1)
        with poles() as found:
            if size == 1 and not any(map(np.ndim, point.values())):
                pairs = [(compiled(self.derived, True)(scope), compiled(self.claimed, True)(scope))]
            else:
                a, b = (_entries(side, scope, size) for side in (self.derived, self.claimed))
                pairs = list(zip(a.flat, b.flat, strict=True))
        return [] if found.met else pairs

    def sides_at(self, point: Point) -> tuple[Real, Real] | None:
        """Both sides at a point, or one entry of each, if they are defined there and differ by more than rounding."""
        with suppress(*_UNDEFINED):
            readings = [self._sides(point)]
            if self.rounded is not None:
                for nudge in (1, -1):
                    with floats.reading(nudge):
                        readings.append(self._sides(point))
            for (a, b), *nudged in zip(*readings, strict=True):
                moved = sum((abs(c - d - a + b) for c, d in nudged), Real(0))
                defined = all(v.is_finite or s.is_infinite for v, s in ((a, self.derived), (b, self.claimed)))
                if defined and ((a + moved).surely_below(b) or (b + moved).surely_below(a)):
                    return a, b
        return None

    def points(self) -> Iterator[dict[str, Any]]:
        """Admissible points at which to compare the sides, with small fractions first."""
        generator = random.Random(0)
        for size in [*_SIZES, *(_ASSUMED_SIZES if self.conditions else ())] if self.symbols else [1]:
            point = {symbol.name: self._draw(symbol, size, generator) for symbol in self.symbols}
            if all(value is not None for value in point.values()) and self.admits(point):
                yield point
                yield from filter(self.admits, self._emptying(point))

    def _emptying(self, point: Point) -> Iterator[dict[str, Any]]:
        """Points at which a sum runs backwards. It is then empty, where sympy's closed form counts terms negatively."""
        for length in (high - low for _, low, high in sums.limits(self._both)):
            values = {s: sympy.Rational(point[s.name]) for s in self.symbols if s in length.free_symbols}
            for unknown in values:
                line = length.xreplace({s: value for s, value in values.items() if s != unknown})
                offset, term = line.as_independent(unknown, as_Add=True)
                if (slope := term / unknown).is_Rational and slope and offset.is_Rational:
                    yield {**point, unknown.name: Fraction(int((-_BACKWARDS - offset) / slope))}

    def _draw(self, symbol: Any, size: int, generator: random.Random) -> Any:
        if _is_matrix(symbol):
            order = self._order(symbol)
            upper = np.array([[Fraction(generator.randint(0, size)) for _ in range(order)] for _ in range(order)])
            return upper + upper.T if getattr(symbol, "is_hermitian", False) else upper
        for _ in range(_TRIES):
            value = Fraction(
                generator.randint(1 if size <= 3 else -size, size), generator.choice([1, generator.randint(1, size)])
            )
            if self._fits(symbol, value):
                return value
        return None


def _require_sides(name: str, pair: Any, truths: Any) -> None:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise BadStatement(f"the identity {name} must be a pair (derived, claimed)")
    for side in pair:
        if not isinstance(side, truths | Number | sympy.Expr | sympy.MatrixBase):
            raise BadStatement(
                f"a side of {name} is {side}, and must be a formula or a matrix; give one pair an equation"
            )
        if isinstance(side, sympy.Basic) and side.has(Reading):
            raise BadStatement(f"{name} reads a measure, which a Symbolic claim has no run for; claim Eq(a, b) instead")


def identities(plan: Plan) -> dict[str, Identity]:
    """The claim's pairs, with each matrix taken entry by entry and each truth value as 0 or 1."""
    found: dict[str, tuple[Any, Any]] = {}
    for name, pair in plan.statement.claim.derive().items():
        truths = bool | type(sympy.true) | type(sympy.false)
        _require_sides(name, pair, truths)
        derived, claimed = (plan.expand(int(bool(side)) if isinstance(side, truths) else side) for side in pair)
        if isinstance(derived, sympy.MatrixBase) or isinstance(claimed, sympy.MatrixBase):
            if getattr(derived, "shape", None) != getattr(claimed, "shape", None):
                raise BadStatement(f"the two sides of {name} are not matrices of one shape")
            entries = zip(derived, claimed, strict=True)
            found |= {f"{name}, entry {i + 1}": entry for i, entry in enumerate(entries)}
        else:
            found[name] = derived, claimed
    if not found:
        raise BadStatement("its symbolic claim derives no identity")
    return {name: Identity(*pair, _conditions_on(plan, pair)) for name, pair in found.items()}


def _conditions_on(plan: Plan, pair: tuple[Any, Any]) -> list[Any]:
    """The assumptions that bear on an identity's symbols, directly or through others."""
    reached, found = names(pair[0]) | names(pair[1]), list[Any]()
    while new := [each for each in plan.assumptions.values() if each not in found and names(each) & reached]:
        found += new
        reached = reached.union(*map(names, new))
    return found

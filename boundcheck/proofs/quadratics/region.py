"""The eigenvalues, starts and parameters that a statement about quadratics assumes, as the image of a box."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
import sympy
from sympy.core.relational import Relational

from boundcheck.engines.plan import Plan, names
from boundcheck.errors import Unsupported
from boundcheck.meaning.admissible import excesses
from boundcheck.numeric.real import Real
from boundcheck.problems.classes import Quadratics
from boundcheck.proofs.quadratics import bernstein
from boundcheck.proofs.ratios import Field, Ratio
from boundcheck.proofs.tracing import Given
from boundcheck.statements.conditions import relations
from boundcheck.statements.quantities import Largest

START, SHARE, OPTIMUM, _UNKNOWN = " start", " share", " optimum", " unknown"
Face = Mapping[str, int]  # the variables that are held at an end


def _excesses(name: str, condition: Any) -> Iterator[tuple[str, Any]]:
    """Formulas that the condition makes nonnegative. What it asks of the steps after the first is not used."""
    if not all(isinstance(part, Relational) and part.rel_op != "!=" for part in sympy.And.make_args(condition)):
        raise Unsupported(f"its assumption {name} is not a range")
    for part in relations([condition]):
        if part.has(Largest):
            continue
        for sign in {"<": [1], ">": [-1], "=": [1, -1]}[part.rel_op[0]]:
            yield name, sign * (part.rhs - part.lhs)


class Region:
    """Each symbol lies at a share of its range, or some way above its lower end, given the symbols before it.

    An eigenvalue is the share `SHARE` of the largest. Open ends are included.
    """

    def __init__(self, plan: Plan, kind: Quadratics, values: Mapping[str, Fraction], face: Face) -> None:
        self.kind, self.face = kind, face
        self.symbols = [kind.top, *(name for name in plan.parameters if name != plan.horizon)]
        self.field = Field([START, SHARE, *self.symbols, OPTIMUM, _UNKNOWN])
        self.rays, self.scope = {START}, Given(values)
        self.excesses = [
            pair
            for name, condition in plan.assumptions.items()
            if not names(condition) <= set(values)
            for pair in _excesses(name, condition)
        ]
        self._implied = [each.formula for relation in plan.admissible.implied for each in excesses("", relation)]
        self.start = self.variable(START)
        self.scope.update(dict.fromkeys(kind.start, self.start))
        for name in self.symbols:
            if name not in values:
                if name != kind.top and plan.is_integer(name):
                    raise Unsupported(f"the integer {name} needs a value")
                self._place(name, plan.is_signed(name))
        self.top = self.field.number(self.scope[kind.top])
        self.eigenvalue = self.top * self.variable(SHARE)

    def variable(self, name: str) -> Ratio:
        return self.field.number(self.face[name]) if name in self.face else self.field.variable(name)

    def _place(self, name: str, signed: bool) -> None:
        lows, highs, tangled = list[Ratio](), list[Ratio](), False
        for _, excess in self.excesses:
            if name in names(excess) and names(excess) <= {name, *self.scope}:
                line = self._excess(excess, {name: self.field.variable(_UNKNOWN)})
                if line is None:
                    continue
                ends = self._ends(line)
                for end, lower in ends:
                    (lows if lower else highs).append(end)
                tangled |= not ends
        for excess in self._implied:  # they keep the ranges of later symbols from turning over
            if name in names(excess) and names(excess) <= {name, *self.scope}:
                with suppress(Unsupported):
                    line = self._excess(excess, {name: self.field.variable(_UNKNOWN)})
                    for end, lower in self._ends(line) if line is not None else ():
                        (lows if lower else highs).append(end)
        if (signed or tangled) and not lows:
            raise Unsupported(f"its assumptions give {name} no lower end that is a rational function")
        low, high = max(lows or [self.field.number(0)], key=Ratio.at), min(highs, key=Ratio.at, default=None)
        if high is None:
            self.rays.add(name)
        self.scope[name] = low + self.variable(name) * (1 if high is None else high - low)

    def _ends(self, excess: Ratio) -> list[tuple[Ratio, bool]]:
        """The roots in the unknown between which the excess is nonnegative, and whether each is a lower end."""
        unknown, axis = self.field.variable(_UNKNOWN), len(self.field.names) - 1
        factors = [Ratio(self.field, factor, self.field.one) for factor, _ in excess.top.factor()[1]]
        lines = [factor for factor in factors if factor.degree(_UNKNOWN) == (1, 0)]
        if excess.degree(_UNKNOWN) != (len(lines), 0) or len(lines) not in (1, 2):
            return []
        roots = [unknown - line / Ratio(self.field, line.top.derivative(axis), line.bottom) for line in lines]
        leading = excess / math.prod((unknown - root for root in roots), start=self.field.number(1))
        self.field.guards = {key: guard for key, guard in self.field.guards.items() if guard.degrees()[axis] <= 0}
        if len(roots) == 1:
            return [(roots[0], leading.sign() > 0)]
        return list(zip(sorted(roots, key=Ratio.at), (True, False), strict=True)) if leading.sign() < 0 else []

    def _excess(self, formula: Any, changes: Mapping[str, Any]) -> Ratio | None:
        scope = Given({})
        scope.update({**self.scope, **changes})
        value = scope.value(formula)
        return None if isinstance(value, Real) and value.is_infinite else self.field.number(value)

    def coefficients(self, polynomials: list[Any]) -> tuple[np.ndarray, list[str]]:
        tensor, axes = bernstein.coefficients(polynomials, {self.field.names.index(name) for name in self.rays})
        return tensor, [self.field.names[axis] for axis in axes]

    def broken(self, changes: Mapping[str, Any]) -> str | None:
        """An assumption that cannot be shown to hold all over the box, with some symbols changed."""
        for name, formula in self.excesses:
            excess = self._excess(formula, changes)
            if excess is None or not bernstein.subdivide(self.coefficients([excess.top * excess.bottom])[0], 1e5):
                return name
        return None

    def edges(self) -> Iterator[Face]:
        """The faces on which a guard is 0. Off them, every branch and division goes as it did inside the box."""
        for guard in self.field.guards.values():
            used = [i for i, degree in enumerate(guard.degrees()) if degree > 0]
            tensor, _ = self.coefficients([guard])
            if np.any(tensor < 0) and np.any(tensor > 0):
                raise Unsupported("a divisor or a branch may change sign inside the range of its parameters")
            found: list[dict[int, int]] = []
            for ends in product(*((None, 0) if self.field.names[i] in self.rays else (None, 0, 1) for i in used)):
                held = {i: end for i, end in zip(used, ends, strict=True) if end is not None}
                if guard.subs(held).is_zero() and not any(other.items() <= held.items() for other in found):
                    found.append(held)
                    yield {**self.face, **{self.field.names[i]: end for i, end in held.items()}}

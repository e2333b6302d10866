"""Move a problem towards assumptions on its constants, such as L == 1 or trC == 0, by scaling one of its values."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from boundcheck.engines.plan import Scope
from boundcheck.errors import Inadmissible
from boundcheck.numeric.real import Real
from boundcheck.problems.cases import Case, outside
from boundcheck.problems.variables import Numbers

A_DECADE = 2.3  # as a natural logarithm
GIVE_UP = 8  # failures in a row, after which a relation is left to chance


def _sides(scope: Scope, relation: Any) -> tuple[Any, Any]:
    return scope.value(relation.lhs), scope.value(relation.rhs)


def _distance(scope: Scope, relations: Sequence[Any]) -> float:
    """How far a problem is from meeting some relations, as the sum of the logarithms of their sides' ratios."""
    sides = [_sides(scope, relation) for relation in relations if not scope.value(relation)]
    return sum(abs(math.log(left / right)) if left * right > 0 else A_DECADE for left, right in sides)


class Projection:
    """Moves a drawn problem into the `relations` on its constants, by rescaling one of its values for each.

    It takes the ratio of a relation's sides for a power of that value's scale, and measures the exponent. A relation
    that it keeps failing to meet is left to chance. `builds` counts the problems that it has built.
    """

    def __init__(self, relations: Sequence[Any], alternatives: Sequence[list[list[Any]]] = ()) -> None:
        """Each of the `alternatives` lists groups of relations, of which one has to hold. The nearest is taken."""
        self.relations, self._alternatives = relations, alternatives
        self._scalable: dict[tuple[str, Any], str] = {}  # the value whose scale last repaired a relation
        self._failures: dict[tuple[str, Any], int] = {}
        self.builds = 0

    def _scaled(self, scope: Scope, name: str, factor: float) -> Scope | None:
        value = scope.values_given[name] * factor
        if outside(scope.family.variables[name], value) or not np.all(np.isfinite(value)):
            return None
        self.builds += 1
        try:
            return Scope(scope.family, {**scope.values_given, name: value}, exact=False)
        except Inadmissible:
            return None

    def _repair(self, scope: Scope, relation: Any, name: str) -> Scope | None:
        left, right = _sides(scope, relation)
        factor = 0.0
        if left * right > 0:
            nudge = 2.0 if isinstance(scope.values_given[name], np.ndarray) else 1 - 2**-10
            if (probe := self._scaled(scope, name, nudge)) is None:
                return None
            power = np.log(np.divide(*_sides(probe, relation)) / (left / right)) / math.log(nudge)
            if not abs(power) > 1e-3:
                return None
            # An inequality ends as far inside as it was outside, up to a decade, so that cases do not pile up.
            gap = np.log(right / left)
            inside = 0 if relation.rel_op == "==" else math.copysign(abs(gap) % A_DECADE + 1e-8, gap)
            factor = np.exp((gap + inside) / (round(power * 8) / 8 or power))
        moved = self._scaled(scope, name, factor)
        return moved if moved is not None and moved.value(relation) else None

    def apply(self, scope: Scope) -> Scope:
        nearest = [min(groups, key=partial(_distance, scope)) for groups in self._alternatives]
        for relation in chain(self.relations, *nearest):
            key = scope.family.name, relation
            if scope.value(relation) or self._failures.get(key, 0) > GIVE_UP:
                continue
            scalable = [name for name, kind in scope.family.variables.items() if isinstance(kind, Numbers)]
            self._failures[key] = self._failures.get(key, 0) + 1
            for name in sorted(scalable, key=lambda name: name != self._scalable.get(key)):
                if (moved := self._repair(scope, relation, name)) is not None:
                    scope, self._scalable[key], self._failures[key] = moved, name, 0
                    break
        return scope

    def settle(self, case: Case, build: Callable[[Case], Scope], numbers: Mapping[str, Numbers]) -> Case:
        """Restore the equalities that rounding a case has broken, where a rational factor does it."""
        for relation in (relation for relation in self.relations if relation.rel_op == "=="):
            left, right = _sides(build(case), relation)
            if left.q is None or right.q is None or left.q == right.q or 0 in (left.q, right.q):
                continue
            for name in numbers:
                for power in (1, -1, Fraction(1, 2), Fraction(-1, 2)):
                    if (factor := (right / left) ** Real(power)).q is not None:
                        moved = {**case, name: case[name] * factor.fraction()}
                        a, b = _sides(build(moved), relation)
                        if a.q is not None and a.q == b.q:
                            return self.settle(moved, build, {k: v for k, v in numbers.items() if k != name})
        return case

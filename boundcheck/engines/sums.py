"""Whether the sums of an identity run forwards wherever it is claimed.

A sum from 5 to n is empty at n = 2. sympy takes it to be minus the sum from 3 to 4, and so proves identities that are
false for the sums that a paper means.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import sympy

_FIRST_VALUES = 32  # of an integer, for which an identity may be checked one by one


def limits(formula: Any) -> list[Any]:
    """The (index, low, high) of each sum and product."""
    return list(sympy.ordered({each for part in formula.atoms(sympy.Sum, sympy.Product) for each in part.limits}))


def _lengths(formula: Any) -> Iterator[Any]:
    """The number of terms of each sum. One that is linear in an outer index is least at an end of that."""
    ranges = limits(formula)
    for index, low, high in ranges:
        length = high - low + 1
        outer = [(i, ends) for i, *ends in ranges if i != index and length.has(i) and not length.diff(i).has(i)]
        for chosen in product(*(ends for _, ends in outer)):
            yield length.subs([(i, end) for (i, _), end in zip(outer, chosen, strict=True)])


def least_values(nonnegative: Sequence[Any], relations: Sequence[Any]) -> dict[Any, Any]:
    """A lower end for each symbol that has one."""
    least = dict.fromkeys(nonnegative, sympy.S.Zero)
    for relation in relations:
        if relation.rel_op != "==" and relation.gts.is_Symbol and relation.lts.is_Integer:
            end = relation.lts + int(relation.rel_op in "<>" and bool(relation.gts.is_integer))
            least[relation.gts] = max(end, least.get(relation.gts, end))
    return least


def run_forwards(formula: Any, least: Mapping[Any, Any], relations: Sequence[Any]) -> bool:
    """Whether every sum surely has a length of at least 0, given the symbols' least values and the relations."""
    above = {s: end + sympy.Dummy(integer=s.is_integer, nonnegative=True) for s, end in least.items()}
    known = [0, *(relation.gts - relation.lts for relation in relations if relation.rel_op != "==")]
    return all(
        any(sympy.expand((length - each).xreplace(above)).is_extended_nonnegative for each in known)
        for length in _lengths(formula)
    )


def exceptions(formula: Any, least: Mapping[Any, Any], relations: Sequence[Any]) -> list[dict[Any, Any]] | None:
    """The first few values of one integer, past which every sum runs forwards. None if there are no such values."""
    if run_forwards(formula, least, relations):
        return []
    for count, unknown in product(range(1, _FIRST_VALUES + 1), least):
        if unknown.is_integer and run_forwards(formula, {**least, unknown: least[unknown] + count}, relations):
            return [{unknown: least[unknown] + i} for i in range(count)]
    return None


def emptied(formula: Any) -> Any:
    """Replace each sum that surely has no terms by 0, and each such product by 1."""

    def is_empty(part: Any) -> bool:
        return isinstance(part, sympy.Sum | sympy.Product) and any((b - a).is_negative for _, a, b in part.limits)

    return formula.replace(is_empty, lambda part: sympy.Integer(isinstance(part, sympy.Product)))

"""Assumptions, taken apart into relations that each give one end of a range."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import sympy
from sympy.core.relational import Relational

from boundcheck.statements.quantities import is_max


def conjuncts(condition: Any) -> Iterator[Any]:
    """The conditions that `&` joins."""
    if isinstance(condition, sympy.And):
        for part in sorted(condition.args, key=str):
            yield from conjuncts(part)
    else:
        yield condition


def _is_comparison(condition: Any) -> bool:
    return isinstance(condition, Relational) and condition.rel_op != "!="


def _bounded_above(relation: Any) -> Iterator[Any]:
    """Each |e| and max that the relation bounds from above, as a term or a factor of its small side."""
    if relation.rel_op != "==":
        for term in sympy.Add.make_args(relation.lts - relation.gts):
            if not term.could_extract_minus_sign():
                yield from (f for f in sympy.Mul.make_args(term) if isinstance(f, sympy.Abs) or is_max(f))


def _split(relation: Any) -> Iterator[Any]:
    part = next(_bounded_above(relation), None)
    if part is None or relation.count(part) > 1:
        yield relation
        return
    for branch in part.args if is_max(part) else (part.args[0], -part.args[0]):
        sides = (side.xreplace({part: branch}) for side in relation.args)
        yield from _split(relation.func(*sides, evaluate=False))


def relations(conditions: Iterable[Any]) -> Iterator[Any]:
    """The relations that conditions require outright. |e| ≤ c gives e ≤ c and −e ≤ c."""
    for condition in conditions:
        for relation in filter(_is_comparison, conjuncts(condition)):
            yield from _split(relation)


def two_sided(condition: Any) -> Iterator[Any]:
    """The formulas that a condition, as written, puts around or below 0: e in |e| ≤ c, and p in p ≥ −q or p ≤ −q."""
    for relation in filter(_is_comparison, conjuncts(condition)):
        yield from (part.args[0] for part in _bounded_above(relation) if isinstance(part, sympy.Abs))
        if relation.rel_op == "==":
            continue
        for side, end in (relation.args, relation.args[::-1]):
            if side.is_Symbol and all(term.could_extract_minus_sign() for term in sympy.Add.make_args(end)):
                yield side
        if len(relation.free_symbols) == 1:  # such as 2·p + 1 ≤ 0
            rest, term = (relation.lts - relation.gts).as_independent(*relation.free_symbols, as_Add=True)
            factor, unknown = term.as_coeff_Mul()
            if unknown.is_Symbol and factor > 0 and rest.is_nonnegative:
                yield unknown

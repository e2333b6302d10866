"""The order in which parameters get their values. It follows how the statement is written, and never a symbol's letter.

Any order describes the same set. A good one lets each assumption give an end to the last parameter that it names.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import Any

import sympy

from boundcheck.statements.conditions import relations
from boundcheck.statements.quantities import names


def _limited_by(conditions: Sequence[Any], parameters: Collection[str]) -> Iterator[tuple[str, set[str]]]:
    """For each relation that is written as an end of one parameter: that parameter, and those in its end.

    That is the one that stands alone on its side, and the small side's where both could be meant.
    """
    for relation in relations(conditions):
        sides = relation.args if relation.rel_op == "==" else (relation.lts, relation.gts)
        for own, other in sorted([sides, sides[::-1]], key=lambda pair: not pair[0].is_Symbol):
            if len(named := names(own) & set(parameters)) == 1 and not named & names(other):
                yield named.pop(), names(other) & set(parameters)
                break


def _signature(symbol: Any, formulas: Sequence[Any], parameters: Sequence[Any]) -> list[str]:
    """The formulas that name a parameter, with all parameters unnamed. Renaming and reordering leave it as it is."""
    unnamed = dict.fromkeys(parameters, sympy.Symbol("Q")) | {symbol: sympy.Symbol("P")}
    sides = (side for each in formulas for side in (each.args if each.is_Relational else [each]))
    return sorted(str(side.xreplace(unnamed)) for side in sides if side.has(symbol) and isinstance(side, sympy.Expr))


@lru_cache(maxsize=2_000)
def placing_order(
    parameters: tuple[Any, ...], horizon: str | None, conditions: tuple[Any, ...], settings: tuple[Any, ...], claim: Any
) -> tuple[str, ...]:
    """The horizon, the other whole numbers, and then the rest, each after those that its ends name.

    Parameters that do not limit each other stand as in the method. The name decides only between two that nothing in
    the statement tells apart.
    """
    waiting = {each.name: each for each in parameters if each.name != horizon}
    ends = list(_limited_by(conditions, waiting))
    order = [each.name for each in parameters if each.name == horizon]

    def rank(name: str) -> tuple[bool, bool, int]:
        is_blocked = any(limited == name and others & waiting.keys() for limited, others in ends)
        field = next((i for i, setting in enumerate(settings) if name in names(setting)), len(settings))
        return not waiting[name].is_integer, is_blocked, field

    def structure(name: str) -> tuple[Any, ...]:
        groups = (list(relations(conditions)), settings, [claim])
        return *(_signature(waiting[name], group, parameters) for group in groups), name

    while waiting:
        best = min(map(rank, waiting))
        tied = [name for name in waiting if rank(name) == best]
        order.append(min(tied, key=structure) if len(tied) > 1 else tied[0])
        del waiting[order[-1]]
    return tuple(order)

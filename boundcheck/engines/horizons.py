"""How far a method may be run.

A method may be given its horizon, or hold a table of steps whose length an assumption on n respects. It need not be
defined any further. So whatever runs a case at another horizon than its own asks here first.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager

from boundcheck.engines.plan import Plan, Scope, names
from boundcheck.statements.formula import compiled
from boundcheck.statements.quantities import STEP


def allows(plan: Plan, scope: Scope, horizon: int) -> bool:
    """Whether the assumptions that count steps hold on this case at another horizon.

    Those are the ones in whole numbers alone, such as n ≤ 12 or k ≤ N. One that ties a step size to the horizon says
    where the claim holds, and not where the method is defined.
    """
    whole = {*filter(plan.is_integer, plan.parameters), *scope.family.counts} - {STEP.name}
    values = ChainMap({str(plan.horizon): scope.number(horizon)}, scope)
    return all(
        compiled(condition, scope.exact)(values)
        for name, condition in plan.assumptions.items()
        if name not in plan.late and plan.horizon in names(condition) and names(condition) <= whole
    )


def is_told_its_horizon(plan: Plan) -> bool:
    """Whether a parameter of the method is a whole number that depends on the horizon, such as its last step."""
    return any(plan.horizon in names(plan.settings[name]) for name in plan.whole_settings)


@contextmanager
def at_horizon(plan: Plan, scope: Scope, horizon: int) -> Iterator[None]:
    """A block in which the scope has another horizon."""
    name = str(plan.horizon)
    own, scope[name] = scope[name], scope.number(horizon)
    try:
        yield
    finally:
        scope[name] = own

"""The slack ε that a proof of error ≤ (1 + ε)·bound may take, where a tight bound leaves no room to round.

It must be far smaller than anything that the bound says, such as its progress in one step.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from boundcheck.checker.check import MOST_SLACK
from boundcheck.engines.plan import Plan
from boundcheck.errors import Unsupported
from boundcheck.numeric.real import ONE, Real
from boundcheck.proofs.tracing import Given
from boundcheck.statements.formula import READ
from boundcheck.statements.quantities import Reading

_LEAST_SLACK = Fraction(1, 10**9)  # with less, a solver in floats leaves no room to round
_MARGIN = 100  # between a slack and the finest thing that the bound says


def _at_rest(formula: Any, values: Mapping[str, Fraction]) -> Real:
    """A formula's value if no measure ever moved from 1."""
    scope = Given(values)
    scope[READ] = lambda measure, index: ONE
    return Real(scope.value(formula))


def _differences(plan: Plan, values: Mapping[str, Fraction]) -> Iterator[tuple[Real, str]]:
    """The relative changes that the bound speaks of, each with its name: its progress, and each symbol's effect."""
    error, bound = plan.comparisons[0].error, plan.comparisons[0].bound
    here = _at_rest(bound, values)
    if bound.has(Reading):
        yield _at_rest(error, values) / here - 1, "the progress that it claims"
    for name, value in values.items():
        changed = value + 1 if name == plan.horizon else 2 * value
        with suppress(ArithmeticError, ValueError):
            yield _at_rest(bound, {**values, name: changed}) / here - 1, f"its dependence on {name}"


def finest(plan: Plan, values: Mapping[str, Fraction]) -> tuple[float, str]:
    """The smallest relative change that the bound speaks of, and what that is."""
    found = [(1.0, "the bound")]
    with suppress(ArithmeticError, ValueError, Unsupported):
        for difference, what in _differences(plan, values):
            if Real(0).surely_below(abs(difference)):
                found.append((abs(difference).approx(), what))
    return min(found)


def slacks(plan: Plan, values: Mapping[str, Fraction]) -> tuple[list[Fraction], str]:
    """The slacks to try, the smaller first; and if they are less than usual, why."""
    size, what = finest(plan, values)
    if size >= _MARGIN * MOST_SLACK:
        return [MOST_SLACK / 2, MOST_SLACK], ""
    most = Fraction(f"{size / _MARGIN:.0e}")
    why = f"a slack must not swallow {what}, which is {size:.1g} of the bound"
    return [most / 2, most] if most >= _LEAST_SLACK else [], why

"""The exact set of values that a statement's assumptions admit."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import sympy

from boundcheck.meaning.implied import by_itself, closed_ends, eliminated, rounded_outwards
from boundcheck.meaning.sections import Constraint, Section
from boundcheck.meaning.signs import has_lower_end
from boundcheck.statements.conditions import conjuncts, relations
from boundcheck.statements.formula import compiled
from boundcheck.statements.quantities import STEP, is_min, names

_MOST_IMPLIED = 24  # relations that elimination may add, since their number can square with each parameter


@dataclass(frozen=True)
class Excess:
    """A formula that is nonnegative at every admissible point, or positive. `name` is that of its assumption."""

    name: str
    formula: Any
    strict: bool


def excesses(name: str, condition: Any) -> Iterator[Excess]:
    """Those that a condition requires outright."""
    for relation in relations([condition]):
        if relation.rel_op == "==":
            yield from (Excess(name, sign * (relation.lhs - relation.rhs), False) for sign in (1, -1))
        else:
            for large in relation.gts.args if is_min(relation.gts) else [relation.gts]:
                yield Excess(name, large - relation.lts, "=" not in relation.rel_op)


@dataclass(frozen=True, eq=False)
class AdmissibleSet:
    """The constants and parameters at which every condition holds, and every parameter lies in its domain.

    A parameter's domain is that of its sympy symbol, such as the even numbers, and it starts at 0 unless the parameter
    is `signed`. `failures` is the test of membership. `sections` describes the same set one parameter after another,
    for a search to draw from, and `excesses` gives inequalities that hold all over it, for a proof to use.
    """

    conditions: Mapping[str, Any]  # the assumptions that do not read the run, by name
    parameters: Mapping[str, Any]  # their symbols, in the order in which they are placed
    constants: Collection[str]
    signed: Collection[str]  # the parameters that reach below 0
    positive: Collection[str]  # the constants that are known to be positive
    nonnegative: Collection[str]  # and those that are known not to be negative
    horizon: str | None
    first_horizon: int

    def floor(self, name: str) -> int | None:
        """The least value of a symbol, whatever the assumptions say; None if it has none."""
        return self.first_horizon if name == self.horizon else None if name in self.signed else 0

    @cached_property
    def by_default(self) -> list[str]:
        """The parameters that are at least 0 without an assumption saying so, other than the horizon and t."""
        listed, own = list(self.conditions.values()), self.parameters
        floored = [name for name in own if name not in (*self.signed, self.horizon, STEP.name)]
        return [name for name in floored if not (own[name].is_nonnegative or has_lower_end(own[name], listed))]

    @property
    def limits_the_horizon(self) -> bool:
        """Whether the assumptions say more of the horizon than that it starts at some number."""
        parts = (part for each in self.conditions.values() for part in conjuncts(each) if self.horizon in names(part))
        return not all(
            getattr(part, "rel_op", "") in ("<", "<=", ">", ">=") and part.gts.is_Symbol and part.lts.is_number
            for part in parts
        )

    def outside_domains(self, values: Mapping[str, Any]) -> list[str]:
        """For each parameter with an exact value outside its domain, a sentence that says so."""
        found = []
        for name, symbol in self.parameters.items():
            if name not in values:
                continue
            if (value := values[name]).q is not None:
                number = sympy.Rational(*value.fraction().as_integer_ratio())
                if any(getattr(number, f"is_{key}") != flag for key, flag in symbol.assumptions0.items()):
                    found.append(f"{name} is outside the domain of its symbol")
                    continue
            if name in self.by_default and value.surely_below(0):
                found.append(f"{name} is negative, and no assumption gives it a lower end, so it is at least 0")
        return found

    def failures(self, values: Mapping[str, Any]) -> list[str]:
        """What these exact values break, of all that they decide. It raises `Undecided` if that is too close."""
        found = []
        for name, condition in self.conditions.items():
            for part in sympy.And.make_args(condition):
                holds = not names(part) <= values.keys()
                with suppress(ValueError, StopIteration):  # the root of a negative number; no piece applies
                    holds = holds or compiled(part, True)(values)
                if not holds and name not in found:
                    found.append(name)
        return found + self.outside_domains(values)

    def section(self, name: str, known: Collection[str]) -> Section:
        """The values of a parameter or a constant, given the known symbols."""
        used = (symbol for each in self.conditions.values() for symbol in each.free_symbols if symbol.name == name)
        unknown = self.parameters[name] if name in self.parameters else next(used, sympy.Symbol(name))
        found = Section.of(unknown, known, self._required, self.floor(name), self.implied)
        if name == self.horizon:  # one run serves many horizons, and those that are not admissible are passed over
            return found.plain_part()
        return found

    @cached_property
    def sections(self) -> dict[str, Section]:
        """That of each parameter, given the constants and the parameters before it."""
        order = list(self.parameters)
        return {name: self.section(name, [*self.constants, *order[:i]]) for i, name in enumerate(order)}

    @cached_property
    def _domains(self) -> dict[str, Any]:
        """The upper ends that the symbols themselves give."""
        bounded = {name: each for name, each in self.parameters.items() if each.is_nonpositive}
        return {f"the domain of {name}": sympy.Le(each, 0, evaluate=False) for name, each in bounded.items()}

    @property
    def _required(self) -> list[Any]:
        return [*self.conditions.values(), *self._domains.values()]

    @cached_property
    def _never_negative(self) -> set[str]:
        return {*self.nonnegative, *(name for name in self.parameters if self.floor(name) is not None)}

    @cached_property
    def _implied(self) -> tuple[list[Any], list[Any]]:
        """The ends that later parameters leave for earlier ones; and closed ends for nonlinear conditions."""
        order, left, closed = list(self.parameters), list[Any](), list[Any]()
        movable = [name for name in order if name not in (self.horizon, STEP.name)]
        for relation, name in product(list(relations(self._required)), movable):
            left += by_itself(relation, self.parameters[name], movable, self._never_negative)
        for name in reversed(movable):
            earlier = order[: order.index(name)]
            known = [*self.constants, *earlier]
            section = Section.of(self.parameters[name], known, self._required, self.floor(name), left)
            closed += (ends := closed_ends(section, self.positive))
            for relation in eliminated(section, ends, self._never_negative):
                last = next((other for other in reversed(earlier) if other in names(relation)), None)
                is_new = relation not in left and len(left) < _MOST_IMPLIED
                if last in movable and is_new and Constraint.solve(relation, self.parameters[str(last)]):
                    left.append(relation)
        return left, closed

    @property
    def implied(self) -> list[Any]:
        """The relations that keep a parameter to where the later ones have room."""
        return self._implied[0]

    @cached_property
    def excesses(self) -> list[Excess]:
        """Those of the assumptions, and of what follows from them, with irrational numbers rounded outwards."""
        found = [each for pair in {**self.conditions, **self._domains}.items() for each in excesses(*pair)]
        for relation in (*self._implied[1], *self._implied[0]):
            named = names(relation) & self.parameters.keys()
            sources = sorted(name for name, each in self.conditions.items() if names(each) & named)
            found += excesses(" with ".join(sources), relation)
        return [Excess(each.name, rounded_outwards(each.formula, self._never_negative), each.strict) for each in found]

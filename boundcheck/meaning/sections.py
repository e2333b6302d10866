"""The values that the assumptions leave for one symbol, once some others have values."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy
from sympy.concrete.expr_with_limits import ExprWithLimits

from boundcheck.meaning.cells import Cells, Known
from boundcheck.statements.conditions import conjuncts, relations
from boundcheck.statements.quantities import names

_MOST_SUMS = 8  # in a relation that is multiplied out; more could take for ever


@dataclass(frozen=True)
class Constraint:
    """A relation that gives a symbol p one end: slope · p**power + offset is at most 0, below 0 or equal to 0."""

    slope: Any
    power: Any
    offset: Any
    sign: str

    @staticmethod
    @lru_cache(maxsize=5_000)
    def solve(relation: Any, unknown: Any) -> Constraint | None:
        """The relation in that form, if it has it."""
        excess = relation.rhs - relation.lhs if relation.rel_op[0] == ">" else relation.lhs - relation.rhs
        offset, rest = excess.as_independent(unknown, as_Add=True)
        if len(rest.atoms(sympy.Add)) > _MOST_SUMS:
            return None
        more, rest = sympy.expand_mul(rest).as_independent(unknown, as_Add=True)
        terms = [term.as_independent(unknown, as_Add=False) for term in sympy.Add.make_args(rest)]
        base, power = terms[0][1].as_base_exp()
        if base != unknown or not power.is_Number or any(term[1] != terms[0][1] for term in terms):
            return None
        return Constraint(sum(term[0] for term in terms), power, offset + more, relation.rel_op.replace(">", "<"))


@dataclass(frozen=True)
class Section:
    """The admissible values of `unknown`, given the symbols that its conditions name.

    If it `is_plain`, they are the interval between the ends that its `constraints` give and its `floor`. Otherwise
    `cells` finds them. Either way single values that `Ne` excludes may be left in, and so may what a condition with a
    sum excludes, so every case is still held against every assumption.
    """

    unknown: Any
    conditions: tuple[Any, ...]
    floor: int | None  # the least value, whatever the conditions say
    implied: tuple[Any, ...] = ()  # relations that follow from the conditions on later symbols

    @staticmethod
    def of(
        unknown: Any, known: Collection[str], conditions: Iterable[Any], floor: int | None, implied: Iterable[Any] = ()
    ) -> Section:
        """From those of the conditions that name the unknown, and besides it only `known` symbols."""

        def own(listed: Iterable[Any]) -> tuple[Any, ...]:
            parts = (part for each in listed for part in conjuncts(each) if not isinstance(part, sympy.Ne))
            return tuple(part for part in parts if names(part) - set(known) == {unknown.name})

        return Section(unknown, own(conditions), floor, own(implied))

    def _solved(self, condition: Any) -> list[Constraint | None]:
        """A power of the unknown is monotone only where the unknown is not negative."""
        found = [Constraint.solve(each, self.unknown) for each in relations([condition]) if each.has(self.unknown)]
        return [each if each and (each.power == 1 or self.floor is not None) else None for each in found]

    @cached_property
    def constraints(self) -> list[Constraint]:
        return [each for condition in (*self.conditions, *self.implied) for each in self._solved(condition) if each]

    @cached_property
    def is_plain(self) -> bool:
        solved = (self._solved(each) for each in (*self.conditions, *self.implied) if not each.has(ExprWithLimits))
        return all(each and all(each) for each in solved)

    @cached_property
    def depends_on(self) -> set[str]:
        """The other symbols that move its ends."""
        ends = [part for each in self.constraints for part in (each.slope, each.offset)]
        return {name for each in (ends if self.is_plain else self.requirements) for name in names(each)} - {
            self.unknown.name
        }

    @cached_property
    def requirements(self) -> tuple[Any, ...]:
        """All that `cells` holds a value against."""
        floor = sympy.true if self.floor is None else sympy.Ge(self.unknown, self.floor, evaluate=False)
        return (floor, *(each for each in (*self.conditions, *self.implied) if not each.has(ExprWithLimits)))

    def plain_part(self) -> Section:
        """The interval that its constraints alone give."""
        solved = [each for each in relations(self.conditions) if each.has(self.unknown) and all(self._solved(each))]
        return Section(self.unknown, tuple(solved), self.floor)

    def cells(self, known: Known, cases: int = 1) -> Cells:
        return Cells(self.requirements, self.unknown, known, cases)

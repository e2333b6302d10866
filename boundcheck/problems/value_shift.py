"""A constant added to the objective, and to each of its terms.

The shipped instances have the least value 0, while their classes allow any. A statement that reads `value` or
`value_of` can tell the difference, so its families get these constants as values of their own, which are 0 by default.
"""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from boundcheck import ops
from boundcheck.ops import Array, Scalar
from boundcheck.problems.base import OperatorProblem, Problem
from boundcheck.problems.extending import extended
from boundcheck.problems.family import Detail, Family
from boundcheck.problems.instances.bounded import NoObjective
from boundcheck.problems.instances.terms import draws
from boundcheck.problems.variables import Signed, Variable
from boundcheck.statements.quantities import OBJECTIVE

_WHOLE = Signed(units=OBJECTIVE, decades=3, default=0, about="a constant that is added to the objective")
_OF_TERMS = "constants that are added to the terms in turn, and then moved alike so as to leave the objective as it is"
_TERMS = 3  # the most constants of terms that are drawn. Further terms repeat them
FAR_SHIFTS = [sign * 10**power for power in (0, 1, 3, 9, 30) for sign in (1, -1)]  # to refute with, the simplest first


@dataclass(frozen=True)
class ShiftNames:
    """The names of the new values, and of the number of the terms' constants."""

    whole: str
    terms: str
    count: str

    @staticmethod
    def avoiding(taken: Collection[str]) -> ShiftNames:
        """The usual names, with underscores added to any that the statement uses for something else."""

        def free(name: str) -> str:
            return free(f"{name}_") if name in taken else name

        return ShiftNames(free("value_shift"), free("term_shifts"), free("term_shift_count"))


class Shifted:
    """A constant is added to the objective."""

    shift_names: ShiftNames
    unshifted: Any  # the same problem without it. The gap is read there, so that floats lose nothing to cancellation

    @property
    def added_constant(self) -> Scalar:
        return getattr(self, self.shift_names.whole)

    def value(self, x: Array) -> Array:
        return self.unshifted.value(x) + self.added_constant

    @property
    def optimal_value(self) -> Scalar:
        return self.unshifted.optimal_value + self.added_constant

    def gap(self, x: Array) -> Array:
        return self.unshifted.gap(x)


class ShiftedTerms(Shifted):
    """A constant is added to the objective, and each term that is no indicator has its own part of it."""

    function_class: Any

    def value_of(self, which: Any, x: Array) -> Array:
        """With weights w_j (1/m in a mean, else 1), term j gets s_j + (shift − Σ w·s)/Σ w, so all add up to `shift`."""
        value, kind = self.unshifted.value_of(which, x), self.function_class
        law = getattr(self.unshifted, "own_draws", self.unshifted.randomness)  # of the terms, under any added noise
        count = len(law.probabilities) if kind.terms else 0
        named = [name for name in _finite_terms(kind) if name in self.unshifted.named]
        given = getattr(self, self.shift_names.terms)
        own = np.array([given[j % len(given)] for j in range(len(named) + count)])
        total = sum(own[: len(named)]) + sum(own[len(named) :]) / max(count, 1)
        shifts = own + (self.added_constant - total) / (len(named) + bool(count))
        if isinstance(which, str):
            return value + shifts[named.index(which)] if which in named else value
        return value + ops.take(shifts[len(named) :], draws(which, x, count))


def _finite_terms(kind: Any) -> list[str]:
    """The names of a class's terms that take any value, which an indicator does not."""
    return [name for name, term in kind.summands.items() if not getattr(term, "indicator", False)]


def can_be_shifted(family: Family) -> bool:
    """Whether these are shipped instances of a class whose members have any least value. A user's own have theirs."""
    kind, problem = family.function_class, family.problem_type
    if kind is None or not family.is_shipped or family.data_variable:
        return False
    if issubclass(problem, NoObjective) or problem.value is OperatorProblem.value:
        return False
    return not getattr(kind, "summands", None) or bool(_finite_terms(kind))


def _keep_unshifted(problem: Problem) -> None:
    vars(problem)["unshifted"] = copy.copy(problem)


@cache
def shifted(family: Family, names: ShiftNames, by_term: bool) -> Family:
    """The family with a constant for the objective; and `by_term`, with constants for its terms, if it has any."""
    if issubclass(family.problem_type, Shifted):
        return family
    base: type = Shifted
    variables: dict[str, Variable] = {names.whole: _WHOLE}
    if by_term and hasattr(family.problem_type, "value_of"):
        base = ShiftedTerms
        variables[names.terms] = Signed(names.count, units=OBJECTIVE, decades=3, default=0, about=_OF_TERMS)
    members = {"shift_names": names, "function_class": family.function_class, "__doc__": base.__doc__}
    mixin = type(base.__name__, (base,), members)
    return extended(family, mixin, variables, {names.count: Detail(1, _TERMS)}, _keep_unshifted)


def shift_name(family: Family) -> str | None:
    """The name of the family's value that is added to the objective, if it has one."""
    return family.problem_type.shift_names.whole if issubclass(family.problem_type, Shifted) else None


def far_shifted(family: Family, case: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The case with ever larger constants. One of these breaks a claim that forgets the least value, or a term's."""
    if not issubclass(family.problem_type, Shifted):
        return
    names = family.problem_type.shift_names
    for shift in FAR_SHIFTS:
        yield {**case, names.whole: shift}
        if names.terms in family.variables:
            for term in range(_TERMS):
                yield {**case, names.terms: [shift * (j == term) for j in range(_TERMS)]}

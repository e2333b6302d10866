"""The family in which the worst cases of a class are written down."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from boundcheck.errors import BadStatement
from boundcheck.problems.base import Problem, constant
from boundcheck.problems.classes import FunctionClass
from boundcheck.problems.family import Family

NAME = "worst_cases"


@cache
def worst_cases(kind: FunctionClass, *extras: type[Problem]) -> Family:
    """The family in which a class's worst cases are written down. The search draws nothing from it.

    `extras` add the constants that a statement uses and the class does not name.
    """
    if (written := kind.interpolable()) is None:
        raise BadStatement(f"no worst case can be written down for {kind}")
    _, concrete = written.models
    members = {name: constant(compute) for name, compute in concrete.computed(written).items()}
    problem: Any = type("WorstCase", (*extras, concrete), members | {"__module__": __name__})

    def build(**values: Any) -> Problem:
        return problem(written, values)

    build.__annotations__ = {"return": problem}
    return Family(NAME, build, concrete.variables(written), share=0, function_class=kind)


def of_class(kind: FunctionClass, families: Sequence[Family]) -> list[Family]:
    """Instances tied to their class, and its worst cases if they can be written down."""
    return [
        *(family.but(function_class=kind) for family in families),
        *([worst_cases(kind)] if kind.interpolable() else []),
    ]

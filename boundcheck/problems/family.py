"""A family of problems: the values that describe one, and how it is built from them."""

from __future__ import annotations

import copy
import dataclasses
import inspect
import re
import typing
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from boundcheck import ops
from boundcheck.errors import BadStatement
from boundcheck.problems.base import Problem, constant
from boundcheck.problems.variables import Choice, Data, DataView, Integer, Numbers, Variable, Weights


class Detail(NamedTuple):
    """The range of a size that only says how finely an instance is described, such as its number of knots.

    No theorem speaks of such a size, so the search takes it past this range only if its envelope rises.
    """

    low: int
    high: int


def _taken_by(build: Callable[..., Problem], variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """A builder that is given another family's variables need not take the `optimum_shift` of their optimum."""
    if "optimum_shift" in variables:
        parameters = inspect.signature(build).parameters
        if "optimum_shift" not in parameters and all(each.kind != each.VAR_KEYWORD for each in parameters.values()):
            return {name: variable for name, variable in variables.items() if name != "optimum_shift"}
    return dict(variables)


class Family:
    """A set of problems that the search draws from, given by the kinds of their values and a way to build one.

    `build` is a `Problem` subclass, or a function annotated to return one. It takes the variables by name.

    sizes: the range of each size named in a shape; 1 to 4 unless given, or unless the name is a number.
    share: this family's part of a statement's search, against 1 for each of the others.
    violates: names of assumptions that this family is made to break. It is searched only if they are dropped.
    without: values that related families have and this one lacks. A case may still give them, as 0.
    function_class: the class of functions that it samples, for worst cases over the whole class.
    """

    def __init__(
        self,
        name: str,
        build: Callable[..., Problem],
        variables: Mapping[str, Variable],
        *,
        sizes: Mapping[str, tuple[int, int]] | None = None,
        share: float = 1,
        violates: Sequence[str] = (),
        without: Sequence[str] = (),
        function_class: Any = None,
    ) -> None:
        for key, variable in variables.items():
            if not isinstance(variable, Numbers | Integer | Choice):
                raise BadStatement(f"the variable {key} of the family {name} must be Positive(), Signed() or the like")
        self.name, self.build, self.variables = name, build, _taken_by(build, variables)
        axes = [axis for variable in variables.values() if isinstance(variable, Numbers) for axis in variable.axes]
        self.sizes = {axis: (sizes or {}).get(axis, (int(axis),) * 2 if axis.isdigit() else (1, 4)) for axis in axes}
        self.without = tuple(without)
        self.share, self.violates, self.function_class = share, tuple(violates), function_class

    def but(self, **changes: Any) -> Family:
        """A copy with some arguments changed. `variables` and `sizes` update the present ones."""
        changed = copy.copy(self)
        for name in ("problem_type", "constants", "counts"):
            changed.__dict__.pop(name, None)
        for key, value in changes.items():
            old = getattr(self, key)
            setattr(changed, key, {**old, **value} if key in ("variables", "sizes") else value)
        changed.variables = _taken_by(changed.build, changed.variables)
        return changed

    @cached_property
    def problem_type(self) -> type[Problem]:
        kind = self.build if isinstance(self.build, type) else typing.get_type_hints(self.build).get("return")
        if not (isinstance(kind, type) and issubclass(kind, Problem)):
            raise BadStatement(f"the family {self.name} needs a Problem subclass, or a function that returns one")
        return kind

    @property
    def listed_name(self) -> str:
        """Its name without the number that a statement adds where several of its families share one."""
        return re.sub(r"\.[0-9]+$", "", self.name)

    @property
    def is_shipped(self) -> bool:
        """Whether the class of its problems is one of this package's."""
        return self.problem_type.__module__.startswith("boundcheck.")

    @cached_property
    def counts(self) -> set[str]:
        """The constants that are whole numbers: sizes, integer values, and those annotated as `int`."""
        kind = self.problem_type
        types = {field.name: field.type for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
        for name, member in inspect.getmembers(kind, lambda member: isinstance(member, constant)):
            types[name] = inspect.get_annotations(member.func).get("return", "")
        whole = {name for name, variable in self.variables.items() if isinstance(variable, Integer)}
        return {*self.sizes, *whole, *(name for name, annotation in types.items() if annotation in ("int", int))}

    @cached_property
    def constants(self) -> dict[str, str]:
        """The names that formulas can use, with their descriptions."""
        kind = self.problem_type
        names = dict.fromkeys(self.sizes, "a size of the problem")
        for name, variable in self.variables.items():
            if isinstance(variable, Integer) or (isinstance(variable, Numbers) and self._is_one_number(variable)):
                names[name] = "a value of the problem"
        for field in dataclasses.fields(kind):  # type: ignore[arg-type]
            if field.type in ("Scalar", "float", "int", float, int):
                names.setdefault(field.name, "a value of the problem")
        members = inspect.getmembers(kind, lambda member: isinstance(member, constant))
        return names | {name: (member.__doc__ or "").strip().split("\n")[0] for name, member in members}

    def _is_one_number(self, variable: Numbers) -> bool:
        return all(self.sizes[axis] == (1, 1) for axis in variable.axes)

    @property
    def free_sizes(self) -> list[str]:
        """The sizes that the search always takes past their range: all that are not fixed, and are no `Detail`."""
        return [axis for axis, ends in self.sizes.items() if ends[0] < ends[1] and not isinstance(ends, Detail)]

    @property
    def data_variable(self) -> str | None:
        return next((name for name, variable in self.variables.items() if isinstance(variable, Data)), None)

    def instance(self, values: Mapping[str, Any], exact: bool) -> Problem:
        """The problem for `values`, which are already in the right arithmetic."""
        arguments = {}
        for name, variable in self.variables.items():
            value = values[name]
            if isinstance(variable, Weights):
                value = value / ops.column(ops.total(value))
            elif isinstance(variable, Data):
                from boundcheck.problems.data import load

                value = DataView(load(value), exact)
            arguments[name] = value
        return self.build(**arguments)

    def remark(self, values: Mapping[str, Any]) -> str:
        """What a reader must know if the problem is not built from these exact values as they stand."""
        return ""

    def sizes_of(self, values: Mapping[str, Any]) -> dict[str, int]:
        return {
            axis: length
            for name, variable in self.variables.items()
            if isinstance(variable, Numbers)
            for axis, length in zip(variable.axes, np.shape(values[name]), strict=True)
        }

    def __repr__(self) -> str:
        return f"Family({self.name!r})"

"""A statement, analysed once: its parameters, its horizon, and its formulas with all definitions filled in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from sympy.concrete.expr_with_limits import ExprWithLimits

from boundcheck import limits, ops
from boundcheck.engines.oracle_use import require_oracle_use
from boundcheck.engines.reading import with_any_least_value
from boundcheck.errors import BadInput, BadStatement, Inadmissible
from boundcheck.methods.purity import StaticAnalysis
from boundcheck.numeric.real import Real
from boundcheck.problems import cases
from boundcheck.problems.base import Problem
from boundcheck.problems.cases import FAMILY, Case
from boundcheck.problems.family import Family
from boundcheck.problems.quadratic import companions
from boundcheck.statements.claims import Symbolic, Trend, comparisons
from boundcheck.statements.conditions import two_sided
from boundcheck.statements.formula import compiled
from boundcheck.statements.quantities import STEP, Measure, Reading, is_max, is_min
from boundcheck.statements.statement import Statement
from boundcheck.statements.suggest import unknown

NO_PROBLEM = Family("numbers", type("Numbers", (Problem,), {}), {})


class Scope(dict[str, Any]):
    """The values of symbols on one case. A name that is not set is asked of the problem."""

    def __init__(self, family: Family, values: Mapping[str, Any], exact: bool) -> None:
        self.family, self.exact = family, exact
        self.values_given = {name: values[name] for name in family.variables}
        self.problem = family.instance(values, exact)

    def number(self, value: Any) -> Any:
        value = value[()] if isinstance(value, np.ndarray) else value
        return Real(value) if self.exact else np.float64(value)

    def __missing__(self, name: str) -> Any:
        if hasattr(type(self.problem), name) or name in vars(self.problem):
            value = getattr(self.problem, name)
        else:
            value = {**self.values_given, **self.family.sizes_of(self.values_given)}[name]
        if np.ndim(value) and np.size(value) == 1:
            value = np.ravel(value)[0]
        if np.ndim(value):
            raise BadStatement(f"the constant {name} is an array of shape {np.shape(value)}, and must be one number")
        self[name] = number = self.number(value)
        return number

    def value(self, formula: Any) -> Any:
        return compiled(formula, self.exact)(self)


@dataclass(frozen=True)
class Need:
    """A measure that formulas read: at each of `indices`, or with `dense` all the way between them."""

    measure: Measure
    indices: tuple[Any, ...]
    dense: bool


def _needs(formula: Any, ranges: tuple[Any, ...] = ()) -> Iterator[Need]:
    if isinstance(formula, Reading):
        indices = {formula.args[0]}
        for index, low, high in reversed(ranges):
            indices = {item.xreplace({index: end}) for item in indices for end in (low, high)}
        yield Need(formula.measure, tuple(indices), len(indices) > 1)
    elif isinstance(formula, ExprWithLimits):
        yield from _needs(formula.function, (*ranges, *reversed(formula.limits)))
    else:
        for part in formula.args:
            yield from _needs(part, ranges)


def names(formula: Any) -> set[str]:
    return {item.name for item in formula.free_symbols}


def _is_whole(formula: Any, counts: set[str]) -> bool:
    if formula.is_Symbol:
        return formula.name in counts or bool(formula.is_integer)
    if formula.is_Add or formula.is_Mul or formula.is_Pow or is_min(formula) or is_max(formula):
        inverse = formula.is_Pow and formula.exp.could_extract_minus_sign()
        return not inverse and all(_is_whole(part, counts) for part in formula.args)
    return bool(formula.is_integer) or isinstance(formula, sympy.floor | sympy.ceiling)


class Plan:
    def __init__(self, statement: Statement) -> None:
        statement.validate()
        self.statement, self.method = statement, statement.method
        self.all_families = with_any_least_value(statement, statement.families or (NO_PROBLEM,))
        self.families = [f for f in self.all_families if not set(f.violates) & set(statement.assumptions)]
        self.companions = with_any_least_value(statement, companions(statement.families))  # the same, in other axes
        claim = statement.claim
        self.claim = self.expand(
            claim.quantity if isinstance(claim, Trend) else sympy.true if isinstance(claim, Symbolic) else claim
        )
        self.comparisons = comparisons(self.claim)
        self.assumptions = {name: self.expand(condition) for name, condition in statement.assumptions.items()}
        settings = self.method.settings() if self.method else {}
        self.settings = {name: self.expand(value) for name, value in settings.items() if isinstance(value, sympy.Basic)}
        self.scheduled = {name: value for name, value in self.settings.items() if STEP.name in names(value)}
        self.formulas = [*self.assumptions.values(), self.claim]
        self.needs = list(dict.fromkeys(need for formula in self.formulas for need in _needs(formula)))
        self.late = {name for name, condition in self.assumptions.items() if condition.has(Reading)}
        self.constants = {name for family in self.families for name in family.constants}
        for name in {key.name for key in statement.where} & self.constants & {"L", "M", "R", "mu"}:
            raise BadStatement(
                f"`where` defines {name}, which is also a constant of the problem; assume Eq({name}, ...) or rename it"
            )
        self.parameters = self._parameters()
        self.memory: dict[Any, Any] = {}  # what engines have found out about this statement
        if self.needs and self.method is None:
            raise BadStatement(f"it reads {self.needs[0].measure.name} from a run, and has no method")

    def expand(self, formula: Any) -> Any:
        """`formula` without the symbols that `where` defines."""
        definitions = {key.name: sympy.sympify(value, strict=True) for key, value in self.statement.where.items()}
        formula = sympy.sympify(formula, strict=True)
        for _ in range(len(definitions) + 1):
            found = {item: definitions[item.name] for item in formula.free_symbols if item.name in definitions}
            if not found:
                return formula
            formula = formula.xreplace(found)
        raise BadStatement("the definitions in `where` refer to each other in a circle")

    @cached_property
    def horizon(self) -> str | None:
        """The parameter that says how long to run."""
        if isinstance(self.statement.claim, Trend):
            return str(self.statement.claim.horizon.name)
        used = {name for need in self.needs for index in need.indices for name in names(index)}
        return min(used - self.constants, default=None)

    @cached_property
    def sweeps(self) -> bool:
        """Whether one run serves every horizon up to its own."""
        in_method = {name for value in self.settings.values() for name in names(value)} - {STEP.name}
        return self.horizon is not None and self.horizon not in in_method

    def _parameters(self) -> dict[str, Any]:
        """The symbols that no problem computes: the horizon, other integers, then the rest as they are assumed."""
        found: dict[str, Any] = {}
        in_method = [item for value in self.settings.values() for item in value.free_symbols if item.name != STEP.name]
        in_conditions = [
            item for formula in self.assumptions.values() for item in sorted(formula.free_symbols, key=str)
        ]
        for item in [*in_conditions, *sorted(in_method, key=str), *sorted(self.claim.free_symbols, key=str)]:
            found.setdefault(item.name, item)
        for name in self.constants & set(found):
            if lacking := [family.name for family in self.families if name not in family.constants]:
                raise BadStatement(f"the symbol {name} is not a constant of the family {lacking[0]}")
            del found[name]
        bound = {item.name for item in in_method + in_conditions} | {self.horizon}
        bound |= {name for condition in self.statement.dropped.values() for name in names(self.expand(condition))}
        for name in found:
            if name not in bound:
                known = self.constants | (bound - {None})
                raise BadStatement(
                    f"the symbol {name} is unbound: it is no constant of the problem, no parameter of the method and "
                    f"in no assumption{unknown(name, known)}"  # type: ignore[arg-type]
                )

        def place(name: str) -> tuple[bool, bool, bool]:  # a range around 0 may depend on the other parameters
            return name != self.horizon, not found[name].is_integer, name in self._two_sided

        return {name: found[name] for name in sorted(found, key=place)}

    @cached_property
    def whole_settings(self) -> set[str]:
        """The method's parameters whose formulas give whole numbers."""
        counts = {STEP.name, *filter(self.is_integer, self.parameters)}
        counts |= {name for name in self.constants if all(name in family.counts for family in self.families)}
        return {name for name, formula in self.settings.items() if _is_whole(formula, counts)}

    @cached_property
    def analysis(self) -> StaticAnalysis:
        """What the method's code can reach. This refuses one that draws by itself, or never sees the objective."""
        reach = StaticAnalysis(self.method)
        for family in self.families:
            require_oracle_use(self.method, reach.names, family)
        return reach

    def watched(self) -> AbstractContextManager[None]:
        """A block in which the method must prove pure. Every run that a verdict rests on lies in one."""
        return self.analysis.watching() if self.method else nullcontext()

    def is_signed(self, name: str) -> bool:
        """Whether a parameter is not kept at or above 0 by default."""
        return bool(getattr(self.parameters.get(name), "signed", False)) or name in self._two_sided

    @cached_property
    def _two_sided(self) -> set[str]:
        found = [part for condition in self.assumptions.values() for part in two_sided(condition)]
        return {min(free) for part in found if len(free := names(part) - self.constants) == 1}

    def is_integer(self, name: str) -> bool:
        return name == self.horizon or bool(self.parameters[name].is_integer)

    def family_of(self, case: Mapping[str, Any]) -> Family:
        return cases.family_of([*self.families, *self.all_families, *self.companions], case)

    def naming(self, family: Family) -> Case:
        """The entry of a case that names its family, where that is needed."""
        return {FAMILY: family.name} if len(self.all_families) > 1 or family in self.companions else {}

    def covers(self, family: Family) -> bool:
        """Whether the statement is about these problems."""
        return family in self.families or family in self.companions

    def read_case(self, given: Mapping[str, Any], complete: bool = True) -> tuple[Family, Case]:
        """Typed or kept values as a case, with its family."""
        family = self.family_of(given)
        settable = [*family.variables, *self.parameters]
        for name in given:
            if name in family.without:
                if np.any(cases.read_numbers(name, given[name], 1) != 0):
                    raise BadInput(f"bad value for {name}: this statement is about problems where it is 0")
            elif name not in settable and name != FAMILY:
                computed = name in family.constants or any(key.name == name for key in self.statement.where)
                what = "is computed from the other values" if computed else "is not a value of this statement"
                raise BadInput(f"{name} {what}{unknown(name, settable)}")
        case = self.naming(family) | cases.read_values(family, given, complete)
        for name in self.parameters:
            if name in given:
                case[name] = (cases.read_integer if self.is_integer(name) else cases.read_numbers)(name, given[name])
            elif complete:
                raise BadInput(f"no value for {name}; this statement takes {', '.join(settable)}")
        if self.horizon and self.horizon in case:
            limits.require(f"the horizon {self.horizon}", case[self.horizon], limits.HORIZON)
            if case[self.horizon] < 0:
                raise BadInput(f"bad value for {self.horizon}: a horizon cannot be negative")
        return family, case

    def scope(self, case: Case, exact: bool) -> Scope:
        """Build a case's problem, and set its parameters."""
        family = self.family_of(case)
        values = {name: case.get(name, kind.default) for name, kind in family.variables.items()}
        scope = Scope(family, cases.in_arithmetic(values, exact), exact)
        for name in self.parameters:
            if name in case:
                scope[name] = Real(case[name]) if exact else ops.approx(Real(case[name]))
        return scope

    def wanted(self, scope: Scope) -> dict[Measure, list[int]]:
        """The indices of the states at which each measure is read."""
        wanted: dict[Measure, set[int]] = {}
        for need in self.needs:
            found = np.concatenate([np.atleast_1d(ops.approx(scope.value(index))) for index in need.indices])
            if not found.max() <= limits.HORIZON:
                raise Inadmissible(f"it reads an iterate past the limit of {limits.HORIZON:,} steps")
            indices = np.arange(int(found.min()), int(found.max()) + 1) if need.dense else found
            wanted.setdefault(need.measure, set()).update(self.state_index(need.measure, indices).tolist())
        return {measure: sorted(indices) for measure, indices in wanted.items()}

    def state_index(self, measure: Measure, index: Any) -> Any:
        index = np.rint(ops.approx(index)).astype(int)
        return np.maximum(measure.at(index) if measure.at else index, self.method.first if self.method else 0)

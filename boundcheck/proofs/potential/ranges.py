"""From a statement's assumptions to a box that covers all that they allow. It may cover more, which harms no proof."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import sympy

from boundcheck.engines.plan import Plan, names
from boundcheck.errors import BadInput, Unsupported
from boundcheck.problems.cases import read_numbers
from boundcheck.proofs.potential import class_metadata
from boundcheck.proofs.potential.algebra import line
from boundcheck.proofs.potential.box import HORIZON, RAY, SHARE, TIME, Box
from boundcheck.proofs.ratios import Field, NoSquare, Ratio
from boundcheck.proofs.setting import TERMS, allowed_count, first_horizon
from boundcheck.proofs.tracing import require_one_subgradient, upper_bound
from boundcheck.statements.conditions import relations
from boundcheck.statements.quantities import is_min
from boundcheck.statements.suggest import unknown

_FAILS = (Unsupported, ArithmeticError, TypeError, ValueError, AttributeError)  # of a formula on rational functions


@dataclass(frozen=True)
class Excess:
    """A formula that an assumption makes nonnegative, or positive."""

    name: str
    formula: Any
    strict: bool


def _excesses(name: str, condition: Any) -> Iterator[Excess]:
    for relation in relations([condition]):
        if relation.rel_op == "==":
            yield from (Excess(name, sign * (relation.lhs - relation.rhs), False) for sign in (1, -1))
        else:
            for large in relation.gts.args if is_min(relation.gts) else [relation.gts]:
                yield Excess(name, large - relation.lts, "=" not in relation.rel_op)


class Ranges:
    """`given` has the values that were set, as typed. A symbol that needs a value and has none gets a default."""

    def __init__(self, plan: Plan, kind: Any, given: Mapping[str, Any]) -> None:
        upper_bound(plan)
        require_one_subgradient(plan, kind)
        assert plan.method is not None and plan.horizon is not None
        self.plan, self.kind, self.horizon = plan, kind, plan.horizon
        self.memory: dict[Any, Any] = {}  # what has been traced, by box
        self.constants = class_metadata.constants(kind, plan)
        parameters = [name for name in plan.parameters if name not in (plan.horizon, *self.constants)]
        self.symbols = {name: sympy.Symbol(name, positive=True) for name in self.constants}
        self.symbols |= {item.name: item for f in plan.formulas for item in f.free_symbols} | plan.parameters
        conditions = {**plan.assumptions, **class_metadata.standing(kind, self.constants)}
        self.excesses = [each for pair in conditions.items() for each in _excesses(*pair)]
        for name in given.keys() - {*self.constants, *parameters}:
            raise BadInput(f"{name} is not a value of this proof{unknown(name, [*self.constants, *parameters])}")
        self.given = {name: Fraction(read_numbers(name, text)) for name, text in given.items()}
        self.defaults = class_metadata.defaults(kind, self.given)
        for name in self.defaults.keys() & set(getattr(kind, "counts", ())):
            self.defaults[name] = allowed_count(plan, name, self.defaults[name])
        self.given = self.defaults | self.given
        self._require_whole(parameters)
        ranging = [name for name in (*self.constants, *parameters) if name not in self.given]
        self.variables = {name: f"u{i + 1}" for i, name in enumerate(ranging)}
        self.field = Field([TIME, HORIZON, *self.variables.values()])
        least = first_horizon(plan, plan.method.first, self.given)
        values = {name: self.field.number(value) for name, value in self.given.items()}
        values[plan.horizon] = self.field.variable(HORIZON) + least
        meanings = {HORIZON: self.symbols[plan.horizon] - least}
        self.box = Box(self.field, values, {TIME: RAY, HORIZON: RAY}, meanings, least=least)
        for name in ranging:
            self._place(name)
        if broken := self.violated(self.box):
            shown = ", ".join(f"{name} = {value}" for name, value in self.given.items()) or "every value"
            raise BadInput(f"{shown} is outside the assumptions: {broken}")
        self.box = replace(self.box, label="all", limits=())

    def first_box(self, narrow: bool) -> Box:
        """A proof at one value of the steps needs every eigenvalue. Over their whole range, the largest may do."""
        return self.box if narrow else replace(self._largest_eigenvalue() or self.box, label="all", limits=())

    def _largest_eigenvalue(self) -> Box | None:
        """It stands for all, if the claim does not name it and any other could take its place in the assumptions."""
        plan, box, variable = self.plan, self.box, self.variables.get(class_metadata.EIGENVALUE, "")
        used = {name for formula in (plan.claim, *plan.settings.values()) for name in names(formula)}
        if variable not in box.kinds or self.given or used & set(self.constants):
            return None
        other = replace(box, values={**box.values, self.kind.top: box.values[class_metadata.EIGENVALUE]})
        there = dict(self.known(other))
        for excess, value in self.known(box):
            if excess.name in plan.assumptions:
                gain = there[excess] - value if excess in there else None
                if gain is None or (gain.q != 0 and box.sign_of(gain) <= 0):
                    return None
        return box.fixed({variable: 1})

    def _require_whole(self, parameters: list[str]) -> None:
        counts = getattr(self.kind, "counts", ())
        for name, value in self.given.items():
            if value.denominator != 1 and (name in counts or (name in parameters and self.plan.is_integer(name))):
                raise BadInput(f"bad value for {name}: it must be a whole number")
            if name in counts and not 1 <= value <= TERMS:
                raise BadInput(f"{name} is {value}; it must be from 1 to the limit of {TERMS} terms")

    def value(self, box: Box, formula: Any) -> Ratio | None:
        """None unless the formula is one rational function all over the box."""
        if not names(formula) <= set(box.values):
            return None
        field = self.field
        with field.unguarded():
            field.guards = {}
            value = field.number(box.scope().value(formula))
            return value if all(map(box.sign, field.guards.values())) else None

    def known(self, box: Box) -> Iterator[tuple[Excess, Ratio]]:
        for excess in self.excesses:
            with suppress(*_FAILS):
                if (value := self.value(box, excess.formula)) is not None:
                    yield excess, value

    def violated(self, box: Box) -> str:
        """An assumption that no point of the box meets."""
        for excess, value in self.known(box):
            if value.q == 0 and excess.strict:
                return excess.name
            if box.is_negative(value) and (excess.strict or not box.vanishes(value.top)):
                return excess.name
        horizon = box.values.get(self.horizon)
        if horizon is not None and horizon.q is not None and (horizon.q.denominator != 1 or horizon.q < box.least):
            return "a whole number of steps"
        return ""

    def _ends(self, name: str, nonnegative: bool) -> tuple[list[Ratio], list[Ratio]]:
        """The lower and upper ends that the assumptions give a symbol, in the symbols before it."""
        variable, lows, highs = self.variables[name], list[Ratio](), list[Ratio]()
        for excess in self.excesses:
            if name in names(excess.formula) and (value := self._with_unknown(name, excess.formula, nonnegative)):
                box = self._opened(name)
                unclear = [
                    factor
                    for factor, _ in value[0].top.factor()[1]
                    if not (nonnegative or not line(self.field, factor, variable))
                    or not box.sign(factor)
                    or box.vanishes(factor)
                ]
                if len(unclear) == 1 and (found := line(self.field, unclear[0], variable)):
                    with self.field.unguarded():
                        root = -found[0] / found[1]
                        slope = value[0] / (self.field.variable(variable) - root)
                    if (nonnegative or variable not in slope.variables) and (sign := box.sign_of(slope)):
                        (lows if sign > 0 else highs).append(root)
        return lows, highs

    def _opened(self, name: str) -> Box:
        box, variable = self.box, self.variables[name]
        values = {**box.values, name: self.field.variable(variable)}
        return replace(box, values=values, kinds={**box.kinds, variable: RAY})

    def _with_unknown(self, name: str, formula: Any, nonnegative: bool) -> list[Ratio]:
        """The formula with the symbol as a variable, once square roots of earlier symbols are rational."""
        linear = sympy.diff(formula, next(s for s in formula.free_symbols if s.name == name), 2) == 0
        for _ in range(len(self.variables) + 1 if nonnegative or linear else 0):
            try:
                value = self.value(self._opened(name), formula)
                return [] if value is None or value.q == 0 else [value]
            except NoSquare as root:
                with suppress(Unsupported):
                    if self.variables[name] not in root.radicand.variables:
                        self.box = self.box.rooted(root.radicand)
                        continue
            except _FAILS:
                pass
            break
        return []

    def _place(self, name: str) -> None:
        """As in the search, 0 is the lower end unless the symbol is signed or an assumption says otherwise."""
        self._ends(name, False)  # this settles the square roots
        lows, highs = self._ends(name, False)
        floored = name in self.constants or not self.plan.is_signed(name)
        floored &= name in self.constants or all(low.q == 0 or self.box.sign_of(low) > 0 for low in lows)
        floored &= bool(lows) or all(high.q == 0 or self.box.sign_of(high) > 0 for high in highs)
        if floored:
            lows, highs = self._ends(name, True)
        low = max([*lows, self.field.number(0)] if floored else lows, key=Ratio.at, default=None)
        high = min(highs, key=Ratio.at, default=None)
        box, variable = self.box, self.variables[name]
        if low is not None and high is not None:
            start, width, kind = low, high - low, SHARE
        elif (end := high if low is None else low) is None:
            raise Unsupported(f"its assumptions give {name} no end; set it")
        else:
            start, width, kind = end, self._unit(name) * (1 if high is None else -1), RAY
        values = {**box.values, name: start + width * self.field.variable(variable)}
        if width.q == 0:
            self.box = replace(box, values=values)
            return
        meaning = (self.symbols[name] - box.formula(start)) / box.formula(width)
        box = replace(
            box, values=values, kinds={**box.kinds, variable: kind}, meanings={**box.meanings, variable: meaning}
        )
        if kind == RAY and start.q == 0 and width.q == 1 and self._sets_a_scale(box, name):
            box = replace(box, positive=box.positive | {variable})
        self.box = box

    def _unit(self, name: str) -> Ratio:
        formula = class_metadata.unit(self.kind, name, getattr(self.plan.parameters.get(name), "units", None))
        value = None if formula is None else self.value(self.box, formula)
        return self.field.number(1) if value is None else value

    def _sets_a_scale(self, box: Box, name: str) -> bool:
        if name in self.constants and class_metadata.unit(self.kind, name, None) is not None:
            return False
        free = name in self.constants or class_metadata.lacks_a_scale(self.kind, len(box.positive))
        return free and bool(self.violated(box.fixed({self.variables[name]: 0})))

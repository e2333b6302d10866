"""From `size = O(rate)` on a class to a bound with a constant, on the problems that are like one of them.

The constant of an O may depend in any way on L, μ, R and the method's parameters, so these have to be held. Where a
rescaling is a symmetry of the run, units settle that dependence: for descent the constant is a multiple of LR², and
L and R stay free, which the search likes best. What units leave open, such as μ/L, is kept near its value.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from boundcheck import limits
from boundcheck.engines.plan import Plan, Scope, names
from boundcheck.errors import Inadmissible
from boundcheck.problems.classes import Quadratics
from boundcheck.problems.family import Family
from boundcheck.runner.rates.instances import Instances
from boundcheck.search import units
from boundcheck.search.effort import Effort
from boundcheck.search.evaluation import NUMERICAL, CaseEvaluation, Evaluator
from boundcheck.search.space import Point
from boundcheck.statements.quantities import OBJECTIVE, VARIABLE, Units
from boundcheck.statements.statement import Statement

GENEROUS = 10**30  # the bound's constant. Only growth is sought, and a violation would end the search
_RESCALINGS = (*units.DIRECTIONS.values(), OBJECTIVE * VARIABLE**0.5, OBJECTIVE * VARIABLE)  # the last keep L, and M
_FACTOR = (
    2.0**16
)  # of a rescaling, each way: so far that a threshold in the method, as in clipping, breaks the symmetry
_EXACT = 1e-6  # how nearly a symmetry's logarithms must follow a power law
_STEPS = 3  # of the run on which that is measured
_WIDEST = 0.35  # the logarithm of the factor by which a held number may move, each way
_CANDIDATES = 6  # problems that are looked at for each slice
_SHORTEST = 96  # steps: a rate that is lost in rounding before this shows no exponent


@dataclass(frozen=True)
class Slice:
    """A claim with no constant, restated with one on the problems that are like `base`."""

    statement: Statement  # size <= GENEROUS · scale · rate, with assumptions that hold the rest
    base: Point  # one of its problems
    constants: list[str]  # all that the constant of the O may depend on
    scale: Any
    held: dict[Any, float]  # the numbers that units leave open
    narrowest: float  # the least width of their windows

    @property
    def where(self) -> str:
        values = ", ".join(f"{number} ≈ {value:.2g}" for number, value in self.held.items())
        return values and f" with {values}"


def held_constants(plan: Plan, family: Family) -> list[str]:
    """Those of the family's class, and any other that the statement names. None for a family with no class."""
    if (kind := family.function_class) is None:
        return []
    noise = ["trC", "trCHinv"] if getattr(kind, "noisy", False) else []
    own = [kind.top, kind.start[-1], *noise] if isinstance(kind, Quadratics) else kind.constants
    named = {name for formula in (*plan.formulas, *plan.settings.values()) for name in names(formula)}
    return [name for name in dict.fromkeys([*own, *sorted(named)]) if name in family.constants.keys() - family.counts]


def _short(value: float) -> Any:
    return sympy.Rational(f"{value:.4g}")


def _logarithms(evaluator: Evaluator, trial: CaseEvaluation, listed: Sequence[str]) -> np.ndarray:
    """Of the listed constants and parameters, and last of size/rate."""
    scope = evaluator.space.scope(trial.point)[1]
    scope.update(trial.parameters)
    return np.log(np.abs([*(scope[name] for name in listed), trial.error / np.float64(trial.bound)]))  # type: ignore[no-any-return]


def _symmetries(evaluator: Evaluator, trial: CaseEvaluation, listed: Sequence[str]) -> Iterator[list[Fraction]]:
    """For each rescaling under which all of `_logarithms` follow powers of its factor, those powers."""

    def powers(direction: Units, factor: float) -> np.ndarray:
        moved = evaluator.evaluate(units.rescaled(evaluator, trial, direction, factor), "rescaled")
        if not moved.admissible:
            raise Inadmissible("the assumptions fix this scale")
        return (_logarithms(evaluator, moved, listed) - _logarithms(evaluator, trial, listed)) / math.log(factor)

    for direction in _RESCALINGS:
        with suppress(Inadmissible, *NUMERICAL):
            up, down = powers(direction, _FACTOR), powers(direction, 1 / _FACTOR)
            if np.all(abs(up - down) < _EXACT):
                yield [Fraction(power).limit_denominator(24) for power in up]


def _upper_end(evaluator: Evaluator, name: str, scope: Scope) -> Any:
    """The formula that ends a parameter's range on this problem, or 1 if that is not a positive number."""
    high = evaluator.space.range(name, scope).high
    for each in evaluator.space.sections[name].constraints if high and high.near > 0 else ():
        if math.isclose(scope.value(end := (-each.offset / each.slope) ** (1 / each.power)), high.near):  # type: ignore[union-attr]
            return end
    return sympy.S.One


def _room(evaluator: Evaluator, scope: Scope, value: float) -> float:
    """The width of a window that stays clear of where a constant may blow up: ρ = 1, or a strict assumption's edge."""
    strict = [each for each in evaluator.space.projection.relations if each.rel_op in ("<", ">")]
    ratios = [value, *(np.divide(scope.value(each.lhs), scope.value(each.rhs)) for each in strict)]
    return min([_WIDEST, *(abs(math.log(ratio)) / 3 for ratio in ratios if ratio > 0 and abs(ratio - 1) > _EXACT)])


def _symbols(plan: Plan, listed: Sequence[str]) -> list[Any]:
    used = {each.name: each for formula in (*plan.formulas, *plan.settings.values()) for each in formula.free_symbols}
    return [used.get(name, sympy.Symbol(name, positive=True)) for name in listed]


def _scales(rows: list[list[Fraction]], symbols: Sequence[Any]) -> Mapping[int, Any] | None:
    """For each column that earlier ones explain, the product of those that scales as it does.

    None if the last column, size/rate, scales while no constant does: then no constant could serve the class.
    """
    reduced, free = sympy.Matrix(rows or [[Fraction(0)] * (len(symbols) + 1)]).rref()
    if len(symbols) in free:
        return None
    rest = [column for column in range(len(symbols) + 1) if column not in free]
    return {column: sympy.Mul(*(symbols[i] ** reduced[row, column] for row, i in enumerate(free))) for column in rest}


def _slice(instances: Instances, evaluator: Evaluator, point: Point) -> Slice | None:
    plan, horizon = instances.plan, instances.horizon
    trial = evaluator.evaluate(point.but(given={horizon: max(instances.first_horizon(point), _STEPS)}), "random")
    if not trial.admissible:
        return None
    scope = evaluator.space.scope(trial.point)[1]
    scope.update({name: np.float64(value) for name, value in trial.parameters.items()})
    constants = [name for name in held_constants(plan, point.family) if scope[name] > 0]
    parameters = [name for name in trial.movable if name != horizon]
    unbounded = [name for name in parameters if name not in trial.bounded and not plan.is_integer(name)]
    listed = [*constants, *(name for name in unbounded if scope[name] > 0)]
    symbols = _symbols(plan, listed)
    if (scales := _scales(list(_symmetries(evaluator, trial, listed)), symbols)) is None:
        return None
    assumptions, held, widths = dict(plan.statement.assumptions), {}, [_WIDEST]
    if first := instances.positive_from(point):
        assumptions["the rate is positive"] = plan.parameters[horizon] >= first
    for i, symbol in enumerate(symbols[: len(constants)]):
        if i in scales:
            held[symbol / scales[i]] = value = float(scope.value(symbol / scales[i]))
            widths.append(width := _room(evaluator, scope, value))
            low, high = (_short(value * math.exp(side * width)) * scales[i] for side in (-1, 1))
            assumptions[f"{symbol} is held"] = (symbol >= low) & (symbol <= high)
    for name in parameters:
        symbol, scale = plan.parameters[name], scales.get(listed.index(name)) if name in listed else sympy.S.One
        if scale is None:
            assumptions[f"{name} is positive"] = sympy.Gt(symbol, 0, evaluate=False)
            continue
        scale = _upper_end(evaluator, name, scope) if name in trial.bounded and not plan.is_integer(name) else scale
        held[symbol / scale] = value = float(scope.value(symbol / scale))
        assumptions[f"{name} is held"] = sympy.Eq(symbol, _short(value) * scale, evaluate=False)
    kind, scale = point.family.function_class, scales[len(symbols)]
    alike = [each for each in plan.families if each.function_class == kind and set(constants) <= each.constants.keys()]
    claim = sympy.Le(instances.size, GENEROUS * scale * instances.rate, evaluate=False)
    statement = plan.statement.but(claim=claim, assumptions=assumptions, problems=alike)
    return Slice(statement, point, [*constants, *parameters], scale, held, min(widths))


def slices(instances: Instances, points: Sequence[Point], effort: Effort, count: int) -> list[Slice]:
    """Around problems whose constants are all positive and unlike each other, if there are such. Steps differ too."""

    def degenerate(point: Point) -> int:
        scope = instances.scope(point, instances.first_horizon(point))
        values = np.sort([scope[name] for name in held_constants(instances.plan, point.family)])
        short = instances.last_horizon(point, limits.HORIZON) < _SHORTEST
        return int(2 * (values <= 0).sum() + 2 * short + (values[1:] < 1.5 * values[:-1]).any())

    steps = [name for name in instances.plan.parameters if name != instances.horizon]
    usable = sorted(points, key=degenerate)[: _CANDIDATES * count]
    usable.sort(key=lambda point: (degenerate(point), -sum(point.positions[name] for name in steps)))
    evaluator = Evaluator(instances.space, effort, 0)
    found = list(filter(None, (_slice(instances, evaluator, point) for point in usable)))

    def awkward(each: Slice) -> tuple[int, int, bool]:
        return -len(each.constants), len(each.held), each.narrowest < _WIDEST / 2

    best = min(map(awkward, found), default=None)
    different = list({each.where: each for each in found if awkward(each) == best}.values())
    return different[:: max(1, len(different) // count)][:count]

"""Which parameters reach below 0.

A parameter is at least 0 by default. That default stands in for a lower end which the assumptions leave out, so it is
lifted where they give one: where the values that they admit for the parameter end at a negative number, or are never
positive. The other parameters then range over their own values, and each problem is looked at by itself. So b reaches
below 0 under γL ≤ 1 + b, where it ends at −1, and not under α + b ≥ 1, where it has no end since α has none.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from boundcheck.meaning.sections import Section
from boundcheck.statements.conditions import conjuncts, relations, two_sided
from boundcheck.statements.formula import compiled
from boundcheck.statements.quantities import STEP, names

_SIZES = (0.0, 1 / 16, 1.0, 16.0)  # at which a constant is tried, as distances from the end of its range
_NEAR, _NEARER = 1e-8, 1e-13  # to the ends of the other parameters' ranges. An end that moves between them is none
_ROUNDING = 1e-10  # a lower end this near 0 is 0
_MOST_SAMPLES = 20_000  # past this, each further symbol takes one value
Samples = dict[str, np.ndarray]
_PROBLEM = " problem"  # the entry of `Samples` that numbers the settings of the constants


def _spread(samples: Samples, section: Section, distances: Sequence[float], whole: bool) -> Samples:
    """Each sample, continued with several admissible values of one more symbol."""
    count = len(samples[_PROBLEM])
    distances = distances if count * len(distances) <= _MOST_SAMPLES else [1.0]
    steps = np.tile(distances, count)
    samples = {name: np.repeat(values, len(distances)) for name, values in samples.items()}
    cells = section.cells(samples, len(steps))
    (low, _), (high, _) = cells.low, cells.high
    share = np.where(steps == max(distances), 1, steps / (1 + steps)) if len(distances) > 1 else 1 / 2
    values = np.where(np.isinf(high), low + steps, low + (high - low) * share)
    values = np.where(np.isinf(low), np.where(np.isinf(high), np.sinh(np.log(steps + _NEARER)), high - steps), values)
    values = np.ceil(values) if whole else cells.nearest(values)
    admissible = cells.holds(values) & ~np.isnan(values)
    return {name: each[admissible] for name, each in (samples | {section.unknown.name: values}).items()}


def _connected(unknown: Any, conditions: Sequence[Any], parameters: Collection[str]) -> list[Any]:
    """The conditions that bear on a parameter: directly, through other parameters, or through their constants."""
    linked, size = {unknown.name}, 0
    while size < len(linked):
        size = len(linked)
        linked |= {name for each in conditions if names(each) & linked & set(parameters) for name in names(each)}
    return [each for each in conditions if names(each) <= linked]


def _at_a_singularity(section: Section, samples: Samples, ends: np.ndarray) -> np.ndarray:
    """Whether an end is only where a divisor, a radicand or a logarithm's argument passes 0, as in γ ≤ 1/(1 + b)."""
    found = np.zeros(len(ends), dtype=bool)
    for part in (part for each in section.conditions for part in each.atoms(sympy.Pow, sympy.log)):
        if part.args[0].has(section.unknown) and not (part.is_Pow and part.exp.is_Integer and part.exp > 0):
            found |= abs(compiled(part.args[0], False)(samples | {section.unknown.name: ends})) < _ROUNDING
    return found


class _Projection:
    """The values that the conditions admit for one parameter, with every other symbol at sampled values."""

    def __init__(self, unknown: Any, conditions: Sequence[Any], free: Sequence[Any], signed: Collection[str]) -> None:
        self.conditions, self.signed = _connected(unknown, conditions, [each.name for each in free]), signed
        used = {symbol for each in self.conditions for symbol in each.free_symbols} - {unknown}
        self.fixed, self.others = sorted(used - set(free), key=str), [each for each in free if each in used]
        self.section = Section.of(unknown, [each.name for each in used], self.conditions, None)

    def _sampled(self, samples: Samples, symbols: Sequence[Any], distances: Sequence[float]) -> Samples:
        for symbol in symbols:
            section = Section.of(symbol, samples.keys(), self.conditions, None if symbol.name in self.signed else 0)
            if len(samples[_PROBLEM]):
                is_size = symbol in self.fixed and not symbol.is_integer  # a constant such as L is not 0
                samples = _spread(samples, section, distances[is_size:], bool(symbol.is_integer))
        return samples

    def _ends(self, problems: Samples, near: float) -> tuple[np.ndarray, float]:
        """The lower end on each problem, and the highest value on any."""
        lows = np.full(len(problems[_PROBLEM]), np.inf)
        samples = self._sampled(problems, self.others, (0.0, near, *_SIZES[1:], 1 / near, 2 / near))
        if not len(samples[_PROBLEM]):
            return lows, np.nan
        cells = self.section.cells(samples, len(samples[_PROBLEM]))
        low = cells.low[0]
        if self.others:
            low = np.where(np.isfinite(low) & _at_a_singularity(self.section, samples, low), np.nan, low)
        np.fmin.at(lows, samples[_PROBLEM], low)
        return lows, float(np.fmax.reduce(cells.high[0]))

    def reaches_below_zero(self) -> bool:
        problems = self._sampled({_PROBLEM: np.zeros(1, dtype=int)}, self.fixed, _SIZES)
        problems[_PROBLEM] = np.arange(len(problems[_PROBLEM]))
        lows, highest = self._ends(problems, _NEARER)
        negative = lows < -_ROUNDING
        if highest <= 0 and negative.any():
            return True
        if not (negative := negative & np.isfinite(lows)).any():
            return False
        return bool((negative & (lows > 2 * self._ends(problems, _NEAR)[0])).any())


def has_lower_end(unknown: Any, conditions: Sequence[Any]) -> bool:
    """Whether a condition says in so many words that a parameter is at least 0, or at least a positive number."""
    for relation in relations(conditions):
        small, large = (relation.lts, relation.gts) if relation.rel_op != "==" else (relation.rhs, relation.lhs)
        if large == unknown and small.is_number and small.is_nonnegative:
            return True
    return False


def _around_zero(condition: Any) -> Iterator[Any]:
    """The formulas to which a condition, or one of its alternatives, gives a negative range as it is written."""
    if isinstance(condition, sympy.And | sympy.Or):
        for part in condition.args:
            yield from _around_zero(part)
        return
    yield from two_sided(condition)
    if isinstance(condition, sympy.Eq) and any(side.is_number and side.is_negative for side in condition.args):
        yield from (side for side in condition.args if side.is_Symbol)
    for relation in relations([condition]):
        base, power = relation.lts.as_base_exp() if relation.rel_op != "==" else (sympy.S.One, sympy.S.One)
        if base.is_Symbol and power.is_even and power > 0 and not relation.gts.has(base):
            yield base


def _declared(conditions: Sequence[Any], parameters: Mapping[str, Any]) -> Iterator[str]:
    """The parameters that reach below 0 by their symbols, or by a condition such as |p| ≤ q, p² ≤ q or p ≥ −q."""
    yield from (name for name, each in parameters.items() if getattr(each, "signed", False) or each.is_nonpositive)
    for part in (part for condition in conditions for part in _around_zero(condition)):
        if len(named := names(part) & parameters.keys()) == 1:
            yield from named


def _rises(formula: Any, unknown: Any) -> bool:
    """Whether a formula is built from the unknown by sums, products and positive powers, with no minus sign."""
    if formula == unknown or not formula.has(unknown):
        return not formula.as_coeff_Mul()[0].is_negative
    if formula.is_Pow:
        return bool(formula.exp.is_positive) and _rises(formula.base, unknown)
    return (formula.is_Add or formula.is_Mul) and all(_rises(part, unknown) for part in formula.args)


def _only_caps(condition: Any, step: Any, parameters: Sequence[Any]) -> bool:
    """Whether a condition reads as an upper limit on a step, as γL + γ²L² ≤ 1 does. Its negative root is no end."""
    if getattr(condition, "rel_op", "") not in ("<", "<=", ">", ">=") or condition.gts.has(step):
        return False
    return bool(condition.lts.free_symbols - set(parameters)) and _rises(condition.lts, step)


@lru_cache(maxsize=2_000)
def signed_parameters(
    conditions: tuple[Any, ...],
    parameters: tuple[Any, ...],
    horizon: str | None,
    signed_constants: frozenset[str],
    steps: frozenset[Any] = frozenset(),
) -> frozenset[str]:
    """The names of the parameters that are not kept at or above 0.

    Each round asks about every parameter under the signs of the round before, so their order does not matter. A count
    is moved below 0 only by the conditions on it alone, and the horizon never is. `steps` has the factors of the
    method's parameters.
    """
    parts = [part for condition in conditions for part in conjuncts(condition)]
    free = [each for each in parameters if each.name != horizon]
    open_ = [each for each in free if each.name != STEP.name and not each.is_nonnegative]
    open_ = [each for each in open_ if not has_lower_end(each, parts)]
    signed = set(_declared(parts, {each.name: each for each in parameters})) & {each.name for each in open_}
    open_ = [each for each in open_ if any(part.has(each) for part in parts)]

    def reaches_below_zero(unknown: Any) -> bool:
        own = [part for part in parts if part.free_symbols == {unknown}] if unknown.is_integer else parts
        own = [part for part in own if not (unknown in steps and _only_caps(part, unknown, parameters))]
        return _Projection(unknown, own, free, signed | signed_constants).reaches_below_zero()

    with np.errstate(all="ignore"):
        while more := {each.name for each in open_ if each.name not in signed and reaches_below_zero(each)}:
            signed |= more
    return frozenset(signed)

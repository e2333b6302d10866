"""The worst case at each horizon, among the problems of a class that share their constants.

On any one Huber function gradient descent ends with a linear rate, and yet it is not O(1/n²) on smooth convex
functions: the worst function changes with n. The search for bounds finds it, and says whether its envelope grows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import sympy

from boundcheck.engines.plan import Plan
from boundcheck.problems.cases import Case
from boundcheck.runner import class_growth
from boundcheck.runner.policy import Policy
from boundcheck.runner.rates.slices import Slice
from boundcheck.search.envelope import POINTS, STEEP, Curve
from boundcheck.search.falsify import Search
from boundcheck.search.record import PhaseRecord
from boundcheck.search.schedule import WORST_CASE

_LONG_RISE, _CLIFF = 50, -1.5  # a horizon, and an exponent that no smooth envelope has right after its peak
_STEADY_RISE, _BREAK = 32, -0.75  # the same for a rise that does not bend
_UNBENT = 0.9  # of its earlier exponent, that such a rise still has at its end


@dataclass(frozen=True)
class Worst:
    """Envelopes of log(size/bound), over the families and over the whole class."""

    curves: list[Curve]
    growing: Curve | None
    case: Case | None  # the last one on a growing envelope over the families; or else one that violates the bound
    record: list[PhaseRecord]


def _last_case(search: Search, curve: Curve) -> Case | None:
    if (point := curve.points[-1]) is None:
        return None
    point, scope = search.space.scope(point.but(given={str(search.plan.horizon): curve.envelope_points[-1].x}))
    search.space.place(point, scope, 0)
    return search.space.case(point, {name: float(scope[name]) for name in search.plan.parameters}, 4)


def _with_lasting_logarithms(plan: Plan, curve: Curve) -> Curve:
    """The search takes a bound that flattens for one that ends in a power law. A rate such as 1/log² n never does."""
    if plan.comparisons[0].bound.has(sympy.log) and curve.envelope_points[-1].shares.keys() == {"asymptote"}:
        return replace(
            curve, envelope_points=[replace(envelope_point, shares={}) for envelope_point in curve.envelope_points]
        )
    return curve


def _before_a_cliff(curve: Curve) -> Curve | None:
    """The rise of an envelope that then drops at once, as it does where the search has lost a delicate worst case.

    A smooth envelope bends before its peak. So a rise that keeps its exponent to the end needs less of a drop.
    """
    peak = int(curve.scores.argmax())
    if not POINTS - 1 <= peak < len(curve.envelope_points) - 1:
        return None
    ends = [peak + 1 - POINTS, peak - 1, peak, peak + 1]
    earlier, last, drop = np.diff(curve.scores[ends]) / np.diff(np.log(curve.xs[ends]))
    rise = (curve.scores[peak] - curve.scores[ends[0]]) / math.log(curve.xs[peak] / curve.xs[ends[0]])
    falls_off = curve.xs[peak] >= _LONG_RISE and drop < _CLIFF
    breaks_off = curve.xs[peak] > _STEADY_RISE and last > _UNBENT * earlier and drop < _BREAK
    if rise > STEEP and (falls_off or breaks_off):
        return replace(curve, envelope_points=curve.envelope_points[: peak + 1])
    return None


def follow(part: Slice, policy: Policy, seed: int) -> Worst:
    search = Search(Plan(part.statement), policy.search_effort(), seed)
    search.attempt(part.base, "random")
    search.run(WORST_CASE)
    if any(island.scorer.together for island in search.scheduler.living) and search.scaling_study.horizon:
        with search.phase("whole class"):
            class_growth.follow_from_the_start(search, policy.longest_class_horizon)
    curves = [_with_lasting_logarithms(search.plan, each) for each in search.scaling_study.curves]
    horizon = search.scaling_study.horizon
    growing = next((each for each in curves if each.trend == "grows" and each.plateau == math.inf), None)
    if not growing and horizon and not part.held:  # a held number, such as μ/L, may set a time at which the error drops
        growing = _before_a_cliff(horizon)
    violation = search.archive.counterexample
    if violation and (bound := violation.decision.bound) is not None and bound.surely_below(0):
        violation = None  # on other constants than the slice's first problem, the rate turns positive later
    case = _last_case(search, growing) if growing else violation.case if violation else None
    return Worst(curves, growing, case, search.record)

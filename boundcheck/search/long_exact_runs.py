"""The phase that climbs on long runs of a family with many equal terms or axes, where second moments are exact.

A bound may fail by a few percent, and only at a large size after thousands of steps, which sampling cannot resolve.
Such a ratio has many local maxima. So independent climbs look for its shape at a small size, where a case is cheap.
The best one is then taken up the doublings of the size and the horizon, for as long as it may still pass the bound.
"""

from __future__ import annotations

from dataclasses import dataclass

from boundcheck import limits
from boundcheck.engines.run import MOMENTS
from boundcheck.problems.base import Finite
from boundcheck.problems.family import Family
from boundcheck.search.breeding import children
from boundcheck.search.evaluation import CaseEvaluation
from boundcheck.search.falsify import Search
from boundcheck.search.free_sizes import free_sizes
from boundcheck.search.phases import Budget
from boundcheck.search.refine import Climb
from boundcheck.search.stratum import Stratum

LEAST_REACH = 16_384  # an effort whose envelopes end at a shorter horizon leaves this phase out
_FIRST_SIZE, _FIRST_HORIZON = 4, 2048
_DRAWS = 30  # from whose best a climb starts
_BROOD, _GENERATIONS = 4, 90  # of a climb, which keeps the best of each brood if it is no worse
_SPREAD = 0.15  # decades, of the random differences by which it breeds
_CLIMBS_A_ROUND = 4  # the best of a round is polished, and taken up the doublings if it sets a record
_A_RECORD = 0.02  # of log ratio
_POLISHING_GENERATIONS, _POLISHING = 30, 200  # at each size: generations, and then the cases of a Nelder–Mead search
_SIMPLEX_SIDE = 0.15  # decades
_DOUBLINGS_AHEAD = 4  # go on if so many more, each gaining as much as the last, would pass the bound


@dataclass(frozen=True)
class _Sized:
    """A family, and its integer variable that counts terms or axes."""

    family: Family
    size: str


def _score(evaluation: CaseEvaluation) -> float:
    return evaluation.score


def _sized(search: Search) -> list[_Sized]:
    """The families with finite draws and a free size, on which some case so far had exact second moments."""
    points = {each.point.family: each.point for each in search.archive.evaluations if each.engine == MOMENTS}
    found = []
    for family, point in points.items():
        if family in search.families and isinstance(search.space.scope(point)[1].problem.randomness, Finite):
            found += [_Sized(family, name) for name in free_sizes(search.space, point) if name in family.variables]
    return found


def _bred(search: Search, best: CaseEvaluation, generations: int, end: float) -> CaseEvaluation:
    """Evolve one case at its own size and horizon. A child that is no worse takes its place."""
    stratum, random = Stratum.of(search.space, best.point), search.random
    horizon = best.parameters[str(search.plan.horizon)]
    for _ in range(generations):
        if search.evaluator.spent > end:
            break
        parents = stratum.holding(best.point, horizon)[[0] * _BROOD]
        differences = random.normal(0, _SPREAD, parents.places.shape)
        brood = children(stratum, parents, differences, stratum.drawn(_BROOD, random), random)
        evaluations = [search.attempt(stratum.point(brood[[i]], horizon)) for i in range(_BROOD)]
        best = max([*evaluations, best], key=_score)
    return best


def _climb(search: Search, sized: _Sized, end: float) -> CaseEvaluation | None:
    """Evolve the best of some random draws, at the first size. The result is None if no long run of them is exact."""
    space, family = search.space, sized.family
    shape = {axis: space.whole_numbers(family, axis)[0] for axis in family.sizes}
    size = min(space.whole_numbers(family, sized.size), key=lambda value: abs(value - _FIRST_SIZE))
    stratum = Stratum.of(space, search.drawer.point(family, sizes=shape).but(values={sized.size: size}))
    drawn, evaluations = stratum.drawn(_DRAWS, search.random), list[CaseEvaluation]()
    while len(evaluations) < _DRAWS and search.evaluator.spent < end:
        evaluations.append(search.attempt(stratum.point(drawn[[len(evaluations)]], _FIRST_HORIZON)))
    exact = [each for each in evaluations if each.admissible and not each.is_sampled]
    return _bred(search, max(exact, key=_score), _GENERATIONS, end) if exact else None


def _polished(search: Search, start: CaseEvaluation, end: float) -> CaseEvaluation:
    """Breeding finds the ends of ranges and leaves a lesser maximum, and Nelder–Mead then follows a ridge."""
    bred = _bred(search, start, _POLISHING_GENERATIONS, end)
    climb = Climb(search.evaluator, search.attempt, bred, search.random, fixed=True)
    climb.polish(min(_POLISHING * bred.cost, end - search.evaluator.spent), _SIMPLEX_SIDE)
    return climb.best


def _double(search: Search, best: CaseEvaluation, size: str, end: float) -> None:
    """Double a case's size and horizon again and again, and polish it each time, while that promises a violation."""
    name = str(search.plan.horizon)
    while search.evaluator.spent < end and 2 * best.point.values[size] <= limits.DIMENSION:
        horizon = min(2 * best.parameters[name], search.effort.reach)
        larger = search.attempt(best.point.but(values={size: 2 * best.point.values[size]}, given={name: horizon}))
        if not larger.admissible or larger.is_sampled:
            return
        before, best = best.score, _polished(search, larger, end)
        if best.score + _DOUBLINGS_AHEAD * (best.score - before) < 0:
            return


def climb_long_exact_runs(search: Search, budget: Budget) -> None:
    """Give each family with such a size an equal share. Its last doublings may take half as much again."""
    candidates = _sized(search)
    for sized in candidates:
        share = budget.evaluations / len(candidates)
        end, record = search.evaluator.spent + share, -float("inf")
        while search.evaluator.spent < end:
            climbs = [_climb(search, sized, end) for _ in range(_CLIMBS_A_ROUND)]
            best = max(filter(None, climbs), key=_score, default=None)
            if best is None:
                break
            best = _polished(search, best, end + share / 2)
            if best.score > record + _A_RECORD:
                record = best.score
                _double(search, best, sized.size, end + share / 2)

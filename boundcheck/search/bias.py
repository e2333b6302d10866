"""The phase that looks for a bias, which shows only once a small step has run for about 1/(γμ) steps.

On short runs the noise hides a bias, and long ones cost too much to search by sampling. So the search is made on the
method's mean step, begun at the optimum, where the whole error is bias. Against a bound that forgets it, the worst
ratio grows with the horizon as the step shrinks. Where that ratio passes 1, the method itself is put to the test.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from boundcheck.engines.mean_step import with_mean_step
from boundcheck.errors import Inadmissible
from boundcheck.problems.base import Finite
from boundcheck.problems.family import Family
from boundcheck.search.evaluation import APPARENT, NUMERICAL, Evaluator, Status
from boundcheck.search.falsify import Search
from boundcheck.search.island import LATE, Island, Sample, doubling
from boundcheck.search.phases import Budget
from boundcheck.search.scaling_study import ScalingStudy
from boundcheck.search.scheduler import IslandScheduler, Refuted, score_of
from boundcheck.search.space import Point, Space
from boundcheck.search.stratum import Stratum
from boundcheck.statements.quantities import Smallest

_LEAST_SECONDS = 0.25  # of a budget, below which it would not reach the horizons at which a bias shows
_OPENING, _BREEDING, _HORIZONS = 0.6, 0.15, 0.25  # shares of the budget. An unbiased method needs only the first
_GROWTH = 2  # times the budget, for following a ratio that rises
_A_SIFTING = 0.004  # seconds of random points in each stratum, since a bias may fill only a small region
_MANY_OUTCOMES = 16  # terms of a sum. One of m terms lies up to √(m − 1) standard deviations from their mean
_BRED = 3  # islands
_ROUNDING = math.log(1e-13)  # a smaller ratio is taken for rounding error, and for no bias
_MARGIN = math.log(1.2)  # of the mean step's ratio, at which a statistical test can succeed
_MOST_TRIALS = 4  # of the method itself
_BORNE_OUT = math.log(2)  # by this much may the method's sampled ratio fall short of its mean step's


class MeanStepScheduler(IslandScheduler):
    """Evolves islands on the mean step. What they suspect is sampled with the real method, and only that counts."""

    def __init__(self, search: Search) -> None:
        super().__init__(search.archive, search.drawer)
        has_minimum = any(part.error.has(Smallest) for part in self.plan.comparisons)  # it would be 0 from the optimum
        plan = with_mean_step(self.plan, from_the_optimum=not has_minimum)
        self.evaluator = Evaluator(Space(plan), search.effort, search.evaluator.seed)
        self._tried: set[int] = set()  # the doublings of the horizon at which the real method was sampled
        self._met_rounding = False  # one of those violations was rounding error, as a falling bound makes of any stall

    def review(self, island: Island, sampled: bool = True) -> None:
        """Sample the real method on the shortest clear violation, once for each doubling of the horizon."""
        for k, sample in sorted(island.best.items()):
            if sample.score > _MARGIN and k not in self._tried and len(self._tried) < _MOST_TRIALS and self.seeking:
                self._tried.add(k)
                self._try(sample)
                return

    def _try(self, sample: Sample) -> None:
        evaluator = self.archive.evaluator
        evaluation = evaluator.evaluate(sample.point, "search")
        if evaluation.is_sampled and evaluation.score > APPARENT and not evaluator.is_stable(evaluation):
            self._met_rounding = True
            return
        evaluation = self.archive.enter(evaluation)
        if evaluation.is_sampled and evaluation.score > APPARENT:
            self.archive.test(evaluation)
        self._met_rounding |= evaluation.status is Status.ROUNDING
        if self.archive.counterexample:
            raise Refuted

    def is_borne_out(self, sample: Sample) -> bool:
        """Whether sampled runs of the real method have about this sample's error, or more."""
        if self._met_rounding and sample.score > _MARGIN:
            return False
        evaluation = self.archive.evaluator.evaluate(sample.point, "search")
        return evaluation.admissible and max(evaluation.score, evaluation.hopeful) > sample.score - _BORNE_OUT


def _outcomes(search: Search, point: Point) -> int:
    """How many values a draw has on this problem, or 0 if they cannot be listed."""
    with suppress(Inadmissible, *NUMERICAL):
        if isinstance(law := search.space.scope(point)[1].problem.randomness, Finite):
            return len(law.probabilities)
    return 0


def _sizes(search: Search, family: Family, dimension: int) -> dict[str, int]:
    """Each size at `dimension` or as near as it can be, but for one that counts a draw's outcomes, which is large."""
    allowed = {axis: search.space.whole_numbers(family, axis) for axis in family.sizes}
    sizes = {axis: min(each, key=lambda size: abs(size - dimension)) for axis, each in allowed.items()}
    for axis, each in allowed.items():
        many = max(_MANY_OUTCOMES, each[0])
        if len(each) > 1 and each[-1] >= family.sizes[axis][1]:  # no assumption holds it down
            point = search.drawer.point(family, sizes=sizes | {axis: many})
            if _outcomes(search, point) == many:
                return sizes | {axis: many}
    return sizes


def _strata(search: Search) -> Iterator[Stratum]:
    """Every traced family on a line, and then in the plane, where a method may treat the coordinates apart."""
    untraced = {island.stratum.family for island in search.scheduler.islands.values() if island.failure}
    families = sorted((each for each in search.families if each not in untraced), key=lambda each: -each.share)
    for dimension in (1, 2):
        for family in families:
            yield Stratum.of(search.space, search.drawer.point(family, sizes=_sizes(search, family, dimension)))


def is_sampled(search: Search) -> bool:
    """Whether the islands of the search have had to list or sample a method's draws."""
    return any(island.scorer.outcomes != 1 for island in search.scheduler.living)


def look_for_a_bias(search: Search, budget: Budget) -> None:
    """An envelope that grows joins those of the search, if the real method bears out its last point."""
    if budget.seconds < _LEAST_SECONDS:
        return
    scheduler = MeanStepScheduler(search)
    for stratum in _strata(search):
        if scheduler.seconds > _OPENING * budget.seconds:
            break
        if (*stratum.key, True) not in scheduler.islands:
            scheduler.open(stratum, [])
            scheduler.island(stratum, 1).sift(_A_SIFTING)
    leaders = scheduler.leaders(_BRED, lambda island: score_of(island.late))
    biased = [island for island in leaders if score_of(island.late) > _ROUNDING]
    if not biased:
        return
    for island in biased:
        scheduler.evolve(island, _BREEDING * budget.seconds / len(biased), LATE)
    study = ScalingStudy(scheduler, _GROWTH * budget.seconds)
    study.along_the_horizon(_HORIZONS * budget.seconds, search.effort.reach)
    curve = study.horizon
    if curve and curve.trend == "grows":
        last = study.best_at(int(doubling(curve.xs[-1])))
        if last and scheduler.is_borne_out(last):
            search.scaling_study.others.append(replace(curve, over=f"{curve.over}, for the bias of the mean step"))

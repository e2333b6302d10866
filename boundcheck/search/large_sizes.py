"""The phase that tries every free size at 8, 16 and so on, whether or not the small cases have shown any growth.

A theorem about m terms is about every m, and a wrong power of m with a generous constant holds up to m = 4.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice

from boundcheck import limits
from boundcheck.engines.screen import CEILING, FLOOR
from boundcheck.errors import Inadmissible
from boundcheck.problems.family import Family
from boundcheck.problems.variables import Weights
from boundcheck.search import free_sizes
from boundcheck.search.envelope import POINTS, RISING, Curve
from boundcheck.search.evaluation import NUMERICAL
from boundcheck.search.falsify import Search
from boundcheck.search.ladder import TOO_COSTLY, Ladder, Rung, offer
from boundcheck.search.phases import Budget
from boundcheck.search.rarity import Lever
from boundcheck.search.scheduler import IslandScheduler, score_of
from boundcheck.search.scoring import EVALUATION
from boundcheck.search.space import Point
from boundcheck.search.stratum import Population

_LATER_RUNGS = 1.4  # times the share of the time of the rung before
_AMPLE, _OPTIMIZED = 2, 2  # seconds with which every rung is optimized; and with less, how many of the highest are
_KEPT_BACK = 0.7  # of the time: what is left for optimizing, whatever the first cases have cost
_FIRST_CASES = 3  # that each ladder tries on each rung
_A_LOOK = 0.25  # seconds that one short case at a large size may cost, however little time the phase has
_A_LADDER, _TRACING = 0.1, 0.6  # seconds that are worth giving a ladder; and the share that may go into one trace
_FAR_SIZE = 32  # growth that was not seen out to here may be a transient
_RARITY_SHARE = 0.2  # of the time, where a draw's chances are free
_MOST_RARE_CASES, _FAILURES = 400, 4  # of one family at one rarity; and those that need not reach it
_EPOCHS = 4  # times the rarity: the steps of a long run, in which the rare outcome comes a few times


@contextmanager
def _past_its_own_sizes(ladder: Ladder) -> Iterator[None]:
    """A family or a method need not work at sizes that its author never meant. A failure ends the ladder."""
    try:
        yield
    except Exception as error:
        ladder.obstacle = f"its code fails there, with {type(error).__name__}: {error}"


def _models(search: Search) -> dict[Family, tuple[float, Point]]:
    """Each family's best case so far, with its score, the best first. An island's is one past the first step."""
    found: dict[Family, tuple[float, Point]] = {}
    for evaluation in sorted(search.archive.evaluations, key=lambda each: each.score):
        found[evaluation.point.family] = evaluation.score, evaluation.point
    samples = [island.record(first=1) or island.record() for island in search.scheduler.living]
    for sample in sorted(filter(None, samples), key=lambda each: each.score):
        found[sample.island.stratum.family] = sample.score, replace(sample.point, given={})
    for family in search.families:  # its small cases may all lie outside the assumptions, as for m >= 8·L/μ
        if family not in found:
            found[family] = FLOOR, search.drawer.point(family)
    return {family: found[family] for family in sorted(search.families, key=lambda family: -found[family][0])}


class SizeStudy:
    """Climbs a `Ladder` for each family and each group of its free sizes.

    Every ladder gets a few short cases on every rung, and then a share of the time to optimize on its highest ones.
    With no time at all, as for a paper's statement, each size gets a few cases, on the best family that has it.
    """

    def __init__(self, search: Search, seconds: float) -> None:
        self.search, self.seconds, self.models = search, seconds, _models(search)
        self.scheduler = IslandScheduler(search.archive, search.drawer)
        self.ladders: list[Ladder] = []
        for _, model in self.models.values():
            for axes in free_sizes.groups(free_sizes.free_sizes(search.space, model)):
                if rungs := free_sizes.doublings(search.space, model, axes, search.effort.size):
                    self.ladders.append(Ladder(self.scheduler, model, rungs))

    @property
    def spent(self) -> float:
        return self.scheduler.seconds + sum(ladder.single_seconds for ladder in self.ladders)

    def _step_up(self, ladder: Ladder, rung: Rung, cases: int) -> None:
        if ladder.next_cost > min(max(_A_LOOK, self.seconds / 2), _AMPLE):
            ladder.obstacle = TOO_COSTLY
        if not ladder.obstacle:
            with _past_its_own_sizes(ladder):
                ladder.step_up(rung, cases)

    def _optimize(self, ladder: Ladder, seconds: float) -> None:
        """Spend this time on the highest rungs that a ladder can afford: with islands if it can, else single cases."""
        count, end = len(ladder.footholds) if self.seconds > _AMPLE else _OPTIMIZED, self.spent + seconds
        affordable = [each for each in ladder.footholds if ladder.trace_cost(each) < _TRACING * seconds]
        traced = self._is_traced(ladder) and bool(affordable)
        footholds = (affordable if traced else ladder.footholds)[-count:]
        for done, foothold in enumerate(footholds):
            left = end - self.spent
            share = left / sum(_LATER_RUNGS**k for k in range(len(footholds) - done))
            if not traced:
                with _past_its_own_sizes(ladder):
                    ladder.look(foothold, share)
            elif (need := ladder.trace_cost(foothold) / _TRACING) < left:
                ladder.evolve(foothold, max(share, need))

    def _is_traced(self, ladder: Ladder) -> bool:
        own = [each for each in self.search.scheduler.islands.values() if each.stratum.family is ladder.model.family]
        return bool(own) and all(island.scorer.together and not island.failure for island in own)

    def climb(self) -> None:
        """Go up all the ladders, and then optimize on each. The cheap ones come first, and leave time to the others."""
        for step in range(max((len(ladder.rungs) for ladder in self.ladders), default=0)):
            for ladder in self.ladders:
                if step < len(ladder.rungs):
                    self._step_up(ladder, ladder.rungs[step], _FIRST_CASES)
        ladders = sorted((each for each in self.ladders if each.footholds), key=lambda each: each.footholds[0].nodes)
        end = max(self.seconds, self.spent + _KEPT_BACK * self.seconds)
        for done, ladder in enumerate(ladders):
            self._optimize(ladder, max((end - self.spent) / (len(ladders) - done), min(_A_LADDER, end - self.spent)))

    def glance(self) -> None:
        """Go up just enough of the ladders for each size to reach its last rung, with a case on every other one."""
        done: set[str] = set()
        for ladder in self.ladders:
            if not done.issuperset(ladder.axes):
                for rung in ladder.rungs[::-2][::-1]:
                    self._step_up(ladder, rung, 1)
                if not ladder.obstacle:
                    done.update(ladder.axes)

    def _curve(self, ladder: Ladder) -> Curve | None:
        """The envelope over a ladder's sizes, from the exact scores of its islands."""
        study, points = self.search.scaling_study, []
        for island in ladder.islands:
            sample = ladder.best(island)
            if sample and not sample.sampled and FLOOR < sample.score < CEILING:
                sizes = island.stratum.sizes | island.stratum.fixed
                points.append(study.worst_at(sample, sizes[ladder.axes[0]]))
        limit = min(map(study.limit, ladder.axes))
        return Curve(" and ".join(ladder.axes), points, limit, _FAR_SIZE) if len(points) > 1 else None

    def _rising(self, ladder: Ladder) -> Curve | None:
        """A ladder's envelope if it rises, though the smaller sizes have been given the last rung's best point too."""
        if not (curve := self._curve(ladder)) or not curve.rising or not (best := ladder.best(ladder.islands[-1])):
            return None
        for island in ladder.islands[-POINTS:-1]:
            island.admit(Population(island.stratum.confine(best.member.places), best.member.signs))
        return curve if (curve := self._curve(ladder)) and curve.rising else None

    def follow(self, seconds: float) -> None:
        """Go on doubling the most promising ladder while its envelope rises, and keep that if it grows to the end.

        Its rise is put down to the size only where it has passed the small cases, and the horizon's envelope is level.
        """
        ladders = [ladder for ladder in self.ladders if not ladder.obstacle and self._rising(ladder)]
        if not ladders:
            return
        ladder, end = max(ladders, key=lambda each: each.promise), self.spent + seconds
        rungs = free_sizes.doublings(self.search.space, ladder.model, ladder.axes, limits.DIMENSION)
        for rung in rungs[len(ladder.rungs) :]:
            curve = self._rising(ladder)
            if ladder.obstacle or not curve or curve.crossing > 2 * limits.DIMENSION:
                break
            self._step_up(ladder, rung, _FIRST_CASES)
            need = max(_A_LADDER, ladder.trace_cost(ladder.footholds[-1]) / _TRACING)
            if not ladder.obstacle and need < end - self.spent:
                ladder.evolve(ladder.footholds[-1], need)
        study, curve = self.search.scaling_study, self._rising(ladder)
        small = max(score_of(island.record(first=1)) for island in self.search.scheduler.islands.values())
        is_level = study.horizon is None or study.horizon.exponent < RISING
        if curve and curve.trend == "grows" and curve.scores[-1] > small and is_level:
            study.others = [each for each in study.others if each.over != curve.over]
            study.others.append(replace(curve, obstacle="no case that large was found within this effort"))

    def _rare_points(self, model: Point, lever: Lever, rarity: int) -> Iterator[Point]:
        """The family's best case at this rarity, and then random ones, until too many cannot be made so rare."""
        point, failures = model, 0
        while failures < _FAILURES:
            variants = list(lever.variants(point, rarity))
            yield from variants
            point, failures = self.search.drawer.near(model), failures + (not variants)

    def make_draws_rare(self, levers: Sequence[tuple[Point, Lever]], seconds: float) -> None:
        """Try each doubling of the rarity on short runs, which are exact, and on runs in which the outcome comes."""
        search, horizon = self.search, self.search.plan.horizon
        rarities = free_sizes.doubled(free_sizes.FIRST_DOUBLING, search.effort.size)
        for rarity in rarities:
            for model, lever in levers:
                end = search.evaluator.spent + seconds / EVALUATION / len(rarities) / len(levers)
                for number, point in enumerate(islice(self._rare_points(model, lever, rarity), _MOST_RARE_CASES)):
                    length = {horizon: math.log10(_EPOCHS * rarity if number % 2 else 4)} if horizon else {}
                    point = point.but(positions=length, sampled=bool(number % 2))
                    evaluation = search.evaluator.evaluate(point, "search")
                    if evaluation.admissible and not evaluation.is_sampled:
                        search.rare_cases[:] = [evaluation]
                    offer(self.scheduler, evaluation)
                    if search.evaluator.spent > end:
                        break

    def levers(self) -> list[tuple[Point, Lever]]:
        """For each family whose draws have free chances, a case and the value that sets them."""
        found = []
        for family, (_, model) in self.models.items():
            weighted = [kind.axes[0] for kind in model.numbers().values() if isinstance(kind, Weights)]
            sizes = family.sizes_of(model.values)
            for axis in weighted:  # one outcome alone is never rare
                if sizes[axis] == 1 and 2 in self.search.space.whole_numbers(family, axis):
                    model = model.rows(axis, [0, 0])
            with suppress(Inadmissible, *NUMERICAL):
                if lever := Lever.of(model):
                    found.append((model, lever))
        return found


def try_large_sizes(search: Search, budget: Budget) -> None:
    """Take each free size, and the rarity of a draw, through its doublings up to the effort's `size`."""
    seconds = search.effort.size_seconds
    study = SizeStudy(search, seconds)
    levers = study.levers() if search.plan.needs else []
    study.seconds *= 1 - _RARITY_SHARE * bool(levers)
    try:
        if seconds:
            study.climb()
            study.follow(budget.seconds)
        else:
            study.glance()
        study.make_draws_rare(levers if seconds else levers[:1], _RARITY_SHARE * seconds)
    finally:
        for ladder in study.ladders:
            search.large_cases += [foothold.case for foothold in ladder.footholds]
            for axis in ladder.axes:
                search.size_obstacles[axis] = search.size_obstacles.get(axis) or ladder.obstacle

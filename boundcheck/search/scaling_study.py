"""Take the best islands to longer runs, larger sizes and extreme steps, and follow any ratio that grows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from boundcheck import limits
from boundcheck.engines.plan import names
from boundcheck.engines.screen import CEILING, FLOOR
from boundcheck.errors import Inadmissible
from boundcheck.search import breeding
from boundcheck.search.envelope import POINTS, RISING, STEEP, Curve, EnvelopePoint
from boundcheck.search.evaluation import NUMERICAL, STABLE
from boundcheck.search.island import DECADES, LATE, WHOLE, Island, Sample, doubling
from boundcheck.search.scheduler import FIRST_TOP, IslandScheduler, score_of
from boundcheck.search.stratum import Population, Stratum
from boundcheck.statements.formula import compiled
from boundcheck.statements.quantities import Reading

LEVEL = 4  # the factor between two horizons of an envelope
_CANDIDATES = 4  # islands that go up the first level. One fewer goes up each next one, down to the last two
_LOOKING_AHEAD = 2  # an island is ranked by where it would be this many levels on, if it is rising
_GENERATIONS = 10  # at each level, while growth is followed
_A_POLISH, _A_STRETCH = 0.005, 0.05  # of the growth budget: the least for one level, and for an axis that rises
_SECOND_LOOKS = 3  # at a last level that falls short, each with another island
_A_SECOND_LOOK = 0.1  # of the growth budget, at a size where a steep rise ends
_UNACCOUNTED = 10  # times the other terms of a bound: an error that is one term's own
_OVERSHOOT = 1.25  # times a predicted crossing, so that the violation has a margin
_FAR_HORIZON, _FAR_SIZE, _FAR_AXIS = 250, 16, 1e8  # growth that was not seen out to here may be a transient
_SURE = 60_000  # a horizon at which sustained growth needs no longer run, unless that could reach the crossing
_SIZE_HORIZONS = (FIRST_TOP, 128)  # the least and the longest run with which sizes are first compared
_AXIS_STRIDE = 2  # decades between two points of an envelope over a condition number or a step
_UNDERFLOW = 1e-200  # a side this small is near the end of floats
_BEFORE_UNDERFLOW = (0.4, 0.6, 0.8)  # shares of such a run, at which floats still have all their digits
_LINEAR = 0.1  # how far two gains may differ, relatively, for a log ratio to be linear in the horizon
_PAST_THE_LIMIT = f"that is past the limit of {limits.HORIZON:,} steps"
TOO_COSTLY = "the runs grew too costly for this effort"


def _at_most(envelope_points: Sequence[EnvelopePoint]) -> list[EnvelopePoint]:
    """The worst case up to each size. A larger size can hold a smaller one's case, so a fall is the optimizer's."""
    return [
        replace(max(envelope_points[: i + 1], key=lambda each: each.score), x=envelope_point.x)
        for i, envelope_point in enumerate(envelope_points)
    ]


class ScalingStudy:
    """Measures how the worst ratio scales with the horizon, the sizes, the condition numbers and the steps.

    A bound with a wrong rate and a generous constant holds on every small case. So the worst case is optimized again at
    each level of the horizon (a factor `LEVEL` apart), at each doubling of a size, and along each axis, which is a
    condition number or a step. The results are the envelopes in `curves`. One that rises is followed towards the point
    where it would cross 1, for up to `growth_budget` seconds of the model of costs.
    """

    def __init__(self, scheduler: IslandScheduler, growth_budget: float) -> None:
        self.scheduler, self.growth_budget = scheduler, growth_budget
        self.evaluator, self.plan, self.space = scheduler.evaluator, scheduler.plan, scheduler.space
        self.others: list[Curve] = []  # over sizes, condition numbers and steps
        self._levels: set[int] = set()  # the doublings of the horizon that have been optimized
        self._islands: list[Island] = []  # those of the family's own sizes
        self._envelope_points: dict[Sample, EnvelopePoint] = {}
        self._obstacle = ""

    def worst_at(self, sample: Sample, x: float) -> EnvelopePoint:
        """The point of an envelope that a sample gives at x, with the share of each term of the bound there."""
        if sample not in self._envelope_points:
            point, shares = sample.point, {}
            with suppress(Inadmissible, *NUMERICAL):
                point, scope = self.space.scope(point)
                self.space.place(point, scope, 0)
                shares = self.evaluator.parts.shares(scope)
            self._envelope_points[sample] = EnvelopePoint(x, score_of(sample), point, sample.sampled, shares)
        return replace(self._envelope_points[sample], x=x)

    def limit(self, name: str) -> float:
        """The largest whole value of a symbol that the assumptions on it alone allow, or ∞."""
        own = [each for each in self.space.unconditional if names(each) == {name}]
        if not own:
            return math.inf
        values = np.unique(np.rint(np.concatenate([np.arange(1, 2000), np.geomspace(2000, 1e18, 20_000)])))
        for relation in own:
            values = values[compiled(relation, False)({name: values})]
        return math.inf if not len(values) or values[-1] >= 1e18 else float(values[-1])

    def best_at(self, k: int) -> Sample | None:
        """The worst case found in one doubling of the horizon. Of sampled ones, only the likeliest are confirmed."""
        found = [island.best[k] for island in self._islands if k in island.best]
        found = sorted(found, key=lambda sample: -sample.score)[:2]
        return max((each for each in found if FLOOR < score_of(each) < CEILING), key=score_of, default=None)

    @property
    def horizon(self) -> Curve | None:
        """The envelope over the horizon, or None if it has too few points."""
        samples = [sample for k in sorted(self._levels) if (sample := self.best_at(k))]
        envelope_points = [self.worst_at(sample, max(sample.horizon, 1)) for sample in samples]
        if len(envelope_points) < 2 or not all(map(self._isolates, envelope_points[-2:])):
            return None
        limit = self.limit(str(self.plan.horizon))
        return Curve(str(self.plan.horizon), envelope_points, limit, _FAR_HORIZON, self._obstacle)

    @property
    def curves(self) -> list[Curve]:
        """All the envelopes. Under a view, they keep only the points at which the other terms vanish."""
        found, view = [*filter(None, [self.horizon]), *self.others], self.scheduler.view
        if view is None:
            return found
        found = [
            replace(
                each,
                envelope_points=[
                    envelope_point for envelope_point in each.envelope_points if self._isolates(envelope_point)
                ],
            )
            for each in found
        ]
        return [replace(each, over=f"{each.over}, {view.label}") for each in found if len(each.envelope_points) > 1]

    def _isolates(self, envelope_point: EnvelopePoint) -> bool:
        """Whether the other terms of the bound vanish on a case, and are too small to account for its error."""
        view = self.scheduler.view
        if view is None or view.rest is None or envelope_point.point is None or view.comparison.bound.has(Reading):
            return True
        with suppress(Inadmissible, *NUMERICAL):
            point, scope = self.space.scope(envelope_point.point)
            self.space.place(point, scope, 0)
            share = scope.value(view.rest) / scope.value(view.comparison.bound)
            return bool(share <= 2 * view.vanishing and share * _UNACCOUNTED <= math.exp(envelope_point.score))
        return False

    @property
    def growing(self) -> bool:
        return any(curve.trend == "grows" for curve in self.curves)

    @staticmethod
    def _priority(island: Island) -> float:
        """An island's score at its longest horizons, plus what it would gain if it went on rising as it has."""
        now, before = score_of(island.late), island.best.get(int(doubling(island.top)) - 2)
        return now + _LOOKING_AHEAD * min(max(now - before.score, 0), math.log(LEVEL)) if before else now

    def _visit(self, island: Island, top: int, seconds: float) -> None:
        island.move_to(top)
        self.scheduler.evolve(island, seconds, LATE)

    def along_the_horizon(self, seconds: float, reach: int) -> None:
        """Go up the levels to `reach`, or as far as the time allows, with ever fewer islands."""
        scheduler, self._islands = self.scheduler, self.scheduler.living
        candidates = scheduler.leaders(_CANDIDATES, self._priority)
        if not candidates or not self.plan.horizon or not self.plan.method:
            return
        k, end = int(doubling(min(island.top for island in candidates))), scheduler.seconds + seconds
        self._levels |= set(range(k % 2, k + 1, 2))
        last = max(int(doubling(reach)), k + 2 * (POINTS - 1))
        while candidates and k + 2 <= last and 2 ** (k + 2) <= limits.HORIZON:
            k, left = k + 2, end - scheduler.seconds
            costs = [LEVEL * island.per_point * island.fewest for island in candidates]
            if 2 * costs[0] > left and len(self._levels) > 2:
                break
            share = left / ((last - k) // 2 + 1) / len(candidates)
            for i, island in enumerate(candidates):
                if island.top <= 2**k and (i == 0 or costs[i] < share):
                    self._visit(island, 2**k, share)
            self._levels.add(k)
            arrived = [island for island in candidates if island.top >= 2**k and island.late and not island.failure]
            candidates = sorted(arrived, key=lambda island: -self._priority(island))[: max(2, len(arrived) - 1)]
        if self.growth_budget:
            self._follow_the_horizon()
            self._past_underflow()

    def _polish(self, island: Island, top: int, left: float, times: int = 1) -> bool:
        """Optimize an island at the horizon `top` if the seconds `left` allow it, and say whether they did."""
        generation = island.per_point * island.fewest * top / island.top
        if 3 * generation > left or island.failure:
            return False
        self._visit(island, top, min(times * max(_GENERATIONS * generation, _A_POLISH * self.growth_budget), left / 4))
        return True

    def _second_look(self, end: float) -> Curve | None:
        """Give the horizon's envelope, after optimizing its last level again if its rise ends abruptly there."""
        for attempt in range(_SECOND_LOOKS):
            curve, k = self.horizon, max(self._levels)
            if curve is None or not curve.stumbles or self._underflowing() or not self.scheduler.living:
                break
            rivals = self.scheduler.leaders(_SECOND_LOOKS, lambda island: score_of(island.best.get(k - 2)))  # noqa: B023
            island = rivals[attempt % len(rivals)]
            if k - 2 in island.best:
                island.move_to(2 ** (k - 2))
                self._polish(island, min(2**k, limits.HORIZON), end - self.scheduler.seconds, _SECOND_LOOKS)
        return self.horizon

    def _follow_the_horizon(self) -> None:
        """Add levels for as long as the envelope rises and the budget lasts.

        The earlier levels are optimized again too, since a poorly optimized one looks like growth.
        """
        scheduler, checked = self.scheduler, False
        end = scheduler.seconds + self.growth_budget
        while (curve := self._second_look(end)) and curve.rising and (leader := self.best_at(max(self._levels))):
            island, k = leader.island, max(self._levels)
            farthest = int(min(curve.limit, limits.HORIZON))
            crossing = _OVERSHOOT * curve.crossing if scheduler.seeking else math.inf
            if not checked:
                for behind in [each for each in sorted(self._levels, reverse=True)[1:POINTS] if each > 1]:
                    self._polish(island, 2**behind, end - scheduler.seconds)
                self._polish(island, min(2**k, farthest), end - scheduler.seconds)
                checked = True
                continue
            if 2**k >= farthest or (curve.sustained and 2**k >= _SURE and crossing > _OVERSHOOT * farthest):
                self._obstacle = _PAST_THE_LIMIT
                return
            if not curve.sustained and 2**k >= _SURE and curve.law == "logarithm":
                return
            top = min(LEVEL * 2**k, farthest)
            if curve.sustained and top < crossing <= _OVERSHOOT * farthest and 2**k >= LEVEL * _FAR_HORIZON:
                top = min(int(crossing), farthest, LEVEL**2 * 2**k)
            if island.late is not leader:
                island.move_to(2**k)
            if not self._polish(island, top, end - scheduler.seconds):
                self._obstacle, aim = TOO_COSTLY, int(min(crossing, farthest))
                if crossing <= _OVERSHOOT * farthest and island.per_point * aim / island.top < self.growth_budget:
                    island.leap_to(aim)
                    scheduler.review(island)
                return
            if self.best_at(int(doubling(top))) is None:
                return
            self._levels.add(int(doubling(top)))
            checked = not (self.horizon or curve).sustained or curve.sustained

    def _underflowing(self) -> Sample | None:
        """The worst of the levels' cases whose error or bound is so small that floats are about to underflow."""
        samples = [sample for k in self._levels if 2**k > FIRST_TOP and (sample := self.best_at(k))]
        samples = [each for each in samples if 0 < min(each.error, each.bound) < _UNDERFLOW and not each.sampled]
        return max(samples, key=lambda sample: round(sample.score, 1) - 1e-9 * sample.horizon, default=None)

    def _past_underflow(self) -> None:
        """Extrapolate a log ratio that is linear in the horizon, and decide the case exactly where it would cross.

        A linear rate that is a little too fast may cross only after floats underflow. A crossing that is out of reach
        is recorded as an envelope.
        """
        if not (leader := self._underflowing()) or self.growing:
            return
        name, horizons = str(self.plan.horizon), [round(leader.horizon * share) for share in _BEFORE_UNDERFLOW]
        evaluations = [
            self.evaluator.evaluate(leader.point.but(given={name: horizon}), "search") for horizon in horizons
        ]
        gains = np.diff([evaluation.score for evaluation in evaluations]) / np.diff(horizons)
        if (
            gains[0] > 0
            and abs(gains[1] / gains[0] - 1) < _LINEAR
            and evaluations[-1].score - evaluations[0].score > STABLE
        ):
            crossing = math.ceil(_OVERSHOOT * (horizons[-1] - min(evaluations[-1].score, 0) / gains[1]))
            limit = self.limit(name)
            if crossing <= min(limit, limits.HORIZON) and self.scheduler.seeking:
                self.scheduler.archive.extrapolated(evaluations[-1], crossing)
            else:
                early = [
                    self.evaluator.evaluate(leader.point.but(given={name: horizons[-1] // f}), "search") for f in (8, 4)
                ]
                envelope_points = [
                    EnvelopePoint(t.parameters[name], t.score, t.point)
                    for t in (*early, evaluations[0], evaluations[-1])
                ]
                self.others.append(Curve(f"{name}, on one instance", envelope_points, limit, obstacle=_PAST_THE_LIMIT))

    def _resized(self, leader: Sample, axis: str, size: int, top: int, seconds: float) -> Sample | None:
        """Enlarge the leader's point to this size, optimize an island from it, and give that island's best."""
        guesses = list(breeding.enlarged(leader.point, axis, size))
        stratum = Stratum.of(self.space, guesses[0])
        island = self.scheduler.island(stratum, top, leader.island.scorer.together)
        island.top = top
        stratum.stretch(breeding.STEEPEST * math.log10(top))
        island.admit(Population.joined([stratum.holding(guess, top) for guess in guesses]))
        self.scheduler.evolve(island, seconds, LATE)
        return island.record(first=1)

    def _past_a_stumble(self, leader: Sample, found: Sample | None, end: float) -> Sample | None:
        """Optimize a larger size for longer, if a steep rise seems to end there. More values are harder to tune."""
        for _ in range(_SECOND_LOOKS):
            left = end - self.scheduler.seconds
            if found is None or score_of(found) > score_of(leader) + STEEP or left <= 0 or not self.growth_budget:
                break
            island = found.island
            self.scheduler.evolve(island, min(_A_SECOND_LOOK * self.growth_budget, left), WHOLE)
            found = island.record(first=1)
        return found

    def _along_a_size(self, leader: Sample, axis: str, seconds: float) -> Curve | None:
        """Take the envelope over one size, by doubling it while the ratio rises.

        The horizon may double with it, since a method may need as many steps as there are coordinates.
        """
        scheduler, limit = self.scheduler, self.limit(axis)
        family, end = leader.island.stratum.family, scheduler.seconds + seconds + self.growth_budget
        sizes: dict[int, Sample] = {}
        for island in self._islands:
            if island.stratum.family is family and (sample := island.record(first=1) or island.record()):
                size = island.stratum.sizes[axis]
                sizes[size] = max(sizes.get(size, sample), sample, key=score_of)
        size, top = leader.island.stratum.sizes[axis], 1
        if self.plan.horizon:
            top = 2 ** int(doubling(max(leader.horizon, _SIZE_HORIZONS[0])))
        envelope_points = [self.worst_at(leader, size)]
        for each in sorted(sizes, reverse=True):
            if 2 * each <= envelope_points[0].x:
                envelope_points.insert(0, self.worst_at(sizes[each], each))
        curve = Curve(axis, envelope_points, limit, _FAR_SIZE)
        named = any(axis in names(formula) for formula in self.plan.formulas)
        longer = (horizon := self.horizon) is not None and horizon.exponent < RISING  # else it would be the cause
        while (larger := int(min(2 * size, limit, limits.DIMENSION))) > size:
            before, generation = scheduler.seconds, leader.island.per_point * leader.island.fewest
            found = None
            with suppress(Exception):  # a family need not work past its own sizes
                found = self._resized(leader, axis, larger, top, max(seconds, _GENERATIONS * generation * curve.rising))
                if size > family.sizes[axis][1] and curve.exponent > STEEP:
                    found = self._past_a_stumble(leader, found, end)
            if found is None or not FLOOR < score_of(found) < CEILING:
                break
            leader, size = found, larger
            curve.envelope_points.append(self.worst_at(found, size))
            curve.envelope_points = curve.envelope_points if named else _at_most(curve.envelope_points)
            top *= 2 if longer and top < 2 * size and 2 * found.horizon > top else 1
            if not curve.rising or not self.growth_budget or not self._isolates(curve.envelope_points[-1]):
                break
            if len(curve.envelope_points) >= POINTS:
                curve.obstacle = f"that is past the limit of {limits.DIMENSION:,} for a size"
            if curve.trend == "grows" and size >= LEVEL * _FAR_SIZE and curve.crossing > limits.DIMENSION:
                break
            if LEVEL * (scheduler.seconds - before) > end - scheduler.seconds:
                curve.obstacle = TOO_COSTLY
                break
        return curve if len(curve.envelope_points) > 1 else None

    def _near(self, island: Island) -> Sample | None:
        """An island's best among short runs, past the first step where it can be."""
        last = max(int(doubling(_SIZE_HORIZONS[1])), min(island.best))
        short = [sample for k, sample in island.best.items() if k <= last]
        return max([sample for sample in short if sample.horizon > 1] or short, key=lambda sample: sample.score)

    def along_sizes(self, seconds: float) -> None:
        """Take an envelope over each size, from the best short run. Of near-equals, a size above 1 is preferred."""
        islands = [island for island in self._islands if island.best and not island.failure]
        axes = dict.fromkeys(
            a for each in islands for a, (low, high) in each.stratum.family.sizes.items() if low < high
        )
        if self.growing:
            return
        for axis in axes:
            own = [each for each in islands if each.best and len(set(each.stratum.family.sizes.get(axis, ()))) > 1]
            samples = [sample for island in own if (sample := self._near(island)) and sample.score < CEILING]
            if samples:
                leader = max(samples, key=lambda each: each.score + 0.02 * min(each.island.stratum.sizes[axis], 2))
                self.others += filter(None, [self._along_a_size(leader, axis, seconds / len(axes))])

    def _axis_curve(self, island: Island, axis: str) -> Curve:
        kept = island.along.get(axis, {})
        decades = [decade for decade in sorted(kept) if (max(kept) - decade) % _AXIS_STRIDE == 0]
        samples = [kept[decade] for decade in decades if FLOOR < kept[decade][1].score < CEILING]
        envelope_points = [
            replace(self.worst_at(each, x), score=each.score) if not each.sampled else self.worst_at(each, x)
            for x, each in samples
        ]
        return Curve(axis, envelope_points, far=_FAR_AXIS, obstacle="that is past what floats resolve")

    def along_axes(self, seconds: float) -> None:
        """Take an envelope over each condition number and step, on the best traced island.

        Where one rises, the values are allowed further out, and the island is optimized again.
        """
        islands = [each for each in self._islands if each.best and not each.failure and each.scorer.together]
        leaders: Sequence[Island] = sorted(islands, key=lambda each: -round(score_of(each.record(first=1)), 2))[:1]
        if self.growing:
            return
        for island in leaders:
            island.move_to(min(island.top, max(FIRST_TOP, 2 ** min(island.best))))
            for axis in island.scorer.axes:
                island.turn_to(axis)
                self.scheduler.evolve(island, seconds / len(island.scorer.axes), WHOLE)
                if self._axis_curve(island, axis).rising and self.growth_budget:
                    island.stratum.stretch(DECADES / 2)
                    self.scheduler.evolve(island, _A_STRETCH * self.growth_budget, WHOLE)
                if len((curve := self._axis_curve(island, axis)).envelope_points) > 1:
                    self.others.append(curve)
            island.axis = None

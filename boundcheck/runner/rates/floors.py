"""A floor under a quantity that still falls as claimed on the first runs, because a larger term hides it there.

There are three ways to find one, and each only raises a doubt. For a random method, the mean step shows a bias, and
very late steps show a noise that never dies away, however far below today's error those lie. For any method, the runs
whose fall is flattest go on, to see whether they come to rest above 0.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from boundcheck import limits
from boundcheck.engines.curves import Curve
from boundcheck.engines.levels import (
    SPAN,
    SPANS,
    comes_to_rest,
    levels,
    steepness,
    trough_share,
    troughs_stand_still,
)
from boundcheck.engines.mean_step import at_the_optimum, with_mean_step
from boundcheck.engines.population import single
from boundcheck.engines.run import Run
from boundcheck.engines.sampling import plain_advance
from boundcheck.engines.screen import screen
from boundcheck.engines.tape.graph import Untraceable
from boundcheck.errors import Inadmissible, Unsupported
from boundcheck.methods.base import Oracle, State
from boundcheck.problems.variables import Between
from boundcheck.runner.rates.instances import LATE, ORDINARY
from boundcheck.runner.rates.pool import FIRST, Entry, ProblemPool
from boundcheck.search.evaluation import NUMERICAL
from boundcheck.search.space import Point
from boundcheck.statements.quantities import Reading

_MIDDLE, _LAST = 16 * FIRST, 256 * FIRST  # the horizons of the longer runs
_FLATTEST = (24, 5)  # exact runs that go on to each of those horizons
_FLATTEST_IF_SAMPLED = (6, 1)  # the same of sampled runs
_FLATTENING = 1.2  # of the ratio between a sampled run's last levels, that earns it the longest run
_FEW_RUNS, _MANY_RUNS = 1 / 4, 4  # times the effort's, here and in the pool. A level is a mean over many horizons too
_AT_REST, _BIAS_AT_REST = 0.2, 0.02  # of the last level: the most that the last drop may be
_REMOTE, _A_FALL = np.array([1e100, 1e150]), 1.1  # a rate that falls so much between these horizons tends to 0
# The troughs' share of the means, that earns the longest run and that shows a floor there. Less is no proof of one: a
# convergent run may swing about a fixed offset until its steps are about as small as that.
_PROMISING, _MOSTLY = 0.65, 0.85
_ROUNDS, _PARENTS, _NEIGHBOURS, _A_MOVE = 3, 4, 32, 0.4  # of the search among neighbours; a move is in decades
_PROBE_STEPS, _PROBE_RUNS = 3, 16  # from the optimum, to compare a bias with the noise
_LEAST_BIAS = 1e-6  # of the noise. Less may be rounding error
_MOST_BIASED = 4  # problems whose mean step is followed
_LATE_INDICES, _ALIKE = (10**12, LATE), 0.01  # steps from these indices whose errors differ by this share are the same
_LATE_PROBES, _VISIBLE = 8, 1e-20  # problems on which that is tried; a smaller error may be rounding
_FAILURES = (Untraceable, Unsupported, Inadmissible, *NUMERICAL)


@dataclass(frozen=True)
class Floor:
    """A problem on which the quantity seems not to tend to 0, and why, in words."""

    entry: Entry
    reason: str


def _state_at_the_optimum(run: Run, runs: int) -> State:
    return run.init(at_the_optimum(run.problem, runs), Oracle(run.problem))


def _flattens(earlier: Curve, later: Curve) -> bool:
    return steepness(later) < steepness(earlier) - math.log(_FLATTENING)


class FloorSearch:
    """Looks for a floor on the ordinary problems of a pool that meet the claim, for at most `budget` evaluations."""

    def __init__(self, pool: ProblemPool, budget: float) -> None:
        self.pool, self.instances, self.end = pool, pool.instances, pool.instances.spent + budget
        self.runs = int(_FEW_RUNS * pool.effort.runs)
        self.entries = self._candidates([entry for entry in pool.met if entry.kind == "random"])
        self.sampled = [entry for entry in self.entries if not entry.seen.sizes.is_exact and not entry.seen.recentred]
        self.mean_plan = with_mean_step(self.instances.plan)
        self._stalling: list[Entry] = []  # the runs whose troughs stand still

    def _candidates(self, entries: list[Entry]) -> list[Entry]:
        """Those whose quantity has not vanished yet, and is claimed to."""
        left = [each for each in entries if each.seen.moves and each.seen.sizes.values[-1] > 0 and not each.seen.ends]
        return [entry for entry in left if self._rate_vanishes(entry.seen.point)]

    def _rate_vanishes(self, point: Point) -> bool:
        """Whether the claimed rate tends to 0. One such as γ + 1/n allows a floor."""
        if self.instances.converges:
            return True
        far, farther = self.instances.rates(point, _REMOTE)
        return bool(_A_FALL * farther <= far)

    def _longer(self, entry: Entry, top: int) -> Entry | None:
        """A longer run of the same problem, if that can be afforded. The pool keeps the one that it has judged."""
        seen = entry.seen
        if seen.top >= top:
            return entry
        fewer_runs = 1 if seen.sizes.is_exact or entry.followed else _FEW_RUNS / _MANY_RUNS
        if self.instances.spent + fewer_runs * seen.sizes.cost * top / seen.top > self.end:
            return None
        with suppress(Inadmissible, *NUMERICAL):
            return Entry(self.instances.watch(seen.point, top, self.runs), entry.kind, entry.followed + 1)
        return None

    def _resting(self, level: float, top: float) -> str:
        return f"{self.instances.size} comes to rest at {level:.3g} by {self.instances.horizon} = {top:,.0f}"

    def _follow_the_flattest(self, entries: list[Entry]) -> list[Entry]:
        """Let ever fewer runs go on. A sampled one takes the last, costly run only if it flattens."""
        exact = all(entry.seen.sizes.is_exact for entry in entries)
        for top, count in zip((_MIDDLE, _LAST), _FLATTEST if exact else _FLATTEST_IF_SAMPLED, strict=True):
            flattest = sorted(entries, key=lambda entry: steepness(entry.seen.sizes))[:count]
            entries = []
            for entry in flattest:
                longer = self._longer(entry, top)
                if longer and (exact or top == _LAST or _flattens(entry.seen.sizes, longer.seen.sizes)):
                    entries.append(longer)
            self._stalling += [each for each in entries if troughs_stand_still(each.seen.sizes)]
        return entries

    def _under_an_oscillation(self, entries: list[Entry]) -> Floor | None:
        """Follow the run whose still troughs are nearest to its means, up to the limit of all horizons."""
        still = [entry for entry in entries if troughs_stand_still(entry.seen.sizes)]
        best = max(still, key=lambda entry: trough_share(entry.seen.sizes), default=None)
        if best and trough_share(best.seen.sizes) > _PROMISING and (longer := self._longer(best, limits.HORIZON)):
            sizes = longer.seen.sizes
            if troughs_stand_still(sizes) and trough_share(sizes) > _MOSTLY:
                return Floor(longer, self._resting(levels(sizes, np.min)[0, -1], longer.seen.top))
        return None

    def by_longer_runs(self) -> Floor | None:
        """Follow the flattest of the pool's runs, and see whether one comes to rest."""
        followed = self._follow_the_flattest(self.entries)
        for entry in followed:
            seen, found = entry.seen, levels(entry.seen.sizes)
            if seen.outcome in ("fails", "unclear") and seen.started and comes_to_rest(found, _AT_REST):
                return Floor(entry, self._resting(found[0, -1], seen.top))
        return self._under_an_oscillation(followed)

    def _neighbour(self, point: Point) -> Point:
        """An ordinary problem with the signs and zeros of this one, and some of its magnitudes changed."""
        random, values = self.instances.random, {}
        for name, kind in point.numbers().items():
            if not isinstance(kind, Between):
                value, reach = point.values[name], min(ORDINARY, kind.decades)
                moves = random.normal(0, _A_MOVE, np.shape(value)) * (random.random(np.shape(value)) < 0.5)
                values[name] = np.sign(value) * 10 ** np.clip(np.log10(np.abs(value)) + moves, -reach, reach)
        return self.instances.space.scope(point.but(values=values))[0]

    def by_neighbours(self) -> Floor | None:
        """Troughs that stand still far below the means hint at a floor, which a problem nearby may show better."""
        instances = self.instances
        for _ in range(_ROUNDS):
            parents = sorted(self._stalling, key=lambda entry: -trough_share(entry.seen.sizes))[:_PARENTS]
            entries = []
            for parent in islice(cycle(parents), _NEIGHBOURS):
                with suppress(Inadmissible, *NUMERICAL):
                    if instances.spent < self.end:
                        seen = instances.watch(self._neighbour(parent.seen.point), FIRST, self.runs)
                        entries.append(Entry(seen, parent.kind))
            if floor := self._under_an_oscillation(self._follow_the_flattest(self._candidates(entries))):
                return floor
        return None

    def _late_error(self, point: Point, index: int) -> float:
        """The mean size after a few steps from the optimum, taken at this index.

        It is 0 for a method with a memory, whose state there need not be the one that a long run would have.
        """
        instances = self.instances
        scope = instances.scope(point, instances.first_horizon(point))
        run = Run(instances.plan, scope, {})
        start = _state_at_the_optimum(run, _PROBE_RUNS)
        if set(start) != {"x"}:
            return 0.0
        instances.spent += 1
        end = plain_advance(run)(start, index, index + _PROBE_STEPS, np.random.default_rng(0))
        return float(np.mean(run.read(instances.size.measure, end)))

    def by_late_steps(self) -> Floor | None:
        """A run cannot settle at the optimum if its steps, however late, throw it equally far from there."""
        instances = self.instances
        if not instances.one_run or not isinstance(instances.size, Reading) or instances.size.measure.at:
            return None
        for entry in self.sampled[:_LATE_PROBES]:
            with suppress(Exception):  # a method need not work at such an index
                late, later = (self._late_error(entry.seen.point, index) for index in _LATE_INDICES)
                if later > _VISIBLE and abs(late - later) <= _ALIKE * later:
                    return Floor(
                        entry,
                        f"the noise does not die away: {_PROBE_STEPS} steps from the optimum take {instances.size} to "
                        f"{later:.3g}, whether they begin at the index {_LATE_INDICES[0]:.0e} or {LATE:.0e}",
                    )
        return None

    def _drift(self, point: Point) -> float:
        """How far the mean step takes the iterate from the optimum, as a share of how far the real steps do."""
        scope, random = self.instances.scope(point, self.instances.first_horizon(point)), np.random.default_rng(0)
        mean, real = Run(self.mean_plan, scope, {}), Run(self.instances.plan, scope, {})
        distances = []
        for run, runs in ((mean, 1), (real, _PROBE_RUNS)):
            start = _state_at_the_optimum(run, runs)
            end = plain_advance(run)(start, run.first, run.first + _PROBE_STEPS, random)
            distances.append(np.sqrt(np.mean((end["x"] - start["x"]) ** 2)))
        self.instances.spent += 1
        return float(distances[0] / distances[1]) if distances[1] > 0 else 0.0

    def _mean_step_levels(self, point: Point) -> np.ndarray:
        """The size under the mean step, at the end of each span."""
        horizons = min(_LAST, self.instances.longest) / SPAN ** np.arange(SPANS)[::-1]
        sizes = []
        for at in [horizons] if self.instances.one_run else horizons:
            scope = self.instances.scope(point, np.max(at))
            scope[self.instances.horizon] = at
            answer = single.expectations(Run(self.mean_plan, scope))
            self.instances.spent += answer.cost
            sizes.append(np.ravel(screen(self.mean_plan, scope, anyway=True, given=answer).errors))
        return np.concatenate(sizes)[None]

    def by_the_mean_step(self) -> Floor | None:
        """Follow the mean step on the problems with most bias. Its floor counts if the real runs stay above it."""
        drifts = []
        for entry in self.sampled:
            with suppress(Exception):  # a method need not work on the mean of its states
                drifts.append((self._drift(entry.seen.point), entry))
        biased = sorted((pair for pair in drifts if pair[0] > _LEAST_BIAS), key=lambda pair: -pair[0])
        for _, entry in biased[:_MOST_BIASED]:
            with suppress(*_FAILURES):
                found = self._mean_step_levels(entry.seen.point)
                if comes_to_rest(found, _BIAS_AT_REST) and (longer := self._longer(entry, _LAST)):
                    level, seen = float(found[0, -1]), longer.seen
                    if not seen.recentred and level / 2 < levels(seen.sizes)[0, -1] < np.inf:
                        rest = f"under the mean of its step, {self._resting(level, seen.top)}"
                        return Floor(longer, f"the method is biased: {rest}, and sampled runs do not fall below that")
        return None


def hidden_floor(pool: ProblemPool, budget: float) -> Floor | None:
    if not budget:
        return None
    search = FloorSearch(pool, budget)
    return search.by_the_mean_step() or search.by_late_steps() or search.by_longer_runs() or search.by_neighbours()

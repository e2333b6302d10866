"""The phase that starts afresh on long runs, for a slow failure that lies far from the worst cases of short ones.

What takes n steps to show has a time scale of about n: a step of order 1/n, or a curvature of order 1/n or, with
momentum, 1/n². So half of the random cases here are plain problems with a few values tied to the horizon in that way.
An error that has fallen and then rises again is followed to longer runs, since a slow instability begins like that.

Where the assumptions allow only small steps, short runs hardly leave their start, and a floor shows only after many
times 1/(γμ) steps. The horizon is then tied to that time scale, and sampled families join in with a few runs a case.
"""

from __future__ import annotations

import math
from itertools import cycle

import numpy as np

from boundcheck import limits
from boundcheck.engines.screen import FLOOR
from boundcheck.engines.tape.graph import Untraceable
from boundcheck.problems.variables import Between, Numbers, Positive, Signed
from boundcheck.search.falsify import Search
from boundcheck.search.island import LATE, Island, doubling
from boundcheck.search.late import put_to_the_test, sizes_near
from boundcheck.search.phases import Budget
from boundcheck.search.scaling_study import LEVEL
from boundcheck.search.scheduler import IslandScheduler, score_of
from boundcheck.search.scoring import Scorer, Scores
from boundcheck.search.stratum import Population, Stratum

_LEAST_SECONDS = 0.25  # of a budget, below which too few long runs fit into it to be of use
_SIFTING, _BREEDING = 0.75, 0.25  # shares of the budget
_BATCH, _ADMITTED = 128, 4  # random cases that are run at once, and the best of them that an island takes in
_PLAIN, _AT_AN_END = 0.75, 0.8  # the chances that an array is plain, and that a plain value with two ends is at one
_SLOW, _SLOW_NUMBER = 0.6, 0.15  # the chances that an array has slow entries, and that a single number is slow
_POWERS = (0.4, 1.2)  # of 1/horizon, by which a slow value is scaled; or twice these
_WIDE = 3  # entries along each size: two that are slow together, and one that is not
_A_REBOUND = math.log(1.2)  # of the error over its earlier low, that is followed
_NOT_ROUNDING = math.log(1e-9)  # a smaller ratio may rise by rounding alone
_KEPT_UP = 0.9  # of one level's gain in log ratio, that the next must reach. A power keeps 1, and an exponential gains
_FOLLOWED = 8  # rebounds
_BRED = 2  # islands
_PROBE_HORIZON, _PROBED = 256, 2  # of the runs that show the time scale, and the strata in which they are made
_FASTEST = 0.9  # the quantile of the cases whose fall counts. A few sampled ones fall further by luck
_UNDER_WAY = math.log(2)  # a fall of the error within the probe, past which short runs have covered the time scale
_SETTLING, _FARTHEST = 48, 32  # the horizon is so many time scales, and at most so many times the effort's reach
_IF_SLOW = 3  # times the budget, where the horizon is tied to the time scale
_FEW_RUNS, _MORE_RUNS = 2, 32  # sampled for each random case, and then for one that seems to violate the claim
_CLEAR, _AMPLE = math.log(1.5), math.log(4)  # a ratio over those runs that is worth a test; that needs no longer run
_MOST_TRIALS = 3  # of sampled cases, by the archive


def _plain(kind: Numbers, shape: tuple[int, int], random: np.random.Generator) -> np.ndarray:
    """Coordinates with all the entries of an array alike: an end of the range, or 1, or 0 where that is allowed."""
    luck = random.random(shape[1])
    if isinstance(kind, Between):
        places = np.where(luck < _AT_AN_END, np.where(luck < 0.7 * _AT_AN_END, np.inf, -np.inf), 0)
    else:
        places = np.where((luck < 0.3) & (not isinstance(kind, Positive)), -np.inf, 0)
    return np.broadcast_to(places, shape)


def _slowness(shape: tuple[int, int], horizon: int, random: np.random.Generator) -> np.ndarray:
    """Decades to take off each entry: 0, or a power of the horizon that the first or the last entries share."""
    entries, count = shape
    power = random.uniform(*_POWERS, count) * np.where(random.random(count) < 0.25, 2, 1)
    slow = np.arange(entries)[:, None] < random.integers(1, max(entries, 2), count)
    slow = np.where(random.random(count) < 0.3, slow[::-1], slow)
    return slow * power * math.log10(horizon) * (random.random(count) < (_SLOW if entries > 1 else _SLOW_NUMBER))  # type: ignore[no-any-return]


def tied_to_the_horizon(stratum: Stratum, count: int, horizon: int, random: np.random.Generator) -> Population:
    """Draw random cases of which most values are plain, and a few are about a power of 1/horizon."""
    drawn = stratum.drawn(count, random)
    places, signs = drawn.places, drawn.signs
    for name, kind in stratum.kinds.items():
        rows, shape = stratum.rows[name], places[stratum.rows[name]].shape
        plain = _plain(kind, shape, random)
        if not isinstance(kind, Between | Signed):
            plain = plain - _slowness(shape, horizon, random)
        places[rows] = np.where(random.random(count) < _PLAIN, plain, places[rows])
    for row, name in enumerate(stratum.parameters, stratum.count):
        if not stratum.space.plan.is_integer(name):
            small = -random.uniform(*_POWERS, count) * math.log10(horizon)
            places[row] = np.choose(random.integers(3, size=count), [places[row], small, np.inf])
    places[-1] = math.log10(horizon)
    return Population(stratum.confine(places), signs)


def _peaks(scores: Scores, table: np.ndarray) -> np.ndarray:
    """The largest entry of a table in each doubling of the horizon, with a column for each case."""
    starts = np.unique(doubling(scores.horizons[:, 0]), return_index=True)[1]
    return np.fmax.reduceat(table, starts)  # type: ignore[no-any-return]


def rebounds(scores: Scores) -> np.ndarray:
    """By how much each case's log error has risen again, in the last doubling, over its lowest earlier peak.

    It is 0 unless the error had first fallen by as much as a rebound needs, and its ratio to the bound rises too.
    """
    errors, ratios = _peaks(scores, np.log(scores.errors)), _peaks(scores, scores.ratios)
    if len(errors) < 3:
        return np.zeros(errors.shape[1])
    lowest = np.fmin.reduce(errors[:-1])
    fell = np.fmax.reduce(errors - np.fmin.accumulate(errors[::-1])[::-1]) > _A_REBOUND
    rising = (errors[-1] > errors[-2]) & (ratios[-1] > ratios[-2]) & (ratios[-1] > _NOT_ROUNDING)
    return np.where(fell & rising, errors[-1] - lowest, 0)


class LongRuns:
    """Screens random cases on long runs, follows those that rebound, and breeds the best."""

    def __init__(self, search: Search) -> None:
        self.search, self.reach = search, search.effort.reach
        self.scheduler = IslandScheduler(search.archive, search.drawer)
        self._followed = self._trials = 0
        ranked = sorted(search.scheduler.living, key=lambda island: score_of(island.record(first=1)))
        best = list({each.stratum.family: each for each in ranked if each.scorer.together}.values())
        self._sampled = {each.stratum.family for each in ranked if each.scorer.outcomes != 1}
        narrow = [self._resized(each.stratum, 1) for each in best]
        time_scale = min((self._time_scale(stratum) for stratum in narrow[:_PROBED]), default=0)
        self.is_slow = time_scale > 0
        if self.is_slow:
            longest = min(_FARTHEST * self.reach, limits.HORIZON // 2)
            self.reach = 2 ** int(doubling(min(max(_SETTLING * time_scale, self.reach), longest)))
            strata = narrow
        else:
            exact = [each.stratum for each in best if each.stratum.family not in self._sampled]
            strata = [self._resized(stratum, _WIDE) for stratum in exact] + exact
        self.islands = list(dict.fromkeys(self.scheduler.island(stratum, self.reach) for stratum in strata))
        for island in self.islands:
            island.top = self.reach

    def _resized(self, stratum: Stratum, size: int) -> Stratum:
        sizes = sizes_near(self.search, stratum.family, size, outcomes=max(size, 2))
        return Stratum(self.search.space, stratum.family, sizes, stratum.fixed)

    def _time_scale(self, stratum: Stratum) -> float:
        """The steps in which the error falls by the factor e on the fastest cases, or 0 if short runs get under way."""
        island = self.scheduler.island(stratum, _PROBE_HORIZON)
        drawn = tied_to_the_horizon(stratum, _BATCH, 1, self.search.random)
        drawn.places[-1] = math.log10(_PROBE_HORIZON)
        scores = self._screen(island, drawn, _PROBE_HORIZON, fresh=True)
        if scores is None or len(scores.horizons) < 2:
            return 0
        errors = _peaks(scores, np.log(scores.errors))
        falls = (np.fmax.reduce(errors[:-1]) - errors[-1]) if len(errors) > 1 else np.zeros(0)
        falls = falls[np.isfinite(falls)]
        fall = float(np.quantile(falls, _FASTEST)) if len(falls) else 0
        return _PROBE_HORIZON / 2 / fall if 0 < fall < _UNDER_WAY else 0

    def _screen(
        self, island: Island, population: Population, horizon: int, fresh: bool, runs: int = _FEW_RUNS
    ) -> Scores | None:
        assert isinstance(island.scorer, Scorer)
        try:
            return island.scorer(population, horizon, runs, fresh=fresh, caution=0, rough=True)
        except Untraceable as failure:
            island.failure = failure
            return None

    def _confirm(self, island: Island, population: Population) -> None:
        """Give a few suspects more runs, and put the shortest ample violation, or else the largest, to the test."""
        scores = self._screen(island, population, self.reach, fresh=False, runs=_MORE_RUNS)
        if scores is None or not (highest := np.fmax.reduce(scores.ratios, axis=None)) > _CLEAR:
            return
        clear = scores.ratios >= min(highest, _AMPLE)
        row, column = np.argwhere(clear)[0]
        horizon = np.broadcast_to(scores.horizons, clear.shape)[row, column]
        self._trials += 1
        put_to_the_test(self.search.archive, island.stratum.point(scores.population[[column]], float(horizon)))

    def sift(self, island: Island) -> None:
        """Run one batch of random cases. The island takes the best, and the strongest rebound is followed."""
        stratum, random, tied = island.stratum, self.search.random, 3 * _BATCH // 4
        free = stratum.drawn(_BATCH - tied, random)
        free.places[-1] = math.log10(self.reach)
        drawn = Population.joined([tied_to_the_horizon(stratum, tied, self.reach, random), free])
        if (scores := self._screen(island, drawn, self.reach, fresh=True)) is None:
            return
        late = np.fmax(_peaks(scores, scores.ratios)[-1], -np.inf)
        if not (admissible := late >= FLOOR).any():
            return
        if scores.sampled:
            worst = np.fmax.reduce(scores.ratios, initial=-np.inf)
            if worst.max() > _CLEAR and self._trials < _MOST_TRIALS:
                self._confirm(island, scores.population[np.argsort(-worst)[:_ADMITTED]])
            return
        island.seen.append((True, scores.keys[admissible], np.minimum(late[admissible], 0)))
        if late.max() > (island.late.score if island.late else -math.inf):
            island.admit(scores.population[np.argsort(-late)[:_ADMITTED]])
            self.scheduler.review(island)
        risen = np.fmax(rebounds(scores), 0)
        if risen.max() > _A_REBOUND and self._followed < _FOLLOWED:
            self._follow(island, scores.population[np.argsort(-risen)[: min(_ADMITTED, np.count_nonzero(risen))]])

    def _follow(self, island: Island, population: Population) -> None:
        """Run a few cases for ever longer, while the ratio of one keeps up a pace that leads to a violation."""
        self._followed += 1
        top = self.reach
        while len(population) and (top := LEVEL * top) <= limits.HORIZON:
            if (scores := self._screen(island, population, top, fresh=False)) is None:
                return
            ratios = _peaks(scores, scores.ratios)
            if (violating := np.fmax.reduce(ratios) > 0).any():
                island.move_to(top)
                island.admit(scores.population[violating])
                self.scheduler.review(island)
                island.move_to(self.reach)
                return
            if len(ratios) < 5:
                return
            gain, before = ratios[-1] - ratios[-3], ratios[-3] - ratios[-5]
            in_reach = ratios[-1] + LEVEL * gain * math.log(limits.HORIZON / top, LEVEL) > 0
            population = scores.population[in_reach & (gain > np.fmax(_KEPT_UP * before, _A_REBOUND))]

    def run(self, seconds: float) -> None:
        seconds *= _IF_SLOW if self.is_slow else 1
        for island in cycle(self.islands):
            if self.scheduler.seconds >= _SIFTING * seconds or all(each.failure for each in self.islands):
                break
            if not island.failure:
                self.sift(island)
        for island in (best := self.scheduler.leaders(_BRED, lambda island: score_of(island.late))):
            self.scheduler.evolve(island, _BREEDING * seconds / len(best), LATE)


def try_long_runs(search: Search, budget: Budget) -> None:
    """These islands have no part in the envelopes."""
    if budget.seconds >= _LEAST_SECONDS:
        LongRuns(search).run(budget.seconds)

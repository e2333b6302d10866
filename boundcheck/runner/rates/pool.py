"""Many problems for a short run each, and the doubtful ones for longer and longer."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from boundcheck.engines.exponents import decay, is_passing, last_slopes, logarithm
from boundcheck.errors import Inadmissible
from boundcheck.runner.rates.instances import ORDINARY, WIDE, Instances, ObservedRun
from boundcheck.search.effort import Effort
from boundcheck.search.evaluation import NUMERICAL
from boundcheck.search.space import Point

FIRST, _LONGER, _STAGES = 1024, 16, 2  # the first horizon, the factor to the next, and how often: up to 262,144
_FOLLOWED = 6  # doubtful problems that go on to the next horizon, though the budget is spent
_DEAREST = 20_000  # evaluations: a last run that would cost more is left out, and the one before it decides
_RUNS = 4  # times the effort's: this puts the error of a sampled exponent near 0.02
_MORE_RUNS = 4  # times as many again, where noise hides the answer
_FEWER_RUNS = 1 / 4  # times as many, for a first look at a large problem
_LARGE_FOLLOWED, _LARGE_BUDGET = 3, 0.25  # large problems that go on, and their share of the effort's evaluations
_STEADY = 0.005  # an exponent that moves by less than this share of itself in two doublings has settled
_FADED = 0.1  # and one that loses this share in two doublings of a short run may be on its way to 0
_FUTILE = 200  # draws in a row outside the assumptions
LARGE = "large"  # the kind of a problem at a size past its family's range


@dataclass
class Entry:
    """A problem, as it was last seen."""

    seen: ObservedRun
    kind: str  # random, edge (drawn from the wide range), large, known, construction or stored
    followed: int = 0
    ends_soon: bool = False  # its claimed rate vanishes within one longer run

    @property
    def is_ordinary(self) -> bool:
        return self.kind not in ("edge", "search", LARGE)

    @property
    def is_wide(self) -> bool:
        """Whether it may take far longer than others to show its rate.

        A large problem may, unless its claimed rate vanishes soon, or its quantity does not fall at all.
        """
        if self.kind == LARGE:
            sizes = self.seen.sizes.values
            return not self.ends_soon and bool(sizes[-1] < sizes[0])
        return not self.is_ordinary

    @property
    def unrest(self) -> float:
        """How much its exponent still moves. A true failure settles, and a slow start does not."""
        before, last = last_slopes(self.seen.logs)
        change = abs(last - before) / max(abs(last), 0.1)
        return (min(change, 0.9) if math.isfinite(change) else 0) + is_passing(self.seen.logs)

    @property
    def priority(self) -> float:
        """Least for an ordinary problem that fails beyond doubt, and in a settled way."""
        return self.unrest + (not self.seen.started) + (self.is_wide + (self.seen.outcome != "fails")) / 2


class ProblemPool:
    """`suspect` is told of each problem that seems to fail, and may raise to end the pool."""

    def __init__(self, instances: Instances, effort: Effort, suspect: Callable[[Entry], None]) -> None:
        self.instances, self.effort, self.suspect = instances, effort, suspect
        self.entries: list[Entry] = []
        self.against: list[Entry] = []
        self.rejections: Counter[str] = Counter()

    def _watch(self, point: Callable[[], Point], top: int, runs: float = 1) -> ObservedRun | None:
        try:
            return self.instances.watch(point(), top, int(runs * _RUNS * self.effort.runs))
        except Inadmissible as cause:
            self.rejections[str(cause)] += 1
        except NUMERICAL:
            self.rejections["its numbers overflow or are singular in floats"] += 1
        return None

    def enter(self, point: Callable[[], Point], kind: str) -> Entry | None:
        if (seen := self._watch(point, FIRST, _FEWER_RUNS if kind == LARGE else 1)) is None:
            return None
        self.entries.append(entry := Entry(seen, kind))
        if kind == LARGE and seen.outcome == "fails":
            entry.ends_soon = self.instances.last_horizon(seen.point, FIRST * _LONGER) < FIRST * _LONGER
        if seen.outcome == "fails" and kind != LARGE:  # a large one is too costly to disprove on a mere suspicion
            self.suspect(entry)
        return entry

    def draw(self, wide: bool, count: int, fewest: int, budget: float) -> None:
        """`count` problems, from the families in turn; or `fewest` if the budget allows no more."""
        instances, found, misses = self.instances, 0, 0
        end, families = instances.spent + budget, instances.families
        while families and found < (count if instances.spent < end else fewest) and misses < _FUTILE:
            family = families[(found + misses) % len(families)]
            entry = self.enter(lambda: instances.draw(family, WIDE if wide else ORDINARY), "edge" if wide else "random")  # noqa: B023
            found, misses = (found + 1, 0) if entry else (found, misses + 1)

    def _is_open(self, entry: Entry) -> bool:
        """A wide problem is followed only if it is exact: noise would hide that it is merely slow."""
        seen = entry.seen
        if seen.overflows:
            return False
        if entry.is_wide:
            return seen.outcome == "fails" and seen.sizes.is_exact
        if entry.kind == LARGE:
            return seen.outcome == "fails"
        return seen.outcome != "meets" and not (seen.outcome == "slow" and entry.followed)

    def _counts_against(self, entry: Entry) -> bool:
        """Whether a problem that has been followed as far as it can be is evidence against the claim."""
        seen = entry.seen
        if seen.outcome != "fails" or not seen.started or is_passing(seen.logs):
            return False
        if seen.overflows:
            instances = self.instances
            return instances.is_stationary(seen.point) or (not entry.is_wide and instances.is_unstable_late(seen.point))
        if seen.ends:  # a short run still has its terms of lower order, and these fade
            before, last = last_slopes(seen.logs)
            return last >= (1 - _FADED) * before > 0
        if not entry.is_wide:
            return True
        if seen.top < FIRST * _LONGER**_STAGES:  # a wide problem may take that long to get going
            return False
        sizes = logarithm(seen.sizes)
        if decay(sizes) == "stalls" and self.instances.is_stationary(seen.point):  # else smaller steps may yet end it
            return True
        return not seen.growth.error and entry.unrest < _STEADY and last_slopes(sizes)[1] < -_STEADY

    def _decides(self, entry: Entry) -> bool:
        """Noise hides whether a run with shrinking steps is only slow, so it takes two such problems."""
        self.against.append(entry)
        seen = entry.seen
        sure = seen.sizes.is_exact or entry.kind != "random" or self.instances.is_stationary(seen.point)
        return sure or len(self.against) > 1

    def follow(self, entries: Sequence[Entry], budget: float, dearest: float = _DEAREST) -> Entry | None:
        """The first of these problems that still fails at the longest horizon that can be afforded."""
        instances, waiting = self.instances, list(filter(self._is_open, entries))
        overflowing = [entry for entry in entries if entry.seen.overflows][:_FOLLOWED]
        if found := next(filter(self._counts_against, overflowing), None):
            return found
        for stage in range(1, _STAGES + 1):
            end, followed = instances.spent + budget / _STAGES, list[Entry]()
            for entry in sorted(waiting, key=lambda entry: entry.priority):
                cost, against = _LONGER * entry.seen.sizes.cost, self._counts_against(entry)
                if stage > 1 and cost > dearest:
                    if against and self._decides(entry):
                        return entry
                elif instances.spent + cost < end or (len(followed) < _FOLLOWED and (against or cost < budget / 2)):
                    self._go_on(entry, FIRST * _LONGER**stage)
                    followed.append(entry)
                    last = stage == _STAGES or entry.seen.ends or entry.seen.overflows
                    if last and self._counts_against(entry) and self._decides(entry):
                        return entry
            waiting = [entry for entry in followed if self._is_open(entry) and not entry.seen.ends]
        return None

    def follow_large(self) -> Entry | None:
        """The same for the large problems that overflow, and for the few others that fail most plainly."""
        large = [entry for entry in self.entries if entry.kind == LARGE]
        doubtful = sorted(filter(self._is_open, large), key=lambda entry: entry.priority)[:_LARGE_FOLLOWED]
        overflowing = [entry for entry in large if entry.seen.overflows]
        return self.follow([*overflowing, *doubtful], _LARGE_BUDGET * self.effort.evaluations, self.effort.evaluations)

    def _go_on(self, entry: Entry, top: int) -> None:
        point = entry.seen.point
        entry.followed += 1
        if entry.seen.sizes.is_exact and entry.seen.top >= self.instances.longest:  # the same run again
            return
        entry.seen = self._watch(lambda: point, top) or entry.seen
        if entry.kind == LARGE:  # it is too costly to run again, or to disprove on a mere suspicion
            return
        if entry.seen.outcome == "unclear" and not entry.seen.sizes.is_exact:
            entry.seen = self._watch(lambda: point, top, _MORE_RUNS) or entry.seen
        if entry.seen.outcome == "fails":
            self.suspect(entry)

    @property
    def met(self) -> list[Entry]:
        """A slow fall counts once a longer run has shown that it lasts."""
        return [e for e in self.entries if e.seen.outcome == "meets" or (e.seen.outcome == "slow" and e.followed)]

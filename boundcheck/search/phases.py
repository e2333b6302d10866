"""What a phase of the search is, and the record of what each one spent and found."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from boundcheck.engines.screen import CEILING
from boundcheck.search.archive import Archive
from boundcheck.search.evaluation import APPARENT
from boundcheck.search.record import PhaseRecord
from boundcheck.search.scoring import EVALUATION

S = TypeVar("S")


@dataclass(frozen=True)
class Budget:
    """What a phase may spend. Single cases spend evaluations, and islands spend seconds of the model of costs."""

    evaluations: float
    seconds: float


@dataclass(frozen=True)
class Phase(Generic[S]):
    """One named step of a search. It runs if `when` holds at its turn, on these shares of the effort."""

    name: str
    run: Callable[[S, Budget], None]
    when: Callable[[S], bool]
    evaluations: float = 0
    seconds: float = 0


class Meter:
    """Notes where an archive stands when a phase begins, so that `record` can tell what the phase has added."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._seconds, self._evaluations = self._spent(), list(archive.evaluations)
        self._populations = {island: len(island.seen) for island in archive.islands}
        self._was_refuted = archive.counterexample is not None

    def _spent(self) -> float:
        archive = self.archive
        return EVALUATION * archive.evaluator.spent + sum(island.scorer.seconds for island in archive.islands)

    def record(self, name: str) -> PhaseRecord:
        """A score of an island above 0 is only a suspicion, so it counts only if the archive has accepted it."""
        archive, earlier = self.archive, set(map(id, self._evaluations))
        scores = [each.score for each in archive.evaluations if id(each) not in earlier]
        cases = len(scores)
        for island in archive.islands:
            for _, _, found in island.seen[self._populations.get(island, 0) :]:
                cases += len(found)
                if island.scorer.view is None:
                    scores.append(float(found.max(initial=-math.inf, where=found <= APPARENT)))
        counterexample = None if self._was_refuted else archive.counterexample
        best = max(scores, default=-math.inf)
        ratio = math.exp(min(best, CEILING)) if best > -math.inf else None
        if counterexample and counterexample.decision.ratio is not None:
            ratio = max(ratio or 0, min(counterexample.decision.ratio, math.exp(CEILING)))
        return PhaseRecord(name, self._spent() - self._seconds, cases, ratio, counterexample is not None)

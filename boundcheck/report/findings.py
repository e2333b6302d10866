"""Failures, gathered by the mistake behind them. Every count in a report is of these."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from boundcheck.report import ids
from boundcheck.report.wording import KINDS, UNCLASSIFIED, counted
from boundcheck.results.result import Result


@dataclass
class Found:
    """One finding, with the statements that it makes fail: a main result first, then in the paper's order."""

    paper: str
    id: str
    kind: str
    summary: str
    results: list[Result] = field(default_factory=list)
    repairs: dict[str, Result] = field(default_factory=dict)  # by the id of the statement that each repairs

    @property
    def location(self) -> str:
        return self.results[0].statement.location or self.results[0].id


def is_failure(result: Result, known: Mapping[str, Result]) -> bool:
    """Whether it counts against its paper.

    A probe changes its statement. A conjecture was only a question, and a repair that fails too leaves the mistake of
    its original unmended; these two count only if they name a finding.
    """
    repaired = known.get(ids.original(result))
    is_expected_to_fail_too = result.role == "corrected" and result.expected == "refuted"
    excused = result.role == "conjecture" or is_expected_to_fail_too or (repaired is not None and repaired.fails)
    return result.fails and not ids.is_probe(result) and (result.finding is not None or not excused)


def gather(results: Iterable[Result]) -> list[Found]:
    """The gravest first. A failure that names no finding is one of its own.

    Statements that give one id to different findings share the gravest of them.
    """
    known = {result.id: result for result in ids.in_paper_order(results)}
    repairs, gravity = ids.repairs(known.values()), list(KINDS).index
    failures = [result for result in known.values() if is_failure(result, known)]
    found: dict[tuple[str, str, bool], Found] = {}
    for result in sorted(failures, key=lambda result: not result.statement.main):
        named, paper = result.finding, ids.paper(result)
        new = Found(paper, named.id, named.kind, named.summary) if named else Found(paper, result.id, UNCLASSIFIED, "")
        entry = found.setdefault((paper, new.id, bool(named)), new)
        if gravity(new.kind) < gravity(entry.kind):
            entry.kind, entry.summary = new.kind, new.summary
        entry.summary = entry.summary or new.summary
        entry.results.append(result)
        if result.id in repairs:
            entry.repairs[result.id] = repairs[result.id]
    return sorted(found.values(), key=lambda entry: gravity(entry.kind))


def by_kind(found: Iterable[Found]) -> dict[str, int]:
    counts = Counter(entry.kind for entry in found)
    return {kind: counts[kind] for kind in KINDS if counts[kind]}


def of_kind(count: int, kind: str) -> str:
    return f"{count} {kind}" if kind == UNCLASSIFIED else counted(count, kind)


def tally(found: Sequence[Found]) -> str:
    """Such as "3 findings (1 error, 2 slips)"."""
    kinds = ", ".join(of_kind(count, kind) for kind, count in by_kind(found).items())
    return f"{counted(len(found), 'finding')} ({kinds})" if found else "no findings"

"""The worst cases over a whole class at its first horizons, which a check solves for before it searches."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from boundcheck.errors import BadInput, BadStatement, Rejected, Unsupported
from boundcheck.problems.classes import FunctionClass, Quadratics
from boundcheck.proofs.one_horizon import OutsideTheAssumptions
from boundcheck.proofs.outcome import Outcome
from boundcheck.proofs.prover import Goal
from boundcheck.proofs.provers import prover_for
from boundcheck.proofs.scope import ProblemClass
from boundcheck.proofs.setting import first_horizon
from boundcheck.runner.evidence import Cause, ClassResult, Doubt, Evidence, Note, Proof, Topic
from boundcheck.runner.proofs import record
from boundcheck.runner.request import Request
from boundcheck.search.evaluation import NUMERICAL


class FirstHorizons:
    """Solves for the worst case at a few horizons. The search then tries the worst function as one of its cases."""

    def __init__(self, request: Request) -> None:
        self.plan, self.policy = request.plan, request.policy
        self.outcomes: list[Outcome] = []
        self.rows: dict[ProblemClass, list[ClassResult]] = {}
        self._obstacle = ""

    def solve(self) -> None:
        """Take each of the statement's classes in turn."""
        for kind in self.plan.classes:
            if not getattr(kind, "noisy", False):
                self._solve_over(kind)

    def _solve_over(self, kind: ProblemClass) -> None:
        first = None
        try:
            first = first_horizon(self.plan)
            self._solve_from(first, kind)
        except BadStatement:
            raise
        except (Unsupported, BadInput, Rejected, *NUMERICAL) as reason:
            if first is not None and not self.rows.get(kind):
                self._obstacle = str(reason)

    def _solve_from(self, first: int, kind: ProblemClass) -> None:
        policy, classes = self.policy, self.plan.classes
        of_the_class = f".class-{classes.index(kind) + 1}" if len(classes) > 1 else ""
        for extra in policy.quadratic_horizons if isinstance(kind, Quadratics) else policy.class_horizons:
            goal = Goal(self.plan, kind, first + extra, thorough=policy.large_programs)
            prover = prover_for(goal)
            try:
                outcome = prover.attempt(goal)
            except OutsideTheAssumptions:
                continue
            self.outcomes.append(outcome)
            row = record(self.plan, prover.certificate_kind, outcome, suffix=f"{of_the_class}.horizon-{goal.horizon}")
            self.rows.setdefault(kind, []).append(row)
            if outcome.case or outcome.costly:
                break

    def worst_functions(self) -> list[Mapping[str, Any]]:
        """The worst function that was found, if any, as a case for the search."""
        known = [outcome for outcome in self.outcomes if outcome.ratio is not None]
        worst = max(known, key=lambda each: (each.case is not None, round(each.ratio or 0, 4)), default=None)
        with suppress(Unsupported, BadInput, *NUMERICAL):
            if worst and (case := worst.case or worst.nearly_worst()):
                return [self.plan.read_case(case)[1]]
        return []

    def evidence(self) -> Iterator[Evidence]:
        """The rows for the result, and the proofs among them. A counterexample counts once the search has it."""
        rows = [row for of_one_class in self.rows.values() for row in of_one_class]
        yield from rows
        yield from (row.ground for row in rows if isinstance(row.ground, Proof))
        if self._obstacle:
            yield Note(Topic.NO_WORST_CASE, f"No worst case over the whole class was computed: {self._obstacle}.")

    def objection(self) -> Doubt | Note | None:
        """A doubt, if the inequalities of a relaxed class allow a violation. A weak relaxation gives only a note."""
        doubts = [(each.scope.kind, each.doubt) for each in self.outcomes if each.doubt and each.scope]
        serious = [
            excess for kind, excess in doubts if isinstance(kind, FunctionClass) and kind.serves_the_usual_proofs
        ]
        if not doubts:
            return None
        excess = serious[0] if serious else doubts[0][1]
        if not serious:
            return Note(
                Topic.WEAK_RELAXATION,
                f"The inequalities of its class allow {excess}. They are too weak to judge by, so this verdict rests "
                "on a few tame instances.",
            )
        return Doubt(
            f"no instance violates it, but the inequalities of its class allow {excess}. They are only necessary, so "
            "it may hold; a proof would need more than them",
            Cause.RELAXATION,
        )

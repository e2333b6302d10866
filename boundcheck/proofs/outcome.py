"""What came of one attempt at a proof."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from boundcheck.engines.decide import Decision, decide
from boundcheck.engines.plan import Plan
from boundcheck.errors import BadInput, Unsupported
from boundcheck.numeric.text import short_text
from boundcheck.problems.cases import Case
from boundcheck.proofs.scope import ProofScope
from boundcheck.results.result import Formula

ACCURACY = 1e-6  # to which a worst case in floats is trusted
TIGHT = 1e-5  # a worst case this near its bound leaves too little room to round, and gets a slack


@dataclass
class Outcome:
    """What a prover reports of one goal: a proof, a counterexample, or a worst case in floats and no more.

    A proof has a `body` and a `scope`, and a counterexample a `case` and its `decision`. At one horizon there is always
    a `scope`, which says what was solved for.
    """

    ratio: float | None = None  # the worst case over the bound, in floats
    bound: float | None = None
    reason: str = ""
    scope: ProofScope | None = None
    factor: Fraction = Fraction(1)  # a proof shows error <= factor·bound
    body: dict[str, Any] = field(default_factory=dict)  # of the proof's certificate
    case: Case | None = None  # a counterexample
    decision: Decision | None = None
    worst_case: float | None = None
    holds_in_floats: bool = False  # there is no exact proof, though the worst case meets the bound
    falls_short: bool = False  # the proof is narrower than the goal, and more work might widen it
    costly: bool = False  # a check should try no longer horizon
    relaxed: bool = False  # the ratio is an upper bound
    doubt: str = ""  # how far a relaxation clearly exceeds the bound, and where
    # These take time, and so are computed only when they are wanted.
    nearly_worst: Callable[[], Mapping[str, Any] | None] = lambda: None  # a case for the search
    argument: Callable[[], list[Formula]] = list  # the proof, for people
    obstacle: Callable[[], str] = str  # why the goal is not proved whole

    def _worst(self) -> str:
        if self.ratio is None:
            return "the solver could not compute the worst case accurately"
        if self.ratio > 1e299:
            return "no multiple of the bound covers the worst case"
        return f"the worst case is {'at most ' if self.relaxed else ''}{self.ratio:.7g} times the bound"

    def proved(self, factor: Fraction, how: str, body: dict[str, Any]) -> Outcome:
        slack = f" times 1 + {float(factor - 1):g}" if factor != 1 else ""
        self.factor, self.body = factor, body
        self.reason = f"{self._worst()}, and {how} the bound{slack} in exact arithmetic"
        return self

    def refuted_by(self, plan: Plan, values: Mapping[str, Any] | None, cause: str = "") -> bool:
        """Run the method on a case, exactly. In the reason, a `cause` takes the place of the worst case's size."""
        with suppress(Unsupported, BadInput):
            if values and (decision := decide(plan, case := plan.read_case(values)[1])).status == "violated":
                assert decision.error is not None and decision.bound is not None
                self.case, self.decision = case, decision
                error, bound = short_text(decision.error), short_text(decision.bound)
                sides = f"one function has the error {error} against the bound {bound}"
                self.reason = f"{cause or self._worst()}, and {sides}"
                self.ratio = max(self.ratio or 0, decision.ratio or 0)
        return self.case is not None

    def unproved(self, why: str) -> Outcome:
        self.holds_in_floats = self.ratio is not None and self.ratio <= 1 + ACCURACY
        self.reason = f"{self._worst()}, in floats; {why}"
        return self

"""A short search against what `prove` has just proved.

A proof rests on the inequalities of its class and on the prover's reading of the assumptions. The search uses neither:
it runs the method on concrete problems. So a counterexample inside the proof's scope shows a fault in one of them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from boundcheck.engines.audit.case import audit_case
from boundcheck.engines.plan import Plan
from boundcheck.errors import BadInput, Inadmissible, Rejected, Unsupported
from boundcheck.numeric.real import Real
from boundcheck.numeric.text import exact_text
from boundcheck.proofs.prover import Goal
from boundcheck.proofs.provers import prover_for
from boundcheck.proofs.scope import ProofScope, Violation
from boundcheck.runner import proofs, refutation
from boundcheck.runner.evidence import Evidence, Measurements, Note, Proof, Topic, of_type
from boundcheck.runner.request import Request
from boundcheck.search.archive import Archive, Decided
from boundcheck.search.effort import EFFORTS
from boundcheck.search.evaluation import NUMERICAL
from boundcheck.search.pinning import PinnedSearch
from boundcheck.search.scheduler import Refuted

_DRAWING = 0.6  # of the evaluations, for random cases. The rest climbs from the worst of them


def cross_check(request: Request, evidence: Sequence[Evidence]) -> list[Evidence]:
    """A counterexample inside the scope of the proof in `evidence`, if the search finds one.

    Rounding may leave a case just beside the proof's values. The prover is then asked about the case's own values, and
    if it proves the claim there too, that proof is the one that is contradicted.
    """
    scope = next((proof.scope for proof in of_type(Proof, evidence) if proof.settles), None)
    if scope is None or not request.policy.cross_check:
        return []
    try:
        archive = _search(request, scope)
    except (Unsupported, Inadmissible, BadInput, *NUMERICAL) as reason:
        return [Note(Topic.CROSS_CHECK, f"The proof could not be tried on concrete problems: {reason}.")]
    found = archive.counterexample
    if found is None:
        untried = Note(Topic.CROSS_CHECK, "No problem in the proof's scope was found, so it was tried on none.")
        return [] if archive.evaluations else [untried]
    audit_case(request.plan, found.case, blamed=True)
    if contradiction := _contradiction(request, scope, found):
        return contradiction
    simplest = archive.settle()  # its constants are more often rational
    if simplest and simplest is not found and (contradiction := _contradiction(request, scope, simplest)):
        return contradiction
    words = refutation.in_words(found.decision, refutation.witness(request, found))
    return [Note(Topic.CROSS_CHECK, f"Outside the proof's scope, or within its slack, the claim fails: {words}.")]


def _contradiction(request: Request, scope: ProofScope, found: Decided) -> list[Evidence]:
    """The case as a counterexample, if it contradicts the proof, or a proof at its own values."""
    witness = refutation.witness(request, found)
    reason = refutation.in_words(found.decision, witness)
    counterexample = refutation.evidence(request.plan, found.case, found.decision, reason, found.seed)
    violation = counterexample.violation
    shown: list[Evidence] = [counterexample, Measurements(cases=1, witness=witness)]
    if violation is None or violation.kind != scope.kind:
        return []
    if scope.contains(violation):
        return shown
    with suppress(Unsupported, BadInput, Rejected, *NUMERICAL):
        other = _proof_at(request, scope, violation)
        if other and other.scope and other.scope.contains(violation):
            return [other, *shown]
    return []


def _proof_at(request: Request, scope: ProofScope, violation: Violation) -> Proof | None:
    """A proof that fixes the same symbols as `scope`, at the values that they have in a counterexample."""
    plan, values = request.plan, {name: Real(violation.values[name]) for name in scope.values}
    if any(value.q is None for value in values.values()):
        return None
    horizon = int(values.pop(plan.horizon).fraction()) if plan.horizon in values else None
    typed = {name: exact_text(value.fraction()) for name, value in values.items()}
    goal = Goal(plan, scope.kind, horizon, typed, request.policy.prove_work, thorough=True, simplify=False)
    prover = prover_for(goal)
    outcome = prover.attempt(goal)
    if not outcome.body:
        return None
    proof = proofs.record(plan, prover.certificate_kind, outcome, asked=(), suffix=".at-the-case").ground
    return proof if isinstance(proof, Proof) else None


def _restricted(plan: Plan, scope: ProofScope) -> tuple[Plan, dict[str, float]]:
    """The statement with the limits of the proof among its assumptions; and apart, the constants to be pinned."""
    counts = {name for family in plan.families for name in family.counts}
    constants = {
        name: float(value) for name, value in scope.values.items() if name in plan.constants - counts and value
    }
    fixed = {name: sympy.Rational(value) for name, value in scope.values.items() if name not in constants}
    limits = [*(sympy.Eq(sympy.Symbol(name), value) for name, value in fixed.items()), *scope.equations]
    if not limits:
        return plan, constants
    symbols = {item.name: item for formula in plan.formulas for item in formula.free_symbols} | plan.parameters
    assumptions = dict(plan.statement.assumptions)
    for limit in limits:
        own = {item: symbols[item.name] for item in limit.free_symbols if item.name in symbols}
        assumptions[f"the proof's {limit}"] = limit.xreplace(own)
    return Plan(plan.statement.but(assumptions=assumptions)), constants


def _is_inside(plan: Plan, values: Mapping[str, Any], scope: ProofScope) -> bool:
    """Whether a kept case is of the proof's class, and has the values that the proof fixes."""
    with suppress(BadInput, Inadmissible, Unsupported, LookupError, TypeError, AttributeError, *NUMERICAL):
        family, case = plan.read_case(values, complete=bool(scope.values))
        if family.function_class != scope.kind:
            return False
        return not scope.values or scope.has_values(plan.scope(case, exact=True))
    return False


@np.errstate(all="ignore")
def _search(request: Request, scope: ProofScope) -> Archive:
    """Single cases alone: kept ones, random ones, and climbs from the worst. Populations take too long to start."""
    (plan, constants), evaluations = _restricted(request.plan, scope), request.policy.cross_check
    search = PinnedSearch(plan, replace(EFFORTS["quick"], evaluations=evaluations), request.options.seed, constants)
    of_the_class = [family for family in plan.families if family.function_class == scope.kind]
    families = [family for family in of_the_class if family.share and not family.data_variable]
    if constants or not families:  # the family of a class's worst cases takes the constants as they are given
        families += [family.but(share=1) for family in of_the_class if not family.share]
    kept = list(plan.statement.constructions)
    if request.policy.tries_known_counterexamples:
        kept += plan.statement.counterexamples
    with plan.watched(), suppress(Refuted):
        search.given([case for case in kept if _is_inside(plan, case, scope)], "construction")
        search.archive.recall([each for each in request.remembered if _is_inside(plan, each.get("case", {}), scope)])
        search.explore(_DRAWING * evaluations, families, needed=1)
        if not search.archive.counterexample:
            search.refine((1 - _DRAWING) * evaluations, families)
    return search.archive

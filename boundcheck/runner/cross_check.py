"""A short search against what `prove` has just proved.

A proof rests on the inequalities of its class and on the prover's reading of the assumptions. The search uses neither:
it runs the method on concrete problems. So a counterexample inside the proof's scope shows a fault in one of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy

from boundcheck.engines.audit.case import audit_case
from boundcheck.engines.plan import Plan
from boundcheck.errors import BadInput, Inadmissible, Unsupported
from boundcheck.proofs.scope import ProofScope
from boundcheck.runner import refutation
from boundcheck.runner.evidence import Counterexample, Evidence, Measurements, Note, Proof, Topic, of_type
from boundcheck.runner.request import Request
from boundcheck.search.archive import Decided
from boundcheck.search.effort import EFFORTS
from boundcheck.search.evaluation import NUMERICAL
from boundcheck.search.falsify import Search
from boundcheck.search.scheduler import Refuted

_DRAWING = 0.5  # of the evaluations, for random cases. The rest climbs from the worst of them


def cross_check(request: Request, evidence: Sequence[Evidence]) -> list[Evidence]:
    """A counterexample inside the scope of the proof in `evidence`, if the search finds one."""
    scope = next((proof.scope for proof in of_type(Proof, evidence) if proof.settles), None)
    if scope is None or not request.policy.cross_check or of_type(Counterexample, evidence):
        return []
    try:
        found = _search(request, scope)
    except (Unsupported, Inadmissible, BadInput, *NUMERICAL) as reason:
        return [Note(Topic.NO_CROSS_CHECK, f"The proof could not be tried on concrete problems: {reason}.")]
    if found is None:
        return []
    audit_case(request.plan, found.case, blamed=True)
    witness = refutation.witness(request, found)
    counterexample = refutation.evidence(
        request.plan, found.case, found.decision, refutation.in_words(found.decision, witness), found.seed
    )
    if counterexample.violation and scope.contains(counterexample.violation):
        return [counterexample, Measurements(cases=1, witness=witness)]
    return []


def _within(plan: Plan, scope: ProofScope) -> Plan:
    """The statement, with the limits of the proof among its assumptions."""
    symbols = {item.name: item for formula in plan.formulas for item in formula.free_symbols} | plan.parameters
    limits = [sympy.Eq(sympy.Symbol(name), sympy.Rational(value)) for name, value in scope.values.items()]
    limits += scope.equations
    if not limits:
        return plan
    assumptions = dict(plan.statement.assumptions)
    for limit in limits:
        own = {item: symbols[item.name] for item in limit.free_symbols if item.name in symbols}
        assumptions[f"the proof's {limit}"] = limit.xreplace(own)
    return Plan(plan.statement.but(assumptions=assumptions))


@np.errstate(all="ignore")
def _search(request: Request, scope: ProofScope) -> Decided | None:
    """Single cases alone: the kept ones, random ones, and climbs from the worst. Populations take too long to start."""
    plan, evaluations = _within(request.plan, scope), request.policy.cross_check
    search = Search(plan, replace(EFFORTS["quick"], evaluations=evaluations), request.options.seed)
    families = [family for family in search.families if family.function_class == scope.kind]
    kept = [*plan.statement.counterexamples, *plan.statement.constructions]
    with plan.watched(), suppress(Refuted):
        search.given([case for case in kept if plan.family_of(case).function_class == scope.kind], "construction")
        search.archive.recall(request.remembered)
        search.explore(_DRAWING * evaluations, families, needed=0)
        if not search.archive.counterexample:
            search.refine((1 - _DRAWING) * evaluations, families)
    return search.archive.counterexample

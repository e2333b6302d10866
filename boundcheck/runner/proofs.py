"""Worst cases over whole classes of functions, as `check`, `prove` and `verify` use them. See docs/proofs.md."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import Any

from boundcheck.checker.check import MOST_SLACK, Invalid, check
from boundcheck.engines.audit.case import audit_case
from boundcheck.engines.plan import Plan
from boundcheck.errors import BadInput, BadStatement, Rejected, Unsupported
from boundcheck.numeric.text import parse_number, short_text
from boundcheck.problems.cases import case_text
from boundcheck.problems.classes import Quadratics
from boundcheck.proofs import model
from boundcheck.proofs.model import claim_text
from boundcheck.proofs.outcome import Outcome
from boundcheck.proofs.setting import Setting, class_of, first_horizon
from boundcheck.proofs.slack import finest
from boundcheck.results.result import Proof, Result, Witness
from boundcheck.runner.explanation import annotate
from boundcheck.runner.refutation import counterexample
from boundcheck.runner.request import Request
from boundcheck.search.evaluation import NUMERICAL
from boundcheck.statements.statement import Statement

_STEPS = {"quick": (0, 1), "standard": (0, 1, 2, 4), "deep": range(10)}  # past the first admissible horizon
_QUADRATIC_STEPS = {"quick": range(3), "standard": range(10), "deep": range(10)}
NO_WORST_CASE = "No worst case over the whole class was computed"  # a note, which goes on with the cause
_NAMED = 2  # families that a scope lists


def _prover(kind: Any) -> Any:
    """Loaded on demand, since most statements have no class."""
    from boundcheck.proofs.horizon import attempt as convex
    from boundcheck.proofs.quadratics import attempt as quadratics

    return quadratics if isinstance(kind, Quadratics) else convex


def _record(request: Request, result: Result, setting: Setting, outcome: Outcome, suffix: str) -> Proof:
    proof = Proof(setting.horizon, outcome.verdict, setting.scope(outcome.factor), reason=outcome.reason)
    proof.bound, proof.worst_case = outcome.bound, outcome.worst_case
    if outcome.verdict == "proved":
        body = {"horizon": setting.horizon, "values": setting.texts(), "factor": str(outcome.factor), **outcome.body}
        body = {"format": model.FORMAT, "claim": claim_text(request.statement), "scope": proof.scope, **body}
        proof.certificate = request.certify(result, _prover(setting.kind).KIND, body, suffix)
    elif outcome.case and outcome.decision:
        audit_case(setting.plan, outcome.case, blamed=True)
        body = counterexample(setting.plan, outcome.case, outcome.decision, 0)
        proof.certificate = request.certify(result, "counterexample", body, suffix)
    result.proofs.append(proof)
    return proof


def add_horizons(request: Request, plan: Plan, result: Result) -> list[Outcome]:
    """Add the first horizons over the whole class to a check's result."""
    if (kind := class_of(plan)) is None or getattr(kind, "noisy", False):
        return []
    effort, outcomes = request.options.effort, []
    first = None
    try:
        first = first_horizon(plan)
        for extra in (_QUADRATIC_STEPS if isinstance(kind, Quadratics) else _STEPS)[effort]:
            setting = Setting(plan, kind, first + extra, {})
            if setting.outside:
                continue
            outcomes.append(outcome := _prover(kind).attempt(setting, thorough=effort == "deep"))
            _record(request, result, setting, outcome, f".horizon-{setting.horizon}")
            if outcome.verdict == "refuted" or outcome.costly:
                break
    except BadStatement:
        raise
    except (Unsupported, BadInput, *NUMERICAL) as reason:
        if first is not None and not outcomes:
            result.notes.append(f"{NO_WORST_CASE}: {reason}.")
    return outcomes


def objection(plan: Plan, outcomes: Sequence[Outcome], result: Result) -> str:
    """Why a claim that no instance violates is still not supported, if a relaxation says so. A weak one gets a note."""
    if not (doubt := next((outcome.doubt for outcome in outcomes if outcome.doubt), "")):
        return ""
    if not class_of(plan).serves_the_usual_proofs:  # type: ignore[union-attr]
        result.notes.append(
            f"The inequalities of its class allow {doubt}. They are too weak to judge by, so this verdict rests on a "
            "few tame instances."
        )
        return ""
    return (
        f"no instance violates it, but the inequalities of its class allow {doubt}. They are only necessary, so it "
        "may hold; a proof would need more than them"
    )


def worst_functions(plan: Plan, outcomes: Sequence[Outcome]) -> list[Mapping[str, Any]]:
    """As cases for a search."""
    known = [outcome for outcome in outcomes if outcome.ratio is not None]
    worst = max(known, key=lambda each: (each.case is not None, round(each.ratio or 0, 4)), default=None)
    with suppress(Unsupported, BadInput, *NUMERICAL):
        if worst and (case := worst.case or worst.nearly_worst()):
            return [plan.read_case(case)[1]]
    return []


def only_class(plan: Plan) -> Any:
    """The class that `prove` is about."""
    if (kind := class_of(plan)) is None:
        raise Unsupported("its problems name no class of functions; those of boundcheck.problems.convex do")
    for family in plan.families:
        if family.function_class not in (None, kind):
            raise Unsupported(f"its problems name two classes: {kind}; and {family.function_class}. Give one at a time")
    return kind


def outside_the_class(plan: Plan, kind: Any) -> str:
    """What a proof leaves out, if the statement has problems that are not known to lie in its class."""
    others = [family.name for family in plan.families if family.function_class != kind]
    if len(others) > _NAMED:
        return f"only its class, which {len(others)} of its families need not lie in"
    return f"only its class, which {' and '.join(others)} need not lie in" if others else ""


def result_id(request: Request, reach: Any, values: Mapping[str, Any]) -> str:
    digest = hashlib.sha256(repr((request.options.changes, dict(values))).encode()).hexdigest()[:6]
    return f"{request.entry.id}.prove-{reach}-{digest}"


@contextmanager
def refusal(request: Request) -> Iterator[None]:
    try:
        yield
    except (Unsupported, Rejected) as reason:
        raise BadInput(f"cannot bound {request.entry.id} over a whole class: {reason}") from reason


def prove(request: Request, horizon: int, values: Mapping[str, str]) -> Result:
    with refusal(request):
        plan = Plan(request.statement)
        setting = Setting(plan, kind := only_class(plan), horizon, values)
        if setting.outside:
            raise BadInput(f"{setting.shown()} is outside the assumptions: {', '.join(setting.outside)}")
        outcome = _prover(kind).attempt(setting, thorough=True)
        if outcome.verdict == "proved":
            _prover(kind).replay(setting, outcome.body["model"])
    result = request.result(verdict=outcome.verdict, expected="holds", as_expected=outcome.verdict != "refuted")
    result.id = result_id(request, horizon, setting.texts())
    proof = _record(request, result, setting, outcome, "")
    outside = outside_the_class(plan, kind) if outcome.verdict != "refuted" else ""
    result.scope = "; ".join(
        filter(None, [*request.options.changes.lines(), setting.narrowing(outcome.factor), outside])
    )
    result.statement.changes = [*request.options.changes.lines(), f"only {setting.shown()}"]
    result.certificate, result.reason = proof.certificate, f"{proof.reason}. Scope: {proof.scope}"
    result.tightness = outcome.ratio if outcome.ratio is None else min(outcome.ratio, 1e300)
    result.evidence = "exact" if proof.certificate else None
    if outcome.case and (decision := outcome.decision) and decision.error is not None and decision.bound is not None:
        sides = short_text(decision.error), short_text(decision.bound)
        result.witness = Witness(
            case_text(outcome.case), *sides, "worst case", decision.engine, request.replay(outcome.case)
        )
        result.cases = 1
    return annotate(request, result)


def verify(statement: Statement, document: dict[str, Any]) -> str:
    """Check the proof against its model, and the model against the statement. It takes no solver."""
    if document["kind"] not in ("multipliers", "subdivision", "potential"):
        raise Rejected(f"{document['kind']!r} is no kind of certificate")
    plan = Plan(statement)
    if (kind := class_of(plan)) is None or document["kind"] not in ("potential", _prover(kind).KIND):
        raise Rejected(f"{statement.name} names no class of functions that this kind of proof covers")
    if document["kind"] == "potential":
        from boundcheck.proofs.potential import certificate

        scope = certificate.verify(plan, kind, document).scope
    else:
        scope = _verify_at_a_horizon(plan, kind, document)
    return "; ".join(filter(None, [scope, outside_the_class(plan, kind)]))


def _verify_at_a_horizon(plan: Plan, kind: Any, document: dict[str, Any]) -> str:
    statement = plan.statement
    if type(document["horizon"]) is not int:
        raise Rejected("its horizon is not a whole number")
    setting = Setting(plan, kind, document["horizon"], document["values"])
    if set(document["values"]) != set(setting.texts()):
        raise Rejected(f"its values must be those of {', '.join(setting.texts())}")
    if setting.outside:
        raise Rejected(f"its values are outside the assumptions: {', '.join(setting.outside)}")
    factor: Fraction = parse_number(document["factor"])
    if not 1 <= factor <= 1 + MOST_SLACK:
        raise Rejected(f"its factor {factor} is not between 1 and 1 + {float(MOST_SLACK):g}")
    size, what = finest(plan, setting.values)
    if factor - 1 > size / 2:
        raise Rejected(f"its slack swallows {what}, which is {size:.1g} of the bound")
    rebuilt = _prover(kind).rebuilt(setting, document)
    if document["format"] == 1:  # it carries no model, so it takes today's
        document = document | {"format": model.FORMAT, "model": rebuilt, "claim": claim_text(statement), "scope": ""}
    try:
        check(document)
    except Invalid as reason:
        raise Rejected(str(reason)) from reason
    _prover(kind).replay(setting, document["model"])
    if document["model"] != rebuilt or document["claim"] != claim_text(statement):
        raise Rejected("its model is not the one that the statement gives")
    return setting.scope(factor)

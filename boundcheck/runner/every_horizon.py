"""Proofs for every horizon, as `prove` and `check` use them. See docs/potentials.md."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from boundcheck.engines.plan import Plan
from boundcheck.errors import BadInput, BadStatement, Rejected, Unsupported
from boundcheck.proofs.potential import certificate, class_metadata, induction_counterexample, rate
from boundcheck.proofs.potential.argument import argument
from boundcheck.proofs.potential.attempt import Attempt, attempt
from boundcheck.proofs.potential.budget import Budget, Spent
from boundcheck.proofs.potential.ranges import Ranges
from boundcheck.proofs.setting import class_of
from boundcheck.results.result import Proof, Result
from boundcheck.runner import proofs
from boundcheck.runner.changes import Changes
from boundcheck.runner.explanation import annotate
from boundcheck.runner.request import Request
from boundcheck.runner.searched import judge_cases
from boundcheck.search.evaluation import NUMERICAL

# The work allowed, in the units of `proofs.potential.budget`.
_PROVING = {"quick": 10.0, "standard": 60.0, "deep": 600.0}
_CHECKING = {  # by whose statement it is. A paper's catalogue keeps the proofs that take more
    "user": {"quick": 1.0, "standard": 3.0, "deep": 120.0},
    "probe": {"quick": 0.5, "standard": 1.5, "deep": 120.0},
    "paper": {"quick": 0.2, "standard": 0.4, "deep": 60.0},
}
_EASY = 0.4  # for the try that comes before the search
_REFUTING_HORIZONS = (0, 1, 4, 9)  # past the first, where values are set and a search would not keep to them


def _record(request: Request, result: Result, found: Attempt, suffix: str = "") -> Proof:
    assert found.shown is not None and found.document is not None
    count = len(found.document["pieces"])
    reason = "a potential shows it in exact arithmetic" + (f", in {count} cases" if count > 1 else "")
    proof = Proof(None, "proved", found.shown.scope, reason="; ".join([reason, *found.shortfall]))
    proof.argument = argument(found.shown.obligations, found.document["pieces"])
    proof.certificate = request.certify(result, certificate.KIND, found.document, suffix)
    result.proofs.append(proof)
    return proof


def _failure(found: Attempt) -> str:
    """Why there is no proof: a state that breaks a user's potential or a one-step inequality, or what was tried."""
    models = found.stuck and found.stuck.failed
    expansions = models and models.richest()
    if expansions and "end" in expansions.obligations.obligations:
        with expansions.field.unguarded():
            if expansions.obligations.given is not None:
                return (
                    induction_counterexample.of_potential(expansions)
                    or "no multipliers were found for its potential, and no state that breaks it"
                )
            if expansions.obligations.claim.is_local and (state := induction_counterexample.of_inequality(expansions)):
                return "; ".join([state, *found.shortfall])
    return "; ".join(found.shortfall)


def _counterexample(request: Request, plan: Plan, values: Mapping[str, Any]) -> Result | None:
    """A refutation, if the claim has one that is easily found."""
    if not values:
        result = judge_cases(request)
        return result if result.verdict == "refuted" else None
    for extra in _REFUTING_HORIZONS:
        with suppress(BadInput, Unsupported, *NUMERICAL):
            result = proofs.prove(request, proofs.first_horizon(plan) + extra, values)
            if result.verdict == "refuted":
                return result
    return None


def prove(request: Request, values: Mapping[str, Any]) -> Result:
    plan = Plan(request.statement)
    with proofs.refusal(request):
        found = attempt(Ranges(plan, proofs.only_class(plan), values), _PROVING[request.options.effort])
    shown = found.shown if found.shown and found.shown.is_complete else None
    covers = shown and not found.shortfall and (values or not shown.narrowing)  # all that was asked, within the class
    whole = covers and not proofs.outside_the_class(plan, class_of(plan))
    effort = "quick" if covers else request.options.effort
    searching = replace(request, options=replace(request.options, effort=effort))
    if not whole and (result := _counterexample(searching, plan, values)):
        if request.statement.potential is not None and not found.shown:
            result.notes.append(f"Also, {_failure(found)}.")
        name = proofs.result_id(request, "all", values)
        return annotate(request, replace(result, id=name, expected="holds", as_expected=False))
    return _result(request, plan, found, values)


def _result(request: Request, plan: Plan, found: Attempt, values: Mapping[str, Any]) -> Result:
    shown, outside = found.shown, proofs.outside_the_class(plan, class_of(plan))
    complete = shown is not None and shown.is_complete
    result = request.result(verdict="proved" if complete else "inconclusive", expected="holds", as_expected=True)
    result.id = proofs.result_id(request, "all", values)
    proof = _record(request, result, found) if shown else None
    if shown and proof and complete:
        result.evidence, result.certificate = "exact", proof.certificate
        result.reason = f"{proof.reason}. Scope: {proof.scope}"
        result.statement.changes = [*request.options.changes.lines(), *filter(None, [shown.narrowing])]
        result.scope = "; ".join([*result.statement.changes, *filter(None, [outside])])
    else:
        result.reason = f"no proof was found, which says nothing against the claim: {_failure(found)}"
        result.reason += f". Proved is {shown.narrowing}" if shown else ""
    return annotate(request, result)


def _with_bound(request: Request, bound: str, assume: tuple[str, ...]) -> Request:
    return replace(request, options=replace(request.options, changes=Changes(bound, assume)))


def prove_rate(request: Request, values: Mapping[str, Any]) -> Result:
    """The best linear rate of the claim's error, or with no claim of the squared distance to the optimum."""
    if request.options.changes.bound is not None:
        raise BadInput("a rate is found in place of a bound; give only one of them")
    work, why = _PROVING[request.options.effort], "no potential was found that contracts exactly"
    with proofs.refusal(request):
        kind = proofs.only_class(Plan(_with_bound(request, "1", ()).statement))
        size, assume = " + ".join(class_metadata.sizes(kind).values()), class_metadata.for_a_linear_rate(kind)
        why += "; noise that leaves a floor rules one out, unless it is set to 0" if "+" in size else ""
        asked, budget = _with_bound(request, size, assume), Budget(work)
        try:
            ranges = rate.with_defaults(Plan(asked.statement), kind, values, budget)
            for contraction, constant, ansatz in rate.rates(ranges, budget):
                asked = _with_bound(request, f"{constant}*({contraction})^{ranges.horizon}*({size})", assume)
                ranges.plan = Plan(asked.statement)
                if (found := attempt(ranges, work, ansatz)).shown:
                    result = _result(asked, ranges.plan, found, values)
                    reason = f"the best linear rate that was certified is {float(contraction):.8g}: {result.reason}"
                    return replace(result, rate=float(contraction), reason=reason)
        except Spent:
            why = "the work allowed ran out, and a higher --effort tries more"
    result = asked.result(verdict="inconclusive", expected="holds", reason=f"no linear rate was certified: {why}")
    return annotate(asked, replace(result, id=proofs.result_id(request, "rate", values), scope=""))


def _kept(request: Request, plan: Plan, kind: Any, result: Result) -> list[Attempt]:
    """The certificates that a statement keeps, once they are verified. One that fails gets a note."""
    found, statement = [], request.statement
    for name in [statement.certificates] if isinstance(statement.certificates, str | Path) else statement.certificates:
        try:
            document = json.loads((Path(statement.origin[0]).parent / name).read_bytes())
            shown = certificate.verify(plan, kind, document)
            body = {key: value for key, value in document.items() if key not in ("id", "file", "changes")}
            found.append(Attempt(body | {"scope": shown.scope}, shown))
        except (OSError, ValueError, LookupError, TypeError, Rejected, Unsupported, BadInput) as reason:
            cause = reason.strerror if isinstance(reason, OSError) else reason
            result.notes.append(f"The kept certificate {name} was not accepted: {cause}.")
    return found


def _in_a_check(request: Request, plan: Plan, kind: Any, result: Result) -> list[Attempt]:
    options = request.options
    whose = "probe" if options.probe else "user" if request.statement.role == "user" else "paper"
    if not options.changes and not options.blind and (kept := _kept(request, plan, kind, result)):
        return kept
    try:
        found = request.proof or attempt(Ranges(plan, kind, {}), _CHECKING[whose][options.effort])
    except BadStatement:
        raise
    except (Unsupported, BadInput, Rejected) as reason:
        if whose != "paper" and not any(note.startswith(proofs.NO_WORST_CASE) for note in result.notes):
            result.notes.append(f"No proof for every horizon was tried: {reason}.")
        return []
    if not found.shown and request.statement.potential is not None:
        result.notes.append(f"There is no proof for every horizon: {_failure(found)}.")
    return [found] if found.shown else []


def _covers(found: Attempt, plan: Plan) -> bool:
    return bool(found.shown and not found.shown.narrowing and not proofs.outside_the_class(plan, class_of(plan)))


def easy_proof(request: Request) -> Attempt | None:
    """Whatever stands in the way is for the search, or the full attempt after it, to report."""
    with suppress(Exception):
        plan = Plan(request.statement)
        if not proofs.outside_the_class(plan, kind := class_of(plan)):
            found = attempt(Ranges(plan, kind, {}), _EASY)
            return found if _covers(found, plan) else None
    return None


def with_proof(request: Request, result: Result) -> Result:
    """A check's result becomes `proved` only if a proof covers the whole statement. A narrower one stands beside it."""
    plan = Plan(request.statement)
    if (kind := class_of(plan)) is None or len(plan.comparisons) != 1:
        return result
    for i, found in enumerate(_in_a_check(request, plan, kind, result)):
        proof = _record(request, result, found, f".all-{i + 1}" if i else ".all")
        if _covers(found, plan):
            reason = f"{proof.reason}. Scope: {proof.scope}"
            result = replace(result, verdict="proved", evidence="exact", certificate=proof.certificate, reason=reason)
    return result

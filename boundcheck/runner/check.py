"""From a statement to its result."""

from __future__ import annotations

import os
import shlex
from dataclasses import replace

from sympy.core.relational import Relational

from boundcheck.engines.plan import Plan
from boundcheck.loading.catalogue import explain, target_of
from boundcheck.results.result import Description, Result
from boundcheck.runner.class_suggestion import advice
from boundcheck.runner.explanation import annotate
from boundcheck.runner.identities import judge_identities
from boundcheck.runner.null_control import with_control
from boundcheck.runner.rates.judge import judge_rate
from boundcheck.runner.request import Request
from boundcheck.runner.searched import judge_cases
from boundcheck.runner.trends import judge_trend
from boundcheck.search.effort import at_least
from boundcheck.statements.asymptotic import asymptotic
from boundcheck.statements.claims import Symbolic, Trend


def _how_to_confirm(request: Request) -> str:
    """Empty unless the statement has a known counterexample that this run left untried."""
    statement, options = request.statement, request.options
    if options.changes or options.data:
        return ""
    untried = options.blind or not at_least(options.effort, statement.needs or "quick")
    if statement.expected == "refuted" and statement.counterexamples and untried:
        effort = statement.needs or options.effort
        return shlex.join(["boundcheck", "check", target_of(request.entry), "--effort", effort])
    return statement.known_false


def _with_known_failure(request: Request, result: Result) -> Result:
    """Evidence against a claim is never hidden behind `supported`."""
    if result.verdict in ("supported", "inconclusive") and (how := _how_to_confirm(request)):
        reason = f"known false, by a counterexample that this run did not confirm ({result.reason}). To confirm: {how}"
        return replace(result, verdict="inconclusive", known_false=how, reason=reason)
    return result


def _goes_to_the_prover(request: Request) -> bool:
    statement = request.statement
    has_a_class = any(family.function_class for family in statement.families)
    return has_a_class and isinstance(statement.claim, Relational) and not request.options.data


def _knowing_its_proof(request: Request) -> Request:
    """A user's statement with an easy proof needs the search only for its tightness."""
    if request.statement.role != "user" or request.options.probe or not _goes_to_the_prover(request):
        return request
    from boundcheck.runner.every_horizon import easy_proof  # its solvers are slow to load

    return replace(request, proof=easy_proof(request))


def _with_proof(request: Request, result: Result) -> Result:
    """Only a claim that the search has left standing can be proved."""
    if result.standing not in ("supported", "inconclusive") or not _goes_to_the_prover(request):
        return result
    from boundcheck.runner.every_horizon import with_proof

    return with_proof(request, result)


def as_expected(request: Request, result: Result) -> bool:
    """The expectation sets the exit status and the outcome of a test, and never the verdict."""
    statement, options, verdict = request.statement, request.options, result.verdict
    holds = verdict in ("proved", "supported")
    if verdict == "error" or options.probe:
        return verdict not in ("error", "refuted")
    if statement.expected == "any" or (options.data and verdict != "refuted"):
        return True
    if statement.expected == "refuted" and (statement.known_false or statement.needs):
        untried = options.blind or not at_least(options.effort, statement.needs or "quick")
        if untried or statement.known_false:
            return True
    return holds if statement.expected == "holds" else verdict == statement.expected


def run(request: Request) -> Result:
    """A failure inside the check becomes the verdict `error`, so that other statements go on."""
    statement, options = request.statement, request.options
    try:
        statement.validate()
        if claim := asymptotic(statement.claim):
            result = _with_known_failure(request, judge_rate(request, claim))
        else:
            kinds = {Symbolic: judge_identities, Trend: judge_trend}
            request = _knowing_its_proof(request)
            result = _with_known_failure(request, kinds.get(type(statement.claim), judge_cases)(request))
            result = _with_proof(request, result)
            if result.verdict == "supported" and result.witness and (statement.role == "user" or options.probe):
                result.notes += advice(Plan(statement), result.witness.values)
        result = with_control(request, result)
        if statement.study and not options.data and not options.probe:
            result.sections += statement.study(statement, options.effort, options.seed)
    except Exception as error:
        if os.environ.get("BOUNDCHECK_TRACEBACK"):
            raise
        reason = f"{request.entry.id}: {explain(error, statement.origin[0])}"
        result = Result(
            request.id, str(statement.role), "error", reason=reason, statement=Description(title=str(statement.title))
        )
    return annotate(request, replace(result, as_expected=as_expected(request, result)))

"""The verdict on a claim about cases, from a search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from boundcheck.engines.audit.case import audit_case
from boundcheck.engines.kernels.support import fallback_note
from boundcheck.engines.plan import Plan
from boundcheck.engines.screen import CEILING, FLOOR
from boundcheck.engines.stability import stability
from boundcheck.engines.statistical import FALSE_ALARM
from boundcheck.errors import Inadmissible, Unsupported
from boundcheck.numeric.text import short_text
from boundcheck.problems.cases import case_text
from boundcheck.problems.variables import Data
from boundcheck.results.describe import formula
from boundcheck.results.result import BestConstant, Result, Witness
from boundcheck.runner import class_growth, growth, pictures, proofs, refutation
from boundcheck.runner.growth import HEAVY_TAIL
from boundcheck.runner.request import Request
from boundcheck.search.archive import Decided
from boundcheck.search.effort import at_least, effort_named
from boundcheck.search.evaluation import NUMERICAL, CaseEvaluation
from boundcheck.search.falsify import Search
from boundcheck.search.vetting import vet
from boundcheck.statements.claims import comparisons

_QUANTILES = 21  # of the ratios, kept for each kind of case


def _ratio(score: float) -> float:
    return math.exp(min(score, CEILING))


def _search(request: Request, plan: Plan, result: Result) -> tuple[Search, str]:
    """The search, and any objection that the worst cases over the whole class raise."""
    options, statement = request.options, plan.statement
    effort = effort_named(options.effort)
    focused = (options.probe or options.blind or statement.role == "user") and not request.proof
    search = Search(plan, effort.focused if focused else effort, options.seed)
    vet(search.space, search.families)
    on_data = {family: family.variables[name] for family in plan.families if (name := family.data_variable)}
    if options.data:
        search.on_data(dict.fromkeys(on_data, (options.data,)), effort.enough)
        return search, ""
    if not options.blind and at_least(options.effort, statement.needs or "quick"):
        search.given(statement.counterexamples, "known")
    search.archive.recall(request.remembered)
    if not (options.blind and statement.role == "corrected"):  # a repair inherits its original's counterexamples
        search.given(statement.constructions, "construction")
    horizons = proofs.add_horizons(request, plan, result)
    search.given(proofs.worst_functions(plan, horizons), "worst case")
    search.run()
    if not search.archive.counterexample:
        class_growth.follow(search, result.proofs)
    if not search.archive.counterexample:
        bundled = {family: kind.options for family, kind in on_data.items() if isinstance(kind, Data)}
        search.on_data(
            bundled, {"quick": 0, "standard": 1, "deep": 5}[effort.name] if search.families else effort.enough
        )
    return search, "" if search.archive.counterexample else proofs.objection(plan, horizons, result)


def _witness(request: Request, found: Decided) -> Witness:
    decision = found.decision
    error, bound = (short_text(side) if side is not None else "" for side in (decision.error, decision.bound))
    if decision.estimate is not None:
        error = f"{decision.estimate:.6g} ± {decision.standard_error:.2g}"
    return Witness(
        case_text(found.case), error, bound, found.evaluation.kind, decision.engine, request.replay(found.case)
    )


def _refutation(found: Decided, witness: Witness) -> str:
    case = ", ".join(f"{name}={text}" for name, text in witness.values.items())
    case = f" at {case}" if 0 < len(case) <= 200 else ""
    decision = found.decision
    if decision.error is None:
        return f"the claim is false{case}"
    if decision.runs:
        return (
            f"error {witness.error} over {decision.runs:,} runs, and above {decision.error.lower.approx():.6g} but for "
            f"a chance of {FALSE_ALARM:g}, against the bound {witness.bound}{case}"
        )
    return f"error {witness.error} against the bound {witness.bound}{case}"


def _too_few(search: Search, needed: int, on_data: bool) -> str:
    archive = search.archive
    causes = ", ".join(f"{name} ({count} times)" for name, count in archive.rejections.most_common(3))
    if on_data:
        return f"no case on it is admissible; what failed: {', '.join(sorted(archive.rejections))}"
    if not archive.evaluations and not causes:
        return "it has no case to try: none of its families is drawn from, and it keeps no construction"
    if not archive.evaluations:
        return f"no admissible case was found, so the assumptions may contradict each other; what failed: {causes}"
    cause = f"what failed: {causes}" if archive.rejections.total() > len(archive.evaluations) else "each is a long run"
    return f"only {len(archive.evaluations)} admissible cases were found, and {needed} are needed; {cause}"


def _unconfirmed(search: Search) -> str:
    causes = [cause for found in search.archive.decided for cause in found.decision.failed]
    return causes[0] if causes else "floats and exact arithmetic disagree on each, or the enclosures stay too wide"


def _best_constants(search: Search, tightness: float | None) -> list[BestConstant]:
    plan, parts, evaluations = search.plan, search.evaluator.parts, search.archive.evaluations
    if len(plan.comparisons) != 1 or tightness is None:
        return []
    sense = plan.comparisons[0].sense

    def multiplier(ratio: float) -> float | None:
        return None if not 1e-300 < ratio < 1e300 else ratio**sense

    constants = [BestConstant(formula(comparisons(plan.statement.claim)[0].bound, "the bound"), multiplier(tightness))]
    for i, branch in enumerate(parts.branches):
        scores = [evaluation.branches[i] for evaluation in evaluations if evaluation.branches]
        scores += [island.branches.get(i, FLOOR) for island in search.scheduler.living]
        top = _ratio(max(scores, default=FLOOR))
        constants.append(
            BestConstant(
                formula(branch, f"branch {i + 1}"), multiplier(top if parts.each_suffices else min(top, tightness))
            )
        )
    for i, term in enumerate(parts.terms):
        dominated = [evaluation for evaluation in evaluations if evaluation.dominant == i]
        entry = next((c for c in constants[1:] if c.term.text == formula(term).text), None)
        if entry is None:
            constants.append(entry := BestConstant(formula(term, f"term {i + 1}"), None))
        entry.active, entry.where = len(dominated) / len(evaluations), _where(dominated)
    return constants


def _where(evaluations: Sequence[CaseEvaluation]) -> str:
    if not evaluations:
        return ""
    best = max(evaluations, key=lambda evaluation: evaluation.score)
    values = {name: value for name, value in best.point.values.items() if np.size(value) == 1} | best.parameters
    shown = ", ".join(f"{k} = {v if isinstance(v, str) else format(np.ravel(v)[0], '.3g')}" for k, v in values.items())
    return f"error/bound up to {_ratio(best.score):.3g}, at {shown}"


def _stability_note(plan: Plan, found: Decided) -> list[str]:
    endings = {
        True: "exceeds 1: the method diverges in mean square",
        False: "is at most 1 + 1e-9: nothing grows exponentially in mean square",
        None: "is too near 1 to tell whether the method diverges",
    }
    with suppress(Unsupported, Inadmissible, *NUMERICAL):
        if plan.needs and found.decision.engine != "sampling" and not found.evaluation.point.family.data_variable:
            outcome = stability(plan, found.case)
            if outcome.diverges or found.decision.engine != "exact run" or plan.statement.role == "conjecture":
                radius = f"the spectral radius of the second-moment map, {outcome.radius:.5g}"
                return [f"On this case {radius}, {endings[outcome.diverges]}."]
    return []


def _count(search: Search, result: Result, highest: float) -> None:
    """The cases by kind, and the spread of their ratios. What floats put above the `highest` score is rounding."""
    evaluations = search.archive.evaluations
    scores = {
        kind: [t.score for t in evaluations if t.kind == kind] for kind in dict.fromkeys(t.kind for t in evaluations)
    }
    for kind, drawn in (("random", True), ("search", False)):
        if len(found := np.minimum(search.scheduler.scores(drawn), highest)):
            scores[kind] = np.concatenate([scores.get(kind, []), found]).tolist()
    for kind, each in scores.items():
        result.counts[kind] = len(each)
        if any(comparison.sense for comparison in search.plan.comparisons):
            result.ratios[kind] = [_ratio(q) for q in np.quantile(each, np.linspace(0, 1, min(_QUANTILES, len(each))))]
    result.cases = sum(result.counts.values())


@np.errstate(all="ignore")
def judge_cases(request: Request) -> Result:
    plan, options = Plan(request.statement), request.options
    result = request.result(verdict="inconclusive")
    with plan.watched():
        search, objection = _search(request, plan, result)
        archive = search.archive
        found = archive.settle()
    if found is not None:
        result.notes += audit_case(plan, found.case, blamed=found.decision.status != "holds")
    _count(search, result, max((evaluation.score for evaluation in archive.evaluations), default=0))
    result.cases = max(result.cases, int(found is not None))
    result.notes[:0] = search.unit_notes
    needed = 1 if search.exhausted or options.data or not search.families else search.effort.enough
    if found is None:
        result.reason = (
            _too_few(search, needed, bool(options.data))
            if len(archive.evaluations) < needed
            else f"no case could be confirmed exactly: {_unconfirmed(search)}"
        )
        return result
    decision = found.decision
    result.witness = _witness(request, found)
    result.smallest = _witness(request, archive.smallest) if archive.smallest else None
    result.evidence = "statistical" if decision.engine == "sampling" else "exact"
    ratios = [each.decision.ratio for each in archive.decided if each.decision.status == "violated"]
    if decision.ratio is not None:
        result.tightness = min(max(ratio or 0 for ratio in [decision.ratio, archive.excess, *ratios]), 1e300)
    if decision.status == "violated":
        body = refutation.counterexample(plan, found.case, decision, found.seed)
        result.verdict, result.certificate = "refuted", request.certify(result, "counterexample", body)
        result.reason = ". ".join([_refutation(found, result.witness), *search.unit_notes[:1]])
    elif decision.status == "open":
        cause = decision.failed[0] if decision.failed else "the enclosures of error and bound stay overlapped"
        result.reason = f"a case seems to violate the claim, and could not be decided: {cause}"
    elif result.cases < needed:
        result.reason = _too_few(search, needed, bool(options.data))
    elif reason := growth.objection(search) or objection:
        result.reason = reason
    else:
        result.verdict, result.reason = "supported", f"no violation in {result.cases:,} case{'s' * (result.cases > 1)}"
        result.tightness = result.tightness and min(result.tightness, 1.0)
    if decision.top_share > HEAVY_TAIL:
        result.notes.append(f"The largest 1% of the runs make up {decision.top_share:.0%} of this case's sampled mean.")
    if not archive.counterexample and (
        heavy := sum(evaluation.top_share > HEAVY_TAIL for evaluation in archive.evaluations)
    ):
        result.notes.append(
            f"In {heavy} of the sampled cases a few runs dominate the mean, which may hide a larger one."
        )
    if any(evaluation.engine == "sampling" for evaluation in archive.evaluations) and (note := fallback_note()):
        result.notes.append(note)
    result.notes += _stability_note(plan, found) if decision.status == "violated" else []
    result.constants = _best_constants(search, result.tightness)
    drawn = [pictures.curve(plan, found.case, options.seed)]
    drawn += [growth.describe(search, result)]
    drawn += [pictures.parameter_map(plan, found.case, options.map)] if options.map else []
    result.sections[:0] = filter(None, drawn)
    return result

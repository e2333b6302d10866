"""Evaluate a kept case again by itself, with no search, and say how the outcome differs from the kept one.

A short run is replayed in exact arithmetic, which every machine does alike. A long run, or one on a data set, is
replayed in floats. A case with no exact expectation is sampled again from the same seed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import mpmath
import numpy as np

from boundcheck import limits
from boundcheck.engines.decide import decide, ratio_of
from boundcheck.engines.plan import Plan
from boundcheck.engines.run import SAMPLING, Run
from boundcheck.engines.screen import Screening, screen
from boundcheck.errors import Inadmissible
from boundcheck.loading.catalogue import explain
from boundcheck.numeric.real import Real
from boundcheck.numeric.text import decimal_text
from boundcheck.problems.cases import Case
from boundcheck.results.baseline import Arithmetic, KeptCase, Sides
from boundcheck.results.result import UNBOUNDED
from boundcheck.statements.quantities import Reading

# The relative change that counts as real. The search drops a case whose rounding noise in floats passes 1e-4.
_TOLERANCE = {"exact": 1e-6, "floats": 1e-3, "sampling": 1e-3}
_STANDARD_ERRORS = 6  # by which two sampled ratios may differ, since a machine with no kernels has other draws
_OTHER_SEEDS = 3  # on which a sampled case is tried when it is first kept
_DIGITS = 9  # that are kept of each number
_NEGLIGIBLE = 1e-12  # a ratio below this may be the rounding error of an error that is 0
_ON_THE_EDGE = 1e-9  # floats may put a case at the end of a range this far outside it, relatively
_EXACT_COST = 800  # in evaluations of a short case: the most that a replay in exact arithmetic may cost
_MOST_BITS = 2**15
_FEWEST_RUNS, _MOST_RUNS, _SAMPLED_STEPS = 128, 2048, 1_000_000  # the runs of a replay; runs × steps
_SHORT_RUN = 4  # a case with a shorter horizon is also evaluated this many steps later


class NotReplayed(Exception):
    """A kept case cannot be evaluated as a case of its statement. The text continues "the case ..."."""


def _rounded(value: float) -> float:
    return float(f"{min(value, UNBOUNDED):.{_DIGITS}g}")


def _outside(failed: list[str]) -> NotReplayed:
    return NotReplayed(f"is no longer admissible ({', '.join(failed)})")


def _exactly(plan: Plan, case: Case, kept: KeptCase) -> KeptCase:
    decision = decide(plan, case, digits=_DIGITS + 1, max_bits=_MOST_BITS)
    if decision.status == "inadmissible":
        raise _outside(decision.failed)
    if decision.status == "open":
        raise NotReplayed("can no longer be decided")
    if decision.ratio is None or decision.error is None or decision.bound is None:
        if decision.status == "violated":
            raise NotReplayed("now violates the claim")
        return kept
    error, bound = (decimal_text(side, _DIGITS) for side in (decision.error, decision.bound))
    return replace(kept, ratio=_rounded(decision.ratio), error=error, bound=bound)


def _screened(plan: Plan, case: Case, runs: int, seed: int) -> Screening:
    with plan.watched():
        return screen(plan, plan.scope(case, exact=False), runs=runs, seed=seed, anyway=True)


def _in_floats(plan: Plan, kept: KeptCase, screening: Screening) -> KeptCase:
    if screening.failed and screening.distance > _ON_THE_EDGE:
        raise _outside(screening.failed)
    sense = plan.comparisons[screening.part].sense if plan.comparisons else 0
    if not sense:
        raise NotReplayed("has no ratio, since the claim is no inequality")
    error, bound = float(screening.errors), float(screening.bounds)
    if not math.isfinite(error) or math.isnan(bound):
        raise NotReplayed("now overflows in floats, or has an undefined side")
    ratio = min(ratio_of(Real(error), Real(bound)) if sense > 0 else ratio_of(Real(bound), Real(error)), UNBOUNDED)
    kept = replace(kept, ratio=_rounded(ratio), error=f"{error:.{_DIGITS}g}", bound=f"{bound:.{_DIGITS}g}")
    if screening.answer.engine != SAMPLING:
        return kept
    # The score is the logarithm of the ratio after each mean has moved by three standard errors.
    standard_error = abs(ratio - math.exp(float(screening.scores))) / 3
    return replace(kept, standard_error=float(f"{standard_error:.2g}"))


def _read(plan: Plan, values: Mapping[str, str]) -> Case:
    family, case = plan.read_case(values)
    if not plan.covers(family):
        raise _outside(list(family.violates))
    return case


def _has_a_certain_bound(plan: Plan) -> bool:
    """Whether the claim has one bound, which reads nothing from the run and so has no sampling error."""
    return len(plan.comparisons) == 1 and not plan.comparisons[0].bound.has(Reading)


def _later(plan: Plan, case: Case) -> Sides:
    """Both sides a few steps on. Many bounds are tightest at the start, where all methods and all rates are alike."""
    if plan.horizon is None or plan.method is None or case[plan.horizon] >= _SHORT_RUN or len(plan.comparisons) != 1:
        return Sides()
    longer = case | {plan.horizon: case[plan.horizon] + _SHORT_RUN}
    with suppress(Exception):  # the assumptions or the family may not reach that far, or the run may need sampling
        screening, blank = _screened(plan, longer, runs=0, seed=0), KeptCase(arithmetic="floats", values={})
        if _arithmetic(plan, longer, screening) == "exact":
            found = _exactly(plan, longer, blank)
        else:
            found = _in_floats(plan, blank, screening)
        return Sides(found.error, found.bound)
    with suppress(Exception):
        if _has_a_certain_bound(plan):
            scope = plan.scope(longer, exact=not plan.family_of(case).data_variable)
            return Sides(bound=decimal_text(Real(scope.value(plan.comparisons[0].bound)), _DIGITS))
    return Sides()


def _arithmetic(plan: Plan, case: Case, screening: Screening) -> Arithmetic:
    if screening.answer.engine == SAMPLING:
        return "sampling"
    if plan.family_of(case).data_variable or screening.answer.exact_cost > _EXACT_COST:
        return "floats"
    return "exact"


def _with_scatter(plan: Plan, case: Case, kept: KeptCase) -> KeptCase:
    """One sample that misses a rare path understates its own error. So the scatter over other seeds counts too."""
    seeds = range(kept.seed + 1, kept.seed + 1 + _OTHER_SEEDS)
    samples = [kept, *(_in_floats(plan, kept, _screened(plan, case, kept.runs, seed)) for seed in seeds)]
    scatter = np.std([sample.ratio or 0 for sample in samples], ddof=1)
    return replace(kept, standard_error=float(f"{max(scatter, *(each.standard_error for each in samples)):.2g}"))


@np.errstate(all="ignore")
def keep(plan: Plan, values: Mapping[str, str], seed: int) -> KeptCase | None:
    """A case as a baseline keeps it, or None if it cannot be replayed."""
    try:
        case = _read(plan, values)
        steps = Run(plan, plan.scope(case, exact=False)).steps if plan.needs else 0
        runs = max(_FEWEST_RUNS, min(_MOST_RUNS, _SAMPLED_STEPS // max(steps, 1)))
        screening = _screened(plan, case, runs, seed)
        kept = KeptCase(arithmetic=_arithmetic(plan, case, screening), later=_later(plan, case), values=dict(values))
        if kept.arithmetic == "exact":
            return _exactly(plan, case, kept)
        kept = _in_floats(plan, kept, screening)
        if kept.arithmetic == "sampling":
            return _with_scatter(plan, case, replace(kept, runs=runs, seed=seed))
        return kept
    except Exception:  # a user's code may raise anything, and the verdict is recorded all the same
        return None


@np.errstate(all="ignore")
def replay(plan: Plan, kept: KeptCase) -> KeptCase:
    """The kept case as it comes out today, in the same arithmetic and on the same draws."""
    fresh = KeptCase(arithmetic=kept.arithmetic, runs=kept.runs, seed=kept.seed, values=kept.values)
    try:
        case = _read(plan, kept.values)
        if kept.later != Sides():
            fresh = replace(fresh, later=_later(plan, case))
        if kept.arithmetic == "exact":
            return _exactly(plan, case, fresh)
        limits.require("the number of its runs", kept.runs, _MOST_RUNS)
        return _in_floats(plan, fresh, _screened(plan, case, kept.runs or _FEWEST_RUNS, kept.seed))
    except NotReplayed:
        raise
    except Inadmissible as reason:
        raise _outside([str(reason)]) from reason
    except Exception as error:
        raise NotReplayed(f"can no longer be read or run ({explain(error, plan.statement.origin[0])})") from error


def _slack(*cases: KeptCase) -> float:
    """By how much rounding and sampling may move the ratios of these cases apart."""
    rounding = max(_TOLERANCE[case.arithmetic] * (case.ratio or 0) for case in cases)
    return _NEGLIGIBLE + rounding + _STANDARD_ERRORS * math.hypot(*(case.standard_error for case in cases))


def seems_violated(case: KeptCase) -> bool:
    return (case.ratio or 0) > 1 + _slack(case)


def is_tighter(case: KeptCase, other: KeptCase) -> bool:
    """Whether its ratio is clearly above the other's."""
    return (case.ratio or 0) > (other.ratio or 0) * (1 + _TOLERANCE["floats"]) + _slack(case, other)


def _moves(old: KeptCase | Sides, new: KeptCase | Sides, tolerance: float) -> dict[str, str]:
    """The sides that have changed by more than a relative tolerance, each with the words for that."""
    moves = {}
    for side, before, after in (("bound", old.bound, new.bound), ("error", old.error, new.error)):
        if not before or not after or before == after:
            continue
        numbers = [mpmath.mpf(text) for text in (before, after)]
        noise = _NEGLIGIBLE * abs(mpmath.mpf(old.bound or 0)) if side == "error" else 0
        if not mpmath.almosteq(*numbers, rel_eps=tolerance, abs_eps=noise):
            moves[side] = f"the {side} went from {before} to {after}"
    return moves


def difference(plan: Plan, kept: KeptCase, now: KeptCase) -> str:
    """How a replay differs from the kept case, in words. It is empty if rounding or sampling explains all of it."""
    if kept.ratio is None or now.ratio is None:
        return "" if kept.ratio == now.ratio else "the claim is of another kind"
    moves = _moves(kept, now, _TOLERANCE[kept.arithmetic])
    if abs(now.ratio - kept.ratio) > _slack(kept, now) or ("bound" in moves and _has_a_certain_bound(plan)):
        return "; ".join([f"the tightness went from {kept.ratio:.7g} to {now.ratio:.7g}", *moves.values()])
    if later := _moves(kept.later, now.later, _TOLERANCE["floats"]):
        return f"{_SHORT_RUN} steps later, {' and '.join(later.values())}"
    return ""

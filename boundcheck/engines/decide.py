"""Decide a case in rationals or intervals, raising the precision until the answer is certain."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import mpmath
import numpy as np

from boundcheck import limits
from boundcheck.engines import confidence, sampling
from boundcheck.engines.choose import exact_expectations, reader
from boundcheck.engines.plan import Plan, Scope
from boundcheck.engines.run import Run, Table
from boundcheck.engines.screen import screen
from boundcheck.errors import Inadmissible
from boundcheck.numeric.real import BITS, INFINITY, Real, Undecided, precision
from boundcheck.problems.cases import Case
from boundcheck.statements.claims import Comparison
from boundcheck.statements.formula import READ

MAX_BITS = 2**17
TIE_DIGITS = 40  # sides that agree to this many digits are taken to be equal
ATTEMPTS = 8  # statistical tests that one statement may get
FALSE_ALARM = 1e-9  # for all of them together
FIRST_RUNS = 512
_PLAIN_RUNS = 128
_SAMPLING_SLACK = 1e-9  # taken off a sampled bound, for the rounding in float64 runs


@dataclass
class Decision:
    """`open` means that the enclosures overlap, and are too wide to call it equality."""

    status: Literal["holds", "violated", "open", "inadmissible"]
    failed: list[str] = field(default_factory=list)
    error: Real | None = None
    bound: Real | None = None
    ratio: float | None = None
    engine: str = "formula"
    runs: int = 0  # sampled, for a statistical decision
    estimate: float | None = None  # the sampled error
    standard_error: float | None = None
    top_share: float = 0
    missing_bits: float = 0  # of precision, to settle what is still in doubt


def _missing(value: Real, digits: int, scale: float | None = None) -> float:
    size = value.log2_size() if scale is None else scale
    if value.log2_width() == -math.inf:
        return 0
    return max(0, value.log2_width() - size + digits * 3.33) if math.isfinite(size) else max(1, value.log2_width())


def _ratio(small: Real, large: Real) -> float:
    """small/large at the midpoints: above 1 just when small <= large fails, for sides of any sign."""
    a, b = (mpmath.mpf(side.middle()) for side in (small, large))
    if a < 0 and b < 0:
        return float(b / a)
    if b <= 0 or mpmath.isinf(b):
        return math.inf if a > b else 0.0
    return max(0.0, float(a / b))


def _judge(comparison: Comparison, scope: Scope, digits: int) -> Decision:
    error, bound = Real(scope.value(comparison.error)), Real(scope.value(comparison.bound))
    small, large = (bound, error) if comparison.sense < 0 else (error, bound)
    decision = Decision("holds", error=error, bound=bound, ratio=_ratio(small, large) if comparison.sense else None)
    decision.missing_bits = max(_missing(error, digits), _missing(bound, digits))
    if large.surely_below(small) or (comparison.sense == 0 and small.surely_below(large)):
        decision.status = "violated"
    elif small.q is not None and small.q == large.q:
        decision.status = "violated" if comparison.strict else "holds"
    elif not small.surely_below(large) and not large.is_infinite and large.lower.surely_below(small.upper):
        scale = max(error.log2_size(), bound.log2_size())
        doubt = max(_missing(side, TIE_DIGITS, scale) for side in (error, bound))
        vanishing = max(error.log2_width(), bound.log2_width()) < -TIE_DIGITS * 10 and scale == -math.inf
        if doubt and not vanishing:
            decision.status, decision.missing_bits = "open", max(doubt, decision.missing_bits)
    return decision


def _conclude(plan: Plan, scope: Scope, expectations: Callable[[], Table], digits: int, anyway: bool) -> Decision:
    failed, doubtful = list[str](), False
    for late in (False, True):
        if late and plan.needs:
            if failed and not anyway:
                break
            scope[READ] = reader(plan, expectations())
        for name, condition in plan.assumptions.items():
            try:
                if (name in plan.late) == late and not scope.value(condition):
                    failed.append(name)
            except Undecided:
                failed.append(name)
                doubtful = True
    if failed and not anyway:
        return Decision("inadmissible", failed, missing_bits=doubtful)
    if plan.comparisons:
        order = {"holds": 0, "open": 1, "violated": 2}
        parts = [_judge(comparison, scope, digits) for comparison in plan.comparisons]
        decision = max(parts, key=lambda part: (order[part.status], part.ratio or 0))
    else:
        decision = Decision("holds" if scope.value(plan.claim) else "violated")
    if failed:
        decision.status, decision.failed = "inadmissible", failed
    return decision


def decide(plan: Plan, case: Case, *, digits: int = 6, anyway: bool = False, max_bits: int = MAX_BITS) -> Decision:
    """Both sides to `digits`, with no kernel and no sampling; `Unsupported` if no exact engine applies.

    `anyway` evaluates a case outside the assumptions too.
    """
    bits, stalled, previous = max(BITS, 4 * digits + 64), 0, math.inf
    while True:
        with precision(bits):
            decision = _attempt(plan, case, digits, anyway)
        # Doubt that more precision does not shrink comes from the problem, such as an optimum known within a gap.
        stalled += decision.missing_bits >= previous
        if not decision.missing_bits or stalled == 2 or bits >= max_bits:
            return decision
        previous = decision.missing_bits
        bits = int(min(max_bits, max(3 * bits, bits + 1.1 * previous + 64 if math.isfinite(previous) else 0)))


def _attempt(plan: Plan, case: Case, digits: int, anyway: bool) -> Decision:
    engine = "formula"

    def expectations() -> Table:
        nonlocal engine
        run = Run(plan, scope)
        limits.require(
            "steps × dimension in exact arithmetic", run.steps * np.size(run.problem.start), limits.EXACT_WORK
        )
        answer = exact_expectations(run, limits.PATHS)
        engine = answer.engine
        return {measure: {i: Real(value) for i, value in row.items()} for measure, row in answer.values.items()}

    try:
        scope = plan.scope(case, exact=True)
        decision = _conclude(plan, scope, expectations, digits, anyway)
    except Undecided:
        return Decision("open", missing_bits=math.inf)
    except Inadmissible as reason:
        return Decision("inadmissible", [str(reason)])
    except ZeroDivisionError:
        return Decision("inadmissible", ["the run divides by zero"])
    except ValueError as error:
        if "negative number" not in str(error):
            raise
        return Decision("inadmissible", [f"it takes {error}"])
    decision.engine = engine
    return decision


def _enclosure(values: np.ndarray, nonnegative: bool, chance: float) -> Real:
    if not nonnegative or np.nanmin(values) < -1e-9 * np.nanmax(np.abs(values)):
        return Real.between(-INFINITY, INFINITY)
    return Real.between(Real(confidence.lower_bound(values, chance) * (1 - _SAMPLING_SLACK)).lower, INFINITY)


def decide_by_sampling(
    plan: Plan, case: Case, seed: int, runs: int, *, anyway: bool = False, to_the_end: bool = False
) -> Decision:
    """Sample in growing batches until the claim is refuted, is clearly met, or `runs` are spent.

    The same seed gives the same batches, so a refutation replays with `runs` set to those that it took.
    """
    run = Run(plan, plan.scope(case, exact=False))
    table: Table = {measure: {index: np.empty(0) for index in row} for measure, row in run.wanted.items()}
    done = 0
    while True:
        count = min(max(FIRST_RUNS, min(done, 8 * FIRST_RUNS + done // 4)), runs - done)
        with np.errstate(all="ignore"):
            for measure, row in sampling.samples(run, count, [seed, done]).items():
                table[measure] = {index: np.concatenate([table[measure][index], new]) for index, new in row.items()}
            done += count
            if to_the_end and done < runs:
                continue
            decision, excess = _judge_samples(plan, case, run.scope, table, anyway)
        decision.runs = done
        if decision.status == "open" and (excess < 4 if done >= runs else excess < -5 and done >= 8192):
            decision.status = "holds"
        if decision.status == "violated" and not _plain_steps_agree(run, table, seed):
            decision.status, decision.failed = "open", ["the compiled kernel and the method's own step disagree"]
            return decision
        if decision.status != "open" or done >= runs:
            return decision


def _plain_steps_agree(run: Run, table: Table, seed: int) -> bool:
    """A refutation must not rest on a kernel alone: its samples must be distributed like those of plain steps."""
    with np.errstate(all="ignore"):
        plain = sampling.samples(run, _PLAIN_RUNS, [seed, 2**40], kernels=False)
    for measure, row in table.items():
        ours, theirs = (np.sort(np.nan_to_num(each[measure][max(row)])) for each in (table, plain))
        slack = 1e-6 * np.abs(ours) + 1e-9 * np.abs(ours).mean()  # an atom may be rounded otherwise
        ranks = np.arange(1, len(ours) + 1) / len(ours)
        above = ranks - np.searchsorted(theirs, ours + slack, side="right") / _PLAIN_RUNS
        below = np.searchsorted(theirs, ours - slack, side="left") / _PLAIN_RUNS - ranks + 1 / len(ours)
        if max(above.max(), below.max()) > 0.45:  # by the DKW inequality, chance does this less than once in 1e9
            return False
    return True


def _judge_samples(plan: Plan, case: Case, scope: Scope, table: Table, anyway: bool) -> tuple[Decision, float]:
    """The decision, and by how many standard errors the mean is on the wrong side of the bound."""
    chance = FALSE_ALARM / ATTEMPTS / sum(map(len, table.values()))
    enclosures = {
        measure: {index: _enclosure(values, measure.nonnegative, chance) for index, values in row.items()}
        for measure, row in table.items()
    }
    try:
        decision = _conclude(plan, plan.scope(case, exact=True), enclosures.copy, 0, anyway)
    except Undecided:
        decision = Decision("open")
    answer = sampling.summarize(table)
    screening = screen(plan, scope, anyway=True, given=answer)
    decision.engine, decision.top_share = "sampling", answer.top_share
    if not plan.comparisons:
        return decision, math.inf
    sides = float(screening.errors), float(screening.bounds)
    decision.estimate, decision.standard_error = sides[0], max(float(row[max(row)]) for row in answer.errors.values())
    decision.ratio = _ratio(*(Real(side) for side in sides[:: plan.comparisons[screening.part].sense or 1]))
    sense = plan.comparisons[screening.part].sense
    excess = (sides[0] - sides[1]) * sense if sense else abs(sides[0] - sides[1])
    return decision, excess / (decision.standard_error + _SAMPLING_SLACK * abs(sides[0]) + 1e-300)

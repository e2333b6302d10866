"""Follow the worst case over a whole class to longer horizons, where it rises faster than the families' envelope.

A logarithm often shows only on functions with as many dimensions as steps, and the families have a few.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from boundcheck.errors import BadInput, Unsupported
from boundcheck.problems.classes import FunctionClass
from boundcheck.proofs.scope import ProblemClass
from boundcheck.proofs.setting import Setting
from boundcheck.proofs.tracing import STEPS, Given
from boundcheck.runner.evidence import ClassResult
from boundcheck.search.envelope import RISING, Curve, EnvelopePoint
from boundcheck.search.evaluation import NUMERICAL
from boundcheck.search.falsify import Search

_NEAR = 4  # times the last horizon: a crossing this near is looked at, whatever the families do
_OVERSHOOT = 1.1  # times a predicted crossing
_LARGEST_CONE = 40  # a larger program takes minutes
_SUSTAINED = 0.9  # of one gain, that the next must reach. Horizons are only doubled here, so less may be lost
_FAR = 16
_LEVEL = 0.1  # of log ratio: the error in reading the families' envelope between its points
_FIRST = (2, 4)  # horizons that show whether it rises


def _outruns_the_families(search: Search, curve: Curve) -> bool:
    samples = [sample for k in range(STEPS.bit_length() + 2) if (sample := search.scaling_study.best_at(k))]
    if not samples:
        return True
    places = np.log(curve.xs[-2:])
    theirs = np.interp(places, np.log([max(each.horizon, 1) for each in samples]), [each.score for each in samples])
    above = curve.scores[-1] > theirs[-1] - _LEVEL  # else the class's default values are not the worst ones
    return bool(above and curve.exponent - np.diff(theirs)[0] / np.diff(places)[0] > RISING)


def _worth_going_on(search: Search, curve: Curve, longest: int) -> bool:
    if not curve.rising:
        return False
    last = curve.envelope_points[-1].x
    if curve.crossing <= min(_NEAR * last, longest):
        return True
    return (last < _FAR or curve.sustained) and _outruns_the_families(search, curve)


def _worst_at(search: Search, kind: FunctionClass, horizon: int) -> EnvelopePoint | None:
    """The worst case at one horizon. A function that violates the claim goes to the search's archive."""
    from boundcheck.proofs.horizon import attempt, solve, trace  # they are slow to load

    setting = Setting(search.plan, kind, horizon, {})
    if setting.outside:
        return None
    program = solve.Numeric(trace.trace(search.plan, kind, setting.values).problem.program.essential())
    if len(program.inside_cone) > _LARGEST_CONE:
        return None
    worst = program.worst()
    if not worst.accurate or not 0 < (ratio := worst.ratio) < math.inf:
        return None
    if ratio > 1 and (case := attempt.attempt(setting, thorough=True).case):
        search.given([case], "worst case")
    shares = {}
    with suppress(LookupError):
        shares = search.evaluator.parts.shares(Given(setting.values))
    return EnvelopePoint(horizon, math.log(ratio), shares=shares)


def follow(search: Search, kind: ProblemClass, rows: Sequence[ClassResult], longest: int) -> None:
    """Go on from the first horizons, up to the `longest`. The envelope joins the search's own, if worth taking."""
    known = [(each.horizon, each.worst_case / each.bound) for each in rows if each.worst_case and each.bound]
    points = [EnvelopePoint(horizon, math.log(ratio)) for horizon, ratio in known if horizon and ratio > 0]
    _follow(search, kind, points, longest)


def follow_from_the_start(search: Search, longest: int) -> None:
    """The same where nothing has been proved. Noise and further oracles are left out if they relax the class."""
    for kind in search.plan.classes:
        if not isinstance(kind, FunctionClass) or kind.terms or (kind.relaxed and kind.additions):
            continue
        if not search.scaling_study.growing:
            with suppress(Unsupported, BadInput, *NUMERICAL):
                _follow(search, kind, list(filter(None, (_worst_at(search, kind, each) for each in _FIRST))), longest)


def _follow(search: Search, kind: ProblemClass, envelope_points: list[EnvelopePoint], longest: int) -> None:
    scaling_study = search.scaling_study
    if not isinstance(kind, FunctionClass) or kind.terms or len(envelope_points) < 2 or scaling_study.growing:
        return
    name = str(search.plan.horizon)
    obstacle = f"a whole class is solved only up to {name} = {longest} at this effort"
    curve = Curve(
        f"{name}, over the whole class", envelope_points, scaling_study.limit(name), _FAR, obstacle, _SUSTAINED
    )
    longest = int(min(longest, curve.limit))
    if not _worth_going_on(search, curve, longest):
        return
    # Start again with horizons that double, from the last one that is known.
    horizon = max(int(envelope_points[0].x), 2 ** int(math.log2(envelope_points[-1].x)))
    curve.envelope_points = [
        envelope_point
        for envelope_point in envelope_points
        if envelope_point.x < horizon and math.log2(envelope_point.x).is_integer()
    ]
    with suppress(Unsupported, BadInput, *NUMERICAL):
        while envelope_point := _worst_at(search, kind, horizon):
            curve.envelope_points.append(envelope_point)
            if search.archive.counterexample or horizon >= longest:
                break
            if len(curve.envelope_points) > 1 and not _worth_going_on(search, curve, longest):
                break
            crossing = curve.crossing if len(curve.envelope_points) > 1 else math.inf
            horizon = int(min(2 * horizon, longest, max(_OVERSHOOT * crossing, horizon) + 1))
    if len(curve.envelope_points) > 1:
        curve.far = _FAR if _outruns_the_families(search, curve) else math.inf
        scaling_study.others.append(curve)

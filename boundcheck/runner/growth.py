"""What a search's envelopes say: in a verdict, in notes, and as plots."""

from __future__ import annotations

import math

from boundcheck.engines.screen import CEILING
from boundcheck.figures import Figure, Line, Plot, Section
from boundcheck.results.result import Envelope, Result
from boundcheck.search.envelope import STEEP, Curve
from boundcheck.search.falsify import Search

HEAVY_TAIL = 0.5  # the share of a mean, made up by its largest 1% of runs, past which it is flagged
_A_RISE = math.log(2)
_LATE = 2  # the last points of the horizon's envelope, over which the late tightness is taken
_LOST = -3  # a log ratio this far below the highest
_BEYOND_FLOATS = 1e299
_FASTER_THAN_A_POWER = -4  # an exponent below this is that of a linear rate


def _how(curve: Curve) -> str:
    laws = {"exponential": "exponentially", "power": "like a power", "logarithm": "like a logarithm"}
    return f"{laws[curve.law]}, with the exponent {curve.exponent:.2g} at {curve.envelope_points[-1].x:,.6g}"


def _lost_by_sampling(search: Search) -> str:
    """A ratio that rises, and plunges just where a few runs come to dominate the mean, has not been seen to stop."""
    curve = search.scaling_study.horizon
    if curve is None or not curve.envelope_points[-1].sampled:
        return ""
    peak, scores = int(curve.scores.argmax()), curve.scores
    if scores[peak] - scores[0] < _A_RISE or scores[-1] - scores[peak] > _LOST:
        return ""
    after = curve.envelope_points[peak + 1].point
    if after is None or search.evaluator.evaluate(after, "search").top_share <= HEAVY_TAIL:
        return ""
    return (
        f"the worst error/bound rises to {math.exp(scores[peak]):.2g} at {curve.over} = {curve.xs[peak]:,.0f}. "
        "Past that a few runs dominate the mean, so sampling cannot tell whether it goes on rising"
    )


def objection(search: Search) -> str:
    """Why a claim that no case violates is not supported. It is empty unless an envelope grows, or did."""
    curve = next((curve for curve in search.curves if curve.trend == "grows"), None)
    if curve is None:
        return _lost_by_sampling(search)
    text = f"the worst error/bound grows with {curve.over} {_how(curve)}"
    if curve.envelope_points[-1].score > 0:
        ratio = math.exp(min(curve.envelope_points[-1].score, CEILING))
        return f"{text}, where it seems to be {ratio:.2g}, but no problem was found that bears that out exactly"
    where = f"near {curve.crossing:.2g}" if curve.crossing < _BEYOND_FLOATS else "only past 1e300"
    text += f", where it is {math.exp(curve.envelope_points[-1].score):.2g}. It is predicted to reach 1 {where}"
    return f"{text}, and {curve.obstacle or 'no case was found there'}"


def _plot(curve: Curve, highest: float) -> Figure:
    xs, ratios = curve.xs.tolist(), [min(math.exp(min(score, CEILING)), highest) for score in curve.scores]
    lines = [Line("worst error/bound", xs, [*ratios]), Line("the bound", xs, [1.0] * len(xs), "dashed")]
    return Plot(f"Envelope over {curve.over}", curve.over, "error/bound", lines)


def _looseness(curve: Curve) -> str:
    far = f"{curve.over} = {curve.envelope_points[-1].x:,.0f}"
    if curve.envelope_points[-1].sampled and curve.exponent < _FASTER_THAN_A_POWER:
        return (
            f"Up to {far}, sampled runs fall far below the bound. That says little of a linear rate: "
            "rare runs may dominate the mean."
        )
    if curve.exponent < _FASTER_THAN_A_POWER:
        return f"The rate looks loose: up to {far}, the worst error/bound found falls faster than any power."
    return (
        f"The rate looks loose: near {far}, the worst error/bound found falls like {curve.over}^{curve.exponent:.2g}."
    )


def _still_rising(curve: Curve) -> str:
    why = "its gains are dying away" if curve.envelope_points[-1].x >= curve.far else "it was not followed further"
    if curve.overtaken:
        why = "a term of the bound is taking over that will stop it"
    elif curve.limit < math.inf:
        why = f"the assumptions end at {curve.limit:,.0f}"
    name, comma, scope = curve.over.partition(",")
    where = f"{name} = {curve.envelope_points[-1].x:,.6g}{comma}{scope}"
    return f"The worst error/bound still rises at {where}, with the exponent {curve.exponent:.2g}, and {why}."


def describe(search: Search, result: Result) -> Section | None:
    """Put the envelopes and the late tightness in the result, and give their plots."""
    curves, horizon = search.curves, search.scaling_study.horizon
    highest = math.inf if result.verdict == "refuted" or result.tightness is None else result.tightness
    if result.verdict == "refuted":  # an envelope that ends in a violation by many decades has lost its worst cases
        curves = [curve for curve in curves if curve.scores[-1] > curve.scores.max() + _LOST or curve.scores.max() < 0]
    for curve in curves:
        trend = "grows" if result.verdict == "refuted" and curve.rising else curve.trend
        crossing = curve.crossing if trend == "grows" and search.scheduler.seeking else None
        stopping = trend == "levels off" and curve.exponent > STEEP
        exponent = None if trend == "levels off" and abs(curve.exponent) > STEEP else round(curve.exponent, 3) + 0.0
        result.envelopes.append(Envelope(curve.over, trend, exponent, crossing))
        if stopping and result.verdict == "supported":
            result.notes.append(_still_rising(curve))
    if horizon and result.verdict != "refuted":
        result.late_tightness = min(math.exp(min(horizon.scores[-_LATE:].max(), CEILING)), highest)
        if horizon.trend == "falls":
            result.notes.append(_looseness(horizon))
    if not curves:
        return None
    text = "Each point is the worst case that the search found there, in floats, so the true envelope may lie higher."
    if len(curves) > 1:
        text += " Sizes, condition numbers and steps are compared on short runs."
    if any(envelope_point.sampled for curve in curves for envelope_point in curve.envelope_points):
        text += " Long runs of a random method are sampled, which can miss a mean that rare runs dominate."
    return Section("Envelopes", [text], [_plot(curve, highest) for curve in curves])

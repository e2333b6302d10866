"""Whether a quantity comes to rest above 0, judged by its levels over spans of horizons that are a factor 4 apart.

A slope cannot tell a floor from a slow fall, since both have a slope near 0. The drops between levels can: above a
floor they die away, and in a slow fall they stay about equal.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from boundcheck.engines.curves import Curve, standard_error

SPAN, SPANS = 4, 4  # a level is taken over horizons within this factor, and so many levels are compared
_DYING = 0.6  # of one drop, that the next may reach. A term in 1/√n keeps 0.5, and a slow fall about 1
_NOISE = 2  # standard errors, within which a drop counts as none
_ROUNDING = 1e-9  # of a level, likewise
_STILL = 0.02  # of the means' last drop, and of their own level: troughs that move by less stand still
_DEPTH = 0.02  # of steepness, for each factor e by which the troughs lie below the means


def levels(curve: Curve, summary: Callable[..., Any] = np.mean) -> np.ndarray:
    """Summarize each row of a curve over each of its last spans of horizons, the earliest first."""
    back = np.floor(np.log(curve.horizons[-1] / curve.horizons) / math.log(SPAN) + _ROUNDING)
    spans = [span for span in reversed(range(SPANS)) if np.any(back == span)]
    return np.stack([summary(curve.rows[:, back == span], axis=1) for span in spans], axis=1)


def comes_to_rest(rows: np.ndarray, tolerance: float) -> bool:
    """Whether the drops between positive levels die away, and the last is at most the share `tolerance` of its level.

    The first row has the levels, and any others those of the jackknife.
    """
    last = rows[0, -1]
    if rows.shape[1] < SPANS or not np.isfinite(rows).all() or last <= 0:
        return False
    noise = _NOISE * standard_error(np.diff(rows)) if len(rows) > 1 else np.zeros(SPANS - 1)
    drops = np.abs(np.diff(rows[0]))
    dying = drops[1:] <= _DYING * drops[:-1] + noise[1:] + _ROUNDING * last
    return bool(dying.all() and drops[-1] <= tolerance * last and noise[-1] <= 2 * tolerance * last)


def troughs_stand_still(curve: Curve) -> bool:
    """Whether an exact curve's least values stay the same over its last three spans, while its means fall."""
    means, troughs = levels(curve)[0], levels(curve, np.min)[0]
    if not curve.is_exact or len(means) < SPANS or not np.all(np.diff(means) < 0):
        return False
    return bool(np.ptp(troughs[1:]) < _STILL * min(means[-2] - means[-1], troughs[-1]))


def trough_share(curve: Curve) -> float:
    """The least value in a curve's last span, over its mean there."""
    return float(levels(curve, np.min)[0, -1] / levels(curve)[0, -1])


def steepness(curve: Curve) -> float:
    """The change in log between the last two levels, which is 0 at a floor. An exact curve's troughs count too."""
    means, troughs = levels(curve)[0], levels(curve, np.min)[0]
    if len(means) < 2 or not np.all((means[-2:] > 0) & (means[-2:] < math.inf)):
        return math.inf
    found = abs(math.log(means[-1] / means[-2]))
    if curve.is_exact and troughs[-2:].min() > 0:
        return min(found, abs(math.log(troughs[-1] / troughs[-2])) + _DEPTH * math.log(means[-1] / troughs[-1]))
    return found

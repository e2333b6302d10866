"""An envelope is the worst ratio found, as a function of something that grows. This says where one is heading.

Its exponent between two points is the slope of log(error/bound) against log x. A ratio can rise for long and still be
bounded, as n/(n + 1000) is. So it is said to grow only if its gain for each doubling of x does not die away, as holds
for a logarithm and for anything faster, and if no term of the bound is about to take over and stop it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from boundcheck.search.space import Point

POINTS = 4  # the last points of an envelope, on which growth is judged
RISING = 0.025  # the least exponent that counts. That of log n is 0.07 at a million steps
RISING_IF_SAMPLED = 0.09  # about twice the noise of an exponent between two sampled means
STEEP = 0.1  # an exponent above this counts on fewer points, if no more can be had
_FALLING = -0.1  # an exponent above this may be the optimizer's shortfall
_PLUNGE = -1  # an exponent that no such shortfall explains
_SUSTAINED = 0.8  # of one gain, that the next must reach. A logarithm keeps 1; c − 1/√n keeps 0.5 when n is quadrupled
_A_STUMBLE = 0.5  # of one exponent, below which the next is in doubt
_A_POWER = 0.93  # of one exponent, that the next must reach for a power law. That of log n keeps less below 1e7
_EXPONENTIAL = 1.8  # the factor by which exponents rise, past which the log ratio is taken to be linear in x
_A_TIE, _A_TIE_IF_SAMPLED = 0.05, 0.3  # a plateau whose log ratio is below this may yet settle at 1
_NEGLIGIBLE = 1e-12  # a term with a smaller share of the bound is as good as switched off
_UNDERFLOWED = math.log(1e-200)  # a run that has ended can keep an error this small for ever, while the bound falls
_FARTHEST = math.log(1e300)


@dataclass(frozen=True)
class EnvelopePoint:
    """One point of an envelope. `shares` has the share of each term of the bound there."""

    x: float
    score: float  # log(error/bound)
    point: Point | None = None
    sampled: bool = False
    shares: Mapping[Any, float] = field(default_factory=dict)


def _exponents(xs: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return np.diff(scores) / np.diff(np.log(xs))  # type: ignore[no-any-return]


def _unbounded(xs: np.ndarray, scores: np.ndarray, least: float, kept: float) -> bool:
    """Whether every exponent is at least `least`, and each of the ratio's gains is the share `kept` of the last."""
    gains = np.diff(np.exp(scores - scores.max())) / np.diff(np.log(xs))
    return bool(np.all(_exponents(xs, scores) >= least) and np.all(gains[1:] >= kept * gains[:-1]))


@dataclass
class Curve:
    """An envelope: the worst log ratio found at each value x of the quantity `over`, in the order of x.

    Its properties judge its trend and extrapolate it. The assumptions allow no x past `limit`. It is said to grow only
    once it has been followed out to `far`, and only if each gain is at least the share `kept` of the one before.
    """

    over: str
    envelope_points: list[EnvelopePoint]
    limit: float = math.inf
    far: float = 0
    obstacle: str = ""  # why growth was not followed further
    kept: float = _SUSTAINED

    @property
    def xs(self) -> np.ndarray:
        return np.array([envelope_point.x for envelope_point in self.envelope_points], dtype=float)

    @property
    def scores(self) -> np.ndarray:
        return np.array([envelope_point.score for envelope_point in self.envelope_points], dtype=float)

    @property
    def points(self) -> list[Point | None]:
        return [envelope_point.point for envelope_point in self.envelope_points]

    @property
    def exponent(self) -> float:
        """The slope of the log ratio against log x at the far end. A sampled one is taken over two intervals."""
        ends = [-min(3, len(self.envelope_points)) if self.envelope_points[-1].sampled else -2, -1]
        return float(_exponents(self.xs[ends], self.scores[ends])[0])

    @property
    def _least(self) -> float:
        return RISING_IF_SAMPLED if self.envelope_points[-1].sampled else RISING

    @property
    def plateau(self) -> float:
        """The log ratio at which a rise must end, since a term of the bound is taking over; else ∞.

        That term's share rises steadily, and the error does not grow against it alone.
        """
        last, found = self.envelope_points[1 - POINTS :], math.inf
        xs, scores = self.xs[1 - POINTS :], self.scores[1 - POINTS :]
        for term in last[-1].shares:
            shares = np.array([envelope_point.shares.get(term, 0) for envelope_point in last])
            if np.all(shares > _NEGLIGIBLE) and np.all(_exponents(xs, np.log(shares)) > 0):
                alone = scores - np.log(shares)
                against = _exponents(xs, alone)
                if np.all(against < self._least) and (len(against) < 2 or np.ptp(against) < STEEP):
                    found = min(found, alone[-1] if against[-1] > -self._least else -math.inf)
        return found

    @property
    def overtaken(self) -> bool:
        """Whether a rise must end below 1."""
        return self.plateau < (_A_TIE_IF_SAMPLED if self.envelope_points[-1].sampled else _A_TIE)

    @property
    def rising(self) -> bool:
        """Whether it still rises at its far end, with nothing in sight to stop it below 1."""
        if len(self.envelope_points) < 2 or self.envelope_points[-1].x >= self.limit or self.exponent < self._least:
            return False
        if self.envelope_points[-1].score < _UNDERFLOWED:
            return False
        return len(self.envelope_points) < POINTS - 1 or not self.overtaken

    @property
    def sustained(self) -> bool:
        """Whether it has grown all along its last points, however near those are."""
        if not self.rising or (len(self.envelope_points) < POINTS and not (self.obstacle and self.exponent > STEEP)):
            return False
        return self.plateau < math.inf or _unbounded(self.xs[-POINTS:], self.scores[-POINTS:], self._least, self.kept)

    @property
    def stumbles(self) -> bool:
        """Whether it grew up to its last point but one, and then rose far less."""
        before = replace(self, envelope_points=self.envelope_points[:-1])
        if len(self.envelope_points) < POINTS or not before.rising or self.envelope_points[-1].x >= self.limit:
            return False
        last = _exponents(self.xs[-POINTS:], self.scores[-POINTS:])
        return bool(last[1] > self.kept * last[0] > 0 and last[2] < _A_STUMBLE * last[1])

    @property
    def trend(self) -> Literal["levels off", "falls", "grows"]:
        """Where the envelope is heading. Growth does not count if the assumptions end x before the ratio is 1."""
        if (
            self.sustained
            and self.envelope_points[-1].x >= self.far
            and (self.limit == math.inf or self.crossing <= self.limit)
        ):
            return "grows"
        before = _exponents(self.xs[-3:], self.scores[-3:])[0]  # one drop alone may be the optimizer's
        return (
            "falls" if self.exponent < _FALLING and (before < _FALLING / 2 or self.exponent < _PLUNGE) else "levels off"
        )

    @property
    def law(self) -> Literal["exponential", "power", "logarithm"]:
        """The law that fits the last three points of a rising envelope."""
        exponents = _exponents(self.xs[-3:], self.scores[-3:])
        if len(exponents) < 2 or self.envelope_points[-1].sampled:
            return "power"
        if exponents[0] > RISING and exponents[1] > _EXPONENTIAL * exponents[0]:
            return "exponential"
        return "power" if exponents[1] > _A_POWER * exponents[0] else "logarithm"

    @property
    def crossing(self) -> float:
        """The x at which a rising envelope reaches the ratio 1, if it keeps to its law."""
        before, last = self.envelope_points[-2:]
        missing = max(0.0, -last.score)
        if self.law == "exponential":
            return last.x + (last.x - before.x) * missing / (last.score - before.score)
        if self.law == "logarithm":
            gain = -math.expm1(before.score - last.score) / math.log(last.x / before.x)
            return math.exp(min(math.log(last.x) + math.expm1(min(missing, _FARTHEST)) / gain, _FARTHEST))
        return math.exp(min(math.log(last.x) + missing / self.exponent, _FARTHEST))

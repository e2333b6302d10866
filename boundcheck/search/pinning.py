"""A search among the problems whose constants have given values, such as L = 1, μ = 1/10 and R = 1 all at once.

A constant is about a product of powers of a problem's values. So in logarithms it is about linear in their scales, and
one or two steps of Newton's method move a drawn problem to the wanted constants.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from boundcheck.engines.plan import Plan, Scope
from boundcheck.errors import Inadmissible
from boundcheck.problems.cases import outside
from boundcheck.problems.variables import Positive
from boundcheck.search.effort import Effort
from boundcheck.search.evaluation import NUMERICAL, CaseEvaluation
from boundcheck.search.falsify import Search
from boundcheck.search.space import Point

_NUDGE = -1e-3  # of a logarithm, to measure a slope. It goes down, since a value is often at the top of its range
_SLOPE_DIGITS = 6  # rounding to these makes the slope of a power exact
_STEPS = 4
_REACHED, _NEAR = 1e-13, 0.05  # of a logarithm: where Newton's method stops, and how near it must have come by its end
_BUILDS_AN_EVALUATION = 6  # problems that cost as much to build as a short case does to run

# A move multiplies the variable of this name by exp(step · weights).
_Move = tuple[str, Any]


class PinnedSearch(Search):
    """A search of single cases, each of which is first moved to the wanted `constants`. These must be positive.

    A constant that is no power of any value, such as the initial gap of a Huber function, is only met nearly.
    """

    def __init__(self, plan: Plan, effort: Effort, seed: int, constants: Mapping[str, float]) -> None:
        super().__init__(plan, effort, seed)
        self.constants = constants

    def attempt(self, point: Point, kind: str = "search") -> CaseEvaluation:
        if not self.constants:
            return super().attempt(point, kind)
        pinned = None
        with suppress(Inadmissible, *NUMERICAL):
            pinned = self._pinned(point)
        if pinned is None:
            return CaseEvaluation(point, kind, failed=["its constants cannot be moved to the given values"])
        return super().attempt(pinned, kind)

    def _misfit(self, point: Point) -> np.ndarray:
        """log(constant/wanted), for each constant."""
        self.evaluator.spent += 1 / _BUILDS_AN_EVALUATION
        if any(outside(kind, point.values[name]) for name, kind in point.numbers().items()):
            raise Inadmissible("a value has left its range")
        scope = Scope(point.family, point.values, exact=False)
        misfit = np.log([scope[name] / wanted for name, wanted in self.constants.items()])
        if not np.isfinite(misfit).all():
            raise Inadmissible("a constant is 0")
        return misfit  # type: ignore[no-any-return]

    def _slopes(self, point: Point, moves: list[_Move], misfit: np.ndarray) -> np.ndarray:
        """A row for each constant, and a column for each move. A move that leaves the family has the slope 0."""
        slopes = np.zeros((len(misfit), len(moves)))
        for column, move in enumerate(moves):
            with suppress(Inadmissible):
                slopes[:, column] = (self._misfit(_moved(point, [move], [_NUDGE])) - misfit) / _NUDGE
        return slopes.round(_SLOPE_DIGITS)

    def _pinned(self, point: Point) -> Point | None:
        misfit = self._misfit(point)
        if np.abs(misfit).max() < _REACHED:
            return point
        moves: list[_Move] = [(name, 1) for name in point.numbers()]
        slopes = self._slopes(point, moves, misfit)
        if np.linalg.matrix_rank(slopes) < len(misfit):  # no scale sets the ratio of two eigenvalues, but a power does
            arrays = [name for name, kind in point.numbers().items() if isinstance(kind, Positive) and kind.axes]
            powers: list[_Move] = [(name, np.log(point.values[name])) for name in arrays]
            moves, slopes = moves + powers, np.hstack([slopes, self._slopes(point, powers, misfit)])
        inverse = np.linalg.pinv(slopes)
        for _ in range(_STEPS):
            point = _moved(point, moves, -inverse @ misfit)
            misfit = self._misfit(point)
            if np.abs(misfit).max() < _REACHED:
                break
        return point if np.abs(misfit).max() < _NEAR else None


def _moved(point: Point, moves: list[_Move], steps: Any) -> Point:
    values = dict(point.values)
    for (name, weights), step in zip(moves, steps, strict=True):
        values[name] = values[name] * np.exp(step * weights)
    return point.but(values=values)

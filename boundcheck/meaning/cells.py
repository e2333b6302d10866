"""The values of one symbol that meet some conditions, as a union of intervals, in floats and on many cases at once.

The breakpoints of the conditions cut the line into cells: the breakpoints themselves, and the gaps between them. One
test point decides a whole cell. Every array has a column a case.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from boundcheck.meaning.breakpoints import breakpoints
from boundcheck.statements.formula import compiled

INSIDE = 1e-9  # the share of a gap's width by which a value stays clear of an end that is not admissible
_SAME = 1e-13  # breakpoints this close, relatively, are one
_NEARLY_REAL = 1e-7  # a double root comes out with an imaginary part of about the root of the rounding error
_SCAN = np.logspace(-12, 12, 24 * 16 + 1)  # sizes, of either sign, between which a change of sign is sought
_MOST_CHANGES, _PARTS, _ROUNDS = 8, 32, 10  # of one formula's sign; and how each is narrowed down
Known = Mapping[str, Any]  # the other symbols, each as one number or as one number a case


def _value(formula: Any, known: Known, shape: tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(compiled(formula, False)(known), shape)


def _real_roots(coefficients: np.ndarray) -> np.ndarray:
    """The eigenvalues of the companion matrices, or NaN where they are not real. The highest power comes first."""
    degree, cases = len(coefficients) - 1, coefficients.shape[1]
    roots = np.full((degree, cases), np.nan)
    monic = (coefficients[1:] / coefficients[0]).T
    usable = np.isfinite(monic).all(axis=1)
    companions = np.tile(np.eye(degree, k=-1), (int(usable.sum()), 1, 1))
    companions[:, 0] = -monic[usable]
    found = np.linalg.eigvals(companions)
    roots[:, usable] = np.where(abs(found.imag) <= _NEARLY_REAL * abs(found), found.real, np.nan).T
    if degree > 1 and (lower := coefficients[0] == 0).any():
        roots[1:, lower] = _real_roots(coefficients[1:, lower])
    return roots


def _changes_of_sign(formula: Any, name: str, known: Known, cases: int) -> np.ndarray:
    """Where a formula that is not algebraic changes its sign or stops being defined, as far as a scan shows."""

    def changes(grid: np.ndarray) -> np.ndarray:
        signs = np.nan_to_num(np.sign(_value(formula, {**known, name: grid}, grid.shape)), nan=2)
        return signs[1:] != signs[:-1]  # type: ignore[no-any-return]

    grid = np.concatenate([-_SCAN[::-1], [0], _SCAN])[:, None] + np.zeros(cases)
    changed = changes(grid)
    first = np.argsort(~changed, axis=0, kind="stable")[: min(_MOST_CHANGES, changed.sum(axis=0).max())]
    low, high = (np.take_along_axis(grid, first + side, axis=0) for side in (0, 1))
    for _ in range(_ROUNDS):
        parts = np.linspace(low, high, _PARTS + 1)
        part = changes(parts).argmax(axis=0)[None]
        low, high = (np.take_along_axis(parts, part + side, axis=0)[0] for side in (0, 1))
    return np.where(np.take_along_axis(changed, first, axis=0), np.where(low == 0, low, high), np.nan)


class Cells:
    """The admissible values of one symbol on each case.

    `points` has the breakpoints in order. `at_points` says which of them are admissible, and `in_gaps` the same of the
    gaps: gap i lies below point i, and the last gap above them all.
    """

    def __init__(self, conditions: Sequence[Any], unknown: Any, known: Known, cases: int) -> None:
        self.conditions, self.name, self.known = conditions, unknown.name, known
        self.breakpoints = found = breakpoints(tuple(conditions), unknown)
        with np.errstate(all="ignore"):
            rows = [np.zeros((1, cases)), *(_value(each, known, (1, cases)) for each in found.formulas)]
            for coefficients in found.polynomials:
                rows.append(_real_roots(np.array([_value(each, known, (cases,)) for each in coefficients])))
            rows += [_changes_of_sign(each, self.name, known, cases) for each in found.scanned]
            self.points = points = np.sort(np.nan_to_num(np.concatenate(rows), nan=0, posinf=0, neginf=0), axis=0)
            size = np.abs(points).max(axis=0, keepdims=True)
            size = np.where(size > 0, size, 1)
            tests = np.concatenate([points[:1] - size, (points[1:] + points[:-1]) / 2, points[-1:] + size])
            self._below, self._above = np.concatenate([-np.inf * size, points]), np.concatenate([points, np.inf * size])
            widths = np.concatenate([size, np.diff(points, axis=0), size])
            self._margins = INSIDE * widths
            self.in_gaps = self.holds(tests) & (widths > _SAME * abs(tests))
            self.at_points = self.holds(points)

    def holds(self, values: np.ndarray) -> np.ndarray:
        """Whether these values meet every condition."""
        scope = {**self.known, self.name: values}
        return np.logical_and.reduce([_value(each, scope, values.shape) for each in self.conditions])  # type: ignore[no-any-return]

    def _end(self, sign: int, gap_ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        of_gaps = np.where(self.in_gaps, sign * gap_ends, -np.inf).max(axis=0)
        of_points = np.where(self.at_points, sign * self.points, -np.inf).max(axis=0)
        end = np.maximum(of_gaps, of_points)
        return np.where(end == -np.inf, np.nan, sign * end), of_points < of_gaps

    @property
    def low(self) -> tuple[np.ndarray, np.ndarray]:
        """The infimum, which is NaN if no value is admissible; and whether it is itself excluded."""
        return self._end(-1, self._below)

    @property
    def high(self) -> tuple[np.ndarray, np.ndarray]:
        """The supremum, as `low` gives the infimum."""
        return self._end(1, self._above)

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """Each value if it is admissible, and else the admissible value nearest to it, if there is any."""
        with np.errstate(all="ignore"):
            within = np.clip(values, self._below + self._margins, self._above - self._margins)
            targets = np.concatenate(
                [np.where(self.at_points, self.points, np.inf), np.where(self.in_gaps, within, np.inf)]
            )
            nearest = np.take_along_axis(targets, abs(targets - values).argmin(axis=0)[None], axis=0)[0]
            return np.where(self.holds(values) | np.isinf(nearest), values, nearest)

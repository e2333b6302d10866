"""Local search from one evaluation: jumps to corners and other sizes, then Nelder–Mead on the logarithms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from boundcheck.problems.variables import Between, Choice, Integer, Numbers, Positive, Signed
from boundcheck.search.draw import between
from boundcheck.search.evaluation import LENGTH_PENALTY, CaseEvaluation, Evaluator
from boundcheck.search.ranges import position_of
from boundcheck.search.space import Point, Space
from boundcheck.search.stratum import REACH

Move = Callable[[Point], Point | None]
# Discrete moves.
_JUMPS = 4  # the positions that `_jumps` gives
_NEAR_AN_END = (1.5, 3)  # the sizes of two positions that are tried from an end of a range
_ENTRY_JUMPS = (-3, 3, -0.7, 0.7)  # decades by which one entry moves
_COUNT_JUMPS = (-9, 0.3, 1)  # decades by which a whole number moves: to its least value, twice as far, ten times as far
_ARRAY_FACTORS = (0.01, 100)  # by which a whole array is multiplied
_ROWS_DROPPED = 6  # rows of one size that are each tried as the one to drop
_FIRST_OPTIONS = 5  # of a choice or an integer, that are tried beside its last one

# Nelder–Mead.
_MOST_COORDINATES = 12  # in one simplex
_ADAPTIVE_ABOVE = 4  # coordinates, past which its coefficients are adapted to the dimension
_SIMPLEX_SIDES = (0.15, 0.5)  # decades; each round draws one
_LEAST_POLISH = 60  # evaluations for one round, if so many are left
_STOPPING = {"xatol": 1e3, "fatol": 1e-6}  # so that only the values, and not the simplex's size, end it

# Progress, in log ratio.
_A_GAIN, _A_TIE = 1e-12, 1e-9  # the least gain that counts; the most that a smaller case may lose
_PROGRESS, _IDLE_ROUNDS = 1e-5, 2  # so many rounds in a row that gain less end a search


class _Spent(Exception):
    """The budget of a local search has run out."""

    pass


def with_entry(point: Point, name: str, index: Any, value: float) -> Point:
    """A copy of the point in which one entry of one array has another value."""
    array = np.array(point.values[name], dtype=float)
    array[index] = value
    return point.but(values={name: array[()]})


def _coordinate(kind: Numbers, value: float) -> float:
    """The coordinate in which a number is optimized: its position between two ends, or else log₁₀ of its size."""
    if isinstance(kind, Between):
        return position_of((value - float(kind.low)) / (float(kind.high) - float(kind.low)))
    return math.log10(abs(value)) if value else -math.inf


def _value(kind: Numbers, coordinate: float, old: float) -> float:
    """The inverse of `_coordinate`, kept within the search's reach and with the sign of the old value."""
    if isinstance(kind, Between):
        return between(kind, coordinate)
    reach = max(REACH * kind.decades, abs(math.log10(abs(old))) if old else 0)
    return math.copysign(10 ** min(max(coordinate, -reach), reach), old)


def _jumps(position: float) -> list[float]:
    """Four positions to try from this one: both ends and both neighbours, or from an end, the other and inside."""
    if math.isfinite(position):
        return [-math.inf, math.inf, position - 1, position + 1]
    return [-position, 0.0, *(math.copysign(size, position) for size in _NEAR_AN_END)]


def _entry_moves(name: str, kind: Numbers, index: Any) -> Iterator[Move]:
    """The moves of one entry: to other positions in its range, or to 0, to its negative and by factors."""

    def change(new: Callable[[float], float]) -> Move:
        return lambda point: with_entry(point, name, index, new(float(np.asarray(point.values[name])[index])))

    if isinstance(kind, Between):
        for choice in range(_JUMPS):
            yield change(lambda old, choice=choice: between(kind, _jumps(_coordinate(kind, old))[choice]))  # type: ignore[misc]
        return
    if not isinstance(kind, Positive):
        yield change(lambda old: 0.0 if old else 1.0)
    if isinstance(kind, Signed):
        yield change(lambda old: -old)
    for jump in _ENTRY_JUMPS:
        yield change(lambda old, jump=jump: _value(kind, math.log10(abs(old) or 1) + jump, old or 1))  # type: ignore[misc]


def _further(horizon: float, cheap: bool) -> float:
    """How far to run, to see past the worst horizon so far. It is much further where long runs are cheap."""
    return 3 * horizon + 90 if cheap else 1.4 * horizon + 1


class Climb:
    """One derivative-free local search, which raises `key` from the evaluation `start`.

    It alternates discrete moves (`jump`) with Nelder–Mead (`polish`). `best` is the incumbent. Every point goes through
    `attempt`, so that the caller can record it. With `fixed`, the sizes and the horizon stay as they are.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        attempt: Callable[[Point], CaseEvaluation],
        start: CaseEvaluation,
        generator: np.random.Generator,
        key: Callable[[CaseEvaluation], float] = lambda evaluation: evaluation.score,
        fixed: bool = False,
    ) -> None:
        """With `fixed`, sizes and the horizon stay as they are."""
        self.evaluator, self.attempt, self.best, self.random, self.key = evaluator, attempt, start, generator, key
        self.space: Space = evaluator.space
        self.horizon, self.fixed, self._stop = evaluator.plan.horizon, fixed, 0.0

    def merit(self, evaluation: CaseEvaluation) -> float:
        """The key, less a small penalty for the case's length, which keeps the horizon from drifting up."""
        return (
            self.key(evaluation) if evaluation.admissible else evaluation.merit
        ) - LENGTH_PENALTY * evaluation.length

    def _try(self, point: Point, ties: bool = False) -> float:
        """Evaluate a point and give its merit. It becomes the incumbent if it is better, or with `ties` as good."""
        if self.evaluator.spent >= self._stop:
            raise _Spent
        if self.horizon and self.fixed:
            point = point.but(given={self.horizon: self.best.parameters[self.horizon]})
        elif self.horizon and self.evaluator.sweeps:  # look a little past the worst horizon so far
            further = _further(10 ** point.positions[self.horizon], point.family.name in self.evaluator.cheap)
            point = point.but(positions={self.horizon: math.log10(further)})
        evaluation = self.attempt(point)
        if self.merit(evaluation) > self.merit(self.best) + (-_A_TIE if ties else _A_GAIN):
            self.best = evaluation
        return self.merit(evaluation)

    def _resize(self) -> None:
        """Along each size, try dropping rows, adding one, and going to the largest size."""
        family = self.best.point.family
        for axis in family.sizes:
            allowed = self.space.whole_numbers(family, axis)
            for row in self.random.permutation(family.sizes_of(self.best.point.values)[axis])[:_ROWS_DROPPED]:
                size = family.sizes_of(self.best.point.values)[axis]
                if size - 1 in allowed and row < size:
                    self._try(self.best.point.rows(axis, (i for i in range(size) if i != row)), ties=True)
            size = family.sizes_of(self.best.point.values)[axis]
            for larger in {size + 1, allowed[-1]} & {other for other in allowed if other > size}:
                self._try(self.best.point.rows(axis, [*range(size), *self.random.integers(size, size=larger - size)]))

    def _moves(self) -> Iterator[Move]:
        """The discrete moves from the incumbent: of each parameter, each choice, each array, and some entries."""
        point = self.best.point
        for name in self.best.movable:
            if not self.space.plan.is_integer(name):
                for choice in range(_JUMPS):
                    yield lambda p, n=name, c=choice: p.but(positions={n: _jumps(p.positions[n])[c]})  # type: ignore[misc]
            elif not (self.fixed and name == self.horizon):
                for jump in _COUNT_JUMPS:
                    yield lambda p, n=name, j=jump: p.but(positions={n: max(0, p.positions[n] + j)})  # type: ignore[misc]
        entries = []
        for name, kind in point.family.variables.items():
            if isinstance(kind, Choice | Integer):
                options: Any = (
                    kind.options if isinstance(kind, Choice) else self.space.whole_numbers(point.family, name)
                )
                for option in dict.fromkeys([*options[:_FIRST_OPTIONS], options[-1]]):
                    yield lambda p, n=name, o=option: p.but(values={n: o}) if p.values[n] != o else None  # type: ignore[misc]
                continue
            if np.size(point.values[name]) > 1 and not isinstance(kind, Between):
                for factor in _ARRAY_FACTORS if isinstance(kind, Positive) else (0, *_ARRAY_FACTORS):
                    yield lambda p, n=name, f=factor: _scaled(p, n, f)  # type: ignore[misc]
            entries += [(name, kind, index) for index in np.ndindex(np.shape(point.values[name]))]
        for i in self.random.permutation(len(entries))[:_MOST_COORDINATES]:
            yield from _entry_moves(*entries[i])

    def jump(self, budget: float) -> None:
        """Try other sizes and each discrete move once, and keep every improvement."""
        self._stop = self.evaluator.spent + budget
        with suppress(_Spent):
            if not self.fixed:
                self._resize()
            for move in list(self._moves()):
                if (point := move(self.best.point)) is not None:
                    self._try(point)

    def polish(self, budget: float, step: float) -> None:
        """Run Nelder–Mead on the parameters and on a random subset of the numbers, from a simplex of side `step`."""
        from scipy.optimize import minimize

        self._stop = self.evaluator.spent + budget
        origin = self.best.point
        slots: list[tuple[str, Any, float]] = [
            (name, index, _coordinate(kind, float(np.asarray(origin.values[name])[index])))
            for name, kind in origin.numbers().items()
            for index in np.ndindex(np.shape(origin.values[name]))
        ]
        slots = [slots[i] for i in self.random.permutation(len(slots))]
        swept = self.horizon if self.evaluator.sweeps or self.fixed else None
        slots = [(name, None, origin.positions[name]) for name in self.best.movable if name != swept] + slots
        slots = [slot for slot in slots if math.isfinite(slot[2])][:_MOST_COORDINATES]

        def objective(coordinates: np.ndarray) -> float:
            values = {name: np.array(origin.values[name], dtype=float) for name, index, _ in slots if index is not None}
            positions = {}
            for (name, index, _), coordinate in zip(slots, coordinates.tolist(), strict=True):
                if index is None:
                    positions[name] = coordinate
                else:
                    values[name][index] = _value(origin.family.variables[name], coordinate, values[name][index])  # type: ignore[arg-type]
            return -self._try(
                origin.but(values={name: array[()] for name, array in values.items()}, positions=positions)
            )

        if slots:
            start = np.array([slot[2] for slot in slots])
            simplex = np.vstack([start, start + step * np.diag(self.random.choice([-1, 1], len(start)))])
            options = {"initial_simplex": simplex, "adaptive": len(slots) > _ADAPTIVE_ABOVE, **_STOPPING}
            with suppress(_Spent):
                minimize(objective, start, method="Nelder-Mead", options=options)

    def run(self, budget: float) -> CaseEvaluation:
        """Alternate `polish` and `jump` until the budget is spent, or two rounds in a row gain nothing."""
        end, idle = self.evaluator.spent + budget, 0
        while idle < _IDLE_ROUNDS and self.evaluator.spent < end:
            before = self.merit(self.best)
            allowed = min(end - self.evaluator.spent, max(budget / 2, _LEAST_POLISH))
            self.polish(allowed, step=self.random.choice(_SIMPLEX_SIDES))
            self.jump(end - self.evaluator.spent)
            idle = idle + 1 if self.merit(self.best) < before + _PROGRESS else 0
        return self.best


def _scaled(point: Point, name: str, factor: float) -> Point | None:
    """The point with one array multiplied by a factor, or None if that takes it out of the search's reach."""
    scaled = point.values[name] * factor + 0.0
    reach = 10 ** (REACH * point.numbers()[name].decades)
    sizes = np.abs(scaled[scaled != 0])
    return point.but(values={name: scaled}) if np.all((sizes < reach) & (sizes > 1 / reach)) else None

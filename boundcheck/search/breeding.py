"""New points from good ones: children at one horizon, and guesses for a longer run or a larger size."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from boundcheck.problems.variables import Between, Positive
from boundcheck.search.space import Point
from boundcheck.search.stratum import Population, Stratum

STEEPEST = 2  # a worst case's values tend to scale like a power of the horizon, up to the n² of acceleration
_POWERS, _FEW_POWERS = np.array([-STEEPEST, -1, -0.5, 0.5, 1, STEEPEST]), np.array([-1, -0.5])
DIFFERENCE, STEP, SCALING, LEAP, REDRAWING = range(5)
_MOVES = np.cumsum([0.33, 0.27, 0.15, 0.15])  # the chances of those, cumulated
_STEPS = (-3.5, 0.3)  # the logarithms of the least and the largest normal step, in decades
_WEIGHTS = (-2, 1.5)  # the same of a difference's weight, to the base 2
_LEAPS = np.array([-np.inf, -np.inf, np.inf, np.inf, -3, -1, 1, 3])  # decades; ±∞ is 0, or the end of a range
_ONE_ENTRY = 0.7  # the chance that a leap moves one entry, and not a whole array
_ROWS_REPEATED = 6  # rows of a point that are each tried as the one to repeat


def children(
    stratum: Stratum, parents: Population, differences: np.ndarray, spares: Population, random: np.random.Generator
) -> Population:
    """Breed one child from each parent, by one of five moves that is chosen at random.

    The moves are a multiple of a difference of two good points (Storn and Price's differential evolution), a normal
    step of log-uniform size, a rescaling of one array, a leap by decades or to the end of a range, and values taken
    from the random points in `spares`.
    """
    places, count = parents.places, len(parents)
    move = np.searchsorted(_MOVES, random.random(count))
    one_entry = np.arange(len(places))[:, None] == random.integers(len(places), size=count)
    one_array = stratum.groups[:, None] == random.integers(stratum.groups[-1] + 1, size=count)
    some = one_entry | (random.random(places.shape) < random.random(count) ** 2)
    size = 10 ** random.uniform(*_STEPS, count)
    weights, normal = 2 ** random.uniform(*_WEIGHTS, count), random.standard_normal(places.shape)
    steps = np.where(np.isfinite(differences), differences, 0) * (weights * (move == DIFFERENCE))
    steps += some * normal * (size * (move == STEP))
    steps += one_array * (random.standard_normal(count) * np.sqrt(size) * (move == SCALING))
    places = places + steps
    leaping = (move == LEAP) & np.where(random.random(count) < _ONE_ENTRY, one_entry, one_array)
    leaps, at_an_end = (
        _LEAPS[random.integers(len(_LEAPS), size=count)],
        np.isinf(places),
    )  # from an end, a finite leap lands inside
    places = np.where(leaping, np.where(at_an_end, leaps * size, places + leaps), places)
    redrawn = (move == REDRAWING) & (some | one_array)
    redrawn[-1] = False
    signs = np.where(redrawn[: stratum.count], spares.signs, parents.signs)
    return Population(stratum.confine(np.where(redrawn, spares.places, places)), signs)


def scaled(stratum: Stratum, one: Population, decades: float, many: bool) -> Population:
    """Copies in which one array or parameter is multiplied by a power of 10^decades."""
    chosen = stratum.groups[:, None] == np.arange(stratum.groups[-1])
    shifts = (chosen[:, :, None] * (_POWERS if many else _FEW_POWERS) * decades).reshape(len(one.places), -1)
    return Population(one.places + shifts, np.repeat(one.signs, shifts.shape[1], axis=1))


def onward(earlier: Population, later: Population, horizon: float) -> Population:
    """Extrapolate two worst cases to this horizon, as if each of their values were a power of the horizon."""
    move = later.places - earlier.places
    move = np.where(np.isfinite(move), move, 0)
    return Population(later.places + move * (math.log10(horizon) - later.places[-1]) / move[-1], later.signs)


def enlarged(point: Point, axis: str, size: int) -> Iterator[Point]:
    """The point with more rows along one size: all repeated, one repeated, or the new ones as near 0 as can be."""
    now = point.family.sizes_of(point.values)[axis]
    yield (tiled := point.rows(axis, np.arange(size) % now))
    if now > 1:
        for row in range(min(now, _ROWS_REPEATED)):
            yield point.rows(axis, [*range(now), *[row] * (size - now)])
    padded = {}
    for name, kind in point.numbers().items():
        if axis in kind.axes and not isinstance(kind, Between):
            factors = np.where(np.arange(size) < now, 1, 10.0**-kind.decades if isinstance(kind, Positive) else 0)
            padded[name] = tiled.values[name]
            for dimension in (i for i, other in enumerate(kind.axes) if other == axis):
                padded[name] = np.moveaxis(np.moveaxis(padded[name], dimension, -1) * factors, -1, dimension)
            yield tiled.but(values={name: padded[name]})
    yield tiled.but(values=padded)

"""Large problems with few degrees of freedom: a few kinds of term or coordinate, each of them many times over."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from boundcheck.problems.variables import Between
from boundcheck.search.ranges import fractions_at
from boundcheck.search.space import Point, Space
from boundcheck.search.stratum import Population, Stratum

KINDS = 3  # of row along a size that is made large
_SPLITS = KINDS - 1  # coordinates that give their multiplicities
_SPLIT_REACH = 3.0  # a position in a range at which a kind has one row in a thousand
_SINGLE, _HALF = 0.4, 0.2  # the chances that a drawn kind has one row, and half of those that are left
_TIES = np.array([[0, 0, 0], [0, 1, 1], [0, 1, 1], [0, 1, 2]])  # drawn points have one kind, or two, or three


def kinds_of_rows(size: int, splits: np.ndarray) -> np.ndarray:
    """The kind of each of `size` rows, with a column for each column of `splits`.

    Rows of one kind lie together. Each kind but the last takes a share of the rows that are left, and `splits` has the
    positions of those shares. Every kind gets at least one row.
    """
    kinds, taken = np.zeros((size, splits.shape[1]), dtype=int), np.zeros(splits.shape[1])
    for kind, positions in enumerate(splits):
        left = size - taken
        taken = taken + np.clip(np.rint(left * fractions_at(positions)), 1, left - (_SPLITS - kind))
        kinds += np.arange(size)[:, None] >= taken
    return kinds


def drawn_splits(shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Positions of shares, of which many give a kind one row, or half of the rows."""
    luck = random.random(shape)
    return np.where(luck < _SINGLE, -_SPLIT_REACH, np.where(luck < _SINGLE + _HALF, 0, random.normal(0, 0.5, shape)))


def enlarged(point: Point, sizes: Mapping[str, int], random: np.random.Generator) -> Point:
    """The point at these sizes. Along each, a few of its rows are repeated with random multiplicities."""
    own = point.family.sizes_of(point.values)
    for axis, size in sizes.items():
        if axis in own:
            rows = np.resize(random.permutation(own[axis]), KINDS)[_TIES[random.integers(len(_TIES))]]
            point = point.rows(axis, rows[kinds_of_rows(size, drawn_splits((_SPLITS, 1), random))[:, 0]])
        else:
            point = point.but(values={axis: size})
    return point


class KindStratum(Stratum):
    """A stratum of large problems whose rows along some sizes are of `KINDS` kinds.

    A point's coordinates are those of a small problem with one row of each kind, which lies in the stratum `few`, and
    just before the horizon the positions that give the multiplicities. They are the same at every size, so a population
    that does well at one size can be tried at the next as it is. `shapes`, `rows` and `numbers` describe the large
    problem. A size that is an integer variable of the family simply takes its value.
    """

    def __init__(self, space: Space, model: Point, sizes: Mapping[str, int]) -> None:
        """The family, the choices and the other sizes are those of `model`."""
        small = Stratum.of(space, model)
        self.axes = [axis for axis in sizes if axis in small.sizes]
        fixed = small.fixed | {name: size for name, size in sizes.items() if name in small.fixed}
        self._split_count = 0  # while the large problem is laid out
        super().__init__(space, model.family, small.sizes | {axis: sizes[axis] for axis in self.axes}, fixed)
        self.few = Stratum(space, model.family, small.sizes | dict.fromkeys(self.axes, KINDS), fixed)
        self.count, self._split_count = self.few.count, _SPLITS * len(self.axes)
        self._splits = slice(self.few.width - 1, self.width - 1)
        self.groups = np.append(self.few.groups, self.few.groups[-1] + 1 + np.arange(self._split_count))

    @property
    def width(self) -> int:
        return self.count + len(self.parameters) + self._split_count + 1

    @property
    def key(self) -> tuple[object, ...]:
        return *super().key, *self.axes

    def _without_splits(self, places: np.ndarray) -> np.ndarray:
        return np.delete(places, self._splits, axis=0)

    def _with_splits(self, places: np.ndarray, splits: np.ndarray) -> np.ndarray:
        return np.vstack([places[:-1], splits, places[-1:]])

    def _kinds(self, splits: np.ndarray) -> dict[str, np.ndarray]:
        """Along each large size, the kind of each row in each point."""
        return {
            axis: kinds_of_rows(self.sizes[axis], splits[_SPLITS * i : _SPLITS * (i + 1)])
            for i, axis in enumerate(self.axes)
        }

    def _sources(self, sizes: Mapping[str, int], kinds: Mapping[str, np.ndarray], points: int) -> np.ndarray:
        """For each number of a problem of these sizes, the number of the small problem that it repeats."""
        sources = [np.zeros((0, points), dtype=int)]
        for name, variable in self.kinds.items():
            index = np.zeros((1, points), dtype=int)
            for axis in variable.axes:
                along = kinds[axis] if axis in kinds else np.arange(sizes[axis])[:, None]
                index = (index[:, None] * self.few.sizes[axis] + along).reshape(-1, points)
            sources.append(self.few.rows[name].start + index)
        return np.vstack(sources)

    def stretch(self, decades: float) -> None:
        self.few.stretch(decades)

    def confine(self, places: np.ndarray) -> np.ndarray:
        splits = np.clip(np.nan_to_num(places[self._splits]), -_SPLIT_REACH, _SPLIT_REACH)
        return self._with_splits(self.few.confine(self._without_splits(places)), splits)

    def numbers(self, population: Population) -> np.ndarray:
        sources = self._sources(self.sizes, self._kinds(population.places[self._splits]), len(population))
        return np.take_along_axis(self.few.numbers(population), sources, axis=0)

    def placed(self, numbers: np.ndarray, rest: np.ndarray) -> Population:
        kinds, few = self._kinds(rest[len(self.parameters) : -1]), np.zeros((self.count, numbers.shape[1]))
        np.put_along_axis(few, self._sources(self.sizes, kinds, numbers.shape[1]), numbers, axis=0)
        return self.few.placed(few, rest)

    def point(self, one: Population, horizon: float | None = None) -> Point:
        point = self.few.point(Population(self._without_splits(one.places), one.signs), horizon)
        for axis, kinds in self._kinds(one.places[self._splits]).items():
            point = point.rows(axis, kinds[:, 0])
        return point

    def holding(self, point: Point, horizon: float = 1) -> Population:
        """A population of one whose kinds are a small point's first rows, with about equal multiplicities."""
        return self.from_rows(point, range(KINDS), -np.log10(np.arange(_SPLITS, 0, -1)), horizon)

    def from_rows(self, point: Point, rows: Sequence[int], splits: np.ndarray, horizon: float = 1) -> Population:
        """A population of one whose kinds are these rows of a small point, which are counted round."""
        own = point.family.sizes_of(point.values)
        for axis in self.axes:
            point = point.rows(axis, np.array(rows) % own[axis])
        few = self.few.holding(point, horizon)
        return Population(self._with_splits(few.places, np.tile(splits, len(self.axes))[:, None]), few.signs)

    def guesses(self, point: Point) -> Population:
        """A small point made large: its rows in equal numbers, its first row once, and its first row all but twice."""
        odd_one_out, nearly_all = np.array([-_SPLIT_REACH, 0]), np.array([_SPLIT_REACH, 0])
        others = [self.from_rows(point, [0, 1, 1], odd_one_out), self.from_rows(point, [0, 1, 2], nearly_all)]
        return Population.joined([self.holding(point), *others])

    def plain(self, point: Point) -> Population:
        """A population of one with equal rows, each value at its default or else at 1, and the point's parameters."""
        values = dict(point.values)
        for name, kind in self.kinds.items():
            if isinstance(kind.default, int | float) or not isinstance(kind, Between):
                value = kind.default if isinstance(kind.default, int | float) else 1
                values[name] = np.full(np.shape(values[name]), float(value))[()]
        return self.from_rows(replace(point, values=values), [0] * KINDS, np.zeros(_SPLITS))

    def drawn(self, count: int, random: np.random.Generator) -> Population:
        few = self.few.drawn(count, random)
        ties = {axis: _TIES[random.integers(len(_TIES), size=count)].T for axis in self.axes}
        sources = self._sources(self.few.sizes, ties, count)
        few.places[: self.count] = np.take_along_axis(few.places, sources, axis=0)
        signs = np.where(random.random(count) < 1 / 2, few.signs, np.take_along_axis(few.signs, sources, axis=0))
        return Population(self._with_splits(few.places, drawn_splits((self._split_count, count), random)), signs)

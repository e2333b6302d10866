"""Lump the second moments of a state into classes whose members are equal, up to sign, at every step.

With the matrices C + D_z of a regime and D = E D_z, the second moments M of (state, 1) take the step

    M ↦ C M Cᵀ + C M Dᵀ + D M Cᵀ + E[D_z M D_zᵀ].

So each entry is a sum of terms, chance × entry × entry × an old moment. Two moments are in one class if they start from
the same product and, in each regime, have the same terms once an old moment is known by its class alone. By induction
they are equal at every step, whatever the values of the monomials. Hashes propose the classes, as in colour
refinement. For exact arithmetic the terms are then counted in integers, so nothing rests on a hash.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from boundcheck.engines.lumped.tracing import Matrix, Regime
from boundcheck.errors import Unsupported

_FLOAT_BITS = 49  # floats that agree in so many count as one weight
Recursion = dict[tuple[int, int, int, int], Any]  # the weight of each (new class, old class, monomial, monomial)


def _mixed(values: np.ndarray) -> np.ndarray:
    """A hash of 64-bit integers that is odd: it keeps 0, and takes −v to minus the hash of v."""
    bits = np.abs(values).astype(np.uint64)
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # those of SplitMix64
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(multiplier)
    return (bits ^ (bits >> np.uint64(29))).astype(np.int64) * np.sign(values)


def pair(i: Any, j: Any) -> Any:
    """The number of the moment E[s_i s_j], which is that of E[s_j s_i]."""
    high = np.maximum(i, j)
    return high * (high + 1) // 2 + np.minimum(i, j)


class _Sizes:
    """Numbers the distinct pairs of an absolute weight and a monomial."""

    def __init__(self) -> None:
        self.listed: list[tuple[Any, int]] = []
        self._numbers: dict[Hashable, int] = {}
        self._seen: dict[Hashable, int] = {}

    def number(self, weight: Any, monomial: int) -> int:
        if (weight, monomial) not in self._seen:
            size = abs(weight)
            key: Hashable = size
            if isinstance(size, float):
                mantissa, exponent = math.frexp(size)
                key = round(mantissa * 2**_FLOAT_BITS), exponent
            self._seen[weight, monomial] = number = self._numbers.setdefault((key, monomial), len(self.listed))
            if number == len(self.listed):
                self.listed.append((size, monomial))
        return self._seen[weight, monomial]


class Products:
    """The terms of Σ chance·L M Rᵀ over some triples (chance, L, R), for the moments on and above the diagonal.

    Term k adds sign[k] × its kind's weight × the old moment source[k] to the new moment target[k]. A kind is a triple
    of a chance and two entries, each without its sign.
    """

    def __init__(self, triples: Sequence[tuple[Any, Matrix, Matrix]]) -> None:
        self._sizes = sizes = _Sizes()
        matrices = {id(matrix): matrix for _, *both in triples for matrix in both}
        firsts = dict(zip(matrices, np.cumsum([0, *map(len, matrices.values())]).tolist(), strict=False))
        entries = [
            (row, column, sizes.number(weight, monomial), 1 if weight > 0 else -1)
            for matrix in matrices.values()
            for (row, column, monomial), weight in matrix.items()
        ]
        rows, columns, size, signs = np.array(entries).T
        layout = [(sizes.number(p, 0), firsts[id(a)], firsts[id(b)], len(b), len(a) * len(b)) for p, a, b in triples]
        chance, first_left, first_right, across, counts = np.array(layout).T
        triple = np.repeat(np.arange(len(triples)), counts)
        down, along = np.divmod(np.arange(len(triple)) - (np.cumsum(counts) - counts)[triple], across[triple])
        left, right = first_left[triple] + down, first_right[triple] + along
        upper = rows[left] <= rows[right]
        left, right, triple = left[upper], right[upper], triple[upper]
        self.target, self.source = pair(rows[left], rows[right]), pair(columns[left], columns[right])
        self.sign = signs[left] * signs[right]
        self._shape = (len(sizes.listed),) * 3
        low, high = np.minimum(size[left], size[right]), np.maximum(size[left], size[right])
        self.kind = np.ravel_multi_index((chance[triple], low, high), self._shape)
        self._hashes = _mixed(self.kind + 1) * self.sign

    def hashed_image(self, colours: np.ndarray) -> np.ndarray:
        image = np.zeros_like(colours)
        np.add.at(image, self.target, self._hashes * colours[self.source])
        return image

    def _counted(self, classes: Classes, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the chosen terms: each distinct (target, class of the source, kind), and its count with signs."""
        chosen = np.flatnonzero(chosen & (classes.sign[self.source] != 0))
        target, source = self.target[chosen], self.source[chosen]
        keys = np.array([target, classes.number[source], self.kind[chosen]])
        order = np.lexsort(keys[::-1])
        keys, signs = keys[:, order], (self.sign[chosen] * classes.sign[source])[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        counts = np.add.reduceat(signs, starts) if len(starts) else signs
        return keys[:, starts[counts != 0]], counts[counts != 0]

    def respects(self, classes: Classes) -> bool:
        """Whether each moment has the terms of its class's first member, up to its sign; and none, if that is 0."""
        keys, counts = self._counted(classes, np.ones(len(self.target), dtype=bool))
        target = keys[0]
        lengths = np.bincount(target, minlength=len(classes.sign))
        leader = classes.first[classes.number]
        if not classes.sign[target].all() or np.any((lengths != lengths[leader]) & (classes.sign != 0)):
            return False
        offsets = np.cumsum(lengths) - lengths
        twin = np.arange(len(target)) - offsets[target] + offsets[leader[target]]
        signed = counts * classes.sign[target]
        return np.array_equal(keys[1:], keys[1:, twin]) and np.array_equal(signed, signed[twin])

    def lumped(self, classes: Classes) -> Recursion:
        """The same sum on one moment of each class."""
        leads = np.zeros(len(classes.sign), dtype=bool)
        leads[classes.first] = True
        (target, source, kind), counts = self._counted(classes, leads[self.target])
        columns = (classes.number[target], source, counts * classes.sign[target], *np.unravel_index(kind, self._shape))
        recursion: Recursion = {}
        for new, old, count, *sizes in zip(*(column.tolist() for column in columns), strict=True):
            (chance, _), (a, first), (b, second) = (self._sizes.listed[size] for size in sizes)
            key = new, old, min(first, second), max(first, second)
            recursion[key] = recursion.get(key, 0) + count * chance * a * b
        return {key: weight for key, weight in recursion.items() if weight}


def triples_of(regime: Regime) -> list[tuple[Any, Matrix, Matrix]]:
    """The step of the second moments, as the triples of `Products`."""
    common, mean = regime.common, regime.mean_of_own()
    own = [(chance, matrix, matrix) for (chance, _), matrix in zip(regime.chances, regime.own, strict=True) if chance]
    return [(1, common, common), (1, common, mean), (1, mean, common), *own]


@dataclass
class Classes:
    """Moment k is sign[k] × the value of the class number[k]. Its sign is 0 if it is always 0.

    `first` has one member of each class.
    """

    number: np.ndarray
    sign: np.ndarray
    first: np.ndarray

    def __len__(self) -> int:
        return len(self.first)


def classes_of(size: int, sums: Sequence[Products], most: int, exact: bool) -> Classes:
    """The classes that all these sums respect, for a state of `size` numbers. The start is one of the sums."""
    colours = np.zeros(pair(size, size) + 1, dtype=np.int64)
    colours[-1] = 1  # E[1·1], from which the start and every constant term come
    count = 0
    while True:
        following = colours
        for each in sums:
            following = _mixed(_mixed(following) + each.hashed_image(colours))
        colours = following
        live = np.flatnonzero(colours)
        _, first, numbers = np.unique(np.abs(colours[live]), return_index=True, return_inverse=True)
        if len(first) > most:
            raise Unsupported("it has too many different second moments")
        if len(first) + len(live) == count:
            break
        count = len(first) + len(live)
    number = np.zeros_like(colours)
    number[live] = numbers
    sign = np.sign(colours)
    classes = Classes(number, sign * sign[live[first]][number], live[first])
    alone = np.count_nonzero(number[live] == number[-1]) == 1 and sign[-1] != 0
    if not alone or (exact and not all(each.respects(classes) for each in sums)):
        raise Unsupported("its second moments could not be lumped")
    return classes

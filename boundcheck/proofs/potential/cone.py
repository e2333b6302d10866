"""Unknowns that are free, nonnegative or in a positive semidefinite block, tied by exact homogeneous equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
from gmpy2 import mpq

from boundcheck.checker.check import semidefinite

Row = dict[int, Any]  # rational weights by unknown
WEIGHT, POTENTIAL, MULTIPLIER, SQUARE = range(4)  # an equation is solved for its unknown of the highest rank
UNIT = 0  # the unknown that stands for 1. A solution is a proof when this is positive


class Cone:
    """The feasible set of a homogeneous semidefinite program, in exact rationals.

    Each equation is eliminated as it is imposed: one unknown is `solved` for in terms of the free ones. So any values
    of the free unknowns meet the equations exactly, and rounding them can only break a sign or a block's
    semidefiniteness. Facial reduction shrinks the blocks, by `annul`.
    """

    def __init__(self) -> None:
        self.ranks = [WEIGHT]
        self.signed = [UNIT]  # the unknowns that must not be negative
        self.blocks: list[np.ndarray] = []  # symmetric matrices of unknowns, less the rows that others determine
        self.solved: dict[int, Row] = {}  # in the free unknowns
        self._users: dict[int, set[int]] = {}  # of a free unknown, among the solved ones

    def copy(self) -> Cone:
        other = Cone()
        other.ranks, other.signed, other.blocks = self.ranks, list(self.signed), list(self.blocks)
        other.solved = {unknown: dict(row) for unknown, row in self.solved.items()}
        other._users = {unknown: set(users) for unknown, users in self._users.items()}
        return other

    def new(self, rank: int, signed: bool = False) -> int:
        """Add an unknown, nonnegative if `signed`, and give its index."""
        self.ranks.append(rank)
        if signed:
            self.signed.append(len(self.ranks) - 1)
        return len(self.ranks) - 1

    def new_block(self, size: int) -> np.ndarray:
        """Add a positive semidefinite matrix of unknowns, and give their indices."""
        block = np.zeros((size, size), dtype=int)
        for a in range(size):
            for b in range(a + 1):
                block[a, b] = block[b, a] = self.new(SQUARE, signed=size == 1)
        if size > 1:
            self.blocks.append(block)
        return block

    def row(self, unknown: int) -> Row:
        """An unknown as a combination of the free ones."""
        return self.solved.get(unknown, {unknown: 1})

    def combined(self, terms: Iterable[tuple[int, Any]]) -> Row:
        """A weighted sum of unknowns as a combination of the free ones."""
        row: Row = {}
        for unknown, weight in terms:
            for free, factor in self.row(unknown).items():
                row[free] = row.get(free, 0) + weight * factor
        return {free: weight for free, weight in row.items() if weight}

    def impose(self, equation: Mapping[int, Any]) -> None:
        """Require a combination of unknowns to be 0, by one step of sparse Gauss–Jordan elimination."""
        if not (row := self.combined(equation.items())):
            return
        users, ranks = self._users, self.ranks
        pivot = max(row, key=lambda free: (free != UNIT, ranks[free], -len(users.get(free, ())), free))
        scale = -1 / mpq(row.pop(pivot))
        row = {free: weight * scale for free, weight in row.items()}
        for user in users.pop(pivot, ()):
            other = self.solved[user]
            factor = other.pop(pivot)
            for free, weight in row.items():
                if total := other.get(free, 0) + factor * weight:
                    other[free] = total
                    users.setdefault(free, set()).add(user)
                else:
                    del other[free]
                    users[free].discard(user)
        self.solved[pivot] = row
        for free in row:
            users.setdefault(free, set()).add(pivot)

    def annul(self, index: int, kernel: Iterable[Row]) -> None:
        """Put vectors in a block's kernel. Each makes one row a combination of the others, and that row goes."""
        block, gone = self.blocks[index], dict[int, Row]()
        for vector in kernel:
            for place, other in gone.items():
                factor = mpq(vector.get(place, 0)) / other[place]
                vector = {b: x for b in {*vector, *other} if (x := vector.get(b, 0) - factor * other.get(b, 0))}
            if vector:
                gone[max(vector, key=lambda b, vector=vector: (abs(vector[b]), b))] = vector  # type: ignore[misc]
                for line in block.tolist():
                    self.impose({line[b]: weight for b, weight in vector.items()})
        kept = [a for a in range(len(block)) if a not in gone]
        self.blocks[index] = block[np.ix_(kept, kept)]

    def along(self, index: int, vector: Row) -> Row:
        """The quadratic form vᵀ·block·v, as a combination of the free unknowns."""
        pairs = product(vector.items(), repeat=2)
        return self.combined((int(self.blocks[index][a, b]), x * y) for (a, x), (b, y) in pairs)

    def tidy(self) -> None:
        """Remove each row of a block whose diagonal entry is 0, and the signs of unknowns that are 0.

        A block of one row becomes a signed unknown.
        """
        changed = True
        while changed:
            changed = False
            for index, block in enumerate(self.blocks):
                if zeros := [a for a, unknown in enumerate(block.diagonal().tolist()) if not self.row(unknown)]:
                    self.annul(index, [{a: 1} for a in zeros])
                    changed = True
        self.signed += [int(block[0, 0]) for block in self.blocks if len(block) == 1]
        self.blocks = [block for block in self.blocks if len(block) > 1]
        self.signed = [unknown for unknown in self.signed if self.row(unknown)]

    @property
    def is_hopeless(self) -> bool:
        """Whether the equations force the unit to be 0, so that no point of the cone is a proof."""
        return UNIT in self.solved

    def values(self, free: Mapping[int, Any]) -> list[Any] | None:
        """Every unknown, given the free ones, if that lies in the cone. A free one that is not given is 0."""

        def value(unknown: int) -> Any:
            return sum((weight * free.get(each, 0) for each, weight in self.row(unknown).items()), mpq(0))

        if any(value(unknown) < 0 for unknown in self.signed):
            return None
        if not all(semidefinite([list(map(value, line)) for line in block.tolist()]) for block in self.blocks):
            return None
        return [value(unknown) for unknown in range(len(self.ranks))]

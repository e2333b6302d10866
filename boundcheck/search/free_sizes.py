"""The sizes that a statement leaves free, the doublings at which they are tried, and what a step costs there."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from boundcheck import limits
from boundcheck.engines.plan import Scope
from boundcheck.engines.run import Run
from boundcheck.engines.sampling import drawer
from boundcheck.engines.state import arrays
from boundcheck.methods.base import Oracle
from boundcheck.problems.base import Finite
from boundcheck.problems.variables import Integer
from boundcheck.search.space import Point, Space

SMALL = 4  # the largest size of most families' own range
FIRST_DOUBLING = 2 * SMALL
_STEEPEST_GROWTH = 15  # of the dimension or the terms from the size 4 to 8. It is 14 for all triples, and 16 for 2^m
_ORDINARY_STEP = 6  # uses of the problem and arrays of the state, in a step that the model of costs prices rightly


def own_law(problem: Any) -> Any:
    """The law of a problem's draws of terms or blocks, without any noise that was added to it."""
    return problem.own_draws if hasattr(problem, "own_draws") else problem.randomness


def dimension_and_terms(scope: Scope) -> tuple[int, int]:
    """The length of the start, and the number of terms or blocks. Each is 0 for a problem that has none."""
    dimension = 0
    with suppress(NotImplementedError):
        dimension = np.size(scope.problem.start)
    law = own_law(scope.problem)
    return dimension, len(law.probabilities) if isinstance(law, Finite) else 0


def _sets_a_size(point: Point, name: str) -> bool:
    """Whether an integer variable is a size: raising it adds dimensions or terms."""
    with suppress(Exception):  # a family need not work past its own range
        scopes = (Scope(point.family, point.values | {name: point.values[name] + more}, False) for more in (0, 1))
        before, after = map(dimension_and_terms, scopes)
        return after > before
    return False


def _explodes(point: Point, axis: str) -> bool:
    """Whether the dimension or the number of terms grows faster than a cube of this size, as 2^m and m! do."""

    def largest_count(size: int) -> int:
        resized = point.rows(axis, [0] * size).values if axis in point.family.sizes else point.values | {axis: size}
        return max(dimension_and_terms(Scope(point.family, resized, False)))

    with suppress(Exception):  # a family need not work past its own range
        return largest_count(FIRST_DOUBLING) > _STEEPEST_GROWTH * largest_count(SMALL)
    return False


def free_sizes(space: Space, point: Point) -> list[str]:
    """The sizes of a point's family that neither the family nor the assumptions keep small."""
    family = point.family
    counts = [name for name, kind in family.variables.items() if isinstance(kind, Integer) and kind.low < kind.high]
    found = [*family.free_sizes, *(name for name in counts if _sets_a_size(point, name))]
    return [name for name in found if len(each := space.admitted(name, 1, limits.DIMENSION)) > 1 and each[-1] > SMALL]


def groups(sizes: Sequence[str]) -> list[tuple[str, ...]]:
    """The sizes that grow together: each by itself, and then all at once."""
    alone: list[tuple[str, ...]] = [(size,) for size in sizes]
    return [*alone, tuple(sizes)] if len(sizes) > 1 else alone


def doubled(first: int, last: int) -> list[int]:
    """The doublings of `first` that are below `last`, and then `last`."""
    return [*(first << k for k in range(last.bit_length()) if first << k < last), last]


def doublings(space: Space, point: Point, axes: Sequence[str], largest: int) -> list[dict[str, int]]:
    """The values of some sizes at 8, 16 and so on up to `largest`, as near to those as the assumptions allow.

    Where the assumptions ask for a large size, the doublings start from it, and there is at least one. A size that
    makes the problem explode goes no further than 8, where the next doubling might not fit in memory.
    """
    starts = {axis: space.whole_numbers(point.family, axis)[0] for axis in axes}
    ends = {axis: FIRST_DOUBLING if _explodes(point, axis) else limits.DIMENSION for axis in axes}
    admitted = {axis: space.admitted(axis, start, ends[axis]) for axis, start in starts.items()}
    if not all(map(len, admitted.values())):
        return []
    first, found = max(FIRST_DOUBLING, 2 * min(starts.values())), list[dict[str, int]]()
    for wanted in doubled(first, min(max(largest, first), limits.DIMENSION)):
        sizes = {axis: int(each[each >= wanted].min(initial=each[-1])) for axis, each in admitted.items()}
        if sizes not in found:
            found.append(sizes)
    return found


def step_weight(run: Run) -> float:
    """How many ordinary steps one step of this run is worth. A loop over the terms or blocks makes it many."""
    uses = 0

    class Counting(Oracle):
        def __getattribute__(self, name: str) -> Any:
            nonlocal uses
            uses += name == "problem"
            return super().__getattribute__(name)

    state = run.initial(1)
    run.step(state, Counting(run.problem, drawer(run, 1, np.random.default_rng(0))), run.first)
    return max(1, (uses + len(arrays(state))) / _ORDINARY_STEP)

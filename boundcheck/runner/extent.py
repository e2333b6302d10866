"""How far a search has looked: its longest horizon and its largest problems, and the free sizes that stayed small."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np

from boundcheck.engines.plan import Scope
from boundcheck.errors import BadInput, Inadmissible
from boundcheck.problems.family import Family
from boundcheck.results.result import Extent
from boundcheck.search.evaluation import NUMERICAL
from boundcheck.search.falsify import Search
from boundcheck.search.free_sizes import SMALL, dimension_and_terms
from boundcheck.search.rarity import rarity_of
from boundcheck.search.space import Point

_RAREST = 10**9  # a rarity past this is given as this


def _sizes(point: Point) -> dict[str, int]:
    """A point's sizes and its integer values."""
    whole = {name: int(value) for name, value in point.values.items() if isinstance(value, int | np.integer)}
    return point.family.sizes_of(point.values) | whole


def _largest(points: Iterable[Point]) -> list[Point]:
    """For each family, each data set and each size, a point at which that size is largest."""
    found: dict[tuple[Family, str, str], tuple[int, Point]] = {}
    for point in points:
        data = point.values[name] if (name := point.family.data_variable) else ""
        for axis, size in (_sizes(point) or {"": 0}).items():
            key = point.family, data, axis
            if key not in found or size > found[key][0]:
                found[key] = size, point
    return list({id(point): point for _, point in found.values()}.values())


def extent_of(points: Iterable[Point], horizon: float, free: Iterable[str] = (), rare: Iterable[Point] = ()) -> Extent:
    """The extent of some admissible points. `free` names the free sizes, and the `rare` points give the rarity."""
    extent, largest = Extent(horizon=int(horizon)), _largest(points)
    for point in largest:
        with suppress(Inadmissible, BadInput, *NUMERICAL):
            dimension, terms = dimension_and_terms(Scope(point.family, point.values, exact=False))
            extent.dimension, extent.terms = max(extent.dimension, dimension), max(extent.terms, terms)
    extent.sizes = {axis: max((_sizes(point).get(axis, 0) for point in largest), default=0) for axis in free}
    rarities = (rarity_of(Scope(point.family, point.values, exact=False)) for point in rare)
    extent.rarity = int(min(max(rarities, default=0), _RAREST))
    return extent


def extent_of_search(search: Search) -> Extent:
    """The extent of a search's single cases and islands."""
    evaluations = [*search.archive.evaluations, *search.large_cases, *search.rare_cases]
    islands = [island for island in search.archive.islands if island.best and island.scorer.view is None]
    points = [each.point for each in evaluations] + [next(iter(each.best.values())).point for each in islands]
    horizons = [*(each.longest for each in evaluations), *(each.longest for each in islands)]
    rare = [each.point for each in search.rare_cases]
    return extent_of(points, max(horizons, default=0), search.size_obstacles, rare)


def left_small(extent: Extent, obstacles: Mapping[str, str]) -> str:
    """The words for a scope, if a free size could not be taken past the small cases."""
    return "; ".join(
        f"{axis} was not taken past {size}, since {obstacles[axis]}"
        for axis, size in extent.sizes.items()
        if 0 < size <= SMALL and obstacles.get(axis)
    )

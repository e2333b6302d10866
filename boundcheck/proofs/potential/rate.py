"""The least ρ for which a potential shows error(n) ≤ C·ρ^n·size, by bisection in floats."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from boundcheck.engines.plan import Plan
from boundcheck.problems.classes.forms import combine
from boundcheck.proofs.potential import class_metadata, cover
from boundcheck.proofs.potential.box import Box
from boundcheck.proofs.potential.budget import Budget
from boundcheck.proofs.potential.conditions import Degrees, Expansions, Program
from boundcheck.proofs.potential.features import EVERYWHERE, QUERIES
from boundcheck.proofs.potential.floats import Pencil
from boundcheck.proofs.potential.obligations import Shape
from boundcheck.proofs.potential.ranges import Ranges
from boundcheck.proofs.potential.search import Ansatz, Models, PotentialSearch
from boundcheck.proofs.potential.terms import Bound

_ANSATZES = (Ansatz(QUERIES, 0, 0), Ansatz(EVERYWHERE, 1, 0))  # the second serves where the start's error has no bound
_NEAREST = 1e-6  # to 1, of a rate that is sought
_STEP = Fraction(1, 4000)  # ρ is a multiple of this,
_SHARE_OF_THE_GAP = 50  # or of this fraction of 1 − ρ, where that is finer
_EIGENVALUE_DEGREE = 2  # of a potential's coefficients, on quadratics
_SAMPLE_RATE = 1009  # far from any rate at which terms of the equations would cancel
_RETREATS = (0, 1, 3, 10, 30, 100)  # steps above the least rate in floats, until one has an exact proof


def _settled(ranges: Ranges, bound: Bound, budget: Budget, moves: set[str]) -> tuple[Box, Models | None]:
    """Follow the cuts of these kinds to one box, and give it with its models, or with None at any other cut.

    The first horizons, and the other side of a cut, say nothing of the rate.
    """
    box = ranges.box
    for _ in range(cover.DEPTH):
        try:
            return box, Models(ranges, box, bound, budget, QUERIES)
        except cover.Cut as cut:
            if cut.move["move"] not in moves:
                break
            box = cover.moved(ranges, box, cut.move)[cut.move == cover.PEEL]
    return box, None


def with_defaults(plan: Plan, kind: Any, given: Mapping[str, Any], budget: Budget) -> Ranges:
    """The ranges in which each value that is not `given` has its default, as in a proof at default values.

    The sizes of the start and of the noise still range.
    """
    ranges, bound = Ranges(plan, kind, given), Bound(plan.comparisons[0].bound)
    sizes = {*class_metadata.sizes(kind), class_metadata.EIGENVALUE}
    if ranges.variables.keys() <= sizes:
        return ranges
    box, _ = _settled(ranges, bound, budget, {"root"})
    for share in (Fraction(1), Fraction(1, 2)):
        values = PotentialSearch(ranges, bound, budget, share).narrow_values(box) | dict.fromkeys(
            box.positive, Fraction(1)
        )
        if not ranges.violated(point := box.fixed(values)):
            break
    found = {name: value.q for name, value in point.values.items() if name not in (*sizes, ranges.horizon)}
    return Ranges(plan, kind, {name: str(value) for name, value in found.items() if value is not None})


def _contracting(expansions: Expansions, rate: int) -> Program:
    """The program of the claim error ≤ size, changed so that the potential contracts and only the start has a size."""
    changed, end = copy.copy(expansions), expansions.obligations.obligations["end"]
    changed.excess = end.trajectory.expanded(combine((expansions.model.unit, end.error)))
    changed.features = {name: dict(features) for name, features in expansions.features.items()}
    for key in expansions.keys:
        (time, before), after = expansions.features["step"][key]
        changed.features["step"][key] = [(time, combine((rate, before))), after]
        if expansions.is_auxiliary(key):
            changed.features["step"][key] = changed.features["end"][key] = []
    with expansions.field.unguarded():
        return Program(changed, Degrees(0, _EIGENVALUE_DEGREE if expansions.parameters else 0, squared=True))


def _pencil(expansions: Expansions) -> tuple[Program, Pencil]:
    """The program for any rate, as a pencil. Its equations are affine in the rate, so two rates determine them."""
    program, other = _contracting(expansions, _SAMPLE_RATE), _contracting(expansions, _SAMPLE_RATE + 1)
    rows: dict[Any, Any] = program.equations
    slopes: list[Any] = [combine((1, other.equations[at]), (-1, row)) for at, row in rows.items()]  # type: ignore[arg-type]
    bases: list[Any] = [combine((1, row), (-_SAMPLE_RATE, x)) for row, x in zip(rows.values(), slopes, strict=True)]
    return program, Pencil(program.cone, bases, slopes)


def rates(ranges: Ranges, budget: Budget) -> Iterator[tuple[Fraction, int, Ansatz]]:
    """Propose ρ, C and an ansatz for an exact proof of error(n) ≤ C·ρ^n·size, each ansatz's least ρ first.

    The claim of `ranges` must be error ≤ size.
    """
    _, models = _settled(ranges, Bound(ranges.plan.comparisons[0].bound), budget, {"root", "peel", "split"})
    for ansatz in _ANSATZES:
        try:
            expansions = models[Shape(models.start + ansatz.later, ansatz.level)][0] if models else None
        except cover.Cut:
            continue
        if expansions:
            yield from ((*pair, ansatz) for pair in _bisected(expansions, budget))


def _bisected(expansions: Expansions, budget: Budget) -> Iterator[tuple[Fraction, int]]:
    """Bisect for the least ρ that is feasible in floats, and give it and a few larger ones, each with its C."""
    program, pencil = _pencil(expansions)
    low, gap = Fraction(0), Fraction(1, 10)
    while pencil.point(float(1 - gap), budget) is None:
        low, gap = 1 - gap, gap / 10
        if gap < _NEAREST:
            return
    high, step = 1 - gap, min(_STEP, gap / _SHARE_OF_THE_GAP)
    while high - low > step:
        middle = (low + high) / 2 // step * step
        low, high = (middle, high) if pencil.point(float(middle), budget) is None else (low, middle)
    sizes = [u for (key, _), each in program.potential.items() if expansions.is_auxiliary(key) for u in each.values()]
    for rate in (high + count * step for count in _RETREATS):
        if rate < 1 and (point := pencil.point(float(rate), budget)) is not None:
            size = 2 * abs(point[sizes]).sum() / float(rate) ** expansions.obligations.shape.start
            yield rate, 10 ** math.ceil(math.log10(max(1, size)))

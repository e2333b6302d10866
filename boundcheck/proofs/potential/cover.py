"""Cutting a box until each part has one model: the moves, and the faces that a model leaves out.

A search and the check of its certificate both walk this way, so that no admissible value is left uncovered.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

from boundcheck.checker.check import Polynomial, number
from boundcheck.errors import Unsupported
from boundcheck.proofs.potential.algebra import line, odd_factors
from boundcheck.proofs.potential.box import HORIZON, SHARE, TIME, Box
from boundcheck.proofs.potential.model import Model
from boundcheck.proofs.potential.obligations import Claim, Obligations, Shape
from boundcheck.proofs.potential.ranges import Ranges
from boundcheck.proofs.potential.state_template import Later
from boundcheck.proofs.potential.terms import Bound, Early, Pole
from boundcheck.proofs.ratios import NoSquare, Ratio
from boundcheck.proofs.tracing import refusing

Move = dict[str, Any]  # as a certificate has it
PEEL: Move = {"move": "peel"}
PEELS = 8  # first horizons that may get proofs of their own
DEPTH = 12  # moves and faces from the whole range to one piece


class Cut(Exception):
    """No one model serves the box, and this move cuts it into boxes that are nearer to having one."""

    def __init__(self, move: Move) -> None:
        self.move = move


def _quotient(value: Ratio) -> list[str]:
    return [value.field.text(side) for side in (value.top, value.bottom)]


def _ratio(box: Box, texts: list[str]) -> Ratio:
    field, sides = box.field, []
    for text in texts:
        total = field.number(0)
        for monomial, weight in Polynomial.read(text).items():
            for name, power in monomial:
                if name not in box.kinds or name == TIME or power < 0:
                    raise Unsupported(f"a move depends on {name}, which is no parameter")
                weight = field.variable(name) ** power * weight
            total += weight
        sides.append(total)
    with field.unguarded():
        return sides[0] / sides[1]  # type: ignore[no-any-return]


def box_text(box: Box) -> dict[str, Any]:
    """A root box, as the `cover` of a certificate states it."""
    return {"variables": dict(box.kinds), "symbols": {name: _quotient(value) for name, value in box.values.items()}}


def held(box: Box, face: Box) -> dict[str, int]:
    """The ends at which a face holds the box's variables. The face's label ends with them, as in "u2 = 1"."""
    tags = face.label.split(", ")[len(face.kinds) - len(box.kinds) :]
    return {name: int(end) for name, end in (tag.split(" = ") for tag in tags)}


def root_text(box: Box, move: Move) -> dict[str, str]:
    """The variable that a `root` changes, and the polynomial that takes its place."""
    variables = {name: box.field.variable(name) for name in box.kinds}
    images = replace(box, values=variables).rooted(_ratio(box, move["radicand"])).values
    name = next(name for name, image in images.items() if (image - variables[name]).q != 0)
    return {"variable": name, "becomes": box.field.text(images[name].top / images[name].bottom)}


def split(name: str, at: Ratio) -> Move:
    return {"move": "split", "variable": name, "at": _quotient(at)}


def fix(values: dict[str, Fraction]) -> Move:
    return {"move": "fix", "values": {name: str(value) for name, value in values.items()}}


def cut_along(box: Box, guard: Any) -> Move:
    """A move towards boxes on which a polynomial keeps its sign."""
    field = box.field
    used = Ratio(field, guard, field.one).variables
    if TIME in used:
        raise Later("a branch or a divisor of its step changes sign as it runs")
    for name in reversed([name for name in box.kinds if name in used and name != HORIZON]):
        if found := line(field, guard, name):
            with field.unguarded():
                root = -found[0] / found[1]
            ends = [found[1], root, *([1 - root] if box.kinds[name] == SHARE else [])]
            unclear = [factor for end in ends for factor in odd_factors(end) if not box.sign(factor)]
            return cut_along(box, unclear[0]) if unclear else split(name, root)
    if used == {HORIZON}:
        later = Ratio(field, guard, field.one).substituted(HORIZON, field.variable(HORIZON) + PEELS)
        if not box.sign(later.top):
            raise Unsupported(f"a divisor or a branch of its claim changes sign after more than {PEELS} horizons")
        return PEEL
    raise Unsupported("a branch, a divisor or a maximum changes sign along a curve that no parameter is linear on")


def _faces(box: Box, polynomials: list[Any]) -> list[Box]:
    found = [face for polynomial in polynomials for face in box.zeros(polynomial)]
    if any(TIME in face for face in found):
        raise Later("its first steps differ from the later ones")
    largest = {tuple(face.items()) for face in found if not any(other.items() < face.items() for other in found)}
    return [box.fixed(dict(face)) for face in sorted(largest)]


def moved(ranges: Ranges, box: Box, move: Move) -> list[Box]:
    """The parts that a move makes of a box, and then its faces that they miss. Only a `fix` covers less than all."""
    if move["move"] == "peel":
        return box.peeled(ranges.horizon)
    if move["move"] == "root":
        return [box.rooted(_ratio(box, move["radicand"]))]
    names = [move["variable"]] if move["move"] == "split" else list(move["values"])
    if not set(names) <= box.kinds.keys() - {TIME, HORIZON} or move["move"] not in ("split", "fix"):
        raise Unsupported("a move is not one on a parameter")
    if move["move"] == "split":
        at = _ratio(box, move["at"])
        if names[0] in at.variables or not box.sign(at.bottom):
            raise Unsupported("a range is split where its end is not finite")
        return [*box.halves(names[0], at), *_faces(box, [at.bottom])]
    values = {name: number(text) for name, text in move["values"].items()}
    inside = all(0 <= value and (value <= 1 or box.kinds[name] != SHARE) for name, value in values.items())
    if not inside or ranges.violated(box := box.fixed(values)):
        raise Unsupported("it fixes values outside the assumptions")
    return [box]


def admissible_faces(ranges: Ranges, box: Box) -> list[Box] | None:
    """If the assumptions exclude the inside of a box, the faces that they may still admit; and else None."""
    if ranges.violated(box):
        return []
    for _, value in ranges.known(box):
        if box.is_negative(value):
            return _faces(box, [value.top])
    if box.values.keys() != ranges.box.values.keys():
        raise Unsupported("the range of a parameter has an end that divides by 0; assume that away")
    return None


def traced(ranges: Ranges, box: Box, bound: Bound, shape: Shape) -> tuple[Model | None, list[Box]]:
    """The model of a box, and the faces on which it does not hold. There is none where the claim divides by 0."""
    if (key := (box.key, bound, shape)) not in ranges.memory:
        ranges.memory[key] = _traced(ranges, box, bound, shape)
    return ranges.memory[key]  # type: ignore[no-any-return]


def _traced(ranges: Ranges, box: Box, bound: Bound, shape: Shape) -> tuple[Model | None, list[Box]]:
    field, model = box.field, None
    field.guards, field.jumps, field.positive, field.refused = {}, set(), set(box.positive), ""
    try:
        with ranges.plan.watched(), refusing("it is no fixed-step method with a bound on values and inner products"):
            try:
                claim = Claim(ranges, box, bound)
            except Pole:
                pass
            else:
                model = Model(Obligations(claim, shape))
    except Pole:
        raise Unsupported("a sum or its potential divides by 0") from None
    except NoSquare as root:
        if TIME in root.radicand.variables:
            raise Unsupported("it takes a square root that changes with t") from None
        box.rooted(root.radicand)
        raise Cut({"move": "root", "radicand": _quotient(root.radicand)}) from None
    except Early:
        raise Cut(PEEL) from None
    if field.refused:
        raise Unsupported(field.refused)
    guards = [field.guards[key] for key in sorted(field.guards)]
    for guard in guards:
        if not box.sign(guard):
            raise Cut(cut_along(box, guard))
    return model, _faces(box, [guard for guard in guards if str(guard) in field.jumps])

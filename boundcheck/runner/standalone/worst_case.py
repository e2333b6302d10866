"""The function made from a class's worst case, as formulas: a maximum of affine pieces, or its Moreau envelope."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from boundcheck.errors import Unsupported
from boundcheck.problems.classes.composite import Interpolated
from boundcheck.problems.classes.convex import Pieces
from boundcheck.problems.classes.indicator import Corners
from boundcheck.results.result import Formula
from boundcheck.runner.standalone.equations import coordinates, shortened, written
from boundcheck.runner.standalone.iterates import number_text, point_text
from boundcheck.runner.standalone.terms import formula_of
from boundcheck.statements.quantities import Max

_exact = np.frompyfunc(formula_of, 1, 1)


class _LeastOverY(sympy.Function):
    def _latex(self, printer: Any) -> str:
        return rf"\min_{{y}} \left\{{{printer._print(self.args[0])}\right\}}"

    def _sympystr(self, printer: Any) -> str:
        return f"min over y of ({printer._print(self.args[0])})"


def _upper_envelope(lines: set[tuple[Any, Any]]) -> tuple[list[tuple[Any, Any]], list[Any]]:
    """Of lines slope·u − drop, those that are the largest somewhere, from the left, and the kinks between them."""

    def kink(left: tuple[Any, Any], right: tuple[Any, Any]) -> Any:
        return (right[1] - left[1]) / (right[0] - left[0])

    kept: list[tuple[Any, Any]] = []
    for line in sorted(lines):
        if not kept or kept[-1][0] != line[0]:
            while len(kept) > 1 and kink(kept[-1], line) <= kink(kept[-2], kept[-1]):
                kept.pop()
            kept.append(line)
    return kept, [kink(*pair) for pair in pairwise(kept)]


def intervals(part: Pieces, optimum: Any) -> Iterator[tuple[Any, Any, Any]]:
    """A function of one variable x, as the ends of each interval and the polynomial on it.

    With the softness s, the envelope lowers a piece of slope a by s·a²/2. It rounds a kink at k between the slopes a
    and b into the parabola (u − k)²/(2s), from k + s·a to k + s·b.
    """
    pieces, centre = part.pieces, formula_of(optimum)
    u = coordinates(1)[0] - centre
    softness = 0 if pieces.softness is None else formula_of(pieces.softness)
    rest = formula_of(part.strong) / 2 * u**2 + formula_of(part.tilt[0]) * u
    lines, kinks = _upper_envelope(set(zip(_exact(pieces.slopes[:, 0]), _exact(pieces.drops), strict=True)))
    low = -sympy.oo
    for index, (slope, drop) in enumerate(lines):
        high = centre + kinks[index] + softness * slope if index < len(kinks) else sympy.oo
        yield low, high, sympy.expand(slope * u - drop - softness * slope**2 / 2 + rest)
        low = high
        if softness and index < len(kinks):
            low, kink = centre + kinks[index] + softness * lines[index + 1][0], kinks[index]
            yield high, low, sympy.expand(slope * kink - drop + (u - kink) ** 2 / (2 * softness) + rest)


def _on_a_line(name: str, part: Pieces, optimum: Any) -> Iterator[Formula]:
    for low, high, value in intervals(part, optimum[0]):
        line = written(f"{name}(x)", f"{name}(x)", value)
        chain = [shortened(end) for end in (low, coordinates(1)[0], high) if not end.is_infinite]
        if len(chain) > 1:
            line.tex += r" \quad \text{for}\: " + r" \leq ".join(map(sympy.latex, chain))
            line.text += " for " + " <= ".join(map(str, chain))
        yield line


def _in_the_plane(name: str, part: Pieces, optimum: Any) -> Iterator[Formula]:
    x, y = (np.array(coordinates(len(optimum), letter)) for letter in "xy")
    u, pieces = x - _exact(optimum), part.pieces
    levels = list(dict.fromkeys(_exact(pieces.slopes) @ y - _exact(pieces.drops)))
    rest = formula_of(part.strong) / 2 * (u @ u) + _exact(part.tilt) @ u
    if len(levels) == 1:  # the piece 0 alone
        yield written(f"{name}(x)", f"{name}(x)", rest)
    elif pieces.softness is None:
        yield written(f"{name}(x)", f"{name}(x)", Max(*levels).xreplace(dict(zip(y, u, strict=True))) + rest)
    else:
        envelope = Max(*levels) + (u - y) @ (u - y) / (2 * formula_of(pieces.softness))
        yield written(f"{name}(x)", f"{name}(x)", _LeastOverY(envelope) + rest)


def _in_vectors(name: str, part: Pieces) -> Iterator[Formula]:
    """The same function, by the names of the case's values."""
    y = "u" if part.pieces.softness is None else "y"
    tex = rf"\max\left\{{0,\; \max_{{i}} \langle s_i, {y} \rangle - d_i\right\}}"
    text = f"max(0, max_i ⟨s_i, {y}⟩ - d_i)"
    if part.pieces.softness is not None:
        half = 1 / (2 * formula_of(part.pieces.softness))
        tex = rf"\min_{{y}} \left({tex} + {sympy.latex(half)} \|u - y\|^2\right)"
        text = f"min over y of ({text} + {half}*‖u - y‖²)"
    if strong := formula_of(part.strong) / 2:
        tex, text = rf"{tex} + {sympy.latex(strong)} \|u\|^2", f"{text} + {strong}*‖u‖²"
    if any(map(formula_of, part.tilt)):
        tex, text = rf"{tex} + \langle c, u \rangle", f"{text} + ⟨c, u⟩"
        text_of_tilt = f", and c = ({', '.join(map(number_text, part.tilt))})"
    else:
        text_of_tilt = ""
    yield Formula(name, f"{name}(x) = {tex}", f"{name}(x) = {text}")
    yield Formula("", "", f"where u = x - optimum, s_i and d_i are its slopes and drops{text_of_tilt}")


def _function(name: str, part: Pieces, optimum: Any) -> list[Formula]:
    if len(optimum) <= 2:
        with suppress(Unsupported):
            return list((_on_a_line if len(optimum) == 1 else _in_the_plane)(name, part, optimum))
    return list(_in_vectors(name, part))


def is_made_of_pieces(problem: Any) -> bool:
    """A class that puts its parts together in its own way has other formulas than these."""
    if not isinstance(problem, Interpolated) or type(problem).value is not Interpolated.value:
        return False
    parts = [*problem.summands, *filter(None, [problem.regularizer])]
    return all(type(part) in (Pieces, Corners) for part in parts)


def formulas(problem: Interpolated) -> list[Formula]:
    """The objective is the mean of the f's, plus g."""
    parts = {"f" if len(problem.summands) == 1 else f"f_{n}": part for n, part in enumerate(problem.summands, 1)}
    if isinstance(problem.regularizer, Pieces):
        parts["g"] = problem.regularizer
    found = [formula for name, part in parts.items() for formula in _function(name, part, problem.optimum)]
    if isinstance(problem.regularizer, Corners):
        corners = dict.fromkeys(point_text(problem.optimum + corner) for corner in problem.regularizer.hull.corners)
        found.append(Formula("g", "", f"g confines x to the convex hull of {', '.join(corners)}"))
    if len(problem.summands) > 1:
        found.append(Formula("f", "", "f is their mean, and each step draws one of them"))
    return found

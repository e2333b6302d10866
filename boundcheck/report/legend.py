"""The colours of a figure and what they mean. Pages set legends as text, which wraps on a narrow screen."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass

from boundcheck.figures import Figure, Map, Plot

_LINES = ["#1f63b5", "#d4541c", "#1b8a62", "#8a4fb8", "#b88a00", "#2aa4c9", "#cf4d8f", "#39424e", "#7f9a26", "#8a5a3c"]
_LINES += ["#97a0ad", "#12306b"]
_AREAS = ("#6ea4d8", "#ee9a5d", "#74bf9f", "#b595d3", "#e3c75f", "#35618f", "#d985ac", "#77808c")
_EDGES = (0.01, 0.1, 0.5, 1 + 1e-12, 2, 10)  # a ratio of 1 but for rounding holds
_RATIOS = {
    "holds: ratio ≤ 0.01": "#cfe2f5",
    "≤ 0.1": "#9cc3e8",
    "≤ 0.5": "#5f9bd3",
    "≤ 1": "#2668ac",
    "fails: ≤ 2": "#f7b267",
    "≤ 10": "#e4692e",
    "> 10": "#a32316",
}
_BLANK = "#f1f1ee"


@dataclass(frozen=True)
class Key:
    """One entry of a figure's legend."""

    label: str
    colour: str
    style: str  # a line's style, or "area"


def colour(index: int) -> str:
    return _LINES[index % len(_LINES)]


def area(figure: Map, value: float | None) -> int:
    """The index of a cell's key; the last key is for cells with no value."""
    if value is None or math.isnan(value):
        return -1
    if figure.scale == "ratio":
        return bisect_left(_EDGES, value)
    return int(value) if 0 <= value < len(figure.legend) else -1


def areas(figure: Map) -> list[Key]:
    if figure.scale == "ratio":
        return [Key(label, shade, "area") for label, shade in (*_RATIOS.items(), ("inadmissible", _BLANK))]
    named = [Key(label, _AREAS[index % len(_AREAS)], "area") for index, label in enumerate(figure.legend)]
    return [*named, Key("no value", _BLANK, "area")]


def keys(figure: Figure) -> list[Key]:
    if isinstance(figure, Plot):
        return [Key(line.label, colour(n), line.style) for n, line in enumerate(figure.lines) if line.label]
    if isinstance(figure, Map):
        blank = any(area(figure, value) < 0 for row in figure.values for value in row)
        return areas(figure)[: None if blank else -1]
    return []


def omissions(figure: Figure) -> str:
    """A note on the points that a logarithmic axis cannot show."""
    if not isinstance(figure, Plot) or not figure.ylog:
        return ""
    signs = {value > 0 for line in figure.lines for value in line.y if value is not None and math.isfinite(value)}
    return "Values of 0 or less are left out." if len(signs) == 2 else ""

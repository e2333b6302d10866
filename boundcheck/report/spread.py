"""The spread of error/bound by kind of case, as positions along one axis that the page draws in CSS."""

from __future__ import annotations

import math
from dataclasses import dataclass

from boundcheck.report.wording import power_of_ten
from boundcheck.results.result import Result

_DECADES = 6  # shown on each side of 1; a ratio beyond them sits at the edge


@dataclass
class Strip:
    """The box plot of the ratios of one kind of case."""

    kind: str
    count: int | None
    values: list[float]  # the least, the quartiles and the greatest; empty if the cases have no ratios
    positions: list[float]  # of those, in percent


@dataclass
class Spread:
    """The box plots of a result's ratios, on one axis."""

    strips: list[Strip]
    ticks: list[tuple[float, str]]
    one: float  # the position of the bound
    clipped: bool


def _five(quantiles: list[float]) -> list[float]:
    known = sorted(value for value in quantiles if value is not None and not math.isnan(value))
    five = []
    for quarter in range(5 if known else 0):
        index, rest = divmod(quarter * (len(known) - 1), 4)
        five.append(known[index] * (1 - rest / 4) + known[index + 1] * (rest / 4) if rest else known[index])
    return five


def spread(result: Result) -> Spread:
    summaries = {kind: _five(result.ratios.get(kind, [])) for kind in {**result.ratios, **result.counts}}
    values = [value for five in summaries.values() for value in five]
    logs = [min(max(math.log10(value), -_DECADES), _DECADES) if value > 0 else -_DECADES for value in values]
    low, high = min(-1, math.floor(min(logs, default=0))), max(0, math.ceil(max(logs, default=0) - 1e-9))

    def position(value: float) -> float:
        decade = min(max(math.log10(value), low), high) if value > 0 else low
        return round(2 + 92 * (decade - low) / (high - low), 2)

    step = math.ceil((high - low) / 4)
    return Spread(
        [Strip(kind, result.counts.get(kind), five, list(map(position, five))) for kind, five in summaries.items()],
        [(position(10.0**decade), power_of_ten(decade)) for decade in range(low, high + 1) if decade % step == 0],
        position(1),
        any(not 10.0**-_DECADES <= value <= 10.0**_DECADES for value in values),
    )

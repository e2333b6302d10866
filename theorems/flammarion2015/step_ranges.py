"""The counterexamples to the step ranges that this project proposed for Theorem 4 with least-squares gradients."""

from __future__ import annotations

from typing import Any

import numpy as np

from boundcheck import Experiment, curve
from boundcheck.figures import Finding, Line, Plot, Section
from theorems.flammarion2015.conjectures import PAST_ONE_HALF, PAST_THREE_EIGHTHS, sgd
from theorems.flammarion2015.notation import paper
from theorems.flammarion2015.sgd_study import damped

_POINTS = 100  # on each curve

# H = I with d = 7 has R² = κ = 9. The run starts at the optimum, so the variance alone passes the bound.
PAST_THREE_HALVES = {"h": [1] * 7, "theta0": 0, "sigma": 1, "alpha": "1/864", "beta": "1/6", "N": 10_000}


def on_a_case(top: str, share: str, design: str, case: dict[str, Any]) -> Section:
    """Error and bound along a case, for the range β ≤ top/R² and α ≤ share·β/κ. A case outside it gives no ratio."""
    horizons = np.unique(np.rint(np.linspace(1, case["N"], _POINTS))).astype(int).tolist()
    errors, bounds = curve(sgd.but(assumptions=damped(top, share)), case, horizons)
    ratio = errors[-1] / bounds[-1]
    measured = f"the expected gap is {errors[-1]:.6g}, which is {ratio:.4f} times the bound {bounds[-1]:.6g}"
    finding = Finding(f"The project's range: the bound holds at N = {case['N']:,}", measured, bool(ratio <= 1))
    if np.isnan(ratio):
        finding = Finding(finding.claimed, "the case lies outside the range", None)
    text = (
        f"{design} The steps are α = {case['alpha']} and β = {case['beta']}. The expectations come from second "
        "moments, in floats and with no sampling. The range is the project's, so this is no finding against the paper."
    )
    lines = [Line("error/bound", horizons, (errors / bounds).tolist()), Line("1", [1, case["N"]], [1, 1], "dashed")]
    plot = Plot("The expected gap over the bound", "N", "error/bound", lines, xlog=False, ylog=False)
    return Section(f"βR² ≤ {top} and ακ/β ≤ {share}", [text], [plot], [finding])


def _run(seed: int, full: bool) -> list[Section]:
    rare_rows = (
        "The design has d = {}. With the chance {} the row is ({}, ±e_j) for a random j, and has the residual 1. "
        "Otherwise it is ({}, 0), and has the residual −1. The start is ({}, 0), and the optimum is 0."
    )
    return [
        on_a_case("1", "3/8", rare_rows.format(11, "1/10", "1/125", "1/1125", "−145"), PAST_THREE_EIGHTHS),
        on_a_case("1", "1/2", rare_rows.format(5, "1/5", "1/100", "1/400", "−121"), PAST_ONE_HALF),
        on_a_case("3/2", "1/16", "The inputs are standard Gaussian with d = 7, and σ = 1.", PAST_THREE_HALVES),
    ]


step_ranges = Experiment(
    "step_ranges",
    "This project's step ranges for least-squares gradients, and where they fail",
    paper.at("The project's question, after Section 4.3", 11.23),
    _run,
)

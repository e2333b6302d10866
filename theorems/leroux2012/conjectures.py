"""Section 4's large steps: does Proposition 1's bound still hold with them?"""

from __future__ import annotations

from typing import Any

import numpy as np

from boundcheck import Statement, curve, second_moment_radius
from boundcheck.figures import Line, Plot, Section, Table
from boundcheck.methods.sag import SAG
from boundcheck.problems.variables import Integer
from boundcheck.symbols import alpha
from theorems.leroux2012 import sums
from theorems.leroux2012.notation import L, distance2, k, mu, n, printed, r, sigma, standing

_two_kinds = sums.many_terms.but(name="two_kinds", variables={"n": Integer(2, 8)}, sizes={"d": (2, 2)}, share=2)
_RATE = (1 - mu / (8 * L * n)) ** k


def _flat(terms: int) -> dict[str, Any]:
    """Equal Hessians diag(1, 1/10000), a start at the optimum, and slopes that differ along the flat axis."""
    return {"family": "two_kinds", "n": terms, "first": 1, "h": "1,1/10000", "ratio": 1, "b": "0,1", "x0": 0}


def _study(statement: Statement, effort: str, seed: int) -> list[Section]:
    lines, rows = [], []
    for terms in {"quick": (2, 4), "standard": (2, 4, 8), "deep": (2, 4, 8, 16, 32)}[effort]:
        horizons = np.unique(np.geomspace(1, 6 * terms, 24).astype(int))
        errors, bounds = curve(statement, _flat(terms), horizons.tolist())
        lines.append(Line(f"n = {terms}", horizons.tolist(), (errors / bounds).tolist()))
    for terms, ratio in [(2, "1"), (2, "0,1"), (3, "0,1")]:
        case = _flat(terms) | {"h": "1,1/100", "ratio": ratio}
        radius = second_moment_radius(statement, case, decide=False).radius
        kind = "equal" if ratio == "1" else "one term is stiff"
        rows.append([str(terms), kind, f"{radius:.6f}", f"{1 - 1 / (800 * terms):.6f}"])
    text = (
        "Until a term is first drawn its stored gradient is 0, so the others push x along a flat direction by about "
        "α·σ·√n. Proposition 1 allows for 3σ/(2L), whatever n is. All values here are exact expectations."
    )
    columns = ["n", "Hessians", "radius of the second-moment map", "1 − μ/(8Ln)"]
    plot = Plot("From the optimum, with one flat direction", "k", "error / bound", lines)
    return [Section("The constant and the rate", [text], [plot, Table("The late rate, at L/μ = 100", columns, rows)])]


def _conjecture(name: str, text: str, step: Any, counterexample: dict[str, Any]) -> list[Statement]:
    conjecture = printed(
        f"section4.{name}",
        "Section 4, Large step sizes",
        f"Proposition 1's bound with the step {text}",
        role="conjecture",
        method=SAG(alpha),
        problems=[*sums.few, _two_kinds, sums.many_terms],
        where={alpha: step},
        assumptions={**standing, "horizon": k >= 1},
        claim=distance2(k) <= _RATE * (3 * r**2 + 9 * sigma**2 / (4 * L**2)),
        readings="The paper conjectures a faster rate and names no constant. It is read as: Proposition 1's whole "
        "bound still holds. A counterexample to this constant leaves the conjectured rate open.",
        expected="refuted",
        counterexamples=[counterexample],
        study=_study,
    )
    corrected = conjecture.variant(
        "corrected",
        title=f"Proposition 1's rate with the step {text}, and a constant that grows with n",
        claim=distance2(k) <= _RATE * (3 * r**2 + 9 * n * alpha**2 * sigma**2 / 4),
        repair="σ²/L² becomes nα²σ²: that is how far x drifts while some stored gradients are still 0.",
    )
    return [conjecture, corrected]


step_1_over_L = _conjecture("step_1_over_L", "1/L", 1 / L, _flat(4) | {"k": 8})
step_2_over_L_plus_n_mu = _conjecture("step_2_over_L_plus_n_mu", "2/(L + nμ)", 2 / (L + n * mu), _flat(2) | {"k": 2})

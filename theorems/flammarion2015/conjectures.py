"""The conjectures of Sections 4.2, 4.3 and 5."""

from __future__ import annotations

from typing import Any

from boundcheck import Scenario, StaysPositive, Trend
from boundcheck.methods.two_step import TwoStep
from boundcheck.problems.quadratic import gaussian_least_squares, noisy_quadratics
from boundcheck.symbols import L, Min, N, r, sqrt, symbol, t
from theorems.flammarion2015.bounds import corollary3, theorem3, theorem4, theorem4_corrected
from theorems.flammarion2015.designs import designs_from_data, finite_designs
from theorems.flammarion2015.notation import gap, paper, trCHinv
from theorems.flammarion2015.sgd_study import MISSPECIFIED, R2, damped, study

_SGD: dict[str, Any] = {
    "role": "conjecture",
    "source": paper.at("Sections 4.3 and 5"),
    "claim": theorem4_corrected.claim,
    "problems": [gaussian_least_squares, finite_designs, designs_from_data],
    "readings": "The corrected bound of Theorem 4, for the gradients (⟨θ, x⟩ − y)x and with tr(CH⁻¹) = σ²d.",
}

sgd = theorem4.variant(
    "sgd",
    title="Theorem 4 for real least-squares gradients",
    expected="refuted",
    counterexamples=[{"h": 1, "theta0": 1, "sigma": 0, "alpha": 0, "beta": 1, "N": 6}],
    study=study,
    **_SGD,
)

sgd_radius = theorem4.variant(
    "sgd_radius",
    title="The same, with R² in place of L",
    assumptions={name: condition.subs(L, R2) for name, condition in theorem4.assumptions.items()},
    expected="refuted",
    counterexamples=[{"rows": "0;1", "theta0": 1, "alpha": 1, "beta": 1, "N": 6}],
    **_SGD,
)

sgd_damped = theorem4.variant(
    "sgd_damped",
    title="The same, with α damped by the kurtosis",
    assumptions=damped(1, "1/2"),
    expected="refuted",
    needs="standard",
    counterexamples=[{**MISSPECIFIED, "alpha": "0.0208", "beta": "0.9999", "N": 2200}],
    caveats="It fails narrowly, on a finite design whose residuals depend on the input, and the search alone does not "
    "find that case. The variance alone comes near the bound, and its cross term with the bias passes it.",
    **_SGD,
)

sgd_damped_gaussian = sgd_damped.variant(
    "gaussian", title="Damped steps, on Gaussian designs alone", problems=gaussian_least_squares
)

sgd_damped_corrected = sgd_damped.variant(
    "corrected",
    assumptions=damped(1, "1/4"),
    constructions=[{**MISSPECIFIED, "alpha": "0.0104", "beta": "0.9999", "N": 3100}],
    repair="α is at most β/(4κ), in place of β/(2κ).",
)

alpha_t = symbol("alpha_t", "the step α of Corollary 3, with the present step in place of the horizon")
anytime = corollary3.variant(
    "anytime",
    role="conjecture",
    source=paper.at("Section 5"),
    title="Corollary 3 with steps that do not know the horizon",
    method=TwoStep(alpha_t, Min(t * alpha_t, 1 / L)),
    where={alpha_t: Min(r / (sqrt(L * trCHinv) * t), 1 / L)},
)


def _attained(label: str, first: Any, second: Any, curvature: Any, noisy: bool) -> Scenario:
    """One eigenvalue moves with the horizon, and another fixes L = 1."""
    values = {"h": [curvature, 1], "theta0": [int(not noisy), 0], "noise": [int(noisy), 0]}
    term = "variance" if noisy else "bias"
    return Scenario(f"{label}, {term}", {**values, "alpha": first, "beta": second}, StaysPositive())


tight = theorem3.variant(
    "tight",
    role="conjecture",
    source=paper.at("Section 4.2"),
    title="The scaling in N of Theorem 3 is attained",
    problems=noisy_quadratics,
    claim=Trend(
        gap(N) / theorem3.claim.rhs,
        N,
        [
            _attained(*steps, noisy)
            for steps in [
                ("averaging", 0, 1, 1 / N),
                ("averaging with β = 1/√N", 0, 1 / sqrt(N), 1 / sqrt(N)),
                ("acceleration", 1, 1, 2 / N**2),
                ("α = N^(−3/2), β = Nα", 1 / (N * sqrt(N)), 1 / sqrt(N), 1 / sqrt(N)),
            ]
            for noisy in (False, True)
        ],
        [2**power for power in range(6, 13)],
        "For each choice of steps, some sequence of quadratics keeps error/bound away from 0.",
    ),
    caveats="The steps are those that Section 4.2 discusses. For steps as slow as those that refute Proposition 1, "
    "such as α = 0 and β = 1/(LN²), the bound grows with N and is not attained.",
)

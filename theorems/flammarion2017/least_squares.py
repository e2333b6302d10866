"""Section 3.2 and Appendix D: least-squares regression."""

from boundcheck.problems.least_squares import finite_designs, gaussian_designs, lasso_from_data
from boundcheck.problems.planted import BOUNDED
from boundcheck.symbols import Min, Sum, d, measure, n, symbol
from theorems.flammarion2017.notation import (
    DOMAIN,
    PAIR,
    D,
    L,
    Pair,
    averages_apart,
    duals_apart,
    error,
    gamma,
    gap,
    iterates_apart,
    k,
    paired,
    printed,
    relative_step,
    s,
    stepped,
    trSinvC,
)

kappa = symbol("kappa", "the kurtosis of the design, in (A11)")
kappa_b = symbol("kappa_b", "the least κ with T_b ≼ κ·tr(Σ^(1−b))·Σ", tex=r"\kappa")
kappa_d = symbol("kappa_d", "the least κd with T ≼ κdΣ", tex=r"\kappa d")
L_T = symbol("L_T", "a constant that makes L_T·h − ½‖·‖²_T convex")
sigma = symbol("sigma", "the size of the residuals, in (A10)")
offset2 = symbol("offset2", "how far g moves the optimum", tex=r"\| \theta_{*} - \theta_\Sigma \|_\Sigma^2")
g0 = symbol("g0", "the regularizer at the start", tex=r"g(\theta_0)")
f_star = symbol("f_star", "the expected loss at the optimum", tex=r"f(\theta_{*})")
mu_b = symbol("mu_b", "the strong convexity of h in the metric Σ^b, in (A14)")
mu_h = symbol("mu_h", "the strong convexity of h in the Euclidean norm, in (A12′)")
R2 = symbol("R2", "the least R² with E[‖x‖² xxᵀ] ≼ R²Σ", tex="R^2")
r = symbol("r", "the largest distance from θ_Σ to a feasible point")
trS = symbol("trS", "the mean of ‖x‖²", tex=r"\operatorname{tr}(\Sigma)")
trS1b = symbol("trS1b", "the trace of Σ^(1−b)", tex=r"\operatorname{tr}(\Sigma^{1-b})")
trSbC = symbol("trSbC", "the noise, measured by Σ^(−b)", tex=r"\operatorname{tr}(\Sigma^{-b} C)")

_READINGS = [
    "(A11) is read with ⟨z, Σz⟩² on the right, and (A10) with the residual at θ_Σ, where its mean is 0.",
    "κ always satisfies (A11). On data, and on finite designs with more outcomes than dimensions, it is not always the "
    "least κ that does, so the bound can be larger there, and the range of steps shorter, than the statement allows.",
    DOMAIN,
]
_SAMPLED = ["euclidean_none", "euclidean_l1", "entropy_simplex"]
_finite = finite_designs()
_designs = [*_finite, *gaussian_designs(_SAMPLED, share=0.15), lasso_from_data]
_finite_b = finite_designs(vary_b=True)

_leading = 2 * D / (gamma * n) + 32 * d * (sigma**2 + kappa * offset2) / n
_residual = 16 * kappa * d * (5 * D / gamma + g0) / n**2

proposition3 = printed(
    "proposition3",
    "Proposition 3",
    "The averaged iterate converges at the rate 1/n for least squares",
    problems=_designs,
    assumptions={**stepped, "step_range": (0 < gamma) & (gamma <= 1 / (4 * kappa * L * d))},
    claim=error(n) <= _leading + _residual,
    readings=_READINGS,
)

proposition3_no_residual = proposition3.variant(
    "no_residual",
    role="conjecture",
    title="Proposition 3 without its terms in 1/n²",
    claim=error(n) <= _leading,
)

_EUCLIDEAN = ["euclidean_none", "euclidean_l1", "euclidean_quadratic", "euclidean_simplex"]
proposition3_large_step = proposition3.variant(
    "large_step",
    role="conjecture",
    title="Proposition 3 with steps up to 1/(2E‖x‖²)",
    problems=[*finite_designs(_EUCLIDEAN[:1], share=4), *finite_designs(_EUCLIDEAN[1:])],
    assumptions={**stepped, "step_range": (0 < gamma) & (gamma <= mu_h / (2 * trS))},
    readings=[*_READINGS, "The remark is about h = ½‖·‖², where μ_h = 1; the factor μ_h follows a rescaled h."],
    expected="refuted",
    caveats="The authors report this range from runs on Gaussian inputs. It fails for inputs of large kurtosis.",
    counterexamples=[{"family": "euclidean_none", "theta0": 1, "rows": "0;1", "weights": "9,1", "gamma": 5, "n": 24}],
)

proposition3_large_step_gaussian = proposition3_large_step.variant(
    "gaussian",
    title="Proposition 3 with steps up to 1/(2E‖x‖²), for Gaussian inputs",
    problems=gaussian_designs(_EUCLIDEAN),
)

appendixD1 = printed(
    "appendixD1",
    "Appendix D.1",
    "On a bounded set, least squares allows steps up to 1/L",
    problems=[*finite_designs(BOUNDED), *gaussian_designs(["euclidean_ball", "entropy_simplex"], share=0.1)],
    assumptions=relative_step,
    claim=error(n) <= 2 * D / (gamma * n) + 8 * d * (sigma**2 + kappa * r**2 * trS) / n,
    readings=_READINGS,
)

proposition9 = printed(
    "proposition9",
    "Proposition 9",
    "Least squares with a mirror map that is strongly convex in the metric Σ^b",
    problems=[*_finite_b, *gaussian_designs(_SAMPLED, vary_b=True, share=0.15), lasso_from_data],
    assumptions={
        **stepped,
        "step_range": (0 < gamma) & (gamma <= Min(mu_b / (4 * kappa * trS1b), 1 / (kappa * L * d))),
    },
    claim=error(n)
    <= 2 * D / (gamma * n)
    + 24 * trSinvC / n
    + 16 * kappa * d * gamma * trSbC / (n * mu_b)
    + 8 * kappa * d * (4 * kappa * gamma * trS1b / mu_b + 3) * offset2 / n
    + 80 * kappa * d * D / (gamma * n**2)
    + 16 * kappa * d * g0 / n**2,
    readings=_READINGS,
)

corollary13 = printed(
    "corollary13",
    "Corollary 13",
    "Least squares with a mirror map that is strongly convex in the Euclidean norm",
    problems=_designs,
    assumptions={**stepped, "step_range": (0 < gamma) & (gamma <= Min(mu_h / (4 * kappa * R2), R2 / (4 * kappa * d)))},
    claim=error(n)
    <= 2 * D / (gamma * n)
    + 8 * (3 + 4 * gamma * kappa * R2 / mu_h) * (sigma**2 * d + kappa * d * offset2) / n
    + _residual,
    readings=[*_READINGS, "The lost list of assumptions is that of Proposition 9, with (A12) kept."],
    caveats="The second limit on the step, R²/(4κd), grows with the inputs where Proposition 9's 1/(κLd) shrinks, so "
    "the corollary does not follow from that proposition as printed. Up to d = 4 the first limit implies 1/(κLd).",
)

_distance = measure(
    "distance",
    lambda problem, state: problem.bregman(state["x"]),
    "half the squared Mahalanobis distance to the optimum",
    tex=r"\frac{1}{2} \mathbb{E} \| \theta_{#} - \theta_{*} \|_\Sigma^2",
)
_divergence = measure(
    "divergence",
    lambda problem, state: problem.mirror.divergence(problem.optimum, state["x"]),
    "the divergence from the iterate to the optimum",
    tex=r"\mathbb{E} D_h(\theta_{*}, \theta_{#})",
)
_load = 4 * kappa_b * trS1b / mu_b
_sums = Sum(gap(k), (k, 0, n)) + (1 - gamma * _load) * Sum(_distance(k), (k, 0, n)) + _divergence(n + 1) / gamma
_allowed = D / gamma + (n + 1) * gamma * trSbC / mu_b + g0

lemma10 = printed(
    "lemma10",
    "Lemma 10",
    "The sum of the errors along the iterates stays bounded",
    problems=_finite_b,
    assumptions={"step_range": (0 < gamma) & (gamma <= 1 / _load)},
    claim=_sums <= _allowed + (n + 1) * _load * f_star,
    readings=[
        _READINGS[0],
        "The recursion is read with θ_Σ in place of θ*, as in the proof, which makes it Eq. (8).",
        "The lemma is checked at θ = θ*, with E D_h(θ*, θ_(n+1))/γ moved to the left. f is the whole loss of (A8).",
        DOMAIN,
    ],
    expected="refuted",
    caveats="The kept counterexample rests on the reading of (A10). With the residual at θ*, as printed, the lemma "
    "still fails once θ is free: g = 0, x = 1/10, y = 0, θ = θ0 = 1, γ = 25 and n = 0 give 0 on its left and "
    "−21/20000 on its right.",
    counterexamples=[
        {"family": "euclidean_l1", "theta0": 0, "strength": 1, "tilt": 1, "rows": "0;1/10", "gamma": 25, "n": 0}
    ],
)

lemma10_corrected = lemma10.variant(
    "corrected",
    claim=_sums <= _allowed + (n + 1) * gamma * _load * f_star,
    repair="The term in f(θ) gets the factor γ that it has in the proof, and where Appendix D.5 uses the lemma.",
)

_pair = {
    "method": Pair(gamma, s),
    "problems": _finite,
    "assumptions": {**paired, "step_range": (0 < gamma) & (gamma * L_T <= 1)},
}
_PAIR_READINGS = [PAIR, "C is E[ξξᵀ], and h − γT is h − γ/2·‖·‖²_T, as in the proof.", DOMAIN]

lemma11 = printed(
    "lemma11",
    "Lemma 11",
    "Two dual sequences of least squares drift apart no faster than a random walk",
    claim=duals_apart(n) <= duals_apart(0) + 2 * gamma**2 * n * trSinvC,
    readings=_PAIR_READINGS,
    **_pair,
)

lemma12 = printed(
    "lemma12",
    "Lemma 12",
    "The averages of two primal sequences of least squares meet",
    claim=averages_apart(n)
    <= 4 * (kappa_d - 1) * Sum(iterates_apart(k), (k, 0, n - 1)) / n**2
    + 4 * duals_apart(0) / (gamma * n) ** 2
    + 8 * trSinvC / n,
    readings=[*_PAIR_READINGS, "η0 − μ0 is read as μ0 − ν0."],
    **_pair,
)

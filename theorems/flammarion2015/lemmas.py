"""Appendices D and F: the bounds on one eigenvector that the theorems are built from."""

from __future__ import annotations

import sympy

from boundcheck import Symbolic
from boundcheck.methods.two_step import TwoStep
from boundcheck.symbols import Eq, Min, N, Sum, alpha, beta, sqrt, symbol
from theorems.flammarion2015 import recursions, stability
from theorems.flammarion2015.notation import c, eigenspaces, eta1, h, noisy_eigenspaces, phi2, printed, step_range

k = symbol("k", "an earlier step", integer=True)
_ALPHA = {"alpha_range": step_range(h)["alpha_range"]}

lemma3 = printed(
    "lemma3",
    "Lemma 3",
    "A bound on η from the first Lyapunov function",
    problems=eigenspaces,
    assumptions={**_ALPHA, "beta_range": (1 - sqrt(1 - alpha * h) < beta * h) & (beta * h < 1 + sqrt(1 - alpha * h))},
    claim=N**2 * phi2(N) <= eta1**2 / (alpha * h),
)

_signed = stability.beta
lemma4 = printed(
    "lemma4",
    "Lemma 4",
    "A bound on η from the second Lyapunov function",
    method=TwoStep(alpha, _signed),
    problems=eigenspaces,
    assumptions={**_ALPHA, "beta_range": _signed <= alpha},
    claim=N**2 * phi2(N) <= 2 * eta1**2 / (alpha * h),
    expected="refuted",
    counterexamples=[{"h": 1, "theta0": 1, "alpha": 1, "beta": "-1/2", "N": 2}],
    caveats="It fails only for β < 0. Theorem 2, which the lemma serves, has β ≥ 0.",
)
lemma4_corrected = lemma4.variant(
    "corrected",
    assumptions={**_ALPHA, "beta_range": (0 <= _signed) & (_signed <= alpha)},
    repair="β ≥ 0 is assumed, as in Lemma 5. The proof needs |1 − βh| ≤ 1.",
)

_absolute = Min(2 * sqrt(2 * N) / sqrt((alpha + beta) * h), 4 / ((alpha + beta) * h))
lemma5 = printed(
    "lemma5",
    "Lemma 5",
    "A bound on η in terms of α + β",
    problems=eigenspaces,
    assumptions={**step_range(h), "alpha_range": (0 <= alpha) & (alpha <= 2 / h)},
    claim=N * sqrt(phi2(N)) <= _absolute,
    expected="refuted",
    counterexamples=[{"h": 1, "theta0": 3, "alpha": 1, "beta": 1, "N": 1}],
)
lemma5_corrected = lemma5.variant(
    "corrected",
    claim=N * sqrt(phi2(N)) <= eta1 * _absolute,
    repair="The bound is multiplied by |η_1|. The proof takes η_1 = 1, and Theorem 2 has the factor.",
)

_low, _high, _low_power, _high_power = sympy.symbols("r_- r_+ r_-^{n-k} r_+^{n-k}")
_a, _b, _H = recursions.a, recursions.b, recursions.H
_contribution = _H * ((k - 1) * _a + _b) ** 2 * c * (_low_power - _high_power) ** 2 / (_low - _high) ** 2


def _lemma6() -> recursions.Pairs:
    basis = sympy.Matrix([[_low, _high], [1, 1]])
    by_roots = {_a: (1 - _low) * (1 - _high) / _H, _b: (1 - _low * _high) / _H}
    diagonalized = basis.inv() * recursions.transition().subs(by_roots) * basis
    weight = (recursions.n + 1) * sympy.diff(recursions.two_step(TwoStep(_a, _b), recursions.q), recursions.q)
    kick = basis.inv() * sympy.Matrix([weight.subs(recursions.n, k - 1), 0])
    image = sympy.sqrt(_H) * sympy.Matrix([[1, 1], [0, 0]]) * sympy.diag(_low_power, _high_power) * kick
    return {"Q⁻¹FQ": (diagonalized, sympy.diag(_low, _high)), "the term": (c * image.dot(image), _contribution)}


lemma6 = printed(
    "lemma6",
    "Lemma 6",
    "The part of the variance that one noise term makes",
    method=None,
    claim=Symbolic(
        _lemma6,
        "all step sizes with distinct roots, and all k ≤ n",
        Eq(sympy.Symbol(r"\mathbb{E}\|M D^{n-k} \tilde\xi_k\|^2"), _contribution),
    ),
    readings="The power of D on the left is n − k, as in the proof.",
    caveats="With the printed M, this is the noise's part of η_{n−1}, not of η_n. The later bounds hold for both.",
)

lemma7 = printed(
    "lemma7",
    "Lemma 7",
    "The sum of the squared impulse response",
    problems=eigenspaces,
    assumptions={**step_range(h), "moved": eta1 > 0},
    claim=Sum(k**2 * phi2(k), (k, 1, N)) / eta1**2
    <= (2 - beta * h) / (4 * alpha * beta * h**2 * (1 - (alpha / 4 + beta / 2) * h)),
    readings="(r₋ᵏ − r₊ᵏ)/(r₋ − r₊) is η_k/η_1, and is taken from the run.",
)

_VARIANCE = (
    "The sum of the noise terms is read as the variance of the run started at θ*, which is what the theorems use. "
    "It is at least the printed sum, whose weights are one step behind."
)
lemma8 = printed(
    "lemma8",
    "Lemma 8",
    "Three bounds on the variance of η",
    problems=noisy_eigenspaces,
    assumptions=step_range(h),
    claim=h * N**2 * phi2(N)
    <= c * N * ((N - 1) * alpha + beta) ** 2 * Min(2 / alpha, 8 * N / (alpha + beta), 16 / (h * (alpha + beta) ** 2)),
    readings=_VARIANCE,
)

_weight = (alpha * N + beta) ** 2
proposition2 = printed(
    "proposition2",
    "Proposition 2",
    "Four bounds on the variance term",
    problems=noisy_eigenspaces,
    assumptions=step_range(h),
    claim=h * phi2(N)
    <= Min(
        2 * _weight / (alpha * beta * (4 - (alpha + 2 * beta) * h) * N**2) * c / h,
        16 * _weight / (N * (alpha + beta) ** 2) * c / h,
        2 * _weight / (N * alpha) * c,
        8 * _weight / (alpha + beta) * c,
    ),
    readings=_VARIANCE,
)

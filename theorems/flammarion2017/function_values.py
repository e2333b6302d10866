"""Section 3.3 and Appendix E: what can and cannot be said of function values."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from boundcheck import Family, Rate, Scenario, Trend, constant, ops
from boundcheck.ops import Array, Scalar
from boundcheck.problems.composite_quadratic import AdditiveNoise, additive_noise
from boundcheck.problems.mirrors import Euclidean, MirrorMap
from boundcheck.problems.planted import Setting, planted_families
from boundcheck.problems.regularizers import Quadratic, Zero
from boundcheck.problems.variables import Between, Integer, NonNegative, Positive
from boundcheck.symbols import OBJECTIVE, VARIABLE, Eq, Min, measure, n, sqrt, symbol
from theorems.flammarion2017.notation import DOMAIN, average_gap, error, gamma, printed, relative_step


class _Values(AdditiveNoise):
    @constant
    def L_g(self) -> Scalar:
        """the least constant that makes L_g·f − g convex, for g = 0 or a quadratic g"""
        if isinstance(self.regularizer, Zero):
            return 0
        return ops.largest_eigenvalue(np.diag(self.regularizer.subgradient(1 + 0 * self.start)), self.hessian)

    @constant
    def stationarity(self) -> Scalar:
        """‖∇ψ(θ*)‖, for a smooth g"""
        return ops.norm(self.setting.slope + self.regularizer.subgradient(self.optimum))

    @constant
    def offset(self) -> Scalar:
        """‖θ* − θ_Σ‖₂"""
        return ops.norm(ops.matvec(self.inverse, self.setting.slope))

    @constant
    def offset_S(self) -> Scalar:
        """‖θ* − θ_Σ‖_Σ"""
        return ops.sqrt(self.dual_square(self.setting.slope))


def _values(setting: Setting, curvature: Array, coupling: Array, noise: Array, weights: Array) -> _Values:
    hessian = curvature * np.eye(len(curvature), dtype=int) + np.multiply.outer(coupling, coupling)
    return _Values(setting, hessian, noise, weights)


class _FermiDirac(MirrorMap):
    """h = Σ x log x + (1 − x) log(1 − x), a Legendre function on the unit cube. Only the run needs it."""

    def grad(self, x: Array) -> Array:
        return ops.log(x / (1 - x))

    def inverse(self, eta: Array) -> Array:
        return 1 / (1 + ops.exp(-eta))

    @property
    def strong_convexity(self) -> Scalar:
        return 4 * self.scale


def _in_the_cube(theta0: Array, pull: Array, curvature: Array) -> _Values:
    """g = 0, and the optimum is the corner 0 of the domain of h."""
    setting = Setting(_FermiDirac(), Zero(), theta0, 0 * theta0, pull)
    return _values(setting, curvature, 0 * theta0, 0 * theta0[None], ops.like(np.ones(1), theta0))


_noisy = additive_noise()[0].variables


def _families(*geometries: str) -> list[Family]:
    variables = {name: _noisy[name] for name in ("curvature", "coupling", "noise", "weights")}
    return planted_families(_values, variables, geometries, sizes={"k": (2, 3)})


_cube = Family(
    "unit_cube",
    _in_the_cube,
    {"theta0": Between("d", open="both"), "pull": NonNegative("d", decades=2), "curvature": Positive("d", decades=2)},
    sizes={"d": (1, 2)},
    violates=["interior_optimum"],
)
_L_g = symbol("L_g", "the least constant that makes L_g·f − g convex")
_stationarity = symbol("stationarity", "the size of the gradient at θ*", tex=r"\| \nabla \psi(\theta_{*}) \|")

smooth = printed(
    "section3_3.smooth",
    "Section 3.3, smooth regularization",
    "With a smooth regularizer, the Mahalanobis distance bounds the excess of ψ",
    problems=[*_families("euclidean_quadratic", "euclidean_none", "sparse_quadratic", "pnorm_none"), _cube],
    assumptions=relative_step,
    claim=average_gap(n) <= (_L_g + 1) * error(n),
    readings=["Both sides are taken in expectation. g is 0 or a quadratic, and never an indicator.", DOMAIN],
    expected="refuted",
    caveats="It fails only where θ* is on the boundary of X. Here the domain of h is the constraint, as Section 2.1 "
    "allows; an indicator g qualifies too. The paper's own application to g = 0 asks for θ* = θ_Σ, which rules "
    "that out.",
    counterexamples=[{"family": "unit_cube", "theta0": "1/2", "pull": 1, "curvature": 1, "gamma": 1, "n": 1}],
)

smooth_corrected = smooth.variant(
    "corrected",
    assumptions={**relative_step, "interior_optimum": Eq(_stationarity, 0)},
    repair="∇ψ(θ*) = 0 is assumed, as holds for θ* inside the domain. Proposition 5 bounds D_ψ(θ, θ*) alone.",
)

_distance = measure(
    "distance",
    lambda problem, state: ops.sqrt(2 * problem.bregman(state["average"])),
    "the Mahalanobis distance from the averaged iterate to the optimum",
    tex=r"\mathbb{E} \| \bar{\theta}_{#} - \theta_{*} \|_\Sigma",
)
_offset = symbol("offset", "how far the constraint moves the optimum", tex=r"\| \theta_{*} - \theta_\Sigma \|_2")
_offset_S = symbol("offset_S", "the same, in the metric Σ", tex=r"\| \theta_{*} - \theta_\Sigma \|_\Sigma")

constrained = printed(
    "section3_3.constrained",
    "Section 3.3, constrained problems",
    "Under a constraint, the excess of f is of the order of the Mahalanobis distance",
    problems=_families("euclidean_box", "euclidean_ball", "euclidean_simplex", "entropy_simplex"),
    assumptions=relative_step,
    claim=average_gap(n) <= _offset * _distance(n) + error(n),
    readings=["Both sides are taken in expectation.", DOMAIN],
    expected="refuted",
    counterexamples=[{"family": "euclidean_box", "theta0": 1, "pull": 4, "curvature": 4, "gamma": "1/4", "n": 1}],
)

constrained_corrected = constrained.variant(
    "corrected",
    claim=average_gap(n) <= _offset_S * _distance(n) + error(n),
    repair="θ* − θ_Σ is measured in the metric Σ, which is what Cauchy-Schwarz gives for ⟨Σ(θ* − θ_Σ), θ̄ − θ*⟩.",
)

_wall: dict[str, Any] = {"theta0": 1, "noise": [[1], [-1]], "gamma": 1}
lower = printed(
    "section3_3.lower",
    "Section 3.3, the conjecture on function values",
    "Under (A5), function values cannot beat 1/√n in the worst case",
    role="conjecture",
    problems=additive_noise(["euclidean_box"]),
    assumptions=relative_step,
    claim=Trend(
        average_gap(n),
        n,
        [
            Scenario(
                "θ ≥ 0 with Σ = ∇f(θ*) = 1/√n and unit noise",
                {**_wall, "curvature": 1 / sqrt(n), "pull": 1 / sqrt(n)},
                Rate(at_least=-0.5),
            ),
            Scenario("for contrast, a fixed problem", {**_wall, "curvature": 1, "pull": 1}, Rate(at_most=-1)),
        ],
        horizons=(32, 64, 128, 256, 512, 1024),
        shown="for each n, some problem has E ψ(θ̄_n) − ψ(θ*) ≥ c/√n",
    ),
    readings="As in Proposition 14, the problem may depend on the horizon, with bounded noise and smoothness.",
    caveats="The hard problems have tr(Σ⁻¹C) = √n, and their Mahalanobis error is of order 1/√n too. So the conjecture "
    "is untested for a bounded tr(Σ⁻¹C), where that error is O(1/n). The fixed problem converges like 1/n.",
)


class _PureNoise(AdditiveNoise):
    """f = 0 and g = ½⟨θ, Aθ⟩, from the optimum 0. The noise is ±σ√(dL) along one axis, so its covariance is σ²L·I."""

    bound: Scalar

    @cached_property
    def centred(self) -> Array:
        return self.noise

    @constant
    def L(self) -> Scalar:
        """the smoothness that g may have"""
        return self.bound


def _pure_noise(eigenvalues: list[Scalar], L: Scalar, sigma: Scalar) -> _PureNoise:
    d, ridge = len(eigenvalues), np.array(eigenvalues)
    axes = np.eye(d, dtype=int) * (sigma * ops.sqrt(d * L))
    setting = Setting(Euclidean(), Quadratic(ridge), 0 * ridge, 0 * ridge, 0 * ridge)
    return _PureNoise(setting, 0 * axes, np.concatenate([axes, -axes]), ops.like(np.ones(2 * d), L) / (2 * d), L)


def _hardest(d: int, N: int, L: Scalar, gamma: Scalar, sigma: Scalar) -> _PureNoise:
    return _pure_noise([ops.minimum(L, 1 / (gamma * max(N - 1, 1)))] * d, L, sigma)


def _witness(d: int, N: int, L: Scalar, gamma: Scalar, sigma: Scalar) -> _PureNoise:
    return _pure_noise([L] * (d - 1) + [L / N], L, sigma)


_HORIZON: dict[str, Any] = {
    "d": Integer(2, 3, default=2),
    "N": Integer(1, 64),
    "L": Positive(units=OBJECTIVE / VARIABLE**2, decades=3),
    "gamma": Positive(units=VARIABLE**2 / OBJECTIVE, decades=3),
    "sigma": Positive(units=OBJECTIVE**0.5, decades=1, default=1),
}
_N = symbol("N", "the horizon", integer=True)
_floor = symbol("sigma", "the size of the noise") ** 2 * Min((symbol("L", "the smoothness of g") * gamma) ** 2, 1)
_PURE = "As in the proof, h = ½‖·‖², a = 0 and θ0 = θ* = 0, and the gap is taken in expectation."

proposition14 = printed(
    "proposition14",
    "Proposition 14",
    "For each horizon, some quadratic regularizer keeps the function values from converging",
    problems=Family("hardest_regularizer", _hardest, _HORIZON),
    claim=average_gap(_N) >= _floor / 12,
    readings=[
        _PURE,
        "g is taken to be μ/2·‖θ‖² with μ = min{L, 1/(γ(N − 1))}. For N ≤ 2 no L-smooth quadratic gives the noise a "
        "larger effect, and g is chosen before σ, so a failure there is one of the proposition itself.",
    ],
    expected="refuted",
    counterexamples=[{"N": 1, "L": 1, "gamma": 1}, {"N": 2, "L": 1, "gamma": 1}],
)

proposition14_corrected = proposition14.variant(
    "corrected",
    assumptions={"horizon": _N >= 3},
    repair="N ≥ 3 is assumed. θ̄_N averages θ_0 to θ_(N−1), so it has seen no noise at N = 1, and too little at N = 2.",
)

proposition14_witness = proposition14.variant(
    "witness",
    title="The proof's regularizer, with the eigenvalues L and L/N, keeps the function values from converging",
    problems=Family("proof_regularizer", _witness, _HORIZON),
    readings=[_PURE, "The last eigenvalue in more than two dimensions, printed Lμ, is read as μ = L/N."],
    expected="refuted",
    counterexamples=[{"N": 1, "L": 1, "gamma": 1}, {"N": 64, "L": 1, "gamma": 1}],
)

proposition14_witness_corrected = proposition14_witness.variant(
    "corrected",
    assumptions={"horizon": _N >= 2},
    claim=average_gap(_N) >= _floor / 24,
    repair="N ≥ 2 is assumed, and 12 becomes 24: the proof bounds ⟨θ̄, Aθ̄⟩, which is twice the gap.",
)

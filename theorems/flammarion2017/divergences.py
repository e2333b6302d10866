"""Eq. (5) and Appendices A and B: inequalities between values and divergences, and when the iterates exist."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import sympy

from boundcheck import Family, Symbolic, constant, ops
from boundcheck.errors import Inadmissible
from boundcheck.ops import Array, Scalar
from boundcheck.problems.composite_quadratic import CompositeQuadratic, RelativelySmooth, composite_quadratics
from boundcheck.problems.mirrors import MirrorMap
from boundcheck.problems.planted import GEOMETRIES, Setting, planted_families
from boundcheck.problems.regularizers import Zero
from boundcheck.problems.variables import NonNegative, Positive, Signed
from boundcheck.symbols import MIRROR, OBJECTIVE, VARIABLE, measure, n, symbol
from theorems.flammarion2017.notation import DOMAIN, L, gamma, printed, relative_step, stepped


def _total(*terms: Scalar) -> Scalar:
    """A sum as it is printed. Floats refuse one that is lost in rounding, so that the search cannot follow noise."""
    total = sum(terms)
    if ops.is_float(total) and abs(total) < 1e-5 * sum(map(abs, terms)):
        raise Inadmissible("its terms cancel past the precision of floats")
    return total


class _TwoPoints(CompositeQuadratic):
    """The start and the optimum as any two points of the domain, and f = ½⟨θ, Σθ⟩ − ⟨q, θ⟩ as (A5) writes it."""

    def _psi(self, x: Array) -> list[Scalar]:
        q = ops.matvec(self.hessian, self.optimum) - self.setting.slope
        return [self.square(x) / 2, *(-q * x), self.regularizer.value(x)]

    @constant
    def excess(self) -> Scalar:
        """ψ(θ) − ψ(θ*)"""
        return _total(*self._psi(self.start), *(-term for term in self._psi(self.optimum)))

    @constant
    def D_f(self) -> Scalar:
        """the divergence of f between the two points"""
        return self.bregman(self.start)


def _two_points(setting: Setting, curvature: Array, coupling: Array) -> _TwoPoints:
    return _TwoPoints(setting, curvature * np.eye(len(curvature), dtype=int) + np.multiply.outer(coupling, coupling))


_quadratic = composite_quadratics()[0].variables
_pairs = planted_families(_two_points, {name: _quadratic[name] for name in ("curvature", "coupling")})
_excess = symbol("excess", "the excess of ψ at a feasible point", tex=r"\psi(\theta) - \psi(\theta_{*})")

equation5 = printed(
    "equation5",
    "Section 3, Eq. (5)",
    "The Mahalanobis distance is a lower bound on the excess of ψ",
    method=None,
    problems=_pairs,
    claim=symbol("D_f", "half the squared distance", tex=r"\frac{1}{2} \| \theta - \theta_{*} \|_\Sigma^2") <= _excess,
)

proposition5 = printed(
    "proposition5",
    "Proposition 5",
    "If Lh − f is convex, the divergence of f is at most L times that of h",
    method=None,
    problems=_pairs,
    claim=symbol("D_f", "the divergence of f", tex=r"D_f(\alpha, \beta)")
    <= L * symbol("D", "the divergence of h", tex=r"D_h(\alpha, \beta)"),
    readings=["L is computed from the third condition, ∇²f ≼ L∇²h. The converses are the part `converse`.", DOMAIN],
)


def _converses() -> dict[str, tuple[Any, Any]]:
    t, constant_ = sympy.symbols("t L", real=True)
    x, beta, v = (sympy.Matrix(sympy.symbols(f"{name}1:3", real=True)) for name in ("x", "beta", "v"))
    monomials = [x[0] ** i * x[1] ** j for i in range(4) for j in range(4 - i)]
    f, h = (sum(sympy.Symbol(f"{name}{i}", real=True) * m for i, m in enumerate(monomials)) for name in "fh")

    def at(expression: Any, point: Any) -> Any:
        return expression.xreplace(dict(zip(x, point, strict=True)))

    def divergence(function: Any) -> Any:
        slope = at(sympy.Matrix([function]).jacobian(x), beta)
        return at(function, beta + t * v) - at(function, beta) - t * (slope * v)[0]

    room = constant_ * divergence(h) - divergence(f)
    curvature = (v.T * at(constant_ * sympy.hessian(h, x) - sympy.hessian(f, x), beta) * v)[0]
    return {
        "L·D_h − D_f is the height of Lh − f above its tangent": (room, divergence(constant_ * h - f)),
        "its second derivative along v is ⟨v, (L∇²h − ∇²f)v⟩": (room.diff(t, 2).subs(t, 0), curvature),
    }


proposition5_converse = proposition5.variant(
    "converse",
    title="The three conditions describe one function, Lh − f",
    problems=(),
    claim=Symbolic(_converses, "all cubic polynomials f and h of two variables"),
    readings=(),
)


def _extended(problem: Any, alpha: Array, x: Array, eta: Array, weight: Scalar) -> list[Array]:
    """The terms of Eq. (12)."""
    h, g = problem.mirror.value, problem.regularizer.value
    return [h(alpha), weight * g(alpha), -h(x), -weight * g(x), -ops.dot(eta, alpha), ops.dot(eta, x)]


class _DualPoint(CompositeQuadratic):
    """α is the start, and θ = ∇h_n*(η) for any η and any weight nγ."""

    eta: Array
    weight: Scalar

    @cached_property
    def _theta(self) -> Array:
        return self.mirror_step(self.eta, self.weight)

    @constant
    def extended(self) -> Scalar:
        """the generalized divergence of Eq. (12)"""
        return _total(*_extended(self, self.start, self._theta, self.eta, self.weight))

    @constant
    def plain(self) -> Scalar:
        """D_h(α, θ)"""
        if ops.is_float(self.eta) and not (np.isfinite(self.mirror.grad(self._theta * 1e-10)).all()):
            raise Inadmissible("θ underflows in floats")
        return self.mirror.divergence(self.start, self._theta)


def _dual_point(setting: Setting, eta: Array, weight: Scalar) -> _DualPoint:
    return _DualPoint(setting, np.diag(0 * eta), eta, weight)


lemma6 = printed(
    "lemma6",
    "Lemma 6, Eq. (13)",
    "The generalized divergence is at least that of h",
    method=None,
    problems=planted_families(
        _dual_point,
        {"eta": Signed("d", units=MIRROR / VARIABLE, decades=2), "weight": NonNegative(units=MIRROR / OBJECTIVE)},
        [*GEOMETRIES, "entropy_l1", "sparse_l1", "sparse_quadratic", "sparse_simplex"],
    ),
    claim=symbol("plain", "the divergence of h", tex=r"D_h(\alpha, \theta)")
    <= symbol("extended", "the divergence of h + nγg, in Eq. (12)", tex=r"\tilde{D}_n(\alpha, \eta)"),
)


class _Hyperbola(MirrorMap):
    """h = Σ √(1 + x²): a Legendre function, bounded below, whose gradients fill (−1, 1) alone."""

    def value(self, x: Array) -> Array:
        return ops.total(ops.sqrt(1 + x * x))

    def grad(self, x: Array) -> Array:
        return x / ops.sqrt(1 + x * x)

    def inverse(self, eta: Array) -> Array:
        """Outside (−1, 1) there is no such point, and this gives eta itself."""
        return eta / ops.sqrt(ops.if_le(1, eta * eta, 1, 1 - eta * eta))


def _bounded_slopes(theta0: Array, optimum: Array, relative: Scalar) -> RelativelySmooth:
    """f = relative·D_h(θ, θ*) has the one minimizer θ*."""
    setting = Setting(_Hyperbola(), Zero(), theta0, optimum, 0 * optimum)
    return RelativelySmooth(setting, np.diag(0 * optimum), relative)


_reach = measure(
    "reach",
    lambda problem, state: ops.largest(ops.absolute(state["dual"])),
    "the size of the dual iterate; for h = Σ√(1 + θ²), θ_n exists just when it is below 1",
    tex=r"\| \eta_{#} \|_\infty",
)

lemma4 = printed(
    "lemma4",
    "Lemma 4, under (B2)",
    "The iterates exist if ψ has a compact set of minimizers and h is bounded below",
    problems=Family(
        "bounded_slopes",
        _bounded_slopes,
        {"theta0": Signed("d", decades=2), "optimum": Signed("d", decades=2, default=0), "relative": Positive()},
        sizes={"d": (1, 3)},
    ),
    assumptions={**stepped, "step_range": 0 < gamma},
    claim=_reach(n) < 1,
    readings="(B2) adds to (B1) only where h is not supercoercive, so it is checked on h = Σ√(1 + θ²) with g = 0.",
    expected="refuted",
    counterexamples=[{"theta0": "3/4", "relative": 1, "gamma": 3, "n": 1}],
)

lemma4_corrected = lemma4.variant(
    "corrected",
    assumptions=relative_step,
    repair="h − γf is assumed convex, as in Proposition 1. The proof bounds the linearizations of f from below by f, "
    "and convexity gives the other direction.",
)

_room = measure(
    "room",
    lambda problem, state: _settled(_extended(problem, problem.start, state["x"], state["dual"], state["weight"])),
    "how much worse than θ_n the start is, in the problem that defines θ_n",
    tex=r"\tilde{D}_{#}(\theta_0, \eta_{#})",
    nonnegative=False,
)


def _settled(terms: list[Array]) -> Array:
    total = sum(terms)
    return total * (abs(total) > 1e-9 * sum(map(abs, terms))) if ops.is_float(total) else total


lemma4_supercoercive = lemma4.variant(
    "supercoercive",
    source=lemma4.source.paper.at("Lemma 4, under (B1)"),  # type: ignore[union-attr]
    title="The iterates exist at any step size if h is supercoercive",
    problems=composite_quadratics(),
    assumptions={"short": (1 <= n) & (n <= 8), "step_range": 0 < gamma},
    claim=_room(n) >= 0,
    readings="Existence is checked by computing θ_n, which must be feasible and do no worse than θ_0 in its problem.",
    caveats="(B1) asks that h or g be supercoercive. Only a supercoercive h is tried.",
)

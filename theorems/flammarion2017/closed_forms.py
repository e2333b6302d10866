"""Appendix I: each printed closed form, beside the iterate that dual averaging computes."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from boundcheck import Family, Oracle, Statement, constant, ops
from boundcheck.figures import Finding, Section
from boundcheck.methods.dual_averaging import DualAveraging
from boundcheck.ops import Array, Scalar
from boundcheck.problems.geometry import Composite
from boundcheck.problems.mirrors import Entropy, Euclidean, MirrorMap, PNorm
from boundcheck.problems.regularizers import L1, Ball, Quadratic, Regularizer, Simplex, Zero
from boundcheck.problems.variables import Between, Choice, Positive, Signed
from boundcheck.symbols import Eq, symbol
from theorems.flammarion2017.notation import printed

_FORMULAS = ("l1_iteration", "entropy", "projection", "l2_map", "l2_iteration", "l1_map", "simplex", "lp", "lp_l1")


def _shrunk(v: Array, by: Scalar) -> Array:
    return ops.sign(v) * ops.maximum(ops.absolute(v) - by, 0)


class _Maps(Composite):
    """Dual averaging from η = 0 on the given gradients. `lam` is also the ball's radius, and Q = λI + 11ᵀ."""

    formula: str
    gradients: Array
    gamma: Scalar
    lam: Scalar
    p: Scalar

    @cached_property
    def mirror(self) -> MirrorMap:
        if self.formula.startswith("lp"):
            return PNorm(self.p, scale=1 / (self.p - 1))
        return Entropy() if self.formula in ("entropy", "simplex") else Euclidean()

    @cached_property
    def regularizer(self) -> Regularizer:
        if "l1" in self.formula:
            return L1(self.lam)
        if "l2" in self.formula:
            return Quadratic(np.eye(self.gradients.shape[1], dtype=int) * self.lam + 1)
        return {"projection": Ball(self.lam), "simplex": Simplex()}.get(self.formula, Zero())

    def sample_grad(self, x: Array, z: Any) -> Array:
        return self.gradients[z]

    @cached_property
    def states(self) -> list[dict[str, Any]]:
        method, zero = DualAveraging(self.gamma), 0 * self.gradients[0]
        states = [{"x": zero, "dual": zero, "average": zero, "weight": 0}]
        oracle = Oracle(self, iter(range(len(self.gradients))).__next__)
        for t in range(len(self.gradients)):
            states.append(method.step(states[-1], oracle, t))
        return states

    def _conjugate_gradient(self, eta: Array) -> Array:
        q = self.p / (self.p - 1)
        norm = ops.power(ops.total(ops.power(ops.absolute(eta), q)), 1 / q)
        return ops.sign(eta) * ops.power(ops.absolute(eta), q - 1) / (q - 1) / ops.if_le(norm, 0, 1, norm) ** (q - 2)

    def closed_form(self, repaired: bool) -> Array:
        (count, d), total, gamma, lam = self.gradients.shape, self.gradients.sum(axis=0), self.gamma, self.lam
        eta, before, identity = -total * gamma, self.states[-2]["x"], np.eye(d, dtype=int)
        Q = identity * lam + 1
        forms: dict[str, Callable[[], Array]] = {
            "projection": lambda: eta * (lam / ops.maximum(ops.norm(eta), lam)),
            "l2_map": lambda: ops.solve(identity + Q * (count * gamma), eta),
            "l2_iteration": lambda: before - ops.solve(identity / gamma + count * Q, Q @ before + self.gradients[-1]),
            "l1_map": lambda: _shrunk(eta, count * gamma * lam),
            "l1_iteration": lambda: -_shrunk(total * gamma if repaired else total, count * gamma * lam),
            "entropy": lambda: ops.exp(eta - 1) if repaired else ops.exp(eta) - 1,
            "simplex": lambda: ops.exp(eta) / ops.total(ops.exp(eta)),
            "lp": lambda: self._conjugate_gradient(eta),
            "lp_l1": lambda: self._conjugate_gradient(_shrunk(eta, count * gamma * lam)),
        }
        return forms[self.formula]()

    @constant
    def iterate(self) -> Scalar:
        """the first coordinate of θ_n, from dual averaging"""
        return self.states[-1]["x"][0]

    @constant
    def as_printed(self) -> Scalar:
        """the first coordinate of θ_n, from the printed formula"""
        return self.closed_form(False)[0]

    @constant
    def as_repaired(self) -> Scalar:
        """the first coordinate of θ_n, from the repaired formula"""
        return self.closed_form(True)[0]


def _maps(*formulas: str) -> Family:
    variables: dict[str, Any] = {
        "formula": Choice(*formulas),
        "gradients": Signed("n d", decades=0.7),
        "gamma": Positive(decades=0.7),
        "lam": Positive(decades=1, default=1),
        "p": Between(low=1.1, high=2, default=2),
    }
    return Family("closed_forms", _Maps, variables, sizes={"n": (1, 3), "d": (1, 3)})


def _against_cvxpy(statement: Statement, effort: str, seed: int) -> list[Section]:
    import cvxpy

    findings, gradients = [], np.random.default_rng(seed).normal(size=(3, 3)) + 1
    for formula in _FORMULAS:
        problem, x = _Maps(formula, gradients, 0.5, 0.25, 1.5), cvxpy.Variable(3)
        h, g, state = problem.mirror, problem.regularizer, problem.states[-1]
        objective = h.expression(x) + state["weight"] * g.expression(x) - state["dual"] @ x
        cvxpy.Problem(cvxpy.Minimize(objective), g.constraints(x)).solve(solver="CLARABEL")
        ours, theirs = (np.abs(each - x.value).max() for each in (state["x"], problem.closed_form(False)))
        measured = f"it is {theirs:.1e} from cvxpy's minimizer, and the computed iterate {ours:.1e}"
        findings.append(Finding(f"The formula `{formula}` gives θ_n", measured, bool(theirs < 5e-3)))
    return [Section("Against cvxpy", ["Three random gradients, with γ = 1/2, λ = 1/4 and p = 3/2."], [], findings)]


_iterate = symbol("iterate", "a coordinate of the iterate of dual averaging", tex=r"\theta_n(1)")
_as_printed = symbol("as_printed", "that coordinate by the printed formula", tex=r"\text{printed}(1)")
_as_repaired = Eq(symbol("as_repaired", "that coordinate by the repaired formula", tex=r"\text{repaired}(1)"), _iterate)
_L1 = {"formula": "l1_iteration", "gradients": 2, "gamma": "1/2", "lam": 1}
_ENTROPY = {"formula": "entropy", "gradients": 0, "gamma": 1}
_L1_REPAIR = "In the ℓ1 iteration, the sum of the gradients gets the factor γ that it has in η_n."
_ENTROPY_REPAIR = "The conjugate gradient of entropy is exp(η − 1), in place of exp(η) − 1."

appendixI = printed(
    "appendixI",
    "Appendix I",
    "The closed forms of the iterate in the Euclidean, entropy and ℓp geometries",
    method=None,
    problems=_maps(*_FORMULAS),
    claim=Eq(_as_printed, _iterate),
    readings="The runs start from η_0 = 0, as the printed iterations do. The projection is on a ball.",
    expected="refuted",
    caveats="Two of the nine formulas fail. Both look like slips of typesetting, and no other result rests on them.",
    counterexamples=[_L1, _ENTROPY],
    study=_against_cvxpy,
)

appendixI_corrected = appendixI.variant("corrected", claim=_as_repaired, repair=f"{_L1_REPAIR} {_ENTROPY_REPAIR}")

appendixI_others = appendixI.variant(
    "others",
    title="The closed forms other than the ℓ1 iteration and the conjugate gradient of entropy",
    problems=_maps(*_FORMULAS[2:]),
)

"""True statements as a user would write them, for timing a whole `check`. They use only what commit b176815 has.

All but the last are bounds from the papers that `theorems/classics` and `search_claims` name.
"""

from typing import Any

from boundcheck import Method, Statement, ops
from boundcheck.methods.adaptive import AdaGrad
from boundcheck.methods.descent import PolyakStep
from boundcheck.methods.gradient import GradientDescent
from boundcheck.methods.momentum import FastGradient
from boundcheck.methods.online import online
from boundcheck.methods.saga import SAGA
from boundcheck.problems import convex, nonconvex
from boundcheck.problems.noise import bounded_variance
from boundcheck.problems.online import lipschitz_losses
from boundcheck.symbols import (
    D,
    Delta,
    L,
    M,
    O,
    R,
    Smallest,
    Sum,
    d,
    distance2,
    gamma,
    gap,
    grad2,
    log,
    m,
    mu,
    n,
    regret,
    sigma,
    sqrt,
    symbol,
    t,
)

_k = symbol("k", integer=True)
_STEPS = {"steps": n >= 1}


class Averaged(Method):
    """The mean of the points at which gradient steps were taken."""

    gamma: float

    def init(self, x0: Any, oracle: Any) -> dict[str, Any]:
        return {"x": x0, "w": x0}

    def step(self, state: dict[str, Any], oracle: Any, t: Any) -> dict[str, Any]:
        w = state["w"]
        return {"x": state["x"] + (w - state["x"]) / (t + 1), "w": w - self.gamma * oracle.grad(w)}


class Normalized(Method):
    """Steps of one length against the gradient."""

    length: float

    def step(self, state: dict[str, Any], oracle: Any, t: Any) -> dict[str, Any]:
        g = oracle.grad(state["x"])
        size = ops.norm(g)
        return {"x": state["x"] - self.length * g / ops.column(ops.if_le(size, 0, 1, size))}


descent = Statement(
    method=GradientDescent(1 / L), problems=convex.smooth_convex, claim=gap(n) <= L * R**2 / (4 * n + 2)
)
fista = Statement(
    method=FastGradient(1 / L),
    problems=convex.composite,
    assumptions=_STEPS,
    claim=gap(n) <= 2 * L * R**2 / (n + 1) ** 2,
)
last_subgradient = Statement(
    method=GradientDescent(R / (M * sqrt(t + 1))),
    problems=convex.lipschitz_convex,
    assumptions=_STEPS,
    claim=gap(n) <= 4 * M * R * (2 + log(n)) / sqrt(n),
)
averaged_sgd = Statement(
    method=Averaged(gamma),
    problems=convex.smooth_sums,
    assumptions=_STEPS | {"step": (0 < gamma) & (gamma <= 1 / (4 * L))},
    claim=gap(n) <= R**2 / (gamma * n) + 2 * gamma * sigma**2,
)
nonconvex_sgd = Statement(
    method=GradientDescent(gamma),
    problems=bounded_variance(nonconvex.smooth),
    assumptions=_STEPS | {"step": (0 < gamma) & (gamma <= 1 / L)},
    claim=Sum(grad2(_k), (_k, 0, n - 1)) / n <= 2 * Delta / (gamma * n) + L * gamma * sigma**2,
)
_SAGA_STEP = 1 / (2 * (mu * m + L))
saga = Statement(
    method=SAGA(_SAGA_STEP),
    problems=convex.strongly_convex_sums,
    claim=distance2(n) <= (1 - _SAGA_STEP * mu) ** n * (R**2 + 2 * _SAGA_STEP * m * gap(0)),
)
polyak = Statement(
    method=PolyakStep(), problems=convex.lipschitz_convex, claim=Smallest(gap(_k), (_k, 0, n)) <= M * R / sqrt(n + 1)
)
adagrad = Statement(
    method=online(AdaGrad(D / sqrt(2))),
    problems=[family.but(function_class=None) for family in lipschitz_losses if family.share],
    claim=regret(n) <= D * M * sqrt(2 * d * n),
)
descent_order = Statement(method=GradientDescent(1 / L), problems=convex.smooth_convex, claim=gap(n) <= O(1 / n))
# A step lowers the value by at least γ‖∇f‖ − Lγ²/2, and these add up to at most Δ.
normalized = Statement(
    method=Normalized(gamma),
    problems=nonconvex.smooth,
    assumptions=_STEPS | {"step": 0 < gamma},
    claim=Smallest(grad2(_k), (_k, 0, n - 1)) <= (Delta / (gamma * n) + L * gamma / 2) ** 2,
)

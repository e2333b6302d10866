"""The paper's symbols, measures and method."""

from __future__ import annotations

from typing import Any

from boundcheck import Paper, Statement
from boundcheck.methods.mirror_descent import MirrorDescent
from boundcheck.symbols import MIRROR, OBJECTIVE, measure, symbol, t

paper = Paper("lei2018", "Yunwen Lei and Ding-Xuan Zhou", "Convergence of Online Mirror Descent")

T = symbol("T", "the index of the iterate; the start is w_1", integer=True)
eta = symbol("eta", "the first step size", tex=r"\eta_1", units=MIRROR / OBJECTIVE)
theta = symbol("theta", "the decay of the steps η_t = η_1·t^(−θ)")
s = symbol("s", "the index of a step", integer=True)
p = symbol("p", "the exponent of the norm")
L = symbol("L", "the smoothness of every f(·, z)")
R2 = symbol("R2", "the largest squared dual norm of an input", tex="R^2")
mu = symbol("mu", "the strong convexity of F")
sigma_Psi = symbol("sigma_Psi", "the strong convexity of Ψ", tex=r"\sigma_{\Psi}")
L_Psi = symbol("L_Psi", "the smoothness of Ψ", tex=r"L_{\Psi}")
sigma_F = symbol("sigma_F", "a constant that satisfies (2.5)")
sigma = symbol("sigma", "a lower bound on inf_w E‖∇f(w, Z)‖_*")
D1 = symbol("D1", "the Bregman distance at the start", tex=r"D_{\Psi}(w^{*}, w_1)")
r2 = symbol("r2", "the squared distance at the start", tex=r"\| w^{*} - w_1 \|^2")
variance = symbol("variance", "the noise at the minimizer", tex=r"\mathbb{E} \| \nabla f(w^{*}, Z) \|_{*}^2")
drive = symbol(
    "drive",
    "the left side of (2.2) at the start",
    tex=r"\langle w^{*} - w_1, \nabla F(w^{*}) - \nabla F(w_1) \rangle",
)

bregman = measure(
    "bregman",
    lambda problem, state: problem.mirror.divergence(problem.optimum, state["x"]),
    "the expected Bregman distance to the minimizer",
    tex=r"\mathbb{E} D_{\Psi}(w^{*}, w_{#})",
)
distance2 = measure(
    "distance2",
    lambda problem, state: problem.squared_distance(state["x"]),
    "the expected squared distance to the minimizer",
    tex=r"\mathbb{E} \| w^{*} - w_{#} \|^2",
)


class OnlineMirrorDescent(MirrorDescent):
    """Eq. (1.2): ∇Ψ(w_{t+1}) = ∇Ψ(w_t) − η_t·∇f(w_t, z_t), from w_1. With a batch, the gradient is a mean."""

    first = 1


decaying = OnlineMirrorDescent(eta * t**-theta)
steps = eta * s**-theta  # the same schedule, for sums
decay_range = {"decay_range": (0 <= theta) & (theta <= 2)}

ONE_STEP = "Any point can be the start, so the step from w_1 to w_2 stands for every step."
OMEGA = "F is strongly convex in every case, which gives (2.2) by Propositions 5 and 6."
RANGE = "The range of p, lost in the text, is read as 1 < p ≤ 2."


def printed(identifier: str, location: str, title: str, **fields: Any) -> Statement:
    return Statement(id=identifier, source=paper.at(location), title=title, **{"role": "printed", **fields})

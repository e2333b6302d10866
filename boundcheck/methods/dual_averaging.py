"""Composite dual averaging, with exact or sampled gradients."""

from __future__ import annotations

from boundcheck.methods.base import Method, Oracle, State
from boundcheck.ops import Array, Scalar


class DualAveraging(Method):
    """η ← η − γ·gradient, then x = argmin h(u) + (Σγ)·g(u) − ⟨η, u⟩, from η = ∇h(x0). The problem is a `Composite`.

    At index n the state holds x_n, "dual" η_n, "weight" Σγ, and "average", the mean of x_0 to x_{n−1} (x_0 at n = 0).
    """

    gamma: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "dual": oracle.mirror_grad(x0), "average": x0, "weight": 0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        dual = state["dual"] - oracle.grad(state["x"]) * self.gamma
        weight, taken = state["weight"] + self.gamma, t - self.first
        average = (state["average"] * taken + state["x"]) / (taken + 1)
        return {"x": oracle.mirror_step(dual, weight), "dual": dual, "average": average, "weight": weight}

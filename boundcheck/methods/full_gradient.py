"""Methods that take the gradient of a whole sum, or one coordinate of it."""

from __future__ import annotations

from boundcheck import ops
from boundcheck.methods.base import Method, Oracle, State
from boundcheck.ops import Array, Scalar

__all__ = ["AcceleratedFullGradient", "CoordinateDescent", "FullGradient"]


class FullGradient(Method):
    """x ← x − α·∇g(x), with the exact gradient even where samples are on offer."""

    alpha: Scalar

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        return {"x": state["x"] - oracle.full_grad(state["x"]) * self.alpha}


class AcceleratedFullGradient(Method):
    """Nesterov's method for a μ-strongly convex objective: the step α, and the momentum (1 − √(αμ))/(1 + √(αμ))."""

    alpha: Scalar
    mu: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "ahead": x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        root = ops.sqrt(self.alpha * self.mu)
        x = state["ahead"] - oracle.full_grad(state["ahead"]) * self.alpha
        return {"x": x, "ahead": x + (x - state["x"]) * ((1 - root) / (1 + root))}


class CoordinateDescent(Method):
    """A gradient step in one coordinate. The problem's draws must be its coordinates."""

    alpha: Scalar

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        x, z = state["x"], oracle.draw()
        return {"x": ops.put(x, z, ops.pick(x - oracle.full_grad(x) * self.alpha, z))}

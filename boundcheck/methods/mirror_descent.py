"""Composite mirror descent, with exact or sampled gradients."""

from __future__ import annotations

from boundcheck.errors import BadInput
from boundcheck.methods.base import Method, Oracle, State
from boundcheck.ops import Array, Scalar


class MirrorDescent(Method):
    """x ← argmin step_size·(⟨gradient, u⟩ + g(u)) + D_h(u, x), where the gradient is a mean over `batch` samples.

    The problem is a `Composite`. Where it `keeps_dual`, the state also holds the iterate's mirror image, "dual".
    """

    step_size: Scalar
    batch: Scalar = 1

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "dual": oracle.mirror_grad(x0)} if getattr(oracle, "keeps_dual", False) else {"x": x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        x, batch = state["x"], int(self.batch)
        if batch < 1 or batch != self.batch:
            raise BadInput(f"a batch is a whole number of samples, at least 1, and not {self.batch}")
        gradient = oracle.grad(x)
        if batch > 1:
            gradient = sum((oracle.grad(x) for _ in range(batch - 1)), gradient) / batch
        dual = (state["dual"] if "dual" in state else oracle.mirror_grad(x)) - gradient * self.step_size
        following = {"x": oracle.mirror_step(dual, self.step_size)}
        return {**following, "dual": dual} if "dual" in state else following

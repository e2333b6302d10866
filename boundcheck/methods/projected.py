"""Mirror descent on a convex set, in two stages."""

from __future__ import annotations

from boundcheck.methods.base import Method, Oracle, State
from boundcheck.ops import Scalar

__all__ = ["ProjectedMirrorDescent"]


class ProjectedMirrorDescent(Method):
    """A free mirror step, then the Bregman projection. The problem is a `Composite` whose regularizer is the set.

    The start has the index 1.
    """

    step_size: Scalar
    first = 1

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        x = state["x"]
        free = oracle.mirror.inverse(oracle.mirror_grad(x) - oracle.grad(x) * self.step_size)
        return {"x": oracle.mirror_step(oracle.mirror_grad(free), 0)}

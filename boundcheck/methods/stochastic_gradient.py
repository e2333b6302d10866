"""Stochastic gradient methods for strongly convex objectives. In each, "x" is the method's output."""

from __future__ import annotations

from boundcheck import ops
from boundcheck.methods.base import Method, Oracle, State
from boundcheck.ops import Array, Scalar

__all__ = ["AveragedSGD", "EpochSGD", "NearlyOptimalSGD", "Pegasos", "RidgeDualAveraging"]


def _into_ball(x: Array, radius: Scalar) -> Array:
    return x * ops.column(radius / ops.maximum(ops.norm(x), radius))


class AveragedSGD(Method):
    """SGD, whose iterate is "last". After t steps "x" is the mean of the iterates 0 to t − 1."""

    gamma: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "last": x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        x, last = state["x"], state["last"]
        return {"x": x + (last - x) / (t + 1), "last": last - oracle.grad(last) * self.gamma}


class Pegasos(Method):
    """Shalev-Shwartz, Singer and Srebro: the step scale/(μt), then projection on a ball that holds the optimum."""

    mu: Scalar
    radius: Scalar
    scale: Scalar = 1

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        x = state["x"]
        return {"x": _into_ball(x - oracle.grad(x) * (self.scale / (self.mu * (t + 1))), self.radius)}


class RidgeDualAveraging(Method):
    """Xiao's regularized dual averaging for losses plus μ/2·‖x‖²: x is −1/μ times the mean gradient of the losses."""

    mu: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "total": 0 * x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        total = state["total"] + oracle.grad(state["x"]) - state["x"] * self.mu
        return {"x": -total / (self.mu * (t + 1)), "total": total}


class EpochSGD(Method):
    """Hazan and Kale: projected SGD in epochs of 2, 4, 8, … steps with the steps 1/μ, 1/(2μ), …

    Each epoch starts from the mean of the one before, which is "x".
    """

    mu: Scalar
    radius: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "last": x0, "total": 0 * x0, "length": 2}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        last, length = state["last"], state["length"]
        total = state["total"] + last
        last = _into_ball(last - oracle.grad(last) * 2 / (self.mu * length), self.radius)
        going = ops.if_le(2 * length, t + 3, 0, 1)  # the epoch of this length ends with step 2·length − 2
        x = state["x"] * going + total / length * (1 - going)
        return {"x": x, "last": last * going + x * (1 - going), "total": total * going, "length": length * (2 - going)}


class NearlyOptimalSGD(Method):
    """Ghadimi and Lan's accelerated stochastic approximation for a μ-strongly convex, L-smooth objective."""

    mu: Scalar
    L: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "last": x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        x, last, mu = state["x"], state["last"], self.mu
        share, weight = 2 / (t + 2), 4 * self.L / ((t + 1) * (t + 2))
        kept = (1 - share) * mu + weight
        middle = x + (last - x) * (share * kept / (weight + (1 - share * share) * mu))
        last = (middle * (share * mu) + last * kept - oracle.grad(middle) * share) / (mu + weight)
        return {"x": x + (last - x) * share, "last": last}

"""The two-step method of Flammarion and Bach, From Averaging to Acceleration, and its special cases."""

from __future__ import annotations

from boundcheck import ops
from boundcheck.methods.base import Method, Oracle, State
from boundcheck.ops import Array, Scalar


class TwoStep(Method):
    """Their Eq. (4): momentum (t − 1)/(t + 1), and a gradient at another combination of the last two iterates."""

    first = 1
    alpha: Scalar
    beta: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "previous": x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        x, move = state["x"], state["x"] - state["previous"]
        weight = t * self.alpha + self.beta
        reach = (t - 1) * self.beta / ops.if_le(ops.absolute(weight), 0, 1, weight)  # with no step, any point will do
        gradient = oracle.grad(x + reach * move)
        return {"x": x + (t - 1) / (t + 1) * move - weight / (t + 1) * gradient, "previous": x}


def averaged(gamma: Scalar) -> TwoStep:
    """The running mean of gradient descent."""
    return TwoStep(0 * gamma, gamma)


def accelerated(gamma: Scalar) -> TwoStep:
    """Nesterov's method with momentum 1 − 2/(t + 1)."""
    return TwoStep(gamma, gamma)


def heavy_ball(gamma: Scalar) -> TwoStep:
    """The heavy ball with momentum 1 − 2/(t + 1) and the step γ·t/(t + 1)."""
    return TwoStep(gamma, 0 * gamma)

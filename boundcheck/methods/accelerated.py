"""Accelerated stochastic gradient methods, as Flammarion and Bach (2015, Appendix G) state them."""

from __future__ import annotations

from boundcheck.methods.base import Method, Oracle, State
from boundcheck.ops import Array, Scalar


class ACSA(Method):
    """Lan's AC-SA, without projection. "x" is the aggregate iterate."""

    first = 1
    gamma: Scalar
    beta: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "z": x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        kept = (1 - 1 / self.beta) * state["x"]
        z = state["z"] - self.gamma * oracle.grad(state["z"] / self.beta + kept)
        return {"x": z / self.beta + kept, "z": z}


class SAGE(Method):
    """The method of Hu, Pan and Kwok, for a convex objective."""

    L: Scalar
    alpha: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "z": x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        query = (1 - self.alpha) * state["x"] + self.alpha * state["z"]
        x = query - oracle.grad(query) / self.L
        return {"x": x, "z": state["z"] - (query - x) / self.alpha}


class AcceleratedRDA(Method):
    """Xiao's accelerated regularized dual averaging. Gradients get the weights `alpha`."""

    alpha: Scalar
    L: Scalar
    beta: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "v": x0, "v0": x0, "mean": 0 * x0, "weight": 0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        weight = state["weight"] + self.alpha
        share = self.alpha / weight
        kept = (1 - share) * state["x"]
        mean = (1 - share) * state["mean"] + share * oracle.grad(kept + share * state["v"])
        v = state["v0"] - weight / (self.L + self.beta) * mean
        return {"x": kept + share * v, "v": v, "v0": state["v0"], "mean": mean, "weight": weight}


class Extrapolated(Method):
    """A gradient step from x + momentum·(x − previous): the form that all three share on a quadratic."""

    first = 1
    delta: Scalar
    momentum: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0, "previous": x0}

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        query = state["x"] + self.momentum * (state["x"] - state["previous"])
        return {"x": query - self.delta * oracle.grad(query), "previous": state["x"]}

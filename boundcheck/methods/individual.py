"""SCMDI and OCMDI of Lei, Yang, Tang and Zhou: mirror descent that outputs one of its own iterates.

Both fix an anchor, a mean of w_1, …, w_T, and then keep the latest w_t whose step brings it no nearer to the anchor
than D(anchor, w_T)/T. The mean is uniform, or if `weighted` has the weights (t + 1)(t + 2)·step_size, which the paper
uses for strongly convex objectives.
"""

from __future__ import annotations

from boundcheck import ops
from boundcheck.methods.base import Oracle, State
from boundcheck.methods.outputs import SCMD, _whole
from boundcheck.ops import Array, Scalar

__all__ = ["OCMDI", "SCMDI"]


class _Selecting(SCMD):
    """The state has the "anchor", its "distance" to w_t, the largest drop "allowed", and the "chosen" iterate."""

    def init(self, x0: Array, oracle: Oracle) -> State:
        zero = 0 * ops.total(x0)
        watch = {"sum": 0 * x0, "mass": 0, "anchor": x0, "distance": zero, "allowed": zero, "chosen": x0}
        return super().init(x0, oracle) | watch

    @staticmethod
    def output(state: State) -> Array:
        return state["chosen"]

    def _add(self, state: State, t: Scalar, weighted: bool) -> State:
        weight = (t + 1) * (t + 2) * self.step_size if weighted else 1
        return {"sum": state["sum"] + state["x"] * weight, "mass": state["mass"] + weight}

    @staticmethod
    def _anchor(state: State, oracle: Oracle, t: Scalar) -> State:
        anchor = state["sum"] / state["mass"]
        distance = oracle.mirror.divergence(anchor, state["x"])
        return {"anchor": anchor, "distance": distance, "allowed": distance / t}

    @staticmethod
    def _select(state: State, following: Array, oracle: Oracle) -> State:
        distance = oracle.mirror.divergence(state["anchor"], following)
        drop, allowed = ops.column(state["distance"] - distance), ops.column(state["allowed"])
        return {"distance": distance, "chosen": ops.if_le(drop, allowed, state["x"], state["chosen"])}


class SCMDI(_Selecting):
    """Algorithm 1, with T = `horizon`. Its output is ready after 2T − 1 steps, in the state of index 2T."""

    horizon: Scalar
    weighted: bool = False

    def init(self, x0: Array, oracle: Oracle) -> State:
        _whole(self.horizon)
        return super().init(x0, oracle)

    def observe(self, state: State, following: Array, oracle: Oracle, t: Scalar) -> State:
        if t > self.horizon:
            return self._select(state, following, oracle) if t < 2 * self.horizon else {}
        changes = self._add(state, t, self.weighted)
        if t < self.horizon:
            return changes
        changes |= self._anchor(state | changes, oracle, t) | {"chosen": state["x"]}
        return changes | self._select(state | changes, following, oracle)


class OCMDI(_Selecting):
    """Algorithm 2: the anchor is renewed at T = 1, 2, 4, …, and there is an output after every step."""

    weighted: bool = False

    def init(self, x0: Array, oracle: Oracle) -> State:
        return super().init(x0, oracle) | {"renewal": 1}

    def observe(self, state: State, following: Array, oracle: Oracle, t: Scalar) -> State:
        changes = self._add(state, t, self.weighted)
        if t >= state["renewal"]:
            changes |= self._anchor(state | changes, oracle, t) | {"renewal": 2 * state["renewal"]}
        return changes | self._select(state | changes, following, oracle)

"""Stochastic composite mirror descent, and the usual ways to make an output of its iterates."""

from __future__ import annotations

from typing import ClassVar

from boundcheck import ops
from boundcheck.errors import BadInput
from boundcheck.methods.base import Method, Oracle, State
from boundcheck.methods.mirror_descent import MirrorDescent
from boundcheck.ops import Array, Scalar

__all__ = ["SCMD", "RandomIterate", "SuffixAverage", "WeightedAverage"]


class SCMD(Method):
    """Mirror descent on a `Composite` problem from w_1, with the last iterate as its output.

    A subclass leaves the iterates alone. It watches them in `observe`, and gives another `output`.
    """

    step_size: Scalar
    first: ClassVar[int] = 1

    def init(self, x0: Array, oracle: Oracle) -> State:
        return MirrorDescent(self.step_size).init(x0, oracle)

    def step(self, state: State, oracle: Oracle, t: Scalar) -> State:
        moved = MirrorDescent(self.step_size).step(state, oracle, t)
        return state | moved | self.observe(state, moved["x"], oracle, t)

    def observe(self, state: State, following: Array, oracle: Oracle, t: Scalar) -> State:
        """The entries to change, when w_t = state["x"] has moved to `following`."""
        return {}

    @staticmethod
    def output(state: State) -> Array:
        return state["x"]


class WeightedAverage(SCMD):
    """After T steps, the mean of w_1, …, w_T with these weights: by default uniform, or a formula such as t + 1."""

    weight: Scalar = 1

    def init(self, x0: Array, oracle: Oracle) -> State:
        return super().init(x0, oracle) | {"sum": 0 * x0, "mass": 0}

    def observe(self, state: State, following: Array, oracle: Oracle, t: Scalar) -> State:
        return {"sum": state["sum"] + state["x"] * self.weight, "mass": state["mass"] + self.weight}

    @staticmethod
    def output(state: State) -> Array:
        """Until an iterate has had any weight, the last one."""
        return state["sum"] / state["mass"] if state["mass"] > 0 else state["x"]


class SuffixAverage(SCMD):
    """After `horizon` = T steps, the mean of the w_t with T/2 < t ≤ T."""

    horizon: Scalar

    def init(self, x0: Array, oracle: Oracle) -> State:
        _whole(self.horizon)
        return super().init(x0, oracle) | {"sum": 0 * x0, "mass": 0}

    def observe(self, state: State, following: Array, oracle: Oracle, t: Scalar) -> State:
        if self.horizon < 2 * t <= 2 * self.horizon:
            return {"sum": state["sum"] + state["x"], "mass": state["mass"] + 1}
        return {}

    output = staticmethod(WeightedAverage.output)


class RandomIterate(SCMD):
    """After `horizon` = T steps, one of the w_t with T/2 < t ≤ T.

    `luck` picks it: a number in [0, 1), or one a run. Draw it uniformly and apart from the samples.
    """

    horizon: Scalar
    luck: Array

    def init(self, x0: Array, oracle: Oracle) -> State:
        _whole(self.horizon)
        return super().init(x0, oracle) | {"chosen": x0}

    def observe(self, state: State, following: Array, oracle: Oracle, t: Scalar) -> State:
        if not self.horizon < 2 * t <= 2 * self.horizon:
            return {}
        horizon = int(self.horizon)
        reach = self.luck * (horizon - horizon // 2) + (horizon // 2 + 1)
        return {"chosen": ops.if_le(t, ops.column(reach), state["x"], state["chosen"])}

    @staticmethod
    def output(state: State) -> Array:
        return state["chosen"]


def _whole(horizon: Scalar) -> None:
    if not (horizon >= 1 and horizon == int(horizon)):
        raise BadInput(f"a horizon is a whole number of steps, at least 1, and not {horizon}")

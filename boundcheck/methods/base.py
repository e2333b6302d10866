"""What a method is, and what it may ask of a problem."""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Callable
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from boundcheck.errors import BadStatement, MissingOracle
from boundcheck.numeric.real import Real
from boundcheck.ops import Array
from boundcheck.problems.base import Problem, added_noise

State = dict[str, Any]

_OFFERED_BY = {  # for the message about an oracle that a problem lacks: where to get it
    "operator resolvent": "the lists of problems.operators",
    "operator_of resolvent_of": "problems.operators.sum_of(...)",
    "grad_of prox_of value_of slope_at_optimum": "the lists of problems.splitting, and convex.strongly_convex_sums",
    "lmo": "problems.convex.compact and problems.online.lipschitz_losses",
    "loss_grad next_round": "problems.online.lipschitz_losses",
    "line_search": "problems.oracles.line_search(problems)",
    "block_grad": "problems.oracles.blocks(problems)",
    "other_start": "problems.oracles.other_starts(problems)",
    "mirror_grad mirror_step": "problems.convex.relatively_smooth, and a problem with a mirror map",
}
_DISTURBED = ("operator", "operator_of", "grad_of", "block_grad", "loss_grad")  # besides `grad`, by noise and errors
_HOMES = {name: home for names, home in _OFFERED_BY.items() for name in names.split()}


class Oracle:
    """A method's view of a problem. It draws the samples, and adds the problem's noise or errors to its gradients.

    Any other attribute, such as `prox` or an oracle that a user has added, is the problem's own.
    """

    problem: Any
    draw: Callable[..., Any]  # a fresh sample for each run; None if gradients are exact

    def __init__(self, problem: Any, draw: Callable[..., Any] = lambda: None) -> None:
        """On a problem with `added_noise`, `draw` is also called with that law."""
        vars(self).update(problem=problem, draw=getattr(problem, "formal_draw", draw))

    def __setattr__(self, name: str, value: Any) -> None:
        raise BadStatement(f"the method keeps state in oracle.{name}; keep it in the state that `step` returns")

    def grad(self, x: Array, z: Any = None) -> Array:
        """The gradient at x for the sample z, or for a fresh one. z may be one term's number for all runs."""
        z = self.draw() if z is None else z
        true = self.full_grad(x, z)
        return true + self._disturbance(x, true, z) if self._is_disturbed else true

    def full_grad(self, x: Array, z: Any = None) -> Array:
        """The gradient of f, or of its term z, with none of what `problems.noise` adds."""
        if z is None or (self._is_disturbed and self.problem.own_draws is None):
            return self.problem.grad(x)
        return self.problem.sample_grad(x, self._for_each_run(x, z))

    def _for_each_run(self, x: Array, z: Any) -> Any:
        if isinstance(z, int | np.integer | Real) and self.problem.randomness is not None:
            return np.full(x.shape[:-1], operator.index(z))
        return z

    @property
    def _is_disturbed(self) -> bool:
        return hasattr(self.problem, "disturbance")

    def _disturbance(self, x: Array, true: Array, z: Any = None, block: Any = None) -> Array:
        """Where a draw picks a term or a block, each call has a noise of its own. Elsewhere the draw is the noise."""
        if self.problem.own_draws is None:
            z = self._for_each_run(x, self.draw() if z is None else z)
        else:
            z = (law := added_noise(self.problem)) and self.draw(law)
        return self.problem.disturbance(x, true, z, block)

    def _disturbed_operator(self, x: Array, z: Any = None) -> Array:
        value, true = self.problem.operator_and_residual(x)
        return value + self._disturbance(x, true, z)

    def _disturbed_grad_of(self, which: Any, x: Array, z: Any = None) -> Array:
        """Of a sum, the term f is the one that is disturbed, and of a finite sum each of its terms."""
        true = self.problem.grad_of(which, x)
        return true if isinstance(which, str) and which != "f" else true + self._disturbance(x, true, z)

    _disturbed_operator_of = _disturbed_grad_of

    def _disturbed_block_grad(self, x: Array, which: Any) -> Array:
        true = self.problem.block_grad(x, which)
        return true + self._disturbance(x, true, block=which)

    def _disturbed_loss_grad(self, x: Array, t: Any, z: Any = None) -> Array:
        true = self.problem.loss_grad(x, t)
        return true + self._disturbance(x, true, z)

    def __getattr__(self, name: str) -> Any:
        try:
            found = getattr(self.problem, name)
        except AttributeError as error:
            if name not in _HOMES or isinstance(error, MissingOracle):
                raise
            kind = MissingOracle if isinstance(self.problem, Problem) else AttributeError  # a stand-in may just lack it
            raise kind(
                f"the method calls oracle.{name}, which its problems lack; it comes with {_HOMES[name]}"
            ) from None
        return getattr(self, f"_disturbed_{name}") if name in _DISTURBED and self._is_disturbed else found


@dataclass_transform(frozen_default=True)
class Method:
    """An algorithm as two pure functions. A subclass is a dataclass of its parameters.

    A parameter may be a formula; engines replace it by its value, afresh at each step if it holds the symbol `t`.
    A state is a dict, which may nest tuples, lists and dicts. Its "x" is the iterate that measures read. An array in
    it has one row a run, and any other entry is a number that all runs share.
    """

    first: ClassVar[int] = 0  # the index of the initial state

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True)(cls)

    def init(self, x0: Array, oracle: Oracle) -> State:
        return {"x": x0}

    def step(self, state: State, oracle: Oracle, t: Any) -> State:
        """The state of index t + 1, from that of index t. It must not change `state`."""
        raise NotImplementedError(f"{type(self).__name__} defines no `step`")

    def settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}  # type: ignore[arg-type]

    def bound(self, values: dict[str, Any]) -> Any:
        """A copy with numbers in place of formulas."""
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__, **values)
        return copy

"""One method on one problem: what every engine starts from."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from boundcheck import limits
from boundcheck.engines.plan import Plan, Scope
from boundcheck.errors import BadStatement
from boundcheck.methods.base import Method, Oracle, State
from boundcheck.numeric.real import Real
from boundcheck.statements.formula import compiled
from boundcheck.statements.quantities import STEP, Measure

Table = dict[Measure, dict[int, Any]]  # by measure and index of the state


@dataclass
class Expectations:
    """An engine's answer. `cost` counts the work in evaluations of a short case, whatever the machine."""

    engine: str
    values: Table
    cost: float
    exact_cost: float = 0  # the same, were the run made in exact arithmetic
    errors: Table = field(default_factory=dict)  # standard errors, from sampling
    top_share: float = 0  # from sampling: how much of a mean its largest 1% of runs make up


class Run:
    def __init__(self, plan: Plan, scope: Scope, wanted: dict[Measure, list[int]] | None = None) -> None:
        assert plan.method is not None
        self.plan, self.scope, self.problem, self.exact = plan, scope, scope.problem, scope.exact
        self.wanted = plan.wanted(scope) if wanted is None else wanted
        self.first = plan.method.first
        self.last = max((indices[-1] for indices in self.wanted.values()), default=self.first)
        self.steps = self.last - self.first
        self.due: dict[int, list[Measure]] = {}
        for measure, indices in self.wanted.items():
            for index in indices:
                self.due.setdefault(index, []).append(measure)
        settings = plan.method.settings()
        values = {name: scope.number(v) for name, v in settings.items() if isinstance(v, float | Fraction)}
        values |= {name: scope.value(value) for name, value in plan.settings.items() if name not in plan.scheduled}
        self._method: Method = plan.method.bound(values)
        self._schedules = {name: compiled(value, self.exact) for name, value in plan.scheduled.items()}

    def schedules(self, t: Any) -> dict[str, Any]:
        """The parameters that change with the step. In floats, t may be an array."""
        scope = ChainMap({STEP.name: Real(t) if self.exact else np.float64(t)}, self.scope)
        return {name: formula(scope) for name, formula in self._schedules.items()}

    def method_at(self, t: Any) -> Method:
        return self._method.bound(self.schedules(t)) if self._schedules else self._method

    def step(self, state: State, oracle: Oracle, t: Any) -> State:
        return self.method_at(t).step(state, oracle, Real(t) if self.exact else t)

    def initial(self, runs: int) -> State:
        start = np.asarray(self.problem.start)
        limits.require("the memory of the runs, in bytes,", 8 * runs * start.size, limits.MEMORY)
        return self.method_at(self.first).init(np.repeat(start[None], runs, axis=0), Oracle(self.problem, _no_draw))

    def record(self, table: Table, state: State, index: int, summary: Callable[[Any], Any]) -> None:
        for measure in self.due.get(index, ()):
            table.setdefault(measure, {})[index] = summary(measure.read(self.problem, state))


def _no_draw() -> Any:
    raise BadStatement("`init` cannot draw a sample; call oracle.full_grad there, or move the draw to `step`")


def arrays(state: State) -> list[str]:
    """The entries that have one row a run."""
    return [name for name, value in state.items() if isinstance(value, np.ndarray) and value.ndim]


def width(state: State) -> int:
    """How many numbers one run holds."""
    return sum(state[name][:1].size for name in arrays(state))


def flatten(state: State) -> np.ndarray:
    return np.concatenate([state[name].reshape(len(state[name]), -1) for name in arrays(state)], axis=1)


def unflatten(rows: np.ndarray, model: State) -> State:
    state, offset = dict(model), 0
    for name in arrays(model):
        shape = model[name].shape[1:]
        size = int(np.prod(shape))
        state[name] = rows[:, offset : offset + size].reshape(len(rows), *shape)
        offset += size
    return state

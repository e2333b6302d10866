"""The exact run of a deterministic method, and the exact expectation over every path of finite draws."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from boundcheck import ops
from boundcheck.engines.run import EXACT_RUN, Expectations, Run, Table
from boundcheck.engines.state import arrays, width
from boundcheck.errors import Unsupported
from boundcheck.methods.base import Oracle, State
from boundcheck.problems.base import Finite, added_noise


class _AnotherDraw(Exception):
    """The step wants more samples than have been branched on, of the law that is its argument."""


class Brancher:
    """Takes a step on every outcome of its draws, however many it makes.

    Calling it on states and their probabilities gives those of the longer paths. It learns how many draws a step makes
    by trying again with one more. Raises `Unsupported` past `limit` paths. `step` takes the place of the run's own.
    """

    def __init__(self, run: Run, limit: int, step: Callable[[State, Oracle, int], State] | None = None) -> None:
        self.run, self.limit, self.step = run, limit, step or run.step
        self.randomness, self.noise = run.problem.randomness, added_noise(run.problem)
        self._added: list[bool] = []  # for each draw that a step has been seen to make, whether it is of `noise`

    @property
    def draws(self) -> int:
        return len(self._added)

    def __call__(self, state: State, weights: Any, t: int) -> tuple[State, Any]:
        while True:
            try:
                return self._attempt(state, weights, t)
            except _AnotherDraw as wanted:
                (law,) = wanted.args
                if law is None and not isinstance(self.randomness, Finite):
                    raise Unsupported("its draws are not from a finite set") from None
                self._added.append(law is not None)

    def _attempt(self, state: State, weights: Any, t: int) -> tuple[State, Any]:
        samples: dict[bool, list[np.ndarray]] = {False: [], True: []}
        if self.draws:
            laws: list[Any] = [(self.noise if added else self.randomness) for added in self._added]
            count = math.prod(sizes := [len(law.probabilities) for law in laws])
            if count * len(weights) > self.limit:
                raise Unsupported(f"it has more than {self.limit:,} sample paths")
            outcomes = np.indices(sizes).reshape(self.draws, count)
            for added, row in zip(self._added, np.tile(outcomes, len(weights)), strict=True):
                samples[added].append(row)
            chances = reduce(np.multiply, (law.probabilities[row] for law, row in zip(laws, outcomes, strict=True)))
            weights = np.multiply.outer(weights, chances).ravel()
            state = {**state, **{name: np.repeat(state[name], count, axis=0) for name in arrays(state)}}

        def draw(law: Finite | None = None) -> Any:
            left = samples[law is not None]
            if self.randomness is not None and not left:
                raise _AnotherDraw(law)
            return left.pop() if left else None

        following = self.step(state, Oracle(self.run.problem, draw), t)
        for added, unused in samples.items():
            for _ in unused:
                self._added.remove(added)
        return following, weights


def expectations(
    run: Run, limit: int, compress: Callable[[State, Any], tuple[State, Any]] | None = None
) -> Expectations:
    """Take expectations over every sample path. `compress` may replace the paths by fewer with the same ones."""
    state, weights = run.initial(1), ops.exact(np.ones(1)) if run.exact else np.ones(1)
    branch, size, cost = Brancher(run, limit), width(state), 0.0
    exact_cost = 0.0
    table: Table = {}
    for t in range(run.first, run.last):
        run.record(table, state, t, weights.dot if run.exact else lambda values, w=weights: w @ values)  # type: ignore[misc]
        state, weights = branch(state, weights, t)
        cost += (0.16 if branch.draws else 0.06) + len(weights) * size / 6000
        exact_cost += 0.3 + 0.2 * len(weights) * size
        if compress:
            state, weights = compress(state, weights)
        elif branch.draws and t == run.first and np.log(len(weights)) * run.steps > np.log(limit) + 1e-9:
            raise Unsupported(f"it has more than {limit:,} sample paths")
    run.record(table, state, run.last, weights.dot)
    return Expectations("paths" if len(weights) > 1 else EXACT_RUN, table, cost + 0.04 * len(run.due), exact_cost)

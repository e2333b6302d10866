"""Sampling, batched over runs, for what no exact engine covers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from boundcheck import limits
from boundcheck.engines.run import Expectations, Run, Table, width
from boundcheck.methods.base import Oracle, State
from boundcheck.problems.base import Finite

Advance = Callable[[State, int, int, np.random.Generator], State]  # (state, from index, to index, generator)
_BATCH_NUMBERS = 2**17  # of state in one batch, so that it stays in the cache


def drawer(run: Run, runs: int, generator: np.random.Generator) -> Callable[[], Any]:
    randomness = run.problem.randomness
    if randomness is None:
        return lambda: None
    if isinstance(randomness, Finite):
        edges = np.cumsum(randomness.probabilities)[:-1]
        return lambda: np.searchsorted(edges, generator.random(runs), side="right")
    return lambda: generator.standard_normal((runs, randomness.size))


def plain_advance(run: Run) -> Advance:
    """The method's own `step`, in NumPy."""

    def advance(state: State, start: int, stop: int, generator: np.random.Generator) -> State:
        oracle = Oracle(run.problem, drawer(run, len(state["x"]), generator))
        for t in range(start, stop):
            state = run.step(state, oracle, t)
        return state

    return advance


def samples(run: Run, runs: int, seed: Any, kernels: bool = True) -> Table:
    """Each run's value of each wanted measure. Memory does not grow with the steps between readings."""
    readings = sum(map(len, run.wanted.values()))
    limits.require("the memory of the samples, in bytes,", 8 * runs * readings, limits.MEMORY)
    generator, advance = np.random.default_rng(seed), plain_advance(run)
    batch = max(1, _BATCH_NUMBERS // width(run.initial(1)))
    table: Table = {measure: {index: np.empty(runs) for index in indices} for measure, indices in run.wanted.items()}
    for offset in range(0, runs, batch):
        count = min(batch, runs - offset)
        state, reached = run.initial(count), run.first
        for index in sorted(run.due):
            state, reached = advance(state, reached, index, generator) if index > reached else state, index
            for measure in run.due[index]:
                table[measure][index][offset : offset + count] = measure.read(run.problem, state)
    return table


def top_share(values: np.ndarray) -> float:
    """How much of the sum its largest 1% of runs make up. Near 1, the mean is not to be trusted."""
    sizes = np.sort(np.abs(values))
    return float(sizes[-max(1, len(sizes) // 100) :].sum() / sizes.sum()) if sizes.sum() > 0 else 0.0


def summarize(table: Table, cost: float = 0) -> Expectations:
    def each(statistic: Callable[[np.ndarray], Any]) -> Table:
        return {measure: {index: statistic(v) for index, v in row.items()} for measure, row in table.items()}

    errors = each(lambda values: values.std() / np.sqrt(max(1, len(values) - 1)))
    share = max(top_share(row[max(row)]) for row in table.values())
    return Expectations("sampling", each(np.mean), cost, errors, share)


def expectations(run: Run, runs: int, seed: Any) -> Expectations:
    cost = run.steps * (0.1 + runs * width(run.initial(1)) / 6000) + 0.15 * len(run.due)
    return summarize(samples(run, runs, seed), cost)

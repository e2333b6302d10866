"""Advance SAG on a linear model by compiled loops, in which a step costs as much as one row."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from boundcheck.engines.kernels.support import building
from boundcheck.engines.run import Advance, Run
from boundcheck.methods.base import State
from boundcheck.methods.sag import SAG, LinearSAG, LineSearchSAG, WarmSAG
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.losses import Hinge, Huber, Logistic, Squared, SquaredHinge

_LOSSES = (Squared, Logistic, Hinge, SquaredHinge, Huber)  # in the order of the loops' codes
_DRAWS = 2**17  # held at a time
_LARGE_TABLE = 256  # entries from which SAG as analysed gains by not summing its table at each step
_MODELLED = "row", "prediction", "sample_grad", "randomness"  # what the loops take over from the problem


def advance_for(run: Run) -> Advance | None:
    """The compiled loop for a run, or None unless its method, problem and loss are just those of the loops."""
    problem, kind = run.problem, type(run.plan.method)
    if run.exact or not isinstance(problem, FiniteSum) or type(problem.loss) not in _LOSSES:
        return None
    if set(run.plan.scheduled) - {"gamma"}:
        return None
    if any(getattr(type(problem), name) is not getattr(FiniteSum, name) for name in _MODELLED):
        return None
    if kind in (LinearSAG, LineSearchSAG):
        return _Linear(run)
    return _Tabled(run) if kind in (SAG, WarmSAG) and problem.terms * problem.dimension >= _LARGE_TABLE else None


class _Kernel:
    """What the loops of SAG share: each term's data, the settings, and the draws."""

    def __init__(self, run: Run) -> None:
        problem: Any = run.problem
        self.run, self.problem = run, problem
        method: Any = run.method_at(run.first)
        self.method = method
        squares = problem.row_squares if isinstance(self.method, LineSearchSAG) else 0
        columns = np.broadcast_arrays(problem.targets, problem.offsets, problem.probabilities, squares)
        self.facts = np.stack(columns, axis=1, dtype=float)
        loss = _LOSSES.index(type(problem.loss)), float(getattr(problem.loss, "delta", 0))
        self.settings = (*loss, float(problem.ridge), float(method.alpha))
        self.edges = np.cumsum(problem.probabilities)[:-1] if np.ptp(problem.probabilities) else None

    def draw(self, shape: Any, generator: np.random.Generator) -> np.ndarray:
        uniform = generator.random(shape)
        if self.edges is None:
            return (uniform * self.problem.terms).astype(np.intp)
        return np.searchsorted(self.edges, uniform, side="right")

    def draws(self, runs: int, start: int, stop: int, generator: np.random.Generator) -> Iterator[np.ndarray]:
        """In pieces with a row a run, from the numbers that `step` would draw."""
        length = max(1, _DRAWS // runs)
        batch = getattr(self.method, "batch", 1)
        for t in range(start, stop, length):
            count = min(length, stop - t)
            if getattr(self.method, "cyclic", False):
                yield np.tile(np.arange(t, t + count) % -(-self.problem.terms // batch) * batch, (runs, 1))
            else:
                drawn = np.ascontiguousarray(self.draw((count, runs), generator).T)
                yield drawn if batch == 1 else drawn - drawn % batch


class _Linear(_Kernel):
    """Advances the SAG that stores one number for each term, on dense or sparse rows."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.settings += bool(self.method.reweight), self.method.batch  # type: ignore[assignment]
        rows = self.problem.rows
        if self.problem.sparse:
            rows = rows.tocsr()  # unsigned indices spare the loops a test for negative ones
            indices = (each.view(f"u{each.itemsize}") for each in (rows.indices, rows.indptr))
            self.rows: Any = (np.asarray(rows.data, dtype=float), *indices)
        else:
            self.rows = np.ascontiguousarray(rows, dtype=float)

    def __call__(self, state: State, start: int, stop: int, generator: np.random.Generator) -> State:
        with building():
            from boundcheck.engines.kernels import sag_loops

        loop = sag_loops.lazy if self.problem.sparse else sag_loops.dense
        x, mean = (np.array(state[name], dtype=float, order="C") for name in ("x", "mean"))
        memory = np.stack([state["slopes"], state["seen"]], axis=-1, dtype=float)
        carried = np.stack([state["covered"], state.get("lipschitz", np.zeros(len(x)))], axis=-1, dtype=float)
        for draws in self.draws(len(x), start, stop, generator):
            with building():  # the loop is compiled at its first call
                for own in zip(draws, x, mean, memory, carried, strict=True):
                    loop(self.rows, self.facts, *own, self.settings)
        following = {"x": x, "mean": mean, "slopes": memory[..., 0], "seen": memory[..., 1], "covered": carried[:, 0]}
        return following | ({"lipschitz": carried[:, 1]} if "lipschitz" in state else {})


class _Tabled(_Kernel):
    """Advances the SAG that stores each term's whole gradient.

    Given back the state that it returned last, it goes on in that table, since a copy costs as much as a pass.
    """

    table: Any = None
    mean: Any = None

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        rows = self.problem.rows  # dense, they are no larger than one run's table
        self.rows = np.ascontiguousarray(rows.toarray() if self.problem.sparse else rows, dtype=float)

    def __call__(self, state: State, start: int, stop: int, generator: np.random.Generator) -> State:
        with building():
            from boundcheck.engines.kernels import sag_loops

        x = np.array(state["x"], dtype=float, order="C")
        if isinstance(self.method, WarmSAG) and start < self.problem.terms:
            last = np.array(state["last"], dtype=float, order="C")
            for draws in self.draws(len(x), start, min(stop, self.problem.terms), generator):
                t = np.arange(start, start + draws.shape[1] + 1)  # NumPy may take an array of one for a scalar
                steps = np.zeros(len(t)) + self.run.method_at(t).gamma  # type: ignore[attr-defined]
                with building():  # the loop is compiled at its first call
                    for own in zip(draws, x, last, strict=True):
                        sag_loops.first_pass(self.rows, self.facts, *own, start, steps, self.settings)
                start += draws.shape[1]
            state = state | {"last": last}
        if state["y"] is not self.table:
            self.table = np.array(state["y"], dtype=float, order="C")
            self.mean = self.problem.probabilities @ self.table
        for draws in self.draws(len(x), start, stop, generator):
            with building():  # the loop is compiled at its first call
                for each in zip(draws, x, self.table, self.mean, strict=True):
                    sag_loops.tabled(self.rows, self.facts, *each, self.settings)
        return state | {"x": x, "y": self.table}

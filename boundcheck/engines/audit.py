"""Look for the usual mistakes in a method or a measure, before any verdict rests on it."""

from __future__ import annotations

from typing import Any

import numpy as np

from boundcheck.engines.run import Run, arrays
from boundcheck.engines.sampling import drawer
from boundcheck.errors import BadStatement
from boundcheck.methods.base import Oracle, State

_RUNS = 7


def _require_state(state: Any, source: str, shape: tuple[int, ...]) -> None:
    if not isinstance(state, dict) or "x" not in state:
        raise BadStatement(f'`{source}` must return a dict with the iterate under "x", and gave {type(state).__name__}')
    if np.shape(state["x"]) != shape:
        raise BadStatement(
            f'`{source}` gives "x" the wrong shape {np.shape(state["x"])}; it must be {shape}, one row a run'
        )
    for name in arrays(state):
        if len(state[name]) != shape[0]:
            raise BadStatement(f'`{source}` gives "{name}" the wrong shape {state[name].shape}; it needs one row a run')


def _guarded_step(run: Run, state: State, oracle: Oracle, t: int) -> State:
    given = {name: value.copy() if name in arrays(state) else value for name, value in state.items()}
    before = dict(given)
    try:
        following = run.step(given, oracle, t)
    except ValueError as error:
        if "shape" in str(error) or "dimension" in str(error):
            raise BadStatement(f"`step` mixes arrays of the wrong shape (each has one row a run): {error}") from error
        raise
    for name in {*before, *given}:
        same = name in state and given.get(name) is before[name]
        if not same or (name in arrays(state) and not np.array_equal(before[name], state[name], equal_nan=True)):
            raise BadStatement(f'`step` changes its input "{name}"; build a new state (x = x - g, not x -= g)')
    _require_state(following, "step", state["x"].shape)
    return following


def audit(run: Run) -> None:
    """Take two steps from several different points, together and one by one."""
    generator = np.random.default_rng(0)
    state = run.initial(_RUNS)
    _require_state(state, "init", (_RUNS, *np.shape(run.problem.start)))
    state["x"] = state["x"] * np.linspace(1, 0.5, _RUNS).reshape(-1, *[1] * np.ndim(run.problem.start))
    for t in (run.first, run.first + 1):
        drawn: list[Any] = []
        fresh = drawer(run, _RUNS, generator)

        def draw(fresh: Any = fresh, drawn: list[Any] = drawn) -> Any:
            drawn.append(fresh())
            return drawn[-1]

        following = _guarded_step(run, state, Oracle(run.problem, draw), t)
        last = {**state, **{name: state[name][-1:].copy() for name in arrays(state)}}
        again = (None if z is None else z[-1:] for z in drawn)
        alone = run.step(last, Oracle(run.problem, again.__next__), t)["x"][0]
        size = np.abs([alone, state["x"][-1]]).max()
        if np.abs(alone - following["x"][-1]).max() > 1e-3 * size > 0:
            raise BadStatement(
                "`step` mixes the runs, or is not repeatable: reduce along the last axis only (see boundcheck.ops), "
                "and draw only through the oracle"
            )
        state = following
    for measure in run.wanted:
        if (shape := np.shape(measure.read(run.problem, state))) != (_RUNS,):
            raise BadStatement(f"the measure {measure.name} gives the wrong shape {shape}; it must be one number a run")

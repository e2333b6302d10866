"""Look for the usual mistakes in a method or a measure, before any verdict rests on it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from enum import Enum
from numbers import Number
from typing import Any

import numpy as np

from boundcheck.engines.horizons import allows, at_horizon
from boundcheck.engines.run import Run
from boundcheck.engines.sampling import drawer
from boundcheck.engines.state import Nesting, arrays
from boundcheck.errors import BadStatement
from boundcheck.methods.base import Oracle, State
from boundcheck.methods.purity import generator_states
from boundcheck.numeric.real import Real

_RUNS, _STEPS = 7, 2
_ENTRIES = (np.ndarray, np.generic, Number, str, range, frozenset, Enum, Nesting, Real, type(None))


def _require_state(state: Any, source: str, shape: tuple[int, ...]) -> None:
    if np.shape(state["x"]) != shape:
        raise BadStatement(
            f'`{source}` gives "x" the wrong shape {np.shape(state["x"])}; it must be {shape}, one row a run'
        )
    for name in arrays(state):
        if len(state[name]) != shape[0]:
            raise BadStatement(f'`{source}` gives "{name}" the wrong shape {state[name].shape}; it needs one row a run')
    for name, value in state.items():
        if not (isinstance(value, _ENTRIES) or callable(value)):
            raise BadStatement(
                f'`{source}` puts a {type(value).__name__} under "{name}"; a state holds arrays and numbers, in '
                "tuples, lists and dicts"
            )


def _guarded_step(run: Run, state: State, oracle: Oracle, t: int) -> State:
    try:
        following = run.step(state, oracle, t)
    except ValueError as error:
        if "shape" in str(error) or "dimension" in str(error):
            raise BadStatement(f"`step` mixes arrays of the wrong shape (each has one row a run): {error}") from error
        raise
    _require_state(following, "step", state["x"].shape)
    return following


def audit_method(run: Run) -> None:
    """Raise `BadStatement` for a wrong shape, a step that mixes the runs, or a draw outside the oracle.

    A run that is too short to show these is made longer, where the assumptions allow that.
    """
    plan, scope = run.plan, run.scope
    if run.steps < _STEPS and plan.horizon:
        for horizon in range(run.first + _STEPS, int(scope[plan.horizon]), -1):
            if allows(plan, scope, horizon):
                with at_horizon(plan, scope, horizon):
                    return _audit(Run(plan, scope))
    return _audit(run)


def _audit(run: Run) -> None:
    """Watch the generators too, since a library may draw where no reading of the method's code shows it.

    Another thread may also draw meanwhile, but seldom in each of three tries.
    """
    for family in run.plan.families:
        for name in run.plan.parameters.keys() & family.variables.keys():  # a case has one entry for both
            raise BadStatement(f"the parameter {name} has the name of a value of the family {family.name}; rename it")
    kinds = type(run.problem).__mro__
    homes = [run.problem, *kinds, *filter(None, (sys.modules.get(kind.__module__) for kind in kinds))]
    for _ in range(3):
        before = generator_states(*homes)
        with run.plan.watched(), np.errstate(all="ignore"):
            _take_steps(run)
        if generator_states(*homes) == before:
            return
    raise BadStatement(
        "the method or its problem draws outside the oracle, from a generator of its own or a global one; give the "
        "problem `randomness` and `sample_grad`, and call oracle.grad or oracle.draw"
    )


def _replaying(samples: Iterator[Any]) -> Callable[..., Any]:
    return lambda law=None: next(samples)


def _take_steps(run: Run) -> None:
    """Take the run's first steps from several different points, together and one by one."""
    generator = np.random.default_rng(0)
    state = run.initial(_RUNS)
    _require_state(state, "init", (_RUNS, *np.shape(run.problem.start)))
    state["x"] = state["x"] * np.linspace(1, 0.5, _RUNS).reshape(-1, *[1] * np.ndim(run.problem.start))
    for t in range(run.first, min(run.last, run.first + _STEPS)):
        drawn: list[Any] = []
        fresh = drawer(run, _RUNS, generator)

        def draw(*law: Any, fresh: Any = fresh, drawn: list[Any] = drawn) -> Any:
            drawn.append(fresh(*law))
            return drawn[-1]

        following = _guarded_step(run, state, Oracle(run.problem, draw), t)
        last = {**state, **{name: state[name][-1:].copy() for name in arrays(state)}}
        again = (None if z is None else z[-1:] for z in drawn)
        alone = run.step(last, Oracle(run.problem, _replaying(again)), t)["x"][0]
        size = np.abs([alone, state["x"][-1]]).max()
        if np.abs(alone - following["x"][-1]).max() > 1e-3 * size > 0:
            raise BadStatement(
                "`step` mixes the runs, or is not repeatable: reduce along the last axis only (see boundcheck.ops), "
                "and draw only through the oracle"
            )
        repeated = run.step(state, Oracle(run.problem, _replaying(iter(drawn))), t)["x"]
        if not np.allclose(repeated, following["x"], rtol=1e-12, atol=0, equal_nan=True):
            raise BadStatement(
                "`step` gives another result when it is repeated: it or its problem keeps state elsewhere, or draws "
                "outside the oracle"
            )
        state = following
    for measure in run.wanted:
        if (shape := np.shape(run.read(measure, state))) != (_RUNS,):
            raise BadStatement(f"the measure {measure.name} gives the wrong shape {shape}; it must be one number a run")

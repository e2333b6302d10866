"""Which parts of a problem a statement relies on, found by watching a run. What it never asks for may be anything."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from boundcheck.engines.horizons import allows
from boundcheck.engines.plan import Plan, Scope, names
from boundcheck.engines.run import Run
from boundcheck.engines.sampling import drawer
from boundcheck.errors import Unsupported
from boundcheck.methods.base import Oracle
from boundcheck.problems.cases import Case

# What these ask for in turn only defines the problem.
_DEFINING = {"start", "optimum", "value", "grad", "sample_grad", "prox", "randomness", "mirror_grad", "mirror_step"}
_LOG = " asked"
STEPS = 300  # that a run is followed for, to see where it goes


@dataclass
class Reliance:
    """What one watched run has asked of its problem, and where it went."""

    asked: set[str]  # the problem's attributes that the formulas, the method and the measures use
    constants: set[str]  # those of them that the formulas name
    iterates: list[np.ndarray]  # of one run in floats, for as long as they are finite


@cache
def _watched(kind: type) -> type:
    def quietly(problem: Any, compute: Callable[[], Any]) -> Any:
        entries = object.__getattribute__(problem, "__dict__")
        log, entries[_LOG] = entries[_LOG], set()
        try:
            return compute()
        finally:
            entries[_LOG] = log

    def __getattribute__(self: Any, name: str) -> Any:
        object.__getattribute__(self, "__dict__")[_LOG].add(name)
        if name not in _DEFINING:
            return object.__getattribute__(self, name)
        value = quietly(self, lambda: object.__getattribute__(self, name))
        return (lambda *args, **more: quietly(self, lambda: value(*args, **more))) if callable(value) else value

    return type(kind.__name__, (kind,), {"__getattribute__": __getattribute__})


def reliance(plan: Plan, scope: Scope) -> Reliance:
    """Run the case once, and log what is asked of its problem.

    `scope` must be in floats. Its problem keeps logging, so the scope is of no other use afterwards.
    """
    asked: set[str] = set()
    vars(scope.problem)[_LOG] = asked
    kind: type = type(scope.problem)
    scope.problem.__class__ = _watched(kind)
    constants = {name for formula in (*plan.formulas, *plan.settings.values()) for name in names(formula)}
    constants &= set(scope.family.constants)
    for name in constants:
        scope.number(scope[name])
    run = Run(plan, scope)
    state, oracle = run.initial(1), Oracle(scope.problem, drawer(run, 1, np.random.default_rng(0)))
    iterates = [state["x"][0]]
    for t in range(run.first, min(run.last, run.first + STEPS)):
        state = run.step(state, oracle, t)
        iterates.append(state["x"][0])
    for measure in run.wanted:
        run.read(measure, state)
    finite = next((i for i, x in enumerate(iterates) if not np.isfinite(x).all()), len(iterates))
    asked |= {"mirror_step"} & plan.analysis.names  # a run of no steps does not show the geometry
    return Reliance(set(asked), constants, iterates[:finite])


def long_run(plan: Plan, case: Case) -> Reliance:
    """The case with a horizon of more than `STEPS`. Raises `Unsupported` if the method is not defined that far."""
    assert plan.method is not None
    horizon = plan.method.first + STEPS + 1
    scope = plan.scope({**case, str(plan.horizon): horizon}, exact=False)
    try:
        return reliance(plan, scope)
    except Exception as error:
        if allows(plan, scope, horizon):
            raise
        raise Unsupported("the method ends before that horizon") from error

"""Cross-check the model of a proof at one horizon against the statement's own method, measures and claim."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from boundcheck.checker.check import number
from boundcheck.engines.plan import Plan
from boundcheck.problems.classes import FunctionClass
from boundcheck.proofs.concrete import DIMENSIONS, Assignment, QuadraticInstance, require_same
from boundcheck.proofs.horizon.trace import assumed, sides
from boundcheck.proofs.tracing import Given, refusing


def _middle(weight: str | list[str]) -> Fraction:
    return number(weight) if isinstance(weight, str) else (number(weight[0]) + number(weight[1])) / 2


def replay(plan: Plan, kind: FunctionClass, values: Mapping[str, Fraction], model: dict[str, Any]) -> None:
    """Raise `Rejected` where an iterate, an error or the bound is not what the model says."""
    for dimension in DIMENSIONS:
        with plan.watched(), refusing("its method fails on a concrete problem"):
            assignment = Assignment(model, _middle, dimension, bool(kind.g and kind.g.indicator))
            timeline, errors, bound = sides(plan, scope := Given(values, QuadraticInstance(kind, values, assignment)))
            for level, atoms in zip(timeline.levels, model["iterates"], strict=True):
                predicted = np.array([assignment.vector(atom) for atom in atoms])
                require_same(f"iterate {level.time}", predicted, level.state["x"], dimension)
            require_same(
                "the error", [assignment.number(form) for form in model["errors"]], np.array(errors), dimension
            )
            require_same("the bound", assignment.number(model["bound"]), bound, dimension)
            for label, (excess, _) in assumed(plan, scope).items():
                require_same("an assumption", assignment.number(model["facts"].get(label, {})), excess, dimension)

"""Refuse a method that can never see the objective, because it calls only an oracle that its problems leave empty."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from boundcheck.errors import BadStatement
from boundcheck.problems.base import Problem
from boundcheck.problems.classes import FunctionClass
from boundcheck.problems.family import Family

GRADIENTS = {"grad", "full_grad", "sample_grad"}
_NO_VIEW = {"start", "randomness"}  # what tells nothing of the objective


def own_oracles(names: Collection[str], family: Family) -> set[str]:
    """Of the attributes that a method reads, those that give more than a gradient, a prox or a constant."""
    offered = {*dir(family.problem_type), *family.problem_type.__dataclass_fields__, "problem"}  # type: ignore[attr-defined]
    return (set(names) & offered) - {*GRADIENTS, *_NO_VIEW, *family.constants, "prox"}


def require_oracle_use(method: Any, names: Collection[str], family: Family) -> None:
    """Raise `BadStatement` if no attribute in `names`, which the method's code reads, shows it the objective."""
    if own_oracles(names, family):
        return
    kind, who = family.function_class, type(method).__name__
    gradients, prox = bool(GRADIENTS & set(names)), "prox" in names
    no_g = kind.g is None if isinstance(kind, FunctionClass) else family.problem_type.prox is Problem.prox
    if prox and not gradients and no_g:
        raise BadStatement(
            f"{who} never sees the objective: it calls only oracle.prox, which is that of the regularizer, and the "
            f"family {family.name} has none. oracle.full_prox is the proximal map of the whole objective"
        )
    if gradients and not prox and isinstance(kind, FunctionClass) and kind.f is None:
        raise BadStatement(
            f"{who} never sees the objective: it calls only oracle.grad, and the family {family.name} is reached "
            "through oracle.prox alone. For subgradients, use lipschitz_convex"
        )

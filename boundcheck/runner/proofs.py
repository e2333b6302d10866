"""Worst cases over whole classes of functions, as `check`, `prove` and `verify` use them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from boundcheck.engines.plan import Plan
from boundcheck.errors import BadInput, Rejected
from boundcheck.runner.request import Request
from boundcheck.runner.result import Result
from boundcheck.statements.statement import Statement


def add_horizons(request: Request, plan: Plan, result: Result) -> list[Mapping[str, Any]]:
    """Add the proved horizons to a check's result. Give the worst-case functions as cases for its search."""
    return []


def prove(request: Request, horizon: int, values: Mapping[str, str]) -> Result:
    raise BadInput(f"{request.entry.id} names no class of functions")


def verify(statement: Statement, document: dict[str, Any]) -> str:
    raise Rejected(f"{document['kind']!r} is no kind of certificate")

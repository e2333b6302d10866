"""Kernels for SAG."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from boundcheck.engines.run import Run
    from boundcheck.engines.sampling import Advance


def advance_for(run: Run) -> Advance | None:
    return None

"""Call the conic solver Clarabel directly: a modelling layer would take longer than it does on most programs."""

from __future__ import annotations

from typing import Any

import clarabel
import numpy as np
from scipy import sparse


def minimize(cost: np.ndarray, matrix: Any, right: np.ndarray, cones: list[Any], tolerance: float, **more: Any) -> Any:
    """Minimize ⟨cost, x⟩ with right − matrix·x in the cones. Give Clarabel's solution, or None if it breaks down.

    A semidefinite cone takes the lower triangle by rows, with √2 times each entry off the diagonal.
    """
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    for name, value in more.items():
        setattr(settings, name, value)
    quadratic = sparse.csc_matrix((len(cost),) * 2)
    try:
        return clarabel.DefaultSolver(quadratic, cost, sparse.csc_matrix(matrix), right, cones, settings).solve()
    except BaseException as error:  # Rust's panics are no `Exception`
        if type(error).__name__ != "PanicException":
            raise
        return None

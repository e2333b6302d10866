"""Take the strongest engine that applies, and let formulas read its answer."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from boundcheck.engines import moments, paths, spectral
from boundcheck.engines.plan import Plan
from boundcheck.engines.run import Expectations, Run, Table
from boundcheck.errors import Unsupported
from boundcheck.problems.base import Finite
from boundcheck.statements.quantities import Measure

_FEW_PATHS = 32  # below this, listing the paths is cheaper than their moments
_WORK_A_PATH = 2000  # second moments may take about as long as the most paths would


def exact_expectations(run: Run, path_limit: int) -> Expectations:
    """Raises `Unsupported` if only sampling is left."""
    randomness = run.problem.randomness
    if run.problem.spectrum is not None and not (run.exact and randomness is None):
        with suppress(Unsupported):
            return spectral.expectations(run)
    if isinstance(randomness, Finite) and run.steps * np.log(len(randomness.probabilities)) > np.log(_FEW_PATHS):
        with suppress(Unsupported):
            return moments.expectations(run, _WORK_A_PATH * path_limit)
    return paths.expectations(run, path_limit)


def reader(plan: Plan, table: Table) -> Callable[[Measure, Any], Any]:
    def read(measure: Measure, index: Any) -> Any:
        row, position = table[measure], plan.state_index(measure, index)
        return np.array([row[i] for i in position.tolist()]) if position.ndim else row[int(position)]

    return read

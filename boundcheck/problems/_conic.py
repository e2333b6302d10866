"""A finite sum as a cvxpy problem. What comes back is a guess, whatever the solver says of it."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from boundcheck.problems._polish import Uncertified

if TYPE_CHECKING:
    from boundcheck.problems.finite_sum import FiniteSum


def solve(problem: FiniteSum) -> tuple[np.ndarray, np.ndarray]:
    """A point, and the loss's slopes there. The solver sees a variable and an objective of size about 1."""
    import cvxpy

    weights, origin = problem.probabilities, problem.prox(np.zeros(problem.dimension), 0)
    reach = 1 if problem.loss.margin else np.sqrt((problem.targets - problem.offsets) ** 2 @ weights) or 1
    length = max(reach / (np.sqrt(problem.row_squares @ weights) or 1), np.abs(origin).max())
    size = problem.smooth_value(origin) or 1
    x, u = length * cvxpy.Variable(problem.dimension), reach * cvxpy.Variable(problem.terms)
    link = (problem.rows @ x + problem.offsets - u) / reach == 0
    objective = weights @ problem.loss.expression(u, problem.targets) + problem.regularizer.expression(x)
    if problem.ridge:
        objective += problem.ridge / 2 * cvxpy.sum_squares(x)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            constraints = [link, *problem.regularizer.constraints(x)]
            cvxpy.Problem(cvxpy.Minimize(objective / size), constraints).solve(solver=cvxpy.CLARABEL)
    except cvxpy.SolverError:
        raise Uncertified("the solver failed") from None
    if x.value is None or link.dual_value is None or not np.isfinite(x.value).all():
        raise Uncertified("the solver returned no point")
    return x.value, link.dual_value * size / reach / weights

"""Ten passes of SAG on ℓ2-regularized logistic regression: the time of scikit-learn's over ours."""

from __future__ import annotations

import time
import warnings
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from boundcheck import simulate
from boundcheck.methods.sag import LinearSAG
from boundcheck.problems.finite_sum import FiniteSum
from boundcheck.problems.losses import Logistic
from boundcheck.symbols import measure

PASSES, REPEATS = 10, 3
_objective = measure("objective", lambda problem, state: problem.value(state["x"]))


def _ratio(rows: Any, generator: np.random.Generator) -> float:
    """Both sides start from the arrays and find their own step. Each takes its least CPU time, after a warm-up."""
    terms, dimension = rows.shape
    scores = rows @ generator.standard_normal(dimension)
    labels = np.where(2 * scores / scores.std() + generator.logistic(size=terms) > 0, 1.0, -1.0)

    def problem() -> FiniteSum:
        return FiniteSum(rows, labels, np.zeros(dimension), Logistic(), 1 / terms)

    def ours() -> float:
        built = problem()
        return float(
            simulate(LinearSAG(float(1 / built.term_smoothness)), built, [_objective], [PASSES * terms])[0][0, 0]
        )

    def theirs() -> float:
        model = LogisticRegression(solver="sag", C=1, fit_intercept=False, tol=0, max_iter=PASSES, random_state=0)
        return float(problem().value(model.fit(rows, labels).coef_[0]))

    times, values = np.empty((REPEATS + 1, 2)), [0.0, 0.0]
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for row in times:
            for side, work in enumerate((theirs, ours)):
                start = time.process_time()
                values[side] = work()
                row[side] = time.process_time() - start
    if not values[1] < 1.01 * values[0]:
        raise RuntimeError(f"the runs are not comparable: ours reached {values[1]}, and scikit-learn's {values[0]}")
    slow, fast = times[1:].min(axis=0)
    return float(slow / fast)


def sag_dense_vs_sklearn() -> float:
    """50,000 × 78."""
    generator = np.random.default_rng(0)
    return _ratio(generator.standard_normal((50_000, 78)), generator)


def sag_sparse_vs_sklearn() -> float:
    """20,000 × 47,000, with 75 non-zeros a row."""
    generator, terms, dimension, count = np.random.default_rng(0), 20_000, 47_000, 75
    columns = np.concatenate([np.sort(generator.choice(dimension, count, replace=False)) for _ in range(terms)])
    values = generator.standard_normal(terms * count) / np.sqrt(count)
    return _ratio(sparse.csr_matrix((values, columns, np.arange(terms + 1) * count), (terms, dimension)), generator)

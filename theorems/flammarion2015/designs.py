"""Least squares on a finite design, with the constants that the conjectures of Section 4.3 use."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from boundcheck import Family, constant, ops
from boundcheck.errors import Inadmissible
from boundcheck.ops import Array, Scalar
from boundcheck.problems.design import principal_axes
from boundcheck.problems.least_squares import OBSERVATIONS, FiniteDesign
from boundcheck.problems.mirrors import Euclidean
from boundcheck.problems.planted import Setting
from boundcheck.problems.regularizers import Zero
from boundcheck.problems.variables import Data, DataView, Signed
from boundcheck.symbols import VARIABLE


class Regression(FiniteDesign):
    """Least squares where each step sees one of finitely many observations, with no regularizer and the optimum 0."""

    @constant
    def r(self) -> Scalar:
        """the distance from the start to the optimum"""
        return ops.norm(self.start)

    @constant
    def sigma(self) -> Scalar:
        """the bound on the residuals"""
        return ops.largest(ops.absolute(self._errors))

    @constant
    def trCHinv(self) -> Scalar:
        """σ²d"""
        return self.sigma**2 * self.d


def _regression(rows: Array, residuals: Array, weights: Array, theta0: Array) -> Regression:
    if len(rows) < len(theta0):
        raise Inadmissible("it has fewer rows than dimensions")
    setting = Setting(Euclidean(), Zero(), theta0, 0 * theta0, 0 * theta0)
    return Regression(setting, rows.T @ (rows * weights[:, None]), 1, rows, residuals, weights)


def _from_data(data: DataView) -> Regression:
    data.afford(covariance=True)
    h, rows, y = principal_axes(data.dataset)
    optimum = rows.T @ y / len(y) / h
    convert = ops.exact if data.exact else ops.approx
    return _regression(convert(rows), convert(y - rows @ optimum), convert(np.ones(len(y))) / len(y), convert(-optimum))


def misspecified(fast_axes: int, odds: int, slope: Fraction, start: int) -> dict[str, Any]:
    """A design whose residuals depend on the input, as the values of a case.

    The heavy rows are (slope, ±e_j), a pair for each fast axis j, and have the residual 1. One light row,
    (slope/odds, 0), is drawn `odds` times as often as all of them together. Its residual is −1, so the optimum is 0.
    The start lies on the first axis, along which the objective is nearly flat.
    """
    heavy = [[slope, *(sign * (i == j) for i in range(fast_axes))] for j in range(fast_axes) for sign in (1, -1)]
    return {
        "rows": [*heavy, [slope / odds, *[0] * fast_axes]],
        "residuals": [1] * len(heavy) + [-1],
        "weights": [1] * len(heavy) + [odds * len(heavy)],
        "theta0": [start, *[0] * fast_axes],
    }


finite_designs = Family(
    "finite_designs",
    _regression,
    {**OBSERVATIONS, "theta0": Signed("d", units=VARIABLE, decades=3, default=1, about="the start θ0 − θ*")},
    sizes={"k": (2, 4), "d": (1, 3)},
    share=0.6,
)
designs_from_data = Family("designs_from_data", _from_data, {"data": Data("diabetes")})

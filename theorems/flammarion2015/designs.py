"""Least squares on a finite design, with the constants that the conjectures of Section 4.3 use."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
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
from boundcheck.problems.variables import Data, DataView, Integer, NonNegative, Signed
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


class SymmetricRegression(Regression):
    """Least squares on a few kinds of row, with one common axis and many that permutations and sign flips leave alike.

    A row of kind i is (slopes_i, ±lengths_i·e_j), with a uniform axis j and sign. The optimum is 0, and the start lies
    on the common axis.
    """

    @cached_property
    def _errors(self) -> Array:
        return self.residuals


def _symmetric(
    axes: int, slopes: Array, lengths: Array, residuals: Array, weights: Array, misfit: Scalar
) -> SymmetricRegression:
    """By symmetry H is diagonal. The slopes lose their part along the residuals, which puts the optimum at 0."""
    variance = ops.dot(weights, residuals * residuals)
    fit = ops.dot(weights, slopes * residuals) / ops.if_le(variance, 0, 1, variance)
    slopes = ops.difference(slopes, residuals * fit)
    along, across = ops.dot(weights, slopes * slopes), ops.dot(weights, lengths * lengths) / axes
    identity = np.eye(1 + axes, dtype=int)
    common, others = identity[0], np.concatenate([identity[1:], -identity[1:]])
    rows = np.concatenate([common * slope + others * length for slope, length in zip(slopes, lengths, strict=True)])
    theta0 = common * (misfit / ops.largest(ops.absolute(slopes)))
    setting = Setting(Euclidean(), Zero(), theta0, 0 * theta0, 0 * theta0)
    hessian = identity * (common * along + (1 - common) * across)
    each = len(others)
    return SymmetricRegression(setting, hessian, 1, rows, np.repeat(residuals, each), np.repeat(weights / each, each))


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
_INPUT, _LABEL = OBSERVATIONS["rows"].units, OBSERVATIONS["residuals"].units
symmetric_designs = Family(
    "symmetric_designs",
    _symmetric,
    {
        "axes": Integer(1, 4, about="the number of axes beside the common one"),
        "slopes": Signed(
            "k",
            units=_INPUT,
            decades=2,
            about="each kind of row's entry on the common axis, before its part along the residuals is taken off",
        ),
        "lengths": NonNegative("k", units=_INPUT, decades=2, about="the size of its entry on one of the other axes"),
        "residuals": Signed("k", units=_LABEL, decades=3, default=0, about="the noise in each kind's label"),
        "weights": OBSERVATIONS["weights"],
        "misfit": Signed(units=_LABEL, decades=3, default=1, about="θ0 − θ* times the largest slope in size"),
    },
    sizes={"k": (2, 3)},
    share=0.3,
)
designs_from_data = Family("designs_from_data", _from_data, {"data": Data("diabetes")})

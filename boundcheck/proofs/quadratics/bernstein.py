"""Prove that a polynomial is nonnegative on a box, by halving the box until all Bernstein coefficients are.

A variable ranges over [0, 1], or as a ray over [0, ∞), which x = s/(1 − s) turns into the same. All is in integers.
A subdivision is a text: "." for a box that is done, or the digit of an axis followed by the texts of its two halves.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

import numpy as np

from boundcheck.errors import Unsupported

COEFFICIENTS = 100_000  # of one polynomial
WORK = 40_000_000  # multiplications in one subdivision
_DEPTH = 120


def _along(matrix: np.ndarray, tensor: np.ndarray, axis: int) -> np.ndarray:
    return np.moveaxis(np.tensordot(matrix, tensor, (1, axis)), 0, axis)


@cache
def _from_powers(degree: int, ray: bool) -> np.ndarray:
    """The matrix from a polynomial's coefficients to its Bernstein coefficients, times a positive integer."""
    whole, indices = math.lcm(*(math.comb(degree, j) for j in range(degree + 1))), range(degree + 1)
    rows = [[(j == k if ray else math.comb(k, j)) * whole // math.comb(degree, j) for j in indices] for k in indices]
    return np.array(rows, dtype=object)


@cache
def _left_half(degree: int) -> np.ndarray:
    """The matrix from Bernstein coefficients on [0, 1] to those on [0, 1/2], times 2^degree (de Casteljau)."""
    indices = range(degree + 1)
    return np.array([[math.comb(k, j) << (degree - k) for j in indices] for k in indices], dtype=object)


def coefficients(polynomials: Sequence[Any], rays: Collection[int]) -> tuple[np.ndarray, list[int]]:
    """The Bernstein coefficients of some polynomials, all times one positive factor; and the variable of each axis.

    Axis 0 goes over the polynomials. A monomial that divides them all is left out.
    """
    terms = [polynomial.to_dict() for polynomial in polynomials]
    powers = np.array([key for each in terms for key in each] or [[0]], dtype=int)
    least = powers.min(axis=0)
    axes = np.flatnonzero(powers.max(axis=0) > least)
    shape = (powers.max(axis=0) - least + 1)[axes].tolist()
    if math.prod(shape) > COEFFICIENTS or len(axes) > 9:
        raise Unsupported(f"its polynomial has {math.prod(shape):,} coefficients, past the limit of {COEFFICIENTS:,}")
    whole = math.lcm(*(int(value.q) for each in terms for value in each.values()))
    tensor = np.zeros((len(terms), *shape), dtype=object)
    for i, each in enumerate(terms):
        for key, value in each.items():
            tensor[(i, *(int(key[axis]) - least[axis] for axis in axes))] = int((value * whole).p)
    for position, axis in enumerate(axes):
        tensor = _along(_from_powers(shape[position] - 1, axis in rays), tensor, position + 1)
    return tensor, axes.tolist()


def _halves(tensor: np.ndarray, axis: int) -> list[np.ndarray]:
    left = _left_half(tensor.shape[axis + 1] - 1)
    return [_along(matrix, tensor, axis + 1) for matrix in (left[::-1, ::-1], left)]


def _done(tensor: np.ndarray) -> bool:
    return any(np.all(each >= 0) for each in tensor)


def subdivide(tensor: np.ndarray, work: float = WORK) -> str | None:
    """A subdivision in each box of which one of the polynomials is nonnegative, if one is found within the work."""
    boxes, text = [(tensor, 0)], []
    ends = np.ix_(range(len(tensor)), *[[0, -1]] * (tensor.ndim - 1))
    while boxes:
        box, depth = boxes.pop()
        if _done(box):
            text.append(".")
            continue
        if np.any(np.all(box[ends] < 0, axis=0)) or depth > _DEPTH:  # a corner's coefficient is the value there
            return None
        axis = depth % (box.ndim - 1)
        if (work := work - 2 * box.size * box.shape[axis + 1] - 2000) < 0:
            return None
        text.append(str(axis))
        boxes += [(half, depth + 1) for half in _halves(box, axis)]
    return "".join(text)


def _values(tensor: np.ndarray, grid: Sequence[np.ndarray]) -> np.ndarray:
    for axis, points in enumerate(grid, 1):
        k, degree = np.arange(tensor.shape[axis]), tensor.shape[axis] - 1
        choose = np.array([float(math.comb(degree, j)) for j in k])
        tensor = _along(choose * points[:, None] ** k * (1 - points[:, None]) ** (degree - k), tensor, axis)
    return tensor


def largest_ratio(tensor: np.ndarray) -> tuple[float, list[float]]:
    """Estimate where the least top/bottom is largest on the box, in floats on ever finer grids.

    Axis 0 has the tops, and then the bottoms. The result is that value and its place.
    """
    near, count = (tensor / max(1, np.abs(tensor).max())).astype(float), tensor.ndim - 1
    size = (41, 41, 41, 21)[count] if count < 4 else 5
    grid, edge = [(1 - np.cos(np.linspace(0, np.pi, size))) / 2] * count, 1e-9
    for _ in range(10):
        grid = [np.clip(points, edge, 1 - edge) for points in grid]
        tops, bottoms = np.split(_values(near, grid), 2)
        with np.errstate(all="ignore"):
            ratios = np.where(bottoms > 0, tops / bottoms, np.where(tops > bottoms, np.inf, 0)).min(axis=0)
        best = np.unravel_index(np.argmax(ratios), ratios.shape)
        place = [float(points[i]) for points, i in zip(grid, best, strict=True)]
        around = [points[max(0, i - 1) : i + 2] for points, i in zip(grid, best, strict=True)]
        grid = [np.union1d(np.linspace(a[0], a[-1], 8), [at]) for a, at in zip(around, place, strict=True)]
    return float(ratios[best]), place

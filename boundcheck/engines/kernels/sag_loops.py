"""The compiled loops of SAG on linear models. Each advances one run in place, over the terms in `draws`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

SQUARED, LOGISTIC, HINGE, SQUARED_HINGE, HUBER = range(5)
TARGET, OFFSET, WEIGHT, SQUARE = range(4)  # the columns of `facts`, which has a row a term
SLOPE, SEEN = range(2)  # the columns of `memory`
COVERED, ESTIMATE = range(2)  # the entries of `carried`; an estimate of 0 means no line search
_AHEAD = 4  # steps by which a row is fetched before its use
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "nogil": True}
_intrinsic: Any = intrinsic  # its callers pass one argument fewer than the function takes


def _stored(function: Any) -> Any:
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder for the cache can be written
        return njit(**_OPTIONS)(function)


@_intrinsic
def _prefetch(context: Any, array: Any, position: Any) -> Any:
    """Hint that the entry at this flat position is needed soon. Drawn rows are otherwise waited for."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *(cgutils.int32_t(flag) for flag in (0, 3, 1))])

    return types.void(array, types.intp), generate


@njit(**_OPTIONS)
def _slope(loss: int, delta: float, u: float, y: float) -> float:
    if loss == LOGISTIC:
        return -y / (1 + math.exp(y * u))
    if loss == SQUARED:
        return u - y
    if loss == HUBER:
        return min(max(u - y, -delta), delta)
    if loss == HINGE:
        return -y if y * u < 1 else 0.0
    return -2 * y * max(1 - y * u, 0.0)


@njit(**_OPTIONS)
def _value(loss: int, delta: float, u: float, y: float) -> float:
    if loss == LOGISTIC:
        return max(-y * u, 0.0) + math.log1p(math.exp(-abs(y * u)))
    if loss in (SQUARED, HUBER):
        slope = _slope(loss, delta, u, y)
        return slope * (u - y - slope / 2)
    short = max(1 - y * u, 0.0)
    return short if loss == HINGE else short * short


@njit(**_OPTIONS)
def _search(loss: int, delta: float, u: float, y: float, slope: float, square: float, estimate: float) -> float:
    reach = slope * square
    if slope * reach > 1e-8:
        here = _value(loss, delta, u, y)
        for _ in range(64):
            if _value(loss, delta, u - reach / estimate, y) <= here - slope * reach / (2 * estimate):
                break
            estimate *= 2
    return estimate


@njit(inline="always")
def _refresh(i: int, u: float, facts: Any, memory: Any, carried: Any, loss: int, delta: float) -> float:
    """Store term i's slope at the product u. Returns the multiple of its row that the mean gradient gains."""
    u, y, weight = u + facts[i, OFFSET], facts[i, TARGET], facts[i, WEIGHT]
    slope = _slope(loss, delta, u, y)
    change = (slope - memory[i, SLOPE]) * weight
    carried[COVERED] += (1 - memory[i, SEEN]) * weight
    memory[i, SLOPE], memory[i, SEEN] = slope, 1.0
    if carried[ESTIMATE] > 0:
        carried[ESTIMATE] = _search(loss, delta, u, y, slope, facts[i, SQUARE], carried[ESTIMATE])
    return change


@njit(inline="always")
def _step_size(carried: Any, alpha: float, damping: float, decay: float) -> float:
    if carried[ESTIMATE] > 0:
        alpha /= carried[ESTIMATE] + damping
        carried[ESTIMATE] *= decay
    return alpha


@_stored
def dense(rows: Any, facts: Any, draws: Any, x: Any, mean: Any, memory: Any, carried: Any, settings: Any) -> None:
    """SAG with one stored number for each term, on dense rows."""
    loss, delta, ridge, alpha, reweight, batch = settings
    terms, d = rows.shape
    blocks = -(-terms // batch)
    decay = 2.0 ** (-1 / blocks)
    for t in range(len(draws)):
        soon = draws[min(t + _AHEAD, len(draws) - 1)]
        for j in range(0, min(d, 256) + 7, 8):
            _prefetch(rows, soon * d + j)
        _prefetch(facts, 4 * soon)
        _prefetch(memory, 2 * soon)
        for i in range(draws[t], min(draws[t] + batch, terms)):
            u = 0.0
            for j in range(d):
                u += rows[i, j] * x[j]
            change = _refresh(i, u, facts, memory, carried, loss, delta)
            for j in range(d):
                mean[j] += change * rows[i, j]
        step = _step_size(carried, alpha, blocks * ridge, decay)
        shrink, pull = 1 - step * ridge, step / carried[COVERED] if reweight else step
        for j in range(d):
            x[j] = shrink * x[j] - pull * mean[j]


@_stored
def lazy(rows: Any, facts: Any, draws: Any, x: Any, mean: Any, memory: Any, carried: Any, settings: Any) -> None:
    """The same on sparse rows, with just-in-time updates.

    It keeps x = scale·(v − owed·mean), so that a step changes two numbers, and v only where its row is not 0.
    """
    loss, delta, ridge, alpha, reweight, batch = settings
    values, columns, starts = rows
    terms, last = len(facts), len(draws) - 1
    blocks = -(-terms // batch)
    decay, scale, owed = 2.0 ** (-1 / blocks), 1.0, 0.0
    pairs = np.empty((len(x), 2))  # v and the mean, side by side in the cache
    pairs[:, 0], pairs[:, 1] = x, mean
    for t in range(len(draws)):
        _prefetch(starts, draws[min(t + _AHEAD, last)])
        soon = draws[min(t + _AHEAD // 2, last)]
        for k in range(np.intp(starts[soon]), np.intp(starts[soon + 1]), 8):
            _prefetch(values, k)
            _prefetch(columns, k)
        _prefetch(facts, 4 * soon)
        _prefetch(memory, 2 * soon)
        for i in range(draws[t], min(draws[t] + batch, terms)):
            u = 0.0
            for k in range(starts[i], starts[i + 1]):
                u += values[k] * (pairs[columns[k], 0] - owed * pairs[columns[k], 1])
            change = _refresh(i, scale * u, facts, memory, carried, loss, delta)
            for k in range(starts[i], starts[i + 1]):
                gain, j = change * values[k], columns[k]
                pairs[j, 0] += owed * gain
                pairs[j, 1] += gain
        step = _step_size(carried, alpha, blocks * ridge, decay)
        scale *= 1 - step * ridge
        if not 1e-100 < abs(scale) < 1e100:
            for j in range(len(x)):
                pairs[j, 0] = scale * (pairs[j, 0] - owed * pairs[j, 1])
            scale, owed = 1.0, 0.0
        owed += (step / carried[COVERED] if reweight else step) / scale
    for j in range(len(x)):
        x[j], mean[j] = scale * (pairs[j, 0] - owed * pairs[j, 1]), pairs[j, 1]


@njit(inline="always")
def _slope_at(rows: Any, facts: Any, i: int, x: Any, loss: int, delta: float) -> float:
    u = facts[i, OFFSET]
    for j in range(len(x)):
        u += rows[i, j] * x[j]
    return _slope(loss, delta, u, facts[i, TARGET])


@_stored
def first_pass(rows: Any, facts: Any, draws: Any, x: Any, last: Any, start: int, steps: Any, settings: Any) -> None:
    """SGD on `last`, whose running mean is x."""
    loss, delta, ridge, _ = settings
    for t, i in enumerate(draws):
        slope, share = _slope_at(rows, facts, i, last, loss, delta), 1 / (start + t + 1)
        for j in range(len(x)):
            x[j] += (last[j] - x[j]) * share
            last[j] -= steps[t] * (slope * rows[i, j] + ridge * last[j])


@_stored
def tabled(rows: Any, facts: Any, draws: Any, x: Any, table: Any, mean: Any, settings: Any) -> None:
    """SAG as analysed, which stores each term's whole gradient."""
    loss, delta, ridge, alpha = settings
    for i in draws:
        slope = _slope_at(rows, facts, i, x, loss, delta)
        for j in range(len(x)):
            gradient = slope * rows[i, j] + ridge * x[j]
            mean[j] += facts[i, WEIGHT] * (gradient - table[i, j])
            table[i, j] = gradient
            x[j] -= alpha * mean[j]

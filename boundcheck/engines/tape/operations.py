"""The operations that a tape may hold, and what each does to floats."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

# A population puts 0 for any number of its state below UNDERFLOW, once in FLUSH_EVERY steps. Such a number would
# otherwise stick at a subnormal one, on which arithmetic is slow.
UNDERFLOW, FLUSH_EVERY = 1e-300, 16
GOLDEN, MIX_1, MIX_2 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def uniform(stream: Any, count: Any) -> Any:
    """Number `count` of a random stream, in (0, 1), by the mixing function of SplitMix64 (Steele, Lea and Flood)."""
    z = ((np.uint64(stream) << np.uint64(32)) + np.uint64(count)) * GOLDEN
    z = (z ^ (z >> np.uint64(30))) * MIX_1
    z = (z ^ (z >> np.uint64(27))) * MIX_2
    return (np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


# What each operation does to arrays. A truth is 0 or 1. Those from "power" on have no vector code.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "maximum": np.maximum,
    "minimum": np.minimum,
    "select": lambda truth, then, otherwise: np.asarray(np.where(truth != 0, then, otherwise))[()],
    "less": lambda a, b: np.less(a, b) * 1.0,
    "less_equal": lambda a, b: np.less_equal(a, b) * 1.0,
    "equal": lambda a, b: np.equal(a, b) * 1.0,
    "copy": lambda a: np.asarray(np.where(abs(a) < UNDERFLOW, 0.0, a))[()],
    "absolute": np.abs,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "bitwise_and": lambda a, b: (np.int64(a) & np.int64(b)) * 1.0,
    "uniform": uniform,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "power": np.power,
    "sin": np.sin,
    "cos": np.cos,
    "arctan2": np.arctan2,
}
CODES = {name: code for code, name in enumerate([*OPERATIONS, "lookup"])}  # in a population's program
# The right operand with which an operation gives its left one.
NEUTRAL = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "power": 1}
COMPARISONS = frozenset({"less", "less_equal", "equal"})

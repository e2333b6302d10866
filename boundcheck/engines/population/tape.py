"""A record of arithmetic on floats, made while one example case runs through Python code.

Where Python branches on a number that stays fixed during a run, the example decides, and the tape keeps the outcome as
a guard: it then serves the cases that decide alike. Where it branches on a number that changes, `both_ways` records
every branch and a choice among their results.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_MOST_NODES = 60_000  # a longer tape takes longer to make than it can save
_MOST_BRANCHES = 64  # ways through one step
UNDERFLOW = 1e-300  # a state this small becomes 0. Else it sticks at a subnormal number, on which arithmetic is slow
GOLDEN, MIX_1, MIX_2 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def uniform(stream: Any, count: Any) -> Any:
    """Number `count` of a random stream, in (0, 1), by the mixing function of SplitMix64 (Steele, Lea and Flood)."""
    z = ((np.uint64(stream) << np.uint64(32)) + np.uint64(count)) * GOLDEN
    z = (z ^ (z >> np.uint64(30))) * MIX_1
    z = (z ^ (z >> np.uint64(27))) * MIX_2
    return (np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


# What each operation does to arrays. A truth is 0 or 1. The kernel numbers them in this order.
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
    "power": np.power,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "sin": np.sin,
    "cos": np.cos,
    "arctan2": np.arctan2,
    "uniform": uniform,
}
_NEUTRAL = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "power": 1}


class Untraceable(Exception):
    """The code does something that a tape cannot hold. Its cases are then evaluated one at a time."""


class TooMuchMemory(Untraceable):
    """So many cases would not fit. Fewer may."""


class Tape:
    """The graph of the arithmetic that some code did, with each operation recorded once.

    Nodes are numbered as they are made. A leaf is a "constant", a case's "input", or a "slot" of the state.
    """

    def __init__(self) -> None:
        self.nodes: list[tuple[Any, ...]] = []  # the operation, then the nodes that it reads
        self.varying: list[bool] = []  # whether a node changes during a run
        self.constants: dict[int, float] = {}
        self.inputs: list[int] = []
        self.guards: dict[int, bool] = {}
        self._numbers: dict[Any, int] = {}
        self._examples: dict[int, Any] = {}
        self._evaluated = 0
        self._forced: list[bool] = []
        self._taken: dict[int, bool] | None = None

    def _add(self, node: tuple[Any, ...], varying: bool) -> int:
        if len(self.nodes) > _MOST_NODES:
            raise Untraceable("it is too long")
        self.nodes.append(node)
        self.varying.append(varying)
        return len(self.nodes) - 1

    def constant(self, value: float) -> int:
        key = float(value).hex()
        if key not in self._numbers:
            self._numbers[key] = node = self._add(("constant",), False)
            self.constants[node] = self._examples[node] = np.float64(value)
        return self._numbers[key]

    def input(self, example: float) -> int:
        self.inputs.append(node := self._add(("input",), False))
        self._examples[node] = np.float64(example)
        return node

    def slot(self) -> int:
        return self._add(("slot",), True)

    def apply(self, name: str, *operands: int) -> int:
        """The node of an operation. Only what changes no result is simplified: 0·x stays, since x may be infinite."""
        node = (name, *operands)
        if (known := self._numbers.get(node)) is not None:
            return known
        first, last = self.constants.get(operands[0]), self.constants.get(operands[-1])
        if first is not None and all(operand in self.constants for operand in operands):
            return self.constant(OPERATIONS[name](*(self.constants[operand] for operand in operands)))
        if last is not None and last == _NEUTRAL.get(name):
            return operands[0]
        if first is not None and name in ("add", "multiply") and first == _NEUTRAL[name]:
            return operands[1]
        if name == "select" and (first is not None or operands[1] == operands[2]):
            return operands[1 if first else 2]
        if name == "power" and last is not None and (cheaper := self._cheap_power(operands[0], last)) is not None:
            return cheaper
        self._numbers[node] = made = self._add(node, any(self.varying[operand] for operand in operands))
        return made

    def _cheap_power(self, base: int, exponent: float) -> int | None:
        if exponent == 0.5:
            return self.apply("sqrt", base)
        if exponent in (2, 3, 4, 1.5):
            return self.apply("multiply", base, self.apply("power", base, self.constant(exponent - 1)))
        if exponent in (-0.5, -1, -1.5, -2):
            return self.apply("divide", self.constant(1), self.apply("power", base, self.constant(-exponent)))
        return None

    def example(self, node: int) -> float:
        """The value on the example case, of a node that does not vary."""
        for each in range(self._evaluated, node + 1):
            name, *operands = self.nodes[each]
            if operands and not self.varying[each]:
                self._examples[each] = OPERATIONS[name](*(self._examples[operand] for operand in operands))
        self._evaluated = max(self._evaluated, node + 1)
        return float(self._examples[node])

    def branch(self, truth: int) -> bool:
        """Which way Python goes on this node."""
        if truth in self.constants:
            return bool(self.constants[truth])
        if self.nodes[truth][0] == "equal" and len(set(self.nodes[truth][1:])) == 1:
            return True  # a test for NaN. Left alone, a NaN spreads, and the case gives no evidence
        if not self.varying[truth]:
            return self.guards.setdefault(truth, self.example(truth) != 0)
        if self._taken is None:
            raise Untraceable("it branches on a number that changes during a run")
        if truth not in self._taken:
            depth = len(self._taken)
            self._taken[truth] = self._forced[depth] if depth < len(self._forced) else True
        return self._taken[truth]

    def both_ways(self, compute: Callable[[], Sequence[int]]) -> list[int]:
        """The nodes that `compute` gives, whichever way it branches. A way on which it raises gives NaN."""
        failures: list[Exception] = []
        ways = 0

        def explore(forced: list[bool]) -> list[int] | None:
            nonlocal ways
            if (ways := ways + 1) > _MOST_BRANCHES:
                raise Untraceable("it branches too often")
            taken: dict[int, bool] = {}
            self._forced, self._taken, found = forced, taken, None
            try:
                found = list(compute())
            except Untraceable:
                raise
            except (LookupError, ArithmeticError) as error:  # a way that no run takes may well fail
                failures.append(error)
            finally:
                self._taken = None
            truths = list(taken)
            for depth in reversed(range(len(forced), len(truths))):
                other = explore([*list(taken.values())[:depth], False])
                found = self._either(truths[depth], found, other)
            return found

        if (found := explore([])) is None:
            raise Untraceable(str(failures[0]))
        return found

    def _either(self, truth: int, then: list[int] | None, otherwise: list[int] | None) -> list[int] | None:
        if then is None and otherwise is None:
            return None
        missing = [self.constant(math.nan)] * len(then or otherwise or ())
        return [self.apply("select", truth, a, b) for a, b in zip(then or missing, otherwise or missing, strict=True)]

"""A stand-in for one number, which records the arithmetic that a step does with it."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from boundcheck import ops
from boundcheck.engines.kernels.program import LANES, OPCODES, Node
from boundcheck.numeric.real import Real
from boundcheck.problems.base import Finite, Gaussian

_TABLE_NUMBERS = 2**23  # in all the tables of one step
_CACHE_BYTES = 2**18  # the rows of a larger table are asked for before they are read
_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "negative": operator.neg,
    "floor": lambda a: math.floor(a) if np.ndim(a) == 0 else np.floor(a),
    "bitwise_and": lambda a, b: np.int64(a) & np.int64(b),
    "if_le": ops.if_le,
    "power": ops.power,
    "shared_power": lambda a, b: a**b if isinstance(a + b, int) and 0 <= b < 64 else ops.power(a, b),
}


class Untraceable(TypeError):
    """The step does something that a tape cannot hold, or the tape would be slower than NumPy."""


class Tape:
    """The operations of one step, each recorded once. It refuses to grow past `budget` nodes."""

    def __init__(self, randomness: Finite | Gaussian | None, budget: float) -> None:
        self.randomness, self.budget = randomness, budget
        self.nodes: dict[Node, Traced] = {}
        self.constants: dict[tuple[float, bool], Traced] = {}
        self.tables: list[np.ndarray] = []
        self._table_numbers = self._draws = 0
        self._finite_draw: tuple[int, ...] = ()

    def leaf(self, name: str, *fixed: int, value: Any = None) -> Traced:
        made = self.record(name, (), fixed)
        made.varying, made.known = name in ("state", "draw"), value
        return made

    def record(self, name: str, operands: tuple[Traced, ...], fixed: tuple[int, ...] = ()) -> Traced:
        node = (name, tuple([each.number for each in operands]), fixed)
        made = self.nodes.get(node)
        if made is None:
            # NumPy's `@` on objects frees an entry twice if a product raises, so the next sum does.
            if len(self.nodes) > self.budget and name not in ("multiply", "constant"):
                raise Untraceable("the step is too long")
            made = self.nodes[node] = Traced(self, len(self.nodes), name, operands)
        return made

    def lift(self, value: Any) -> Traced:
        if type(value) is Traced:
            return value
        if not isinstance(value, float | int):
            if isinstance(value, np.ndarray) and value.ndim == 0:
                return self.lift(value[()])
            if not isinstance(value, np.integer | np.floating | np.bool_ | Fraction | Real):
                raise Untraceable(f"a {type(value).__name__} is not a number")
            value = (
                value.approx()
                if isinstance(value, Real)
                else value.item()
                if isinstance(value, np.generic)
                else float(value)
            )
        key = (value, isinstance(value, int))
        made = self.constants.get(key)
        if made is None:
            made = self.constants[key] = self.leaf("constant", len(self.constants), value=value)
        return made

    def apply(self, name: str, *args: Any) -> Traced:
        """The node of an operation. Only what changes no result is simplified: 0·x stays, since x may be infinite."""
        operands = tuple([each if type(each) is Traced else self.lift(each) for each in args])
        first, last = operands[0], operands[-1]
        if last.name == "constant":
            if last.known == _NEUTRAL.get(name):
                return first
            if name == "divide" and abs(math.frexp(last.known)[0]) == 0.5 and abs(last.known) > 1e-300:
                return self.apply("multiply", first, 1 / last.known)
            if name == "power" and last.known == 2:
                return self.apply("multiply", first, first)
            if name == "power" and last.known == 0.5:
                return self.apply("sqrt", first)
        if first.name == "constant" and name in ("add", "multiply") and first.known == _NEUTRAL[name]:
            return last
        return self.record("shared_power" if name == "power" and not first.varying | last.varying else name, operands)

    def table(self, values: np.ndarray) -> int:
        """Keep these numbers, and return their offset."""
        offset, self._table_numbers = self._table_numbers, self._table_numbers + values.size
        if self._table_numbers > _TABLE_NUMBERS:
            raise Untraceable("the tables are too large")
        self.tables.append(values.ravel())
        return offset

    def draw(self) -> Any:
        """Stands for one run's next sample."""
        if self.randomness is None:
            return None
        if isinstance(self.randomness, Finite):
            self._finite_draw = self._finite_draw or self._prepare(np.asarray(self.randomness.probabilities))
            self._draws += 1
            return np.array([self.leaf("draw", self._draws, *self._finite_draw)])
        size, start = self.randomness.size, self._draws + 1
        self._draws += size + size % 2
        makers = [(OPCODES["normal_pair"],), ()]
        return np.array([[self.leaf("draw", start + i, *makers[i % 2]) for i in range(size + size % 2)][:size]])

    def _prepare(self, probabilities: np.ndarray) -> tuple[int, ...]:
        """The instruction that makes a finite draw, and its fixed integers."""
        if np.all(probabilities == probabilities[0]):
            return OPCODES["draw_evenly"], len(probabilities)
        edges = np.cumsum(probabilities)[:-1]
        offset = self.table(np.concatenate([edges, np.full(LANES, np.inf)]))
        if len(edges) < LANES:
            return OPCODES["draw_of_few"], offset
        cells = 8 << len(edges).bit_length() if len(edges) < 512 else 1 << len(edges).bit_length()
        guide = np.searchsorted(edges, np.arange(cells) / cells, side="right")
        return OPCODES["draw_of_many"], offset, self.table(guide), cells

    def take(self, table: np.ndarray, z: Traced) -> Any:
        """The row of a table of numbers. z is a finite draw, or a function of one."""
        if not isinstance(self.randomness, Finite):
            raise Untraceable("an index is not drawn")
        outcomes, draws = len(self.randomness.probabilities), set[int]()
        if z.name != "draw" or len(table) != outcomes:
            table = table[np.asarray(z.value(np.arange(outcomes), draws)).astype(int)]
            (z,) = [each for each in self.nodes.values() if each.number in draws]
        columns = np.asarray(table, dtype=float).reshape(outcomes, -1)
        if outcomes > LANES:
            offset, size = self.table(columns), columns.shape[1]
            if columns.nbytes > _CACHE_BYTES:
                self.record("prefetch", (z,), (offset, size))
            row = [self.record("gather", (z,), (offset + j, size)) for j in range(size)]
        else:
            padded = np.zeros((columns.shape[1], LANES))
            padded[:, :outcomes] = columns.T
            offset = self.table(padded)
            row = [self.record("permute", (z,), (offset + LANES * j,)) for j in range(len(padded))]
        for each, column in zip(row, columns.T, strict=True):
            each.known = column
        return np.array(row, dtype=object).reshape(1, *table.shape[1:])


_NEUTRAL = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "power": 1}


def _operator(name: str, reflected: bool = False) -> Callable[[Traced, Any], Any]:
    def method(self: Traced, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return self.tape.apply(name, other, self) if reflected else self.tape.apply(name, self, other)

    return method


class Traced:
    """One number of a step. If all runs share it, Python may branch on it: the tape then guards that outcome."""

    __slots__ = ("known", "name", "number", "operands", "tape", "varying")

    def __init__(self, tape: Tape, number: int, name: str, operands: tuple[Traced, ...]) -> None:
        self.tape, self.number, self.name, self.operands = tape, number, name, operands
        self.known: Any = None
        self.varying = False
        for operand in operands:
            self.varying |= operand.varying

    def value(self, outcomes: Any = None, draws: set[int] | None = None) -> Any:
        """A shared number's value at the traced step. With `outcomes`, that of a function of draws for each one."""
        if draws is not None and self.name == "draw":
            draws.add(self.number)
            return outcomes
        if self.name in ("state", "draw") or (draws is not None and self.name in ("input", "shared")):
            raise Untraceable("Python branches or indexes on a value that differs from run to run")
        if self.known is not None and (draws is None or self.name == "constant") and not self.varying:
            return self.known
        values = [operand.value(outcomes, draws) for operand in self.operands]
        if self.name in ("permute", "gather"):
            return self.known
        result = (_ON_NUMBERS.get(self.name) or getattr(np, self.name))(*values)
        self.known = None if self.varying else result
        return result

    def _at_most(self, low: Any, high: Any) -> bool:
        truth = self.tape.apply("if_le", low, high, 1, 0)
        outcome = int(truth.value())
        self.tape.record("guard", (truth,), (outcome,))
        return bool(outcome)

    @staticmethod
    def elementwise(name: str, *args: Any) -> Traced:
        return next(each for each in args if type(each) is Traced).tape.apply(name, *args)

    @staticmethod
    def lookup(kind: str, table: Any, z: np.ndarray, rows: Any = None) -> Any:
        index: Traced = z.item()
        if kind == "take" and ops.is_float(table):
            return index.tape.take(table, index)
        table = table[None] if kind == "take" else table
        if kind == "put":
            changed = [ops.if_le(abs(index - i), 0, rows, table[:, i]) for i in range(table.shape[1])]
            return np.stack(changed, axis=1)
        chosen = table[:, 0]
        for i in range(1, table.shape[1]):
            chosen = ops.if_le(i, index, table[:, i], chosen)
        return chosen

    @staticmethod
    def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Gauss–Jordan elimination, whose pivots are brought up by choices and not by branches."""
        rows = np.concatenate([matrix, right.reshape(len(matrix), -1)], axis=1, dtype=object)
        for i in range(len(rows)):
            for j in range(i + 1, len(rows)):
                rows[[i, j], i:] = ops.if_le(abs(rows[j, i]), abs(rows[i, i]), rows[[i, j], i:], rows[[j, i], i:])
            pivot = rows[i, i:] / rows[i, i]
            rows[:, i:] -= np.multiply.outer(rows[:, i], pivot)
            rows[i, i:] = pivot
        return rows[:, len(rows) :].reshape(right.shape)

    def __le__(self, other: Any) -> bool:
        return self._at_most(self, other)

    def __ge__(self, other: Any) -> bool:
        return self._at_most(other, self)

    def __lt__(self, other: Any) -> bool:
        return not self._at_most(other, self) and self._at_most(self, other)

    def __gt__(self, other: Any) -> bool:
        return not self._at_most(self, other) and self._at_most(other, self)

    def __eq__(self, other: Any) -> bool:
        return self._at_most(self.tape.apply("maximum", self, other), self.tape.apply("minimum", self, other))

    def __bool__(self) -> bool:
        return not self.__eq__(0)

    def __neg__(self) -> Traced:
        return self.tape.apply("negative", self)

    def __abs__(self) -> Traced:
        return self.tape.apply("absolute", self)

    def __floordiv__(self, other: Any) -> Traced:
        """For whole numbers only, whose quotient is never rounded across an integer."""
        if not float(self.tape.lift(other).value()).is_integer():
            raise Untraceable("a divisor is not whole")
        return self.tape.apply("floor", self.tape.apply("divide", self, other))

    def __mod__(self, other: Any) -> Any:
        return self - self // other * other

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __and__ = __rand__ = _operator("bitwise_and")

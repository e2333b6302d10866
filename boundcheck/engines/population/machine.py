"""A tape as a program, and the loop that runs it on many cases, a block at a time so that they stay in the cache."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from boundcheck.engines.kernels import caching, support
from boundcheck.engines.tape import operations
from boundcheck.engines.tape.graph import PER_RUN, Tape
from boundcheck.engines.tape.operations import GOLDEN, MIX_1, MIX_2, OPERATIONS, UNDERFLOW
from boundcheck.engines.tape.registers import Registers, needed

_BLOCK = 128  # cases that go together
_CODES = {name: code for code, name in enumerate([*OPERATIONS, "lookup"])}
(ADD, SUBTRACT, MULTIPLY, DIVIDE, MAXIMUM, MINIMUM, SELECT, LESS, LESS_EQUAL, EQUAL, COPY, ABSOLUTE, SQRT, FLOOR, POWER,
 EXP, EXPM1, LOG, LOG1P, SIN, COS, ARCTAN2, UNIFORM, BITWISE_AND, LOOKUP) = range(len(_CODES))  # fmt: skip

# A model of the time taken, in nanoseconds. Nothing is timed, so a seed gives one result on every machine.
_DISPATCH = 6.0  # of one operation, for a whole block
_PER_CASE = np.array([0.2 if code < POWER else 1.0 if code >= UNIFORM else 10.0 for code in _CODES.values()])
_PER_CASE[[DIVIDE, SQRT]] = 0.6


def _execute(code: Any, ends: Any, constants: Any, inputs: Any, outputs: Any, stops: Any, size: int, out: Any) -> None:
    """Run a program on every case. A row of `code` is an operation, its target and three operands.

    `ends` has where the setup and the step end. The rows after those make the `outputs`, which go to out[k] after
    stops[k] steps. Registers are rows of `memory`: the constants, the inputs, then the rest.
    A look-up has the register of its index, the first register of a table's column, and the length of that column.
    """
    cases = inputs.shape[1]
    width = np.uint64(min(_BLOCK, cases))
    memory = np.empty(np.uint64(size) * width)
    for offset in range(0, cases, _BLOCK):
        count = np.uint64(min(_BLOCK, cases - offset))
        for row in range(len(constants) + len(inputs)):
            for i in range(count):
                given = constants[row] if row < len(constants) else inputs[row - len(constants), offset + np.int64(i)]
                memory[np.uint64(row) * width + i] = given
        start, end, taken, stop = 0, ends[0], 0, 0
        while stop < len(stops):
            for row in range(start, end):
                kind = code[row, 0]
                z, a = np.uint64(code[row, 1]) * width, np.uint64(code[row, 2]) * width
                b, c = np.uint64(code[row, 3]) * width, np.uint64(code[row, 4]) * width
                if kind == MULTIPLY:
                    for i in range(count):
                        memory[z + i] = memory[a + i] * memory[b + i]
                elif kind == ADD:
                    for i in range(count):
                        memory[z + i] = memory[a + i] + memory[b + i]
                elif kind == SUBTRACT:
                    for i in range(count):
                        memory[z + i] = memory[a + i] - memory[b + i]
                elif kind == DIVIDE:
                    for i in range(count):
                        memory[z + i] = memory[a + i] / memory[b + i]
                elif kind == MAXIMUM:
                    for i in range(count):
                        x, y = memory[a + i], memory[b + i]
                        memory[z + i] = x if (x > y) | (x != x) else y
                elif kind == MINIMUM:
                    for i in range(count):
                        x, y = memory[a + i], memory[b + i]
                        memory[z + i] = x if (x < y) | (x != x) else y
                elif kind == SELECT:
                    for i in range(count):
                        x, y = memory[b + i], memory[c + i]
                        memory[z + i] = x if memory[a + i] != 0 else y
                elif kind == LESS:
                    for i in range(count):
                        memory[z + i] = memory[a + i] < memory[b + i]
                elif kind == LESS_EQUAL:
                    for i in range(count):
                        memory[z + i] = memory[a + i] <= memory[b + i]
                elif kind == EQUAL:
                    for i in range(count):
                        memory[z + i] = memory[a + i] == memory[b + i]
                elif kind == COPY:
                    for i in range(count):
                        memory[z + i] = 0.0 if abs(memory[a + i]) < UNDERFLOW else memory[a + i]
                elif kind == ABSOLUTE:
                    for i in range(count):
                        memory[z + i] = abs(memory[a + i])
                elif kind == SQRT:
                    for i in range(count):
                        memory[z + i] = np.sqrt(memory[a + i])
                elif kind == FLOOR:
                    for i in range(count):
                        memory[z + i] = np.floor(memory[a + i])
                elif kind == UNIFORM:  # as `operations.uniform`
                    for i in range(count):
                        bits = ((np.uint64(memory[a + i]) << np.uint64(32)) + np.uint64(memory[b + i])) * GOLDEN
                        bits = (bits ^ (bits >> np.uint64(30))) * MIX_1
                        bits = (bits ^ (bits >> np.uint64(27))) * MIX_2
                        memory[z + i] = (np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52
                elif kind == LOOKUP:
                    length = code[row, 4]
                    for i in range(count):
                        x = memory[a + i] + length * (memory[a + i] < 0)
                        memory[z + i] = memory[b + np.uint64(x) * width + i] if 0 <= x < length else np.nan
                elif kind == BITWISE_AND:
                    for i in range(count):
                        memory[z + i] = np.int64(memory[a + i]) & np.int64(memory[b + i])
                else:
                    for i in range(count):
                        x, y = memory[a + i], memory[b + i]
                        if kind == POWER:
                            x = x**y
                        elif kind in (EXP, EXPM1):
                            x = np.exp(x) if kind == EXP else np.expm1(x)
                        elif kind in (LOG, LOG1P):
                            x = np.log(x) if kind == LOG else np.log1p(x)
                        else:
                            x = np.sin(x) if kind == SIN else np.cos(x) if kind == COS else np.arctan2(x, y)
                        memory[z + i] = x
            if end == len(code):
                for row in range(len(outputs)):
                    target, a = out[row, stop, offset:], np.uint64(outputs[row]) * width
                    for i in range(count):
                        target[i] = memory[a + i]
                stop += 1
            if stop < len(stops) and taken < stops[stop]:
                start, end, taken = ends[0], ends[1], taken + 1
            else:
                start, end = ends[1], len(code)


def _in_numpy(code: Any, ends: Any, constants: Any, inputs: Any, outputs: Any, stops: Any, size: int, out: Any) -> None:
    """What `_execute` does, for where numba fails."""
    memory: list[Any] = [*constants, *inputs, *[None] * size]
    functions = list(OPERATIONS.values())
    counts = [getattr(function, "nin", None) or function.__code__.co_argcount for function in functions]
    rows = code.tolist()

    def look_up(register: int, first: int, length: int) -> Any:
        index, *column = np.broadcast_arrays(memory[register], *memory[first : first + length])
        index = index + length * (index < 0)
        return np.select([index == row for row in range(length)], column, np.nan)

    def perform(part: Iterable[list[int]]) -> None:
        for kind, target, *operands in part:
            if kind == LOOKUP:
                memory[target] = look_up(*operands)
            else:
                memory[target] = functions[kind](*[memory[operand] for operand in operands[: counts[kind]]])

    perform(rows[: ends[0]])
    for stop, steps in enumerate(np.diff(stops, prepend=0)):
        for _ in range(steps):
            perform(rows[ends[0] : ends[1]])
        perform(rows[ends[1] :])
        for row, register in enumerate(outputs):
            out[row, stop] = memory[register]


@cache
def _kernel() -> Callable[..., None]:
    signature = "void(i8[:, ::1], i8[::1], f8[::1], f8[:, ::1], i8[::1], i8[::1], i8, f8[:, :, ::1])"
    return caching.compiled(_execute, signature, sys.modules[__name__], operations)


def _executor() -> Callable[..., None]:
    if support.usable():
        with suppress(support.NoKernel), support.building():
            return _kernel()
    return _in_numpy


def _per_run(tape: Tape, roots: Iterable[int]) -> list[int]:
    """The operations on a run's own numbers that these nodes depend on, in order."""
    return [node for node in needed(tape.nodes, roots) if tape.tags[node] == PER_RUN and tape.nodes[node][1]]


def _column(tape: Tape, number: int, column: int) -> list[int]:
    """The nodes of one column of a table."""
    entries = tape.tables[number][:, column]
    return [tape.constant(each) for each in entries.tolist()] if entries.dtype == float else list(entries.tolist())


class Program:
    """A tape compiled to register code, in three parts: the setup, one step, and the reading of the outputs.

    `state` has, for each slot, its node, its first value and its next. What no step changes is computed once.
    """

    def __init__(self, tape: Tape, outputs: Sequence[int], state: Sequence[tuple[int, int, int]] = ()) -> None:
        moving = [(slot, following) for slot, _, following in state if following != slot]
        step, reading = _per_run(tape, [following for _, following in moving]), _per_run(tape, outputs)
        looked_up = [tape.nodes[node][2] for node in step + reading if tape.nodes[node][0] == "lookup"]
        columns = {key: _column(tape, *key) for key in looked_up}
        kept = {*outputs, *(node for slot in state for node in slot)}
        kept.update(*columns.values(), *(tape.nodes[node][1] for node in step + reading))
        setup = [node for node in needed(tape.nodes, kept) if tape.tags[node] != PER_RUN and tape.nodes[node][1]]
        leaves = [*tape.constants, *tape.inputs, *(slot for slot, _, _ in state)]
        # An operation that wrote to a register that it reads would not be turned into vector code.
        self._registers = Registers({node: place for place, node in enumerate(leaves)}, len(leaves), in_place=False)
        self._rows: list[list[int]] = []
        self._columns: dict[tuple[int, ...], list[int]] = {}
        self._write(tape, setup, kept)
        for key, column in columns.items():
            self._lay_out(key, column)
        self._copy([(slot, first) for slot, first, _ in state])
        ends = [len(self._rows)]
        self._write(tape, step, {following for _, following in moving})
        self._copy(moving)
        ends.append(len(self._rows))
        self._write(tape, reading, set(outputs))
        self._rows.append([COPY, self._registers.spare(), 0, 0, 0])  # so that the last part is never empty
        self._code, self._ends = np.array(self._rows, dtype=np.int64), np.array(ends, dtype=np.int64)
        self._constants = np.array(list(tape.constants.values()), dtype=float)
        self._outputs = np.array([self._registers.of[node] for node in outputs], dtype=np.int64)
        parts = np.split(self._code[:, 0], ends)
        self._costs = np.array([[_DISPATCH * len(part), _PER_CASE[part].sum()] for part in parts])
        self._costs[0, 1] += len(leaves)

    def _lay_out(self, key: tuple[int, ...], column: list[int]) -> None:
        """Emit code that puts a table's column in consecutive registers, for look-ups."""
        first = self._registers.top
        self._registers.top += len(column)
        self._columns[key] = [first, len(column)]
        for target, node in enumerate(column, first):
            source = self._registers.of[node]
            self._rows.append([MAXIMUM, target, source, source, 0])  # a copy would round tiny numbers to 0

    def _write(self, tape: Tape, nodes: list[int], kept: set[int]) -> None:
        """Emit the code of these nodes. Those in `kept` still hold their values afterwards."""
        self._registers.assign({node: tape.nodes[node][1] for node in nodes}, set(nodes) - kept, pinned={})
        register = self._registers.of
        for node in nodes:
            name, operands, fixed = tape.nodes[node]
            rest = self._columns[fixed] if name == "lookup" else (0, 0)
            self._rows.append([_CODES[name], register[node], *[register[each] for each in operands], *rest][:5])

    def _copy(self, moves: list[tuple[int, int]]) -> None:
        """Emit copies that act as if made all at once: a source that is also a target is first put aside."""
        targets, register = {target for target, _ in moves}, self._registers.of
        aside = {source: self._registers.spare() for _, source in moves if source in targets}
        self._rows += [[COPY, spare, register[source], 0, 0] for source, spare in aside.items()]
        for target, source in moves:
            self._rows.append([COPY, register[target], aside.get(source, register[source]), 0, 0])

    def nanoseconds(self, cases: int, steps: int = 0, stops: int = 1) -> float:
        return float([1, steps, stops] @ self._costs @ [-(-cases // _BLOCK), cases])

    def __call__(self, inputs: np.ndarray, stops: Any = (0,)) -> np.ndarray:
        """Run on `inputs`, which has a column for each case. The result is indexed by output, stop and case."""
        stops = np.array(stops, dtype=np.int64)
        out = np.empty((len(self._outputs), len(stops), inputs.shape[1]))
        inputs = np.ascontiguousarray(inputs, dtype=float)
        _executor()(self._code, self._ends, self._constants, inputs, self._outputs, stops, self._registers.top, out)
        return out

"""A tape as a program, and the loop that runs it on many cases, a block at a time so that they stay in the cache."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from boundcheck.engines.kernels import caching, support
from boundcheck.engines.population import tape as tapes
from boundcheck.engines.population.tape import GOLDEN, MIX_1, MIX_2, OPERATIONS, UNDERFLOW, Tape

_BLOCK = 128  # cases that go together
_CODES = {name: code for code, name in enumerate(OPERATIONS)}
(ADD, SUBTRACT, MULTIPLY, DIVIDE, MAXIMUM, MINIMUM, SELECT, LESS, LESS_EQUAL, EQUAL, COPY, ABSOLUTE, SQRT, FLOOR, POWER,
 EXP, EXPM1, LOG, LOG1P, SIN, COS, ARCTAN2, UNIFORM) = range(len(OPERATIONS))  # fmt: skip

# A model of the time taken, in nanoseconds. Nothing is timed, so a seed gives one result on every machine.
_DISPATCH = 6.0  # of one operation, for a whole block
_PER_CASE = np.array([0.2 if code < POWER else 1.0 if code == UNIFORM else 10.0 for code in _CODES.values()])
_PER_CASE[[DIVIDE, SQRT]] = 0.6


def _execute(code: Any, ends: Any, constants: Any, inputs: Any, outputs: Any, stops: Any, size: int, out: Any) -> None:
    """Run a program on every case. A row of `code` is an operation, its target and three operands.

    `ends` has where the setup and the step end. The rows after those make the `outputs`, which go to out[k] after
    stops[k] steps. Registers are rows of `memory`: the constants, the inputs, then the rest.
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
                elif kind == UNIFORM:  # as `tape.uniform`
                    for i in range(count):
                        bits = ((np.uint64(memory[a + i]) << np.uint64(32)) + np.uint64(memory[b + i])) * GOLDEN
                        bits = (bits ^ (bits >> np.uint64(30))) * MIX_1
                        bits = (bits ^ (bits >> np.uint64(27))) * MIX_2
                        memory[z + i] = (np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52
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
    memory = [*constants, *inputs, *[None] * size]
    functions = list(OPERATIONS.values())
    counts = [getattr(function, "nin", None) or function.__code__.co_argcount for function in functions]
    rows = [(functions[kind], target, operands[: counts[kind]]) for kind, target, *operands in code.tolist()]

    def perform(part: Iterable[Any]) -> None:
        for function, target, operands in part:
            memory[target] = function(*[memory[operand] for operand in operands])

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
    return caching.compiled(_execute, signature, sys.modules[__name__], tapes)


def _executor() -> Callable[..., None]:
    if support.usable():
        with suppress(support.NoKernel), support.building():
            return _kernel()
    return _in_numpy


def _needed(tape: Tape, roots: Iterable[int]) -> list[int]:
    """The operations that these nodes depend on, in order."""
    found, waiting = set[int](), list(roots)
    while waiting:
        if (node := waiting.pop()) not in found:
            found.add(node)
            waiting.extend(tape.nodes[node][1:])
    return sorted(node for node in found if len(tape.nodes[node]) > 1)


class Program:
    """A tape compiled to register code, in three parts: the setup, one step, and the reading of the outputs.

    `state` has, for each slot, its node, its first value and its next. What no step changes is computed once.
    """

    def __init__(self, tape: Tape, outputs: Sequence[int], state: Sequence[tuple[int, int, int]] = ()) -> None:
        moving = [(slot, following) for slot, _, following in state if following != slot]
        step = [node for node in _needed(tape, [following for _, following in moving]) if tape.varying[node]]
        reading = [node for node in _needed(tape, outputs) if tape.varying[node]]
        roots = [*outputs, *(node for slot in state for node in slot)]
        setup = [node for node in _needed(tape, roots) if not tape.varying[node]]
        kept = {*roots, *(operand for node in step + reading for operand in tape.nodes[node][1:])}
        leaves = [*tape.constants, *tape.inputs, *(slot for slot, _, _ in state)]
        self._registers = {node: register for register, node in enumerate(leaves)}
        self._size, self._free = len(leaves), list[int]()
        self._rows: list[list[int]] = []
        self._write(tape, setup, kept)
        self._copy([(slot, first) for slot, first, _ in state])
        ends = [len(self._rows)]
        self._write(tape, step, {following for _, following in moving})
        self._copy(moving)
        ends.append(len(self._rows))
        self._write(tape, reading, set(outputs))
        self._rows.append([COPY, self._spare(), 0, 0, 0])  # so that the last part is never empty
        self._code, self._ends = np.array(self._rows, dtype=np.int64), np.array(ends, dtype=np.int64)
        self._constants = np.array(list(tape.constants.values()), dtype=float)
        self._outputs = np.array([self._registers[node] for node in outputs], dtype=np.int64)
        parts = np.split(self._code[:, 0], ends)
        self._costs = np.array([[_DISPATCH * len(part), _PER_CASE[part].sum()] for part in parts])
        self._costs[0, 1] += len(leaves)

    def _spare(self) -> int:
        self._size += not self._free
        return self._free.pop() if self._free else self._size - 1

    def _write(self, tape: Tape, nodes: list[int], kept: set[int]) -> None:
        """Emit the code of these nodes.

        A register is reused after its last reader, never by it: that would stop SIMD.
        """
        own = set(nodes) - kept
        last = {operand: node for node in nodes for operand in tape.nodes[node][1:] if operand in own}
        for node in nodes:
            name, *operands = tape.nodes[node]
            self._registers[node] = self._spare()
            self._rows.append([_CODES[name], *(self._registers[each] for each in (node, *operands)), 0, 0][:5])
            self._free += [self._registers[each] for each in dict.fromkeys(operands) if last.get(each) == node]

    def _copy(self, moves: list[tuple[int, int]]) -> None:
        """Emit copies that act as if made all at once: a source that is also a target is first put aside."""
        targets = {target for target, _ in moves}
        aside = {source: self._spare() for _, source in moves if source in targets}
        self._rows += [[COPY, register, self._registers[source], 0, 0] for source, register in aside.items()]
        for target, source in moves:
            self._rows.append([COPY, self._registers[target], aside.get(source, self._registers[source]), 0, 0])

    def nanoseconds(self, cases: int, steps: int = 0, stops: int = 1) -> float:
        return float([1, steps, stops] @ self._costs @ [-(-cases // _BLOCK), cases])

    def __call__(self, inputs: np.ndarray, stops: Any = (0,)) -> np.ndarray:
        """Run on `inputs`, which has a column for each case. The result is indexed by output, stop and case."""
        stops = np.array(stops, dtype=np.int64)
        out = np.empty((len(self._outputs), len(stops), inputs.shape[1]))
        inputs = np.ascontiguousarray(inputs, dtype=float)
        _executor()(self._code, self._ends, self._constants, inputs, self._outputs, stops, self._size, out)
        return out

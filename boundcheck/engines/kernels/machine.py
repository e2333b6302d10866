"""The one compiled kernel. It runs any program, for many steps, on blocks of runs that stay in the cache."""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from boundcheck.engines.kernels import caching, functions, lanes, program
from boundcheck.engines.kernels.lanes import Lanes
from boundcheck.engines.kernels.program import LANES, OPCODES, STREAM

_INTEGER = ir.IntType(64)


def _shared_power(x: Lanes, y: Lanes) -> Lanes:
    """By the C library, which is exact where it can be: a step may compare t with 2**k."""
    function = x.builder.module.declare_intrinsic("llvm.pow", [ir.DoubleType()])
    return Lanes.repeat(x.builder, x.builder.call(function, [x.lane(0), y.lane(0)]))


# The number of operands of each instruction that needs nothing else, and its result.
_ARITHMETIC: dict[str, tuple[int, Callable[..., Lanes]]] = {
    "copy": (1, lambda a: a),
    "add": (2, operator.add),
    "subtract": (2, operator.sub),
    "multiply": (2, operator.mul),
    "divide": (2, operator.truediv),
    "negative": (1, operator.neg),
    "add_product": (3, lambda a, b, c: a + b * c),
    "subtract_product": (3, lambda a, b, c: a - b * c),
    "absolute": (1, abs),
    "sqrt": (1, lambda a: a.call("sqrt")),
    "maximum": (2, lambda a, b: a.is_nan().choose(a, (a > b).choose(a, b))),
    "minimum": (2, lambda a, b: a.is_nan().choose(a, (a < b).choose(a, b))),
    "if_le": (4, lambda a, b, then, otherwise: (a <= b).choose(then, otherwise)),
    "floor": (1, lambda a: a.call("floor")),
    "bitwise_and": (2, lambda a, b: (a.to_integers() & b.to_integers()).to_floats()),
    "exp": (1, functions.exp),
    "expm1": (1, functions.expm1),
    "log": (1, functions.log),
    "log1p": (1, functions.log1p),
    "power": (2, functions.power),
    "shared_power": (2, _shared_power),
}


class _Instruction:
    """Writes the code of one instruction. Its `fields` are the target and the operands, as offsets into `memory`."""

    def __init__(self, builder: Any, row: Any, memory: Any, tables: Any, first_wide: Any, block: Any) -> None:
        self.builder, self.memory, self.tables, self.first_wide, self.block = builder, memory, tables, first_wide, block
        self.fields = [builder.load(builder.gep(row, [_INTEGER(i)])) for i in range(1, 6)]

    def loop(self, registers: int, body: Callable[..., None]) -> None:
        """Call `body` with a lane's number and the addresses of the first fields. Narrow ones stay where they are."""
        b = self.builder
        wide = [b.icmp_signed(">=", field, self.first_wide) for field in self.fields[:registers]]
        masks = [b.sext(each, _INTEGER) for each in wide]
        bases = [b.gep(self.memory, [field]) for field in self.fields[:registers]]
        end, before, inside, after = b.and_(self.block, masks[0]), b.block, *(b.append_basic_block() for _ in "ia")
        b.branch(inside)
        b.position_at_end(inside)
        lane = b.phi(_INTEGER)
        body(lane, *(b.gep(base, [b.and_(lane, mask)]) for base, mask in zip(bases, masks, strict=True)))
        following = b.add(lane, _INTEGER(LANES))
        lane.add_incoming(_INTEGER(0), before)
        lane.add_incoming(following, b.block)
        again = b.cbranch(b.icmp_signed("<", following, end), inside, after)
        again.set_metadata("llvm.loop", _no_unrolling(b.module))
        b.position_at_end(after)

    def arithmetic(self, count: int, function: Callable[..., Lanes]) -> None:
        b = self.builder
        self.loop(1 + count, lambda _, target, *sources: function(*(Lanes.load(b, s) for s in sources)).store(target))

    def random(self, count: int, function: Callable[[list[Lanes]], Any]) -> None:
        b = self.builder

        def body(lane: Any, *targets: Any) -> None:
            start = b.gep(self.memory, [b.add(self.first_wide, lane)])
            places = [b.gep(start, [b.mul(self.block, _INTEGER(i))]) for i in range(STREAM)]
            state = [Lanes.load(b, place).bits() for place in places]
            results = function(state)
            for value, place in zip([*results, *state], [*targets, *places], strict=True):
                value.store(place)

        self.loop(count, body)

    def entry(self, offset: Any, position: Any) -> Any:
        return self.builder.load(self.builder.gep(self.tables, [self.builder.add(offset, position)]))

    def permute(self) -> None:
        """Look up a column that fits in one vector. Its operands are the draw and the column's offset."""
        column = Lanes.load(self.builder, self.builder.gep(self.tables, [self.fields[2]]))
        self.arithmetic(1, lambda z: z.to_integers().each(column.lane))

    def gather(self) -> None:
        """Its operands are the draw, the column's offset and the length of a row."""
        _, _, offset, stride, _ = self.fields
        self.arithmetic(1, lambda z: z.to_integers().each(lambda i: self.entry(offset, self.builder.mul(i, stride))))

    def normal_pair(self) -> None:
        self.random(2, functions.normal_pair)

    def draw_of_few(self) -> None:
        """Count the cumulative probabilities that a uniform number reaches. Its operand is their offset."""
        edges = [Lanes.repeat(self.builder, self.entry(self.fields[1], _INTEGER(i))) for i in range(LANES - 1)]

        def draw(state: list[Lanes]) -> list[Lanes]:
            u = functions.uniform(state)
            outcome = u.like(0)
            for i, edge in enumerate(edges):
                outcome = (edge <= u).choose(i + 1, outcome)
            return [outcome]

        self.random(1, draw)

    def draw_of_many(self) -> None:
        """The same count, started from a guide table. The operands are the two offsets and the guide's length."""
        b, (_, edges, guide, length, _) = self.builder, self.fields

        def search(u: Any) -> Any:
            cell = b.fptosi(b.fmul(u, b.sitofp(length, u.type)), _INTEGER)
            start, before = b.fptosi(self.entry(guide, cell), _INTEGER), b.block
            inside, after = b.append_basic_block(), b.append_basic_block()
            b.branch(inside)
            b.position_at_end(inside)
            outcome = b.phi(_INTEGER)
            outcome.add_incoming(start, before)
            outcome.add_incoming(b.add(outcome, _INTEGER(1)), inside)
            b.cbranch(b.fcmp_ordered("<=", self.entry(edges, outcome), u), inside, after)
            b.position_at_end(after)
            return b.sitofp(outcome, u.type)

        self.random(1, lambda state: [functions.uniform(state).each(search)])


def _no_unrolling(module: Any) -> Any:
    """A loop's metadata must start with a reference to itself."""
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    node = ir.values.MDValue(module, [], name=str(len(module.metadata)))
    node.operands = (node, hint)
    return node


@intrinsic
def _perform(_: Any, code: Any, row: Any, memory: Any, tables: Any, first_wide: Any, block: Any) -> Any:
    """Carry out one row of the code. False if it is a guard that fails."""

    def write(context: Any, b: Any, signature: Any, values: Any) -> Any:
        code, memory, tables = (context.make_array(signature.args[i])(context, b, values[i]).data for i in (0, 2, 3))
        row = b.gep(code, [b.mul(values[1], _INTEGER(6))])
        passed, done = cgutils.alloca_once_value(b, cgutils.true_bit), b.append_basic_block()
        switch = b.switch(b.load(row), done)
        for name, opcode in OPCODES.items():
            case = b.append_basic_block(name)
            switch.add_case(_INTEGER(opcode), case)
            b.position_at_end(case)
            instruction = _Instruction(b, row, memory, tables, *values[4:])
            if name == "guard":
                truth = b.load(b.gep(memory, [instruction.fields[1]]))
                b.store(b.fcmp_ordered("==", truth, b.sitofp(instruction.fields[2], truth.type)), passed)
            elif name in _ARITHMETIC:
                instruction.arithmetic(*_ARITHMETIC[name])
            else:
                getattr(instruction, name)()
            b.branch(done)
        b.position_at_end(done)
        return b.load(passed)

    return types.boolean(code, types.int64, memory, tables, types.int64, types.int64), write


def _execute(
    code: Any, narrow: int, wide: int, block: int, constants: Any, tables: Any, inputs: Any,
    streams: Any, state: Any, shared: Any, stops: Any, states: Any, shareds: Any,
) -> int:  # fmt: skip
    """Take a step for each row of `inputs`, or until a guard fails, and return how many were taken.

    `streams`, `state` and `shared` advance in place; the first two have a column a run. After stops[k] steps, the
    last two are copied to states[:, k] and shareds[k].
    """
    first_wide, first_state = narrow * LANES, narrow * LANES + STREAM * block
    space = np.zeros(first_wide + wide * block + LANES)
    memory = space[-(np.int64(space.ctypes.data) // 8) % LANES :]  # on a cache line
    first_shared, runs, taken = inputs.shape[1] * LANES, states.shape[2], 0
    for i in range(len(constants) * LANES):
        memory[first_shared + len(shared) * LANES + i] = constants[i // LANES]
    for offset in range(0, runs, block):
        count = min(block, runs - offset)
        for i in range(len(shared) * LANES):
            memory[first_shared + i] = shared[i // LANES]
        for i in range(STREAM):
            _move(streams[i, offset:], memory[first_wide + i * block :], count)
        for i in range(len(state)):
            _move(state[i, offset:], memory[first_state + i * block :], count)
        taken, stop, passed = 0, 0, True
        while taken < len(inputs):
            for i in range(inputs.shape[1]):
                value = inputs[taken, i]
                for lane in range(LANES):
                    memory[np.uint64(i * LANES + lane)] = value
            for row in range(len(code)):
                passed = _perform(code, row, memory, tables, first_wide, block)
                if not passed:
                    break
            if not passed:
                break
            taken += 1
            if stop < len(stops) and stops[stop] == taken:
                for i in range(len(state)):
                    _move(memory[first_state + i * block :], states[i, stop, offset:], count)
                for i in range(len(shared)):
                    shareds[stop, i] = memory[first_shared + i * LANES]
                stop += 1
        for i in range(STREAM):
            _move(memory[first_wide + i * block :], streams[i, offset:], count)
        for i in range(len(state)):
            _move(memory[first_state + i * block :], state[i, offset:], count)
    for i in range(len(shared)):
        shared[i] = memory[first_shared + i * LANES]
    return taken


@intrinsic
def _move(_: Any, source: Any, target: Any, count: Any) -> Any:
    def write(context: Any, b: Any, signature: Any, values: Any) -> Any:
        source, target = (context.make_array(signature.args[i])(context, b, values[i]).data for i in (0, 1))
        cgutils.raw_memcpy(b, target, source, values[2], 8)
        return context.get_dummy_value()

    return types.void(source, target, types.int64), write


@cache
def kernel() -> Callable[..., int]:
    vector, matrix = "f8[::1]", "f8[:, ::1]"
    arguments = f"i8[:, ::1], i8, i8, i8, {vector}, {vector}, {matrix}, {matrix}, {matrix}, {vector}, i8[::1]"
    sources = (sys.modules[__name__], functions, lanes, program)
    return caching.compiled(_execute, f"i8({arguments}, f8[:, :, ::1], {matrix})", *sources)

"""From a traced step to instructions: drop what is unused, merge products into sums, and reuse registers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from boundcheck.engines.tape.graph import Node
from boundcheck.engines.tape.registers import Registers, last_readers, needed, written_in_place

LANES = 8  # runs in one vector
FIELDS = 6  # in a row of code
STREAM = 4  # registers that hold a run's random generator

# fmt: off
OPCODES = {name: code for code, name in enumerate([
    "copy", "add", "subtract", "multiply", "divide", "add_product", "subtract_product", "add_product_product",
    "subtract_product_product", "absolute", "sqrt", "maximum", "minimum", "if_le", "if_lt", "if_eq", "floor",
    "bitwise_and", "exp", "expm1", "log", "log1p", "power", "shared_power", "sin", "cos", "arctan2", "permute",
    "gather", "gather_ahead", "normal_pair", "draw_evenly", "draw_of_few", "draw_of_many", "guard",
])}
# fmt: on
_WEIGHTS = {
    OPCODES[name]: weight
    for names, weight in (
        ("divide sqrt gather gather_ahead draw_evenly draw_of_few", 4),
        ("exp expm1 log log1p", 10),
        ("power normal_pair draw_of_many", 22),
        ("sin cos arctan2", 100),
    )
    for name in names.split()
}
LEAVES = ("constant", "input", "shared", "state", "draw")
_CACHED = 2_000  # nodes in a step whose program is kept for the next problem of its shape


@dataclass(frozen=True)
class Graph:
    """One step, without the values of its constants. Nodes are numbered by their place, and read earlier ones."""

    nodes: tuple[Node, ...]
    per_run: tuple[bool, ...]  # whether a node differs from run to run
    state: tuple[int, ...]  # the next value of each number of a run
    shared: tuple[int, ...]  # and of each number that all runs share
    inputs: int
    constants: int


@dataclass(frozen=True, eq=False)
class Program:
    """One step as register code for the kernel: rows of an opcode, a target and four operands.

    The first `narrow` registers hold one number for all runs: the inputs of a step, the shared state, the constants,
    then temporaries. The `wide` ones after them hold one for each run: its generator, its state, then temporaries.
    """

    code: np.ndarray
    is_register: np.ndarray  # which entries of `code` are registers
    narrow: int
    wide: int
    width: int  # of a run's state

    @cached_property
    def weight(self) -> int:
        """The time of a step, counted in additions."""
        return sum(_WEIGHTS.get(opcode, 1) for opcode in self.code[self.code[:, 1] >= self.narrow, 0].tolist())

    def offsets(self, registers: Any, block: int) -> Any:
        """Where registers start in memory, when `block` runs go together."""
        return registers * LANES + np.maximum(registers - self.narrow, 0) * (block - LANES)

    def placed(self, block: int) -> np.ndarray:
        """The code for the interpreter, with offsets in place of registers, and a last row that ends it.

        A row goes on with the target's number of lanes, and a mask for each operand's lane: 0 if it is narrow.
        """
        rows = np.full((len(self.code) + 1, 2 * FIELDS), -1)
        rows[:-1, :FIELDS] = np.where(self.is_register, self.offsets(self.code, block), self.code)
        rows[:-1, FIELDS:-1] *= self.code[:, 1:] >= self.narrow
        rows[:-1, FIELDS] *= -block
        return rows


def program_for(graph: Graph) -> Program:
    return _remembered(graph) if len(graph.nodes) <= _CACHED else _assemble(graph)


def _merged(graph: Graph) -> dict[int, Node]:
    """The nodes that matter, in order. A product that is only added to something becomes part of that sum.

    The product is still rounded first: a true fused operation would break ties that `step` sees.
    """
    nodes, uses = list(graph.nodes), [0] * len(graph.nodes)
    roots = [*graph.state, *graph.shared, *(i for i, node in enumerate(nodes) if node[0] in ("guard", "draw"))]
    live = needed(nodes, roots)
    for operand in [*roots, *(operand for i in live for operand in nodes[i][1])]:
        uses[operand] += 1
    for i in live:
        while uses[i] and nodes[i][0] in ("add", "subtract", "add_product", "subtract_product"):
            name, (*rest, left, right), _ = nodes[i]
            for other, product in [(left, right), (right, left)][: 1 if name == "subtract" else 2]:
                if nodes[product][0] == "multiply" and uses[product] == 1 and graph.per_run[product]:
                    nodes[i], uses[product] = (f"{name}_product", (*rest, other, *nodes[product][1]), ()), 0
                    break
            else:
                break
    return {i: node for i, node in enumerate(nodes) if uses[i]}


def _schedule(graph: Graph, nodes: dict[int, Node], old: dict[int, int]) -> tuple[list[int], dict[int, int]]:
    """The order of the wide operations, and the slot of the state that each is for. Copies are added to `nodes`."""
    order = [i for i, node in nodes.items() if graph.per_run[i] and node[0] not in LEAVES]
    places = {i: place for place, i in enumerate(order)}
    last = {node: places[reader] for node, reader in last_readers({i: nodes[i][1] for i in order}).items()}
    slots: dict[int, int] = {}
    for slot, output in enumerate(graph.state):
        if output in places and output not in slots:
            slots[output] = slot
        elif output != old.get(slot):  # copy as soon as the slot is free, which in turn frees the source
            copy = len(graph.nodes) + slot
            nodes[copy], slots[copy] = ("copy", (output,), ()), slot
            places[copy] = max(last.get(old.get(slot, -1), -1), places.get(output, -1))
    return sorted(places, key=places.__getitem__), slots


def _assemble(graph: Graph) -> Program:
    nodes = _merged(graph)
    starts = {"input": 0, "shared": graph.inputs, "constant": graph.inputs + len(graph.shared)}
    narrow = starts["constant"] + graph.constants
    register = {i: starts[name] + fixed[0] for i, (name, _, fixed) in nodes.items() if name in starts}
    rows: list[tuple[str, list[int], tuple[int, ...]]] = []
    for i, (name, operands, fixed) in nodes.items():  # guards come before anything that changes the state
        if name not in starts and not graph.per_run[i]:
            register[i], narrow = narrow, narrow + 1
            rows.append((name, [register[each] for each in (i, *operands)], fixed))
    moves = []
    for slot, output in enumerate(graph.shared, graph.inputs):
        source = register[output]
        if source != slot and nodes[output][0] == "shared":
            rows.append(("copy", [narrow, source], ()))
            source, narrow = narrow, narrow + 1
        if source != slot:
            moves.append((slot, source))

    first = narrow + STREAM
    old = {fixed[0]: i for i, (name, _, fixed) in nodes.items() if name == "state"}
    register |= {i: first + slot for slot, i in old.items()}
    registers = Registers(register, first + len(graph.state))
    order, slots = _schedule(graph, nodes, old)
    draws = [i for i, node in nodes.items() if node[0] == "draw"]
    for i in draws:  # its fixed integers are the instruction that makes it, unless the one before does, and its own
        register[i], fixed = registers.spare(), nodes[i][2]
        if fixed:
            pair = [register[i] + 1] if fixed[0] == OPCODES["normal_pair"] else []
            rows.append((list(OPCODES)[fixed[0]], [register[i], *pair], fixed[1:]))
    operations = {i: nodes[i][1] for i in order}
    direct = written_in_place(operations, {i: old.get(slot, -1) for i, slot in slots.items()})
    pinned = {i: first + slots[i] for i in direct}
    registers.assign(operations, {*order, *draws} - slots.keys(), pinned)
    rows += [(nodes[i][0], [register[each] for each in (i, *nodes[i][1])], nodes[i][2]) for i in order]
    moves += [(first + slots[i], register[i]) for i in order if i in slots and i not in pinned]
    rows += [("copy", list(move), ()) for move in moves[::-1]]  # the narrow ones last
    code: Any = [[OPCODES[name], *used, *fixed, 0, 0, 0, 0][:FIELDS] for name, used, fixed in rows]
    counts = np.array([len(used) for _, used, _ in rows])
    is_register = (np.arange(FIELDS) > 0) & (np.arange(FIELDS) <= counts.reshape(-1, 1))
    table = np.array(code, dtype=np.int64).reshape(-1, FIELDS)
    return Program(table, is_register, narrow, registers.top - narrow, len(graph.state))


_remembered = lru_cache(maxsize=256)(_assemble)

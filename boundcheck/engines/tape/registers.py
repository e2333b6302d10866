"""What both back ends do to turn nodes into code: drop those that nothing reads, and give the others registers."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

Operations = Mapping[int, Sequence[int]]
"""Some nodes, in the order in which they are computed, each with the nodes that it reads."""


def needed(nodes: Sequence[tuple[str, tuple[int, ...], tuple[int, ...]]], roots: Iterable[int]) -> list[int]:
    """The roots and every node that they depend on, in the order of the tape."""
    found = set(roots)
    for node in range(max(found, default=-1), -1, -1):
        if node in found:
            found.update(nodes[node][1])
    return sorted(found)


def last_readers(operations: Operations) -> dict[int, int]:
    """For each node that is read, the last operation that reads it."""
    return {operand: node for node, operands in operations.items() for operand in operands}


def written_in_place(operations: Operations, replaces: Mapping[int, int]) -> set[int]:
    """The operations that can write over the node that each `replaces`, since no later one reads that node."""
    last, places = last_readers(operations), {node: place for place, node in enumerate(operations)}
    return {node for node, old in replaces.items() if node in places and places[last.get(old, node)] <= places[node]}


class Registers:
    """A linear-scan allocator. It gives each node a register, and uses that again once the node's last reader is past.

    `of` has the register of each node, and all registers lie below `top`. An operation may write to one that it reads.
    """

    def __init__(self, given: dict[int, int], top: int) -> None:
        self.of, self.top = given, top
        self._free: list[int] = []

    def spare(self) -> int:
        """Take a register that holds nothing."""
        if self._free:
            return self._free.pop()
        self.top += 1
        return self.top - 1

    def assign(self, operations: Operations, temporary: Collection[int], pinned: Mapping[int, int]) -> None:
        """Give each operation a register: that in `pinned`, or a spare one. Only `temporary` nodes give theirs back."""
        ending: dict[int, list[int]] = {}
        for operand, reader in last_readers(operations).items():
            if operand in temporary:
                ending.setdefault(reader, []).append(operand)
        for node in operations:
            self._free += [self.of[operand] for operand in ending.get(node, ())]
            self.of[node] = pinned[node] if node in pinned else self.spare()

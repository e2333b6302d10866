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


class Registers:
    """A linear-scan allocator. It gives each node a register, and uses that again once the node's last reader is past.

    `of` has the register of each node, and all registers lie below `top`. With `in_place`, an operation may write to a
    register that it reads.
    """

    def __init__(self, given: dict[int, int], top: int, in_place: bool) -> None:
        self.of, self.top, self.in_place = given, top, in_place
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
            released = [self.of[operand] for operand in ending.get(node, ())]
            if self.in_place:
                self._free += released
            self.of[node] = pinned[node] if node in pinned else self.spare()
            if not self.in_place:
                self._free += released

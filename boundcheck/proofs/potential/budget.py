"""How much work a search for a proof may do. It is counted from the sizes of the programs, never in seconds.

So a statement has one result on every machine. The weights make a unit about a second on one core.
"""

from __future__ import annotations

from collections.abc import Sequence


class Spent(Exception):
    """The search has done all the work that it may."""


class Budget:
    """The units of work that are left. Each kind of work is charged by a model of its cost, before or as it is done."""

    def __init__(self, units: float) -> None:
        self.left = units

    def spend(self, units: float) -> None:
        """Charge some work. Raises `Spent`, and charges nothing, if it would pass the limit."""
        if units > self.left:
            raise Spent
        self.left -= units

    def spend_on_trace(self, vectors: int) -> None:
        self.spend(0.03 + 1e-3 * vectors**2)

    def spend_on_equations(self, entries: int) -> None:
        self.spend(0.01 + 1.5e-5 * entries)

    def spend_on_linear_program(self, entries: int) -> None:
        self.spend(0.003 + 4e-6 * entries)

    def spend_on_cone_program(self, entries: int, free: int, sizes: Sequence[int]) -> None:
        factoring = sum((size * (size + 1) / 2) ** 3 for size in sizes)
        self.spend(0.005 + 1e-5 * entries + 2e-10 * free**3 + 3e-9 * factoring)

"""Rows of a table at an index that is a stand-in. No branch is taken, so one trace serves every value of the index."""

from __future__ import annotations

import numpy as np

from boundcheck.engines.tape.graph import Tape


def _matches(tape: Tape, index: int, rows: int) -> list[int]:
    """For each row, the node that says whether the index names it."""
    return [tape.apply("equal", index, tape.constant(row)) for row in range(rows)]


def from_the_start(tape: Tape, index: int, rows: int) -> int:
    """The index, counted from the first row. As in Python, a negative one counts from the last."""
    if index in tape.draws:
        return index
    negative = tape.apply("less", index, tape.constant(0))
    return tape.apply("select", negative, tape.apply("add", index, tape.constant(rows)), index)


def chosen_row(tape: Tape, table: np.ndarray, index: int) -> list[int]:
    """One row of a matrix of nodes, by a chain of choices. The entries may change during a run."""
    chosen, *others = table.tolist()
    for matches, row in zip(_matches(tape, index, len(table))[1:], others, strict=True):
        chosen = [tape.apply("select", matches, entry, before) for entry, before in zip(row, chosen, strict=True)]
    return list(chosen)


def with_row(tape: Tape, table: np.ndarray, index: int, new: list[int]) -> list[int]:
    """The entries of a matrix of nodes, row after row, with `new` in place of one row."""
    return [
        tape.apply("select", matches, after, before)
        for matches, row in zip(_matches(tape, index, len(table)), table.tolist(), strict=True)
        for after, before in zip(new, row, strict=True)
    ]

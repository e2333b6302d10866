"""CSV, TSV and other delimited text."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator

import numpy as np

from boundcheck.errors import BadInput
from boundcheck.problems.data import limits
from boundcheck.problems.data.cells import decimal_mark, is_word, number, quoted, target_column, targets
from boundcheck.problems.data.dataset import Dataset, assemble
from boundcheck.problems.data.layout import Layout, Row, detect, rows


def _data(text: str, layout: Layout) -> Iterator[Row]:
    """The rows of data, padded to one width."""
    width = layout.columns[-1] + 1
    unused = sorted(set(range(width)) - {*layout.columns, layout.row_names})
    for line, cells in rows(text, layout.delimiter):
        if line < layout.start:
            continue
        if len(cells) > width:
            basis = "the header names" if layout.headers else "the other rows have"
            hint = "; decimal commas need semicolons between the values" if layout.delimiter == "," else ""
            raise BadInput(f"line {line}: {len(cells)} values, where {basis} {width}{hint}")
        cells += [""] * (width - len(cells))
        for column in unused:
            if cells[column]:
                raise BadInput(f"line {line}, column {column + 1}: a value in a column that is empty above")
        yield line, cells


def _plain_numbers(cells: list[str]) -> list[float] | None:
    """The fast path: the values of a row if all are plainly written and finite."""
    try:
        values = list(map(float, cells))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) and "_" not in "".join(cells) else None


def _feature(cell: str, decimal: str, where: str, first_row: bool) -> float:
    if first_row and cell[:1].isalpha() and is_word(cell):
        raise BadInput(
            f"{where}: {quoted(cell)} is not a number; if this column is the target, add ::COLUMN to the file's name"
        )
    return number(cell, decimal, where)


def read_table(name: str, text: str, target: str | None) -> Dataset:
    layout = detect(text)
    if len(layout.columns) < 2:
        raise BadInput("only one column was found; features and a target are needed")
    chosen = target_column(target, layout.headers, layout.columns)
    features = [column for column in layout.columns if column != chosen]
    names = dict(enumerate(layout.headers[0])) if layout.headers else {}
    titles = [
        f"column {column + 1}" + (f" ({quoted(names[column])})" if names.get(column) else "") for column in features
    ]

    commas_in_cells = '"' in text if layout.delimiter == "," else "," in text
    decimal = decimal_mark(_data(text, layout), layout.delimiter) if commas_in_cells else "."
    labels: list[str] = []
    values, places = array("d"), array("q")
    for line, cells in _data(text, layout):
        row = [cells[column] for column in features]
        plain = _plain_numbers(row) if decimal == "." else None
        values.extend(
            plain
            or [_feature(cell, decimal, f"line {line}, {at}", not labels) for cell, at in zip(row, titles, strict=True)]
        )
        labels.append(cells[chosen])
        places.append(line)
        if len(values) > limits.MAX_VALUES:
            raise BadInput(f"line {line}: the table passes the limit of {limits.MAX_VALUES:,} values")
    return assemble(name, np.frombuffer(values).reshape(len(labels), len(features)), targets(labels, places, decimal))

"""Where the data lies in a delimited file: its delimiter, title rows, header and columns."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from boundcheck.errors import BadInput
from boundcheck.problems.data.cells import SPREADSHEET_ERROR, is_number, is_word
from boundcheck.problems.data.text import lines

Row = tuple[int, list[str]]  # a line number, and the cells up to the last filled one
_SAMPLE = 200


@dataclass
class Layout:
    delimiter: str
    start: int  # the line of the first row of data
    columns: list[int]  # the positions that hold data
    row_names: int | None  # the position of the row names that pandas and R write
    headers: list[list[str]]  # rows that may name the columns, the nearest to the data first


def is_comment(line: str) -> bool:
    return line.startswith(("#", "```")) and not SPREADSHEET_ERROR.match(line)


def rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are neither blank nor comments."""
    source = ("\n" if is_comment(line) else line for line in lines(text))
    if delimiter == " ":
        source = (line.replace("\t", " ").strip() + "\n" for line in source)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"line {line}: a quote is never closed, or a cell is too long") from error


def _spaced_with_decimal_commas(text: str) -> bool:
    """Whether most rows look like `1,5 2,25 yes`."""
    sample = [line.split() for line in islice(lines(text), _SAMPLE) if line.strip()]
    fits = [len(row) > 1 and all(re.fullmatch(r"[+-]?\d+(,\d+)?", cell) for cell in row[:-1]) for row in sample]
    return 2 * sum(fits) > len(fits) and not any(cell.startswith(",") for row in sample for cell in row)


def _delimiter(text: str) -> str:
    """The first delimiter that splits most rows. Commas come late, since they may be decimal marks."""
    for delimiter in "\t;|, ":
        try:
            sample = [cells for _, cells in islice(rows(text, delimiter), _SAMPLE)]
        except BadInput:
            if delimiter == ",":
                raise
            continue
        if not sample:
            continue
        if delimiter == "," and _spaced_with_decimal_commas(text):
            return " "
        split = [len(cells) > 1 for cells in sample]
        if 2 * sum(split) > len(split) or (len(split) > 2 and all(split[-2:])):
            return delimiter
    if next(rows(text, ","), None) is None:
        raise BadInput("there are no rows of data")
    raise BadInput(
        "only one column was found; features and a target are needed, separated by commas, semicolons or tabs"
    )


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _names_columns(cells: list[str], below: list[Row], width: int) -> bool:
    """Whether a row is a header. One with numbers among its names must end in a word that is not a label."""
    if _filled(cells) < max(2, width - 1) or not any(map(is_word, cells)):
        return False
    if not any(map(is_number, cells)):
        return 2 * sum(map(is_word, cells)) > _filled(cells)  # else it is data with missing values
    last = cells[-1].casefold()
    is_label = any(row[-1].casefold() == last for _, row in below)
    over_numbers = any(is_word(name) and is_number(cell) for name, cell in zip(cells[:-1], below[0][1], strict=False))
    return is_word(last) and not is_label and over_numbers


def _are_units(cells: list[str]) -> bool:
    """Whether a row looks like `-, kg, [m/s]`. Its last filled cell alone could be a label."""
    return any(map(is_word, cells[:-1])) and all(is_word(cell) or cell in ("", "-") for cell in cells)


def _top(sample: list[Row]) -> tuple[int, list[list[str]]]:
    """The number of rows above the data, and the headers among them."""
    numeric = [cells for _, cells in sample if any(map(is_number, cells))]
    if not numeric:
        if len(sample) == 1:
            raise BadInput("there are no rows of data")
        return 1, [sample[0][1]]
    width = Counter(map(_filled, reversed(numeric))).most_common(1)[0][0]
    top, headers = 0, list[list[str]]()
    for index, (_, cells) in enumerate(sample[:-1]):
        if _names_columns(cells, sample[index + 1 :], width):
            top, headers = index + 1, [cells, *headers]
        elif headers and top == index and _are_units(cells):
            top = index + 1
        elif not is_word(next(filter(None, cells))) or _filled(cells) >= width > 2:
            break
        elif len(cells) > 1 and cells[0] and any(row[0] == cells[0] for _, row in sample[index + 1 :]):
            break  # it starts with a label
        elif top == index and not headers and not any(map(is_number, cells)):
            top = index + 1  # a title
    if not headers and top + 1 < len(sample):
        line, cells = sample[top]
        if cells[0] == "" and cells[1:] == list(map(str, range(len(cells) - 1))) and sample[top + 1][1][0]:
            return top + 1, [cells]  # pandas numbers the columns that have no names
        counts_up = cells == list(map(str, range(max(3, len(cells))))) and len(sample) > top + 4
        if counts_up and all(any("." in cell for cell in row) for _, row in sample[top + 1 :]):
            raise BadInput(f"line {line}: 0, 1, 2, ... may be a header or data; give the columns names")
    return top, headers


def _commented_header(text: str, start: int, delimiter: str, width: int) -> list[list[str]]:
    """The names in the last comment above the data, where numpy.savetxt puts them."""
    comments = [line for line in islice(lines(text), start - 1) if is_comment(line)]
    found = [cells for comment in comments[-1:] for _, cells in rows(comment.lstrip("# "), delimiter)]
    return [cells for cells in found if len(cells) == width]


def detect(text: str) -> Layout:
    declared = re.match(r'"?sep=([,;|\t])"?\s*?\n', text)  # Excel's hint, which then counts as a title
    delimiter = declared.group(1) if declared else _delimiter(text)
    sample = list(islice(rows(text, delimiter), _SAMPLE))
    if not sample:
        raise BadInput("there are no rows of data")
    top, headers = _top(sample)
    start, data = sample[top][0], [cells for _, cells in sample[top:]]
    lengths = Counter(map(len, data))
    width = max(length for length, count in lengths.items() if 2 * count >= max(lengths.values()))
    if (
        headers
        and len(headers[0]) == width - 1
        and [cells[0] for cells in data] == [str(n + 1) for n in range(len(data))]
    ):
        headers[0] = ["", *headers[0]]  # R leaves out the name of its row names
    if headers:
        width = len(headers[0])
    headers = headers or _commented_header(text, start, delimiter, width)
    used = {column for cells in data + headers[:1] for column, cell in enumerate(cells[:width]) if cell}
    columns, row_names = sorted(used), None
    if headers and headers[0][columns[0]] in ("", "Unnamed: 0"):
        names = [cells[columns[0]] for cells in data if len(cells) > columns[0]]
        if len(set(names)) == len(names) and all(name.isdigit() or is_word(name) for name in names):
            row_names = columns.pop(0)
    return Layout(delimiter, start, columns, row_names, headers)

"""Single values of a text file: numbers as people write them, missing values, and labels."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

from boundcheck.errors import BadInput

_MISSING = {"", "na", "n/a", "n.a.", "null", "none", "nil", "missing", "?", "-", "--", "\u2014", ".", "<na>", "\\n"}
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?]|#{3,}\s*[,;\t])")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|∞)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,' ’]*([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}' ’]\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
# Where one of two labels is such a word, it is -1 wherever it comes in the alphabet.
_NEGATIVE = {"no", "n", "false", "f", "negative", "neg", "nein", "non", "nee", "nej", "nie", "falsch", "faux", "falso"}


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING or bool(SPREADSHEET_ERROR.match(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_word(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell) or _NOT_FINITE.fullmatch(cell))


def _parse(cell: str, decimal: str) -> float | None:
    """The value of a cell in a file with this decimal mark, where any other mark must group thousands."""
    whole, mark, fraction = cell.partition(decimal)
    if _GROUPED[_OTHER[decimal]].fullmatch(whole):
        whole = re.sub(r"[^\d+-]", "", whole)
    if "_" in cell or _OTHER[decimal] in whole + fraction:
        return None
    try:
        return float(f"{whole}.{fraction}" if mark else whole)
    except ValueError:
        return None


def number(cell: str, decimal: str, where: str) -> float:
    """A finite number, or a refusal that starts with `where`."""
    if is_missing(cell):
        raise BadInput(f"{where}: missing value{f' {quoted(cell)}' if cell else ''}; fill it in or remove the row")
    value = _parse(cell, decimal)
    if value is None and not _NOT_FINITE.fullmatch(cell):
        raise BadInput(f"{where}: {quoted(cell)} is not a number")
    if value is None or not math.isfinite(value):
        raise BadInput(f"{where}: {quoted(cell)} is not a finite number")
    return value


def decimal_mark(rows: Iterable[tuple[int, list[str]]], delimiter: str) -> str:
    """The decimal mark of a file, told from the cells that can be read in only one way."""
    certain: dict[str, str] = {}  # by decimal mark: a cell that needs it
    doubtful: dict[str, str] = {}  # by mark: a cell such as 1,234
    grouped = False
    for line, cells in rows:
        for cell in cells:
            if ("," in cell or "." in cell) and is_number(cell):
                marks = [mark for mark in ".," if _parse(cell, mark) is not None]
                place = f"{quoted(cell)} on line {line}"
                if len(marks) == 1:
                    certain.setdefault(marks[0], place)
                    grouped = grouped or _OTHER[marks[0]] in cell
                elif marks:
                    doubtful.setdefault("," if "," in cell else ".", place)
    if len(certain) == 2:
        raise BadInput(f"decimal points and decimal commas are mixed: {certain['.']} and {certain[',']}")
    if certain:
        (mark,) = certain
        if grouped or _OTHER[mark] not in doubtful or (mark, delimiter) == (".", ","):
            return mark
        unclear = doubtful[_OTHER[mark]]
    elif "," not in doubtful:
        return "."
    elif delimiter == ";" and "." not in doubtful:
        return ","
    else:
        unclear = doubtful[","]
    raise BadInput(f"{unclear} may have a decimal mark or a thousands separator; save plain numbers such as 1234.5")


def targets(cells: Sequence[str], places: Sequence[int], decimal: str = ".", unit: str = "line") -> list[float]:
    """A target column as numbers. Two words become -1 and +1, whatever their order in the file."""
    words = [is_word(cell) for cell in cells]
    if 2 * sum(words) <= len(cells):
        return [number(cell, decimal, f"{unit} {place}, target") for cell, place in zip(cells, places, strict=True)]
    labels: list[str] = []
    for cell, place, word in zip(cells, places, words, strict=True):
        if not word:
            number(cell, decimal, f"{unit} {place}, target")
            raise BadInput(f"{unit} {place}, target: {quoted(cell)} is a number among labels that are words")
        if cell.casefold() not in labels:
            labels.append(cell.casefold())
        if len(labels) > 2:
            raise BadInput(
                f"{unit} {place}, target: {quoted(cell)} is a third label after {quoted(labels[0])} and "
                f"{quoted(labels[1])}; a target is numbers or two labels"
            )
    if len(labels) < 2:
        raise BadInput(f"every row has the label {quoted(labels[0])}; a target is numbers or two labels")
    negative = min(labels, key=lambda label: (label not in _NEGATIVE, label))
    return [-1.0 if cell.casefold() == negative else 1.0 for cell in cells]


def target_column(target: str | None, headers: Sequence[Sequence[str]], columns: Sequence[int]) -> int:
    """The position of the target among `columns`: the last, the one so named, or the one so numbered from 1."""
    if target is None:
        return columns[-1]
    wanted = target.strip()
    for fold in (str, str.casefold):
        for names in headers:
            found = [column for column, name in enumerate(names) if fold(name) == fold(wanted) and column in columns]
            if len(found) > 1:
                raise BadInput(f"{len(found)} columns are named {quoted(wanted)}; give the target by its number")
            if found:
                return found[0]
    if re.fullmatch(r"[+-]?\d{1,18}", wanted):
        if int(wanted) - 1 in columns:
            return int(wanted) - 1
        raise BadInput(f"there is no data in column {wanted}; the columns are {columns[0] + 1} to {columns[-1] + 1}")
    if not headers:
        raise BadInput(f"there is no header to find the column {quoted(wanted)} in; give its number, from 1")
    known = [quoted(name) for name in headers[0] if name]
    listed = ", ".join(known if len(known) <= 12 else [*known[:8], "...", *known[-3:]])
    raise BadInput(f"there is no column {quoted(wanted)}; the columns are {listed}")

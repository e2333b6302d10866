"""The LIBSVM format: a label, then `index:value` pairs, one sample a line.

scikit-learn's reader refuses unsorted indices and labels that are words, accepts NaN, and names no line.
"""

from __future__ import annotations

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from boundcheck.errors import BadInput
from boundcheck.problems.data import limits
from boundcheck.problems.data.cells import is_word, number, quoted, targets
from boundcheck.problems.data.dataset import Dataset, assemble
from boundcheck.problems.data.text import lines

_PAIR = re.compile(r"(qid|-?\d+):[^:;,]*(,\d+)?")


def _records(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(lines(text), 1):
        if tokens := content.partition("#")[0].split():
            yield line, tokens


def _has_pairs(tokens: list[str]) -> bool:
    return len(tokens) > 1 and bool(_PAIR.fullmatch(tokens[1]))


def is_libsvm(text: str) -> bool:
    """Whether the lines with more than a label go on with a pair, but for a title or a rare mistake."""
    records = (tokens for _, tokens in _records(text) if len(tokens) > 1 or re.search("[,;|]", tokens[0]))
    votes = [
        _has_pairs(tokens) and (len(tokens) == 2 or ":" in tokens[-1] + tokens[2]) for tokens in islice(records, 50)
    ]
    return any(votes) and 2 * sum(votes) >= len(votes)


def _index(token: str, line: int) -> int:
    index, colon, _ = token.partition(":")
    if not (colon and index.isascii() and index.isdigit()):
        raise BadInput(f"line {line}: {quoted(token)} is not index:value with a whole index of 0 or more")
    if len(index) > 18 or int(index) > limits.MAX_INDEX:
        raise BadInput(f"line {line}: the index in {quoted(token)} is past the limit of {limits.MAX_INDEX:,}")
    return int(index)


def _value(token: str, line: int) -> float:
    cell = token.partition(":")[2]
    try:
        if math.isfinite(value := float(cell)) and "_" not in cell:
            return value
    except ValueError:
        if "," in cell:
            raise BadInput(f"line {line}: {quoted(token)} has a comma; LIBSVM values take a decimal point") from None
    return number(cell, ".", f"line {line}, index {token.partition(':')[0]}")


def read_libsvm(name: str, text: str, target: str | None) -> Dataset:
    from scipy import sparse

    if target is not None:
        raise BadInput("a LIBSVM file has its target first on each line, so no column can be chosen")
    labels: list[str] = []
    places, values, indices, ends = array("q"), array("d"), array("q"), array("q", [0])
    for line, tokens in _records(text):
        label, *pairs = tokens
        if not labels and pairs and is_word(label) and not any(map(_PAIR.fullmatch, tokens)):
            continue  # a title
        if ":" in label:
            raise BadInput(f"line {line}: the label is missing before {quoted(label)}")
        if "," in label:
            raise BadInput(f"line {line}: the label {quoted(label)} has a comma; a line takes one label")
        if pairs and pairs[0].startswith("qid:"):
            del pairs[0]
        row = [_index(pair, line) for pair in pairs]
        if len(set(row)) < len(row):
            raise BadInput(f"line {line}: the index {Counter(row).most_common(1)[0][0]} appears more than once")
        indices.extend(row)
        values.extend([_value(pair, line) for pair in pairs])
        ends.append(len(values))
        labels.append(label)
        places.append(line)
        if len(values) > limits.MAX_VALUES:
            raise BadInput(f"line {line}: the file passes the limit of {limits.MAX_VALUES:,} values")
    if not indices:
        raise BadInput("there is a target but no feature")
    columns = np.array(indices) - (min(indices) > 0)
    features = sparse.csr_matrix((np.array(values), columns, np.array(ends)), shape=(len(labels), columns.max() + 1))
    return assemble(name, features, targets(labels, places))

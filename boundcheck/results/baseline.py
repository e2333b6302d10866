"""A baseline: the file that keeps each statement's verdict, with the case that the verdict rests on.

docs/formats.md describes the file, and `runner/regression.py` holds a check against it.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import cattrs

from boundcheck.errors import BadInput
from boundcheck.results.result import Verdict
from boundcheck.results.store import write_atomically

FORMAT = 2  # a record of format 1 has a verdict and a tightness alone, and is also a record of this format
Arithmetic = Literal["exact", "floats", "sampling"]
_converter = cattrs.Converter(omit_if_default=True)


@dataclass(frozen=True)
class Sides:
    """Both sides of a claim as decimals. A side that is not kept is empty."""

    error: str = ""
    bound: str = ""


@dataclass(frozen=True, kw_only=True)
class KeptCase:
    """One case, and what the claim came to on it."""

    arithmetic: Arithmetic
    ratio: float | None = None  # error/bound; None if the claim is no inequality
    error: str = ""  # both sides as decimals, since they may be past the range of floats
    bound: str = ""
    later: Sides = Sides()  # a few steps on, where the run is too short to tell much of the method or the rate
    runs: int = 0  # these three are for sampling
    seed: int = 0
    standard_error: float = 0.0  # of the ratio
    values: dict[str, str]  # exact, as `eval --set` takes them


@dataclass(frozen=True)
class Record:
    """What a baseline keeps of one statement."""

    verdict: Verdict
    tightness: float | None = None  # for people to read. A test compares the kept case
    seed: int = 0  # of the check that gave the verdict
    digest: str = ""  # of the verdict and the statement's formulas; a record of format 1 has none
    case: KeptCase | None = None  # the tightest one
    counterexample: dict[str, Any] | None = None  # the body of its certificate


def _require_number(name: str, what: str, value: Any) -> None:
    if value is not None and not (isinstance(value, int | float) and math.isfinite(value)):
        raise ValueError(f"the {what} of {name} is {value!r}, and must be a finite number or null")


def _record(name: str, entry: Any) -> Record:
    if not isinstance(entry, dict) or entry.get("verdict") not in get_args(Verdict):
        raise ValueError(f"{name} has none of the verdicts {', '.join(get_args(Verdict))}")
    _require_number(name, "tightness", entry.get("tightness"))
    try:
        record = _converter.structure(entry, Record)
    except cattrs.BaseValidationError as error:
        raise ValueError(f"the record of {name} is damaged: {cattrs.transform_error(error)[0]}") from error
    if record.case:
        for what in ("ratio", "standard_error"):
            _require_number(name, what, getattr(record.case, what))
        try:
            for sides in (record.case, record.case.later):
                float(sides.error or 0), float(sides.bound or 0)
        except ValueError:
            raise ValueError(f"the error and the bound of {name} must be decimals") from None
    if record.seed < 0:
        raise ValueError(f"the seed of {name} is negative")
    return record


def read(path: Path) -> dict[str, Record]:
    """The records by id, from a file of any format so far."""
    try:
        document = json.loads(path.read_bytes())
        if document["format"] not in range(1, FORMAT + 1):
            raise BadInput(f"{path} has format {document['format']!r}, and this release reads formats 1 to {FORMAT}")
        return {name: _record(name, entry) for name, entry in document["statements"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise BadInput(f"cannot read the baseline {path}: {error}") from error


def write(path: Path, records: Mapping[str, Record]) -> None:
    """Write one line a statement, and keep what the file holds of other statements."""
    merged = (read(path) if path.exists() else {}) | dict(records)
    lines = ",\n".join(
        f"  {json.dumps(name)}: {json.dumps(_converter.unstructure(merged[name]))}" for name in sorted(merged)
    )
    write_atomically(path, f'{{"format": {FORMAT}, "statements": {{\n{lines}\n}}}}\n')

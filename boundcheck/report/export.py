"""Plots as PDF, SVG or PNG, and the table of results as CSV or LaTeX."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from boundcheck.errors import BadInput
from boundcheck.figures import Figure, Table
from boundcheck.report import latex
from boundcheck.report.ids import paper
from boundcheck.report.render import pictures
from boundcheck.report.wording import narrower_proof, number
from boundcheck.results.result import UNBOUNDED, Reproduction, Result
from boundcheck.results.store import Store, file_stem, write_atomically

_FORMATS = ("pdf", "svg", "png")
_COLUMNS = ("id", "role", "verdict", "evidence", "cases", "tightness", "expected", "as_expected", "reason")


def _format(suffix: str) -> str:
    kind = suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise BadInput(f"cannot save a figure as {suffix!r}; the formats are .pdf, .svg and .png")
    return kind


def save_figure(figure: Figure, path: Path | str) -> Path:
    """Save a plot, map or image with its title and legend, in the format that the suffix names."""
    path = Path(path)
    kind = _format(path.suffix)
    if isinstance(figure, Table):
        raise BadInput(f"{figure.title!r} is a table, which cannot be saved as a picture")
    from boundcheck.report.plots import standalone

    try:
        write_atomically(path, standalone(figure, kind))
    except (ValueError, TypeError, OverflowError) as error:
        raise BadInput(f"cannot draw {figure.title!r}: {error}") from error
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from error
    return path


def export_plots(folder: Path | str, suffix: str) -> list[Path]:
    """Save every picture of a stored folder as `figures/ID-N.SUFFIX`; those of experiments go one folder down."""
    kind, store = _format(suffix), Store(folder)
    items: list[Result | Reproduction] = [*store.results(), *store.experiments()]
    if not items:
        raise BadInput(f"{folder} holds no stored results or experiments")
    paths = []
    for item in items:
        target = store.folder / ("figures" if isinstance(item, Result) else "figures/experiments")
        for n, figure in enumerate(pictures(item), 1):
            paths.append(save_figure(figure, target / f"{file_stem(item.id)}-{n}.{kind}"))
    return paths


def _as_text(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe stops that."""
    return f"'{value}" if isinstance(value, str) and re.match(r"[\t\r]|\s*[=+\-@]", value) else value


def _row(result: Result) -> dict[str, object]:
    about, finding = result.statement, result.finding
    row = {column: getattr(result, column) for column in _COLUMNS}
    row |= {"verdict": result.standing, "paper": paper(result), "location": about.location, "title": about.title}
    row["certificate"] = result.certificate and f"certificates/{Path(result.certificate).name}"
    row |= {"scope": result.scope or "; ".join(about.changes), "to_confirm": result.known_false}
    row |= {"proof": narrower_proof(result), "late_tightness": result.late_tightness}
    row |= {"finding": finding and finding.id, "finding_kind": finding and finding.kind}
    for size in ("horizon", "dimension", "terms"):
        row[f"largest_{size}"] = (result.extent and getattr(result.extent, size)) or None
    for column in ("tightness", "late_tightness"):
        if (row[column] or 0) >= UNBOUNDED:
            row[column] = number(row[column])
    return row


def to_csv(results: Iterable[Result]) -> str:
    """One row a result, in the order given. A certificate's path is relative to the output folder."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_row(Result("", "", "error")))
    writer.writerows(map(_as_text, _row(result).values()) for result in results)
    return text.getvalue()


def to_latex(results: Iterable[Result]) -> str:
    """A `longtable` with one row a result, in the order given. It compiles alone, or inside a document."""
    return latex.table(results)

"""The findings of a run as one Markdown table, for the docs."""

from __future__ import annotations

import re
from collections.abc import Iterable

from boundcheck.report import findings, papers
from boundcheck.report.findings import Found
from boundcheck.report.wording import DISCLAIMER, KINDS, counted, qualifiers
from boundcheck.results.result import Result

# The folders of an absolute path, in quotes or bare. A slash that follows an operand is a division.
_FOLDERS = re.compile(r"""(?<=['"=])/[^'"=\n]*/(?=[^'"\s/]*['"])|(?<![^\s='"(])(~?/[^\s'"]*/|[A-Za-z]:\\[^\s'"]*\\)""")


def _line(text: str) -> str:
    return " ".join(_FOLDERS.sub("", text).split())


def _prose(text: str) -> str:
    """Text that Markdown shows as it is."""
    escaped = re.sub(r"([\\`*\[\]|$~#]|(?<!\w)_|_(?!\w)|^[-+=])", r"\\\1", _line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _code(text: str) -> str:
    ticks = "`" * max([1, *(len(run) + 1 for run in re.findall("`+", text))])
    pad = " " if "`" in text else ""
    return f"{ticks}{pad}{_line(text)}{pad}{ticks}".replace("|", r"\|")


def _statement(result: Result) -> str:
    if result.standing == "refuted" and not qualifiers(result):
        return _code(result.id)
    return f"{_code(result.id)} ({_prose('; '.join([result.standing, *qualifiers(result)]))})"


def _repair(repair: Result) -> str:
    """A repair that fails is named, so that nobody takes the finding for mended."""
    return f"false too: {_statement(repair)}" if repair.fails else repair.standing


def _row(found: Found) -> str:
    verdicts = dict.fromkeys(map(_repair, found.repairs.values()))
    cells = [_prose(found.location), found.kind, _prose(found.summary), ", ".join(map(_statement, found.results))]
    return "| " + " | ".join([_prose(found.paper), *cells, ", ".join(verdicts) or "none"]) + " |"


def markdown(results: Iterable[Result]) -> str:
    """One row a finding. Paths in it are cut down to file names."""
    results = list(results)
    found = [each for review in papers.reviews(results) for each in review.findings]
    lines = ["# What fails as printed", ""]
    lines += [f"Generated from the results of {counted(len(results), 'statement')}: {findings.tally(found)}.", ""]
    if found:
        lines += ["A finding is one mistake, counted once however many statements inherit it.", ""]
        lines += [f"- **{kind}.** {KINDS[kind]}" for kind in findings.by_kind(found)]
        lines += ["", "`boundcheck check ID` writes a statement's page, with its counterexample and its repair.", ""]
        lines += ["| paper | where | kind | what is wrong | statements that fail | the repair is |"]
        lines += ["| --- | --- | --- | --- | --- | --- |", *map(_row, found), ""]
    return "\n".join([*lines, DISCLAIMER, ""])

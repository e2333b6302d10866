"""One statement to check, and how."""

from __future__ import annotations

import hashlib
import shlex
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from boundcheck.loading.catalogue import Entry, target_of
from boundcheck.loading.fingerprint import toolkit_digest
from boundcheck.problems.cases import Case, case_text
from boundcheck.results.describe import describe
from boundcheck.results.result import Description, Result
from boundcheck.results.store import Store, file_stem
from boundcheck.runner.changes import Changes
from boundcheck.statements.statement import Statement

CERTIFICATE_FORMAT = 1  # a proof, which carries its model, has format 2


@dataclass(frozen=True)
class Options:
    effort: str = "standard"
    seed: int = 0
    blind: bool = False
    data: str | None = None  # a reference that `problems.data.load` takes
    changes: Changes = field(default_factory=Changes)
    probe: bool = False
    map: tuple[str, str] | None = None


@dataclass(frozen=True)
class Request:
    entry: Entry
    options: Options = Options()
    remembered: tuple[dict[str, Any], ...] = ()  # the counterexamples that earlier runs have stored
    proof: Any = None  # one for every horizon and value, if it was found before the search

    def remembering(self, store: Store) -> Request:
        if self.options.blind or self.options.data:
            return self
        return replace(self, remembered=(*self.remembered, *store.counterexamples(self.entry.id)))

    def key_for(self, verdict: str) -> str:
        """A result that is not refuted stands only until another counterexample is stored."""
        if verdict == "refuted" or not self.remembered:
            return self.key
        return hashlib.sha256(repr((self.key, self.remembered)).encode()).hexdigest()

    @cached_property
    def statement(self) -> Statement:
        return self.options.changes.apply(self.entry.statement)

    @cached_property
    def description(self) -> Description:
        description = describe(self.statement)
        description.changes = self.options.changes.lines()
        return description

    @property
    def id(self) -> str:
        """A probe gets an id of its own, so that it never takes the place of its statement in a report."""
        if not self.options.probe:
            return self.entry.id
        return f"{self.entry.id}.probe-{hashlib.sha256(repr(self.options.changes).encode()).hexdigest()[:6]}"

    @cached_property
    def key(self) -> str:
        data = ""
        if self.options.data:
            from boundcheck.problems.data import load

            data = load(self.options.data).digest
        typed = self.description if self.entry.origin.file else ""  # a user's file may depend on its environment
        parts = (self.id, self.entry.digest, toolkit_digest(), self.options, data, typed)
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def result(self, **fields: Any) -> Result:
        statement, options = self.statement, self.options
        fields = {"role": statement.role, "expected": statement.expected, "statement": self.description, **fields}
        fields.setdefault("target", target_of(self.entry))
        fields.setdefault("scope", "; ".join(options.changes.lines()))
        return Result(id=self.id, effort=options.effort, seed=options.seed, **fields)

    def certify(self, result: Result, kind: str, body: dict[str, Any], suffix: str = "") -> str:
        """Attach a certificate to a result, and give its file name."""
        document: dict[str, Any] = {"format": CERTIFICATE_FORMAT, "kind": kind, "id": self.entry.id}
        if self.entry.origin.file:
            document["file"] = self.entry.origin.file
        if changes := self.options.changes:
            document["changes"] = {"bound": changes.bound, "assume": list(changes.assume), "drop": list(changes.drop)}
        name = f"{file_stem(result.id + suffix)}.json"
        result.documents[name] = document | body
        return name

    def replay(self, case: Case) -> str:
        values = [word for name, text in case_text(case).items() for word in ("--set", f"{name}={text}")]
        return shlex.join(["boundcheck", "eval", target_of(self.entry), *self.options.changes.options(), *values])

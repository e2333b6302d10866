"""The coordinates in which older certificates describe the range of the parameters.

They place the parameters as the assumptions are listed and then by their letters, take ends only from the assumptions
as written, and keep a parameter at or above 0 unless one of those says otherwise. An assumption on t makes t a
parameter. Any order covers the admissible set. A floor at 0 may not, so a certificate that rests on one is accepted
with that floor in its scope.
"""

from __future__ import annotations

import copy
from dataclasses import fields, replace
from typing import Any, TypeVar

from boundcheck.meaning.admissible import AdmissibleSet, Excess, excesses
from boundcheck.meaning.meaning import Meaning
from boundcheck.statements.conditions import two_sided
from boundcheck.statements.quantities import STEP, names

AnyMeaning = TypeVar("AnyMeaning", bound=Meaning)


class FormerSet(AdmissibleSet):
    """The assumptions as they are written, with nothing that follows from them."""

    @property
    def implied(self) -> list[Any]:
        return []

    @property
    def excesses(self) -> list[Excess]:  # type: ignore[override]
        return [each for pair in self.conditions.items() for each in excesses(*pair)]


def in_former_coordinates(meaning: AnyMeaning) -> AnyMeaning:
    """A copy for reading an older certificate. No search and no new proof may use it."""
    own, assumptions = dict(meaning.parameters), list(meaning.as_written.values())
    if any(STEP.name in names(each) for each in assumptions) and STEP.name not in meaning.constants:
        own[STEP.name] = meaning.symbols[STEP.name]
    in_method = {name for each in meaning.settings.values() for name in names(each)}
    groups = [*map(names, assumptions), in_method, names(meaning.claim)]
    listed = dict.fromkeys(name for group in groups for name in sorted(group) if name in own)
    named = [names(part) & own.keys() for each in assumptions for part in two_sided(each)]
    around_zero = {name for name in own if {name} in named}
    order = sorted(listed, key=lambda name: (name != meaning.horizon, not own[name].is_integer, name in around_zero))
    former = copy.copy(meaning)
    former.parameters = {name: own[name] for name in order}
    former.assumptions, former.formulas = meaning.as_written, [*assumptions, meaning.claim]
    conditions = {name: meaning.as_written[name] for name in meaning.admissible.conditions}
    signed = around_zero | {name for name in own if getattr(own[name], "signed", False)}
    entries = {field.name: getattr(meaning.admissible, field.name) for field in fields(AdmissibleSet)}
    former.admissible = replace(
        FormerSet(**entries), conditions=conditions, parameters=former.parameters, signed=signed
    )
    return former

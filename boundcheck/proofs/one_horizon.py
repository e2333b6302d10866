"""The two provers for one horizon. Each loads its mathematics on demand, since most statements have no class."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from types import ModuleType
from typing import Any

from boundcheck.checker.check import MOST_SLACK, Invalid, examine
from boundcheck.engines.plan import Plan
from boundcheck.errors import BadInput, Rejected
from boundcheck.numeric.text import parse_number
from boundcheck.problems.classes import FunctionClass, Quadratics
from boundcheck.proofs import model
from boundcheck.proofs.outcome import Outcome
from boundcheck.proofs.prover import Goal
from boundcheck.proofs.scope import ProblemClass, ProofScope, positive_constants
from boundcheck.proofs.setting import Setting
from boundcheck.proofs.slack import finest


class OutsideTheAssumptions(BadInput):
    """The horizon and the values of a goal do not meet the statement's assumptions."""


def _scope(setting: Setting, factor: Fraction) -> ProofScope:
    words = setting.scope(factor), setting.narrowing(factor)
    floored = tuple(name for name in setting.plan.admissible.by_default if name not in setting.values)
    edges = positive_constants(setting.kind)
    return ProofScope(setting.kind, *words, setting.values, edges=edges, factor=factor, at_least_zero=floored)


class _AtOneHorizon(ABC):
    """What the two share: a `Setting` fixes the values, and a certificate carries the model of one run."""

    certificate_kind: str
    covers: type

    @abstractmethod
    def _mathematics(self) -> ModuleType:
        """The module with this prover's `attempt`, `rebuilt` and `replay`."""

    def accepts(self, goal: Goal) -> bool:
        return goal.horizon is not None and isinstance(goal.kind, self.covers)

    def attempt(self, goal: Goal) -> Outcome:
        assert goal.horizon is not None
        setting = Setting(goal.plan, goal.kind, goal.horizon, goal.values)
        if setting.outside:
            raise OutsideTheAssumptions(f"{setting.shown()} is outside the assumptions: {', '.join(setting.outside)}")
        outcome: Outcome = self._mathematics().attempt(setting, goal.thorough)
        outcome.scope = _scope(setting, outcome.factor)
        if outcome.body:
            if goal.thorough:
                self._mathematics().replay(setting, outcome.body["model"])
            about = {"horizon": setting.horizon, "values": setting.texts(), "factor": str(outcome.factor)}
            outcome.body = about | outcome.body
        return outcome

    def verify(self, plan: Plan, kind: ProblemClass, document: Mapping[str, Any]) -> Outcome:
        """Check the proof against its model, and the model against the statement."""
        if not isinstance(kind, self.covers):
            raise Rejected(f"{plan.statement.name} names no class of functions that this kind of proof covers")
        setting = _recorded_setting(plan, kind, document)
        factor = _recorded_factor(setting, document)
        rebuilt, claim = self._mathematics().rebuilt(setting, document), model.claim_text(plan.statement)
        if document["format"] == 1:  # it carries no model, so it takes today's
            document = {**document, "format": model.FORMAT, "model": rebuilt, "claim": claim, "scope": ""}
        try:
            examine(dict(document))
        except Invalid as reason:
            raise Rejected(str(reason)) from reason
        self._mathematics().replay(setting, document["model"])
        if document["model"] != rebuilt or document["claim"] != claim:
            raise Rejected("its model is not the one that the statement gives")
        how = "a certificate shows it in exact arithmetic"
        return Outcome(reason=how, factor=factor, body=dict(document), scope=_scope(setting, factor))


def _recorded_setting(plan: Plan, kind: ProblemClass, document: Mapping[str, Any]) -> Setting:
    if type(document["horizon"]) is not int:
        raise Rejected("its horizon is not a whole number")
    setting = Setting(plan, kind, document["horizon"], document["values"])
    if set(document["values"]) != set(setting.texts()):
        raise Rejected(f"its values must be those of {', '.join(setting.texts())}")
    if setting.outside:
        raise Rejected(f"its values are outside the assumptions: {', '.join(setting.outside)}")
    return setting


def _recorded_factor(setting: Setting, document: Mapping[str, Any]) -> Fraction:
    factor: Fraction = parse_number(document["factor"])
    if not 1 <= factor <= 1 + MOST_SLACK:
        raise Rejected(f"its factor {factor} is not between 1 and 1 + {float(MOST_SLACK):g}")
    size, what = finest(setting.plan, setting.values)
    if factor - 1 > size / 2:
        raise Rejected(f"its slack swallows {what}, which is {size:.1g} of the bound")
    return factor


class PerformanceEstimation(_AtOneHorizon):
    """The worst case over a class of functions, at one value of each symbol, by a semidefinite program."""

    certificate_kind, covers = "multipliers", FunctionClass

    def _mathematics(self) -> ModuleType:
        from boundcheck.proofs.horizon import attempt

        return attempt


class Subdivision(_AtOneHorizon):
    """The worst case over all quadratics and whole ranges of the parameters, by Bernstein coefficients."""

    certificate_kind, covers = "subdivision", Quadratics

    def _mathematics(self) -> ModuleType:
        from boundcheck.proofs.quadratics import attempt

        return attempt

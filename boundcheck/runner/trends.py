"""Judge limits and rates on given scenarios, from runs at growing horizons. A trend never refutes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from boundcheck.engines.audit.method import audit_method
from boundcheck.engines.curves import Curve, follow, joined
from boundcheck.engines.exponents import decay, growth, logarithm
from boundcheck.engines.plan import Plan, Scope
from boundcheck.engines.run import Run
from boundcheck.errors import BadStatement, Inadmissible
from boundcheck.figures import Finding, Line, Plot, Section
from boundcheck.results.result import Extent
from boundcheck.runner.evidence import Cause, Coverage, Doubt, Evidence, Measurements
from boundcheck.runner.request import Request
from boundcheck.search.free_sizes import dimension_and_terms
from boundcheck.statements.claims import Rate, Scenario, TendsTo, Trend
from boundcheck.statements.formula import compiled
from boundcheck.statements.statement import Statement

_ROUNDING = 1e-20  # of a quantity's largest value: a floor this low is rounding error
_MORE_RUNS = (4, 16)  # times as many, for as long as noise hides the answer
_DENSE = 32  # horizons in a doubling, to find the peaks of a quantity that oscillates


def _value_at(value: Any, name: str, horizon: int) -> Any:
    if isinstance(value, sympy.Basic):
        return float(compiled(value, False)({name: np.float64(horizon)}))
    if isinstance(value, list | tuple):
        return [_value_at(item, name, horizon) for item in value]
    return value(horizon) if callable(value) else value


@dataclass(frozen=True)
class _Outcome:
    """`agrees` is None where the runs are too noisy or too irregular to tell."""

    claimed: str
    exponent: str
    agrees: bool | None


def _has_rate(curve: Curve, low: float, high: float, claimed: str) -> _Outcome:
    """value/n^high and n^low/value must both stay bounded."""
    logs, size = logarithm(curve), np.abs(curve.values)
    sides = []
    if high < math.inf:
        sides.append(size[-1] <= _ROUNDING * size.max() < math.inf or growth(logarithm(curve, -high)).bounded)
    if low > -math.inf:
        inverse = Curve(curve.horizons, -logarithm(curve, -low).rows)
        sides.append(size[-1] > _ROUNDING * size.max() and growth(inverse).bounded)
    agrees = False if False in sides or curve.values[-1] < 0 else None if None in sides else True
    return _Outcome(claimed, f"the exponent {growth(logs)}", agrees)


def _tends_to(curve: Curve, limit: float) -> _Outcome:
    distance = Curve(curve.horizons, np.abs(curve.rows - limit))
    last, logs = distance.values[-1], logarithm(distance)
    agrees: bool | None = {"falls": True, "unclear": None}.get(decay(logs), False)
    if last <= 1e-9 * (abs(limit) or np.abs(curve.values).max()) < math.inf:
        agrees = True
    elif limit and not last < 0.05 * abs(limit):
        agrees = False
    return _Outcome(f"tends to {limit:.6g}", f"the distance to that has the exponent {growth(logs)}", agrees)


class ScenarioRun:
    """One scenario, at each of its horizons."""

    def __init__(self, statement: Statement, scenario: Scenario) -> None:
        trend: Trend = statement.claim
        quantity = trend.quantity if scenario.quantity is None else scenario.quantity
        changed = statement.but(method=scenario.method or statement.method, claim=replace(trend, quantity=quantity))
        self.plan, self.scenario = Plan(changed), scenario
        self.horizons = np.unique(np.array(scenario.horizons or trend.horizons, dtype=float))
        if len(self.horizons) < 3 or self.horizons[0] < 1:
            raise BadStatement(f"the scenario {scenario.label!r} needs three or more horizons, each at least 1")
        first, *others = map(self._values, self.horizons)
        self._one_run = self.plan.sweeps and all(np.array_equal(each[k], first[k]) for each in others for k in each)

    def _values(self, horizon: float) -> dict[str, Any]:
        name = self.plan.horizon or ""
        return {key: _value_at(value, name, int(horizon)) for key, value in self.scenario.values.items()}

    def _scope(self, horizon: float) -> Scope:
        given = {**self._values(horizon), self.plan.horizon or "": int(horizon)}
        return self.plan.scope(self.plan.read_case(given)[1], exact=False)

    def widen(self, extent: Extent) -> None:
        """Make an extent cover this scenario."""
        extent.horizon = max(extent.horizon, int(self.horizons[-1]))
        if self.plan.needs:  # a problem that no method runs on may be far too large to build
            dimension, terms = dimension_and_terms(self._scope(self.horizons[-1]))
            extent.dimension, extent.terms = max(extent.dimension, dimension), max(extent.terms, terms)

    def audit(self) -> None:
        if self.plan.needs:
            audit_method(Run(self.plan, self._scope(self.horizons[0])))

    def _measure(self, horizons: np.ndarray, runs: int, seed: int) -> tuple[Curve, _Outcome]:
        plan, expect, curves = self.plan, self.scenario.expect, []
        for at in [horizons] if self._one_run else horizons:
            scope = self._scope(np.max(at))
            curves.append(follow(plan, scope, plan.claim, at, runs, seed))
        curve = joined(curves)
        if isinstance(expect, TendsTo):
            return curve, _tends_to(curve, float(np.ravel(scope.value(plan.expand(expect.limit)))[-1]))
        if isinstance(expect, Rate):
            claimed = f"has an exponent in [{expect.at_least:g}, {expect.at_most:g}]"
            return curve, _has_rate(curve, expect.at_least, expect.at_most, claimed)
        return curve, _has_rate(curve, 0, math.inf, "does not tend to 0")

    def judge(self, runs: int, seed: int) -> tuple[Curve, Finding]:
        """Compare the runs with the claim. Where the answer is unclear, take more runs or more horizons."""
        with np.errstate(all="ignore"), self.plan.watched():
            curve, outcome = self._measure(self.horizons, runs, seed)
            if not outcome.agrees and curve.is_exact and self._one_run:
                low, high = self.horizons[[0, -1]]
                dense = np.unique(np.rint(np.geomspace(low, high, 1 + int(_DENSE * math.log2(high / low)))))
                curve, outcome = self._measure(dense, runs, seed)
            for factor in _MORE_RUNS:
                if outcome.agrees is None and not curve.is_exact:
                    curve, outcome = self._measure(self.horizons, factor * runs, seed)
        measured = f"{curve.values[-1]:.6g} at {self.plan.horizon} = {int(curve.horizons[-1]):,}; {outcome.exponent}"
        if outcome.agrees is None:
            measured += ", which is too uncertain to tell"
        return curve, Finding(f"{self.scenario.label}: {outcome.claimed}", measured, bool(outcome.agrees))


def scenario_runs(statement: Statement) -> Iterator[ScenarioRun]:
    scenarios = statement.claim.scenarios
    return (ScenarioRun(statement, scenario) for scenario in (scenarios() if callable(scenarios) else scenarios))


def judge_trend(request: Request, evidence: Sequence[Evidence]) -> list[Evidence]:
    """The phase that runs each scenario of a trend, and compares what it shows with what is claimed."""
    statement, options = request.statement, request.options
    trend: Trend = statement.claim
    runs = 2 * request.policy.effort.runs
    findings, lines, cases = [], [], 0
    extent = Extent()
    for scenario_run in scenario_runs(statement):
        try:
            scenario_run.audit()
            curve, finding = scenario_run.judge(runs, options.seed)
        except Inadmissible as cause:
            findings.append(Finding(scenario_run.scenario.label, str(cause), None))
            continue
        cases += 1
        scenario_run.widen(extent)
        findings.append(finding)
        lines.append(Line(scenario_run.scenario.label, curve.horizons.tolist(), np.abs(curve.values).tolist()))
    # Assumptions added by a probe may rule scenarios out; the statement's own may not.
    against = [f for f in findings if f.agrees is False or (f.agrees is None and not (options.changes and cases))]
    shown = (against or findings)[:1]
    reason = "; ".join(f"{finding.claimed}; measured: {finding.measured}" for finding in shown) or "it has no scenario"
    plot = Plot("The trend", str(trend.horizon), str(trend.quantity)[:60], lines)
    section = Section("Runs at growing horizons", figures=[plot], findings=findings)
    figures = Measurements(cases=cases, sections=[section])
    if against:
        return [figures, Doubt(f"the runs do not show the claimed trend. {reason}", Cause.GROWTH, basis="trend")]
    if not cases:
        return [figures, Doubt(reason, Cause.TOO_FEW_CASES, basis="trend")]
    return [figures, Measurements(extent=extent), Coverage(reason, basis="trend")]

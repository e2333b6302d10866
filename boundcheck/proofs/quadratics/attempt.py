"""Prove or refute a bound over all quadratics and the whole range of its parameters, by subdivision."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from boundcheck import ops
from boundcheck.engines.choose import reader
from boundcheck.engines.run import Run
from boundcheck.errors import Rejected, Unsupported
from boundcheck.numeric.real import Real
from boundcheck.problems.cases import FAMILY
from boundcheck.problems.classes import Quadratics
from boundcheck.problems.value_shift import FAR_SHIFTS, far_shifted
from boundcheck.proofs.concrete import DIMENSIONS, evaluated, require_same
from boundcheck.proofs.outcome import ACCURACY, TIGHT, Outcome
from boundcheck.proofs.quadratics import bernstein
from boundcheck.proofs.quadratics.claim import Claim, Eigenspace, Inequality
from boundcheck.proofs.quadratics.region import START
from boundcheck.proofs.setting import Setting
from boundcheck.proofs.slack import slacks
from boundcheck.proofs.timeline import Timeline
from boundcheck.proofs.tracing import Given, refusing
from boundcheck.statements.formula import READ

_CHEAP = 2_000  # coefficients past which a check tries no longer horizon


def _claim(setting: Setting) -> Claim:
    assert isinstance(setting.kind, Quadratics)
    if setting.kind.noisy:
        raise Unsupported("quadratics with noise have proofs for every horizon, and none for one")
    return Claim(setting.plan, setting.kind, setting.values)


def _sample_text(claim: Claim) -> list[str]:
    return [f"{float(value):.14g}" for value in claim.sample]


def _cases(setting: Setting, inequality: Inequality, place: list[float], digits: tuple[int, ...]) -> Iterator[Any]:
    """Cases near a point of the box, the simplest first: on its nearest faces, and just inside them."""
    family = next(family for family in setting.plan.families if family.function_class == setting.kind)
    for count in digits:
        edge = Fraction(1, 10**count)
        shares = [Fraction(share).limit_denominator(10**count) for share in place]
        for point in (shares, [min(max(share, edge), 1 - edge) for share in shares]):
            try:
                values = inequality.case(point)
            except ZeroDivisionError:
                continue
            if min(values["h"]) > 0:
                yield {FAMILY: family.name, setting.plan.horizon: setting.horizon, **values}


def attempt(setting: Setting, thorough: bool) -> Outcome:
    """Estimate the worst ratio. Then try the cases near it if it is above 1, and else prove it by subdivision."""
    claim = _claim(setting)
    if not claim.inequalities:
        raise Unsupported("the bound is infinite at these values")
    peaks = [(*bernstein.largest_ratio(each.tensor), each) for each in claim.inequalities.values()]
    ratio, place, worst = max(peaks, key=lambda peak: peak[0])
    outcome = Outcome(ratio, costly=not thorough and max(peak[2].tensor.size for peak in peaks) > _CHEAP)
    outcome.nearly_worst = lambda: next(_cases(setting, worst, place, (4,)), None)
    if ratio > 1 + 1e-12 and any(
        outcome.refuted_by(setting.plan, case) for case in _cases(setting, worst, place, (1, 2, 3, 6, 10))
    ):
        return outcome
    if claim.feels_the_origin:
        outcome.ratio = None
        near = [*_cases(setting, worst, [0.5] * len(place), (1,)), *_cases(setting, worst, place, (2,))]
        shifted = [each for case in near for each in far_shifted(setting.plan.family_of(case), case)]
        shifted += [case | {"optimum_shift": shift} for shift in FAR_SHIFTS for case in near]
        if any(outcome.refuted_by(setting.plan, case, claim.obstacle) for case in shifted):
            return outcome
    elif ratio > 1 + ACCURACY:
        return outcome.unproved("no case was found that breaks the bound within the assumptions")
    if claim.obstacle:
        raise Unsupported(claim.obstacle)
    work = bernstein.WORK if thorough else bernstein.WORK / 20
    allowed = slacks(setting.plan, claim.typical_values)[0] if ratio > 1 - TIGHT else []
    for factor in (Fraction(1), *(1 + slack for slack in allowed[:1])):
        found = {label: bernstein.subdivide(each.slack(factor), work) for label, each in claim.inequalities.items()}
        if all(found.values()):
            boxes = sum(str(text).count(".") for text in found.values())
            body = {"sample": _sample_text(claim), "subdivisions": found, "model": claim.model}
            return outcome.proved(factor, f"the Bernstein coefficients on {boxes} boxes give", body)
    outcome.costly = True
    return outcome.unproved("the subdivision did not end within its limit")


def rebuilt(setting: Setting, document: dict[str, Any]) -> dict[str, Any]:
    """The model that the statement gives today. Raises `Rejected` if the certificate is for other polynomials."""
    claim = _claim(setting)
    if claim.obstacle:
        raise Rejected(claim.obstacle)
    if document["sample"] != _sample_text(claim) or set(document["subdivisions"]) != set(claim.inequalities):
        raise Rejected("it was made for other polynomials than this statement gives at this horizon")
    return claim.model


def replay(setting: Setting, model: dict[str, Any]) -> None:
    """Run the statement's own code at a point of each box, on quadratics whose optimum is not 0."""
    kind, plan = setting.kind, setting.plan
    assert isinstance(kind, Quadratics)
    for box, dimension in product(model["boxes"].values(), (1,) if kind.single else DIMENSIONS):
        point = {name: Fraction(2 + i, 5 + dimension + 2 * i) for i, name in enumerate(box["variables"])}
        point[START.strip()] = Fraction(1)

        def at(quotient: list[str], point: dict[str, Fraction] = point) -> Real:
            return Real(evaluated(quotient[0], point) / evaluated(quotient[1], point))

        symbols = {name: at(quotient) for name, quotient in box["symbols"].items()}
        offset, optimum = ops.exact(np.arange(1, dimension + 1)), ops.exact(np.arange(dimension) * 3 - 5)
        scope = Given({**setting.values, **symbols}, Eigenspace(symbols["eigenvalue"], offset, optimum))
        with plan.watched(), refusing("its method fails on a concrete problem"):
            timeline = Timeline(Run(plan, scope))
            scope[READ] = reader(plan, timeline.table())
            for level, multiple in zip(timeline.levels, box["iterates"], strict=True):
                require_same(f"iterate {level.time}", optimum + offset * at(multiple), level.state["x"], dimension)
            error = scope.value(plan.comparisons[0].error)
            require_same("the error", at(box["error"]) * ops.sqnorm(offset), error, dimension)

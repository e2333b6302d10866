"""A claim about quadratics at one horizon, as polynomial inequalities on boxes.

The method's own `step` runs on vectors with no coordinates, which it can only add and scale. So it treats each
eigenvector by itself, a gradient multiplies by one eigenvalue, and the error is a sum over the eigenvectors. The
coefficients are rational functions of that eigenvalue and the parameters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from boundcheck import ops
from boundcheck.engines.choose import reader
from boundcheck.engines.plan import Plan, names
from boundcheck.engines.run import Run
from boundcheck.errors import Unsupported
from boundcheck.numeric.formal import Polynomial
from boundcheck.numeric.vectors import Vectors
from boundcheck.ops import Array
from boundcheck.problems.base import Problem
from boundcheck.problems.classes import Quadratics
from boundcheck.proofs.quadratics.region import OPTIMUM, SHARE, START, Face, Region
from boundcheck.proofs.ratios import Ratio
from boundcheck.proofs.timeline import Timeline
from boundcheck.proofs.tracing import STEPS, least_of, refusing, upper_bound
from boundcheck.statements.claims import pieces
from boundcheck.statements.formula import READ
from boundcheck.statements.quantities import Reading, is_max, is_min

# The least value is the optimum's variable to this power, which no quadratic measure can cancel. So an error that is
# free of that variable depends on neither.
_APART = 11


class Eigenspace(Problem):
    """A quadratic with the one eigenvalue h. It offers no constants, which would not be the whole problem's."""

    _h: Any
    _offset: Array
    _optimum: Array
    _least: Any = field(default=0, kw_only=True)  # the least value

    start = property(lambda self: self._optimum + self._offset)
    optimum = property(lambda self: self._optimum)

    optimal_value = property(lambda self: self._least)

    def value(self, x: Array) -> Array:
        return self.gap(x) + self._least

    def gap(self, x: Array) -> Array:
        return ops.sqnorm(x - self._optimum) * self._h / 2

    def grad(self, x: Array) -> Array:
        return (x - self._optimum) * self._h

    def full_prox(self, x: Array, step: Any) -> Array:
        return self._optimum + (x - self._optimum) / (1 + self._h * step)


@dataclass
class Inequality:
    """One branch of a claim on one box, cleared of denominators: everywhere, some top is at most its bottom.

    `tensor` has the Bernstein coefficients of the tops, and then of the bottoms.
    """

    region: Region
    tensor: np.ndarray
    axes: list[str]
    error: Ratio
    bounds: list[Ratio]
    iterates: list[Ratio]  # each as a multiple of the start, both less the optimum

    @property
    def model(self) -> dict[str, Any]:
        region, field = self.region, self.region.field

        def quotient(value: Any) -> list[str]:
            return [field.text(side) for side in field.number(value).sides()]

        symbols = {name: region.scope[name] for name in region.symbols} | {"eigenvalue": region.eigenvalue}
        names = [START, SHARE, *region.symbols]
        return {
            "variables": {name.strip(): "ray" if name in region.rays else "share" for name in names},
            "symbols": {name: quotient(value) for name, value in symbols.items()},
            "iterates": [quotient(x) for x in self.iterates],
            "error": quotient(self.error),
            "bounds": [quotient(bound) for bound in self.bounds],
        }

    def slack(self, factor: Fraction) -> np.ndarray:
        """The coefficients of factor·bottom − top, up to a positive multiple."""
        tops, bottoms = np.split(self.tensor, 2)
        return bottoms * factor.numerator - tops * factor.denominator  # type: ignore[no-any-return]

    def case(self, place: list[Fraction]) -> dict[str, Any]:
        """The values at a point of the box."""
        region = self.region
        shares = dict.fromkeys(region.field.names, Fraction(1, 2)) | {SHARE: Fraction(1)}
        shares |= dict(zip(self.axes, place, strict=True))
        point = {name: share / (1 - share) if name in region.rays else share for name, share in shares.items()}
        found = {name: region.field.number(region.scope[name]).at(point) for name in region.symbols}
        top, h, start = found.pop(region.kind.top), region.eigenvalue.at(point), region.start.at(point)
        return found | ({"h": [h], "theta0": [start]} if h == top else {"h": [h, top], "theta0": [start, 0]})


class Claim:
    """A claim over all quadratics at one horizon, reduced to polynomial inequalities for one eigenvector.

    Together the `inequalities` imply the claim, unless an `obstacle` says why not. A point at which one of them fails
    suggests a counterexample.
    """

    def __init__(self, plan: Plan, kind: Quadratics, values: Mapping[str, Fraction]) -> None:
        self.plan, self.kind, self.values, self.comparison = plan, kind, values, upper_bound(plan)
        self.inequalities: dict[str, Inequality] = {}
        self.obstacle, self.feels_the_origin = "", False
        self.typical_values: dict[str, Fraction] = {}  # of every symbol, at one point of the box
        self.sample: list[Fraction] = []  # the error and the bound's branches at one point, which identify the claim
        with plan.watched(), refusing("it is no polynomial inequality"):
            faces, seen = [self._whole()], []
            while faces:
                if (face := faces.pop(0)) not in seen:
                    seen.append(face)
                    faces += self._add(face)

    @property
    def model(self) -> dict[str, Any]:
        return {"boxes": {label: inequality.model for label, inequality in self.inequalities.items()}}

    def _whole(self) -> Face:
        """The face on which the proof begins: the whole box, or only that of the largest eigenvalue.

        The latter will do if the claim does not name the largest eigenvalue, and any other could take its place.
        """
        region = Region(self.plan, self.kind, self.values, {SHARE: 1} if self.kind.single else {})
        if name := region.broken({}):
            raise Unsupported(f"its assumption {name} does not give each parameter one range")
        used = set().union(*map(names, [self.plan.claim, *self.plan.settings.values()]))
        if self._starts_used():
            raise Unsupported("its steps or ranges depend on the start")
        free = self.kind.top not in used and set(self.values) == {self.plan.horizon}
        return {SHARE: 1} if free and not region.broken({self.kind.top: region.eigenvalue}) else region.face

    def _starts_used(self) -> set[str]:
        formulas = [self.comparison.error, *self.plan.settings.values(), *self.plan.assumptions.values()]
        return set().union(*map(names, formulas)) & set(self.kind.start)

    def _run(self, region: Region) -> tuple[Ratio, list[Ratio]]:
        """Along one eigenvector: the error, as a function of the start's offset and the optimum; and the iterates."""
        scope, field, places = region.scope, region.field, [region.start, region.variable(OPTIMUM)]
        if self.kind.single:
            vectors: list[Array] = [np.array([place]) for place in places]
        else:
            vectors = [Vectors.combination({i: field.number(1)}) for i in range(len(places))]
        scope.problem = Eigenspace(region.eigenvalue, *vectors, _least=places[1] ** _APART)
        run = Run(self.plan, scope)
        if run.steps > STEPS:
            raise Unsupported(f"the run has {run.steps:,} steps, past the limit of {STEPS}")
        earlier, field.guards = field.guards, {}
        try:
            timeline = Timeline(run)
            scope[READ] = reader(self.plan, timeline.table())
            if self.kind.single:
                ends = [field.number(level.state["x"][0, 0]) for level in timeline.levels]
                iterates = [x.substituted(OPTIMUM, 0).substituted(START, 1) for x in ends]
                return field.number(scope.value(self.comparison.error)), iterates
            error, *others = least_of(self.comparison.error, scope)
            if others:
                raise Unsupported("its error is a minimum, and so no sum over the eigenvectors")
            terms = Polynomial.of(error).nonzero().items()
            total = sum((math.prod((places[i] for i in key), start=weight) for key, weight in terms), field.number(0))
            return total, [next(level.state["x"].combinations()).get(0, field.number(0)) for level in timeline.levels]
        finally:
            for guard in field.guards.values():
                if any(guard.degrees()[field.names.index(name)] > 0 for name in (START, OPTIMUM)):
                    raise Unsupported("a divisor or a branch depends on the iterate")
            field.guards = earlier | field.guards

    def _branches(self) -> list[list[Any]]:
        """The bound is the least, over these groups, of the largest in the group."""
        bound = self.comparison.bound
        branches = pieces(bound, sums=False)
        if bound.has(Reading):
            raise Unsupported("its bound reads the run")
        factors = sympy.Mul.make_args(bound) if len(branches) > 1 else []
        return [branches] if any(map(is_max, factors)) else [[branch] for branch in branches]

    def _check_sums(self, region: Region, error: Ratio, bounds: list[Ratio]) -> None:
        """Note an obstacle unless both sides are multiples of the squared start, so that one eigenvector will do."""
        square = region.field.variable(START).top ** 2
        if any(Ratio(region.field, s.top, s.bottom * square).degree(START) != (0, 0) for s in (error, *bounds)):
            self.obstacle = "the two sides are not both multiples of the squared distance to the optimum"

    def _add(self, face: Face) -> list[Face]:
        """Add the inequalities inside a face, and give those of its own faces that they do not cover."""
        region = Region(self.plan, self.kind, self.values, face)
        if region.eigenvalue.top.is_zero() or START in face:  # no problem, or no error
            return []
        try:
            error, iterates = self._run(region)
        except ZeroDivisionError:  # such a case is inadmissible
            if not self.sample:
                raise
            return list(region.edges())
        if error.degree(OPTIMUM) != (0, 0):
            self.obstacle, self.feels_the_origin = "its error depends on where the optimum lies", True
            if error.degree(OPTIMUM)[0] >= _APART:
                self.obstacle = "its error depends on the least value"
            error = error.substituted(OPTIMUM, 0)
        bound, first = self.comparison.bound, not self.sample
        if len(pieces(bound, sums=False)) > 1:
            rest = [
                region.scope.value(part) for part in sympy.Mul.make_args(bound) if not (is_min(part) or is_max(part))
            ]
            if sum(value.surely_below(0) for value in rest) % 2:
                raise Unsupported("its bound is a negative multiple of a minimum or maximum")
        bounds = []
        for i, group in enumerate(self._branches()):
            branches = [region.scope.value(branch) for branch in group]
            if any(branch.is_infinite and not branch.surely_below(0) for branch in branches):
                continue
            bounds += (ratios := [region.field.number(branch) for branch in branches])
            (top, bottom), sides = error.sides(), [ratio.sides() for ratio in ratios]
            polynomials = [top * under for _, under in sides] + [over * bottom for over, _ in sides]
            label = ", ".join([f"branch {i + 1}", *(f"{name.strip()} at {end}" for name, end in sorted(face.items()))])
            self.inequalities[label] = Inequality(region, *region.coefficients(polynomials), error, ratios, iterates)
        self._check_sums(region, error, bounds)
        edges = list(region.edges())
        if first:
            self.typical_values = {
                name: region.field.number(v).at() for name, v in region.scope.items() if name != READ
            }
            self.sample = [side.at() for side in (error, *bounds)]
        return edges

"""Monotone operators, nonexpansive maps, and sums of up to three operators. A solution is a zero, or a fixed point.

Some operator goes through any points that meet `MONOTONE`, or that meet `COCOERCIVE`. A μ-strongly monotone operator is
μ·I plus a monotone one. With two properties at once the inequalities are only necessary (Ryu, Taylor, Bergeling and
Giselsson, Operator splitting performance estimation). A map T is ρ-Lipschitz just when F = I − T is (1 − ρ)·I plus a
1/(2ρ)-cocoercive operator.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from gmpy2 import mpq

from boundcheck.errors import BadStatement, Inadmissible
from boundcheck.numeric.formal import Linear, is_zero
from boundcheck.ops import Array, Scalar
from boundcheck.problems.base import OperatorProblem
from boundcheck.problems.classes.composite import FormalProblem, Interpolated
from boundcheck.problems.classes.constants import NUMBER, Constant, HasConstants, strong_convexity
from boundcheck.problems.classes.convex import Convex, Part
from boundcheck.problems.classes.forms import ORIGIN, Form, Sample
from boundcheck.problems.classes.function_class import FunctionClass, mixed
from boundcheck.problems.classes.inequality import Inequality, over
from boundcheck.problems.classes.notation import F_i, F_j, L, dot, sqnorm, x_i, x_j
from boundcheck.problems.classes.probe import Probe
from boundcheck.problems.classes.splitting import FormalSplitting, InterpolatedSplitting, Splitting
from boundcheck.problems.family import Family
from boundcheck.problems.instances.families import CURVATURE, GRADIENT
from boundcheck.problems.instances.kirszbraun import Graph, minty
from boundcheck.problems.instances.planar import Planar, planar
from boundcheck.problems.instances.terms import Bowl, Saddle
from boundcheck.problems.variables import Between, Positive, Signed, Variable
from boundcheck.statements.quantities import VARIABLE

MONOTONE = Inequality("monotone", dot(F_i - F_j, x_i - x_j) >= 0, symmetric=True)
COCOERCIVE = Inequality("cocoercive", dot(F_i - F_j, x_i - x_j) >= sqnorm(F_i - F_j) / L, symmetric=True)
LIPSCHITZ = Inequality("Lipschitz", sqnorm(F_i - F_j) <= L**2 * sqnorm(x_i - x_j), symmetric=True)


@dataclass(frozen=True, kw_only=True)
class Operator(HasConstants):
    """One maximal monotone operator. Each text names a constant; `cocoercive` names the L of a 1/L-cocoercive one."""

    lipschitz: str | None = None
    cocoercive: str | None = None
    strong: str | None = None
    indicator: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.lipschitz and self.cocoercive:
            raise BadStatement("a 1/L-cocoercive operator is L-Lipschitz; give one of the two")

    @property
    def properties(self) -> dict[str, str]:
        return {what: name for what in ("lipschitz", "cocoercive", "strong") if (name := getattr(self, what))}

    def declare(self) -> Iterator[Constant]:
        if self.smooth:
            yield Constant(self.smooth, CURVATURE, "the constant of Lipschitz continuity or cocoercivity")
        if self.strong:
            yield strong_convexity(self.strong, self.smooth, "the strong monotonicity constant")

    @property
    def smooth(self) -> str | None:
        return self.lipschitz or self.cocoercive

    def core(self, constants: Any) -> tuple[Any, Any]:
        """It is strong·I plus a monotone core. The core is 1/curvature-cocoercive, unless that is None."""
        only_cocoercive = self.cocoercive and not self.strong
        return constants[self.strong] if self.strong else 0, constants[self.cocoercive] if only_cocoercive else None

    def interpolable(self) -> Operator:
        """With two properties, those operators whose core is cocoercive have both."""
        two = self.lipschitz or (self.cocoercive and self.strong)
        return _Disc(cocoercive=self.smooth, strong=self.strong) if two else self

    def __str__(self) -> str:
        words = [f"{self.lipschitz}-Lipschitz"] if self.lipschitz else []
        words += [f"1/{self.cocoercive}-cocoercive"] if self.cocoercive else []
        words += [f"{self.strong}-strongly monotone"] if self.strong else [] if self.cocoercive else ["monotone"]
        return " and ".join(words)


@dataclass(frozen=True, kw_only=True)
class _Disc(Operator):
    """μ·I plus a 1/(L − μ)-cocoercive operator."""

    def core(self, constants: Any) -> tuple[Any, Any]:
        strong = constants[self.strong] if self.strong else 0
        return strong, constants[self.cocoercive] - strong

    def interpolable(self) -> Operator:
        return self


@dataclass(frozen=True, kw_only=True)
class _Displacement(Operator):
    """I − T, for a map T with the Lipschitz constant `rate`, or 1."""

    rate: str | None = None

    def declare(self) -> Iterator[Constant]:
        if self.rate:
            yield Constant(self.rate, NUMBER, "the Lipschitz constant of the map", at_most=1, default=Fraction(9, 10))

    def core(self, constants: Any) -> tuple[Any, Any]:
        return (1 - constants[self.rate], 2 * constants[self.rate]) if self.rate else (0, 2)


@dataclass
class OperatorPart(Part):
    """An unknown operator, whose points have no values. `limit` is the constant of its second property, if any."""

    limit: Any = None
    cocoercive: bool = False
    convex: ClassVar[bool] = False

    def inequalities(self, value_scale: Any) -> Iterator[tuple[str, Form]]:
        """The label "monotone" marks the inequality of the core, which is the operator less its strong monotonicity."""
        core = COCOERCIVE if self.is_curved else MONOTONE
        weighted = [core.given({"L": self.curvature}, 1 / (value_scale * self.share), f"monotone {self.name}", F="g")]
        if self.limit is not None:
            second, unit = (COCOERCIVE, value_scale) if self.cocoercive else (LIPSCHITZ, self.limit * value_scale)
            weighted.append(second.given({"L": self.limit}, 1 / unit, f"{second.word} {self.name}"))
        points = {i: {**point.letters, "F": self.whole(point)["g"]} for i, point in enumerate(self.points)}
        yield from over(points, *weighted)

    def graph(self, sample: Sample) -> dict[str, Any]:
        """The values of a `Graph`. Its rate is halfway from what the points need to 1."""
        places, slopes, _ = self.sampled(sample)
        softness, steepest = float(1 / self.curvature) if self.is_curved else 0.0, np.abs(slopes).max()
        balance = softness or (float(f"{np.abs(places).max() / steepest:.0e}") if steepest else 1.0)
        inputs, outputs = (
            np.linalg.norm(each[:, None] - each, axis=-1) for each in minty(places, slopes, balance, softness)
        )
        rate = (1 + min(1, (outputs[inputs > 0] / inputs[inputs > 0]).max(initial=0))) / 2
        rows = slice(1, None) if len(places) > 1 else slice(1)
        return {"places": places[rows], "slopes": slopes[rows], "balance": balance, "rate": rate}


class _Sums:
    """The oracles of operators, from those of the terms."""

    kind: Any
    grad_of: Any
    prox_of: Any
    full_prox: Any

    def residual(self, x: Array) -> Array:
        if len(self.kind.summands) > 1:
            raise BadStatement(
                "a sum of operators has no one residual; define a measure, such as the last step's length"
            )
        return self.grad_of("f", x)

    def operator(self, x: Array) -> Array:
        return x - self.residual(x) if self.kind.fixed_point else self.grad_of("f", x)

    def resolvent(self, x: Array, step: Scalar) -> Array:
        return self.full_prox(x, step)

    def operator_of(self, which: Any, x: Array) -> Array:
        return self.grad_of(which, x)

    def resolvent_of(self, which: Any, x: Array, step: Scalar) -> Array:
        return self.prox_of(which, x, step)

    grad = sample_grad = OperatorProblem.grad
    value = gap = value_of = OperatorProblem.value


class FormalOperators(_Sums, FormalSplitting):
    """A formal sum whose terms are operators, or the subdifferentials of convex functions."""

    def _scales(self) -> tuple[Any, Any]:
        length = self.constants[self.kind.start]
        return (length, length) if isinstance(self.kind.f, _Displacement) else super()._scales()

    def _part(self, name: str, kind: Any, tilt: Linear) -> Part:
        if not isinstance(kind, Operator):
            return super()._part(name, kind, tilt)
        strong, curvature = kind.core(self.constants)
        curvature = mpq(curvature) if isinstance(curvature, int) else curvature
        limit = self.constants[str(kind.smooth)] if kind.interpolable() != kind else None
        if limit is not None and is_zero(limit - strong):  # only strong·I is left
            curvature, limit = 0, None
        return OperatorPart(name, self.program, tilt, strong, curvature, limit=limit, cocoercive=bool(kind.cocoercive))

    def _unknowns(self, part: Part) -> tuple[Linear, Form]:
        if part.convex:
            return super()._unknowns(part)
        return ORIGIN if part.curvature is not None and is_zero(part.curvature) else self._new_gradient(), {}

    def _written(self, part: Part, sample: Sample) -> dict[str, Any]:
        return part.graph(sample) if isinstance(part, OperatorPart) else super()._written(part, sample)

    def _digits(self, sample: Sample) -> int:
        return 15


class InterpolatedOperators(_Sums, InterpolatedSplitting):
    """Operators that go through a few points, and are extended to all others by Kirszbraun's theorem."""

    def _term(self, name: str, kind: Any, tilt: Array) -> Any:
        if not isinstance(kind, Operator):
            return super()._term(name, kind, tilt)
        strong, curvature = kind.core(self.values)
        if curvature is not None and curvature < 0:
            raise Inadmissible(f"{kind.strong} exceeds {kind.smooth}")
        if curvature is not None and curvature == 0:
            return Bowl(strong, tilt)
        curvature = None if curvature is None else curvature + 0 * self.values["reach"]
        data = [self.values[f"{name}_{key}"] for key in ("places", "slopes", "balance", "rate")]
        return Graph(*data, 0 if curvature is None else 1 / curvature, strong, tilt)  # type: ignore[call-arg]

    @classmethod
    def _term_variables(cls, name: str, kind: Any) -> dict[str, Variable]:
        if not isinstance(kind, Operator):
            return super()._term_variables(name, kind)
        units = VARIABLE if isinstance(kind, _Displacement) else GRADIENT
        found: dict[str, Variable] = {
            letter: Positive(units=CURVATURE, about=f"a constant of the operator {name}") for letter in kind.constants
        }
        return (
            found
            | _rate(kind)
            | {
                f"{name}_places": Signed(f"{name}_points d", units=VARIABLE, about="its points, less the solution"),
                f"{name}_slopes": Signed(
                    f"{name}_points d", units=units, about="its values there, less the affine part"
                ),
                f"{name}_balance": Positive(units=VARIABLE / units, about="the step of the resolvent that is extended"),
                f"{name}_rate": Between(open="both", about="the Lipschitz constant of its reflected resolvent"),
            }
        )


def _rate(kind: Operator) -> dict[str, Variable]:
    return kind.variables() if isinstance(kind, _Displacement) else {}


class PlanarMap(Planar):
    """A map T of the plane, where I − T is a saddle function's operator, scaled to the edge of the class."""

    def _operator(self, own: dict[str, Any], size: Scalar, tilt: Array) -> Saddle:
        """It does not ask the class for its `core`, so that a test on these instances would see a fault there."""
        size, name = 1 + 0 * self.values["reach"], self.kind.f.rate
        strong, top = (1 - self.values[name], 2 * self.values[name]) if name else (0, 2 * size)
        scaled = super()._operator(own, top / super()._operator(own, size, tilt).cocoercivity, tilt)
        return replace(scaled, strong=strong)


@dataclass(frozen=True, kw_only=True)
class OperatorClass(Splitting):
    """Every sum of one to three maximal monotone operators that has a zero. A `Convex` stands for its subdifferential.

    `oracle.operator` is f's value, and `oracle.prox` is g's resolvent.
    """

    def __post_init__(self) -> None:
        terms = self.summands.values()
        if not self.f or (self.h and not self.g) or not all(isinstance(term, Operator | Convex) for term in terms):
            raise BadStatement("a sum of operators has one to three terms, each an Operator(...) or a Convex(...)")
        self._require_distinct_constants()

    @property
    def fixed_point(self) -> bool:
        return isinstance(self.f, _Displacement)

    def noisy_gradient(self, oracle: Any, x: Array) -> Array:
        return oracle.operator(x)

    def _probe_values(self, run: Probe, term: str, x: Array) -> None:
        """An operator has none."""

    def _probe(self, run: Probe) -> None:
        if isinstance(self.f, Operator):
            for x in run.points:
                run.record(run.problem.operator(x))
        self._probe_terms(run)

    def _models(self) -> tuple[type[FormalProblem], type[Interpolated]]:
        return FormalOperators, InterpolatedOperators

    def _interpolable(self) -> FunctionClass:
        terms: Any = {name: term.interpolable() for name, term in self.summands.items() if isinstance(term, Operator)}
        return replace(self, **terms)

    def suspects(self, constants: Mapping[str, Fraction]) -> list[dict[str, Any]]:
        """Rotations of the largest size, from the widest that the class allows."""
        if self.g or self.additions or not getattr(self.f, "lipschitz", None):
            return []
        L, reach = constants[self.f.lipschitz], constants[self.start]
        cosine = constants.get(self.f.strong, 0) / L
        widest = Fraction(math.floor(math.sqrt((1 - cosine) / (1 + cosine)) * 10**6), 10**6)
        angles = [widest * (1 - Fraction(i, 8) ** 2) for i in range(8)]
        return [{"family": "spirals", "reach": reach, "f_size": L, "f_angle": angle} for angle in angles]

    def instances(self) -> list[Family]:
        if not self.fixed_point:
            problem = mixed(_Sums, Planar)
            return [planar("spirals", self, problem), planar("saddles", self, problem, linear=False)]
        found = []
        for name, linear in (("rotations", True), ("saddles", False)):
            family = planar(name, self, mixed(_Sums, PlanarMap), linear)
            family.variables = {key: each for key, each in family.variables.items() if key not in ("f_size", "f_share")}
            found.append(family.but(variables=_rate(self.f)))
        return found

    def _members(self) -> str:
        if self.fixed_point:
            kind = f"{self.f.rate}-Lipschitz" if self.f.rate else "nonexpansive"
            return f"every {kind} map with a fixed point, in any dimension" + "".join(
                f", for {x} ≤ 1" for x in self.shares
            )
        if not self.g:
            return f"every {self.f} operator with a zero, in any dimension"
        return super()._members().replace("every", "every sum of operators", 1)


def maps(rate: str | None = None) -> OperatorClass:
    """Every nonexpansive map with a fixed point, or every one whose Lipschitz constant has this name."""
    return OperatorClass(f=_Displacement(rate=rate))

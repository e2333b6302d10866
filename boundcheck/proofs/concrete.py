"""A second line of defence: hold a certificate's model against the user's own `step`, on concrete problems.

Nothing here uses the tracer. Each function of the model becomes a quadratic with one curvature a coordinate. Its
points then give linear equations in the basis vectors, and any solution of those is a run that the model predicts.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from boundcheck import ops
from boundcheck.checker.check import Polynomial, read_form
from boundcheck.errors import Rejected
from boundcheck.numeric.real import Real
from boundcheck.ops import Array, Scalar
from boundcheck.problems.base import Finite
from boundcheck.problems.classes import FunctionClass
from boundcheck.proofs.oracles import FurtherOracles

DIMENSIONS = (1, 2, 7)
# The relative difference that a rounded float, or the middle of an enclosure, may make.
_CLOSE = Real(Fraction(1, 10**12))


class QuadraticInstance(FurtherOracles):
    """Σ share·(curvature·u²/2 + tilt·u) over the terms and g, with u = x − optimum. An indicator holds some u at 0."""

    def __init__(self, kind: FunctionClass, constants: Mapping[str, Any], assignment: Assignment) -> None:
        self.kind, self.constants, self.curvatures, self.held = kind, constants, assignment.curvatures, assignment.held
        functions = assignment.model["functions"] | assignment.model.get("relations", {})
        self.tilts = {name: assignment.tilt(function) for name, function in functions.items()}
        self.terms = [name for name in functions if name[0] == "f" and (name != "f" or not kind.terms)]
        self.optimum = assignment.vector(assignment.model["optimum"])
        self.start = self.optimum + assignment.vector(assignment.model["offset"])
        self.randomness = Finite(ops.exact(np.ones(len(self.terms))) / len(self.terms)) if kind.terms else None
        self.mirror_tilt = assignment.vector(assignment.model.get("mirror_tilt", 0))
        self.optimal_value = Real(0)
        self._read_queries(assignment, _same)

    def __getattr__(self, name: str) -> Any:
        if name not in self.constants:
            raise AttributeError(name)
        return Real(self.constants[name])

    def _mean(self, table: Mapping[str, Array], whole: bool) -> Array:
        """Of the terms' curvatures or tilts, and if `whole` with that of g."""
        mean = sum((table[name] / len(self.terms) for name in self.terms), 0 * self.optimum)
        return mean + table.get("g", 0) if whole else mean

    def value(self, x: Array) -> Array:
        u = x - self.optimum
        if self.sets or "h" in self.curvatures:
            return sum(self.value_of(name, x) for name in self.kind.summands)
        return ops.dot(u, self._mean(self.curvatures, True) * u / 2 + self._mean(self.tilts, True))

    gap = value

    def distance2(self, x: Array) -> Array:
        return ops.sqnorm(x - self.optimum)

    def grad(self, x: Array) -> Array:
        return self._mean(self.curvatures, False) * (x - self.optimum) + self._mean(self.tilts, False)

    def sample_grad(self, x: Array, z: Array) -> Array:
        curvatures, tilts = (np.array([table[name] for name in self.terms]) for table in (self.curvatures, self.tilts))
        return curvatures[z] * (x - self.optimum) + tilts[z]

    def _minimizer(self, pull: Array, curvature: Array) -> Array:
        return self.optimum + pull / curvature * (1 - self.held)

    def prox(self, x: Array, step: Scalar) -> Array:
        if "g" in self.sets:
            return self.prox_of("g", x, step)
        return self._minimizer(x - self.optimum - step * self.tilts.get("g", 0), 1 + step * self.curvatures.get("g", 0))

    def full_prox(self, x: Array, step: Scalar) -> Array:
        pull = x - self.optimum - step * self._mean(self.tilts, True)
        return self._minimizer(pull, 1 + step * self._mean(self.curvatures, True))

    def _mirror_curvature(self) -> Array:
        return (self.curvatures["f"] + self.curvatures["Lh-f"]) / self.constants[str(self.kind.relative)]

    def mirror_grad(self, x: Array) -> Array:
        return self._mirror_curvature() * (x - self.optimum) + self.mirror_tilt

    def mirror_step(self, eta: Array, weight: Scalar) -> Array:
        pull = eta - self.mirror_tilt - weight * self.tilts.get("g", 0)
        return self._minimizer(pull, self._mirror_curvature() + weight * self.curvatures.get("g", 0))


def _solution(equations: list[dict[int, Fraction]], size: int, generator: random.Random) -> list[Fraction]:
    """A random vector on which each linear form vanishes."""
    matrix = fmpq_mat(len(equations), size)
    for i, equation in enumerate(equations):
        for j, weight in equation.items():
            matrix[i, j] = fmpq(weight.numerator, weight.denominator)
    reduced, rank = matrix.rref()
    found = [fmpq(generator.choice([-1, 1]) * generator.randint(1, 9), 4) for _ in range(size)]
    for row in reduced.tolist()[:rank]:
        pivot = next(j for j, weight in enumerate(row) if weight)
        found[pivot] = -sum((weight * found[j] for j, weight in enumerate(row) if j > pivot), fmpq(0))
    return [Fraction(int(value.p), int(value.q)) for value in found]


class Assignment:
    """Numbers for all the unknowns of a model, in one dimension. `read` gives a weight of the model as a fraction."""

    def __init__(self, model: dict[str, Any], read: Callable[[Any], Fraction], dimension: int, indicator: bool) -> None:
        self.model, self.read, generator = model, read, random.Random(dimension)
        self.atoms = [{int(j): read(weight) for j, weight in atom.items()} for atom in model["atoms"]]
        sets, relations = model.get("sets", []), model.get("relations", {})
        indicator = indicator and not sets  # the answers of those sets are replayed, and they need no equations
        self.held = np.arange(dimension) % 2 * indicator
        functions = {name: each for name, each in (model["functions"] | relations).items() if name not in sets}
        if "f1" in functions:  # the mean of the terms has no unknowns of its own
            functions.pop("f", None)
        cores = {name: self._core(function, dimension, generator) for name, function in functions.items()}
        cores |= {"g": np.zeros(dimension, dtype=int)} if indicator else {}
        self.curvatures = {name: ops.exact(core + read(functions[name]["strong"])) for name, core in cores.items()}
        self.curvatures |= dict.fromkeys(sets, ops.exact(np.zeros(dimension)))
        columns = []
        for c in range(dimension):
            equations = []
            for name, function in functions.items():
                for place, slope, _ in function["points"]:
                    x, g = self.atoms[place], self.atoms[slope]
                    bent = {j: g.get(j, 0) - cores[name][c] * x.get(j, 0) for j in {*x, *g}}
                    bent |= {model["vectors"]: -1} if function["tilt"] is None else {}
                    equations.append(x if name == "g" and self.held[c] else bent)
            columns.append(_solution(equations, model["vectors"] + bool(relations), generator))
        self.basis = ops.exact(np.array(columns, dtype=object).T)
        self.values: dict[int, Real] = {}
        for name, function in functions.items():
            for place, _, value in function["points"]:
                for (index,), weight in read_form(value, read).items():
                    u = self.vector(place)
                    linear = ops.dot(u, self.tilt(function)) if function["tilt"] is None else 0
                    self.values[index] = (ops.dot(u**2, cores[name]) / 2 + linear) / weight

    def tilt(self, function: dict[str, Any]) -> Array:
        """A function with no known optimum has the tilt in its slopes, as one more unknown."""
        return self.basis[-1] if function["tilt"] is None else self.vector(function["tilt"])

    def _core(self, function: dict[str, Any], dimension: int, generator: random.Random) -> np.ndarray:
        """Curvatures within the function's smoothness; none if the model gives it no slope."""
        sloped = any(self.atoms[slope] for _, slope, _ in function["points"])
        top = 1 / (2 * bend) if (bend := self.read(function.get("bend", "0"))) else int(sloped)
        return np.array([top * Fraction(generator.randint(1, 7), 8) for _ in range(dimension)])

    def vector(self, atom: int) -> Array:
        return sum((self.basis[j] * weight for j, weight in self.atoms[atom].items()), 0 * self.basis[0])

    def vectors(self, atoms: list[int]) -> Array:
        return np.array([self.vector(atom) for atom in atoms])

    def number(self, form: dict[str, str]) -> Real:
        total = Real(0)
        for key, weight in read_form(form, self.read).items():
            factor = ops.dot(*map(self.vector, key)) if len(key) == 2 else self.values.get(key[0], 0) if key else 1
            total += factor * weight
        return total


def evaluated(text: str, point: Mapping[str, Fraction]) -> Fraction:
    """A polynomial of a model, at a point."""
    terms = Polynomial.read(text).items()
    return sum((weight * math.prod(point[name] ** k for name, k in key) for key, weight in terms), Fraction(0))


def _same(predicted: Any, real: Any) -> bool:
    predicted, real = np.ravel(predicted), np.ravel(ops.exact(real))
    room = _CLOSE * sum(abs(each).upper for each in (*predicted, *real)) + _CLOSE**3
    differences = (abs(a - b) for a, b in zip(predicted, real, strict=True))
    return len(predicted) == len(real) and not any(map(room.surely_below, differences))


def require_same(what: str, predicted: Any, real: Any, dimension: int) -> None:
    if not _same(predicted, real):
        raise Rejected(
            f"its model and the statement's own code differ in {what}, on a quadratic of dimension {dimension}"
        )

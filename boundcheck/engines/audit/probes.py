"""Exact looks at a problem, at feasible points near those that a run visits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from boundcheck import ops
from boundcheck.engines.audit.reliance import Reliance
from boundcheck.errors import Inadmissible, Unsupported
from boundcheck.numeric import floats
from boundcheck.numeric.real import Real, precision
from boundcheck.ops import Array
from boundcheck.problems.base import Finite, Gaussian, Problem

# A problem need not be defined, or offer every part, at the points that are tried.
UNTESTABLE = (
    ArithmeticError,
    LookupError,
    ValueError,
    TypeError,
    NotImplementedError,
    AttributeError,
    Inadmissible,
    Unsupported,
)
TOLERANCE = Real(Fraction(1, 10**6))  # a smaller relative mismatch may come from rounded floats in the problem
TINY = Real(Fraction(1, 10**24))  # the relative length of a difference quotient's step
_BITS = 400  # enough for a difference quotient with the step `TINY`
_OFF_KINKS = 1e-7  # the relative length of a random move, which takes a point off any kink
_VISITED, _AXES = 3, 8  # the most iterates, and coordinates, that are looked at
_NORMALS = 32  # the most in a Gaussian draw whose mean is taken


@contextmanager
def probing() -> Iterator[None]:
    """A block in exact arithmetic, which just ends where the problem cannot be tested."""
    with floats.reading(nudge=0), precision(_BITS), np.errstate(all="ignore"), suppress(*UNTESTABLE):
        yield


def shown(x: Any) -> str:
    numbers = [f"{value:.6g}" for value in np.ravel(ops.approx(x))]
    return numbers[0] if len(numbers) == 1 else f"({', '.join(numbers[:_AXES])}{', …' if numbers[_AXES:] else ''})"


class Probes:
    """Asks a problem exact questions at points near a run, for the audit's tests.

    A point is a single vector of exact numbers. The problem sees it as one run.
    """

    def __init__(self, problem: Any, relied: Reliance) -> None:
        self.problem, self.relied, self.name = problem, relied, type(problem).__name__
        self.mirrored = "mirror_step" in relied.asked
        self.regularized = type(problem).prox is not Problem.prox
        self.random = np.random.default_rng(0)

    def call(self, oracle: str, x: Array, *more: Any) -> Any:
        return ops.exact(getattr(self.problem, oracle)(x[None], *more)[0])

    def value(self, x: Array) -> Real:
        """The objective, up to a constant."""
        return self.call("value" if "value" in self.relied.asked else "gap", x)  # type: ignore[no-any-return]

    @property
    def has_value(self) -> bool:
        return bool({"value", "gap"} & self.relied.asked)

    def _sampled(self, x: Array, draws: Array) -> Array:
        return ops.exact(self.problem.sample_grad(np.repeat(x[None], len(draws), axis=0), draws))

    def sampled_grads(self, x: Array, degree: int = 3) -> tuple[Array, Array]:
        """Weights and gradients with the true mean: one for each finite draw, or else a cubature's.

        For a polynomial p of degree at most 3, E p(z) = (1 − k)·p(0) + Σ (p(e_i) + p(−e_i))/2 with k standard normals.
        The gradient must be a polynomial of at most `degree` along a random line that reaches far into the tails.
        """
        if isinstance(randomness := self.problem.randomness, Finite):
            draws = np.arange(len(randomness.probabilities))
            return ops.exact(np.asarray(randomness.probabilities)), self._sampled(x, draws)
        if not isinstance(randomness, Gaussian) or (k := randomness.size) > _NORMALS:
            raise Unsupported("its draws have no exact mean")
        through, along = self.direction(np.empty(k)), self.direction(np.empty(k))
        line = self._sampled(x, np.array([through + along * 8 * (i - 2) for i in range(degree + 2)]))
        difference = sum((-1) ** i * math.comb(degree + 1, i) * row for i, row in enumerate(line))
        if (TINY * size(line)).surely_below(size(difference)):
            raise Unsupported("its gradient is no polynomial of the draw")
        axes = np.eye(k, dtype=int)
        weights = ops.exact(np.array([2 - 2 * k] + [1] * 2 * k)) / 2
        return weights, self._sampled(x, ops.exact(np.concatenate([0 * axes[:1], axes, -axes])))

    def grad(self, x: Array) -> Array:
        if type(self.problem).grad is Problem.grad:
            return np.matmul(*self.sampled_grads(x))
        return self.call("grad", x)

    def backward(self, x: Array, move: Array, step: Real) -> tuple[Array, Array]:
        """What the problem's own prox or mirror step makes of x + move, and a subgradient of g there."""
        if self.mirrored:
            dual = self.call("mirror_grad", x) + move
            point = self.call("mirror_step", dual, step)
            return point, (dual - self.call("mirror_grad", point)) / step
        point = self.call("prox", x + move, step)
        return point, (x + move - point) / step

    @cached_property
    def visited(self) -> list[Array]:
        iterates = self.relied.iterates
        chosen = {min(i, len(iterates) - 1) for i in range(_VISITED - 1)} | {len(iterates) - 1}
        return [ops.exact(iterates[i].astype(float)) for i in sorted(chosen) if iterates]

    @cached_property
    def length(self) -> Real:
        """A length that is typical of the run."""
        return ops.exact(max(float(np.abs(ops.approx(x)).max()) for x in self.visited) or 1.0)  # type: ignore[no-any-return]

    def direction(self, x: Array) -> Array:
        return ops.exact(self.random.uniform(0.5, 1, x.shape) * self.random.choice([-1, 1], x.shape))

    def generic(self) -> Iterator[Array]:
        for x in self.visited:
            sizes = np.abs(ops.approx(x))
            yield x + self.direction(x) * ops.exact(_OFF_KINKS * np.where(sizes > 0, sizes, self.length.approx()))

    def axes(self, x: Array) -> list[Array]:
        return [ops.exact(np.eye(1, x.size, i).reshape(x.shape)) for i in range(min(x.size, _AXES))]

    def small_step(self, x: Array, gradient: Array, length: Real) -> Real:
        """A step size with which this gradient moves x about that far."""
        steepness = Real(ops.exact(float(np.abs(ops.approx(gradient)).max())))
        if self.mirrored:
            ahead = self.call("mirror_grad", x * (1 + TINY)) - self.call("mirror_grad", x)
            length = length * (ops.exact(float(np.abs(ops.approx(ahead / TINY)).max())) / self.length or 1)
        return length / (steepness or 1)


def inner(a: Array, b: Array) -> Real:
    return Real(ops.dot(np.ravel(a), np.ravel(b)))


def size(a: Array) -> Real:
    return inner(a, a).sqrt()

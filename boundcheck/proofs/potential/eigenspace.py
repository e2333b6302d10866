"""One eigenvector of a quadratic with additive noise, as a formal problem and as a concrete one.

A method that only adds and scales vectors treats each eigenvector by itself, and a quadratic measure feels only the
second moments of the noise. So a draw may as well be +w or −w, with equal chances, for one unknown vector w.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from boundcheck import ops
from boundcheck.errors import Unsupported
from boundcheck.numeric.formal import Linear, Polynomial
from boundcheck.ops import Array
from boundcheck.problems.base import Finite
from boundcheck.problems.classes import Quadratics
from boundcheck.problems.classes.formal import Formal
from boundcheck.problems.classes.forms import ORIGIN, Form, combine, exactly, inner
from boundcheck.problems.classes.quadratics import EIGENVALUE
from boundcheck.proofs.concrete import Assignment
from boundcheck.proofs.quadratics.claim import Eigenspace


def _coin(noisy: bool) -> Finite | None:
    return Finite(ops.exact(np.ones(2)) / 2) if noisy else None


def _sign(z: Any) -> int:
    if z not in (0, 1):
        raise Unsupported("it computes with its draws")
    return 1 - 2 * int(z)


class FormalEigenspace(Formal):
    """One eigenvector of any quadratic. It offers no constants, since its own are not those of the whole problem."""

    parts: list[Any] = []

    def __init__(self, kind: Quadratics, constants: Mapping[str, Any]) -> None:
        super().__init__()
        self._h, self.value_scale = exactly(constants[EIGENVALUE]), constants[kind.top]
        self.offset, self.centre = self.program.new_vector(1), self.program.new_vector(1)
        self.noise = self.program.new_vector(self.value_scale) if kind.noisy else ORIGIN
        self.start, self.optimum = self._array(self.offset + self.centre), self._array(self.centre)
        self.randomness = _coin(kind.noisy)

    @property
    def anchors(self) -> dict[str, Linear]:
        return {"optimum": self.centre, "offset": self.offset, "noise": self.noise}

    def square(self, u: Linear) -> Form:
        return inner(*[self.program.atom(u)] * 2)

    def grad(self, x: Array) -> Array:
        return self._each_run(lambda u: u * self._h, x)

    def sample_grad(self, x: Array, z: Any) -> Array:
        return self._each_run(lambda u, draw: u * self._h + self.noise * _sign(draw), x, z)

    def prox(self, x: Array, step: Any) -> Array:
        return x

    def full_prox(self, x: Array, step: Any) -> Array:
        return self._each_run(lambda u: self.centre + u / (1 + self._h * step), x)

    def gap(self, x: Array) -> Array:
        half = mpq(1, 2) * (self._h if self._h.q is None else self._h.q)
        return self._each_run(lambda u: combine((half, self.square(u))), x)

    def distance2(self, x: Array) -> Array:
        return self._each_run(self.square, x)

    @cached_property
    def optimal_value(self) -> Polynomial:
        return self._read_out(self.program.new_value(self.value_scale))

    def value(self, x: Array) -> Array:
        return self.gap(x) + self.optimal_value

    def constrain(self, start: bool = True) -> None:
        """A quadratic needs no inequalities, and the claim names the start's size itself."""


class NoisyEigenspace(Eigenspace):
    """A concrete eigenspace, whose gradient is off by +w or −w."""

    _noise: Array
    _noisy: bool

    @property
    def randomness(self) -> Finite | None:
        return _coin(self._noisy)

    def sample_grad(self, x: Array, z: Any) -> Array:
        return self.grad(x) + ops.column(1 - 2 * z) * self._noise


def formal(kind: Quadratics, values: Mapping[str, Any], like: Any = None) -> FormalEigenspace:
    return FormalEigenspace(kind, values)


def concrete(
    kind: Quadratics,
    values: Mapping[str, Fraction],
    obligation: dict[str, Any],
    read: Callable[[Any], Fraction],
    dimension: int,
) -> tuple[NoisyEigenspace, Assignment]:
    """An eigenspace on which the obligation's model predicts a run, and the numbers for its unknowns."""
    assignment = Assignment(obligation, read, dimension, False)
    offset, optimum, noise = (assignment.vector(obligation[name]) for name in ("offset", "optimum", "noise"))
    return NoisyEigenspace(values[EIGENVALUE], offset, optimum, noise, kind.noisy), assignment

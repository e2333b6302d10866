"""The indicator of a closed convex set: a convex function whose value is 0 at every point that a projection gives.

Its inequality is `convex.CONVEX`, in which a subgradient is a normal vector.
"""

from __future__ import annotations

import math

import numpy as np

from boundcheck import ops
from boundcheck.errors import Inadmissible
from boundcheck.numeric.formal import Linear
from boundcheck.ops import Array, Scalar
from boundcheck.problems.classes.convex import Part, Point
from boundcheck.problems.classes.forms import Form, Sample, combine, inner
from boundcheck.problems.instances import piecewise_composite
from boundcheck.problems.instances.families import family
from boundcheck.problems.instances.polyhedral import Hull


class IndicatorPart(Part):
    """Its points keep the tilt in their slopes, since their values are 0."""

    def _gradient_atom(self, gradient: Linear) -> int:
        return self.program.atom(gradient + self.tilt)

    def gradient(self, point: Point) -> Linear:
        return self.program.atoms[point.gradient] - self.tilt

    def value(self, point: Point) -> Form:
        return combine((1, point.value), (-1, inner(self.points[0].gradient, point.location)))

    def corners(self, sample: Sample) -> np.ndarray:
        """The points of the set in a worst case."""
        return self.sampled(sample)[0][[0, *(i for i, point in enumerate(self.points) if i and not point.value)]]


class Corners:
    """The function made from a worst case: the indicator of a hull, less its linear term."""

    def __init__(self, corners: Array, tilt: Array) -> None:
        self.hull, self.tilt = Hull(corners), tilt
        if not np.all(corners @ tilt <= 0):
            raise Inadmissible("a corner is better than the optimum")

    def value(self, u: Array) -> Scalar:
        noise = 1e-16 * self.hull.gram.max() if ops.is_float(u) else 0
        return ops.if_le(ops.sqnorm(self.hull.project(u) - u), noise, -ops.dot(self.tilt, u), math.inf)

    def prox(self, u: Array, step: Scalar) -> Array:
        return self.hull.project(u)


CONSTRAINED = [family("huber_on_orthant", piecewise_composite.Composite, floor=0, tilt=1, left="wall")]

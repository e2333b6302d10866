"""A few steps of a method on a formal problem whose constants are rational functions."""

from __future__ import annotations

from typing import Any

from boundcheck.engines.run import Run
from boundcheck.errors import Unsupported
from boundcheck.methods.base import State
from boundcheck.numeric.formal import Linear, Polynomial
from boundcheck.problems.classes.forms import Form, combine, entries, rational
from boundcheck.proofs.potential import class_metadata
from boundcheck.proofs.potential.box import Box
from boundcheck.proofs.potential.ranges import Ranges
from boundcheck.proofs.ratios import Ratio
from boundcheck.proofs.timeline import Level, Timeline
from boundcheck.proofs.tracing import STEPS

# The weights of: () the number 1, (i,) the unknown value i, (i, j) the inner product of the basis vectors i ≤ j.
Expansion = dict[tuple[int, ...], Ratio]


class Trajectory:
    def __init__(self, ranges: Ranges, box: Box, like: Any = None) -> None:
        self.field = box.field
        constants = {name: x if x.q is None else x.q for name, x in box.values.items() if name in ranges.constants}
        self.problem = class_metadata.formal(ranges.kind, constants, like)
        self.program, self.anchors = self.problem.program, class_metadata.anchor_names(self.problem)
        self.run = Run(ranges.plan, box.scope(self.problem), {})
        self.facts: dict[str, Form] = {}
        self._products: dict[tuple[int, ...], Expansion] = {}

    def begin(self, time: Ratio | None = None, state: State | None = None) -> Trajectory:
        """From the method's own start, unless a state and its time are given."""
        self.timeline = Timeline(self.run, time, state)
        self.time = self.field.number(self.timeline[0].time)
        return self

    def level(self, time: Any) -> Level:
        """The states at a time. As in a check, the start stands in for any time before it."""
        steps = (self.field.number(time) - self.time).q
        if steps is None or (steps < 0 and self.time.q is None):
            raise Unsupported("a sum or a potential reads an iterate that the state no longer holds")
        if steps > STEPS:
            raise Unsupported(f"it needs a run of {steps} steps, past the limit of {STEPS}")
        return self.timeline[max(0, int(steps))]

    def read(self, reading: Any, time: Any) -> Form:
        """The expectation of a measure."""
        level = self.level(time)
        return self.form(level.chances.dot(self.run.read(reading.measure, level.state)))

    def form(self, number: Any) -> Form:
        constant = rational(Polynomial.of(number).terms.get((), 0), "a measure")
        return combine((1, self.problem.form(number)), (constant, {(): 1}))

    def weights(self, vector: Linear) -> dict[Any, Ratio]:
        return {index: self.field.number(weight) for index, weight in entries(vector).items() if weight.q != 0}

    def _product(self, key: tuple[int, ...]) -> Expansion:
        if key not in self._products:
            left, right = (self.weights(self.program.atoms[atom]) for atom in key)
            pairs: Any = ((x, {(min(i, j), max(i, j)): y}) for i, x in left.items() for j, y in right.items())
            self._products[key] = combine(*pairs)
        return self._products[key]

    def expanded(self, form: Form) -> Expansion:
        one = self.field.number(1)
        return combine(*((weight, self._product(key) if len(key) == 2 else {key: one}) for key, weight in form.items()))

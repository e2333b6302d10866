"""A short run that calls each oracle of a class, by which its inequalities are tested on its instances."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from boundcheck.ops import Array

STEP = 2  # of a proximal step. With 1, a step that the formal problem forgot would not show


@dataclass
class Probe:
    """The same calls are made on the formal problem and on an instance, whose answers then give the unknowns.

    oracle: what a method sees, with any noise. `problem` has the same oracles with none.
    points: the start, and some points that lie anywhere. An oracle that leads to a new point may add it.
    optimum: None if the class has no one optimum.
    noisy: asks `oracle` at a point for the vector that a noise disturbs.
    """

    problem: Any
    oracle: Any
    constants: Mapping[str, Any]
    points: list[Array]
    optimum: Array | None
    noisy: Callable[[Any, Array], Array]
    answers: list[Array] = field(default_factory=list)

    @property
    def start(self) -> Array:
        return self.points[0]

    def record(self, answer: Array) -> Array:
        """Keep a vector or a number that an oracle has given, and return it."""
        self.answers.append(answer)
        return answer

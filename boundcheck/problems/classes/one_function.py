"""A class of single functions that is given by its constants and its inequalities alone. See docs/extending.md."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from boundcheck.errors import BadStatement, MissingOracle
from boundcheck.numeric.formal import Linear
from boundcheck.ops import Array
from boundcheck.problems.classes.composite import FormalProblem, Interpolated
from boundcheck.problems.classes.constants import Constant
from boundcheck.problems.classes.convex import Convex, Part
from boundcheck.problems.classes.function_class import FunctionClass
from boundcheck.problems.classes.inequality import over
from boundcheck.problems.classes.nonconvex import Function, SmoothPart

__all__ = ["Function", "OneFunction"]

_ANY = Function()
_NAMES = {f"{letter}_{point}" for letter in "xgf" for point in "ij"}


class FormalOneFunction(FormalProblem):
    """It adds the class's own inequalities, at the optimum and at each point that a run asks about."""

    kind: OneFunction

    def _scales(self) -> tuple[Any, Any]:
        if self.kind.curvature is None:
            return super()._scales()
        length = self.constants[self.kind.start]
        return length, self.constants[self.kind.curvature] * length

    def _part(self, name: str, kind: Any, tilt: Linear) -> Part:
        if isinstance(kind, Convex):
            return super()._part(name, kind, tilt)
        return SmoothPart(name, self.program, tilt, curvature=self.constants.get(kind.smooth))

    def full_prox(self, x: Array, step: Any) -> Array:
        raise MissingOracle(f"it calls oracle.full_prox, which {self.kind.name} lacks")

    def constrain(self, start: bool = True) -> None:
        super().constrain(start)
        (f,) = self.terms
        points = {i: f.whole(point) for i, point in enumerate(f.points)}
        for label, fact in over(points, *map(self.normalized, self.kind.own_inequalities)):
            self.program.require(label, fact, fact.inequality.relation.equation)


@dataclass(frozen=True, kw_only=True)
class OneFunction(FunctionClass):
    """Every function like `f` that has a minimizer x*, with the gradient 0 there, and that meets some inequalities.

    A subclass sets `about`, `own_constants` and `own_inequalities`. `f` is a `Convex(...)`, a `Function(smooth="L")`,
    or a `Function()` of which nothing else is known. The inequalities count as only necessary.
    """

    f: Any = _ANY
    about: ClassVar[str] = "function with the declared inequalities"
    own_constants: ClassVar[Sequence[Constant]] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.f, Convex | Function) or self.f.indicator or self.g or self.terms or self.relative:
            raise BadStatement(f"{type(self).__name__} is about one function f, a Convex(...) or a Function(...)")
        words = [each.word for each in self.own_inequalities]
        taken = {"f", "start", "noise", "unbiased", *(("smooth", "infimum") if self.f.smooth else ())}
        for inequality in self.own_inequalities:
            inequality.units(self.declared)
            if words.count(inequality.word) > 1 or inequality.word in taken:
                raise BadStatement(f"{type(self).__name__} has another inequality named {inequality.word}; rename it")
            if unknown := set(map(str, inequality.names)) - _NAMES:
                raise BadStatement(f"the inequality {inequality.word} names {min(unknown)}, which no point of f has")

    @property
    def name(self) -> str:
        """What a message calls it."""
        return f"the class {type(self).__name__}"

    def declare_terms(self) -> Iterator[Constant]:
        yield from super().declare_terms()
        yield from self.own_constants

    def _models(self) -> tuple[type[FormalProblem], type[Interpolated]]:
        return FormalOneFunction, Interpolated

    def _interpolable(self) -> FunctionClass | None:
        return None

    def _members(self) -> str:
        return f"every {self.about}, in any dimension"

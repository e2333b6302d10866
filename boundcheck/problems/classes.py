"""Whole classes of functions, for `Family(function_class=...)`. docs/proofs.md says what is proved about them.

A class refers to its constants by the names that the statement's formulas use.
"""

from __future__ import annotations

from dataclasses import dataclass

from boundcheck.errors import BadStatement


@dataclass(frozen=True, kw_only=True)
class Convex:
    """One closed convex function. Each text names the constant of a property that it has."""

    smooth: str | None = None
    strong: str | None = None
    lipschitz: str | None = None
    indicator: bool = False

    def __post_init__(self) -> None:
        if (self.lipschitz and self.strong) or (self.indicator and self.constants):
            raise BadStatement("a Lipschitz function is not strongly convex, and an indicator has no constants")

    @property
    def constants(self) -> list[str]:
        return [name for name in (self.smooth, self.strong, self.lipschitz) if name]

    def __str__(self) -> str:
        if self.indicator:
            return "the indicator of a closed convex set"
        words = [f"{self.smooth}-smooth"] * bool(self.smooth) + [f"{self.lipschitz}-Lipschitz"] * bool(self.lipschitz)
        convex = f"{self.strong}-strongly convex" if self.strong else "convex" if words else "closed convex"
        return " and ".join([*words, convex])


@dataclass(frozen=True, kw_only=True)
class FunctionClass:
    """Every objective f + g in any dimension, where a method takes gradients of f and proximal steps on g.

    start: names the distance from the start to the optimum.
    relative: names an L. The class then also ranges over every mirror map h with L·h − f convex, and `start` is the
        divergence D_h(x*, x0).
    terms: names a count. f is then the mean of that many functions like `f`, and a draw picks one uniformly.
    noise: names the root of the mean of the terms' squared gradients at the optimum.
    mean_strong: names a strong convexity constant that the mean has, though its terms need not.
    """

    f: Convex | None = None
    g: Convex | None = None
    start: str = "R"
    relative: str | None = None
    terms: str | None = None
    noise: str | None = None
    mean_strong: str | None = None

    def __post_init__(self) -> None:
        if not (self.f or self.g) or (self.f and self.f.indicator) or (self.terms and not self.f):
            raise BadStatement("a class needs f or g, a finite sum needs f, and only g can be an indicator")
        if self.relative and (self.f != Convex() or self.g not in (None, Convex()) or self.terms):
            raise BadStatement("a relatively smooth class takes f=Convex(), and g=Convex() or no g")
        if (self.noise or self.mean_strong) and not self.terms:
            raise BadStatement("`noise` and `mean_strong` describe a finite sum, and need `terms`")

    @property
    def constants(self) -> list[str]:
        own = [name for part in (self.f, self.g) if part for name in part.constants]
        others = (self.relative, self.mean_strong, self.terms, self.start, self.noise)
        return list(dict.fromkeys([*own, *filter(None, others)]))

    def __str__(self) -> str:
        f = f"f {self.f}"
        if self.terms:
            strong = f"{self.mean_strong}-strongly convex " if self.mean_strong else ""
            f = f"f a {strong}mean of {self.terms} terms, each {self.f}"
        if self.relative:
            f = f"h any mirror map, f convex and {self.relative}-smooth relative to h"
        parts = [f] * bool(self.f) + [f"g {self.g}"] * bool(self.g)
        return (
            f"every {' + '.join('f' * bool(self.f) + 'g' * bool(self.g))} in any dimension, with {', and '.join(parts)}"
        )


@dataclass(frozen=True, kw_only=True)
class Quadratics:
    """Every positive definite quadratic with exact gradients, or with `single` one eigenvector of one.

    Its families take the eigenvalues `h` and the start `theta0`. `top` names the largest eigenvalue, and `start` the
    distance from the start to the optimum.
    """

    top: str = "L"
    start: tuple[str, ...] = ("r", "R")
    single: bool = False

    def __str__(self) -> str:
        return "every eigenvalue and start" if self.single else "every positive definite quadratic in any dimension"

"""All positive definite quadratics. Their instances are the families of `problems.quadratic`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import sympy

from boundcheck.problems.classes.constants import CURVATURE, Constant, Scales, WholeClass, strong_convexity

EIGENVALUE = "eigenvalue"  # the constant of one eigenvector, which a proof treats by itself
LEAST_EIGENVALUE = "mu"


@dataclass(frozen=True, kw_only=True)
class Quadratics(WholeClass):
    """Every positive definite quadratic with exact gradients, or with `single` one eigenvector of one.

    Its families take the eigenvalues `h` and the start `theta0`. `top` names the largest eigenvalue, and `start` the
    distance from the start to the optimum. With `noisy`, gradients carry independent centred noise of any covariance
    C, and the constants `trC` and `trCHinv` are tr(C) and tr(C H⁻¹).
    """

    top: str = "L"
    start: tuple[str, ...] = ("r", "R")
    single: bool = False
    noisy: bool = False

    def declare(self) -> Iterator[Constant]:
        """The constants that bound its spectrum. Those that are sums over the eigenvectors are in `additive`."""
        yield Constant(self.top, CURVATURE, "the largest eigenvalue")
        yield strong_convexity(LEAST_EIGENVALUE, self.top, "the least eigenvalue")
        yield Constant(EIGENVALUE, CURVATURE, "one eigenvalue", at_most=self.top)

    def ranging(self, used: Collection[str]) -> list[str]:
        """The constants of a proof for every horizon. The least eigenvalue is one only if the statement uses it."""
        return [name for name in self.declared if name != LEAST_EIGENVALUE or name in used]

    def further_conditions(self, symbols: Mapping[str, sympy.Symbol]) -> dict[str, sympy.Basic]:
        conditions = {}
        if LEAST_EIGENVALUE in symbols:
            conditions[f"{LEAST_EIGENVALUE} ≤ {EIGENVALUE}"] = symbols[LEAST_EIGENVALUE] <= symbols[EIGENVALUE]
        if self.single:
            conditions["one eigenvalue"] = symbols[EIGENVALUE] >= symbols[self.top]
        return conditions

    @property
    def curvature(self) -> str:
        return self.top

    @property
    def scales(self) -> Scales:
        return Scales(sympy.S.One, sympy.Symbol(self.top), sympy.S.One)

    @property
    def sizes(self) -> dict[str, int]:
        return {self.start[0]: 2}

    @property
    def for_a_linear_rate(self) -> tuple[str, ...]:
        return () if self.single else (f"{LEAST_EIGENVALUE} > 0",)

    @property
    def additive(self) -> dict[str, tuple[int, str, int]]:
        sums = dict.fromkeys(self.start, (2, "offset", 0))
        return sums | ({"trC": (1, "noise", 0), "trCHinv": (1, "noise", -1)} if self.noisy else {})

    def __str__(self) -> str:
        text = "every eigenvalue and start" if self.single else "every positive definite quadratic in any dimension"
        return f"{text}, with additive noise of any covariance" if self.noisy else text

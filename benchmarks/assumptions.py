"""Generated assumptions, to test that the search, the exact decision and the prover give a statement one meaning.

    python -m benchmarks.assumptions COUNT [--first SEED]

Each statement is about gradient descent with the step s/L on smooth convex functions, where s is affine in up to three
parameters. It claims that the distance to the optimum never grows, which is true just where 0 ≤ s ≤ 2. Its assumptions
are written once, and are read both as sympy formulas and as plain Python on fractions. That second reading uses nothing
of boundcheck, but for which parameters are kept at or above 0. Every statement is tried twice, the second time with
other letters and with its assumptions and families in another order.
"""

from __future__ import annotations

import argparse
import math
import random
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy

from boundcheck import Statement, symbols
from boundcheck.engines.decide import decide
from boundcheck.engines.plan import Plan
from boundcheck.engines.screen import screen
from boundcheck.errors import BadInput, Unsupported
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.convex import smooth_convex
from boundcheck.proofs.potential.attempt import attempt
from boundcheck.proofs.potential.box import SHARE
from boundcheck.proofs.potential.ranges import Ranges
from boundcheck.proofs.setting import broken_by
from boundcheck.search.effort import EFFORTS
from boundcheck.search.falsify import Search
from boundcheck.search.schedule import FALSIFY
from boundcheck.search.space import Space
from boundcheck.statements.formula import compiled
from boundcheck.symbols import L, distance2, n

_LETTERS = ("a", "b", "c", "eta", "gamma", "p", "tau", "w", "z")
_GRID = [Fraction(i, 4) for i in range(-6, 9)]
_POINTS = 12  # of the grid that are tried inside the assumptions, and as many outside
_WORK = 0.45  # for the prover, in the units of `proofs.potential.budget`
_EFFORT = replace(EFFORTS["quick"], evaluations=40, enough=10, seconds=0.004, reach=4, horizon=4)
_CURVATURE = Fraction(2)  # L, wherever a point is tried
_CLOSE = 1e-11
Point = Sequence[Fraction]


def _root(value: Any) -> Any:
    """Exact where it is rational."""
    root = Fraction(math.isqrt(Fraction(value).numerator), math.isqrt(Fraction(value).denominator))
    return root if root**2 == value else math.sqrt(value)


_PLAIN = SimpleNamespace(
    sqrt=_root, min=min, max=max, abs=abs, equal=lambda a, b: a == b, choose=lambda test, a, b: a if test else b
)
_SYMPY = SimpleNamespace(
    sqrt=sympy.sqrt,
    min=symbols.Min,
    max=symbols.Max,
    abs=sympy.Abs,
    equal=sympy.Eq,
    choose=lambda test, a, b: sympy.Piecewise((a, test), (b, True)),
)
# Each takes the functions m, two parameters p and q, a number a of either sign, and a positive number b.
Form = Callable[[Any, Any, Any, Any, Any], Any]
OF_ONE: dict[str, Form] = {
    "upper end": lambda m, p, q, a, b: p <= b,
    "open interval": lambda m, p, q, a, b: (a < p) & (p < a + b),
    "square": lambda m, p, q, a, b: p**2 <= b**2,
    "irrational square": lambda m, p, q, a, b: (p - a) ** 2 <= b / 3,
    "cube": lambda m, p, q, a, b: (p**3 >= a**3) & (p <= a + b),
    "product": lambda m, p, q, a, b: (p - a) * (p - a - b) <= 0,
    "gap": lambda m, p, q, a, b: ((p - a) * (p - a - b) >= 0) & (m.abs(p) <= 1),
    "two values": lambda m, p, q, a, b: m.equal(p**2, b**2),
    "root": lambda m, p, q, a, b: m.sqrt(p + 1) <= b + 1 / Fraction(2),
    "irrational end": lambda m, p, q, a, b: p <= b / m.sqrt(2),
    "absolute value": lambda m, p, q, a, b: m.abs(p - a) <= b,
    "quotient": lambda m, p, q, a, b: 1 / (1 + p**2) >= 1 / (1 + b**2),
    "alternatives": lambda m, p, q, a, b: ((a - b <= p) & (p <= a)) | m.equal(p, a + b),
    "negative": lambda m, p, q, a, b: (p + b < 0) & (p + 2 * b >= 0),
}
OF_TWO: dict[str, Form] = {
    "sum": lambda m, p, q, a, b: p + q <= b,
    "below another": lambda m, p, q, a, b: p <= b + q,
    "above another": lambda m, p, q, a, b: p + q >= a,
    "tied": lambda m, p, q, a, b: m.equal(p + q, b),
    "product of two": lambda m, p, q, a, b: p * q <= a,
    "disc": lambda m, p, q, a, b: p**2 + q**2 <= b**2,
    "parabola": lambda m, p, q, a, b: p <= b - q**2,
    "root of another": lambda m, p, q, a, b: p <= b * m.sqrt(1 + q**2),
    "least end": lambda m, p, q, a, b: p <= m.min(b, 1 - q),
    "either is small": lambda m, p, q, a, b: m.min(p, q) <= a,
    "both are small": lambda m, p, q, a, b: m.max(p, m.abs(q)) <= b,
    "near": lambda m, p, q, a, b: m.abs(p - q) <= b,
    "piecewise": lambda m, p, q, a, b: p <= m.choose(q <= a, 2 * b, b),
    "piecewise on a face": lambda m, p, q, a, b: p <= m.choose(m.equal(q, 0), 4 * b, b),
}
_FORMS = OF_ONE | OF_TWO


@dataclass(frozen=True)
class Assumption:
    form: str
    first: int  # the numbers of its two parameters
    second: int
    a: Fraction
    b: Fraction

    def holds(self, point: Point) -> bool:
        with suppress(ValueError):  # the root of a negative number
            return bool(_FORMS[self.form](_PLAIN, point[self.first], point[self.second], self.a, self.b))
        return False

    def formula(self, unknowns: Sequence[Any]) -> Any:
        numbers = sympy.Rational(self.a), sympy.Rational(self.b)
        return _FORMS[self.form](_SYMPY, unknowns[self.first], unknowns[self.second], *numbers)


@dataclass(frozen=True)
class Recipe:
    """The step is (`base` + Σ weight·parameter)/L. With `scaled`, the first parameter is a step, and stands times L."""

    seed: int
    assumptions: tuple[Assumption, ...]
    base: Fraction
    weights: tuple[Fraction, ...]
    scaled: bool

    @staticmethod
    def of(seed: int) -> Recipe:
        luck = random.Random(seed)
        count = luck.choice([1, 2, 2, 2, 3])

        def assumption(forms: dict[str, Form], first: int, second: int) -> Assumption:
            a, b = Fraction(luck.randint(-3, 2), 4), Fraction(luck.randint(1, 4), 4)
            return Assumption(luck.choice(list(forms)), first, second, a, b)

        found = [assumption(OF_ONE, i, i) for i in range(count) if count == 1 or luck.random() < 0.7]
        found += [assumption(OF_TWO, *luck.sample(range(count), 2)) for _ in range(count - 1)]
        weights = tuple(Fraction(luck.choice([-2, 1, 2, 2, 4]), 2 * count) for _ in range(count))
        return Recipe(seed, tuple(found), Fraction(luck.choice([0, 1, 2, 2]), 2), weights, luck.random() < 0.3)

    def is_true_at(self, point: Point) -> bool:
        return 0 <= self.base + sum(w * p for w, p in zip(self.weights, point, strict=True)) <= 2

    def statement(self, variant: int) -> tuple[Statement, list[str]]:
        """With the letters of its parameters. They and the orders of its lists differ between variants."""
        luck = random.Random(f"{self.seed} {variant}")
        letters = luck.sample(_LETTERS, len(self.weights))
        unknowns = [symbols.symbol(each) * (L if self.scaled and not i else 1) for i, each in enumerate(letters)]
        named = [(f"{each.form} {i}", each.formula(unknowns)) for i, each in enumerate(self.assumptions)]
        step = sympy.Rational(self.base) + sum(
            sympy.Rational(w) * p for w, p in zip(self.weights, unknowns, strict=True)
        )
        statement = Statement(
            method=GradientDescent(step / L),
            problems=luck.sample(smooth_convex, len(smooth_convex)),
            assumptions=dict(luck.sample(named, len(named))),
            claim=distance2(n + 1) <= distance2(n),
        )
        return statement, letters


class Trial:
    """One variant of a recipe. Its methods give each way in which boundcheck disagrees with plain Python."""

    def __init__(self, recipe: Recipe, variant: int) -> None:
        statement, self.letters = recipe.statement(variant)
        self.recipe, self.plan = recipe, Plan(statement)
        self.signed = [self.plan.is_signed(letter) for letter in self.letters]
        self.ranges = None
        with suppress(Unsupported, BadInput):
            self.ranges = Ranges(self.plan, self.plan.classes[0], {})
        luck = random.Random(recipe.seed)
        grid = list(dict.fromkeys(tuple(luck.choices(_GRID, k=len(self.letters))) for _ in range(300)))
        self.inside = [point for point in grid if self.admits(point)]
        self.points = self.inside[:_POINTS] + [point for point in grid if not self.admits(point)][:_POINTS]
        self.verdict = "open"

    def admits(self, point: Point) -> bool:
        floors = all(signed or value >= 0 for signed, value in zip(self.signed, point, strict=True))
        return floors and all(each.holds(point) for each in self.recipe.assumptions)

    def _values(self, point: Point) -> dict[str, Fraction]:
        values = dict(zip(self.letters, point, strict=True))
        return values | {self.letters[0]: point[0] / _CURVATURE} if self.recipe.scaled else values

    def _case(self, point: Point) -> dict[str, Any]:
        given = {"family": "huber", "curvature": _CURVATURE, "n": 0, **self._values(point)}
        return self.plan.read_case(given)[1]

    def _is_searched(self, space: Space, point: Point) -> bool:
        """Whether some position stands for the point, and the search then takes it."""
        scope = self.plan.scope(self._case(point), exact=False)
        for name, value in self._values(point).items():
            allowed = space.range(name, scope)
            if not abs(allowed.place(allowed.locate(float(value))) - value) < _CLOSE:
                return False
        return not screen(self.plan, scope).failed

    def _is_in_the_box(self, point: Point) -> bool:
        """Whether the prover's box has the point, and no inequality by which the box may be cut excludes it."""
        assert self.ranges is not None
        values = {name: np.float64(value) for name, value in self._values(point).items()}
        values |= {"L": np.float64(_CURVATURE), "R": np.float64(1), "n": np.float64(0)}
        if any(compiled(each.formula, False)(values) < -_CLOSE for each in self.ranges.excesses):
            return False
        box, shares = self.ranges.box, {}
        for variable in box.kinds.keys() & box.meanings.keys():
            share = compiled(box.meanings[variable], False)(values)
            if np.isnan(share):  # 0/0, from a factor that cancels or from ends that meet, where any share will do
                share = compiled(sympy.cancel(box.meanings[variable]), False)(values)
            share = float(np.nan_to_num(share))
            shares[variable] = Fraction(min(max(share, 0), 1 if box.kinds[variable] == SHARE else 1e9))
        with suppress(ZeroDivisionError):  # a face on which an end has a pole is refused, or proved by itself
            return all(abs(box.values[name].at(shares) - values[name]) < 1e3 * _CLOSE for name in self.letters)
        return True

    def of_membership(self) -> Iterator[str]:
        space = Space(self.plan)
        for point in self.points:
            readings = {
                "the search": self._is_searched(space, point),
                "the exact decision": decide(self.plan, self._case(point)).status != "inadmissible",
                "a proof": not broken_by(self.plan, {"L": _CURVATURE, **self._values(point)}),
            }
            if self.ranges and self.admits(point):
                readings["the prover's box"] = self._is_in_the_box(point)
            for part, inside in readings.items():
                if inside != self.admits(point):
                    yield f"{part} {'takes' if inside else 'leaves out'} {', '.join(map(str, point))}"

    def of_verdicts(self) -> Iterator[str]:
        """The prover and the search each run alone, so that neither hides a fault of the other."""
        shown = None
        with suppress(Unsupported):
            shown = self.ranges and attempt(self.ranges, _WORK, simplify=False).shown
        if shown and not shown.narrowing:
            self.verdict = "proved"
            yield from (f"it is proved, and false at {p}" for p in self.inside if not self.recipe.is_true_at(p))
        search = Search(self.plan, _EFFORT, self.recipe.seed)
        search.run(FALSIFY)
        if found := search.archive.counterexample:
            if self.verdict == "proved":
                yield "it is both proved and refuted"
            self.verdict, point = "refuted", [found.case[letter] for letter in self.letters]
            point[0] *= self.plan.scope(found.case, exact=True)["L"].fraction() if self.recipe.scaled else 1
            if not self.admits(point) or self.recipe.is_true_at(point):
                yield f"it is refuted at {point}"


@np.errstate(all="ignore")
def trial(recipe: Recipe, verdicts: bool = True) -> tuple[list[str], list[str]]:
    """The verdicts of two variants, and all disagreements."""
    first, second = Trial(recipe, 0), Trial(recipe, 1)
    faults = [*first.of_membership(), *second.of_membership()]
    if first.signed != second.signed:
        faults.append("its variants keep different parameters at or above 0")
    if verdicts:
        faults += [*first.of_verdicts(), *second.of_verdicts()]
    if {first.verdict, second.verdict} == {"proved", "refuted"}:
        faults.append("one variant is proved, and the other refuted")
    return [first.verdict, second.verdict], faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--membership", action="store_true", help="try the points alone, and find no verdict")
    options, counts, failures = parser.parse_args(), Counter[str](), 0
    for seed in range(options.first, options.first + options.count):
        verdicts, faults = trial(recipe := Recipe.of(seed), not options.membership)
        counts[" and ".join(sorted(set(verdicts)))] += 1
        if faults:
            failures += 1
            print(f"seed {seed}: {faults[0]}; {recipe.statement(0)[0].assumptions}", flush=True)
    print(f"{dict(counts)}; {failures} with a disagreement; {time.process_time() / 60:.1f} CPU minutes")
    return int(bool(failures))


if __name__ == "__main__":
    raise SystemExit(main())

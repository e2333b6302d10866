"""Name a shipped class that would hold a user's own problems, since a verdict on those alone may be too kind."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from boundcheck import ops
from boundcheck.engines.audit.probes import UNTESTABLE
from boundcheck.engines.plan import Plan, names
from boundcheck.errors import BadInput
from boundcheck.problems.base import Finite, Problem

_PAIRS = 40  # of points, at which each inequality is tried
_ROOM = 1 + 1e-6  # for rounding


class _Pairs:
    """The differences of points near the start of one case, and of the gradients or the operator's values there."""

    def __init__(self, scope: Any, oracle: str) -> None:
        self.scope, problem, random = scope, scope.problem, np.random.default_rng(0)
        start = np.asarray(problem.start, dtype=float)
        size = np.abs(start - np.asarray(problem.optimum, dtype=float)).max() or 1
        self.x, y = start + size * random.normal(size=(2, _PAIRS, len(start))) * np.geomspace(0.01, 3, _PAIRS)[:, None]
        self.slopes = getattr(problem, oracle)(self.x)
        move, turn = self.x - y, self.slopes - getattr(problem, oracle)(y)
        self.move, self.along, self.turn = ops.sqnorm(move), ops.dot(move, turn), ops.sqnorm(turn)

    def _at_most(self, small: Any, large: Any) -> bool:
        return bool(
            np.all(small <= large * _ROOM + (_ROOM - 1) * np.sqrt(self.move * self.turn) * (np.max(small) == 0))
        )

    def monotone(self) -> bool:
        return self._at_most(0, self.along)

    def strong(self) -> bool:
        return self.scope["mu"] > 0 and self._at_most(self.scope["mu"] * self.move, self.along)

    def lipschitz(self) -> bool:
        return self._at_most(self.turn, self.scope["L"] ** 2 * self.move)

    def cocoercive(self) -> bool:
        return self._at_most(self.turn, self.scope["L"] * self.along)

    def nonexpansive(self) -> bool:
        return self._at_most(self.turn, self.move)

    def bounded(self) -> bool:
        return self._at_most(ops.norm(self.slopes), self.scope["M"])

    def lojasiewicz(self) -> bool:
        return self._at_most(2 * self.scope["mu"] * self.scope.problem.gap(self.x), ops.sqnorm(self.slopes))

    def quiet(self) -> bool:
        problem = self.scope.problem
        if not isinstance(problem.randomness, Finite):
            return False
        draws = range(len(chances := problem.randomness.probabilities))
        noises = [ops.sqnorm(problem.sample_grad(self.x, np.full(_PAIRS, z)) - self.slopes) for z in draws]
        return self._at_most(chances @ np.array(noises), self.scope["sigma"] ** 2)


Test = Callable[[_Pairs], bool]
# By what the method calls: each list with its constants and its tests, the narrowest first.
_LISTS: dict[str, list[tuple[str, str, list[Test]]]] = {
    "lmo": [("convex.compact", "L D", [_Pairs.cocoercive])],
    "prox": [
        ("convex.composite", "L R", [_Pairs.cocoercive]),
        ("convex.strongly_convex_composite", "L mu R", [_Pairs.cocoercive, _Pairs.strong]),
    ],
    "grad": [
        ("convex.smooth_convex", "L R", [_Pairs.cocoercive]),
        ("convex.strongly_convex", "L mu R", [_Pairs.cocoercive, _Pairs.strong]),
        ("convex.lipschitz_convex", "M R", [_Pairs.monotone, _Pairs.bounded]),
        ("nonconvex.smooth", "L Delta", [_Pairs.lipschitz]),
        ("nonconvex.polyak_lojasiewicz", "L mu Delta", [_Pairs.lipschitz, _Pairs.lojasiewicz]),
    ],
    "map": [("operators.nonexpansive", "R", [_Pairs.nonexpansive])],
    "operator": [
        ("operators.cocoercive", "L R", [_Pairs.cocoercive]),
        ("operators.lipschitz_monotone", "L R", [_Pairs.monotone, _Pairs.lipschitz]),
        ("operators.strongly_monotone", "L mu R", [_Pairs.strong, _Pairs.lipschitz]),
        ("operators.monotone", "R", [_Pairs.monotone]),
    ],
}


def _reached_by(plan: Plan, problem: Any) -> str | None:
    calls = plan.analysis.names
    if {"mirror_grad", "mirror_step"} & calls:
        return None
    if "operator" in calls:
        optimum = np.asarray(problem.optimum, dtype=float)[None]
        image, start = problem.operator(optimum), np.asarray(problem.start, dtype=float)[None]
        fixed = np.allclose(image, optimum) and (
            np.any(optimum) or np.any(problem.residual(start) != problem.operator(start))
        )
        return "map" if fixed else "operator"
    return "lmo" if "lmo" in calls else "grad" if type(problem).prox is Problem.prox else "prox"


def shipped_list(plan: Plan, values: Mapping[str, Any]) -> str | None:
    """The list that has every constant that the statement uses, and whose inequalities this case meets."""
    used = {name for formula in (*plan.formulas, *plan.settings.values()) for name in names(formula)} & plan.constants
    with suppress(*UNTESTABLE, BadInput), np.errstate(all="ignore"):
        scope = plan.scope(plan.read_case(values)[1], exact=False)
        if (way := _reached_by(plan, scope.problem)) is None:
            return None
        pairs = _Pairs(scope, "operator" if way in ("map", "operator") else "grad")
        noisy = scope.problem.randomness is not None
        if noisy and not pairs.quiet():
            return None
        for name, constants, tests in _LISTS[way]:
            with suppress(*UNTESTABLE):
                if used <= {*constants.split(), *["sigma"] * noisy} and all(test(pairs) for test in tests):
                    return f"problems.noise.bounded_variance(problems.{name})" if noisy else f"problems.{name}"
    return None


def advice(plan: Plan, values: Mapping[str, Any]) -> list[str]:
    if plan.method is None or any(family.function_class for family in plan.families):
        return []
    if (name := shipped_list(plan, values)) is None:
        return []
    return [
        f"This verdict rests on the statement's own problems alone, which may be too tame. At the points tried they "
        f"lie in the class of boundcheck.{name}. If the claim is about that whole class, give that list as `problems`: "
        "it has harder instances, and proofs."
    ]

"""Name a shipped class that would hold a user's own problems, since a verdict on those alone may be too kind."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from boundcheck import ops
from boundcheck.engines.audit.probes import UNTESTABLE
from boundcheck.engines.plan import Plan, names
from boundcheck.errors import BadInput
from boundcheck.ops import Array
from boundcheck.problems.base import Finite, Problem
from boundcheck.problems.classes.convex import BOUNDED_GRADIENT
from boundcheck.problems.classes.inequality import Inequality
from boundcheck.problems.classes.noise import SIGMA, VARIANCE
from boundcheck.problems.classes.nonconvex import POLYAK_LOJASIEWICZ
from boundcheck.problems.classes.operators import COCOERCIVE, LIPSCHITZ, MONOTONE

_PAIRS = 40  # of points, at which each inequality is tried
_ROOM = 1e-6  # for rounding, as a share of the sizes of an inequality's terms


class _Test(NamedTuple):
    """A declared inequality, with the gradient in place of the operator F where the problem is a function."""

    inequality: Inequality
    less_mu: bool = False  # whether it is about F − μ·I, for a μ that must be positive
    constants: Mapping[str, float] | None = None  # in place of the problem's own


class _Pairs:
    """Pairs of points near the start of one case, with the gradients or the operator's values there."""

    def __init__(self, scope: Any, oracle: str) -> None:
        self.scope, problem, random = scope, scope.problem, np.random.default_rng(0)
        start = np.asarray(problem.start, dtype=float)
        size = np.abs(start - np.asarray(problem.optimum, dtype=float)).max() or 1
        moves = size * random.normal(size=(2, _PAIRS, len(start))) * np.geomspace(0.01, 3, _PAIRS)[:, None]
        self.x_i, self.x_j = start + moves
        self.g_i, self.g_j = (getattr(problem, oracle)(x) for x in (self.x_i, self.x_j))

    @cached_property
    def _values(self) -> dict[str, Any]:
        return {"f_i": self.scope.problem.gap(self.x_i), "f_star": 0}

    def meets(self, test: _Test) -> bool:
        mu = self.scope["mu"] if test.less_mu else 0
        if test.less_mu and mu <= 0:
            return False
        arrays = {"x_i": self.x_i, "x_j": self.x_j, "g_i": self.g_i}
        arrays |= {"F_i": self.g_i - mu * self.x_i, "F_j": self.g_j - mu * self.x_j}
        arrays |= self._values if "f" in test.inequality.letters else {}
        terms = test.inequality.terms_at(test.constants or self.scope, **arrays)
        if len(terms) == 1:  # an inner product alone, whose rounding goes by its factors
            return bool(np.all(terms[0] <= _ROOM * ops.norm(self.x_i - self.x_j) * ops.norm(self.g_i - self.g_j)))
        return _add_up_to_at_most_0(terms)

    def has_bounded_variance(self) -> bool:
        problem = self.scope.problem
        if not isinstance(problem.randomness, Finite):
            return False
        chances = problem.randomness.probabilities
        noises = np.array([problem.sample_grad(self.x_i, np.full(_PAIRS, z)) - self.g_i for z in range(len(chances))])
        terms = VARIANCE.terms_at(self.scope, xi=noises)
        return _add_up_to_at_most_0([chances @ np.broadcast_to(term, noises.shape[:-1]) for term in terms])


def _add_up_to_at_most_0(terms: list[Array]) -> bool:
    return bool(np.all(sum(terms) <= _ROOM * sum(map(np.abs, terms))))


# A function is convex just when its gradient is monotone, and is also L-smooth just when that is 1/L-cocoercive.
_MONOTONE, _STRONG = _Test(MONOTONE), _Test(MONOTONE, less_mu=True)
_COCOERCIVE, _LIPSCHITZ = _Test(COCOERCIVE), _Test(LIPSCHITZ)
# By what the method calls: each list with its tests, in the order in which they are suggested.
_LISTS: dict[str, dict[str, list[_Test]]] = {
    "lmo": {"convex.compact": [_COCOERCIVE]},
    "prox": {"convex.composite": [_COCOERCIVE], "convex.strongly_convex_composite": [_COCOERCIVE, _STRONG]},
    "grad": {
        "convex.smooth_convex": [_COCOERCIVE],
        "convex.strongly_convex": [_COCOERCIVE, _STRONG],
        "convex.lipschitz_convex": [_MONOTONE, _Test(BOUNDED_GRADIENT)],
        "nonconvex.smooth": [_LIPSCHITZ],
        "nonconvex.polyak_lojasiewicz": [_LIPSCHITZ, _Test(POLYAK_LOJASIEWICZ)],
    },
    "map": {"operators.nonexpansive": [_Test(LIPSCHITZ, constants={"L": 1})]},
    "operator": {
        "operators.cocoercive": [_COCOERCIVE],
        "operators.lipschitz_monotone": [_MONOTONE, _LIPSCHITZ],
        "operators.strongly_monotone": [_STRONG, _LIPSCHITZ],
        "operators.monotone": [_MONOTONE],
    },
}


def _constants(name: str) -> set[str]:
    """Those that the class of this list declares."""
    module, _, attribute = name.partition(".")
    return set(getattr(import_module(f"boundcheck.problems.{module}"), attribute)[0].function_class.constants)


def _reached_by(plan: Plan, problem: Any) -> str | None:
    """The key of `_LISTS` for the oracles that the method calls, if any list offers them."""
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
        if noisy and not pairs.has_bounded_variance():
            return None
        for name, tests in _LISTS[way].items():
            with suppress(*UNTESTABLE):
                if used - ({SIGMA.name} if noisy else set()) <= _constants(name) and all(map(pairs.meets, tests)):
                    return f"problems.noise.bounded_variance(problems.{name})" if noisy else f"problems.{name}"
    return None


def advice(plan: Plan, values: Mapping[str, Any]) -> list[str]:
    """The note for a verdict that rests on the statement's own families, if a shipped list would hold them."""
    if plan.method is None or any(family.function_class for family in plan.families):
        return []
    if (name := shipped_list(plan, values)) is None:
        return []
    return [
        f"This verdict rests on the statement's own problems alone, which may be too tame. At the points tried they "
        f"lie in the class of boundcheck.{name}. If the claim is about that whole class, give that list as `problems`: "
        "it has harder instances, and proofs."
    ]

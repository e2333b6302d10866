"""All that the prover assumes of a class: what its constants range over, and what it knows at a point."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from boundcheck.engines.plan import Plan, names
from boundcheck.numeric.formal import Linear
from boundcheck.problems.classes import Convex, Quadratics
from boundcheck.problems.classes.forms import ORIGIN, Form, entries, identity, pruned
from boundcheck.problems.classes.nonconvex import Nonconvex
from boundcheck.proofs.concrete import Assignment, QuadraticInstance
from boundcheck.proofs.potential.eigenspace import EIGENVALUE, FormalEigenspace, NoisyEigenspace
from boundcheck.statements.quantities import Units

_LEAST_EIGENVALUE, _DEFAULT_TERMS = "mu", 2
_ANCHORS = {"optimum": "x*", "offset": "x_0 − x*", "mirror_tilt": "∇h(x*)", "noise": "w"}
FACTS = {  # by the first word of their labels
    "smooth": "f(x_j) − f(x_i) + ⟨g_i + g_j, x_i − x_j⟩/2 + ‖g_i − g_j‖²/(4L) − L‖x_i − x_j‖²/4 ≤ 0",
    "infimum": "‖g_i‖²/(2L) − f(x_i) ≤ 0, where f is counted from its infimum",
    "Lojasiewicz": "2μ·f(x_i) − ‖g_i‖² ≤ 0, where f is counted from its infimum",
    "growth": "μ‖x_i − x*‖²/2 − (f(x_i) − f*) ≤ 0",
    "bound": "f(x_i) − f* − L‖x_i − x*‖²/2 ≤ 0; for a convex f, f(x_i) − f* − ⟨g_i, x_i − x*⟩ + ‖g_i‖²/(2L) ≤ 0",
    "error-bound": "μ²‖x_i − x*‖² − ‖g_i‖² ≤ 0",
    "secant": "μ‖x_i − x*‖² − ⟨g_i, x_i − x*⟩ ≤ 0",
    "steepness": "‖g_i‖² − L²‖x_i − x*‖² ≤ 0",
    "monotone": "‖ΔG‖²/ℓ − ⟨ΔG, Δx⟩ ≤ 0, where G, the operator less its strong monotonicity, is 1/ℓ-cocoercive",
    "Lipschitz": "‖ΔF‖² − L²‖Δx‖² ≤ 0",
    "cocoercive": "‖ΔF‖²/L − ⟨ΔF, Δx⟩ ≤ 0",
    "diameter": "‖x_i − x_j‖² − D² ≤ 0",
    "unbiased": "E⟨ξ, v⟩ = 0, for a noise ξ and a vector v that does not depend on its draw",
    "search": "⟨g, v⟩ = 0, for the gradient g after a search and its direction or move v",
    "orthogonal": "⟨a, b⟩ = 0, for different blocks a and b of two gradients",
    "block": "f(x_j) − f(x_i) + ⟨g_j, x_i − x_j⟩ + ‖g_i − g_j‖²/(2L) ≤ 0, with the last term in one block",
}


def _slopes(kind: Any) -> list[str]:
    """The constants that bound a gradient or its noise."""
    own = [part.lipschitz for part in kind.summands.values() if isinstance(part, Convex) and part.lipschitz]
    return [*own, *(name for name in kind.vanishing if name != "epsilon")]


def _ceilings(kind: Any) -> dict[str, str | None]:
    """Each strong convexity constant or the like, and the smoothness constant that it cannot pass."""
    if isinstance(kind, Quadratics):
        return {_LEAST_EIGENVALUE: kind.top}
    strong = [kind.mean_strong, *(part.strong for part in kind.summands.values())]
    return dict.fromkeys(filter(None, strong)) | kind.ordered  # type: ignore[no-any-return]


def constants(kind: Any, plan: Plan) -> list[str]:
    """In an order in which each one's range depends only on those before it."""
    if isinstance(kind, Quadratics):
        used = {name for formula in (*plan.formulas, *plan.settings.values()) for name in names(formula)}
        return [kind.top, *({_LEAST_EIGENVALUE} & used & plan.constants), EIGENVALUE]
    return sorted(kind.constants, key=lambda name: name in _slopes(kind))


def standing(kind: Any, known: list[str]) -> dict[str, Any]:
    """What the class itself assumes of its constants."""
    symbols = {name: sympy.Symbol(name, real=True) for name in known}
    found = {f"{name} > 0": each > 0 for name, each in symbols.items() if name not in getattr(kind, "vanishing", [])}
    found |= {f"{name} ≤ 1": symbols[name] <= 1 for name in getattr(kind, "shares", [])}
    below = [(name, top) for name, top in _ceilings(kind).items() if name in known and top]
    if isinstance(kind, Quadratics):
        below += [(EIGENVALUE, kind.top), *((name, EIGENVALUE) for name, _ in below)]
        found |= {"one eigenvalue": symbols[EIGENVALUE] >= symbols[kind.top]} if kind.single else {}
    return found | {f"{small} ≤ {large}": symbols[small] <= symbols[large] for small, large in below}


def _smoothness(kind: Any) -> str | None:
    return kind.top if isinstance(kind, Quadratics) else kind.curvature  # type: ignore[no-any-return]


def defaults(kind: Any, given: Mapping[str, Fraction]) -> dict[str, Fraction]:
    """The values that cannot range. A step or a μ that is set means little unless L has a value too."""
    counts, top = getattr(kind, "counts", []), _smoothness(kind)
    found = dict.fromkeys(counts, Fraction(_DEFAULT_TERMS))
    if top and given.keys() - {*counts, *getattr(kind, "vanishing", []), kind.start}:
        found[top] = Fraction(1)
    return {name: value for name, value in found.items() if name not in given}


def is_curvature(kind: Any, name: str) -> bool:
    return name in _ceilings(kind)


def sizes(kind: Any) -> dict[str, str]:
    """The constants that say how far off a run starts, each with its term in a linear rate's bound, as typed."""
    if isinstance(kind, Quadratics):
        return {kind.start[0]: f"{kind.start[0]}^2"}
    found = {kind.start: kind.start if kind.relative or isinstance(kind, Nonconvex) else f"{kind.start}^2"}
    return found | {name: f"{name}^2" for name in kind.vanishing if name != "epsilon"}


def for_a_linear_rate(kind: Any) -> tuple[str, ...]:
    """What must be assumed besides, as typed."""
    return (f"{_LEAST_EIGENVALUE} > 0",) if isinstance(kind, Quadratics) and not kind.single else ()


def _scales(kind: Any) -> tuple[Any, Any, Any]:
    """Formulas for the size of a point, of a value if the constants tell it, and of a mirror map."""
    top = _smoothness(kind)
    if isinstance(kind, Quadratics):
        return sympy.S.One, sympy.Symbol(kind.top), sympy.S.One
    start = sympy.Symbol(kind.start)
    if kind.relative:
        return sympy.S.One, sympy.Symbol(kind.relative) * start, start
    if isinstance(kind, Nonconvex):  # Δ is a value, and nothing gives a length
        return sympy.S.One, sympy.Symbol(top), sympy.S.One
    if getattr(kind, "fixed_point", False):
        return start, start**2, start**2
    gradient = next((name for name in _slopes(kind) if name not in kind.vanishing), None)
    return start, sympy.Symbol(top) * start**2 if top else gradient and sympy.Symbol(gradient) * start, start**2


def unit(kind: Any, name: str, units: Units | None) -> Any:
    """The size by which a symbol with no upper end is measured, if there is one."""
    length, level, mirror = _scales(kind)
    if not isinstance(kind, Quadratics) and name in _slopes(kind):
        units = Units(objective=1, variable=-1)
    elif not isinstance(kind, Quadratics) and any(
        name in (term.smooth, term.strong) for term in kind.summands.values()
    ):
        units = Units(objective=1, variable=-2)
    if isinstance(kind, Nonconvex) and name == kind.start:
        units = Units(objective=1)
    if units is None or level is None or name in names(level):
        return None
    powers = (sympy.Rational(str(power)) for power in (units.variable, units.objective, units.mirror))
    return sympy.Mul(*map(pow, (length, level, mirror), powers))


def lacks_a_scale(kind: Any, scales: int) -> bool:
    """Whether no constant tells the size of a value, so that a step must."""
    return _scales(kind)[1] is None and scales < 2


def formal(kind: Any, values: Mapping[str, Any], like: Any = None) -> Any:
    """A formal problem. `like` is an earlier one, from which it takes a scale that only a run reveals."""
    if isinstance(kind, Quadratics):
        return FormalEigenspace(kind, values)
    problem = kind.models[0](kind, {name: values[name] for name in kind.constants})
    problem.gradient_scale = like.gradient_scale if like else problem.gradient_scale
    return problem


def concrete(
    kind: Any,
    values: Mapping[str, Fraction],
    obligation: dict[str, Any],
    read: Callable[[Any], Fraction],
    dimension: int,
) -> tuple[Any, Assignment]:
    """A member of the class on which the obligation's model predicts a run, and the numbers for its unknowns."""
    if isinstance(kind, Quadratics):
        assignment = Assignment(obligation, read, dimension, False)
        offset, optimum, noise = (assignment.vector(obligation[name]) for name in ("offset", "optimum", "noise"))
        return NoisyEigenspace(values[EIGENVALUE], offset, optimum, noise, kind.noisy), assignment
    assignment = Assignment(obligation, read, dimension, bool(kind.g and kind.g.indicator))
    return QuadraticInstance(kind, values, assignment), assignment


def additive(kind: Any) -> dict[str, tuple[int, str, int]]:
    """On quadratics, the constants of which a power is a sum over the eigenvectors.

    Each has that power, and its term as the squared length of an anchor times a power of the eigenvalue.
    """
    if not isinstance(kind, Quadratics):
        return {}
    found = dict.fromkeys(kind.start, (2, "offset", 0))
    return found | ({"trC": (1, "noise", 0), "trCHinv": (1, "noise", -1)} if kind.noisy else {})


@dataclass
class Known:
    """A gradient and a value that a class knows at a point. In their names, # stands for the point."""

    gradient: int  # an atom
    value: Form
    gradient_name: str
    value_name: str


def function_name(part: Any) -> str:
    """As its inequalities see it: without its linear term, and without its strong convexity."""
    name = {"Lh-f": "(Lh − f)"}.get(part.name, part.name)
    return name if getattr(part.strong, "q", part.strong) == 0 else f"{name}°"


def known_at(problem: Any, u: Linear) -> Iterator[Known]:
    """At the offset u from the optimum. A caller may change one entry before the next is made."""
    for part in getattr(problem, "lasting", problem.parts):
        point, name = problem.point(part, u), function_name(part)
        yield Known(point.gradient, point.value, f"∇{name}(#)", f"{name}(#)")


def places(problem: Any) -> dict[Any, Linear]:
    """The offsets of the points that a run has asked about so far, each once."""
    found = (problem.program.atoms[point.location] for part in problem.parts for point in part.points)
    return {identity(location): location for location in found}


def anchor_names(problem: Any) -> dict[int, tuple[str, Any]]:
    """For each unknown vector that a fresh problem has, what it is when multiplied by the number given."""
    named = [(_ANCHORS.get(name, name), vector) for name, vector in problem.anchors.items()]
    named += [("∇f(x*)", getattr(problem, "tilt", ORIGIN))]
    named += [(f"∇{part.name}(x*)", part.tilt) for part in problem.parts]
    found: dict[int, tuple[str, Any]] = {}
    for name, vector in named:
        if weights := entries(pruned(vector)):
            found.setdefault(max(weights), (name if len(weights) == 1 else f"{name} − ∇f(x*)", weights[max(weights)]))
    return {index: found.get(index, (f"a_{index}", 1)) for index in range(problem.program.vectors)}


def unmoved(problem: Any) -> set[int]:
    """The anchors that do not say where the run would rest: the starts' offsets, and noise."""
    names = [name for name in problem.anchors if name.startswith(("offset", "noise", "start"))]
    return {index for name in names for index in entries(problem.anchors[name])}


def noise(problem: Any) -> set[int]:
    """The anchors that a potential needs only the length of."""
    return set(entries(problem.anchors.get("noise", ORIGIN)))

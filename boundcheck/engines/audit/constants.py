"""The constants with a standard meaning, held against the problem. Each test can show one wrong, and never right.

A constant has its standard meaning unless its docstring, or without one its symbol, describes it otherwise.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from boundcheck import ops
from boundcheck.engines.audit.probes import TINY, TOLERANCE, Probes, inner, shown, size
from boundcheck.numeric.real import Real
from boundcheck.ops import Array

Evidence = Iterator[tuple[Real, str]]  # a value that the constant must reach, and where
_OTHERWISE = re.compile(
    r"relative|mirror|bregman|coordinate|block|average|\bmean\b|expect|local|restricted|\bnear|around|quasi|"
    r"star.convex|square|hölder|holder|of the hessian is|lipschitz constant of the hessian|operator(?! norm)|estimate|"
    r"(positive|non-?zero) (eigen|singular|curv)|"
    r"guess|loss|regulari[sz]er|(?<!spectral )(?<!operator )(?<!euclidean )(?<!the )\bnorm\b|\bin the norm"
)


def _pairs(probes: Probes) -> Iterator[tuple[Array, Array]]:
    """Visited points with each other, and each with a neighbour along its most and its least curved direction."""
    points = list(probes.generic())
    yield from combinations(points, 2)
    for x in points:
        step, axes, here = TINY * probes.length, probes.axes(x), probes.grad(x)
        hessian = ops.approx(np.array([np.ravel((probes.grad(x + e * step) - here) / step) for e in axes]))
        if np.isfinite(hessian := hessian[:, : len(axes)]).all():
            for vector in np.linalg.eigh(hessian + hessian.T)[1].T[[0, -1]]:
                yield x, x + sum(e * ops.exact(weight) for e, weight in zip(axes, vector, strict=True)) * step


def _smoothness(probes: Probes) -> Evidence:
    for x, y in _pairs(probes):
        yield size(probes.grad(x) - probes.grad(y)) / size(x - y), f"the gradient changes at that rate near {shown(x)}"


def _convexity(probes: Probes) -> Evidence:
    """A regularizer may supply the convexity, and in a problem with Δ, μ is a growth constant. Neither is tested."""
    if probes.regularized or hasattr(probes.problem, "Delta"):
        return
    for x, y in _pairs(probes):
        curvature = inner(probes.grad(x) - probes.grad(y), x - y) / inner(x - y, x - y)
        yield curvature, f"that is the curvature near {shown(x)}"


def _steepness(probes: Probes) -> Evidence:
    for x in probes.visited:
        yield size(probes.grad(x)), f"that is the gradient's norm at {shown(x)}"


def _distance(probes: Probes) -> Evidence:
    if "optimum" in probes.relied.asked:
        offset = ops.exact(np.asarray(probes.problem.start)) - ops.exact(np.asarray(probes.problem.optimum))
        yield size(offset), "that is the distance from `start` to `optimum`"


def _first_gap(probes: Probes) -> Evidence:
    """Δ is at least the fall in value from the start to any iterate, so the minimum need not be known."""
    if not probes.has_value or probes.regularized:
        return
    start = ops.exact(np.asarray(probes.problem.start))
    for x in probes.visited:
        yield probes.value(start) - probes.value(x), f"the value falls by that much from `start` to {shown(x)}"


def _deviation(probes: Probes) -> Evidence:
    """σ has several usual meanings. This tests the least demanding: the noise of one coordinate at the optimum."""
    if "optimum" in probes.relied.asked:
        weights, rows = probes.sampled_grads(ops.exact(np.asarray(probes.problem.optimum)), degree=1)
        centred = rows - weights @ rows
        for variance in np.ravel(weights @ (centred * centred)):
            yield variance.sqrt(), "that is the standard deviation of the gradient at the optimum"


@dataclass(frozen=True)
class Standard:
    """The usual meaning of a constant, and the values on a problem that it then has to bound."""

    meaning: str
    words: str  # a pattern, by which a description is known to mean this
    evidence: Callable[[Probes], Evidence]
    upper: bool = True  # whether the constant bounds its evidence from above

    def describes(self, about: str) -> bool:
        about = about.lower()
        return not about or bool(re.search(self.words, about) and not _OTHERWISE.search(about))


_DISTANCE = r"distance.*(optim|minimi|solution|x_?\*)|(initial|starting) distance|x_?0 ?[-−] ?x_?\*"
_RADIUS = Standard("the distance from the start to the optimum", _DISTANCE, _distance)
_SMOOTH = r"smooth|curvature|eigenvalue|lipschitz.*gradient|gradient.*lipschitz|norm of the hessian"
STANDARD = {
    "L": Standard("the smoothness constant", _SMOOTH, _smoothness),
    "mu": Standard("the strong convexity constant", r"strong(ly)?.convex|curvature|eigenvalue", _convexity, False),
    "M": Standard("the Lipschitz constant", r"^(?!.*(gradient|hessian)).*lipschitz|bound.*gradient", _steepness),
    "Delta": Standard(
        "f(x0) − inf f", r"f\(x_?0\) ?[-−]|initial.*(gap|suboptimal)|(gap|excess|value).*start", _first_gap
    ),
    "R": _RADIUS,
    "r": _RADIUS,
    "sigma": Standard("the size of the gradients' noise", r"size of the noise|gradient", _deviation),
}


def wrong_constant(probes: Probes, name: str, value: Real, about: str) -> str | None:
    standard = STANDARD.get(name)
    if standard is None or probes.mirrored or not standard.describes(about):  # a mirror map brings a norm of its own
        return None
    for reached, where in standard.evidence(probes):
        small, large = (value, reached) if standard.upper else (reached, value)
        if (small + TOLERANCE * abs(small)).surely_below(large):
            return (
                f"its constant {name} is {shown(value)}, but as {standard.meaning} it must be at "
                f"{'least' if standard.upper else 'most'} {shown(reached)}: {where}. If {name} means something else, "
                "say so in its docstring"
            )
    return None

"""What the mean of `sample_grad` has to be.

It need not be `grad`: a coordinate, a block, a sketch or a scaled estimate is a sound model. So a bias is a fault only
where the statement relies on there being none. Elsewhere a counterexample merely mentions it.
"""

from __future__ import annotations

from contextlib import suppress

from boundcheck.engines.audit.probes import TINY, TOLERANCE, UNTESTABLE, Probes, inner, shown, size
from boundcheck.ops import Array
from boundcheck.problems.base import Problem


def _bias_at(probes: Probes, x: Array) -> Array | None:
    """The mean of the draws less `grad`, or None if that is within rounding."""
    weights, rows = probes.sampled_grads(x)
    gradient = probes.grad(x)
    excess = weights @ rows - gradient
    scale = size(gradient) + size(abs(weights) @ abs(rows))
    return excess if (TOLERANCE * scale).surely_below(size(excess)) else None


def bias(probes: Probes) -> str | None:
    """A point of the run at which the mean of the draws is not `grad`, in words."""
    for x in probes.generic():
        if (excess := _bias_at(probes, x)) is not None:
            mean, gradient = shown(probes.grad(x) + excess), shown(probes.grad(x))
            return f"`sample_grad` has the mean {mean} at {shown(x)}, where `grad` gives {gradient}"
    return None


def against_its_class(probes: Probes) -> str | None:
    """A proof over the family's class would be about other draws than the family's own."""
    found = bias(probes)
    return found and f"{found}, and the draws of its `function_class` are unbiased"


def uncentred_noise(probes: Probes) -> str | None:
    """A bias that is the same vector everywhere comes from an added noise whose mean is not 0."""
    x = next(probes.generic(), None)
    if x is None:
        return None
    here, there = _bias_at(probes, x), _bias_at(probes, x + probes.direction(x) * probes.length)
    if here is None or there is None or not size(here - there).surely_below(TOLERANCE * size(here)):
        return None
    return (
        f"{bias(probes)}, so the noise that the statement speaks of is not centred. If that is meant, let the "
        "statement use a constant that is described as a bias"
    )


def _mean_is_the_slope(probes: Probes) -> bool:
    """Whether the mean of the draws gives the slope of `value`, in a random direction from each point of the run."""
    for x in probes.generic():
        move, mean = probes.direction(x) * TINY * probes.length, probes.grad(x)
        rise = probes.call("value", x + move) - probes.call("value", x)
        if (TOLERANCE * size(mean) * size(move)).surely_below(abs(rise - inner(mean, move))):
            return False
    return True


def show_the_gradient(probes: Probes, of_draws: bool) -> bool:
    """Whether a constant of the objective may be tested on what the problem gives for its gradient.

    A problem with no `grad` gives the mean of its draws, which `value` has to bear out. With `of_draws`, the constant
    is tested on the draws themselves, so these must be unbiased.
    """
    with suppress(*UNTESTABLE):
        if type(probes.problem).grad is Problem.grad:
            return _mean_is_the_slope(probes)
        return not (of_draws and bias(probes))
    return False

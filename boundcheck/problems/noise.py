"""Noisy and inexact gradients over any problems. Each function takes a list of families and gives another.

    bounded_variance(problems)   sigma     unbiased, with E‖g − ∇f(x)‖² ≤ σ² at every x
    relative_error(problems)     epsilon   ‖g − ∇f(x)‖ ≤ ε‖∇f(x)‖
    absolute_error(problems)     delta     ‖g − ∇f(x)‖ ≤ δ

They disturb the vector that a method asks for: a gradient or an operator's value, which in a sum f + g is that of f;
that of a term of a finite sum; that of a block; or that of a round's loss. `oracle.full_grad`, the other oracles and
the measures stay exact. A noise and an error may be combined, and the outer one then disturbs what the inner one gives.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

from boundcheck.errors import BadStatement
from boundcheck.problems.base import Problem, constant
from boundcheck.problems.classes import noise
from boundcheck.problems.classes.function_class import FunctionClass
from boundcheck.problems.classes.online import Online
from boundcheck.problems.extending import (
    Problems,
    class_by_class,
    class_in,
    extended,
    with_class,
    with_extension,
)
from boundcheck.problems.family import Detail, Family
from boundcheck.problems.instances import noisy
from boundcheck.problems.variables import Between, Positive, Signed, Variable

__all__ = ["absolute_error", "bounded_variance", "relative_error"]

_AXIS = {"noise_axis": Signed("noise_axes", decades=1, default=1, about="the noise's direction; its entries repeat")}
_FIRST_AXIS: dict[str, Variable] = {
    "noise_axis": Signed("noise_axes", decades=1, default=1, about="the first entries of one direction of the noise")
}
_BIAS: dict[str, Variable] = {
    "error_axis": Signed("noise_axes", decades=1, default=1, about="the error's direction; its entries repeat")
}
_SKEW = {"skew": Positive(decades=3, default=1, about="the size of the noise along its axis, as a multiple of sigma")}
_SPIKE = {"spike": Positive(decades=3, default=1, about="by how much the rare noise exceeds sigma, as a multiple")}
_BEHIND = {"noise_behind": Between(low=-1, default=1, about="the noise's factor behind the start")}
_TURN: dict[str, Variable] = {
    "error_angle": Signed(
        decades=2, default=0, about="the tangent of half the angle from the true vector to the error"
    ),
    "error_behind": Between(low=-1, default=1, about="the error's factor where the first coordinate is negative"),
}
Form = tuple[str, type, dict[str, Variable]]  # the end of a family's name, its mixin and its values


def _where(kind: FunctionClass | None) -> str:
    """For a scope: what is disturbed, in a class with several gradients at a point."""
    if isinstance(kind, Online):
        return " in each round's gradient, for a comparator that is fixed beforehand"
    if kind and kind.counts:
        return f" in each gradient of a {'term' if kind.terms else 'block'} that is asked for"
    return ""


def _disturbed(problems: Problems, who: str, fault: type[noise.InexactOracle], forms: list[Form]) -> list[Family]:
    return class_by_class(problems, who, lambda families: _of_one_class(families, who, fault, forms))


def _in_most_dimensions(families: list[Family]) -> Family | None:
    """Of the families whose dimension d is free, the first with the largest least d."""
    free = [each for each in families if each.share and "d" in each.free_sizes and not each.violates]
    return max(free, key=lambda each: each.sizes["d"][0], default=None)


def _of_one_class(
    families: list[Family], who: str, fault: type[noise.InexactOracle], forms: list[Form]
) -> list[Family]:
    kind = class_in(families)
    if kind and not kind.f:
        raise BadStatement(f"{who} disturbs oracle.grad or oracle.operator, and these problems have neither")
    sort, what = (noisy.Noisy, "noise") if fault is noise.BoundedVariance else (noisy.Inexact, "errors")
    if any(issubclass(family.problem_type, sort) for family in families):
        raise BadStatement(f"{who} takes problems without {what}, and these have {what} already")

    roomiest = _in_most_dimensions(families)  # the one that also gets a noise in every direction

    def keep_its_draws(problem: Problem) -> None:
        """Before the problem's `randomness` becomes that of the noise."""
        if not isinstance(problem, noisy.Disturbed):
            vars(problem)["own_draws"] = problem.randomness

    def extend(family: Family) -> list[Family]:
        size, sizes = noise.size_variable(fault.size, kind), {"noise_axes": Detail(1, noisy.AXES)}
        fitting = [form for form in forms if form[1] is not noisy.Scattered or family is roomiest]
        return [
            extended(family, mixin, size | own, sizes, keep_its_draws).but(
                name=family.name + suffix, share=family.share / len(fitting)
            )
            for suffix, mixin, own in fitting
        ]

    return with_extension(families, fault(_where(kind)), extend)


@cache
def _spread_as_zeta(sigma: Any) -> type:
    return type("Spread", (), {"sigma": None, "zeta": constant(sigma.func)})


def _leaving_sigma_free(families: list[Family]) -> list[Family]:
    """The shipped finite sums call the spread of their terms `sigma`. Beside a noise it is `zeta`."""
    kind = class_in(families)
    if not (kind and kind.noise == "sigma" and all(family.is_shipped for family in families)):
        return families

    def renamed(family: Any) -> list[Family]:
        return [extended(family, _spread_as_zeta(family.problem_type.sigma), {}, {})]

    return with_class(families, replace(kind, noise="zeta"), renamed)


def bounded_variance(problems: Problems) -> list[Family]:
    """Unbiased noise with a variance of at most `sigma`². The instances' noise is skewed, or rare and large, or
    scattered over all the dimensions.

    On the finite sums of `problems.convex`, the mean of the terms' squared gradients at the optimum becomes `zeta`².
    """
    forms: list[Form] = [
        ("_skewed", noisy.Skewed, {**_SKEW, **_AXIS}),
        ("_rare", noisy.Rare, {**_SPIKE, **_AXIS, **_BEHIND}),
        ("_scattered", noisy.Scattered, _FIRST_AXIS),
    ]
    families = class_by_class(problems, "bounded_variance", _leaving_sigma_free)
    return _disturbed(families, "bounded_variance", noise.BoundedVariance, forms)


def relative_error(problems: Problems) -> list[Family]:
    """Errors of at most `epsilon` times the gradient's norm; for a map T, of `epsilon`·‖x − Tx‖."""
    return _disturbed(
        problems, "relative_error", noise.RelativeError, [("", noisy.Turned, _TURN), ("_biased", noisy.Biased, _BIAS)]
    )


def absolute_error(problems: Problems) -> list[Family]:
    """Errors of norm at most `delta`."""
    return _disturbed(
        problems,
        "absolute_error",
        noise.AbsoluteError,
        [("", noisy.TurnedAndScaled, _TURN), ("_biased", noisy.Offset, _BIAS)],
    )

"""Before a theorem is blamed or credited, test what it relies on of the problem, and name the culprit."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from boundcheck import ops
from boundcheck.engines.audit import draws, operators
from boundcheck.engines.audit.constants import STANDARD, wrong_constant
from boundcheck.engines.audit.probes import TINY, TOLERANCE, UNTESTABLE, Probes, inner, probing, shown, size
from boundcheck.engines.audit.reliance import STEPS, long_run, reliance
from boundcheck.engines.oracle_use import GRADIENTS, own_oracles
from boundcheck.engines.plan import Plan, Scope
from boundcheck.errors import BadStatement
from boundcheck.numeric import floats
from boundcheck.numeric.real import Real
from boundcheck.ops import Array
from boundcheck.problems.base import Finite, OperatorProblem, Problem, constant
from boundcheck.problems.cases import Case, case_text
from boundcheck.problems.classes.composite import Interpolated
from boundcheck.problems.instances.terms import ByTerm

_NEAR = Real(Fraction(1, 10**4))  # an optimum this far off, against the distance that matters, is wrong
_INEXACT = re.compile(r"bias|inexact|\berror\b|^(delta|eps|epsilon)\b")  # of a constant that allows for wrong gradients
_NOISE = re.compile(r"^sigma|noise|variance")  # of a constant that gives the size of a centred noise
_OF_THE_GRADIENT = ("L", "mu", "M", "sigma")
_REACHES = (0, 30)  # from an iterate, in typical lengths: a prox may be constant near the iterates
_SETTLED = Real(Fraction(1, 1000))  # of the gradient at a supposed optimum, for one at which a run has come to rest
_CONSTRAINING = {"clip", "maximum", "minimum", "if_le", "norm", "sqnorm", "total", "sum", "exp", "where", "absolute"}


def _probabilities(probes: Probes) -> str | None:
    if isinstance(randomness := probes.problem.randomness, Finite):
        weights = ops.approx(np.asarray(randomness.probabilities))
        if abs(weights.sum() - 1) > floats.ROUNDING or weights.min() < 0:
            return f"the probabilities of `randomness` are {shown(weights)}; they must be nonnegative and sum to 1"
    return None


def _below_tangent(probes: Probes, point: Array, slope: Array, scale: Real, others: list[Array]) -> str | None:
    """A subgradient at a point makes a tangent that no value right next to the point lies below."""
    here = probes.value(point)
    for other in others:
        length = size(other - point)
        rise, expected = probes.value(other) - here, inner(slope, other - point)
        if (rise + TOLERANCE * scale * length).surely_below(expected):
            along, seen, wanted = (shown(each / length) for each in (other - point, rise, expected))
            return f"at {shown(point)} the value has the slope {seen} along {along}, and not {wanted}"
    return None


def _neighbours(probes: Probes, x: Array, length: Real) -> Iterator[Array]:
    """A function made from a worst case is costly to evaluate and evenly scaled, so one random direction serves."""
    axes = [] if isinstance(probes.problem, Interpolated) else probes.axes(x)
    for direction in [*axes, probes.direction(x)]:
        yield from (direction * length * sign for sign in (1, -1))


def _gradient(probes: Probes) -> str | None:
    """`grad` leaves out a regularizer that is behind `prox`, unless that is the prox of the whole objective."""
    for x in probes.generic():
        with suppress(*UNTESTABLE):
            gradient = probes.grad(x)
            step = probes.small_step(x, gradient, _NEAR * probes.length)
            point, rest = probes.backward(x, 0 * x, step)
            near = TINY * step * (size(gradient).upper or probes.length / step)
            others = [probes.backward(x, move, step)[0] for move in _neighbours(probes, x, near)]
            gradient = probes.grad(point)
            scale = size(gradient) + size(rest)
            whole, smooth, implicit = (
                _below_tangent(probes, point, g, scale, others) for g in (gradient + rest, gradient, rest)
            )
            if whole and smooth:
                return (
                    f"its gradient{', with its prox,' if probes.regularized else ''} is not that of its value: {whole}"
                )
            if whole and implicit and {"prox", "gap"} <= probes.relied.asked and not probes.mirrored:
                return f"its `value` leaves out the regularizer that is behind its `prox`: {whole}"
    return None


def _resolvent(probes: Probes, oracle: str) -> str | None:
    """If p = prox(x, step), then half the step leads to p from halfway there, whatever the function is."""
    for x, reach in product(probes.generic(), _REACHES):
        x = x + probes.direction(x) * reach * (probes.length + 1)
        point = probes.call(oracle, x, Real(1))
        again = probes.call(oracle, (x + point) / 2, Real(1) / 2)
        if (TOLERANCE * (size(x) + size(point))).surely_below(size(again - point)):
            return (
                f"its `{oracle}` is no proximal map, and may misuse its step: the step 1 takes {shown(x)} to "
                f"{shown(point)}, and from halfway there the step 1/2 leads to {shown(again)}"
            )
    return None


def _whole_prox(probes: Probes) -> str | None:
    for x in probes.generic():
        for step in (Real(1), _NEAR):
            point = probes.call("full_prox", x, step)
            others = [probes.call("full_prox", x + move, step) for move in _neighbours(probes, x, TINY * probes.length)]
            slope = (x - point) / step
            if found := _below_tangent(probes, point, slope, size(slope) + TINY * probes.length / step, others):
                return f"`full_prox`, which by default is `prox`, is not the prox of the whole objective: {found}"
    return None


def _stationary(probes: Probes) -> str | None:
    """A short step of the problem's own proximal gradient map must not improve on the optimum."""
    optimum = ops.exact(np.asarray(probes.problem.optimum))
    gradient, (far, *_, near) = probes.grad(optimum), (size(x - optimum).upper for x in probes.visited * 2)
    for distance in (far or probes.length, near.maximum(far * Real(floats.ROUNDING))):
        step = probes.small_step(optimum, gradient, _NEAR * distance)
        point, rest = probes.backward(optimum, -gradient * step, step)
        if not (_NEAR**2 * distance).surely_below(size(point - optimum)):
            continue
        if probes.has_value and probes.value(point).surely_below(probes.value(optimum)):
            return (
                f"its `optimum` {shown(optimum)} is no minimum: the value falls against the gradient {shown(gradient)}"
            )
        if not probes.has_value and inner(probes.grad(point) + rest, point - optimum).surely_below(0):
            return f"its `optimum` or its gradient is wrong: at {shown(optimum)} the gradient is {shown(gradient)}"
    return None


def _least(probes: Probes) -> str | None:
    """A run that has settled is feasible, so its gap is not negative."""
    iterates = probes.relied.iterates
    late = [ops.exact(iterates[i]) for i in (STEPS // 2, -1)] if len(iterates) > STEPS else []
    gaps, first = [probes.call("gap", x) for x in late], probes.call("gap", probes.visited[0])
    if gaps and all(gap.surely_below(-TOLERANCE * (abs(first) + abs(gaps[0]) * 10**5)) for gap in gaps):
        return f"its `optimum` is no minimum: the method reaches {shown(late[-1])}, where the gap is {shown(gaps[-1])}"
    return None


def _settles_elsewhere(probes: Probes) -> str | None:
    """A run that ends where the gradient vanishes shows that no constraint of the method's own holds the optimum."""
    iterates = probes.relied.iterates
    if probes.regularized or probes.mirrored or len(iterates) <= STEPS:
        return None
    there = size(probes.grad(ops.exact(np.asarray(probes.problem.optimum))))
    return _stationary(probes) if size(probes.grad(ops.exact(iterates[-1]))).surely_below(_SETTLED * there) else None


def _no_gap_at_the_optimum(probes: Probes) -> str | None:
    there = probes.call("gap", ops.exact(np.asarray(probes.problem.optimum)))
    if there.is_finite and (TOLERANCE * abs(probes.call("gap", probes.visited[0])) + TINY).surely_below(abs(there)):
        return f"its `gap` or `optimal_value` does not fit its `optimum`, where the gap is {shown(there)}"
    return None


def _about(plan: Plan, scope: Scope, name: str) -> str:
    """A constant's docstring, or else what the statement's symbol says of it."""
    member = getattr(type(scope.problem), name, None)
    if isinstance(member, constant) and member.__doc__:
        return member.__doc__.strip()
    symbols = (item for formula in (*plan.formulas, *plan.settings.values()) for item in formula.free_symbols)
    return next((getattr(item, "about", "") for item in symbols if item.name == name), "")


def _speaks_of_noise_alone(plan: Plan, scope: Scope, used: list[str]) -> bool:
    """Whether the statement names the size of a noise, and no constant of its own that could stand for a bias."""
    noises = {name for name in used if _NOISE.search(f"{name} {_about(plan, scope, name)}".lower())}
    return bool(noises) and set(used) <= {*noises, *STANDARD, *scope.family.counts}


def _tests(plan: Plan, case: Case, constants: bool) -> Iterator[Callable[[], str | None]]:
    """The tests of all that the statement relies on. Each gives the fault that it finds, or None."""
    scope = plan.scope(case, exact=True)
    probes = Probes(scope.problem, reliance(plan, plan.scope(case, exact=False)))
    asked, used = probes.relied.asked, sorted(probes.relied.constants)
    yield partial(_probabilities, probes)
    if isinstance(scope.problem, OperatorProblem) and not scope.family.is_shipped:
        if "optimum" in asked and not probes.regularized:
            yield partial(operators.wrong_solution, probes)
        if "resolvent" in asked and not probes.regularized:
            yield partial(operators.wrong_resolvent, probes)
        if constants:
            for name in used:
                yield partial(operators.wrong_modulus, probes, name, scope[name], _about(plan, scope, name))
    exact_gradients = not any(_INEXACT.search(f"{name} {_about(plan, scope, name)}".lower()) for name in used)
    if GRADIENTS & asked and exact_gradients and type(scope.problem).grad is not Problem.grad:
        if probes.has_value:
            yield partial(_gradient, probes)
        if "sample_grad" in asked and scope.family.function_class is not None:
            yield partial(draws.against_its_class, probes)
        elif "sample_grad" in asked and constants and _speaks_of_noise_alone(plan, scope, used):
            yield partial(draws.uncentred_noise, probes)
    if exact_gradients:
        for oracle in sorted({"prox", "full_prox"} & asked):
            yield partial(_resolvent, probes, oracle)
    if "full_prox" in asked and ("prox" in asked or (probes.has_value and exact_gradients)):
        yield partial(_whole_prox, probes)
    # A method that keeps its iterates in a set by itself may have an optimum at which the gradient is not 0.
    unseen = own_oracles(plan.analysis.names, scope.family) - {"mirror_grad", "mirror_step", "full_prox"}
    free = not (unseen or _CONSTRAINING & plan.analysis.names)
    if "optimum" in asked and free and exact_gradients:
        yield partial(_stationary, probes)
    if "gap" in asked and "optimum" in asked:
        yield partial(_no_gap_at_the_optimum, probes)
    if {"gap", "optimum"} & asked and plan.horizon and not (free and "optimum" in asked):
        if "gap" in asked:
            yield lambda: _least(Probes(scope.problem, long_run(plan, case)))
        elif exact_gradients and not unseen:
            yield lambda: _settles_elsewhere(Probes(scope.problem, long_run(plan, case)))
    if constants:
        yield from _tests_of_constants(plan, scope, probes)


def _tests_of_constants(plan: Plan, scope: Scope, probes: Probes) -> Iterator[Callable[[], str | None]]:
    for name in sorted(probes.relied.constants):
        if name == "sigma" and not isinstance(getattr(type(scope.problem), name, None), constant):
            continue
        if name not in _OF_THE_GRADIENT or draws.show_the_gradient(probes, of_draws=name == "sigma"):
            yield partial(wrong_constant, probes, name, scope[name], _about(plan, scope, name))


def biased_draws(plan: Plan, case: Case) -> str | None:
    """A note for a counterexample on a user's problem whose draws do not have the mean `grad`."""
    family = plan.family_of(case)
    if not plan.needs or family.is_shipped or family.data_variable or family.problem_type.grad is Problem.grad:
        return None
    with probing():
        problem = plan.scope(case, exact=True).problem
        if problem.randomness is not None:
            probes = Probes(problem, reliance(plan, plan.scope(case, exact=False)))
            if "sample_grad" in probes.relied.asked and (found := draws.bias(probes)):
                return f"On this case {found}. If the theorem assumes unbiased gradients, the problem is at fault."
    return None


def audit_problem(plan: Plan, case: Case, constants: bool) -> None:
    """Raise `BadStatement` for a part of the case's problem that is surely wrong.

    Wrong `constants` can only blame a theorem unjustly, so they are tested on counterexamples.
    """
    family = plan.family_of(case)
    if not plan.needs or family.data_variable or issubclass(family.problem_type, ByTerm):  # not all in grad and prox
        return
    culprit = None
    with probing():
        for test in _tests(plan, case, constants):
            with suppress(*UNTESTABLE):
                culprit = test()
            if culprit:
                break
    if culprit:
        values = ", ".join(f"{name}={text}" for name, text in case_text(case).items() if name in family.variables)
        where = f" (at {values})" if 0 < len(values) <= 200 else ""
        raise BadStatement(
            f"the problem {family.problem_type.__name__} is at fault, and not the theorem: {culprit}{where}"
        )

"""A class allows any least value, so a statement that reads raw values must meet others than 0."""

from fractions import Fraction

import numpy as np
import pytest

import boundcheck
from boundcheck import Method, Statement, ops
from boundcheck.engines.plan import Plan
from boundcheck.errors import Inadmissible
from boundcheck.methods.gradient import GradientDescent, ProximalGradient
from boundcheck.problems import convex, noise, nonconvex, operators, splitting
from boundcheck.problems.quadratic import quadratics
from boundcheck.search.draw import Drawer
from boundcheck.search.space import Space
from boundcheck.symbols import L, R, distance2, gap, measure, n, symbol

DESCENT, FORWARD_BACKWARD = GradientDescent(1 / L), ProximalGradient(1 / L)


def objective(problem, x):
    return problem.value(x)


f = measure("f", lambda problem, state: objective(problem, state["x"]), nonnegative=False)
least = measure("least", lambda problem, state: problem.optimal_value + 0 * problem.gap(state["x"]), nonnegative=False)
g = measure("g", lambda problem, state: problem.value_of("g", state["x"]), nonnegative=False)


def theorem(problems, claim, method=DESCENT):
    return Statement(method=method, problems=problems, assumptions={"steps": n >= 1}, claim=claim)


@pytest.mark.parametrize("problems", [convex.smooth_convex, quadratics], ids=["convex", "quadratics"])
def test_a_claim_that_forgets_the_least_value_is_refuted(judge, horizon, problems):
    for claim, sign in ((f(n) <= L * R**2 / n, 1), (gap(n) - f(n) <= L * R**2, -1)):
        outcome = judge(theorem(problems, claim), horizon)
        assert outcome.verdict == "refuted"
        assert sign * Fraction(outcome.result.witness.values["value_shift"]) > 0
    assert judge(theorem(problems, f(n) - least(n) <= L * R**2 / n), horizon).holds


def test_a_claim_that_forgets_the_constant_of_a_term_is_refuted(judge):
    """The claim holds wherever g is 0 at the optimum."""
    at_optimum = measure("g_least", lambda p, s: -p.value_of("g", p.optimum + 0 * s["x"]), nonnegative=False)
    assert judge(theorem(splitting.two_terms, at_optimum(n) <= L * R**2, FORWARD_BACKWARD), 1).verdict == "refuted"


class ForgetfulPolyak(Method):
    def step(self, state, oracle, t):
        slope = oracle.grad(state["x"])
        size = ops.sqnorm(slope)
        return {"x": state["x"] - ops.column(oracle.value(state["x"]) / ops.if_le(size, 0, 1, size)) * slope}


def test_a_step_that_takes_the_least_value_for_0_is_refuted(judge):
    statement = theorem(quadratics, distance2(n) <= R**2, ForgetfulPolyak())
    assert float(boundcheck.evaluate(statement, {"h": 1, "n": 1}).error) == 1 / 4
    assert float(boundcheck.evaluate(statement, {"h": 1, "value_shift": "5/2", "n": 1}).error) == 4
    assert judge(statement).verdict == "refuted"


LISTS = {
    "composite": convex.composite,
    "compact": convex.compact,
    "relative": convex.relatively_smooth,
    "nonconvex": nonconvex.smooth,
    "three terms": splitting.three_terms,
    "a set": splitting.sum_of(splitting.Convex(smooth="L"), splitting.Convex(indicator=True)),
    "sums": convex.composite_sums,
    "noisy sums": noise.bounded_variance(convex.strongly_convex_sums),
}


@pytest.mark.parametrize("name", LISTS)
def test_the_shifts_change_the_values_and_nothing_else(name):
    plan = Plan(theorem(LISTS[name], g(n) <= 0))
    drawer = Drawer(Space(plan), np.random.default_rng(0))
    for family, plain in zip(plan.families, LISTS[name], strict=True):
        values = drawer.point(family).values | {"value_shift": 7.0, "term_shifts": np.array([1.0, -2.0, 5.0])}
        try:
            before, after = (each.instance(values, exact=False) for each in (plain, family))
            assert (after.randomness is None) == (before.randomness is None)
        except Inadmissible:
            continue
        x, kind = before.optimum[None], family.function_class
        assert after.value(x) == pytest.approx(before.value(x) + 7)
        assert after.gap(before.start[None]) == before.gap(before.start[None])
        assert all(getattr(after, each) == getattr(before, each) for each in kind.constants if hasattr(before, each))
        if "term_shifts" in family.variables:
            numbers = range(family.sizes_of(values)["m"]) if kind.terms else ()
            shifts = {
                term: (after.value_of(term, x) - before.value_of(term, x))[0] for term in [*before.named, *numbers]
            }
            mean = sum(shifts[i] for i in numbers) / max(len(numbers), 1)
            assert sum(shifts[term] for term in before.named) + mean == pytest.approx(7)
            assert len(shifts) == 1 or len(set(shifts.values())) > 1


def test_other_statements_keep_their_families():
    assert Plan(theorem(convex.smooth_convex, gap(n) <= L * R**2)).families == convex.smooth_convex
    for problems in (splitting.two_sets, operators.cocoercive):
        assert Plan(theorem(problems, f(n) <= 0, GradientDescent(1))).families == problems


def test_a_parameter_keeps_its_name():
    step = symbol("value_shift")
    statement = theorem(quadratics, f(n) <= R**2, GradientDescent(step))
    found = boundcheck.evaluate(statement, {"h": 1, "n": 1, "value_shift": "1/2", "value_shift_": 3})
    assert float(found.error) == 3 + 1 / 8

"""One constant has to serve a whole class: rates that hold on each problem, and fail on the worst one at each n."""

import math

import numpy as np
import pytest

import boundcheck
from boundcheck import Method, Statement, ops
from boundcheck.methods.frank_wolfe import FrankWolfe
from boundcheck.methods.gradient import GradientDescent, ProximalPoint
from boundcheck.problems import nonconvex
from boundcheck.problems.convex import closed_convex, compact, lipschitz_convex, smooth_convex
from boundcheck.problems.operators import lipschitz_monotone
from boundcheck.problems.quadratic import quadratics
from boundcheck.runner.options import Options
from boundcheck.runner.policy import Policy
from boundcheck.runner.rates import worst
from boundcheck.runner.rates.instances import ORDINARY, Instances
from boundcheck.runner.rates.judge import plan_of
from boundcheck.runner.rates.slices import slices
from boundcheck.search.effort import effort_named
from boundcheck.search.envelope import Curve, EnvelopePoint
from boundcheck.statements.asymptotic import asymptotic
from boundcheck.symbols import L, M, O, R, Rational, gamma, gap, grad2, mu, n, residual2, sqrt, t

TOO_FAST = O(n ** Rational(-5, 4))


class Extragradient(Method):
    size: float

    def step(self, state, oracle, t):
        return {"x": state["x"] - self.size * oracle.operator(state["x"] - self.size * oracle.operator(state["x"]))}


class Clipped(Method):
    def step(self, state, oracle, t):
        return {"x": state["x"] - ops.maximum(ops.minimum(oracle.grad(state["x"]), 100), -100) / oracle.L}


@np.errstate(all="ignore")
def a_slice(method, problems, claim, **assumptions):
    statement = Statement(method=method, problems=problems, claim=claim, assumptions=assumptions)
    instances = Instances(plan_of(statement, asymptotic(claim)), False, np.random.default_rng(0))
    points = [instances.draw(family, ORDINARY) for family in instances.families * 6]
    return slices(instances, points, effort_named("quick"), 1)[0]


@pytest.mark.parametrize(
    ("method", "problems", "assumptions", "scale", "held"),
    [
        (GradientDescent(1 / L), smooth_convex, {}, "L*R**2", []),
        (ProximalPoint(gamma), closed_convex, {}, "R**2/gamma", []),
        (GradientDescent(gamma), quadratics, {"step": gamma < 1 / L}, "L*R**2", ["L*gamma"]),
        (GradientDescent(1 / L), quadratics, {"named": mu > 0}, "L*R**2", ["mu/L"]),
        (Clipped(), quadratics, {}, "1/L", ["L*R"]),  # its threshold is a gradient, though it seldom binds
    ],
)
def test_units_give_the_scale_and_the_rest_is_held(method, problems, assumptions, scale, held):
    part = a_slice(method, problems, gap(n) <= O(1 / n), **assumptions)
    assert (str(part.scale), list(map(str, part.held))) == (scale, held)


@pytest.mark.parametrize(
    ("method", "problems", "claim", "words"),
    [
        (Extragradient(1 / (2 * L)), lipschitz_monotone, residual2(n) <= TOO_FAST, "the exponent 0.25"),
        (GradientDescent(1 / L), nonconvex.smooth, grad2(n) <= O(1 / n), "the worst grad2(n)"),
    ],
)
def test_a_worst_case_in_few_dimensions_is_followed(method, problems, claim, words):
    result = boundcheck.check(Statement(method=method, problems=problems, claim=claim), effort="quick")
    assert result.verdict == "inconclusive"
    assert words in result.reason


@pytest.mark.parametrize(
    ("method", "problems", "rate", "grows"),
    [
        (FrankWolfe(2 / (t + 2)), compact, TOO_FAST, True),
        (FrankWolfe(2 / (t + 2)), compact, O(1 / n), False),
        (GradientDescent(R / (M * sqrt(t + 1))), lipschitz_convex, O(1 / sqrt(n)), True),  # a logarithm is missing
    ],
)
@np.errstate(all="ignore")
def test_the_whole_class_shows_what_needs_as_many_dimensions_as_steps(method, problems, rate, grows):
    part = a_slice(method, problems, gap(n) <= rate)
    found = worst.follow(part, Policy.of(part.statement.but(role="printed"), Options("standard")), 0)
    assert "whole class" in found.curves[-1].over
    assert found.growing is (found.curves[-1] if grows else None)


def test_a_cliff_is_a_lost_worst_case_and_a_smooth_fall_is_not():
    def envelope(ratio):
        return Curve("n", [EnvelopePoint(4**k, math.log(ratio(4**k))) for k in range(8)])

    assert worst._before_a_cliff(envelope(lambda x: x if x < 1000 else 1)).exponent == pytest.approx(1)
    assert worst._before_a_cliff(envelope(lambda x: x if x < 1000 else 64)).exponent == pytest.approx(1)
    assert worst._before_a_cliff(envelope(lambda x: x / (x + 300) ** 2)) is None
    assert worst._before_a_cliff(envelope(lambda x: x / (x + 300) ** 2.4)) is None

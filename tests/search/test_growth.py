"""Envelopes, and following what grows. Descent's worst case is LR²/(4n + 2), by Drori and Teboulle."""

import math

import pytest

import boundcheck
from boundcheck import Family, Gaussian, Method, Problem, Statement, ops
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems import convex
from boundcheck.problems.quadratic import noisy_quadratics, quadratics
from boundcheck.problems.variables import Signed
from boundcheck.search.envelope import Curve, EnvelopePoint
from boundcheck.symbols import (
    L,
    M,
    R,
    Rational,
    Smallest,
    d,
    distance2,
    exp,
    gamma,
    gap,
    k,
    log,
    mu,
    n,
    sqrt,
    symbol,
    t,
)

QUARTER = Rational(1, 4)


def _curve(ratio, **fields):
    return Curve("n", [EnvelopePoint(4**k, math.log(ratio(4**k))) for k in range(2, 9)], **fields)


@pytest.mark.parametrize(
    ("ratio", "trend"),
    [
        (lambda x: x**0.25 / 1e3, "grows"),
        (lambda x: math.log(x) / 1e3, "grows"),
        (lambda x: x / (x + 3000), "levels off"),
        (lambda x: 1 / (1 + 40 / x**0.5), "levels off"),
        (lambda x: 1 - 1 / math.log(x), "levels off"),
        (lambda x: x**-0.5, "falls"),
        (lambda x: 1e-315 * x**2, "levels off"),  # the last bit of a run that has ended, against a bound of 1/n²
    ],
)
def test_the_trend_of_a_known_curve(ratio, trend):
    assert _curve(ratio).trend == trend


def test_a_crossing_follows_the_law_of_its_curve():
    assert _curve(lambda x: x**0.25 / 1e3).crossing == pytest.approx(1e12)
    assert _curve(lambda x: math.log(x) / 30).crossing == pytest.approx(math.exp(30))
    assert _curve(lambda x: math.exp(x / 1e4 - 50)).crossing == pytest.approx(5e5)
    assert _curve(lambda x: x**0.25 / 1e3, limit=1e9).trend == "levels off"


def _check(claim, method=None, problems=convex.smooth_convex[0], **assumptions):
    assumptions = {"steps": n >= 1} | assumptions
    statement = Statement(
        method=method or GradientDescent(1 / L), problems=problems, assumptions=assumptions, claim=claim
    )
    return boundcheck.check(statement, effort="quick")


def _growing(result):
    return [each for each in result.envelopes if each.trend == "grows"]


def test_growth_is_followed_to_its_crossing():
    result = _check(gap(n) <= 10 * L * R**2 / n ** Rational(3, 2))
    assert result.verdict == "refuted"
    assert 1600 < int(result.witness.values["n"]) < 5000


def test_growth_past_the_limit_is_inconclusive():
    result = _check(gap(n) <= 1000 * L * R**2 / n ** (1 + QUARTER))
    (envelope,) = _growing(result)
    assert result.verdict == "inconclusive"
    assert envelope.exponent == pytest.approx(0.25, abs=0.01)
    assert math.log10(envelope.crossing) == pytest.approx(math.log10(4000.0**4), abs=0.5)
    assert "exponent 0.25" in result.reason


@pytest.mark.parametrize(
    ("bound", "assumptions"),
    [
        (1 / (4 * n) + 1000 / n ** (1 + QUARTER), {}),
        (1 / (4 * n * (1 - exp(-n / 10**7))), {}),
        (1000 / n ** (1 + QUARTER), {"short": n <= 10**9}),
    ],
    ids=["a second term", "a factor", "an assumption"],
)
@pytest.mark.full_focus
def test_a_true_bound_whose_ratio_rises_for_long_stands(bound, assumptions):
    result = _check(gap(n) <= L * R**2 * bound, **assumptions)
    assert result.verdict == "supported"
    assert not _growing(result)


def test_a_second_term_that_is_too_small_does_not_excuse_growth():
    assert _check(gap(n) <= L * R**2 * (1000 / n ** (1 + QUARTER) + 1 / (100 * n))).verdict == "inconclusive"


def test_an_equality_at_the_start_is_no_tight_rate():
    result = _check(gap(n) <= L * R**2 / (2 * sqrt(n + 1)), steps=n >= 0)
    assert result.tightness == pytest.approx(1)
    assert result.late_tightness < 0.1
    assert (result.envelopes[0].trend, result.envelopes[0].exponent) == ("falls", pytest.approx(-0.5, abs=0.03))
    assert any("loose" in note for note in result.notes)
    assert any(section.title == "Envelopes" and section.figures for section in result.sections)
    assert not any("spectral radius" in note for note in result.notes)


@pytest.mark.full_focus
def test_a_tight_term_does_not_hide_a_wrong_one():
    bound = (1 - gamma * mu) ** (2 * n) * R**2 + 1000 * gamma * symbol("trC") / (mu * n**QUARTER)
    result = _check(
        distance2(n) <= bound, GradientDescent(gamma), noisy_quadratics, step=(0 < gamma) & (gamma <= 1 / L)
    )
    assert result.verdict == "inconclusive"
    assert "trC" in _growing(result)[0].over


@pytest.mark.full_focus
def test_a_term_that_only_waits_for_a_larger_step_does_not_grow():
    """The subgradient method's textbook bound, with no class to prove it on."""
    instances = [family.but(function_class=None) for family in convex.lipschitz_convex if family.share]
    claim = Smallest(gap(k), (k, 0, n - 1)) <= R**2 / (2 * gamma * n) + gamma * M**2 / 2
    assert _check(claim, GradientDescent(gamma), instances, step=gamma > 0).verdict == "supported"


def test_a_linear_rate_is_followed_past_the_end_of_floats():
    bound = 10**6 * (1 - mu / L) ** (Rational(202, 100) * n) * R**2
    result = _check(distance2(n) <= bound, problems=quadratics, conditioning=L >= 2 * mu)
    assert result.verdict == "refuted"


def test_a_size_is_followed_past_its_range():
    result = _check(distance2(n) <= 20 * R**2 / d, problems=quadratics)
    assert result.verdict == "refuted"
    assert result.witness.values["h"].count(",") >= 20


@pytest.mark.full_focus
def test_growth_with_a_step_is_seen():
    bound = 10**4 * L * R**2 * (L * gamma) ** Rational(1, 10)
    result = _check(gap(n) <= bound, GradientDescent(gamma), step=(0 < gamma) & (gamma <= 1 / L))
    assert result.verdict == "inconclusive"
    assert "gamma" in _growing(result)[0].over


def test_the_worst_case_of_a_class_is_followed():
    """The last iterate of the subgradient method needs a logarithm, in as many dimensions as steps."""
    method = GradientDescent(R / (M * sqrt(t + 1)))
    result = _check(gap(n) <= Rational(3, 2) * M * R / sqrt(n), method, convex.lipschitz_convex)
    assert (result.verdict, result.witness.kind) == ("refuted", "worst case")
    assert not _growing(_check(gap(n) <= 4 * M * R * (2 + log(n)) / sqrt(n), method, convex.lipschitz_convex))


class Multiplicative(Problem):
    """The gradient z²x has the mean x, and a step of 1/2 multiplies the mean square by 1 − 1 + 3/4."""

    x0: ops.Array

    start = property(lambda self: self.x0)
    optimum = property(lambda self: 0 * self.x0)
    randomness = Gaussian(1)

    def grad(self, x):
        return x

    def sample_grad(self, x, z):
        return z * z * x


@pytest.mark.parametrize(("rate", "verdict"), [(Rational(3, 5), "inconclusive"), (Rational(4, 5), "supported")])
def test_a_rise_that_sampling_loses_is_not_support(rate, verdict):
    family = Family("multiplicative", Multiplicative, {"x0": Signed("d")}, sizes={"d": (1, 1)})
    result = _check(distance2(n) <= 1000 * distance2(0) * rate**n, GradientDescent(Rational(1, 2)), family)
    assert result.verdict == verdict
    assert not any("loose" in note for note in result.notes)


class Signs(Method):
    gamma: float

    def step(self, state, oracle, t):
        return {"x": state["x"] - self.gamma * ops.sign(oracle.grad(state["x"]))}


class HeavyBall(Method):
    gamma: float
    beta: float

    def init(self, x0, oracle):
        return {"x": x0, "move": 0 * x0}

    def step(self, state, oracle, t):
        move = self.beta * state["move"] - self.gamma * oracle.grad(state["x"])
        return {"x": state["x"] + move, "move": move}


def test_sign_descent_stalls_on_a_rotated_instance():
    result = _check(gap(n) <= 3 * M * R / sqrt(n), Signs(R / sqrt(n)), convex.lipschitz_convex)
    assert result.verdict == "refuted" and result.witness.values["family"] in ("rotated_kinks", "grooves")


def test_a_late_first_horizon_is_reached():
    result = _check(gap(n) <= L * R**2 / (10 * n), problems=quadratics, steps=n >= 200)
    assert result.verdict == "supported"
    assert result.tightness == pytest.approx(10 / (4 * math.e), rel=0.01)


@pytest.mark.full_focus
def test_the_heavy_ball_cycles():
    root = sqrt(mu / L)
    method = HeavyBall(4 / (L * (1 + root) ** 2), ((1 - root) / (1 + root)) ** 2)
    result = _check(distance2(n) <= R**2 / 10**6, method, convex.strongly_convex, late=n >= 200, kappa=L <= 25 * mu)
    assert result.verdict == "refuted"

import json
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given

import boundcheck
from boundcheck import Rate, Scenario, TendsTo, Trend, find
from boundcheck.errors import BadStatement
from boundcheck.methods.two_step import TwoStep
from boundcheck.strategies import cases
from boundcheck.symbols import N, alpha, beta, gap
from theorems.flammarion2015 import experiments, lower_bounds


def plain(h, theta0, alpha, beta, N, noise=None, **_):
    """The expected gap from the recursion in η, in fractions."""
    total = 0
    for i, (curvature, start) in enumerate(zip(h, theta0, strict=True)):
        response = [0, 1]
        for _ in range(N - 1):
            response.append((2 - (alpha + beta) * curvature) * response[-1] - (1 - beta * curvature) * response[-2])
        variance = sum(((k * alpha + beta) * response[N - k]) ** 2 for k in range(1, N)) * noise[i] if noise else 0
        total += curvature * ((start * response[N]) ** 2 + variance)
    return total / (2 * N * N)


def agrees(text, value, digits=29):
    with mpmath.workdps(60):
        truth = mpmath.mpf(int(value.numerator)) / int(value.denominator)
        return abs(mpmath.mpf(text) - truth) <= abs(truth) * mpmath.mpf(10) ** -digits


@given(cases("flammarion2015.theorem3", longest=25))
def test_eval_agrees_with_plain_rationals_to_30_digits(case):
    found = boundcheck.evaluate("flammarion2015.theorem3", case)
    assert found.admissible
    assert found.holds
    assert agrees(found.error, plain(**{**case, "noise": list(case["noise"])}))


def test_an_oscillating_case_is_decided_after_ten_thousand_steps():
    """η(n+1) = 1.997 η(n) − 0.999 η(n−1), in integers scaled by 1000ⁿ."""
    before, now = 0, 1
    for _ in range(9999):
        before, now = now, 1997 * now - 999_000 * before
    found = boundcheck.evaluate("flammarion2015.corollary1", {"h": 1, "alpha": "0.002", "beta": "0.001", "N": 10_000})
    assert found.holds
    assert agrees(found.error, F(now**2, 1000 ** (2 * 9999) * 2 * 10_000**2))


@pytest.mark.parametrize(
    ("name", "index", "error", "bound"),
    [
        ("theorem4", 0, F(1, 800), F(1, 5000)),
        ("theorem4", 1, F(1, 200), F(1, 2500)),
        ("theorem4.sgd", 1, F(7, 8), F(2, 3)),
        ("lemma5", 0, F(5), F(4)),
    ],
)
def test_the_known_failures(name, index, error, bound):
    statement = find(f"flammarion2015.{name}")
    found = boundcheck.evaluate(statement, statement.counterexamples[index])
    assert (found.admissible, found.holds) == (True, False)
    assert agrees(found.error, error)
    assert agrees(found.bound, bound)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["theorem4", "theorem4.sgd"])
def test_a_blind_search_refutes(name, seed, tmp_path, cli):
    result = boundcheck.check(find(f"flammarion2015.{name}").but(study=None), blind=True, seed=seed, out=tmp_path)
    assert (result.verdict, result.evidence) == ("refuted", "exact")
    assert result.witness.kind != "known"
    assert "accepted" in cli("verify", result.certificate).stdout
    if name == "theorem4":
        with open(result.certificate) as file:
            case = json.load(file)["case"]
        numbers = [F(text) for key, text in case.items() if key != "family"]  # a list would not parse
        assert int(case["N"]) <= 2
        assert all(abs(number.numerator) < 10**4 and number.denominator < 10**4 for number in numbers)
        assert "4*L*r**2/(N*(alpha + beta)) has other units" in result.reason


@pytest.mark.parametrize("seed", [1, 2])
def test_corollary1_is_tight_on_other_seeds(seed):
    result = boundcheck.check("flammarion2015.corollary1", seed=seed)
    assert result.verdict == "proved"
    assert 0.66 <= result.tightness <= 2 / 3
    assert [constant.multiplier for constant in result.constants[1:3]] == pytest.approx([2 / 3, 1 / 4], rel=0.02)


class Flipped(TwoStep):
    def step(self, state, oracle, t):
        following = super().step(state, oracle, t)
        return {**following, "x": 2 * state["x"] - following["x"]}


class OffByOne(TwoStep):
    def step(self, state, oracle, t):
        move = state["x"] - state["previous"]
        return {**super().step(state, oracle, t), "x": super().step(state, oracle, t)["x"] + move / (t + 1)}


@pytest.mark.parametrize("wrong", [Flipped, OffByOne])
@pytest.mark.parametrize("name", ["corollary1", "lemma2.formula"])
def test_a_wrong_algorithm_is_caught(name, wrong):
    statement = find(f"flammarion2015.{name}").but(method=wrong(alpha, beta))
    assert boundcheck.check(statement, effort="quick").verdict == "refuted"


@pytest.mark.parametrize("name", ["theorem1", "section2.recursion", "section2.heavy_ball", "lemma6.corrected"])
def test_a_wrong_algorithm_fails_the_symbolic_proofs(name, monkeypatch):
    right = TwoStep.step
    monkeypatch.setattr(TwoStep, "step", lambda self, state, oracle, t: right(self, state, oracle, t + 1))
    assert boundcheck.check(f"flammarion2015.{name}").verdict == "refuted"


@pytest.mark.parametrize("name", ["theorem2", "theorem3", "theorem4.corrected", "corollary2", "corollary3"])
def test_a_bound_cut_to_half_its_tightness_is_caught(name):
    statement = find(f"flammarion2015.{name}")
    factor = F(boundcheck.check(statement, effort="quick").tightness / 2).limit_denominator(1000)
    cut = statement.but(claim=statement.claim.lhs <= statement.claim.rhs * factor)
    assert boundcheck.check(cut, effort="quick", seed=1).verdict == "refuted"


@pytest.mark.parametrize(
    ("expect", "verdict"),
    [
        (Rate(-2, -2), "supported"),
        (TendsTo(0), "supported"),
        (Rate(at_most=-3), "inconclusive"),
        (TendsTo(1), "inconclusive"),
        (boundcheck.StaysPositive(), "inconclusive"),
    ],
    ids=str,
)
def test_a_wrong_trend_is_not_supported_and_never_refuted(expect, verdict):
    scenario = Scenario("averaging", {"h": 1, "alpha": 0, "beta": "1/2"}, expect)
    result = boundcheck.check(find("flammarion2015.corollary1").but(claim=Trend(gap(N), N, [scenario])))
    assert (result.verdict, result.evidence) == (verdict, "trend")


def test_the_counterexamples_to_the_lemmas_on_roots():
    def roots(a, b):
        return np.roots([1, a + b - 2, 1 - b])

    assert 9 - 2 * 2.5 <= 4 and 9 - 2.5 > 2 * 3  # Lemma 1's conditions
    assert np.abs(roots(9, -2.5)).max() > 3
    assert np.iscomplex(roots(1, 0)).all() and np.abs(roots(1, 0)) == pytest.approx(1)  # yet 1 + 0 < √1 is false


def test_slow_steps_stay_far_from_the_limit_of_proposition1():
    n = 200
    best = max(plain([F(k, 10)], [1], F(1, n**3), 0, n) for k in range(1, 11))
    assert best * n**2 / n**3 < F(1, 2 * n)


def test_damped_sgd_fails_on_the_misspecified_design_by_a_plain_moment_recursion():
    case = find("flammarion2015.theorem4.sgd_damped").counterexamples[0]
    rows = np.array([[float(F(entry)) for entry in row] for row in case["rows"]])
    chances, residuals = np.array(case["weights"]) / 40, np.array(case["residuals"])
    a, b, horizon, eye = float(case["alpha"]), float(case["beta"]), case["N"], np.eye(5)
    assert np.abs((chances * residuals) @ rows).max() < 1e-15
    state = np.concatenate([case["theta0"], np.zeros(5), [1]])  # η_n, η_{n−1} and 1
    moments, maps = np.outer(state, state), np.zeros((9, 11, 11))
    outer = rows[:, :, None] * rows[:, None, :]
    maps[:, :5, :5], maps[:, :5, 5:10], maps[:, 5:10, :5], maps[:, 10, 10] = (
        2 * eye - (a + b) * outer,
        b * outer - eye,
        eye,
        1,
    )
    for n in range(1, horizon):
        maps[:, :5, 10] = (n * a + b) * residuals[:, None] * rows
        moments = np.tensordot(chances, maps @ moments @ maps.transpose(0, 2, 1), 1)
    error = np.sum(np.tensordot(chances, outer, 1) * moments[:5, :5]) / (2 * horizon**2)
    errors, bounds = boundcheck.curve(find("flammarion2015.theorem4.sgd_damped"), case, [horizon])
    assert errors[0] == pytest.approx(error, rel=1e-6)
    assert error > 1.05 * bounds[0]


def test_the_kept_case_of_the_sgd_conjecture_diverges():
    """ψ is multiplied by 1 − x² a step, whose mean is 0 and whose mean square is 2. θ_N is the mean of the ψ."""
    statement = find("flammarion2015.theorem4.sgd")
    found = boundcheck.evaluate(statement, statement.counterexamples[0])
    assert agrees(found.error, F(sum(2**k for k in range(20)), 2 * 20**2))
    radius = find("flammarion2015.theorem4.sgd_radius")
    assert float(boundcheck.evaluate(radius, radius.counterexamples[0]).error) > 10 * 0.25  # the gap at the start


def test_lemma4_needs_the_reading_that_beta_is_not_negative():
    case = {"h": 1, "theta0": 1, "alpha": 1, "beta": "-1/2", "N": 2}
    found = boundcheck.evaluate("flammarion2015.lemma4", case)
    assert found.failed == ["nonnegative_beta"]
    assert boundcheck.probe("flammarion2015.lemma4", drop="nonnegative_beta", effort="quick").verdict == "refuted"


def test_the_ceiling_of_proposition1_is_refused_for_unstable_steps():
    assert lower_bounds._largest_gap(1 / N**3, 0) == lower_bounds._TOP * lower_bounds._DISTANCE**2 / 2
    with pytest.raises(BadStatement, match="unit disc"):
        lower_bounds._largest_gap(sympy.Integer(5), 0)
    assert boundcheck.check("flammarion2015.proposition1").witness.values["alpha"] == "1/(L·N³)"


@pytest.mark.parametrize("root", [F(1, 2), F(1, 10), F(3, 2)])
def test_a_double_root_against_a_plain_loop(root):
    """With h = 1 and α = root², the bound of Appendix C.3 is attained at n = 2 for the roots ±1/2."""
    a, b = root**2, 2 * root - root**2
    for n in (2, 3, 12):
        found = boundcheck.evaluate("flammarion2015.appendixC3", {"h": 1, "alpha": a, "N": n})
        assert found.holds
        assert float(found.error) == pytest.approx(2 * plain([1], [1], a, b, n))
        assert (float(found.error) == pytest.approx(float(found.bound))) == (n == 2 and root != F(1, 10))


@pytest.mark.parametrize("name", ["appendixC3", "section3.coalescing"])
def test_the_claims_on_a_double_root_catch_a_wrong_algorithm(name):
    statement = find(f"flammarion2015.{name}")
    wrong = statement.but(method=OffByOne(statement.method.alpha, statement.method.beta))
    assert boundcheck.check(wrong, effort="quick").verdict == "refuted"


def test_the_slips_about_roots_against_numpy():
    step = 0.36
    high, low = np.roots([1, step - 2, 1 - step])  # averaging, with h = 1
    assert high * low == pytest.approx(1 - step)  # printed as its square root
    assert ((high - low) / 2) ** 2 == pytest.approx((step / 2) ** 2)  # printed as step²


@pytest.mark.parametrize("name", ["section3.product.corrected", "section3.table.corrected"])
def test_the_claims_on_roots_are_read_from_the_step(name, monkeypatch):
    right = TwoStep.step
    monkeypatch.setattr(TwoStep, "step", lambda self, *rest: right(TwoStep(self.alpha, self.beta / 2), *rest))
    assert boundcheck.check(f"flammarion2015.{name}").verdict == "refuted"


def test_the_right_panel_of_figure6():
    section = experiments._eigenspaces()
    assert section.figures[0].lines[0].y[6] == pytest.approx(49 * plain([0.1], [1], 0.5, 0.5, 7))
    assert [finding.agrees for finding in section.findings] == [True, True]

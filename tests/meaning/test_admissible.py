"""The assumptions admit one set of values, whichever part of the toolkit reads them."""

from fractions import Fraction
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Abs, Eq, Piecewise, Rational, exp, log, sqrt

import boundcheck
from benchmarks import assumptions as generated
from boundcheck import Method, Statement
from boundcheck.engines.plan import Plan
from boundcheck.engines.population.formulas import Values
from boundcheck.errors import BadInput
from boundcheck.meaning.meaning import Meaning
from boundcheck.methods.gradient import GradientDescent, ProximalPoint
from boundcheck.problems.convex import smooth_convex, strongly_convex
from boundcheck.problems.quadratic import quadratics
from boundcheck.proofs.potential.attempt import attempt
from boundcheck.proofs.potential.ranges import Ranges
from boundcheck.results.describe import describe
from boundcheck.runner.certificate import verify
from boundcheck.search.decoder import _Ends
from boundcheck.search.draw import Drawer
from boundcheck.search.space import Space
from boundcheck.symbols import L, Min, R, distance2, gamma, k, mu, n, symbol, t

HALF = Rational(1, 2)
p, q = symbol("p"), symbol("q")
OLDER = Path(__file__).parent / "older"


def closer(step, *conditions, problems=smooth_convex):
    """It is true just where the step lies in [0, 2/L]."""
    return Statement(
        method=GradientDescent(step / L),
        problems=problems,
        assumptions={f"condition {i}": each for i, each in enumerate(conditions)},
        claim=distance2(n + 1) <= distance2(n),
    )


def is_proved(statement):
    plan = Plan(statement)
    shown = attempt(Ranges(plan, plan.classes[0], {}), 0.6, simplify=False).shown
    return bool(shown) and not shown.narrowing


SIGNS = {  # the conditions on p and q, and which of the two reach below 0
    "upper ends": (lambda p, q: [p <= 1, p + q <= 1], ""),
    "square": (lambda p, q: [p**2 <= HALF, q <= 1], "p"),
    "square below another": (lambda p, q: [p**2 <= q], "p"),
    "far from zero": (lambda p, q: [p**2 >= HALF, q <= 1], ""),
    "product": (lambda p, q: [(p + HALF) * (p - 1) <= 0, q <= 1], "p"),
    "cube": (lambda p, q: [8 * p**3 + 1 >= 0, q <= 1], "p"),
    "exponential": (lambda p, q: [exp(p) >= HALF, q <= 1], "p"),
    "a lower end from another": (lambda p, q: [q * L <= 1 + p, p <= HALF], "p"),
    "the same, in an upper end": (lambda p, q: [q <= (1 - p**2) / L], "p"),
    "no end, since the other has none": (lambda p, q: [p + q >= 1], ""),
    "an end, since the other has one": (lambda p, q: [p + q >= 1, q <= 2], "p"),
    "weights": (lambda p, q: [Eq(p + q, 1)], ""),
    "a pole is no end": (lambda p, q: [q <= 1 / (L * (1 + p))], ""),
    "in turn": (lambda p, q: [p >= -1, q >= p], "pq"),
    "disc": (lambda p, q: [p**2 + q**2 <= 1], "pq"),
    "never positive": (lambda p, q: [1 + p <= mu / L, q <= 1], "p"),
    "alternatives": (lambda p, q: [(p < -1) | (p > 1), q <= 1], "p"),
    "a named value": (lambda p, q: [(p <= 1) | Eq(p, -1), q <= 1], "p"),
    "by the constants": (lambda p, q: [p >= mu / L - 1, q >= 1 - mu / L], "p"),
}


@pytest.mark.parametrize("name", SIGNS)
def test_which_parameters_reach_below_zero_under_any_letters_and_order(name):
    conditions, right = SIGNS[name]
    for (first, second), step in zip(permutations([symbol("a"), symbol("z")]), (1, -1), strict=True):
        meaning = Meaning(closer(first + 2 * second, *conditions(first, second)[::step], problems=strongly_convex))
        assert "p" * meaning.is_signed(first.name) + "q" * meaning.is_signed(second.name) == right
        assert list(meaning.parameters).index(first.name) == list(
            Meaning(closer(p + 2 * q, *conditions(p, q), problems=strongly_convex)).parameters
        ).index("p")


def test_a_symbol_says_its_own_sign_wherever_it_stands():
    assert Meaning(closer(1 + symbol("p", signed=True), p <= 1)).is_signed("p")
    assert Meaning(closer(1 + p, symbol("p", signed=True) <= 1)).is_signed("p")
    assert not is_proved(closer(1 / (1 + sympy.Symbol("c", negative=True) ** 2) + sympy.Symbol("c", negative=True)))


def test_a_default_lower_end_is_shown_and_holds_for_every_command():
    statement = closer(1 + p, p <= 1)
    assert describe(statement).assumptions[-1].text == "p >= 0"
    assert "with p ≥ 0 by default" in boundcheck.prove(statement).reason
    assert not boundcheck.evaluate(statement, {"family": "huber", "n": 0, "p": -2}).admissible
    for horizon in (None, 1):
        with pytest.raises(BadInput, match="p is negative"):
            boundcheck.prove(statement, horizon, p=-2)


@pytest.mark.parametrize(
    "conditions",
    [
        [p**2 <= HALF**2],
        [(p + HALF) * (2 * p - 1) <= 0],
        [Abs(p) ** 3 <= HALF**3],
        [sqrt(1 + 2 * p) <= sqrt(2)],
        [q <= 1 + 2 * p, p <= HALF],
        [p**2 + q**2 <= HALF**2, q <= 0, p**2 <= 1],
        [p**2 <= mu / (4 * L)],
    ],
    ids=str,
)
def test_a_proof_covers_the_negative_part_of_a_range(conditions):
    """Each range of p has −1/2 for its infimum, so 1/2 + p is a step and 2/5 + p is not."""
    problems = strongly_convex if any(each.has(mu) for each in conditions) else smooth_convex
    assert not is_proved(closer(Rational(2, 5) + p, *conditions, problems=problems))
    assert len(conditions) > 2 or is_proved(closer(HALF + p, *conditions, problems=problems))


def test_a_branch_of_an_assumption_that_holds_only_on_a_face_is_not_dropped():
    assert not is_proved(closer(p, q <= 1, p <= Piecewise((3, Eq(q, 0)), (1, True))))
    assert not is_proved(closer(p, q <= 1, p <= Piecewise((1, q < 1), (3, True))))
    assert not is_proved(closer(p, q <= 1, p <= 3 - 2 * sympy.sign(q)))
    assert is_proved(closer(p, q <= 1, p <= Piecewise((2, Eq(q, 0)), (1, True))))
    assert is_proved(closer(p, (q > 0) & (q <= 1), p <= Piecewise((3, Eq(q, 0)), (1, True))))


@pytest.mark.parametrize("end", [1 / sqrt(2), log(2), Min(1, sqrt(2) / 2), 0.1 + 0.6], ids=str)
def test_an_irrational_end_limits_a_proof_and_what_may_be_set(end):
    statement = closer(gamma * L, gamma <= end / L)
    assert is_proved(statement)
    with pytest.raises(BadInput, match="outside the assumptions"):
        boundcheck.prove(statement, gamma=1)


@pytest.mark.parametrize("steps", [Eq(n, 2), n >= 1])
def test_an_exponential_is_not_lowered_to_a_power_of_a_negative_number(steps):
    """On x²/2 the squared distance is (1 + γμ)^(−2n), which passes exp(−γμn) at γμ = 4 and not at γμ = 1/4."""

    def rate(size):
        claim = distance2(n) <= exp(-size * n) * R**2
        return Statement(
            method=ProximalPoint(size / mu), problems=strongly_convex, assumptions={"n": steps}, claim=claim
        )

    assert 5.0**-4 > np.exp(-8)
    assert not is_proved(rate(4))
    assert is_proved(rate(Rational(1, 4)))


@pytest.mark.parametrize(
    ("steps", "said"), [(n >= 4, "every n ≥ 4;"), (Eq(n, 4), "every n ≥ 4 that is admissible;")], ids=str
)
def test_a_proof_claims_no_horizon_that_the_assumptions_leave_out(steps, said):
    plan = Plan(closer(1, steps))
    assert said in attempt(Ranges(plan, plan.classes[0], {}), 1, simplify=False).shown.scope


def test_a_sum_of_powers_only_caps_a_step():
    cap = p * L + p**2 * L**2 * q * (q - 1) <= 1
    assert not Meaning(closer(p * L, cap, q >= 2)).is_signed("p")
    assert Meaning(closer(1 + p * L, cap, q >= 2)).is_signed("p")


def test_a_disc_gives_a_proof_its_ends_and_its_defaults():
    assert is_proved(closer(1 + (p + q) / 2, p**2 + q**2 <= 1))
    assert boundcheck.prove(closer(p + q, p**2 + q**2 <= 1, p > 0, q > 0), 1).verdict == "proved"


class Growing(Method):
    size: float

    def step(self, state, oracle, t):
        return {"x": state["x"] - self.size * (t + 1) * oracle.grad(state["x"])}


@pytest.mark.parametrize(
    ("method", "horizon"), [(Growing(p), n), (GradientDescent(p * (t + 1)), n), (GradientDescent(p * (t + 1)), t)]
)
def test_an_assumption_on_t_holds_at_every_step_that_is_taken(method, horizon):
    statement = closer(1, p * (t + 1) <= 2 / L).but(method=method, claim=distance2(horizon) <= R**2)
    assert list(Meaning(statement).parameters) == [horizon.name, "p"]
    admissible = [
        boundcheck.evaluate(statement, {"family": "huber", "p": "1/2", horizon.name: i}).admissible for i in (0, 4, 5)
    ]
    assert admissible == [True, True, False]
    assert not boundcheck.evaluate(statement, {"family": "huber", "p": 3, horizon.name: 0}).admissible
    assert boundcheck.prove(statement, 2).verdict == "proved"


def test_an_assumption_on_t_gives_a_proof_for_quadratics_its_range():
    statement = closer(p * L / (t + 1), p / (t + 1) <= 2 / L, problems=quadratics).but(claim=distance2(n) <= R**2)
    assert boundcheck.prove(statement, 2).standing == "proved"


def test_each_alternative_for_the_constants_is_drawn():
    space = Space(Plan(closer(1, Eq(L, 1) | Eq(L, 100))))
    drawer = Drawer(space, np.random.default_rng(0))
    assert {round(space.scope(drawer.point(smooth_convex[0]))[1]["L"], 6) for _ in range(40)} == {1, 100}


def test_every_symbol_of_an_index_is_a_parameter():
    assert set(Meaning(closer(1).but(claim=distance2(n + k) <= distance2(n))).parameters) == {"n", "k"}


def test_a_population_is_placed_on_the_admissible_values_and_reaches_every_piece():
    condition = ((p + 1) * (p + HALF) * (p - L) * (p - 2 * L) <= 0) | Eq(p, 0)
    values = Values(L=np.linspace(1, 2, 400))
    values.cases = 400
    placed = _Ends(Plan(closer(p, condition)).admissible.sections["p"], values).place(np.linspace(-3, 3, 400))
    near = 1e-9
    pieces = [abs(placed + 0.75) <= 0.25 + near, placed == 0, abs(placed / values["L"] - 1.5) <= 0.5 + near]
    assert np.any(pieces, axis=0).all()
    assert np.any(pieces, axis=1).all()


def test_a_real_number_that_is_rounded_to_an_index_is_no_horizon():
    accuracy, steps = symbol("a"), symbol("z", integer=True)
    assert Meaning(closer(1).but(claim=distance2(sympy.ceiling(1 / accuracy)) <= R**2)).horizon is None
    scaled = closer(1, accuracy <= 2).but(claim=distance2(sympy.floor(accuracy * steps)) <= R**2)
    assert (Meaning(scaled).horizon, Meaning(scaled).is_integer("a")) == ("z", False)


@pytest.mark.parametrize("name", ["lettered", "eigenvalues", "schedule", "square"])
def test_an_older_certificate_is_read_in_its_own_coordinates(name):
    """That of `square` covers only a ≥ 0, and the claim is false at a = −1/2."""
    said = str(verify(OLDER / f"{name}.json", str(OLDER / "steps.py")))
    assert ("only a ≥ 0" in said, "t = 1" in said) == (name == "square", name == "schedule")


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_a_point_is_searched_and_in_a_proof_just_when_it_meets_generated_assumptions(seed):
    assert generated.trial(generated.Recipe.of(seed), verdicts=False)[1] == []


@pytest.mark.parametrize("seed", [2719, 3034], ids=["a jump on a face of the next parameter", "ends that meet"])
def test_generated_assumptions_with_an_awkward_face(seed):
    assert generated.trial(generated.Recipe.of(seed), verdicts=False)[1] == []


@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_renaming_and_reordering_generated_assumptions_turns_no_verdict(seed):
    assert generated.trial(generated.Recipe.of(seed))[1] == []


def test_the_generated_trials_see_a_prover_that_drops_the_negative_values(monkeypatch):
    assumption = generated.Assumption("square", 0, 0, Fraction(0), Fraction(1))
    recipe = generated.Recipe(0, (assumption,), Fraction(1, 2), (Fraction(1),), False)
    assert generated.trial(recipe)[1] == []
    monkeypatch.setattr(Ranges, "_starts_at_zero", lambda *_: True)
    faults = " ".join(generated.trial(recipe)[1])
    assert "the prover's box leaves out" in faults
    assert "it is proved, and false" in faults

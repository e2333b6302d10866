"""True claims on the classes are proved, false ones never are, and what a class lacks is refused by name."""

import json
from pathlib import Path

import numpy as np
import pytest

import boundcheck
from boundcheck import Family, Method, Problem, Statement, constant, ops
from boundcheck.engines.plan import Plan
from boundcheck.errors import BadInput, Rejected
from boundcheck.methods.descent import SteepestDescent
from boundcheck.methods.frank_wolfe import FrankWolfe
from boundcheck.methods.gradient import GradientDescent, ProximalGradient, ProximalPoint
from boundcheck.methods.online import online
from boundcheck.methods.operators import Extragradient, ForwardBackward, Halpern
from boundcheck.methods.splitting import DouglasRachford
from boundcheck.problems import convex, nonconvex, operators, splitting
from boundcheck.problems.classes.noise import FormalNoise
from boundcheck.problems.noise import absolute_error, bounded_variance, relative_error
from boundcheck.problems.online import lipschitz_losses
from boundcheck.problems.oracles import blocks, line_search, other_starts
from boundcheck.problems.variables import Positive
from boundcheck.proofs.potential.attempt import attempt
from boundcheck.proofs.potential.ranges import Ranges
from boundcheck.runner.certificate import verify
from boundcheck.runner.class_suggestion import shipped_list
from boundcheck.symbols import (
    D,
    Delta,
    Eq,
    L,
    M,
    R,
    Rational,
    delta,
    distance2,
    gamma,
    gap,
    grad2,
    mu,
    n,
    regret,
    residual2,
    sigma,
    t,
)

DESCENT = GradientDescent(1 / L)


def own(method, problems, claim, **more):
    return Statement(id="own", method=method, problems=problems, claim=claim, **more)


def with_step(advance):
    class Own(Method):
        def step(self, state, oracle, t):
            return {"x": advance(state["x"], oracle)}

    return Own()


@pytest.mark.parametrize("name", ["nonconvex_sgd", "halpern", "frank_wolfe", "online_gradient_descent"])
def test_a_classic_is_proved_for_every_horizon(name, tmp_path):
    result = boundcheck.prove(f"classics.{name}", out=tmp_path)
    assert (result.verdict, result.scope) == ("proved", "")
    assert verify(result.certificate).startswith("proves")


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("nonconvex_sgd", 2 * Delta / (gamma * n) + L * gamma * sigma**2 * Rational(49, 100)),
        ("halpern", Rational(399, 100) * R**2 / (n + 1) ** 2),
        ("frank_wolfe", 200 * L * D**2 / (n + 2) ** 2),
        ("online_gradient_descent", D**2 / (2 * gamma) + gamma * M**2 * n / 5),
    ],
)
def test_a_false_variant_has_no_potential(name, bound):
    classic = boundcheck.find(f"classics.{name}")
    plan = Plan(classic.but(claim=classic.claim.lhs <= bound))
    assert attempt(Ranges(plan, classic.families[0].function_class, {}), 0.7).shown is None


def test_sgd_without_its_noise_term_is_refuted_over_all_sample_paths(tmp_path):
    result = boundcheck.prove(
        "classics.nonconvex_sgd", 2, bound="2*Delta/(gamma*n) + L*gamma*sigma**2/10", sigma=10, out=tmp_path
    )
    assert (result.verdict, result.witness.engine) == ("refuted", "paths")
    assert verify(result.certificate).startswith("refutes")


def test_one_noisy_step_has_its_closed_form_and_says_that_it_is_an_upper_bound():
    """The worst function is a quadratic of curvature μ, and the noise adds γ²σ²."""
    bound = (1 - mu / L) ** 2 * R**2 + sigma**2 / L**2
    result = boundcheck.prove(own(DESCENT, bounded_variance(convex.strongly_convex), distance2(n) <= bound), 1)
    assert (result.verdict, result.tightness) == ("proved", pytest.approx(1, abs=1e-6))
    assert "upper bound" in result.proofs[0].scope


def test_the_scope_of_a_contraction_gives_its_range():
    assert "rho ≤ 1" in boundcheck.prove("classics.contraction", 1).reason


def test_an_absolute_error_adds_to_the_distance():
    bound, problems = ((1 - mu / L) * R + delta / L) ** 2, absolute_error(convex.strongly_convex)
    assert boundcheck.prove(own(DESCENT, problems, distance2(n) <= bound), 1).verdict == "proved"
    assert boundcheck.prove(own(DESCENT, problems, distance2(n) <= Rational(97, 100) * bound), 1).verdict == "refuted"


def test_a_sample_that_is_used_again_is_not_a_new_one():
    def cancelling(x, oracle):
        z = oracle.draw()
        return x + oracle.grad(x, z) - oracle.grad(x, z)

    def peeking(x, oracle):
        z = oracle.draw()
        return x - oracle.grad(x - oracle.grad(x, z), z)

    problems, stays = bounded_variance(convex.smooth_convex), distance2(n) <= 2 * R**2
    assert boundcheck.prove(own(with_step(cancelling), problems, stays), 1, sigma=10).verdict == "proved"
    twice = with_step(lambda x, oracle: x + oracle.grad(x) - oracle.grad(x))
    assert boundcheck.prove(own(twice, problems, stays), 1, sigma=10).verdict == "refuted"
    with pytest.raises(BadInput, match="uses a sample again"):
        boundcheck.prove(own(with_step(peeking), problems, stays), 1)


def test_a_relaxation_that_exceeds_the_bound_decides_nothing_unless_an_instance_does():
    false = own(Extragradient(1 / (2 * L)), operators.lipschitz_monotone, distance2(n) <= R**2 / 2)
    assert boundcheck.prove(false, 1).verdict == "refuted"
    result = boundcheck.prove(own(DESCENT, nonconvex.polyak_lojasiewicz, gap(n) <= Rational(83, 100) * Delta), 1)
    assert (result.verdict, "only necessary" in result.reason) == ("inconclusive", True)


def test_a_relaxation_that_exceeds_the_bound_keeps_a_check_from_supporting_it():
    """The inequalities allow more than 0.85, and no instance gets there."""
    values = {"steps": Eq(n, 1), "condition": Eq(mu, L / 10)}
    claim = own(DESCENT, nonconvex.polyak_lojasiewicz, gap(n) <= Rational(85, 100) * Delta, assumptions=values)
    result = boundcheck.check(claim, effort="quick")
    assert (result.verdict, "inequalities of its class allow" in result.reason) == ("inconclusive", True)
    searching = own(SteepestDescent(), line_search(nonconvex.smooth), gap(n) <= Delta, assumptions={"steps": n >= 1})
    result = boundcheck.check(searching, effort="quick")
    assert result.verdict == "supported" and any("too weak to judge by" in note for note in result.notes)


def too_good():
    return own(
        FrankWolfe(2 / (t + 2)), convex.compact, gap(n) <= 2 * L * D**2 / (n + 1) ** 2, assumptions={"steps": n >= 1}
    )


def test_frank_wolfe_with_too_good_a_rate_is_refuted():
    assert boundcheck.check(too_good(), effort="quick").verdict == "refuted"


def test_a_certificate_cannot_take_a_function_for_convex(tmp_path):
    path = Path(boundcheck.prove("classics.nonconvex_descent", 1, out=tmp_path).certificate)
    document = json.loads(path.read_text())
    document["multipliers"]["f 0>1"] = "0"
    path.write_text(json.dumps(document))
    with pytest.raises(Rejected, match="does not have"):
        verify(path)


def test_a_model_that_drops_the_noise_is_caught_on_a_concrete_problem(monkeypatch):
    monkeypatch.setattr(FormalNoise, "disturbance", lambda *_: 0, raising=False)
    with pytest.raises(BadInput, match="lacks a call for noise"):
        boundcheck.prove("classics.nonconvex_sgd", 2)


def test_an_assumption_about_the_run_joins_the_inequalities():
    claim, start = grad2(n) <= 2 * L * R**2 / 100, {"start": gap(0) <= R**2 / 100}
    assert boundcheck.prove(own(DESCENT, convex.smooth_convex, claim), 1).verdict == "refuted"
    assert boundcheck.prove(own(DESCENT, convex.smooth_convex, claim, assumptions=start), 1).verdict == "proved"
    equal = {"start": Eq(gap(0), R**2 / 100)}
    assert boundcheck.prove(own(DESCENT, convex.smooth_convex, claim, assumptions=equal), 1).verdict == "proved"


LACKING = {
    "oracle.lmo": (FrankWolfe(0.5), convex.smooth_convex, gap(n) <= R),
    "oracle.operator": (Halpern(0.5), convex.smooth_convex, gap(n) <= R),
    "oracle.line_search": (SteepestDescent(), convex.smooth_convex, gap(n) <= R),
    "oracle.prox_of": (DouglasRachford(1), convex.composite, gap(n) <= R),
    "takes a gradient": (GradientDescent(1), operators.cocoercive, distance2(n) <= R),
    "operator has none": (ForwardBackward(1), operators.cocoercive, gap(n) <= R),
    "residual2 needs": (DESCENT, convex.smooth_convex, residual2(n) <= R),
    "no one residual": (Extragradient(1), operators.variational_inequalities, residual2(n) <= R),
    "prox or resolvent of the whole": (ProximalPoint(1), splitting.two_terms, gap(n) <= R),
    "full_prox": (ProximalPoint(1), nonconvex.smooth, gap(n) <= Delta),
    "no one optimum": (DESCENT, nonconvex.smooth, distance2(n) <= Delta),
    "through `prox` alone": (ProximalPoint(1), convex.closed_convex, grad2(n) <= R),
    "methods.online.online": (ProximalGradient(1), lipschitz_losses, regret(n) <= D),
    "problems.online": (online(DESCENT), convex.compact, regret(n) <= D),
}


@pytest.mark.parametrize("words", LACKING)
def test_what_a_class_lacks_is_refused_by_name(words):
    statement = own(*LACKING[words], assumptions={"steps": n >= 1})
    with pytest.raises(BadInput, match=words):
        boundcheck.prove(statement, 2)
    result = boundcheck.check(statement, effort="quick")
    assert result.verdict == "error" and words in result.reason


@pytest.mark.parametrize(
    ("words", "make"),
    [
        ("have noise already", lambda: bounded_variance(bounded_variance(convex.smooth_sums))),
        ("have errors already", lambda: relative_error(bounded_variance(absolute_error(nonconvex.smooth)))),
        ("have neither", lambda: bounded_variance(convex.closed_convex)),
        ("comes first", lambda: line_search(relative_error(convex.smooth_convex))),
        ("single functions", lambda: line_search(convex.composite)),
        ("blocks has instances only", lambda: blocks(convex.quadratic_growth)),
        ("count from 1", lambda: other_starts(convex.smooth_convex, 0)),
        ("a list of them", lambda: bounded_variance("smooth")),
        ("two meanings", lambda: splitting.sum_of(splitting.Convex(smooth="L"), splitting.Convex(strong="L"))),
    ],
)
def test_a_list_that_makes_no_sense_is_refused(words, make):
    with pytest.raises(BadInput, match=words):
        make()


class Interval(Problem):
    """A quadratic on [−1, 1]."""

    curvature: float
    start = property(lambda self: np.ones(1) + 0 * self.curvature)
    optimum = property(lambda self: 0 * self.start)
    L, D = constant(lambda self: self.curvature), constant(lambda self: 2)

    def value(self, x):
        return self.curvature * ops.sqnorm(x) / 2

    def grad(self, x):
        return self.curvature * x

    def lmo(self, g):
        return ops.if_le(0, g, -self.start, self.start)


def test_a_verdict_on_a_tame_family_names_the_class_that_holds_it():
    tame = too_good().but(problems=Family("interval", Interval, {"curvature": Positive()}))
    result = boundcheck.check(tame, effort="quick")
    assert result.verdict == "supported" and any("problems.convex.compact" in note for note in result.notes)
    steeper = type("Steeper", (Interval,), {"L": constant(lambda self: self.curvature / 2)})
    plan = Plan(tame.but(problems=Family("interval", steeper, {"curvature": Positive()})))
    assert shipped_list(plan, {"curvature": 1, "n": 1}) is None


@pytest.mark.parametrize(
    "problems", [splitting.three_terms, operators.sum_of(*[operators.Operator(cocoercive="L")] * 2)]
)
def test_noise_reaches_a_term_that_is_asked_for_by_name(problems):
    method, claim = (
        with_step(lambda x, oracle: x + oracle.grad_of("f", x) - oracle.grad_of("f", x)),
        distance2(n) <= 2 * R**2,
    )
    assert boundcheck.prove(own(method, problems, claim), 1).verdict == "proved"
    assert boundcheck.prove(own(method, bounded_variance(problems), claim), 1, sigma=10).verdict == "refuted"


def same_sample(x, oracle):
    z = oracle.draw()
    return x - oracle.operator(x - oracle.operator(x, z) / (2 * oracle.L), z) / (2 * oracle.L)


FALSE = {
    "noise that depends on the point": (
        with_step(same_sample),
        bounded_variance(operators.lipschitz_monotone),
        distance2(n) <= R**2 + n * sigma**2 / L**2,
    ),
    "a search with no convexity": (DESCENT, line_search(nonconvex.smooth), grad2(n) <= grad2(n - 1)),
    "a search on no quadratic": (SteepestDescent(), line_search(convex.smooth_convex), distance2(n) <= R**2),
    "a step out of the set": (DESCENT, convex.compact, gap(n) <= gap(n - 1)),
    "a curved valley": (DESCENT, nonconvex.error_bound, distance2(n) <= distance2(n - 1)),
    "a gradient that turns": (DESCENT, nonconvex.restricted_secant, distance2(n) <= R**2),
    "a gradient that keeps turning": (DESCENT, nonconvex.restricted_secant, distance2(n) <= 5 * R**2),
    "a noise that throws a run on a plateau": (
        DESCENT,
        # Every family meets this bound with equality at σ = 0, so among them all a quick search picks these by luck.
        [each for each in bounded_variance(nonconvex.polyak_lojasiewicz) if each.name.startswith("plateaus")],
        gap(n) <= Delta + sigma**2 / L,
    ),
    "a slow rotation": (
        Extragradient(1 / (2 * L)),
        operators.lipschitz_monotone,
        residual2(n) <= 50 * (L * R / n) ** 2,
    ),
    "a late switch": (online(ProximalGradient(D / (M * (t + 1)))), lipschitz_losses, regret(n) <= M * D * (5 + n / 20)),
}


@pytest.mark.parametrize("name", FALSE)
@pytest.mark.full_focus
def test_the_instances_refute_what_no_short_worst_case_does(name):
    assert boundcheck.check(own(*FALSE[name], assumptions={"steps": n >= 1}), effort="quick").verdict == "refuted"

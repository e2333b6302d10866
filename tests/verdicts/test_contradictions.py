"""A fault in a prover ends in a loud error, and never in `proved`. Each fault here is put in on purpose."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import boundcheck
from boundcheck import Statement
from boundcheck.engines.plan import Plan
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems import convex, nonconvex
from boundcheck.problems.classes.inequality import Inequality
from boundcheck.problems.classes.notation import f_i, f_star, g_i, sqnorm
from boundcheck.problems.quadratic import quadratics
from boundcheck.proofs import provers
from boundcheck.proofs.potential import attempt as potentials
from boundcheck.proofs.potential.prover import PotentialProver
from boundcheck.runner.certificate import verify
from boundcheck.runner.policy import Policy
from boundcheck.symbols import Delta, L, R, distance2, gamma, gap, grad2, n

_TRUE = Statement(
    method=GradientDescent(gamma),
    problems=convex.smooth_convex,
    assumptions={"step": (gamma > 0) & (gamma <= 2 / L)},
    claim=distance2(n) <= R**2,
)
_TOO_WIDE = _TRUE.but(assumptions={"step": (gamma > 0) & (gamma <= 3 / L)})


@pytest.fixture(autouse=True)
def _as_users_have_it(policy):
    policy(cross_check=Policy.cross_check, simplifies_proofs=False)


class Misreading:
    """A real prover that reads the statement as `misread` has it, and reports its proof as one of the statement."""

    def __init__(self, prover, misread):
        self.prover, self.misread = prover, misread
        self.certificate_kind, self.accepts = prover.certificate_kind, prover.accepts

    def attempt(self, goal):
        return self.prover.attempt(replace(goal, plan=Plan(self.misread(goal.plan.statement))))

    def verify(self, plan, kind, document):
        return self.prover.verify(Plan(self.misread(plan.statement)), kind, document)


@pytest.fixture
def misread(monkeypatch):
    def install(change):
        monkeypatch.setattr(provers, "PROVERS", [Misreading(prover, change) for prover in provers.PROVERS])

    return install


def wrong_range(statement):
    return statement.but(assumptions=_TRUE.assumptions)


def assert_contradiction(result):
    assert (result.verdict, result.standing, result.as_expected) == ("error", "error", False), result.reason
    assert "boundcheck contradicts itself" in result.reason
    named = [document["kind"] for name, document in result.documents.items() if name in result.reason]
    assert len(named) == 2 and named.count("counterexample") == 1


@pytest.mark.parametrize("horizon", [None, 2])
def test_a_wrong_range_is_caught_by_prove(misread, horizon):
    statement = _TOO_WIDE.but(problems=quadratics) if horizon else _TOO_WIDE  # there the step ranges at one horizon too
    misread(wrong_range)
    assert_contradiction(boundcheck.prove(statement, horizon))


def test_without_the_search_that_fault_would_pass(misread, policy):
    misread(wrong_range)
    policy(cross_check=0)
    assert boundcheck.prove(_TOO_WIDE).verdict == "proved"


@pytest.mark.parametrize("horizon", [None, 2])
def test_a_wrong_proof_is_caught_at_set_values_of_several_constants(misread, horizon):
    statement = Statement(
        method=GradientDescent(1 / L), problems=convex.strongly_convex, claim=distance2(n) <= R**2 / 2
    )
    misread(lambda statement: statement.but(claim=distance2(n) <= R**2))
    assert_contradiction(boundcheck.prove(statement, horizon, mu="1/7", L=3, R=2))


@pytest.mark.parametrize("horizon", [None, 1])
def test_a_wrong_inequality_of_a_class_is_caught_even_past_the_guard_on_classes(monkeypatch, horizon):
    """It makes gradients a hundred times too small, so that nearly every function breaks the claim."""
    wrong = Inequality("infimum", 50 * sqnorm(g_i) / L <= f_i - f_star)
    monkeypatch.setattr("boundcheck.problems.classes.nonconvex.INFIMUM", wrong)
    monkeypatch.setattr("boundcheck.runner.proofs.require_sound", lambda families, kind: None)
    slow = GradientDescent(1 / (10 * L))
    statement = Statement(method=slow, problems=nonconvex.smooth, claim=grad2(n) <= L * Delta / 40)
    assert_contradiction(boundcheck.prove(statement, horizon))


def test_a_wrong_rate_is_caught(monkeypatch):
    """The prover sees a step of 1/L, and the search after it a quarter of that."""
    prove, step = potentials.attempt, GradientDescent.step

    def short_step(self, *given):
        return step(GradientDescent(self.gamma / 4), *given)

    def prove_and_slow_down(*given, **named):
        found = prove(*given, **named)
        if found.shown:
            monkeypatch.setattr(GradientDescent, "step", short_step)
        return found

    monkeypatch.setattr(potentials, "attempt", prove_and_slow_down)
    statement = Statement(method=GradientDescent(1 / L), problems=convex.strongly_convex)
    result = boundcheck.best_rate(statement)
    assert_contradiction(result)
    assert result.rate is None


def test_a_check_holds_its_counterexample_against_its_early_proof(misread):
    misread(wrong_range)
    assert_contradiction(boundcheck.check(_TOO_WIDE, effort="quick"))


def test_a_check_holds_its_counterexample_against_a_kept_proof(misread, tmp_path):
    kept = boundcheck.prove(_TRUE, out=tmp_path).certificate
    statement = _TOO_WIDE.but(role="printed", certificates=[kept])
    honest = boundcheck.check(statement, effort="quick")
    assert honest.verdict == "refuted" and any("was not accepted" in note for note in honest.notes)
    misread(wrong_range)
    assert_contradiction(boundcheck.check(statement, effort="quick"))


def test_the_command_exits_with_3_and_keeps_both_certificates(misread, cli, tmp_path):
    (tmp_path / "paper.py").write_text(
        "from boundcheck import Statement\n"
        "from boundcheck.methods.gradient import GradientDescent\n"
        "from boundcheck.problems.convex import smooth_convex\n"
        "from boundcheck.symbols import L, R, distance2, gamma, n\n"
        "wide = Statement(method=GradientDescent(gamma), problems=smooth_convex, claim=distance2(n) <= R**2,\n"
        "                 assumptions={'step': (gamma > 0) & (gamma <= 3 / L)})\n"
    )
    misread(wrong_range)
    (result,) = cli("prove", "paper.py", "--json", "--jobs", 1, status=3).document["results"]
    assert result["verdict"] == "error" and "contradicts itself" in result["reason"]
    assert verify(result["certificate"]).startswith("refutes")
    assert json.loads(Path(result["proofs"][0]["certificate"]).read_text())["kind"] == "potential"


def test_a_claim_that_fails_only_at_other_values_or_within_the_slack_is_no_contradiction():
    assert boundcheck.prove(_TOO_WIDE, L=1, gamma=1).standing == "proved"
    assert boundcheck.prove(_TOO_WIDE, 2, gamma=1).verdict == "proved"
    hair = _TRUE.but(
        method=GradientDescent(1 / L), assumptions={}, claim=gap(n) <= L * R**2 / (4 * n + 2) * (1 - 10**-8)
    )
    assert boundcheck.prove(hair, 1).verdict in ("proved", "refuted")


def test_a_bug_in_the_early_proof_is_an_error_even_if_the_claim_is_false(monkeypatch):
    monkeypatch.setattr(PotentialProver, "attempt", lambda self, goal: 1 / 0)
    result = boundcheck.check(_TOO_WIDE, effort="quick")
    assert result.verdict == "error" and "ZeroDivisionError" in result.reason


def test_an_easy_statement_is_analysed_once_and_proved_once(monkeypatch):
    calls = []
    for kind, name in ((PotentialProver, "attempt"), (Plan, "__init__")):
        real = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda *given, real=real, name=name: calls.append(name) or real(*given))
    assert boundcheck.check(_TRUE, effort="quick").standing == "proved"
    assert calls == ["__init__", "attempt"]

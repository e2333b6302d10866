"""A baseline fails on a real change, and never on the luck of a search.

Most tests put a stand-in for the search, so that each says just what was found. The numbers come from closed forms:
gradient descent with the step s/L multiplies the distance along the steepest axis by 1 − s.
"""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import boundcheck
from boundcheck import Statement, api
from boundcheck.engines.kernels import support
from boundcheck.errors import BadInput
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.quadratic import gaussian_least_squares, quadratics, quadratics_from_data
from boundcheck.results import baseline
from boundcheck.results.baseline import Record
from boundcheck.results.result import Result, Witness
from boundcheck.runner import check, regression
from boundcheck.runner.request import Options, Request
from boundcheck.symbols import Converges, L, Rational, distance2, gap, n, r

_RATE = Statement(id="rate", method=GradientDescent(1 / (2 * L)), problems=quadratics, claim=distance2(n) <= r**2)
_FALSE = _RATE.but(claim=distance2(n) <= r**2 / 8**n, expected="refuted")
ONE_STEP = {"h": "1", "theta0": "1", "n": "1"}


class Clipped(GradientDescent):
    """No exact engine takes this step on Gaussian inputs, and none has a shortcut for its long runs."""

    def step(self, state, oracle, t):
        gradient = boundcheck.ops.maximum(oracle.grad(state["x"]), -1)
        return {"x": state["x"] - self.gamma * gradient}


def request(statement, **options):
    return Request(api.entry_for(statement), Options(**options))


def result_of(asked, verdict, **fields):
    return Result(asked.id, "user", verdict, seed=asked.options.seed, **fields)


def finding(verdict, values=None, **fields):
    """A stand-in for a check, which gives this verdict and this tightest case."""
    witness = values and Witness(values, "", "", "search", "", "")
    return lambda asked: result_of(asked, verdict, witness=witness, **{"evidence": "exact", **fields})


def recorded(statement, values=ONE_STEP, verdict="supported", old=None, seed=0, **fields):
    asked = request(statement, seed=seed)
    return regression.renewed(asked, finding(verdict, values, **fields)(asked), old)


def examined(statement, record, verdict="supported", **fields):
    return regression.examine(request(statement), record, finding(verdict, **fields))


@pytest.mark.parametrize("tightness", [None, 1e-9, 1.0])
def test_what_the_search_reaches_is_not_compared(tightness):
    record = recorded(_RATE)
    assert (record.case.arithmetic, record.tightness) == ("exact", 1 / 4)
    outcome = examined(_RATE, record, tightness=tightness)
    assert (outcome.change, outcome.warning) == ("", "")


@pytest.mark.parametrize("verdict", ["supported", "proved"])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"claim": distance2(n) <= Rational(1001, 1000) * r**2}, "the bound went from 1.0 to 1.001"),
        ({"claim": distance2(n) <= r**2 / 2}, "the tightness went from 0.25 to 0.5"),
        ({"method": GradientDescent(1 / (4 * L))}, "the error went from 0.25 to 0.5625"),
        ({"assumptions": {"late": n >= 2}}, "no longer admissible (late)"),
        ({"problems": quadratics_from_data}, "can no longer be read"),
        ({"claim": Converges(gap(n))}, "its kept tightest case"),
    ],
)
def test_a_real_change_fails_whatever_the_search_finds(verdict, changes, words):
    record = recorded(_RATE, verdict=verdict)
    assert words in examined(_RATE.but(**changes), record, verdict, tightness=1 / 4).change


def test_a_changed_method_shows_where_the_bound_is_tightest_at_the_start():
    record = recorded(_RATE, ONE_STEP | {"n": "0"})
    change = examined(_RATE.but(method=GradientDescent(1 / L)), record).change
    assert f"4 steps later, the error went from {1 / 4**4} to 0" in change


@pytest.mark.parametrize("sampled", [False, True])
def test_a_changed_rate_shows_where_the_bound_is_tightest_at_the_start(sampled):
    statement, values = (_SAMPLED, NOISY_STEPS) if sampled else (_RATE.but(method=GradientDescent(1 / L)), ONE_STEP)
    record = recorded(statement, values | {"n": "0"})
    change = examined(statement.but(claim=distance2(n) <= (n + 1) * r**2), record).change
    assert "4 steps later, the bound went from 1" in change


def test_a_change_that_the_kept_case_does_not_show_gets_a_warning():
    outcome = examined(_RATE.but(assumptions={"early": n <= 100}), recorded(_RATE))
    assert not outcome.change and "formulas have changed" in outcome.warning


@pytest.mark.parametrize(
    ("statement", "values"),
    [
        (_RATE.but(method=Clipped(1 / (2 * L))), {"h": "1,1/100000", "theta0": "0,1", "n": "20000"}),
        (_RATE.but(problems=quadratics_from_data), {"data": "diabetes", "n": "5"}),
    ],
    ids=["a long run", "a data set"],
)
def test_costly_cases_are_replayed_in_floats(statement, values):
    record = recorded(statement, values)
    assert record.case.arithmetic == "floats"
    if "h" in values:
        assert record.case.ratio == pytest.approx((1 - 0.5e-5) ** 40_000)
    rounded_otherwise = replace(record, case=replace(record.case, ratio=record.case.ratio * (1 + 1e-5)))
    assert not examined(statement, rounded_otherwise).change
    assert "the bound went" in examined(statement.but(claim=distance2(n) <= Rational(101, 100) * r**2), record).change


def test_floats_do_not_push_a_case_over_the_end_of_its_range(monkeypatch):
    monkeypatch.setattr(regression.replay, "_EXACT_COST", -1)
    statement = _RATE.but(assumptions={"edge": 3 * L <= Rational(3, 10)})
    assert 3 * 0.1 > 0.3
    record = recorded(statement, ONE_STEP | {"h": "1/10"})
    assert record.case.arithmetic == "floats" and not examined(statement, record).change


_SAMPLED = _RATE.but(method=Clipped(1 / (10 * L)), problems=gaussian_least_squares)
NOISY_STEPS = {"h": "1", "theta0": "1", "sigma": "1/10", "n": "3"}


def test_a_sampled_case_allows_other_draws_and_no_real_change(monkeypatch):
    record = recorded(_SAMPLED, NOISY_STEPS, seed=7)
    assert (record.case.arithmetic, record.case.seed) == ("sampling", 7) and 0 < record.case.standard_error < 0.01
    assert not examined(_SAMPLED, record).change
    assert examined(_SAMPLED.but(method=Clipped(1 / (4 * L))), record).change
    assert "the bound went" in examined(_SAMPLED.but(claim=distance2(n) <= Rational(101, 100) * r**2), record).change
    monkeypatch.setattr(support, "_failures", ["a machine with no kernels"])
    assert not examined(_SAMPLED, record).change


@pytest.mark.parametrize(
    ("before", "after", "fails", "stands"),
    [
        ("supported", "proved", False, None),
        ("inconclusive", "proved", False, None),
        ("inconclusive", "refuted", False, None),
        ("supported", "inconclusive", False, "supported"),
        ("inconclusive", "supported", False, "inconclusive"),
        ("proved", "supported", False, "proved"),
        ("supported", "refuted", True, None),
        ("proved", "refuted", True, None),
        ("supported", "error", True, None),
    ],
)
def test_only_an_exact_verdict_overturns_that_of_an_unchanged_statement(before, after, fails, stands):
    outcome = examined(_RATE, recorded(_RATE, verdict=before), after)
    assert outcome.change == (f"its verdict changed from {before} to {after}" if fails else "")
    assert (outcome.verdict, bool(outcome.warning)) == (stands, bool(stands))


def test_a_weaker_verdict_fails_where_luck_cannot_explain_it():
    changed_elsewhere = _RATE.but(assumptions={"early": n <= 100})
    assert examined(changed_elsewhere, recorded(_RATE), "inconclusive").change
    assert examined(_RATE, recorded(_RATE), "inconclusive", known_false="run it for a year").change
    with_a_kept_proof = _RATE.but(certificates=["proof.json"])
    assert examined(with_a_kept_proof, recorded(with_a_kept_proof, verdict="proved"), "supported").change
    assert examined(_RATE, None).change == "it is not in the baseline"


def test_a_claim_with_no_case_is_checked_again_on_the_recorded_seed():
    statement = _RATE.but(claim=Converges(gap(n)))
    record = recorded(statement, None, seed=5, evidence="trend")

    def lucky_on_five(asked):
        return result_of(asked, "supported" if asked.options.seed == 5 else "inconclusive")

    outcome = regression.examine(request(statement), record, lucky_on_five)
    assert (outcome.change, outcome.result.verdict) == ("", "supported") and outcome.warning
    assert examined(statement, record, "inconclusive").change


@pytest.mark.parametrize(
    "statement",
    [
        _FALSE.but(counterexamples=[ONE_STEP]),
        _SAMPLED.but(claim=distance2(n) <= r**2 / 2**n, counterexamples=[NOISY_STEPS]),
        _RATE.but(method=GradientDescent(3 / L), claim=Converges(gap(n)), counterexamples=[{"h": 1, "theta0": 1}]),
    ],
    ids=["exact", "statistical", "divergent"],
)
def test_a_kept_counterexample_needs_no_search(statement, tmp_path, monkeypatch):
    asked = request(statement, effort="quick")
    baseline.write(tmp_path / "baseline.json", {"rate": regression.renewed(asked, check.run(asked), None)})
    record = baseline.read(tmp_path / "baseline.json")["rate"]
    assert regression.remembering(asked, record).remembered == (record.counterexample,)
    monkeypatch.setattr(support, "_failures", ["a machine with no kernels"])
    missed = examined(statement, record, "supported")
    assert (missed.change, missed.verdict) == ("", "refuted")
    assert recorded(statement, old=record) == record
    assert examined(statement, record, "proved").change
    mended = statement.but(method=type(statement.method)(Rational(1, 10**6) / L), claim=_RATE.claim)
    assert "kept counterexample is no longer accepted" in examined(mended, record, "supported").change


def test_a_renewal_keeps_the_tighter_case():
    old = recorded(_RATE)
    assert recorded(_RATE, ONE_STEP | {"n": "2"}, old=old, seed=3) == old
    assert recorded(_RATE, ONE_STEP | {"n": "0"}, old=old).tightness == 1
    loosened = recorded(_RATE.but(claim=distance2(n) <= 2 * r**2), ONE_STEP | {"n": "2"}, old=old)
    assert (loosened.case.values, loosened.tightness) == (ONE_STEP, 1 / 8)
    narrowed = recorded(_RATE.but(assumptions={"late": n >= 2}), ONE_STEP | {"n": "2"}, old=old)
    assert narrowed.tightness == 1 / 16
    assert recorded(_RATE, None, "error", old=old).case == old.case


def test_a_tightest_case_that_now_violates_the_claim_is_tried_first():
    (suspect,) = regression.remembering(request(_FALSE), recorded(_RATE)).remembered
    assert suspect["case"] == ONE_STEP
    assert not regression.remembering(request(_RATE), recorded(_RATE)).remembered


@pytest.mark.parametrize(
    ("before", "after", "fails"),
    [
        ("supported", "supported", False),
        ("supported", "inconclusive", False),
        ("proved", "supported", False),
        ("refuted", "supported", False),
        ("supported", "refuted", True),
        ("refuted", "proved", True),
        ("supported", "error", True),
    ],
)
def test_with_a_record_of_format_1_a_shortfall_only_warns(before, after, fails):
    outcome = examined(_RATE, Record(before, 1.0), after, tightness=0.74)
    assert (bool(outcome.change), bool(outcome.warning)) == (fails, not fails)


def test_with_a_record_of_format_1_an_unexpected_verdict_gets_other_seeds():
    def lucky_on_two(asked):
        found = asked.options.seed == 2
        return result_of(asked, "refuted" if found else "supported", as_expected=found)

    assert regression.examine(request(_FALSE), Record("refuted"), lucky_on_two).result.as_expected


_CASE = {"arithmetic": "exact", "values": {}}


@pytest.mark.parametrize(
    "record",
    [
        None,
        {"verdict": "true"},
        *({"verdict": "supported", "tightness": bad} for bad in ("0,9", float("nan"))),
        *({"verdict": "supported", "case": bad} for bad in ({}, 3, _CASE | {"arithmetic": "guess"})),
        *({"verdict": "supported", "case": _CASE | bad} for bad in ({"ratio": float("nan")}, {"error": "x"})),
        {"verdict": "refuted", "counterexample": "none"},
    ],
)
def test_a_damaged_record_is_named(tmp_path, record):
    (path := tmp_path / "baseline.json").write_text(json.dumps({"format": 2, "statements": {"paper.rate": record}}))
    with pytest.raises(BadInput, match=r"paper\.rate"):
        baseline.read(path)


def test_a_baseline_that_cannot_be_read_is_refused_before_any_work_and_left_alone(cli):
    Path("baseline.json").write_text(text := '{"format": 3, "statements": {}}')
    assert "format 3" in cli("check", "classics", "--out", "out", "--baseline", "baseline.json", status=2).output
    assert Path("baseline.json").read_text() == text and not Path("out").exists()


DRAFT = """\
from boundcheck import Statement
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.quadratic import quadratics
from boundcheck.symbols import L, distance2, n, r

true = Statement(method=GradientDescent(1 / (2 * L)), problems=quadratics, claim=distance2(n) <= r**2)
false = true.but(claim=distance2(n) <= r**2 / 8**n, expected="refuted")
loosened = true.but(claim=distance2(n) <= 2 * r**2)
"""
NO_SEARCH = """\
from boundcheck.runner.policy import overridden
from boundcheck.search.falsify import Search

Search.run = lambda search, phases: None
Search.given = lambda search, cases, kind: None
no_prover = overridden(easy_work=0, check_work=0, class_horizons=(), quadratic_horizons=())
no_prover.__enter__()
"""


def test_a_users_tests_pass_with_no_search_and_fail_on_a_looser_bound(cli, pytester, policy):
    policy(focus=1)
    draft, path = pytester.makepyfile(test_draft=DRAFT), pytester.path / "baseline.json"
    path.write_text('{"format": 1, "statements": {"other.rate": {"verdict": "supported", "tightness": 0.5}}}')
    cli("check", draft, "--effort", "quick", "--jobs", 1, "--out", "out", "--baseline", path)
    assert baseline.read(path)["other.rate"] == Record("supported", 0.5)
    assert len(path.read_text().splitlines()) == 2 + 4

    pytester.makepyfile(test_draft=DRAFT.replace("2 * r**2", "3 * r**2"), conftest=NO_SEARCH)
    pytester.makeini("[pytest]\nboundcheck_baseline = baseline.json")
    run = pytester.runpytest_subprocess("--boundcheck-seed=11")
    run.assert_outcomes(passed=2, failed=1)
    run.stdout.fnmatch_lines(
        [
            "test_draft.loosened: *the tightness went from 0.5 to 0.333*",
            "If that is meant, renew the baseline: boundcheck check *test_draft.py::loosened --baseline *baseline.json",
            "*BaselineWarning: test_draft.true: this run made it inconclusive*",
        ]
    )

"""A proof that leaves out what the user did not reads "proved in part", wherever it is shown."""

import csv
import io

import pytest

import boundcheck
from boundcheck import Statement
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems import convex
from boundcheck.problems.quadratic import quadratics
from boundcheck.runner.certificate import accepted
from boundcheck.symbols import Eq, L, R, distance2, gamma, mu, n

PART = "proved in part"
_STAYS = Statement(method=GradientDescent(1 / L), problems=convex.strongly_convex, claim=distance2(n) <= R**2)
PAPER = """
from boundcheck import Statement
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.convex import smooth_convex
from boundcheck.symbols import L, R, distance2, n
stays = Statement(method=GradientDescent(1 / L), problems=smooth_convex, claim=distance2(n) <= 2 * R**2)
"""


@pytest.fixture(autouse=True)
def _no_simplifying(policy):
    policy(simplifies_proofs=False)


@pytest.mark.parametrize(
    ("changes", "horizon", "values", "standing"),
    [
        ({}, None, {}, "proved"),
        ({}, None, {"mu": "1/3", "L": 1}, "proved"),
        ({}, None, {"mu": "1/3"}, PART),  # L = 1 comes with it
        ({}, 2, {"mu": "1/3", "L": 2, "R": 1}, "proved"),
        ({}, 2, {"L": 2, "R": 1}, PART),
        ({"assumptions": {"flat": Eq(mu, L / 4)}}, 2, {"L": 2, "R": 1}, "proved"),
        ({"problems": quadratics}, 2, {}, "proved"),
        ({"problems": [quadratics, convex.smooth_convex[0].but(function_class=None)]}, 2, {}, PART),
    ],
)
def test_only_what_the_user_did_not_set_makes_a_proof_partial(changes, horizon, values, standing):
    result = boundcheck.prove(_STAYS.but(**changes), horizon, **values)
    assert (result.verdict, result.standing, result.proofs[0].standing) == ("proved", standing, standing)


def test_a_parameter_that_the_prover_fixes_makes_it_partial(policy):
    """The claim is false for steps past 2/L, and is proved in the middle of the range."""
    policy(prove_work=3, refuting_horizons=())
    wide = _STAYS.but(
        method=GradientDescent(gamma), problems=convex.smooth_convex, assumptions={"step": gamma <= 3 / L}
    )
    result = boundcheck.prove(wide, L=1)
    assert (result.standing, "gamma = 3/2" in result.scope) == (PART, True)


def test_a_rate_at_default_values_is_partial():
    unclaimed = _STAYS.but(claim=None)
    assert boundcheck.best_rate(unclaimed).standing == PART
    assert boundcheck.best_rate(unclaimed, L=1, mu="1/2").standing == "proved"


def test_the_default_number_of_terms_makes_it_partial_and_verify_knows_who_set_it(tmp_path):
    statement, constants = "classics.finite_sum_sgd", {"L": 1, "R": 1, "sigma": 1, "mu": "1/10", "gamma": "1/2"}
    for values, standing in ((constants, PART), (constants | {"m": 2}, "proved")):
        result = boundcheck.prove(statement, 1, out=tmp_path, **values)
        assert result.standing == accepted(result.certificate).standing == standing


def test_it_reads_so_everywhere(cli, tmp_path):
    (tmp_path / "paper.py").write_text(PAPER)
    arguments = ("prove", "paper.py", "--horizon", 1, "--out", "out", "--jobs", 1)
    (result,) = cli(*arguments, "--json").document["results"]
    assert (result["verdict"], result["standing"], result["proofs"][0]["standing"]) == ("proved", PART, PART)
    assert f"is {PART}:" in cli(*arguments).output
    assert PART in cli("verify", result["certificate"]).output
    assert cli("verify", result["certificate"], "--json").document["standing"] == PART

    def text(name):
        return (tmp_path / "out" / name).read_text()

    assert [row["verdict"] for row in csv.DictReader(io.StringIO(text("results.csv")))] == [PART]
    assert PART in text("results.tex") and PART in text("papers/paper.tex")
    table, badge = text("table.html"), f'<span class="badge proved-in-part">{PART}</span>'
    for part in (f'data-verdict="{PART}"', f"<option>{PART}</option>", f"<b>1</b> {PART}<", "<b>0</b> proved<", badge):
        assert part in table
    page = text(f"statements/{result['page']}.html")
    assert f"<strong>{PART}</strong>" in page and badge in page and badge in text("papers/paper.html")


def test_the_horizons_beside_a_check_are_partial_and_a_notebook_says_so():
    result = boundcheck.check(_STAYS.but(problems=quadratics), effort="quick")
    assert result.standing == "proved"
    assert {(proof.horizon is None, proof.standing) for proof in result.proofs} == {(False, PART), (True, "proved")}
    assert f"<strong>{PART}</strong>" in boundcheck.prove(_STAYS, 1)._repr_html_()

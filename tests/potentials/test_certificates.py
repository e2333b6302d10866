"""A proof for every horizon is checked again from its file, and no edit gets through."""

import copy
import json
import subprocess
import sys
from functools import cache

import pytest

from boundcheck import check, find, prove
from boundcheck.checker import check as checker
from boundcheck.engines.plan import Plan
from boundcheck.errors import Rejected
from boundcheck.proofs.model import claim_text
from boundcheck.runner import proofs
from boundcheck.runner.certificate import verify

SOURCE = """
from boundcheck import Statement
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.convex import smooth_convex, strongly_convex
from boundcheck.symbols import L, R, gamma, gap, n

rate = Statement(method=GradientDescent({step}), problems=smooth_convex, claim=gap(n) <= R**2 / ({factor} * gamma * n),
                 assumptions={{"step": (0 < gamma) & (gamma <= {top} / L), "steps": n >= 1}}, {more})
unclaimed = Statement(method=GradientDescent(1 / L), problems=strongly_convex)
"""


def write(folder, step="gamma", factor=2, top=1, more=""):
    (folder / "paper.py").write_text(SOURCE.format(step=step, factor=factor, top=top, more=more))


@cache
def document(name):
    result = prove(name)
    return result.documents[result.certificate]


def saved(tmp_path, edited):
    (tmp_path / "proof.json").write_text(json.dumps(edited))
    return tmp_path / "proof.json"


def test_the_checker_alone_accepts_it_with_no_solver(tmp_path):
    path = saved(tmp_path, document("classics.proximal_gradient"))
    done = subprocess.run([sys.executable, "-I", "-S", checker.__file__, path], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.startswith("accepted")
    assert "every n ≥ 1" in verify(path)


def first(mapping):
    return next(iter(mapping))


def _potential(piece):
    piece["potential"]["0.0"] += " + 1/1000"


def _multiplier(piece):
    weights = piece["conditions"]["step"]["multipliers"]
    weights[first(weights)] += " + 1/1000"


def _negative_multiplier(piece):
    weights = piece["conditions"]["step"]["multipliers"]
    weights[first(weights)] = " + ".join("-" + term for term in weights[first(weights)].split(" + "))


def _no_weight(piece):
    piece |= {
        "potential": {},
        "weight": "0",
        "conditions": {name: {"multipliers": {}, "squares": []} for name in piece["conditions"]},
    }


def _smaller_bound(piece):
    bound = piece["model"]["frames"]["end"]["bound"]
    bound[""] += " + -1/1000"


def _no_step(piece):
    del piece["model"]["frames"]["step"]


def _still_time(piece):
    step = piece["model"]["frames"]["step"]
    step["after"][0]["time"] = step["before"]["time"]


def _lost_path(piece):
    piece["model"]["frames"]["step"]["after"][0]["probability"] = "1/2"


def _false_relation(piece):
    piece["model"]["relations"].append({"0": "1"})


@pytest.mark.parametrize(
    "edit",
    [
        _potential,
        _multiplier,
        _negative_multiplier,
        _no_weight,
        _smaller_bound,
        _no_step,
        _still_time,
        _lost_path,
        _false_relation,
    ],
)
def test_the_checker_rejects_an_edited_piece(tmp_path, edit):
    edited = copy.deepcopy(document("classics.gradient_descent"))
    edit(edited["pieces"][first(edited["pieces"])])
    with pytest.raises(checker.Invalid):
        checker.check(edited)
    with pytest.raises(Rejected):
        verify(saved(tmp_path, edited))


def test_each_part_of_the_range_needs_its_piece(tmp_path):
    whole = document("classics.proximal_gradient")
    assert len(whole["pieces"]) == 4
    for name in whole["pieces"]:
        edited = whole | {"pieces": {key: piece for key, piece in whole["pieces"].items() if key != name}}
        del edited["cover"]  # so that the checker passes it, and `verify` must find the gap by itself
        checker.check(edited)
        with pytest.raises(Rejected, match="no piece"):
            verify(saved(tmp_path, edited))
    with pytest.raises(Rejected):
        verify(saved(tmp_path, whole | {"branches": [{"bound": 0, "moves": {}}]}))


def test_a_false_inequality_in_the_model_is_rejected_though_it_proves_the_claim(tmp_path):
    edited = copy.deepcopy(document("classics.gradient_descent"))
    edited["pieces"][first(edited["pieces"])]["model"]["frames"]["end"]["facts"]["false"] = {"": "1"}
    checker.check(edited)
    with pytest.raises(Rejected, match="not the one that the statement gives"):
        verify(saved(tmp_path, edited))


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"step": "3 * gamma"}, "own code differ"), ({"factor": 5}, "another claim"), ({"top": 2}, "model")],
)
def test_it_is_rejected_once_the_statement_is_another(cli, tmp_path, change, cause):
    write(tmp_path)
    path = cli("prove", "paper.py::rate", "--json").document["results"][0]["certificate"]
    assert "proves" in cli("verify", path).output
    write(tmp_path, **change)
    done = subprocess.run([sys.executable, "-m", "boundcheck", "verify", path], capture_output=True, text=True)
    assert done.returncode == 1 and cause in " ".join(done.stdout.split())


def test_a_rate_has_a_certificate_too(cli, tmp_path):
    write(tmp_path)
    result = cli("prove", "paper.py::unclaimed", "--set", "mu=1/2", "--json").document["results"][0]
    assert result["rate"] == pytest.approx(0.25, abs=1e-3)
    assert "a changed claim" in cli("verify", result["certificate"]).output


def test_a_kept_certificate_is_verified_in_place_of_a_search(tmp_path, policy):
    statement = find("classics.gradient_descent")
    kept = statement.but(certificates=[saved(tmp_path, document("classics.gradient_descent"))])
    policy(check_work=0)
    assert check(kept, effort="quick").verdict == "proved"
    other = check(kept.but(claim=statement.claim.lhs <= 2 * statement.claim.rhs), effort="quick")
    assert other.verdict == "supported" and any("was not accepted" in note for note in other.notes)


@pytest.mark.parametrize("name", ["flammarion2015.corollary1", "flammarion2015.theorem3"])
def test_a_kept_proof_is_not_one_of_half_its_bound(name):
    statement = find(name)
    kept = json.loads(statement.certificates[0].read_bytes())
    assert "all values that the assumptions allow" in verify(statement.certificates[0])
    half = statement.but(claim=statement.claim.lhs <= statement.claim.rhs / 2)
    with pytest.raises(Rejected, match="differ in the bound"):
        proofs.verified(Plan(half), kept | {"claim": claim_text(half)})

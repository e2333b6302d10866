"""The examples of docs/extending.md, taken from its text. Each adds a class, an oracle or a prover in one file."""

import json
import re
import sys
from pathlib import Path

import pytest

import boundcheck
from boundcheck.errors import BadStatement, Rejected
from boundcheck.proofs import provers
from boundcheck.proofs.class_check import UnsoundClass, check_class
from boundcheck.runner.certificate import verify

GUIDE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text()
FILES = {name: text for text, name in re.findall(r"```python\n(# (\w+)\.py\n.*?)```", GUIDE, re.DOTALL)}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write an example to a file, with some words changed, and import it."""
    monkeypatch.syspath_prepend(tmp_path)

    def run(name, old="", new=""):
        assert old in FILES[name]
        (tmp_path / f"{name}.py").write_text(FILES[name].replace(old, new) if old else FILES[name])
        return __import__(name)

    yield run
    for name in FILES:
        sys.modules.pop(name, None)


def test_a_class_in_one_file(load, tmp_path):
    example = load("quasi_convex")
    assert [each.word for each in check_class(example.quasi_convex)] == ["start", "smooth", "infimum", "quasi-convex"]
    result = boundcheck.prove(example.descent, out=tmp_path / "out")
    assert (result.verdict, result.scope) == ("proved", "")
    assert "a-weakly quasi-convex" in verify(tmp_path / "out" / result.certificate)
    assert boundcheck.probe(example.descent, bound="L*R^2/(20*(n + 1))", effort="quick").verdict == "refuted"
    assert boundcheck.prove(example.descent, 2, a="1/2", bound="L*R^2/(20*(n + 1))").verdict == "inconclusive"


def test_a_class_that_claims_too_much_gets_no_proof(load):
    example = load("quasi_convex", "a * (f_i - f_star)", "2 * a * (f_i - f_star)")
    with pytest.raises(UnsoundClass, match=r"'quasi-convex \d' \(2a·f_i .* on the family funnels with L="):
        boundcheck.prove(example.descent, 1)


def test_a_class_with_no_instances_gets_no_proof(load):
    example = load("quasi_convex", "[funnels])", "[funnels.but(share=0)])")
    with pytest.raises(UnsoundClass, match="is untested: no family has instances"):
        boundcheck.prove(example.descent, 1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('Constant("a", NUMBER', 'Constant("b", NUMBER', "names a, which its class does not declare"),
        ("a * (f_i - f_star)", "L * (f_i - f_star)", "differ in their units"),
        ('Inequality("quasi-convex"', 'Inequality("smooth"', "another inequality named smooth"),
        ("g_i, x_i, x_star\n", "F_i as g_i, x_i, x_star\n", "names F_i, which no point of f has"),
    ],
)
def test_a_slip_in_a_declaration_is_named(load, old, new, cause):
    with pytest.raises(BadStatement, match=cause):
        load("quasi_convex", old, new)


def test_an_oracle_in_one_file(load, tmp_path):
    example = load("sketches")
    assert example.SKETCH in check_class(example.strongly_convex)
    result = boundcheck.prove(example.descent, out=tmp_path / "out")
    assert (result.verdict, result.scope) == ("proved", "")
    assert "sketches" in verify(tmp_path / "out" / result.certificate)
    assert any(str(example.SKETCH) == formula.text for proof in result.proofs for formula in proof.argument)
    assert boundcheck.probe(example.descent, bound="(1 - mu/L)^n*L*R^2/2", effort="quick").verdict == "refuted"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<= omega * sqnorm(v)", "<= omega**2 * sqnorm(v)", "the inequality 'sketch 0'"),
        ("run.record(run.oracle.sketch(run.points[1] - run.start))", "pass", "sketch .* is untested"),
    ],
)
def test_an_oracle_that_claims_too_much_or_is_not_probed_gets_no_proof(load, old, new, cause):
    with pytest.raises(UnsoundClass, match=cause):
        boundcheck.prove(load("sketches", old, new).descent, 1)


CLAIMS = """
from boundcheck import Statement
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.convex import smooth_convex
from boundcheck.symbols import L, R, distance2, n

near = Statement(method=GradientDescent(1 / L), problems=smooth_convex, claim=distance2(n) <= R**2)
"""


def test_a_prover_in_one_file(load, tmp_path, request):
    shipped = list(provers.PROVERS)
    request.addfinalizer(lambda: provers.PROVERS.__setitem__(slice(None), shipped))
    load("one_inequality")
    (tmp_path / "claims.py").write_text(CLAIMS)
    target = str(tmp_path / "claims.py")
    result = boundcheck.prove(target, 0, R=3, out=tmp_path / "out")
    assert result.verdict == "proved" and "the claim is the inequality 'start'" in result.reason
    path = tmp_path / "out" / result.certificate
    assert verify(path).startswith("proves")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"changes": {"bound": "R^2/2"}}))
    with pytest.raises(Rejected, match="not the inequality 'start'"):
        verify(path)
    assert boundcheck.prove(target, 0, bound="R^2/2").verdict == "inconclusive"

"""The scope travels with a verdict, and a counterexample is not forgotten."""

import sys
from importlib import import_module
from pathlib import Path

import pytest

import boundcheck
from boundcheck.errors import BadInput
from boundcheck.report.export import to_csv, to_latex
from boundcheck.runner.certificate import verify

DRAFT = """\
from boundcheck import Statement
from boundcheck.methods.gradient import GradientDescent
from boundcheck.problems.convex import smooth_convex
from boundcheck.symbols import L, R, gamma, gap, n

rate = Statement(
    method=GradientDescent(gamma),
    problems=smooth_convex,
    assumptions={"step": (0 < gamma) & (gamma <= 1 / L), "steps": n >= 1},
    claim=gap(n) <= R**2 / (2 * gamma * n),
    role="conjecture",
)
"""
NEEDLE = """\
from boundcheck import Statement
from boundcheck.symbols import Abs, Rational, symbol

u = symbol("u")
claim = Statement(
    assumptions={{"sign": u > 0}},
    claim=(Abs(u - Rational({place})) > 0) | (u < 0),
    counterexamples={kept},
    role="conjecture",
)
"""


@pytest.fixture
def draft(tmp_path):
    (path := tmp_path / "draft.py").write_text(DRAFT)
    return f"{path}::rate"


def test_verify_states_the_claim_and_each_change_to_it(draft, tmp_path):
    plain = verify(boundcheck.prove(draft, 2, out=tmp_path).certificate)
    assert plain.startswith("proves draft.rate, namely gap(n)")
    assert "n = 2" in plain
    weaker = verify(boundcheck.prove(draft, 2, bound="9*R**2/gamma", out=tmp_path).certificate)
    assert weaker.startswith("proves a changed claim (the bound is 9*R**2/gamma), and not draft.rate")
    wider = boundcheck.probe(draft, drop="step", assume="gamma > 3/L", effort="quick", out=tmp_path)
    assert verify(wider.certificate).startswith("refutes a changed claim (assumes gamma > 3/L; drops step), and not")


def test_a_proof_at_one_horizon_and_a_default_step_says_so_everywhere(cli, draft):
    row = next(
        line for line in cli("prove", draft, "--horizon", 3, "--jobs", 1).stdout.splitlines() if "proved" in line
    )
    result = boundcheck.prove(draft, 3)
    for text in (row, result.scope, to_csv([result]), to_latex([result])):
        assert "only n = 3" in text
        assert "by default" in text


def test_a_stored_counterexample_is_tried_first_unless_blind_or_stale(tmp_path):
    """The claim fails at one point, which no search would hit."""

    def check(place="7919, 104729", kept="[]", **options):
        (tmp_path / "needle.py").write_text(NEEDLE.format(place=place, kept=kept))
        return boundcheck.check(str(tmp_path / "needle.py"), effort="quick", out=tmp_path / "out", **options)

    assert check().verdict == "supported"
    assert check(kept="[{'u': '7919/104729'}]").verdict == "refuted"
    assert check(seed=1, blind=True).verdict == "supported"
    again = check(seed=2)
    assert (again.verdict, again.witness.values) == ("refuted", {"u": "7919/104729"})
    assert verify(again.certificate).startswith("refutes")
    (tmp_path / "out/certificates/needle.claim.torn.json").write_text('{"kind": "counterex')
    assert check(place="7907, 104729").verdict == "supported"


def test_a_proofs_counterexample_overturns_a_stored_support(cli):
    """The bound is wrong at one value of L alone."""
    bound = "Piecewise((0, Eq(L, Rational(7919, 104729))), (1, True)) * R**2"
    source = DRAFT.replace("R**2 / (2", f"{bound} / (2").replace("import L, R", "import Eq, L, Piecewise, R, Rational")
    Path("draft.py").write_text(source)
    quick = ["check", "draft.py", "--effort", "quick", "--jobs", 1, "--json"]
    assert cli(*quick).document["results"][0]["verdict"] == "supported"
    boundcheck.prove("draft.py", 1, L="7919/104729", out=Path(cli(*quick).document["report"]).parent)
    assert cli(*quick, status=1).document["results"][0]["verdict"] == "refuted"


HELPER = """\
from boundcheck import Finding, Statement
from boundcheck.symbols import symbol

def below(limit, kind="slip"):
    return Statement(assumptions={"unit": symbol("u") <= 1}, claim=symbol("u") <= limit, finding=Finding("one", kind))
"""


@pytest.fixture
def helped(tmp_path, monkeypatch):
    """Writes a file whose statements a function of another module makes."""
    (tmp_path / "maker.py").write_text(HELPER)
    monkeypatch.syspath_prepend(tmp_path)

    def write(name, *lines):
        (tmp_path / name).write_text("\n".join(["from maker import below", *lines]))

    yield write
    for module in ("maker", "made"):
        sys.modules.pop(module, None)


def test_a_statement_that_a_helper_made_is_replayed_from_its_own_file(helped, tmp_path):
    helped("made.py", "half = below(0.5)")
    result = boundcheck.check(import_module("made").half, effort="quick", out=tmp_path)
    assert "made.py::half" in result.witness.replay
    assert verify(result.certificate).startswith("refutes made.half")


def test_one_finding_has_one_kind(helped, tmp_path):
    helped("twice.py", "a, b = below(0.5), below(0.25, 'error')")
    with pytest.raises(BadInput, match="the finding one has two kinds"):
        boundcheck.find(f"{tmp_path}/twice.py::a")


def test_a_renamed_statement_leaves_no_result_behind(helped, cli):
    def stored(*targets):
        cli("check", *targets, "--effort", "quick", "--jobs", 1, "--out", "out")
        return sorted(path.stem for path in Path("out/results").iterdir())

    helped("a.py", "old, kept = below(2), below(3)")
    helped("b.py", "other = below(2)")
    assert stored("a.py", "b.py") == ["a.kept", "a.old", "b.other"]
    helped("a.py", "new, kept = below(2), below(3)")
    assert stored("a.py::new") == ["a.kept", "a.new", "b.other"]

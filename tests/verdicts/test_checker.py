"""The second line of defence: a checker that stands alone, and a model that is held against the real step."""

import ast
import copy
import json
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import boundcheck
from boundcheck.checker import check as checker
from boundcheck.errors import Rejected
from boundcheck.runner.certificate import verify

DRAFT = """\
import random
import numpy as np
from boundcheck import Method, Statement
from boundcheck.problems.convex import smooth_convex
from boundcheck.problems.quadratic import quadratics
from boundcheck.symbols import L, R, gap, n

SEEN = []

class Descent(Method):
    rate: float
    def step(self, state, oracle, t):
        x, rate = state["x"], self.rate
        {extra}
        return {{"x": x - rate * oracle.grad(x)}}

convex = Statement(method=Descent(1 / L), problems=smooth_convex, claim=gap(n) <= L * R**2 / (3 * n + 2))
quadratic = convex.but(problems=quadratics)
"""
KINDS = ["convex", "quadratic"]


def saved(folder, document, name="edited.json"):
    (folder / name).write_text(json.dumps(document))
    return folder / name


@pytest.fixture(scope="module")
def proofs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proofs")
    (folder / "draft.py").write_text(DRAFT.format(extra="pass"))
    results = {kind: boundcheck.prove(f"{folder}/draft.py::{kind}", 2, out=folder) for kind in KINDS}
    return {kind: json.loads(Path(result.certificate).read_text()) for kind, result in results.items()}


def test_the_checker_imports_the_standard_library_alone():
    source = Path(checker.__file__).read_text()
    nodes = list(ast.walk(ast.parse(source)))
    imported = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    imported += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names


def test_the_checker_runs_as_one_file_with_no_package(proofs, tmp_path):
    shutil.copy(checker.__file__, tmp_path)

    def run(*paths):
        command = [sys.executable, "-I", "-S", "check.py", *paths]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert "Traceback" not in done.stderr
        return done.returncode, re.findall(r"^(\w+):", done.stdout, re.MULTILINE)

    assert run(*(saved(tmp_path, proofs[kind], f"{kind}.json") for kind in KINDS)) == (0, ["accepted"] * 2)
    assert run(saved(tmp_path, proofs["convex"] | {"multipliers": {}}), saved(tmp_path, [], "list.json")) == (
        1,
        ["rejected"] * 2,
    )
    assert run("missing.json") == (2, [])


def scale(entries, factor):
    entries.update({key: str(Fraction(text) * factor) for key, text in entries.items()})


def boxes(document):
    return list(document["model"]["boxes"].values())


def shrink_bounds(document):
    for bound in (bound for box in boxes(document) for bound in box["bounds"]):
        bound[1] = " + ".join([bound[1]] * 9)


def move_an_iterate(document):
    model = document["model"]
    scale(model["atoms"][model["functions"]["f"]["points"][-1][0]], 5)


def cheat_a_bound(document):
    """Halve the bound and pay for it in the start's multiplier, so that the constants still add up."""
    old = Fraction(document["model"]["bound"][""])
    scale(document["model"]["bound"], Fraction(1, 2))
    document["multipliers"]["start"] = str(Fraction(document["multipliers"]["start"]) - old / 2)


EDITS = {
    "bound": ("convex", lambda d: scale(d["model"]["bound"], Fraction(1, 2))),
    "bound and multiplier": ("convex", cheat_a_bound),
    "error": ("convex", lambda d: scale(d["model"]["errors"][0], 2)),
    "recursion": ("convex", move_an_iterate),
    "smoothness": ("convex", lambda d: d["model"]["functions"]["f"].update(bend="0")),
    "a negative unit": ("convex", lambda d: d["model"]["functions"]["f"].update(unit="-1")),
    "a vector under two names": ("convex", lambda d: d["model"]["atoms"].append({"-1": "1"})),
    "a point less": ("convex", lambda d: d["model"]["functions"]["f"]["points"].pop()),
    "all multipliers": ("convex", lambda d: scale(d["multipliers"], 2)),
    "a negative multiplier": ("convex", lambda d: d["multipliers"].update({"f 0>1": "-1"})),
    "code for a number": ("convex", lambda d: d["multipliers"].update(start="exit()")),
    "slack": ("convex", lambda d: d.update(factor="2")),
    "no model": ("convex", lambda d: d.pop("model")),
    "polynomial bound": ("quadratic", shrink_bounds),
    "a negative denominator": ("quadratic", lambda d: boxes(d)[0]["error"].__setitem__(1, "-1")),
    "no ranges": ("quadratic", lambda d: boxes(d)[0].update(variables={})),
    "no box": ("quadratic", lambda d: (d["model"]["boxes"].clear(), d["subdivisions"].clear())),
    "half a subdivision": ("quadratic", lambda d: d.update(subdivisions=dict.fromkeys(d["subdivisions"], "0."))),
}


@pytest.mark.parametrize("name", EDITS)
def test_the_checker_rejects_an_edited_proof(proofs, name):
    kind, edit = EDITS[name]
    edit(document := copy.deepcopy(proofs[kind]))
    with pytest.raises(checker.Invalid, match=r"\w+ \w+"):
        checker.check(document)


@pytest.mark.parametrize("kind", KINDS)
def test_verify_rejects_a_claim_in_words_that_is_not_the_statements(proofs, tmp_path, kind):
    with pytest.raises(Rejected, match="not the one that the statement gives"):
        verify(saved(tmp_path, proofs[kind] | {"claim": "gap(n) <= 0"}))


def test_verify_rejects_a_sound_proof_from_an_added_assumption(proofs, tmp_path):
    document = copy.deepcopy(proofs["convex"])
    document["model"]["facts"]["wish"] = {**document["model"]["errors"][0], "": "-" + document["model"]["bound"][""]}
    document["multipliers"] = {"error 0": "1", "wish": "1"}
    assert "wish (1 used): f(x_2) - f(x*) <= 1/8" in checker.check(document).partition("Taken on trust")[2]
    with pytest.raises(Rejected, match="not the one that the statement gives"):
        verify(saved(tmp_path, document))


# The first three leave the traced run as it was, and so only the run on concrete problems can object.
OTHER_STEPS = {
    "on real arrays": ("rate = rate * (2 if isinstance(x, np.ndarray) else 1)", "differ in iterate 1"),
    "in 3 dimensions or more": ("rate = rate / (1 + (isinstance(x, np.ndarray) and x.size > 2))", "of dimension 7"),
    "towards the origin": ("x = x / 2 if isinstance(x, np.ndarray) else x", "differ in iterate 1"),
    "a second step": ("rate = rate / (1 + t)", "differ in iterate 2|other polynomials"),
    "a rare draw": ("rate = rate * (random.random() > 1e-9)", "draws outside the oracle"),
    "a memory": ("SEEN.append(len(SEEN))", "keeps state outside its state"),
    "in place": ("x *= 1", "changes its input"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", OTHER_STEPS)
def test_verify_rejects_a_model_that_is_not_the_real_steps(proofs, tmp_path, kind, name):
    extra, cause = OTHER_STEPS[name]
    (source := tmp_path / "draft.py").write_text(DRAFT.format(extra=extra))
    with pytest.raises(Rejected, match=cause):
        verify(saved(tmp_path, proofs[kind]), str(source))


@pytest.mark.parametrize("kind", KINDS)
def test_a_proof_verifies_with_its_model_and_in_format_1_without(proofs, tmp_path, kind):
    old = {key: value for key, value in proofs[kind].items() if key not in ("model", "claim", "scope")} | {"format": 1}
    assert verify(saved(tmp_path, proofs[kind])) == verify(saved(tmp_path, old))
    with pytest.raises(checker.Invalid, match="use boundcheck verify"):
        checker.check(old)

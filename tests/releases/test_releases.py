"""What was written against a release, or stored by one, still works.

`format1` is of commit f5c2c21, and `format2` of commit b176815. `record.py` made their data by running those commits.
Never edit that data to make a test pass: it stands for files that users have.
"""

import importlib
import inspect
import json
import pkgutil
import runpy
import shlex
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest
import typer

import boundcheck.problems
from boundcheck import Oracle
from boundcheck.cli.app import app
from boundcheck.errors import Rejected
from boundcheck.loading import catalogue
from boundcheck.results import baseline
from boundcheck.results.store import Store, plain
from boundcheck.runner import regression
from boundcheck.runner.certificate import verify
from boundcheck.runner.request import Request

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("format*"))
STORES = sorted(path.parent for path in HERE.glob("format*/*/results"))
CERTIFICATES = sorted(HERE.glob("format*/*/certificates/*.json"))
COMMANDS = [
    pytest.param(release, entry, id=f"{release.name} {' '.join(entry['command'].split()[:2])}")
    for release in RELEASES
    for entry in json.loads((release / "commands.json").read_text())
    if entry["again"]
]


def label(path):
    return str(path.relative_to(HERE))


def source_of(path):
    """The user's file that a certificate names, where it lies now."""
    named = json.loads(path.read_text()).get("file")
    return named and str(path.parents[2] / "programs" / Path(named).name)


def lost(stored, opened, place=""):
    """The places at which what was stored is missing from what was opened, or differs there."""
    if isinstance(stored, dict) and isinstance(opened, dict):
        return [where for key in stored for where in lost(stored[key], opened.get(key, ...), f"{place}.{key}")]
    if isinstance(stored, list) and isinstance(opened, list) and len(stored) == len(opened):
        return [where for pair in zip(stored, opened, strict=True) for where in lost(*pair, f"{place}[]")]
    if place.endswith(".certificate") and stored and isinstance(opened, str):  # a name is opened as a path
        opened = Path(opened).name
    return [] if stored == opened else [place]


def test_a_loss_would_be_seen():
    assert lost({"a": [{"b": 1}], "c": None, "d": [1]}, {"a": [{"b": 2}], "d": []}) == [".a[].b", ".c", ".d"]


@pytest.mark.parametrize("folder", STORES, ids=label)
def test_stored_files_open_whole_and_build_a_report(cli, folder):
    shutil.copytree(folder, "old")
    warnings = []
    store = Store("old", warnings.append)
    opened = {item.id: plain(asdict(item)) for item in [*store.results(), *store.experiments()]}
    bodies = [json.loads(path.read_text())["body"] for path in folder.glob("[re]*/*.json")]  # results, experiments
    assert not warnings and len(opened) == len(bodies)
    assert [where for body in bodies for where in lost(body, opened[body["id"]], body["id"])] == []

    built = cli("report", "old", "--json", "--jobs", 1)
    assert not built.stderr and Path(built.document["report"]).is_file()
    assert {path.stem for path in Path("old").glob("[se]*/*.html")} == set(opened)  # statements, experiments


@pytest.mark.parametrize("folder", STORES, ids=label)
def test_a_stored_baseline_opens_and_agrees_with_its_results(folder, tmp_path):
    records = baseline.read(folder / "baseline.json")
    stored = json.loads((folder / "baseline.json").read_text())["statements"]
    assert lost(stored, {name: asdict(record) for name, record in records.items()}) == []

    results = {result.id: result for result in Store(shutil.copytree(folder, tmp_path / "old")).results()}
    entries = catalogue.select([*map(str, folder.parent.glob("programs/[db]*.py")), "flammarion2015"])
    requests = [Request(entry) for entry in entries if entry.id in records]
    assert len(requests) == len(records)
    for request in requests:
        outcome = regression.examine(request, records[request.id], lambda asked: results[asked.id])
        assert (outcome.change, outcome.warning) == ("", "")


def test_the_certificates_are_of_every_kind():
    documents = [json.loads(path.read_text()) for path in CERTIFICATES]
    kinds = {(document["format"], document["kind"]) for document in documents}
    assert kinds == {(1, kind) for kind in ("counterexample", "identity", "multipliers", "subdivision")} | {
        (2, kind) for kind in ("multipliers", "subdivision", "potential")
    }
    assert {"runs", "cycle", "growth", "changes", "file"} <= {key for document in documents for key in document}


@pytest.mark.parametrize("path", CERTIFICATES, ids=label)
def test_a_stored_certificate_verifies(path):
    refutes = json.loads(path.read_text())["kind"] in ("counterexample", "identity")
    assert verify(path, source_of(path)).startswith("refutes" if refutes else "proves")


def test_the_stand_alone_checker_accepts_the_stored_proofs_that_carry_a_model():
    proofs = [path for path in CERTIFICATES if json.loads(path.read_text())["format"] >= 2]
    checker = Path(boundcheck.__file__).parent / "checker/check.py"
    done = subprocess.run([sys.executable, "-I", checker, *proofs], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_stored_certificate_is_rejected_for_a_changed_program(tmp_path):
    (path,) = HERE.glob("format1/stored/certificates/draft.descent.*")
    (draft := tmp_path / "draft.py").write_text(Path(source_of(path)).read_text().replace("2 * n + 2", "9 * n + 2"))
    with pytest.raises(Rejected):
        verify(path, str(draft))


@pytest.mark.parametrize(("release", "entry"), COMMANDS)
def test_a_command_on_a_users_file_gives_its_verdicts(cli, release, entry, monkeypatch, policy):
    """No verdict here needs much of a search, and the report of these results has its own test."""
    policy(focus=1)
    monkeypatch.setattr("boundcheck.report.site.build", lambda folder, *rest, **options: Path(folder) / "index.html")
    shutil.copytree(release / "programs", ".", dirs_exist_ok=True)
    shutil.copy(release / "stored/baseline.json", ".")
    document = cli(*shlex.split(entry["command"]), "--json", status=entry["status"]).document
    verdicts = [result["verdict"] for result in document.get("results", [])]
    for before, now in zip(entry["verdicts"], verdicts, strict=True):
        assert now == before or (before, now) == ("supported", "proved")


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_a_users_script_meets_its_own_assertions(release):
    assert "rate" in runpy.run_path(str(release / "programs/script.py"))


def listed(release, title):
    rows = json.loads((release / "names.json").read_text())[title]
    return [(key, name) for key, names in rows.items() for name in names.split()]


def imported(path):
    """As `from module import name` finds it."""
    module, _, name = path.rpartition(".")
    return getattr(__import__(module, fromlist=[name]), name)


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_every_public_name_is_still_there(release):
    missing = []
    for module, name in listed(release, "modules"):
        if not hasattr(__import__(module, fromlist=[name]), name):
            missing.append(f"{module}.{name}")
    assert missing == []
    for path, name in listed(release, "attributes"):
        if not hasattr(kind := imported(path), name) and name not in getattr(kind, "__dataclass_fields__", ()):
            missing.append(f"{path}.{name}")
    for path, name in listed(release, "keywords"):
        if name not in inspect.signature(imported(path)).parameters:
            missing.append(f"{path}({name}=)")
    assert missing == []


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_every_call_of_the_oracle_is_still_offered(release):
    """The oracle passes on to the problem whatever it does not have itself."""
    offered = {*dir(Oracle), *Oracle.__annotations__}
    for found in pkgutil.walk_packages(boundcheck.problems.__path__, "boundcheck.problems."):
        for _, kind in inspect.getmembers(importlib.import_module(found.name), inspect.isclass):
            if kind.__module__ == found.name:
                offered |= set(dir(kind))
    assert {name for _, name in listed(release, "oracle")} <= offered


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_every_flag_and_id_is_still_there(release, pytestconfig):
    commands = typer.main.get_command(app).commands
    flags = {(name, flag) for name, command in commands.items() for each in command.params for flag in each.opts}
    flags |= {("pytest", f"--{name.replace('_', '-')}") for name in vars(pytestconfig.option)}
    assert set(listed(release, "flags")) <= flags
    ids = {entry.id for entry in catalogue.everything()}
    assert {f"{paper}.{rest}" for paper, rest in listed(release, "ids")} <= ids

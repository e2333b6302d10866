"""Record what a release stores and names. Run it with that release's code, once, when the release is made:

    PYTHONPATH=CHECKOUT python tests/releases/record.py CHECKOUT tests/releases/formatN

The folder must hold `programs/` and `commands.json`. This fills in the outcome of each command, and writes `stored/`
and `names.json`. A command marked `again` is also run by the tests. Stored files name the user's file by its full
path, so the commands run in a folder of a plain name.
"""

import ast
import importlib
import inspect
import json
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import typer

import boundcheck
from boundcheck.cli.app import app

WORKPLACE = Path("/tmp/paper")
PUBLIC = ["", ".symbols", ".ops", ".errors", ".figures", ".strategies", ".report.export"]


def run(command, folder=WORKPLACE):
    words = [sys.executable, "-m", "boundcheck", *shlex.split(command), "--json"]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    if not done.stdout:
        sys.exit(f"{command}: {done.stderr}")
    return done.returncode, json.loads(done.stdout)


def store(folder):
    """Run the commands and the script, and keep the files that they store, unedited."""
    commands = json.loads((folder / "commands.json").read_text())
    shutil.copytree(folder / "programs", WORKPLACE)
    try:
        subprocess.run([sys.executable, "script.py"], cwd=WORKPLACE, check=True)
        for entry in commands:
            entry["status"], document = run(entry["command"])
            entry["verdicts"] = [result["verdict"] for result in document.get("results", [])]
        shutil.rmtree(folder / "stored", ignore_errors=True)
        for name in ("results", "experiments", "certificates"):
            shutil.copytree(WORKPLACE / "out" / name, folder / "stored" / name, ignore=shutil.ignore_patterns("*.html"))
        for path in WORKPLACE.glob("certificates_only/certificates/*"):
            shutil.copy(path, folder / "stored/certificates")
        shutil.copy(WORKPLACE / "baseline.json", folder / "stored")
    finally:
        shutil.rmtree(WORKPLACE)
    (folder / "commands.json").write_text("[\n" + ",\n".join(map(json.dumps, commands)) + "\n]\n")


def words_in_code(text):
    return set(re.findall(r"[A-Za-z_]\w*", " ".join(re.findall(r"`([^`]+)`", text))))


def defined_in(module):
    """The names that a module's own top level gives a value, as against those that it imports."""
    names = set()
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                names |= {part.id for part in ast.walk(target) if isinstance(part, ast.Name)}
    return names


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("boundcheck"):
            yield from ((node.module, alias.name) for alias in node.names)


def manual_of(checkout):
    return "\n".join(path.read_text() for path in checkout.glob("docs/*.md") if path.stem in ("api", "classes"))


def oracle_calls(manual):
    """The calls in the first column of the manual's tables of the oracle."""
    tables = re.findall(r"^\| (?:the oracle's|`oracle\.`) \|.*?\n\n", manual, re.DOTALL | re.MULTILINE)
    cells = [row.split("|")[1] for table in tables for row in table.strip().splitlines()[2:]]
    return set(re.findall(r"`(\w+)", " ".join(cells)))


def public_names(checkout):
    """By module, the names that the manual gives or that the catalogue imports; and the words of the manual's code."""
    manual = manual_of(checkout)
    examples = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    prose = re.sub(r"```.*?```", "", manual, flags=re.DOTALL)
    words, found = words_in_code(prose), {}
    modules = [f"boundcheck{suffix}" for suffix in PUBLIC]
    for package in ("boundcheck.methods", "boundcheck.problems"):
        inside = pkgutil.iter_modules(importlib.import_module(package).__path__)
        modules += [f"{package}.{each.name}" for each in inside if each.name in words]
    for name in modules:
        module, short = importlib.import_module(name), name.rpartition(".")[2]
        offered = defined_in(module) | set(getattr(module, "__all__", ()))
        for line in prose.splitlines():  # a name that it only passes on counts where the manual spells that out
            if f"`{short}." in line:
                offered |= {word for word in re.findall(rf"`(?:{short})?\.(\w+)", line) if hasattr(module, word)}
        found[name] = offered & words
    for source in [*examples, *(path.read_text() for path in checkout.glob("theorems/**/*.py"))]:
        for name, member in imports(source):
            found.setdefault(name, set()).add(member)
        found["boundcheck.ops"] |= set(re.findall(r"\bops\.(\w+)", source))
    return found, words | set(re.findall(r"\w+", " ".join(examples)))


def record_names(checkout, folder):
    modules, all_words = public_names(checkout)
    paragraphs = re.split(r"\n(?=\n|\|)", manual_of(checkout))  # a row of a table counts as one
    attributes, keywords = {}, {}
    for module, names in modules.items():
        for name in names:
            value = getattr(importlib.import_module(module), name, None)
            if not getattr(value, "__module__", "").startswith("boundcheck") or module == "boundcheck.symbols":
                continue
            words = (
                all_words  # the manual is about the top-level names throughout, and about others where it names them
            )
            if module != "boundcheck":
                nearby = [text for text in paragraphs if re.search(rf"\b{name}\b", text)]
                words = all_words & set(re.findall(r"\w+", " ".join(nearby)))
            if inspect.isclass(value):
                attributes[f"{module}.{name}"] = words & {*dir(value), *getattr(value, "__dataclass_fields__", ())}
            if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception)):
                parameters = inspect.signature(value).parameters.values()
                keywords[f"{module}.{name}"] = words & {p.name for p in parameters if p.kind != p.VAR_KEYWORD}
    commands = typer.main.get_command(app).commands
    flags = {name: {flag for p in each.params for flag in p.opts if flag[0] == "-"} for name, each in commands.items()}
    flags["pytest"] = set(re.findall(r'"(--boundcheck-\w+)"', (checkout / "boundcheck/pytest_plugin.py").read_text()))
    ids = {}
    for statement in run("list", folder)[1]["statements"]:
        paper, _, rest = statement["id"].partition(".")
        ids.setdefault(paper, set()).add(rest)
    tables = {"modules": modules, "attributes": attributes, "keywords": keywords, "flags": flags, "ids": ids}
    tables["oracle"] = {"calls": oracle_calls(manual_of(checkout))}
    tables = {title: {key: " ".join(sorted(row)) for key, row in rows.items() if row} for title, rows in tables.items()}
    (folder / "names.json").write_text(json.dumps(tables, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    checkout, folder = (Path(argument).resolve() for argument in sys.argv[1:])
    assert Path(boundcheck.__file__).is_relative_to(checkout), "set PYTHONPATH to the release's checkout"
    record_names(checkout, folder)
    store(folder)

"""The glossary points at code that exists, and the central classes say what they are for."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "boundcheck"
GLOSSARY = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")


def _classes(module):
    return [node for node in ast.parse(module.read_text(encoding="utf-8")).body if isinstance(node, ast.ClassDef)]


def test_the_modules_that_the_glossary_names_exist():
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", GLOSSARY)
    assert "search/archive.py" in paths
    assert [path for path in paths if not (PACKAGE / path).exists() and not (ROOT / path).exists()] == []


def test_the_classes_that_the_glossary_names_are_in_those_modules():
    named = re.findall(r"`(\w+)` in `([\w/]+\.py)`", GLOSSARY)
    assert ("Archive", "search/archive.py") in named
    assert [name for name, path in named if name not in {node.name for node in _classes(PACKAGE / path)}] == []


@pytest.mark.parametrize("package", ["search", "proofs", "runner"])
def test_each_public_class_has_a_docstring(package):
    classes = [(module, node) for module in (PACKAGE / package).rglob("*.py") for node in _classes(module)]
    public = [(module, node) for module, node in classes if not node.name.startswith("_")]
    assert public
    assert [f"{module.name}: {node.name}" for module, node in public if not ast.get_docstring(node)] == []

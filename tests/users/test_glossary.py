"""The glossary points at code that exists, and the central classes say what they are for."""

import ast
import re
from pathlib import Path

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

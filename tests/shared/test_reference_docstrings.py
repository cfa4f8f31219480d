"""What is public in `shadowband.reference` has a docstring, and it or its module names a source."""

import ast
import re

import pytest

from support.data import ROOT

MODULES = sorted((ROOT / "host" / "shadowband" / "reference").glob("[a-z]*.py"))
SOURCE = re.compile(r"[ (](19|20)\d\d\b|[Tt]his project|datasheet|'s law|Meeus|Steinhart|BSRN|ARM's")


def public(parent):
    for node in parent.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
            yield node
            if isinstance(node, ast.ClassDef):
                yield from public(node)


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.stem)
def test_each_has_a_docstring_and_a_source(path):
    module = ast.parse(path.read_text(encoding="utf-8"))
    docstrings = [(node.name, ast.get_docstring(node)) for node in public(module)]
    assert docstrings
    assert [name for name, text in docstrings if not text] == []
    assert [name for name, text in docstrings if not SOURCE.search(text + ast.get_docstring(module))] == []

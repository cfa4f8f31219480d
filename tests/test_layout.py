"""Rules of the layout. Those on imports are in pyproject.toml, and `make lint` checks them."""

import ast

import pytest

from support.data import ROOT

SHARED = ROOT / "shared" / "sbshared"
REFERENCE = ROOT / "host" / "shadowband" / "reference"
# Formats and integer primitives, which have no floating-point meaning.
NO_TWIN = {"__init__", "native", "fixed", "logarithms", "dates", "link", "logformat"}


def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def functions(path):
    return {
        node.name for node in tree(path).body if isinstance(node, ast.FunctionDef) and node.name[0] != "_"
    }


@pytest.mark.parametrize("name", sorted({path.stem for path in SHARED.glob("*.py")} - NO_TWIN))
def test_each_shared_algorithm_has_a_twin(name):
    caches = {"begin_day"}  # it gives no result of its own
    assert functions(SHARED / f"{name}.py") - caches <= functions(REFERENCE / f"{name}.py")


@pytest.mark.parametrize("name", ["boot.py", "main.py"])
def test_the_start_files_import_no_host_code(name):
    """They are in no package, so import-linter does not see them."""
    nodes = list(ast.walk(tree(ROOT / "firmware" / name)))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert modules and not {module.split(".")[0] for module in modules} & {"shadowband", "sbsim", "math"}


@pytest.mark.parametrize("folder", [SHARED, ROOT / "firmware"])
def test_the_board_uses_no_floats(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(tree(path)):
            assert not isinstance(node, ast.Div), path
            assert not (isinstance(node, ast.Constant) and isinstance(node.value, float)), path

"""The rules that hold the layers apart."""

import ast

import pytest

from support.data import ROOT

SHARED = ROOT / "shared" / "sbshared"
REFERENCE = ROOT / "host" / "shadowband" / "reference"
# Formats and integer primitives, which have no floating-point meaning.
NO_TWIN = {"__init__", "native", "fixed", "logarithms", "dates", "link", "logformat"}


def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imported(folder):
    names = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(tree(path)):
            if isinstance(node, ast.Import):
                names |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module.split(".")[0])
    assert names
    return names


def functions(path):
    return {
        node.name for node in tree(path).body if isinstance(node, ast.FunctionDef) and node.name[0] != "_"
    }


@pytest.mark.parametrize("name", sorted({path.stem for path in SHARED.glob("*.py")} - NO_TWIN))
def test_each_shared_algorithm_has_a_twin(name):
    assert functions(SHARED / f"{name}.py") <= functions(REFERENCE / f"{name}.py")


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        (SHARED, {"sblogger", "shadowband", "machine", "os", "time", "math"}),
        (ROOT / "firmware", {"shadowband", "sbsim", "math"}),
        (REFERENCE, {"sbshared", "sblogger"}),
        (ROOT / "host" / "shadowband" / "sim" / "sbsim", {"sbshared", "sblogger", "shadowband"}),
    ],
)
def test_imports_go_one_way(folder, forbidden):
    assert not imported(folder) & forbidden


@pytest.mark.parametrize("folder", [SHARED, ROOT / "firmware"])
def test_the_board_uses_no_floats(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(tree(path)):
            assert not isinstance(node, ast.Div), path
            assert not (isinstance(node, ast.Constant) and isinstance(node.value, float)), path

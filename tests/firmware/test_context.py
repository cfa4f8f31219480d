"""What the firmware's instruments may know of the logger."""

import ast

import pytest

from shadowband.resources import FIRMWARE

PACKAGE = FIRMWARE / "sblogger"
INSTRUMENT_SIDE = [*PACKAGE.glob("instruments/*.py"), *PACKAGE.glob("drivers/*.py"), PACKAGE / "sweeper.py"]
LOGGER_SIDE = {"supervisor", "logger", "commands", "files", "console", "journal", "store", "card"}


def imports(path):
    """The modules of the firmware's top level that it names, even for annotations or inside a function."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names |= {f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names}
    return {name.split(".")[1] for name in names if name.startswith("sblogger.")}


@pytest.mark.parametrize("path", [*sorted(INSTRUMENT_SIDE), PACKAGE / "context.py"], ids=lambda p: p.stem)
def test_instruments_and_drivers_import_nothing_of_the_logger(path):
    assert not imports(path) & LOGGER_SIDE


def test_only_the_supervisor_imports_the_logger():
    assert [path.name for path in PACKAGE.rglob("*.py") if "logger" in imports(path)] == ["supervisor.py"]

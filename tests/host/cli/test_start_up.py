"""Listing the commands loads none of them, and the small jobs load no large library."""

import subprocess
import sys
from pathlib import Path

import pytest

from shadowband import cli

HEAVY = {"pandas", "numpy", "scipy", "matplotlib", "netCDF4", "pydantic"}
PROBE = """
import sys
from shadowband.cli import main
main(sys.argv[1:], standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""


@pytest.mark.parametrize("arguments", [["--help"], ["logger", "--help"]], ids=" ".join)
def test_help_loads_no_large_library(arguments):
    done = subprocess.run(
        [sys.executable, "-c", PROBE, *arguments], capture_output=True, text=True, check=True
    )
    loaded = set(done.stderr.split())
    assert "Commands:" in done.stdout and "click" in loaded
    assert not loaded & HEAVY


def test_the_table_holds_every_command_with_its_first_sentence():
    names = sorted(path.stem for path in Path(cli.__file__).parent.glob("[!_]*.py"))
    summaries = [(name, cli.main.get_command(None, name).get_short_help_str(200)) for name in names]
    assert list(cli.COMMANDS.items()) == summaries

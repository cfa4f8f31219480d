"""The simulated station as machine code."""

import platform
import subprocess
import sys

import pytest

from shadowband.sim import native, run
from support.rig import micropython, scenario


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="needs x86-64 Linux")
def test_the_packaged_micropython_takes_the_machine_code(tmp_path):
    asked = [*micropython(), "-c", "import sys; print(sys.implementation._mpy)"]
    assert int(subprocess.check_output(asked)) == native.write_copy(tmp_path)


def test_an_interpreter_that_needs_the_source_leaves_the_same_files(tmp_path, monkeypatch):
    planned = scenario(seconds=300, faults=["tick-wrap@50s", "power-cut@2m", "lost-steps=8@200s"])

    def files(out):
        out.mkdir()
        result = run.simulate(planned, out, micropython())
        found = {path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file()}
        return found, result["elapsed_us"], result["busy_us"]

    fast = files(tmp_path / "machine-code")
    monkeypatch.setattr(run, "write_copy", lambda folder: -1)
    assert any(path.parts[0] == "card" for path in fast[0])
    assert files(tmp_path / "source") == fast

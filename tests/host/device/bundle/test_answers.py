"""The board's check of its arithmetic, against a compiler that gets a kernel wrong."""

import ast
import re
import subprocess
import sys

import pytest

from shadowband.device import bundle
from shadowband.device.bundle.answers import known_answers
from shadowband.device.link.client import Link
from shadowband.station.compiler import compile_station
from shadowband.station.model import Station
from support import rig
from support.flashing import SPEED, bare_station, flash, installed, station_id
from support.full_station import every_instrument

MARKED = {
    (path.removesuffix(".py").replace("/", "."), name)
    for path, file in bundle.sources().items()
    for name in re.findall(r"^@kernel\ndef (\w+)", file.read_text(encoding="utf-8"), re.MULTILINE)
}

# Each kernel in turn is swapped for one that does nothing, and then for one that is off by one.
_SPOIL_EACH = """
import sys
class Machine:
    def __getattr__(self, name):
        return None
sys.modules["machine"] = Machine()
sys.path.insert(0, {folder!r})
from sblogger import arithmetic
(kernels,) = [value for value in arithmetic.__dict__.values() if isinstance(value, dict) and 0 in value]
print(repr(arithmetic.first_wrong({folder!r}, int)))
for number, right in list(kernels.items()):
    found = []
    for wrong in (lambda *given: 0, lambda *given: (right(*given) or 0) + 1):
        kernels[number] = wrong
        found.append(arithmetic.first_wrong({folder!r}, int))
    kernels[number] = right
    print(found)
"""


def test_every_kernel_is_checked_and_a_wrong_one_is_named(tmp_path):
    caught = set()
    for method in ("auto", "rural"):
        station = every_instrument().changed("band", forward_scatter=method)
        station = Station(
            station.keys | {"channel": [c | {"reflection_pct": 1} for c in station.keys["channel"]]}
        )
        for name, data in bundle.slot_files(compile_station(station), None).items():
            (tmp_path / method / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / method / name).write_bytes(data)
        script = _SPOIL_EACH.format(folder=str(tmp_path / method))
        printed = subprocess.run([*rig.micropython(), "-c", script], capture_output=True, text=True).stdout
        assert "Traceback" not in printed, printed
        sound, *spoilt = map(ast.literal_eval, printed.splitlines())
        assert sound == "" and all(idle == off for idle, off in spoilt)
        caught |= {idle for idle, _ in spoilt}
    assert caught == {".".join(key) for key in MARKED}


@pytest.mark.parametrize("key", sorted(MARKED), ids=".".join)
def test_the_cases_run_most_of_each_kernel(key):
    lines = {
        number for number, text in bundle.program().pieces[key].lines[2:] if number and text.strip() != "pass"
    }
    assert len(known_answers(bundle.kernels())[key].lines & lines) >= 0.75 * len(lines)


@pytest.fixture
def miscompile(monkeypatch):
    """From the call on, the compiler packs the wrong bits of each value into a record."""
    compile_text = bundle.compile_text

    def wrongly(name, text, arch):
        spoilt = re.sub(r"(\] = \w+) & 255\n", r"\1 & 254\n", text)
        assert spoilt != text or name != "sblogger.logger"
        return compile_text(name, spoilt, arch)

    return lambda: monkeypatch.setattr(bundle, "compile_text", wrongly)


def test_a_logger_with_wrong_arithmetic_stores_no_scan_and_says_why(tmp_path, miscompile):
    miscompile()
    outcome = rig.simulate(tmp_path, bare_station(), 700)
    starts = [event for event in outcome.events if event.startswith("start")]
    assert len(starts) == 3 and outcome.data.empty
    for start in starts:
        assert (
            "safe mode, after wrong arithmetic in sbshared.logformat._pack" in start and "mpy-cross" in start
        )


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_flash_fails_on_wrong_arithmetic_and_the_old_firmware_goes_on(tmp_path, miscompile, monkeypatch):
    old, new = bare_station("Old"), bare_station("New")
    with rig.served(old, SPEED, folder=tmp_path) as live:
        miscompile()
        result = flash(tmp_path, new, live.ports["console"])
        with Link(live.ports["console"]) as link:
            status = link.status()
        live.stop()
    monkeypatch.undo()
    assert (
        result.exit_code == 1 and "sbshared.logformat._pack" in result.stderr and "mpy-cross" in result.stderr
    )
    assert (status["station"], status["mode"]) == (station_id(old), "logging")
    assert installed(tmp_path / "flash", old, new) is old

"""The heap of the official Pico image, against the host's estimate and with the largest station."""

import json
import os
import re

import pytest

from shadowband.device import bundle
from shadowband.device.bundle.budget import FREE_SHARE, estimate
from shadowband.logs.crosscheck import Crosscheck
from shadowband.logs.reader import read_log
from shadowband.station.compiler import compile_station
from support import rig
from support.emulator import UF2_VARIABLE
from support.flashing import bare_station
from support.full_station import MORNING, every_instrument, fifteen_channels
from support.pico_heap import HeapWatch
from support.pico_station import PicoStation, installed

pytestmark = pytest.mark.skipif(
    not os.environ.get(UF2_VARIABLE), reason=f"set {UF2_VARIABLE} to a Pico image"
)


def power_on(folder, station, files, start=MORNING):
    pico = PicoStation(os.environ[UF2_VARIABLE], rig.scenario(station, 900, start=start), folder, files)
    return pico, HeapWatch(pico)


@pytest.mark.parametrize(
    ("make", "machine_code"),
    [
        (bare_station, True),
        (rig.small_station, True),
        (every_instrument, False),
        (every_instrument, True),
        (fifteen_channels, True),
    ],
)
def test_the_estimate_is_close_to_what_a_started_logger_uses(tmp_path, make, machine_code):
    station = make()
    need = estimate(compile_station(station), station.board["arch"] if machine_code else None)
    pico, heap = power_on(tmp_path, station, installed(station, machine_code))
    pico.run_until(lambda: b"logging mode" in pico.heard)
    starting, resting = heap.peak, heap.alive()
    print(f"{make.__name__}, {machine_code=}: {resting=}, {starting=}, {need}")
    assert 0 <= heap.size - 1024 * station.board["heap_kib"] < 1024
    assert need.resting == pytest.approx(resting, rel=0.05)
    assert 0.8 * need.starting < starting <= need.starting


def test_fifteen_channels_sweep_and_download_with_part_of_the_heap_taken_away(tmp_path):
    """The part is one block, so the logger must also do without it when the rest is in pieces."""
    station = fifteen_channels()
    taken = int(FREE_SHARE * 1024 * station.board["heap_kib"]) + 1024
    files = installed(station) | {"boot.py": bundle.boot_py(f"taken = bytearray({taken})\n".encode())}
    pico, heap = power_on(tmp_path, station, files, rig.MORNING)
    compiled = compile_station(station)
    offset_at = [field.name for field in compiled.description.fields].index("shadow_offset")

    def swept():
        scans = re.findall(rb"\$scan \w+ ([-\d,]+)\*", pico.heard)
        return any(scan.split(b",")[offset_at] for scan in scans)

    pico.run_until(swept, 130)
    # The emulator is slow, so the folder is given most of the header beforehand.
    (on_card,) = pico.read_card().rglob("*.sbl")
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / on_card.name).write_bytes(compiled.header[:-24000])
    result = pico.shadowband("download", "--out", tmp_path / "logs")
    status = json.loads(pico.shadowband("logger", "status", "--json").stdout)
    need = estimate(compiled, station.board["arch"])
    print(f"{heap.peak - taken} bytes at most of {heap.size}, {need}", status, result.output)
    assert result.exit_code == 0 and not pico.resets and not status["dropped"]
    assert heap.peak - taken <= need.heap <= (1 - FREE_SHARE) * heap.size

    (log,) = map(read_log, (tmp_path / "logs").rglob("*.sbl"))
    (scans,) = log.runs
    check = Crosscheck()
    check.add(scans)
    assert len(scans) and check.passed  # the scan after the sweep is still in the queue
    assert not [event.text for event in log.events if "Error" in event.text]
    assert not any(raised.any() for name, raised in scans.flags.items() if name.endswith(("fault", "late")))

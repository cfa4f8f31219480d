"""The real firmware on the official Pico image, in rp2040py: `make test-pico UF2=...`."""

import os

import pytest

from shadowband.logs.crosscheck import Crosscheck
from shadowband.logs.reader import read_log
from shadowband.sim.scenarios import DEMO
from shadowband.station.file import load_station
from support import rig
from support.emulator import UF2_VARIABLE
from support.full_station import MORNING
from support.pico_station import PicoStation

pytestmark = pytest.mark.skipif(
    not os.environ.get(UF2_VARIABLE), reason=f"set {UF2_VARIABLE} to a Pico image"
)


def test_a_blank_pico_is_flashed_logs_to_its_card_and_is_flashed_again(tmp_path):
    station = load_station(DEMO)
    planned = rig.scenario(station, 900, ["clock-lost"], start=MORNING)
    pico = PicoStation(os.environ[UF2_VARIABLE], planned, tmp_path)

    first = pico.shadowband("flash", "--station", pico.station_file)
    print(first.output)
    assert first.exit_code == 0 and "armv6m machine code" in first.stderr
    assert abs(pico.world.reports["clock_error_s"]()) < 0.1
    pico.wait(45)
    assert pico.resets == 1

    second = pico.shadowband("flash", "--station", pico.station_file, "--keep-clock")
    print(second.output)
    assert second.exit_code == 0 and "/shadowband/b" in second.stderr
    assert pico.resets == 2

    runs = [scans for path in sorted(pico.read_card().rglob("*.sbl")) for scans in read_log(path).runs]
    scans = runs[0].select(~runs[0].flags["clock_untrusted"])
    check = Crosscheck()
    check.add(scans)
    assert len(scans) >= 3 and check.passed
    frame = scans.frame()
    print(frame.T.to_string())
    faults = {name for name, raised in scans.flags.items() if raised.any() and name.endswith("fault")}
    assert not faults and not scans.flags["band_lost"].any() and not scans.flags["late"].any()
    truth = planned.light.table.reindex(frame.index)
    assert frame["dni_500"].to_numpy() == pytest.approx(truth["dni_500"].to_numpy(), rel=0.02)

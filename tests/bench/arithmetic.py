"""One scan's arithmetic on the emulated Pico, in integers and in floats."""

import json
import tempfile
from pathlib import Path

import numpy as np

from shadowband.device import bundle
from shadowband.device.bundle import records
from shadowband.record.scans import EPOCH
from shadowband.station.compiler import compile_station
from support import rig
from support.full_station import MORNING, seven_channels
from support.pico_station import PicoStation, installed

STAGES = ("locate", "aim", "correct")
_HERE = Path(__file__).parent

# The later scan has 16 before it, so that the noise and the averaging have all their history to go through.
_LOAD = """
import gc, json, sys, time
sys.path.insert(0, "/shadowband/a")
from sblogger.instruments import Scan
config, counts, day, millisecond = json.load(open("/case.json"))
def measure(scan, outcome, millisecond=millisecond):
    times = [0] * 3
    gc.collect()
    before = gc.mem_alloc()
    begun = time.ticks_us()
    scan.locate(day, millisecond)
    times[0] = time.ticks_us()
    scan.aim()
    times[1] = time.ticks_us()
    scan.correct()
    times[2] = time.ticks_us()
    allocated = gc.mem_alloc() - before
    print(json.dumps({"us": [t - begun for t in times], "bytes": allocated, "results": outcome()}))
scan = Scan(json.load(open("/linked.json")), counts)
scan.locate(day - 1, millisecond)
scan.prepare(day)
measure(scan, scan.outcome, millisecond - 16 * 20000)
for earlier in range(15, 0, -1):
    scan.locate(day, millisecond - earlier * 20000), scan.aim(), scan.correct()
measure(scan, scan.outcome)
"""
_FLOATS = """
daily = scan.daily()
del scan
import floats_on_board
scan = floats_on_board.Scan(config, counts, daily)
del config
scan.locate(day, millisecond), scan.aim(), scan.correct()
measure(scan, lambda: scan.results)
"""


def simulated_case(folder):
    """The band's config, the counts of a clear morning's scan, and its day and millisecond."""
    station = seven_channels()
    (scans,) = rig.simulate(folder, station, 20, start=MORNING).runs
    band = station.instrument("band")
    counts = [int(scans.values[f"raw_{p}_{c.label}"][0]) for p in band.positions for c in band.channels]
    config = compile_station(station).config
    day, second = divmod(int((scans.time[0] - EPOCH) / np.timedelta64(1, "s")), 86400)
    band_config, shading_config = config["instruments"][:2]
    return (
        band_config | {"site": config["site"], "watch": shading_config["watch"]},
        counts,
        day,
        1000 * second,
    )


def load(uf2, folder):
    """A Pico at its prompt, with the firmware's modules and that case."""
    station, case = seven_channels(), simulated_case(folder)
    files = installed(station) | {"case.json": json.dumps(case).encode(), "main.py": b""}
    files["floats_on_board.mpy"] = bundle.compile_module("floats", _HERE / "floats_on_board.py", None)
    # The integer scan is linked in among the instruments, to run as they do.
    scan = "scan_on_board", "Scan"
    program = bundle.link_with({"scan_on_board.py": (_HERE / "scan_on_board.py").read_text()}, [scan])
    firmware = bundle.build(compile_station(station), program, (scan,))
    for name, data in bundle.code_files(firmware, station.board["arch"]).items():
        files[f"shadowband/a/{name}"] = data
    files["linked.json"] = records.compact(records.renamed(case[0], program.names.keys))
    return PicoStation(uf2, rig.scenario(station, 20, start=MORNING), folder, files)


def measure(uf2, floats=True):
    """The day's first scan, a later one, and that one in floats."""
    with tempfile.TemporaryDirectory() as folder:
        pico = load(uf2, Path(folder))
        printed = pico.execute(_LOAD) + (pico.execute(_FLOATS) if floats else "")
    runs = [json.loads(line) for line in printed.splitlines()]
    for run in runs:
        run["ms"] = run["us"][-1] / 1000
        run["stages_ms"] = dict(zip(STAGES, np.diff(run["us"], prepend=0) / 1000, strict=True))
    if floats:  # the two must be the same arithmetic
        np.testing.assert_allclose(runs[2]["results"], runs[1]["results"], rtol=1e-3, atol=3)
    return runs

"""Run the real firmware on real MicroPython in the simulated station."""

import tempfile
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from shadowband.cli import main
from shadowband.logs.crosscheck import Crosscheck
from shadowband.logs.reader import read_log
from shadowband.sim import run, scenarios
from shadowband.sim.faults import parse_fault
from shadowband.sim.imperfections import IDEAL
from shadowband.sim.serve import serve
from shadowband.sim.sky import builtin_sky
from shadowband.station import model
from shadowband.station.model import Station

MORNING = "2026-06-22T16:00:00"  # about 10:00 solar time at the small station


def small_station(**sections):
    """Two channels on different chips, a head and a battery. A dict updates its section; None drops it."""
    keys = {
        "site": {"name": "Test", "latitude": 36.0, "longitude": -90.0},
        "logger": {},
        "band": {},
        "channel": [
            {"wavelength_nm": 500, "input": "0x48/0", "mv_per_unit": 700, "dark_mv": 5},
            {"wavelength_nm": 870, "input": "0x49/0", "mv_per_unit": 1200, "dark_mv": 5},
        ],
        "head": {"input": "cs1/0"},
        "battery": {"input": "0x4a/3"},
    }
    for name, value in sections.items():
        keys[name] = keys.get(name, {}) | value if isinstance(value, dict) else value
    return Station({name: value for name, value in keys.items() if value is not None})


def station_keys():
    """Every key that a station file can have, in any section."""
    keys = set()
    for adapter in model._adapters().values():
        schema = adapter.json_schema()
        for part in (schema, *schema.get("$defs", {}).values()):
            keys |= set(part.get("properties", ()))
    return keys


def micropython():
    return run.find_micropython() or pytest.skip("needs MicroPython's Unix port")


def shadowband(*arguments):
    """Run the command line in this process. A traceback fails the test."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


@dataclass
class Outcome:
    """`folder` holds card/ and flash/, `result` is what the hardware reports, and `truth` is the light."""

    folder: Path
    result: dict
    truth: pd.DataFrame

    def __post_init__(self):
        files = sorted(self.folder.rglob("*.sbl"))
        self.logs = [read_log(path) for path in files]
        self.runs = [scans for log in self.logs for scans in log.runs]
        self.events = [event.text for log in self.logs for event in log.events]
        frames = [scans.frame(raw=True) for scans in self.runs]
        self.data = pd.concat(frames).sort_index(kind="stable") if frames else pd.DataFrame({"flags": []})

    def flagged(self, name):
        return self.data["flags"].map(lambda text: name in text.split()).astype(bool)

    def crosscheck(self):
        check = Crosscheck()
        for scans in self.runs:
            check.add(scans)
        return check


def scenario(station=None, seconds=600, faults=(), start=MORNING, weather="clear", **options):
    """The instrument is ideal unless `imperfections` are given."""
    station = station or small_station()
    start = np.datetime64(start, "s")
    light = options.pop("light", None) or builtin_sky(
        options.get("actual") or station, start, seconds, weather, options.get("imperfections", IDEAL)
    )
    return run.Scenario(station, light, start, seconds, [parse_fault(text) for text in faults], **options)


def simulate(tmp_path, *arguments, **options):
    """Takes the arguments of `scenario`."""
    planned = scenario(*arguments, **options)
    folder = Path(tempfile.mkdtemp(dir=tmp_path))
    return Outcome(folder, run.simulate(planned, folder, micropython()), planned.light.table)


@contextmanager
def served(station=None, speed=1, faults=(), folder=None, **options):
    """The station live on a pseudo-terminal, from now: see `sim.serve.Served`."""
    planned = scenarios.live_day(station, 1, "clear")
    planned = replace(planned, faults=[parse_fault(text) for text in faults], **options)
    with serve(planned, micropython(), speed, folder) as live:
        yield live

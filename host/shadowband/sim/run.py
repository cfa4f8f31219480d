"""Launching the firmware on the simulated station, and collecting what it leaves."""

import importlib.util
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from shadowband.device import bundle
from shadowband.errors import ShadowbandError
from shadowband.record.scans import EPOCH
from shadowband.sim import specimen
from shadowband.sim.faults import MOUNTING, Fault
from shadowband.sim.imperfections import IDEAL, Imperfections
from shadowband.sim.light import Light, write_table
from shadowband.sim.native import SOURCE, write_copy
from shadowband.station.compiler import compile_station
from shadowband.station.model import Station

LEAD_S = 6  # from power-on to the first scan
_ENTRY = (
    "import sys; fits = getattr(sys.implementation, '_mpy', 0) == {mpy}; "
    "sys.path.insert(0, {copy!r} if fits else {source!r}); "
    "from sbsim.main import main; main({spec!r})"
)


@dataclass(frozen=True)
class Scenario:
    """The first scan is due at `start`. The hardware is as `actual` describes it, by default as `station`.

    `typed` holds, by port, what a host types at which second of the run. `blank` leaves the board without
    firmware. `abrupt` ends the run like a power cut instead of stopping the logger. At each of
    `reflashes` the logger is stopped, and restarts with that station. The result's `witnessed` lists the
    time and the CRC of everything that the firmware checksums and that starts with `witness`. `seed` chooses
    the noise. The hardware has `imperfections`; give them to `builtin_sky` too, for those of the sun and air.
    """

    station: Station
    light: Light
    start: np.datetime64
    duration_s: float
    faults: Sequence[Fault] = ()
    actual: Station | None = None
    typed: Mapping[str, Sequence[tuple[float, str]]] = field(default_factory=dict)
    reflashes: Sequence[tuple[float, Station]] = ()
    witness: bytes = b""
    card_kb: int = 4 << 20
    micropython: tuple[int, int, int] = (1, 25, 0)
    blank: bool = False
    abrupt: bool = False
    seed: int = 1
    imperfections: Imperfections = IDEAL


@cache
def find_micropython() -> tuple[str, ...] | None:
    """The command for the packaged Unix port, or else for one on the PATH."""
    if importlib.util.find_spec("micropython_unix"):
        return sys.executable, "-P", "-m", "micropython_unix"
    program = shutil.which("micropython")
    return (program,) if program else None


def prepare(scenario: Scenario, folder: Path, native: bool) -> dict[str, Any]:
    """Put the sky and the board's files in `folder`, and return the specification that `sbsim` reads."""
    actual = scenario.actual or scenario.station
    mounting = {fault.name: float(fault.value) for fault in scenario.faults if fault.name in MOUNTING}
    sky = write_table(scenario.light, actual, mounting, scenario.imperfections, folder / "sky.bin")
    first = scenario.light.table.index[0].tz_localize(None).to_datetime64()
    interval_s = scenario.station.logger.interval_s
    _install(None if scenario.blank else scenario.station, folder / "install", native)
    reflashes = [(_us(at_s), str(folder / f"reflash-{at_s}")) for at_s, _ in scenario.reflashes]
    for (_, station), (_, root) in zip(scenario.reflashes, reflashes, strict=True):
        _install(station, Path(root), native)
    return {
        "folder": str(folder),
        "card_out": str(folder / "card"),
        "flash_out": str(folder / "flash"),
        "board": actual.board,
        "micropython": scenario.micropython,
        "parts": specimen.parts(actual, scenario.imperfections),
        "imperfections": asdict(scenario.imperfections),
        "sky": sky | {"first_s": round((first - scenario.start) / np.timedelta64(1, "s")) + LEAD_S},
        "start_s": int((scenario.start - EPOCH) / np.timedelta64(1, "s")) - LEAD_S,
        "end_us": _us(scenario.duration_s),
        "stop_us": _us((scenario.duration_s - 1e-3) // interval_s * interval_s + 0.1),
        "reflashes": reflashes,
        "witness": list(scenario.witness),
        "abrupt": scenario.abrupt,
        "card_kb": scenario.card_kb,
        "seed": scenario.seed,
        "speed": 0,
        "terminals": {},
        "typed": {
            port: [(_us(at_s), text) for at_s, text in lines] for port, lines in scenario.typed.items()
        },
        "faults": [
            {
                "name": fault.name,
                "value": fault.value,
                "start_us": 0 if fault.start_s is None else _us(fault.start_s),
                "end_us": None if fault.end_s is None else _us(fault.end_s),
            }
            for fault in scenario.faults
        ],
    }


def launch(spec: dict[str, Any], interpreter: Sequence[str] | None) -> subprocess.Popen[str]:
    """Start a prepared run on MicroPython, or with no interpreter on this CPython."""
    for key in ("card_out", "flash_out"):
        Path(spec[key]).mkdir(exist_ok=True)
    path = Path(spec["folder"], "spec.json")
    path.write_text(json.dumps(spec), encoding="ascii")
    command = [*interpreter, "-X", "heapsize=8m"] if interpreter else [sys.executable, "-I", "-B", "-u"]
    mpy = write_copy(path.parent) if interpreter else None
    return subprocess.Popen(
        [*command, "-c", _ENTRY.format(mpy=mpy, copy=spec["folder"], source=str(SOURCE), spec=str(path))],
        stdin=subprocess.PIPE,  # a live station ends when this closes, so it cannot outlive us
        start_new_session=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        pass_fds=list(spec["terminals"].values()),
        encoding="utf-8",
        errors="replace",
    )


def finish(
    process: subprocess.Popen[str], spec: dict[str, Any], report: Callable[[float], object] = float
) -> dict[str, Any]:
    """Wait for a run, and return what the hardware has to tell: see `sbsim.main.Run.finish`."""
    chatter = []
    with process:
        try:
            for line in process.stdout or ():
                if line.startswith("progress "):
                    report(min(float(line.split()[1]), 1))
                else:
                    chatter.append(line)
        except BaseException:
            process.kill()
            raise
    result = Path(spec["folder"], "result.json")
    if process.returncode or not result.exists():  # the packaged MicroPython exits with 0 after a traceback
        raise ShadowbandError("The simulated station stopped unexpectedly:\n" + "".join(chatter[-20:]))
    told = json.loads(result.read_text(encoding="utf-8"))
    # What the hosts heard comes in pieces, since MicroPython may have no room for it in one.
    return told | {port: "".join(told[port]) for port in ("console", "link_uart")} | {"chatter": chatter}


def simulate(
    scenario: Scenario,
    out: Path,
    interpreter: Sequence[str] | None,
    report: Callable[[float], object] = float,
) -> dict[str, Any]:
    """Run to the end. `out` gets `card`, and `flash` with what the board's own file system holds."""
    with tempfile.TemporaryDirectory(prefix="shadowband-") as folder:
        spec = prepare(scenario, Path(folder), interpreter is not None)
        result = finish(launch(spec, interpreter), spec, report)
        for name in ("card", "flash"):
            shutil.move(Path(folder, name), out / name)
    return result


def _install(station: Station | None, root: Path, native: bool) -> None:
    """Lay the files out as `flash` leaves them. CPython gets the sources in place of bytecode."""
    root.mkdir()
    if station is None:
        return
    compiled = compile_station(station)
    slot = bundle.slot_files(compiled, None) if native else bundle.source_files(compiled)
    files = {f"shadowband/a/{name}": data for name, data in slot.items()}
    files |= {"shadowband/slot": b"a", "main.py": bundle.main_py(), "boot.py": bundle.boot_py()}
    for name, data in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(data)


def _us(run_s: float) -> int:
    return round(1e6 * (run_s + LEAD_S))

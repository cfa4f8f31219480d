"""Known answers for the kernels, worked out by CPython from the source as it is written.

A made-up station takes a few scans while the kernels' calls are watched. A call is kept if it reaches a line
that no earlier one did.
"""

import copy
import runpy
import sys
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cache
from types import FrameType
from typing import Any
from zlib import crc32

from sbshared import band, fixed, logformat, noise, sides, spectral, sun
from shadowband.device.bundle.source import Key
from shadowband.resources import FIRMWARE, SHARED
from shadowband.station.compiler import compile_station
from shadowband.station.model import Station

Arguments = list[Any]

_LEAST_CASES = 3  # for a kernel whose arrays are small
_SMALL = 100
_DAY = 9669  # 2026-06-22
_CLEAR = (9000, 8961, 8902, 1100, 8893, 8955, 9012)  # unshaded, two sides, shaded, and back again
_SCANS = (
    (30000, 29990, 29980, 90, 29980, 29990, 30010),  # more light than the sun has
    *3 * [_CLEAR],
    (9000, 8967, 8896, 1100, 8899, 8950, 9012),  # noise
    *2 * [(9000, 8961, 8902, 2900, 8893, 8955, 9012)],  # the shadow has slipped
    (3000, 2890, 2870, 2860, 2850, 2880, 2500),  # under a moving cloud
    (9000, 8961, 8902, 8700, 8893, 7000, 9012),
    (32767, 8961, 8902, 1100, fixed.MISSING, 8955, 9012),
    (-40, -30, -50, -90, 20, -10, -20),
)


@dataclass
class Kernel:
    """`cases` are arguments and their answer, and `lines` what they reach of its source."""

    cases: list[tuple[Arguments, int]] = field(default_factory=list)
    lines: set[int] = field(default_factory=set)


@cache
def known_answers(kernels: frozenset[Key]) -> dict[Key, Kernel]:
    stations = [compile_station(_station(method)).config for method in ("auto", "rural")]
    card = runpy.run_path(str(FIRMWARE / "sblogger" / "drivers" / "sdcard.py"))
    watcher = _Watcher(kernels)
    before = sys.gettrace()
    sys.settrace(watcher.enter)
    try:
        _primitives()
        for config in stations:
            _scans(config)
        for block in (b"\x48\x00\x00\x01\xaa\x00", bytes(range(251, 0, -9))):
            card["_crc7"](block)
            card["_crc16"](block, len(block))
    finally:
        sys.settrace(before)
    found: dict[Key, Kernel] = defaultdict(Kernel)
    for key, function, arguments, lines in watcher.calls:
        small = sum(len(argument) for argument in arguments if isinstance(argument, array)) < _SMALL
        if small and len(found[key].cases) < _LEAST_CASES or not lines <= found[key].lines:
            found[key].cases.append((arguments, _answer(function, copy.deepcopy(arguments))))
            found[key].lines |= lines
    return dict(found)


def _answer(function: Callable[..., int | None], arguments: Arguments) -> int:
    """As `sblogger.arithmetic` sums up a call."""
    crc = crc32(b"%d" % (function(*arguments) or 0))
    for argument in arguments:
        if not isinstance(argument, int):
            crc = crc32(argument, crc)
    return crc


def _station(forward_scatter: str) -> Station:
    table = [0.9 + 0.001 * (step % 97) for step in range(181)]
    common = {
        "mv_per_unit": 700,
        "dark_mv": 5,
        "toa": 1.3,
        "reflection_pct": 0.3,
        "cosine_south_north": table,
    }
    channels = [
        common | {"wavelength_nm": nm, "input": f"0x48/{pin}", "cosine_west_east": table[::-1]}
        for pin, nm in enumerate((500, 870))
    ]
    site = {"name": "Known answers", "latitude": 36.6, "longitude": -97.5}
    keys = {"sides": [10, 20], "forward_scatter": forward_scatter}
    return Station({"site": site, "band": keys, "channel": channels})


def _primitives() -> None:
    for a, b, shift in ((-987654321, 123456789, 33), (1073741823, -77777, 9), (-54321, -12345, 3), (5, 0, 1)):
        fixed.mul(a, b, shift)
        fixed.div(a, b, shift)
        fixed.sqrt(abs(a), shift % 12)
        fixed.log_q24(abs(a), shift)
    for lead in (0, 2):  # the third of four channels has sides that are too bright
        parts_q8 = array("i", [900000] * 4 + [90000] * 4 + [9000, 8000, -7000, 6000] * 3 + [900000] * 4)
        sides.judge(bytearray(4), parts_q8, array("i", [300] * 4), 4, lead, 700)


def _scans(config: dict[str, Any]) -> None:
    own = config["instruments"][0]
    meter, mount = spectral.Spectrometer(own["spectrometer"]), band.Band(own["band"])
    measured = noise.Noise(own["noise"], meter.count)
    site, place = sun.Site(*config["site"]), sun.Sun()
    values = array("i", [fixed.MISSING] * len(config["widths"]))
    for number, readings in enumerate(_SCANS):
        counts = [count if count == fixed.MISSING else count - 7 * n for count in readings for n in (0, 9)]
        values[own["raw_at"] : own["raw_at"] + len(counts)] = array("i", counts)
        sun.position(place, site, _DAY, 1000 * (57613 + 20 * number))
        flags = band.aim(mount, place)
        flags |= spectral.subtract_dark(meter, values, own["raw_at"], array("i", own["dark_q8"]))
        measured.scatter[0] = 7 * number
        noise.measure(measured, meter.light_q8, len(readings), meter.noise_q8)
        spectral.correct(meter, mount, place, flags, values, own["results_at"])
        logformat.scan_frame(values, bytes(config["widths"]), config["station_id"])


class _Watcher:
    """A trace function. `calls` holds each kernel that was called, its arguments and the lines it ran."""

    def __init__(self, kernels: Collection[Key]) -> None:
        self.calls: list[tuple[Key, Callable[..., int | None], Arguments, set[int]]] = []
        self._kernels = {}
        for module, name in kernels:
            root = SHARED.parent if module.startswith(SHARED.name) else FIRMWARE
            self._kernels[str(root.joinpath(*module.split("."))) + ".py", name] = module, name

    def enter(self, frame: FrameType, event: str, value: object) -> Any:
        code = frame.f_code
        key = self._kernels.get((code.co_filename, code.co_name))
        if key is None:
            return None
        given = [frame.f_locals[name] for name in code.co_varnames[: code.co_argcount]]
        arguments = [int(a) if isinstance(a, int) else array(getattr(a, "typecode", "B"), a) for a in given]
        lines: set[int] = set()
        self.calls.append((key, frame.f_globals[code.co_name], arguments, lines))

        def step(frame: FrameType, event: str, value: object) -> Any:
            lines.add(frame.f_lineno)
            return step

        return step

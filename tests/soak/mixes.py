"""Seeded random stations, and mixes of two to five faults and operator actions for them."""

import random
from dataclasses import dataclass, field, replace

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.sim.imperfections import IDEAL, REALISTIC, Imperfections, describe
from shadowband.sim.scenarios import DEMO
from shadowband.station.file import load_station
from shadowband.station.model import Station
from support import thermopiles
from support.linked import line

MIXES_PER_STATION = 10
HEALING_S = 780  # an instrument that has raised rests for 10 minutes, and a stalled band for 15 scans
HEALING_SCANS = 20
PAUSE_S = 3600
_CHANNELS = load_station(DEMO).keys["channel"]
_MPREMOTE = "\r\x03\r\x01\x04"


@dataclass
class Site:
    station: Station
    start: np.datetime64
    weather: str
    imperfections: Imperfections

    @property
    def interval_s(self):
        return self.station.logger.interval_s

    @property
    def trouble_s(self):
        """Everything starts and ends within this."""
        return max(400, 10 * self.interval_s)

    def duration_s(self, paused):
        return self.trouble_s + PAUSE_S * paused + HEALING_S + HEALING_SCANS * self.interval_s


@dataclass
class Mix:
    """`pauses` are the spans in which a person has asked for no logging."""

    seed: int
    site: Site
    names: list = field(default_factory=list)
    faults: list = field(default_factory=list)
    typed: list = field(default_factory=list)
    reflashes: list = field(default_factory=list)
    pauses: list = field(default_factory=list)
    micropython: tuple = (1, 25, 0)

    @property
    def duration_s(self):
        return self.site.duration_s(any(end > self.site.trouble_s + 60 for _, end in self.pauses))

    def __str__(self):
        site = self.site
        kinds = " ".join(instrument.name for instrument in site.station.instruments)
        logger = site.station.keys["logger"]
        place = f"{kinds} {logger} {site.start} {site.weather}"
        return f"mix {self.seed}: {', '.join(self.names)} | {place} | {describe(site.imperfections)}"


def make_site(number):
    chance = random.Random(f"site {number}")
    while True:
        try:
            station = Station(_keys(chance))
            break
        except ShadowbandError:  # too slow a band for the interval, or inputs that clash
            continue
    solar_hour = chance.choice([chance.uniform(8, 15)] * 3 + [chance.uniform(0, 24)])
    start_s = 3600 * solar_hour - 240 * station.site.longitude
    if chance.random() < 0.2:
        start_s = -chance.uniform(30, 400)  # a new UTC day begins amid the trouble
    interval_s = station.logger.interval_s
    day = np.datetime64("2026-01-01", "s") + 86400 * chance.randrange(365)
    weather = chance.choice(["clear", "clear", "clear", "overcast"])
    return Site(
        station, day + int(start_s // interval_s) * interval_s, weather, _imperfections(number, chance)
    )


def _imperfections(number, chance):
    """A quarter of the stations are ideal, since noise would hide a small error there."""
    if chance.random() < 0.25:
        return IDEAL
    sizes = {
        "noise": chance.uniform(0, 2 * REALISTIC.noise),
        "flicker": chance.uniform(0, 1.5 * REALISTIC.flicker),
        "hum": chance.choice([1, 1, 10]) * chance.uniform(0, 2 * REALISTIC.hum),
        "mains": chance.choice([50, 60]) + chance.uniform(-0.1, 0.1),
        "reflection_error": chance.uniform(-2, 2) * REALISTIC.reflection_error,
    }
    return replace(REALISTIC, seed=number, **{name: round(size, 2) for name, size in sizes.items()})


def _keys(chance):
    def maybe(share):
        return chance.random() < share

    keys = {
        "site": {"name": "Soak", "latitude": chance.uniform(-50, 60), "longitude": chance.uniform(-180, 180)},
        "logger": {
            "board": chance.choice(["pico", "pico", "pico2", "esp32-s3"]),
            "interval_s": chance.choice([10, 20, 20, 20, 30, 30, 60, 60, 120, 300]),
            "uart_baud": chance.choice([0, 0, 9600, 115200]),
            "watchdog": maybe(0.85),
            "when_full": chance.choice(["stop", "delete-oldest"]),
        },
    }
    if maybe(0.9):
        keys["channel"] = chance.sample(_CHANNELS, chance.choice([1, 2, 2, 3, 4, 7]))
        keys["band"] = {
            "sides": chance.choice([[10], [10], [10, 20], [10, 20, 30]]),
            "forward_scatter": chance.choice(["none", "auto", "auto", "rural"]),
            "tilt": chance.choice([15.0, "latitude"]),
            "microsteps": chance.choice([2, 2, 4, 8]),
        }
    optional = {
        "head": (0.4, {"input": "cs1/0"}),
        "battery": (0.6, {"input": "0x49/3"}),
        "pyranometer": (0.2, [thermopiles.CORRECTED]),
        "spn1": (0.12, [thermopiles.HEAD | {"dark": 2.0, "sample_s": 5}]),
        "spn1_serial": (0.08, {"name": "stock"}),
    }
    return keys | {name: section for name, (share, section) in optional.items() if maybe(share)}


def make_mix(seed):
    chance = random.Random(f"mix {seed}")
    mix = Mix(seed, make_site(seed // MIXES_PER_STATION))
    mix.micropython = chance.choice([(1, 24, 1), (1, 25, 0), (1, 28, 0)])
    faults = _faults(mix.site.station, chance)
    troubles = [*faults, *_ACTIONS, *_ACTIONS, "power-cut", "power-cut"]
    # They crowd round one moment, since it is their overlap that is being tried.
    middle_s = chance.uniform(0.2, 0.5) * mix.site.trouble_s
    chosen = list(dict.fromkeys(chance.sample(troubles, len(troubles))))[: chance.randint(2, 5)]
    for name in chosen:
        start_s = round(middle_s + chance.uniform(-0.2, 0.2) * mix.site.trouble_s, 2)
        end_s = round(
            start_s + chance.choice([0.02, 0.1, 0.3]) * mix.site.trouble_s * chance.uniform(0.2, 1), 2
        )
        if name in _ACTIONS:
            _ACTIONS[name](mix, start_s, end_s, chance)
            mix.names.append(f"{name}@{start_s}s-{end_s}s")
        else:
            mix.faults.append(name + faults[name].format(start_s, end_s))
            mix.names.append(mix.faults[-1])
    return mix


def _faults(station, chance):
    """Those that apply to this station, each with the rest of its spelling."""
    span, once = "@{0}s-{1}s", "@{0}s"
    inputs = sorted({pin for instrument in station.instruments for pin in instrument.inputs().values()})
    chips = sorted({pin.partition("/")[0] for pin in inputs})
    faults = dict.fromkeys(
        ["power-cut", "card-missing", "card-busy", "card-rejects", "card-slow", "card-misreads"], span
    )
    faults |= dict.fromkeys(
        ["i2c-shorted", "i2c-timeout", "chip-dead=0x68", "link-unread", "link-noise"], span
    )
    faults |= dict.fromkeys(["clock-lost", "i2c-stuck", "tick-wrap", "heap-fragmented"], once)
    faults |= {
        "card-changed": chance.choice([span, once]),
        "card-holds-low": "",
        "chip-dead": f"={chance.choice(chips or ['0x68'])}{span}",
        "clock-step": f"={chance.choice([3, -3, 45, 3600, -3600, 43200, -40 * 86400])}{once}",
        "power-cut-at-write": f"={chance.randint(1, 500)}",
        "memory-short": f"={chance.choice([2, 3, 7])}{span}",
        "crash": span,
    }
    if station.logger.watchdog:
        faults["hang"] = once
    if "usb_power_pin" in station.board["quirks"]:
        faults |= dict.fromkeys(["usb-unplugged", "usb-suspended"], span)
    if station.instrument("band"):
        faults |= dict.fromkeys(["motor-stalled", "motor-supply", "home-dead"], span)
        faults["band-offset"] = f"={chance.choice([-9, 12, 40])}{span}"
        faults["lost-steps"] = f"={chance.choice([4, -4, 12, -40, 100])}{once}"
    if station.instrument("battery"):
        faults["battery"] = f"={chance.choice([0, 10.5, 11.6])}{span}"
    if station.instrument("head"):
        faults |= dict.fromkeys(["heater-dead", "thermistor-open=cs1/0"], span)
    if station.instrument("psp"):
        faults |= dict.fromkeys(["thermopile-open=cs0/0-1", "thermistor-short=cs1/2"], span)
    if any(chip.startswith("cs") for chip in chips):
        faults["driver-error"] = span
    if station.instrument("stock"):
        faults |= {"spn1-silent": span, "spn1-garbled": f"=0.3{span}"}
    return faults


def _say(mix, at_s, text):
    """A deaf console is knocked on until it must have listened."""
    if mix.site.station.board["quirks"]["console_deaf_in_sleep"]:
        mix.typed += [(at_s - n / 4, line(f"{n} time")) for n in range(1, 44) if n / 4 < at_s]
    mix.typed.append((at_s, text))


def _maintenance(mix, start_s, end_s, chance):
    """It is ended, forgotten, or left at the prompt. Even the word to end it may be lost."""
    _say(mix, start_s, line("1 maintenance on"))
    _say(mix, end_s, chance.choice([line("2 maintenance off")] * 2 + ["", "repl\r", _MPREMOTE]))
    mix.pauses.append((start_s, end_s + PAUSE_S))


def _mpremote(mix, start_s, end_s, chance):
    _say(mix, start_s, _MPREMOTE)
    mix.pauses.append((start_s, start_s + (30 if mix.site.station.logger.watchdog else PAUSE_S)))


def _reflash(mix, start_s, end_s, chance):
    """With a header of another size, or the same station again."""
    station = mix.site.station
    changes = [{}, {"site": station.keys["site"] | {"name": "A longer name " * 6}}]
    if not station.instrument("psp"):
        changes.append({"pyrgeometer": [thermopiles.PIR]})
    mix.reflashes.append((start_s, Station(station.keys | chance.choice(changes))))


def _download(mix, start_s, end_s, chance):
    commands = ["status", "list card 0", "list flash 0", "read header 0 2048", "last"]
    times = np.arange(start_s, min(end_s, start_s + 20), 0.5)
    mix.typed += [(at, line(f"{tag} {chance.choice(commands)}")) for tag, at in enumerate(times.tolist())]


_ACTIONS = {
    "maintenance": _maintenance,
    "mpremote": _mpremote,
    "reflash": _reflash,
    "download": _download,
    "restart": lambda mix, start_s, end_s, chance: _say(mix, start_s, line("3 restart")),
    "test-scan": lambda mix, start_s, end_s, chance: _say(mix, start_s, line("4 scan")),
}

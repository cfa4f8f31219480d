"""Faults to inject, spelled NAME[=VALUE][@START[-END]] with times like 90s, 10m, 2h or 3d into the run."""

import pkgutil
import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module

from shadowband.errors import ShadowbandError
from shadowband.record.messages import unknown
from shadowband.sim import sbsim
from shadowband.station.model import Station

# The host puts these into the sky table, so they last the whole run.
MOUNTING = {
    "azimuth-error": ("number", "The instrument is turned so many degrees clockwise, seen from above"),
    "level-north": ("number", "The instrument's top leans so many degrees toward the north"),
    "level-east": ("number", "The instrument's top leans so many degrees toward the east"),
}
# These act in sbsim.port.storage, which only MicroPython can import.
STORAGE = {
    "card-full": ("number", "The card starts with only so many kB free"),
    "card-unformatted": (None, "The card starts with no file system"),
}

_TIME = r"(\d+(?:\.\d+)?)([smhd])"
_SPELLING = re.compile(rf"([\w-]+)(?:=([^@]+))?(?:@{_TIME}(?:-{_TIME})?)?")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_POWER_CUT_S = 10
_CLOCK = "0x68"


@dataclass(frozen=True)
class Fault:
    """With no start it is there before the logger boots."""

    name: str
    value: float | str | bool
    start_s: float | None
    end_s: float | None


@cache
def known_faults() -> dict[str, tuple[str | None, str]]:
    faults = MOUNTING | STORAGE
    for module in pkgutil.walk_packages(sbsim.__path__, f"{sbsim.__name__}."):
        if not module.name.endswith(".port.storage"):
            faults |= getattr(import_module(module.name), "FAULTS", {})
    return dict(sorted(faults.items()))


def parse_fault(text: str) -> Fault:
    match = _SPELLING.fullmatch(text)
    if not match:
        raise ShadowbandError(
            f"Cannot read the fault {text!r}. Write it like card-missing@2h-3h or battery=11."
        )
    name, value, start, start_unit, end, end_unit = match.groups()
    if name not in known_faults():
        raise ShadowbandError(unknown(f"The fault {name}", name, known_faults()))
    kind, meaning = known_faults()[name]
    if (kind is None) != (value is None) or (kind == "number" and not _is_number(value)):
        wanted = "no value" if kind is None else f"a {'number' if kind == 'number' else 'name'} after ="
        raise ShadowbandError(f"The fault {name} takes {wanted}. {meaning}.")
    if start and name in MOUNTING | STORAGE:
        raise ShadowbandError(f"The fault {name} is there from the start and takes no time.")
    start_s = float(start) * _SECONDS[start_unit] if start else None
    end_s = float(end) * _SECONDS[end_unit] if end else None
    if end_s is not None and end_s <= (start_s or 0):
        raise ShadowbandError(f"The fault {text} ends before it starts.")
    if name == "power-cut" and end_s is None:
        end_s = (start_s or 0) + _POWER_CUT_S
    return Fault(name, True if kind is None else float(value) if kind == "number" else value, start_s, end_s)


def check_target(fault: Fault, station: Station) -> None:
    """A fault aimed at a chip or an input that is not there would quietly do nothing."""
    inputs = {spelling for instrument in station.instruments for spelling in instrument.inputs().values()}
    chips = {_CLOCK} | {spelling.partition("/")[0] for spelling in inputs}
    targets = chips if fault.name == "chip-dead" else inputs
    if isinstance(fault.value, str) and fault.value not in targets:
        raise ShadowbandError(
            f"{fault.name}={fault.value}: the station has no such chip or input. "
            f"It has {', '.join(sorted(targets))}."
        )


def _is_number(text: str) -> bool:
    try:
        return abs(float(text)) < 1e9
    except ValueError:
        return False

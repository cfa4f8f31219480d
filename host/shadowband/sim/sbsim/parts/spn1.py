"""An SPN1 head, whose detectors read low while its body warms."""

from math import exp

from ..world import World
from ._mask import detectors
from ._thermistor import fit_thermistor

FAULTS = {
    "spn1-detector-dead": ("number", "The SPN1 head's detector of that number, 1 to 7, gives nothing"),
    "spn1-offset": ("number", "The offset of every amplifier of the SPN1 head steps by so many W/m2"),
}

_DARK = (1.2, 2.6, 1.9, 1.0, 3.0, 2.2, 1.5)  # W/m², from amplifiers that cannot go below zero
_LOW_PER_K_H = 0.3
_TIME_CONSTANT_S = 600
_SUN_K_PER_W_M2 = 0.004
_FRESH_US = 400000


class SPN1:
    def __init__(self, world: World, settings: dict) -> None:
        self._world = world
        self._volts_per_unit = settings["volts_per_unit"]
        self._saturation_v = settings["saturation_v"]
        self._body_c = self._settled_c()
        self._since_us = -2 * _FRESH_US
        self._light = [0.0] * 7
        self._error = 0.0
        for index, spelling in enumerate(settings["inputs"]):
            world.connect(spelling, lambda index=index: self._volts(index))  # type: ignore[misc]
        if settings["body"]:
            fit_thermistor(world, settings["body"], self._celsius)

    def _settled_c(self) -> float:
        return self._world.sky.get("air_c") + _SUN_K_PER_W_M2 * self._world.sky.get("ghi")

    def _celsius(self) -> float:
        elapsed_us = self._world.us - self._since_us
        if elapsed_us > _FRESH_US:
            self._since_us = self._world.us
            settled = self._settled_c()
            self._body_c = settled + (self._body_c - settled) * exp(-elapsed_us / 1e6 / _TIME_CONSTANT_S)
            self._error = -_LOW_PER_K_H * 3600 * (settled - self._body_c) / _TIME_CONSTANT_S
            self._light = detectors(self._world.sky)
        return self._body_c

    def _volts(self, index: int) -> float:
        self._celsius()
        if self._world.faults.get("spn1-detector-dead") == index + 1:
            return 0.0
        dark = _DARK[index] + self._world.faults.get("spn1-offset", 0)
        volts = (self._light[index] + self._error + dark) * self._volts_per_unit[index]
        return min(max(volts, 0), self._saturation_v)


create = SPN1

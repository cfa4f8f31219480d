"""The detector head as one thermal mass, with its heater and thermistor."""

from math import exp

from ..world import World
from ._thermistor import fit_thermistor

FAULTS = {
    "heater-dead": (None, "The heater gives no heat"),
    "heater-stuck": (None, "The heater stays on whatever the controller does"),
}

_TIME_CONSTANT_US = 600e6
_FULL_POWER_RISE_K = 70


class DetectorHead:
    def __init__(self, world: World, settings: dict) -> None:
        self._world = world
        self._celsius = world.sky.get("air_c")
        self._since_us = 0
        self._heating = False
        self._fitted = settings["heater"]
        self._line = world.line("heater")
        self._line.listener = self._switch
        world.watch("heater-dead", self._switch)
        world.watch("heater-stuck", self._switch)
        world.reports["head_c"] = self.celsius
        fit_thermistor(world, settings, self.celsius)

    def celsius(self) -> float:
        world = self._world
        elapsed_us = world.us - self._since_us
        self._since_us = world.us
        settled = world.sky.get("air_c")
        if self._heating:
            settled += _FULL_POWER_RISE_K
            world.spend("heater", elapsed_us)
        self._celsius = settled + (self._celsius - settled) * exp(-elapsed_us / _TIME_CONSTANT_US)
        return self._celsius

    def _switch(self, change: object) -> None:
        self.celsius()
        faults = self._world.faults
        driven = bool(self._line.level) or "heater-stuck" in faults
        self._heating = self._fitted and driven and "heater-dead" not in faults


create = DetectorHead

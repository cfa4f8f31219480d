"""The band on its shaft, and its home switch."""

from ..chips.drv8834 import Stepper
from ..detectors import Detectors
from ..world import World

FAULTS = {
    "home-dead": (None, "The home switch never closes"),
    "band-offset": ("number", "The band has slipped on its shaft by so many degrees, east positive"),
}

_START_ANGLE = 37.3  # wherever it was left
_SWITCH_ARC = 6.0


class Band:
    def __init__(self, world: World, settings: dict) -> None:
        self._world = world
        self._motor = Stepper(world, settings["motor_steps"])
        self._sense = -1 if settings["reverse"] else 1
        count = self._motor.degrees_per_count
        self._degrees_per_count = count * self._sense
        # The switch is read at every step, so these are in the rotor's counts.
        self._turn = round(360 / count)
        self._past_home = int((_START_ANGLE - settings["home"]) // count)
        self._switch_arc = round(_SWITCH_ARC / count)
        world.line("home").source = self._switch
        world.reports["band_angle"] = self.angle
        Detectors(world, settings, self._motor, self.angle)

    def angle(self) -> float:
        shaft = _START_ANGLE + self._motor.rotor * self._degrees_per_count
        return (shaft + self._world.faults.get("band-offset", 0) + 180) % 360 - 180

    def _switch(self) -> int:
        if (self._past_home + self._motor.rotor * self._sense) % self._turn < self._switch_arc:
            return 1 if "home-dead" in self._world.faults else 0
        return 1


create = Band

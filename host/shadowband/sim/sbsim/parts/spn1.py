"""An SPN1 head: seven sensors, each with its amplifier."""

from ..noise import fit_pickup
from ..world import World
from ._sensors import Sensors
from ._thermistor import fit_thermistor

FAULTS = {
    "spn1-detector-dead": ("number", "The SPN1 head's detector of that number, 1 to 7, gives nothing"),
    "spn1-offset": ("number", "The offset of every amplifier of the SPN1 head steps by so many W/m2"),
}

_DARK = (1.2, 2.6, 1.9, 1.0, 3.0, 2.2, 1.5)  # W/m², from amplifiers that cannot go below zero


class SPN1:
    def __init__(self, world: World, settings: dict) -> None:
        self._world = world
        self._volts_per_unit = settings["volts_per_unit"]
        self._saturation_v = settings["saturation_v"]
        self._sensors = Sensors(world, settings)
        for index, spelling in enumerate(settings["inputs"]):
            world.connect(spelling, lambda index=index: self._volts(index))  # type: ignore[misc]
        fit_pickup(world, dict.fromkeys(settings["inputs"], settings["range_v"]))
        if settings["body"]:
            fit_thermistor(world, settings["body"], self._sensors.celsius)

    def _volts(self, index: int) -> float:
        if self._world.faults.get("spn1-detector-dead") == index + 1:
            return 0.0
        dark = _DARK[index] + self._world.faults.get("spn1-offset", 0)
        volts = (self._sensors.signals()[index] + dark) * self._volts_per_unit[index]
        return min(max(volts, 0), self._saturation_v)


create = SPN1

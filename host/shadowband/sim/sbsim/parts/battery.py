"""The battery behind its divider."""

from ..world import World

FAULTS = {"battery": ("number", "The battery stands at so many volts")}

_CHARGING_V_PER_W_M2 = 0.001


def create(world: World, settings: dict) -> None:
    def volts() -> float:
        healthy = settings["volts"] + _CHARGING_V_PER_W_M2 * world.sky.get("ghi")
        return world.faults.get("battery", healthy) / settings["divider"]

    world.connect(settings["input"], volts)

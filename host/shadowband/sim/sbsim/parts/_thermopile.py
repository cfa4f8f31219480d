"""A thermopile between two converter pins, and the infrared of the sky above it."""

from ..hints import Callable
from ..world import SUPPLY_V, World
from ._heatflow import SIGMA

FAULTS = {"thermopile-open": ("text", "The thermopile on an input, like cs0/0-1, is open")}


def fit_thermopile(world: World, settings: dict, reading: "Callable[[], float]") -> None:
    """`reading` is in W/m². The negative lead is held at mid-supply."""
    spelling = settings["input"]
    fault = "thermopile-open=" + spelling
    volts_per_unit = 1e-6 * settings["sensitivity"]
    world.connect(
        spelling[:5], lambda: None if fault in world.faults else SUPPLY_V / 2 + volts_per_unit * reading()
    )
    world.connect(spelling[:4] + spelling[6], lambda: SUPPLY_V / 2)


def net_infrared(air_k: float, cloud: float) -> float:
    """The sky's infrared less that of a black body as warm as the air. Clouds fill the window."""
    return SIGMA * air_k**4 * (0.25 * cloud - 0.28)

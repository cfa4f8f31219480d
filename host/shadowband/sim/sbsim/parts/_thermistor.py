"""A thermistor at the foot of a divider that the controller powers."""

from math import exp

from ..hints import Callable
from ..world import SUPPLY_V, World

FAULTS = {
    "thermistor-open": ("text", "The thermistor on an input, like cs1/0, is open"),
    "thermistor-short": ("text", "The thermistor on an input is shorted"),
}


def fit_thermistor(world: World, settings: dict, celsius: "Callable[[], float]") -> None:
    """`settings` has the keys input, series_ohms and steinhart_hart."""
    a, b, c = settings["steinhart_hart"]
    spelling = settings["input"]
    power = world.line("thermistor_power")
    open_fault, short_fault = "thermistor-open=" + spelling, "thermistor-short=" + spelling

    def volts() -> float:
        if not power.level or short_fault in world.faults:
            return 0.0
        if open_fault in world.faults:
            return SUPPLY_V
        target = 1 / (celsius() + 273.15)
        log_ohms = 9.0
        for _ in range(4):
            square = log_ohms * log_ohms
            log_ohms -= (a + (b + c * square) * log_ohms - target) / (b + 3 * c * square)
        ohms = exp(log_ohms)
        return SUPPLY_V * ohms / (ohms + settings["series_ohms"])

    world.connect(spelling, volts)

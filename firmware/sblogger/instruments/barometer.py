"""The MS5611 in a sealed pyranometer, and its fields."""

from array import array

from sblogger.drivers.ms5611 import MS5611
from sblogger.i2c import Bus
from sbshared import ms5611
from sbshared.fixed import MISSING
from sbshared.native import needed_for


@needed_for("barometer")
class Barometer(MS5611):
    """`constants_id` stands for the constants by which the seal is judged."""

    def __init__(self, config: dict, bus: Bus) -> None:
        super().__init__(bus, config["address"])
        self.constants_id: int = config["constants_id"]
        self.dome_at: int = config["dome_at"]
        self._d1_at = config["d1_at"]
        self._d2_at = config["d2_at"]
        self._prom_at = config["prom_at"]
        self._id_at = config["id_at"]
        self._hpa_at = config["hpa_at"]
        self._celsius_at = config["celsius_at"]

    def store(self, values: "array[int]", d1: int, d2: int) -> int:
        """Returns the pressure."""
        prom = self.prom
        values[self._d1_at] = d1
        values[self._d2_at] = d2
        values[self._id_at] = self.constants_id
        if d1 != MISSING:
            for word in range(1, 7):  # C1 to C6
                values[self._prom_at + word - 1] = prom[word]
            values[self._hpa_at] = ms5611.pressure(prom, d1, d2)
            values[self._celsius_at] = ms5611.temperature(prom, d2)
        return values[self._hpa_at]

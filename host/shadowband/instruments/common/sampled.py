"""Fields, flags and checks shared by the instruments that are read between scans."""

import math
from typing import Annotated, Any

import numpy as np
import pydantic

from shadowband.instruments.base import Record, Station
from shadowband.instruments.common.thermistor import Thermistor
from shadowband.record.description import Field, Flag
from shadowband.record.messages import BadKey
from shadowband.record.scans import Scans
from shadowband.record.sections import Label, ads1220_input, spelled
from shadowband.reference.summary import mean_mu
from shadowband.reference.sun import Sun

# Columns that start with these words are taken for the band's, and would share its flags.
Name = Annotated[
    Label, spelled("(?!(ghi|dhi|dni|aod)(_|$)).*", 'any but ghi, dhi, dni and aod, like "global"')
]
SampleSeconds = Annotated[int, pydantic.Field(ge=1, le=60)]


def watts(name: str, meaning: str, quantity: str, tolerance: float = 0.1, **keys: Any) -> Field:
    """An irradiance, which is a mean over the interval unless `keys` give another relation."""
    keys = {"relation": "mean"} | keys
    return Field(name, meaning, "W m-2", 1e-3, tolerance=tolerance, quantity=quantity, **keys)


def temperature(name: str, meaning: str, tolerance: float = 0.005) -> Field:
    return Field(name, meaning, "degC", 1e-3, tolerance=tolerance, quantity="temperature")


def samples_field(name: str) -> Field:
    return Field(f"raw_{name}_samples", f"Samples of {name} in the interval", width=2, role="raw")


def check_sampling(where: str, sample_s: int, interval_s: int) -> None:
    if 2 * sample_s > interval_s:
        raise BadKey(f"{where} sample_s", sample_s, f"up to {interval_s // 2}, half of [logger] interval_s")


class Interval:
    """The time that a record's means cover. It ends at the record's time stamp."""

    def __init__(self, station: Station) -> None:
        self.seconds = station.logger.interval_s
        self._latitude = station.site.latitude
        self.lag_q28 = round(math.cos(math.radians(self._latitude)) * math.pi * self.seconds / 86400 * 2**28)

    def mu(self, sun: Sun) -> np.ndarray:
        return mean_mu(sun, self._latitude, self.seconds)


class Probe:
    """A thermistor in one `part` of an instrument."""

    def __init__(self, instrument: str, part: str, sensor: Thermistor, mask: int) -> None:
        self.sensor = sensor
        self.stem = stem = f"{instrument}_{part}"
        self.inputs = {f"{part} input of {instrument}": sensor.input}
        self.record: Record = {
            "raw": Field(f"raw_{stem}", f"Thermistor in the {part} of {instrument}, in counts", role="raw"),
            "celsius": temperature(f"{stem}_c", f"Temperature of the {part} of {instrument}"),
        }
        self.flag = Flag(
            f"{stem}_thermistor",
            mask,
            f"The thermistor in the {part} of {instrument} reads open or shorted",
            "Check the thermistor and its cable",
        )

    def compile(self) -> dict[str, Any]:
        return {"input": ads1220_input(self.sensor.input), "constants": self.sensor.constants()}

    def recompute(self, scans: Scans) -> np.ndarray:
        scans.values[f"{self.stem}_c"] = celsius = self.sensor.celsius(scans.values[f"raw_{self.stem}"])
        scans.flags[self.flag.name] = np.isnan(celsius)
        return celsius

"""An MS5611 that gives a pyranometer's dome temperature."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from sbshared import pyranometer
from shadowband.instruments.base import Record
from shadowband.instruments.common.sampled import temperature
from shadowband.record.description import Field, Flag
from shadowband.record.scans import Scans
from shadowband.reference import ms5611
from shadowband.reference.pyranometer import Pyranometer

_WORDS = ("d1", "d2", "c1", "c2", "c3", "c4", "c5", "c6")


class Barometer:
    """`constants_id` ties a verdict on the seal to the constants that it was reached with."""

    def __init__(self, name: str, address: str, meter: Pyranometer) -> None:
        self.name = name
        self.address = address
        self.constants_id = zlib.crc32(repr([float(value or 0) for value in _bearing(meter)]).encode()) >> 2
        air, chip = f"Pressure of the air sealed in {name}", f"Temperature of the MS5611 in {name}"
        dome = f"Temperature of the dome of {name}, from the pressure"
        d1, d2, *prom = (
            Field(f"raw_{name}_{word}", f"{word.upper()} of the MS5611 in {name}", role="raw")
            for word in _WORDS
        )
        self.record: Record = {
            "d1": d1,
            "d2": d2,
            "prom": prom,
            "id": Field(f"raw_{name}_constants", f"Checksum of the constants behind {name}_leak", role="raw"),
            "hpa": Field(f"{name}_dome_hpa", air, "hPa", 1 / 1600, tolerance=0.001, quantity="pressure"),
            "celsius": replace(temperature(f"{name}_barometer_c", chip, 0.011), scale=0.01, width=2),
            "dome": temperature(f"{name}_dome_c", dome, max(0.005, 0.002 / meter.dome_share)),
        }
        self.flags = [
            Flag(
                f"{name}_barometer",
                pyranometer.BAROMETER,
                f"The barometer in {name} gave no pressure",
                "Check the MS5611 and its cable",
            ),
            Flag(
                f"{name}_leak",
                pyranometer.LEAK,
                f"In the dark the barometer of {name} no longer agrees with hpa_per_k, so it is not used",
                "Reseal the instrument and find hpa_per_k again; values since the night before are doubtful",
            ),
        ]

    def compile(self) -> dict[str, Any]:
        return {"address": int(self.address, 16), "constants_id": self.constants_id}

    def recompute(self, scans: Scans) -> np.ndarray:
        """The pressure in hPa."""
        d1, d2, *constants = (scans.values[f"raw_{self.name}_{word}"] for word in _WORDS)
        prom = [d1 * 0, *constants]
        scans.values[f"{self.name}_dome_hpa"] = hpa = ms5611.pressure(prom, d1, d2) / 100
        scans.values[f"{self.name}_barometer_c"] = ms5611.temperature(prom, d2)
        scans.flags[f"{self.name}_barometer"] = np.isnan(hpa)
        return hpa

    def leaking(self, scans: Scans, found_now: np.ndarray) -> np.ndarray:
        """The board remembers more nights than a log holds, so its verdict stands for its constants."""
        same = scans.values[f"raw_{self.name}_constants"] == self.constants_id
        return np.where(same, scans.flags[f"{self.name}_leak"], found_now)


def _bearing(meter: Pyranometer) -> list[float | None]:
    terms = {"ji": [meter.c, meter.f, meter.alpha], "dome": [meter.dome_a, meter.dome_b]}.get(
        meter.correction, []
    )
    return [meter.hpa_per_k, meter.dome_share, meter.leak_tolerance, *terms]

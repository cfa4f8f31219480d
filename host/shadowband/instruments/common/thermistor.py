"""A thermistor on an ADS1220 input, as several instruments have."""

import math
from typing import Annotated

import numpy as np
import pydantic

from shadowband.record.sections import Ads1220Input, Section
from shadowband.reference import thermistor

YSI_44031 = [1.0295e-3, 2.391e-4, 1.568e-7]


def _fits(coefficients: list[float]) -> list[float]:
    """Within these bounds, and those of `series_ohms`, sbshared.thermistor cannot overflow."""
    a, b, c = coefficients
    if not (abs(a) <= 3e-3 and 1e-4 <= b <= 5e-4 and abs(c) <= 9e-7):
        raise ValueError("[a, b, c] with a within ±3e-3, b from 1e-4 to 5e-4 and c within ±9e-7")
    return coefficients


SteinhartHart = Annotated[
    list[float], pydantic.Field(min_length=3, max_length=3), pydantic.AfterValidator(_fits)
]


class Thermistor(Section):
    input: Ads1220Input
    series_ohms: float = pydantic.Field(30000.0, ge=1000, le=1e6)
    steinhart_hart: SteinhartHart = YSI_44031

    def constants(self) -> list[int]:
        """For `sbshared.thermistor.temperature`."""
        a, b, c = self.steinhart_hart
        return [
            round(math.log(self.series_ohms) * 2**24),
            round(a * 2**36),
            round(b * 2**39),
            round(c * 2**47),
        ]

    def celsius(self, code: np.ndarray) -> np.ndarray:
        return thermistor.temperature(code, self.series_ohms, self.steinhart_hart)

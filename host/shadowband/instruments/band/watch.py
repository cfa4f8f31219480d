"""The tests for a band that misses the sun, as the two engines need them. `correct` shares them."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from sbshared import shading as bits
from shadowband.instruments.band.flags import SPLIT
from shadowband.record.description import Flag
from shadowband.reference import gases, shading
from shadowband.reference.geometry import PENUMBRA, BandGeometry

_BEST_NM = 600  # a strong beam, little Rayleigh scattering, and silicon's quiet range

BAND_MISSED = Flag(
    "band_missed",
    bits.BAND_MISSED,
    "The band did not shade the sun as it should, so the split into DNI and DHI is wrong",
    "Run `shadowband align` on the logs; it says what to turn",
    spoils=SPLIT,
)
NEAR_AXIS = Flag(
    "near_axis",
    bits.NEAR_AXIS,
    "The sun is so near the band's axis that the side positions shade a part of it",
    "If this takes much of the day, tilt the axis more or choose wider sides",
    spoils=SPLIT,
    routine=True,
)
DAYLIGHT_AT_NIGHT = Flag(
    "daylight_at_night",
    bits.DAYLIGHT_AT_NIGHT,
    "There is daylight while the sun is computed to be down",
    "Check that the clock is on UTC and the signs of latitude and longitude; `shadowband align` tells which",
    spoils=SPLIT,
)


def preference(wavelengths_nm: Sequence[float | None]) -> list[int]:
    """The channels in the order in which they are tried: those outside absorption bands first."""
    keys = [(bool(nm and not gases.is_window(nm)), abs((nm or 800) - _BEST_NM)) for nm in wavelengths_nm]
    return sorted(range(len(keys)), key=keys.__getitem__)


@cache
def float_watch(shape: BandGeometry, side: float, motor_south: bool) -> shading.Watch:
    hidden = shape.hidden_fraction(np.arange(0, 200, 10))
    clear = math.sin(math.radians(shape.half_width + PENUMBRA)) / math.sin(math.radians(side))
    return shading.Watch(
        hidden=np.minimum(hidden[:-1], hidden[1:]),
        tilt=shape.tilt if motor_south else 180 - shape.tilt,
        near_axis=math.degrees(math.asin(min(clear, 1))),
    )


def integer_watch(watch: shading.Watch) -> dict[str, Any]:
    """The config of `sbshared.shading.Watch`."""
    return {
        "hidden_q12": np.rint(watch.hidden * 2**12).astype(int).tolist(),
        "cos_tilt_q14": round(math.cos(math.radians(watch.tilt)) * 2**14),
        "sin_tilt_q14": round(math.sin(math.radians(watch.tilt)) * 2**14),
        "near_axis_q28": round(math.cos(math.radians(watch.near_axis)) * 2**28),
    }


def first_whole(light: np.ndarray, order: Sequence[int], above_air: np.ndarray) -> np.ndarray:
    """For each scan of `light` (position, channel, scan), the first channel with no reading missing.

    Those with next to no light come last, since a dead detector reads like that.
    """
    merit = np.isfinite(light).all(axis=0) * (1 + (light[0] > above_air / 128))
    return np.take(order, np.argmax(merit[list(order)], axis=0))


def inner_five(light: np.ndarray) -> np.ndarray:
    """The positions that the tests use: before, west, shaded, east and after."""
    middle = len(light) // 2
    return light[[0, middle - 1, middle, middle + 1, -1]]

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
from shadowband.reference.geometry import SUN_RADIUS, BandGeometry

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
UNCOVERED = Flag(
    "diffuser_uncovered",
    bits.UNCOVERED,
    "The shadow is too narrow or too short to cover the whole diffuser, so DNI is low and DHI high",
    "Check diffuser_mm. If this takes much of the day, fit a wider or longer band, or use finer steps",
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
FLAGS = (BAND_MISSED, DAYLIGHT_AT_NIGHT, NEAR_AXIS, UNCOVERED)


def preference(wavelengths_nm: Sequence[float | None]) -> list[int]:
    """The channels in the order in which they are tried: those outside absorption bands first."""
    keys = [(bool(nm and not gases.is_window(nm)), abs((nm or 800) - _BEST_NM)) for nm in wavelengths_nm]
    return sorted(range(len(keys)), key=keys.__getitem__)


@cache
def float_watch(shape: BandGeometry, side: float, motor_south: bool, step: float = 0.0) -> shading.Watch:
    """A band may stop a whole `step` from its mark, because it also homes on whole steps."""
    hidden = shape.hidden_fraction(np.arange(0, 200, 10))
    tilt = shape.tilt if motor_south else 180 - shape.tilt
    return shading.Watch(shape, np.minimum(hidden[:-1], hidden[1:]), tilt, side, step)


def integer_watch(watch: shading.Watch) -> dict[str, Any]:
    """The config of `sbshared.shading.Watch`."""
    shape = watch.shape
    tilt, side, step, half_width, sun_radius, length = np.radians(
        [watch.tilt, watch.side, watch.step, shape.half_width, SUN_RADIUS, shape.length]
    )
    lengths = [
        math.cos(tilt),
        math.sin(tilt),
        shape.diffuser_mm / 2 / shape.radius_mm,
        math.sin(side - step),
        math.sin(side - step) / math.cos(half_width) ** 2,
        math.sin(half_width + sun_radius) / math.cos(half_width) ** 2,
        math.tan(half_width) - sun_radius,
        math.sin(step),
        math.cos(length - sun_radius),
        math.sin(length - sun_radius),
    ]
    return {
        "hidden_q12": np.rint(watch.hidden * 2**12).astype(int).tolist(),
        "shape_q14": [round(length * 2**14) for length in lengths],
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

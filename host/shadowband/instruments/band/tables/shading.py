"""Whether the band shaded the sun, as far as a table shows. A small, steady miss needs sweeps."""

from array import array

import numpy as np
import pandas as pd

from sbshared import shading as integer
from sbshared import sun as integer_sun
from sbshared.fixed import MISSING
from shadowband.instruments.band import watch as watching
from shadowband.instruments.band.tables.blocks import Block
from shadowband.record.integers import phase
from shadowband.record.scans import EPOCH
from shadowband.reference import gases, shading, sun
from shadowband.reference.geometry import BandGeometry

FLAGS = (watching.BAND_MISSED, watching.NEAR_AXIS, watching.UNCOVERED, watching.DAYLIGHT_AT_NIGHT)

_TYPICAL_COUNTS = 16384
_TOP_COUNTS = 65535


def judge(
    block: Block,
    shape: BandGeometry,
    engine: str,
    found: dict[str, np.ndarray],
    raised: dict[str, np.ndarray],
    step: float = 0.0,
) -> dict[str, np.ndarray]:
    """`found` has each scan's zenith and azimuth, and `raised` the band's flags. `step` is the motor's."""
    watch = watching.float_watch(shape, block.sides[0], block.band_latitude >= 0, step)
    nothing = np.zeros(len(block.time))
    place = sun.Sun(found["zenith"], found["azimuth"], nothing, nothing + 1)
    slant, _ = shape.locate(place.zenith, place.azimuth, block.band_latitude)
    light = watching.inner_five(block.light)
    # Without a toa the unit is unknown, and a channel's light is weighed against the brightest one's.
    tops = np.where(np.isnan(block.toa), np.fmax.reduce(light[0]), block.toa)
    chosen = watching.first_whole(light, watching.preference(block.wavelengths_nm), tops)
    scans = np.arange(len(chosen))
    light, toa = light[:, chosen, scans], block.toa[chosen, scans]
    rough = np.array([gases.rough_toa(wavelength) for wavelength in block.wavelengths_nm])[chosen]

    # A table has no counts and may be in any unit, so each place's bright readings are taken as half scale.
    spot = np.cumsum(block.moves)
    bright = pd.Series(light[0]).where(place.zenith < 90).groupby([spot, chosen]).transform("quantile", 0.9)
    unit = np.where(np.isnan(toa), bright.where(bright > 0), toa) / _TYPICAL_COUNTS
    counts = np.clip(light / unit, -_TOP_COUNTS, _TOP_COUNTS)
    above_air = np.clip(np.nan_to_num(np.where(np.isnan(toa), rough, toa) / unit), 0, 4 * _TOP_COUNTS)
    runs = np.cumsum(block.moves | (np.diff(chosen, prepend=0) != 0))
    time_s = (block.time - EPOCH) // np.timedelta64(1, "s") + 10**11 * runs

    if engine == "firmware":
        missed, near_axis, uncovered, daylit = _integer(watch, counts, above_air, place, slant, time_s)
    else:
        missed = np.any(shading.judge(watch, counts, above_air, place, slant, time_s), axis=0)
        near_axis, uncovered = shading.edges(watch, place)
        daylit = shading.daylight_at_night(counts[0], above_air, np.array(True), place)
    scanned = ~(raised["night"] | raised["unreachable"])
    masks = missed & scanned, near_axis & scanned, uncovered & scanned, daylit & np.isfinite(toa)
    return {flag.name: mask for flag, mask in zip(FLAGS, masks, strict=True)}


def _integer(
    watch: shading.Watch,
    counts: np.ndarray,
    above_air: np.ndarray,
    place: sun.Sun,
    slant: np.ndarray,
    time_s: np.ndarray,
) -> np.ndarray:
    state, where = integer.Watch(watching.integer_watch(watch)), integer_sun.Sun()
    whole = np.isfinite(counts).all(axis=0)
    gaps_s = np.diff(time_s, prepend=time_s[0]) * np.roll(whole, 1)
    results = []
    for scan, light_q8 in enumerate(np.nan_to_num(256 * counts, nan=MISSING).astype(int).T):
        integer_sun.point(where, phase(place.zenith[scan]), phase(place.azimuth[scan]))
        top, slant_mdeg, gap_s = round(above_air[scan]), round(1000 * slant[scan]), int(gaps_s[scan])
        readings = array("i", light_q8)
        missed = integer.judge(state.memory, readings, 0, 1, 1, top, where.mu_q28, slant_mdeg, gap_s) > 0
        daylit = integer.daylight_at_night(readings[0] >> 8, top, True, where)
        edges = integer.edges(state, where)
        results.append((missed, edges & integer.NEAR_AXIS, edges & integer.UNCOVERED, daylit))
    return np.array(results, bool).T

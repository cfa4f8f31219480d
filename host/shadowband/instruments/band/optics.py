"""A band and its detectors as the two engines need them. Both the logger and `correct` start from here."""

import math
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from shadowband.instruments.band.correction import Correction
from shadowband.instruments.band.sections import BandSection, Channel
from shadowband.record.integers import mantissa
from shadowband.record.sections import Site
from shadowband.reference import aerosol, band, sides, spectral
from shadowband.reference.geometry import BandGeometry, slant_limit
from shadowband.reference.sun import Sun

_thread_pools = cache(ThreadpoolController)


def geometry(section: BandSection, latitude: float) -> BandGeometry:
    tilt = abs(latitude) if section.tilt == "latitude" else section.tilt
    return BandGeometry(section.radius_mm, section.width_mm, tilt, section.past_zenith, section.diffuser_mm)


def float_band(section: BandSection, latitude: float) -> band.Band:
    shape = geometry(section, latitude)
    # Nearer than this to the axis, the band still covers the sun from the first side position.
    clear = math.sin(math.radians(shape.half_width)) / math.sin(math.radians(section.sides[0]))
    near_axis = math.degrees(math.asin(min(clear, 1)))
    return band.Band(
        tilt=shape.tilt,
        motor_south=latitude >= 0,
        arc_min=near_axis,
        arc_max=min(shape.length - 1, 180 - near_axis),
        reach=180 if section.travel == 180 else section.travel - section.sides[-1],
        slant_limit=slant_limit(shape, section.sides[0]),
        low_sun=section.low_sun,
    )


def integer_band(limits: band.Band) -> dict[str, int]:
    """The config of `sbshared.band.Band`."""
    tilt = math.radians(limits.tilt)
    sign = 1 if limits.motor_south else -1
    return {
        "sin_tilt_q28": round(math.sin(tilt) * 2**28),
        "cos_tilt_q28": sign * max(round(math.cos(tilt) * 2**28), 1),
        "axial_min_q28": round(-math.cos(math.radians(limits.arc_min)) * 2**28),
        "axial_max_q28": round(-math.cos(math.radians(limits.arc_max)) * 2**28),
        "reach_mdeg": round(1000 * limits.reach),
        "slant_limit_mdeg": round(1000 * limits.slant_limit),
        "low_sun_mdeg": round(1000 * limits.low_sun),
    }


def result_unit(channel: Channel) -> float:
    """The power of ten that puts full scale between 2 and 20 million stored units."""
    return float(f"1e{math.floor(math.log10(channel.full_scale / 2e6))}")


def float_detector(channel: Channel, per_count: np.ndarray | None = None) -> spectral.Detector:
    noise = spectral.NOISE_COUNTS * (channel.full_scale / 32768 if per_count is None else per_count)
    return spectral.Detector(
        channel.sky_response,
        channel.cosine_south_north,
        channel.cosine_west_east,
        noise,
        channel.reflection_pct / 100,
    )


def leaning_pairs(correction: Correction) -> int:
    """The pairs that are averaged with the scans before: those of a network that is told the noise."""
    model = correction.model
    return model.pairs_for(correction.section.sides) if model and model.networks and model.format > 1 else 0


def float_spectra(
    correction: Correction,
    air: aerosol.Air,
    light: np.ndarray,
    sun: Sun,
    seconds: np.ndarray,
    flags: dict[str, np.ndarray],
    noise: np.ndarray | float = 0.0,
    per_count: np.ndarray | None = None,
    checks_sides: bool = True,
) -> spectral.Spectra:
    """`per_count` is the light of one count by (channel, scan), where it is not the channel's own."""
    detectors = [
        float_detector(channel, None if per_count is None else per_count[index])
        for index, channel in enumerate(correction.channels)
    ]
    sky_change = correction.section.sky_change_pct / 100
    beside = spectral.Sides(correction.section.sides, checks_sides, leaning_pairs(correction))
    # The matrices are so small that BLAS threads only get in each other's way.
    with _thread_pools().limit(limits=1):
        return spectral.correct(
            light, detectors, sun, seconds, flags, correction.float_scatter(), air, sky_change, noise, beside
        )


def integer_spectrometer(correction: Correction, site: Site) -> dict[str, Any]:
    """The config of `sbshared.spectral.Spectrometer`."""
    section = correction.section
    config = {
        "channels": [_integer_channel(channel) for channel in correction.channels],
        "sides_mdeg": [1000 * side for side in section.sides],
        "scatter": correction.integer_scatter(),
        "air": correction.integer_air(site.pressure_hpa, site.ozone_du),
        "sky_change_q14": round(section.sky_change_pct / 100 * 2**14),
        "least_hidden_q16": round(sides.least_hidden(correction.geometry) * 2**16),
    }
    if any(reflection_q18 := [round(c.reflection_pct / 100 * 2**18) for c in correction.channels]):
        config["reflection_q18"] = reflection_q18
    if pairs := leaning_pairs(correction):
        config["leans"] = pairs
    return config


def _integer_channel(channel: Channel) -> dict[str, Any]:
    gain = channel.full_scale / 32768 / 256 / result_unit(channel)
    table = [*(channel.cosine_south_north or ()), *(channel.cosine_west_east or ())]
    return {
        "gain": list(mantissa(gain)),
        "sky_gain": list(mantissa(gain / channel.sky_response)),
        "ceiling": channel.ceiling,
        "cosine_q14": np.rint(np.multiply(table, 2**14)).astype(int).tolist(),
    }

"""The hardware as it really is: the station file's constants, each with an error that is fixed for a run."""

from typing import Any

import numpy as np

from shadowband.record.sections import Site
from shadowband.sim.aureole import BROADBAND_NM
from shadowband.sim.imperfections import Imperfections
from shadowband.sim.spn1 import SENSORS
from shadowband.station.model import Station

# What a black anodised band reflects, over what it does at 870 nm, by wavelength: see docs/simulation.md.
_REFLECTION_NM = (415, 500, 615, 673, 870, 940)
_REFLECTION = (0.11, 0.22, 0.28, 0.61, 1.0, 1.09)
_COSINE_ZENITH = 60.0  # where the size of the cosine error is given
_SKY_COSINE = 0.669  # the mean of (zenith / 60°)² over the light of a uniform sky
_U95_PER_LIMIT = 1.13  # 1.96 standard deviations of an error that is spread evenly within a limit
_WARMING_SPREAD = 10  # times that of the SPN1's gains
_COLD_K, _WARM_K = 273.15, 323.15


def parts(station: Station, errors: Imperfections) -> list[dict[str, Any]]:
    """The settings of each part in `sbsim.parts`."""
    found = []
    for instrument in station.instruments:
        if settings := instrument.simulate():
            settings = _with_thermistors(settings, errors) | {"kind": instrument.kind}
            if instrument.kind in _TRUE:
                settings |= _TRUE[instrument.kind](instrument, settings, errors)
            found.append(settings)
    return found


def gain(errors: Imperfections, name: str, section: Any) -> float:
    """The true sensitivity of a channel or a thermopile, over the stated one."""
    limit_pct = _limit(errors.calibration, getattr(section, "calibration_u95_pct", None))
    return 1 + limit_pct / 100 * errors.draw("calibration", name)


def toa_ratio(errors: Imperfections, channel: Any) -> float:
    """The sun's true irradiance over `toa`. A Langley plot finds the signal, whatever the sensitivity."""
    ratio = 1 + _limit(errors.toa, channel.toa_u95_pct) / 100 * errors.draw("toa", channel.label)
    return ratio / gain(errors, channel.label, channel) if channel.toa_from_langley else ratio


def air(errors: Imperfections, site: Site) -> tuple[float, float]:
    """The true pressure in hPa and ozone in DU."""
    return (
        site.pressure_hpa + _limit(errors.pressure, site.pressure_u95_hpa) * errors.draw("pressure"),
        max(site.ozone_du + _limit(errors.ozone, site.ozone_u95_du) * errors.draw("ozone"), 0),
    )


def angular(
    errors: Imperfections, name: str, section: Any, zenith: np.ndarray, azimuth: np.ndarray
) -> tuple[np.ndarray, float]:
    """The true response to the beam and to the sky, over the stated one.

    Its error grows with the zenith angle. A quarter of it changes sign with the azimuth.
    """
    limit = _limit(errors.cosine, section.cosine_u95_pct) / 100
    even, odd, facing = (errors.draw("cosine", name, part) for part in ("even", "odd", "facing"))
    around = 0.75 * even + 0.25 * odd * np.cos(np.radians(azimuth) - np.pi * facing)
    beam = 1 + limit * around * (np.minimum(zenith, 90) / _COSINE_ZENITH) ** 2
    return np.maximum(beam, 0), 1 + limit * 0.75 * even * _SKY_COSINE


def _limit(given: float | None, stated_u95: float | None) -> float:
    """With no size given, the station file's interval sets it. What that does not state is exact."""
    return (stated_u95 or 0) / _U95_PER_LIMIT if given is None else given


def _band(band: Any, settings: dict[str, Any], errors: Imperfections) -> dict[str, Any]:
    channels = []
    for channel, keys in zip(band.channels, settings["channels"], strict=True):
        colour = np.interp(channel.wavelength_nm or BROADBAND_NM, _REFLECTION_NM, _REFLECTION)
        stated = channel.reflection_pct if errors.reflection is None else errors.reflection * colour
        offset_mv = errors.offset * channel.mv_per_count
        true = {
            "mv_per_unit": channel.mv_per_unit * gain(errors, channel.label, channel),
            "reflection": max(stated + errors.reflection_error * colour, 0) / 100,
            "offset_mv": offset_mv * errors.draw("offset", channel.label),
            "mv_per_k": offset_mv / 10 * errors.draw("drift", channel.label),
        }
        channels.append(keys | true)
    diffuser_mm = band.section.diffuser_mm if errors.diffuser is None else errors.diffuser
    diffuser = np.degrees(np.arctan(diffuser_mm / 2 / band.section.radius_mm))
    return {"channels": channels, "diffuser": diffuser, "tilt": band.geometry.tilt}


def _thermopile(instrument: Any, settings: dict[str, Any], errors: Imperfections) -> dict[str, Any]:
    return {"sensitivity": settings["sensitivity"] * gain(errors, instrument.name, instrument.section)}


def _spn1(instrument: Any, settings: dict[str, Any], errors: Imperfections) -> dict[str, Any]:
    def unequal(what: str) -> np.ndarray:
        draws = [errors.draw(what, instrument.name, index) for index in range(SENSORS)]
        return errors.spn1_sensors / 100 * np.array(draws)

    return {
        "gains": (gain(errors, instrument.name, instrument.section) * (1 + unequal("gain"))).tolist(),
        "low_per_k_h": (errors.spn1_warming * (1 + _WARMING_SPREAD * unequal("warming")).clip(0)).tolist(),
    }


def _with_thermistors(settings: dict[str, Any], errors: Imperfections) -> dict[str, Any]:
    """A thermistor's error is drawn at either end of its range, so it has an offset and a gain."""
    if "steinhart_hart" not in settings:
        return {
            key: _with_thermistors(value, errors) if isinstance(value, dict) else value
            for key, value in settings.items()
        }
    cold, warm = (errors.thermistor * errors.draw("thermistor", settings["input"], end) for end in (0, 1))
    stated = 1 / (_COLD_K + cold), 1 / (_WARM_K + warm)
    scale = (1 / _WARM_K - 1 / _COLD_K) / (stated[1] - stated[0])
    a, b, c = (scale * constant for constant in settings["steinhart_hart"])
    return settings | {"steinhart_hart": [a + 1 / _COLD_K - scale * stated[0], b, c]}


_TRUE = {
    "band": _band,
    "pyranometer": _thermopile,
    "pyrgeometer": _thermopile,
    "spn1": _spn1,
    "spn1_serial": _spn1,
}

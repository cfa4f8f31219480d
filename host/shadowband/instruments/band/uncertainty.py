"""The budgets of a band's results. Arrays run over (channel, scan), in the readings' unit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shadowband.instruments.band import hidden_light
from shadowband.instruments.band.correction import Correction
from shadowband.instruments.band.sections import Channel
from shadowband.instruments.common.stated import KEYS, directional, share
from shadowband.record.budget import COVERAGE, Budget, unstated
from shadowband.record.scans import Scans
from shadowband.record.sections import Site
from shadowband.reference import cosine, gases, sides, spectral
from shadowband.reference.geometry import returned_share
from shadowband.reference.sun import Sun

COLUMNS = ("dni_u95", "dhi_u95", "ghi_u95", "aod_u95", "dni_uncorrected")  # that a table gains

_ROUNDING = 5e-4  # of the light: how far the board's results may be from the float ones
_LEAST_METHOD = 0.05  # of the hidden light: so much of `auto`'s error is never put down to noise
_REFLECTION_LEFT = 0.3  # of the band's reflection, once that is corrected
_AEROSOL_HEIGHT, _AEROSOL_HEIGHT_U95 = 2 / 8, 3 / 8  # in km, over the air's 8 km
_OZONE_HEIGHT = 22 / 6371  # in radii of the earth
_RAYLEIGH = 0.005  # of its depth: half a nanometre in the blue
_OZONE_TABLE = 0.1  # of its depth: the coefficients are 10 to 20 nm apart
_OTHER_GASES = 0.001  # optical depth that is not taken off, even in clean air
_NOISE_SCANS = 48

_Parts = dict[str, np.ndarray]


@dataclass(frozen=True)
class Readings:
    """`light` and `noise` are as `reference.spectral.correct` takes them, and `run` corrects them."""

    light: np.ndarray
    noise: np.ndarray
    sun: Sun
    run: Callable[[Correction], spectral.Spectra]


@dataclass(frozen=True)
class Assessment:
    """The parts of the budget of each of dni, dhi, ghi and aod, and the DNI with C_fwd = 1."""

    parts: dict[str, _Parts]
    uncorrected: np.ndarray

    def budget(self, quantity: str, index: int, channel: Channel, site: Site) -> Budget:
        parts = {source: part[index] for source, part in self.parts[quantity].items()}
        twin = self.uncorrected[index] if quantity == "dni" else None
        return Budget(parts, lacking(quantity, channel, site), uncorrected=twin)

    def columns(self) -> dict[str, np.ndarray]:
        widths = {f"{quantity}_u95": Budget(parts).u95 for quantity, parts in self.parts.items()}
        return widths | {"dni_uncorrected": self.uncorrected}


def assess(
    correction: Correction, site: Site, readings: Readings, results: Mapping[str, np.ndarray]
) -> Assessment:
    """`results` holds the dni, dhi, ghi, c_fwd and aod that `correction` gave, by either engine."""
    channels, sun = correction.channels, readings.sun
    response = np.array([_beam_response(channel, sun) for channel in channels])
    sky_response = np.array([[channel.sky_response] for channel in channels])
    plain = readings.run(_with_method(correction, "none"))
    beam, sky, unshaded_noise = _split_errors(correction, readings, results, plain, response, sky_response)

    mu = np.where(sun.mu > 0, sun.mu, np.nan)
    dni = {source: part / response / mu for source, part in beam.items()}
    dhi = {source: part / sky_response for source, part in sky.items()}
    # What is wrongly moved between the beam and the sky changes their sum only as their responses differ.
    ghi = {source: np.nan_to_num(part) * (1 / response - 1 / sky_response) for source, part in beam.items()}
    ghi["noise"] = unshaded_noise / sky_response
    dhi = {source: np.where(sun.mu > 0, part, ghi[source]) for source, part in dhi.items()}

    calibration, off_cosine = (np.array([[share(getattr(c, key))] for c in channels]) for key in KEYS)
    slanting = directional((results["ghi"] - results["dhi"]) / np.fmax(mu, 0.02))
    dni["cosine"] = off_cosine * directional(results["dni"]) / mu
    dhi["cosine"] = off_cosine * results["dhi"]
    ghi["cosine"] = off_cosine * np.where(np.isnan(slanting), results["ghi"], slanting + results["dhi"])
    parts = {"dni": dni, "dhi": dhi, "ghi": ghi, "aod": _aod(correction, site, sun, results, dni)}
    for quantity in ("dni", "dhi", "ghi"):
        parts[quantity]["calibration"] = calibration * results[quantity]
    parts = {quantity: Budget(found).of(results[quantity]).parts for quantity, found in parts.items()}
    return Assessment(parts, np.where(np.isnan(results["dni"]), np.nan, plain.dni))


def lacking(quantity: str, channel: Channel, site: Site) -> tuple[tuple[str, str], ...]:
    """The keys that this result's interval would use, and that the station does not state."""
    if quantity != "aod":
        return unstated(channel, channel.label, *KEYS)
    keys = ["toa_u95_pct", "cosine_u95_pct"] + ["calibration_u95_pct"] * (not channel.toa_from_langley)
    return unstated(channel, channel.label, *keys) + unstated(
        site, "[site]", "pressure_u95_hpa", "ozone_u95_du"
    )


def lacking_in_table(correction: Correction, site: Site) -> list[tuple[str, str]]:
    """Channels are named only if others state the key, since a table may have hundreds."""
    channels = list(zip(correction.channels, correction.with_aod, strict=True))
    pairs = [
        pair
        for c, aod in channels
        for name in ["dni"] + ["aod"] * int(aod)
        for pair in lacking(name, c, site)
    ]
    stated = {
        key for key, _ in pairs if any(getattr(channel, key, None) is not None for channel, _ in channels)
    }
    return [(key, owner if key in stated else "") for key, owner in pairs]


def of_scans(
    correction: Correction,
    site: Site,
    scans: Scans,
    sun: Sun,
    light: np.ndarray,
    noise: np.ndarray,
    run: Callable[[Correction, np.ndarray], spectral.Spectra],
) -> dict[str, Budget]:
    """The budgets of a log's results, by name. `run` corrects `light` as if it had a given noise."""
    channels, nothing = correction.channels, np.full(len(scans), np.nan)
    one_count = np.array([[channel.full_scale / 32768] for channel in channels])
    if not noise.all():
        noise = np.where(noise > 0, noise, noise_of_old_log(light, scans.flags["sky_changed"], one_count))
    results = {
        quantity: np.array([scans.values.get(f"{quantity}_{c.label}", nothing) for c in channels])
        for quantity in ("dni", "dhi", "ghi", "c_fwd", "aod")
    }
    found = assess(correction, site, Readings(light, noise, sun, lambda method: run(method, noise)), results)
    return {
        name: found.budget(quantity, index, channel, site)
        for quantity in found.parts
        for index, channel in enumerate(channels)
        if (name := f"{quantity}_{channel.label}") in scans.values
    }


def noise_of_old_log(light: np.ndarray, changed: np.ndarray, one_count: np.ndarray) -> np.ndarray:
    """The RMS error of one reading, from the two unshaded ones of the last scans with an unchanged sky."""
    halves = pd.DataFrame(np.where(changed, np.nan, (light[-1] - light[0]) ** 2 / 2).T)
    recent = halves.rolling(_NOISE_SCANS, min_periods=1).mean()
    recent.iloc[:_NOISE_SCANS] = halves.iloc[:_NOISE_SCANS].mean().to_numpy()
    return np.sqrt(np.fmax(recent.to_numpy().T, one_count**2 / 12))


def _split_errors(
    correction: Correction,
    readings: Readings,
    results: Mapping[str, np.ndarray],
    plain: spectral.Spectra,
    response: np.ndarray,
    sky_response: np.ndarray,
) -> tuple[_Parts, _Parts, np.ndarray]:
    """The noise, method and bias of the beam's reading and of the sky's, and the unshaded reading's noise.

    `auto` is the yardstick: the truth is within its own error of its result, whatever method was used.
    """
    sun = readings.sun
    slant = correction.geometry.locate(sun.zenith, sun.azimuth, correction.latitude)[0]
    reflection = np.array([[share(channel.reflection_pct)] for channel in correction.channels])
    light = sides.unreflect(readings.light, reflection, slant, correction.section.sides)
    yardstick = _yardstick(correction)
    best = readings.run(yardstick)
    shaded, unshaded = light[len(light) // 2], (light[0] + light[-1]) / 2
    sky_used, seen = results["dhi"] * sky_response, plain.dhi * sky_response - shaded
    side = correction.section.sides[0]
    by_rule = hidden_light.doubt(
        correction.geometry, side, slant, unshaded, shaded, seen, sky_used - shaded, best.flags["cloud"]
    )
    reflected = _REFLECTION_LEFT * reflection * returned_share(slant) * unshaded * results["c_fwd"]

    one = COVERAGE * np.hypot(
        readings.noise, np.where(plain.flags["sky_changed"], light[-1] - light[0], 0) / 2
    )
    read_twice = (np.isfinite(light[-1]) & (light[0] != light[-1])).any(axis=0) & (sun.mu > 0)
    of_unshaded = np.where(read_twice, 1 / 2, 1)  # variances, against that of one reading
    of_shaded = np.clip(shaded / np.where(unshaded > 0, unshaded, np.inf), 0, 1)

    def parts(told: np.ndarray, bias: np.ndarray, unshaded_at_c_0: int, sign: int) -> _Parts:
        def noise_at(c_fwd: np.ndarray | float) -> np.ndarray:
            return one * np.sqrt((c_fwd - unshaded_at_c_0) ** 2 * of_unshaded + c_fwd**2 / 2 + of_shaded)

        # `auto` tells its error and the noise together. Where that is less than the plain noise, it has
        # leant on what skies are usually like: as in a Wiener filter, only told² / noise is then noise.
        noise = noise_at(1.0)
        own = told * np.sqrt(1 - (np.minimum(noise, told) / np.maximum(noise, told)) ** 2)
        own = np.minimum(np.maximum(own, _LEAST_METHOD * seen), told)
        known = np.isfinite(told + bias)
        if yardstick is correction:
            known &= ~plain.flags["sky_changed"]
            bias = np.where(abs(bias) > _ROUNDING * unshaded, bias, 0)
        return {
            "noise": np.where(known, np.sqrt(told**2 - own**2), noise_at(results["c_fwd"])),
            "method": sign * np.hypot(np.where(known, own, by_rule), reflected),
            "bias": np.where(known, bias, 0),
        }

    per_dni = response * sun.mu
    return (
        parts(best.dni_error * per_dni, (results["dni"] - best.dni) * per_dni, 1, 1),
        parts(best.dhi_error * sky_response, (results["dhi"] - best.dhi) * sky_response, 0, -1),
        one * np.sqrt(of_unshaded),
    )


def _aod(
    correction: Correction, site: Site, sun: Sun, results: Mapping[str, np.ndarray], dni: _Parts
) -> _Parts:
    """By Beer's law, an error of 1 % in the beam or in toa is one of 0.01 / m."""
    channels, mass = correction.channels, sun.air_mass
    used = np.where(results["dni"] > 0, results["dni"], np.nan)
    best = np.maximum(used - dni["bias"], used / 100)
    parts = {source: dni[source] / best / mass for source in ("noise", "cosine")}
    # The side toward no beam at all is the longer one.
    parts["method"] = -np.log1p(-np.minimum(dni["method"] / best, 0.99)) / mass
    parts["bias"] = np.log(best / used) / mass
    parts["toa"] = np.array([[share(c.toa_u95_pct)] for c in channels]) / mass
    # A Langley plot finds toa on the channel's own scale, so an error in that scale drops out.
    scale = [[0.0 if c.toa_from_langley else share(c.calibration_u95_pct)] for c in channels]
    parts["calibration"] = np.array(scale) / mass

    # The air's mass is used for all. Aerosol that lies lower has a longer path, up to that over a flat earth.
    flat = (results["aod"] - parts["bias"]) * (1 - sun.mu * mass)
    parts["bias"] += (1 - _AEROSOL_HEIGHT) * flat
    parts["air"] = np.hypot(_gases(correction.wavelengths_nm[:, None], site, sun), _AEROSOL_HEIGHT_U95 * flat)
    return parts


def _gases(nm: np.ndarray, site: Site, sun: Sun) -> np.ndarray:
    """The half-width of the optical depth that is taken off for the air and its gases."""
    rayleigh, ozone = gases.rayleigh_depth(nm, site.pressure_hpa), gases.ozone_depth(nm, site.ozone_du)
    ozone_mass = 1 / np.sqrt(1 - (1 - sun.mu**2) / (1 + _OZONE_HEIGHT) ** 2)
    terms = (
        gases.rayleigh_depth(nm, site.pressure_u95_hpa or 0),
        gases.ozone_depth(nm, site.ozone_u95_du or 0),
        _RAYLEIGH * rayleigh,
        _OZONE_TABLE * ozone,
        (ozone_mass / sun.air_mass - 1) * ozone,
        _OTHER_GASES,
    )
    return np.sqrt(sum(np.square(term) for term in terms))


def _yardstick(correction: Correction) -> Correction:
    """`auto` by a model that tells its error: the station's own if it has one, or else a shipped one."""
    for keys in ({}, {"model": None}):
        found = _with_method(correction, "auto", **keys)
        if found.model and found.model.format > 1:
            break
    return found


def _with_method(correction: Correction, method: str, **keys: None) -> Correction:
    if correction.section.forward_scatter == method and not keys:
        return correction
    section = correction.section.model_copy(update={"forward_scatter": method, **keys})
    return Correction(section, correction.channels, correction.geometry, correction.latitude)


def _beam_response(channel: Channel, sun: Sun) -> np.ndarray:
    if channel.cosine_south_north is None or channel.cosine_west_east is None:
        return np.ones_like(sun.zenith)
    return cosine.response(channel.cosine_south_north, channel.cosine_west_east, 90 - sun.zenith, sun.azimuth)

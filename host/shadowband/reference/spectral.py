"""From a scan's readings to each channel's DNI, DHI, GHI and aerosol optical depth.

Readings have the shape (position, channel, scan). The positions are: unshaded, the sides from west to
east with the shaded one in the middle, and unshaded again. The screening and flags are this project's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shadowband.reference import aerosol, aureole, band, cloud, cosine, neighbours, scatter, sides
from shadowband.reference.sun import Sun

NOISE_COUNTS = 8

_TIE_COUNTS = 4.5 / 256  # a diffuse reading that is less below the shaded one equals it
_LEANT_ERROR = 1.96 * 0.65  # 95 % of the noise that the mean of a scan's own readings keeps


@dataclass(frozen=True)
class Detector:
    """One channel's angular response, as ratios (γ1 and γ2 of Takamura and Khatri 2021).

    `noise` is the least change in light that is taken as real, in the readings' unit: NOISE_COUNTS of its
    converter. `reflection` is the share that the band adds to a reading when it stands overhead.
    """

    sky_response: float = 1.0
    cosine_south_north: Sequence[float] | None = None
    cosine_west_east: Sequence[float] | None = None
    noise: np.ndarray | float = 0.0
    reflection: float = 0.0


@dataclass(frozen=True)
class Sides:
    """How the side readings, at `angles` in degrees, are treated.

    A log from before they were `checked` is recomputed without that. `leans` is the number of pairs that
    are averaged with the scans before.
    """

    angles: Sequence[int]
    checked: bool = True
    leans: int = 0


@dataclass(frozen=True)
class Spectra:
    """By (channel, scan), with irradiances in the readings' unit. `angstrom` and the flags are by scan.

    `dni_error` and `dhi_error` are the 95 % half-widths that `auto` gives for its own error and the noise
    together, and NaN with any other method or a fallback.
    """

    dni: np.ndarray
    dhi: np.ndarray
    ghi: np.ndarray
    c_fwd: np.ndarray
    dni_error: np.ndarray
    dhi_error: np.ndarray
    aod: np.ndarray
    angstrom: np.ndarray
    flags: dict[str, np.ndarray]


def subtract_dark(counts: np.ndarray, dark: np.ndarray, ceiling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counts above the dark level, NaN where saturated, and which scans had a saturated reading."""
    saturated = (counts >= ceiling[:, None]) | (counts <= -ceiling[:, None])
    light = np.subtract(counts, dark, dtype=float)
    light[saturated] = np.nan
    return light, np.asarray(saturated.any(axis=(0, 1)))


def correct(
    light: np.ndarray,
    detectors: Sequence[Detector],
    sun: Sun,
    seconds: np.ndarray,
    flags: dict[str, np.ndarray],
    method: scatter.Scatter,
    air: aerosol.Air,
    sky_change: float,
    noise: np.ndarray | float = 0.0,
    beside: Sides | None = None,
) -> Spectra:
    """The band equations of Takamura and Khatri (2021), on calibrated readings taken at `seconds`.

    `flags` are those of `band.aim`, and may hold `cloud` for scans that are known to have it. `sky_change`
    is a share of the unshaded reading. `noise` is the RMS error of one unshaded or side reading, by
    (channel, scan). It and the irradiances are in the unit of `light`.
    """
    night = flags["night"]
    blind = night | flags["low_sun"] | flags["unreachable"]
    beside = beside or Sides((), checked=False)
    slant, arc = method.geometry.locate(sun.zenith, sun.azimuth, method.latitude)
    if (reflection := np.array([[d.reflection] for d in detectors])).any():
        light = sides.unreflect(light, reflection, slant, beside.angles)
    apparent, shaded, hidden = scatter.split(np.where(night, np.nan, light))
    unshaded, noise = (light[0] + light[-1]) / 2, np.broadcast_to(noise, apparent.shape)
    count = np.array([np.atleast_1d(d.noise) for d in detectors]) / NOISE_COUNTS
    allowed = np.maximum(sky_change * abs(unshaded) + NOISE_COUNTS * count, 6 * noise)
    changed = ((abs(light[-1] - light[0]) > allowed) & np.isfinite(apparent)).any(axis=0)
    response = np.array([_beam_response(d, sun) for d in detectors])
    sky_response = np.array([[d.sky_response] for d in detectors])
    lit = scatter.has_beam(apparent, shaded, hidden[0])
    beam = np.where(lit, apparent, np.nan)
    aod = aerosol.optical_depth(air, sun, beam / response / sun.mu)
    lead = scatter.leading(method.order, apparent)

    cloudy, given, fallen = np.zeros((3, len(night)), bool)
    if np.isfinite(air.toa).any() or not isinstance(method.method, float):
        no_beam = np.isfinite(apparent) & ~lit
        depth = np.where(blind, np.nan, np.where(no_beam & np.isfinite(air.toa), cloud.NO_BEAM, aod))
        error = np.where(lit, noise / beam / sun.air_mass, 0)
        cloudy = cloud.unsteady(depth[method.order], seconds, error[method.order])
        cloudy = (cloudy | no_beam[lead, np.arange(len(night))] | changed) & ~blind
        given = flags.get("cloud", False) & ~blind
    steady = ~(blind | changed | cloudy)

    least = sides.least_hidden(method.geometry) * np.maximum(1 - abs(slant) / 90, 0)
    judged = lit & steady & ~given & beside.checked
    bright, faulty = sides.judge(shaded, hidden[0], judged, noise, count, lead, least)
    lit &= ~faulty
    hidden[0, faulty] = np.nan

    left = noise
    if beside.leans:
        unit = np.where(count > 0, count, 1)
        counts = unshaded / unit, apparent * lit / unit, hidden[: beside.leans] / unit, noise / unit
        shift, left = (part * unit for part in neighbours.lean(*counts, seconds, steady & ~bright))
        hidden[: beside.leans] += shift
        unshaded = unshaded + aureole.UNSHADED_SHARE * shift[0]
        apparent = apparent - (1 - aureole.UNSHADED_SHARE) * shift[0]

    c_fwd: np.ndarray | float
    beam_error = sky_error = np.full(apparent.shape, np.nan)
    deficit, cloudy = np.where(faulty, 0, hidden[0]), cloudy | given
    if isinstance(method.method, float):
        c_fwd = method.method
    else:
        shape = method.geometry
        view = aureole.View(sun.mu, sun.air_mass, slant, arc, shape.tilt, shape.half_width, shape.diffuser)
        rings = hidden[: method.method.pairs if isinstance(method.method, scatter.Network) else 1]
        depths = aod * sun.air_mass, air.rayleigh * sun.air_mass
        gain = response / sky_response
        seen = aureole.Light(apparent, shaded, rings, *depths, air.wavelength_nm, gain, left)
        choice = scatter.choose(method, seen, view, cloudy, bright)
        c_fwd, cloudy, bright, fallen = choice.c_fwd, choice.cloud, choice.sides_bright, choice.fallen
        # Leaning calms the differences between a scan's readings, and leaves the noise of their level.
        beam_error = np.sqrt(choice.beam_error**2 + _LEANT_ERROR**2 * (noise**2 - left**2))
        sky_error = choice.sky_error
        unshaded, deficit = unshaded + aureole.UNSHADED_SHARE * choice.shift, deficit + choice.shift

    sky = band.diffuse(unshaded, unshaded - deficit, shaded, c_fwd)
    dhi = np.where(night, light[0], sky) / sky_response
    beam = np.where(night, 0, (unshaded - sky) / response)
    dni = np.where(night | flags["low_sun"] | faulty, np.nan, beam / sun.mu)
    aod = aerosol.optical_depth(
        air, sun, np.where(lit & ~blind & (unshaded - sky > deficit / 16), dni, np.nan)
    )
    raised = {
        "sky_changed": changed,
        "cloud": cloudy & ~blind,
        "c_fwd_fallback": fallen,
        "low_aod": (aod[air.for_angstrom] < aerosol.LEAST_FOR_ANGSTROM).any(axis=0),
    }
    if beside.checked:
        low = (sky + _TIE_COUNTS * count < np.maximum(shaded, 0)).any(axis=0)
        raised |= {"sides_bright": bright, "sides_bright_channel": faulty.any(axis=0), "dhi_low": low}
    return Spectra(
        dni=dni,
        dhi=np.where(faulty, np.nan, dhi),
        ghi=dhi + beam,
        c_fwd=np.where(np.isnan(sky) | faulty, np.nan, c_fwd),
        dni_error=beam_error / response / sun.mu,
        dhi_error=sky_error / sky_response,
        aod=aod,
        angstrom=aerosol.angstrom(air, aod),
        flags=raised,
    )


def _beam_response(detector: Detector, sun: Sun) -> np.ndarray:
    if detector.cosine_south_north is None or detector.cosine_west_east is None:
        return np.ones_like(sun.zenith)
    return cosine.response(
        detector.cosine_south_north, detector.cosine_west_east, 90 - sun.zenith, sun.azimuth
    )

"""Simulated scans under random Mie skies, with the truth beside them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from shadowband.reference.geometry import Array
from shadowband.study import aerosols
from shadowband.study.sitings import Siting
from shadowband.study.sky import Sky

CHANNELS = 8
USUAL = 5  # of the channels of a model for any station, the first so many are the usual filters

_VIEWS = 4  # sun positions that share one solved sky
_VEILS = {"": 0.76, "drops": 0.06, "cirrus": 0.18}  # shares of the skies
_CLUTTERED, _CLUTTER = 0.07, 0.12  # a share of the scans, and a standard deviation
_MAX_SLANT_AOD = 5.5


@dataclass(frozen=True)
class Scans:
    """Arrays by scan, then by channel, for a sun of unit irradiance. `hidden` also runs over offsets."""

    kind: NDArray[np.str_]
    veil: NDArray[np.str_]
    cloud_depth: Array
    zenith: Array
    slant: Array
    arc: Array
    tilt: Array
    half_width: Array
    diffuser: Array
    wavelength_nm: Array
    aod: Array
    rayleigh: Array
    ozone: Array
    dni: Array
    dhi: Array
    hidden: Array

    def __getitem__(self, rows: NDArray) -> "Scans":
        return Scans(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def join(parts: "Sequence[Scans]") -> "Scans":
        return Scans(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Scans)))

    @property
    def mu(self) -> Array:
        return np.cos(np.radians(self.zenith))[:, None]


def for_fitting(skies: int) -> range:
    """So many Mie skies, and a few smooth ones, which keep a model from assuming a narrow aureole."""
    return range(-(skies // 36), skies)


def generate(
    sitings: Sequence[Siting],
    skies: range,
    wavelengths_nm: Sequence[float] = (),
    progress: Callable[[float], None] = lambda fraction: None,
    cirrus: float = 0.0,
) -> list[Scans]:
    """One set of scans for each siting. A sky's number is its seed, so distinct ranges are independent.

    Skies with negative numbers have a smooth aerosol, and the others two log-normal modes. Some have a
    veil of cloud; with `cirrus` all have one of ice, of that optical depth.
    """
    rows: list[list[tuple]] = [[] for _ in sitings]
    for done, seed in enumerate(skies):
        rng = np.random.default_rng(seed % 2**32)
        zenith = float(rng.choice(sitings[0].suns[:, 0]))
        mu = np.cos(np.radians(zenith))
        wavelengths = _wavelengths(rng, wavelengths_nm)
        kind = str(rng.choice(list(aerosols.KINDS)))
        aod_500 = aerosols.log_uniform(rng, 0.02, min(2.5, _MAX_SLANT_AOD * mu))
        if seed < 0:
            kind, aerosol = "smooth", aerosols.smooth(rng, wavelengths, aod_500)
        else:
            aerosol = aerosols.aerosol(rng.uniform, kind, wavelengths, aod_500)
        particles, cloud_depth = aerosol, 0.0
        veil = str(rng.choice(list(_VEILS), p=list(_VEILS.values())))
        if veil == "drops" and not cirrus:
            cloud_depth = mu * aerosols.log_uniform(rng, 0.1, 4)
            particles += aerosols.drops(rng, wavelengths, cloud_depth)
        elif veil or cirrus:
            veil, cloud_depth = "cirrus", cirrus or min(0.3 * np.exp(0.7 * rng.standard_normal()), 4 * mu)
            particles += aerosols.cirrus(rng, wavelengths, cloud_depth)
        air = aerosols.atmosphere(rng, particles, wavelengths)
        sky = Sky(air, zenith)
        spectra = (wavelengths, aerosol.extinction, air.rayleigh, air.ozone, sky.dni, sky.dhi)
        for siting, found in zip(sitings, rows, strict=True):
            nearby = np.searchsorted(siting.suns[:, 0], zenith) + rng.integers(-40, 40, _VIEWS)
            for _, azimuth, stand, _ in siting.suns[np.clip(nearby, 0, len(siting.suns) - 1)]:
                geometry, latitude = siting.stands[int(stand)]
                slant, arc = map(float, geometry.locate(zenith, azimuth, latitude))
                hidden = sky.hidden(geometry, slant, arc, siting.offsets)
                view = (zenith, slant, arc, geometry.tilt, geometry.half_width, geometry.diffuser)
                found.append((kind, veil, cloud_depth, *view, *spectra, hidden))
        progress((done + 1) / len(skies))
    return [Scans(*map(np.array, zip(*found, strict=True))) for found in rows]


def cluttered(scans: Scans, rng: Generator) -> Scans:
    """A real sky also has far clouds, hills and uneven ground, so some of these get what no solver gave them.

    The diffuse light changes, with a colour of its own, and so does the even part of what the band hides.
    """
    count = len(scans.zenith)
    level, colour, even = (
        _CLUTTER * rng.standard_normal((3, count, 1)) * (rng.random((count, 1)) < _CLUTTERED)
    )
    smooth = scans.hidden[..., -2:].mean(axis=-1)
    away = scans.dhi - scans.hidden[..., 0]
    return replace(
        scans,
        dhi=scans.dhi + away * np.expm1(level + colour * np.log(scans.wavelength_nm / 600)) + even * smooth,
        hidden=np.maximum(scans.hidden + (even * smooth)[..., None], 0),
    )


def _wavelengths(rng: Generator, wanted_nm: Sequence[float]) -> Array:
    """The station's own, or the usual five filters and three from anywhere."""
    if len(wanted_nm):
        return rng.permutation(np.array(wanted_nm, float))[:CHANNELS]
    usual = np.array([415.0, 500, 615, 673, 870]) * (rng.uniform(0.93, 1.07, 5) if rng.random() < 0.5 else 1)
    infrared = 940 if rng.random() < 0.5 else rng.uniform(1000, 1700)
    return np.r_[usual, rng.uniform(320, 450), aerosols.log_uniform(rng, 430, 1100), infrared]

"""The built-in sky: a hazy atmosphere with a simple two-stream diffuse, and clouds that pass the sun."""

import numpy as np
import pandas as pd
from scipy.special import expit

from shadowband.reference import gases, sun
from shadowband.sim import specimen
from shadowband.sim.aureole import BROADBAND_NM, aerosol_depth, lobes
from shadowband.sim.imperfections import IDEAL, Imperfections
from shadowband.sim.light import Light
from shadowband.station.model import Station

WEATHERS = ("clouds", "clear", "overcast")

_ALBEDO = 0.93  # of the aerosol, for single scattering


def builtin_sky(
    station: Station,
    start: np.datetime64,
    duration_s: float,
    weather: str = "clouds",
    errors: Imperfections = IDEAL,
) -> Light:
    """Rows are 20 s apart, or one scan apart in a run of over ten days."""
    step_s = 20 if duration_s <= 10 * 86400 else station.logger.interval_s
    time = start + np.arange(-step_s, duration_s + 2 * step_s, step_s).astype("timedelta64[s]")
    site = station.site
    place = sun.position(time, site.latitude, site.longitude, site.pressure_hpa, site.temperature_c)
    cloud = _cloud(time, place.hour_angle, weather)
    columns = {"zenith": place.zenith, "azimuth": place.azimuth, "cloud": cloud}
    air = specimen.air(errors, site)
    dni, dhi, _ = _irradiance(gases.SOLAR_CONSTANT, None, air, place, cloud)
    columns |= {"dni": dni, "dhi": dhi, "ghi": dhi + dni * np.maximum(place.mu, 0)}
    columns["air_c"] = site.temperature_c + 6 * np.cos(np.radians(place.hour_angle - 40))
    columns["wind_m_s"] = 2 + 1.5 * np.cos(np.radians(place.hour_angle - 30)) + 0.5 * _noise(time, 3, 600)
    band = station.instrument("band")
    for channel in band.channels if band else ():
        wavelength = channel.wavelength_nm
        toa = (channel.toa or gases.rough_toa(wavelength)) * specimen.toa_ratio(errors, channel)
        parts = _irradiance(toa, wavelength, air, place, cloud)
        columns[f"aod_{channel.label}"] = np.full(len(time), aerosol_depth(wavelength or BROADBAND_NM))
        columns |= {
            f"{name}_{channel.label}": part
            for name, part in zip(("dni", "dhi", "aureole"), parts, strict=True)
        }
    return Light(pd.DataFrame(columns, pd.DatetimeIndex(time, tz="UTC", name="time")))


def _irradiance(
    toa: float, wavelength_nm: float | None, air: tuple[float, float], place: sun.Sun, cloud: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """DNI, DHI, and the aureole's part of the DHI. `air` is the pressure in hPa and the ozone in DU."""
    pressure_hpa, ozone_du = air
    wavelength = wavelength_nm or BROADBAND_NM
    mass = np.nan_to_num(place.air_mass, nan=40)
    mu = np.maximum(place.mu, 0)
    rayleigh = gases.rayleigh_depth(wavelength, pressure_hpa)
    aerosol = aerosol_depth(wavelength)
    vapour = 0.12 if wavelength_nm is None else 0 if gases.is_window(wavelength) else 0.55
    above = (
        (mu > 0)
        * toa
        / place.distance**2
        * np.exp(-gases.ozone_depth(wavelength, ozone_du) * mass - vapour * mass**0.55)
    )
    dni = above * np.exp(-(rayleigh + aerosol) * mass)
    backward = 0.5 * rayleigh + (1 - _ALBEDO + 0.15 * _ALBEDO) * aerosol
    ghi = above * mu / (1 + backward * mass)
    aureole = sum(light for light, _ in lobes(wavelength)) * mass * dni * mu
    clear = 1 - cloud
    return dni * clear, (ghi - dni * mu) * clear + 0.4 * ghi * cloud, aureole * clear


def _cloud(time: np.ndarray, hour_angle: np.ndarray, weather: str) -> np.ndarray:
    """Mornings are clear; cumulus builds toward mid-afternoon."""
    if weather != "clouds":
        return np.full(len(time), float(weather == "overcast"))
    threshold = 3.5 - 3.1 * np.exp(-(((hour_angle - 40) / 32) ** 4))
    depth = 8 * np.maximum(_noise(time, 1, 900) - threshold, 0) * expit(3 + _noise(time, 2, 120))
    return 1 - np.exp(-depth)


def _noise(time: np.ndarray, seed: int, period_s: float) -> np.ndarray:
    """Smooth, with unit variance, and the same at a given time in any run."""
    generator = np.random.default_rng(seed)
    seconds = time.astype("datetime64[s]").astype(float)
    waves = zip(period_s * 2 ** generator.uniform(-1.5, 2, 12), generator.uniform(0, 1, 12), strict=True)
    return (
        np.sum([np.sin(2 * np.pi * (seconds / period + phase)) for period, phase in waves], axis=0) / 6**0.5
    )

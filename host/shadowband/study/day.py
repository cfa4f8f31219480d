"""What taking C_fwd as 1 costs over one day at 500 nm, after Takamura and Khatri (2021)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.instruments.base import Station
from shadowband.reference import gases, sun
from shadowband.reference.geometry import SIDE_ANGLE, Array, BandGeometry, slant_limit
from shadowband.study import aerosols
from shadowband.study.sitings import MAX_ZENITH, shades_cleanly
from shadowband.study.sky import Atmosphere, Particles, Sky

AODS = (0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
QUANTITIES = ("c_fwd", "dni_error_pct", "dhi_error_pct", "tau_error_pct")
SHOWN_AOD = 0.5  # the one whose course over the day is printed and drawn
WAVELENGTH_NM = 500.0
_SLANTS = [0, 30, 60, 68, 72, 76, 80]


@dataclass(frozen=True)
class Day:
    geometry: BandGeometry
    side: float
    latitude: float
    longitude: float
    pressure_hpa: float
    times: pd.DatetimeIndex

    def path(self) -> pd.DataFrame:
        position = sun.position(self.times.to_numpy(), self.latitude, self.longitude, self.pressure_hpa)
        slant, arc = self.geometry.locate(position.zenith, position.azimuth, self.latitude)
        return pd.DataFrame({"zenith": position.zenith, "slant": slant, "arc": arc}, self.times)


def takamura2021() -> Day:
    """Chiba on 22 June 2016, from 06:15 to 17:00 JST."""
    times = pd.date_range("2016-06-21T21:15", "2016-06-22T08:00", freq="15min")
    return Day(BandGeometry(), SIDE_ANGLE, 35.624, 140.104, gases.STANDARD_PRESSURE_HPA, times)


def station_day(station: Station, date: datetime | None) -> Day:
    """Every quarter of an hour of a solar day at which the band gives an unflagged reading."""
    band, site = station.instrument("band"), station.site
    if band is None:
        raise ShadowbandError(f"{station.source} has no band to study. Add [band] and a [[channel]].")
    geometry, side = band.geometry, band.section.sides[0]
    place = site.latitude, site.longitude, site.pressure_hpa
    chosen = f"{date:%Y-%m-%d}" if date else "2026-06-21" if site.latitude >= 0 else "2026-12-21"
    midnight = (pd.Timestamp(chosen) - pd.Timedelta(hours=site.longitude / 15)).round("15min")
    times = pd.date_range(midnight, periods=96, freq="15min")
    path = Day(geometry, side, *place, times).path()
    usable = (path["zenith"] < MAX_ZENITH) & (path["slant"].abs() <= slant_limit(geometry, side))
    usable &= shades_cleanly(geometry, path["slant"].to_numpy(), path["arc"].to_numpy(), side)
    if not usable.any():
        raise ShadowbandError(
            f"On {chosen} the sun never stands {90 - MAX_ZENITH:g}° high where this band can shade it within "
            "its slant limit and leave it clear at the side readings. Choose another --date, or check the "
            "station's latitude and band."
        )
    return Day(geometry, side, *place, times[usable])


def uniform_sky(day: Day) -> pd.DataFrame:
    return pd.DataFrame(
        {"slant": _SLANTS, "error_pct": 100 * day.geometry.uniform_sky_error(_SLANTS, day.side)}
    )


def errors(day: Day, names: Sequence[str], progress: Callable[[float], None]) -> pd.DataFrame:
    """One row for each time, aerosol and AOD."""
    cases = [(name, aod) for name in names for aod in AODS]
    wavelength = np.array([WAVELENGTH_NM])
    particles = Particles.join([aerosols.typical(name, wavelength).scaled(aod) for name, aod in cases])
    air = paper_atmosphere(particles, np.full(len(cases), WAVELENGTH_NM), day.pressure_hpa)
    depth = particles.extinction + air.rayleigh + air.ozone
    frames = []
    for time, zenith, slant, arc in day.path().itertuples():
        sky = Sky(air, zenith)
        behind, west, east = sky.hidden(day.geometry, slant, arc, day.side * np.array([0, -1, 1])).T
        missed = behind - (west + east) / 2
        dni_error = missed / (sky.dni * sky.mu)
        values = (
            behind / (behind - missed),
            100 * dni_error,
            -100 * missed / sky.dhi,
            -100 * sky.mu * np.log1p(np.where(dni_error > -1, dni_error, np.nan)) / depth,
        )
        frame = pd.DataFrame(cases, columns=["aerosol", "aod"]).assign(time=time, zenith=zenith, slant=slant)
        frames.append(frame.assign(**dict(zip(QUANTITIES, values, strict=True))))
        progress(len(frames) / len(day.times))
    return pd.concat(frames, ignore_index=True)


def daily_means(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby(["aerosol", "aod"], sort=False)[list(QUANTITIES)].mean().reset_index()


def paper_atmosphere(
    particles: Particles, wavelengths_nm: Array, pressure_hpa: float = gases.STANDARD_PRESSURE_HPA
) -> Atmosphere:
    """300 DU of ozone, over ground of albedo 0.15."""
    rayleigh, ozone = gases.rayleigh_depth(wavelengths_nm, pressure_hpa), gases.ozone_depth(wavelengths_nm)
    return Atmosphere(particles, rayleigh, ozone, np.full(len(wavelengths_nm), 0.15))

"""A table of band readings, one row per scan and wavelength, gathered into scans."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.reference import sun

_SIDE = re.compile(r"side_([+-])(\d{1,2})")
_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "wavelength_nm": (250, 4000),
    "zenith": (0, 180),
    "azimuth": (-180, 360),
    "pressure_hpa": (250, 1100),
    "toa": (1e-30, 1e30),
}
_TOP_COUNTS = 16384  # half the converter's range
_DAY_ZENITH, _DARK_ZENITH = 80, 95
_REQUIRED = ("latitude", "longitude", "wavelength_nm")
# Readings may be in any unit, so no range can catch these, but they are above the dark level.
_FILL_VALUES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -99999, -999999)


@dataclass(frozen=True)
class Block:
    """Scans that share their band and the readings they have, in order of place and time. Blanks are NaN.

    `rows`, `incomplete` and `toa` have the shape (channel, scan), `light` has (position, channel, scan) in
    the order of `reference.spectral`, and the other arrays have a value per scan. `noise_share` is the RMS
    error of one reading as a share of it.
    """

    wavelengths_nm: list[float]
    band_latitude: float
    sides: list[int]
    rows: np.ndarray
    incomplete: np.ndarray
    light: np.ndarray
    toa: np.ndarray
    time: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    pressure_hpa: np.ndarray
    zenith: np.ndarray
    azimuth: np.ndarray
    noise_share: float = 0.0

    @property
    def noise(self) -> np.ndarray:
        """The RMS error of one unshaded or side reading, by (channel, scan)."""
        return self.noise_share * np.nan_to_num(abs(self.light[0] + self.light[-1]) / 2)

    @property
    def per_count(self) -> np.ndarray:
        """A table has no counts, so each channel of each scan is taken to fill half the converter's range."""
        peak = np.nan_to_num(abs(self.light)).max(axis=0)
        return np.where(peak > 0, peak, 1) / _TOP_COUNTS

    @property
    def moves(self) -> np.ndarray:
        """Whether each scan is from another place than the one before."""
        return (np.diff(self.latitude, prepend=np.nan) != 0) | (np.diff(self.longitude, prepend=np.nan) != 0)

    def as_given(self, place: sun.Sun) -> sun.Sun:
        """The computed sun, moved to the table's zenith and azimuth where it has them."""
        return sun.point(
            place,
            np.where(np.isnan(self.zenith), place.zenith, self.zenith),
            np.where(np.isnan(self.azimuth), place.azimuth, self.azimuth),
        )


def side_angles(table: Table) -> list[int]:
    found = {(int(match[2]), match[1]) for name in table.columns if (match := _SIDE.fullmatch(name))}
    angles = sorted({angle for angle, _ in found}) or [10]
    for angle in angles:
        for sign in "-+":
            if (angle, sign) not in found:
                raise ShadowbandError(
                    f"{table.path} has no column side_{sign}{angle}. Side readings come in pairs, "
                    f"like side_-{angle} and side_+{angle}."
                )
    return angles


def blocks(table: Table, tilt_follows_latitude: bool) -> Iterator[Block]:
    angles = side_angles(table)
    sides = [f"side_-{angle}" for angle in reversed(angles)], [f"side_+{angle}" for angle in angles]
    after = "unshaded_after" if "unshaded_after" in table else "unshaded"
    light = _readings(table, ["unshaded", *sides[0], "shaded", *sides[1], after])
    incomplete = np.isnan(light).any(axis=0)
    light[-1] = np.where(np.isnan(light[-1]), light[0], light[-1])
    columns = {name: _checked(table, name) for name in _RANGES} | {"time": table.times()}
    if ("zenith" in table) != ("azimuth" in table):
        table.notices.append(f"{table.path} has only one of zenith and azimuth; the other was computed.")
    toa = columns.pop("toa")
    pairs = _whole_pairs(light)

    keys = pd.DataFrame({name: columns[name] for name in ("time", *_REQUIRED)})
    keys["repeat"] = keys.groupby(list(keys), sort=False).cumcount()
    if keys["repeat"].any():
        line = table.line(int(np.argmax(keys["repeat"] > 0)))
        table.notices.append(
            f"{table.path}, line {line}: repeated rows were corrected as scans of their own."
        )
    scan = keys.groupby(["latitude", "longitude", "repeat", "time"], dropna=False).ngroup().to_numpy()
    order = np.lexsort((columns["wavelength_nm"], scan))
    starts = np.flatnonzero(np.diff(scan[order], prepend=-1))
    sizes = np.diff(starts, append=len(order))
    latitude = columns["latitude"]
    band_latitude = latitude.round(1) if tilt_follows_latitude else np.where(latitude < 0, -1.0, 1.0)

    wavelength_nm = columns.pop("wavelength_nm")
    for size in np.unique(sizes):
        rows = order[starts[sizes == size] + np.arange(size)[:, None]]
        traits = [band_latitude[rows[0]], pairs[rows].min(axis=0), wavelength_nm[rows], np.isnan(toa[rows])]
        kinds = pd.DataFrame(np.vstack(traits).T)
        for key, members in kinds.groupby(list(kinds), sort=False).indices.items():
            chosen = rows[:, members]
            per_scan = {name: column[chosen[0]] for name, column in columns.items()}
            kept, middle = int(key[1]), len(light) // 2
            readings = light[:, chosen][[0, *range(middle - kept, middle + kept + 1), -1]]
            wavelengths_nm = list(map(float, key[2 : 2 + size]))
            per_row = chosen, incomplete[chosen], readings, toa[chosen]
            yield Block(wavelengths_nm, key[0], angles[:kept], *per_row, **per_scan)


def lit_night(table: Table, zenith: np.ndarray) -> str:
    """A wrong place or time spoils the day's rows too, and only the nights show it. Empty if they do not."""
    light = table.numbers("unshaded")
    by_day = light[(zenith < _DAY_ZENITH) & (light > 0)]
    if not by_day.size or not (lit := (zenith > _DARK_ZENITH) & (light > np.median(by_day) / 4)).any():
        return ""
    return (
        f"{table.path}, line {table.line(int(np.argmax(lit)))} has daylight while the sun is down. Check "
        "that times are in UTC and longitude is east positive: otherwise every row is wrong."
    )


def _readings(table: Table, names: list[str]) -> np.ndarray:
    light = np.array([table.numbers(name) for name in names])
    filled = np.isin(light, _FILL_VALUES)
    if filled.any():
        row, position = np.argwhere(filled.T)[0]
        table.notices.append(
            f"{table.path}, line {table.line(int(row))}: {names[position]} is {light[position, row]:g}. "
            "Such readings were taken as missing."
        )
        light[filled] = np.nan
    return light


def _whole_pairs(light: np.ndarray) -> np.ndarray:
    """How many pairs each row has before its first blank one. A row that is of no use sets no limit."""
    middle = len(light) // 2
    whole = np.isfinite(light[middle - 1 : 0 : -1] + light[middle + 1 : -1] + light[0] + light[middle])
    return np.where(whole[0], np.cumprod(whole, axis=0).sum(axis=0), len(whole))


def _checked(table: Table, name: str) -> np.ndarray:
    if name not in table and name not in _REQUIRED:
        return np.full(len(table), np.nan)
    values = table.numbers(name)
    low, high = _RANGES[name]
    bad = (values < low) | (values > high) | (np.isnan(values) & (name in _REQUIRED))
    if bad.any():
        row = int(np.argmax(bad))
        found = "is missing" if np.isnan(values[row]) else f"is {values[row]:g}"
        raise ShadowbandError(
            f"{table.path}, line {table.line(row)}: {name} {found}. Allowed: {low} to {high}."
        )
    return values

"""The sweeps in a set of logs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.instruments.base import Station
from shadowband.record.scans import Scans

MIN_SWEEPS = 3

_DEFAULT_SPAN = np.timedelta64(24, "h")
_AFTER_SCAN_S = 6  # a sweep follows one scan and is logged with the next
_SIGNS = ("band_missed", "daylight_at_night", "clock_untrusted")


@dataclass(frozen=True)
class Sweeps:
    """`offset` is the slant of the shadow less that of the sun, as the logger reckoned both at `time`.

    `signs` names the flags of concern that were raised, and `notes` says what was left out.
    """

    station: Station
    time: np.ndarray
    offset: np.ndarray
    signs: set[str]
    notes: list[str]


def gather(
    runs: Iterable[tuple[Scans, Station]], start: np.datetime64 | None, end: np.datetime64 | None
) -> Sweeps:
    """With no `start`, the last 24 hours that have sweeps. Only the latest set-up counts."""
    frames, stations = [], {}
    for scans, station in runs:
        if "shadow_offset" in scans.values:
            frames.append(_rows(scans, station).assign(setup=_setup(station)))
            stations[_setup(station)] = station
    if not frames:
        raise ShadowbandError("The logs hold no scans of a shadow band, so there is nothing to align.")
    rows = pd.concat(frames).drop_duplicates().sort_values("time")
    if start is not None:
        rows = rows[rows["time"] >= start]
    if end is not None:
        rows = rows[rows["time"] < end]
    if rows.empty:
        raise ShadowbandError("The logs hold no scans between --start and --end.")
    setup = rows["setup"].iloc[-1]
    found = rows[rows["offset"].notna() & (rows["setup"] == setup)]
    notes = []
    if start is None and not found.empty:
        last = found["time"].iloc[-1]
        if rows["time"].iloc[-1] - last > 2 * _DEFAULT_SPAN:
            notes.append(f"No sweep has found the shadow since {last:%Y-%m-%d}.")
        rows = rows[rows["time"] > last - _DEFAULT_SPAN]
    if (other := rows["offset"].notna() & (rows["setup"] != setup)).any():
        notes.append(f"{other.sum()} sweeps made with another site or band in station.toml were left out.")
    rows = rows[rows["setup"] == setup]
    signs = {name for name in _SIGNS if rows[name].any()}
    found = rows[rows["offset"].notna() & ~rows["unhomed"]]
    if len(found) < MIN_SWEEPS:
        unhomed = (rows["offset"].notna() & rows["unhomed"]).any()
        raise ShadowbandError(_too_few(len(found), stations[setup], signs, unhomed))
    return Sweeps(stations[setup], found["swept"].to_numpy(), found["offset"].to_numpy(), signs, notes)


def _rows(scans: Scans, station: Station) -> pd.DataFrame:
    """The sweeps, the scans at which a sign comes or goes, one an hour, and the last."""
    signs = {name: scans.flags[name] for name in _SIGNS}
    hour = scans.time.astype("datetime64[h]").astype(np.int64)
    keep = np.isfinite(scans.values["shadow_offset"])
    keep |= np.diff(np.array([hour, *signs.values()]), prepend=-1).any(axis=0)
    keep[-1] = True
    columns = {
        "time": scans.time,
        "swept": scans.time - np.timedelta64(station.logger.interval_s - _AFTER_SCAN_S, "s"),
        "offset": scans.values["shadow_offset"],
        "unhomed": scans.flags["band_home"],
    }
    return pd.DataFrame(columns | signs)[keep]


def _setup(station: Station) -> str:
    """The keys on which an offset depends."""
    band = station.sections["band"]
    return repr((station.site.latitude, station.site.longitude, band.tilt, band.home, band.reverse))


def _too_few(count: int, station: Station, signs: set[str], unhomed: bool) -> str:
    if not station.sections["alignment"].sweep_minutes:
        cause = "Sweeps are switched off: set sweep_minutes in [alignment], and flash the logger."
    elif unhomed:
        cause = "The home switch was not seen, so the band's angle is unknown. Mend that first."
    elif "daylight_at_night" in signs:
        cause = (
            "There was daylight in the logger's night: check that its clock is on UTC and that "
            "longitude is east-positive. Then log an hour or more of sunshine."
        )
    elif "band_missed" in signs and not count:
        cause = (
            "The sun seems to have shone, so check that the band is on its shaft and turns with it, "
            "and that the motor is on the equator side."
        )
    else:
        cause = (
            "Let it log an hour of sunshine at least, and better a morning and an afternoon. "
            "If it has, look for `shading:` among the log's events."
        )
    return f"The logs hold {count} usable sweep{'s' * (count != 1)}, and {MIN_SWEEPS} are needed. {cause}"

"""Working a log's results out again from its raw fields, in floating point."""

from functools import lru_cache

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.record.description import Description
from shadowband.record.scans import EPOCH, Scans
from shadowband.reference import sun
from shadowband.station.compiler import compile_station
from shadowband.station.model import Station

_AIM_DEGREES = 0.1

_stations: dict[int, Station] = {}


def logged_station(description: Description) -> Station:
    if description.station_id not in _stations:
        _stations[description.station_id] = Station(description.station, "the log's station description")
    return _stations[description.station_id]


def sun_at(scans: Scans, station: Station) -> sun.Sun:
    site = station.site
    return sun.position(scans.time, site.latitude, site.longitude, site.pressure_hpa, site.temperature_c)


def blank(description: Description) -> Scans:
    """One scan with no value and no flag, to see what instruments make of such scans."""
    values = {field.name: np.full(1, np.nan) for field in description.shown(raw=True)}
    flags = {flag.name: np.zeros(1, bool) for flag in description.flags}
    return Scans(description, EPOCH + np.zeros(1, int), values, flags)


def recompute(scans: Scans, station: Station | None = None) -> Scans:
    """The same scans with every result in floats, under `station` or else the log's own."""
    logged = logged_station(scans.description)
    station = station or logged
    description = scans.description if station is logged else _description(station)
    _check_same_readings(scans.description, description, station.source)
    place = sun_at(scans, station)
    nothing = np.full(len(scans), np.nan)
    values = {
        field.name: nothing if field.role == "result" else scans.values.get(field.name, nothing)
        for field in description.fields
        if field.role not in ("time", "flags")
    }
    flags = {flag.name: scans.flags.get(flag.name, np.zeros(len(scans), bool)) for flag in description.flags}
    fresh = Scans(description, scans.time, values | {"zenith": place.zenith, "azimuth": place.azimuth}, flags)
    for instrument in station.instruments:
        if before := logged.instrument(instrument.name):
            instrument.check_same_wiring(before, station.source)
        instrument.recompute(fresh, place)
    return fresh


def caveats(logged: Description, station: Station) -> tuple[Description, list[str]]:
    """The description of scans recomputed under `station`, and what a user must know about them."""
    probe = blank(logged)
    fresh = recompute(probe, station)
    # What an instrument works out again it puts in a new array.
    states = [f.name for f in fresh.description.shown() if fresh.values[f.name] is probe.values.get(f.name)]
    flags = [name for name, raised in fresh.flags.items() if raised is probe.flags.get(name)]
    kept = f"{', '.join(states)} and " * bool(states) + f"the flags {', '.join(flags)}"
    notices = [f"Recomputed with {station.source}, except for what raw readings cannot tell: {kept}."]
    if dropped := [field.name for field in logged.shown() if field.name not in fresh.values]:
        notices.append(f"{station.source} does not describe {', '.join(dropped)}, so they are left out.")
    was, now = ((site["latitude"], site["longitude"]) for site in (logged.site, fresh.description.site))
    if max(abs(np.subtract(was, now))) > _AIM_DEGREES:
        notices.append(
            f"{station.source} puts the station at {now[0]:g}, {now[1]:g}, but the band followed the sun of "
            f"{was[0]:g}, {was[1]:g}. Recomputation cannot mend a shadow that missed."
        )
    return fresh.description, notices


@lru_cache(maxsize=8)
def _description(station: Station) -> Description:
    return compile_station(station).description


def _check_same_readings(logged: Description, wanted: Description, source: str) -> None:
    present = {field.name for field in logged.fields}
    for field in wanted.fields:
        if field.role == "raw" and field.name not in present:
            raise ShadowbandError(
                f"{source} needs the reading {field.name}, which the log does not hold. To recompute, keep "
                "the logged instruments, channels and side angles, and change only their constants."
            )

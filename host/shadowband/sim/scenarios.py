"""The scenarios that `simulate` offers."""

from pathlib import Path

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.sim.imperfections import IDEAL, Imperfections
from shadowband.sim.replay import load_replay
from shadowband.sim.run import Scenario
from shadowband.sim.sky import builtin_sky
from shadowband.station.file import load_station
from shadowband.station.model import Station

DEMO = Path(__file__).with_name("demo.toml")
DEMO_DATE = np.datetime64("2026-06-22")
SERVE_DAYS = 10

_SERVE_SOLAR_HOUR = 11


def builtin_day(
    station: Station | None,
    start: np.datetime64 | None,
    days: float,
    weather: str,
    errors: Imperfections = IDEAL,
) -> Scenario:
    """By default it starts at the hour nearest to solar midnight."""
    station = station or load_station(DEMO)
    if start is None:
        start = DEMO_DATE - np.timedelta64(round(station.site.longitude / 15), "h")
    start = _on_a_scan(start, station)
    duration_s = max(round(86400 * days), station.logger.interval_s)
    return _under_builtin_sky(station, start, duration_s, weather, errors)


def replayed_day(
    path: Path, base: Station | None, days: float | None, errors: Imperfections = IDEAL
) -> Scenario:
    station, light = load_replay(path, base)
    times = light.table.index.tz_localize(None).to_numpy().astype("datetime64[s]")
    start = _on_a_scan(times[0], station)
    length_s = int((times[-1] - start) / np.timedelta64(1, "s")) + 20
    if days and 86400 * days > length_s + 20:
        raise ShadowbandError(f"{path} holds {length_s / 86400:.2f} days, fewer than --days {days:g}.")
    duration_s = min(length_s, round(86400 * days)) if days else length_s
    return Scenario(station, light, start, duration_s, seed=errors.seed, imperfections=errors)


def live_day(station: Station | None, days: float, weather: str, errors: Imperfections = IDEAL) -> Scenario:
    """From now. The built-in station is moved to where it is late morning, so that there is light to see."""
    now = np.datetime64("now", "s")
    if station is None:
        hours = (now - now.astype("datetime64[D]")) / np.timedelta64(1, "h")
        longitude = round(15 * (_SERVE_SOLAR_HOUR - hours) + 180) % 360 - 180
        station = load_station(DEMO).changed("site", name="Simulated station", longitude=longitude)
    return _under_builtin_sky(station, now, round(86400 * days), weather, errors)


def _under_builtin_sky(
    station: Station, start: np.datetime64, duration_s: float, weather: str, errors: Imperfections
) -> Scenario:
    light = builtin_sky(station, start, duration_s, weather, errors)
    return Scenario(station, light, start, duration_s, seed=errors.seed, imperfections=errors)


def _on_a_scan(time: np.datetime64, station: Station) -> np.datetime64:
    time = time.astype("datetime64[s]")
    return time + -int(time.astype(np.int64)) % station.logger.interval_s

"""An ARM MFRSR file as a station and the light that fell on it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.arm import read_mfrsr
from shadowband.record.sections import ADS1115_RANGES_V
from shadowband.reference import sun
from shadowband.sim.light import Light
from shadowband.sim.sky import builtin_sky
from shadowband.station.model import Station

_STEP_S = 20
_MAX_DAYS = 31
_PEDESTAL_MV = 5.0  # an MFRSR's dark level is negative, which a single-ended ADS1115 pin must not be
_MFRSR: dict[str, Any] = {
    "band": {"tilt": "latitude", "microsteps": 4},
    "head": {"input": "cs1/0"},
    "battery": {"input": "0x4b/3"},
}


def load_replay(path: Path, base: Station | None = None) -> tuple[Station, Light]:
    """The site and the channels come from the file, and the other sections from `base` if it is given."""
    data, meta = read_mfrsr(path)
    data = data[~data.index.duplicated()].sort_index()
    start, end = data.index[0].floor(f"{_STEP_S}s"), data.index[-1]
    if not pd.Timedelta(seconds=_STEP_S) <= end - start <= pd.Timedelta(days=_MAX_DAYS):
        raise ShadowbandError(f"{path} spans {end - start}. A replay needs from 20 s to {_MAX_DAYS} days.")
    data = data.reindex(pd.date_range(start, end, freq=f"{_STEP_S}s", name="time"), method="nearest")
    site = {key: meta[key] for key in ("name", "latitude", "longitude", "altitude_m")}
    keys = (base.keys if base else _MFRSR) | {"site": site}
    channels = [_channel(data, index, channel) for index, channel in enumerate(meta["channels"])]
    station = Station(keys | {"channel": channels}, str(path))

    time = data.index.tz_localize(None).to_numpy().astype("datetime64[s]")
    # The file has no broadband light and no weather, so other instruments see the built-in clear sky.
    table = builtin_sky(station, time[0], _STEP_S * len(time), "clear").table.reindex(
        data.index, method="nearest"
    )
    table = table.drop(columns=table.filter(like="aod_").columns)  # those are the built-in aerosol's
    place = sun.position(time, station.site.latitude, station.site.longitude)
    table["zenith"] = data["zenith"].fillna(pd.Series(place.zenith, data.index))
    table["azimuth"] = data["azimuth"].fillna(pd.Series(place.azimuth, data.index))
    for channel in meta["channels"]:
        table = table.assign(**_light(data, table["zenith"], channel["wavelength_nm"]))
    return station, Light(table, hold=True)


def _channel(data: pd.DataFrame, index: int, channel: dict[str, Any]) -> dict[str, Any]:
    nominal = channel["wavelength_nm"]
    peak_v = 1.1 * (data[f"alltime_mv_{nominal}"].max() + _PEDESTAL_MV) / 1000
    return {
        "wavelength_nm": nominal,
        "input": f"0x{0x48 + index // 4:02x}/{index % 4}",
        "range_v": min((volts for volts in ADS1115_RANGES_V if volts > peak_v), default=ADS1115_RANGES_V[0]),
        "saturation_v": 5.0,
        "mv_per_unit": channel["mv_per_unit"],
        "dark_mv": round(_PEDESTAL_MV + float(np.nan_to_num(data[f"offset_mv_{nominal}"].median())), 4),
        "sky_response": channel["diffuse_response"],
    } | {key: np.round(channel[key], 5).tolist() for key in ("cosine_south_north", "cosine_west_east")}


def _light(data: pd.DataFrame, zenith: pd.Series, nominal: int) -> dict[str, Any]:
    """ARM's own products and cosine factors, so that the detectors see what ARM's saw."""
    mu = np.cos(np.radians(zenith))
    day = mu > 0
    offset = data[f"offset_mv_{nominal}"]
    return {
        f"dni_{nominal}": (data[f"direct_horizontal_{nominal}"] / mu).where(day).fillna(0),
        f"dhi_{nominal}": data[f"dhi_{nominal}"].where(day).fillna(0),
        f"aureole_{nominal}": 0.0,
        f"response_{nominal}": data[f"cosine_{nominal}"].fillna(1),
        f"dark_{nominal}": (offset - offset.median()).fillna(0),
    }

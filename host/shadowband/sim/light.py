"""The light on a simulated station, and the table of it that `sbsim.sky` reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from shadowband.reference import cosine
from shadowband.sim import specimen
from shadowband.sim.aureole import BROADBAND_NM, lobes
from shadowband.sim.imperfections import Imperfections
from shadowband.sim.spn1 import sensor_light
from shadowband.station.model import Station


@dataclass(frozen=True)
class Light:
    """What is true at evenly spaced times; with `hold`, each row lasts until the next.

    `table` has zenith, azimuth, ghi, dni, dhi, cloud (the share of the beam that clouds take), air_c and
    wind_m_s. For each channel it has dni_, dhi_ and aureole_ (the part of the DHI that surrounds the sun),
    and may have dark_ (mV added to the detector's own offset) and response_ (to the beam, in place of what
    the station's cosine tables give). The built-in sky also has aod_, the true optical depth.
    """

    table: pd.DataFrame
    hold: bool = False


def write_table(
    light: Light, station: Station, mounting: Mapping[str, float], errors: Imperfections, path: Path
) -> dict[str, Any]:
    """Write the light as the station's detectors, mounted as they really are, receive it."""
    table = light.table
    zenith, azimuth = _as_mounted(table["zenith"].to_numpy(), table["azimuth"].to_numpy(), mounting)
    columns = {name: table[name].to_numpy() for name in ("ghi", "dni", "dhi", "cloud", "air_c", "wind_m_s")}
    columns |= {"zenith": zenith, "azimuth": azimuth}
    if band := station.instrument("band"):
        columns["slant"], columns["arc"] = band.geometry.locate(zenith, azimuth, station.site.latitude)
        mu = np.maximum(np.cos(np.radians(zenith)), 0)
        for channel in band.channels:
            label = channel.label
            response = table.get(f"response_{label}", 1.0)
            if channel.cosine_south_north and f"response_{label}" not in table:
                tables = channel.cosine_south_north, channel.cosine_west_east
                response = cosine.response(*tables, 90 - zenith, azimuth)
            to_beam, to_sky = specimen.angular(errors, label, channel, zenith, azimuth)
            to_sky *= channel.sky_response
            aureole = table[f"aureole_{label}"].to_numpy()
            columns[f"beam_{label}"] = np.asarray(table[f"dni_{label}"] * mu * response * to_beam)
            columns[f"sky_{label}"] = (table[f"dhi_{label}"].to_numpy() - aureole) * to_sky
            columns[f"aureole_{label}"] = aureole * to_sky
            columns[f"dark_{label}"] = np.broadcast_to(table.get(f"dark_{label}", 0.0), len(table))
    for each in station.instruments:
        if each.kind == "pyranometer":
            columns[f"light_{each.name}"] = _on_pyranometer(each, table, zenith, azimuth, errors)
    if any(each.kind in ("spn1", "spn1_serial") for each in station.instruments):
        lights = sensor_light(table, zenith, azimuth, errors)
        columns |= {f"sensor_{index}": light for index, light in enumerate(lights)}
    rows = np.column_stack([column.astype(np.float32) for column in columns.values()])
    np.vstack([rows, rows[-1:]]).tofile(path)
    step_s = round((table.index[1] - table.index[0]).total_seconds())
    return {
        "path": str(path),
        "columns": list(columns),
        "rows": len(rows) + 1,
        "step_s": step_s,
        "hold": light.hold,
        "lobes": {c.label: lobes(c.wavelength_nm or BROADBAND_NM) for c in (band.channels if band else ())},
    }


def _on_pyranometer(
    meter: Any, table: pd.DataFrame, zenith: np.ndarray, azimuth: np.ndarray, errors: Imperfections
) -> np.ndarray:
    """A pyrheliometer faces the sun, so it has no cosine error."""
    if meter.section.component == "dni":
        return table["dni"].to_numpy()
    to_beam, to_sky = specimen.angular(errors, meter.name, meter.section, zenith, azimuth)
    beam = 0 if meter.section.component == "dhi" else table["ghi"] - table["dhi"]
    return np.asarray(beam * to_beam + table["dhi"] * to_sky)


def _as_mounted(
    zenith: np.ndarray, azimuth: np.ndarray, errors: Mapping[str, float]
) -> tuple[np.ndarray, ...]:
    """The sun's direction in the instrument's own frame."""
    if not errors:
        return zenith, azimuth
    zenith, azimuth = np.radians(zenith), np.radians(azimuth)
    sun = np.column_stack(
        [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
    )
    angles = [-errors.get("azimuth-error", 0), -errors.get("level-north", 0), errors.get("level-east", 0)]
    east, north, up = Rotation.from_euler("zxy", angles, degrees=True).inv().apply(sun).T
    return np.degrees(np.arctan2(np.hypot(east, north), up)), np.degrees(np.arctan2(east, north)) % 360

"""Daily files of NOAA's SURFRAD network.

pvlib's reader is not used: it would add 50 MB to an install, and takes a truncated file without a word.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.constants import Stefan_Boltzmann, zero_Celsius

from shadowband.errors import ShadowbandError
from shadowband.formats.table.text import read_lines

SITE_LINE = re.compile(r"\s*(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(-?\d+)\s+m\s+version\b")
_FIELDS = 48
_ZENITH = 7
# The position of each value. Its quality flag follows it, and is 0 for a good one.
_VALUES = {"ghi": 8, "dni": 12, "dhi": 14, "longwave": 16, "pyrgeometer_case_c": 18}


def read_surfrad(path: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read (data, metadata): zenith, then ghi, dni, dhi and net_ir in W/m², with flagged values missing.

    `net_ir` is the downwelling infrared less the emission of the pyrgeometer's case.
    """
    lines = list(read_lines(path, None, []))
    site = SITE_LINE.match(lines[1]) if len(lines) > 1 else None
    if not site:
        raise ShadowbandError(f"{path} lacks the two header lines of a SURFRAD file. Give a daily .dat file.")
    rows = np.array([_row(path, n, line) for n, line in enumerate(lines[2:], 3) if line.strip()])
    if not len(rows):
        raise ShadowbandError(f"{path} has a header but no data rows. Download it again.")
    parts = pd.DataFrame(rows[:, [0, 2, 3, 4, 5]], columns=["year", "month", "day", "hour", "minute"])
    try:
        times = pd.DatetimeIndex(pd.to_datetime(parts, utc=True), name="time").as_unit("ns")
    except (ValueError, OverflowError) as error:
        raise ShadowbandError(f"{path} holds an impossible date. Download it again.") from error
    data = pd.DataFrame({"zenith": rows[:, _ZENITH]}, times)
    for name, at in _VALUES.items():
        data[name] = np.where((rows[:, at + 1] == 0) & (rows[:, at] > -9999), rows[:, at], np.nan)
    emission = Stefan_Boltzmann * (data.pop("pyrgeometer_case_c") + zero_Celsius) ** 4
    data["net_ir"] = data.pop("longwave") - emission
    # Every station is in the United States, and the files differ in the sign that they give to west.
    place = {"latitude": float(site[1]), "longitude": -abs(float(site[2])), "altitude_m": float(site[3])}
    return data, {"name": lines[0].strip()} | place


def _row(path: Path, number: int, line: str) -> list[float]:
    try:
        values = [float(cell) for cell in line.split()]
    except ValueError:
        values = []
    if len(values) < _FIELDS:
        raise ShadowbandError(
            f"{path}, line {number} does not hold {_FIELDS} numbers. Remove it, or download the file again."
        )
    return values[:_FIELDS]

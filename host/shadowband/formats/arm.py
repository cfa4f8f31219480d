"""netCDF files of the ARM user facility: the MFRSR and the SIRS radiometer station."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError

NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

_SITE = {"latitude": "lat", "longitude": "lon", "altitude_m": "alt"}
_MFRSR_COMMON = {
    "zenith": "solar_zenith_angle",
    "azimuth": "azimuth_angle",
    "airmass": "airmass",
    "head_c": "head_temp",
}
_MFRSR_PER_FILTER = {
    "dni": "direct_normal_narrowband",
    "dhi": "diffuse_hemisp_narrowband",
    "ghi": "hemisp_narrowband",
    "direct_horizontal": "direct_horizontal_narrowband",
    "cosine": "computed_cosine_correction",
    "alltime_mv": "alltime_hemisp_narrowband",
    "offset_mv": "offset",
}
_MFRSR_CONSTANTS = {
    "mv_per_unit": "nominal_calibration_factor",
    "diffuse_response": "diffuse_correction",
    "cosine_south_north": "cosine_correction_sn",
    "cosine_west_east": "cosine_correction_we",
}
_MFRSR_QC = ("qc_direct_normal_narrowband", "qc_diffuse_hemisp_narrowband", "qc_hemisp_narrowband")
_SIRS = {"ghi": "down_short_hemisp", "dni": "short_direct_normal", "dhi": "down_short_diffuse_hemisp"}


def read_mfrsr(path: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read a b1 MFRSR file as (data, metadata).

    Values out of ARM's valid range or failing its checks are kept. `qc_W` joins the bits of the direct,
    diffuse and global checks at nominal wavelength W: 1 missing, 2 too low, 4 too high.
    """
    with _open(path) as file:
        found = (re.fullmatch(r"direct_normal_narrowband_filter(\d+)", name) for name in file.variables)
        filters = sorted(int(match[1]) for match in found if match) or [1]
        stems = [*_MFRSR_PER_FILTER.values(), *_MFRSR_CONSTANTS.values(), *_MFRSR_QC]
        needed = [*(f"{stem}_filter{n}" for n in filters for stem in stems), *_MFRSR_COMMON.values()]
        _require(path, file, needed, "MFRSR")
        columns = {column: _values(file[name]) for column, name in _MFRSR_COMMON.items()}
        channels = [_channel(file, n) for n in filters]
        for n, channel in zip(filters, channels, strict=True):
            nominal = channel["wavelength_nm"]
            for column, stem in _MFRSR_PER_FILTER.items():
                columns[f"{column}_{nominal}"] = _values(file[f"{stem}_filter{n}"])
            columns[f"qc_{nominal}"] = np.bitwise_or.reduce([file[f"{qc}_filter{n}"][:] for qc in _MFRSR_QC])
        return pd.DataFrame(columns, _times(file)), _site(path, file) | {"channels": channels}


def is_sirs(path: Path) -> bool:
    with _open(path) as file:
        return _SIRS["ghi"] in file.variables


def read_sirs(path: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read a b1 SIRS file as (data, metadata): ghi, dni, dhi and the pyrgeometer's net_ir, in W/m²."""
    names = _SIRS | {"net_ir": "down_long_netir"}
    with _open(path) as file:
        _require(path, file, list(names.values()), "SIRS")
        columns = {column: _values(file[name]) for column, name in names.items()}
        return pd.DataFrame(columns, _times(file)), _site(path, file)


@contextmanager
def _open(path: Path) -> Iterator[netCDF4.Dataset]:
    try:
        with path.open("rb") as stream:
            start = stream.read(4)
            if not start.startswith(NETCDF_SIGNATURES):
                raise ShadowbandError(f"{path} is not a netCDF file. Give an ARM .nc or .cdf file.")
            content = start + stream.read()
    except OSError as error:
        raise ShadowbandError(f"Cannot read {path}: {error.strerror or error}.") from error
    try:
        # From disk, the library fills the lost end of a truncated file with zeros. From memory it fails.
        with netCDF4.Dataset("memory", memory=content) as file:
            file.set_auto_mask(False)
            for variable in file.variables.values():
                if variable.size:
                    variable[(-1,) * variable.ndim or ...]
            yield file
    except (OSError, RuntimeError, ValueError, IndexError, AttributeError) as error:
        raise ShadowbandError(f"{path} is truncated or damaged. Download it again.") from error


def _require(path: Path, file: netCDF4.Dataset, names: Sequence[str], instrument: str) -> None:
    if missing := [name for name in (*names, "time", *_SITE.values()) if name not in file.variables]:
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise ShadowbandError(
            f"{path} lacks the variables {', '.join(missing[:3])}{more}. "
            f"Give a complete b1-level ARM {instrument} file."
        )
    if not file["time"].size:
        raise ShadowbandError(f"{path} holds no records. Give a file with data.")


def _values(variable: netCDF4.Variable) -> np.ndarray:
    values = np.array(variable[...], float)
    fill = [getattr(variable, name, -9999.0) for name in ("missing_value", "_FillValue")]
    return np.where(np.isin(values, fill) | (np.abs(values) > 1e36), np.nan, values)


def _constant(variable: netCDF4.Variable) -> float:
    """The first value, without the digits that widening a 32-bit float would invent."""
    return float(f"{_values(variable).flat[0]:.7g}")


def _times(file: netCDF4.Dataset) -> pd.DatetimeIndex:
    time = file["time"]
    stamps = netCDF4.num2date(time[:], time.units, only_use_cftime_datetimes=False)
    return pd.DatetimeIndex(np.array(stamps, "datetime64[ns]"), tz="UTC", name="time")


def _site(path: Path, file: netCDF4.Dataset) -> dict[str, Any]:
    name = getattr(file, "datastream", None) or getattr(file, "zeb_platform", path.stem)
    return {"name": str(name)} | {key: _constant(file[variable]) for key, variable in _SITE.items()}


def _channel(file: netCDF4.Dataset, number: int) -> dict[str, Any]:
    beam = file[f"direct_normal_narrowband_filter{number}"]
    centroid = float(beam.centroid_wavelength.split()[0])
    nominal = re.search(r"wavelength is (\d+)", getattr(beam, "explanation_of_narrowband_channel", ""))
    channel: dict[str, Any] = {
        "wavelength_nm": int(nominal[1]) if nominal else round(centroid),
        "centroid_nm": centroid,
    }
    for key, stem in _MFRSR_CONSTANTS.items():
        variable = file[f"{stem}_filter{number}"]
        channel[key] = _values(variable) if variable.ndim else _constant(variable)
    return channel

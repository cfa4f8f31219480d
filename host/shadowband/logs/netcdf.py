"""Writing an export as netCDF-4 that follows the CF conventions."""

import json
from datetime import UTC, datetime
from pathlib import Path

import netCDF4
import numpy as np

from shadowband.logs.export import Column, Export, Rows
from shadowband.logs.sources import Progress
from shadowband.record.budget import omissions
from shadowband.record.description import Flag
from shadowband.resources import VERSION

_CHUNK_ROWS = 8192
_METHODS = {
    "sample": "point",
    "mean": "mean",
    "total": "sum",
    "std": "standard_deviation",
    "min": "minimum",
    "max": "maximum",
}
# By a field's quantity and unit.
_STANDARD_NAMES = {
    ("zenith", "degree"): "solar_zenith_angle",
    ("azimuth", "degree"): "solar_azimuth_angle",
    ("ghi", "W m-2"): "surface_downwelling_shortwave_flux_in_air",
    ("dhi", "W m-2"): "surface_diffuse_downwelling_shortwave_flux_in_air",
    ("dni", "W m-2"): "surface_direct_along_beam_shortwave_flux_in_air",
    ("ghi", "W m-2 nm-1"): "surface_downwelling_radiative_flux_per_unit_wavelength_in_air",
    ("aod", "1"): "atmosphere_optical_thickness_due_to_ambient_aerosol_particles",
}
_PLACE = {
    "latitude": ("latitude", {"units": "degrees_north"}),
    "longitude": ("longitude", {"units": "degrees_east"}),
    "altitude": ("altitude_m", {"units": "m", "positive": "up"}),
}


def write_netcdf(path: Path, export: Export, report: Progress = lambda fraction: None) -> None:
    words: dict[str, list[Flag]] = {}
    for flag in export.description.flags:
        words.setdefault(f"flags_{flag.instrument}", []).append(flag)
    try:
        with netCDF4.Dataset(path, "w") as file:
            _define(file, export, words)
            for rows in export.rows(report):
                _append(file, rows, slice(export.written - len(rows.time), export.written), words)
            if export.notices:
                file.comment = "\n".join(export.notices)
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"{error}; check the free space") from error


def _define(file: netCDF4.Dataset, export: Export, words: dict[str, list[Flag]]) -> None:
    site = export.description.site
    file.setncatts(
        {
            "Conventions": "CF-1.8",
            "featureType": "timeSeries",
            "title": f"Solar radiation at {site['name']}",
            "source": f"shadowband logger, firmware {export.description.firmware}",
            "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} shadowband {VERSION} export",
            "calibration": json.dumps(export.calibration()),
        }
    )
    letters = np.frombuffer(site["name"].encode(errors="replace") or b" ", "S1")
    file.createDimension("name_length", len(letters))
    name = file.createVariable("station_name", "S1", ("name_length",))
    name[:] = letters
    name.setncatts({"long_name": "Station name", "cf_role": "timeseries_id", "_Encoding": "utf-8"})
    place = [name for name, (key, _) in _PLACE.items() if isinstance(site.get(key), int | float)]
    for axis in place:
        variable = file.createVariable(axis, "f8")
        variable[...] = site[_PLACE[axis][0]]
        variable.setncatts({"standard_name": axis} | _PLACE[axis][1])

    # A coordinate variable must increase strictly, so repeated times get a dimension of another name.
    row = "scan" if export.archive.repeated and not export.minutes else "time"
    file.createDimension(row, None)
    chunk = min(_CHUNK_ROWS, len(export.archive.times))

    def series(name: str, kind: str, fill: float | None = None) -> netCDF4.Variable:
        variable = file.createVariable(
            name, kind, (row,), "zlib", complevel=1, chunksizes=(chunk,), fill_value=fill
        )
        variable.set_var_chunk_cache(size=16 * chunk)
        if name != "time":
            variable.coordinates = " ".join(["time", *place, "station_name"])
        return variable

    time = series("time", "f8")
    time.setncatts(
        {"standard_name": "time", "units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
    )
    time.long_name = f"UTC at the {export.label} of the interval" if export.minutes else "UTC of the scan"
    if export.minutes:
        file.createDimension("bound", 2)
        file.createVariable("time_bounds", "f8", (row, "bound"), "zlib", chunksizes=(chunk, 2))
        time.bounds = "time_bounds"
    for column in export.columns:
        variable = (
            series(column.name, "i4") if column.statistic == "count" else series(column.name, "f8", np.nan)
        )
        variable.setncatts(_attributes(column, export, words))
    for word, flags in words.items():
        series(word, "i4").setncatts(
            {
                "long_name": f"Flags of {flags[0].instrument}",
                "flag_masks": np.array([flag.mask for flag in flags], np.int32),
                "flag_meanings": " ".join(flag.name for flag in flags),
                "comment": "\n".join(f"{flag.name}: {flag.meaning}" for flag in flags),
            }
        )


def _attributes(column: Column, export: Export, words: dict[str, list[Flag]]) -> dict[str, str]:
    attributes = {"long_name": column.meaning, "units": column.unit}
    if (field := column.field) is None or column.statistic == "count":
        return attributes
    uncertainty = export.uncertainty
    if uncertainty and field.relation == "u95":
        caveat = omissions(uncertainty.unstated[field.of])
        return attributes | ({"comment": caveat} if caveat else {})
    attributes["cell_methods"] = f"time: {_METHODS[column.statistic]}"
    related = [
        word
        for word, flags in words.items()
        if any(flag.instrument == field.instrument or flag.spoils_field(field.name) for flag in flags)
    ]
    if uncertainty and column.name == field.name:
        related += [
            other.name
            for other in export.columns
            if other.field
            and other.name == other.field.name
            and other.field.of == field.name
            and other.field.relation in ("u95", "uncorrected")
        ]
    if related := related + [f"{field.name}_count"] * bool(export.minutes):
        attributes["ancillary_variables"] = " ".join(related)
    name = _STANDARD_NAMES.get((field.quantity, field.unit))
    if name and (field.is_broadband or field.unit != "W m-2"):  # an unfiltered channel is not all shortwave
        attributes["standard_name"] = name
    return attributes


def _append(file: netCDF4.Dataset, rows: Rows, place: slice, words: dict[str, list[Flag]]) -> None:
    file["time"][place] = rows.time.view(np.int64)
    if rows.bounds:
        file["time_bounds"][place] = np.stack(list(rows.bounds.values()), axis=1).view(np.int64)
    for name, values in rows.values.items():
        file[name][place] = values
    for word, flags in words.items():
        file[word][place] = sum(flag.mask * rows.flags[flag.name] for flag in flags)

"""What logs and station files say about pyranometers."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.inputs import COMPONENTS, Inputs, Source
from shadowband.instruments.pyranometer.sections import PyranometerSection
from shadowband.record.scans import Scans


def choose_pyranometer(station: Station, name: str | None) -> PyranometerSection:
    sections = station.sections.get("pyranometer", [])
    if not sections:
        raise ShadowbandError(f"There is no [[pyranometer]] in {station.source}.")
    matching = [section for section in sections if name in (None, section.name)]
    if len(matching) != 1:
        names = ", ".join(section.name for section in sections)
        raise ShadowbandError(f"The pyranometers in {station.source} are {names}. Choose one with --name.")
    return matching[0]


def logged_readings(inputs: Inputs, name: str | None) -> Iterator[tuple[PyranometerSection, Source]]:
    """One pyranometer's means in the columns of a table, from raw values, stamped at the start of each.

    The sensitivity and thermistor coefficients are those of the station to write, or else of the log.
    """
    for path, run, station in inputs.runs():
        logged = choose_pyranometer(station, name)
        section = choose_pyranometer(inputs.station, logged.name) if inputs.station else logged
        instrument, values = station.instrument(logged.name), run.values
        millivolts = values[f"raw_{logged.name}"]
        columns = {"zenith": values["zenith"], "thermopile_mv": millivolts}
        columns["irradiance"] = 1000 * millivolts / section.sensitivity
        for part in instrument.probes:
            sensor = getattr(section, part) or getattr(logged, part)
            columns[f"{part}_c"] = sensor.celsius(values[f"raw_{logged.name}_{part}"])
        if logged.barometer:
            columns["dome_hpa"] = values[f"{logged.name}_dome_hpa"]
        if instrument.net_ir:
            columns["net_ir"] = values[instrument.net_ir]
        data = pd.DataFrame(columns, _times(run, station.logger.interval_s))
        if logged.correction != "none":
            estimate = values[f"{instrument.column}_uncorrected"] - values[instrument.column]
            data["estimate"] = pd.Series(estimate, data.index).mask(run.flags[f"{logged.name}_uncorrected"])
        yield section, Source(str(path), data[~run.flags["clock_untrusted"]])


def logged_components(path: Path, run: Scans, station: Station) -> Source:
    """GHI, DNI and DHI, each from the first pyranometer that measures it, stamped in mid-interval."""
    columns = {
        section.component: run.values[station.instrument(section.name).column]
        for section in reversed(station.sections.get("pyranometer", []))
        if section.component in COMPONENTS
    }
    data = pd.DataFrame(columns, _times(run, station.logger.interval_s / 2))[~run.flags["clock_untrusted"]]
    return Source(str(path), data, place=(station.site.latitude, station.site.longitude))


def _times(run: Scans, earlier_s: float) -> pd.DatetimeIndex:
    """A record's time is the end of the interval that its means cover."""
    return pd.DatetimeIndex(run.time).as_unit("ns") - pd.Timedelta(seconds=earlier_s)

"""Shadow-band readings."""

from dataclasses import replace

import numpy as np
from pydantic import ValidationError

from shadowband.correct import Settings, _band_firmware
from shadowband.correct._band_table import Block, blocks, side_angles
from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments import _band_optics as optics
from shadowband.instruments._band_flags import FLAGS
from shadowband.instruments._band_sections import BandSection, Channel
from shadowband.logs.scans import flag_text
from shadowband.reference import band, spectral, sun
from shadowband.station.schema import Site

RECOGNISED_BY = ("unshaded", "shaded")

_OUTPUTS = ("zenith", "azimuth", "dni", "dhi", "ghi", "c_fwd", "aod")
_IDEAL = Channel(name="ideal", input="0x48/0", mv_per_unit=1000)


def correct(table: Table, settings: Settings) -> dict[str, np.ndarray]:
    station = settings.station
    site = station.site if station else Site(latitude=0, longitude=0)
    known = station.sections.get("channel", []) if station else []
    section = _section(table, settings)
    columns = {name: np.full(len(table), np.nan) for name in _OUTPUTS}
    flags = {flag.name: np.zeros(len(table), bool) for flag in FLAGS} | {
        "missing_reading": np.zeros(len(table), bool)
    }
    rows_done = 0

    def scan_done() -> None:
        nonlocal rows_done
        rows_done += len(block.rows)
        settings.progress(rows_done / len(table))

    for block in blocks(table, section.tilt == "latitude"):
        block = replace(block, pressure_hpa=np.nan_to_num(block.pressure_hpa, nan=site.pressure_hpa))
        channels = [_channel(table, wavelength, known) for wavelength in block.wavelengths_nm]
        if settings.engine == "firmware":
            values, raised = _band_firmware.correct(block, section, channels, site.temperature_c, scan_done)
        else:
            values, raised = _reference(block, section, channels, site.temperature_c)
        for name, value in values.items():
            columns[name][block.rows] = value
        for name, value in raised.items():
            flags[name][block.rows] = value
        flags["missing_reading"][block.rows] = np.isnan(block.light).any(axis=0) & ~raised["night"]
    for name in ("dni", "dhi", "c_fwd", "aod"):
        columns[name][flags["unreachable"]] = np.nan
    for name in ("zenith", "azimuth"):
        if name in table:
            columns[name] = np.where(np.isnan(given := table.numbers(name)), columns[name], given)
    return columns | {"flags": flag_text(flags, len(table))}


def _reference(
    block: Block, section: BandSection, channels: list[Channel], temperature_c: float
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    place = sun.position(block.time, block.latitude, block.longitude, block.pressure_hpa, temperature_c)
    place = sun.point(
        place,
        np.where(np.isnan(block.zenith), place.zenith, block.zenith),
        np.where(np.isnan(block.azimuth), place.azimuth, block.azimuth),
    )
    _, flags = band.aim(optics.float_band(section, block.band_latitude), place)
    detectors = [optics.float_detector(channel) for channel in channels]
    c_fwd = optics.constant_c_fwd(section)
    spectra = spectral.correct(block.light, detectors, place, flags, c_fwd, section.sky_change_pct / 100)
    values = {name: getattr(spectra, name) for name in ("dni", "dhi", "ghi", "c_fwd")}
    return values | {"zenith": place.zenith, "azimuth": place.azimuth}, flags | spectra.flags


def _section(table: Table, settings: Settings) -> BandSection:
    keys = settings.station.keys.get("band", {}) if settings.station else {}
    keys = keys | {"sides": side_angles(table)}
    if settings.forward_scatter is not None:
        keys["forward_scatter"] = settings.forward_scatter
    try:
        return BandSection(**keys)
    except ValidationError as error:
        raise ShadowbandError(
            f"{table.path} has side readings at {keys['sides']}°. Allowed: up to 8 pairs, from 3° to 45°."
        ) from error


def _channel(table: Table, wavelength_nm: float, known: list[Channel]) -> Channel:
    """The station's channel at that wavelength. Only its response matters: a table is calibrated already."""
    for channel in known:
        if channel.wavelength_nm and abs(channel.wavelength_nm - wavelength_nm) <= 0.5:
            return channel
    notice = f"The station has no channel at {wavelength_nm:g} nm; an ideal cosine response was assumed."
    if known and notice not in table.notices:
        table.notices.append(notice)
    return _IDEAL.model_copy(update={"wavelength_nm": wavelength_nm, "name": None})

"""Shadow-band readings."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments.band import optics, uncertainty
from shadowband.instruments.band.correction import Correction
from shadowband.instruments.band.flags import FLAGS
from shadowband.instruments.band.model import read_model
from shadowband.instruments.band.motion import step_angle
from shadowband.instruments.band.sections import BandSection, Channel
from shadowband.instruments.band.tables import firmware, noise, shading
from shadowband.instruments.band.tables.blocks import Block, blocks, lit_night, side_angles
from shadowband.instruments.common.tables import Settings
from shadowband.record.budget import omissions
from shadowband.record.scans import EPOCH, flag_text
from shadowband.record.sections import Site
from shadowband.reference import band, spectral, sun

RECOGNISED_BY = ("unshaded", "shaded")

_OUTPUTS = ("zenith", "azimuth", "dni", "dhi", "ghi", "c_fwd", "aod", *uncertainty.COLUMNS)
_IDEAL = Channel(name="ideal", input="0x48/0", mv_per_unit=1000)


def correct(table: Table, settings: Settings) -> dict[str, np.ndarray]:
    station = settings.station
    site = station.site if station else Site(latitude=0, longitude=0)
    known = station.sections.get("channel", []) if station else []
    if settings.constants or settings.name:
        raise ShadowbandError(
            f"{table.path} holds a band's readings, and --set and --name are for pyranometers and SPN1s. "
            "Describe the band with --station."
        )
    if station and not known:
        table.notices.append(f"{station.source} has no band, so an ideal MB-22 was assumed.")
    section = _section(table, settings)
    columns = {name: np.full(len(table), np.nan) for name in _OUTPUTS}
    flags = {flag.name: np.zeros(len(table), bool) for flag in (*FLAGS, *shading.FLAGS)} | {
        "missing_reading": np.zeros(len(table), bool)
    }
    rows_done = 0
    unstated: list[tuple[str, str]] = []

    def scan_done() -> None:
        nonlocal rows_done
        rows_done += len(block.rows)
        settings.progress(rows_done / len(table))

    gathered = list(blocks(table, section.tilt == "latitude"))
    noise_share = _noise_share(table, gathered, settings)
    for block in gathered:
        pressure_hpa = np.nan_to_num(block.pressure_hpa, nan=site.pressure_hpa)
        block = replace(block, pressure_hpa=pressure_hpa, noise_share=noise_share)
        channels = [_channel(table, wavelength, known) for wavelength in block.wavelengths_nm]
        block, correction = _correction(block, section, channels)
        _remark(table, correction)
        readings = _readings(block, correction, site)
        if settings.engine == "firmware":
            values, raised = firmware.correct(block, correction, site, scan_done)
        else:
            values, raised = _reference(readings, correction)
        values |= uncertainty.assess(correction, site, readings, values).columns()
        unstated += uncertainty.lacking_in_table(correction, site)
        shape = optics.geometry(section, block.band_latitude)
        step = step_angle(section) if known else 0.0
        raised |= shading.judge(block, shape, settings.engine, values, raised, step)
        raised |= _by_row(block, correction, values, raised)
        for name, value in values.items():
            columns[name][block.rows] = value
        for name, value in raised.items():
            flags[name][block.rows] = value
        flags["missing_reading"][block.rows] = block.incomplete & ~raised["night"]
    del flags["low_aod"]  # it explains a missing Ångström exponent, which a table does not get
    table.notices += filter(None, [omissions(unstated)])
    for name in ("dni", "dhi", "c_fwd", "aod", "dni_u95", "dhi_u95", "aod_u95", "dni_uncorrected"):
        columns[name][flags["unreachable"]] = np.nan
    for name in ("zenith", "azimuth"):
        if name in table:
            columns[name] = np.where(np.isnan(given := table.numbers(name)), columns[name], given)
    table.notices += filter(None, [lit_night(table, columns["zenith"])])
    return columns | {"flags": flag_text(flags, len(table))}


def _by_row(
    block: Block, correction: Correction, values: dict[str, np.ndarray], raised: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """A log has one word of flags for a scan. In a table, those about one channel go on its row alone."""
    sky = values["dhi"] * np.array([[channel.sky_response] for channel in correction.channels])
    shaded = block.light[len(block.light) // 2] - block.per_count / 32  # less the integer engine's rounding
    return {
        "sides_bright_channel": raised["sides_bright_channel"] & np.isnan(sky) & np.isfinite(values["ghi"]),
        "dhi_low": raised["dhi_low"] & (sky < np.maximum(shaded, 0)),
    }


def _noise_share(table: Table, gathered: list[Block], settings: Settings) -> float:
    if settings.noise_pct is not None:
        return settings.noise_pct / 100
    found = noise.estimate(gathered)
    table.notices.append(found.notice)
    return found.share


def _correction(block: Block, section: BandSection, channels: list[Channel]) -> tuple[Block, Correction]:
    """The block with each toa at 1 AU: the table's, or where that is blank the station's."""
    distance = sun.position(block.time, block.latitude, block.longitude).distance
    own = np.array([[channel.toa or np.nan] for channel in channels])
    toa = np.where(np.isnan(block.toa), own, block.toa * distance**2)
    channels = [
        c.model_copy(update={"toa": t}) if t > 0 else c for c, t in zip(channels, toa[:, 0], strict=True)
    ]
    section = section.model_copy(update={"sides": block.sides})
    geometry = optics.geometry(section, block.band_latitude)
    return replace(block, toa=toa), Correction(section, channels, geometry, block.band_latitude)


def _remark(table: Table, correction: Correction) -> None:
    remarks = []
    if correction.misfit:
        remarks.append(
            f"No model was fitted for this band: {correction.misfit}. C_fwd was held within 0.8 to 1.25. "
            "Fit one with `shadowband study --station FILE --fit MODEL`."
        )
    if correction.model and not correction.with_aod.any():
        without = "less accurately" if correction.model.networks else "at an assumed AOD of 0.2"
        remarks.append(
            f"Where no channel of a scan has a toa, there is no AOD, and C_fwd was found {without}."
        )
    table.notices += [remark for remark in remarks if remark not in table.notices]


def _readings(block: Block, correction: Correction, site: Site) -> uncertainty.Readings:
    place = sun.position(block.time, block.latitude, block.longitude, block.pressure_hpa, site.temperature_c)
    place = block.as_given(place)
    _, flags = band.aim(optics.float_band(correction.section, block.band_latitude), place)
    air = correction.float_air(block.pressure_hpa, site.ozone_du, block.toa)
    # The cloud screen must not compare scans from different places, so they are set ages apart.
    seconds = (block.time - EPOCH) // np.timedelta64(1, "s") + 10**11 * np.cumsum(block.moves)

    def run(method: Correction) -> spectral.Spectra:
        spectra = optics.float_spectra(
            method, air, block.light, place, seconds, flags, block.noise, block.per_count
        )
        return replace(spectra, flags=flags | spectra.flags)

    return uncertainty.Readings(block.light, block.noise, place, cache(run))


def _reference(
    readings: uncertainty.Readings, correction: Correction
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    spectra, place = readings.run(correction), readings.sun
    values = {name: getattr(spectra, name) for name in ("dni", "dhi", "ghi", "c_fwd", "aod")}
    return values | {"zenith": place.zenith, "azimuth": place.azimuth}, dict(spectra.flags)


def _section(table: Table, settings: Settings) -> BandSection:
    keys = settings.station.keys.get("band", {}) if settings.station else {}
    keys = keys | {"sides": side_angles(table)}
    if settings.forward_scatter is not None:
        keys["forward_scatter"] = settings.forward_scatter
    if isinstance(keys.get("model"), str):
        keys["model"] = read_model(Path(keys["model"]))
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

"""The readings about the sun, from logs and tables, day by day and without the scans that are unfit."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments.band import optics
from shadowband.instruments.band import watch as watching
from shadowband.instruments.band.calibration.reflection import BY_SCAN, MAX_ZENITH, Readings
from shadowband.instruments.band.calibration.spectra import UNFIT_FLAGS
from shadowband.instruments.band.motion import step_angle
from shadowband.instruments.band.sections import BandSection
from shadowband.instruments.band.tables import shading as table_shading
from shadowband.instruments.band.tables.blocks import Block, blocks, lit_night
from shadowband.instruments.common.calibration.inputs import Inputs, solar_days
from shadowband.reference import band, shading, sun

_UNFIT_FLAGS = (*UNFIT_FLAGS, "dark_changed", "band_parked")


def days(inputs: Inputs) -> Iterator[tuple[str, Readings]]:
    """Each local date's scans. A band or a set of channels that changes gives the date twice."""
    kinds: dict[tuple, list[Readings]] = {}
    for part in chain(_from_tables(inputs), _from_logs(inputs)):
        if len(part.time):
            kinds.setdefault((part.geometry, part.side, *part.channels), []).append(part)
    for parts in kinds.values():
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts], -1) for name in BY_SCAN
        }
        whole = replace(parts[0], **joined).select(np.unique(joined["time"], return_index=True)[1])
        dates = solar_days(pd.DatetimeIndex(whole.time))
        for date in dates.unique():
            yield f"{date:%Y-%m-%d}", whole.select(dates == date)


def _from_logs(inputs: Inputs) -> Iterator[Readings]:
    target = inputs.station and inputs.station.instrument("band")
    for path, run, logged in inputs.runs():
        instrument = logged.instrument("band")
        if instrument is None:
            raise ShadowbandError(f"{path} is the log of a station without a band. Give a band's logs.")
        run = run.select(run.values["zenith"] < MAX_ZENITH)
        section = instrument.section
        if target:
            section = section.model_copy(update={"diffuser_mm": target.section.diffuser_mm})
        zeros = np.zeros(len(run))
        place = sun.Sun(run.values["zenith"], run.values["azimuth"], zeros, zeros + 1)
        unfit = {name: run.flags[name] for name in _UNFIT_FLAGS if name in run.flags}
        if run.flags["dark_unmeasured"].any():
            inputs.warn(
                "Some scans have no dark level, and an offset in them passes for sky. Log a night first."
            )
        labels, light = [channel.label for channel in instrument.channels], instrument.light(run)[0]
        yield _fit_scans(section, logged.site.latitude, labels, run.time, place, light, unfit, inputs)


def _from_tables(inputs: Inputs) -> Iterator[Readings]:
    target = inputs.station and inputs.station.instrument("band")
    section = target.section if target else BandSection()
    found: list[Block] = []

    def take(table: Table) -> pd.DataFrame:
        gathered = list(blocks(table, section.tilt == "latitude"))
        if table.numbers("latitude").std() + table.numbers("longitude").std() > 1:
            raise ShadowbandError(f"{table.path} holds scans from many places. Give days at one place.")
        zenith = np.empty(len(table))
        for block in gathered:
            zenith[block.rows] = _place(block).zenith
        if problem := lit_night(table, zenith):
            raise ShadowbandError(problem)
        found.extend(gathered)
        return pd.DataFrame()

    for path in inputs.tables:
        inputs.table(path, ["time", "unshaded", "shaded"], [], take)
        if not target:
            inputs.warn("The tables were taken to be an MB-22's. For another band, give its file to --write.")
    for block in found:
        place = _place(block)
        angles = {"zenith": place.zenith, "azimuth": place.azimuth}
        own = section.model_copy(update={"sides": block.sides})
        raised = band.aim(optics.float_band(own, block.band_latitude), place)[1]
        shape = optics.geometry(own, block.band_latitude)
        unfit = {"band_missed": table_shading.judge(block, shape, "reference", angles, raised)["band_missed"]}
        known = {channel.wavelength_nm or 0: channel.label for channel in (target.channels if target else ())}
        labels = [
            next((label for at, label in known.items() if abs(at - nm) <= 0.5), str(round(nm)))
            for nm in block.wavelengths_nm
        ]
        yield _fit_scans(own, block.band_latitude, labels, block.time, place, block.light, unfit, inputs)


def _place(block: Block) -> sun.Sun:
    return block.as_given(sun.position(block.time, block.latitude, block.longitude))


def _fit_scans(
    section: BandSection,
    latitude: float,
    labels: list[str],
    time: np.ndarray,
    place: sun.Sun,
    light: np.ndarray,
    unfit: dict[str, np.ndarray],
    inputs: Inputs,
) -> Readings:
    shape, side = optics.geometry(section, latitude), section.sides[0]
    watch = watching.float_watch(shape, side, latitude >= 0, step_angle(section))
    unreachable = band.aim(optics.float_band(section, latitude), place)[1]["unreachable"]
    for name, rows in unfit.items():
        if rows.any():
            inputs.warn(f"Scans flagged {name} were left out.")
    kept = (place.zenith < MAX_ZENITH) & ~np.any(
        [unreachable, *shading.edges(watch, place), *unfit.values()], 0
    )
    slant, arc = shape.locate(place.zenith, place.azimuth, latitude)
    return Readings(shape, side, labels, time, place.zenith, slant, arc, watching.inner_five(light)).select(
        kept
    )

"""`calibrate langley`."""

import math
import re
from typing import Any

import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.instruments.band.calibration import plots, spectra, store
from shadowband.instruments.band.calibration.langley import AIR_MASS_RANGE, HalfDayFit, fit_half_days
from shadowband.instruments.band.calibration.toa import Constant, combine, doubts
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.inputs import Inputs, Source, solar_days
from shadowband.instruments.common.calibration.result import Result, aligned, estimate, public_fields, shown
from shadowband.reference import sun


def calibrate_langley(inputs: Inputs) -> Result:
    sources = _sources(inputs)
    scans, channels = _scans(sources, inputs), spectra.channels_of(sources, "dni")
    fits = list(fit_half_days(scans, channels)) if channels else []
    if not fits:
        low, high = AIR_MASS_RANGE
        raise ShadowbandError(
            f"No scan has a beam at air mass {low:g} to {high:g}. Add a sunny morning or afternoon."
        )
    constants = combine(fits, channels)
    inputs.warnings.extend(doubts(fits, constants))

    def write(document: Any, station: Station) -> str:
        found = {constant.channel: constant for constant in constants if constant.half_days}
        if not found:
            raise ShadowbandError("Nothing was written, because no half-day was accepted. Add clear days.")
        return store.top_of_atmosphere(document, station, found, inputs.warnings)

    values = {"fits": list(map(public_fields, fits)), "constants": list(map(public_fields, constants))}
    lines = [*_fit_lines(fits), "", *_constant_lines(constants)]
    return Result(values, lines, lambda: plots.langley(fits, constants), write)


def _sources(inputs: Inputs) -> list[Source]:
    sources = inputs.records(re.compile(rf"{spectra.SPECTRAL.pattern}|dni|c_fwd\w*"))
    for source in sources:
        data = source.data
        if not {"zenith", "azimuth"} <= set(data) or not data.columns.str.match("dni_").any():
            raise ShadowbandError(
                f"{source.label} lacks a band's beam or the sun's position. Give logs, an ARM MFRSR file, "
                "or a table with dni_500 and so on, and zenith and azimuth or latitude and longitude."
            )
        if (data.filter(regex="^c_fwd").sub(1).abs() > 1e-3).any(axis=None):
            inputs.warnings.append(
                f"{source.label} is already corrected for forward scatter. If the mode was auto, the result "
                "leans on the old constants. Give the logs instead: they are recomputed without it."
            )
    sources += [spectra.logged_spectra(*run, inputs, without_toa=True) for run in inputs.runs()]
    inputs.check_one_place(sources)
    return sources


def _scans(sources: list[Source], inputs: Inputs) -> pd.DataFrame:
    scans = spectra.join_spectra(sources, inputs)
    zenith = scans["zenith"].to_numpy()
    return scans.assign(
        airmass=sun.air_mass(zenith),
        distance_au=sun.position(scans.index.to_numpy(), 0, 0).distance,
        day=solar_days(scans.index, zenith < 90),
    )


def _fit_lines(fits: list[HalfDayFit]) -> list[str]:
    header = ("date", "half", "channel", "intercept", "at 1 AU", "depth", "scatter", "used", "verdict")
    rows = [
        (
            *(fit.date, fit.half, fit.channel),
            *(shown(fit.intercept, "#.5g"), shown(fit.intercept_1au, "#.5g")),
            *(shown(fit.optical_depth, ".4f"), shown(fit.residual_sigma, ".4f")),
            f"{fit.used_points}/{fit.points}",
            "accepted" if fit.accepted else f"refused: {fit.reason}",
        )
        for fit in fits
    ]
    return aligned([header, *rows])


def _constant_lines(constants: list[Constant]) -> list[str]:
    rows: list[tuple[object, ...]] = [("channel", "toa at 1 AU", "half-days", "drift, %/year", "")]
    for constant in constants:
        drift = estimate(constant.drift_pct_per_year, constant.drift_uncertainty_pct_per_year, "+.2f")
        if constant.drift_from:
            remark = f"drift taken from {constant.drift_from}"
        elif constant.drift_applied:
            remark = f"toa is the trend's value on {constant.date}"
        else:
            remark = "" if math.isnan(constant.drift_pct_per_year) else "no clear drift; toa is the median"
        toa = estimate(constant.toa, constant.toa_uncertainty, "#.5g")
        rows.append((constant.channel, toa, constant.half_days, drift, remark))
    return aligned(rows)

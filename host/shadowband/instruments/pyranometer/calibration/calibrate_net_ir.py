"""`calibrate net-ir`."""

import math
import re
from typing import Any

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.inputs import GHI_FIRST, Inputs, join, night_rows
from shadowband.instruments.common.calibration.result import Result, aligned, estimate, public_fields, shown
from shadowband.instruments.pyranometer.calibration import plots, store
from shadowband.instruments.pyranometer.calibration.offsets import NetInfraredFit, fit_net_infrared
from shadowband.instruments.pyranometer.calibration.readings import choose_pyranometer, logged_readings
from shadowband.instruments.pyranometer.sections import PyranometerSection


def calibrate_net_ir(inputs: Inputs, component: str | None, intercept: bool, name: str | None) -> Result:
    nights = _nights(inputs, name)
    if not component and inputs.station:
        component = _component(choose_pyranometer(inputs.station, name))
    chosen = component or next(iter(nights))
    if chosen not in nights:
        raise ShadowbandError(f"The files have no column {chosen}. Choose among {', '.join(nights)}.")
    fits = {chosen: fit_net_infrared(*nights[chosen])}
    for other in [key for key in nights if key != chosen]:
        try:
            fits[other] = fit_net_infrared(*nights[other])
        except ShadowbandError as error:
            inputs.warnings.append(f"{other}: {error}")
    fit = fits[chosen]
    too_steady = "Net infrared varies too little to separate a slope from an intercept. Add cloudy nights."
    if math.isnan(fit.slope):
        inputs.warnings.append(too_steady)

    def write(document: Any, station: Station) -> str:
        if intercept and math.isnan(fit.slope):
            raise ShadowbandError(f"Nothing was written. {too_steady}")
        a, b = (fit.slope, fit.intercept) if intercept else (fit.slope_through_origin, 0.0)
        constants = {"net_ir_a": a, "net_ir_b": b}
        return store.pyranometer(document, station, name, "net-ir", constants, inputs.warnings)

    components = {key: public_fields(value) for key, value in fits.items()}
    values = {"component": chosen, **components[chosen], "components": components}
    return Result(values, _lines(fits), lambda: plots.net_infrared(nights, fits), write)


def _component(section: PyranometerSection) -> str:
    return "ghi" if section.component == "other" else section.component


def _nights(inputs: Inputs, name: str | None) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Net infrared and the reading in the dark, for each component that the files hold."""
    frames = []
    for section, source in logged_readings(inputs, name):
        if "net_ir" not in source.data:
            raise ShadowbandError(
                f"{source.label} holds no pyrgeometer for {section.name}, so no net infrared."
            )
        frames.append(night_rows(source.data).rename(columns={"irradiance": _component(section)}))
    for source in inputs.records(re.compile("net_ir|ghi|dhi|dni")):
        if "net_ir" not in source.data or not source.data.columns.isin(GHI_FIRST).any():
            raise ShadowbandError(
                f"{source.label} lacks net_ir, or all of ghi, dhi and dni. "
                "Give an ARM SIRS or SURFRAD file, or a table with those columns."
            )
        frames.append(night_rows(source.data))
    data = join(frames)
    pairs = {key: data[["net_ir", key]].dropna() for key in GHI_FIRST if key in data}
    return {key: (pair["net_ir"].to_numpy(), pair[key].to_numpy()) for key, pair in pairs.items()}


def _lines(fits: dict[str, NetInfraredFit]) -> list[str]:
    rows: list[tuple[object, ...]] = [("", "fit", "slope", "intercept", "RMS before", "RMS after", "points")]
    for key, fit in fits.items():
        origin = estimate(fit.slope_through_origin, fit.slope_through_origin_uncertainty, ".4f")
        slope = estimate(fit.slope, fit.slope_uncertainty, ".4f")
        intercept = estimate(fit.intercept, fit.intercept_uncertainty, ".2f")
        before = f"{fit.rms_before:.2f}"
        rows.append((key, "through origin", origin, "0", before, f"{fit.rms_through_origin:.2f}", fit.points))
        rows.append(
            ("", "with intercept", slope, intercept, before, shown(fit.rms_with_intercept, ".2f"), "")
        )
    return ["Night offset = slope * net infrared + intercept, in W/m2", *aligned(rows)]

"""`calibrate thermistor`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.inputs import Inputs
from shadowband.instruments.common.calibration.result import Result, estimate, shown
from shadowband.instruments.common.columns import CELSIUS, OHMS, bounded, first_present
from shadowband.instruments.common.regression import rms
from shadowband.instruments.common.thermistor import YSI_44031
from shadowband.instruments.common.thermistor_fit import ThermistorFit, fit_bath, match_dome, temperature_c
from shadowband.instruments.pyranometer.calibration import plots, store
from shadowband.instruments.pyranometer.calibration.readings import choose_pyranometer

_BATH = ("temperature_c", "bath_c")
_SENSORS = {
    "thermistor": ("resistance_ohms", "resistance_ohm", "ohms"),
    "case": ("case_ohms", "case_ohm"),
    "dome": ("dome_ohms", "dome_ohm"),
}
_RESISTANCES = [name for names in _SENSORS.values() for name in names]


def calibrate_thermistor(
    inputs: Inputs, case: Sequence[float] | None, sensor: str | None, name: str | None
) -> Result:
    data = pd.concat(inputs.table(path, [], [*_BATH, *_RESISTANCES], _points) for path in inputs.paths)
    data = data.reindex(columns=["bath", *_SENSORS])
    fits = {}
    for key in _SENSORS:
        if len(bath := data[[key, "bath"]].dropna()) and (key != "dome" or data["case"].isna().all()):
            fits[key] = fit_bath(bath[key].to_numpy(), bath["bath"].to_numpy())
    matching: dict[str, Any] = {}
    if len(box := data[["dome", "case"]].dropna()):
        known = fits["case"].coefficients.tolist() if "case" in fits else case or _case(inputs, name)
        fits["dome"] = match_dome(box["dome"].to_numpy(), box["case"].to_numpy(), known)
        before = rms(temperature_c(fits["dome"].ohms, known) - fits["dome"].celsius)
        matching = {"case_steinhart_hart": list(known), "mismatch_before_k": before}
    if gaps := (data.notna().sum(axis=1) < 2).sum():
        inputs.warn(f"{gaps} of {len(data)} rows lack a value and were left out.")
    if not fits:
        raise ShadowbandError("No row has both a resistance and a temperature. Fill in the empty cells.")
    if any(np.isnan(fit.covariance).any() for fit in fits.values()):
        inputs.warnings.append("The curve passes through every point, so nothing checks it. Add more points.")

    def write(document: Any, station: Station) -> str:
        if "thermistor" in fits and sensor is None:
            raise ShadowbandError("Nothing was written. Say which thermistor this is with --sensor.")
        found = {
            str(sensor) if key == "thermistor" else key: list(fit.coefficients) for key, fit in fits.items()
        }
        if matching:
            found["case"] = matching["case_steinhart_hart"]
        return store.thermistors(document, station, name, found)

    sensors = {key: _values(fit) for key, fit in fits.items()}
    lines = [line for key, values in sensors.items() for line in _lines(key, values)]
    if matching:
        lines.append(
            f"  before matching, the dome read {matching['mismatch_before_k']:.4f} K RMS from the case"
        )
    values = next(iter(sensors.values())) | matching | {"sensors": sensors}
    return Result(values, lines, lambda: plots.thermistors(fits), write)


def _points(table: Table) -> pd.DataFrame:
    first_present(table, _RESISTANCES)
    columns = {key: bounded(table, n, OHMS) for key, names in _SENSORS.items() for n in names if n in table}
    if not {"case", "dome"} <= columns.keys() or any(name in table for name in _BATH):
        columns["bath"] = bounded(table, first_present(table, _BATH), CELSIUS)
    return pd.DataFrame(columns)


def _case(inputs: Inputs, name: str | None) -> list[float]:
    if inputs.station and (sensor := choose_pyranometer(inputs.station, name).case):
        return sensor.steinhart_hart
    inputs.warnings.append(
        "The case thermistor was taken to be a YSI 44031. If it is not, give --case A B C."
    )
    return YSI_44031


def _values(fit: ThermistorFit) -> dict[str, Any]:
    coefficients, uncertainties = fit.coefficients.tolist(), np.sqrt(np.diag(fit.covariance)).tolist()
    return {
        **dict(zip("abc", coefficients, strict=True)),
        "steinhart_hart": coefficients,
        "steinhart_hart_uncertainties": uncertainties,
        "points": len(fit.ohms),
        "range_c": [float(fit.celsius.min()), float(fit.celsius.max())],
        "rms_k": rms(fit.residuals_k),
        "uncertainty_k": float(fit.uncertainty_k(fit.ohms).max()),
    }


def _lines(key: str, values: dict[str, Any]) -> list[str]:
    low, high = values["range_c"]
    terms = zip("abc", values["steinhart_hart"], values["steinhart_hart_uncertainties"], strict=True)
    return [
        f"{key}: {values['points']} points from {low:.1f} to {high:.1f} C",
        *(f"  {letter} = {estimate(value, error or np.nan, '.8e')}" for letter, value, error in terms),
        f"  residual {values['rms_k']:.4f} K RMS",
        f"  uncertainty in that range {shown(values['uncertainty_k'], '.4f')} K",
    ]

"""`calibrate pyranometer`: the choice of a method, and those of the lamp and the night."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shadowband.instruments.common.calibration.inputs import Inputs, night_rows
from shadowband.instruments.common.calibration.result import Result, estimate
from shadowband.instruments.common.regression import rms
from shadowband.instruments.pyranometer.calibration import plots, readings, store
from shadowband.instruments.pyranometer.calibration.calibrate_cap import cap
from shadowband.instruments.pyranometer.calibration.lamp import fit_lamp, settled_rows
from shadowband.instruments.pyranometer.calibration.offsets import fit_dome
from shadowband.instruments.pyranometer.calibration.seal import dome_temperature
from shadowband.instruments.pyranometer.calibration.settings import Settings
from shadowband.reference.pyranometer import exchange

TYPICAL_ALPHA = 0.7
_DARK = 0.5  # W/m² of reference


def calibrate_thermal(inputs: Inputs, settings: Settings) -> Result:
    data, section = readings.read_readings(inputs, settings.name)
    lit = "reference" in data or settings.alpha is not None
    by_columns = "cap" if settings.capped_at or "capped" in data else "lamp" if lit else "night"
    if section:
        settings = replace(
            settings,
            alpha=section.alpha if settings.alpha is None else settings.alpha,
            one_constant=settings.one_constant or 1000 / section.sensitivity,
            dome_share=settings.dome_share or section.dome_share,
            name=section.name,
            hpa_per_k=section.hpa_per_k,
        )
    return {"lamp": _lamp, "night": _night, "cap": cap}[settings.method or by_columns](data, inputs, settings)


def _lamp(data: pd.DataFrame, inputs: Inputs, settings: Settings) -> Result:
    data = readings.complete_rows(
        data, [["thermopile_mv"], *readings.TEMPERATURES, ["reference"]], inputs.warnings
    )
    alpha = TYPICAL_ALPHA if settings.alpha is None else settings.alpha
    if settings.alpha is None:
        inputs.warnings.append(f"No --alpha was given, so c holds only with the typical {alpha} K/mV.")
    settled = settled_rows(readings.seconds(data), data["reference"].to_numpy(), settings.settle)
    if settled.mean() < 0.25:
        inputs.warnings.append(
            f"The light is seldom steady for {settings.settle:g} s, so every row was used."
        )
    else:
        data = data[settled]
    millivolts, reference = data["thermopile_mv"].to_numpy(), data["reference"].to_numpy()
    dome_c, barometer = dome_temperature(data, reference < _DARK, settings, inputs.warnings)
    result = fit_lamp(millivolts, data["case_c"].to_numpy(), dome_c, reference, alpha)
    fit = result.fit
    (c, f), (c_uncertainty, f_uncertainty) = fit.coefficients, fit.uncertainties
    one_constant_rms = rms(result.one_constant_residuals[fit.used])
    _mention_outliers(fit.used, inputs.warnings)
    if not 1 <= f <= 2.5:
        inputs.warnings.append(
            f"f = {f:.2f} is unusual. Check the dome's sensor, and --dome-share with a barometer."
        )
    values = {
        "method": "lamp",
        **{"c": c, "c_uncertainty": c_uncertainty, "f": f, "f_uncertainty": f_uncertainty, "alpha": alpha},
        **{"points": int(fit.used.sum()), "rms": fit.rms},
        **{"one_constant": result.one_constant, "one_constant_rms": one_constant_rms},
        **barometer,
    }
    lines = [
        f"c = {estimate(c, c_uncertainty, '.3f')} W/m2/mV",
        f"f = {estimate(f, f_uncertainty, '.4f')}",
        f"alpha = {alpha:g} K/mV (not fitted)",
        *(f"{key} = {value:.6g}" for key, value in barometer.items()),
        f"Residual {fit.rms:.2f} W/m2 RMS over {fit.used.sum()} rows. "
        f"One constant, {result.one_constant:.2f} W/m2/mV, leaves {one_constant_rms:.2f}.",
    ]
    constants = {"c": c, "f": f, "alpha": alpha} | barometer
    return Result(
        values,
        lines,
        lambda: plots.lamp(data.index.to_numpy(), millivolts, reference, result),
        lambda toml, station: store.pyranometer(
            toml, station, settings.name, "ji", constants, inputs.warnings
        ),
    )


def _night(data: pd.DataFrame, inputs: Inputs, settings: Settings) -> Result:
    data = night_rows(
        readings.complete_rows(data, [readings.READING, *readings.TEMPERATURES], inputs.warnings)
    )
    if "reference" in data and len(data):
        reference = data["reference"].fillna(0).to_numpy()
        data = data[(reference < _DARK) & settled_rows(readings.seconds(data), reference, settings.settle)]
    reading = readings.uncorrected(data, settings.one_constant)
    dome_c, barometer = dome_temperature(data, np.ones(len(data), bool), settings, inputs.warnings)
    dome_term = exchange(dome_c, data["case_c"].to_numpy())
    fit = fit_dome(dome_term, reading)
    (a, b), (a_uncertainty, b_uncertainty) = fit.coefficients, fit.uncertainties
    before = rms(reading[fit.used])
    _mention_outliers(fit.used, inputs.warnings)
    values = {
        "method": "night",
        **{"a": a, "a_uncertainty": a_uncertainty, "b": b, "b_uncertainty": b_uncertainty},
        **{"points": int(fit.used.sum()), "rms_before": before, "rms": fit.rms},
        **barometer,
    }
    lines = [
        f"A = {estimate(a, a_uncertainty, '.4f')}",
        f"B = {estimate(b, b_uncertainty, '.3f')} W/m2",
        *(f"{key} = {value:.6g}" for key, value in barometer.items()),
        f"The night offset falls from {before:.2f} to {fit.rms:.2f} W/m2 RMS over {fit.used.sum()} rows.",
    ]
    constants = {"dome_a": a, "dome_b": b} | barometer
    return Result(
        values,
        lines,
        lambda: plots.night(data.index.to_numpy(), dome_term, reading, fit),
        lambda toml, station: store.pyranometer(
            toml, station, settings.name, "dome", constants, inputs.warnings
        ),
    )


def _mention_outliers(used: np.ndarray, warnings: list[str]) -> None:
    if not used.all():
        warnings.append(f"{(~used).sum()} of {len(used)} rows lay far from the fit and were left out.")

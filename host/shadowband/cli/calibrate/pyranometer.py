"""`shadowband calibrate pyranometer`."""

from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
import pandas as pd

from shadowband.calibration import store
from shadowband.calibration.lamp import fit_lamp, settled_rows
from shadowband.calibration.offsets import capping_tests, fit_dome
from shadowband.calibration.readings import Seal, complete_rows, dome_temperature, read_tables, seconds
from shadowband.calibration.regression import rms
from shadowband.calibration.sources import Inputs, night_rows
from shadowband.cli.calibrate._common import Number, Result, aligned, calibration, estimate
from shadowband.errors import ShadowbandError
from shadowband.reference.pyranometer import exchange

_TYPICAL_ALPHA = 0.7
_DARK = 0.5  # W/m² of reference
_TEMPERATURES = [["case_c"], ["dome_c", "dome_hpa"]]
_READING = ["irradiance", "thermopile_mv"]


@dataclass(frozen=True)
class _Settings:
    alpha: float | None
    settle: float
    one_constant: float | None
    dome: tuple[float, float] | None
    name: str | None
    seal: Seal


@click.command("pyranometer")
@calibration
@click.option("--method", type=click.Choice(["lamp", "night", "cap"]), help="[default: by the columns]")
@click.option(
    "--alpha", type=Number(0, 20), help=f"lamp: detector warming in K/mV.  [default: {_TYPICAL_ALPHA}]"
)
@click.option(
    "--settle", type=Number(0), default=15, show_default=True, help="lamp: seconds left out after a step."
)
@click.option("--one-constant", type=Number(1, 1e4), help="night, cap: W/m2 per mV of thermopile_mv.")
@click.option("--dome", nargs=2, type=Number(-100, 100), metavar="A B", help="cap: the constants to test.")
@click.option(
    "--dome-share",
    type=Number(0.01, 1),
    default=1,
    help="With dome_hpa: 1 if sealed between the domes (the default), about 0.23 for a whole sealed PSP.",
)
@click.option(
    "--equilibrium",
    type=(Number(100, 2000), Number(-90, 150)),
    metavar="HPA CELSIUS",
    help="With dome_hpa: a dark equilibrium, if the table holds none.",
)
@click.option("--name", help="The [[pyranometer]] to read from logs and to write, if there are several.")
def command(
    inputs: Inputs,
    method: str | None,
    alpha: float | None,
    settle: float,
    one_constant: float | None,
    dome: tuple[float, float] | None,
    dome_share: float,
    equilibrium: tuple[float, float] | None,
    name: str | None,
) -> Result:
    """Fit or test a pyranometer's thermal correction.

    Every table has time, case_c, and dome_c or dome_hpa.

    \b
    lamp   c and f, from thermopile_mv and reference (W/m2)
    night  A and B, from logs or from irradiance (W/m2) in the dark
    cap    the true offset against the estimate, from irradiance and capped (0 or 1)
    """
    settings = _Settings(alpha, settle, one_constant, dome, name, Seal(dome_share, equilibrium))
    data = read_tables(inputs)
    if method is None:
        lamp = "reference" in data or alpha is not None
        method = "cap" if "capped" in data else "lamp" if lamp else "night"
    return {"lamp": _lamp, "night": _night, "cap": _cap}[method](data, inputs, settings)


def _lamp(data: pd.DataFrame, inputs: Inputs, settings: _Settings) -> Result:
    data = complete_rows(data, [["thermopile_mv"], *_TEMPERATURES, ["reference"]], inputs.warnings)
    alpha = _TYPICAL_ALPHA if settings.alpha is None else settings.alpha
    if settings.alpha is None:
        inputs.warnings.append(f"No --alpha was given, so c holds only with the typical {alpha} K/mV.")
    settled = settled_rows(seconds(data), data["reference"].to_numpy(), settings.settle)
    if settled.mean() < 0.25:
        inputs.warnings.append(
            f"The light is seldom steady for {settings.settle:g} s, so every row was used."
        )
    else:
        data = data[settled]
    millivolts, reference = data["thermopile_mv"].to_numpy(), data["reference"].to_numpy()
    dome_c, barometer = dome_temperature(data, reference < _DARK, settings.seal, inputs.warnings)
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
    constants = {"correction": "ji", "c": c, "f": f, "alpha": alpha}
    return Result(
        values,
        lines,
        lambda plots: plots.lamp(data.index.to_numpy(), millivolts, reference, result),
        lambda station: store.pyranometer(station, settings.name, constants),
    )


def _night(data: pd.DataFrame, inputs: Inputs, settings: _Settings) -> Result:
    data = night_rows(complete_rows(data, [_READING, *_TEMPERATURES], inputs.warnings))
    if "reference" in data and len(data):
        reference = data["reference"].fillna(0).to_numpy()
        data = data[(reference < _DARK) & settled_rows(seconds(data), reference, settings.settle)]
    reading = _reading(data, settings)
    dome_c, barometer = dome_temperature(data, np.ones(len(data), bool), settings.seal, inputs.warnings)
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
    constants = {"correction": "dome", "dome_a": a, "dome_b": b}
    return Result(
        values,
        lines,
        lambda plots: plots.night(data.index.to_numpy(), dome_term, reading, fit),
        lambda station: store.pyranometer(station, settings.name, constants),
    )


def _cap(data: pd.DataFrame, inputs: Inputs, settings: _Settings) -> Result:
    if inputs.station_path:
        _nothing_to_store(inputs.station_path)
    if not settings.dome and "estimate" not in data:
        raise ShadowbandError("There is no estimate to test. Give --dome A B, or a column estimate in W/m².")
    needs = [_READING, ["capped"], *(_TEMPERATURES if settings.dome else [["estimate"]])]
    data = complete_rows(data, needs, inputs.warnings)
    if settings.dome:
        dome_c, _ = dome_temperature(data, np.zeros(len(data), bool), settings.seal, inputs.warnings)
        offsets = settings.dome[0] * exchange(dome_c, data["case_c"].to_numpy()) + settings.dome[1]
    else:
        offsets = data["estimate"].to_numpy()
    reading = _reading(data, settings)
    tests = capping_tests(seconds(data), data["capped"].to_numpy() != 0, reading, offsets, inputs.warnings)
    errors = np.array([test.estimate - test.true_offset for test in tests])
    uncertainty = np.std(errors, ddof=1) / np.sqrt(len(errors)) if len(errors) > 1 else np.nan
    rows = [
        (f"{data.index[test.row].isoformat()}Z", test.true_offset, test.estimate, error)
        for test, error in zip(tests, errors, strict=True)
    ]
    keys = ("time", "true_offset", "estimate", "difference")
    values = {
        "method": "cap",
        "tests": [dict(zip(keys, row, strict=True)) for row in rows],
        **{"mean_difference": errors.mean(), "mean_difference_uncertainty": uncertainty, "rms": rms(errors)},
    }
    lines = aligned([keys, *((time, *(f"{value:+.2f}" for value in rest)) for time, *rest in rows)])
    lines.append(
        f"Estimate minus truth: {estimate(errors.mean(), uncertainty, '+.2f')} W/m2, {rms(errors):.2f} RMS"
    )
    return Result(
        values, lines, lambda plots: plots.capping(seconds(data), reading, tests), _nothing_to_store
    )


def _nothing_to_store(station: Path) -> str:
    raise ShadowbandError(f"A capping test fits no constant to write to {station}. Leave out --write.")


def _reading(data: pd.DataFrame, settings: _Settings) -> np.ndarray:
    """The one-constant irradiance, before any thermal correction."""
    if "irradiance" in data:
        return data["irradiance"].to_numpy()
    if settings.one_constant is None:
        raise ShadowbandError("Give --one-constant, in W/m² per mV, to turn thermopile_mv into irradiance.")
    return data["thermopile_mv"].to_numpy() * settings.one_constant


def _mention_outliers(used: np.ndarray, warnings: list[str]) -> None:
    if not used.all():
        warnings.append(f"{(~used).sum()} of {len(used)} rows lay far from the fit and were left out.")

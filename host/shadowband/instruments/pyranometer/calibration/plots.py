"""One figure for each kind of fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shadowband.instruments.common.calibration.plots import DOTS, draw_line, label_axes, panels
from shadowband.instruments.common.regression import LinearFit
from shadowband.instruments.common.thermistor_fit import ThermistorFit
from shadowband.instruments.pyranometer.calibration.capping import Capping
from shadowband.instruments.pyranometer.calibration.lamp import LampFit
from shadowband.instruments.pyranometer.calibration.offsets import NetInfraredFit


def lamp(times: np.ndarray, millivolts: np.ndarray, reference: np.ndarray, result: LampFit) -> Any:
    figure, (line, errors) = panels(1, 2)
    c, f = result.fit.coefficients
    lit = result.fit.used & (reference > 0.1 * reference.max()) & (millivolts > 0)
    x = result.exchange[lit] / millivolts[lit]
    line.plot(x, reference[lit] / millivolts[lit], **DOTS, label="lamp on")
    draw_line(line, x, f, c, f"c = {c:.2f}, f = {f:.3f}")
    label_axes(line, "Lamp rounds", "σ(Ts⁴ − Td⁴) / V (W/m²/mV)", "Reference / V (W/m²/mV)")
    errors.plot(times, -result.one_constant_residuals, **DOTS, color="C1", label="one constant")
    errors.plot(times, -result.fit.residuals, **DOTS, color="C0", label="c, f and α")
    label_axes(errors, "Error against the reference", "UTC", "W/m²")
    return figure


def night(times: np.ndarray, dome_term: np.ndarray, reading: np.ndarray, fit: LinearFit) -> Any:
    figure, (line, errors) = panels(1, 2)
    a, b = fit.coefficients
    line.plot(dome_term[fit.used], reading[fit.used], **DOTS, label="night")
    draw_line(line, dome_term[fit.used], a, b, f"A = {a:.2f}, B = {b:.2f} W/m²")
    label_axes(line, "Offset against the dome", "σ(Td⁴ − Tb⁴) (W/m²)", "Reading (W/m²)")
    errors.plot(times, reading, **DOTS, color="C1", label="as measured")
    errors.plot(times, fit.residuals, **DOTS, color="C0", label="corrected")
    label_axes(errors, "Night readings", "UTC", "W/m²")
    return figure


def capping(seconds: np.ndarray, reading: np.ndarray, tests: Sequence[Capping]) -> Any:
    figure, (curves, pairs) = panels(1, 2)
    true, estimates = np.array([(test.true_offset, test.estimate) for test in tests]).T
    for test in tests:
        since = seconds - test.second
        shown = (since >= 0) & (since <= 25)
        curves.plot(since[shown], reading[shown], marker=".", linewidth=0.8)
    curves.axvspan(10, 20, color="0.9", label="true offset")
    curves.set_ylim(true.min() - 5, true.max() + 15)
    label_axes(curves, "Under the cap", "Seconds since capping", "Reading (W/m²)")
    pairs.plot(true, estimates, "o", label="tests")
    draw_line(pairs, np.array([true.min() - 1, true.max() + 1]), 1, 0, "agreement")
    label_axes(pairs, "Estimate against truth", "True offset (W/m²)", "Estimated offset (W/m²)")
    return figure


def net_infrared(
    nights: Mapping[str, tuple[np.ndarray, np.ndarray]], fits: Mapping[str, NetInfraredFit]
) -> Any:
    figure, grid = panels(1, len(fits))
    for axes, (name, fit) in zip(grid, fits.items(), strict=True):
        net_ir, reading = nights[name]
        axes.plot(net_ir, reading, **DOTS, label="night")
        slope = fit.slope_through_origin
        draw_line(axes, np.append(net_ir, 0), slope, 0, f"{slope:.4f} × net IR")
        if np.isfinite(fit.slope):
            label = f"{fit.slope:.4f} × net IR {fit.intercept:+.2f}"
            draw_line(axes, net_ir, fit.slope, fit.intercept, label, "C1")
        label_axes(axes, name.upper(), "Net infrared (W/m²)", "Reading (W/m²)")
    return figure


def thermistors(fits: Mapping[str, ThermistorFit]) -> Any:
    figure, (curves, errors) = panels(1, 2)
    for index, (name, fit) in enumerate(fits.items()):
        order, colour = np.argsort(fit.celsius), f"C{index}"
        celsius, band = fit.celsius[order], 1000 * fit.uncertainty_k(fit.ohms[order])
        curves.semilogy(celsius, fit.ohms[order], "o-", color=colour, markersize=4, label=name)
        errors.plot(celsius, 1000 * fit.residuals_k[order], "o", color=colour, markersize=4, label=name)
        errors.fill_between(celsius, -band, band, color=colour, alpha=0.2, linewidth=0)
    label_axes(curves, "Resistance", "°C", "Ohms")
    label_axes(errors, "Fit minus measured, and the fit's uncertainty", "°C", "mK")
    return figure

"""One figure for each kind of fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from shadowband.calibration.broadband import Means, Regression
from shadowband.calibration.capping import Capping
from shadowband.calibration.lamp import LampFit
from shadowband.calibration.langley import HalfDayFit
from shadowband.calibration.offsets import NetInfraredFit
from shadowband.calibration.regression import LinearFit
from shadowband.calibration.thermistor import ThermistorFit
from shadowband.calibration.toa import Constant

_DOTS: dict[str, Any] = {"linestyle": "none", "marker": ".", "markersize": 3, "rasterized": True}
_GREY = "0.7"


def lamp(times: np.ndarray, millivolts: np.ndarray, reference: np.ndarray, result: LampFit) -> Figure:
    figure, (line, errors) = _figure(1, 2)
    c, f = result.fit.coefficients
    lit = result.fit.used & (reference > 0.1 * reference.max()) & (millivolts > 0)
    x = result.exchange[lit] / millivolts[lit]
    line.plot(x, reference[lit] / millivolts[lit], **_DOTS, label="lamp on")
    _line(line, x, f, c, f"c = {c:.2f}, f = {f:.3f}")
    _label(line, "Lamp rounds", "σ(Ts⁴ − Td⁴) / V (W/m²/mV)", "Reference / V (W/m²/mV)")
    errors.plot(times, -result.one_constant_residuals, **_DOTS, color="C1", label="one constant")
    errors.plot(times, -result.fit.residuals, **_DOTS, color="C0", label="c, f and α")
    _label(errors, "Error against the reference", "UTC", "W/m²")
    return figure


def night(times: np.ndarray, dome_term: np.ndarray, reading: np.ndarray, fit: LinearFit) -> Figure:
    figure, (line, errors) = _figure(1, 2)
    a, b = fit.coefficients
    line.plot(dome_term[fit.used], reading[fit.used], **_DOTS, label="night")
    _line(line, dome_term[fit.used], a, b, f"A = {a:.2f}, B = {b:.2f} W/m²")
    _label(line, "Offset against the dome", "σ(Td⁴ − Tb⁴) (W/m²)", "Reading (W/m²)")
    errors.plot(times, reading, **_DOTS, color="C1", label="as measured")
    errors.plot(times, fit.residuals, **_DOTS, color="C0", label="corrected")
    _label(errors, "Night readings", "UTC", "W/m²")
    return figure


def capping(seconds: np.ndarray, reading: np.ndarray, tests: Sequence[Capping]) -> Figure:
    figure, (curves, pairs) = _figure(1, 2)
    true, estimates = np.array([(test.true_offset, test.estimate) for test in tests]).T
    for test in tests:
        since = seconds - test.second
        shown = (since >= 0) & (since <= 25)
        curves.plot(since[shown], reading[shown], marker=".", linewidth=0.8)
    curves.axvspan(10, 20, color="0.9", label="true offset")
    curves.set_ylim(true.min() - 5, true.max() + 15)
    _label(curves, "Under the cap", "Seconds since capping", "Reading (W/m²)")
    pairs.plot(true, estimates, "o", label="tests")
    _line(pairs, np.array([true.min() - 1, true.max() + 1]), 1, 0, "agreement")
    _label(pairs, "Estimate against truth", "True offset (W/m²)", "Estimated offset (W/m²)")
    return figure


def net_infrared(
    nights: Mapping[str, tuple[np.ndarray, np.ndarray]], fits: Mapping[str, NetInfraredFit]
) -> Figure:
    figure, panels = _figure(1, len(fits))
    for axes, (name, fit) in zip(panels, fits.items(), strict=True):
        net_ir, reading = nights[name]
        axes.plot(net_ir, reading, **_DOTS, label="night")
        slope = fit.slope_through_origin
        _line(axes, np.append(net_ir, 0), slope, 0, f"{slope:.4f} × net IR")
        if np.isfinite(fit.slope):
            label = f"{fit.slope:.4f} × net IR {fit.intercept:+.2f}"
            _line(axes, net_ir, fit.slope, fit.intercept, label, "C1")
        _label(axes, name.upper(), "Net infrared (W/m²)", "Reading (W/m²)")
    return figure


def thermistors(fits: Mapping[str, ThermistorFit]) -> Figure:
    figure, (curves, errors) = _figure(1, 2)
    for index, (name, fit) in enumerate(fits.items()):
        order, colour = np.argsort(fit.celsius), f"C{index}"
        celsius, band = fit.celsius[order], 1000 * fit.uncertainty_k(fit.ohms[order])
        curves.semilogy(celsius, fit.ohms[order], "o-", color=colour, markersize=4, label=name)
        errors.plot(celsius, 1000 * fit.residuals_k[order], "o", color=colour, markersize=4, label=name)
        errors.fill_between(celsius, -band, band, color=colour, alpha=0.2, linewidth=0)
    _label(curves, "Resistance", "°C", "Ohms")
    _label(errors, "Fit minus measured, and the fit's uncertainty", "°C", "mK")
    return figure


def langley(fits: Sequence[HalfDayFit], constants: Sequence[Constant]) -> Figure:
    """Both halves of the day with most accepted fits, then every accepted intercept over time."""
    figure, (morning, afternoon, history) = _figure(1, 3)
    dates = [fit.date for fit in fits if fit.accepted] or [fit.date for fit in fits]
    distinct, counts = np.unique(dates, return_counts=True)
    day = distinct[np.argmax(counts)]
    colours = {constant.channel: f"C{index}" for index, constant in enumerate(constants)}
    filtered = [fit for fit in fits if fit.wavelength_nm] or fits  # an unfiltered channel has another unit
    for axes, half, title in ((morning, "am", "Morning"), (afternoon, "pm", "Afternoon")):
        for fit in filtered:
            if (fit.date, fit.half) == (day, half):
                _half_day(axes, fit, colours[fit.channel])
        _label(axes, f"{title} of {day} (grey: dropped; dotted: refused)", "Air mass", "ln(beam)")
    for constant in constants:
        _history(history, [fit for fit in fits if fit.accepted], constant, colours[constant.channel])
    _label(history, "Accepted intercepts at 1 AU (▲ am, ▼ pm)", "Date", "Departure from the constant (%)")
    history.set(xlim=(np.datetime64(fits[0].date) - 2, np.datetime64(fits[-1].date) + 3))
    return figure


def _half_day(axes: Axes, fit: HalfDayFit, colour: str) -> None:
    axes.plot(fit.air_mass[~fit.used], fit.log_beam[~fit.used], **_DOTS, color=_GREY)
    axes.plot(fit.air_mass[fit.used], fit.log_beam[fit.used], **_DOTS, color=colour)
    ends = np.array([0, fit.air_mass.max()])
    with np.errstate(divide="ignore"):
        line = np.log(fit.intercept) - fit.optical_depth * ends
    axes.plot(ends, line, "-" if fit.accepted else ":", color=colour, linewidth=0.8, label=fit.channel)


def _history(axes: Axes, accepted: list[HalfDayFit], constant: Constant, colour: str) -> None:
    own = [fit for fit in accepted if fit.channel == constant.channel]
    times = np.array([f"{fit.date}T{'08' if fit.half == 'am' else '16'}" for fit in own], "datetime64[s]")
    percent = np.array([100 * (fit.intercept_1au / constant.toa - 1) for fit in own])
    for half, marker in (("am", "^"), ("pm", "v")):
        chosen = np.array([fit.half == half for fit in own], bool)
        if chosen.any():
            axes.plot(times[chosen], percent[chosen], marker, color=colour, markersize=4)
    if constant.drift_applied:
        years = (times - times.max()) / np.timedelta64(8766, "h")
        axes.plot(times, 100 * np.expm1(constant.drift_pct_per_year / 100 * years), color=colour)


def broadband(means: Means, winners: Mapping[str, Regression]) -> Figure:
    figure, panels = _figure(2, len(winners))
    for index, (component, fit) in enumerate(winners.items()):
        pairs, errors = panels[index], panels[index + len(winners)]
        thermopile = means.quarters[component][fit.held_out.index].to_numpy()
        pairs.plot(thermopile, fit.held_out.to_numpy(), **_DOTS, label="15 min, days left out")
        _line(pairs, thermopile, 1, 0, "agreement")
        title = f"{component.upper()} from {fit.label}"
        _label(pairs, title, "Thermopile (W/m²)", "Filters (W/m²)")
        errors.plot(fit.held_out.index.to_numpy(), fit.held_out.to_numpy() - thermopile, **_DOTS)
        _label(errors, f"RMS {fit.rms_15min:.1f} W/m²", "UTC", "Filters minus thermopile (W/m²)")
    return figure


def _figure(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(5.2 * columns, 4 * rows), dpi=110, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _line(axes: Axes, x: np.ndarray, slope: float, intercept: float, label: str, colour: str = "k") -> None:
    ends = np.array([x.min(), x.max()])
    axes.plot(ends, slope * ends + intercept, color=colour, linewidth=1, label=label)


def _label(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.set(xlabel=x, ylabel=y)
    axes.grid(alpha=0.3)
    if x in ("UTC", "Date") and axes.lines:
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8)

"""One figure for each kind of fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shadowband.instruments.band.calibration.broadband import Means, Regression
from shadowband.instruments.band.calibration.langley import HalfDayFit
from shadowband.instruments.band.calibration.reflection import Day
from shadowband.instruments.band.calibration.toa import Constant
from shadowband.instruments.common.calibration.plots import DOTS, draw_line, label_axes, panels

_GREY = "0.7"


def langley(fits: Sequence[HalfDayFit], constants: Sequence[Constant]) -> Any:
    """Both halves of the day with most accepted fits, then every accepted intercept over time."""
    figure, (morning, afternoon, history) = panels(1, 3)
    dates = [fit.date for fit in fits if fit.accepted] or [fit.date for fit in fits]
    distinct, counts = np.unique(dates, return_counts=True)
    day = distinct[np.argmax(counts)]
    colours = {constant.channel: f"C{index}" for index, constant in enumerate(constants)}
    filtered = [fit for fit in fits if fit.wavelength_nm] or fits  # an unfiltered channel has another unit
    for axes, half, title in ((morning, "am", "Morning"), (afternoon, "pm", "Afternoon")):
        for fit in filtered:
            if (fit.date, fit.half) == (day, half):
                _half_day(axes, fit, colours[fit.channel])
        label_axes(axes, f"{title} of {day} (grey: dropped; dotted: refused)", "Air mass", "ln(beam)")
    for constant in constants:
        _history(history, [fit for fit in fits if fit.accepted], constant, colours[constant.channel])
    label_axes(history, "Accepted intercepts at 1 AU (▲ am, ▼ pm)", "Date", "Departure from the constant (%)")
    history.set(xlim=(np.datetime64(fits[0].date) - 2, np.datetime64(fits[-1].date) + 3))
    return figure


def _half_day(axes: Any, fit: HalfDayFit, colour: str) -> None:
    axes.plot(fit.air_mass[~fit.used], fit.log_beam[~fit.used], **DOTS, color=_GREY)
    axes.plot(fit.air_mass[fit.used], fit.log_beam[fit.used], **DOTS, color=colour)
    ends = np.array([0, fit.air_mass.max()])
    with np.errstate(divide="ignore"):
        line = np.log(fit.intercept) - fit.optical_depth * ends
    axes.plot(ends, line, "-" if fit.accepted else ":", color=colour, linewidth=0.8, label=fit.channel)


def _history(axes: Any, accepted: list[HalfDayFit], constant: Constant, colour: str) -> None:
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


def reflection(days: Mapping[str, Mapping[str, Day]]) -> Any:
    """Each channel's best day, before and after the hidden sky is put back, and then every day's result."""
    figure, (seen, own, history) = panels(1, 3)
    for index, (channel, by_date) in enumerate(days.items()):
        colour, best = f"C{index}", min(by_date.values(), key=lambda day: day.sigma)
        seen.plot(best.slant, 100 * best.excess, ".", color=colour, label=channel)
        seen.plot(best.slant, -100 * best.hidden, ":", color=colour)
        own.plot(best.slant, 100 * ((1 + best.excess) / (1 - best.hidden) - 1), ".", color=colour)
        own.plot(best.slant, 100 * best.reflection * best.returned, color=colour, linewidth=0.8)
        values, sigmas = np.array([(day.reflection, day.sigma) for day in by_date.values()]).T
        dates = np.array(list(by_date), "datetime64[D]") + np.timedelta64(index, "h")
        history.errorbar(dates, 100 * values, 196 * sigmas, fmt=".", color=colour)
    label_axes(seen, "Sides over the unshaded reading (dotted: the sky alone)", "Slant (°)", "Excess (%)")
    label_axes(own, "The band's own light (line: the fit)", "Slant (°)", "Excess (%)")
    label_axes(history, "Each day, with its 95 % interval", "Date", "reflection_pct")
    return figure


def broadband(means: Means, winners: Mapping[str, Regression]) -> Any:
    figure, grid = panels(2, len(winners))
    for index, (component, fit) in enumerate(winners.items()):
        pairs, errors = grid[index], grid[index + len(winners)]
        thermopile = means.quarters[component][fit.held_out.index].to_numpy()
        pairs.plot(thermopile, fit.held_out.to_numpy(), **DOTS, label="15 min, days left out")
        draw_line(pairs, thermopile, 1, 0, "agreement")
        title = f"{component.upper()} from {fit.label}"
        label_axes(pairs, title, "Thermopile (W/m²)", "Filters (W/m²)")
        errors.plot(fit.held_out.index.to_numpy(), fit.held_out.to_numpy() - thermopile, **DOTS)
        label_axes(errors, f"RMS {fit.rms_15min:.1f} W/m²", "UTC", "Filters minus thermopile (W/m²)")
    return figure

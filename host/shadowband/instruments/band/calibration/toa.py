"""From many Langley fits to each channel's top-of-atmosphere constant and its drift."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import theilslopes

from shadowband.instruments.band.calibration.langley import Channel, HalfDayFit
from shadowband.instruments.common.regression import robust_sigma

_ENOUGH_HALF_DAYS = 10
_ASSUMED_SCATTER = 0.03  # of single half-days, while there are too few to measure it
_MEDIAN_PENALTY = 1.2533  # a median's standard error over a mean's
_DRIFT_DAYS = 30
_DISAGREEMENT = 0.02


@dataclass(frozen=True)
class Constant:
    """The reading above the air at 1 AU on `date`. NaN marks what the data leave open."""

    channel: str
    wavelength_nm: float | None
    half_days: int = 0
    date: str | None = None
    toa: float = np.nan
    toa_uncertainty: float = np.nan
    drift_pct_per_year: float = np.nan
    drift_uncertainty_pct_per_year: float = np.nan
    drift_applied: bool = False
    """Whether the drift stands out from the scatter, so that `toa` is the trend's end and not the median."""
    drift_from: str | None = None
    """The channel whose drift this one inherits through the shared diffuser."""


def combine(fits: list[HalfDayFit], channels: list[Channel]) -> list[Constant]:
    constants = [
        _constant(c, [fit for fit in fits if fit.accepted and fit.channel == c.name]) for c in channels
    ]
    donors = [constant for constant in constants if np.isfinite(constant.drift_pct_per_year)]
    return [
        _inherit(constant, donors) if channel.obstacle and donors else constant
        for channel, constant in zip(channels, constants, strict=True)
    ]


def _constant(channel: Channel, fits: list[HalfDayFit]) -> Constant:
    constant = Constant(channel.name, channel.wavelength_nm, len(fits))
    if not fits:
        return constant
    days = np.array([fit.date for fit in fits], "datetime64[D]")
    years = (days - days.max()).astype(float) / 365.25
    logs = np.log([fit.intercept_1au for fit in fits])
    # The two halves of a day share its weather, so only days count as independent.
    weight = _MEDIAN_PENALTY / np.sqrt(len(np.unique(days)))
    level, uncertainty = np.median(logs), robust_sigma(logs) * weight
    if len(fits) < _ENOUGH_HALF_DAYS:
        uncertainty = max(uncertainty, _ASSUMED_SCATTER * weight)
    elif np.ptp(days).astype(int) >= _DRIFT_DAYS:
        slope = theilslopes(logs, years).slope
        scatter = robust_sigma(logs - slope * years) * weight
        slope_uncertainty = scatter / np.std(years)
        constant = replace(
            constant,
            drift_pct_per_year=100 * slope,
            drift_uncertainty_pct_per_year=100 * slope_uncertainty,
            drift_applied=bool(abs(slope) > 2 * slope_uncertainty),
        )
        if constant.drift_applied:
            level = np.median(logs - slope * years)
            uncertainty = np.hypot(scatter, slope_uncertainty * years.mean())
    toa = float(np.exp(level))
    return replace(constant, date=str(days.max()), toa=toa, toa_uncertainty=toa * uncertainty)


def _inherit(constant: Constant, donors: list[Constant]) -> Constant:
    """Take the drift of the nearest filter. Silicon's response to sunlight centres near 750 nm."""
    wavelength = constant.wavelength_nm or 750
    donor = min(donors, key=lambda other: abs((other.wavelength_nm or 0) - wavelength))
    return replace(
        constant,
        drift_pct_per_year=donor.drift_pct_per_year,
        drift_uncertainty_pct_per_year=donor.drift_uncertainty_pct_per_year,
        drift_from=donor.channel,
    )


def doubts(fits: list[HalfDayFit], constants: list[Constant]) -> list[str]:
    """Warnings about how far the constants can be trusted."""
    counts = [constant.half_days for constant in constants if constant.half_days]
    if not counts:
        return [*_disagreement(fits), "No half-day was accepted, so there is no constant. Add clear days."]
    warnings = _disagreement(fits)
    if min(counts) < _ENOUGH_HALF_DAYS:
        warnings.append(
            f"Some constants rest on only {min(counts)} half-day{'s' * (min(counts) > 1)}. Single half-days "
            f"scatter by several percent: use {_ENOUGH_HALF_DAYS} or more, over some weeks."
        )
    return warnings


def _disagreement(fits: list[HalfDayFit]) -> list[str]:
    """Aerosol that changes steadily leaves each half-day straight, but tilts the two opposite ways."""
    mornings = {(fit.date, fit.channel): fit for fit in fits if fit.half == "am" and fit.accepted}
    ratios = defaultdict(list)
    for fit in fits:
        if fit.half == "pm" and fit.accepted and (morning := mornings.get((fit.date, fit.channel))):
            ratios[fit.date].append(fit.intercept_1au / morning.intercept_1au - 1)
    by_day = {date: float(np.median(values)) for date, values in ratios.items()}
    bad = {date: ratio for date, ratio in by_day.items() if abs(ratio) > _DISAGREEMENT}
    if not bad:
        return []
    worst = max(bad, key=lambda date: abs(bad[date]))
    days = f" on {len(bad)} of {len(by_day)} days, most of all" if len(by_day) > 1 else ""
    return [
        f"Morning and afternoon disagree{days} on {worst}: the afternoon intercepts differ by "
        f"{100 * bad[worst]:+.1f} %. The air changed during the day or, if the sign is the same every day, "
        "the head is tilted or the clock is off."
    ]

"""`calibrate broadband`."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.instruments.band.calibration import broadband, plots, spectra, store
from shadowband.instruments.band.calibration.broadband import MAX_CHANNELS, Means, Regression
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.inputs import GHI_FIRST, Inputs, Source, join, solar_days
from shadowband.instruments.common.calibration.result import Result, aligned, estimate, public_fields
from shadowband.record.scans import Scans

_SHOWN = 5
_DAYLIGHT_ZENITH = 85.0
_DAYLIGHT_IRRADIANCE = 20.0  # W/m², where the sun's position is unknown
_ENOUGH_DAYS = 7

Logged = Callable[[Path, Scans, Station], Source]
"""Gives the GHI, DNI and DHI that thermopiles measured in a run of a log."""


def calibrate_broadband(inputs: Inputs, channels: str | None, end_stamps: bool, logged: Logged) -> Result:
    band, measured = _sources(inputs, logged)
    thermopiles = join(_thermopiles(source, end_stamps) for source in measured)
    means = _means(spectra.join_spectra(band, inputs), thermopiles, inputs.warnings)
    rankings = {}
    for component in GHI_FIRST:
        names = _chosen([channel.name for channel in spectra.channels_of(band, component)], channels)
        if names and component in thermopiles and thermopiles[component].notna().any():
            rankings[component] = broadband.rank(means, component, names)
    if not rankings:
        raise ShadowbandError("The band and the thermopiles have none of ghi, dni and dhi in common.")
    if len(rankings) == len(GHI_FIRST):
        ghi, dni = rankings["ghi"][0], rankings["dni"][0]
        rankings["dhi"] = broadband.with_subtraction(means, ghi, dni, rankings["dhi"])
    winners = {component: ranking[0] for component, ranking in rankings.items()}
    _judge(winners, means, inputs.warnings)
    values = {
        component: public_fields(ranking[0]) | {"ranking": [public_fields(fit) for fit in ranking]}
        for component, ranking in rankings.items()
    }
    lines = [line for component, ranking in rankings.items() for line in _lines(component, ranking)]
    write = partial(store.broadband, winners=winners)
    return Result(values, lines[1:], lambda: plots.broadband(means, winners), write)


def _sources(inputs: Inputs, logged_components: Logged) -> tuple[list[Source], list[Source]]:
    """Those of the band, and those of the thermopiles."""
    band: list[Source] = []
    others: list[Source] = []
    for source in inputs.records(re.compile(rf"{spectra.SPECTRAL.pattern}|ghi|dni|dhi")):
        (band if source.data.columns.str.fullmatch(spectra.SPECTRAL.pattern).any() else others).append(source)
    logged = []
    for path, run, station in inputs.runs():
        if "channel" in run.description.station:
            band.append(spectra.logged_spectra(path, run, station, inputs, without_toa=False))
        if len((source := logged_components(path, run, station)).data.columns):
            logged.append(source)
    others = others or logged
    if not band:
        raise ShadowbandError(
            "No file holds a band's channels. Add logs, an MFRSR file or a table with ghi_500."
        )
    inputs.check_one_place(band + others)
    for source in others or band:
        if not source.data.columns.isin(GHI_FIRST).any():
            raise ShadowbandError(
                f"{source.label} has no thermopile's ghi, dni or dhi. "
                "Give a thermopile file too: ARM SIRS, SURFRAD, or a table with time and those columns."
            )
    if not others:
        inputs.warn(
            "No file holds thermopiles alone, so ghi, dni and dhi were taken from the band's own. "
            "They must be measured, and not an earlier regression."
        )
    return band, others or band


def _thermopiles(source: Source, end_stamps: bool) -> pd.DataFrame:
    frame = source.data.filter(GHI_FIRST)
    if end_stamps and source.place is None and len(frame) > 1:
        return frame.shift(freq=-frame.index.to_series().diff().median() / 2)
    return frame


def _means(band: pd.DataFrame, thermopiles: pd.DataFrame, warnings: list[str]) -> Means:
    spectral = band.filter(regex="^(ghi_|dni_|dhi_|zenith$)")
    short = _shortest_interval(spectral, thermopiles, warnings)
    minutes = broadband.complete_means(spectral, short).join(
        broadband.complete_means(thermopiles, short), how="inner"
    )
    if "zenith" in minutes:
        minutes = minutes[minutes["zenith"] < _DAYLIGHT_ZENITH]
    else:
        minutes = minutes[minutes[thermopiles.columns].max(axis=1) > _DAYLIGHT_IRRADIANCE]
    if minutes.empty:
        spans = [
            f"{f.index.min():%Y-%m-%d %H:%M} to {f.index.max():%Y-%m-%d %H:%M}" for f in (band, thermopiles)
        ]
        raise ShadowbandError(
            f"The band ({spans[0]}) and the thermopiles ({spans[1]}) share no minute of daylight. "
            "Give files of the same days."
        )
    quarters = broadband.complete_means(minutes, "15min")
    day = solar_days(minutes.index)
    first_minutes = pd.Series(day, minutes.index).groupby(minutes.index.floor("15min")).first()
    return Means(minutes.assign(day=day), quarters.assign(day=first_minutes))


def _shortest_interval(band: pd.DataFrame, thermopiles: pd.DataFrame, warnings: list[str]) -> str:
    """One in which both have a sample, and that divides a quarter of an hour."""
    steps = [frame.index.to_series().diff().median() for frame in (band, thermopiles) if len(frame) > 1]
    step = max(steps, default=pd.Timedelta(0)) / pd.Timedelta(minutes=1)
    minutes = next((length for length in (1, 3, 5, 15) if step <= 1.05 * length), None)
    if minutes is None:
        raise ShadowbandError(f"The samples are {step:.0f} min apart. Give data at least every 15 min.")
    if minutes > 1:
        warnings.append(
            f"The samples are {step:.3g} min apart, so the 1 min figures are of {minutes} min means."
        )
    return f"{minutes}min"


def _chosen(names: list[str], wanted: str | None) -> list[str]:
    if wanted and names:
        asked = list(dict.fromkeys(wanted.replace(",", " ").split()))
        if unknown := [name for name in asked if name not in names]:
            raise ShadowbandError(f"There is no channel {unknown[0]}. Choose among {', '.join(names)}.")
        names = asked
    if len(names) > MAX_CHANNELS:
        raise ShadowbandError(
            f"{len(names)} channels are too many. Pick up to {MAX_CHANNELS} with --channels."
        )
    return names


def _judge(winners: dict[str, Regression], means: Means, warnings: list[str]) -> None:
    for component, fit in winners.items():
        typical = means.quarters[component].mean()
        advice = "Check both clocks and time zones, and that both instruments stood at one site."
        if not fit.rms_15min < 0.3 * typical:
            raise ShadowbandError(
                f"No sum of channels follows the thermopile's {component.upper()}: the best is off by "
                f"{fit.rms_15min:.0f} W/m² RMS, on a mean of {typical:.0f}. {advice}"
            )
        if fit.rms_15min > 0.08 * typical:
            warnings.append(
                f"{component.upper()} is off by {fit.rms_15min / typical:.0%} of its mean. {advice}"
            )
    if (days := min(fit.days for fit in winners.values())) < _ENOUGH_DAYS:
        warnings.append(
            f"{days} days span little weather. Use some weeks, both dry and humid, clear and cloudy."
        )


def _lines(component: str, ranking: list[Regression]) -> list[str]:
    best = ranking[0]
    singles = [fit for fit in ranking if len(fit.channels) == 1][:1]
    rows = [
        (place, fit.label, f"{fit.rms_15min:.2f}", f"{fit.rms_1min:.2f}")
        for place, fit in enumerate(ranking, 1)
        if place <= _SHOWN or any(fit is single for single in singles)
    ]
    terms = zip(best.channels, best.coefficients, best.coefficient_uncertainties, strict=True)
    offset = f"  offset = {estimate(best.offset, best.offset_uncertainty or float('nan'), '.3f')} W/m2"
    return [
        "",
        f"{component.upper()}: RMS difference in W/m2 on days left out, of {best.days} days",
        *aligned([("rank", "channels", "15 min", "1 min"), *rows]),
        *(f"  coefficient of {name} = {estimate(value, error, '.6g')}" for name, value, error in terms),
        *([] if best.by_subtraction else [offset]),
    ]

"""Broadband irradiance as a sum of filter channels (Michalsky, Augustine and Kiedron 2009)."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.instruments.common.regression import rms

MAX_CHANNELS = 24
_MIN_INTERVALS = 12  # of 15 min, in the days that a fit is left with
_MAX_CONDITION = 1e10  # of the scaled normal equations; beyond it the channels are copies of one another


@dataclass(frozen=True)
class Means:
    """Simultaneous means: the thermopile's `ghi`, each channel's `ghi_NAME`, and so on; the solar `day`."""

    minutes: pd.DataFrame
    quarters: pd.DataFrame


@dataclass(frozen=True)
class Regression:
    """Component = offset + Σ coefficient · channel. Each RMS, in W/m², is over days left out of the fit."""

    channels: tuple[str, ...]
    coefficients: list[float]
    coefficient_uncertainties: list[float]
    offset: float
    offset_uncertainty: float
    rms_1min: float
    rms_15min: float
    days: int
    held_out: pd.Series = field(repr=False)
    """The 15 min estimates behind `rms_15min`."""
    folds: pd.DataFrame = field(repr=False)
    """For each day, the coefficients and any offset as fitted without it."""
    by_subtraction: bool = False
    """Whether this is DHI as GHI − DNI·μ, which has no channels of its own."""

    @property
    def label(self) -> str:
        return "GHI minus beam" if self.by_subtraction else ", ".join(self.channels)


def complete_means(frame: pd.DataFrame, interval: str) -> pd.DataFrame:
    """Means labelled by the start of their interval; missing where the interval lacks a sample."""
    step = frame.index.to_series().diff().median() if len(frame) > 1 else pd.Timedelta(interval)
    groups = frame.groupby(frame.index.floor(interval))
    return groups.mean().where(groups.count() >= int(pd.Timedelta(interval) / step + 0.05))


def rank(means: Means, component: str, channels: list[str]) -> list[Regression]:
    """Every combination of up to three channels, best first, each day judged by a fit to all the others."""
    columns = [*(f"{component}_{name}" for name in channels), component, "day"]
    quarters, minutes = means.quarters[columns].dropna(), means.minutes[columns].dropna()
    days = pd.Index(quarters["day"].unique())
    per_day = quarters["day"].value_counts()
    if len(days) < 2 or len(quarters) - per_day.max() < _MIN_INTERVALS:
        raise ShadowbandError(
            f"Cannot judge a {component.upper()} fit on days not used in it: band and thermopile share "
            f"{len(quarters)} complete quarter-hours of daylight on {len(days)} day{'s' * (len(days) != 1)}. "
            "Give at least two whole days, and better some weeks."
        )
    slow, fast = _Rows(quarters, days), _Rows(minutes[minutes["day"].isin(days)], days)
    candidates = (
        _regression(picked, channels, component != "dni", slow, fast)
        for count in (1, 2, 3)
        for picked in combinations(range(len(channels)), count)
    )
    found = [candidate for candidate in candidates if candidate]
    if not found:
        raise ShadowbandError(f"Cannot fit {component.upper()}: no channel varies. Check the band's data.")
    return _best_first(found)


def with_subtraction(
    means: Means, ghi: Regression, dni: Regression, ranking: list[Regression]
) -> list[Regression]:
    """The DHI ranking with GHI − DNI·μ in it, which beats a regression on a lone silicon cell under cloud."""
    minutes = means.minutes
    if "zenith" not in minutes:
        return ranking
    estimate = _held_out(minutes, "ghi", ghi) - _held_out(minutes, "dni", dni) * np.cos(
        np.radians(minutes["zenith"])
    )
    quarters = complete_means(pd.DataFrame({"estimate": estimate, "dhi": minutes["dhi"]}), "15min").dropna()
    if len(quarters) < _MIN_INTERVALS:
        return ranking
    subtracted = Regression(
        channels=(),
        coefficients=[],
        coefficient_uncertainties=[],
        offset=0.0,
        offset_uncertainty=0.0,
        rms_1min=rms((estimate - minutes["dhi"]).dropna().to_numpy()),
        rms_15min=rms((quarters["estimate"] - quarters["dhi"]).to_numpy()),
        days=min(ghi.days, dni.days),
        held_out=quarters["estimate"],
        folds=pd.DataFrame(),
        by_subtraction=True,
    )
    return _best_first([*ranking, subtracted])


def _held_out(minutes: pd.DataFrame, component: str, fit: Regression) -> pd.Series:
    terms = minutes[[f"{component}_{name}" for name in fit.channels]].assign(offset=1.0)
    weights = fit.folds.reindex(minutes["day"]).to_numpy()
    return (terms.iloc[:, : weights.shape[1]] * weights).sum(axis=1, skipna=False)


def _best_first(fits: list[Regression]) -> list[Regression]:
    return sorted(fits, key=lambda fit: (round(fit.rms_15min, 3), len(fit.channels)))


class _Rows:
    """Channels, a column of ones and the thermopile, with the products of those columns summed by day."""

    def __init__(self, frame: pd.DataFrame, days: pd.Index) -> None:
        self.index, self.days = frame.index, days
        self.day = days.get_indexer(frame["day"])
        self.values = np.insert(frame.iloc[:, :-1].to_numpy(float), -1, 1.0, axis=1)
        parts = (self.values[self.day == day] for day in range(len(days)))
        self.products = np.array([part.T @ part for part in parts])

    def rms(self, terms: list[int], folds: np.ndarray) -> float:
        weights = np.column_stack([folds, -np.ones(len(folds))])
        products = self.products[:, [*terms, -1]][:, :, [*terms, -1]]
        return float(np.sqrt(max(np.einsum("di,dij,dj", weights, products, weights), 0) / len(self.day)))


def _regression(
    picked: tuple[int, ...], channels: list[str], with_offset: bool, slow: _Rows, fast: _Rows
) -> Regression | None:
    """Fit to 15 min means, in which the thermopile's lag behind the band no longer shows."""
    terms = [*picked, len(channels)] if with_offset else list(picked)
    total = slow.products.sum(axis=0)
    products = np.concatenate([total - slow.products, [total]])[:, terms]
    normal, right = products[:, :, terms], products[:, :, -1:]
    scale = np.sqrt(np.diag(normal[-1]))
    if not scale.all() or np.linalg.cond(normal / np.outer(scale, scale)).max() > _MAX_CONDITION:
        return None
    solutions = np.linalg.solve(normal, right)[:, :, 0]
    folds, final = solutions[:-1], solutions[-1]
    jackknife = np.std(folds, axis=0) * np.sqrt(len(folds) - 1)
    held_out = np.sum(slow.values[:, terms] * folds[slow.day], axis=1)
    return Regression(
        channels=tuple(channels[index] for index in picked),
        coefficients=final[: len(picked)].tolist(),
        coefficient_uncertainties=jackknife[: len(picked)].tolist(),
        offset=float(final[-1]) if with_offset else 0.0,
        offset_uncertainty=float(jackknife[-1]) if with_offset else 0.0,
        rms_1min=fast.rms(terms, folds),
        rms_15min=rms(held_out - slow.values[:, -1]),
        days=len(folds),
        held_out=pd.Series(held_out, slow.index),
        folds=pd.DataFrame(folds, slow.days),
    )

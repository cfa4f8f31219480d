"""The likeliest explanation of a set of sweeps.

The sweeps fix three numbers at most, and there are five errors. So each small set of errors is fitted as the
cause, the others being held near zero, and the sets are weighed by fit, simplicity and how often they occur.
That choice is a guess, so the intervals are never narrower than those of a fit that makes none.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from shadowband.instruments.band.alignment.intervals import half_widths, shared_variance
from shadowband.instruments.band.alignment.model import (
    AZIMUTH,
    BAND,
    CLOCK,
    EAST,
    ERRORS,
    NORTH,
    Blunder,
    linearised,
    shadow,
    wrapped,
)
from shadowband.instruments.band.alignment.sweeps import Sweeps

_CAREFUL = np.array([0.15, 0.15, 0.1, 0.1, 5.0])  # what is left of each error after a careful set-up
_CARELESS = np.array([3.0, 3.0, 1.0, 1.0, 120.0])
_ANY = np.array([90.0, 60.0, 10.0, 10.0, 20000.0])
# A level or a clock that nobody has checked is taken to be within 1.96 times this.
UNCHECKED = np.array([3.0, 3.0, 0.3, 0.3, 60.0])
_ODDS = np.array([0.7, 0.7, 0.1, 0.1, 0.08])  # of each error being more than careful work leaves
_BLUNDER_ODDS = 0.01
_MOST_CAUSES = 3

_LEAST_SCATTER = 0.03
_SHARP_EDGE = 4.0  # so many times rougher is a sweep whose steps pass over an edge that a slant has sharpened
_INDEPENDENT_SWEEPS = 30  # more of them share their errors, and add no certainty
_MOST_SWEEPS = 200
_TAILS = 4  # degrees of freedom of the residuals' t distribution
_GROSS = 5.0  # an offset below this is no sign of a blunder
_FINALISTS = 6
_ITERATIONS = 12
_PATIENCE = 2


@dataclass(frozen=True)
class Explanation:
    """`causes` indexes the `errors` that were left free. `score` is the log of its weight.

    `variance` takes the sweeps as independent. `gain` is (error, sweep): how the errors move with each.
    `scatter` is that of a sweep with the band overhead.
    """

    blunder: Blunder
    causes: tuple[int, ...]
    errors: np.ndarray
    variance: np.ndarray
    gain: np.ndarray
    residuals: np.ndarray
    scatter: float
    score: float

    @property
    def total(self) -> np.ndarray:
        """With the time zone counted in the clock error."""
        return self.errors + 3600 * self.blunder.zone_h * (np.arange(len(ERRORS)) == CLOCK)


@dataclass(frozen=True)
class Fit:
    """`u95` is half of each error's 95 % interval. It takes in the `rivals`, which fit about as well.

    `unchecked` indexes the errors of level and clock for which nobody has vouched.
    """

    best: Explanation
    u95: np.ndarray
    rivals: list[Explanation]
    unchecked: tuple[int, ...]


def fit(sweeps: Sweeps, levelled: bool = False, clock_error_s: float | None = None) -> Fit:
    """What has been checked by other means is held: the level at zero, the clock at its known error."""
    problem = _Problem(sweeps, levelled, clock_error_s)
    trials = [problem.solve(blunder, problem.open, start, None) for blunder, start in problem.starts()]
    trials.sort(key=lambda trial: -trial.score)
    scatter = trials[0].scatter
    found: dict[tuple[Blunder, tuple[int, ...]], Explanation] = {}
    for trial in _finalists(trials):
        for causes in (c for size in range(_MOST_CAUSES + 1) for c in combinations(problem.open, size)):
            start = np.where(np.isin(range(len(ERRORS)), causes), trial.errors, problem.centre)
            new = problem.solve(trial.blunder, causes, start, scatter)
            found[trial.blunder, causes] = max(
                new, found.get((trial.blunder, causes), new), key=lambda e: e.score
            )
    best, *others = ranked = sorted(found.values(), key=lambda explanation: -explanation.score)
    rivals = [
        other
        for other in others
        if other.score > best.score - np.log(50)
        and (abs(_difference(other.total, best.total)) > 5 * _CAREFUL).any()
        and not (other.blunder == best.blunder and set(other.causes) > set(best.causes))
    ]
    unchosen = problem.solve(best.blunder, problem.open, best.errors, scatter, UNCHECKED)
    views = [ranked, [best], [unchosen], *([rival] for rival in rivals)]
    u95 = np.max([problem.half_widths(best, view) for view in views], axis=0)
    return Fit(best, u95, rivals[:3], tuple(index for index in problem.open if index >= NORTH))


def _finalists(trials: list[Explanation]) -> list[Explanation]:
    """The best few that fit about as well as the first, without those that found the same answer."""
    kept: list[Explanation] = []
    for trial in trials:
        alike = (
            abs(_difference(k.errors, trial.errors)) < _CARELESS for k in kept if k.blunder == trial.blunder
        )
        if trial.scatter <= 3 * trials[0].scatter and not any(map(np.all, alike)):
            kept.append(trial)
    return kept[:_FINALISTS]


class _Problem:
    def __init__(self, sweeps: Sweeps, levelled: bool, clock_error_s: float | None) -> None:
        every = -(-len(sweeps.time) // _MOST_SWEEPS)
        self.station = sweeps.station
        self.time = sweeps.time[::every]
        self.offset = sweeps.offset[::every]
        self.slant = (
            shadow(self.station, self.time, Blunder(), np.zeros((1, len(ERRORS))))[0][0] + self.offset
        )
        foreshortening = self.station.instrument("band").geometry.foreshortening(self.slant)
        self.roughness = np.hypot(1, _SHARP_EDGE * (1 - foreshortening))
        self.share = min(_INDEPENDENT_SWEEPS / len(self.time), 1)
        held = [NORTH, EAST] * levelled + [CLOCK] * (clock_error_s is not None)
        self.open = tuple(index for index in range(len(ERRORS)) if index not in held)
        self.centre = np.array([0, 0, 0, 0, clock_error_s or 0], float)

    def starts(self) -> Iterator[tuple[Blunder, np.ndarray]]:
        """Each blunder, and where to start fitting under it."""
        yield Blunder(), self.centre
        if np.quantile(abs(self.offset), 0.9) < _GROSS:
            return
        clock_open = CLOCK in self.open
        solar_h = round(self.station.site.longitude / 7.5) / 2
        zones_h = solar_h + np.arange(-2, 3.5, 0.5) if clock_open else np.empty(0)
        shifts_s = np.arange(-43200, 43200, 1800) if clock_open else [0]
        turns = self.centre + [[0, azimuth, 0, 0, 0] for azimuth in (0, 90, 180, -90)]
        shifts = np.array([turn + np.array([0, 0, 0, 0, shift]) for turn in turns for shift in shifts_s])
        for hemisphere, reverse in product((False, True), repeat=2):
            blunder = Blunder(hemisphere=hemisphere, motor_direction=reverse)
            yield from self._closest(blunder, shifts, 2)
            yield from self._closest(blunder, turns, 1)
            yield from self._closest(replace(blunder, longitude_sign=True), turns, 1)
            for zone_h in filter(None, zones_h):
                yield from self._closest(replace(blunder, zone_h=float(zone_h)), turns[:1], 1)

    def solve(
        self,
        blunder: Blunder,
        causes: tuple[int, ...],
        start: np.ndarray,
        scatter: float | None,
        usual: np.ndarray = _CARELESS,
    ) -> Explanation:
        """Gauss-Newton steps with outliers weighed down. With no `scatter`, the residuals give it.

        `usual` is the size of each error when it is a cause.
        """
        free = np.isin(range(len(ERRORS)), causes)
        errors = start.copy()
        settled = usual is not _CARELESS  # that fit starts from a settled one
        for iteration in range(_ITERATIONS):
            slant, zenith, slopes = linearised(self.station, self.time, blunder, errors)
            residuals, slopes = wrapped(self.slant - slant) / self.roughness, slopes / self.roughness[:, None]
            # Widening a cause's prior to its own size gives it heavy tails.
            prior = np.where(free, np.hypot(usual, errors) if settled else _ANY, _CAREFUL)
            scale = max(_scatter(residuals), scatter or 0)
            weights = self.share * (_TAILS + 1) / (_TAILS * scale**2 + residuals**2)
            curvature = slopes.T * weights @ slopes + np.diag(prior**-2.0)
            step = np.linalg.solve(
                curvature, slopes.T @ (weights * residuals) - (errors - self.centre) / prior**2
            )
            small = (abs(step) < _CAREFUL / 20).all()
            hopeless = iteration >= _PATIENCE and scale > max(_GROSS, 3 * (scatter or 0))
            if (small and settled) or hopeless:
                break
            settled = settled or small or iteration == _ITERATIONS - 4
            errors += step * min(1, 0.5 / max(abs(step / _ANY).max(), 1e-9))
            errors[:CLOCK] = wrapped(errors[:CLOCK])
        scale = scatter or scale
        misfit = (_TAILS + 1) / 2 * np.log1p(residuals**2 / scale**2 / _TAILS) + np.log(scale)
        score = -self.share * (misfit.sum() + 10 * (zenith > 91).sum())
        score -= (((errors - self.centre) / prior) ** 2).sum() / 2 + np.log(prior).sum()
        score += np.log(_ODDS[free]).sum() + len(blunder.names) * np.log(_BLUNDER_ODDS)
        score -= np.linalg.slogdet(curvature)[1] / 2
        covariance = np.linalg.inv(curvature)
        gain = covariance @ (slopes.T * weights / self.roughness)
        return Explanation(
            blunder,
            causes,
            errors,
            np.diag(covariance),
            gain,
            residuals * self.roughness,
            _scatter(residuals),
            float(score),
        )

    def half_widths(self, best: Explanation, mix: list[Explanation]) -> np.ndarray:
        """Of the intervals about `best` that hold 95 % of these explanations, each by its weight."""
        band, slant = self.station.sections["band"], self.slant
        shared = [shared_variance(band, self.time, slant, best.scatter, each.gain) for each in mix]
        return half_widths(
            np.array([_difference(each.total, best.total) for each in mix]),
            np.array([each.variance for each in mix]) + shared,
            np.exp([each.score - mix[0].score for each in mix]),
        )

    def _closest(
        self, blunder: Blunder, trials: np.ndarray, count: int
    ) -> Iterator[tuple[Blunder, np.ndarray]]:
        """The trials that leave the most even residuals, with the band offset that centres those."""
        slant, zenith = shadow(self.station, self.time, blunder, trials)
        mean = np.exp(1j * np.radians(slant - self.slant)).mean(axis=1)
        for index in np.argsort((zenith > 91).mean(axis=1) - abs(mean))[:count]:
            start = trials[index].copy()
            start[BAND] = np.angle(mean[index], deg=True) * (-1 if blunder.motor_direction else 1)
            yield blunder, start


def _scatter(residuals: np.ndarray) -> float:
    return max(1.48 * float(np.median(abs(residuals))), _LEAST_SCATTER)


def _difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    difference = first - second
    difference[: AZIMUTH + 1] = wrapped(difference[: AZIMUTH + 1])
    return difference

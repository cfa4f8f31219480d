"""Least squares whose uncertainties allow for neighbouring samples that are not independent."""

from dataclasses import dataclass

import numpy as np

_OUTLIER_SIGMAS = 6.0


@dataclass(frozen=True)
class LinearFit:
    coefficients: np.ndarray
    covariance: np.ndarray
    """NaN when there are no more points than coefficients."""
    residuals: np.ndarray
    """Of every point, used or not."""
    used: np.ndarray

    @property
    def uncertainties(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def rms(self) -> float:
        return rms(self.residuals[self.used])


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def robust_sigma(values: np.ndarray) -> float:
    """The standard deviation that the median absolute deviation implies."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def with_intercept(x: np.ndarray) -> np.ndarray:
    return np.column_stack([x, np.ones(len(x))])


def fit_linear(design: np.ndarray, y: np.ndarray, used: np.ndarray | None = None) -> LinearFit:
    """Fit y = design · coefficients to the `used` rows, which are in the order of measurement."""
    used = np.ones(len(y), bool) if used is None else used
    scale = np.linalg.norm(design[used], axis=0)
    scale[scale == 0] = 1
    inverse = np.linalg.pinv(design[used] / scale) / scale[:, None]
    coefficients = inverse @ y[used]
    residuals = y - design @ coefficients
    freedom = used.sum() - design.shape[1]
    variance = np.sum(residuals[used] ** 2) / freedom if freedom > 0 else np.nan
    covariance = inverse @ inverse.T * variance * correlation_length(residuals[used])
    return LinearFit(coefficients, covariance, residuals, used)


def fit_without_outliers(design: np.ndarray, y: np.ndarray, tolerance: float) -> LinearFit:
    """As `fit_linear`, leaving out points far beyond both the scatter of the rest and `tolerance`."""
    fit = fit_linear(design, y)
    for _ in range(10):
        limit = max(_OUTLIER_SIGMAS * robust_sigma(fit.residuals), tolerance)
        used = np.abs(fit.residuals - np.median(fit.residuals)) <= limit
        if (used == fit.used).all():
            break
        fit = fit_linear(design, y, used)
    return fit


def correlation_length(residuals: np.ndarray) -> float:
    """How many successive samples count as one: the autocorrelation summed up to its first zero."""
    spectrum = np.fft.rfft(residuals - residuals.mean(), 2 * len(residuals))
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: len(residuals)]
    if covariance[0] <= 0:
        return 1.0
    return float(1 + 2 * covariance[1 : np.argmax(covariance <= 0)].sum() / covariance[0])

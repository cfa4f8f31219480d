"""Steinhart–Hart coefficients: 1/T = a + b·ln R + c·(ln R)³, with T in kelvin and R in ohms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.constants import zero_Celsius

from shadowband.errors import ShadowbandError
from shadowband.instruments.common.regression import fit_linear, rms

_MIN_SPAN_K = 10.0
_DISTINCT_K = 2.0
_MAX_RMS_K = 0.25
_MAX_MISMATCH_K = 2.0


@dataclass(frozen=True)
class ThermistorFit:
    coefficients: np.ndarray
    covariance: np.ndarray
    ohms: np.ndarray
    celsius: np.ndarray

    @property
    def residuals_k(self) -> np.ndarray:
        return temperature_c(self.ohms, self.coefficients) - self.celsius

    def uncertainty_k(self, ohms: np.ndarray) -> np.ndarray:
        terms = _terms(ohms)
        variance = np.einsum("ij,jk,ik->i", terms, self.covariance, terms)
        return np.sqrt(np.abs(variance)) * (temperature_c(ohms, self.coefficients) + zero_Celsius) ** 2


def temperature_c(ohms: np.ndarray, coefficients: Sequence[float] | np.ndarray) -> np.ndarray:
    return 1 / (_terms(ohms) @ np.asarray(coefficients)) - zero_Celsius


def fit_bath(ohms: np.ndarray, celsius: np.ndarray) -> ThermistorFit:
    """Fit all three coefficients, minimising the error in temperature."""
    if not _spans_a_curve(celsius):
        raise ShadowbandError(
            f"Cannot determine three coefficients from {_levels(celsius)} distinct temperatures over "
            f"{np.ptp(celsius):.1f} K. Give at least 3, {_DISTINCT_K:.0f} K or more apart, "
            f"over {_MIN_SPAN_K:.0f} K or more."
        )
    if np.ptp(ohms) == 0 or np.corrcoef(np.log(ohms), celsius)[0, 1] > 0:
        raise ShadowbandError(
            "The resistance does not fall with rising temperature, as a thermistor's does. Check the columns."
        )
    kelvin = celsius + zero_Celsius
    fit = fit_linear(_terms(ohms) * kelvin[:, None] ** 2, kelvin)
    result = _checked(ThermistorFit(fit.coefficients, fit.covariance, ohms, celsius))
    _, b, c = fit.coefficients
    if b <= 0 or b + 3 * c * np.log(ohms.max()) ** 2 <= 0:
        raise ShadowbandError(
            "The points give a curve that bends as no thermistor's does. "
            "Look for a mistyped value, or add points over a wider range."
        )
    return result


def match_dome(dome_ohms: np.ndarray, case_ohms: np.ndarray, case: Sequence[float]) -> ThermistorFit:
    """Coefficients that make the dome thermistor read as the case's did, in an isothermal box.

    Over a narrow range only `a` is fitted; `b` and `c` are the case's.
    """
    celsius = temperature_c(case_ohms, case)
    if np.abs(np.median(temperature_c(dome_ohms, case) - celsius)) < _MAX_MISMATCH_K and not _spans_a_curve(
        celsius
    ):
        kelvin = celsius + zero_Celsius
        shift = fit_linear(kelvin[:, None] ** 2, kelvin - _terms(dome_ohms) @ np.asarray(case) * kelvin**2)
        coefficients = np.asarray(case) + [shift.coefficients[0], 0, 0]
        covariance = np.diag([shift.covariance[0, 0], 0, 0])
        return _checked(ThermistorFit(coefficients, covariance, dome_ohms, celsius))
    return fit_bath(dome_ohms, celsius)


def _terms(ohms: np.ndarray) -> np.ndarray:
    return np.log(ohms)[:, None] ** [0, 1, 3]


def _levels(celsius: np.ndarray) -> int:
    count, last = 0, -np.inf
    for value in np.unique(celsius):
        if value - last >= _DISTINCT_K:
            count, last = count + 1, value
    return count


def _spans_a_curve(celsius: np.ndarray) -> bool:
    return _levels(celsius) >= 3 and np.ptp(celsius) >= _MIN_SPAN_K


def _checked(fit: ThermistorFit) -> ThermistorFit:
    residuals = fit.residuals_k
    if not rms(residuals) <= _MAX_RMS_K:
        worst = np.argmax(np.abs(residuals))
        raise ShadowbandError(
            f"The points miss a Steinhart-Hart curve by {rms(residuals):.2f} K RMS, most of all "
            f"{fit.ohms[worst]:g} ohms at {fit.celsius[worst]:g} °C. "
            "Look for a mistyped value, or one read before the temperature had settled."
        )
    return fit

"""c and f of I = c·V + f·σ(Ts⁴ − Td⁴), with Ts = Tc + α·V, from rounds under a lamp (Ji and Tsay 2011)."""

from dataclasses import dataclass

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.instruments.common.regression import LinearFit, fit_linear, fit_without_outliers, rms
from shadowband.reference.pyranometer import exchange

_MIN_ROWS = 8
_MIN_LAMP = 50.0  # W/m²
_STEP = 0.1  # of the brightest reference
_MIN_DOME_SIGNAL = 0.1  # W/m² RMS, which is about 0.02 K
_MORE_ROUNDS = "Record whole rounds: dark, then lamp on until the dome has warmed, then dark again."


@dataclass(frozen=True)
class LampFit:
    """The arrays cover the rows given to `fit_lamp`."""

    fit: LinearFit
    """The coefficients are c in W/m²/mV and f."""
    one_constant: float
    """The best single factor in W/m²/mV."""
    exchange: np.ndarray
    """σ(Ts⁴ − Td⁴) in W/m²."""
    one_constant_residuals: np.ndarray


def settled_rows(seconds: np.ndarray, reference: np.ndarray, settle_s: float) -> np.ndarray:
    """False where the thermopile is still following a step of the light."""
    step = np.abs(np.diff(reference)) > _STEP * reference.max()
    last_step = np.maximum.accumulate(np.concatenate([[-np.inf], np.where(step, seconds[:-1], -np.inf)]))
    return seconds - last_step > settle_s


def fit_lamp(
    millivolts: np.ndarray, case_c: np.ndarray, dome_c: np.ndarray, reference: np.ndarray, alpha: float
) -> LampFit:
    """Fit settled rows. Unlike the paper's line of I/V, least squares on I can use the dark ones too."""
    if len(reference) < _MIN_ROWS:
        raise ShadowbandError(
            f"Cannot determine c and f from {len(reference)} usable rows; {_MIN_ROWS} are needed. "
            f"{_MORE_ROUNDS}"
        )
    if reference.max() < _MIN_LAMP:
        raise ShadowbandError(
            f"Cannot determine c and f: the reference never reaches {_MIN_LAMP:.0f} W/m². "
            "Add rows with the lamp on, or use --method night for dark data."
        )
    if not millivolts @ reference > 0:
        raise ShadowbandError(
            "Cannot determine c and f: thermopile_mv does not rise with the light. Check its wiring and sign."
        )
    dome_term = exchange(case_c + alpha * millivolts, dome_c)
    fit = fit_without_outliers(np.column_stack([millivolts, dome_term]), reference, 0.005 * reference.max())
    _check(fit, millivolts, dome_term)
    single = fit_linear(millivolts[:, None], reference, fit.used)
    return LampFit(fit, float(single.coefficients[0]), dome_term, single.residuals)


def _check(fit: LinearFit, millivolts: np.ndarray, dome_term: np.ndarray) -> None:
    own_signal = fit_linear(millivolts[:, None], dome_term, fit.used).residuals[fit.used]
    (c, f), (_, f_uncertainty) = fit.coefficients, fit.uncertainties
    if rms(own_signal) < _MIN_DOME_SIGNAL:
        raise ShadowbandError(
            "Cannot separate c from f: the dome temperature does not vary apart from the signal, "
            f"as in a steady state. {_MORE_ROUNDS}"
        )
    if not f_uncertainty < 0.15 * abs(f):
        raise ShadowbandError(
            f"Cannot determine f ({f:.2f} ± {f_uncertainty:.2f}): the dome's effect is lost in a scatter of "
            f"{fit.rms:.1f} W/m². Check that the lamp is steady. {_MORE_ROUNDS}"
        )
    if c <= 0 or not 0.2 < f < 10:
        raise ShadowbandError(
            f"The data give c = {c:.4g} and f = {f:.2f}, which no pyranometer has (f is usually 1.3 to 2). "
            "Check that the dome and case columns are not swapped, and that the signal is in mV."
        )

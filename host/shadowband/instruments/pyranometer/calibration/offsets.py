"""A pyranometer's thermal offset from what it reads in the dark (Haeffelin et al. 2001)."""

from dataclasses import dataclass

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.instruments.common.regression import (
    LinearFit,
    fit_linear,
    fit_without_outliers,
    rms,
    with_intercept,
)
from shadowband.reference.pyranometer import NIGHT_ZENITH

_MIN_ROWS = 20
_DARK_LIMITS = (-60.0, 20.0)  # W/m²
_SPIKE = 3.0  # W/m²
_MIN_DOME_SPREAD = 0.05  # W/m², which is about 0.01 K
_MIN_NET_IR_SPREAD = 1.0  # W/m²
_MIN_NET_IR = 10.0  # W/m²
_MORE_NIGHTS = "Use more nights, both clear and cloudy."


@dataclass(frozen=True)
class NetInfraredFit:
    """Offset = slope · net infrared + intercept, in W/m². NaN marks what the data leave open."""

    points: int
    rms_before: float
    slope_through_origin: float
    slope_through_origin_uncertainty: float
    rms_through_origin: float
    slope_through_centroid: float
    """Of the line through the origin and the mean point, which leaves no mean offset."""
    slope: float
    slope_uncertainty: float
    intercept: float
    intercept_uncertainty: float
    rms_with_intercept: float


def fit_dome(dome_term: np.ndarray, reading: np.ndarray) -> LinearFit:
    """A and B of offset = A·σ(Td⁴ − Tb⁴) + B, given that term and the reading in the dark."""
    _check_dark(reading, "A and B")
    fit = fit_without_outliers(with_intercept(dome_term), reading, _SPIKE)
    a, uncertainty = fit.coefficients[0], fit.uncertainties[0]
    if np.std(dome_term[fit.used]) < _MIN_DOME_SPREAD:
        raise ShadowbandError(
            f"Cannot separate A from B: dome minus case temperature hardly varies. {_MORE_NIGHTS}"
        )
    if not uncertainty < 0.2 * abs(a):
        raise ShadowbandError(
            f"Cannot determine A ({a:.2f} ± {uncertainty:.2f}): the offset does not follow the dome "
            f"temperature closely enough. Check both thermistors. {_MORE_NIGHTS}"
        )
    if a < 0:
        raise ShadowbandError(
            f"The data give A = {a:.2f}, but a cold dome must lower the reading. "
            "Check that the dome and case columns are not swapped, and the sign of the signal."
        )
    return fit


def fit_net_infrared(net_ir: np.ndarray, reading: np.ndarray) -> NetInfraredFit:
    """Least squares on readings in the dark, through the origin and with an intercept."""
    _check_dark(reading, "the slope")
    if net_ir.mean() > -_MIN_NET_IR:
        raise ShadowbandError(
            f"Cannot determine the slope: net infrared averages {net_ir.mean():.1f} W/m², and must be below "
            f"-{_MIN_NET_IR:.0f}. Use clear nights, and net infrared (sky minus case), not downwelling."
        )
    line = fit_without_outliers(with_intercept(net_ir), reading, _SPIKE)
    net_ir, reading = net_ir[line.used], reading[line.used]
    origin = fit_linear(net_ir[:, None], reading)
    known = 1.0 if np.std(net_ir) >= _MIN_NET_IR_SPREAD and line.uncertainties[0] < 0.05 else np.nan
    slope, intercept = line.coefficients * known
    slope_uncertainty, intercept_uncertainty = line.uncertainties * known
    return NetInfraredFit(
        points=len(reading),
        rms_before=rms(reading),
        slope_through_origin=float(origin.coefficients[0]),
        slope_through_origin_uncertainty=float(origin.uncertainties[0]),
        rms_through_origin=origin.rms,
        slope_through_centroid=float(reading.mean() / net_ir.mean()),
        slope=slope,
        slope_uncertainty=slope_uncertainty,
        intercept=intercept,
        intercept_uncertainty=intercept_uncertainty,
        rms_with_intercept=line.rms * known,
    )


def _check_dark(reading: np.ndarray, wanted: str) -> None:
    if len(reading) < _MIN_ROWS:
        raise ShadowbandError(
            f"Cannot determine {wanted} from {len(reading)} complete night rows; {_MIN_ROWS} are needed. "
            f"Give a record that includes a night (zenith over {NIGHT_ZENITH:.0f}°)."
        )
    low, high = _DARK_LIMITS
    if (lit := np.mean((reading < low) | (reading > high))) > 0.02:
        raise ShadowbandError(
            f"Cannot determine {wanted}: {lit:.0%} of the rows taken as night read outside {low:.0f} to "
            f"{high:.0f} W/m². Keep only dark rows, or add a zenith column; check the units and time zone."
        )
    if np.ptp(reading) == 0:
        raise ShadowbandError(
            f"Cannot determine {wanted}: the night reading is always {reading[0]:g}, as when a logger clips "
            "negative values. Give the readings as measured."
        )

"""A dome's temperature from the pressure of the air sealed in it."""

import numpy as np
import pandas as pd
from scipy.constants import zero_Celsius

from shadowband.errors import ShadowbandError
from shadowband.instruments.common.regression import fit_without_outliers, with_intercept
from shadowband.instruments.pyranometer.calibration.settings import Settings
from shadowband.reference import pyranometer

_EQUILIBRIUM_MV = 0.004  # about 0.5 W/m² on a PSP
_TOLERANCE_K = 0.1
_MIN_DARK_ROWS = 20


def dome_temperature(
    data: pd.DataFrame, dark: np.ndarray, settings: Settings, warnings: list[str]
) -> tuple[np.ndarray, dict[str, float]]:
    """°C from the thermistor or else the barometer, and the barometer's constants if it was used."""
    if "dome_c" in data:
        return data["dome_c"].to_numpy(), {}
    share, equilibrium = settings.dome_share or 1.0, settings.equilibrium
    given = equilibrium[0] / (equilibrium[1] + zero_Celsius) if equilibrium else None
    hpa_per_k = given or _from_dark(data[dark], share, warnings) or settings.hpa_per_k
    if not hpa_per_k:
        raise ShadowbandError(
            "Cannot turn dome_hpa into a temperature: there is no dark equilibrium, with no light and "
            f"thermopile_mv within {_EQUILIBRIUM_MV} of 0. Start the record with the instrument at rest "
            "in the dark, or give --equilibrium HPA CELSIUS."
        )
    case_c = data["case_c"].to_numpy()
    dome_c = pyranometer.dome_temperature(data["dome_hpa"].to_numpy(), case_c, hpa_per_k, share)
    if len(data) and not np.median(np.abs(dome_c - case_c)) < 20:
        raise ShadowbandError(
            "The barometer puts the dome over 20 K from the case. "
            "Check --equilibrium, --dome-share and the seal."
        )
    return dome_c, {"hpa_per_k": hpa_per_k, "dome_share": share}


def _from_dark(dark: pd.DataFrame, share: float, warnings: list[str]) -> float | None:
    """P/Tc where the thermopile shows dome and case to be equally warm."""
    if "thermopile_mv" not in dark or (dark := dark.dropna(subset="thermopile_mv")).empty:
        return None
    millivolts, kelvin = dark["thermopile_mv"].to_numpy(), dark["case_c"].to_numpy() + zero_Celsius
    ratios = dark["dome_hpa"].to_numpy() / kelvin
    per_dome_kelvin = share * np.median(ratios / kelvin)
    if (still := np.abs(millivolts) <= _EQUILIBRIUM_MV).any():
        ratios, signal = ratios[still], np.abs(millivolts[still])
        ends = max(1, len(ratios) // 5)
        drift_k = (np.median(ratios[-ends:]) - np.median(ratios[:ends])) / per_dome_kelvin
        if abs(drift_k) > _TOLERANCE_K:
            warnings.append(
                f"The dark equilibrium moved by {drift_k:+.2f} K of dome temperature during the record. "
                "Check the seal for a leak."
            )
        return float(np.median(ratios[signal <= np.median(signal)]))
    if len(dark) < _MIN_DARK_ROWS or np.ptp(millivolts) < _EQUILIBRIUM_MV:
        return None
    # In the dark, dome minus case is proportional to the signal, so a line leads to the equilibrium.
    line = fit_without_outliers(with_intercept(millivolts), ratios, _TOLERANCE_K * per_dome_kelvin)
    if not line.uncertainties[1] / per_dome_kelvin < _TOLERANCE_K:
        return None
    warnings.append(
        "No dark equilibrium was seen, so hpa_per_k was extrapolated to one. It may be off by tenths of a "
        "kelvin, which the constants fitted with it take up: use them only together."
    )
    return float(line.coefficients[1])

"""A thermopile's irradiance without its thermal offset (Haeffelin et al. 2001; Ji, Tsay et al. 2011).

Signals are in mV, temperatures in °C, pressures in hPa and irradiances in W/m². NaN is a missing reading.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.constants import Stefan_Boltzmann, zero_Celsius

NIGHT_ZENITH = 97.0


@dataclass(frozen=True)
class Pyranometer:
    """Constants in the units of the station file. `hpa_per_k` is None without a barometer."""

    sensitivity: float
    correction: str = "none"
    dome_a: float = 0
    dome_b: float = 0
    c: float = 0
    f: float = 0
    alpha: float = 0
    net_ir_a: float | None = None
    net_ir_b: float = 0
    hpa_per_k: float | None = None
    dome_share: float = 1
    leak_tolerance: float = 2


@dataclass(frozen=True)
class Conditions:
    """The case and dome temperatures in °C, the sealed air's pressure in hPa, and net infrared in W/m²."""

    case: np.ndarray
    dome: np.ndarray
    pressure: np.ndarray
    net_ir: np.ndarray


def exchange(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """σ(T1⁴ − T2⁴) in W/m², from temperatures in °C (the Stefan–Boltzmann law)."""
    return Stefan_Boltzmann * ((first + zero_Celsius) ** 4 - (second + zero_Celsius) ** 4)


def one_constant(meter: Pyranometer, signal: np.ndarray) -> np.ndarray:
    """The uncorrected irradiance in W/m², from mV and a sensitivity in µV per W/m²."""
    return 1000 * signal / meter.sensitivity


def dome_temperature(pressure: np.ndarray, case: np.ndarray, hpa_per_k: float, share: float) -> np.ndarray:
    """Td in °C from q/Td + (1 − q)/Tc = P0/(T0·P), with P in hPa and Tc in °C.

    q is the `share` of the sealed air at the dome. Ji, Tsay et al. (2011) have q = 1; less is this project's.
    """
    with np.errstate(divide="ignore"):
        return share / (hpa_per_k / pressure - (1 - share) / (case + zero_Celsius)) - zero_Celsius


def choose(
    meter: Pyranometer, conditions: Conditions, leaking: np.ndarray
) -> tuple[np.ndarray, Conditions, dict[str, np.ndarray]]:
    """This project's choice of correction, the conditions with the dome's temperature, and flags."""
    measured, conditions = _with_dome(meter, conditions)
    plausible = abs(conditions.dome - conditions.case) <= 10
    by_dome = meter.correction in ("dome", "ji")
    leaking = leaking & by_dome
    intact = plausible & ~leaking & by_dome | (meter.correction == "none")
    by_net_ir = ~intact & np.isfinite(conditions.net_ir) & (meter.net_ir_a is not None)
    flags = {
        "leak": leaking,
        "dome_implausible": measured & ~plausible,
        "net_ir_fallback": by_net_ir & by_dome,
        "uncorrected": ~intact & ~by_net_ir,
    }
    return np.select([intact, by_net_ir], [meter.correction, "net-ir"], "none"), conditions, flags


def correct(
    meter: Pyranometer, method: np.ndarray | str, signal: np.ndarray, conditions: Conditions
) -> np.ndarray:
    """W/m² from mV, by `method`.

    "dome" takes off A·σ(Td⁴ − Tc⁴) + B, and "net-ir" A·net infrared + B (Haeffelin et al. 2001).
    "ji" is c·V + f·σ(Ts⁴ − Td⁴), with Ts = Tc + α·V (Ji, Tsay et al. 2011).
    """
    plain = one_constant(meter, signal)
    case, dome = conditions.case, conditions.dome
    values = {
        "dome": plain - meter.dome_a * exchange(dome, case) - meter.dome_b,
        "ji": meter.c * signal + meter.f * exchange(case + meter.alpha * signal, dome),
        "net-ir": plain - (meter.net_ir_a or 0) * conditions.net_ir - meter.net_ir_b,
    }
    return np.select([np.asarray(method) == name for name in values], list(values.values()), plain)


def check_seal(
    meter: Pyranometer, signal: np.ndarray, conditions: Conditions, night_s: np.ndarray
) -> np.ndarray:
    """Where the seal counts as leaking, in a run of mV readings that starts with it sound (this project).

    In the dark the corrected value must be zero. Ten minutes in which it is not show a leak, and twelve hours
    in which it is clear that. `night_s` is the time that each night reading covers, and 0 by day.
    """
    leaking = np.zeros(len(signal), bool)
    if meter.hpa_per_k is None or meter.correction not in ("dome", "ji"):
        return leaking
    measured, conditions = _with_dome(meter, conditions)
    plain = one_constant(meter, signal)
    rows = np.flatnonzero(measured & (night_s > 0) & (plain <= 2))
    agrees = (
        abs(correct(meter, meter.correction, signal, conditions)) <= meter.leak_tolerance + abs(plain) / 4
    )
    verdicts = np.zeros(len(signal), int)
    for run in np.split(rows, np.flatnonzero(np.diff(agrees[rows])) + 1) if len(rows) else ():
        sound = agrees[run[0]]
        verdicts[run[np.cumsum(night_s[run]) >= (43200 if sound else 600)]] = -1 if sound else 1
    latest = np.maximum.accumulate(np.where(verdicts != 0, np.arange(len(signal)), 0))
    return verdicts[latest] > 0


def _with_dome(meter: Pyranometer, conditions: Conditions) -> tuple[np.ndarray, Conditions]:
    if meter.hpa_per_k is None:
        return np.isfinite(conditions.case + conditions.dome), conditions
    dome = dome_temperature(conditions.pressure, conditions.case, meter.hpa_per_k, meter.dome_share)
    dome = np.where(abs(dome - conditions.case) <= 10, dome, np.nan)
    return np.isfinite(conditions.case + conditions.pressure), replace(conditions, dome=dome)

"""The SPN1's seven thermopiles under a fixed mask (Badosa et al. 2014). Irradiances are in W/m²."""

import numpy as np


def look_back(milliseconds: np.ndarray, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each body reading, the one to take the warming rate from, and its age in seconds.

    That is the latest one two minutes old (Badosa et al. 2014), or else the oldest if it is 30 s old. A
    missing reading, a gap of over 30 min or a step back in time starts afresh.
    """
    steps = np.diff(milliseconds, prepend=milliseconds[:1])
    missing = np.isnan(readings)
    fresh = (steps < 0) | (steps > 1_800_000) | missing | np.roll(missing, 1)
    clock = np.cumsum(np.where(fresh, 1, steps))
    first = np.maximum.accumulate(np.where(fresh, np.arange(len(clock)), 0))
    earlier = np.maximum(np.searchsorted(clock, clock - 120_000, "right") - 1, first)
    span = (clock - clock[earlier]) / 1000
    return np.where(span >= 30, readings[earlier], np.nan), np.where(span >= 30, span, np.nan)


def warming_rate(body: np.ndarray, earlier: np.ndarray, span_s: np.ndarray) -> np.ndarray:
    """K/h, from °C (Badosa et al. 2014). NaN beyond 300 K/h, which only a faulty sensor shows."""
    rate = 3600 * (body - earlier) / span_s
    return np.where(abs(rate) <= 300, rate, np.nan)


def warming_error(rate: np.ndarray, coefficient: float) -> np.ndarray:
    """W/m² by which each detector reads low, from K/h (Badosa et al. 2014). 0 if the rate is unknown."""
    return coefficient * np.nan_to_num(rate)


def split(detectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """GHI, DHI and flags from detectors in W/m² along the last axis (Badosa et al. 2014, supplement)."""
    lowest, highest = detectors.min(-1), detectors.max(-1)
    total = highest + lowest
    diffuse = np.minimum(2 * lowest * 1.02, total)
    dhi = 1.14 * diffuse
    return 0.99 * (total - diffuse) + dhi, dhi, {"dead_detector": (highest > 50) & (lowest < highest / 200)}


def sunshine(ghi: np.ndarray, dhi: np.ndarray) -> np.ndarray:
    """1 or 0 from irradiances in W/m², by the test in the SPN1's manual."""
    return np.where(np.isnan(ghi), np.nan, (ghi > 24) & (ghi > 1.35 * dhi))


def direct_normal(
    ghi: np.ndarray, dhi: np.ndarray, mu: np.ndarray
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """DNI = (GHI − DHI) / μ in W/m², and flags. NaN with the sun under 5° high (this project's limit)."""
    high = mu >= np.cos(np.radians(85))
    return (ghi - dhi) / np.where(high, mu, np.nan), {"low_sun": ~high & (mu > 0)}

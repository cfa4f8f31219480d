"""Whether broadband irradiances, in W/m², are possible and agree: the tests of BSRN and QCRad."""

import numpy as np


def upper_limit(component: str, mu: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """BSRN's physically possible maximum of "ghi", "dhi" or "dni" in W/m², at a `distance` in AU."""
    above_air = 1361 / distance**2
    if component == "dni":
        return above_air
    factor, margin = (1.5, 100) if component == "ghi" else (0.95, 50)
    return factor * above_air * np.maximum(mu, 0) ** 1.2 + margin


def impossible(value: np.ndarray, component: str, mu: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Whether a value in W/m² is outside BSRN's physically possible limits. `distance` is in AU."""
    return (value < -4) | (value > upper_limit(component, mu, distance))


def rayleigh_floor(mu: np.ndarray, pressure_hpa: float) -> np.ndarray:
    """The diffuse irradiance of a sky with no aerosol, in W/m², by QCRad's fit."""
    return np.polyval([287.85, -911.2, 1128.7, -708.3, 209.3, 0], mu) + 0.046725 * mu * pressure_hpa


def compare(
    ghi: np.ndarray, dhi: np.ndarray, dni: np.ndarray, mu: np.ndarray, pressure_hpa: float
) -> dict[str, np.ndarray]:
    """The flags of the BSRN and QCRad tests that need two or three components, which are in W/m²."""
    zenith, mu = np.degrees(np.arccos(mu.clip(-1, 1))), np.maximum(mu, 0)
    high_sun, day = zenith < 75, zenith < 93
    total = dhi + dni * mu
    bright = day & (ghi > 50)
    return {
        "closure": day & (total > 50) & (abs(ghi - total) > np.where(high_sun, 0.08, 0.15) * total),
        "diffuse_above_global": bright & (dhi > np.where(high_sun, 1.05, 1.10) * ghi),
        "below_rayleigh": bright & (dhi < 0.8 * ghi) & (dhi < rayleigh_floor(mu, pressure_hpa) - 1),
    }

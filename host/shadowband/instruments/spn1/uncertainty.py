"""The budgets of an SPN1's results. Irradiances are in W/m²."""

import numpy as np

from shadowband.instruments.common import stated
from shadowband.record.budget import Budget, unstated

# The method's own errors are this project's estimates, as 95 % half-widths.
_AUREOLE = 0.10  # of the diffuse, which the mask books as beam while the sun shines
_SKY_COLOUR = 0.05  # of the diffuse: one factor, 1.14, stands for the blue light that the detectors miss
_LENSING = 0.02  # of the beam
_MISMATCH = 0.02  # between detectors in equal light: it scales the beam, and makes one of an even sky
_OFFSET = 1.0  # of a head's GHI and DHI, once its dark level is taken off
_DARK = 3.0  # of each detector, while that is not
_WARMING = 0.5  # of the warming correction, whose constant is not the instrument's own


def budgets(
    section: stated.Stated,
    name: str,
    results: dict[str, np.ndarray],
    mu: np.ndarray,
    dark_left: np.ndarray | bool,
    warming: np.ndarray | float = 0.0,
) -> dict[str, Budget]:
    """By component. `warming` was added to each detector."""
    ghi, dhi = results["ghi"], results["dhi"]
    beam = ghi - dhi
    moved = np.hypot(np.minimum(_AUREOLE * dhi, beam), _MISMATCH * dhi)  # from the diffuse to the beam
    # GHI and DHI hold two detectors' offsets, and the beam only their difference.
    offset = np.where(dark_left, _DARK, _OFFSET)
    sky = np.sqrt((_SKY_COLOUR * dhi) ** 2 + (2 * _WARMING * warming) ** 2 + (2 * offset) ** 2)
    sunlit = np.hypot(_LENSING, _MISMATCH) * beam
    # With a sun too low for a DNI, the beam is too weak to matter.
    slanting = np.where(np.isnan(results["dni"]), beam, stated.directional(results["dni"]))
    horizontal = {
        "ghi": (ghi, np.hypot(sky, sunlit), slanting + dhi),
        "dhi": (dhi, np.hypot(sky, moved), dhi),
        "dni": (beam, np.sqrt(moved**2 + sunlit**2 + offset**2), slanting),
    }
    found = {}
    for component, (light, method, cosine) in horizontal.items():
        parts = {
            "method": method,
            "calibration": stated.share(section.calibration_u95_pct) * light,
            "cosine": stated.share(section.cosine_u95_pct) * cosine,
        }
        if component == "dni":
            parts = {source: part / np.where(mu > 0, mu, np.nan) for source, part in parts.items()}
        found[component] = Budget(parts, unstated(section, name, *stated.KEYS)).of(results[component])
    return found

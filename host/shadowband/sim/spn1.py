"""What the seven sensors of an SPN1 receive under its dome and mask.

The effects are those that Badosa et al. (2014) describe; the mask's pattern and the sizes are this project's.
The mask is a set of bars as wide as their gaps, and each sensor sees it a seventh of a period further on.
So each sees half the sky, and wherever the sun is, one is in full sun and one in full shade.
"""

import numpy as np
import pandas as pd

from shadowband.sim.aureole import BROADBAND_NM, lobes
from shadowband.sim.imperfections import Imperfections

SENSORS = 7

_PERIOD = (24.0, 48.0)  # degrees, at its finest and coarsest: the darkest sensor is 4° to 12° from an edge
_SENSOR = 3.0  # a sensor's radius in degrees, as seen from the mask
_SKY_VIEW = 0.435  # of a grey sky: the mask passes half, and the dome and diffuser lose some at low angles
_FOCUS = 1.012  # the dome's gain for a beam
_MOST_AUREOLE = 0.6  # of the diffuse


def sensor_light(
    table: pd.DataFrame, zenith: np.ndarray, azimuth: np.ndarray, errors: Imperfections
) -> list[np.ndarray]:
    """W/m² on each, for the light of `table` and the sun at these angles in the instrument's frame."""
    dhi, clear = table["dhi"].to_numpy(), 1 - table["cloud"].to_numpy()
    beam = table["ghi"].to_numpy() - dhi
    parts = lobes(BROADBAND_NM)
    total = sum(light for light, _ in parts)
    aureole = errors.spn1_aureole * np.minimum(total * table["dni"].to_numpy(), _MOST_AUREOLE * dhi)
    sky = (dhi - aureole) * (1 - errors.spn1_blue / 100 * clear)
    low, turn = np.sin(np.radians(zenith)), np.radians(azimuth)
    period = np.interp(low * np.cos(3 * turn), (-1, 1), _PERIOD)
    phase = 3 * turn + np.radians(8 * zenith)
    lights = []
    for index in range(SENSORS):
        across = np.cos(phase + 2 * np.pi * index / SENSORS)
        into_gap = np.arcsin(across) / (2 * np.pi) * period
        of_beam = np.clip(0.5 + into_gap / (2 * _SENSOR), 0, 1)
        of_aureole = sum(light / total * _through_bars(across, width / period) for light, width in parts)
        # The first sensor is at the centre, and the others stand in a ring.
        facing = low * np.cos(turn - np.pi * index / 3) if index else 0
        lens = _FOCUS + errors.spn1_lensing / 100 * facing
        view = _SKY_VIEW * (1 + errors.spn1_sensors / 100 * errors.draw("spn1 view", index))
        lights.append(view * sky + lens * (of_beam * beam + of_aureole * aureole))
    return lights


def _through_bars(across: np.ndarray, width: np.ndarray) -> np.ndarray:
    """The share of a lobe that passes: a square wave blurred by 1 / (1 + (x / width)²), in periods."""
    return 0.5 + np.arctan(across / np.sinh(2 * np.pi * width)) / np.pi

"""This project's allowance for the band's own reflection, and its check of the readings beside the shadow.

Arrays run over (channel, scan), and `light` over (position, channel, scan) as in `reference.spectral`.
"""

from collections.abc import Sequence

import numpy as np

from shadowband.reference.geometry import BandGeometry, returned_share

_DARKEST = 1 / 6  # the sky by the sun, against the mean sky: a blue gap among sunlit clouds
_ROUNDING_COUNTS = 2


def unreflect(
    light: np.ndarray, reflection: np.ndarray, slant: np.ndarray, sides: Sequence[int]
) -> np.ndarray:
    """The readings without what the band reflects: a share `reflection` of each with the band overhead.

    `slant` shades the sun, and `sides` are the side angles. Both are in degrees.
    """
    offsets = np.r_[-np.flip(sides), 0, sides]
    light = light.copy()
    light[1:-1] /= 1 + reflection * returned_share(slant + offsets[:, None, None])
    return light


def least_hidden(geometry: BandGeometry) -> float:
    """The least that the band can hide at a slant of 0, as a share of the shaded reading."""
    return _DARKEST * float(np.ravel(geometry.hidden_fraction(np.zeros(1)))[0])


def judge(
    shaded: np.ndarray,
    hidden: np.ndarray,
    judged: np.ndarray,
    noise: np.ndarray | float,
    count: np.ndarray,
    lead: np.ndarray,
    least: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The scans whose sides are too bright, and in the other scans the channels whose sides are.

    Such a channel hides under `least` of its shaded reading, by over 3 times the noise plus 2 counts; `count`
    is the light of one. The fault is the scan's if it shows in the `lead` channel, whose sky is darkest, or
    in over a quarter of the channels that are `judged`.
    """
    bright = judged & (hidden + 3 * noise + _ROUNDING_COUNTS * count < least * shaded)
    common = bright[lead, np.arange(len(lead))] | (4 * bright.sum(axis=0) > judged.sum(axis=0))
    return common, bright & ~common

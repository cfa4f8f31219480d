"""This project's `auto` estimator: C_fwd from the shape and colour of the sky next to the sun.

Arrays run over (channel, scan), with the side pairs, innermost first, before them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from shadowband.reference import network

SCENE = 9
_BLOCK = 768  # scans whose layers fit in a processor's cache together
_FLOOR = 1 / 512  # of the light, added under each logarithm so that noise about zero stays small


@dataclass(frozen=True)
class View:
    """Where the band and the sun stand, by scan. Angles are in degrees."""

    mu: np.ndarray
    air_mass: np.ndarray
    slant: np.ndarray
    arc: np.ndarray
    tilt: np.ndarray | float
    half_width: np.ndarray | float


@dataclass(frozen=True)
class Light:
    """A scan as C_fwd = 1 divides it, in any one unit for each channel.

    `hidden` is what each side pair takes from the unshaded reading. `slant_aod` is NaN where it is unknown.
    `sky_gain` is the sensor's response to the beam over its response to the sky. `noise` is the RMS error of
    one unshaded or side reading.
    """

    beam: np.ndarray
    shaded: np.ndarray
    hidden: np.ndarray
    slant_aod: np.ndarray
    slant_rayleigh: np.ndarray
    wavelength_nm: np.ndarray
    sky_gain: np.ndarray | float = 1.0
    noise: np.ndarray | float = 0.0


_Part = TypeVar("_Part", View, Light)


def shapes(pairs: int, widths: Sequence[int]) -> list[tuple[int, int]]:
    """Each layer's (outputs, inputs), for a band with this many side pairs."""
    return network.shapes(SCENE, 6 + pairs, widths)


def describe(light: Light, view: View, members: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The network's scene, inputs and pooling weights, all without units. `members` are pooled."""
    beam = np.where(light.beam > 0, light.beam, np.nan)
    shaded, hidden = np.maximum(light.shaded / beam, 0), np.maximum(light.hidden / beam, 0)
    floor = _FLOOR * (1 + shaded + hidden[0])
    rings = np.log(hidden + floor)
    position = np.broadcast_to(np.log(light.wavelength_nm / 600), beam.shape)
    inputs = [
        2 * position,
        np.isnan(light.slant_aod),
        light.slant_aod,
        light.slant_rayleigh,
        3 * np.log1p(hidden[0]),
        rings[0] + 2.5,
        2 * (np.log((shaded + floor) * light.sky_gain) - rings[0] - 2),
        *(4 * (rings[:-1] - rings[1:]) - 1),
    ]
    axial = 2 * np.cos(np.radians(view.arc))
    scene = np.broadcast_arrays(
        1.0,
        3 * view.mu - 1.75,
        1.5 * np.log(view.air_mass) - 1,
        (view.slant / 50) ** 2 - 1,
        axial,
        axial**2 - 0.5,
        3 / np.maximum(members.sum(axis=0), 1) - 1,
        *mounting(view.tilt, view.half_width),
    )
    return _stack(scene), _stack(inputs), network.weigh(position.T, members.T)


def mounting(tilt: np.ndarray | float, half_width: np.ndarray | float) -> tuple[np.ndarray | float, ...]:
    """The two inputs that never change at a station, from the band's tilt and half-width in degrees."""
    return (tilt - 15) / 30, half_width - 4.29


def estimate(
    layers: list[np.ndarray], light: Light, view: View, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """C_fwd, and by scan a score that is positive when no aerosol explains the light.

    A scan with no members, as at night, gets 1 and 0.
    """
    c_fwd, alarm = np.ones(members.shape), np.zeros(members.shape[1])
    (scans,) = np.nonzero(members.any(axis=0))
    for start in range(0, len(scans), _BLOCK):
        block = scans[start : start + _BLOCK]
        result = network.run(layers, *describe(_of(light, block), _of(view, block), members[:, block]))
        c_fwd[:, block], alarm[block] = np.clip(1 + result.answers.T / 8, 0.5, 1.75) ** 4, result.alarm
    return c_fwd, alarm


def _of(whole: _Part, scans: np.ndarray) -> _Part:
    """Those scans alone. What is the same for every scan stays as it is."""
    varying = {name: value for name, value in vars(whole).items() if np.shape(value)[-1:] > (1,)}
    return replace(whole, **{name: value.take(scans, axis=-1) for name, value in varying.items()})


def _stack(values: list | tuple) -> np.ndarray:
    stacked = np.array(values, float).T
    return np.clip(np.where(np.isnan(stacked), 0, stacked), -network.LIMIT, network.LIMIT)

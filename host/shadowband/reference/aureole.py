"""This project's `auto` estimator: C_fwd from the shape and colour of the sky next to the sun.

Arrays run over (channel, scan), with the side pairs, innermost first, before them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from shadowband.reference import network

SCENE = 10
NOISE_LIFT = 4  # times the noise, added to what each pair hides so that noise does not make it negative
# The unshaded light's share of the noise in what a pair hides: 2/3 if it is read once, and 1/2 if twice.
UNSHADED_SHARE = 5 / 8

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
    diffuser: np.ndarray | float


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


@dataclass(frozen=True)
class Estimate:
    """`shift` is what the first pair truly hides less what it seems to, as far as noise explains that.

    The errors are 95 % half-widths of the beam and the diffuse, noise included. By scan, `alarms` holds three
    scores, which are positive for broken cloud, for an even veil, and for sides that are too bright.
    """

    c_fwd: np.ndarray
    shift: np.ndarray
    beam_error: np.ndarray
    sky_error: np.ndarray
    alarms: np.ndarray


_Part = TypeVar("_Part", View, Light)


def shapes(pairs: int, widths: Sequence[int]) -> list[tuple[int, int]]:
    """Each layer's (outputs, inputs), for a band with this many side pairs."""
    return network.shapes(SCENE, 7 + pairs, widths)


def describe(light: Light, view: View, members: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The network's scene, inputs and pooling weights, all without units. `members` are pooled."""
    beam = np.where(light.beam > 0, light.beam, np.nan)
    lift = NOISE_LIFT * light.noise / beam
    shaded, hidden = np.maximum(light.shaded / beam, 0), np.maximum(light.hidden / beam + lift, 0)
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
        4 * np.minimum(lift / (hidden[0] + floor), 2),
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
        *mounting(view.tilt, view.half_width, view.diffuser),
    )
    return _stack(scene), _stack(inputs), network.weigh(position.T, members.T)


def mounting(
    tilt: np.ndarray | float, half_width: np.ndarray | float, diffuser: np.ndarray | float
) -> tuple[np.ndarray | float, ...]:
    """The inputs that never change at a station, from the angles of its `BandGeometry` in degrees."""
    return (tilt - 15) / 30, half_width - 4.29, (diffuser / 2.5) ** 2


def estimate(layers: list[np.ndarray], light: Light, view: View, members: np.ndarray) -> Estimate:
    """Run the network. A scan with no members, as at night, gets a C_fwd of 1, and no shift or alarm."""
    answers, doubts = np.zeros((2, network.ANSWERS, *members.shape))
    alarms = np.zeros((network.ALARMS, members.shape[1]))
    (scans,) = np.nonzero(members.any(axis=0))
    for start in range(0, len(scans), _BLOCK):
        block = scans[start : start + _BLOCK]
        result = network.run(layers, *describe(_of(light, block), _of(view, block), members[:, block]))
        answers[..., block], doubts[..., block] = result.answers.T, result.doubts.T
        alarms[:, block] = result.alarms.T
    beam, sky = error_scale(light.beam, light.hidden[0], light.noise) * np.exp(doubts)
    return Estimate(np.clip(1 + answers[0] / 8, 0.5, 1.75) ** 4, light.noise * answers[1], beam, sky, alarms)


def lean(light: Light, shift: np.ndarray) -> Light:
    """The beam and the first pair without the noise that an `Estimate` found, in the readings' unit."""
    return replace(light, beam=light.beam - (1 - UNSHADED_SHARE) * shift, hidden=light.hidden[:1] + shift)


def error_scale(beam: np.ndarray, hidden: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
    """A first guess at an estimate's error, in the readings' unit, which the network then refines."""
    return (np.maximum(hidden, 0) + _FLOOR * np.abs(beam)) / 4 + 2 * noise


def _of(whole: _Part, scans: np.ndarray) -> _Part:
    """Those scans alone. What is the same for every scan stays as it is."""
    varying = {name: value for name, value in vars(whole).items() if np.shape(value)[-1:] > (1,)}
    return replace(whole, **{name: value.take(scans, axis=-1) for name, value in varying.items()})


def _stack(values: list | tuple) -> np.ndarray:
    stacked = np.array(values, float).T
    return np.clip(np.where(np.isnan(stacked), 0, stacked), -network.LIMIT, network.LIMIT)

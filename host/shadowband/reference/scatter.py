"""This project's choice of C_fwd: an aerosol type's table or the `auto` estimate, held in bounds.

Arrays run over (channel, scan). Light is in any one unit for each channel.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from shadowband.reference import aureole
from shadowband.reference.geometry import BandGeometry

FALLBACK_RANGE = (0.8, 1.25)

_TRUSTED_RANGE = (0.7, 8.0)
_TOO_CLEAR = -0.15  # a slant AOD below this means that the calibration is wrong
_ASSUMED_AOD = 0.2


@dataclass(frozen=True)
class Limits:
    """The sun positions that a model was fitted for, in degrees."""

    zenith: float
    slant: float
    arc: tuple[float, float]


@dataclass(frozen=True)
class Network:
    """`ranks` is 0 for a channel that the model does not cover. The usable ones of top rank are pooled.

    One that was not fitted to noisy readings is not told of the noise, and does not know its error.
    """

    layers: list[np.ndarray]
    pairs: int
    ranks: np.ndarray
    knows_noise: bool = True


@dataclass(frozen=True)
class Tables:
    """`c_fwd` runs over (channel, slant in degrees, AOD)."""

    slants: list[float]
    aods: list[float]
    c_fwd: np.ndarray


@dataclass(frozen=True)
class Scatter:
    """A channel that lacks an AOD uses that of the first in `order` with readings. Latitude in degrees."""

    method: float | Network | Tables
    order: list[int]
    limits: Limits
    geometry: BandGeometry
    latitude: float


@dataclass(frozen=True)
class Choice:
    """`cloud`, `sides_bright` and `fallen` are by scan, and the rest by (channel, scan).

    `shift` is what the first pair truly hides less what it seems to, as far as noise explains that. The
    errors are 95 % half-widths of the beam and the diffuse in the readings' unit, noise included. They are
    NaN where the model does not tell them.
    """

    c_fwd: np.ndarray
    shift: np.ndarray
    beam_error: np.ndarray
    sky_error: np.ndarray
    cloud: np.ndarray
    sides_bright: np.ndarray
    fallen: np.ndarray


def split(light: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The beam that C_fwd = 1 gives, the shaded reading, and what each pair hides, innermost first."""
    middle = len(light) // 2
    unshaded = (light[0] + light[-1]) / 2
    hidden = unshaded - (light[middle - 1 : 0 : -1] + light[middle + 1 : -1]) / 2
    return unshaded - hidden[0] - light[middle], light[middle], hidden


def has_beam(beam: np.ndarray, shaded: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """Whether the beam is too strong to come from an uneven overcast."""
    return beam > np.maximum(np.maximum(hidden * 255 / 1024, shaded / 512), 0)  # ¼ would tie in whole counts


def leading(order: list[int], beam: np.ndarray) -> np.ndarray:
    """By scan, the first channel in `order` that has its readings."""
    return np.take(order, np.isfinite(beam)[order].argmax(axis=0))


def members(usable: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """The channels that the network pools: the usable ones of top rank."""
    return usable & (ranks == (ranks * usable).max(axis=0))


def choose(
    scatter: Scatter, light: aureole.Light, view: aureole.View, cloud: np.ndarray, sides_bright: np.ndarray
) -> Choice:
    """C_fwd by the model. `cloud` and `sides_bright` mark the scans that are already known to be so."""
    limits, method = scatter.limits, scatter.method
    doubt = (np.degrees(np.arccos(view.mu)) > limits.zenith) | (abs(view.slant) > limits.slant)
    doubt |= (view.arc < limits.arc[0]) | (view.arc > limits.arc[1])
    doubt |= (light.slant_aod < _TOO_CLEAR).any(axis=0) | sides_bright
    if isinstance(method, Network):
        return by_network(method, light, view, doubt, cloud, sides_bright)
    assert isinstance(method, Tables)
    lead, lit = leading(scatter.order, light.beam), has_beam(light.beam, light.shaded, light.hidden[0])
    c_fwd, assumed = from_table(method, light.slant_aod / view.air_mass, lead, abs(view.slant))
    c_fwd, fallen = bound(c_fwd, light, lit, doubt | assumed, cloud)
    unknown = np.full(c_fwd.shape, np.nan)
    return Choice(c_fwd, np.zeros(c_fwd.shape), unknown, unknown, cloud, sides_bright, np.any(fallen, axis=0))


def by_network(
    method: Network,
    light: aureole.Light,
    view: aureole.View,
    doubt: np.ndarray,
    cloud: np.ndarray,
    sides_bright: np.ndarray,
) -> Choice:
    """The `auto` estimate. An even veil is cloud, but has an aureole like any other, so its C_fwd stands.

    Bright sides explain what would otherwise look like cloud.
    """
    ranks = method.ranks.reshape(len(method.ranks), -1)  # simulated scans each have their own
    lit = has_beam(light.beam, light.shaded, light.hidden[0])
    usable = lit & (ranks > 0) & np.isfinite(light.hidden).all(axis=0)
    if not method.knows_noise:
        light = replace(light, noise=0.0)
    found = aureole.estimate(method.layers, light, view, members(usable, ranks))
    # Outside its fit the network's alarms mean nothing; format 1's was heeded even so.
    broken, veil, bright = (found.alarms > 0) & ~cloud & ~(doubt & method.knows_noise)
    sides_bright = sides_bright | bright
    doubt, cloud = doubt | sides_bright, cloud | broken & ~sides_bright
    shift = np.where(usable & ~doubt & ~cloud, found.shift, 0)
    light = aureole.lean(light, shift)
    c_fwd, fallen = bound(np.where(usable, found.c_fwd, 0), light, lit, doubt, cloud)
    cloud = cloud | veil & ~sides_bright
    known = usable & ~fallen & ~cloud & method.knows_noise
    errors = np.where(known, found.beam_error, np.nan), np.where(known, found.sky_error, np.nan)
    return Choice(c_fwd, shift, *errors, cloud, sides_bright, np.any(fallen, axis=0))


def from_table(
    tables: Tables, aod: np.ndarray, lead: np.ndarray, slant: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """C_fwd at a slant in degrees, and by scan whether an AOD had to be assumed."""
    aod = np.where(np.isnan(aod), aod[lead, np.arange(len(lead))], aod)
    depths = np.clip(np.nan_to_num(aod, nan=_ASSUMED_AOD), tables.aods[0], tables.aods[-1])
    slant = np.clip(slant, tables.slants[0], tables.slants[-1])
    c_fwd = [
        RegularGridInterpolator((tables.slants, tables.aods), table)((slant, depth))
        for table, depth in zip(tables.c_fwd, depths, strict=True)
    ]
    return np.array(c_fwd), np.isnan(aod).any(axis=0)


def bound(
    c_fwd: np.ndarray, light: aureole.Light, lit: np.ndarray, doubt: np.ndarray, cloud: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Hold every doubtful C_fwd near 1, and say which those are.

    The fallback never increases a positive beam. Where `lit` finds no real beam, it brings the apparent one
    toward 0.
    """
    beam, shaded, hidden = light.beam, light.shaded, light.hidden[0]
    low, high = FALLBACK_RANGE
    obscured = cloud | ~lit
    trusted = ~obscured & ~doubt & (_TRUSTED_RANGE[0] <= c_fwd) & (c_fwd <= _TRUSTED_RANGE[1])
    trusted &= (beam - (c_fwd - 1) * hidden > hidden / 8) & (hidden > -(beam + shaded) / 128)
    hides = hidden > abs(shaded) / 1024
    emptying = np.maximum(1 + beam / np.where(hides, hidden, 1), low)
    fallback = np.where(hides, np.minimum(np.where(obscured, high, np.clip(c_fwd, 1, high)), emptying), 1)
    return np.where(trusted, c_fwd, fallback), ~trusted & np.isfinite(beam)

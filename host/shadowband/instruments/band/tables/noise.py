"""The noise of a table's readings, found from the table itself.

Each source gives samples that would be zero without noise, scaled so that their RMS is the noise of one
reading as a share of that reading. What nature adds to them can only make the estimate too high.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shadowband.instruments.band.tables.blocks import Block
from shadowband.reference import scatter, sun

TYPICAL = 0.001  # a good instrument: ARM's MFRSR scatters by 0.1 to 0.2 % on a clear day

_LEAST_SAMPLES = 30  # they give the noise to about 20 %
_PLENTY = 300  # of more samples than this, only the third in the most even skies is used
_MOST_ROWS = 100_000  # of a block; beyond them, the tests of roughness take every nth scan
_MAX_ZENITH = 85
_ONE_SIDED = 0.3  # the mean sign of samples whose mean is 0.4 of their scatter
_NEIGHBOUR_S = 150
_STEADY = 0.05  # the most that the unshaded light changes between neighbours in steady sun
_MEDIAN_OF_NORMAL = 0.6745  # the median size of a normal deviate of RMS 1
_CUT, _RMS_WITHIN_CUT = 2.5, 0.9546  # and the RMS of those within ±2.5
_NOTHING = np.zeros(0)

_Samples = tuple[np.ndarray, np.ndarray]  # and for each, how uneven its sky is


@dataclass(frozen=True)
class Noise:
    """The RMS error of one reading as a share of it. `source` is empty if it had to be assumed."""

    share: float
    source: str

    @property
    def notice(self) -> str:
        size = f"{100 * self.share:.3f}".rstrip("0").rstrip(".")
        if self.source:
            return f"The noise of one reading is {size} %, by {self.source}. --noise PCT overrides that."
        return f"The table is too sparse to show its noise, so {size} % was assumed. Give --noise PCT."


def estimate(blocks: Sequence[Block]) -> Noise:
    """Neighbouring scans show every kind of noise, so they come first. Else the least estimate is best."""
    days = [(block, _by_day(block)) for block in blocks]

    def by(test: Callable[[Block, np.ndarray], _Samples], source: str) -> list[Noise]:
        found = [test(block, light) for block, light in days if light.size] or [(_NOTHING, _NOTHING)]
        samples, uneven = (np.concatenate([part[n].ravel() for part in found]) for n in (0, 1))
        known = np.isfinite(samples)
        samples, uneven = samples[known], uneven[known]
        if len(samples) > _PLENTY:
            samples = samples[uneven <= np.quantile(uneven, max(1 / 3, _PLENTY / len(samples)))]
        if len(samples) < _LEAST_SAMPLES:
            return []
        share = _rms(samples)
        # Noise has either sign. Samples that keep to one show the sky's shape, and only bound the noise.
        one_sided = abs(np.sign(samples).mean()) > _ONE_SIDED + 2 / np.sqrt(len(samples))
        return [] if one_sided and share > TYPICAL else [Noise(share, source)]

    estimates = by(_between_scans, "the scatter between scans in steady sun") or [
        *by(_within_scans, "unshaded against unshaded_after"),
        *by(_across_wavelengths, "the roughness of the sides across wavelengths"),
        *by(_across_angles, "the roughness of the sides across angles"),
    ]
    # The least of several estimates that agree would be too low, so the first of them is taken.
    least = min((noise.share for noise in estimates), default=0)
    return next((noise for noise in estimates if noise.share <= 1.2 * least), Noise(TYPICAL, ""))


def _by_day(block: Block) -> np.ndarray:
    """The readings, with NaN for those that are not of daylight. A dead channel is left out."""
    zenith = block.zenith
    if np.isnan(zenith).any():
        zenith = np.where(
            np.isnan(zenith), sun.position(block.time, block.latitude, block.longitude).zenith, zenith
        )
    unshaded = block.light[0]
    _, shaded, hidden = scatter.split(block.light)
    sound = (zenith < _MAX_ZENITH) & (shaded > 0) & (shaded < unshaded) & (abs(hidden[0]) < unshaded / 4)
    counts = sound.sum(axis=1)
    return np.where(sound, block.light, np.nan)[:, counts > counts.max() / 2]


def _between_scans(block: Block, light: np.ndarray) -> _Samples:
    """How far each pair's share of the light lies from the line through the scans before and after."""
    beam, shaded, hidden = scatter.split(light)
    unshaded = (light[0] + light[-1]) / 2
    kept = np.where(scatter.has_beam(beam, shaded, hidden[0]), 1 - hidden / unshaded, np.nan)
    gaps = np.diff(block.time) / np.timedelta64(1, "s")
    gaps[block.moves[1:] | (gaps <= 0) | (gaps > _NEIGHBOUR_S)] = np.nan
    late = gaps[:-1] / (gaps[:-1] + gaps[1:])
    off = kept[..., 1:-1] - (1 - late) * kept[..., :-2] - late * kept[..., 2:]
    variance = (1 + late**2 + (1 - late) ** 2) * (1 if _read_twice(block) else 1.5)
    calm = abs(np.diff(np.log(light[0]))) < _STEADY
    samples = np.where(calm[:, 1:] & calm[:, :-1], off / kept[..., 1:-1] / np.sqrt(variance), np.nan)
    return samples, np.zeros(samples.shape)


def _within_scans(block: Block, light: np.ndarray) -> _Samples:
    if not _read_twice(block):
        return _NOTHING, _NOTHING
    samples = ((light[-1] - light[0]) / np.hypot(light[-1], light[0]))[:, (light[-1] != light[0]).any(axis=0)]
    if np.isfinite(samples).any():
        samples -= np.nanmedian(samples)  # a drift is not noise
    return samples, np.zeros(samples.shape)


def _across_wavelengths(block: Block, light: np.ndarray) -> _Samples:
    """East less west is a difference of skylight, so it has nearly the colour of the shaded reading."""
    width = min(light.shape[1], 4)
    if width < 2:
        return _NOTHING, _NOTHING
    asymmetry, sky = _asymmetry(light)
    # Any rising scale would do for the wavelengths; the sky's own share of the light follows them best.
    skies = sliding_window_view(sky, width, axis=0)
    curves = [skies ** (1 + power) for power in range(width - 1)]
    return _misfit(sliding_window_view(asymmetry, width, axis=1), curves)


def _across_angles(block: Block, light: np.ndarray) -> _Samples:
    """East less west grows smoothly with the side angle, from zero at the sun."""
    width = min(len(block.sides), 3)
    if width < 2:
        return _NOTHING, _NOTHING
    angles = sliding_window_view(np.radians(block.sides), width)[:, None, None]
    curves = [np.sin(angles), angles**2][: width - 1]
    return _misfit(sliding_window_view(_asymmetry(light)[0], width, axis=0), curves)


def _read_twice(block: Block) -> bool:
    return not np.array_equal(block.light[0], block.light[-1], equal_nan=True)


def _asymmetry(light: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """East less west by (pair, channel, scan), over the size of its noise; and the sky's share of light."""
    light = light[..., :: 1 + light[0].size // _MOST_ROWS]
    middle = len(light) // 2
    west, east = light[middle - 1 : 0 : -1], light[middle + 1 : -1]
    return (east - west) / np.hypot(east, west), light[middle] / light[0]


def _misfit(values: np.ndarray, curves: list[np.ndarray]) -> _Samples:
    """What one curve fewer than there are values along the last axis leaves of them, and what it fits.

    What is left has its sign turned with that of the fit, so that one shape always leaves the same sign.
    """
    matrices = np.stack(np.broadcast_arrays(*curves, values), axis=-1)
    matrices = matrices[np.isfinite(matrices).all(axis=(-2, -1))]
    triangles = np.asarray(np.linalg.qr(matrices, mode="r"))
    left = abs(triangles[:, -1, -1]) * np.sign(np.linalg.det(matrices))
    fitted = triangles[:, 0, -1] * np.sign(triangles[:, 0, 0])
    return np.where(fitted < 0, -left, left), np.linalg.norm(triangles[:, :-1, -1], axis=1)


def _rms(samples: np.ndarray) -> float:
    """Of the samples within 2.5 times the RMS that their median size suggests, scaled up for that cut."""
    sizes = abs(samples)
    kept = sizes[sizes <= _CUT * np.median(sizes) / _MEDIAN_OF_NORMAL]
    return float(np.sqrt(np.mean(kept**2)) / _RMS_WITHIN_CUT)

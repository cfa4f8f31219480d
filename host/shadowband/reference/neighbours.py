"""This project's averaging of what the sides hide with the scans before, while the sky is steady.

Arrays run over (channel, scan), with the side pairs, innermost first, before them.
"""

import numpy as np

SCANS = 3
GAP_S = 90

_TRUSTED, _DISTRUSTED = 1.5, 3.5  # mean square changes, in variances; noise alone gives 0.75 to 1.1
_OUTLYING = 6  # times the noise
_CALMING = 5 / 8  # n more scans take 1 - 1 / sqrt(n + 1) of the noise away: about this times their weight


def lean(
    unshaded: np.ndarray,
    beam: np.ndarray,
    hidden: np.ndarray,
    noise: np.ndarray,
    seconds: np.ndarray,
    steady: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """What to add to `hidden`, and the noise that is then left. All light is in counts.

    `beam` is 0 where there is none, and NaN where it was not read. Each pair's share of the unshaded light is
    averaged with those of up to three scans before. That fades out as it would change the first pairs by
    more than the noise. A gap or a scan that is not `steady` ends the memory; one with no readings does not.
    """
    (scans,) = np.nonzero(np.isfinite(beam).any(axis=0))
    gaps = np.diff(seconds[scans], prepend=-np.inf)
    follows = (gaps > 0) & (gaps <= GAP_S) & np.roll(steady[scans], 1)
    scans, follows = scans[steady[scans]], follows[steady[scans]]

    shift, left = np.zeros(hidden.shape), noise.astype(float)
    unshaded, beam, hidden, noise = (part.take(scans, axis=-1) for part in (unshaded, beam, hidden, noise))
    usable = (
        (noise > 0.999)
        & (unshaded > 0)
        & (beam > 2 * noise + unshaded / 16)
        & np.isfinite(hidden).all(axis=0)
    )
    unshaded, hidden = np.where(usable, unshaded, 0), np.where(usable, hidden, 0)
    light = _summed(unshaded, follows)
    leans = usable & (light > unshaded)
    own = np.divide(unshaded, light, out=np.ones(light.shape), where=leans)
    change = np.divide(
        _summed(hidden, follows) * own - hidden, noise, out=np.zeros(hidden.shape), where=leans
    )
    size = np.minimum(abs(change), _OUTLYING)
    squares = (size[0] ** 2).sum(axis=0) / np.maximum(leans.sum(axis=0), 1)
    trust = np.clip((_DISTRUSTED - squares) / (_DISTRUSTED - _TRUSTED), 0, 1)
    # One pair of one channel can differ a lot without the mean showing it, so each also fades out by itself.
    shift[..., scans] = np.copysign(np.minimum(size, _OUTLYING - size), change) * (trust * noise)
    left[:, scans] *= 1 - _CALMING * trust * (1 - own)
    return shift, left


def _summed(values: np.ndarray, follows: np.ndarray) -> np.ndarray:
    """Each scan's value plus those of the scans that it remembers."""
    total, unbroken = values.copy(), follows
    for back in range(1, SCANS + 1):
        total[..., back:] += values[..., :-back] * unbroken[back:]
        unbroken = follows & np.roll(unbroken, 1)
    return total

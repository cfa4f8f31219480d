"""This project's small neural network over any number of channels. Its values have no units.

Each channel is encoded alone. The codes are pooled into their mean, slope and curvature in ln(wavelength),
from which a summary of the sky is drawn. A channel's answers then come from its own code and that summary.
The last two layers, which tell how far off those answers may be, are not run on the board.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

LIMIT = 8.0  # of every input and activation
POOLS = 3
ANSWERS = 2
ALARMS = 3
HINTS = 12
ON_BOARD = 5  # layers

# What the board's one-byte weights can hold, and the sum of magnitudes that keeps its totals in range.
WEIGHT_STEP = 1 / 64
MAX_WEIGHT = 127 * WEIGHT_STEP
MAX_ROW_SUM = 63.0


@dataclass(frozen=True)
class Pass:
    """Every layer's values: (scan, value) for the sky, and (scan, channel, value) for the channels."""

    codes: np.ndarray
    pooled: np.ndarray
    summary: np.ndarray
    details: np.ndarray
    answers: np.ndarray
    alarms: np.ndarray
    hints: np.ndarray
    doubts: np.ndarray


def shapes(scene: int, inputs: int, widths: Sequence[int]) -> list[tuple[int, int]]:
    """Each layer's (outputs, inputs). The inputs that all channels share come first."""
    code, summary, detail = widths
    pooled = scene + POOLS * code
    return [
        (code, scene + inputs),
        (summary, pooled),
        (detail, summary + code),
        (ANSWERS, summary + inputs + code + detail),
        (ALARMS, pooled + summary),
        (HINTS, scene + summary + inputs + code + detail),
        (ANSWERS, HINTS),
    ]


def weigh(positions: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Pooling weights (scan, pool, channel), damped where the members span too little to give a shape."""
    share = members / np.maximum(members.sum(axis=-1, keepdims=True), 1)

    def mean(values: np.ndarray) -> np.ndarray:
        return (share * values).sum(axis=-1, keepdims=True)

    line = positions - mean(positions)
    variance = mean(line * line)
    curve = line * line - variance - line * mean(line * line * line) / (variance + 2**-13)
    slope = 0.7 * line / (variance + 0.01)
    return np.stack([share, share * slope, share * 0.25 * curve / (mean(curve * curve) + 0.001)], axis=1)


def run(layers: Sequence[np.ndarray], scene: np.ndarray, inputs: np.ndarray, pooling: np.ndarray) -> Pass:
    """One forward pass. `scene` is (scan, value) and `inputs` is (scan, channel, value)."""
    codes = activate(_layer(layers[0], scene, inputs))
    pooled = np.hstack([scene, np.clip(pooling @ codes, -LIMIT, LIMIT).reshape(len(scene), -1)])
    summary = activate(pooled @ layers[1].T)
    details = activate(_layer(layers[2], summary, codes))
    own = np.concatenate([inputs, codes, details], axis=-1)
    answers = np.clip(_layer(layers[3], summary, own), -LIMIT, LIMIT)
    alarms = np.hstack([pooled, summary]) @ layers[4].T
    hints = activate(_layer(layers[5], np.hstack([scene, summary]), own))
    doubts = (hints.reshape(-1, HINTS) @ layers[6].T).reshape(answers.shape)
    return Pass(codes, pooled, summary, details, answers, alarms, hints, doubts)


def activate(total: np.ndarray) -> np.ndarray:
    """A ramp whose corner is rounded by a parabola between -1 and 1."""
    # Worked in place, because a recomputation spends much of its time here.
    corner = np.clip(total, -1, 1)
    corner += 1
    corner *= corner
    corner *= 0.25
    corner += np.clip(total, 1, LIMIT)
    corner -= 1
    return corner


def _layer(weights: np.ndarray, shared: np.ndarray, own: np.ndarray) -> np.ndarray:
    split = shared.shape[1]
    each = own.reshape(-1, own.shape[-1]) @ weights[:, split:].T
    total = each.reshape(*own.shape[:2], len(weights))
    total += (shared @ weights[:, :split].T)[:, None]
    return total

"""Fitting the `auto` network to simulated scans."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shadowband.reference import aureole, network, scatter
from shadowband.study import instrument
from shadowband.study.scans import Scans

WIDTHS = (18, 36, 16)  # the board sums nine inputs at a time

_BATCH = 256
_DRAW = 32 * _BATCH
_RATE = 0.008
_DECAY = 0.01
_ROUNDING_STARTS = 0.8  # of the steps
_VISIBLE_CLOUD = 0.25  # slant optical depth
_FALSE_ALARM_COST = 20.0  # against a missed cloud


class _Batch(NamedTuple):
    scene: np.ndarray
    inputs: np.ndarray
    pooling: np.ndarray
    hidden: np.ndarray  # by the inner pair, over the true beam
    excess: np.ndarray  # what the shaded reading loses beyond the true beam, over that beam
    weight: np.ndarray
    cloudy: np.ndarray  # 1, -1 for clear, 0 for cloud too thin to expect an alarm


def fit(
    scans: Scans, pairs: int, usual: int, steps: int, progress: Callable[[float], None]
) -> list[np.ndarray]:
    """Layers whose weights are multiples of WEIGHT_STEP. The first `usual` channels are the usual set."""
    rng = np.random.default_rng(pairs)
    layers = [
        (rng.standard_normal(shape) * (0.7 / np.sqrt(shape[1]) if shape[0] > 1 else 0.02)).astype("f4")
        for shape in aureole.shapes(pairs, WIDTHS)
    ]
    optimisers = [_Soap(layer) for layer in layers]
    # Weights are rounded and frozen a few at a time, so that the others can make up for it.
    turns = [rng.uniform(_ROUNDING_STARTS, 0.97, layer.shape) for layer in layers]
    for step, batch in zip(range(steps), _batches(scans, pairs, usual, rng), strict=False):
        done = step / steps
        rate = _RATE * min((step + 1) / 200, 1) * (1 - done)
        for layer, gradient, optimiser, turn in zip(
            layers, _gradients(layers, batch), optimisers, turns, strict=True
        ):
            free = turn > done
            moved = layer - rate * (optimiser.direction(gradient * free) + _DECAY * layer)
            layer[:] = np.where(free, moved, _rounded(layer))
            if done < _ROUNDING_STARTS:
                layer *= np.minimum(0.85 * network.MAX_ROW_SUM / np.abs(layer).sum(axis=1, keepdims=True), 1)
            np.clip(layer, -network.MAX_WEIGHT, network.MAX_WEIGHT, out=layer)
        if step % 100 == 0:
            progress(done)
    return [_rounded(layer).astype(float) for layer in layers]


def _rounded(layer: np.ndarray) -> np.ndarray:
    return np.round(layer / network.WEIGHT_STEP) * network.WEIGHT_STEP


def _batches(scans: Scans, pairs: int, usual: int, rng: Generator) -> Iterator[_Batch]:
    while True:
        drawn = _draw(scans[rng.integers(0, len(scans.zenith), _DRAW)], pairs, usual, rng)
        for _ in range(3):
            for rows in rng.permutation(_DRAW).reshape(-1, _BATCH):
                yield _Batch(*(values[rows] for values in drawn))


def _draw(scans: Scans, pairs: int, usual: int, rng: Generator) -> _Batch:
    """The scans as seen by random instruments, a few of them spoiled by broken cloud."""
    count, channels = scans.dni.shape
    spoil, size = rng.random((2, count))
    faults = replace(
        instrument.random_faults(count, rng),
        flicker=np.where(spoil < 0.03, 0.01 * 20**size, 0),
        dimming=np.where(spoil > 0.98, 0.7 * 0.05**size, 1),
    )
    light, view, beam = instrument.measure(scans, pairs, faults, rng)
    uncalibrated = rng.random(beam.shape) < rng.choice([0, 0.3, 1], count, p=[0.9, 0.04, 0.06])
    light = replace(light, slant_aod=np.where(uncalibrated, np.nan, light.slant_aod))

    style, usual_set = rng.random(count), np.arange(channels)[:, None] < usual
    any_set = rng.random(beam.shape).argsort(axis=0) < rng.integers(1, channels + 1, count)
    fitted = np.where(style < 0.6, usual_set | (style > 0.4) & (rng.random(beam.shape) < 0.5), any_set)
    fitted &= scatter.has_beam(light.beam, light.shaded, light.hidden[0])
    members = scatter.members(fitted, np.isfinite(light.slant_aod))

    veil = scans.cloud_depth / view.mu
    spoiled = (faults.flicker > 0) | (faults.dimming < 1)
    cloudy = np.where(spoiled | (veil > _VISIBLE_CLOUD), 1, np.where(veil > 0, 0, -1)) * members.any(axis=0)
    hidden, error = light.hidden[0] / beam, light.beam / beam - 1
    # The thickest skies have huge errors that would otherwise take all the network's attention.
    damping = np.maximum(np.abs(error) / 0.35, 1) ** 1.5 * np.maximum(scans.aod.T / view.mu / 3, 1) ** 2
    weight = fitted * (cloudy < 0) / damping
    parts = (*aureole.describe(light, view, members), hidden.T, (hidden + error).T, weight.T, cloudy)
    return _Batch(*(np.ascontiguousarray(part, "f4") for part in parts))


def _gradients(layers: list[np.ndarray], batch: _Batch) -> list[np.ndarray]:
    """Of the absolute DNI error, rounded off within 0.2 %, plus a logistic loss on the cloud alarm."""
    state = network.run(layers, batch.scene, batch.inputs, batch.pooling)
    root = 1 + state.answers / 8
    cube = root * root * root
    error = cube * root * batch.hidden - batch.excess
    to_answers = batch.weight * error / np.sqrt(error * error + 4e-6) * batch.hidden * cube
    cost = 0.01 * batch.cloudy * np.where(batch.cloudy < 0, np.float32(_FALSE_ALARM_COST), 1)
    to_alarm = -cost * (1 - np.tanh(batch.cloudy * state.alarm / 2))

    code, summary, detail = WIDTHS
    answer, alarm = layers[3][0], layers[4][0]
    to_details = to_answers[..., None] * answer[-detail:] * _slope(state.details)
    to_summary = to_details.sum(axis=1) @ layers[2][:, :summary]
    to_summary += np.outer(to_answers.sum(axis=1), answer[:summary]) + np.outer(to_alarm, alarm[-summary:])
    to_summary *= _slope(state.summary)
    to_pooled = to_summary @ layers[1] + np.outer(to_alarm, alarm[:-summary])
    to_pooled *= np.abs(state.pooled) < network.LIMIT
    to_codes = batch.pooling.mT @ to_pooled[:, aureole.SCENE :].reshape(_BATCH, network.POOLS, code)
    to_codes += (_flat(to_details) @ layers[2][:, summary:]).reshape(to_codes.shape)
    to_codes += to_answers[..., None] * answer[-detail - code : -detail]
    to_codes *= _slope(state.codes)
    return [
        _outer(to_codes, batch.scene, batch.inputs),
        to_summary.T @ state.pooled,
        _outer(to_details, state.summary, state.codes),
        _outer(to_answers[..., None], state.summary, batch.inputs, state.codes, state.details),
        to_alarm[None] @ np.hstack([state.pooled, state.summary]),
    ]


def _slope(activation: np.ndarray) -> np.ndarray:
    return np.sqrt(np.minimum(activation, 1)) * (activation < network.LIMIT)


def _flat(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, values.shape[-1])


def _outer(to_outputs: np.ndarray, shared: np.ndarray, *own: np.ndarray) -> np.ndarray:
    return np.hstack(
        [to_outputs.sum(axis=1).T @ shared, *(_flat(to_outputs).T @ _flat(part) for part in own)]
    )


class _Soap:
    """Adam in the eigenvectors of the gradient's row and column covariances (Vyas et al. 2024).

    The inputs are nearly collinear, and plain Adam is slow to find the small differences that matter.
    """

    def __init__(self, layer: np.ndarray) -> None:
        self._mean, self._square = np.zeros_like(layer), np.zeros_like(layer)
        self._covariances = [np.zeros((size, size)) for size in layer.shape]
        self._axes: list[np.ndarray] = []
        self._steps = 0

    def direction(self, gradient: np.ndarray) -> np.ndarray:
        for covariance, side in zip(self._covariances, (gradient, gradient.T), strict=True):
            covariance += 0.01 * (side @ side.T - covariance)
        if self._steps % 20 == 0:
            self._axes = [np.linalg.eigh(covariance)[1].astype("f4") for covariance in self._covariances]
        self._steps += 1
        rows, columns = self._axes
        self._mean += 0.07 * (gradient - self._mean)
        self._square += 0.01 * ((rows.T @ gradient @ columns) ** 2 - self._square)
        return rows @ (rows.T @ self._mean @ columns / (np.sqrt(self._square) + 1e-6)) @ columns.T

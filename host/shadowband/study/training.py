"""Fitting the `auto` network to simulated scans."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shadowband.reference import aureole, network, scatter
from shadowband.study import instrument
from shadowband.study.scans import Scans, cluttered

WIDTHS = (20, 40, 20)  # the board sums ten inputs at a time

_BATCH = 256
_DRAW = 32 * _BATCH
_RATE = 0.008
_DECAY = 0.02
_ROUNDING_STARTS = 0.8  # of the steps

# The loss is a sum over channels of the absolute error in DNI, as a share of the truth, and these.
_CORNER = 0.001  # the error below which the absolute value is rounded off
_SKY_COST = 0.1  # of the error in DHI
_HARM_MARGIN = 0.003  # an error that exceeds the one of C_fwd = 1 by so much
_HARM_COST = 1.0  # costs so much more,
_LONE_HARM_COST = 45.0  # and so much with one channel and one pair, which cannot tell particles' size
_LONE_WEIGHT = 0.1  # so that this does not take all the network's attention
_ALARM_COSTS = np.array([0.005, 0.015, 0.01], "f4")  # of missing broken cloud, a veil and bright sides
_FALSE_ALARM_COSTS = np.array([0.2, 0.015, 0.2], "f4")
_COVERAGE = 0.95

_VISIBLE_VEIL = 0.2  # optical depth
_VISIBLE_REFLECTION = 0.3  # of what the first pair hides


class _Batch(NamedTuple):
    """From `error` to `scale`, light is a share of the true beam, by (scan, channel)."""

    scene: np.ndarray
    inputs: np.ndarray
    pooling: np.ndarray
    error: np.ndarray  # of the beam with C_fwd = 1
    hidden: np.ndarray  # by the inner pair, as measured
    behind: np.ndarray  # the true diffuse less the shaded reading
    sky: np.ndarray
    noise: np.ndarray
    scale: np.ndarray  # of the errors
    weight: np.ndarray
    harm_cost: np.ndarray
    judged: np.ndarray  # whether its errors should be foretold
    alarms: np.ndarray  # by (scan, alarm): its cost's factor, negated where it would be false


def fit(
    scans: Scans, pairs: int, usual: int, steps: int, progress: Callable[[float], None]
) -> list[np.ndarray]:
    """Layers whose weights are multiples of WEIGHT_STEP. The first `usual` channels are the usual set."""
    rng = np.random.default_rng(pairs)
    layers = [
        (
            rng.standard_normal(shape) * (0.7 / np.sqrt(shape[1]) if shape[0] > network.ALARMS else 0.02)
        ).astype("f4")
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
                layer *= np.minimum(0.75 * network.MAX_ROW_SUM / np.abs(layer).sum(axis=1, keepdims=True), 1)
            np.clip(layer, -network.MAX_WEIGHT, network.MAX_WEIGHT, out=layer)
        if step % 100 == 0:
            progress(done)
    return [_rounded(layer).astype(float) for layer in layers]


def _rounded(layer: np.ndarray) -> np.ndarray:
    return np.round(layer / network.WEIGHT_STEP) * network.WEIGHT_STEP


def _batches(scans: Scans, pairs: int, usual: int, rng: Generator) -> Iterator[_Batch]:
    while True:
        drawn = _draw(cluttered(scans[rng.integers(0, len(scans.zenith), _DRAW)], rng), pairs, usual, rng)
        for _ in range(3):
            for rows in rng.permutation(_DRAW).reshape(-1, _BATCH):
                yield _Batch(*(values[rows] for values in drawn))


def _draw(scans: Scans, pairs: int, usual: int, rng: Generator) -> _Batch:
    """The scans as seen by random instruments."""
    count, channels = scans.dni.shape
    faults = instrument.random_faults(scans, rng)
    light, view, beam = instrument.measure(scans, pairs, faults, rng)
    uncalibrated = rng.random(beam.shape) < rng.choice([0, 0.3, 1], count, p=[0.9, 0.04, 0.06])
    light = replace(light, slant_aod=np.where(uncalibrated, np.nan, light.slant_aod))

    style, usual_set = rng.random(count), np.arange(channels)[:, None] < usual
    size = np.where(style > 0.94, 1, rng.integers(1, channels + 1, count))
    any_set = rng.random(beam.shape).argsort(axis=0) < size
    fitted = np.where(style < 0.65, usual_set | (style > 0.48) & (rng.random(beam.shape) < 0.5), any_set)
    fitted &= scatter.has_beam(light.beam, light.shaded, light.hidden[0])
    members = scatter.members(fitted, np.isfinite(light.slant_aod))

    broken = (faults.flicker > 0.01) | (faults.dimming < 1)
    veiled, reflects = scans.cloud_depth > 0, np.any(faults.reflection, axis=0)
    true_hidden = scans.hidden.T[1:3].mean(axis=0)
    excess = faults.reflection * (beam + scans.dhi.T) - 3 * light.noise
    bright = (members & (excess > _VISIBLE_REFLECTION * true_hidden)).any(axis=0)
    # One pair or much noise makes more clear skies look veiled, so a false alarm must then cost more.
    wary = 1 if pairs == 1 else np.minimum(0.15 + 300 * np.mean(faults.noise, axis=0), 1)
    due = [
        np.select([broken, reflects], [1, -0.2], -1),
        np.select([broken, scans.cloud_depth > _VISIBLE_VEIL, veiled, reflects], [0, 1, 0, -8], -wary),
        np.select([bright, reflects, broken], [1, 0, -0.2], -1),
    ]

    error = light.beam / beam - 1
    # The thickest skies have huge errors, above all with noise, that would take all the network's attention.
    huge = np.where(np.mean(faults.noise, axis=0) > 3e-4, 0.35, 0.7)
    damping = np.maximum(np.abs(error) / huge, 1) ** 1.5 * np.maximum(scans.aod.T / view.mu / 3, 1) ** 2
    sound = fitted & ~broken & ~reflects
    lone = (pairs == 1) & (members.sum(axis=0) == 1)
    shares = [light.hidden[0], scans.dhi.T - light.shaded, scans.dhi.T, light.noise]
    shares.append(aureole.error_scale(light.beam, light.hidden[0], light.noise))
    parts = (
        *aureole.describe(light, view, members),
        error.T,
        *((share / beam).T for share in shares),
        (sound * np.where(veiled, 0.05, 1) * np.where(lone, _LONE_WEIGHT, 1) / damping).T,
        np.where(lone, _LONE_HARM_COST, _HARM_COST)[:, None],
        (sound & ~veiled).T,
        (np.array(due) * members.any(axis=0)).T,
    )
    return _Batch(*(np.ascontiguousarray(part, "f4") for part in parts))


def _to_outputs(state: network.Pass, batch: _Batch) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The loss's gradient by the answers, the alarms and the doubts.

    The alarms have a logistic loss, and the doubts that of a quantile of the errors' logarithms.
    """
    root = 1 + state.answers[..., 0] / 8
    cube = root * root * root
    shift = batch.noise * state.answers[..., 1]
    hidden = batch.hidden + shift
    behind = cube * root * hidden
    beam_error = batch.error + batch.hidden + aureole.UNSHADED_SHARE * shift - behind
    sky_error = behind - batch.behind

    size = np.sqrt(beam_error * beam_error + _CORNER**2)
    harm = np.clip((size - np.abs(batch.error) - _HARM_MARGIN) / _HARM_MARGIN + 0.5, 0, 1)
    to_beam = batch.weight * (1 + batch.harm_cost * harm) * beam_error / size
    to_sky = batch.weight * _SKY_COST * sky_error / (batch.sky * np.hypot(sky_error, _CORNER * batch.sky))
    to_behind = to_sky - to_beam
    to_shift = to_behind * cube * root + aureole.UNSHADED_SHARE * to_beam
    to_answers = np.stack([to_behind * hidden * cube / 2, to_shift * batch.noise], axis=-1)

    cost = batch.alarms * np.where(batch.alarms < 0, _FALSE_ALARM_COSTS, _ALARM_COSTS)
    to_alarms = -cost * (1 - np.tanh(np.sign(batch.alarms) * state.alarms / 2)) / 2

    errors = np.abs(np.stack([beam_error, sky_error], axis=-1)) / batch.scale[..., None]
    covered = errors < np.exp(np.minimum(state.doubts, network.LIMIT))
    return to_answers, to_alarms, batch.judged[..., None] * (covered - np.float32(_COVERAGE))


def _gradients(layers: list[np.ndarray], batch: _Batch) -> list[np.ndarray]:
    """The doubts take what the other layers give them, and do not shape those."""
    state = network.run(layers, batch.scene, batch.inputs, batch.pooling)
    to_answers, to_alarms, to_doubts = _to_outputs(state, batch)

    code, summary, detail = WIDTHS
    answers, alarms = layers[3], layers[4]
    to_details = _flat(to_answers) @ answers[:, -detail:] * _slope(_flat(state.details))
    to_codes = to_details @ layers[2][:, summary:] + _flat(to_answers) @ answers[:, -detail - code : -detail]
    to_details, to_codes = to_details.reshape(state.details.shape), to_codes.reshape(state.codes.shape)
    to_summary = to_details.sum(axis=1) @ layers[2][:, :summary]
    to_summary += to_answers.sum(axis=1) @ answers[:, :summary] + to_alarms @ alarms[:, -summary:]
    to_summary *= _slope(state.summary)
    to_pooled = to_summary @ layers[1] + to_alarms @ alarms[:, :-summary]
    to_pooled *= np.abs(state.pooled) < network.LIMIT
    to_codes += batch.pooling.mT @ to_pooled[:, aureole.SCENE :].reshape(_BATCH, network.POOLS, code)
    to_codes *= _slope(state.codes)
    to_hints = (_flat(to_doubts) @ layers[6]).reshape(state.hints.shape) * _slope(state.hints)
    own = batch.inputs, state.codes, state.details
    return [
        _outer(to_codes, batch.scene, batch.inputs),
        to_summary.T @ state.pooled,
        _outer(to_details, state.summary, state.codes),
        _outer(to_answers, state.summary, *own),
        to_alarms.T @ np.hstack([state.pooled, state.summary]),
        _outer(to_hints, np.hstack([batch.scene, state.summary]), *own),
        _flat(to_doubts).T @ _flat(state.hints),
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

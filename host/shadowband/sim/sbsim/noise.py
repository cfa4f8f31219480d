"""What a detector's signal picks up: white noise, mains hum and flicker."""

from math import exp, pi, sin, sqrt
from random import random

from .hints import Callable
from .world import World

_HARMONICS = ((1, 1.0), (2, 0.2), (3, 0.3))  # each with its size
_TRIANGLE = 6**0.5  # gives the difference of two random numbers a variance of 1
_WHITE_US = 8000  # the conversion for which the size of the white noise is given
_FLICKER_US = 400000  # how long the flicker takes to forget itself
_COMMON = 0.7  # of its variance, as in the DNI of ARM's clear day


def pickup(world: World, range_v: float) -> "Callable[[int], float]":
    """A function for `World.pickup`. Pins on the same range may share it."""
    sizes = world.spec["imperfections"]
    count_v = range_v / 32768
    radians_per_us = 2e-6 * pi * sizes["mains"]
    known: dict = {}

    def left_after(duration_us: int) -> "tuple[float, ...]":
        """The white noise's scale and each harmonic's size in a mean over that time."""
        half = radians_per_us * duration_us / 2
        white = sizes["noise"] * count_v * _TRIANGLE * sqrt(_WHITE_US / duration_us)
        return (white,) + tuple(
            [sizes["hum"] * count_v * size * sin(order * half) / (order * half) for order, size in _HARMONICS]
        )

    def volts(duration_us: int) -> float:
        if duration_us not in known:
            known[duration_us] = left_after(duration_us)
        white, first, second, third = known[duration_us]
        phase = radians_per_us * (world.us + (duration_us >> 1))
        hum = first * sin(phase) + second * sin(2 * phase + 1) + third * sin(3 * phase)
        return hum + white * (random() - random())

    return volts


def fit_pickup(world: World, spelling: str, range_v: float) -> None:
    sizes = world.spec["imperfections"]
    if sizes["noise"] or sizes["hum"]:
        world.pickup[spelling] = pickup(world, range_v)


class Flicker:
    """The gains of detectors behind one diffuser wander about 1, mostly together.

    They do so too slowly for the conversions at one position to average it out, and too fast for one
    position to tell of the next.
    """

    def __init__(self, world: World, count: int) -> None:
        self._world = world
        size = world.spec["imperfections"]["flicker"] / 100 * _TRIANGLE
        self._common = size * sqrt(_COMMON)
        self._own = size * sqrt(1 - _COMMON)
        self._since_us = -100 * _FLICKER_US
        self._errors = [0.0] * count

    def errors(self) -> "list[float]":
        """Each gain, less 1."""
        if self._own:
            kept = exp((self._since_us - self._world.us) / _FLICKER_US)
            self._since_us = self._world.us
            fresh = sqrt(1 - kept * kept)
            common, own = fresh * self._common * (random() - random()), fresh * self._own
            self._errors = [kept * error + common + own * (random() - random()) for error in self._errors]
        return self._errors

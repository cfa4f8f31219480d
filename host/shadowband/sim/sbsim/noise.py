"""What a detector's signal picks up: white noise, mains hum and flicker."""

from math import exp, log, pi, sin, sqrt
from random import getrandbits, random

from .world import World

_HARMONICS = ((1, 1.0, 0), (2, 0.2, 1), (3, 0.3, 0))  # each with its size and its phase
_PHASES = 512
_WHITE_BITS = 10
_GOLDEN_ANGLE = pi * (3 - 5**0.5)
_TRIANGLE = 6**0.5  # gives the difference of two random numbers a variance of 1
_WHITE_US = 8000  # the conversion for which the size of the white noise is given
_FLICKER_US = 400000  # how long the flicker takes to forget itself
_COMMON = 0.7  # of its variance, as in the DNI of ARM's clear day


class Pickup:
    """The hum and white noise on pins of one range. A day has a million conversions, so both are tabled."""

    def __init__(self, world: World, range_v: float) -> None:
        sizes = world.spec["imperfections"]
        self._world = world
        self._hum_v = sizes["hum"] * range_v / 32768
        self._white_v = sizes["noise"] * range_v / 32768
        self._period_us = round(1e6 / sizes["mains"])
        self._tables: dict = {}

    def volts(self, duration_us: int) -> float:
        """The mean over so long from now."""
        if duration_us not in self._tables:
            self._tables[duration_us] = self._hum(duration_us), self._white(duration_us)
        hum, white = self._tables[duration_us]
        period_us = self._period_us
        return hum[self._world.us % period_us * _PHASES // period_us] + white[getrandbits(_WHITE_BITS)]

    def _hum(self, duration_us: int) -> "list[float]":
        """By the phase at the start."""
        half = pi * duration_us / self._period_us
        means = [0.0] * _PHASES
        for order, size, shift in _HARMONICS:
            peak = self._hum_v * size * sin(order * half) / (order * half)
            for index in range(_PHASES):
                means[index] += peak * sin(order * (2 * pi * (index + 0.5) / _PHASES + half) + shift)
        return means

    def _white(self, duration_us: int) -> "list[float]":
        """Normal deviates by Box and Muller's rule, in pairs of opposite sign so that their mean is zero."""
        size = self._white_v * sqrt(_WHITE_US / duration_us)
        count = 1 << _WHITE_BITS - 1
        half = [size * sqrt(-2 * log((n + 0.5) / count)) * sin(_GOLDEN_ANGLE * n) for n in range(count)]
        return half + [-value for value in half]


def fit_pickup(world: World, ranges_v: "dict[str, float]") -> None:
    """`ranges_v` has each pin's range, by its spelling."""
    sizes = world.spec["imperfections"]
    if sizes["noise"] or sizes["hum"]:
        shared = {range_v: Pickup(world, range_v).volts for range_v in set(ranges_v.values())}
        for spelling, range_v in ranges_v.items():
            world.pickup[spelling] = shared[range_v]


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

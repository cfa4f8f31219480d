"""The seven sensors of an SPN1, which read low while its body warms."""

from math import exp

from ..world import World

_TIME_CONSTANT_S = 600
_SUN_K_PER_W_M2 = 0.004
_FRESH_US = 400000


class Sensors:
    """The sky table gives the light on each, and `settings` its gain and how low it reads."""

    def __init__(self, world: World, settings: dict) -> None:
        self._world = world
        self._constants = list(zip(settings["gains"], settings["low_per_k_h"]))
        self._body_c = self._settled_c()
        self._since_us = -2 * _FRESH_US
        self._signals = [0.0] * 7

    def celsius(self) -> float:
        self.signals()
        return self._body_c

    def signals(self) -> "list[float]":
        """In W/m²."""
        elapsed_us = self._world.us - self._since_us
        if elapsed_us > _FRESH_US:
            self._since_us = self._world.us
            settled = self._settled_c()
            self._body_c = settled + (self._body_c - settled) * exp(-elapsed_us / 1e6 / _TIME_CONSTANT_S)
            k_per_h = 3600 * (settled - self._body_c) / _TIME_CONSTANT_S
            light = self._world.sky.span("sensor_0", 7)
            self._signals = [
                gain * light[index] - low * k_per_h for index, (gain, low) in enumerate(self._constants)
            ]
        return self._signals

    def _settled_c(self) -> float:
        return self._world.sky.get("air_c") + _SUN_K_PER_W_M2 * self._world.sky.get("ghi")

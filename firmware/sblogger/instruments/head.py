"""The detector head's temperature and its heater."""

import time

from machine import Pin

from sblogger.instruments import Instrument
from sbshared import heater, thermistor
from sbshared.battery import SHED_HEATER
from sbshared.fixed import MISSING, clamp
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.logger import Logger
    from sblogger.scheduler import Task

_PERIOD_MS = const(4000)
_PATIENCE_S = const(1800)  # at full or no power before the heater is blamed


class Head(Instrument):
    """The heater is pulsed by a task, because hardware PWM freezes in light sleep."""

    def __init__(self, config: dict, logger: "Logger") -> None:
        super().__init__(config, logger)
        self._config = config
        self._code = MISSING
        self._error: OSError | None = None
        self._duty = 0
        self._futile_s = 0
        self._futile_from_mc = 0
        if config["heater"]:
            self._heater = Pin(logger.hardware.pins["heater"], Pin.OUT, value=0)
            logger.background(self, self._regulate())

    def measure(self) -> "Task":
        if not self._config["heater"] or (self._code == MISSING and not self._error):
            yield from self._read()
        if self._error:
            raise self._error

    def compute(self) -> None:
        config = self._config
        temperature_mc = thermistor.temperature(self._code, config["thermistor"])
        flags = 0
        if temperature_mc == MISSING:
            flags = heater.HEAD_THERMISTOR
        elif abs(temperature_mc - config["setpoint_mc"]) > config["tolerance_mc"]:
            flags = heater.HEAD_TEMPERATURE
        self.values[self.at] |= flags | self._judge_heater(temperature_mc, flags)
        self.values[self.at + 1] = self._code
        self.values[self.at + 2] = temperature_mc
        self.values[self.at + 3] = self._duty

    def _judge_heater(self, temperature_mc: int, flags: int) -> int:
        """Blame the heater when the head has long been out of range and is getting no closer."""
        if not self._config["heater"]:
            return 0
        if self.logger.shed >= SHED_HEATER:
            self._futile_s = 0
            return heater.HEATER_SHED
        error_mc = (
            abs(temperature_mc - self._config["setpoint_mc"]) if flags == heater.HEAD_TEMPERATURE else 0
        )
        if not error_mc or not self._futile_s or error_mc < self._futile_from_mc - 1000:
            self._futile_s = 1 if error_mc else 0
            self._futile_from_mc = error_mc
            return 0
        self._futile_from_mc = max(self._futile_from_mc, error_mc)
        self._futile_s = min(self._futile_s + self.logger.interval_s, _PATIENCE_S)
        if self._futile_s < _PATIENCE_S:
            return 0
        return heater.HEATER_DEAD if temperature_mc < self._config["setpoint_mc"] else heater.HEATER_STUCK

    def _read(self) -> "Task":
        try:
            self._code = yield from self.logger.hardware.thermistor_code(*self._config["input"])
            self._error = None
        except OSError as error:
            self._code = MISSING
            self._error = error

    def _regulate(self) -> "Task":
        config = self._config
        owed_ms = 0
        while True:
            started = time.ticks_ms()
            yield from self._read()
            temperature_mc = thermistor.temperature(self._code, config["thermistor"])
            self._duty = heater.duty(
                temperature_mc, config["setpoint_mc"], config["span_mc"], config["cutout_mc"]
            )
            if self.logger.shed >= SHED_HEATER or self.logger.maintenance:
                self._duty = 0
            # A pulse that a band move stretches is taken off the next one.
            owed_ms = clamp(owed_ms + self._duty * _PERIOD_MS // 1000, -_PERIOD_MS, _PERIOD_MS)
            if self._duty and owed_ms > 0:
                switched_on = time.ticks_ms()
                self._heater(1)
                yield owed_ms
                self._heater(0)
                owed_ms -= time.ticks_diff(time.ticks_ms(), switched_on)
            yield max(_PERIOD_MS - time.ticks_diff(time.ticks_ms(), started), 0)


create = Head

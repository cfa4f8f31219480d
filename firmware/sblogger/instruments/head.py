"""The detector head's temperature and its heater."""

import time

from machine import Pin

from sblogger.context import Context
from sblogger.instruments import Instrument
from sbshared import heater, thermistor
from sbshared.battery import SHED_HEATER
from sbshared.fixed import MISSING, clamp
from sbshared.native import Task, const

_PERIOD_MS = const(4000)
_HEATER_FAULT_S = const(1800)  # at full or no power, with no effect


class DetectorHead(Instrument):
    """The heater is pulsed by a task, because hardware PWM freezes in light sleep."""

    def __init__(self, config: dict, context: Context) -> None:
        super().__init__(config, context)
        self._input = config["input"]
        self._thermistor = config["thermistor"]
        self._setpoint_mc = config["setpoint_mc"]
        self._tolerance_mc = config["tolerance_mc"]
        self._span_mc = config["span_mc"]
        self._cutout_mc = config["cutout_mc"]
        self._raw_at = config["raw_at"]
        self._celsius_at = config["celsius_at"]
        self._duty_at = config["duty_at"]
        self._code = MISSING
        self._error: OSError | None = None
        self._duty = 0
        self._no_closer_s = 0
        self._worst_error_mc = 0
        self._heated = config["heater"]
        if self._heated:
            self.background(self._regulate(Pin(context.hardware.pins["heater"], Pin.OUT, value=0)))

    def measure(self) -> Task:
        if not self._heated or (self._code == MISSING and not self._error):
            yield from self._read()
        if self._error:
            raise self._error

    def compute(self) -> None:
        temperature_mc = thermistor.temperature(self._code, self._thermistor)
        flags = 0
        if temperature_mc == MISSING:
            flags = heater.HEAD_THERMISTOR
        elif abs(temperature_mc - self._setpoint_mc) > self._tolerance_mc:
            flags = heater.HEAD_TEMPERATURE
        self.values[self.at] |= flags | self._judge_heater(temperature_mc, flags)
        self.values[self._raw_at] = self._code
        self.values[self._celsius_at] = temperature_mc
        self.values[self._duty_at] = self._duty

    def _judge_heater(self, temperature_mc: int, flags: int) -> int:
        """Flag the heater when the head has long been out of range and is getting no closer."""
        if not self._heated:
            return 0
        if self.context.shed >= SHED_HEATER:
            self._no_closer_s = 0
            return heater.HEATER_SHED
        error_mc = abs(temperature_mc - self._setpoint_mc) if flags == heater.HEAD_TEMPERATURE else 0
        if not error_mc or not self._no_closer_s or error_mc < self._worst_error_mc - 1000:
            self._no_closer_s = 1 if error_mc else 0
            self._worst_error_mc = error_mc
            return 0
        self._worst_error_mc = max(self._worst_error_mc, error_mc)
        self._no_closer_s = min(self._no_closer_s + self.context.interval_s, _HEATER_FAULT_S)
        if self._no_closer_s < _HEATER_FAULT_S:
            return 0
        return heater.HEATER_DEAD if temperature_mc < self._setpoint_mc else heater.HEATER_STUCK

    def _read(self) -> Task:
        try:
            self._code = yield from self.context.hardware.thermistor_code(*self._input)
            self._error = None
        except OSError as error:
            self._code = MISSING
            self._error = error

    def _regulate(self, switch: Pin) -> Task:
        pulse_ms = 0
        while True:
            started = time.ticks_ms()
            yield from self._read()
            temperature_mc = thermistor.temperature(self._code, self._thermistor)
            self._duty = heater.duty(temperature_mc, self._setpoint_mc, self._span_mc, self._cutout_mc)
            if self.context.shed >= SHED_HEATER or self.context.maintenance:
                self._duty = 0
            # A pulse that a band move stretches is taken off the next one.
            pulse_ms = clamp(pulse_ms + self._duty * _PERIOD_MS // 1000, -_PERIOD_MS, _PERIOD_MS)
            if self._duty and pulse_ms > 0:
                switched_on = time.ticks_ms()
                switch(1)
                yield pulse_ms
                switch(0)
                pulse_ms -= time.ticks_diff(time.ticks_ms(), switched_on)
            yield max(_PERIOD_MS - time.ticks_diff(time.ticks_ms(), started), 0)


create = DetectorHead

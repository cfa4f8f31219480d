"""The base of instruments that are read between scans. A record sums up the interval that it ends."""

import time
from array import array

from sblogger.context import Context
from sblogger.instruments import Instrument
from sbshared import thermistor
from sbshared.fixed import MISSING
from sbshared.native import Task
from sbshared.summary import Summary, add


class Probe:
    """A thermistor in a sampled instrument."""

    def __init__(self, config: dict) -> None:
        self.input = config["input"]
        self.constants = config["constants"]
        self.raw_at = config["raw_at"]
        self.celsius_at = config["celsius_at"]


class Sampled(Instrument):
    def __init__(self, config: dict, context: Context, channels: int) -> None:
        super().__init__(config, context)
        self._samples_at = config["samples_at"]
        self.readings = array("i", [MISSING] * channels)
        self.summaries = [Summary() for _ in range(channels)]
        self.sample_flags = self._flags = 0
        self.sample_error: OSError | None = None
        self._error: OSError | None = None
        self.background(self._keep_sampling(config["sample_ms"]))

    def sample(self) -> Task:
        """Fill `readings`. Leave one that fails MISSING, and set `sample_flags` or `sample_error`."""
        raise NotImplementedError

    def store(self) -> None:
        """Put raw values into the record, from `summaries`."""
        raise NotImplementedError

    def measure(self) -> Task:
        while not self.summaries[0].count:
            yield 50
        self.values[self.at] |= self._flags
        self.values[self._samples_at] = self.summaries[0].count
        if self._error:
            self.fault(self._error)
        self.store()
        self._start_again()

    def sample_thermistor(self, channel: int, probe: Probe) -> Task:
        try:
            self.readings[channel] = yield from self.context.hardware.thermistor_code(*probe.input)
        except OSError as error:
            self.sample_error = error

    def store_thermistor(self, channel: int, probe: Probe, flag: int) -> int:
        """Store the code and the temperature, and return the latter. If there is none, raise `flag`.

        A bad contact for part of the interval would leave a plausible mean, so its code is stored instead.
        """
        summary = self.summaries[channel]
        for code in (summary.lowest, summary.highest, summary.mean):
            temperature_mc = thermistor.temperature(code, probe.constants)
            if temperature_mc == MISSING:
                self.values[self.at] |= flag
                break
        self.values[probe.raw_at] = code
        self.values[probe.celsius_at] = temperature_mc
        return temperature_mc

    def _start_again(self) -> None:
        self._flags = 0
        self._error = None
        for summary in self.summaries:
            summary.count = 0

    def _keep_sampling(self, period_ms: int) -> Task:
        readings = self.readings
        summaries = self.summaries
        due = time.ticks_ms()
        while True:
            self.sample_flags = 0
            self.sample_error = None
            yield from self.sample()
            if summaries[0].count * period_ms > 2000 * self.context.interval_s:  # no scans are being made
                self._start_again()
            for channel in range(len(readings)):
                add(summaries[channel], readings[channel])
                readings[channel] = MISSING
            self._flags |= self.sample_flags
            self._error = self._error or self.sample_error
            now = time.ticks_ms()
            wait_ms = period_ms - time.ticks_diff(now, due) % period_ms
            due = time.ticks_add(now, wait_ms)
            yield wait_ms

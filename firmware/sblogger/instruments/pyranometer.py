"""One thermopile on an ADS1220, with the sensors of its thermal correction. Pyrgeometers are read so too."""

from sblogger.instruments.sampled import Sampled
from sbshared import pyranometer
from sbshared.fixed import MISSING, mul
from sbshared.native import const
from sbshared.summary import deviation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.context import Context
    from sblogger.scheduler import Task

# Channels.
_SIGNAL = const(0)
_CASE = const(1)
_DOME = const(2)  # the thermistor's code, or the barometer's D1 and then its D2

_RAW = const(2)  # mean, deviation, lowest, highest
_RESULTS = const(6)  # the same

_FULL_SCALE = const(0x7FFFFF)
_OPEN_CODE = const(1 << 22)  # what the burn-out current makes of 100 kΩ


class Pyranometer(Sampled):
    def __init__(self, config: dict, context: "Context") -> None:
        barometer = config["barometer"]
        super().__init__(
            config, context, 4 if barometer else 3 if config["dome"] else 2 if config["case"] else 1
        )
        self._meter = pyranometer.Pyranometer(config)
        self._was_open = False
        if barometer:
            from sblogger.drivers.ms5611 import MS5611

            self._barometer = MS5611(context.hardware.i2c, barometer["address"])
            # A leak outlives a restart, but not new constants.
            self._meter.leaking = context.state.get("leak " + self.name) == barometer["constants_id"]

    def sample(self) -> "Task":
        config = self.config
        try:
            yield from self._sample_signal()
        except OSError as error:
            self.sample_error = error
        if config["case"]:
            yield from self.sample_thermistor(_CASE, config["case"])
        if config["dome"]:
            yield from self.sample_thermistor(_DOME, config["dome"])
        if config["barometer"]:
            try:
                self.readings[_DOME], self.readings[_DOME + 1] = yield from self._barometer.read()
            except OSError as error:
                self.sample_error = error

    def store(self) -> None:
        config = self.config
        meter = self._meter
        values = self.values
        signal = self.summaries[_SIGNAL]
        values[self.at + _RAW] = signal.mean
        values[self.at + _RAW + 1] = deviation(signal)
        values[self.at + _RAW + 2] = signal.lowest
        values[self.at + _RAW + 3] = signal.highest
        if config["case"]:
            meter.case_mc = self.store_thermistor(_CASE, config["case"], pyranometer.CASE_THERMISTOR)
        if config["dome"]:
            meter.dome_mc = self.store_thermistor(_DOME, config["dome"], pyranometer.DOME_THERMISTOR)
        if config["barometer"]:
            self._store_barometer(config["barometer"]["at"])

    def compute(self) -> None:
        config = self.config
        meter = self._meter
        values = self.values
        at = self.at
        mean_nv = values[at + _RAW]
        if config["net_ir_at"]:
            meter.net_ir_mw = values[config["net_ir_at"]]
        was_leaking = meter.leaking
        night = self.context.sun.zenith_mdeg >= pyranometer.NIGHT_MDEG and self.context.clock.trusted()
        values[at] |= pyranometer.choose(meter, mean_nv, self.context.interval_s if night else 0)
        if config["barometer"]:
            values[config["barometer"]["dome_at"]] = meter.dome_mc
            if meter.leaking != was_leaking:
                self._remember_leak()
        if mean_nv == MISSING:
            return
        values[at + _RESULTS] = mean_mw = pyranometer.correct(meter, mean_nv)
        values[at + _RESULTS + 1] = pyranometer.correct(meter, mean_nv + values[at + _RAW + 1]) - mean_mw
        values[at + _RESULTS + 2] = pyranometer.correct(meter, values[at + _RAW + 2])
        values[at + _RESULTS + 3] = pyranometer.correct(meter, values[at + _RAW + 3])
        if config["uncorrected_at"]:
            values[config["uncorrected_at"]] = pyranometer.one_constant(meter, mean_nv)

    def _sample_signal(self) -> "Task":
        """An open pair floats to any value, so a sample counts only between two passed burn-out tests.

        The test comes last because it charges the input filter.
        """
        select, forward_mux, reverse_mux, log2_gain = self.config["input"]
        chip = self.context.hardware.ads1220(select)
        forward = yield from chip.differential(forward_mux, log2_gain)
        reverse = yield from chip.differential(reverse_mux, log2_gain)
        is_open = (yield from chip.differential(forward_mux, 0, True)) >= _OPEN_CODE
        if is_open or self._was_open:
            self.sample_flags = pyranometer.OPEN
        elif abs(forward) >= _FULL_SCALE or abs(reverse) >= _FULL_SCALE:
            self.sample_flags = pyranometer.SATURATED
        else:
            self.readings[_SIGNAL] = mul(forward - reverse, 15625, 7 + log2_gain)  # nV
        self._was_open = is_open

    def _store_barometer(self, at: int) -> None:
        """D1, D2, C1 to C6 and the constants' identity; then the pressure and the chip's temperature."""
        from sbshared import ms5611

        values = self.values
        prom = self._barometer.prom
        values[at] = d1 = self.summaries[_DOME].mean
        values[at + 1] = d2 = self.summaries[_DOME + 1].mean
        values[at + 8] = self.config["barometer"]["constants_id"]
        if d1 != MISSING:
            for word in range(1, 7):
                values[at + 1 + word] = prom[word]
            values[at + 9] = ms5611.pressure(prom, d1, d2)
            values[at + 10] = ms5611.temperature(prom, d2)
        self._meter.pressure_q4 = values[at + 9]
        if values[at + 9] == MISSING:
            values[self.at] |= pyranometer.BAROMETER

    def _remember_leak(self) -> None:
        leaking = self._meter.leaking
        self.context.state.set(
            "leak " + self.name, self.config["barometer"]["constants_id"] if leaking else None
        )
        self.context.event("%s: the dome's seal %s" % (self.name, "leaks" if leaking else "holds again"))


create = Pyranometer

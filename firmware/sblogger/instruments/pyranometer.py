"""One thermopile on an ADS1220, with the sensors of its thermal correction."""

from sblogger.context import Context
from sblogger.instruments.barometer import Barometer
from sblogger.instruments.sampled import Probe, Sampled
from sbshared import pyranometer
from sbshared.fixed import MISSING, mul
from sbshared.native import Task, const, rare
from sbshared.summary import deviation

# Channels.
_SIGNAL = const(0)
_CASE = const(1)
_DOME = const(2)
_D1 = const(2)  # of a barometer, which takes the place of the dome's thermistor
_D2 = const(3)

_FULL_SCALE = const(0x7FFFFF)
_OPEN_CODE = const(1 << 22)  # what the burn-out current makes of 100 kΩ


class Pyranometer(Sampled):
    def __init__(self, config: dict, context: Context) -> None:
        case, dome, barometer = config["case"], config["dome"], config["barometer"]
        super().__init__(config, context, 4 if barometer else 3 if dome else 2 if case else 1)
        self._meter = pyranometer.Pyranometer(config["meter"])
        self._input = config["input"]
        self._was_open = False
        self._case = case and Probe(case)
        self._dome = dome and Probe(dome)
        self._barometer = barometer and Barometer(barometer, context.hardware.i2c)
        if barometer:  # a leak outlives a restart, but not new constants
            self._meter.leaking = context.state.get("leak " + self.name) == barometer["constants_id"]
        self._raw_at = config["raw_at"]
        self._raw_std_at = config["raw_std_at"]
        self._raw_min_at = config["raw_min_at"]
        self._raw_max_at = config["raw_max_at"]
        self._mean_at = config["mean_at"]
        self._std_at = config["std_at"]
        self._min_at = config["min_at"]
        self._max_at = config["max_at"]
        self._uncorrected_at = config["uncorrected_at"]
        self._net_ir_at = config["net_ir_at"]

    def sample(self) -> Task:
        try:
            yield from self._sample_signal()
        except OSError as error:
            self.sample_error = error
        if self._case:
            yield from self.sample_thermistor(_CASE, self._case)
        if self._dome:
            yield from self.sample_thermistor(_DOME, self._dome)
        if self._barometer:
            try:
                self.readings[_D1], self.readings[_D2] = yield from self._barometer.read()
            except OSError as error:
                self.sample_error = error

    def store(self) -> None:
        meter = self._meter
        values = self.values
        signal = self.summaries[_SIGNAL]
        values[self._raw_at] = signal.mean
        values[self._raw_std_at] = deviation(signal)
        values[self._raw_min_at] = signal.lowest
        values[self._raw_max_at] = signal.highest
        if self._case:
            meter.case_mc = self.store_thermistor(_CASE, self._case, pyranometer.CASE_THERMISTOR)
        if self._dome:
            meter.dome_mc = self.store_thermistor(_DOME, self._dome, pyranometer.DOME_THERMISTOR)
        if self._barometer:
            summaries = self.summaries
            meter.pressure_q4 = self._barometer.store(values, summaries[_D1].mean, summaries[_D2].mean)
            if meter.pressure_q4 == MISSING:
                values[self.at] |= pyranometer.BAROMETER

    def compute(self) -> None:
        context = self.context
        meter = self._meter
        values = self.values
        mean_nv = values[self._raw_at]
        if self._net_ir_at:
            meter.net_ir_mw = values[self._net_ir_at]
        was_leaking = meter.leaking
        night = context.sun.zenith_mdeg >= pyranometer.NIGHT_MDEG and context.clock.trusted()
        values[self.at] |= pyranometer.choose(meter, mean_nv, context.interval_s if night else 0)
        if self._barometer:
            values[self._barometer.dome_at] = meter.dome_mc
            if meter.leaking != was_leaking:
                self._remember_leak()
        if mean_nv == MISSING:
            return
        values[self._mean_at] = mean_mw = pyranometer.correct(meter, mean_nv)
        values[self._std_at] = pyranometer.correct(meter, mean_nv + values[self._raw_std_at]) - mean_mw
        values[self._min_at] = pyranometer.correct(meter, values[self._raw_min_at])
        values[self._max_at] = pyranometer.correct(meter, values[self._raw_max_at])
        if self._uncorrected_at:
            values[self._uncorrected_at] = pyranometer.one_constant(meter, mean_nv)

    def _sample_signal(self) -> Task:
        """An open pair floats to any value, so a sample counts only between two passed burn-out tests.

        The test comes last because it charges the input filter.
        """
        select, forward_mux, reverse_mux, log2_gain = self._input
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

    @rare
    def _remember_leak(self) -> None:
        leaking = self._meter.leaking
        self.context.state.set("leak " + self.name, self._barometer.constants_id if leaking else None)
        self.context.event("%s: the dome's seal %s" % (self.name, "leaks" if leaking else "holds again"))


create = Pyranometer

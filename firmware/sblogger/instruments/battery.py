"""The battery's voltage, which decides what the station can afford to run."""

from sblogger.context import Context
from sblogger.hardware import Voltmeter
from sblogger.instruments import Instrument
from sbshared import battery
from sbshared.fixed import MISSING
from sbshared.native import Task, const

_LONGEST_UNKNOWN_S = const(180)  # then every load is switched on again


class Battery(Instrument):
    """The level of shedding outlives a restart, and is checked before any load can run."""

    def __init__(self, config: dict, context: Context) -> None:
        super().__init__(config, context)
        self._voltmeter = Voltmeter(context.hardware, [config["input"]])
        self._mv_per_count_q20 = config["mv_per_count_q20"]
        self._limits_mv = config["limits_mv"]
        self._lowest, self._ceiling = config["plausible"]
        self._raw_at = config["raw_at"]
        self._volts_at = config["volts_at"]
        self._unknown_s = 0
        self._level = context.shed = context.state.get("shed", 0)
        self._voltmeter.read(self.values, self._raw_at)
        self._judge()  # the first scan reports the outcome, when the time is known

    def measure(self) -> Task:
        error = self._voltmeter.read(self.values, self._raw_at)
        if error:
            raise error
        yield 0

    def compute(self) -> None:
        context = self.context
        known = self._judge()
        if known:
            self._unknown_s = 0
        elif self._unknown_s < _LONGEST_UNKNOWN_S:
            self._unknown_s += context.interval_s
        else:
            context.shed = 0  # a dead converter or a broken wire must not park the band for half a year
        if context.shed != self._level:
            self._level = context.shed
            context.state.set("shed", context.shed)
            reading = "%d mV" % self.values[self._volts_at] if known else "voltage unknown"
            running = ("everything on", "heater off", "heater off and band parked")[context.shed]
            context.event("battery: %s, %s" % (reading, running))
        if context.shed:
            self.values[self.at] |= battery.BATTERY_LOW

    def _judge(self) -> bool:
        """Shed by the reading, if there is one that a battery could give. Returns whether there is."""
        counts = self.values[self._raw_at]
        if counts == MISSING:
            return False
        self.values[self._volts_at] = battery_mv = battery.voltage(counts, self._mv_per_count_q20)
        if not self._lowest <= counts < self._ceiling:
            self.values[self.at] |= battery.IMPLAUSIBLE
            return False
        heater_off_mv, band_off_mv, recovery_mv = self._limits_mv
        self.context.shed = battery.shed(
            self.context.shed, battery_mv, heater_off_mv, band_off_mv, recovery_mv
        )
        return True


create = Battery

"""The battery's voltage, which decides what the station can afford to run."""

from sblogger.hardware import Voltmeter
from sblogger.instruments import Instrument
from sbshared import battery
from sbshared.fixed import MISSING
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.logger import Logger
    from sblogger.scheduler import Task

_PATIENCE_S = const(180)


class Battery(Instrument):
    """The level of shedding outlives a restart, and is checked before any load can run."""

    def __init__(self, config: dict, logger: "Logger") -> None:
        super().__init__(config, logger)
        self._voltmeter = Voltmeter(logger.hardware, [config["input"]])
        self._mv_per_count_q20 = config["mv_per_count_q20"]
        self._limits_mv = config["limits_mv"]
        self._lowest, self._ceiling = config["plausible"]
        self._unknown_s = 0
        self._level = logger.shed = logger.state.get("shed", 0)
        self._voltmeter.read(self.values, self.at + 1)
        self._judge()  # the first scan reports the outcome, when the time is known

    def measure(self) -> "Task":
        error = self._voltmeter.read(self.values, self.at + 1)
        if error:
            raise error
        yield 0

    def compute(self) -> None:
        logger = self.logger
        known = self._judge()
        if known:
            self._unknown_s = 0
        elif self._unknown_s < _PATIENCE_S:
            self._unknown_s += logger.interval_s
        else:
            logger.shed = 0  # a dead converter or a broken wire must not park the band for half a year
        if logger.shed != self._level:
            self._level = logger.shed
            logger.state.set("shed", logger.shed)
            reading = "%d mV" % self.values[self.at + 2] if known else "voltage unknown"
            running = ("everything on", "heater off", "heater off and band parked")[logger.shed]
            logger.event("battery: %s, %s" % (reading, running))
        if logger.shed:
            self.values[self.at] |= battery.BATTERY_LOW

    def _judge(self) -> bool:
        """Shed by the reading, if there is one that a battery could give. Returns whether there is."""
        counts = self.values[self.at + 1]
        if counts == MISSING:
            return False
        self.values[self.at + 2] = battery_mv = battery.voltage(counts, self._mv_per_count_q20)
        if not self._lowest <= counts < self._ceiling:
            self.values[self.at] |= battery.IMPLAUSIBLE
            return False
        heater_off_mv, band_off_mv, recovery_mv = self._limits_mv
        self.logger.shed = battery.shed(self.logger.shed, battery_mv, heater_off_mv, band_off_mv, recovery_mv)
        return True


create = Battery

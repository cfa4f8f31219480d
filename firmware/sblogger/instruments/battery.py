"""The battery's voltage, which decides what the station can afford to run."""

from sblogger.hardware import Voltmeter
from sblogger.instruments import Instrument
from sbshared import battery
from sbshared.fixed import MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.logger import Logger
    from sblogger.scheduler import Task


class Battery(Instrument):
    def __init__(self, config: dict, logger: "Logger") -> None:
        super().__init__(config, logger)
        self._voltmeter = Voltmeter(logger.hardware, [config["input"]])
        self._mv_per_count_q20 = config["mv_per_count_q20"]
        self._limits_mv = config["limits_mv"]

    def measure(self) -> "Task":
        error = self._voltmeter.read(self.values, self.at + 1)
        if error:
            raise error
        yield 0

    def compute(self) -> None:
        logger = self.logger
        counts = self.values[self.at + 1]
        if counts == MISSING:
            logger.shed = 0  # a dead converter must not park the band for half a year
            return
        self.values[self.at + 2] = battery_mv = battery.voltage(counts, self._mv_per_count_q20)
        heater_off_mv, band_off_mv, recovery_mv = self._limits_mv
        level = battery.shed(logger.shed, battery_mv, heater_off_mv, band_off_mv, recovery_mv)
        if level != logger.shed:
            logger.shed = level
            running = ("everything on", "heater off", "heater off and band parked")[level]
            logger.event("battery: %d mV, %s" % (battery_mv, running))
        if level:
            self.values[self.at] |= battery.BATTERY_LOW


create = Battery

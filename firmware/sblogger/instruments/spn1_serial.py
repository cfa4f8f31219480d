"""A stock SPN1 on the sensor UART. It does its own corrections."""

from sblogger.drivers import spn1 as driver
from sblogger.instruments.sampled import Sampled
from sbshared.fixed import MISSING
from sbshared.spn1 import direct_normal
from sbshared.summary import mean_mu

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.context import Context
    from sblogger.scheduler import Task


class StockSPN1(Sampled):
    """Total, diffuse and the sunny thousandths of the interval are raw; GHI, DHI, DNI and sunshine follow."""

    def __init__(self, config: dict, context: "Context") -> None:
        super().__init__(config, context, 3)
        self._uart = context.hardware.uart("sensor_uart", driver.BAUD)

    def sample(self) -> "Task":
        total = self.summaries[0]
        if total.count and total.mean == MISSING:
            return  # the record is lost already, and time-outs are spent awake
        readings = self.readings
        self.context.scheduler.stay_awake += 1
        try:
            try:
                readings[0], readings[1], sunny = yield from driver.read(self._uart)
            except OSError:
                readings[0], readings[1], sunny = yield from driver.read(self._uart)
            readings[2] = 1000 * sunny
        except OSError as error:
            self.sample_error = error
        finally:
            self.context.scheduler.stay_awake -= 1

    def store(self) -> None:
        for channel in range(3):
            self.values[self.at + 2 + channel] = self.summaries[channel].mean

    def compute(self) -> None:
        values = self.values
        at = self.at
        values[at + 5] = values[at + 2]
        values[at + 6] = values[at + 3]
        values[at] |= direct_normal(values, at + 5, mean_mu(self.context.sun, self.config["lag_q28"]))
        if values[at + 4] != MISSING:
            values[at + 8] = (values[at + 4] * self.context.interval_s + 500) // 1000


create = StockSPN1

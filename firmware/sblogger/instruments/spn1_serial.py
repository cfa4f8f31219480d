"""A stock SPN1 on the sensor UART. It does its own corrections."""

from sblogger.context import Context
from sblogger.drivers import spn1 as driver
from sblogger.instruments.sampled import Sampled
from sbshared.fixed import MISSING
from sbshared.native import Task
from sbshared.spn1 import DHI, GHI, direct_normal
from sbshared.summary import mean_mu


class StockSPN1(Sampled):
    """Its channels are the total, the diffuse, and the sunny thousandths of the interval."""

    def __init__(self, config: dict, context: Context) -> None:
        super().__init__(config, context, 3)
        self._uart = context.hardware.uart("sensor_uart", driver.BAUD)
        self._lag_q28 = config["lag_q28"]
        self._raw_at = (config["total_at"], config["diffuse_at"], config["sun_at"])
        self._results_at = config["results_at"]
        self._sunshine_at = config["sunshine_at"]

    def sample(self) -> Task:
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
            self.values[self._raw_at[channel]] = self.summaries[channel].mean

    def compute(self) -> None:
        values = self.values
        at = self._results_at
        total_at, diffuse_at, sun_at = self._raw_at
        values[at + GHI] = values[total_at]
        values[at + DHI] = values[diffuse_at]
        values[self.at] |= direct_normal(values, at, mean_mu(self.context.sun, self._lag_q28))
        if values[sun_at] != MISSING:
            values[self._sunshine_at] = (values[sun_at] * self.context.interval_s + 500) // 1000


create = StockSPN1

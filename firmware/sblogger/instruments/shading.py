"""Whether the band shades the sun: tests of each scan, and sweeps between scans."""

from sblogger import watchdog
from sblogger.instruments import Instrument
from sblogger.sweeper import IDLE_MS, Abandoned, Sweeper
from sbshared import band, shading
from sbshared.fixed import MISSING, clamp
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.instruments.band import ShadowBand
    from sblogger.logger import Logger
    from sblogger.scheduler import Task

_EVIDENCE = const(1)
_OFFSET = const(2)
_TRIM = const(3)

_RETRY_S = const(60)
_DULL_PERIODS = const(3)
_MOTOR_MS_PER_S = const(10)  # on average, so that no weather and no fault can drain the battery
_MAX_CREDIT_MS = const(40000)
_LEAST_TOLERANCE_MDEG = const(500)
_SAVED_TRIM_MDEG = const(500)

_NO_SCAN = band.NIGHT | band.UNREACHABLE | band.BAND_PARKED | band.BAND_LOST
_NO_MOTOR = band.BAND_PARKED | band.BAND_LOST


class Shading(Instrument):
    """The verdict of the last sweep that found the shadow stands until another does, across restarts."""

    def __init__(self, config: dict, logger: "Logger") -> None:
        super().__init__(config, logger)
        self._band: ShadowBand = logger.instruments[config["band_index"]]  # type: ignore[assignment]
        self._channels = config["channels"]
        self._channel = self._channels[0]
        self._watch = shading.Watch(config["watch"])
        self._period_s = config["period_s"]
        self._trim_limit_mdeg = config["trim_limit_mdeg"]
        self._judged_s = -1
        self._sunlit = self._dull = False

        saved = logger.state.get("shadow")
        if not saved or saved[0] != logger.station_id:
            saved = (0, False, 0)
        _, self._missing, self._saved_trim_mdeg = saved
        self._band.trim_mdeg = self._offset_mdeg = self._saved_trim_mdeg
        self._marginal = False
        self._news_mdeg = MISSING
        self._since_s = _DULL_PERIODS * self._period_s  # since the last sweep
        self._fresh_s = 0  # how much longer the last shadow found will do
        self._credit_ms = _MAX_CREDIT_MS
        self._sweeping = False
        self._complaint = ""
        self._sweeper = Sweeper(config["sweeper"], logger, self._band, self._watch)
        self._task = self._keep_sweeping()
        logger.scheduler.add(self._task, watchdog.INSTRUMENT + len(logger.instruments))

    def compute(self) -> None:
        values = self.values
        at = self.at
        band_flags = values[self._band.at]
        evidence = flags = 0
        self._sunlit = False
        if band_flags & band.NIGHT:
            self._band.daylit = may_sweep = self._is_daylit(band_flags)
            if may_sweep:
                flags = shading.DAYLIGHT_AT_NIGHT
        else:
            self._band.daylit = False
            if not band_flags & band.UNREACHABLE and shading.near_axis(self._watch, self.logger.sun):
                flags = shading.NEAR_AXIS
            may_sweep = not (flags or band_flags & (band.UNREACHABLE | band.LOW_SUN))
        if not band_flags & _NO_SCAN:
            evidence = self._judge() | (shading.SWEEP if self._missing else 0)
        values[at] |= flags | (shading.BAND_MISSED if evidence else 0)
        values[at + _EVIDENCE] = evidence
        values[at + _TRIM] = (self._band.trim_mdeg + 5) // 10
        if self._news_mdeg != MISSING:
            values[at + _OFFSET] = (self._news_mdeg + 5) // 10
            self._news_mdeg = MISSING
        if self._period_s:
            self._plan(may_sweep and not band_flags & _NO_MOTOR, evidence or flags)

    def _is_daylit(self, band_flags: int) -> bool:
        for channel in self._channels:
            light_q8 = self._band.meter.light_q8[channel["index"]]
            if light_q8 != MISSING:
                self._channel = channel
                known = not band_flags & band.DARK_UNMEASURED
                return shading.daylight_at_night(light_q8 >> 8, channel["above_air"], known, self.logger.sun)
        return False

    def _judge(self) -> int:
        """By the first channel that has all its readings."""
        meter = self._band.meter
        light_q8 = meter.light_q8
        count = meter.count
        for channel in self._channels:
            index = channel["index"]
            middle = index + count * (meter.pairs + 1)
            before, after = light_q8[index], light_q8[2 * middle - index]
            west, shaded, east = light_q8[middle - count], light_q8[middle], light_q8[middle + count]
            if min(min(before, after), min(min(west, east), shaded)) != MISSING:
                break
        else:
            return 0
        before, after = before >> 8, after >> 8
        west, shaded, east = west >> 8, shaded >> 8, east >> 8
        logger = self.logger
        watch = self._watch
        now_s = logger.scans * logger.interval_s
        gap_s = now_s - self._judged_s if channel is self._channel and self._judged_s >= 0 else 0
        self._judged_s = now_s
        self._channel = channel
        above_air = channel["above_air"]
        total = (before + after) >> 1
        evidence = shading.JUMP if shading.jumped(watch, total, (west + east) >> 1, shaded, gap_s) else 0
        if shading.shadow_at_side(before, west, shaded, east, after):
            evidence |= shading.SIDE
        if shading.bright_elsewhere(
            watch, before, shaded, after, above_air, logger.sun, self._band.band.slant_mdeg
        ):
            evidence |= shading.BRIGHT
        self._sunlit = 4 * watch.beam > total > 0
        self._dull = total < above_air * (logger.sun.mu_q28 >> 17) >> 12
        return evidence

    def _plan(self, allowed: bool, signs: int) -> None:
        """Sweep sooner when there is doubt, and less often under thick cloud."""
        logger = self.logger
        self._sweeper.allowed = allowed = allowed and not logger.maintenance
        if self._since_s < _DULL_PERIODS * self._period_s:
            self._since_s += logger.interval_s
        if self._fresh_s > 0:
            self._fresh_s -= logger.interval_s
        if self._credit_ms < _MAX_CREDIT_MS:
            self._credit_ms += _MOTOR_MS_PER_S * logger.interval_s
        if not self._sweeping:
            if not allowed or self._credit_ms <= 0:
                return
            if self._sunlit:
                wait_s = _RETRY_S if signs or self._marginal or self._fresh_s <= 0 else self._period_s
            elif self._dull and signs in (0, shading.SWEEP):
                wait_s = _DULL_PERIODS * self._period_s
            else:
                wait_s = self._period_s if self._missing else _RETRY_S
            if self._since_s < wait_s:
                return
            self._sweeping = True
        logger.scheduler.wake(self._task)

    def _keep_sweeping(self) -> "Task":
        sweeper = self._sweeper
        while True:
            yield IDLE_MS
            if not self._sweeping:
                continue
            try:
                yield from self._sweep()
            except Abandoned:
                pass
            except Exception as error:
                if str(error) != self._complaint:
                    self._complaint = str(error)
                    self.logger.event("shading: %s" % (error if isinstance(error, OSError) else repr(error)))
            self._credit_ms -= sweeper.motor_ms
            self._since_s = sweeper.motor_ms = 0
            self._sweeping = False

    def _sweep(self) -> "Task":
        sweeper = self._sweeper
        sunlit = self._sunlit
        sweeper.listen_to(self._channel, self.values[self._channel["dark_at"]] >> 8)
        found_mdeg = MISSING
        if sunlit or self._missing:
            found_mdeg = yield from sweeper.fine(self._band.trim_mdeg if sunlit else self._offset_mdeg)
        if found_mdeg == MISSING and not sunlit:
            rough_mdeg = yield from sweeper.search()
            if rough_mdeg != MISSING:
                found_mdeg = yield from sweeper.fine(rough_mdeg)
        if found_mdeg != MISSING:
            self._adopt(found_mdeg)

    def _adopt(self, offset_mdeg: int) -> None:
        self._news_mdeg = self._offset_mdeg = offset_mdeg
        self._fresh_s = self._period_s
        self._band.trim_mdeg = trim_mdeg = clamp(offset_mdeg, -self._trim_limit_mdeg, self._trim_limit_mdeg)
        miss_mdeg = abs(offset_mdeg - trim_mdeg)
        tolerance_mdeg = max(self._sweeper.tolerance_mdeg(), _LEAST_TOLERANCE_MDEG)
        missing = 10 * miss_mdeg > 9 * tolerance_mdeg  # the rest is for its drift until the next sweep
        self._marginal = 3 * miss_mdeg > 2 * tolerance_mdeg
        changed = missing != self._missing
        self._missing = missing
        if changed:
            side = "east" if offset_mdeg > trim_mdeg else "west"
            verdict = "the band misses the sun" if missing else "the band shades the sun again"
            angle = "%d.%d" % divmod((miss_mdeg + 50) // 100, 10)
            self.logger.event("shading: %s; it should be %s degrees further %s" % (verdict, angle, side))
        if changed or abs(trim_mdeg - self._saved_trim_mdeg) > _SAVED_TRIM_MDEG:
            self._saved_trim_mdeg = trim_mdeg
            self.logger.state.set("shadow", [self.logger.station_id, missing, trim_mdeg])


create = Shading

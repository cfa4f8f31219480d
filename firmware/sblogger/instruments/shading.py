"""Whether the band shades the sun: tests of each scan, and sweeps between scans."""

from sblogger import watchdog
from sblogger.context import Context
from sblogger.instruments import Instrument
from sblogger.instruments.band import ShadowBand
from sblogger.sweeper import IDLE_MS, Abandoned, Sweeper
from sbshared import band, shading
from sbshared.fixed import MISSING, clamp
from sbshared.native import Task, const, rare

# The places in each of `_channels`.
_INDEX = const(0)
_ABOVE_AIR = const(1)
_DARK_AT = const(2)
_CEILING = const(3)
_WIRING = const(4)

_RETRY_S = const(60)
_DULL_PERIODS = const(3)
# Sweeps may run the motor for 10 ms of each second, so that no weather and no fault can drain the battery.
_MOTOR_MS_PER_S = const(10)
_CARRIED_OVER_S = const(4000)  # the unused allowance of so many seconds is kept for later sweeps
_LEAST_TOLERANCE_MDEG = const(500)
_SAVED_TRIM_MDEG = const(500)

_DARK_OR_BEYOND = band.NIGHT | band.UNREACHABLE
_NO_MOTOR = band.BAND_PARKED | band.BAND_LOST


class Shading(Instrument):
    """The verdict of the last sweep that found the shadow stands until another does, across restarts."""

    def __init__(self, config: dict, context: Context) -> None:
        super().__init__(config, context)
        self._band: ShadowBand = context.instruments[config["band_index"]]  # type: ignore[assignment]
        self._channels = [
            (keys["index"], keys["above_air"], keys["dark_at"], keys["ceiling"]) + tuple(keys["input"])
            for keys in config["channels"]
        ]
        self._channel = self._channels[0]
        self._watch = shading.Watch(config["watch"])
        self._period_s = config["period_s"]
        self._trim_limit_mdeg = config["trim_limit_mdeg"]
        self._evidence_at = config["evidence_at"]
        self._offset_at = config["offset_at"]
        self._trim_at = config["trim_at"]

        saved = context.state.get("shadow")
        if not saved or saved[0] != context.station_id:
            saved = (0, False, 0)
        self._misses_sun: bool = saved[1]
        self._saved_trim_mdeg: int = saved[2]
        self._band.trim_mdeg = self._offset_mdeg = self._saved_trim_mdeg
        self._offset_is_new = False
        # Times are seconds of scanning since the start.
        self._judged_s = -1
        self._swept_s = -_DULL_PERIODS * self._period_s
        self._sweep_due_s = self._earliest_sweep_s = 0
        self._motor_allowed_s = -_CARRIED_OVER_S  # when the allowance covers all sweeps so far
        self._sweeping = self._sunlit = False
        self._last_error = ""
        self._sweeper = Sweeper(config["sweeper"], context, self._band, self._watch)
        self._task = self._keep_sweeping()
        context.scheduler.add(self._task, watchdog.INSTRUMENT + len(context.instruments))

    def compute(self) -> None:
        values = self.values
        shadow_band = self._band
        context = self.context
        band_flags = values[shadow_band.at]
        now_s = context.scans * context.interval_s
        evidence = flags = 0
        shadow_band.daylit = False
        if band_flags & _DARK_OR_BEYOND:
            shadow_band.daylit = may_sweep = self._is_daylit(band_flags)
            if may_sweep:
                flags = shading.DAYLIGHT_AT_NIGHT
        else:
            flags = shading.edges(self._watch, context.sun)
            may_sweep = not (flags & shading.NEAR_AXIS or band_flags & band.LOW_SUN)
            if not band_flags & _NO_MOTOR:
                evidence = self._judge(now_s)
                if self._misses_sun:
                    evidence |= shading.SWEEP
                if evidence:
                    flags |= shading.BAND_MISSED
        values[self.at] |= flags
        values[self._evidence_at] = evidence
        values[self._trim_at] = (shadow_band.trim_mdeg + 5) // 10
        if self._offset_is_new:
            values[self._offset_at] = (self._offset_mdeg + 5) // 10
            self._offset_is_new = False
        if self._sweeping or (self._period_s and now_s >= self._earliest_sweep_s):
            self._plan(now_s, may_sweep and not (band_flags & _NO_MOTOR or context.maintenance), evidence)

    def _ranked(self) -> list:
        """The channels in order, but last those with next to no light: a dead detector reads like that."""
        light_q8 = self._band.meter.light_q8
        lit = [channel for channel in self._channels if light_q8[channel[_INDEX]] > 2 * channel[_ABOVE_AIR]]
        return lit + self._channels

    def _is_daylit(self, band_flags: int) -> bool:
        for channel in self._ranked():
            light_q8 = self._band.meter.light_q8[channel[_INDEX]]
            if light_q8 != MISSING:
                self._channel = channel
                known = not band_flags & band.DARK_UNMEASURED or self.values[channel[_DARK_AT]] != 0
                return shading.daylight_at_night(light_q8 >> 8, channel[_ABOVE_AIR], known, self.context.sun)
        return False

    def _judge(self, now_s: int) -> int:
        """By the first channel that has all its readings."""
        meter = self._band.meter
        for channel in self._ranked():
            evidence = shading.judge(
                self._watch.memory,
                meter.light_q8,
                channel[_INDEX],
                meter.count,
                meter.pairs,
                channel[_ABOVE_AIR],
                self.context.sun.mu_q28,
                self._band.band.slant_mdeg,
                now_s - self._judged_s if channel is self._channel else 0,
            )
            if evidence >= 0:
                self._judged_s = now_s
                self._channel = channel
                return evidence
        return 0

    def _plan(self, now_s: int, allowed: bool, evidence: int) -> None:
        """Sweep sooner when there is doubt, and less often under thick cloud."""
        if not self._sweeping:
            if not allowed:
                return
            memory = self._watch.memory
            total = memory[shading.TOTAL] if self._judged_s == now_s else 0
            sunlit = 4 * memory[shading.BEAM] > total > 0
            if sunlit:
                if now_s < self._sweep_due_s and not evidence:
                    return
            elif now_s < self._swept_s + self._period_s * self._periods_to_wait(total, evidence):
                return
            self._sunlit = sunlit
            self._sweeping = True
            self._swept_s = now_s
        self._sweeper.allowed = allowed
        self.context.scheduler.wake(self._task)

    def _periods_to_wait(self, total: int, evidence: int) -> int:
        """With no beam. Dull is under half of what the sun would give with no air."""
        if not (self._band.daylit or evidence & ~shading.SWEEP):
            if total < self._channel[_ABOVE_AIR] * (self.context.sun.mu_q28 >> 17) >> 12:
                return _DULL_PERIODS
        return 1 if self._misses_sun else 0

    def _keep_sweeping(self) -> Task:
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
                if str(error) != self._last_error:
                    self._last_error = str(error)
                    self.context.event("shading: %s" % (error if isinstance(error, OSError) else repr(error)))
            self._motor_allowed_s = max(self._motor_allowed_s, self._swept_s - _CARRIED_OVER_S)
            self._motor_allowed_s += sweeper.motor_ms // _MOTOR_MS_PER_S
            self._earliest_sweep_s = max(self._motor_allowed_s, self._swept_s + _RETRY_S)
            sweeper.motor_ms = 0
            self._sweeping = False

    @rare
    def _sweep(self) -> Task:
        sweeper = self._sweeper
        sunlit = self._sunlit
        channel = self._channel
        sweeper.listen_to(channel[_WIRING:], self.values[channel[_DARK_AT]] >> 8, channel[_CEILING])
        trusted = self.context.clock.trusted()
        found_mdeg = MISSING
        if sunlit or self._misses_sun:
            found_mdeg = yield from sweeper.fine(self._band.trim_mdeg if sunlit else self._offset_mdeg)
        if found_mdeg == MISSING and not sunlit:
            rough_mdeg = yield from sweeper.search()
            if rough_mdeg != MISSING:
                found_mdeg = yield from sweeper.fine(rough_mdeg)
        if found_mdeg != MISSING:
            self._offset_mdeg = found_mdeg
            self._offset_is_new = True
            if trusted and self.context.clock.trusted():
                self._adopt(found_mdeg)
            else:  # the offset may be the clock's, and a verdict or a trim would outlast that
                self._sweep_due_s = self._swept_s + self._period_s

    @rare
    def _adopt(self, offset_mdeg: int) -> None:
        tolerance_mdeg = max(self._sweeper.tolerance_mdeg(), _LEAST_TOLERANCE_MDEG)
        limit_mdeg = self._trim_limit_mdeg
        if abs(offset_mdeg) <= limit_mdeg + tolerance_mdeg:  # a gross error must leave no trim behind
            self._band.trim_mdeg = clamp(offset_mdeg, -limit_mdeg, limit_mdeg)
        trim_mdeg = self._band.trim_mdeg
        miss_mdeg = abs(offset_mdeg - trim_mdeg)
        misses_sun = 10 * miss_mdeg > 9 * tolerance_mdeg  # the rest is for its drift until the next sweep
        marginal = 3 * miss_mdeg > 2 * tolerance_mdeg
        self._sweep_due_s = self._swept_s + (0 if marginal else self._period_s)
        changed = misses_sun != self._misses_sun
        self._misses_sun = misses_sun
        if changed:
            side = "east" if offset_mdeg > trim_mdeg else "west"
            verdict = "the band misses the sun" if misses_sun else "the band shades the sun again"
            angle = "%d.%d" % divmod((miss_mdeg + 50) // 100, 10)
            self.context.event("shading: %s; it should be %s degrees further %s" % (verdict, angle, side))
        if changed or abs(trim_mdeg - self._saved_trim_mdeg) > _SAVED_TRIM_MDEG:
            self._saved_trim_mdeg = trim_mdeg
            self.context.state.set("shadow", [self.context.station_id, misses_sun, trim_mdeg])


create = Shading

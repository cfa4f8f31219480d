"""Stepping the band across the sky between scans, to see where its shadow really falls."""

import time
from array import array

from sblogger.context import Context
from sblogger.hardware import Voltmeter
from sblogger.instruments.band import ShadowBand
from sblogger.motion import BACKLASH_MDEG, TURN_MDEG, before
from sbshared import band, shading, sun, sweep
from sbshared.fixed import MISSING
from sbshared.native import Generator, const, rare

IDLE_MS = const(86400000)

_POINTS = const(25)
_PAUSE_MS = const(400)  # for storage and the link
_MARGIN_MS = const(1400)  # before a scan, in which the logger watches its clock
_PIECE_MS = const(5000)
_MOST_SHORT_GAPS = const(3)  # in a row, each too short for a reading
_LARGE_OFFSET_MDEG = const(8000)


class Abandoned(Exception):
    """The sweep cannot go on, and says nothing about the shadow."""


class Sweeper:
    """A sweep that does not fit between two scans parks the band and goes on after the next.

    Its task must be woken after each scan. `allowed` is set by its owner, and `motor_ms` adds up its cost.
    """

    def __init__(self, config: dict, context: Context, owner: ShadowBand, watch: shading.Watch) -> None:
        self._umbra_mdeg = config["umbra_mdeg"]
        self._penumbra_mdeg = config["penumbra_mdeg"]
        self._side_mdeg = config["side_mdeg"]
        self._travel_mdeg = config["travel_mdeg"]
        self._search = config["search"]
        self._settle_ms = config["settle_ms"]
        self._point_ms = config["point_ms"]
        self._turn_ms = config["turn_ms"]
        self._ramp_ms = config["ramp_ms"]
        self._context = context
        self._band = owner
        self._watch = watch
        self._sun = sun.Sun()
        size = max(_POINTS, config["search"][2])
        self._angles_mdeg = array("i", [0] * size)
        self._light = array("i", [0] * size)
        self._aim_mdeg = 0
        self._quarter_steps = 0  # each sweep is shifted from the last, so that their errors differ
        self._voltmeter = Voltmeter(context.hardware, [])
        self._dark = 0
        self._ceiling = 0
        self.allowed = False
        self.motor_ms = 0

    def listen_to(self, wiring: tuple, dark: int, ceiling: int) -> None:
        self._voltmeter = Voltmeter(self._context.hardware, [wiring])
        self._ceiling = ceiling
        self._dark = dark

    @rare
    def tolerance_mdeg(self) -> int:
        """How far off the band may be, with the sun where it was in the last sweep."""
        at_side_mdeg = self._side_mdeg - self._as_turn(self._penumbra_mdeg)
        return min(self._as_turn(self._umbra_mdeg), at_side_mdeg)

    @rare
    def fine(self, guess_mdeg: int) -> "Generator[int, None, int]":
        """The shadow's offset from the sun's computed slant, or MISSING if it is not near the guess."""
        self._aim(0)
        half_width_mdeg = self._penumbra_mdeg
        far = abs(guess_mdeg) > _LARGE_OFFSET_MDEG  # then the sun's distance from the axis is in doubt too
        reach_mdeg = 4 * half_width_mdeg if far else self._as_turn(half_width_mdeg) * 11 // 5
        step_mdeg = 2 * min(reach_mdeg, 90000) // (_POINTS - 1)
        self._quarter_steps = (self._quarter_steps + 1) % 4
        first_mdeg = guess_mdeg - step_mdeg * (2 * _POINTS - 3 + self._quarter_steps) // 4
        yield from self._read_along(first_mdeg, step_mdeg, _POINTS, True)
        found_mdeg = sweep.centre(self._angles_mdeg, self._light, _POINTS, self._umbra_mdeg)
        return MISSING if found_mdeg == MISSING else _wrapped(found_mdeg)

    @rare
    def search(self) -> "Generator[int, None, int]":
        """The rough offset of a shadow anywhere in the band's travel, or MISSING."""
        first_mdeg, step_mdeg, count = self._search
        yield from self._read_along(first_mdeg, step_mdeg, count, False)
        index = sweep.darkest(self._light, count)
        return MISSING if index < 0 else _wrapped(self._angles_mdeg[index] - self._aim_mdeg)

    def _as_turn(self, angle_mdeg: int) -> int:
        """The turn that moves the band by this angle at the sun. Near the axis it takes more."""
        return (angle_mdeg << 12) // max(shading.axis_sine(self._watch, self._sun), 1024)

    def _spare_ms(self) -> int:
        clock = self._context.clock
        interval_s = self._context.interval_s
        millisecond = clock.now()
        return 1000 * (interval_s - clock.second % interval_s) - millisecond - _MARGIN_MS

    @rare
    def _aim(self, ahead_ms: int) -> None:
        clock = self._context.clock
        millisecond = clock.now() + ahead_ms
        days, millisecond = divmod(1000 * clock.second + millisecond, 86400000)
        sun.position(self._sun, self._context.site, clock.day + days, millisecond)
        limits = self._band.band
        scanned_mdeg = limits.slant_mdeg
        band.aim(limits, self._sun)
        self._aim_mdeg, limits.slant_mdeg = limits.slant_mdeg, scanned_mdeg

    @rare
    def _read_along(
        self, first_mdeg: int, step_mdeg: int, count: int, from_sun: bool
    ) -> "Generator[int, None, None]":
        done = short_gaps = 0
        while done < count:
            yield _PAUSE_MS
            if not self.allowed:
                raise Abandoned
            earlier = done
            if self._spare_ms() > 0 and not self._band.mount.user:
                done = yield from self._piece(first_mdeg, step_mdeg, done, count, from_sun)
            short_gaps = 0 if done > earlier else short_gaps + 1
            if short_gaps > _MOST_SHORT_GAPS:
                raise OSError("no time between scans for a sweep; raise interval_s")
            if short_gaps:
                yield IDLE_MS

    @rare
    def _piece(
        self, first_mdeg: int, step_mdeg: int, done: int, count: int, from_sun: bool
    ) -> "Generator[int, None, int]":
        """Take as many of the readings as there is time for, turning east as a scan does."""
        mount = self._band.mount
        point_ms = self._point_ms + self._move_ms(step_mdeg)
        origin_mdeg = 0
        self._aim(self._turn_ms // 2 + min(point_ms * (count - done), _PIECE_MS) // 2)
        if from_sun:
            middle_mdeg = first_mdeg + step_mdeg * (count // 2)
            origin_mdeg = before(self._aim_mdeg + middle_mdeg, mount.park_mdeg) - middle_mdeg
        park_mdeg = mount.park_mdeg
        angle_mdeg = origin_mdeg + first_mdeg + step_mdeg * done
        if max(-angle_mdeg, angle_mdeg + step_mdeg * (count - done - 1)) > self._travel_mdeg:
            raise Abandoned
        there_ms = self._move_ms(mount.angle_mdeg() - angle_mdeg) + self._move_ms(BACKLASH_MDEG)
        if self._spare_ms() < there_ms + self._move_ms(park_mdeg - angle_mdeg) + 2 * point_ms:
            return done
        began = time.ticks_ms()
        mount.user = self
        try:
            mount.motor.wake()
            if self._band.daylit and mount.search_due():  # there has been no scan to home the band
                for _ in mount.search():
                    pass
                mount.park(park_mdeg)
                return done
            mount.approach(angle_mdeg)
            readable = True
            while done < count and readable and time.ticks_diff(time.ticks_ms(), began) < _PIECE_MS:
                if self._spare_ms() < point_ms + self._move_ms(park_mdeg - angle_mdeg):
                    break
                mount.go(angle_mdeg)
                yield self._settle_ms
                if mount.user is not self:  # the clock was set, and a scan has come early
                    raise Abandoned
                readable = self._read(done)
                self._angles_mdeg[done] = mount.angle_mdeg() - origin_mdeg
                angle_mdeg += step_mdeg
                done += 1
            if mount.park(park_mdeg) & band.BAND_LOST:
                raise OSError("the band lost steps in a sweep")
            if not readable:
                raise Abandoned
        finally:
            if mount.user is self:
                mount.motor.sleep()
                mount.user = None
            self.motor_ms += time.ticks_diff(time.ticks_ms(), began)
        return done

    def _read(self, index: int) -> bool:
        if self._voltmeter.read(self._light, index) or abs(self._light[index]) >= self._ceiling:
            return False
        self._light[index] -= self._dark
        return True

    def _move_ms(self, angle_mdeg: int) -> int:
        return self._ramp_ms + (abs(angle_mdeg) // 1000 + 1) * self._turn_ms // 360


def _wrapped(angle_mdeg: int) -> int:
    return (angle_mdeg + TURN_MDEG // 2) % TURN_MDEG - TURN_MDEG // 2

"""The rotating shadow band and its detectors."""

from sblogger.averager import Averager
from sblogger.context import Context
from sblogger.instruments import Instrument
from sblogger.instruments.darkness import Darkness
from sblogger.motion import TURN_MDEG, Mount, before
from sbshared import band, dark, noise, spectral
from sbshared.battery import SHED_BAND
from sbshared.fixed import MISSING, div, mul
from sbshared.native import Task, const, rare

_CLEARANCE_MDEG = const(20000)  # between the parked band and the outermost side position
_NOISE = const(3)  # counts
_MOST_UNCHECKED = const(30)  # stops of the band in a row without a pass of the home switch


class ShadowBand(Instrument):
    def __init__(self, config: dict, context: Context) -> None:
        super().__init__(config, context)
        self.band = band.Band(config["band"])
        self.mount = Mount(context.hardware.pins, config["mount"])
        self.meter = spectral.Spectrometer(config["spectrometer"])
        self._averager = Averager(context.hardware, config["averager"])
        self._noise = noise.Noise(config["noise"], self.meter.count)
        self._readings = 0  # of each channel, in this scan
        sides_mdeg = config["spectrometer"]["sides_mdeg"]
        self._offsets_mdeg = [-side for side in reversed(sides_mdeg)] + [0] + sides_mdeg
        self._clearance_mdeg = sides_mdeg[-1] + _CLEARANCE_MDEG
        self._settle_ms = config["settle_ms"]
        self._rests_mdeg = config["rests_mdeg"]  # west and east; none if the band must always go to its park
        self._sound: list[int] = []  # the last scan's totals, if the band is known to have been right in it
        self.trim_mdeg = 0  # this and `daylit` are kept by the shading instrument
        self.daylit = False
        self._slant_at = config["slant_at"]
        self._raw_at = config["raw_at"]
        self._dark_at = config["dark_at"]
        self._noise_at = config["noise_at"]
        self._results_at = config["results_at"]
        self._dark = Darkness(config, self, "dark")

    def measure(self) -> Task:
        context = self.context
        flags = band.aim(self.band, context.sun)
        if context.shed >= SHED_BAND:
            flags |= band.BAND_PARKED
        self.values[self.at] = flags
        self.values[self._slant_at] = self.band.slant_mdeg
        is_dark = context.sun.zenith_mdeg >= dark.NIGHT_MDEG
        if is_dark and self._dark.in_doubt and not flags & band.BAND_PARKED:
            self.band.slant_mdeg = 0  # overhead it hides a part of any light, and nothing of an offset
        elif flags & (band.NIGHT | band.UNREACHABLE | band.BAND_PARKED) and not context.testing:
            if not (self.mount.parked or flags & band.BAND_PARKED or is_dark):
                yield from self._put_away()
            self._read(0)
            return
        try:
            self.mount.user = self
            yield from self._scan()
        finally:
            self.mount.motor.sleep()
            self.mount.user = None

    def compute(self) -> None:
        values = self.values
        offsets_q8 = self._dark.offsets_q8
        if self._dark.update(values, self._raw_at, self._dark.in_doubt and self._saw_no_light()):
            values[self.at] |= band.DARK_CHANGED
        flags = values[self.at] | spectral.subtract_dark(self.meter, values, self._raw_at, offsets_q8)
        noise_q8 = self.meter.noise_q8
        noise.measure(self._noise, self.meter.light_q8, max(self._readings, 1), noise_q8)
        self._readings = 0
        for channel in range(self.meter.count):
            values[self._dark_at + channel] = offsets_q8[channel]
            if values[self._raw_at + channel] != MISSING:
                values[self._noise_at + channel] = noise_q8[channel] >> 4
        if self._dark.unmeasured:
            flags |= band.DARK_UNMEASURED
        values[self.at] = spectral.correct(
            self.meter, self.band, self.context.sun, flags, values, self._results_at
        )

    @rare
    def _saw_no_light(self) -> bool:
        """Whether the band is known to have stood overhead in this scan, and darkened no channel."""
        values = self.values
        count = self.meter.count
        whole = False
        for channel in range(count):
            readings = [values[self._raw_at + channel + count * place] for place in range(self._readings)]
            if len(readings) == len(self._offsets_mdeg) + 2 and MISSING not in readings:
                whole = True
                # About three times the noise, but well under what the band would hide of any light.
                rise = max(readings[0] - (self._dark.offsets_q8[channel] >> 8), 0)
                allowed = _NOISE + min(self._noise.scatter[channel] // self._readings, rise >> 6)
                if min(readings[0], readings[-1]) - max(readings[1:-1]) > allowed:
                    return False
        return whole and not values[self.at] & (band.BAND_LOST | band.BAND_PARKED)

    def _scan(self) -> Task:
        """Every position is reached turning east, so that backlash is always taken up the same way.

        The motor is off for the unshaded readings. The band ends below the nearer horizon if the readings
        vouch for the step count, and otherwise goes on past the home switch, which checks it.
        """
        mount = self.mount
        values = self.values
        sound = self._sound
        self._sound = []
        park_mdeg = self._park_mdeg()
        slant_mdeg = before(self.band.slant_mdeg + self.trim_mdeg, park_mdeg)
        if mount.search_due():
            mount.motor.wake()
            yield from mount.search()
        if not mount.parked or self._near_the_sun(mount.angle_mdeg()):
            self._park(park_mdeg)
            yield self._settle_ms
        totals = [self._read(0)]
        yield 0  # the other instruments begin before the first move
        mount.motor.wake()
        mount.approach(slant_mdeg + self._offsets_mdeg[0])
        for offset_mdeg in self._offsets_mdeg:
            mount.go(slant_mdeg + offset_mdeg)
            yield self._settle_ms
            totals.append(self._read(len(totals)))
        rest_mdeg = park_mdeg
        if self._rests_mdeg and mount.unchecked < _MOST_UNCHECKED and self._repeats(totals, sound):
            nearer_mdeg = self._rests_mdeg[slant_mdeg > 0]
            if nearer_mdeg != mount.park_mdeg and self._saw_shadow() and not self._near_the_sun(nearer_mdeg):
                rest_mdeg = nearer_mdeg + self.trim_mdeg
        flags = self._park(rest_mdeg)
        yield self._settle_ms
        totals.append(self._read(len(totals)))
        if rest_mdeg != park_mdeg and not (flags or self._repeats(totals, sound)):
            values[self.at] |= band.BAND_LOST  # this stands if the check is cut short
            flags = self._park(park_mdeg)
            values[self.at] &= ~band.BAND_LOST
        if flags & band.BAND_HOME and not self._saw_shadow():
            flags |= band.BAND_LOST
        values[self.at] |= flags
        if not flags:
            self._sound = totals

    def _park(self, angle_mdeg: int) -> int:
        mount = self.mount
        mount.motor.wake()
        flags = mount.park(angle_mdeg)
        mount.motor.sleep()
        return flags

    def _repeats(self, totals: "list[int]", sound: "list[int]") -> bool:
        """Whether each total is the same share of the first as in the last scan, within 0.2 % and the noise.

        If so, no lost step has changed a reading by more than that.
        """
        if not sound or min(totals + sound) <= 0:
            return False
        allowed = min((totals[0] >> 9) + 5 * (sum(self.meter.noise_q8) >> 8), totals[0] >> 6)
        gain_q16 = div(totals[0], sound[0], 16)
        for position, total in enumerate(totals):
            if abs(total - mul(sound[position], gain_q16, 16)) > allowed:
                return False
        return True

    @rare
    def _put_away(self) -> Task:
        """A restart, or a scan that was cut short, may have left the band in the sky."""
        mount = self.mount
        if mount.homed or mount.search_due():
            try:
                mount.user = self
                mount.motor.wake()
                if not mount.homed:
                    yield from mount.search()
                mount.park(self._park_mdeg())
            except OSError as error:
                self.fault(error)
            finally:
                mount.motor.sleep()
                mount.user = None
        if not mount.parked:
            self.values[self.at] |= band.BAND_HOME

    def _park_mdeg(self) -> int:
        """The parking angle, moved on when a midnight sun comes near the usual one."""
        park_mdeg = self.mount.park_mdeg
        return park_mdeg + 2 * self._clearance_mdeg if self._near_the_sun(park_mdeg) else park_mdeg

    def _near_the_sun(self, angle_mdeg: int) -> bool:
        clearance_mdeg = self._clearance_mdeg
        return (self.band.slant_mdeg - angle_mdeg + clearance_mdeg) % TURN_MDEG < 2 * clearance_mdeg

    def _read(self, position: int) -> int:
        """Returns the total over the channels, or 0 if one is missing."""
        self._readings += 1
        count = self.meter.count
        at = self._raw_at + position * count
        error = self._averager.read(self.values, at, self._noise.scatter)
        if error:
            self.fault(error)
        return 0 if error else sum(self.values[at : at + count])

    def _saw_shadow(self) -> bool:
        """Whether the shaded reading of some channel is far below both of its sides."""
        count = self.meter.count
        for channel in range(count):
            at = self._raw_at + channel + count * (self.meter.pairs + 1)
            shaded = self.values[at]
            sides = min(self.values[at - count], self.values[at + count])
            if shaded != MISSING and sides != MISSING and sides - shaded > 100 + abs(sides) // 8:
                return True
        return False


create = ShadowBand

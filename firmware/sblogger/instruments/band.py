"""The rotating shadow band and its detectors."""

from sblogger.averager import Averager
from sblogger.context import Context
from sblogger.instruments import Instrument
from sblogger.instruments.darkness import Darkness
from sblogger.motion import TURN_MDEG, Mount, before
from sbshared import band, dark, noise, spectral
from sbshared.battery import SHED_BAND
from sbshared.fixed import MISSING
from sbshared.native import Task, const

_CLEARANCE_MDEG = const(20000)  # between the parked band and the outermost side position
_NOISE = const(3)  # counts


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
        self._settle_ms = config["settle_ms"]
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
            self.mount.motor.wake()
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

    def _saw_no_light(self) -> bool:
        """Whether the band is known to have stood overhead in this scan, and darkened no channel."""
        values = self.values
        count = self.meter.count
        whole = False
        for at in range(self._raw_at, self._raw_at + count):
            readings = [values[at + count * position] for position in range(len(self._offsets_mdeg) + 2)]
            if MISSING not in readings:
                whole = True
                if min(readings[0], readings[-1]) - max(readings[1:-1]) > _NOISE:
                    return False
        return whole and not values[self.at] & (band.BAND_LOST | band.BAND_PARKED)

    def _scan(self) -> Task:
        """Every position is reached turning east, so that backlash is always taken up the same way."""
        mount = self.mount
        park_mdeg = self._clear_of_the_sun()
        slant_mdeg = before(self.band.slant_mdeg + self.trim_mdeg, park_mdeg)
        if mount.search_due():
            yield from mount.search()
        if not mount.parked_at(park_mdeg):
            mount.park(park_mdeg)
        yield self._settle_ms
        self._read(0)
        mount.go(slant_mdeg + self._offsets_mdeg[0] - 2000)
        for index, offset_mdeg in enumerate(self._offsets_mdeg):
            mount.go(slant_mdeg + offset_mdeg)
            yield self._settle_ms
            self._read(1 + index)
        flags = mount.park(park_mdeg)
        yield self._settle_ms
        self._read(1 + len(self._offsets_mdeg))
        if flags & band.BAND_HOME and not self._saw_shadow():
            flags |= band.BAND_LOST
        self.values[self.at] |= flags

    def _put_away(self) -> Task:
        """A restart, or a scan that was cut short, may have left the band in the sky."""
        mount = self.mount
        if mount.homed or mount.search_due():
            try:
                mount.user = self
                mount.motor.wake()
                if not mount.homed:
                    yield from mount.search()
                mount.park(self._clear_of_the_sun())
            except OSError as error:
                self.fault(error)
            finally:
                mount.motor.sleep()
                mount.user = None
        if not mount.parked:
            self.values[self.at] |= band.BAND_HOME

    def _clear_of_the_sun(self) -> int:
        """The parking angle, moved on when a midnight sun comes near the usual one."""
        park_mdeg = self.mount.park_mdeg
        clearance_mdeg = self._offsets_mdeg[-1] + _CLEARANCE_MDEG
        if (self.band.slant_mdeg - park_mdeg + clearance_mdeg) % TURN_MDEG < 2 * clearance_mdeg:
            return park_mdeg + 2 * clearance_mdeg
        return park_mdeg

    def _read(self, position: int) -> None:
        self._readings += 1
        at = self._raw_at + position * self.meter.count
        error = self._averager.read(self.values, at, self._noise.scatter)
        if error:
            self.fault(error)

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

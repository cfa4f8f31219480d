"""Maxim DS3231 (19-5170 rev 10), without its alarms."""

from ..world import World

FAULTS = {
    "clock-lost": (None, "The clock loses its backup supply and restarts from 2000-01-01"),
    "clock-step": ("number", "The clock jumps by so many seconds, either way"),
}

_REGISTERS = 0x13
_STATUS = 0x0F
_OSF = 0x80
_TWELVE_HOUR = 0x40
_PM = 0x20


class DS3231:
    def __init__(self, world: World) -> None:
        self._world = world
        self._registers = bytearray(_REGISTERS)
        self._registers[0x0E] = 0x1C
        self._registers[0x11] = 25
        self._pointer = 0
        self._offset_us = 1000000 * world.start_s
        self._latched = -1
        self._day = -1
        world.watch("clock-lost", self._lose_power)
        world.watch("clock-step", self._step)
        world.reports["clock_error_s"] = lambda: self._offset_us / 1e6 - world.start_s

    def write(self, data: bytes) -> None:
        self._latch()
        if data:
            self._pointer = data[0] % _REGISTERS
        first = self._pointer
        for byte in data[1:]:
            if self._pointer == _STATUS:
                byte = self._registers[_STATUS] & byte & 0x83 | byte & 0x08  # flags can only be cleared
            self._registers[self._pointer] = byte
            self._pointer = (self._pointer + 1) % _REGISTERS
        if first < 7 and len(data) > 1:
            # Writing the seconds restarts the second.
            fraction_us = (self._world.us + self._offset_us) % 1000000 if first else 0
            self._offset_us = 1000000 * self._seconds() + fraction_us - self._world.us
            self._latched = self._day = -1

    def read(self, count: int) -> bytes:
        self._latch()
        data = (bytes(self._registers) * (2 + count // _REGISTERS))[self._pointer : self._pointer + count]
        self._pointer = (self._pointer + count) % _REGISTERS
        return data

    def _latch(self) -> None:
        seconds = (self._world.us + self._offset_us) // 1000000
        if seconds == self._latched:
            return
        self._latched = seconds
        day, second = divmod(seconds, 86400)
        hour = second // 3600
        if self._registers[2] & _TWELVE_HOUR:
            hours = _TWELVE_HOUR | (_PM if hour >= 12 else 0) | _bcd(hour % 12 or 12)
        else:
            hours = _bcd(hour)
        self._registers[:3] = bytes((_bcd(second % 60), _bcd(second // 60 % 60), hours))
        if day != self._day:
            self._day = day
            self._registers[3] = (day + 5) % 7 + 1
            month = 0
            while day >= _days_in(month):
                day -= _days_in(month)
                month += 1
            self._registers[4:7] = bytes((_bcd(day + 1), _bcd(month % 12 + 1), _bcd(month // 12 % 100)))

    def _seconds(self) -> int:
        twelve = self._registers[2] & _TWELVE_HOUR
        masks = (0x7F, 0x7F, 0x1F if twelve else 0x3F, 0x07, 0x3F, 0x1F, 0xFF)
        second, minute, hour, _, date, month, year = [
            ((byte & mask) >> 4) * 10 + (byte & 0x0F) for byte, mask in zip(self._registers, masks)
        ]
        if twelve:
            hour = hour % 12 + (12 if self._registers[2] & _PM else 0)
        days = sum(_days_in(earlier) for earlier in range(12 * year + month - 1)) + date - 1
        return ((days * 24 + hour) * 60 + minute) * 60 + second

    def _lose_power(self, started: "bool | None") -> None:
        if started:
            self._offset_us = -self._world.us
            self._registers[2] = 0
            self._latched = -1
            self._registers[_STATUS] = _OSF | 0x08

    def _step(self, seconds: "float | None") -> None:
        self._offset_us += int(1e6 * (seconds or 0))


def _days_in(month: int) -> int:
    """Months count from January 2000."""
    return (31, 29 if month // 12 % 4 == 0 else 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)[month % 12]


def _bcd(number: int) -> int:
    return number // 10 << 4 | number % 10

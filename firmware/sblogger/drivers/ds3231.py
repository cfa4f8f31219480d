"""Maxim DS3231, a temperature-compensated clock on I²C (datasheet 19-5170, revision 10). It holds UTC."""

from sblogger.i2c import Bus
from sbshared import dates
from sbshared.native import const, rare

_ADDRESS = const(0x68)
_TIME = const(0x00)
_CONTROL = const(0x0E)
_STATUS = const(0x0F)
_OSCILLATOR_STOPPED = const(0x80)
_TWELVE_HOUR = const(0x40)
_RUN_ON_BATTERY_NO_OUTPUTS = b"\x1c\x00"  # control, then status with the stop flag cleared


class DS3231:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._registers = bytearray(_STATUS + 1)
        self._byte = bytearray(1)

    def seconds_register(self) -> int:
        """A short read, for watching the second change."""
        self._bus.read(_ADDRESS, _TIME, self._byte)
        return self._byte[0]

    def read(self) -> "tuple[int, int, bool]":
        """The day number, the second of the day, and whether the clock has run without a break."""
        registers = self._registers
        self._bus.read(_ADDRESS, _TIME, registers)
        second = _decimal(registers[0])
        minute = _decimal(registers[1])
        hour = _decimal(registers[2] & 0x3F)
        if registers[2] & _TWELVE_HOUR:
            hour = _decimal(registers[2] & 0x1F) % 12 + (12 if registers[2] & 0x20 else 0)
        date = (2000 + _decimal(registers[6]), _decimal(registers[5] & 0x1F), _decimal(registers[4]))
        day = dates.day_number(*date)
        if (
            second > 59
            or minute > 59
            or hour > 23
            or day > dates.LAST_DAY
            or dates.calendar_date(day) != date
        ):
            raise OSError("DS3231 holds an impossible time")
        return day, (hour * 60 + minute) * 60 + second, not registers[_STATUS] & _OSCILLATOR_STOPPED

    @rare
    def write(self, day: int, second: int) -> None:
        """The given second starts now."""
        year, month, date = dates.calendar_date(day)
        fields = (second % 60, second // 60 % 60, second // 3600, (day + 5) % 7 + 1, date, month, year - 2000)
        self._bus.write(_ADDRESS, _TIME, bytes(n // 10 << 4 | n % 10 for n in fields))
        self._bus.write(_ADDRESS, _CONTROL, _RUN_ON_BATTERY_NO_OUTPUTS)
        if self.read() != (day, second, True):
            raise OSError("DS3231 does not keep the time written to it")


def _decimal(bcd: int) -> int:
    return (bcd >> 4) * 10 + (bcd & 0x0F)

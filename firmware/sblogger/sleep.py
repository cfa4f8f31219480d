"""Light sleep, with the precautions that each port needs."""

import select
import sys
import time

import machine

from sblogger.usb import Usb
from sbshared.native import const

_OUTPUTS = ("step", "direction", "motor_sleep", "microstep_m0", "microstep_m1", "heater", "thermistor_power")
_UNREAD_MS = const(50)


class Sleeper:
    """Make it before any SPI bus or UART, because it may change the clock that they divide."""

    def __init__(self, board: dict, usb: "Usb | None") -> None:
        quirks = board["quirks"]
        if quirks.get("sleep_changes_bus_clock"):
            hertz: int = machine.freq()  # type: ignore[assignment]
            machine.freq(hertz, hertz)  # type: ignore[call-overload]
        self._held = []
        if quirks.get("pins_float_in_sleep"):
            numbers = [board["pins"][name] for name in _OUTPUTS]
            numbers += board["adc_spi"]["cs"] + board["card_spi"]["cs"]
            self._held = [machine.Pin(number) for number in numbers]
        self._usb = usb
        self._input = select.poll()
        self._input.register(sys.stdin.buffer, select.POLLIN)

    def sleep(self, duration_ms: int) -> None:
        """It may return early, as it does for input on USB."""
        if self._usb and self._usb.needs_clocks():
            if self._input.poll(0):  # it is waiting for a scan to end
                time.sleep_ms(min(duration_ms, _UNREAD_MS))
            else:
                self._input.poll(duration_ms)
            return
        for pin in self._held:
            pin.init(hold=True)  # type: ignore[call-arg]
        machine.lightsleep(duration_ms)
        for pin in self._held:
            pin.init(hold=False)  # type: ignore[call-arg]

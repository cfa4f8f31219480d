"""Light sleep, with the precautions that each port needs."""

import time

import machine

from sbshared.native import const

_OUTPUTS = ("step", "direction", "motor_sleep", "microstep_m0", "microstep_m1", "heater", "thermistor_power")
_USB_PULL_UP = const(0x10000)
_DETACHED_MS = const(20)
_ENUMERATION_MS = const(5000)
_LOOK_MS = const(20)


class Sleeper:
    """Make it before any SPI bus or UART, because it may change the clock that they divide."""

    def __init__(self, board: dict) -> None:
        quirks = board["quirks"]
        if quirks.get("sleep_changes_bus_clock"):
            hertz: int = machine.freq()  # type: ignore[assignment]
            machine.freq(hertz, hertz)  # type: ignore[call-overload]
        self._held = []
        if quirks.get("pins_float_in_sleep"):
            numbers = [board["pins"][name] for name in _OUTPUTS]
            numbers += board["adc_spi"]["cs"] + board["card_spi"]["cs"]
            self._held = [machine.Pin(number) for number in numbers]
        self._usb_control = quirks.get("usb_control_address")
        self._usb_power = machine.Pin(quirks["usb_power_pin"], machine.Pin.IN) if self._usb_control else None
        self._plugged = True
        self._plugged_at = time.ticks_ms()
        self._enumerating = True

    def sleep(self, duration_ms: int) -> None:
        """It may return early."""
        if self._usb_power and self._host_is_enumerating(self._usb_power()):
            time.sleep_ms(min(duration_ms, _LOOK_MS))
            return
        for pin in self._held:
            pin.init(hold=True)  # type: ignore[call-arg]
        machine.lightsleep(duration_ms)
        for pin in self._held:
            pin.init(hold=False)  # type: ignore[call-arg]

    def _host_is_enumerating(self, plugged: int) -> bool:
        """Sleep stops USB until a host has configured the board, and a host that got no answer gives up.

        So a board that finds itself plugged in leaves the bus, joins it again and stays awake for a while.
        """
        if plugged and not self._plugged:
            machine.mem32[self._usb_control] &= ~_USB_PULL_UP
            time.sleep_ms(_DETACHED_MS)
            machine.mem32[self._usb_control] |= _USB_PULL_UP
            self._plugged_at = time.ticks_ms()
            self._enumerating = True
        self._plugged = bool(plugged)
        if self._enumerating:
            waited_ms = time.ticks_diff(time.ticks_ms(), self._plugged_at)
            self._enumerating = self._plugged and waited_ms < _ENUMERATION_MS
        return self._enumerating

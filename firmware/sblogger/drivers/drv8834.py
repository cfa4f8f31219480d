"""TI DRV8834 stepper driver in indexer mode (datasheet SLVSB19D), with CONFIG tied high."""

import time
from array import array

from machine import ADC, Pin

from sbshared.native import const

_WAKE_MS = const(2)
_REST_MS = const(50)  # for the rotor to stop swinging, or it would coast on once its current is cut
_PULSE_US = const(8)  # the chip needs 1.9, and on esp32 `sleep_us` waits 5 less than it is asked to
_MODES = {1: (0, 0), 2: (0, 1), 4: (0, None), 8: (1, 0), 16: (1, 1), 32: (1, None)}  # M1, M0; None floats


class DRV8834:
    """`position` counts microsteps. Sleep resets the indexer, so sleep only at a multiple of `cycle`.

    `ramp_us` is the time after each step of a move while it gains speed; the last entry is the top speed.
    """

    def __init__(self, pins: dict, microsteps: int, ramp_us: "list[int]", reverse: bool) -> None:
        self._awake = Pin(pins["motor_sleep"], Pin.OUT, value=0)
        self._step = Pin(pins["step"], Pin.OUT, value=0)
        self._direction = Pin(pins["direction"], Pin.OUT, value=0)
        self._healthy = Pin(pins["motor_fault"], Pin.IN, Pin.PULL_UP)
        m1, m0 = _MODES[microsteps]
        Pin(pins["microstep_m1"], Pin.OUT, value=m1)
        if m0 is None:
            # M0 floats at 1.5 V, where an RP2350's digital input would pull it high (erratum E9).
            ADC(Pin(pins["microstep_m0"], Pin.IN, None))  # type: ignore[arg-type]
        else:
            Pin(pins["microstep_m0"], Pin.OUT, value=m0)
        self._ramp_us = array("H", ramp_us)
        self._reverse = reverse
        self.cycle = 4 * microsteps
        self.position = 0
        self._moved = time.ticks_ms()

    def wake(self) -> None:
        self._awake(1)
        time.sleep_ms(_WAKE_MS)
        self._check()

    def sleep(self) -> None:
        rested_ms = time.ticks_diff(time.ticks_ms(), self._moved)
        if 0 <= rested_ms < _REST_MS:
            time.sleep_ms(_REST_MS - rested_ms)
        self._awake(0)
        # After an interrupted move, waking will pull the rotor to the nearest whole cycle.
        self.position = (self.position + self.cycle // 2) // self.cycle * self.cycle

    def move_to(self, target: int, switch: "Pin | None" = None) -> "int | None":
        """Blocks until there. Returns the position at which `switch` fell from 1 to 0, if it did."""
        count = abs(target - self.position)
        forward = target > self.position
        self._direction(forward != self._reverse)
        time.sleep_us(_PULSE_US)
        step = self._step
        pause = time.sleep_us
        ramp_us = self._ramp_us
        top = len(ramp_us) - 1
        level = switch() if switch else 0
        fell_at = None
        for done in range(count):
            step(1)
            pause(_PULSE_US)
            step(0)
            gear = count - 1 - done
            if done < gear:
                gear = done
            pause(ramp_us[gear if gear < top else top])
            if switch and switch() != level:
                level = not level
                if not level and fell_at is None:
                    fell_at = self.position + (done + 1 if forward else -done - 1)
        self.position = target
        self._moved = time.ticks_ms()
        self._check()
        return fell_at

    def _check(self) -> None:
        if not self._healthy():
            raise OSError("DRV8834 reports a fault: check the motor's supply and wiring")

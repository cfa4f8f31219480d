"""Where the band is: homing, parking, and checking the step count against the home switch."""

from machine import Pin

from sblogger.drivers.drv8834 import DRV8834
from sbshared.band import BAND_HOME, BAND_LOST
from sbshared.fixed import mul
from sbshared.native import Task, const, rare

TURN_MDEG = const(360000)
BACKLASH_MDEG = const(2000)
_SEARCH_EVERY = const(15)  # scans, while the switch is not found
_SEARCH_LEGS = const(4)


def before(angle_mdeg: int, end_mdeg: int) -> int:
    """The same direction, within the turn that leads up to `end_mdeg`."""
    return end_mdeg - (end_mdeg - angle_mdeg) % TURN_MDEG


class Mount:
    """Angles are slants, and go past ±180° because the band turns freely.

    Turning toward the east, the band closes the home switch at `home_mdeg`, just before `park_mdeg`. So
    every return to there checks the count. `user` is whoever may have the motor awake. `parked` is
    false from a start, and from any move until the band is known to be below the horizon again.
    """

    def __init__(self, pins: dict, config: dict) -> None:
        self.motor = DRV8834(pins, config["microsteps"], config["ramp_us"], config["reverse"])
        self._switch = Pin(pins["home"], Pin.IN, Pin.PULL_UP)
        self._turn: int = config["steps_per_turn"]
        self._home_mdeg: int = config["home_mdeg"]
        self.park_mdeg: int = config["park_mdeg"]
        # The first step at which the switch is closed. Until it is seen, take the band to be parked.
        self._edge = 0
        self._edge = -self._step(self.park_mdeg)
        self.homed = self.parked = False
        self.unchecked = 0  # parkings since the switch was last passed
        self.user: object = None
        self._scans_until_search = 0

    def go(self, angle_mdeg: int) -> None:
        self.parked = False
        self.motor.move_to(self._step(angle_mdeg))

    def approach(self, angle_mdeg: int) -> None:
        """See to it that the next move, to this angle, turns east far enough to take up the backlash."""
        if self.motor.position > self._step(angle_mdeg - BACKLASH_MDEG):
            self.go(angle_mdeg - BACKLASH_MDEG)

    def angle_mdeg(self) -> int:
        """Where the band is, to the nearest microstep."""
        return self._home_mdeg + (2 * (self.motor.position - self._edge) + 1) * (TURN_MDEG // 2) // self._turn

    def search_due(self) -> bool:
        """Asked once a scan. Searching is rationed, since a stuck motor takes its full current."""
        if self.homed:
            return False
        self._scans_until_search -= 1
        return self._scans_until_search < 0

    @rare
    def search(self) -> Task:
        """Make exactly one turn, so that the count still holds if the switch is dead."""
        self._scans_until_search = _SEARCH_EVERY
        motor = self.motor
        start = motor.position
        for leg in range(1, _SEARCH_LEGS + 1):
            edge = motor.move_to(start + self._turn * leg // _SEARCH_LEGS, self._switch)
            if edge is not None:
                self._edge = edge
                self.homed = True
                return
            yield 0
        motor.position = start

    def park(self, angle_mdeg: int) -> int:
        """Returns BAND_LOST if steps were lost since the last check, and BAND_HOME if none can be made."""
        motor = self.motor
        tolerance = motor.cycle // 2  # a stepper slips by whole cycles
        target = self._park_step(angle_mdeg)
        must_pass = motor.position < self._edge - tolerance and target >= self._edge + tolerance
        self.parked = False
        edge = motor.move_to(target, self._switch if target > motor.position else None)
        self.unchecked += 1
        if edge is not None:
            self.unchecked = 0
            if abs(edge + self._turn - self._edge) < tolerance:
                edge += self._turn  # a sweep may end so far west that the switch is passed twice
            slipped = abs(edge - self._edge) >= tolerance
            if slipped or not self.homed:
                self._edge = edge
                self.homed = True
                motor.move_to(self._park_step(angle_mdeg))
            self.parked = True
            return BAND_LOST if slipped else 0
        if must_pass and self.homed:
            self.homed = False
            self._scans_until_search = 0
            return BAND_LOST | BAND_HOME
        self.parked = self.homed
        return 0 if self.homed else BAND_HOME

    def _step(self, angle_mdeg: int) -> int:
        # The true edge lies half a step before `_edge`, so rounding down gives the nearest step.
        return self._edge + mul(angle_mdeg - self._home_mdeg, self._turn, 4) // (TURN_MDEG >> 4)

    def _park_step(self, angle_mdeg: int) -> int:
        cycle = self.motor.cycle
        return (self._step(angle_mdeg) + cycle // 2) // cycle * cycle

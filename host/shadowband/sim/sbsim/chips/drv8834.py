"""TI DRV8834 (SLVSB19D) in indexer mode, and the stepper motor that it drives."""

from ..world import World

FAULTS = {
    "motor-stalled": (None, "The rotor cannot turn, as under ice"),
    "motor-supply": (None, "The motor's supply fails, and the driver reports it"),
    "lost-steps": ("number", "The rotor slips by so many full steps, rounded to a multiple of four"),
}

_CYCLE = 128  # 32nds of a step in one electrical cycle
_SIZES = {(0, 0): 32, (0, 1): 16, (0, None): 8, (1, 0): 4, (1, 1): 2, (1, None): 1}  # by M1, M0
_WAKE_US = 1000
_PULL_IN_DEG_S = 150  # the fastest that the loaded rotor follows from rest
_SWING_US = 30000  # after a step; an estimate for a rotor that carries a band


class Stepper:
    """`rotor` and the indexer count 32nds of a full step. A powered rotor locks to the indexer's phase.

    One that loses its current while it still swings coasts on by a cycle.
    """

    def __init__(self, world: World, steps_per_turn: int) -> None:
        self.rotor = 0
        self.degrees_per_count = 360 / (32 * steps_per_turn)
        self._world = world
        self._indexer = 0
        self._size = 0
        self._coast = 0
        self._stalled = False
        self._woke_us: int | None = None
        self._last_us = 0
        self._last_gap_us = 0
        self._pull_in_us = 0
        self._direction = world.line("direction")
        world.line("step").listener = self._step
        world.line("step").rising_only = True
        world.line("motor_sleep").listener = self._wake
        world.line("motor_fault").source = self._healthy
        world.watch("motor-stalled", self._stall)
        world.watch("motor-supply", self._stall)
        world.watch("lost-steps", self._slip)

    def _healthy(self) -> int:
        waking = self._woke_us is not None and self._world.us < self._woke_us + _WAKE_US
        return 0 if waking or "motor-supply" in self._world.faults else 1

    def _wake(self, level: "int | None") -> None:
        world = self._world
        if level:
            self._woke_us = world.us
            self._last_us = world.us + _WAKE_US
            self._size = _SIZES[world.line("microstep_m1").level or 0, world.line("microstep_m0").level]
            self._pull_in_us = int(1e6 * self._size * self.degrees_per_count / _PULL_IN_DEG_S)
            self._indexer = self._last_gap_us = self._coast = 0
            self._lock()
        elif self._woke_us is not None:
            world.spend("motor", world.us - self._woke_us)
            self._woke_us = None
            if self._coast and not self._stalled and world.us - self._last_us < _SWING_US:
                self.rotor += self._coast
                world.count("motor_coasted")

    def _step(self, level: "int | None") -> None:
        if not level or self._woke_us is None:
            return
        now_us = self._world.us
        gap_us = now_us - self._last_us
        if gap_us < 4:
            return  # still waking, or a pulse too short to count
        self._last_us = now_us
        move = self._size if self._direction.level else -self._size
        self._indexer += move
        if not self._stalled:
            self.rotor += move
            self._coast = _CYCLE if move > 0 else -_CYCLE
            if gap_us < self._pull_in_us and 2 * gap_us < self._last_gap_us:
                self.rotor -= self._coast  # too sudden a start
        self._last_gap_us = gap_us

    def _lock(self) -> None:
        if self._woke_us is not None and not self._stalled:
            self.rotor += (self._indexer - self.rotor + _CYCLE // 2) % _CYCLE - _CYCLE // 2

    def _stall(self, started: "bool | None") -> None:
        self._stalled = "motor-stalled" in self._world.faults or "motor-supply" in self._world.faults
        self._lock()

    def _slip(self, steps: "float | None") -> None:
        self.rotor -= round((steps or 0) / 4) * _CYCLE

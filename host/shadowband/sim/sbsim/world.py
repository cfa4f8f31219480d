"""Virtual time, the wires between the controller and the chips, and the faults in force."""

from .hints import Any, Callable
from .sky import Sky

NEVER = 1 << 60
SUPPLY_V = 3.3

FAULTS = {
    "power-cut": (None, "The supply fails; without an end, for 10 s"),
    "power-cut-at-write": ("number", "The supply fails for 10 s in the middle of the Nth block write"),
    "chip-dead": ("text", "A chip stops answering: an I2C address like 0x48, or a chip select like cs1"),
}


class Halt(BaseException):
    """The processor stops in its tracks. The argument is why, as "power", "reset" or "end"."""


class Line:
    """`level` is what the controller drives, or None. A part may listen to it, or be its `source`."""

    def __init__(self) -> None:
        self.level: int | None = None
        self.listener: Callable[[Any], None] | None = None
        self.rising_only = False  # the listener need not hear of the rest
        self.source: Callable[[], int] | None = None

    def drive(self, level: "int | None") -> None:
        if level != self.level:
            self.level = level
            if self.listener:
                self.listener(level)


class World:
    """`us` is true time: microseconds since `start_s`, which counts seconds from 2000-01-01.

    An I²C chip has `write(data)` and `read(count)`; an SPI chip has `select(active)` and `transfer(data)`;
    a UART's far end has `receive(data)` and `transmit()`. `busy_us` adds up the time in each state that
    costs power, and `counts` and the functions in `reports` go into the run's result. `pickup` has a function
    for each noisy pin, which gives its noise and hum in volts, averaged over the next so many microseconds.
    """

    def __init__(self, spec: dict) -> None:
        self.spec = spec
        self.board: dict = spec["board"]
        self.start_s: int = spec["start_s"]
        self.us = 0
        self.due_us = NEVER
        self.halted = ""
        self.sky = Sky(self, spec["sky"])
        self.i2c: dict = {}
        self.spi: dict = {"adc_spi": {}, "card_spi": {}}
        self.uarts: dict = {}
        self.analog: dict = {}
        self.pickup: dict = {}
        self.faults: dict = {}
        self.busy_us: dict = {}
        self.counts: dict = {}
        self.reports: dict = {}
        self.on_power_loss: list = []
        self.lines: dict = {}
        self._timers: list = []
        self._watchers: dict = {}
        for fault in spec["faults"]:
            self._schedule(fault)

    def line(self, pin: "int | str") -> Line:
        """By number, or by its name in the board description."""
        number = self.board["pins"].get(pin, pin)
        if number not in self.lines:
            self.lines[number] = Line()
        return self.lines[number]

    def attach(self, bus: str, select: int, chip: "Any") -> None:
        self.spi[bus][select] = chip
        self.line(self.board[bus]["cs"][select]).listener = lambda level: chip.select(level == 0)

    def connect(self, spelling: str, volts: "Callable[[], float | None]") -> None:
        """Put a voltage on a converter's pin, spelled as in station.toml. That fits the converter too."""
        self.analog[spelling] = volts

    def watch(self, name: str, action: "Callable[[Any], None]") -> None:
        """Have `action` called with a fault's value when it starts, and with None when it ends."""
        self._watchers.setdefault(name, []).append(action)

    def spend(self, state: str, duration_us: int) -> None:
        self.busy_us[state] = self.busy_us.get(state, 0) + duration_us

    def count(self, name: str) -> int:
        self.counts[name] = self.counts.get(name, 0) + 1
        return self.counts[name]

    def write_is_cut(self) -> bool:
        """Asked before each block write. If so, the caller tears the block and halts the world."""
        return self.count("block_writes") == self.faults.get("power-cut-at-write")

    def at(self, us: int, action: "Callable[[], None]") -> None:
        place = len(self._timers)
        while place and self._timers[place - 1][0] > us:
            place -= 1
        self._timers.insert(place, (us, action))
        self.due_us = min(self.due_us, us)

    def advance(self, duration_us: int) -> None:
        self.us += duration_us
        if self.us >= self.due_us:
            self.run_timers()

    def run_timers(self) -> None:
        if self.halted:
            raise Halt(self.halted)
        until_us = self.us
        timers = self._timers
        while timers and timers[0][0] <= until_us:
            self.us, action = timers.pop(0)
            action()
        self.us = until_us
        self.due_us = timers[0][0] if timers else NEVER

    def halt(self, reason: str) -> None:
        """Until `resume`, every call that takes time raises again, so no `finally` can do any work."""
        self.halted = self.halted or reason
        self.due_us = -1
        for line in self.lines.values():
            line.drive(None)
        raise Halt(self.halted)

    def resume(self) -> None:
        self.halted = ""
        self.due_us = self._timers[0][0] if self._timers else NEVER

    def _schedule(self, fault: dict) -> None:
        name = fault["name"]
        # Faults that name a chip or an input can be in force for several at once.
        key = "%s=%s" % (name, fault["value"]) if isinstance(fault["value"], str) else name

        def switch(value: "Any") -> None:
            if value is None:
                self.faults.pop(key, None)
            else:
                self.faults[key] = value
            for action in self._watchers.get(name, ()):
                action(value)

        self.at(fault["start_us"], lambda: switch(fault["value"]))
        if fault["end_us"] is not None:
            self.at(fault["end_us"], lambda: switch(None))

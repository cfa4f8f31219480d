"""One boot of the controller, with its port's quirks, as the modules that the firmware imports."""

import binascii
import gc
import sys

from ..hints import Any
from ..world import Halt, World
from . import buses, serial
from .pace import Pace
from .ticks import start_ticks
from .timers import Timers
from .usb import UsbPort
from .watchdog import Watchdog

FAULTS = {
    "crash": (None, "Memory runs out whenever instruments are loaded"),
    "memory-short": ("number", "Every Nth checksum, of a record, a file or a line, raises MemoryError"),
}

PWRON_RESET = 1
HARD_RESET = 2
WDT_RESET = 3

_COLLECT_US = 30000  # stands for a scan's arithmetic and the collection after it
_ESP32_UART_FIFO = 128
_HEAP_EVERY = 200
_SCRATCH0 = 0x0C  # offsets in the watchdog's and the USB controller's registers
_WATCHDOG_ENABLE = 1 << 30
_SOF_RD = 0x48
_SIE_CTRL = 0x4C


class Module:
    def __init__(self, **names: "Any") -> None:
        for name, value in names.items():
            setattr(self, name, value)


class Controller:
    """`kept` is the memory that survives a reset, and `console` the USB port or the UART in its place."""

    def __init__(self, world: World, pace: Pace, console: serial.Port, kept: dict, cause: int) -> None:
        self.world = world
        self.alive = True
        self.interrupt = 3
        self.held: dict = {}
        self.stuck_bus: buses.StuckBus = kept["stuck_bus"]
        self._pace = pace
        self._console = console
        self._kept = kept
        self._cause = cause
        self._witnessed = bytes(world.spec["witness"])
        self._rp2 = world.board["platform"] == "rp2"
        self._bus_clock_slow = self._rp2  # 48 MHz from the start, and the processor's clock after a sleep
        self._ticks = start_ticks(world)
        self.watchdog = Watchdog(self)
        self._calendar = (2021, 1, 1, 4, 0, 0, 0, 0)
        pace.ports = [console]
        self.timers = Timers(world)
        self.usb = console if isinstance(console, UsbPort) else None
        if self.usb:
            world.line(world.board["quirks"]["usb_power_pin"]).source = self.usb.powered

    def modules(self) -> dict:
        """For a hard or a soft reset."""
        self.timers = Timers(self.world)
        modules = {
            "time": self._time(),
            "machine": self._machine(),
            "select": Module(
                poll=lambda: serial.Poll(self._await_input), POLLIN=serial.POLLIN, POLLOUT=serial.POLLOUT
            ),
            "gc": Module(collect=self._collect, mem_alloc=heap_used, mem_free=lambda: 200000),
            "micropython": Module(kbd_intr=lambda byte: setattr(self, "interrupt", byte), const=int),
            "sys": self._sys(),
        }
        if self._witnessed or any(fault["name"] == "memory-short" for fault in self.world.spec["faults"]):
            names = {name: getattr(binascii, name) for name in ("a2b_base64", "b2a_base64", "hexlify")}
            modules["binascii"] = Module(crc32=self._crc32, **names)
        return modules

    def check(self) -> None:
        if not self.alive or self.world.halted:
            raise Halt(self.world.halted or "end")

    def bus_named(self, suffix: str, number: int, **pins: buses.Pin) -> str:
        """Which of the board's buses this is. Pins that the board does not wire to it are an error."""
        for name, wiring in self.world.board.items():
            if name.endswith(suffix) and wiring["id"] == number:
                if all(wiring[role] == pin.number for role, pin in pins.items()):
                    return name
        raise ValueError("bad pins for %s %d" % (suffix, number))

    def hang(self) -> None:
        while True:
            self._pace.wait(1000000)

    def sleep_ms(self, duration_ms: int) -> None:
        self.check()
        self._pace.wait(1000 * duration_ms)
        self.timers.run()
        incoming = self._console.incoming
        if incoming and self.interrupt >= 0 and bytes((self.interrupt,)) in incoming:
            self._console.incoming = b""
            raise KeyboardInterrupt

    def _await_input(self, duration_ms: int) -> None:
        self.check()
        self._pace.wait(1000 * duration_ms, until_input=True)

    def _crc32(self, data: bytes, crc: int = 0) -> int:
        every = self.world.faults.get("memory-short")
        if every and self.world.count("checksums") % max(int(every), 1) == 0:
            raise MemoryError("injected fault")
        crc = binascii.crc32(data, crc)
        if self._witnessed and bytes(data[: len(self._witnessed)]) == self._witnessed:
            self._kept["witnessed"].append((self.world.us / 1e6, crc))
        return crc

    def _time(self) -> Module:
        world = self.world

        def seconds() -> int:
            frozen_us = world.busy_us.get("asleep", 0) if world.board["quirks"]["rtc_stops_in_sleep"] else 0
            since_2000_s = 662774400 + (world.us - frozen_us) // 1000000
            return since_2000_s + (946684800 if world.board["quirks"]["epoch"] == 1970 else 0)

        return Module(
            sleep_ms=self.sleep_ms,
            sleep=lambda duration_s: self.sleep_ms(int(1000 * duration_s)),
            time=seconds,
            **self._ticks,
        )

    def _machine(self) -> Module:
        names = {
            "Pin": buses.pin_class(self),
            "ADC": lambda pin: self.world.line(pin.number).drive(None),
            "freq": self._frequency,
            "I2C": lambda *args, **keys: buses.I2C(self, *args, **keys),
            "SPI": lambda *args, **keys: buses.SPI(self, *args, **keys),
            "UART": self._uart,
            "WDT": self.watchdog.arm,
            "Timer": self.timers.make_class(),
            "RTC": self._rtc,
            "lightsleep": self._lightsleep,
            "reset": lambda: self.world.halt("reset"),
            "reset_cause": lambda: self._cause,
            "unique_id": lambda: b"SIMULATE",
            "PWRON_RESET": PWRON_RESET,
            "WDT_RESET": WDT_RESET,
        }
        if self._rp2:
            names["mem32"] = _Memory(self, self._kept["words"])
        return Module(**names)

    def _sys(self) -> Module:
        board = self.world.board
        version = tuple(self.world.spec["micropython"]) + ("",)
        # `_mpy` names no architecture, since this interpreter cannot run the board's machine code.
        implementation = Module(name="micropython", version=version, _machine=board["machine"], _mpy=0x306)
        return Module(
            stdin=self._console,
            stdout=self._console,
            path=sys.path,
            modules=sys.modules,
            platform=board["platform"],
            implementation=implementation,
            print_exception=print_exception,
        )

    def _uart(
        self, number: int, baud: int, tx: buses.Pin, rx: buses.Pin, txbuf: int = 64, **_: int
    ) -> serial.Port:
        name = self.bus_named("uart", number, tx=tx, rx=rx)
        if not self._rp2 and txbuf <= _ESP32_UART_FIFO:
            raise OSError(-1, "ESP_FAIL")
        far = self.world.uarts.get(name) or serial.Script(self.world, [], False)
        self._pace.ports.append(serial.Port(self.world, far, baud, txbuf))
        return self._pace.ports[-1]

    def _rtc(self) -> Module:
        def datetime(fields: "tuple | None" = None) -> tuple:
            self._calendar = fields or self._calendar
            return self._calendar

        def memory(data: "bytes | None" = None) -> bytes:
            self.check()
            if data is not None:
                self._kept["words"]["rtc"] = data
            return self._kept["words"].get("rtc", b"")

        return Module(datetime=datetime) if self._rp2 else Module(datetime=datetime, memory=memory)

    def _lightsleep(self, duration_ms: int) -> None:
        self.check()
        world = self.world
        if self._bus_clock_slow and len(self._pace.ports) > 1:
            raise RuntimeError("this sleep would leave every UART 2.6 times too fast")
        self._bus_clock_slow = False
        if self.usb is not None:
            self.usb.sleep()
        floating = []
        if world.board["quirks"].get("pins_float_in_sleep"):
            floating = [(line, line.level) for pin, line in world.lines.items() if not self.held.get(pin)]
        for line, _ in floating:
            line.drive(None)
        self.watchdog.asleep = True
        self._pace.wait(1000 * duration_ms, asleep=True)
        self.watchdog.asleep = False
        for line, level in floating:
            line.drive(level)

    def _frequency(self, processor_hz: int = 0, bus_hz: int = 0) -> int:
        if processor_hz:
            self._bus_clock_slow = self._rp2 and bus_hz != processor_hz
        return 125000000

    def _collect(self) -> None:
        self.world.advance(_COLLECT_US)
        if "crash" in self.world.faults and "sblogger.instruments" in sys.modules:
            raise MemoryError("injected fault")
        if self.world.count("collections") % _HEAP_EVERY == 0:
            self._kept["heap"].append(heap_used())


class _Memory:
    def __init__(self, owner: Controller, words: dict) -> None:
        self._owner = owner
        self._words = words
        quirks = owner.world.board["quirks"]
        self._watchdog_control = quirks["scratch_address"] - _SCRATCH0
        self._frame_number = quirks["usb_control_address"] - _SIE_CTRL + _SOF_RD

    def __getitem__(self, address: int) -> int:
        if address == self._frame_number and self._owner.usb:
            return self._owner.usb.frame()
        return self._words.get(address, 0)

    def __setitem__(self, address: int, word: int) -> None:
        self._owner.check()
        self._words[address] = word
        if address == self._watchdog_control and not word & _WATCHDOG_ENABLE:
            self._owner.watchdog.stop()


def heap_used() -> int:
    """It includes the simulated station. Zero on CPython."""
    gc.collect()
    return getattr(gc, "mem_alloc", int)()


def print_exception(error: BaseException, stream: "Any") -> None:
    if hasattr(sys, "print_exception"):
        sys.print_exception(error, stream)
    else:
        stream.write("%s: %s\n" % (type(error).__name__, error))

"""An official Pico image in rp2040py, with its USB console as a byte stream."""

from pathlib import Path

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.peripherals.timer import TIMERAWL
from rp2040py.peripherals.uart import UARTIMSC, UARTTXINTR
from rp2040py.simulator import Simulator
from rp2040py.usb.cdc import USBCDC
from rp2040py.utils.logging import ConsoleLogger, LogLevel

UF2_VARIABLE = "PICO_UF2"

_FILE_SYSTEM_AT = 0xA0000
_SLICE_US = 5000
_POLLS_BEFORE_SKIPPING = 12
_SKIP_NS = 16000


class Pico:
    """Time is emulated at 125 MHz. `heard` gathers the console's output, and `on_slice` is called often."""

    def __init__(self, uf2):
        self._simulator = Simulator()
        self.mcu = mcu = self._simulator.rp2040
        self.clock = mcu.clock
        self.heard = bytearray()
        self.on_slice = int
        self.connected = False
        self.resets = 0
        self._typed = bytearray()
        self._read_waiting = None
        self._polls = self._polled_ns = 0
        mcu.load_bootrom(BOOTROM_B1)
        mcu.logger = ConsoleLogger(LogLevel.ERROR)
        load_uf2(Path(uf2), mcu)
        mcu.core.pc = FLASH_START_ADDRESS
        self._pause = self.clock.create_alarm(self._simulator.stop)
        self._attach_usb()
        for uart in mcu.uart:
            _quieten(uart)
        self._read_timer, mcu.timer.read_uint32 = mcu.timer.read_uint32, self._skip_busy_waits

    @property
    def us(self):
        return int(self.clock.nanos // 1000)

    def type(self, data):
        self._typed += data
        self._deliver()

    def step(self):
        self._simulator.stopped = False
        self._pause.schedule(1000 * _SLICE_US)
        while not self._simulator.stopped:
            execute_batch(self._simulator, 1)
        self.on_slice()

    def run_until(self, done, limit_s=60):
        end_us = self.us + 1e6 * limit_s
        while not done():
            if self.us > end_us:
                raise TimeoutError(f"after {limit_s} emulated seconds: {bytes(self.heard[-600:])}")
            self.step()

    def execute(self, source, limit_s=60):
        """Stop what is running, and return what the source prints at the raw REPL."""
        self.run_until(lambda: self.connected)
        self._exchange(b"\r\x03\r\x01", lambda: self.heard.endswith(b"CTRL-B to exit\r\n>"), 30)
        self._exchange(source.encode() + b"\x04", lambda: self.heard.count(4) == 2, limit_s)
        printed, traceback, _ = self.heard[2:].decode().split("\x04")
        if traceback:
            raise RuntimeError(traceback)
        return printed

    def load_file_system(self, image):
        self.mcu.flash[_FILE_SYSTEM_AT : _FILE_SYSTEM_AT + len(image)] = image

    def _exchange(self, data, done, limit_s):
        self.heard.clear()
        self.type(data)
        self.run_until(done, limit_s)

    def _attach_usb(self):
        """rp2040py answers every read with an empty packet, which keeps the chip from ever sleeping."""
        usb = self.mcu.usb_ctrl
        self._cdc = cdc = USBCDC(usb)
        cdc.on_serial_data = self.heard.extend
        cdc.on_device_connected = lambda: setattr(self, "connected", True)
        read_control, forget = usb.on_endpoint_read, usb.on_reset

        def read(endpoint, size):
            if endpoint == 0:
                return read_control(endpoint, size)
            self._read_waiting = endpoint, size
            self._deliver()

        def reset():
            forget()
            self.connected, self._read_waiting = False, None
            self._typed.clear()
            self.resets += 1

        usb.on_endpoint_read, usb.on_reset = read, reset

    def _deliver(self):
        if self._read_waiting and self._typed:
            (endpoint, size), self._read_waiting = self._read_waiting, None
            self.mcu.usb_ctrl.endpoint_read_done(endpoint, self._typed[:size])
            del self._typed[:size]

    def _skip_busy_waits(self, offset):
        """A loop that does nothing but read the timer is moved on, and so ends up to 16 µs late."""
        if offset == TIMERAWL:
            self._polls = self._polls + 1 if self.clock.nanos - self._polled_ns < 1000 else 0
            if self._polls > _POLLS_BEFORE_SKIPPING:
                self.clock.tick(_SKIP_NS)
            self._polled_ns = self.clock.nanos
        return self._read_timer(offset)


def _quieten(uart):
    """rp2040py's transmit interrupt cannot be cleared. Its bytes leave at once, so none is needed."""
    write = uart.write_uint32
    uart.write_uint32 = lambda offset, value: write(
        offset, value & ~UARTTXINTR if offset == UARTIMSC else value
    )

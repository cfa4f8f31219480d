"""The simulated station's chips, wired to the pins of the emulated Pico."""

import errno
import json
import random
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial
import tomlkit
from mpremote import transport_serial
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.i2c import I2CMode

from shadowband.device import bundle
from shadowband.device.flash import confirm, repl
from shadowband.device.link import client
from shadowband.sim import run
from shadowband.sim.sbsim.station import assemble
from shadowband.sim.sbsim.world import World
from shadowband.station.compiler import compile_station
from support import rig
from support.emulator import Pico

_UNIX_2000_S = 946684800
_LEVELS = {GPIOPinState.LOW: 0, GPIOPinState.HIGH: 1}
_CLK_PERI_CTRL = 0x40008048
_PLL_USB = 2
_VBUS = 24
_I2C_BYTE_NS = 22500
_SETTLE_NS = 1100000  # the stepper driver's fault pin clears this long after it wakes
_STORAGE = (
    "import json,sys; sys.path.insert(0, {!r}); from sbsim.port.storage import Storage; "
    "from sbsim.world import World; Storage(World(json.load(open({!r})))).export()"
)


class PicoStation(Pico):
    """It starts with a formatted card, and with `files` in its flash. Its time is the scenario's."""

    def __init__(self, uf2, scenario, folder, files=None):
        super().__init__(uf2)
        self.folder = folder
        self.station_file = folder / "station.toml"
        self.station_file.write_text(tomlkit.dumps(scenario.station.keys), encoding="utf-8")
        spec = run.prepare(replace(scenario, blank=True), folder, True)
        for name, data in (files or {}).items():
            (folder / "install" / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / "install" / name).write_bytes(data)
        (folder / "spec.json").write_text(json.dumps(spec), encoding="ascii")
        self.read_card()
        if files:
            self.load_file_system((folder / "flash.img").read_bytes())
        random.seed(spec["seed"])
        self.world = world = World(spec)
        assemble(world, _Card(folder / "card.img"))
        self._wire_pins()
        _I2C(self, self.mcu.i2c[world.board["i2c"]["id"]])
        for bus in world.spi:
            self._wire_spi(bus)
        self.on_slice = self._catch_up
        self._sensor = world.uarts.get("sensor_uart")
        self._uart = self.mcu.uart[world.board["sensor_uart"]["id"]]
        if self._sensor:
            self._uart.on_byte = lambda byte: (self.sync(), self._sensor.receive(bytes([byte])))

    def shadowband(self, *arguments):
        """The real command, with a port that leads here and a clock that runs the emulator."""
        clock = SimpleNamespace(
            monotonic=lambda: self.us / 1e6,
            time=lambda: _UNIX_2000_S + self.world.start_s + self.us / 1e6,
            sleep=self.wait,
        )
        self.run_until(lambda: self.connected)
        with pytest.MonkeyPatch.context() as patch:
            for module in (transport_serial, repl, confirm, client):
                patch.setattr(module, "time", clock)
            patch.setattr(serial, "serial_for_url", lambda url, *_, **keys: _Port(self, keys.get("timeout")))
            return rig.shadowband(*arguments, "--port", "emulated")

    def wait(self, duration_s):
        end_us = self.us + 1e6 * duration_s
        self.run_until(lambda: self.us >= end_us, duration_s + 1)

    def read_card(self):
        """A copy of the card's files, made by real FAT code. The first call formats the card."""
        for name in ("card", "flash"):
            shutil.rmtree(self.folder / name, ignore_errors=True)
            (self.folder / name).mkdir()
        script = _STORAGE.format(str(Path(run.__file__).parent), str(self.folder / "spec.json"))
        subprocess.run([*rig.micropython(), "-c", script], check=True)
        return self.folder / "card"

    def sync(self):
        self.world.advance(self.us - self.world.us)

    def _catch_up(self):
        self.sync()
        for byte in self._sensor.transmit() if self._sensor else b"":
            self._uart.feed_byte(byte)

    def _wire_pins(self):
        gpio, lines = self.mcu.gpio, self.world.lines
        inputs = [(gpio[number], line.source) for number, line in lines.items() if line.source]

        def refresh():
            self.sync()
            for pin, source in inputs:
                pin.set_input_value(bool(source()))

        def follow(line):
            def changed(state, before):
                self.sync()
                line.drive(_LEVELS.get(state))
                refresh()
                if line is self.world.line("motor_sleep"):
                    later.schedule(_SETTLE_NS)

            return changed

        later = self.clock.create_alarm(refresh)
        for number, pin in enumerate(gpio):
            pin.add_listener(follow(self.world.line(number)))
        gpio[_VBUS].set_input_value(True)
        for role in ("sda", "scl"):  # the bus has pull-up resistors
            gpio[self.world.board["i2c"][role]].set_input_value(True)
        refresh()

    def _wire_spi(self, bus):
        world = self.world
        spi = self.mcu.spi[world.board[bus]["id"]]
        chips = [(world.line(world.board[bus]["cs"][index]), chip) for index, chip in world.spi[bus].items()]

        def transmit(byte):
            self.sync()
            self.mcu.clk_peri = 48e6 if self.mcu.read_uint32(_CLK_PERI_CTRL) >> 5 & 7 == _PLL_USB else 125e6
            for line, chip in chips:
                if line.level == 0 and chip.spi_mode == spi.spi_mode and spi.clock_frequency <= chip.top_hz:
                    return spi.complete_transmit(chip.transfer(bytes([byte]))[0])
            spi.complete_transmit(0xFF)

        spi.on_transmit = transmit


class _Port(serial.SerialBase):
    """Like a USB port, it is gone for good once the chip resets."""

    def __init__(self, pico, timeout):
        super().__init__(timeout=timeout)
        self._pico = pico

    def open(self):
        if not self._pico.connected:
            raise serial.SerialException(errno.ENOENT, "no such device")
        self._resets = self._pico.resets
        self.is_open = True

    def close(self):
        self.is_open = False

    @property
    def in_waiting(self):
        if self._resets != self._pico.resets:
            raise serial.SerialException("the device has gone")
        return len(self._pico.heard)

    def read(self, size=1):
        pico = self._pico
        end_us = pico.us + 1e6 * self.timeout
        pico.run_until(lambda: self.in_waiting >= size or pico.us >= end_us)
        data = bytes(pico.heard[:size])
        del pico.heard[:size]
        return data

    def write(self, data):
        self.read(0)
        self._pico.type(data)

    def reset_input_buffer(self):
        self._pico.heard.clear()

    def _reconfigure_port(self):
        pass

    _update_dtr_state = _update_rts_state = _reconfigure_port


class _I2C:
    """The models take whole transfers, and the controller asks a byte at a time."""

    def __init__(self, station, bus):
        self._station, self._bus = station, bus
        self._chip = self._written = None
        self._reply = iter(())
        bus.on_connect, bus.on_write_byte, bus.on_read_byte = self._connect, self._write, self._read
        bus.on_stop = lambda: (self._finish(), bus.complete_stop())

    def _finish(self):
        if self._chip and self._written is not None:
            self._chip.write(bytes(self._written))
        self._written = None

    def _connect(self, address, mode):
        self._station.sync()
        self._finish()
        self._chip = self._station.world.i2c.get(address)
        if mode == I2CMode.WRITE:
            self._written = bytearray()
        elif self._chip:
            self._reply = iter(self._chip.read(19))
        self._station.clock.tick(_I2C_BYTE_NS)
        self._bus.complete_connect(self._chip is not None)

    def _write(self, byte):
        self._written.append(byte)
        self._station.clock.tick(_I2C_BYTE_NS)
        self._bus.complete_write(True)

    def _read(self, acknowledged):
        self._station.clock.tick(_I2C_BYTE_NS)
        self._bus.complete_read(next(self._reply, 0xFF))


class _Card:
    def __init__(self, path):
        self._path = path
        self.blocks = path.stat().st_size // 512

    def read(self, offset, count):
        with self._path.open("rb") as file:
            file.seek(offset)
            return file.read(count)

    def write(self, offset, data):
        with self._path.open("r+b") as file:
            file.seek(offset)
            file.write(data)


def installed(station, machine_code=True):
    """The files that `flash` leaves on a Pico."""
    slot = bundle.slot_files(compile_station(station), station.board["arch"] if machine_code else None)
    files = {f"shadowband/a/{name}": data for name, data in slot.items()}
    return files | {"shadowband/slot": b"a", "main.py": bundle.main_py(), "boot.py": bundle.boot_py()}

"""Stand-ins that record what a driver does and answer from a script. They run inside MicroPython.

They know nothing of any chip, so the bytes that a test expects cannot come from the simulated station.
"""

import json
import sys

log = []
levels = {}  # what an input reads: a level, or a list of levels whose last one stays
replies = []


def hexed(data):
    return "".join(f"{byte:02x}" for byte in data)


def reply(count):
    answer = replies.pop(0)
    if answer is None:
        raise OSError(5)
    data = bytes(int(answer[at : at + 2], 16) for at in range(0, len(answer), 2))
    assert len(data) == count, (answer, count)
    return data


class time:
    us = 0

    def sleep_us(duration):
        time.us += duration
        log.append(f"wait {duration}")

    def sleep_ms(duration):
        time.sleep_us(1000 * duration)

    def ticks_ms():
        return time.us // 1000

    def ticks_diff(end, start):
        return end - start


class Pin:
    IN, OUT, OPEN_DRAIN, PULL_UP = "in", "out", "open-drain", "pull-up"

    def __init__(self, name, mode=None, pull=None, value=None):
        self.name = name
        if mode:
            log.append(" ".join(str(word) for word in (name, mode, pull, value) if word is not None))

    def __call__(self, value=None):
        if value is not None:
            return log.append(f"{self.name}={int(value)}")
        level = levels.get(self.name, 1)
        if isinstance(level, list):
            return level.pop(0) if len(level) > 1 else level[0]
        return level

    def init(self, hold):
        log.append(f"{self.name} {'held' if hold else 'released'}")


class I2C:
    def __init__(self, number, scl, sda, freq):
        log.append(f"i2c {freq}")

    def writeto_mem(self, address, register, data):
        log.append(f"{address:02x} {register:02x}{hexed(data)}")

    def readfrom_mem_into(self, address, register, buffer):
        log.append(f"{address:02x} {register:02x}?")
        buffer[:] = reply(len(buffer))


class SPI:
    """Each write that is not filler is answered by the next reply. After that, MISO rests at `idle`."""

    def __init__(self, idle=0xFF):
        self.idle = idle
        self.pending = b""

    def init(self, baudrate):
        log.append(f"spi {baudrate}")

    def write(self, data):
        log.append(">" + hexed(data))
        if replies and bytes(data).strip(b"\xff"):
            self.pending = reply(len(replies[0]) // 2)

    def write_readinto(self, data, buffer):
        log.append(">" + hexed(data))
        buffer[:] = reply(len(buffer))

    def read(self, count, filler):
        assert filler == 0xFF
        data, self.pending = self.pending[:count], self.pending[count:]
        return data + bytes([0xFF if replies else self.idle]) * (count - len(data))

    def readinto(self, buffer, filler):
        buffer[:] = self.read(len(buffer), filler)


class Memory(dict):
    def __setitem__(self, address, word):
        log.append(f"[{address:x}]={word:x}")
        super().__setitem__(address, word)


class machine:
    Pin, I2C = Pin, I2C
    mem32 = Memory()

    def ADC(pin):
        log.append(f"{pin.name} analogue")

    def freq(*hertz):
        return log.append(f"freq {hertz}") if hertz else 125000000

    def lightsleep(duration):
        time.us += 1000 * duration
        log.append(f"sleep {duration}")


class select:
    """No input ever comes."""

    POLLIN = 1

    class poll:
        def register(self, stream, events):
            pass

        def poll(self, timeout_ms):
            return timeout_ms and time.sleep_ms(timeout_ms)


def finish(task):
    """Run a generator as the scheduler would."""
    try:
        while True:
            time.sleep_ms(next(task))
    except StopIteration as stop:
        return stop.value


def main(setup, expression, given):
    sys.modules.update({"time": time, "machine": machine, "select": select})
    names = dict(globals())
    names.update(given)
    exec(setup, names)
    log.clear()
    replies.extend(given["answers"])
    try:
        value = eval(expression, names)
    except OSError as error:
        value = f"OSError: {error}"
    print(json.dumps([value, log, replies]))

"""The shortened machine code of each kernel, run on an emulated Cortex-M0+ against its source on CPython."""

import importlib
import io
import random
import struct
from array import array
from copy import deepcopy

import pytest
from rp2040py.simulator import Simulator

from shadowband.device import bundle
from shadowband.device.bundle import mpy, thumb
from shadowband.device.bundle.answers import known_answers
from shadowband.station.compiler import compile_station
from support.full_station import every_instrument

CODE, TABLES, ARGUMENTS, ARRAYS, STUBS, STACK = (0x20000000 + 0x4000 * n for n in (0, 1, 2, 3, 14, 15))
# Places in MicroPython's `mp_fun_table` (py/nativeglue.h). The last stands for the kernel's caller.
FROM_OBJECT, TO_OBJECT, LOAD_GLOBAL, CALL, DIVIDE, MODULO, CALLER = 3, 4, 7, 27, 46, 47, 99
INT = 2


def signed(word):
    return (word + 2**31) % 2**32 - 2**31


class Kernel:
    """One kernel compiled alone. The few functions of MicroPython that it calls are played here."""

    def __init__(self, key):
        program, found = bundle.program(), []
        compiled = mpy.compile_text("a", "\n".join(line for _, line in program.pieces[key].viper), "armv6m")
        assert mpy.edit_kernels(compiled, lambda code: found.append(code) or code) == compiled
        (self.code,) = found
        used = [use for use in program.pieces[key].uses if isinstance(use, tuple)]
        named = {
            program.names.of_global(use): getattr(importlib.import_module(use[0]), use[1]) for use in used
        }
        file = io.BytesIO(compiled[4:])
        count, _ = mpy._read_number(file), mpy._read_number(file)
        sizes = (mpy._read_number(file) for _ in range(count))
        self.globals = [
            None if size & 1 else named.get(file.read(size // 2 + 1)[:-1].decode()) for size in sizes
        ]

    def run(self, mcu, code, arguments):
        """The result, the arrays afterwards, and the number of instructions. None if it does not end."""
        self.mcu, self.objects, self.free = mcu, {}, ARRAYS
        boxed = [self.box(argument) for argument in arguments]
        self.write(CODE, code)
        # The function object leads to the context, and that to the names and to the table of functions.
        self.write(TABLES, struct.pack("<5I", TABLES + 0x100, TABLES, TABLES + 0x400, TABLES, 0))
        self.write(TABLES + 0x100, struct.pack("<100I", *range(STUBS + 1, STUBS + 401, 4)))
        self.write(TABLES + 0x400, struct.pack("<200H", *range(200)))
        self.write(ARGUMENTS, struct.pack(f"<{len(boxed)}I", *boxed))
        core, registers = mcu.core, mcu.core.registers
        for number, value in enumerate((TABLES, len(boxed), 0, ARGUMENTS, 44, 55, 66, 77)):
            registers[number] = value
        core.sp, core.lr, core.pc = STACK, STUBS + 4 * CALLER + 1, CODE
        for count in range(10**6):
            if core.pc < STUBS:
                core.execute_instruction()
            elif (called := (core.pc - STUBS) // 4) == CALLER:
                assert core.sp == STACK and list(registers[4:8]) == [44, 55, 66, 77]
                arrays = [self.unbox(word) for word in boxed if not word & 1]
                return registers[0], arrays, count
            else:
                registers[0] = self.play(called, *registers[:3]) % 2**32
                registers[1] = registers[2] = registers[3] = 0xDEAD
                core.pc = core.lr & ~1
        raise AssertionError("it does not end")

    def play(self, called, first, second, third):
        if called == FROM_OBJECT:
            return signed(first) >> 1 if second == INT else first
        if called == TO_OBJECT:
            return 2 * first + 1 if second == INT else first
        if called == LOAD_GLOBAL:
            return self.box(self.globals[first])
        if called == CALL:
            given = struct.unpack_from(f"<{second}I", self.mcu.sram, third - CODE)
            return self.box(self.objects[first](*map(self.unbox, given)))
        if called in (DIVIDE, MODULO):
            return divmod(signed(first), signed(second) or 1)[called == MODULO]
        return 0

    def box(self, value):
        if isinstance(value, int):
            return (2 * value + 1) % 2**32
        at, data = self.free, b"" if callable(value) else bytes(value)
        self.objects[at] = value
        self.write(at, data + bytes(64))
        self.free += len(data) // 4 * 4 + 64
        return at

    def unbox(self, word):
        if word & 1:
            return signed(word) >> 1
        like = self.objects[word]
        return array(like.typecode, bytes(self.mcu.sram[word - CODE :][: len(bytes(like))]))

    def write(self, at, data):
        self.mcu.sram[at - CODE : at - CODE + len(data)] = data


@pytest.fixture(scope="module")
def mcu():
    return Simulator().rp2040


def disturbed(arguments, chance):
    """Other signs and sizes in the measurements, to take other branches. Small numbers may be indices."""
    arguments = deepcopy(arguments)
    for values in arguments:
        if isinstance(values, array) and values.typecode == "i":
            for index, value in enumerate(values):
                if abs(value) > 2000 and chance.random() < 0.3:
                    values[index] = chance.choice([-value, value // 50, 0, value + 1, -0x3FFFFFFF])
    return arguments


@pytest.mark.parametrize("key", sorted(bundle.kernels()), ids=".".join)
def test_a_shortened_kernel_does_the_same_in_fewer_bytes_and_instructions(mcu, key):
    kernel, chance = Kernel(key), random.Random(1)
    short = thumb.shorten(kernel.code)
    assert len(short) < 0.85 * len(kernel.code)
    cases = [arguments for arguments, _ in known_answers(bundle.kernels())[key].cases]
    for arguments in cases:
        result, arrays, _ = kernel.run(mcu, short, arguments)
        if key[0].startswith("sbshared"):
            given = deepcopy(arguments)
            expected = getattr(importlib.import_module(key[0]), key[1])(*given)
            assert expected is None or signed(result) >> 1 == expected
            assert arrays == [values for values in given if isinstance(values, array)]
    for arguments in cases + [disturbed(chance.choice(cases), chance) for _ in range(8)]:
        *before, slow = kernel.run(mcu, kernel.code, arguments)
        *after, quick = kernel.run(mcu, short, arguments)
        assert after == before and quick < slow


def test_code_with_an_unfamiliar_instruction_is_left_alone():
    code = Kernel(("sbshared.fixed", "mul")).code
    add_with_carry = code[:4] + b"\x48\x41" + code[6:]
    assert thumb.shorten(add_with_carry) == add_with_carry


def test_a_pico_gets_the_shortened_code(monkeypatch):
    firmware = bundle.build(compile_station(every_instrument()))
    short = sum(map(len, bundle.code_files(firmware, "armv6m").values()))
    monkeypatch.setattr(thumb, "shorten", lambda code: code)
    assert sum(map(len, bundle.code_files(firmware, "armv6m").values())) - short > 9000

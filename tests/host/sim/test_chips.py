"""The chip models, against bytes taken from the datasheets and with no driver."""

from datetime import UTC, datetime

import pytest

from shadowband.resources import load_board
from shadowband.sim.sbsim import world as world_module
from shadowband.sim.sbsim.chips.ads1115 import ADS1115
from shadowband.sim.sbsim.chips.ads1220 import ADS1220
from shadowband.sim.sbsim.chips.drv8834 import Stepper
from shadowband.sim.sbsim.chips.ds3231 import DS3231
from shadowband.sim.sbsim.chips.ms5611 import MS5611
from shadowband.sim.sbsim.chips.sdcard import SDCard

START = datetime(2028, 2, 28, 23, 59, 59, tzinfo=UTC) - datetime(2000, 1, 1, tzinfo=UTC)


@pytest.fixture
def world(monkeypatch):
    monkeypatch.setattr(world_module, "Sky", lambda world, spec: None)
    lost = {"name": "clock-lost", "value": True, "start_us": 10**12, "end_us": None}
    spec = {"board": load_board("pico"), "start_s": int(START.total_seconds()), "sky": {}, "faults": [lost]}
    return world_module.World(spec)


def ask(chip, command, count=0):
    chip.write(bytes.fromhex(command))
    return chip.read(count).hex()


def exchange(chip, sent, count=0):
    """One selection on SPI: what comes back during `count` more bytes."""
    chip.select(True)
    chip.transfer(bytes.fromhex(sent))
    return chip.transfer(b"\xff" * count if isinstance(chip, SDCard) else bytes(count)).hex()


def test_ads1115_reset_values(world):
    chip = ADS1115(world, "0x48")
    assert [ask(chip, f"0{pointer}", 2) for pointer in range(4)] == ["0000", "8583", "8000", "7fff"]


@pytest.mark.parametrize(
    ("config", "volts", "code"),
    [("c583", 2.1, 32767), ("c583", 1.024, 16384), ("c383", 1.024, 8192), ("8b83", 0.5, -32768)],
)
def test_ads1115_codes(world, config, volts, code):
    world.connect("0x48/0", lambda: volts)
    world.connect("0x48/1", lambda: 1.0)
    chip = ADS1115(world, "0x48")
    ask(chip, "01" + config)
    world.advance(7000)
    assert int(ask(chip, "01", 2), 16) == int(config, 16) - 0x8000
    assert ask(chip, "00", 2) == "0000"
    world.advance(1700)  # 128 SPS with the clock 10 % slow
    assert ask(chip, "01", 2) == config
    assert int.from_bytes(bytes.fromhex(ask(chip, "00", 2)), signed=True) == pytest.approx(code, abs=1)


@pytest.mark.parametrize(
    ("registers", "plus", "minus", "share"),
    [
        ("0c001000", 1.666, 1.65, 0.5),
        ("6c001000", 1.666, 1.65, -0.5),
        ("0c001000", 1.70, 1.65, 1),
        ("0c001000", 0.016, 0.0, 1),  # a grounded thermopile is outside the amplifier's common-mode range
        ("00011000", None, 1.65, 1),
        ("8100d000", 0.825, 0.0, 0.25),
    ],
)
def test_ads1220_codes(world, registers, plus, minus, share):
    world.connect("cs0/0", lambda: plus)
    world.connect("cs0/1", lambda: minus)
    chip = ADS1220(world, "cs0")
    exchange(chip, "43" + registers)
    world.advance(49000)
    assert exchange(chip, "10", 3) == "000000"
    world.advance(2100)
    code = int.from_bytes(bytes.fromhex(exchange(chip, "10", 3)), signed=True)
    assert code == (0x7FFFFF if share == 1 else pytest.approx(share * 2**23, rel=3e-4))


def test_ads1220_register_addressing_and_reset(world):
    chip = ADS1220(world, "cs0")
    exchange(chip, "4504d0")
    assert exchange(chip, "23", 4) == "0004d000"
    assert exchange(chip, "28", 1) == "d0"
    exchange(chip, "06")
    assert exchange(chip, "23", 4) == "00000000"


def test_ds3231_counts_in_bcd_through_a_leap_day(world):
    chip = DS3231(world)
    assert ask(chip, "00", 7) == "59592301280228"
    world.advance(1000000)
    assert ask(chip, "00", 7) == "00000002290228"
    world.advance(86400000000)
    assert ask(chip, "00", 7) == "00000003010328"


@pytest.mark.parametrize(("before", "after"), [("51", "72"), ("72", "61"), ("71", "52"), ("19", "20")])
def test_ds3231_hours_in_both_modes(world, before, after):
    chip = DS3231(world)
    world.advance(700000)
    ask(chip, "005959" + before)
    world.advance(999000)  # writing the seconds has restarted the second
    assert ask(chip, "02", 1) == before
    world.advance(1000)
    assert ask(chip, "02", 1) == after


def test_ds3231_stop_flag_can_only_be_cleared(world):
    chip = DS3231(world)
    world.advance(10**12)
    assert ask(chip, "04", 3) + ask(chip, "0e", 2) == "010100" + "1c88"
    ask(chip, "0f00")
    ask(chip, "0f80")
    assert ask(chip, "0f", 1) == "00"


def test_ms5611_gives_the_datasheet_s_example(world):
    chip = MS5611(world, lambda: 100009.0, lambda: 20.07)
    ask(chip, "1e")
    world.advance(2800)
    constants = [int(ask(chip, f"a{digit}", 2), 16) for digit in "2468ac"]
    assert constants == [40127, 36924, 23317, 23282, 33464, 28312]
    for command, expected, tolerance in (("48", 9085466, 300), ("58", 8569150, 300)):  # 6 Pa and 0.01 K
        ask(chip, command)
        world.advance(9040)
        assert int(ask(chip, "00", 3), 16) == pytest.approx(expected, abs=tolerance)
        assert ask(chip, "00", 3) == "000000"
    ask(chip, "48")
    world.advance(8000)
    assert ask(chip, "00", 3) == "000000"


def turn(world, m1, m0, steps, rest_us=50000):
    """Wake the driver, step it and put it to sleep."""
    for name, level in (("microstep_m1", m1), ("microstep_m0", m0), ("direction", 1), ("motor_sleep", 1)):
        world.line(name).drive(level)
    for _ in range(steps):
        world.advance(20000)
        world.line("step").drive(1)
        world.line("step").drive(0)
    world.advance(rest_us)
    world.line("motor_sleep").drive(0)


@pytest.mark.parametrize(
    ("m1", "m0", "microsteps"), [(0, 0, 1), (0, 1, 2), (0, None, 4), (1, 0, 8), (1, 1, 16), (1, None, 32)]
)
def test_drv8834_step_sizes(world, m1, m0, microsteps):
    motor = Stepper(world, 200)
    turn(world, m1, m0, microsteps)
    assert motor.rotor * motor.degrees_per_count == pytest.approx(1.8)


@pytest.mark.parametrize(("steps", "full_steps_after"), [(15, 0), (17, 4), (32, 4), (47, 4)])
def test_drv8834_snaps_to_home_on_waking(world, steps, full_steps_after):
    motor = Stepper(world, 200)
    turn(world, 1, 0, steps)
    assert motor.rotor * motor.degrees_per_count == pytest.approx(1.8 * steps / 8)
    turn(world, 1, 0, 0)
    assert motor.rotor * motor.degrees_per_count == pytest.approx(1.8 * full_steps_after)


def test_a_rotor_that_is_not_given_a_rest_coasts_on(world):
    motor = Stepper(world, 200)
    turn(world, 0, 0, 4, rest_us=7000)
    assert motor.rotor * motor.degrees_per_count == pytest.approx(1.8 * 8)


class Blocks(dict):
    blocks = 7680 * 1024
    write = dict.__setitem__

    def read(self, offset, count):
        return self[offset]


@pytest.fixture
def card(world):
    card = SDCard(world, Blocks())
    assert exchange(card, "400000000094", 2) == "ffff"
    assert exchange(card, "400000000095", 2) == "ff01"
    assert exchange(card, "48000001aa86", 2) == "ff09"
    assert exchange(card, "48000001aa87", 6) == "ff01000001aa"
    assert exchange(card, "7b0000000183", 2) == "ff01"
    for frame, state in (("6900000000e5", "01"), ("6900000000e5", "01"), ("694000000077", "00")):
        assert exchange(card, "770000000065", 2) + exchange(card, frame, 2) == "ff01ff" + state
        world.advance(1000000)
    return card


def test_card_describes_itself(card):
    assert exchange(card, "7a00000000fd", 6) == "ff00c0ff8000"
    packet = exchange(card, "4900000000af", 22)
    assert packet.startswith("ff00fffe")
    word = int(packet[8:40], 16)
    assert (word >> 126, word >> 80 & 15, word >> 48 & 0x3FFFFF) == (1, 9, 7679)


def test_card_checks_crcs_and_is_busy_after_a_write(world, card):
    assert exchange(card, "510000000054", 2) == "ff08"
    for crc, response in (("7fa0", 0x0B), ("7fa1", 0x05)):
        assert exchange(card, "58000000006f", 2) == "ff00"
        card.transfer(bytes.fromhex("fe" + 512 * "ff" + crc))
        assert card.transfer(b"\xff")[0] & 0x1F == response
    assert card.transfer(b"\xff") == b"\x00"
    world.advance(250000)
    assert exchange(card, "510000000055", 518) == "ff00fffe" + 512 * "ff" + "7fa1"


def test_a_card_may_hold_its_output_low_until_cmd0(world):
    world.faults["card-holds-low"] = True
    card = SDCard(world, Blocks())
    assert exchange(card, "48000001aa87", 3) == "000000"
    assert exchange(card, "400000000095", 3) == "ff01ff"


def test_a_slow_card_delays_a_data_packet(world, card):
    world.faults["card-slow"] = True
    card._image[0] = bytes(512)
    assert [exchange(card, "510000000055", 4) for _ in range(3)] == ["ff00fffe", "ff00fffe", "ff00ffff"]
    world.advance(250000)
    assert card.transfer(b"\xff") == b"\xfe"

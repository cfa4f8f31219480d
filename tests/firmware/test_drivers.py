"""The drivers on MicroPython, against bytes taken from the datasheets and not from the chip models."""

import json
import subprocess
from binascii import crc_hqx
from datetime import date

import pytest

from shadowband.resources import board_names, load_board
from support.data import ROOT
from support.rig import micropython, simulate, small_station

I2C = "from sblogger.i2c import Bus; bus = Bus({'id': 0, 'scl': 'scl', 'sda': 'sda'})\n"


def drive(setup, expression, answers=(), **given):
    """The expression's value or error, and what it did to the pins and buses. It must use every answer."""
    path = [str(ROOT / folder) for folder in ("firmware", "shared", "tests/support")]
    arguments = (setup, expression, given | {"answers": list(answers)})
    code = f"import sys; sys.path[:0] = {path!r}; import probes; probes.main(*{arguments!r})"
    done = subprocess.run(
        [*micropython(), "-X", "heapsize=8m", "-c", code], capture_output=True, text=True, timeout=60
    )
    assert done.stdout.startswith("["), done.stdout + done.stderr
    value, log, unused = json.loads(done.stdout)
    assert not unused
    return value, log


def waited_us(log):
    return sum(int(entry[5:]) for entry in log if entry.startswith("wait "))


def test_i2c_is_clocked_free_and_tried_once_more():
    setup = I2C + "levels['sda'] = [0, 0, 0, 1]; word = bytearray(1)"
    value, log = drive(setup, "bus.read(0x68, 0, word) or word[0]", [None, "59"])
    assert value == 0x59
    edges = [entry for entry in log if "=" in entry]
    assert edges == 3 * ["scl=0", "scl=1"] + ["sda=0", "sda=1"]
    assert log[-2:] == ["i2c 400000", "68 00?"]
    value, log = drive(setup + "; levels['sda'] = 0", "bus.read(0x68, 0, word)", [None])
    assert value.startswith("OSError: an I2C line is held low")
    assert log.count("scl=0") == 9
    value, _ = drive(setup, "bus.read(0x68, 0, word)", [None, None])
    assert value == "OSError: no answer from I2C address 0x68"


ADS1115 = I2C + "from sblogger.drivers.ads1115 import ADS1115; chip = ADS1115(bus, 0x49)"


def test_ads1115_configuration_words():
    _, log = drive(ADS1115, "[chip.start(0, 2), chip.start(1, 1), chip.start(2, 0), chip.start(3, 5)]")
    assert log == ["49 01c583", "49 01d383", "49 01e183", "49 01fb83"]


def test_ads1115_codes_at_the_range_ends():
    codes = {"7fff": 32767, "0001": 1, "0000": 0, "ffff": -1, "8000": -32768}
    answers = [word for code in codes for word in ("4583", "c583", code)]  # busy, then idle
    value, _ = drive(ADS1115, "[chip.start(0, 2) or chip.result() for _ in range(5)]", answers)
    assert value == list(codes.values())


def test_ads1115_that_has_reset_gives_no_value():
    value, _ = drive(ADS1115, "chip.start(0, 2) or chip.result()", 12 * ["8583"])
    assert value.startswith("OSError: ADS1115 at 0x49")


ADS1220 = "from sblogger.drivers.ads1220 import ADS1220; chip = ADS1220(SPI(), Pin('cs'), 'cs0')"


@pytest.mark.parametrize(
    ("call", "registers", "code", "expected"),
    [
        ("differential(0, 6)", "0c001000", "7fffff", 2**23 - 1),
        ("differential(7, 7, True)", "7e011000", "800000", -(2**23)),
        ("single_ended(3, 2)", "b5001000", "ffffff", -1),
        ("ratio(0)", "8100d000", "200001", 2**21 + 1),
    ],
)
def test_ads1220_registers_and_codes(call, registers, code, expected):
    value, log = drive(ADS1220, f"finish(chip.{call})", ["", f"ff{code}ff{registers}"])
    assert value == expected
    assert log[:3] + log[4:] == ["cs=0", ">43" + registers, "cs=1", "cs=0", ">100000002300000000", "cs=1"]
    assert waited_us(log) - 1000 >= 50010 / 0.98  # a wait may be a tick short, and the clock 2 % slow


@pytest.mark.parametrize("miso", ["00", "ff"])
def test_absent_ads1220_is_reset_and_reported(miso):
    value, log = drive(ADS1220, "finish(chip.ratio(0))", ["", 9 * miso])
    assert value == "OSError: ADS1220 on cs0 does not answer"
    assert waited_us(log[log.index(">06") :]) >= 60


DS3231 = I2C + "from sblogger.drivers.ds3231 import DS3231; chip = DS3231(bus)"
LEAP_DAY = (date(2028, 2, 29) - date(2000, 1, 1)).days


def clock_registers(time, status="00"):
    return time + 7 * "00" + "1c" + status


def test_ds3231_hours_in_both_modes():
    hours = {"00": 0, "19": 19, "23": 23, "52": 0, "41": 1, "51": 11, "72": 12, "61": 13, "71": 23}
    answers = [clock_registers(f"5947{code}02290228") for code in hours]
    value, _ = drive(DS3231, "[chip.read() for _ in answers]", answers)
    assert value == [[LEAP_DAY, 3600 * hour + 47 * 60 + 59, True] for hour in hours.values()]


def test_ds3231_after_its_first_power_up():
    assert drive(DS3231, "chip.read()", [clock_registers("00000001010100", "88")])[0] == [0, 0, False]


@pytest.mark.parametrize("registers", [16 * "ff", 16 * "00", clock_registers("00000001290227")])
def test_ds3231_with_an_impossible_time(registers):
    assert drive(DS3231, "chip.read()", [registers])[0] == "OSError: DS3231 holds an impossible time"


def test_ds3231_is_set_in_one_burst_before_its_stop_flag_is_cleared():
    value, log = drive(DS3231, f"chip.write({LEAP_DAY}, 86398)", [clock_registers("58592302290228")])
    assert value is None
    assert log == ["68 0058592302290228", "68 0e1c00", "68 00?"]


MS5611 = I2C + "from sblogger.drivers.ms5611 import MS5611; chip = MS5611(bus, 0x77)"
PROM = ["3132", "3334", "3536", "3738", "3940", "4142", "4344", "450b"]


def test_ms5611_commands_and_waits():
    value, log = drive(MS5611, "finish(chip.read())", [*PROM, f"{9085466:x}", f"{8569150:x}"])
    assert value == [9085466, 8569150]
    prom_reads = [f"77 a{digit}?" for digit in "02468ace"]
    sent = [entry for entry in log if entry.startswith("77")]
    assert sent == ["77 1e", *prom_reads, "77 48", "77 00?", "77 58", "77 00?"]
    for command, needed_us in (("77 1e", 2800), ("77 48", 9040), ("77 58", 9040)):
        assert waited_us([log[log.index(command) + 1]]) - 1000 >= needed_us


@pytest.mark.parametrize(
    ("answers", "complaint"),
    [([*PROM[:7], "450a"], "corrupt"), (8 * ["0000"], "corrupt"), ([*PROM, "000000"], "no result")],
)
def test_ms5611_refuses_bad_answers(answers, complaint):
    assert complaint in drive(MS5611, "finish(chip.read())", answers)[0]


DRV8834 = f"""from sblogger.drivers.drv8834 import DRV8834
pins = {dict((name, name) for name in load_board("pico")["pins"])}
motor = DRV8834(pins, 8, [900], False)"""


def test_drv8834_mode_pins():
    _, log = drive(DRV8834, "[DRV8834(pins, 1 << n, [900], False).cycle for n in range(6)]")
    assert [entry[-1] for entry in log if entry.startswith("microstep_m1")] == list("000111")
    assert [entry[13:] for entry in log if entry.startswith("microstep_m0")] == 2 * [
        "out 0",
        "out 1",
        "in",
        "analogue",
    ]


def test_drv8834_timing():
    _, log = drive(DRV8834, "[motor.wake(), motor.move_to(-3)]")
    assert log[0] == "motor_sleep=1"
    assert waited_us(log[: log.index("direction=0")]) >= 1000
    assert log.count("step=1") == log.count("step=0") == 3
    for at, entry in enumerate(log):
        if entry.startswith(("step=", "direction=")):
            assert waited_us([log[at + 1]]) - 6 >= 1.9  # esp32 waits up to 6 µs less than asked


def test_drv8834_expects_the_snap_to_home():
    value, _ = drive(
        DRV8834, "[motor.move_to(to) or motor.sleep() or motor.position for to in (15, 17, 64, -15, -17)]"
    )
    assert value == [0, 32, 64, 0, -32]


def test_drv8834_reports_nfault():
    assert "reports a fault" in drive(DRV8834 + "\nlevels['motor_fault'] = 0", "motor.wake()")[0]


CARD = """from sblogger.drivers.sdcard import SDCard
block = bytearray(512)
def card(idle=0xFF): return SDCard(SPI(idle), Pin('cs'), int)"""
BLOCK_OF_FF = 512 * "ff"


def csd(*fields):
    """A data packet. Each field is (lowest bit, width, value), and every bit between them is set."""
    word = 2**128 - 1
    for lowest, width, value in fields:
        word = word & ~((2**width - 1) << lowest) | value << lowest
    data = word.to_bytes(16, "big")
    return f"00fffe{data.hex()}{crc_hqx(data, 0):04x}"


def high_capacity(size=0x1DFF):
    fields = csd((126, 2, 1), (48, 22, size))
    return ["ff01", "ff01000001aa", "01", "01", "01", "01", "00", "00c0ff8000", fields]


def version_1(size=2047, multiplier=0, block_length=9):
    fields = csd((126, 2, 0), (80, 4, block_length), (62, 12, size), (47, 3, multiplier))
    return ["01", "05", "01", "01", "00", "0080ff8000", "00", fields]


def frames(log):
    return [entry[1:] for entry in log if entry[0] == ">" and len(entry) == 13]


def test_card_start_up_frames_carry_their_crc7():
    _, log = drive(CARD, "card().ioctl(5, 0)", high_capacity())
    assert log[:3] == ["spi 250000", "cs=1", ">" + 10 * "ff"]  # 74 clocks or more, at 100 to 400 kHz
    assert frames(log) == [
        "400000000095",
        "48000001aa87",
        "7b0000000183",
        *2 * ["770000000065", "694000000077"],
        "7a00000000fd",
        "4900000000af",
    ]
    assert log.index("spi 8000000") > log.index(">7a00000000fd")


@pytest.mark.parametrize(
    ("answers", "size"),
    [
        (version_1(2047, 0, 9), 4 * 2**20),
        (version_1(0xE27, 3, 9), 3624 * 32 * 512),
        (version_1(4095, 7, 10), 2 * 2**30),
        (high_capacity(0x1DFF), 7680 * 512 * 1024),
        (high_capacity(0x3FFEFF), 0x3FFF00 * 512 * 1024),
    ],
)
def test_card_capacity_from_both_csd_layouts(answers, size):
    assert 512 * drive(CARD, "card().ioctl(4, 0)", answers)[0] == size


def test_old_cards_take_byte_addresses_and_new_ones_block_numbers():
    packet = f"00fffffe{BLOCK_OF_FF}7fa1"
    read = "card().readblocks(3, block) or block[511]"
    value, log = drive(CARD, read, [*version_1(), packet])
    assert value == 0xFF
    assert {"6900000000e5", "500000020015"} < set(frames(log))
    assert frames(log)[-1].startswith("5100000600")
    assert frames(drive(CARD, read, [*high_capacity(), packet])[1])[-1].startswith("5100000003")


@pytest.mark.parametrize(
    ("packet", "complaint"),
    [(f"00fe{BLOCK_OF_FF}7fa0", "bad CRC"), ("00ff04", "cannot read"), ("00", "no data"), ("40", "0x40")],
    ids=["crc", "error token", "silence", "parameter error"],
)
def test_card_read_errors(packet, complaint):
    assert complaint in drive(CARD, "card().readblocks(0, block)", [*high_capacity(), packet])[0]


WRITE = "card({}).writeblocks(0, bytearray(b'\\xff' * 512))"


def test_card_write_carries_its_crc16_and_is_confirmed():
    value, log = drive(CARD, WRITE.format(""), [*high_capacity(), "00", "", "e5000001", "0000"])
    assert value is None
    sent = [entry[1:] for entry in log if entry[0] == ">" and entry != ">ff"]
    assert sent[-5:] == ["58000000006f", "fffe", BLOCK_OF_FF, "7fa1", "4d000000000d"]


@pytest.mark.parametrize(
    ("answers", "complaint"),
    [(["eb"], "rejected"), (["ed"], "rejected"), (["e5", "0020"], "failed to store")],
)
def test_card_write_errors(answers, complaint):
    assert complaint in drive(CARD, WRITE.format(""), [*high_capacity(), "00", "", *answers])[0]


def test_a_busy_card_is_given_the_three_seconds_that_real_ones_take():
    value, log = drive(CARD, WRITE.format(0), [*high_capacity(), "00", "", "e5"])
    assert value == "OSError: SD card stays busy"
    assert 3000000 < waited_us(log[log.index(">7fa1") :]) < 3100000


SLEEPER = """
from sblogger.sleep import Sleeper
from sblogger.usb import Usb
machine.mem32[0x5011004C] = 0x20010000
machine.mem32[0x50110048] = 0
"""


@pytest.mark.parametrize("name", ["pico", "pico2"])
def test_a_sleeping_pico_joins_usb_again_when_it_is_plugged_in(name):
    setup = SLEEPER + "levels[24] = [0, 1]"
    naps = "[sleeper.sleep(1000) for sleeper in [Sleeper(board, Usb(board['quirks']))] for _ in range(9)]"
    _, log = drive(setup, naps, board=load_board(name))
    assert log[1] == "freq (125000000, 125000000)"
    assert log[2:6] == ["sleep 1000", "[5011004c]=20000000", "wait 20000", "[5011004c]=20010000"]
    assert waited_us(log[6 : log.index("sleep 1000", 6)]) == 5000000
    assert sum("[" in entry for entry in log) == 2


def test_a_pico_that_starts_on_usb_stays_on_the_bus():
    _, log = drive(SLEEPER, "Sleeper(board, Usb(board['quirks'])).sleep(4000)", board=load_board("pico"))
    assert log[2:] == ["wait 4000000"]


@pytest.mark.parametrize("name", board_names())
def test_band_heater_and_uart_work_through_each_board_s_sleep(tmp_path, name):
    station = small_station(logger={"board": name}, band={"microsteps": 4}, spn1_serial={})
    outcome = simulate(tmp_path, station, seconds=120)
    assert len(outcome.data) >= 5
    assert outcome.data[["dni_500", "spn1_ghi"]].iloc[2:].gt(0).all(axis=None)
    assert not outcome.flagged("band_lost").any()
    assert outcome.result["busy_us"]["asleep"] > 60e6
    assert outcome.result["busy_us"]["heater"] > 60e6

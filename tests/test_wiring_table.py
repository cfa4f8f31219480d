"""docs/hardware.md lists the pins of boards/*.toml, and those pins can do their jobs."""

import pytest

from shadowband.resources import board_names, load_board
from support.data import ROOT

PICO_HEADER = {*range(23), 26, 27, 28}
# Without the strapping pins 0, 3, 45 and 46, USB, flash and PSRAM, the console, and the LED on 38 or 48.
ESP32_S3_FREE = {1, 2, *range(4, 19), 21, *range(39, 43), 47}
USABLE = {"rp2": PICO_HEADER, "esp32": ESP32_S3_FREE}
ANALOGUE = {"rp2": range(26, 29), "esp32": range(1, 21)}
# On rp2, a pin's number fixes its role (modulo 2 or 4) and which of two controllers it belongs to.
RP2_ROLES = {
    "sda": lambda pin: (pin % 2 == 0, pin // 2 % 2),
    "scl": lambda pin: (pin % 2 == 1, pin // 2 % 2),
    "miso": lambda pin: (pin % 4 == 0, pin // 8 % 2),
    "sck": lambda pin: (pin % 4 == 2, pin // 8 % 2),
    "mosi": lambda pin: (pin % 4 == 3, pin // 8 % 2),
    "tx": lambda pin: (pin % 4 == 0, (pin + 4) // 8 % 2),
    "rx": lambda pin: (pin % 4 == 1, (pin + 4) // 8 % 2),
}


def buses(board):
    return {name: wiring for name, wiring in board.items() if isinstance(wiring, dict) and "id" in wiring}


def signals(board):
    pins = board["pins"] | {
        f"{bus}.{role}": pin
        for bus, wiring in buses(board).items()
        for role, pin in wiring.items()
        if role != "id"
    }
    return {name: pin if isinstance(pin, list) else [pin] for name, pin in pins.items()}


def documented():
    page = (ROOT / "docs" / "hardware.md").read_text(encoding="utf-8")
    table = page[page.index("| Signal |") :].split("\n\n")[0]
    header, _, *rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    return {
        header[column]: {row[0]: [int(pin) for pin in row[column].split(",")] for row in rows if row[column]}
        for column in range(1, header.index("Goes to"))
    }


def test_the_table_equals_the_board_descriptions():
    assert documented() == {name: signals(load_board(name)) for name in board_names()}


@pytest.mark.parametrize("name", board_names())
def test_each_pin_is_free_and_used_once(name):
    board = load_board(name)
    pins = [pin for group in signals(board).values() for pin in group]
    assert len(pins) == len(set(pins))
    assert set(pins) <= USABLE[board["platform"]]
    assert board["pins"]["microstep_m0"] in ANALOGUE[board["platform"]]


@pytest.mark.parametrize("name", [name for name in board_names() if load_board(name)["platform"] == "rp2"])
def test_rp2_bus_pins_belong_to_their_controllers(name):
    for bus, wiring in buses(load_board(name)).items():
        for role in wiring.keys() - {"id", "cs"}:
            assert RP2_ROLES[role](wiring[role]) == (True, wiring["id"]), (bus, role)

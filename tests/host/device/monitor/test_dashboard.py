import io
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

from shadowband.device.link.feed import Health, Lost, Scan
from shadowband.device.link.files import Header
from shadowband.device.monitor import charts
from shadowband.device.monitor.dashboard import Dashboard
from shadowband.device.monitor.watch import Watch
from shadowband.record.description import Field, Flag
from shadowband.sim.scenarios import DEMO
from shadowband.station.compiler import compile_station
from shadowband.station.file import load_station
from support.rig import simulate, small_station

STATUS = {"mode": "logging", "board": "pico", "firmware": "1", "interval_s": 20, "clock_trusted": True}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return simulate(
        tmp_path_factory.mktemp("demo"), load_station(DEMO), 100, start="2026-06-22T02:00:00"
    ).runs[0]


def watching(scans, description=None, clock_error_s=0.1, card_free_kb=1000):
    watch = Watch()
    watch.add(Header(b"", description or scans.description))
    watch.add(Health("COM4", STATUS | {"card_free_kb": card_free_kb}, clock_error_s))
    for row in range(0 if description else len(scans)):
        watch.add(Scan(b"", scans.select(slice(row, row + 1))))
    return watch


def screen(watch, width=80, height=24, turns=1):
    pages = [Dashboard(watch).lines(width, height, turn) for turn in range(turns)]
    assert all(len(page) <= height for page in pages)
    return "\n".join(line.plain[:width] for page in pages for line in page)


def test_the_demo_station_fits_80_by_24(demo):
    text = screen(watching(demo))
    last = {name: values[-1] for name, values in demo.values.items()}
    row = next(line for line in text.splitlines() if line.startswith("500 nm"))
    assert all(f"{last[name + '_500']:.3f}" in row for name in ("dni", "dhi", "ghi", "aod", "c_fwd"))
    for wanted in (
        "1020 nm",
        "broadband",
        f"{last['zenith']:.2f} °",
        "slant",
        "head_c",
        "battery_v",
        "1.0 MB free",
    ):
        assert wanted in text
    assert "0.10 s ahead of this computer" in text and "Float reference agrees" in text
    assert "The head is outside its temperature range" in text


def test_a_large_terminal_shows_every_field_and_a_chart(demo):
    text = screen(watching(demo), 132, 50)
    assert "DNI, broadband, W/m²" in text and "psp_ghi_std" in text and "1/2" not in text
    assert len(text.splitlines()) == 50


def test_sixteen_channels_come_round_in_pages():
    channels = [
        {"wavelength_nm": 400 + n, "input": f"0x4{8 + n // 4:x}/{n % 4}", "mv_per_unit": 700}
        for n in range(16)
    ]
    description = compile_station(small_station(channel=channels, battery=None)).description
    text = screen(watching(None, description), turns=3)
    assert all(f"{400 + n} nm" in text for n in range(16)) and "1/2" in text and "Clock" in text


def test_a_field_and_a_flag_of_a_later_release_are_shown(demo):
    described = demo.description
    field = Field("wind_speed", "Wind speed", "m s-1", 0.1, role="state")
    flag = Flag("gale", 1 << 20, "The wind shakes the band", "Wait", instrument="logger")
    station = described.station | {"anemometer": {}, "site": described.site | {"name": "[red]A\x1b[2J"}}
    described = replace(
        described,
        station_id=1,
        station=station,
        fields=(*described.fields, field),
        flags=(*described.flags, flag),
    )
    values, flags = {"wind_speed": np.full(len(demo), 21.5)}, {"gale": np.ones(len(demo), bool)}
    text = screen(
        watching(replace(demo, description=described, values=demo.values | values, flags=demo.flags | flags)),
        120,
        50,
    )
    assert "21.5 m s-1" in text and "gale: The wind shakes the band. Wait." in text
    assert "[red]A" in text and "\x1b" not in text and "agrees" not in text


def test_trouble_is_spelled_out(demo):
    wrong = replace(demo, values=demo.values | {"dni_500": demo.values["dni_500"] * 1.01})
    watch = watching(wrong, clock_error_s=-600, card_free_kb=None)
    watch.add(Lost("Lost the connection."))
    text = screen(watch)
    for wanted in (
        "DIFFERS in 5 values: dni_500",
        "10 min behind",
        "Card missing",
        "no link",
        "Trying again",
    ):
        assert wanted in text


@pytest.mark.parametrize(("width", "height"), [(1, 1), (30, 8), (60, 16), (80, 24), (300, 100)])
def test_any_terminal_is_kept_to_even_without_unicode(demo, width, height):
    file = io.TextIOWrapper(io.BytesIO(), "ascii")
    Console(file=file, width=width, height=height).print(Dashboard(watching(demo)))
    file.seek(0)
    lines = file.read().splitlines()
    assert 0 < len(lines) <= height and max(map(len, lines)) <= width


def test_history_starts_at_zero_and_leaves_gaps():
    assert charts.bars([9, 7, 1, np.nan, -1, 3], 5) == ["▇▁ ▁▃"]
    assert charts.bars([15, 8, 4], 4, 2) == [" ▇  ", " ██▄"]

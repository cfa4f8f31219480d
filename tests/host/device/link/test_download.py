"""`download` against the real firmware on a pseudo-terminal."""

import shutil

import pandas as pd
import pytest

from shadowband.device.link import client
from shadowband.device.link.client import Link
from shadowband.logs.reader import read_log
from support.cable import Cable
from support.linked import PUNCTUAL_US, live, log_name, timed_station, wait_for, wait_for_scans
from support.rig import shadowband, simulate, small_station

BEFORE_MIDNIGHT = "2026-06-22T23:58:40"  # an evening with the sun still up
FIRST = log_name("20260622", 1)
STEM = FIRST.removesuffix(".sbl")


def succeed(*arguments):
    result = shadowband(*arguments)
    assert result.exit_code == 0, result.output
    return result


def exported(source, tmp_path):
    succeed("export", source, "--raw", "-o", tmp_path / "rows.csv")
    return pd.read_csv(tmp_path / "rows.csv")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("logger", "port", "speed"),
    [({}, "console", 40), ({"uart_baud": 115200}, "link_uart", 15), ({"board": "esp32-s3"}, "console", 15)],
    ids=["USB", "UART", "deaf console"],
)
def test_a_cut_and_garbled_download_exports_as_the_card_does(tmp_path, logger, port, speed):
    station = timed_station(**logger)
    with live(tmp_path / "station", station, speed, start="2026-06-22T23:59:40") as served:
        with Cable(served.ports[port]) as cable:
            wait_for_scans(cable.port, 2)
            cable.garble(every=6000)
            cable.cut(after=15000, for_s=0.3)
            first = succeed("download", "--port", cable.port, "-o", tmp_path / "logs")
            assert cable.cuts == 1 and cable.garbled > 3
            assert "Trying again" in first.stderr
            cable.garble(0)
            succeed("logger", "maintenance", "on", "--port", cable.port)
            cable.cut(after=1000, for_s=0.3, silently=True)
            succeed("download", "--port", cable.port, "-o", tmp_path / "logs")
        result = served.stop()
    rows = exported(tmp_path / "station" / "card", tmp_path)
    pd.testing.assert_frame_equal(exported(tmp_path / "logs", tmp_path), rows)
    assert set(pd.to_datetime(rows["time"]).diff().dropna().dt.seconds) == {20}
    assert result["worst_start_us"] < PUNCTUAL_US
    card, copies = contents(tmp_path / "station" / "card" / "log" / "0000"), contents(tmp_path / "logs")
    newest = max(card)  # maintenance mode may have been writing its first event to it
    assert card.pop(newest).startswith(copies.pop(newest, b"")) and copies == card


def test_internal_flash_is_fetched_when_there_is_no_card(tmp_path):
    with live(tmp_path / "station", faults=["card-missing"], speed=100) as served:
        port = served.ports["console"]
        wait_for_scans(port, 3)
        assert "no working card" in succeed("download", "--port", port, "-o", tmp_path / "logs").stderr
        succeed("logger", "maintenance", "on", "--port", port)
        succeed("download", "--port", port, "-o", tmp_path / "logs")
        served.stop()
    rows = exported(tmp_path / "logs", tmp_path)
    assert len(rows) >= 3
    pd.testing.assert_frame_equal(rows, exported(tmp_path / "station" / "flash" / "log", tmp_path))


@pytest.fixture(scope="module")
def paused(tmp_path_factory):
    """A logger whose two days of files no longer change, and a good copy of them."""
    folder = tmp_path_factory.mktemp("paused")
    with live(folder / "station", start=BEFORE_MIDNIGHT, speed=20) as served:
        port = served.ports["console"]
        wait_for_scans(port, 5)
        succeed("logger", "maintenance", "on", "--port", port)
        wait_for(
            lambda: "0 files fetched" in succeed("download", "--port", port, "-o", folder / "good").stdout
        )
        yield port, folder / "good"


@pytest.fixture
def site(paused, tmp_path):
    port, good = paused
    with Cable(port) as cable:
        cable.good = good
        cable.folder = tmp_path / "logs"
        cable.download = lambda *options: shadowband(
            "download", "--port", cable.port, "-o", cable.folder, *options
        )
        yield cable


def test_a_second_download_fetches_nothing(site):
    shutil.copytree(site.good, site.folder)
    stamps = [path.stat().st_mtime_ns for path in sorted(site.folder.iterdir())]
    assert f"0 files fetched, {len(stamps)} already complete" in site.download().stdout
    assert b" read " not in site.to_board
    assert stamps == [path.stat().st_mtime_ns for path in sorted(site.folder.iterdir())]


def test_padding_costs_next_to_nothing_and_since_skips_days(site):
    assert site.download("--since", "2026-06-23").exit_code == 0
    wanted = {name: data for name, data in contents(site.good).items() if name != FIRST}
    assert contents(site.folder) == wanted
    assert len(site.to_host) < 0.6 * sum(map(len, wanted.values()))
    assert "no logs from 2030-01-01" in site.download("--since", "2030-01-01").stdout


def test_an_interrupted_download_leaves_no_half_log_and_carries_on(site):
    site.cut(after=20000)
    result = site.download("--wait", "0.3")
    assert result.exit_code == 1 and "same command again" in result.stderr
    assert list(contents(site.folder)) == [FIRST + ".part"]
    had = (site.folder / (FIRST + ".part")).stat().st_size
    site.restore()
    site.to_board.clear()
    assert site.download().exit_code == 0
    assert contents(site.folder) == contents(site.good)
    assert had > 10000 and site.to_board.split(b" read ")[1].startswith(f"card/{FIRST} {had} ".encode())


def test_a_line_that_falls_silent_is_given_up(site, monkeypatch):
    monkeypatch.setattr(Link.__init__, "__defaults__", (client.BAUD, 1.5))
    site.cut(after=5000, silently=True)
    result = site.download("--wait", "0")
    assert result.exit_code == 1 and "No answer" in result.stderr


def flipped(data):
    at = data.index(b"\xa5\x5aS") + 20
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def test_a_local_file_that_differs_is_kept(site, tmp_path):
    """One is from a twin logger with the same station file, so that only its records differ."""
    twin = simulate(tmp_path, None, 60, start=BEFORE_MIDNIGHT, seed=2).folder / "card/log/0000" / FIRST
    good = (site.good / FIRST).read_bytes()
    shutil.copytree(site.good, site.folder)
    others = {
        FIRST: twin.read_bytes().rstrip(b"\0"),
        f"{STEM}.2.sbl": b"notes",
        f"{STEM}.3.sbl": flipped(good),
        f"{STEM}.4.sbl": good + b"longer",
        f"{STEM}.5.sbl.part": flipped(good)[:-512],
    }
    assert others[FIRST][:4096] == good[:4096] and read_log(twin).runs
    for name, data in others.items():
        (site.folder / name).write_bytes(data)
    assert f"saved as {STEM}.6.sbl" in site.download().stderr
    assert contents(site.folder) == contents(site.good) | others | {f"{STEM}.6.sbl": good}
    assert "0 files fetched" in site.download().stdout


def test_verify_compares_every_byte(site):
    shutil.copytree(site.good, site.folder)
    good = (site.good / FIRST).read_bytes()
    at = good.rindex(b"#SHADOWBAND-LOG")
    (site.folder / FIRST).write_bytes(good[: at - 1] + b"x" + good[at:])  # in padding, which no CRC covers
    assert "differs" in site.download("--verify").stderr
    assert (site.folder / f"{STEM}.2.sbl").read_bytes() == good


def test_a_file_in_place_of_the_folder_is_refused(site):
    site.folder.write_text("kept")
    result = site.download()
    assert result.exit_code == 1 and "takes a folder" in result.stderr
    assert site.folder.read_text() == "kept"


def test_a_full_folder_of_old_and_damaged_files_is_copied_as_it_is(paused, tmp_path):
    good = (paused[1] / FIRST).read_bytes().rstrip(b"\0")
    old = {f"202605{day:02}-001.sbl": good[: 300 + day] for day in range(1, 31)}
    old["20260601-001.sbl"] = flipped(good)
    others = {"20260602-001.sbl": b"", "notes.txt": b"x", "._20260501-001.sbl": b"x"}
    with live(tmp_path / "station", timed_station(), on_card=old | others) as served:
        result = succeed("download", "--port", served.ports["console"], "-o", tmp_path / "logs")
        assert served.stop()["worst_start_us"] < PUNCTUAL_US
    assert "20260601-001.sbl is a true copy of a damaged file" in result.stderr
    new = log_name("20260622", 1, timed_station())
    assert {name: data for name, data in contents(tmp_path / "logs").items() if name != new} == old


def test_a_card_pulled_during_a_download_is_an_error(paused, tmp_path):
    old = {"20260601-001.sbl": (paused[1] / FIRST).read_bytes() + bytes(range(256)) * 4000}
    station = small_station(logger={"uart_baud": 115200})
    with live(tmp_path / "station", station, 10, ["card-missing@30s-35s"], old) as served:
        result = shadowband("download", "--port", served.ports["link_uart"], "-o", tmp_path / "logs")
        assert result.exit_code == 1 and "could not read card/20260601-001.sbl" in result.stderr
        assert not (tmp_path / "logs" / "20260601-001.sbl").exists()

"""Names, folders, deletion and the move from flash, where two conditions come together."""

import re
import shutil
import subprocess
from datetime import date, timedelta

import pytest

from sbshared import link
from shadowband.sim import run
from support.data import ROOT
from support.linked import PUNCTUAL_US, log_name, make_card, timed_station
from support.rig import Outcome, micropython, scenario, shadowband, simulate, small_station

NIGHT = "2026-06-22T06:00:00"
LATER = "2026-06-22T07:00:00"
FIVE_YEARS = [f"{date(2021, 6, 1) + timedelta(day):%Y%m%d}-001.sbl" for day in range(1826)]


def lean(**logger):
    return small_station(head=None, logger=logger)


def visit(folder, station, seconds, faults=(), start=NIGHT, flash=None, **options):
    """A run on the flash.img and card.img in `folder`, if any. `flash` adds files to a new board's /log."""
    folder.mkdir(exist_ok=True)
    planned = scenario(station, seconds, faults, start, **options)
    spec = run.prepare(planned, folder, True)
    for name, data in (flash or {}).items():
        (folder / "install/log" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "install/log" / name).write_bytes(data)
    result = run.finish(run.launch(spec, micropython()), spec)
    shutil.rmtree(folder / "install")
    for path in folder.rglob("*.sbl"):
        if path.stat().st_size <= 2048 or not path.read_bytes().startswith(b"#SHADOWBAND"):
            path.rename(path.with_suffix(".made"))  # a stand-in or a stub, which Outcome cannot read
    return Outcome(folder, result, planned.light.table)


def names(folder, pattern="*.sbl"):
    return sorted(path.stem for path in folder.rglob(pattern))


def card_events(outcome):
    return [event for event in outcome.events if event.startswith("card:")]


def ask(requests, first_s=10, every_s=0.1):
    lines = [link.encode(f"{tag} {text}").decode() for tag, text in enumerate(requests)]
    return {"console": [(first_s + every_s * tag, line) for tag, line in enumerate(lines)]}


def answers(outcome):
    texts = [link.decode(raw.encode("latin-1")) for raw in outcome.result["console"].split("\n")]
    return [text.split(" ", 1)[1] for text in texts if text and text[0].isdigit()]


def test_a_small_log_in_flash_survives_a_larger_header(tmp_path):
    before = visit(tmp_path / "a", lean(), 100, ["card-missing"])
    channels = [
        {"wavelength_nm": 400 + 50 * n, "input": f"0x{0x48 + n // 4:x}/{n % 4}", "mv_per_unit": 700}
        for n in range(8)
    ]
    waiting = {f"{log.path.name[:8]}-0a1b2c3d.sbl": log.path.read_bytes() for log in before.logs}
    after = visit(tmp_path / "b", small_station(channel=channels), 60, start=LATER, flash=waiting)
    (small,) = waiting.values()
    assert len(small) < (tmp_path / "b/flash/shadowband/a/header.bin").stat().st_size
    assert small in [path.read_bytes() for path in (tmp_path / "b/card").rglob("*.sbl")]
    assert len(after.data) == 5 + 3 and not names(tmp_path / "b/flash")


def test_foreign_files_in_flash_do_not_block_the_move(tmp_path):
    foreign = {".DS_Store": b"x", "00-notes.txt": b"x", "1.sbl": b"x", "00000000/notes.txt": b"x"}
    outcome = visit(tmp_path, lean(), 240, ["card-missing@0s-100s"], flash=foreign)
    assert len(outcome.data) == 12 and not names(tmp_path / "flash")
    assert len(list((tmp_path / "flash/log").iterdir())) == len(foreign)


def test_copies_that_do_not_read_back_do_not_pile_up(tmp_path):
    outcome = simulate(tmp_path, lean(), 2400, ["card-missing@0s-100s", "card-misreads@0s-1000s"], NIGHT)
    assert outcome.result["counts"]["misreads"] >= 4
    assert len(outcome.data) == outcome.data.index.nunique() == 120
    assert len(outcome.logs) <= 3 and not names(outcome.folder / "flash")


def test_every_card_can_be_copied_into_one_folder(tmp_path):
    faults = ["card-changed@130s", "card-changed@300s-420s", "power-cut@410s"]
    outcome = simulate(tmp_path, lean(), 600, faults, NIGHT)
    everything = names(outcome.folder / "card")
    assert len(set(everything)) == len(everything) >= 4
    assert {path.name for path in (outcome.folder / "card").iterdir()} == {"log", "removed-1", "removed-2"}
    seconds = (outcome.data.index - outcome.data.index[0]).total_seconds()
    assert set(range(0, 600, 20)) - set(seconds) <= {400, 420}
    other = simulate(tmp_path, small_station(head=None, site={"name": "Other"}), 40, start=NIGHT)
    assert not set(names(other.folder)) & set(everything)


def test_a_new_board_carries_on_after_the_cards_highest_number(tmp_path):
    make_card(
        tmp_path, {"0002/20270101-000217-0a1b2c3d.sbl": b"x", "0003/20000101-000399-0a1b2c3d.sbl": b"x"}
    )
    outcome = visit(tmp_path, lean(), 40)
    assert [log.path for log in outcome.logs] == [
        tmp_path / "card/log/0004" / log_name("20260622", 400, lean())
    ]


def test_files_are_deleted_in_the_order_of_writing(tmp_path):
    """The clock was lost under the old firmware and again under this one."""
    order = [
        "20260101-001.sbl",
        "20260102-001.sbl",
        "20000101-001.sbl",
        "0000/20260301-000098-0a1b2c3d.sbl",
        "0000/20000101-000099-0a1b2c3d.sbl",
        "0001/20260201-000100-0a1b2c3d.sbl",
    ]
    make_card(tmp_path, dict.fromkeys(order, bytes(30000)) | {"notes.txt": bytes(1800000)}, 2048)
    station = lean(interval_s=3600, when_full="delete-oldest")
    outcome = visit(tmp_path, station, 2.1 * 86400, ["clock-lost"], card_kb=2048, typed=ask(["time"]))
    deleted = re.findall(r"deleted /sd/log/(\S+)", outcome.result["console"])
    assert deleted[: len(order)] == order
    assert sorted(path.name for path in (tmp_path / "card/log").iterdir()) == ["0001", "notes.txt"]
    assert outcome.data.index[-1].day >= 2 and not outcome.flagged("card_full").any()


def test_room_is_made_on_a_card_that_overstates_its_free_space(tmp_path):
    """FAT32 keeps a count of its free clusters, which a cut while a file grows leaves too high."""
    station = lean(interval_s=3600, when_full="delete-oldest")
    visit(tmp_path / "a", station, 86400, ["card-full=420"])
    (tmp_path / "b").mkdir()
    with (tmp_path / "a/card.img").rename(tmp_path / "b/card.img").open("r+b") as image:
        count_at = image.read(1 << 16).index(b"rrAa") + 4
        image.seek(count_at)
        image.write((100).to_bytes(4, "little"))
    outcome = visit(tmp_path / "b", station, 2 * 86400, start="2026-06-24T06:00:00")
    assert not outcome.flagged("card_full").any() and not names(tmp_path / "b/flash")
    assert len(outcome.data.loc["2026-06-25":]) == 24 + 6


def test_a_log_too_large_for_the_card_stays_in_flash_and_logging_goes_on(tmp_path):
    """The card has room for the log in flash or for a day of its own, but not for both."""
    station = lean(when_full="delete-oldest")
    before = visit(tmp_path / "a", station, 100, ["card-missing"])
    waiting = {"20260622-0a1b2c3d.sbl": before.logs[0].path.read_bytes() + bytes(200000)}
    after = visit(tmp_path / "b", station, 400, ["card-full=330"], LATER, waiting, card_kb=32768)
    assert len(after.data) == after.data.index.nunique() == 5 + 20
    assert not after.flagged("card_full").any() and sum("no room" in event for event in after.events) == 1
    assert len(names(tmp_path / "b/card")) == len(names(tmp_path / "b/flash")) == 1


_DELETE_ALL = """
import sys
sys.path[:0] = {path!r}
import vfs
from sbsim.port.storage import Image, _Device
class Board:
    unique_id = lambda: b""
    spi = lambda *_: (None, [None])
    get = lambda key, default: default
    set = lambda key, value: None
sys.modules["machine"] = Board
from sblogger.card import Card
card = Card(Board, None, Board, 0)
card.device = _Device(Image({image!r}, 1 << 32), 512)
card.device.failed = False
card._volume = vfs.VfsFat(card.device)
for _ in range(3):
    list(card.create("20260622", {source!r}))
card.file = card.unfinished.pop(0)
card.unfinished.pop().close()
try:
    while True:
        list(card.delete_oldest())
except OSError as error:
    print(error.args[0], *[entry[0][9:15] for entry in card.logs()])
"""


def test_the_open_file_and_a_copy_in_progress_are_never_deleted(tmp_path):
    make_card(tmp_path, {"20260101-001.sbl": b"x"})
    path = [str(ROOT / folder) for folder in ("firmware", "shared", "host/shadowband/sim")]
    code = _DELETE_ALL.format(path=path, image=str(tmp_path / "card.img"), source=str(ROOT / "LICENSE"))
    done = subprocess.run([*micropython(), "-c", code], capture_output=True, text=True, timeout=60)
    assert done.stdout.split() == ["28", "000001", "000002"], done.stdout + done.stderr


def test_five_years_of_flat_files_delay_no_scan_and_are_all_listed(tmp_path):
    """The requests are those of the released client."""
    folders = ["0000/20260602-000099-0a1b2c3d.sbl", "20260603-000007-0a1b2c3d.sbl"]
    make_card(tmp_path, dict.fromkeys(FIVE_YEARS + folders, b"old"))
    station = timed_station()
    expected = [*FIVE_YEARS, *(name.split("/")[-1] for name in folders), log_name("20260622", 100, station)]
    skips = [0, 24, *range(24, len(expected), 24), len(expected)]  # one reply is lost, and asked for again
    requests = [f"list card {skip}" for skip in skips] + [f"read card/{name} 0 3" for name in expected[-4:]]
    outcome = visit(tmp_path, station, 120, start="2026-06-22T23:59:00", typed=ask(requests, 10, 0.2))
    first, again, *pages, end = answers(outcome)[:-4]
    listed = [word.partition(":")[0] for page in (first, *pages) for word in page.split()[1:]]
    assert sorted(listed) == sorted(expected) and all(map(link.is_log_name, listed))
    assert again == pages[0] and end.strip() == "ok"
    assert [link.unpack(answer[3:]) for answer in answers(outcome)[-4:]] == [b"old"] * 3 + [b"#SH"]
    assert len(outcome.data) == 6 and outcome.result["worst_start_us"] < PUNCTUAL_US
    assert outcome.result["busy_us"]["card"] < 8e6  # a search of the whole folder is 0.5 s of that


@pytest.mark.parametrize("fault", ["card-holds-low", "card-slow"])
def test_an_awkward_card_is_used(tmp_path, fault):
    outcome = simulate(tmp_path, lean(), 400, [fault])
    assert len(outcome.data) == 20 and not outcome.flagged("late").any()
    assert not card_events(outcome) and not names(outcome.folder / "flash")


def test_a_card_that_refuses_writes_is_reported_once(tmp_path):
    outcome = simulate(tmp_path, lean(), 1800, ["card-rejects@100s"], NIGHT)
    assert len(outcome.data) == 90 and outcome.flagged("card_fault").iloc[8:].all()
    assert len(card_events(outcome)) == 1 and len(names(outcome.folder / "card")) == 1


def test_a_card_that_comes_and_goes_is_tried_less_and_less_often(tmp_path):
    faults = [f"card-missing@{at}s-{at + 45}s" for at in range(100, 3600, 150)]
    outcome = simulate(tmp_path, lean(), 3600, faults, NIGHT)
    assert outcome.data.index.nunique() == 180
    assert 4 <= sum("logging to internal flash" in event for event in outcome.events) <= 8


def test_a_card_changed_in_maintenance_is_found_by_the_link(tmp_path):
    typed = ask(["maintenance on", "list card 0", "list card 0", "list card 0"], 30, 70)
    outcome = simulate(tmp_path, lean(), 300, ["card-changed@120s"], NIGHT, typed=typed)
    _, old, failed, new = answers(outcome)
    assert failed.startswith("error") and new.startswith("ok") and not set(old.split()[1:]) & set(new.split())
    assert len(outcome.data) == 2


@pytest.mark.parametrize("at_s", [2, 3.8], ids=["writing", "reading back"])
def test_a_card_changed_in_the_middle_of_a_move(tmp_path, at_s):
    before = visit(tmp_path / "a", lean(), 100, ["card-missing"])
    waiting = before.logs[0].path.read_bytes() + bytes(400000)
    faults = [f"card-changed@{at_s}s"]
    after = visit(tmp_path / "b", lean(), 160, faults, LATER, {"20260622-0a1b2c3d.sbl": waiting})
    assert len(list((tmp_path / "b/card/removed-1/log/0000").iterdir())) == 2  # the copy had been begun
    assert not any(
        "moved" in event.text for log in after.logs for event in log.events if "removed" in str(log.path)
    )
    assert waiting in [path.read_bytes() for path in (tmp_path / "b/card").rglob("*.sbl")]
    assert after.data.index.nunique() == 5 + 8 and not names(tmp_path / "b/flash")


def test_a_shortage_of_memory_loses_and_repeats_nothing(tmp_path):
    outcome = simulate(tmp_path, lean(), 400, ["card-missing@50s-200s", "memory-short=2@10s"], NIGHT)
    assert len(outcome.data) == outcome.data.index.nunique() == 20 and not names(outcome.folder / "flash")


_FLOOD = """
import os, sys
sys.path[:0] = {path!r}
sys.modules["machine"] = sys
from sblogger import store
store.FLASH_FOLDER = {folder!r}
queue = store.Store(dict(extent_bytes=0, delete_oldest=False), None, {folder!r}, print)
for second in range(20):
    for kind, size in [(b"E", 100)] * 10 + [(b"S", 1000)]:
        queue.add(second, b"\\xa5\\x5a" + kind + bytes(size))
print(queue.dropped, len(queue._queue), *[second for second, frame in queue._queue if frame[2] == 0x53])
"""


def test_the_queue_is_bounded_in_bytes_and_events_push_no_scan_out(tmp_path):
    code = _FLOOD.format(path=[str(ROOT / "firmware"), str(ROOT / "shared")], folder=str(tmp_path))
    done = subprocess.run([*micropython(), "-c", code], capture_output=True, text=True, timeout=60)
    dropped, queued, *scans = map(int, done.stdout.split())
    assert scans == list(range(12, 20)) and queued == 8 + 24 and dropped == 220 - queued


def test_a_stop_with_flash_full_tries_the_card_once_more(tmp_path):
    outcome = visit(tmp_path, lean(), 100, ["card-missing@0s-70s"], flash={"notes.txt": bytes(900000)})
    assert len(outcome.data) == 5 and outcome.flagged("log_full").any()


def test_a_lost_header_is_borrowed_from_another_folder_of_the_card(tmp_path):
    data = simulate(tmp_path, lean(), 60).logs[0].path.read_bytes()
    for name, content in {"0000/1.sbl": data, "0001/2.sbl": data[data.index(b"\xa5\x5a") :]}.items():
        (tmp_path / "log" / name).parent.mkdir(parents=True)
        (tmp_path / "log" / name).write_bytes(content)
    result = shadowband("export", tmp_path / "log/0001/2.sbl", "-o", tmp_path / "out.csv")
    assert result.exit_code == 0 and "has lost its header" in result.stderr


def test_a_read_only_log_is_spared_and_the_next_one_deleted(tmp_path):
    station = lean(interval_s=3600, when_full="delete-oldest")
    visit(tmp_path / "a", station, 86400, ["card-full=420"], card_kb=32768)
    first = min(names(tmp_path / "a/card"))
    (tmp_path / "b").mkdir()
    with (tmp_path / "a/card.img").rename(tmp_path / "b/card.img").open("r+b") as image:
        image.seek(image.read().index(b"202606~1SBL") + 11)  # the attributes follow the short name
        image.write(b"\x01")
    outcome = visit(tmp_path / "b", station, 2 * 86400, start="2026-06-24T06:00:00", card_kb=32768)
    assert first in names(tmp_path / "b/card") and any("deleted" in event for event in outcome.events)
    assert not outcome.flagged("card_fault").any() and not names(tmp_path / "b/flash")

"""Whatever happens to a log, every intact record is read, no altered one is, and the losses are counted."""

import json
import os
import re
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sbshared import logformat
from shadowband.errors import ShadowbandError
from shadowband.logs import reader
from shadowband.logs.reader import parse_log, read_log
from support.logs import START, Pen
from support.rig import small_station

PATH = Path("test.sbl")
PEN = Pen()
SCANS = PEN.scans(12)
FRAMES = [PEN.event(-3, "start"), *SCANS[:5], PEN.event(85, "card: " + "x" * 400), *SCANS[5:]]
FILES = {"card": PEN.card(FRAMES), "flash": PEN.flash(FRAMES)}
BODY = len(PEN.header)
either_file = pytest.mark.parametrize("data", FILES.values(), ids=FILES)


def records(log):
    rows = [
        (str(time), *(column[n] for column in run.values.values()), *(flag[n] for flag in run.flags.values()))
        for run in log.runs
        for n, time in enumerate(run.time)
    ]
    return [*rows, *log.events]


WHOLE = records(parse_log(FILES["flash"], PATH))


def lost(data):
    """How many records are gone, and how many the reader says."""
    log = parse_log(bytes(data), PATH)
    found = records(log)
    assert set(found) <= set(WHOLE)
    return len(WHOLE) - len(set(found)), log.skipped


def overwritten(data, at, new):
    return data[:at] + new + data[at + len(new) :]


def test_values_come_back_in_physical_units():
    frames = [PEN.scan(0, ["late", "night"], dni_500=None, ghi_500=1.25, heater_pct=None), PEN.event(7, "é!")]
    log = parse_log(PEN.card(frames), PATH)
    row = log.runs[0].frame().iloc[0]
    assert (row["ghi_500"], row["flags"]) == (1.25, "late night")
    assert np.isnan(row["dni_500"]) and np.isnan(row["heater_pct"])
    assert log.runs[0].time[0] == START
    assert [(event.time, event.text) for event in log.events] == [(START + 7, "é!")]
    assert len(WHOLE) == len(FRAMES)


@either_file
def test_an_intact_file_has_no_damage(data):
    log = parse_log(data, PATH)
    assert (records(log), log.skipped, log.skipped_bytes) == (WHOLE, 0, 0)


@either_file
@settings(max_examples=200)
@given(st.data())
def test_one_bad_byte_costs_at_most_one_record_and_is_counted(data, choice):
    at = choice.draw(st.integers(0, len(data) - 1) | st.integers(BODY, len(data) - 1))
    gone, counted = lost(overwritten(data, at, choice.draw(st.binary(min_size=1, max_size=1))))
    assert gone <= 1
    assert counted == gone


@either_file
@pytest.mark.parametrize("byte", b"\x00\xa5E\xff")
def test_a_bad_byte_in_any_frame_s_prefix_or_crc(data, byte):
    for frame in FRAMES:
        for offset in (0, 1, 2, 3, 4, len(frame) - 1):
            expected = int(frame[offset] != byte)
            assert lost(overwritten(data, data.index(frame) + offset, bytes([byte]))) == (expected, expected)


@either_file
@pytest.mark.parametrize("byte", b"\x00\n7")
def test_a_bad_byte_in_either_header_costs_nothing(data, byte):
    end = PEN.header.index(b"}\n")
    for offset in (*range(36), end, end + 1, end + 2):
        for copy in (0, BODY // 2):
            assert lost(overwritten(data, copy + offset, bytes([byte]))) == (0, 0)


@either_file
@given(st.data())
def test_a_byte_dropped_or_added_costs_at_most_one_record(data, choice):
    at = choice.draw(st.integers(0, len(data) - 1) | st.integers(BODY, len(data) - 1))
    changed = data[:at] + choice.draw(st.sampled_from([b"", b"?" + data[at : at + 1]])) + data[at + 1 :]
    assert lost(changed)[0] <= 1


@either_file
def test_a_file_cut_at_any_point_gives_every_whole_record(data):
    spans = [(data.index(frame), data.index(frame) + len(frame)) for frame in FRAMES]
    edges = [edge + offset for span in spans for edge in span for offset in range(-2, 7)]
    first_copy = PEN.header.index(b"}\n") + 1
    for size in (*range(0, BODY, 499), first_copy - 1, first_copy, *edges, *range(BODY, len(data), 23)):
        if size < first_copy:
            with pytest.raises(ShadowbandError, match="is empty|cut short"):
                parse_log(data[:size], PATH)
            continue
        log = parse_log(data[:size], PATH)
        assert sum(len(s.times) for s in log.stretches) + len(log.events) == sum(
            end <= size for _, end in spans
        )
        assert log.skipped == sum(start < size < end for start, end in spans), size


@either_file
@pytest.mark.parametrize("fill", [b"\0", b"\xff", b"?"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_records_that_are_wiped_out_are_counted(data, fill, count):
    for first in (1, 2, 6, 7, 8):
        wiped = data
        for frame in SCANS[first : first + count]:
            wiped = wiped.replace(frame, fill * len(frame))
        assert lost(wiped) == (count, count)


@pytest.mark.parametrize("fill", [b"\0", b"\xff"])
def test_wiped_sectors_are_counted_as_the_records_they_held(fill):
    data = PEN.card(SCANS)
    per_batch = data.index(SCANS[2]) - BODY
    for batch in (0, 2):
        assert lost(overwritten(data, BODY + batch * per_batch, fill * 2 * per_batch)) == (4 + 2, 4)


def test_a_pause_that_an_event_explains_is_no_damage():
    frames = [*PEN.scans(2), PEN.event(50, "clock: set from one time to another"), *PEN.scans(3, first=60)]
    assert parse_log(PEN.card(frames), PATH).skipped == 0
    assert parse_log(PEN.card([*PEN.scans(2), *PEN.scans(2, first=4000)]), PATH).skipped == 0


@either_file
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 600), st.binary(max_size=40)), max_size=8))
def test_any_mangling_gives_true_records_or_a_clear_error(data, edits):
    for place, length, new in edits:
        at = BODY + int(place * (len(data) - BODY)) if length % 4 else int(place * len(data))
        data = data[:at] + new + data[at + length :]
    try:
        lost(data)
    except ShadowbandError as error:
        assert "test.sbl" in str(error)


FRAGMENTS = [
    logformat.MAGIC,
    b"1 2 a3a6bf43\n{}\n",
    b"\xa5\x5aS",
    b"\xa5\x5aE\x08\0",
    PEN.header,
    SCANS[0],
    FRAMES[0],
]


@given(st.lists(st.binary(max_size=30) | st.sampled_from(FRAGMENTS), max_size=10).map(b"".join))
def test_any_bytes_give_true_records_or_a_clear_error(data):
    try:
        lost(data)
    except ShadowbandError as error:
        assert str(error).startswith("test.sbl ")


def content():
    return json.loads(PEN.header.split(b"\n")[1])


@pytest.mark.parametrize(
    ("where", "value"),
    [
        (("station",), {}),
        (("station", "logger", "interval_s"), 0),
        (("station", "site", "latitude"), "north"),
        (("fields",), []),
        (("fields", 3, "scale"), 0),
        (("fields", 3, "width"), 3),
        (("fields", 6, "name"), "=cmd()"),
        (("fields", 6, "name"), "zenith"),
        (("flags", 0, "mask"), 1 << 40),
        (("flags", 0, "instrument"), "absent"),
    ],
)
def test_a_header_that_checks_but_makes_no_sense_is_refused(where, value):
    part = keys = content()
    for key in where[:-1]:
        part = part[key]
    part[where[-1]] = value
    with pytest.raises(ShadowbandError, match="cannot understand"):
        parse_log(logformat.header(json.dumps(keys).encode()), PATH)


def test_what_a_later_release_may_add_is_passed_over():
    keys = content() | {"novelty": 1}
    keys["fields"][3]["colour"] = "red"
    text = json.dumps(keys).encode()
    frames = [b"\xa5\x5aX" + struct.pack("<H", 12) + bytes(range(12)), SCANS[0][:-4]]
    body = b"".join(frame + struct.pack("<I", zlib.crc32(frame, zlib.crc32(text))) for frame in frames)
    log = parse_log(logformat.header(text) + body, PATH)
    assert (len(log.runs[0]), log.skipped) == (1, 0)


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(ShadowbandError, match="format 2. Upgrade"):
        parse_log(FILES["card"].replace(logformat.MAGIC + b"1", logformat.MAGIC + b"2"), PATH)


OTHER = Pen(small_station(band={"sides": [12]}))


def test_frames_are_never_read_under_another_station_s_header():
    log = parse_log(OTHER.header + b"".join(SCANS), PATH)
    assert (log.runs, log.skipped) == ([], len(SCANS))


@pytest.mark.parametrize("bad", [None, 200, BODY // 2 + 200])
def test_files_joined_end_to_end_keep_their_own_headers(bad):
    second = OTHER.card(OTHER.scans(3, first=1000))
    log = parse_log(FILES["card"] + (overwritten(second, bad, b"\x01") if bad else second), PATH)
    assert [(run.description.station["band"]["sides"], len(run)) for run in log.runs] == [
        ([10], 12),
        ([12], 3),
    ]
    assert log.skipped == 0


def test_a_file_with_no_header_left_takes_the_one_that_fits():
    data = b"\xff" * BODY + FILES["card"][BODY:]
    log = parse_log(data, PATH, [OTHER.description, PEN.description])
    assert (records(log), log.borrowed, log.skipped) == (WHOLE, True, 0)
    with pytest.raises(ShadowbandError, match="no intact header"):
        parse_log(data, PATH, [OTHER.description])


def test_false_headers_do_not_take_quadratic_time(monkeypatch):
    checked = []
    monkeypatch.setattr(reader.zlib, "crc32", lambda text: checked.append(len(text)))
    data = (logformat.MAGIC + b"1 99999999 00000000\n") * 5000
    with pytest.raises(ShadowbandError, match="no intact header"):
        parse_log(data, PATH)
    assert sum(checked) <= len(data)


def test_what_cannot_be_a_log_is_refused_without_being_read(tmp_path):
    with (tmp_path / "huge.sbl").open("wb") as file:
        file.truncate(reader.MAX_BYTES + 1)
    with pytest.raises(ShadowbandError, match="over 256 MB"):
        read_log(tmp_path / "huge.sbl")
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe.sbl")
        with pytest.raises(ShadowbandError, match="not a regular file"):
            read_log(tmp_path / "pipe.sbl")


def test_the_reader_in_the_format_s_description_works():
    page = (Path(__file__).parents[3] / "docs" / "log-format.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    data = PEN.card([*FRAMES, PEN.scan(500, ["late", "night"], dni_500=None, heater_pct=None)])
    data = overwritten(overwritten(data, 100, b"\x01"), data.index(SCANS[3]) + 20, b"wrong")
    (run,) = parse_log(data, PATH).runs
    rows = list(names["scans"](data))
    assert [np.datetime64(row["time"].replace(tzinfo=None)) for row in rows] == list(run.time)
    assert [" ".join(row["flags"]) for row in rows] == list(run.frame()["flags"])
    for name, column in run.values.items():
        np.testing.assert_allclose(np.array([row[name] for row in rows], float), column, rtol=1e-12)

"""Many files become one series: each scan once, in order, and nothing dropped in silence."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from shadowband.errors import ShadowbandError
from shadowband.logs import archive
from shadowband.logs.union import unite
from support.logs import START, Pen, exported, refusal, seconds
from support.rig import shadowband, small_station

PEN = Pen()
CHANNELS = small_station().keys["channel"]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(archive, "CHUNK_SCANS", 4)


def test_overlapping_downloads_and_a_card_copy_give_each_scan_once(tmp_path):
    frames = [PEN.event(-3, "start"), *PEN.scans(20)]
    card = PEN.write(tmp_path / "card/log/a.sbl", frames)
    PEN.write(tmp_path / "download/a.sbl", frames[:8])
    shutil.copy(card, tmp_path / "download/A (2).SBL")
    (tmp_path / "card/log/._a.sbl").write_bytes(b"a resource fork")
    alone, _ = exported(tmp_path, card)
    merged, chatter = exported(tmp_path, tmp_path / "download", tmp_path / "card", card)
    assert merged.equals(alone) and seconds(merged) == list(range(0, 400, 20))
    assert "merged: 27." in chatter and "Left out" not in chatter
    events, _ = exported(tmp_path, tmp_path / "download", card, "--events")
    assert (seconds(events), list(events["event"])) == ([-3], ["start"])


def test_two_damaged_copies_make_each_other_whole(tmp_path):
    frames = PEN.scans(8)
    for name, victim in (("a", frames[2]), ("b", frames[5])):
        (tmp_path / f"{name}.sbl").write_bytes(PEN.card(frames).replace(victim, bytes(len(victim))))
    table, chatter = exported(tmp_path, tmp_path)
    assert seconds(table) == list(range(0, 160, 20))
    assert "a.sbl is damaged or cut short: skipped 1 record." in chatter and "skipped: 2." in chatter


def test_records_moved_from_internal_flash_fall_into_place(tmp_path):
    frames = [PEN.scan(20 * n, battery_v=n) for n in range(15)]
    PEN.write(tmp_path / "001.sbl", frames[:4])
    PEN.write(tmp_path / "002.sbl", frames[10:])
    (tmp_path / "003.sbl").write_bytes(PEN.flash(frames[3:10]))
    table, _ = exported(tmp_path, tmp_path)
    assert list(table["battery_v"]) == list(range(15))
    assert set(table["flags"]) == {""}


def test_a_clock_set_back_loses_no_scan(tmp_path):
    PEN.write(tmp_path / "a.sbl", [*PEN.scans(6, battery_v=13), *PEN.scans(4, first=60, battery_v=12)])
    table, chatter = exported(tmp_path, tmp_path)
    assert seconds(table) == [0, 20, 40, 60, 60, 80, 80, 100, 100, 120]
    assert list(table["battery_v"]) == [13, 13, 13, 13, 12, 13, 12, 13, 12, 12]
    assert list(table["flags"]) == [""] * 3 + ["time_repeated"] * 6 + [""]
    assert "3 scans from 2026-06-22T16:01:00Z to 2026-06-22T16:01:40Z repeat" in chatter


def test_scans_by_a_clock_that_lost_power_are_kept_and_named(tmp_path):
    lost = Pen(start="2000-01-01")
    PEN.write(tmp_path / "a.sbl", [*PEN.scans(3), *lost.scans(2, flags=["clock_untrusted"])])
    table, chatter = exported(tmp_path, tmp_path)
    assert list(table.index.year) == [2000, 2000, 2026, 2026, 2026]
    assert list(table["flags"][:3]) == ["clock_untrusted", "clock_untrusted", ""]
    assert "in doubt in 2 scans, dated 2000-01-01T00:00:00Z" in chatter
    averages, _ = exported(tmp_path, tmp_path, "--average", 1)
    assert list(averages["battery_v_count"]) == [0, 3]


def test_a_changed_calibration_and_changed_channels_share_one_table(tmp_path):
    later = Pen(
        small_station(channel=[CHANNELS[0] | {"mv_per_unit": 70}, CHANNELS[1] | {"wavelength_nm": 940}])
    )
    PEN.write(tmp_path / "a.sbl", [*PEN.scans(3, dni_500=1.234567, dni_870=0.5), PEN.scan(120, dni_500=1)])
    later.write(tmp_path / "b.sbl", later.scans(3, first=60, dni_500=12.34567, dni_940=0.25))
    table, chatter = exported(tmp_path, tmp_path)
    assert list(table["dni_500"]) == [1.234567] * 3 + [12.34567] * 3 + [1]
    np.testing.assert_array_equal(table["dni_870"][:6], [0.5] * 3 + [np.nan] * 3)
    np.testing.assert_array_equal(table["dni_940"], [np.nan] * 3 + [0.25] * 3 + [np.nan])
    assert "2 station files" in chatter and "2026-06-22T16:01:00Z to 2026-06-22T16:01:40Z" in chatter


def test_a_name_that_changed_its_unit_is_refused(tmp_path):
    narrow = Pen(small_station(channel=[CHANNELS[0], CHANNELS[1] | {"name": "ir"}]))
    broad = Pen(small_station(channel=[CHANNELS[0], {"name": "ir", "input": "0x49/0", "mv_per_unit": 1}]))
    narrow.write(tmp_path / "a.sbl", narrow.scans(2))
    broad.write(tmp_path / "b.sbl", broad.scans(2, first=100))
    assert "dni_ir is in W m-2 nm-1 in some" in refusal(tmp_path, tmp_path)
    assert seconds(exported(tmp_path, tmp_path, "--start", START + 50)[0]) == [100, 120]


def test_flags_of_two_releases_never_share_a_bit():
    first, *others = PEN.description.flags
    older = replace(PEN.description, flags=(replace(first, name="retired"), *others))
    masks = {
        flag.name: flag.mask for flag in unite([older, PEN.description]).flags if flag.instrument == "logger"
    }
    assert masks[first.name] == first.mask
    assert len(set(masks.values())) == len(masks) and masks["retired"].bit_count() == 1


@pytest.mark.parametrize("site", [{"name": "Elsewhere"}, {"latitude": -36.0}])
def test_two_stations_are_merged_only_on_request(tmp_path, site):
    other = Pen(small_station(site=site))
    PEN.write(tmp_path / "a.sbl", PEN.scans(2))
    other.write(tmp_path / "b.sbl", other.scans(2, first=100))
    message = refusal(tmp_path, tmp_path)
    assert "different stations" in message and '"Test" at 36, -90' in message and "--same-station" in message
    assert len(exported(tmp_path, tmp_path, "--same-station")[0]) == 4


@pytest.mark.parametrize(
    ("content", "alone", "among_others"),
    [
        (b"", "is empty", "is empty"),
        (bytes(4096), "is empty", "is empty"),
        (PEN.card([]), "holds a header but no scans", "has a header but no records"),
        (PEN.header[:100], "cut short", "cut short"),
        (PEN.header + PEN.scan(0)[:30], "no intact scan, only 1 damaged record", "skipped 1 record"),
        (b"time,dni\n1,2\n", "not a log", "not a log"),
    ],
    ids=["empty", "zeros", "header", "part of a header", "part of a scan", "a table"],
)
def test_a_file_with_no_scans_is_an_error_alone_and_a_notice_among_others(
    tmp_path, content, alone, among_others
):
    (tmp_path / "bad.sbl").write_bytes(content)
    for command, output in (("export", "out.csv"), ("export", "out.nc"), ("report", "out.html")):
        message = refusal(tmp_path, tmp_path / "bad.sbl", command=command, output=output)
        assert "bad.sbl" in message and alone in message
    PEN.write(tmp_path / "good.sbl", PEN.scans(3))
    table, chatter = exported(tmp_path, tmp_path)
    assert len(table) == 3 and "bad.sbl" in chatter and among_others in chatter
    assert among_others in shadowband("crosscheck", tmp_path).stderr


def test_a_mistyped_name_is_an_error_even_among_good_files(tmp_path):
    good = PEN.write(tmp_path / "good.sbl", PEN.scans(3))
    assert "typo.sbl does not exist" in refusal(tmp_path, good, tmp_path / "typo.sbl")
    (tmp_path / "nothing").mkdir()
    assert "holds no .sbl log files" in refusal(tmp_path, tmp_path / "nothing")


def test_a_file_that_lost_both_headers_is_read_with_a_sibling_s(tmp_path):
    orphan = tmp_path / "1.sbl"
    orphan.write_bytes(PEN.card(PEN.scans(4, dni_500=1.5)).replace(b'"fields"', b'"fjelds"'))
    other = Pen(small_station(channel=[CHANNELS[0] | {"mv_per_unit": 70}, CHANNELS[1]]))
    other.write(tmp_path / "2.sbl", other.scans(1, first=500))
    assert "no intact header" in refusal(tmp_path, orphan)
    PEN.write(tmp_path / "3.sbl", PEN.scans(1, first=1000))
    table, chatter = exported(tmp_path, orphan)
    assert list(table["dni_500"]) == [1.5] * 4
    assert "1.sbl has lost its header" in chatter and "skipped" not in chatter
    assert len(exported(tmp_path, tmp_path)[0]) == 6


def test_start_and_end_choose_a_half_open_period(tmp_path):
    PEN.write(tmp_path / "a.sbl", PEN.scans(10))
    table, _ = exported(tmp_path, tmp_path, "--start", "2026-06-22T10:01-06:00", "--end", "2026-06-22 16:02")
    assert seconds(table) == [60, 80, 100]
    assert "logs run from 2026-06-22T16:00:00Z to" in refusal(tmp_path, tmp_path, "--start", "2027-01-01")
    assert "write it like" in refusal(tmp_path, tmp_path, "--start", "03/04/2026")
    assert "later than" in refusal(tmp_path, tmp_path, "--start", "2026-06-23", "--end", "2026-06-22")


def test_a_file_that_changes_between_the_two_readings_is_noticed(tmp_path):
    frames = PEN.scans(4)
    path = PEN.write(tmp_path / "a.sbl", frames[:2])
    index = archive.Archive([path])
    PEN.write(path, frames)
    assert sum(map(len, index.chunks())) == 2
    path.write_bytes(PEN.card([frames[0][:40] + b"?" + frames[0][41:], *frames[1:]]))
    with pytest.raises(ShadowbandError, match="changed while it was being read"):
        list(index.chunks())

"""The page says what happened, whatever the instruments and however long the logs."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from shadowband.logs.archive import Archive
from shadowband.record.description import Field
from shadowband.report.digest import Digest
from shadowband.report.panels import panels
from support.logs import Pen
from support.rig import shadowband, small_station

HOSTILE = '</title><script>alert("$x^$")</script>&amp;'
BARE = {"head": None, "band": None, "channel": None}


class Page(HTMLParser):
    """`text` is by section, and "" holds what precedes them."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text, self.section = [], [], {"": ""}, ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key.endswith(("href", "src"))]
        if tag == "section":
            self.section = dict(attributes)["id"]
            self.text[self.section] = ""

    def handle_data(self, data):
        self.text[self.section] = re.sub(r"\s+", " ", f"{self.text[self.section]} {data}")


def report(tmp_path, *options):
    result = shadowband("report", tmp_path, "-o", tmp_path / "out.html", *options)
    assert (result.exit_code, result.stdout) == (0, ""), result.stderr
    return Page(tmp_path / "out.html")


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    pen = Pen(small_station(site={"name": HOSTILE}))
    frames = [
        *pen.scans(30),
        pen.event(1190, f"start: after watchdog {HOSTILE}"),
        *pen.scans(10, first=1200, flags=["band_home"]),
        *pen.scans(20, first=1400, flags=["low_sun"]),
        *Pen(small_station(site={"name": HOSTILE}), "2000-01-01").scans(4, flags=["clock_untrusted"]),
    ]
    (folder / "a.sbl").write_bytes(pen.card(frames) + frames[0][:50])
    return report(folder)


def test_the_page_is_self_contained_and_names_stay_text(troubled):
    assert troubled.links and all(link.startswith(("#", "data:")) for link in troubled.links)
    assert "script" not in troubled.tags and "link" not in troubled.tags
    assert troubled.text[""].count(HOSTILE) == 2 and HOSTILE in troubled.text["events"]


def test_warnings_come_first_in_plain_words_with_advice(troubled):
    (flag,) = (flag for flag in Pen().description.flags if flag.name == "band_home")
    attention = troubled.text["needs-attention"]
    assert (
        f"{flag.meaning}. Advice: {flag.advice}. 10 15.6 % 2026-06-22 16:20:00 2026-06-22 16:23:00"
        in attention
    )
    assert "skipped 1 record" in attention
    assert "low_sun" not in attention and "low_sun" in troubled.text["flags"]


def test_a_gap_is_measured_and_shown_with_its_cause(troubled):
    assert "2026-06-22 16:10:00 2026-06-22 16:20:00 10 min 30 start: after watchdog" in troubled.text["gaps"]
    assert "66.7 % complete, with 1 gap" in troubled.text[""]


def test_the_year_2000_does_not_stretch_the_time_axis(troubled):
    assert "2026-06-22 16:00:00 to 2026-06-22 16:30:00" in troubled.text[""]
    assert "leave out 4 scans" in troubled.text["needs-attention"]


def test_every_result_is_plotted_in_its_section(troubled):
    assert all(f"{name}_870" in troubled.text["irradiance"] for name in ("dni", "dhi", "ghi"))
    assert all(name in troubled.text["housekeeping"] for name in ("head_c", "heater_pct", "battery_v"))


def test_fields_that_are_new_are_grouped_by_instrument_unit_and_quantity():
    def fields(instrument, unit, *names):
        return [Field(name, name, unit, instrument=instrument) for name in names]

    def channels(quantity, unit, *labels):
        keys = {"instrument": "uv", "quantity": quantity}
        return [Field(f"{label}{quantity}", quantity, unit, channel=label, **keys) for label in labels]

    groups = [
        channels("dni", "W m-2 nm-1", "a", "b", "c"),
        channels("dhi", "W m-2 nm-1", "a", "b", "c"),
        channels("aod", "1", "a", "b"),
        fields("uv", "1", "index"),
        fields("mast", "degC", "air_c", "soil_c"),
        fields("mast", "m s-1", "wind"),
    ]
    found = panels([field for group in groups for field in group])
    assert [panel.fields for panel in found] == groups
    assert [panel.section for panel in found] == ["Irradiance"] * 2 + ["Aerosol"] + ["Housekeeping"] * 3


@pytest.mark.parametrize("count", [1, 3])
def test_a_few_scans_with_no_values_and_a_lost_clock_still_give_a_page(tmp_path, count):
    pen = Pen(small_station(**BARE), "2000-01-01")
    pen.write(tmp_path / "a.sbl", pen.scans(count, flags=["clock_untrusted"], battery_v=None))
    page = report(tmp_path)
    assert "Battery voltage: no values" in page.text["housekeeping"]
    assert "coin cell" in page.text["needs-attention"]


def hourly(tmp_path, days):
    """500 W/m² from 12:00 to 24:00 UTC, which is 06:00 to 18:00 at the station."""
    meter = [{"name": "psp", "input": "cs0/0-1", "sensitivity": 8.0}]
    pen = Pen(small_station(**BARE, pyranometer=meter, logger={"interval_s": 3600}), "2026-01-01T06:00")
    frames = [pen.scan(3600 * n, psp_ghi=500 * (6 <= n % 24 < 18)) for n in range(24 * days)]
    events = [pen.event(86400 * day, f"clock: set by {day} s") for day in range(days)]
    pen.write(tmp_path / "a.sbl", frames + events)


def test_a_month_has_a_map_and_each_local_day_s_total(tmp_path):
    hourly(tmp_path, 31)
    page = report(tmp_path)
    assert "by date and hour" in page.text["irradiance"]
    assert "psp_ghi, Wh/m²" in page.text["days"]
    assert len(re.findall(r"2026-01-\d\d 24 100 % 0 (?:\S+ )?6,000 ", page.text["days"])) == 31


def test_a_year_stays_small(tmp_path):
    hourly(tmp_path, 365)
    page = report(tmp_path)
    assert "daily means" in page.text["housekeeping"]
    assert "365 2026-01-01 06:00:00 2026-12-31 06:00:00 clock: set by 364 s" in page.text["events"]
    assert (tmp_path / "out.html").stat().st_size < 1e6


def test_a_logger_that_stopped_early_in_the_period_asked_for_is_not_called_complete(tmp_path):
    pen = Pen(small_station(**BARE))
    pen.write(tmp_path / "a.sbl", pen.scans(45))
    page = report(tmp_path, "--start", "2026-06-22T15:55", "--end", "2026-06-22T16:55")
    assert "25.0 % complete, with 2 gaps" in page.text[""]
    assert "15:55:00 2026-06-22 16:00:00 5 min 15" in page.text["gaps"]
    assert "16:15:00 2026-06-22 16:55:00 40 min 120" in page.text["gaps"]


def test_plots_leave_out_spoiled_values_but_not_those_of_a_doubted_clock(tmp_path):
    pen = Pen()
    flags = [[], ["unreachable"], ["clock_untrusted"]]
    pen.write(tmp_path / "a.sbl", [pen.scan(20 * n, raised, dni_500=1) for n, raised in enumerate(flags)])
    digest = Digest(Archive([tmp_path]), lambda fraction: None)
    np.testing.assert_array_equal(digest.mean["dni_500"], [1, np.nan, 1])
    assert digest.mean.index[0] == pd.Timestamp("2026-06-22T16:00")


@pytest.mark.parametrize("stated", [{}, {"calibration_u95_pct": 4, "cosine_u95_pct": 0}])
def test_the_intervals_are_drawn_and_the_budget_is_shown_by_source(tmp_path, stated):
    meter = {"name": "psp", "input": "cs0/0-1", "sensitivity": 8.0} | stated
    pen = Pen(small_station(**BARE, pyranometer=[meter]))
    pen.write(tmp_path / "a.sbl", [pen.scan(20 * n, psp_ghi=499 + n, psp_ghi_std=0) for n in range(3)])
    page = report(tmp_path)
    assert "with 95 % intervals" in page.text["irradiance"] and "image" in page.tags
    assert ("leave out unstated errors" in page.text["irradiance"]) == (not stated)
    row = "5 % – 3 % – 4 % – – –" if stated else "3 % – 3 % – – – – –"
    assert f"psp_ghi 500 W/m² {row}" in page.text["uncertainty"]
    assert ("calibration_u95_pct of psp" in page.text["uncertainty"]) == (not stated)

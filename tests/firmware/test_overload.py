"""Storage and the link get their time, and the log its scans, whatever else goes wrong."""

import pytest

from shadowband.sim.scenarios import DEMO
from shadowband.station.file import load_station
from support.linked import heard, line
from support.rig import simulate, small_station


def busy(**sections):
    channels = load_station(DEMO).keys["channel"]
    band = {"sides": [10, 20, 30], "rest": "park"}
    return small_station(channel=channels, band=band, logger={"interval_s": 10}, **sections)


@pytest.mark.parametrize("fault", ["i2c-shorted", "i2c-timeout"])
def test_a_band_that_runs_to_its_deadline_starves_neither_storage_nor_the_link(tmp_path, fault):
    typed = {"console": [(800, line("1 time"))]}
    outcome = simulate(tmp_path, busy(), 900, [f"{fault}@25s"], typed=typed, abrupt=True)
    assert len(outcome.data) >= 86  # the end is a power cut
    assert outcome.flagged("band_fault").iloc[3:].all() and outcome.data["head_c"].notna().all()
    assert any(text.startswith("1 ok") for text in heard(outcome))


def test_samplers_that_leave_no_gap_starve_neither_storage_nor_the_link(tmp_path):
    inputs = [f"0x{0x4A + n // 4:x}/{n % 4}" for n in range(7)]
    station = busy(battery=None, spn1=[{"inputs": inputs, "mv_per_unit": [1.0] * 7, "sample_s": 1}])
    typed = {"console": [(500, line("1 time"))]}
    outcome = simulate(tmp_path, station, 600, ["i2c-timeout@25s"], typed=typed, abrupt=True)
    assert len(outcome.data) >= 56
    assert any(text.startswith("1 ok") for text in heard(outcome))


def test_a_shorted_line_is_named_and_costs_no_time_outs(tmp_path):
    healthy, shorted = (simulate(tmp_path, busy(), 200, faults) for faults in ([], ["i2c-shorted@25s-150s"]))
    assert any("I2C line is held low" in event for event in shorted.events)
    assert shorted.result["busy_us"]["motor"] <= healthy.result["busy_us"]["motor"]
    assert shorted.data["dni_500"].iloc[-3:].notna().all()


@pytest.mark.parametrize("every", [2, 3, 7])
def test_memory_that_runs_out_on_the_link_costs_no_scan(tmp_path, every):
    typed = {"console": [(at, line(f"{at} status")) for at in range(30, 290, 3)]}
    outcome = simulate(tmp_path, None, 300, [f"memory-short={every}@30s-250s"], typed=typed)
    assert [reason for _, reason in outcome.result["halts"]] == ["end"]
    assert len(outcome.data) == 15 and any(text.startswith("270 ok") for text in heard(outcome))


def test_an_event_that_keeps_coming_is_counted_instead(tmp_path):
    flapping = [f"battery=11.7@{at}s-{at + 20}s" for at in range(10, 1200, 40)]
    outcome = simulate(tmp_path, small_station(head=None), 1240, flapping, start="2026-06-22T06:00:00")
    told = [event for event in outcome.events if event.startswith("battery:")]
    counted = [int(event.split()[3]) for event in outcome.events if event.startswith("log: left out")]
    assert len(told) <= 20 and len(told) + sum(counted) == 2 * len(flapping)


@pytest.mark.parametrize(
    ("start", "more"),
    [("2026-06-22T23:58:00", []), ("2026-06-22T16:00:00", ["motor-stalled@50s-70s"])],
    ids=["a new file", "a search for home"],
)
def test_a_heap_too_fragmented_to_load_code_is_mended_by_a_restart(tmp_path, start, more):
    station = small_station(alignment={"sweep_minutes": 0})
    outcome = simulate(tmp_path, station, 600, ["heap-fragmented@30s", *more], start=start)
    assert [reason for _, reason in outcome.result["halts"]] == ["reset", "end"]
    assert len(outcome.data) == 30 and not list((outcome.folder / "flash").rglob("*.sbl"))
    assert outcome.data["dni_500"].iloc[-5:].notna().all()


def test_a_heap_that_a_restart_does_not_mend_costs_no_scans(tmp_path):
    faults = [f"heap-fragmented@{start}s-{start + 19}s" for start in range(10, 900, 20)]
    outcome = simulate(tmp_path, None, 900, [*faults, "motor-stalled@50s"], start="2026-06-22T16:00:00")
    assert [reason for _, reason in outcome.result["halts"]] == ["reset", "reset", "end"]
    assert len(outcome.data) >= 44

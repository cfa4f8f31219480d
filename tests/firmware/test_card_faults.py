import pytest

from support.rig import simulate, small_station

NIGHT = "2026-06-22T06:00:00"


def lean(**logger):
    return small_station(head=None, logger=logger)


def places(outcome):
    return {log.path.relative_to(outcome.folder).parts[0] for log in outcome.logs}


def assert_complete(outcome, count):
    assert outcome.data.index.nunique() == count
    assert not outcome.flagged("late").any()


@pytest.mark.parametrize("fault", ["card-missing", "card-busy", "card-rejects"])
@pytest.mark.parametrize("window", ["0s-400s", "100s-400s", "122.4s-400s"])
def test_records_wait_in_flash_and_move_to_the_card_when_it_returns(tmp_path, fault, window):
    outcome = simulate(tmp_path, lean(), 700, [f"{fault}@{window}"])
    assert_complete(outcome, 35)
    assert places(outcome) == {"card"}
    assert (
        outcome.flagged("card_fault").iloc[10:20].all() and not outcome.flagged("card_fault").iloc[25:].any()
    )
    assert any(event.startswith("card: moved") for event in outcome.events)


@pytest.mark.parametrize(
    ("fault", "cause"), [("card-missing", "no SD card"), ("card-unformatted", "not formatted")]
)
def test_without_a_usable_card_everything_goes_to_flash(tmp_path, fault, cause):
    outcome = simulate(tmp_path, lean(), 400, [fault])
    assert_complete(outcome, 20)
    assert places(outcome) == {"flash"} and "card_writes" not in outcome.result["counts"]
    assert sum(cause in event for event in outcome.events) == 1


def bulky(**logger):
    """Records of about 1 kB, which fill any store quickly."""
    channels = [
        {"wavelength_nm": 400 + 10 * n, "input": f"0x{0x48 + n // 4:x}/{n % 4}", "mv_per_unit": 700}
        for n in range(16)
    ]
    band = {"sides": list(range(10, 26, 2))}
    return small_station(channel=channels, band=band, head=None, battery=None, logger=logger)


def test_flash_fills_once_and_what_is_lost_is_counted(tmp_path):
    """Full flash is left alone, so a card that never returns cannot wear it out."""
    outcome = simulate(tmp_path, bulky(), 8 * 3600, ["card-missing@0s-7.5h"], start="2026-12-22T01:00:00")
    (lost,) = [int(event.split()[1]) for event in outcome.events if "were lost" in event]
    assert lost > 500 and 0 <= lost - (8 * 180 - len(outcome.data)) < 5  # a few of them are events
    assert outcome.flagged("log_full").any() and places(outcome) == {"card"}
    assert outcome.result["counts"]["flash_erases"] < len(outcome.data)
    assert (outcome.data.index.to_series().diff().dt.total_seconds() > 20).sum() == 1


def test_a_full_card_keeps_its_data_by_default(tmp_path):
    outcome = simulate(tmp_path, bulky(), 3600, ["card-full=320"], start=NIGHT, card_kb=32768)
    assert_complete(outcome, 180)
    assert places(outcome) == {"card", "flash"}
    assert outcome.flagged("card_full").iloc[-1] and not outcome.flagged("card_full").iloc[0]
    assert not any("deleted" in event for event in outcome.events)


def test_the_oldest_file_goes_if_the_station_says_so(tmp_path):
    station = lean(interval_s=3600, when_full="delete-oldest")
    outcome = simulate(tmp_path, station, 5 * 86400, ["card-full=300"], start=NIGHT, card_kb=32768)
    stored = outcome.data.index
    assert places(outcome) == {"card"} and any(
        "deleted /sd/log/0000/2026" in event for event in outcome.events
    )
    assert stored[0].day > 22 and stored[-1].strftime("%d %X") == "27 05:00:00"
    assert (stored[1:] - stored[:-1]).total_seconds().max() == 3600

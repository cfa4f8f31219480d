import pytest

from support.rig import served, shadowband, simulate, small_station
from support.thermopiles import CORRECTED, HEAD, PIR, PSP, error, station

BARE = {"sensitivity": 7.33}
TRIO = [
    BARE | {"name": "global", "input": "cs0/0-1"},
    BARE | {"name": "shaded", "input": "cs0/2-3", "component": "dhi"},
    BARE | {"name": "tube", "input": "cs2/0-1", "component": "dni"},
]


@pytest.mark.parametrize(
    ("factors", "flags"),
    [
        ((1, 1, 1), ""),
        ((1, 1, 0.8), "closure"),
        ((0.1, 1, 1), "closure diffuse_above_global"),
        ((1, 0.35, 1.05), "below_rayleigh"),
        ((2, 2, 2), "global_ghi_limit tube_dni_limit"),
    ],
)
def test_a_wrong_calibration_shows(tmp_path, factors, flags):
    believed = [keys | {"sensitivity": 7.33 / factor} for keys, factor in zip(TRIO, factors, strict=True)]
    outcome = simulate(tmp_path, station(pyranometer=believed), 60, actual=station(pyranometer=TRIO))
    assert (outcome.data["flags"] == flags).all(), outcome.data["flags"]
    assert outcome.crosscheck().passed
    for name, source in (("ghi", "global_ghi"), ("dhi", "shaded_dhi"), ("dni", "tube_dni")):
        assert outcome.data[name].equals(outcome.data[source])


def test_an_uncorrected_night_is_below_the_lower_limit(tmp_path):
    outcome = simulate(tmp_path, station(pyranometer=[PSP]), 60, start="2026-06-22T06:00:00")
    assert outcome.flagged("psp_ghi_limit").all()


def test_every_kind_at_once_beside_a_band(tmp_path):
    shaded = CORRECTED | {
        "name": "shaded",
        "component": "dhi",
        "input": "cs2/0-1",
        "case": {"input": "cs2/2"},
    }
    del shaded["dome"]
    planned = small_station(
        battery={"input": "0x49/3"},
        pyranometer=[CORRECTED, shaded | {"barometer": "0x77", "hpa_per_k": 3.4}],
        pyrgeometer=[PIR],
        spn1=[HEAD | {"dark": 2.0}],
        spn1_serial={"name": "stock"},
    )
    outcome = simulate(tmp_path, planned, 600)
    asleep = outcome.result["busy_us"]["asleep"] / outcome.result["elapsed_us"]
    print(f"asleep {asleep:.1%}")
    assert asleep >= 0.8 and outcome.crosscheck().passed
    assert len(outcome.data) == 30 and set(" ".join(outcome.data["flags"][2:]).split()) <= {
        "head_temperature"
    }
    assert (outcome.data.filter(like="_samples")[2:] >= 9).all(axis=None)
    assert abs(error(outcome, "psp_ghi")).max() < 1 and abs(error(outcome, "shaded_dhi")).max() < 1


def test_the_report_and_the_monitor_show_the_instruments(tmp_path):
    planned = station(pyranometer=[CORRECTED], spn1=[HEAD])
    outcome = simulate(tmp_path, planned, 200, ["thermistor-open=cs1/2@100s"])
    assert not shadowband("report", outcome.folder / "card", "-o", tmp_path / "day.html").exit_code
    page = (tmp_path / "day.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("psp_ghi_uncorrected", "Sunshine duration", "psp_dome_thermistor"))
    with served(planned, speed=20) as live:
        result = shadowband("monitor", "--port", live.ports["console"], "--json", "--scans", 1)
    assert all(f'"{name}"' in result.stdout for name in ("psp_ghi", "psp_dome_c", "spn1_dhi")), result.stderr

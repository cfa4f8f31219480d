"""`calibrate pyranometer` on simulated tables with published constants."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from support.calibrate import fitted, printed_and_plotted, refusal, save

SIGMA, KELVIN = 5.670e-8, 273.15
C, F, ALPHA = 130.0, 1.5, 0.7
A, B = 2.8, -0.8


def lag(values, seconds):
    keep = np.exp(-1 / seconds)
    return lfilter([1 - keep], [1, -keep], values)


def timed(columns, step="s"):
    table = pd.DataFrame(columns)
    return table.assign(time=pd.date_range("2026-02-02T01:00Z", periods=len(table), freq=step))


def lamp_rounds(seed=0):
    """The dome warms faster than the case, and the thermopile follows the light within seconds."""
    random = np.random.default_rng(seed)
    light = np.concatenate([np.zeros(120), *(np.repeat([level, 0], 600) for level in (893.7, 450))])
    case, dome = (
        KELVIN + 22 + lag(light, 900) / 300,
        KELVIN + 22 + lag(light, 900) / 300 + lag(light, 150) / 200,
    )
    signal = light / C
    for _ in range(20):
        signal = (light - F * SIGMA * ((case + ALPHA * signal) ** 4 - dome**4)) / C
    noisy = {
        "thermopile_mv": lag(signal, 1.5) + random.normal(0, 0.001, len(light)),
        "case_c": case - KELVIN + random.normal(0, 0.005, len(light)),
        "dome_c": dome - KELVIN + random.normal(0, 0.005, len(light)),
    }
    return timed(noisy | {"reference": light})


def with_barometer(table, share):
    kelvin = 1 / (share / (table["dome_c"] + KELVIN) + (1 - share) / (table["case_c"] + KELVIN))
    return table.assign(dome_hpa=1002 * kelvin / (22 + KELVIN)).drop(columns="dome_c")


def night(seed=0, count=600):
    """Wind makes the scatter last for many minutes."""
    random = np.random.default_rng(seed)
    case = np.linspace(10, 2, count)
    dome = case - 0.5 + 0.3 * np.sin(np.arange(count) / 40)
    offset = A * SIGMA * ((dome + KELVIN) ** 4 - (case + KELVIN) ** 4) + B
    return timed(
        {"case_c": case, "dome_c": dome, "irradiance": offset + lag(random.normal(size=count), 8)}, "min"
    )


def cappings(offsets):
    """Each is capped from second 30 to 60, on a dome that is as cold as A and B say for that offset."""
    capped = np.tile(np.arange(90) // 30 == 1, len(offsets))
    offset = np.repeat(offsets, 90)
    dome = ((20 + KELVIN) ** 4 + (offset - B) / A / SIGMA) ** 0.25 - KELVIN
    return timed(
        {"irradiance": lag(80 * ~capped, 1.5) + offset, "capped": 1 * capped, "case_c": 20, "dome_c": dome}
    )


def test_lamp_rounds_give_c_and_f(tmp_path):
    path = save(tmp_path / "lamp.csv", lamp_rounds())
    result = fitted("pyranometer", path, "--alpha", ALPHA)
    assert result["c"] == pytest.approx(C, rel=5e-4) and result["f"] == pytest.approx(F, rel=0.01)
    assert 0 < result["f_uncertainty"] < 0.02 and result["warnings"] == []
    assert result["rms"] < 0.3 and result["one_constant_rms"] > 5
    assert "f = 1.5" in printed_and_plotted(tmp_path, "pyranometer", path, "--alpha", ALPHA)
    assert "No --alpha" in fitted("pyranometer", path)["warnings"][0]


@pytest.mark.parametrize("share", [1, 0.23])
def test_a_barometer_in_either_seal_stands_in_for_the_dome_thermistor(tmp_path, share):
    path = save(tmp_path / "lamp.csv", with_barometer(lamp_rounds(), share))
    result = fitted("pyranometer", path, "--alpha", ALPHA, "--dome-share", share)
    assert result["c"] == pytest.approx(C, rel=5e-4) and result["f"] == pytest.approx(F, rel=0.01)
    assert result["hpa_per_k"] == pytest.approx(1002 / (22 + KELVIN), rel=1e-5)


def test_a_barometer_needs_a_dark_equilibrium(tmp_path):
    path = save(tmp_path / "lamp.csv", with_barometer(lamp_rounds(), 1)[200:900])
    result = fitted("pyranometer", path, "--alpha", ALPHA)
    assert result["c"] == pytest.approx(C, rel=1e-3) and "extrapolated" in result["warnings"][0]
    path = save(path, with_barometer(lamp_rounds(), 1)[200:700])
    assert "no dark equilibrium" in refusal("pyranometer", path)
    result = fitted("pyranometer", path, "--alpha", ALPHA, "--equilibrium", 1002, 22)
    assert result["f"] == pytest.approx(F, rel=0.02)


def test_a_night_gives_a_and_b(tmp_path):
    path = save(tmp_path / "night.csv", night())
    result = fitted("pyranometer", path)
    assert result["a"] == pytest.approx(A, abs=0.1) and result["b"] == pytest.approx(B, abs=0.3)
    assert result["rms"] < 0.3 and result["rms_before"] > 7
    assert "falls from" in printed_and_plotted(tmp_path, "pyranometer", path)
    millivolts = night().eval("thermopile_mv = irradiance / 133.95").drop(columns="irradiance")
    assert "--one-constant" in refusal("pyranometer", save(path, millivolts))
    assert fitted("pyranometer", path, "--one-constant", 133.95)["a"] == pytest.approx(result["a"])


def test_the_uncertainty_allows_for_scatter_that_persists(tmp_path):
    results = [fitted("pyranometer", save(tmp_path / "night.csv", night(seed))) for seed in range(30)]
    deviations = [(result["a"] - A) / result["a_uncertainty"] for result in results]
    assert 0.7 < np.sqrt(np.mean(np.square(deviations))) < 1.5  # about 4 if rows counted as independent


def test_capping_compares_the_true_offset_with_the_estimate(tmp_path):
    path = save(tmp_path / "caps.csv", cappings([-5, -9, -14, -7])[:-50])
    result = fitted("pyranometer", path, "--dome", A, B + 0.5)
    assert [test["true_offset"] for test in result["tests"]] == pytest.approx([-5, -9, -14], abs=0.02)
    assert result["mean_difference"] == pytest.approx(0.5, abs=0.02)
    assert "1 of 4 cappings were left out" in result["warnings"][0]
    assert "2026-02-02T01:00:30Z" in printed_and_plotted(tmp_path, "pyranometer", path, "--dome", A, B)
    assert "no estimate to test" in refusal("pyranometer", path)


SWAP = {"case_c": "dome_c", "dome_c": "case_c"}


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (lamp_rounds()[300:305], "5 usable rows"),
        (lamp_rounds()[:100], "never reaches 50"),
        (lamp_rounds()[700:720], "Cannot separate c from f"),
        (lamp_rounds().rename(columns=SWAP), "not swapped"),
        (lamp_rounds().eval("thermopile_mv = -thermopile_mv"), "wiring and sign"),
        (lamp_rounds().eval("thermopile_mv = 1000 * thermopile_mv"), "Give the column in mV"),
        (lamp_rounds().eval("case_c = case_c + 273.15"), "line 2, column case_c"),
        (lamp_rounds().drop(columns="dome_c"), "no column dome_c or dome_hpa"),
        (night().assign(case_c=5, dome_c=4.5), "Cannot separate A from B"),
        (night().rename(columns=SWAP), "not swapped"),
        (night().assign(irradiance=night(1)["irradiance"] - night()["irradiance"]), "Cannot determine A"),
        (night().assign(zenith=60), "includes a night"),
        (cappings([-5])[:45].assign(estimate=-5), "no complete capping test"),
    ],
)
def test_data_that_cannot_give_the_constants(tmp_path, table, reason):
    assert reason in refusal("pyranometer", save(tmp_path / "table.csv", table))

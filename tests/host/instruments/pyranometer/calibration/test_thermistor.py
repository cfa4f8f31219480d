"""`calibrate thermistor` against the YSI 44031 resistance table."""

import numpy as np
import pytest

from support.calibrate import fitted, printed_and_plotted, refusal, save

CELSIUS = np.array([-30, -20, 0, 10, 25, 40, 50.0])
OHMS = np.array([135200, 78910, 29490, 18790, 10000, 5592, 3893.0])
PUBLISHED = (1.0295e-3, 2.391e-4, 1.568e-7)


def celsius(ohms, coefficients):
    a, b, c = coefficients
    return 1 / (a + b * np.log(ohms) + c * np.log(ohms) ** 3) - 273.15


def bath(tmp_path, temperatures=CELSIUS, ohms=OHMS):
    return save(tmp_path / "bath.csv", {"temperature_c": temperatures, "resistance_ohms": ohms})


def test_the_makers_table_gives_the_published_coefficients(tmp_path):
    result = fitted("thermistor", bath(tmp_path))
    assert result["steinhart_hart"] == pytest.approx(PUBLISHED, rel=0.01)
    assert celsius(OHMS, result["steinhart_hart"]) == pytest.approx(CELSIUS, abs=0.01)
    assert result["rms_k"] / 2 < result["uncertainty_k"] < 0.005
    assert "7 points from -30.0 to 50.0 C" in printed_and_plotted(tmp_path, "thermistor", bath(tmp_path))


def test_three_points_fit_with_a_warning_and_no_uncertainty(tmp_path):
    result = fitted("thermistor", bath(tmp_path, CELSIUS[::3], OHMS[::3]))
    assert celsius(OHMS, result["steinhart_hart"]) == pytest.approx(CELSIUS, abs=0.02)
    assert result["uncertainty_k"] is None and "nothing checks it" in result["warnings"][0]


@pytest.mark.parametrize("case", [OHMS, np.linspace(10000, 10300, 20)], ids=["wide", "at room temperature"])
def test_the_dome_is_matched_to_the_case(tmp_path, case):
    dome = 1.005 * case
    result = fitted("thermistor", save(tmp_path / "box.csv", {"case_ohms": case, "dome_ohms": dome}))
    assert result["mismatch_before_k"] == pytest.approx(0.11, abs=0.02)
    assert celsius(dome, result["steinhart_hart"]) == pytest.approx(celsius(case, PUBLISHED), abs=0.001)


def test_a_bath_of_both_fits_the_case_and_matches_the_dome_to_it(tmp_path):
    columns = {"bath_c": CELSIUS, "case_ohms": 1.02 * OHMS, "dome_ohms": 0.99 * OHMS}
    sensors = fitted("thermistor", save(tmp_path / "both.csv", columns))["sensors"]
    case, dome = (
        celsius(columns[f"{name}_ohms"], sensors[name]["steinhart_hart"]) for name in ("case", "dome")
    )
    assert case == pytest.approx(CELSIUS, abs=0.01) and dome == pytest.approx(case, abs=0.001)


@pytest.mark.parametrize(
    ("temperatures", "ohms", "reason"),
    [
        (CELSIUS[:2], OHMS[:2], "2 distinct temperatures"),
        ([25, 25.1, 25.2, 25.3], [10000, 9960, 9920, 9880], "1 distinct"),
        (CELSIUS, OHMS[::-1], "does not fall"),
        (CELSIUS, np.where(OHMS == 18790, 17890, OHMS), "17890 ohms at 10"),
        (CELSIUS + 273.15, OHMS, "Give the column in °C"),
        (CELSIUS, OHMS / 1000, "Give the column in ohms"),
        (CELSIUS, OHMS * np.nan, "No row has both"),
    ],
)
def test_points_that_cannot_give_a_curve(tmp_path, temperatures, ohms, reason):
    assert reason in refusal("thermistor", bath(tmp_path, temperatures, ohms))

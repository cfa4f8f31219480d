"""`calibrate broadband` on simulated spectra: pvlib's SPECTRL2, with varying water vapour and aerosol."""

import numpy as np
import pandas as pd
import pytest
from pvlib import atmosphere, solarposition, spectrum

from shadowband.station.file import load_station
from support.calibrate import fitted, printed_and_plotted, refusal, save

FILTERS = (415, 500, 615, 673, 870, 940)
DAYS = 12
LONE_CELL = """\
[site]
latitude = 36.6
longitude = -97.5

[broadband.ghi]
channels = ["open"]
coefficients = [2.0]  # a guess

[broadband.dhi]
channels = ["open"]
coefficients = [2.0]

[[channel]]
name = "open"
input = "0x48/0"
mv_per_unit = 2
"""


def responses(wavelengths):
    """Weights of the thermopile, of each filter, and of a bare silicon cell."""
    widths = np.gradient(wavelengths)
    filters = {f"_{nm}": [np.interp(nm, wavelengths, row) for row in np.eye(len(widths))] for nm in FILTERS}
    silicon = np.interp(wavelengths, [350, 400, 950, 1100], [0, 0.4, 1, 0])
    return {"": widths * (wavelengths < 2800), **filters, "_open": widths * silicon}


@pytest.fixture(scope="module")
def sky():
    """Minute values on days a month apart. Every third day has passing grey clouds."""
    random = np.random.default_rng(7)
    day = np.repeat(np.arange(DAYS), 840)
    times = pd.Timestamp("2025-01-10T11:30Z") + pd.to_timedelta(
        day * 30 * 1440 + np.arange(len(day)) % 840, "min"
    )
    zenith = solarposition.ephemeris(times, 36.6, -97.5)["apparent_zenith"].to_numpy()
    times, day, zenith = times[zenith < 87], day[zenith < 87], zenith[zenith < 87]

    def daily(low, high):
        return random.permutation(np.geomspace(low, high, DAYS))[day]

    spectra = spectrum.spectrl2(
        *(zenith, zenith, 0, 0.2, 97_500, atmosphere.get_relative_airmass(zenith)),
        precipitable_water=daily(0.4, 4.5),
        ozone=daily(0.27, 0.35),
        aerosol_turbidity_500nm=daily(0.03, 0.4),
        alpha=daily(0.8, 1.6),
        dayofyear=times.day_of_year.to_numpy(),
    )
    mu = np.cos(np.radians(zenith))
    clear = np.where(day % 3 == 2, np.clip(0.6 + np.sin(np.arange(len(day)) / 11), 0, 1), 1)
    parts = {"dni": spectra["dni"] * clear, "dhi": spectra["dhi"] + 0.4 * (1 - clear) * spectra["dni"] * mu}
    parts["ghi"] = parts["dhi"] + parts["dni"] * mu
    columns = {
        part + suffix: np.asarray(weights) @ values * random.normal(1, 0.002, len(day))
        for suffix, weights in responses(spectra["wavelength"]).items()
        for part, values in parts.items()
    }
    return pd.DataFrame({"time": times, "zenith": zenith} | columns)


def files(folder, sky, thermopiles=None):
    thermopiles = sky if thermopiles is None else thermopiles
    return (
        save(folder / "thermopiles.csv", thermopiles.filter(["time", "ghi", "dni", "dhi"])),
        save(folder / "band.csv", sky.drop(columns=["ghi", "dni", "dhi"])),
    )


@pytest.fixture(scope="module")
def paths(sky, tmp_path_factory):
    return files(tmp_path_factory.mktemp("broadband"), sky)


@pytest.fixture(scope="module")
def result(paths):
    return fitted("broadband", *paths)


def ranked(result, component, *channels):
    return next(fit for fit in result[component]["ranking"] if fit["channels"] == list(channels))


def test_every_combination_is_ranked(result):
    for component in ("ghi", "dni", "dhi"):
        errors = [fit["rms_15min"] for fit in result[component]["ranking"]]
        assert len(errors) == 7 + 21 + 35 + (component == "dhi")
        assert errors == pytest.approx(sorted(errors), abs=1e-3)
        assert result[component]["rms_15min"] == errors[0] <= result[component]["rms_1min"]
    assert result["dni"]["offset"] == 0 and result["warnings"] == []


def test_the_winners_see_water_vapour_and_match_the_papers_errors(result):
    """Michalsky et al. (2009) found 7.4, 11.2 and 8.6 W/m² on partly cloudy days."""
    for component, published in (("ghi", 7.4), ("dni", 11.2), ("dhi", 8.6)):
        best = result[component]
        print(component, best["channels"], f"{best['rms_15min']:.1f} {best['rms_1min']:.1f} W/m2, simulated")
        assert best["rms_15min"] < published
    for component in ("ghi", "dni"):
        assert {"940", "open"} & set(result[component]["channels"])
        assert ranked(result, component, "615")["rms_15min"] > 3 * result[component]["rms_15min"]


def test_the_error_is_that_of_days_left_out_of_the_fit(sky, result):
    groups = sky[sky["zenith"] < 85].set_index("time").resample("15min")
    quarters = groups.mean()[groups.size() == 15]
    design = np.column_stack([quarters[["ghi_415", "ghi_673", "ghi_940"]], np.ones(len(quarters))])
    truth, day = quarters["ghi"].to_numpy(), (quarters.index - pd.Timedelta(hours=6)).day_of_year
    errors = [
        design[day == one] @ np.linalg.lstsq(design[day != one], truth[day != one])[0] - truth[day == one]
        for one in day.unique()
    ]
    fit = ranked(result, "ghi", "415", "673", "940")
    assert fit["rms_15min"] == pytest.approx(np.sqrt(np.mean(np.concatenate(errors) ** 2)), rel=1e-4)
    assert [*fit["coefficients"], fit["offset"]] == pytest.approx(np.linalg.lstsq(design, truth)[0], rel=1e-4)


def test_a_choice_of_channels_and_the_report(paths, tmp_path):
    text = printed_and_plotted(tmp_path, "broadband", *paths, "--channels", "500,940")
    assert "coefficient of 940" in text and "870" not in text.replace(".870", "")
    assert "no channel 550" in refusal("broadband", *paths, "--channels", "550")


def test_dhi_is_left_to_subtraction_when_that_does_better(sky, tmp_path):
    """The cell's diffuse reading is made to depend on the weather, as it does under a deep blue sky."""
    sky = sky.assign(dhi_open=sky["dhi_open"] * np.where(sky["time"].dt.month % 3, 0.7, 1))
    station = tmp_path / "station.toml"
    station.write_text(LONE_CELL)
    result = fitted(
        "broadband", *files(tmp_path, sky.filter(regex="^(time|zenith|...(_open)?)$")), "--write", station
    )
    subtracted, regression = result["dhi"]["ranking"]
    assert subtracted["by_subtraction"] and subtracted["rms_15min"] < regression["rms_15min"] / 3
    assert load_station(station).instrument("broadband").subtracts
    assert f"coefficients = [{result['ghi']['coefficients'][0]:.7g}]  # a guess" in station.read_text()


def test_means_stamped_at_their_end(sky, tmp_path):
    sky = sky[sky["time"] < "2025-04-01"]
    expected = fitted("broadband", *files(tmp_path, sky))["ghi"]["rms_1min"]
    late = files(tmp_path, sky, sky.assign(time=sky["time"] + pd.Timedelta(minutes=1)))
    assert fitted("broadband", *late, "--end-stamps")["ghi"]["rms_1min"] == pytest.approx(expected)
    assert fitted("broadband", *late)["ghi"]["rms_1min"] > 1.2 * expected


def test_thermopile_means_over_five_minutes_meet_the_bands_over_the_same_five(sky, tmp_path):
    sky = sky[sky["time"] < "2025-04-01"]
    expected = fitted("broadband", *files(tmp_path, sky))["ghi"]["rms_15min"]
    coarse = sky.resample("5min", on="time", label="right").mean().dropna().reset_index()
    result = fitted("broadband", *files(tmp_path, sky, coarse), "--end-stamps")
    assert result["ghi"]["rms_15min"] == pytest.approx(expected, rel=0.05)
    assert "of 5 min means" in result["warnings"][0]
    assert "60 min apart" in refusal("broadband", *files(tmp_path, sky, sky[::60]))


def test_data_that_cannot_give_a_regression(sky, tmp_path):
    sky = sky[sky["time"] < "2025-04-01"]
    assert "at least two whole days" in refusal(
        "broadband", *files(tmp_path, sky[sky["time"] < "2025-02-01"])
    )
    for shift, message in (("5D", "share no minute of daylight"), ("-6h", "Check both clocks")):
        moved = sky.assign(time=sky["time"] + pd.Timedelta(shift))
        assert message in refusal("broadband", *files(tmp_path, sky, moved))
    thermopiles, band = files(tmp_path, sky)
    assert "Give a thermopile file too" in refusal("broadband", band)
    assert "No file holds a band's channels" in refusal("broadband", thermopiles)

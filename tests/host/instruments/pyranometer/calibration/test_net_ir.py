"""`calibrate net-ir` on real nights and on tables with a known slope."""

import numpy as np
import pandas as pd
import pytest

from shadowband.formats.arm import read_sirs
from support.calibrate import fitted, printed_and_plotted, refusal, save
from support.data import data_file

SIRS = "sgpsirsC1.b1.20040101.000000.cdf"


def night(slope=0.03, intercept=-1.0, count=600):
    net_ir = -70 + 40 * np.sin(np.arange(count) / 60)
    ghi = slope * net_ir + intercept + np.random.default_rng(2).normal(0, 0.2, count)
    times = pd.date_range("2026-01-05T01:00Z", periods=count, freq="min")
    return pd.DataFrame({"time": times, "net_ir": net_ir, "ghi": ghi})


def test_the_real_sirs_night_falls_from_6_2_to_under_1_2(tmp_path):
    result = fitted("net-ir", data_file(SIRS))
    assert result["rms_before"] == pytest.approx(6.2, abs=0.05)
    assert result["slope_through_origin"] == pytest.approx(0.064, abs=0.0005)
    assert result["rms_with_intercept"] < result["rms_through_origin"] <= 1.2
    assert list(result["components"]) == ["ghi", "dni", "dhi"]
    assert "0.0640 +/-" in printed_and_plotted(tmp_path, "net-ir", data_file(SIRS))


def test_a_table_of_the_same_day_finds_its_night_from_the_place(tmp_path):
    data, site = read_sirs(data_file(SIRS))
    table = data.reset_index().assign(latitude=site["latitude"], longitude=site["longitude"])
    result = fitted("net-ir", save(tmp_path / "day.csv", table))
    assert result["slope_through_origin"] == pytest.approx(0.064, abs=0.0005)
    assert "add a zenith column" in refusal("net-ir", save(tmp_path / "lit.csv", data.reset_index()))


def test_a_real_surfrad_night():
    result = fitted("net-ir", data_file("surfrad-slv16001.dat"))
    assert 0.02 < result["slope_through_origin"] < 0.05  # Haeffelin et al. found 0.03 to 0.047
    assert result["rms_through_origin"] < result["rms_before"] / 4


def test_known_constants_come_back_despite_spikes(tmp_path):
    table = night()
    table.loc[[50, 51, 300], "ghi"] = 15  # headlamps
    result = fitted("net-ir", save(tmp_path / "night.csv", table))
    assert abs(result["slope"] - 0.03) < 3 * result["slope_uncertainty"] < 0.002
    assert abs(result["intercept"] + 1) < 3 * result["intercept_uncertainty"] < 0.15
    assert result["slope_through_centroid"] == pytest.approx(0.03 - 1 / table["net_ir"].mean(), rel=0.01)
    assert result["points"] == 597


def test_a_steady_sky_gives_only_the_slope_through_the_origin(tmp_path):
    result = fitted("net-ir", save(tmp_path / "night.csv", night(0, -4).assign(net_ir=-80.0)))
    assert result["slope_through_origin"] == pytest.approx(0.05, rel=0.01) and result["slope"] is None
    assert "varies too little" in result["warnings"][0]


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (night(count=5), "5 complete night rows"),
        (night().assign(zenith=40), "includes a night"),
        (night().assign(ghi=0), "clips negative values"),
        (night().assign(net_ir=300), "not downwelling"),
        (night().assign(ghi=1e200), "line 2, column ghi"),
        (night().drop(columns="net_ir"), "lacks net_ir"),
    ],
)
def test_data_that_cannot_give_a_slope(tmp_path, table, reason):
    assert reason in refusal("net-ir", save(tmp_path / "night.csv", table))

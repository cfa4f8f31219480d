"""The ARM and SURFRAD readers, against the files' own contents and pvlib's reader."""

import netCDF4
import numpy as np
import pytest
from pvlib.iotools import read_surfrad as pvlib_surfrad

from shadowband.errors import ShadowbandError
from shadowband.formats.arm import read_mfrsr, read_sirs
from shadowband.formats.surfrad import read_surfrad
from support.data import ARM_DAY, data_file

SIRS = "sgpsirsC1.b1.20040101.000000.cdf"
SURFRAD = "surfrad-slv16001.dat"


def test_mfrsr_values_invert_to_the_files_millivolts():
    data, metadata = read_mfrsr(data_file(ARM_DAY))
    assert [channel["wavelength_nm"] for channel in metadata["channels"]] == [
        415,
        500,
        615,
        673,
        870,
        940,
        1625,
    ]
    assert str(data.index[0]) == "2021-03-29 07:00:00+00:00" and len(data) == 4320
    day = data[(data["zenith"] < 70) & (data["qc_500"] == 0)]
    channel = metadata["channels"][1]
    assert channel["cosine_south_north"].shape == (181,)
    light = day["direct_horizontal_500"] * day["cosine_500"] + day["dhi_500"] * channel["diffuse_response"]
    millivolts = day["alltime_mv_500"] - day["offset_mv_500"]
    assert np.median(np.abs(light * channel["mv_per_unit"] / millivolts - 1)) < 1e-4
    assert not (data == -9999).any(axis=None)


def test_sirs_columns_and_site():
    data, metadata = read_sirs(data_file(SIRS))
    assert (metadata["latitude"], metadata["longitude"], metadata["altitude_m"]) == (36.605, -97.485, 318)
    assert str(data.index[-1]) == "2004-01-01 23:59:00+00:00"
    with netCDF4.Dataset(data_file(SIRS)) as file:
        np.testing.assert_array_equal(data["net_ir"], file["down_long_netir"][:])


def test_surfrad_agrees_with_pvlib_and_lies_west():
    data, metadata = read_surfrad(data_file(SURFRAD))
    expected, _ = pvlib_surfrad(data_file(SURFRAD))
    assert (data.index == expected.index).all()
    np.testing.assert_array_equal(data[["ghi", "dni", "dhi"]], expected[["ghi", "dni", "dhi"]])
    np.testing.assert_array_equal(data["zenith"], expected["solar_zenith"])
    emission = 5.670374e-8 * (expected["dw_casetemp"] + 273.15) ** 4
    np.testing.assert_allclose(data["net_ir"], expected["dw_ir"] - emission, atol=1e-3)
    assert data["net_ir"].iloc[0] == pytest.approx(186.3 - 5.670e-8 * (273.15 - 5.7) ** 4, abs=0.05)
    assert metadata == {"name": "Alamosa", "latitude": 37.7, "longitude": -105.92, "altitude_m": 2317}


def test_surfrad_drops_a_flagged_value_and_reads_a_resaved_file(tmp_path):
    text = data_file(SURFRAD).read_text().replace("-1.8 0", "-1.8 2", 1)
    (tmp_path / "day.dat").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    data, _ = read_surfrad(tmp_path / "day.dat")
    assert len(data) == 1440 and data["ghi"].isna().tolist()[:2] == [True, False]


@pytest.mark.parametrize(
    ("name", "reader"), [(ARM_DAY, read_mfrsr), (SIRS, read_sirs), (SURFRAD, read_surfrad)]
)
@pytest.mark.parametrize("kept", [0, 0.0001, 0.5, 0.999])
def test_a_truncated_file_is_refused(tmp_path, name, reader, kept):
    content = data_file(name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ShadowbandError, match=name):
        reader(tmp_path / name)


def test_another_instruments_file_is_refused():
    with pytest.raises(ShadowbandError, match="lacks the variables.*MFRSR"):
        read_mfrsr(data_file(SIRS))
    with pytest.raises(ShadowbandError, match="lacks the variables.*SIRS"):
        read_sirs(data_file(ARM_DAY))

"""What `correct` says about the slips that people make."""

import pytest

from sbshared.logformat import MAGIC
from support.rig import shadowband
from support.tables import corrected, refusal, timed

SCAN = {"wavelength_nm": 500, "unshaded": 1.4, "side_-10": 1.37, "shaded": 0.27, "side_+10": 1.37}


def scans(count=2, longitude=-97.5, step="10min"):
    return timed([{"latitude": 36.6, "longitude": longitude} | SCAN] * count, step=step)


def said(folder, table, *options):
    table.to_csv(folder / "in.csv", index=False)
    result = shadowband("correct", folder / "in.csv", "-o", folder / "out.csv", *options)
    assert result.exit_code == 0, result.stderr
    return result.stderr


@pytest.mark.parametrize("engine", ["reference", "firmware"])
@pytest.mark.parametrize("fill", [-99.9, -999, -6999])
def test_a_fill_value_is_not_a_reading(tmp_path, engine, fill):
    table = scans().assign(shaded=[0.27, fill])
    out = corrected(tmp_path, table, "--engine", engine)
    assert list(out["flags"]) == ["", "missing_reading"]
    assert list(out["dhi"]) == pytest.approx([0.3, float("nan")], abs=1e-4, nan_ok=True)
    assert f"line 3: shaded is {fill}" in said(tmp_path, table)


def test_a_longitude_of_the_wrong_sign_is_named_without_a_toa(tmp_path):
    assert "longitude is east positive" in said(tmp_path, scans(10, 97.5, "1h"))
    assert "daylight" not in said(tmp_path, scans(14, step="1h").assign(unshaded=[1.4] * 10 + [0.001] * 4))


def test_replaced_columns_are_named(tmp_path):
    assert "own dni, flags." in said(tmp_path, scans().assign(flags="washed", dni=1, zenith=35))


def test_options_for_another_instrument_are_not_ignored(tmp_path):
    assert "for pyranometers and SPN1s" in refusal(tmp_path, scans(), "--set", "dark=2")
    head = timed([{f"tp{n}": 100 * n for n in range(1, 8)}])
    assert "was not used" in said(tmp_path, head, "--forward-scatter", "auto")
    station = tmp_path / "station.toml"
    station.write_text("[site]\nlatitude = 0\nlongitude = 0\n[spn1_serial]\n")
    assert "has no band" in said(tmp_path, scans(), "--station", station)


def test_the_output_must_be_named_csv(tmp_path):
    scans().to_csv(tmp_path / "in.csv", index=False)
    (tmp_path / "station.toml").write_text("mine")
    result = shadowband("correct", tmp_path / "in.csv", "-o", tmp_path / "station.toml")
    assert result.exit_code == 1 and "in .csv" in result.stderr
    assert (tmp_path / "station.toml").read_text() == "mine"


def test_a_log_is_sent_to_export(tmp_path):
    (tmp_path / "day.sbl").write_bytes(MAGIC + b"1 2 00000000\n{}")
    result = shadowband("correct", tmp_path / "day.sbl", "-o", tmp_path / "out.csv")
    assert result.exit_code == 1 and "`shadowband export` reads it" in result.stderr

"""The manual's accuracy of `auto`, and its targets, on simulated tables that no model was fitted to.

`pytest -s` prints each figure beside the manual's.
"""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from support.data import ROOT, data_file
from support.published import holds
from support.tables import corrected, noisy

PAGE = "forward-scatter.md"
OUTER = ["side_-30", "side_-20", "side_+20", "side_+30"]
KINDS = ["smoke", "pollution", "mixed", "marine", "dust"]


def realistic(table):
    """Noise of 0.15 %, of which 70 % in variance is alike in all channels, and each toa off by 1 %."""
    rng = np.random.default_rng(1)
    readings = table.filter(regex="^side_|shaded")
    alike = rng.standard_normal((table["scan"].max() + 1, readings.shape[1]))[table["scan"]]
    noise = 0.7**0.5 * alike + 0.3**0.5 * rng.standard_normal(readings.shape)
    return table.assign(**readings * (1 + 0.0015 * noise), toa=table["toa"] * rng.normal(1, 0.01, len(table)))


def drawn(table, percent):
    """Eight draws of the noise, a year apart: the mean error under one draw scatters by a twentieth."""
    times = pd.to_datetime(table["time"])
    years = [table.assign(time=times + pd.DateOffset(years=year)) for year in range(8)]
    return noisy(pd.concat(years, ignore_index=True), percent)


def alone(table):
    return table[table["wavelength_nm"] == 500]


# The file, what is done to it, and the options of `correct`. Without --noise it judges the noise itself.
CASES = {
    "Realistic": ("mie_skies.csv", realistic, "--noise", 0.15),
    "Ideal": ("mie_skies.csv", lambda table: table),
    "0.1 % noise": ("mie_skies.csv", lambda table: drawn(table, 0.1)),
    "0.3 % noise": ("mie_skies.csv", lambda table: drawn(table, 0.3)),
    "Every `toa` 5 % high": ("mie_skies.csv", lambda table: table.assign(toa=1.05 * table["toa"])),
    "No `toa`": ("mie_skies.csv", lambda table: table.drop(columns="toa")),
    "415 and 870 nm, ideal": ("mie_skies.csv", lambda table: table[table["wavelength_nm"].isin([415, 870])]),
    "500 nm alone, realistic": ("mie_skies.csv", lambda table: alone(realistic(table)), "--noise", 0.15),
    "500 nm alone, ideal": ("mie_skies.csv", alone),
    "Low sun, realistic": ("low_sun_skies.csv", realistic, "--noise", 0.15),
    "Low sun, ideal": ("low_sun_skies.csv", lambda table: table),
}


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """Absolute errors over the rows with a slant AOD of up to 3: DNI and DHI in %, and AOD."""
    folder = tmp_path_factory.mktemp("skies")

    @cache
    def run(case, method, pairs=1, engine="reference"):
        name, spoil, *options = CASES[case]
        table = spoil(pd.read_csv(data_file(name))).drop(columns=OUTER if pairs == 1 else [])
        inputs = table.drop(columns=table.filter(like="true_").columns)
        out = corrected(folder, inputs, "--engine", engine, "--forward-scatter", method, *options)
        out = out.set_axis(table.index)
        found = pd.DataFrame(
            {name: 100 * abs(out[name] / table[f"true_{name}"] - 1) for name in ("dni", "dhi")}
        )
        found = found.assign(aod=abs(out["aod"] - table["true_aod"]), flags=out["flags"])
        found = found.assign(kind=table["true_aerosol"])
        found = found[table["true_aod"] / np.cos(np.radians(table["zenith"])) <= 3]
        assert found[["dni", "dhi"]].notna().mean().min() > 0.995
        return found

    return run


@pytest.mark.parametrize("case", CASES)
def test_the_published_errors_by_instrument(errors, case):
    runs = {
        "`none`": errors(case, "none"),
        "One pair": errors(case, "auto"),
        "Three": errors(case, "auto", 3),
    }
    assert all(
        [holds(PAGE, case, name, run["dni"].mean(), run["dni"].quantile(0.95)) for name, run in runs.items()]
    )


@pytest.mark.parametrize(
    ("row", "method", "pairs"),
    [
        ("`none`", "none", 1),
        ("`rural`", "rural", 1),
        ("`auto`, one", "auto", 1),
        ("`auto`, three", "auto", 3),
    ],
)
def test_the_published_errors_by_quantity_and_aerosol(errors, row, method, pairs):
    runs = [errors(case, method, pairs) for case in ("Realistic", "Ideal")]
    cells = {"DHI, %": [run["dhi"].mean() for run in runs], "AOD": [run["aod"].mean() for run in runs]}
    cells |= {kind: [run["dni"][run["kind"] == kind].mean() for run in runs] for kind in KINDS}
    assert all([holds(PAGE, row, column, *figures) for column, figures in cells.items()])


def test_the_readme_repeats_the_headline(errors):
    (row,) = re.findall(
        r"^\| \[Mean DNI error.*", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    runs = [errors("Realistic", "none")]
    runs += [errors(case, "auto", pairs) for case in ("Realistic", "Ideal") for pairs in (1, 3)]
    figures = [float(figure) for figure in re.findall(r"\d+\.\d\d", row.split("|")[2])]
    assert figures == pytest.approx([run["dni"].mean() for run in runs], abs=0.011)


@pytest.mark.parametrize(
    ("case", "pairs", "most"),
    [
        ("Ideal", 1, 0.46),
        ("Ideal", 3, 0.24),
        ("0.1 % noise", 1, 0.75),
        pytest.param("0.1 % noise", 3, 0.6, marks=pytest.mark.xfail(strict=True, reason="missed: 0.603 %")),
        ("0.3 % noise", 1, 1.0),
        ("0.3 % noise", 3, 0.9),
        ("Low sun, ideal", 1, 1.2),
        ("Low sun, ideal", 3, 0.7),
    ],
)
def test_the_targets(errors, case, pairs, most):
    found = errors(case, "auto", pairs)
    print({flag: found["flags"].str.contains(flag).mean() for flag in ("c_fwd_fallback", "cloud")})
    assert found["flags"].str.contains("c_fwd_fallback").mean() <= 0.05
    assert found["flags"].str.contains("cloud").mean() <= 0.03
    assert found["dni"].mean() <= most


def test_the_board_does_as_well_with_noise(errors):
    exact, board = (errors("Realistic", "auto", 3, engine) for engine in ("reference", "firmware"))
    assert board["dni"].mean() == pytest.approx(exact["dni"].mean(), rel=0.005)


@pytest.mark.parametrize(
    ("case", "pairs"), [("0.3 % noise", 1), ("0.3 % noise", 3), ("500 nm alone, ideal", 1)]
)
def test_auto_is_seldom_worse_than_no_correction_without_a_flag(errors, case, pairs):
    before, after = errors(case, "none", pairs), errors(case, "auto", pairs)
    harmed = (after["dni"] > before["dni"] + 0.5) & (after["flags"] == "")
    print(f"{100 * harmed.mean():.2f} % of rows")
    assert harmed.mean() <= 0.02


@pytest.mark.parametrize("case", ["Realistic", "Ideal"])
@pytest.mark.parametrize("pairs", [1, 3])
def test_auto_helps_under_every_kind_of_aerosol(errors, case, pairs):
    before, after = (
        run.groupby("kind")[["dni", "dhi", "aod"]].mean()
        for run in (errors(case, "none"), errors(case, "auto", pairs))
    )
    assert (after < before).all(axis=None)

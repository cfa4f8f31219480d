"""How often `correct`'s intervals hold the truth of the simulated tables, on imperfect instruments."""

import re

import numpy as np
import pandas as pd
import tomlkit

from shadowband.reference import gases, sun
from support.data import ROOT, data_file
from support.tables import corrected

PAGE = (ROOT / "docs" / "uncertainty.md").read_text(encoding="utf-8")
STATED = {"calibration_u95_pct": 3.0, "toa_u95_pct": 1.0, "cosine_u95_pct": 1.5, "toa_from_langley": True}
SITE = {"latitude": 0, "longitude": 0, "pressure_u95_hpa": 10, "ozone_u95_du": 40}


def published(label):
    """The numbers in that row of the manual."""
    (row,) = re.findall(rf"^\| {re.escape(label)} \|(.*)", PAGE, re.MULTILINE)
    return [float(number) for number in re.findall(r"[\d.]+", row)]


def skies(name, pairs):
    table = pd.read_csv(data_file(f"{name}_skies.csv"))
    return table.drop(columns=[f"side_{sign}{angle}" for sign in "-+" for angle in (10, 20, 30)[pairs:]])


def readings(table):
    return [name for name in table if name.startswith("side_") or name.endswith("shaded")]


def noisy(table, percent, rng):
    table = table.copy()
    table[readings(table)] *= 1 + percent / 100 * rng.standard_normal((len(table), len(readings(table))))
    return table


def imperfect(table, rng):
    """Each scan by an instrument of its own, whose errors are drawn from what STATED and SITE say."""
    table = table.copy()
    mu = np.cos(np.radians(table["zenith"]))

    def by_scan(width):
        return (width / 1.96 * rng.standard_normal(table["scan"].max() + 1))[table["scan"]]

    def by_row(key):
        return 1 + STATED[key] / 196 * rng.standard_normal(len(table))

    # The channels share a diffuser. Its error grows as the zenith angle, which is not the budget's own law.
    cosine = by_scan(STATED["cosine_u95_pct"] / 100)
    of_beam, of_sky = 1 + cosine * table["zenith"] / 60, 1 + cosine * 45 / 60
    scale = by_row("calibration_u95_pct")
    for name in readings(table):
        beam = 0 if name == "shaded" else table["true_dni"] * mu
        table[name] = scale * (beam * of_beam + (table[name] - beam) * of_sky)
    table["toa"] *= scale * by_row("toa_u95_pct")
    # A station has one ozone column for all skies, so each scan's error in it goes into its toa.
    table["toa"] *= np.exp(gases.ozone_depth(table["wavelength_nm"], by_scan(SITE["ozone_u95_du"])) / mu)
    table["true_pressure_hpa"] = table["pressure_hpa"]
    table["pressure_hpa"] += by_scan(SITE["pressure_u95_hpa"])
    return table


def station_file(folder, table):
    channels = [
        {"wavelength_nm": int(nm), "input": f"0x{0x48 + n // 4:x}/{n % 4}", "mv_per_unit": 700} | STATED
        for n, nm in enumerate(table["wavelength_nm"].unique())
    ]
    (folder / "station.toml").write_text(tomlkit.dumps({"site": SITE, "channel": channels}))
    return folder / "station.toml"


def run(folder, name, pairs, noise, told, method, errors=False, *options):
    """The unflagged rows of one case, with the truth of a round earth's air as `round_aod`."""
    rng = np.random.default_rng(11)
    table = skies(name, pairs)
    if errors:
        table = imperfect(table, rng)
        options += ("--station", station_file(folder, table))
    options += ("--noise", noise) * told
    found = corrected(folder, noisy(table, noise, rng), "--forward-scatter", method, *options)
    # The tables' air is flat, so its molecules have more depth along the beam than real air has.
    nm, pressure = found["wavelength_nm"], found.get("true_pressure_hpa", found["pressure_hpa"])
    longer = 1 / np.cos(np.radians(found["zenith"])) / sun.air_mass(found["zenith"].to_numpy()) - 1
    found["round_aod"] = (
        found["true_aod"] + (gases.rayleigh_depth(nm, pressure) + gases.ozone_depth(nm)) * longer
    )
    return found[found["flags"].isin(["", "slant_limit"])]


def covered(found):
    """In percent: DNI, DHI and AOD."""
    truths = (("dni", "true_dni"), ("dhi", "true_dhi"), ("aod", "round_aod"))
    return [100 * (abs(found[name] - found[truth]) <= found[f"{name}_u95"]).mean() for name, truth in truths]

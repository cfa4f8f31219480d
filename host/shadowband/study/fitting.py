"""From simulated scans to a model file, and how well that model does on skies it has not seen."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.instruments.band.model import AEROSOL_TYPES, Model, Tables, encode
from shadowband.instruments.base import Station
from shadowband.reference import aureole, gases, scatter
from shadowband.reference.geometry import Array, BandGeometry
from shadowband.study import aerosols, instrument, sitings, training
from shadowband.study.day import paper_atmosphere
from shadowband.study.scans import CHANNELS, Scans, for_fitting, generate
from shadowband.study.sitings import Siting
from shadowband.study.sky import Particles, Sky

HELD_OUT_SEED = 1_000_000
STEPS = 40000

Stages = Callable[[str], AbstractContextManager[Callable[[float], None]]]

_SOLVED_NM = (300, 2500)
_TABLE_WAVELENGTHS_NM = [340.0, 415.0, 500.0, 673.0, 870.0, 1640.0]
_TABLE_SLANTS = [0.0, 25.0, 45.0, 58.0, 66.0, 72.0, 76.0, 80.0]
_TABLE_AODS = [0.001, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0]
_CASES = {"clean": instrument.Faults(), "noisy": instrument.Faults(calibration=0.01, noise=1e-3)}


def fit_station(station: Station, skies: int, progress: Stages) -> tuple[Model, pd.DataFrame]:
    """A model for one station, and `judge`'s verdict on it under a tenth as many other skies."""
    band = station.instrument("band")
    siting = sitings.station(band.geometry, station.site.latitude, tuple(band.section.sides[:3]))
    usable = [nm for nm in band.correction.wavelengths_nm if _SOLVED_NM[0] <= nm <= _SOLVED_NM[1]]
    if not usable:
        raise ShadowbandError(
            f"No channel lies within {_SOLVED_NM[0]} to {_SOLVED_NM[1]} nm, where skies are simulated."
        )
    if not len(siting.suns):
        raise ShadowbandError(
            "All year, this band either misses the sun or still covers it at the first side position. "
            "Check the [band] section."
        )
    with progress("Solving skies") as report:
        (scans,) = generate([siting], for_fitting(skies), usable, report)
    with progress("Solving skies to judge it by") as report:
        (unseen,) = generate([siting], range(HELD_OUT_SEED, HELD_OUT_SEED + skies // 10), usable, report)
    with progress("Fitting") as report:
        model = fit_model(station.site.name, siting, scans, CHANNELS, min(3 * skies + 200, STEPS), report)
    return model, judge(model, unseen, CHANNELS)


def fit_model(
    name: str, siting: Siting, scans: Scans, usual: int, steps: int, progress: Callable[[float], None]
) -> Model:
    """The first `usual` channels of the scans are the set that the model will mostly see."""
    networks: dict[str, str] = {}

    def report(part: float) -> None:
        progress((len(networks) + part) / len(siting.sides))

    for pairs in range(1, len(siting.sides) + 1):
        longer = 2 if pairs == 1 else 1  # one pair leaves the subtlest signs to learn
        networks[str(pairs)] = encode(training.fit(scans, pairs, usual, longer * steps, report))
    geometries = [geometry for geometry, _ in siting.stands]
    angles = ("tilt", "half_width", "past_zenith", "diffuser")
    keys = {key: _span([getattr(g, key) for g in geometries]) for key in angles}
    shortest, longest = _span(scans.wavelength_nm)
    lowest, highest = _span(np.r_[scans.arc, siting.suns[:, 3]])
    return Model.model_validate(
        keys
        | {
            "format": 2,
            "name": name,
            "sides": [round(side) for side in siting.sides],
            "arc": [max(round(lowest - 1, 1), 0.0), round(highest + 1, 1)],
            "wavelength_nm": [round(0.98 * shortest, 1), round(1.02 * longest, 1)],
            "max_zenith": sitings.MAX_ZENITH,
            "max_slant": sitings.MAX_SLANT,
            "widths": list(training.WIDTHS),
            "networks": networks,
            "tables": type_tables(siting.typical, siting.sides[0]),
        }
    )


def type_tables(geometry: BandGeometry, side: float) -> Tables:
    """C_fwd under the paper's atmosphere, for a sun at right angles to the band's axis."""
    cases = [(name, nm, aod) for name in AEROSOL_TYPES for nm in _TABLE_WAVELENGTHS_NM for aod in _TABLE_AODS]
    particles = Particles.join(
        [aerosols.typical(name, np.array([500.0])).scaled(aod) for name, _, aod in cases]
    )
    air = paper_atmosphere(particles, np.array([nm for _, nm, _ in cases]))
    by_slant = []
    for slant in _TABLE_SLANTS:
        arc = _arc_in_view(geometry, slant)
        zenith = float(np.degrees(np.arccos(geometry.direction(slant, arc)[2])))
        behind, west, east = Sky(air, zenith).hidden(geometry, slant, arc, side * np.array([0, -1, 1])).T
        by_slant.append(2 * behind / (west + east))
    shape = (len(_TABLE_SLANTS), len(AEROSOL_TYPES), len(_TABLE_WAVELENGTHS_NM), len(_TABLE_AODS))
    tables = np.clip(np.reshape(by_slant, shape).transpose(1, 2, 0, 3), 0, 3.9).round(3).tolist()
    return Tables(
        wavelengths_nm=_TABLE_WAVELENGTHS_NM,
        slants=_TABLE_SLANTS,
        aods=_TABLE_AODS,
        c_fwd=dict(zip(AEROSOL_TYPES, tables, strict=True)),
    )


def judge(model: Model, scans: Scans, usual: int) -> pd.DataFrame:
    """The absolute DNI error in % by pairs and case, on cloudless scans with a slant AOD of up to 3."""
    scans = scans[scans.cloud_depth == 0]
    chosen = np.arange(scans.dni.shape[1]) < usual
    judged = (chosen & (scans.aod / scans.mu <= 3)).T
    ranks = (chosen * (1 + gases.is_window(scans.wavelength_nm))).T
    never = np.zeros(len(scans.zenith), bool)
    rows = []
    for pairs in sorted(map(int, model.networks)):
        method = scatter.Network(model.layers(pairs), pairs, ranks)
        for case, faults in _CASES.items():
            light, view, beam = instrument.measure(scans, pairs, faults, np.random.default_rng(0))
            choice = scatter.by_network(method, light, view, never, never, never)
            leant = aureole.lean(light, choice.shift)
            error = 100 * abs((leant.beam - (choice.c_fwd - 1) * leant.hidden[0]) / beam - 1)[judged]
            uncorrected = 100 * abs(light.beam / beam - 1)[judged]
            rows.append((pairs, case, uncorrected.mean(), error.mean(), np.percentile(error, 95)))
    return pd.DataFrame(rows, columns=["pairs", "case", "uncorrected_pct", "mean_pct", "p95_pct"])


def _arc_in_view(geometry: BandGeometry, slant: float) -> float:
    """90°, or for a steep axis the least arc beyond it at which the sun is still 8° high."""
    arcs = np.arange(90.0, 120.0)
    high = geometry.direction(slant, arcs)[2] > np.sin(np.radians(8))
    return float(arcs[np.argmax(high)])


def _span(values: Sequence[float] | Array) -> list[float]:
    return [round(float(np.min(values)), 2), round(float(np.max(values)), 2)]

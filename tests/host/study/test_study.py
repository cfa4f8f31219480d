import json

import numpy as np
import pytest
import tomlkit

from shadowband.cli import study as study_command
from shadowband.errors import ShadowbandError
from shadowband.instruments.band.model import encode, shipped_models
from shadowband.reference import aureole, network
from shadowband.reference.geometry import BandGeometry
from shadowband.station.file import load_station
from shadowband.study import aerosols, day, fitting, ice, scans, sitings, training
from shadowband.study.mie import Mode
from shadowband.study.sky import Sky
from support.data import data_file
from support.rig import shadowband, simulate, small_station

# Takamura and Khatri (2021), daily means at AOD 0.5 and 1: C_fwd, and the DNI, DHI and depth errors in %.
PUBLISHED = {
    "tropospheric": [(1.172, 2.4, -1.8, -2.4), (1.144, 5.0, -1.4, -2.9)],
    "rural": [(1.186, 2.6, -2.0, -2.6), (1.157, 5.4, -1.6, -3.1)],
    "urban": [(1.253, 2.8, -2.9, -2.9), (1.226, 5.8, -2.6, -3.3)],
    "oceanic": [(1.307, 4.7, -3.7, -4.8), (1.260, 10.4, -2.9, -5.7)],
}


def write_station(folder, **band):
    path = folder / "station.toml"
    path.write_text(tomlkit.dumps(small_station(head=None, battery=None).keys | {"band": band}))
    return path


def test_the_preset_reproduces_the_paper(tmp_path):
    result = shadowband("study", "--preset", "takamura2021", "--json", "--plot", tmp_path / "study.svg")
    study = json.loads(result.stdout)
    rows = {(row["aerosol"], row["aod"]): row for row in study["rows"]}
    for aerosol, figures in PUBLISHED.items():
        for aod, published in zip((0.5, 1.0), figures, strict=True):
            for name, value, margin in zip(day.QUANTITIES, published, (0.015, 0.6, 0.4, 0.4), strict=True):
                assert rows[aerosol, aod][name] == pytest.approx(value, abs=margin)
    course = [row for row in study["by_time"] if (row["aerosol"], row["aod"]) == ("oceanic", 0.2)]
    errors = [row["dni_error_pct"] for row in course]
    assert len(course) == 44 and (min(errors), max(errors)) == pytest.approx((1.2, 4.1), abs=0.6)
    assert study["slant_limit"] == pytest.approx(72, abs=0.5)
    assert "Uniform sky" in (tmp_path / "study.svg").read_text(encoding="utf-8")


def test_mie_populations_agree_with_single_spheres():
    miepython = pytest.importorskip("miepython")
    radii = np.geomspace(0.05, 20, 120)
    area = np.exp(-0.5 * (np.log(radii / 1.0) / 0.5) ** 2) / radii
    spheres = [miepython.efficiencies_mx(1.51 - 0.01j, 2000 * np.pi * radii / nm) for nm in (500, 1020)]
    particles = Mode(1.0, 0.5, 1.51, 0.01).particles(np.array([500.0, 1020.0]), 1.0)
    for index, (extinction, scattering, _, asymmetry) in enumerate(spheres):
        expected = np.array([extinction, scattering, scattering * asymmetry]) @ area / (spheres[0][0] @ area)
        assert [particles.extinction[index], *particles.scattering[index, :2]] == pytest.approx(
            expected, rel=0.01
        )


def test_spheroids_scatter_more_to_the_side_and_no_more_in_all():
    spheres, grains = (
        Mode(2.0, 0.6, 1.51, 0.002, spheroids=share).particles(np.array([673.0]), 1.0) for share in (0, 1)
    )
    assert grains.scattering[0, 0] == pytest.approx(spheres.scattering[0, 0])
    ratio = phase(grains, [2, 60, 120, 165]) / phase(spheres, [2, 60, 120, 165])
    assert ratio == pytest.approx([1.02, 0.71, 3.55, 0.31], rel=0.25)


def phase(particles, degrees):
    """Normalised to 1 over the angle's cosine."""
    terms = particles.scattering[0] * (np.arange(particles.scattering.shape[1]) + 0.5)
    return np.polynomial.legendre.legval(np.cos(np.radians(degrees)), terms)


def test_the_crystals_scatter_as_the_computed_ones_do():
    cosine, p11 = np.loadtxt(data_file("ice/ice_vis.dat"), usecols=(0, 1), unpack=True)
    crystals = ice.crystals(np.array([500.0]), 1.0)
    seen = (cosine < np.cos(np.radians(3))) & (cosine > np.cos(np.radians(170)))
    assert phase(crystals, np.degrees(np.arccos(cosine[seen]))) == pytest.approx(p11[seen], rel=0.12)
    assert crystals.scattering[0, :2] == pytest.approx([1, 0.79], abs=0.01)


def test_twelve_streams_and_the_analytic_aureole_are_enough():
    wavelength = np.array([415.0])
    air = day.paper_atmosphere(aerosols.typical("dust", wavelength).scaled(0.6), wavelength)
    coarse, fine = Sky(air, 55), Sky(air, 55, streams=48)
    view = (BandGeometry(), *map(float, BandGeometry().locate(55, 110, 30)), sitings.mb22().offsets)
    assert coarse.hidden(*view) == pytest.approx(fine.hidden(*view), rel=0.01)
    # A band swept over the sky in 1° steps covers each point `sweep` times, and must find the diffuse flux.
    ring = BandGeometry(tilt=0, past_zenith=90)
    slant, arc = map(float, ring.locate(55, 110, 30))
    directions, weights = ring.quadrature(np.arange(-94.5, 95), arc)
    radiance = coarse.radiance(directions.reshape(3, -1), ring.direction(slant, arc))
    along = directions[1].ravel()
    sweep = 2 * np.degrees(
        np.arcsin(np.minimum(np.sin(np.radians(ring.half_width)) / np.sqrt(1 - along**2), 1))
    )
    assert radiance @ (weights.ravel() / sweep) == pytest.approx(coarse.dhi, rel=0.02)


@pytest.fixture(scope="module")
def unseen():
    seeds = range(fitting.HELD_OUT_SEED, fitting.HELD_OUT_SEED + 40)
    return scans.generate([sitings.mb22(), sitings.mfrsr()], seeds)


def test_the_shipped_models_hold_on_skies_they_were_not_fitted_to(unseen):
    for model, held_out in zip(shipped_models(), unseen, strict=True):
        verdict = fitting.judge(model, held_out, scans.USUAL)
        outer_pairs_tell = (verdict["pairs"] > 1) & (verdict["case"] == "clean")
        assert (verdict["mean_pct"] < verdict["uncorrected_pct"] / np.where(outer_pairs_tell, 8, 5)).all()


def test_the_gradients_are_those_of_the_loss(unseen):
    rng = np.random.default_rng(0)
    batch = training._Batch(*(part.astype(float) for part in next(training._batches(unseen[0], 2, 5, rng))))
    layers = [rng.normal(0, 0.1, shape) for shape in aureole.shapes(2, training.WIDTHS)]

    def losses(layers):
        """That of the answers and alarms, and that of the doubts."""
        state = network.run(layers, batch.scene, batch.inputs, batch.pooling)
        shift = batch.noise * state.answers[..., 1]
        behind = (1 + state.answers[..., 0] / 8) ** 4 * (batch.hidden + shift)
        beam, sky = batch.error + batch.hidden + 5 / 8 * shift - behind, behind - batch.behind
        size = np.hypot(beam, training._CORNER)
        margin = training._HARM_MARGIN
        over = size - abs(batch.error) - margin / 2
        harm = np.where(over > margin, over - margin / 2, np.maximum(over, 0) ** 2 / (2 * margin))
        total = (
            size + batch.harm_cost * harm + training._SKY_COST * np.hypot(sky / batch.sky, training._CORNER)
        )
        cost = abs(batch.alarms) * np.where(
            batch.alarms < 0, training._FALSE_ALARM_COSTS, training._ALARM_COSTS
        )
        alarms = cost * np.logaddexp(0, -np.sign(batch.alarms) * state.alarms)
        beyond = np.log(abs(np.stack([beam, sky], axis=-1)) / batch.scale[..., None]) - state.doubts
        doubts = (
            batch.judged[..., None]
            * beyond
            * np.where(beyond > 0, training._COVERAGE, training._COVERAGE - 1)
        )
        return (batch.weight * total).sum() + alarms.sum(), doubts.sum()

    for index, gradient in enumerate(training._gradients(layers, batch)):
        nudge = rng.normal(0, 1e-7, gradient.shape)
        moved = [layer + nudge if n == index else layer for n, layer in enumerate(layers)]
        which = index >= network.ON_BOARD
        assert losses(moved)[which] - losses(layers)[which] == pytest.approx(
            (gradient * nudge).sum(), rel=0.01
        )


def test_a_stations_own_model_goes_from_the_study_into_its_logs(tmp_path, monkeypatch):
    monkeypatch.setattr(day, "AODS", (0.5,))
    monkeypatch.setattr(fitting, "_TABLE_WAVELENGTHS_NM", [500.0, 870.0])
    monkeypatch.setattr(fitting, "_TABLE_AODS", [0.1, 1.0])
    band = {"width_mm": 16, "tilt": 30, "sides": [7], "forward_scatter": "auto"}
    path = write_station(tmp_path, **band)
    assert simulate(tmp_path, load_station(path), 60).flagged("c_fwd_fallback").all()

    result = shadowband("study", "--station", path, "--fit", tmp_path / "narrow.json", "--skies", 200)
    assert "Band 4.6 deg wide" in result.stdout and "dust" in result.stdout
    _, _, uncorrected, corrected, _ = result.stdout.splitlines()[-2].split()
    assert float(corrected) < float(uncorrected) / 2

    outcome = simulate(tmp_path, load_station(write_station(tmp_path, **band, model="narrow.json")), 60)
    with pytest.raises(ShadowbandError, match="its tilt is 40°, not 30°"):
        load_station(write_station(tmp_path, **band | {"tilt": 40}, model="narrow.json"))
    (tmp_path / "narrow.json").unlink()
    assert not outcome.flagged("c_fwd_fallback").any() and outcome.crosscheck().passed


def overweight(model):
    return {"networks": {"1": encode([np.full(shape, 1.5) for shape in aureole.shapes(1, model.widths)])}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: {"format": 3}, "format"),
        (lambda model: {"format": 1}, "wrong number of weights"),
        (lambda model: {"networks": {"1": model.weights(2)}}, "wrong number of weights"),
        (lambda model: {"networks": {"1": "not base 64!"}}, "not a forward-scatter model"),
        (overweight, "would overflow"),
        (
            lambda model: {"tables": model.tables.model_dump() | {"aods": [0.1, 0.2]}},
            "does not match its axes",
        ),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    model = shipped_models()[0]
    (tmp_path / "model.json").write_text(json.dumps(model.model_dump() | change(model)))
    with pytest.raises(ShadowbandError, match=message):
        load_station(write_station(tmp_path, model="model.json"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--preset", "takamura2021"], "not both"),
        (["--plot", "study.doc"], ".png"),
        (["--fit", "no/such/folder/model.json"], "does not exist"),
        (["--date", "2026-12-21"], "Choose another --date"),
    ],
)
def test_what_cannot_be_studied_is_refused(tmp_path, options, message):
    path = write_station(tmp_path)
    path.write_text(path.read_text().replace("36.0", "70.0"))
    result = shadowband("study", "--station", path, *options)
    assert result.exit_code != 0 and message in result.stderr


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(study_command, "find_spec", lambda name: None)
    result = shadowband("study")
    assert result.exit_code == 1 and "pip install '.[study]'" in result.stderr

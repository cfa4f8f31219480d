import numpy as np
import pytest

from shadowband.reference.geometry import BandGeometry, slant_limit

MB22 = BandGeometry()


def test_the_mb22_is_as_the_paper_describes_it():
    assert 2 * MB22.half_width == pytest.approx(8.6, abs=0.05)
    assert slant_limit(MB22) == pytest.approx(72, abs=0.5)


def test_uniform_sky_error_matches_an_independent_integration():
    errors = 100 * MB22.uniform_sky_error([0, 30, 60, 68, 72, 76, 80])
    assert errors == pytest.approx([-1.61, -1.59, -0.97, 0.29, 1.84, 4.83, 10.5], abs=0.02)


def test_slant_is_positive_toward_the_east_in_both_hemispheres():
    slant, arc = MB22.locate(49.0, 88.5, 35.6)
    assert slant == pytest.approx(50.3, abs=0.15)
    assert MB22.locate(49.0, 180 - 88.5, -35.6) == pytest.approx((slant, arc))
    assert MB22.locate(49.0, 360 - 88.5, 35.6) == pytest.approx((-slant, arc))


def test_an_upright_half_ring_hides_what_the_closed_form_gives():
    ring = BandGeometry(tilt=0, past_zenith=90)
    half = np.radians(ring.half_width)
    assert ring.hidden_fraction([0])[0] == pytest.approx((2 * half + np.sin(2 * half)) / np.pi, rel=1e-6)


def test_nodes_crowded_about_the_sun_cover_the_same_patch():
    crowded = MB22.quadrature([0, 50], sun_arc=95)[1].sum(axis=1) / np.pi
    assert crowded == pytest.approx(MB22.hidden_fraction([0, 50]), rel=2e-3)


def test_the_slant_limit_belongs_to_the_geometry():
    assert slant_limit(BandGeometry(tilt=36)) > slant_limit(MB22) + 5

import numpy as np
import pytest

from shadowband.reference import gases


def test_rayleigh_depth_agrees_with_hansen_and_travis():
    microns = np.array([0.34, 0.415, 0.5, 0.87, 1.02])
    expected = 0.008569 * microns**-4 * (1 + 0.0113 * microns**-2 + 0.00013 * microns**-4)
    assert gases.rayleigh_depth(1000 * microns) == pytest.approx(expected, rel=0.006)
    assert gases.rayleigh_depth(1000 * microns, 700) == pytest.approx(expected * 700 / 1013.25, rel=0.006)


def test_ozone_absorbs_in_the_chappuis_band_in_proportion_to_its_column():
    assert gases.ozone_depth([415, 500, 610, 870]) == pytest.approx([0, 0.009, 0.036, 0])
    assert gases.ozone_depth(610, 150) == pytest.approx(0.018)


def test_gas_bands_are_no_aerosol_windows():
    assert gases.is_window([340, 415, 500, 615, 673, 870, 1020, 1625]).all()
    assert not gases.is_window([300, 762, 940, 1380, 2200, np.nan]).any()

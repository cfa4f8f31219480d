"""The board's own integer code, run over a block of a table."""

from array import array
from collections.abc import Callable

import numpy as np

from sbshared import band, cloud, dates, spectral, sun
from sbshared.fixed import MISSING
from shadowband.errors import ShadowbandError
from shadowband.instruments.band import optics
from shadowband.instruments.band.correction import Correction, fixed_point
from shadowband.instruments.band.flags import FLAGS
from shadowband.instruments.band.tables.blocks import Block
from shadowband.record.integers import phase, site_constants
from shadowband.record.scans import EPOCH
from shadowband.record.sections import Site


def correct(
    block: Block, correction: Correction, site: Site, done: Callable[[], None]
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    section, channels = correction.section, correction.channels
    limits = band.Band(optics.integer_band(optics.float_band(section, block.band_latitude)))
    meter = spectral.Spectrometer(optics.integer_spectrometer(correction, site))
    per_q8 = block.per_count / 256
    noise_q8 = np.rint(block.noise / per_q8).astype(int)
    light_q8 = np.nan_to_num(np.rint(block.light / per_q8), nan=MISSING).astype(int)
    days, milliseconds = np.divmod((block.time - EPOCH) // np.timedelta64(1, "ms"), 1000 * dates.DAY_S)
    if days.min() < 0 or days.max() > dates.LAST_DAY:
        raise ShadowbandError("The firmware engine covers the years 2000 to 2099. Use --engine reference.")

    air = correction.float_air(block.pressure_hpa, site.ozone_du, block.toa)
    moves = block.moves
    place = sun.Sun()
    aod_at = spectral.RESULTS * meter.count
    results = array("i", [0] * (aod_at + meter.count + 1))
    rows = []
    for scan in range(len(days)):
        constants = site_constants(
            block.latitude[scan], block.longitude[scan], block.pressure_hpa[scan], site.temperature_c
        )
        sun.position(place, sun.Site(*constants), int(days[scan]), int(milliseconds[scan]))
        given = block.zenith[scan], block.azimuth[scan]
        if np.isfinite(given).any():
            own = place.zenith_mdeg / 1000, place.azimuth_mdeg / 1000
            sun.point(place, *map(phase, np.where(np.isnan(given), own, given)))
        meter.light_q8[:] = array("i", light_q8[:, :, scan].ravel())
        meter.noise_q8[:] = array("i", noise_q8[:, scan])
        meter.air.log_toa_q20[:] = array("i", fixed_point(np.log(air.toa[:, scan] / per_q8[:, scan]), 20))
        meter.air.rayleigh_q20[:] = array("i", fixed_point(air.rayleigh[:, scan], 20))
        if moves[scan]:
            meter.screen = cloud.Screen(meter.count)
            meter.steady_s = spectral.NEVER_S
        flags = spectral.correct(meter, limits, place, band.aim(limits, place), results, 0)
        rows.append([flags, place.zenith_mdeg, place.azimuth_mdeg, *results])
        done()

    stored = np.array(rows).T
    found = np.where(stored[3:] == MISSING, np.nan, stored[3:])
    numbers = found[:aod_at].reshape(meter.count, spectral.RESULTS, -1)
    unit = per_q8 * np.array([[optics.result_unit(c) * 32768 * 256 / c.full_scale] for c in channels])
    values = {name: numbers[:, index] * unit for index, name in enumerate(("dni", "dhi", "ghi"))}
    values |= {"c_fwd": numbers[:, 3] / 2**14, "zenith": stored[1] / 1000, "azimuth": stored[2] / 1000}
    values["aod"] = np.full(block.toa.shape, np.nan)
    values["aod"][meter.with_aod] = found[aod_at : aod_at + len(meter.with_aod)] / 1e5
    return values, {flag.name: stored[0] & flag.mask != 0 for flag in FLAGS}

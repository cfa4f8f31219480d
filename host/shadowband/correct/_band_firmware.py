"""The board's own integer code, run over a block of a table."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np

from sbshared import band, dates, spectral, sun
from sbshared.fixed import MISSING
from shadowband.correct._band_table import Block
from shadowband.errors import ShadowbandError
from shadowband.instruments import _band_optics as optics
from shadowband.instruments._band_flags import FLAGS
from shadowband.instruments._band_sections import BandSection, Channel
from shadowband.logs.scans import EPOCH
from shadowband.station.integers import phase, site_constants

_TOP_Q8 = 1 << 22  # half the converter's range


def correct(
    block: Block,
    section: BandSection,
    channels: Sequence[Channel],
    temperature_c: float,
    done: Callable[[], None],
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """A table has no counts, so each channel of each scan is scaled to half the converter's range."""
    limits = band.Band(optics.integer_band(optics.float_band(section, block.band_latitude)))
    meter = spectral.Spectrometer(optics.integer_spectrometer(section, channels))
    peak = np.nan_to_num(abs(block.light)).max(axis=0)
    per_q8 = np.where(peak > 0, peak, 1) / _TOP_Q8
    light_q8 = np.nan_to_num(np.rint(block.light / per_q8), nan=MISSING).astype(int)
    days, milliseconds = np.divmod((block.time - EPOCH) // np.timedelta64(1, "ms"), 1000 * dates.DAY_S)
    if days.min() < 0 or days.max() > dates.LAST_DAY:
        raise ShadowbandError("The firmware engine covers the years 2000 to 2099. Use --engine reference.")

    place = sun.Sun()
    results = array("i", [0] * (spectral.RESULTS * meter.count))
    rows = []
    for scan in range(len(days)):
        constants = site_constants(
            block.latitude[scan], block.longitude[scan], block.pressure_hpa[scan], temperature_c
        )
        sun.position(place, sun.Site(*constants), int(days[scan]), int(milliseconds[scan]))
        given = block.zenith[scan], block.azimuth[scan]
        if np.isfinite(given).any():
            own = place.zenith_mdeg / 1000, place.azimuth_mdeg / 1000
            sun.point(place, *map(phase, np.where(np.isnan(given), own, given)))
        meter.light_q8[:] = array("i", light_q8[:, :, scan].ravel())
        flags = spectral.correct(meter, place, band.aim(limits, place), results, 0)
        rows.append([flags, place.zenith_mdeg, place.azimuth_mdeg, *results])
        done()

    stored = np.array(rows).T
    numbers = np.where(stored[3:] == MISSING, np.nan, stored[3:]).reshape(meter.count, spectral.RESULTS, -1)
    unit = per_q8 * np.array([[optics.result_unit(c) * 32768 * 256 / c.full_scale] for c in channels])
    values = {name: numbers[:, index] * unit for index, name in enumerate(("dni", "dhi", "ghi"))}
    values |= {"c_fwd": numbers[:, 3] / 2**14, "zenith": stored[1] / 1000, "azimuth": stored[2] / 1000}
    return values, {flag.name: stored[0] & flag.mask != 0 for flag in FLAGS}

"""From one scan's counts to each channel's DNI, DHI, GHI and aerosol optical depth.

A scan's readings are ordered: unshaded, the sides from west to east with the shaded one in the middle,
and unshaded again. Each holds one value per channel.
"""

from array import array

from sbshared import aerosol, band, cloud, cosine, neighbours, scatter, sides
from sbshared.fixed import LIMIT, MISSING, blank, div, mul
from sbshared.native import const, kernel, ptr32
from sbshared.sun import Sun

# The places of a channel's results. After the last channel's come any AODs, then any Ångström exponent.
DNI = const(0)
DHI = const(1)
GHI = const(2)
C_FWD = const(3)
RESULTS = const(4)

_NOISE_Q8 = const(8 << 8)  # a change of up to 8 counts is not a change in the sky
_TIE_Q8 = const(4)  # a diffuse reading within 1/64 count of the shaded one is not below it
NEVER_S = const(-1000)  # as `steady_s`, it ends the memory of earlier scans
_APPARENT = const(5)  # the last row of `scatter.split`


class Spectrometer:
    """The channels' constants and a scan's working values.

    A channel's irradiance is counts_q8 · gain / 2**shift, in a unit chosen for that channel. `gains` holds
    such a pair for its beam, and one for its diffuse light that includes the sky response. The caller fills
    `noise_q8` with each channel's RMS error in one unshaded or side reading of the scan.
    """

    def __init__(self, config: dict) -> None:
        channels = config["channels"]
        self.count = len(channels)
        self.pairs = len(config["sides_mdeg"])
        self.sky_change_q14: int = config["sky_change_q14"]
        self.gains = array("i", [part for c in channels for part in c["gain"] + c["sky_gain"]])
        self.ceiling = array("i", [c["ceiling"] for c in channels])
        self.cosine_q14 = [
            (n, array("H", c["cosine_q14"])) for n, c in enumerate(channels) if c["cosine_q14"]
        ]
        self.light_q8 = array("i", [0] * (self.count * (2 * self.pairs + 3)))
        self.parts_q8 = array("i", [0] * (self.count * (_APPARENT + 1)))
        self.noise_q8 = array("i", [0] * self.count)
        self.response_q18 = array("i", [1 << 18] * self.count)
        self.scatter = scatter.Scatter(config["scatter"], self.count)
        self.air = aerosol.Air(config["air"])
        self.screen = cloud.Screen(self.count)
        self.least_hidden_q16: int = config["least_hidden_q16"]
        self.bright = bytearray(self.count)
        self.reflection = sides.Reflection(config) if "reflection_q18" in config else None
        self.leans: int = config.get("leans", 0)  # so many pairs are averaged with the scans before
        if self.leans:
            self.history = array("i", [0] * (4 * self.count * (self.leans + 1)))
            self.left_q8 = array("i", self.noise_q8)
        self.steady_s = NEVER_S
        self.with_aod = [c for c in range(self.count) if self.air.log_toa_q20[c] != MISSING]
        self.with_angstrom = any(self.air.angstrom_q14)


def subtract_dark(meter: Spectrometer, counts: "array[int]", at: int, dark_q8: "array[int]") -> int:
    """Fill `light_q8` from the raw counts at `at`. A saturated reading becomes MISSING. Returns flags."""
    light_q8 = meter.light_q8
    saturated = _subtract(light_q8, counts, at, len(light_q8), dark_q8, meter.ceiling, meter.count)
    return band.SATURATED if saturated else 0


def correct(
    meter: Spectrometer, mount: band.Band, sun: Sun, flags: int, results: "array[int]", at: int
) -> int:
    """Write the results from `light_q8`. Takes the scan's flags so far and adds to them."""
    count = meter.count
    aod_at = at + RESULTS * count
    blank(results, at, aod_at + len(meter.with_aod) + meter.with_angstrom)
    if flags & band.BAND_LOST:
        return flags
    if flags & band.NIGHT:
        for channel in range(count):
            if meter.light_q8[channel] != MISSING:
                gain, shift = meter.gains[4 * channel + 2], meter.gains[4 * channel + 3]
                results[at + DHI] = results[at + GHI] = mul(meter.light_q8[channel], gain, shift)
            at += RESULTS
        return flags
    light_q8 = meter.light_q8
    if meter.reflection:
        light_q8 = sides.unreflect(meter.reflection, light_q8, mount.slant_mdeg)
    scatter.split(meter.parts_q8, light_q8, count, meter.pairs)
    if _sky_changed(light_q8, meter.parts_q8, meter.noise_q8, count, meter.pairs, meter.sky_change_q14):
        flags |= band.SKY_CHANGED
    for channel, table_q14 in meter.cosine_q14:
        meter.response_q18[channel] = cosine.response(table_q14, 90000 - sun.zenith_mdeg, sun.azimuth_mdeg)
    flags = _judge_sky(meter, mount, sun, flags)
    per_mu_q22 = 0 if flags & band.LOW_SUN else div(1, sun.mu_q28, 50)
    c_fwd_q14, response_q18 = meter.scatter.c_fwd_q14, meter.response_q18
    flags |= _irradiances(
        meter.parts_q8, count, results, at, c_fwd_q14, meter.gains, response_q18, per_mu_q22
    )
    if flags & band.SIDES_BRIGHT_CHANNEL:
        for channel in range(count):
            if meter.bright[channel]:
                results[at + DNI] = results[at + DHI] = results[at + C_FWD] = MISSING
            at += RESULTS
    if meter.with_aod and not flags & (band.LOW_SUN | band.UNREACHABLE):
        flags |= _aerosol(meter, results, aod_at)
    return flags


def _judge_sky(meter: Spectrometer, mount: band.Band, sun: Sun, flags: int) -> int:
    """Screen for cloud, check the sides and choose C_fwd, all from what C_fwd = 1 gives."""
    air, method, count = meter.air, meter.scatter, meter.count
    parts_q8, noise_q8 = meter.parts_q8, meter.noise_q8
    method.lead = lead = _first_read(method.order, parts_q8, count)
    blind = flags & (band.LOW_SUN | band.UNREACHABLE)
    now_s = (sun.day & 0xFFF) * 86400 + sun.millisecond // 1000  # wraps, to stay a small int
    if meter.with_aod or method.modelled:
        aerosol.clean_beam(air, sun, meter.response_q18)
        aerosol.optical_depth(air, parts_q8)
        if not blind:
            history, order = meter.screen.history, method.order
            unsteady = cloud.unsteady(
                history, order, count, air.aod_e5, parts_q8, air.log_toa_q20, now_s, noise_q8, air.per_mass_e5
            )
            if unsteady or parts_q8[lead] == 0 or flags & band.SKY_CHANGED:
                flags |= band.CLOUD
    steady = not (blind or flags & (band.SKY_CHANGED | band.CLOUD))
    if steady:
        least_q16 = meter.least_hidden_q16 * max(90000 - abs(mount.slant_mdeg), 0) // 90000
        flags |= sides.judge(meter.bright, parts_q8, noise_q8, count, lead, least_q16)
    if method.modelled:
        method.noise_q8 = noise_q8
        if meter.leans and parts_q8[lead] != MISSING:
            follows = 0 < now_s - meter.steady_s <= neighbours.GAP_S
            meter.steady_s = NEVER_S
            if steady and not flags & band.SIDES_BRIGHT:
                meter.steady_s = now_s
                method.noise_q8 = left_q8 = meter.left_q8
                neighbours.lean(meter.history, parts_q8, noise_q8, left_q8, count, meter.leans, follows)
        flags = scatter.choose(method, parts_q8, air, mount, sun, flags)
    return flags & ~band.CLOUD if blind else flags


def _aerosol(meter: Spectrometer, results: "array[int]", at: int) -> int:
    air = meter.air
    aerosol.optical_depth(air, meter.parts_q8)
    low = _store_depths(results, at, air.aod_e5, air.log_toa_q20, air.angstrom_q14, meter.count)
    if meter.with_angstrom:
        results[at + len(meter.with_aod)] = aerosol.angstrom(air)
    return band.LOW_AOD if low else 0


def _first_read(order: bytes, parts_q8: "array[int]", count: int) -> int:
    for index in range(count):
        if parts_q8[order[index]] != MISSING:
            return order[index]
    return order[0]


@kernel
def _store_depths(
    results: ptr32, at: int, aod_e5: ptr32, log_toa: ptr32, in_angstrom: ptr32, count: int
) -> int:
    """Copy the AODs to `results`. True if one that the Ångström exponent needs is too small."""
    missing = int(MISSING)
    least_e5 = int(aerosol.LEAST_FOR_ANGSTROM_E5)
    low = 0
    for channel in range(count):
        if log_toa[channel] != missing:
            results[at] = aod_e5[channel]
            at += 1
            if in_angstrom[channel] != 0 and aod_e5[channel] != missing and aod_e5[channel] < least_e5:
                low = 1
    return low


@kernel
def _subtract(
    light_q8: ptr32, counts: ptr32, at: int, size: int, dark_q8: ptr32, ceiling: ptr32, count: int
) -> int:
    missing = int(MISSING)
    saturated = 0
    for channel in range(count):
        top = ceiling[channel]
        index = channel
        while index < size:
            reading = counts[at + index]
            if reading < top and reading + top > 0:
                light_q8[index] = (reading << 8) - dark_q8[channel]
            else:
                light_q8[index] = missing
                if reading != missing:
                    saturated = 1
            index += count
    return saturated


@kernel
def _irradiances(
    parts_q8: ptr32,
    count: int,
    results: ptr32,
    at: int,
    c_fwd_q14: ptr32,
    gains: ptr32,
    response_q18: ptr32,
    per_mu_q22: int,
) -> int:
    """Returns flags. With `per_mu_q22` = 0 there is no DNI.

    The first row of `parts_q8` is left holding the corrected beams that are enough for an optical depth.
    """
    missing = int(MISSING)
    limit = int(LIMIT)
    flags = 0
    for channel in range(count):
        side_q8 = parts_q8[_APPARENT * count + channel]
        if side_q8 == missing:
            continue
        shaded_q8 = parts_q8[count + channel]
        hidden_q8 = parts_q8[2 * count + channel]
        side_q8 += shaded_q8
        sky_q8 = int(band.diffuse(side_q8 + hidden_q8, side_q8, shaded_q8, c_fwd_q14[channel]))
        if sky_q8 + _TIE_Q8 < (shaded_q8 if shaded_q8 > 0 else 0):
            flags |= int(band.DHI_LOW)
        beam_q8 = side_q8 + hidden_q8 - sky_q8
        parts_q8[channel] = beam_q8 if parts_q8[channel] != 0 and beam_q8 > hidden_q8 >> 4 else 0
        dhi = int(mul(sky_q8, gains[4 * channel + 2], gains[4 * channel + 3]))
        beam = int(mul(beam_q8, gains[4 * channel], gains[4 * channel + 1]))
        size = beam if beam > 0 else 0 - beam
        response = response_q18[channel]
        if response != 1 << 18:
            # Long division, nine bits at a time.
            whole = size // response
            rest = (size - whole * response) << 9
            middle = rest // response
            rest = (rest - middle * response) << 9
            size = (whole << 18) + (middle << 9) + rest // response if whole < 2048 else limit
        dni = int(mul(size, per_mu_q22, 22))
        if (dhi if dhi > 0 else 0 - dhi) + size >= limit or dni >= limit:
            flags |= int(band.OUT_OF_RANGE)
            parts_q8[channel] = 0
            continue
        out = at + RESULTS * channel
        if per_mu_q22:
            results[out + DNI] = dni if beam > 0 else 0 - dni
        results[out + DHI] = dhi
        results[out + GHI] = dhi + size if beam > 0 else dhi - size
        results[out + C_FWD] = c_fwd_q14[channel]
    return flags


@kernel
def _sky_changed(
    light_q8: ptr32, parts_q8: ptr32, noise_q8: ptr32, count: int, pairs: int, share_q14: int
) -> int:
    missing = int(MISSING)
    for channel in range(count):
        if parts_q8[channel] != missing:
            before_q8 = light_q8[channel]
            after_q8 = light_q8[channel + count * (2 * pairs + 2)]
            size_q8 = (before_q8 + after_q8) >> 1
            if size_q8 < 0:
                size_q8 = 0 - size_q8
            allowed_q8 = _NOISE_Q8 + (size_q8 >> 14) * share_q14 + (((size_q8 & 0x3FFF) * share_q14) >> 14)
            if allowed_q8 < 6 * noise_q8[channel]:
                allowed_q8 = 6 * noise_q8[channel]
            if after_q8 - before_q8 > allowed_q8 or before_q8 - after_q8 > allowed_q8:
                return 1
    return 0

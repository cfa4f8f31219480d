"""C_fwd for each channel of a scan: a constant, an aerosol type's table, or the `auto` estimate."""

from array import array

from sbshared import aureole
from sbshared.aerosol import Air
from sbshared.band import C_FWD_FALLBACK, CLOUD, SIDES_BRIGHT, Band
from sbshared.fixed import MISSING, div
from sbshared.native import const, kernel, needed_for, ptr16, ptr32
from sbshared.sun import Sun

MAX_PAIRS = const(3)

_ONE_Q14 = const(1 << 14)
_FALLBACK_LOW_Q14 = const(13107)  # a doubtful C_fwd is held between 0.8
_FALLBACK_HIGH_Q14 = const(20480)  # and 1.25
_LOWEST_Q14 = const(11469)  # a C_fwd is doubtful below 0.7
_HIGHEST_Q14 = const(8 << 14)  # or above 8
_TOO_CLEAR_Q20 = const(157286)  # a slant AOD below −0.15 means that the calibration is wrong
_ASSUMED_AOD_E5 = const(20000)  # 0.2, for a table when no channel has an AOD


class Scatter:
    """The method and its limits.

    `lead` is the first channel in `order` that has its readings in this scan. A channel that lacks an
    AOD uses the lead's. `noise_q8` is each channel's RMS error in one unshaded or side reading.
    """

    def __init__(self, config: dict, count: int) -> None:
        self.count = count
        self.order = bytes(config["order"])
        self.lead = self.order[0]
        self.c_fwd_q14 = array("i", [config.get("c_fwd_q14", _ONE_Q14)] * count)
        self.noise_q8 = array("i", [0] * count)
        self.estimator = aureole.Estimator(config["auto"]) if "auto" in config else None
        self.tables_q14 = array("H", config.get("tables_q14", ()))
        self.aods_e5 = array("i", config.get("aods_e5", ()))
        self.slants_mdeg = array("i", config.get("slants_mdeg", ()))
        self.modelled = "limits" in config
        self.max_zenith_mdeg, self.max_slant_mdeg, self.axial_min_q28, self.axial_max_q28 = config.get(
            "limits", (0, 0, 0, 0)
        )


@kernel
def split(parts_q8: ptr32, light_q8: ptr32, count: int, pairs: int) -> None:
    """Divide a scan as C_fwd = 1 would, into rows of one value per channel.

    The rows are the beam, or 0 if it is so weak that an uneven overcast could explain it; the shaded
    reading; what each of up to MAX_PAIRS pairs hides; and last the beam whatever its size.
    """
    missing = int(MISSING)
    for channel in range(count):
        middle = channel + count * (pairs + 1)
        before = light_q8[channel]
        after = light_q8[2 * middle - channel]
        shaded = light_q8[middle]
        parts_q8[count + channel] = shaded
        for pair in range(MAX_PAIRS):
            hidden = missing
            if pair < pairs:
                west = light_q8[middle - count * (pair + 1)]
                east = light_q8[middle + count * (pair + 1)]
                if before != missing and after != missing and west != missing and east != missing:
                    hidden = ((before + after) >> 1) - ((west + east) >> 1)
            parts_q8[count * (2 + pair) + channel] = hidden
        hidden = parts_q8[2 * count + channel]
        beam = missing
        if hidden != missing and shaded != missing:
            beam = ((before + after) >> 1) - hidden - shaded
        parts_q8[count * (2 + MAX_PAIRS) + channel] = beam
        if beam != missing and (beam <= 0 or beam <= (hidden >> 2) - (hidden >> 10) or beam <= shaded >> 9):
            beam = 0
        parts_q8[channel] = beam


def choose(scatter: Scatter, parts_q8: "array[int]", air: Air, band: Band, sun: Sun, flags: int) -> int:
    """Fill `c_fwd_q14` by the model, from the AOD that C_fwd = 1 gives. Takes the flags and adds to them.

    `auto` also takes what noise it can out of `parts_q8`.
    """
    c_fwd_q14 = scatter.c_fwd_q14
    count = scatter.count
    doubt = (
        sun.zenith_mdeg > scatter.max_zenith_mdeg
        or abs(band.slant_mdeg) > scatter.max_slant_mdeg
        or not scatter.axial_min_q28 <= band.axial_q28 <= scatter.axial_max_q28
        or _too_clear(air.slant_aod_q20, count)
        or flags & SIDES_BRIGHT != 0
    )
    found = 0
    estimator = scatter.estimator
    if flags & CLOUD:
        pass
    elif estimator is None:
        doubt = from_table(scatter, air.aod_e5, abs(band.slant_mdeg)) or doubt
    else:
        found = aureole.estimate(estimator, parts_q8, scatter.noise_q8, air, band, sun, c_fwd_q14)
        knows_noise = estimator.layout[4]
        if doubt and knows_noise:
            found = 0  # outside its fit the network's alarms mean nothing; format 1's was heeded even so
        if found & aureole.BRIGHT_SIDES or flags & SIDES_BRIGHT:
            flags |= SIDES_BRIGHT
            doubt = True
            found = 0  # they explain what would otherwise look like cloud
        elif found & aureole.BROKEN_CLOUD:
            flags |= CLOUD
        elif knows_noise and not doubt:
            values = estimator.network.values
            beam_at = count * (2 + MAX_PAIRS)
            aureole.lean(parts_q8, beam_at, scatter.noise_q8, values, estimator.usable, estimator.layout)
    if bound(c_fwd_q14, parts_q8, count, 2 if flags & CLOUD else 1 if doubt else 0):
        flags |= C_FWD_FALLBACK
    # An even veil has an aureole like any other, so its estimate stands.
    return flags | CLOUD if found & aureole.VEIL else flags


@needed_for("tables_q14")
def from_table(scatter: Scatter, aod_e5: "array[int]", slant_mdeg: int) -> bool:
    """Interpolate each channel's table, a row of AODs for each slant. True if an AOD was assumed."""
    aods = len(scatter.aods_e5)
    slant_q14 = _locate(scatter.slants_mdeg, len(scatter.slants_mdeg), slant_mdeg)
    stand_in_e5 = aod_e5[scatter.lead]
    assumed = False
    for channel in range(scatter.count):
        depth_e5 = stand_in_e5 if aod_e5[channel] == MISSING else aod_e5[channel]
        if depth_e5 == MISSING:
            depth_e5 = _ASSUMED_AOD_E5
            assumed = True
        at = channel * aods * len(scatter.slants_mdeg)
        aod_q14 = _locate(scatter.aods_e5, aods, depth_e5)
        scatter.c_fwd_q14[channel] = _interpolate(scatter.tables_q14, at, aods, slant_q14, aod_q14)
    return assumed


@kernel
def bound(c_fwd_q14: ptr32, parts_q8: ptr32, count: int, doubt: int) -> int:
    """Hold every doubtful C_fwd near 1, and count them. `doubt` is 1 outside the fit and 2 under cloud.

    The fallback never increases a positive beam. With no real beam, it brings the apparent one toward 0.
    """
    missing = int(MISSING)
    fallen = 0
    for channel in range(count):
        beam = parts_q8[count * (2 + MAX_PAIRS) + channel]
        if beam == missing:
            continue
        shaded = parts_q8[count + channel]
        hidden = parts_q8[2 * count + channel]
        value = c_fwd_q14[channel]
        if doubt == 2 or parts_q8[channel] == 0:
            value = _FALLBACK_HIGH_Q14
        elif doubt == 0 and _LOWEST_Q14 <= value and value <= _HIGHEST_Q14:
            taken = (hidden >> 13) * (value - _ONE_Q14) + (((hidden & 0x1FFF) * (value - _ONE_Q14)) >> 13)
            if beam - (taken >> 1) > hidden >> 3 and hidden + ((beam + shaded) >> 7) > 0:
                continue
        fallen += 1
        if value < _ONE_Q14:
            value = _ONE_Q14
        if value > _FALLBACK_HIGH_Q14:
            value = _FALLBACK_HIGH_Q14
        if hidden <= (shaded if shaded > 0 else 0 - shaded) >> 10:
            value = _ONE_Q14
        elif beam < hidden:
            emptying = _ONE_Q14 + int(div(beam, hidden, 14))
            if emptying < value:
                value = emptying if emptying > _FALLBACK_LOW_Q14 else _FALLBACK_LOW_Q14
        c_fwd_q14[channel] = value
    return fallen


@kernel
def _too_clear(slant_aod_q20: ptr32, count: int) -> int:
    for channel in range(count):
        if slant_aod_q20[channel] < 0 - _TOO_CLEAR_Q20 and slant_aod_q20[channel] != int(MISSING):
            return 1
    return 0


@kernel
def _locate(nodes: ptr32, count: int, value: int) -> int:
    """The fractional index in Q14, held just inside the nodes."""
    if value <= nodes[0]:
        return 0
    for index in range(1, count):
        if value < nodes[index]:
            return ((index - 1) << 14) + int(
                div(value - nodes[index - 1], nodes[index] - nodes[index - 1], 14)
            )
    return ((count - 1) << 14) - 1


@kernel
def _interpolate(table: ptr16, at: int, columns: int, row_q14: int, column_q14: int) -> int:
    at += (row_q14 >> 14) * columns + (column_q14 >> 14)
    share = column_q14 & 0x3FFF
    near = table[at] + (((table[at + 1] - table[at]) * share + 8192) >> 14)
    at += columns
    far = table[at] + (((table[at + 1] - table[at]) * share + 8192) >> 14)
    return near + (((far - near) * (row_q14 & 0x3FFF) + 8192) >> 14)

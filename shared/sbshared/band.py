"""Aiming the band, and the band equations of Takamura and Khatri (2021)."""

from sbshared.fixed import atan2_phase, mul, phase_to_mdeg
from sbshared.native import const, kernel
from sbshared.sun import Sun

# Bits of the band's flag word. Bit 0 of every instrument's word means that it failed to answer.
NIGHT = const(1 << 1)
LOW_SUN = const(1 << 2)
SLANT_LIMIT = const(1 << 3)
UNREACHABLE = const(1 << 4)
SATURATED = const(1 << 5)
SKY_CHANGED = const(1 << 6)
DARK_UNMEASURED = const(1 << 7)
BAND_LOST = const(1 << 8)
BAND_HOME = const(1 << 9)
BAND_PARKED = const(1 << 10)
OUT_OF_RANGE = const(1 << 11)
CLOUD = const(1 << 12)
C_FWD_FALLBACK = const(1 << 13)
LOW_AOD = const(1 << 14)
DARK_CHANGED = const(1 << 15)
SIDES_BRIGHT = const(1 << 16)
SIDES_BRIGHT_CHANNEL = const(1 << 17)
DHI_LOW = const(1 << 18)


class Band:
    """The band's mounting and limits, and where `aim` last put it.

    The axis runs north–south and rises away from the motor; `cos_tilt_q28` is negative when the motor is
    at the north end. `axial_*` bound the sun's component along the axis: beyond one limit the sun is past
    the end of the band, and beyond the other so close to the axis that the side positions shade it too.
    """

    def __init__(self, config: dict) -> None:
        self.sin_tilt_q28: int = config["sin_tilt_q28"]
        self.cos_tilt_q28: int = config["cos_tilt_q28"]
        self.axial_min_q28: int = config["axial_min_q28"]
        self.axial_max_q28: int = config["axial_max_q28"]
        self.reach_mdeg: int = config["reach_mdeg"]
        self.slant_limit_mdeg: int = config["slant_limit_mdeg"]
        self.low_sun_mdeg: int = config["low_sun_mdeg"]
        self.slant_mdeg = 0
        self.axial_q28 = 0


def aim(band: Band, sun: Sun) -> int:
    """Set the slant that shades the sun, positive toward the east, and return the geometric flags."""
    cos_tilt_q28 = band.cos_tilt_q28
    uphill_q28 = sun.north_q28 if cos_tilt_q28 > 0 else -sun.north_q28
    band.axial_q28 = axial_q28 = mul(sun.north_q28, cos_tilt_q28, 28) + mul(sun.mu_q28, band.sin_tilt_q28, 28)
    normal_q28 = mul(sun.mu_q28, abs(cos_tilt_q28), 28) - mul(uphill_q28, band.sin_tilt_q28, 28)
    band.slant_mdeg = slant_mdeg = phase_to_mdeg(atan2_phase(sun.east_q28, normal_q28))
    if sun.zenith_mdeg >= 90000:
        return NIGHT
    flags = 0
    if sun.zenith_mdeg > band.low_sun_mdeg:
        flags |= LOW_SUN
    if abs(slant_mdeg) > band.slant_limit_mdeg:
        flags |= SLANT_LIMIT
    if abs(slant_mdeg) > band.reach_mdeg or not band.axial_min_q28 <= axial_q28 <= band.axial_max_q28:
        flags |= UNREACHABLE
    return flags


@kernel
def diffuse(unshaded: int, side_mean: int, shaded: int, c_fwd_q14: int) -> int:
    """The diffuse part of the unshaded reading: the shaded reading, plus the sky that the band hides."""
    return shaded + int(mul(unshaded - side_mean, c_fwd_q14, 14))

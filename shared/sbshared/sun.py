"""Where the sun is: the short series of Meeus (Astronomical Algorithms, chapter 25), with refraction.

The series is evaluated three times a day. Each scan interpolates and rotates to the local horizon.
"""

from array import array

from sbshared.fixed import (
    MISSING,
    ONE_Q28,
    QUARTER_PHASE,
    TURN_PHASE,
    atan2_phase,
    cos_q28,
    div,
    exp,
    log_q24,
    mul,
    phase_to_mdeg,
    sin_q28,
    sqrt,
)
from sbshared.native import const, kernel, ptr32

_MASK = const((1 << 28) - 1)
_HALF_PHASE = const(1 << 27)
_CENTURY_HALF_DAYS = const(73050)  # a Julian century is 36,525 days

# Phase at 2000-01-01 00:00, then its whole and fractional (Q16) advance per half day.
# In the comments, d is in days and T in Julian centuries from noon of that day.
_MEAN_LONGITUDE = array("i", (208763474, 367475, 63582))  # 280.46646° + 0.98564736° d
_MEAN_ANOMALY = array("i", (266225568, 367458, 27361))  # M = 357.52911° + 0.98560028° d
_LUNAR_NODE = array("i", (93256324, 268415713, 26451))  # Ω = 125.04° − 0.05295377° d
_LUNAR_ELONGATION = array("i", (217548016, 4545040, 45421))  # D = 297.85° + 12.19074912° d

_CENTRE_1_PHASE = const(1427631)  # 1.914602° sin M, in the equation of the centre
_CENTRE_1_FALL_PHASE = const(3592)  # less 0.004817° T
_CENTRE_2_PHASE = const(14908)  # 0.019993° sin 2M
_CENTRE_3_PHASE = const(215)  # 0.000289° sin 3M
_NUTATION_PHASE = const(3564)  # 0.00478° sin Ω, in longitude
_ABERRATION_PHASE = const(4243)  # 0.00569°
_LUNAR_PULL_PHASE = const(1335)  # 0.00179° sin D, as the earth circles the earth–moon barycentre
_OBLIQUITY_PHASE = const(17477602)  # 23.439291°
_OBLIQUITY_FALL_PHASE = const(9697)  # less 0.0130042° T
_OBLIQUITY_NUTATION_PHASE = const(1909)  # 0.00256° cos Ω
_SIDEREAL_LAG_PHASE = const(4355)  # 0.00584°, the mean longitude less the sidereal time at J2000
_RADIUS_0_Q28 = const(268473037)  # the sun's distance: 1.00014 AU
_RADIUS_1_Q28 = const(4485556)  # less 0.01671 cos M
_RADIUS_2_Q28 = const(37581)  # less 0.00014 cos 2M
_PARALLAX_PHASE = const(1822)  # 0.002443°, or 8.79″, at the horizon

_SUNSET_PHASE = const(-621406)  # −0.83337°, the true elevation at which the disc has set
_REFRACTION_PHASE = const(12676)  # Sæmundsson's 1.02′
_REFRACTION_LIFT_PHASE2 = const(87384026)  # his 10.3 square degrees, as a phase squared over 2**16
_REFRACTION_OFFSET_PHASE = const(3810292)  # his 5.11°

_MASS_ZENITH_PHASE = const(71642403)  # Kasten and Young's 96.07995°
_MASS_LOG_FACTOR_Q24 = const(-11438238)  # ln 0.50572
_MASS_POWER_Q24 = const(27454236)  # 1.6364
_LOG_DEGREE_Q24 = const(226861800)  # ln(2**28 / 360), the logarithm of 1° as a phase

# Offsets into Sun.nodes, each of three values: at 0 h, 12 h and 24 h.
_SIN_DECLINATION = const(0)
_COS_DECLINATION = const(3)
_TIME_EQUATION = const(6)
_DISTANCE = const(9)


class Site:
    """`refraction_q16` is the air's density relative to 1010 hPa and 10 °C."""

    def __init__(self, latitude_phase: int, longitude_phase: int, refraction_q16: int) -> None:
        self.sin_latitude_q28 = sin_q28(latitude_phase)
        self.cos_latitude_q28 = cos_q28(latitude_phase)
        self.longitude_phase = longitude_phase
        self.refraction_q16 = refraction_q16


class Sun:
    """The apparent sun, filled in place. East, north and mu (up) make a unit vector."""

    def __init__(self) -> None:
        self.day = MISSING
        self.millisecond = 0
        self.nodes = array("i", [0] * 12)
        self.zenith_mdeg = 0
        self.azimuth_mdeg = 0
        self.hour_angle_mdeg = 0
        self.east_q28 = 0
        self.north_q28 = 0
        self.mu_q28 = 0
        self.air_mass_q20 = MISSING
        self.distance_q28 = ONE_Q28


def begin_day(sun: Sun, day: int) -> None:
    """Work out a new day's series. `position` does so when it must; calling this ahead spares it the time."""
    nodes = sun.nodes
    if day != sun.day:
        follows = day - 1 == sun.day
        for at in range(0, 12, 3):
            nodes[at] = nodes[at + 2]
        for node in range(1 if follows else 0, 3):
            _ephemeris(nodes, node, 2 * day + node)
        sun.day = day


def position(sun: Sun, site: Site, day: int, millisecond: int) -> None:
    """Set `sun` for a UTC day number and a millisecond of that day."""
    begin_day(sun, day)
    nodes = sun.nodes
    sun.millisecond = millisecond
    of_day_q28 = div(millisecond, 86400000, 28)
    curve_q28 = mul(of_day_q28, ONE_Q28 - of_day_q28, 27)
    sin_dec_q28 = _interpolate(nodes, _SIN_DECLINATION, of_day_q28, curve_q28)
    cos_dec_q28 = _interpolate(nodes, _COS_DECLINATION, of_day_q28, curve_q28)
    sun.distance_q28 = _interpolate(nodes, _DISTANCE, of_day_q28, curve_q28)
    solar_time = (
        of_day_q28 + site.longitude_phase + _interpolate(nodes, _TIME_EQUATION, of_day_q28, curve_q28)
    )
    hour_angle = (solar_time & _MASK) - _HALF_PHASE
    sun.hour_angle_mdeg = phase_to_mdeg(hour_angle)

    meridian_q28 = mul(cos_dec_q28, cos_q28(hour_angle), 28)
    east_q28 = -mul(cos_dec_q28, sin_q28(hour_angle), 28)
    north_q28 = mul(sin_dec_q28, site.cos_latitude_q28, 28) - mul(meridian_q28, site.sin_latitude_q28, 28)
    up_q28 = mul(sin_dec_q28, site.sin_latitude_q28, 28) + mul(meridian_q28, site.cos_latitude_q28, 28)
    azimuth = atan2_phase(east_q28, north_q28)
    sin_azimuth_q28 = sin_q28(azimuth)
    cos_azimuth_q28 = cos_q28(azimuth)
    level_q28 = mul(east_q28, sin_azimuth_q28, 28) + mul(north_q28, cos_azimuth_q28, 28)
    elevation = atan2_phase(up_q28, abs(level_q28)) - mul(level_q28, _PARALLAX_PHASE, 28)
    zenith = max(QUARTER_PHASE - elevation - refraction(elevation, site.refraction_q16), 0)
    _store(sun, zenith, azimuth, sin_azimuth_q28, cos_azimuth_q28)


def point(sun: Sun, zenith_phase: int, azimuth_phase: int) -> None:
    """Replace the direction with a given apparent one. The distance is kept."""
    _store(sun, zenith_phase, azimuth_phase, sin_q28(azimuth_phase), cos_q28(azimuth_phase))


def refraction(elevation_phase: int, density_q16: int) -> int:
    """Sæmundsson's 1.02′ / tan(e + 10.3 / (e + 5.11)) as a phase; none once the disc has set."""
    if elevation_phase < _SUNSET_PHASE:
        return 0
    lifted = elevation_phase + div(_REFRACTION_LIFT_PHASE2, elevation_phase + _REFRACTION_OFFSET_PHASE, 16)
    return mul(div(cos_q28(lifted), sin_q28(lifted), 20), mul(density_q16, _REFRACTION_PHASE, 8), 28)


def air_mass(zenith_phase: int, mu_q28: int) -> int:
    """Kasten and Young (1989) in Q20: 1 / (μ + 0.50572 (96.07995° − z)**−1.6364). MISSING at night."""
    if zenith_phase > QUARTER_PHASE:
        return MISSING
    log_degrees_q24 = log_q24(_MASS_ZENITH_PHASE - zenith_phase, 0) - _LOG_DEGREE_Q24
    return div(1, mu_q28 + exp(_MASS_LOG_FACTOR_Q24 - mul(log_degrees_q24, _MASS_POWER_Q24, 24), 28), 48)


def _store(sun: Sun, zenith: int, azimuth: int, sin_azimuth_q28: int, cos_azimuth_q28: int) -> None:
    level_q28 = sin_q28(zenith)
    sun.east_q28 = mul(level_q28, sin_azimuth_q28, 28)
    sun.north_q28 = mul(level_q28, cos_azimuth_q28, 28)
    sun.mu_q28 = cos_q28(zenith)
    sun.zenith_mdeg = phase_to_mdeg(zenith)
    sun.azimuth_mdeg = phase_to_mdeg(azimuth & _MASK) % 360000
    sun.air_mass_q20 = air_mass(zenith, sun.mu_q28)


@kernel
def _interpolate(nodes: ptr32, at: int, of_day_q28: int, curve_q28: int) -> int:
    """The parabola through three nodes that span under 2**22. It multiplies seven bits at a time to fit."""
    rise = nodes[at + 2] - nodes[at]
    bulge = 2 * (nodes[at + 1] - nodes[at]) - rise
    total = 0
    for _ in range(3):
        total = (total + rise * (of_day_q28 & 0x7F) + bulge * (curve_q28 & 0x7F)) >> 7
        of_day_q28 >>= 7
        curve_q28 >>= 7
    return nodes[at] + ((total + rise * of_day_q28 + bulge * curve_q28) >> 7)


def _mean_angle(terms: "array[int]", half_days: int) -> int:
    """start + rate · half_days, modulo a turn. Doubling keeps the product from overflowing."""
    phase = terms[0] + mul(half_days, terms[2], 16)
    rate = terms[1]
    while half_days > 0:
        if half_days & 1:
            phase = (phase + rate) & _MASK
        rate = (rate << 1) & _MASK
        half_days >>= 1
    return phase & _MASK


def _ephemeris(nodes: "array[int]", node: int, half_days: int) -> None:
    """Store the declination, the equation of time and the distance at `half_days` from 2000-01-01."""
    mean = _mean_angle(_MEAN_LONGITUDE, half_days)
    anomaly = _mean_angle(_MEAN_ANOMALY, half_days)
    lunar_node = _mean_angle(_LUNAR_NODE, half_days)
    nutation = -mul(sin_q28(lunar_node), _NUTATION_PHASE, 28)
    centre = _CENTRE_1_PHASE - _CENTRE_1_FALL_PHASE * half_days // _CENTURY_HALF_DAYS
    longitude = mean + nutation - _ABERRATION_PHASE + mul(sin_q28(anomaly), centre, 28)
    longitude += mul(sin_q28(2 * anomaly), _CENTRE_2_PHASE, 28)
    longitude += mul(sin_q28(3 * anomaly), _CENTRE_3_PHASE, 28)
    longitude += mul(sin_q28(_mean_angle(_LUNAR_ELONGATION, half_days)), _LUNAR_PULL_PHASE, 28)
    obliquity = _OBLIQUITY_PHASE - _OBLIQUITY_FALL_PHASE * half_days // _CENTURY_HALF_DAYS
    obliquity += mul(cos_q28(lunar_node), _OBLIQUITY_NUTATION_PHASE, 28)

    sin_longitude_q28 = sin_q28(longitude)
    cos_obliquity_q28 = cos_q28(obliquity)
    sin_dec_q28 = mul(sin_q28(obliquity), sin_longitude_q28, 28)
    right_ascension = atan2_phase(mul(cos_obliquity_q28, sin_longitude_q28, 28), cos_q28(longitude))
    sidereal = mean - _SIDEREAL_LAG_PHASE + mul(nutation, cos_obliquity_q28, 28)
    nodes[_SIN_DECLINATION + node] = sin_dec_q28
    nodes[_COS_DECLINATION + node] = sqrt(ONE_Q28 - mul(sin_dec_q28, sin_dec_q28, 28), 12) << 2
    nodes[_TIME_EQUATION + node] = (sidereal - right_ascension + _HALF_PHASE) % TURN_PHASE - _HALF_PHASE
    nodes[_DISTANCE + node] = (
        _RADIUS_0_Q28
        - mul(cos_q28(anomaly), _RADIUS_1_Q28, 28)
        - mul(cos_q28(2 * anomaly), _RADIUS_2_Q28, 28)
    )

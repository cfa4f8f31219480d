"""The budget of a pyranometer's or pyrheliometer's result. Irradiances are in W/m²."""

import numpy as np

from shadowband.instruments.common import stated
from shadowband.instruments.pyranometer.sections import Constants
from shadowband.record.budget import Budget, unstated

# What each correction leaves of the thermal offset, after Haeffelin et al. (2001).
_UNCORRECTED = 15.0  # the offset itself, on a clear day
_BY_DOME = 1.0  # their capping tests
_NET_IR_MISSES = 1 / 3  # of what it removes, which is a quarter of the daytime offset
_NET_IR_SCATTER = 2.2  # 1.96 times what it leaves at night in ARM's records
_THERMISTORS = 1.6  # 0.1 K between dome and case
_BRIGHTEST_BEAM = 1000.0


def budget(
    constants: Constants,
    name: str,
    corrected: np.ndarray,
    plain: np.ndarray,
    noise: np.ndarray,
    mu: np.ndarray,
    flags: dict[str, np.ndarray],
) -> Budget:
    """`plain` is by one constant, and `noise` a 95 % half-width. `mu` is NaN if the sun is not known."""
    by_net_ir = np.hypot(_NET_IR_SCATTER, _NET_IR_MISSES * (corrected - plain))
    by_dome = np.hypot(_BY_DOME, _THERMISTORS)
    usual = {"none": _UNCORRECTED, "net-ir": by_net_ir, "dome": by_dome, "ji": by_dome}
    offset = usual[constants.correction] if constants.offset_u95 is None else constants.offset_u95
    left = np.select(
        [flags["uncorrected"], flags["net_ir_fallback"]],
        [np.maximum(_UNCORRECTED, offset), np.maximum(by_net_ir, offset)],
        offset,
    )
    parts = {
        "noise": noise,
        "method": left,
        "calibration": stated.share(constants.calibration_u95_pct) * corrected,
    }
    if constants.component == "dni":  # it faces the sun
        return Budget(parts, unstated(constants, name, "calibration_u95_pct")).of(corrected)
    light = abs(corrected)
    if constants.component != "dhi":
        # One reading cannot tell the beam from the sky, so the worse of the two is taken.
        as_beam = np.minimum(light / np.where(mu > 0, mu, np.inf), _BRIGHTEST_BEAM)
        light = np.maximum(light, stated.directional(as_beam))
    parts["cosine"] = stated.share(constants.cosine_u95_pct) * light
    return Budget(parts, unstated(constants, name, *stated.KEYS)).of(corrected)

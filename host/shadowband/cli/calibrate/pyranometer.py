"""`shadowband calibrate pyranometer`."""

from datetime import datetime

import click
from scipy.constants import zero_Celsius

from shadowband.calibration.readings import read_readings
from shadowband.calibration.seal import Seal
from shadowband.calibration.sources import Inputs
from shadowband.cli.calibrate._capping import cap, nothing_to_store
from shadowband.cli.calibrate._common import Number, Result, calibration
from shadowband.cli.calibrate._thermal import TYPICAL_ALPHA, Settings, lamp, night


@click.command("pyranometer")
@calibration
@click.option("--method", type=click.Choice(["lamp", "night", "cap"]), help="[default: by the columns]")
@click.option(
    "--alpha", type=Number(0, 20), help=f"lamp: detector warming in K/mV.  [default: {TYPICAL_ALPHA}]"
)
@click.option(
    "--settle", type=Number(0), default=15, show_default=True, help="lamp: seconds left out after a step."
)
@click.option("--one-constant", type=Number(1, 1e4), help="night, cap: W/m2 per mV of thermopile_mv.")
@click.option("--dome", nargs=2, type=Number(-100, 100), metavar="A B", help="cap: the constants to test.")
@click.option(
    "--capped-at",
    multiple=True,
    type=click.DateTime(["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S"]),
    metavar="UTC",
    help="cap, with logs: when the cap went on. Repeat it for each test.",
)
@click.option(
    "--dome-share",
    type=Number(0.1, 1),
    help="With dome_hpa: 1 if sealed between the domes (the default), about 0.23 for a whole sealed PSP.",
)
@click.option(
    "--equilibrium",
    type=(Number(100, 2000), Number(-90, 150)),
    metavar="HPA CELSIUS",
    help="With dome_hpa: a dark equilibrium, if the table holds none.",
)
@click.option("--name", help="The [[pyranometer]] to read from logs and to write, if there are several.")
def command(
    inputs: Inputs,
    method: str | None,
    alpha: float | None,
    settle: float,
    one_constant: float | None,
    dome: tuple[float, float] | None,
    capped_at: tuple[datetime, ...],
    dome_share: float | None,
    equilibrium: tuple[float, float] | None,
    name: str | None,
) -> Result:
    """Fit or test a pyranometer's thermal correction.

    FILES are logs, or tables with time, case_c, and dome_c or dome_hpa. Options that are left out come from
    the station file to write, or from the logs.

    \b
    lamp   c and f, from thermopile_mv and reference (W/m2)
    night  A and B, from logs or from irradiance (W/m2) in the dark
    cap    tests the correction, from logs or irradiance and capped (0 or 1)
    """
    data, section = read_readings(inputs, name)
    if method is None:
        lit = "reference" in data or alpha is not None
        method = "cap" if capped_at or "capped" in data else "lamp" if lit else "night"
    if section:
        alpha = section.alpha if alpha is None else alpha
        one_constant = one_constant or 1000 / section.sensitivity
        dome_share = dome_share or section.dome_share
    given = equilibrium[0] / (equilibrium[1] + zero_Celsius) if equilibrium else None
    seal = Seal(dome_share or 1.0, given, section.hpa_per_k if section else None)
    settings = Settings(alpha, settle, one_constant, section.name if section else name, seal)
    if method != "cap":
        return (lamp if method == "lamp" else night)(data, inputs, settings)
    if inputs.station_path:
        nothing_to_store(inputs.station_path)
    return cap(data, inputs, settings, dome, capped_at)

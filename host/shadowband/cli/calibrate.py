"""`shadowband calibrate`: one subcommand for each kind of constant."""

from typing import Any

import click

from shadowband.cli._calibration import Number, calibration
from shadowband.instruments.band.calibration.calibrate_broadband import calibrate_broadband
from shadowband.instruments.band.calibration.calibrate_langley import calibrate_langley
from shadowband.instruments.band.calibration.calibrate_reflection import calibrate_reflection
from shadowband.instruments.common.calibration.inputs import GHI_FIRST, Inputs
from shadowband.instruments.common.calibration.result import Result
from shadowband.instruments.pyranometer.calibration.calibrate_net_ir import calibrate_net_ir
from shadowband.instruments.pyranometer.calibration.calibrate_thermal import TYPICAL_ALPHA, calibrate_thermal
from shadowband.instruments.pyranometer.calibration.calibrate_thermistor import calibrate_thermistor
from shadowband.instruments.pyranometer.calibration.readings import logged_components
from shadowband.instruments.pyranometer.calibration.settings import Settings


@click.group()
def command() -> None:
    """Fit an instrument's constants, and store them in station.toml."""


@command.command()
@calibration
def langley(inputs: Inputs) -> Result:
    """Find each channel's reading above the air, from clear mornings and afternoons.

    FILES are logs, card folders, ARM MFRSR files, or tables with time, zenith, azimuth and dni_500 and so on.
    """
    return calibrate_langley(inputs)


@command.command()
@calibration
def reflection(inputs: Inputs) -> Result:
    """Find how much light the band reflects onto the diffuser, from clear days.

    FILES are logs, card folders, or tables of a band's readings as `correct` takes them.
    """
    return calibrate_reflection(inputs)


@command.command()
@calibration
@click.option("--channels", metavar="415,500,...", help="Choose among these channels only.")
@click.option("--end-stamps", is_flag=True, help="A thermopile table's times mark the ends of its means.")
def broadband(inputs: Inputs, channels: str | None, end_stamps: bool) -> Result:
    """Find the sums of channels that best give broadband GHI, DNI and DHI.

    FILES are the band's (logs, card folders, ARM MFRSR files, or tables with ghi_500 and so on) and the
    thermopiles' (ARM SIRS, SURFRAD, or tables with time and ghi, dni or dhi), in any order.
    Without a thermopile file, the pyranometers in the logs are used.
    """
    return calibrate_broadband(inputs, channels, end_stamps, logged_components)


@command.command()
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
def pyranometer(inputs: Inputs, **options: Any) -> Result:
    """Fit or test a pyranometer's thermal correction.

    FILES are logs, or tables with time, case_c, and dome_c or dome_hpa. Options that are left out come from
    the station file to write, or from the logs.

    \b
    lamp   c and f, from thermopile_mv and reference (W/m2)
    night  A and B, from logs or from irradiance (W/m2) in the dark
    cap    tests the correction, from logs or irradiance and capped (0 or 1)
    """
    return calibrate_thermal(inputs, Settings(**options))


@command.command("net-ir")
@calibration
@click.option(
    "--component",
    type=click.Choice(GHI_FIRST),
    help="The thermopile to report first and store.  [default: ghi]",
)
@click.option(
    "--intercept", is_flag=True, help="Store the fit with an intercept, not that through the origin."
)
@click.option("--name", help="The [[pyranometer]] to read from logs and to write, if there are several.")
def net_ir(inputs: Inputs, component: str | None, intercept: bool, name: str | None) -> Result:
    """Fit a pyranometer's night offset to a pyrgeometer's net infrared.

    FILES are logs, ARM SIRS or SURFRAD files, or tables with time, net_ir, and ghi, dhi or dni. A table
    needs zenith, or latitude and longitude, unless all its rows are dark.
    """
    return calibrate_net_ir(inputs, component, intercept, name)


@command.command()
@calibration
@click.option(
    "--case",
    nargs=3,
    type=Number(-1, 1),
    metavar="A B C",
    help="The case's coefficients, when no bath gives them.  [default: the station's, or YSI 44031]",
)
@click.option("--sensor", type=click.Choice(["head", "case", "dome"]), help="Where resistance_ohms belongs.")
@click.option("--name", help="The [[pyranometer]] to write, if the station has several.")
def thermistor(
    inputs: Inputs, case: tuple[float, ...] | None, sensor: str | None, name: str | None
) -> Result:
    """Fit Steinhart-Hart coefficients, and match a dome thermistor to the case's.

    A bath table has temperature_c and resistance_ohms. A table with case_ohms and dome_ohms, read together in
    an isothermal box, matches the dome to the case; with temperature_c, the case is fitted first.
    """
    return calibrate_thermistor(inputs, case, sensor, name)

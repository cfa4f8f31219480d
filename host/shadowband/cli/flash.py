from pathlib import Path

import click

from shadowband.cli._console import notice, progress
from shadowband.cli._port import port_option
from shadowband.device.bundle.budget import require_fit
from shadowband.device.flash.confirm import confirm
from shadowband.device.flash.folder import write_folder
from shadowband.device.flash.install import install
from shadowband.device.link.ports import find_port
from shadowband.resources import VERSION
from shadowband.station.compiler import compile_station
from shadowband.station.file import TEMPLATE, load_station
from shadowband.station.model import Station


@click.command()
@click.option(
    "--station",
    "path",
    type=click.Path(path_type=Path),
    default="station.toml",
    show_default=True,
    metavar="FILE",
    help="The station file.",
)
@port_option
@click.option("--keep-clock", is_flag=True, help="Do not set the logger's clock from this computer's.")
@click.option(
    "--folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write the files to a new folder, for copying by hand, and touch no board.",
)
def command(path: Path, port: str | None, keep_clock: bool, folder: Path | None) -> None:
    """Put the firmware and a station on a board, and wait for its first record.

    Logged data is never touched. If this is interrupted the board starts the old version or the new one.
    """
    station = load_station(path)
    _warn_of_placeholder(station)
    require_fit(station, None if folder else station.board["arch"])
    compiled = compile_station(station)
    if folder:
        write_folder(compiled, folder)
        notice(f"Wrote {folder}. To install it:")
        package, main, boot = (folder / name for name in ("package.json", "main.py", "boot.py"))
        notice(f'  mpremote mip install "{package}" + cp "{boot}" "{main}" : + reset')
        notice("  shadowband logger clock --set")
        return
    install(station, compiled, find_port(port), notice, progress)
    record = confirm(compiled, lambda: find_port(port), not keep_clock, notice)
    for flag in record.flags:
        if not flag.routine:
            notice(f"Warning: {flag.name}: " + " ".join(f"{t}." for t in (flag.meaning, flag.advice) if t))
    click.echo(f"{station.site.name} is logging with firmware {VERSION}. First record: {record.time}")


def _warn_of_placeholder(station: Station) -> None:
    site, example = station.site, load_station(TEMPLATE).site
    if (site.latitude, site.longitude) == (example.latitude, example.longitude):
        notice(
            f"Warning: {station.source} still has the example's site, {site.latitude}° N {site.longitude}° E."
            " Anywhere else the band will miss the sun: enter your latitude and longitude under [site]."
        )

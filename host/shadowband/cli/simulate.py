import math
import signal
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import tomlkit

from shadowband.cli._console import notice, progress
from shadowband.cli._logs import parse_time, show
from shadowband.cli._station import forward_scatter_option, station_option
from shadowband.device.bundle.budget import require_fit
from shadowband.errors import ShadowbandError
from shadowband.logs.archive import Archive
from shadowband.logs.crosscheck import Crosscheck
from shadowband.logs.reader import SUFFIX
from shadowband.sim import imperfections, outputs, run, scenarios
from shadowband.sim.faults import check_target, known_faults, parse_fault
from shadowband.sim.serve import serve
from shadowband.sim.sky import WEATHERS
from shadowband.sim.summary import summarise
from shadowband.station.model import Station


def _list_faults(context: click.Context, parameter: click.Parameter, wanted: bool) -> None:
    if wanted:
        for name, (kind, meaning) in known_faults().items():
            spelling = name + {None: "", "number": "=N", "text": "=NAME"}[kind]
            click.echo(f"{spelling:<26}{meaning}")
        context.exit()


def _list_imperfections(context: click.Context, parameter: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(f"{'':<22}{'realistic':<11}ideal")
        for name, size in imperfections.SIZES.items():
            real, ideal = map(imperfections.size_text, (size.realistic, getattr(imperfections.IDEAL, name)))
            click.echo(f"{imperfections.spelling(name):<22}{real:<11}{ideal:<8}{size.meaning}")
        context.exit()


@click.command()
@click.option(
    "--out", type=click.Path(path_type=Path), help="Folder for card/, scans.csv, truth.csv and report.html."
)
@station_option
@click.option("--replay", type=click.Path(path_type=Path), help="An ARM MFRSR file to take the light from.")
@click.option("--days", type=click.FloatRange(0, 400, min_open=True), help="How long to run.  [default: 1]")
@click.option(
    "--start", metavar="TIME", callback=parse_time, help="UTC of the first scan.  [default: a June midnight]"
)
@click.option("--weather", type=click.Choice(WEATHERS), default=WEATHERS[0], show_default=True)
@forward_scatter_option
@click.option(
    "--fault", "faults", multiple=True, metavar="NAME[=VALUE][@START[-END]]", help="As card-missing@2h-3h."
)
@click.option(
    "--list-faults", is_flag=True, is_eager=True, expose_value=False, callback=_list_faults, help="Name them."
)
@click.option(
    "--instrument",
    type=click.Choice(list(imperfections.INSTRUMENTS)),
    help="With errors that the firmware does not know, or without.  [default: realistic; in a replay, ideal]",
)
@click.option("--imperfection", "sizes", multiple=True, metavar="NAME=SIZE", help="As hum=40 or mains=60.")
@click.option(
    "--list-imperfections",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_imperfections,
    help="Name them.",
)
@click.option(
    "--seed", type=click.IntRange(0, 2**30), default=1, help="Another gives other errors and other noise."
)
@click.option("--serve", "live", is_flag=True, help="Run live on a serial port, whose name is printed.")
@click.option(
    "--speed", type=click.FloatRange(1, 1000), default=1.0, help="With --serve: run so many times faster."
)
@click.option("--blank", is_flag=True, help="With --serve: start with MicroPython but no firmware.")
@click.option(
    "--cpython", is_flag=True, help="Run the firmware on CPython, as where there is no MicroPython."
)
def command(
    out: Path | None,
    station: Station | None,
    replay: Path | None,
    days: float | None,
    start: np.datetime64 | None,
    weather: str,
    forward_scatter: str | float | None,
    faults: tuple[str, ...],
    instrument: str | None,
    sizes: tuple[str, ...],
    seed: int,
    live: bool,
    speed: float,
    blank: bool,
    cpython: bool,
) -> None:
    """Run the firmware on the simulated station."""
    if out is None and not live:
        raise click.UsageError("Give --out and a folder for the results, or --serve.")
    if (blank or speed != 1) and not live:
        raise click.UsageError("--blank and --speed go with --serve.")
    if days is not None and math.isnan(days):
        raise click.UsageError("--days takes a number.")
    if start is not None and (replay or not np.datetime64("2001") <= start < np.datetime64("2098")):
        raise click.UsageError("--start takes a time from 2001 to 2097, and does not go with --replay.")
    # A replay's light has a real instrument's errors in it already.
    base = imperfections.INSTRUMENTS[instrument or ("ideal" if replay else "realistic")]
    errors = imperfections.resized(replace(base, seed=seed), sizes)
    if replay:
        scenario = scenarios.replayed_day(replay, station, days, errors)
    elif live and start is None:
        scenario = scenarios.live_day(station, days or scenarios.SERVE_DAYS, weather, errors)
    else:
        scenario = scenarios.builtin_day(station, start, days or 1, weather, errors)
    if forward_scatter is not None:
        if not scenario.station.sections.get("channel"):
            raise ShadowbandError(f"{scenario.station.source} has no band. Leave out --forward-scatter.")
        scenario = replace(
            scenario, station=scenario.station.changed("band", forward_scatter=forward_scatter)
        )
    scenario = replace(scenario, faults=[parse_fault(text) for text in faults], blank=blank)
    for fault in scenario.faults:
        check_target(fault, scenario.station)
    require_fit(scenario.station, scenario.station.board["arch"])
    if out:
        outputs.claim(out)
    interpreter = None if cpython else run.find_micropython()
    if live:
        _serve(scenario, interpreter, speed, out)
    elif out:
        _run(scenario, interpreter, out)


def _run(scenario: run.Scenario, interpreter: tuple[str, ...] | None, out: Path) -> None:
    if interpreter is None:
        notice("Running the firmware on CPython, not MicroPython, with plain folders for the card and flash.")
    with tempfile.TemporaryDirectory(prefix=".part-", dir=out) as folder:
        scratch = Path(folder)
        with progress("Simulating") as report:
            result = run.simulate(scenario, scratch, interpreter, report)
        files = [out / path.relative_to(scratch) for path in sorted(scratch.rglob(f"*{SUFFIX}"))]
        outputs.write_truth(scenario, scratch)
        outputs.publish(scratch, out)
    check, flags = _check_and_export(files, out)
    lines = summarise(scenario, result, check, flags, sum(path.stat().st_size for path in files))
    lines["Interpreter"] = "MicroPython (Unix port)" if interpreter else "CPython"
    lines["Wrote"] = ", ".join(str(out / name) for name in outputs.NAMES if (out / name).exists())
    for label, text in lines.items():
        click.echo(f"{label:<13}{text}")
    if not check.scans:
        raise ShadowbandError(f"The logger stored no scans. {result.get('traceback', '')}".strip())
    if not check.passed:
        raise SystemExit(1)


def _check_and_export(files: list[Path], out: Path) -> tuple[Crosscheck, Counter[str]]:
    try:
        archive = Archive(files)
    except ShadowbandError as error:
        notice(str(error))
        return Crosscheck(), Counter()
    found = outputs.check_and_export(archive, files, out)
    show(archive.notices, archive.skipped)
    return found


def _serve(
    scenario: run.Scenario, interpreter: tuple[str, ...] | None, speed: float, out: Path | None
) -> None:
    with tempfile.TemporaryDirectory(prefix="shadowband-") as folder:
        station_file = Path(folder, "station.toml")
        station_file.write_text(tomlkit.dumps(scenario.station.keys), encoding="utf-8")
        # A shell starts a background job with Ctrl-C ignored, and Windows has no SIGHUP.
        for name in {"SIGINT", "SIGTERM", "SIGHUP"} & signal.Signals.__members__.keys():
            signal.signal(signal.Signals[name], signal.default_int_handler)
        with serve(scenario, interpreter, speed, Path(folder)) as served:
            try:
                for port in served.ports.values():
                    click.echo(port)
                notice(
                    f"Try `shadowband monitor --port {served.ports['console']}`. Ctrl-C stops the station."
                )
                notice(f"Its station file, for `shadowband flash --station`, is {station_file}")
                served.process.wait()
            except KeyboardInterrupt:
                pass
            served.stop()
        if out:
            outputs.publish(Path(folder), out)

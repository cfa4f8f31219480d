"""Time and memory of the host's commands on a station-year. Prints a Markdown table.

The year is the built-in day, simulated once and repeated with other dates. Times are CPU seconds.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np
import pandas as pd
from pvlib.solarposition import spa_python

sys.path.insert(0, str(Path(__file__).parents[1]))

from shadowband.logs.archive import Archive
from shadowband.logs.recompute import logged_station, recompute
from support.logs import repeat_day

MAX_SCALING = 12
MAX_MEMORY_MB = 1000
MAX_START_UP = 0.7
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def run(*arguments):
    click.echo(f"shadowband {arguments[0]} ...", err=True)
    return python("-m", "shadowband", *arguments)


def python(*arguments):
    """The CPU seconds, start-up included, and the peak memory in MB."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as chatter:
        process = subprocess.Popen(command, stdout=chatter, stderr=chatter, env=os.environ | ONE_THREAD)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            chatter.seek(0)
            raise click.ClickException(chatter.read().decode())
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def start_up():
    """The best of five runs of each."""
    pandas_s = min(python("-c", "import pandas")[0] for _ in range(5))
    for arguments in ("--help", "logger --help"):
        seconds = min(python("-m", "shadowband", *arguments.split())[0] for _ in range(5))
        yield (
            f"`shadowband {arguments}`",
            f"{seconds / pandas_s:.2f} times `import pandas`: {seconds:.2f} s against {pandas_s:.2f} s",
            f"≤ {MAX_START_UP} times",
            seconds <= MAX_START_UP * pandas_s,
        )


def scaling(what, count, unit, small_s, large_s):
    ratio = large_s / small_s
    result = f"{ratio:.1f} times: {small_s:.1f} s, then {large_s:.1f} s for {count:,} {unit}"
    return f"`{what}` at ten times the input", result, f"≤ {MAX_SCALING} times", ratio <= MAX_SCALING


def exports(files, per_day, scans, folder):
    days = len(files) // per_day
    tenth = days // 10
    for suffix, name in ((".csv", "CSV"), (".nc", "netCDF")):
        seconds, megabytes = run("export", *files, "-o", folder / f"out{suffix}")
        yield (
            f"`export` of {days} days ({scans:,} scans) to {name}",
            f"{megabytes:.0f} MB, {seconds:.0f} s",
            "< 1 GB",
            megabytes < MAX_MEMORY_MB,
        )
    small, large = (
        run("export", *files[: n * per_day], "-o", folder / "out.csv")[0] for n in (tenth, 10 * tenth)
    )
    yield scaling("export", 10 * tenth * scans // days, "scans", small, large)


def recomputation(archive):
    """Both take the same chunks in turn. pvlib also takes the year at once, and its better time counts."""
    site = logged_station(archive.description).site
    ours = theirs = 0
    for scans in archive.chunks():
        times = pd.DatetimeIndex(scans.time, tz="UTC")
        start = time.process_time()
        recompute(scans)
        middle = time.process_time()
        spa_python(times, site.latitude, site.longitude)
        ours, theirs = ours + middle - start, theirs + time.process_time() - middle
    times = pd.DatetimeIndex(archive.times, tz="UTC")
    start = time.process_time()
    spa_python(times, site.latitude, site.longitude)
    at_once = time.process_time() - start
    result = f"{ours:.1f} s; pvlib takes {theirs:.1f} s in the same chunks and {at_once:.1f} s at once"
    return (
        f"Float recomputation of {len(archive.times):,} scans",
        result,
        "≤ pvlib's `spa_python`",
        ours <= min(theirs, at_once),
    )


def correction(day, days, folder):
    """The band's readings as another logger would give them."""
    scans = next(day.chunks())
    station = logged_station(scans.description)
    band = station.instrument("band")
    light, _ = band.light(scans)
    middle = len(light) // 2
    columns = {"unshaded": 0, "side_-10": middle - 1, "shaded": middle, "side_+10": middle + 1}
    table = pd.DataFrame({name: light[at].T.ravel().round(6) for name, at in columns.items()})
    table["wavelength_nm"] = np.tile([channel.wavelength_nm for channel in band.channels], len(scans))
    table["latitude"], table["longitude"] = station.site.latitude, station.site.longitude
    seconds = []
    for count in (days, 10 * days):
        with (folder / "table.csv").open("w") as file:
            for number in range(count):
                table["time"] = (scans.time + 86400 * number).repeat(len(band.channels)).astype(str) + "Z"
                table.to_csv(file, index=False, header=not number)
        seconds.append(run("correct", folder / "table.csv", "-o", folder / "out.csv")[0])
    return scaling("correct", 10 * days * len(table), "rows", *seconds)


@click.command(help=__doc__)
@click.option("--days", type=click.IntRange(10), default=365, show_default=True, help="Length of the year.")
@click.option("--card", type=click.Path(exists=True, path_type=Path), help="A day that is simulated already.")
def main(days, card):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not card:
            run("simulate", "--out", folder / "day")
            card = folder / "day" / "card"
        day = Archive([card])
        files = repeat_day(card, folder / "year", days)
        rows = [*start_up(), *exports(files, len(day.files), days * len(day.times), folder)]
        rows += [correction(day, max(days // 100, 1), folder), recomputation(Archive(files))]
    print("| Measure | Result | Target | Met |\n|---|---|---|---|")
    for *cells, met in rows:
        print(f"| {' | '.join(cells)} | {'yes' if met else 'NO'} |")


if __name__ == "__main__":
    main()

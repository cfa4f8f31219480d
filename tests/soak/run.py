"""Random mixes of faults and operator actions on random stations. Prints each one that goes wrong."""

import multiprocessing
import sys
from pathlib import Path

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

from soak import mixes, verdict


def attempt(seed):
    return seed, verdict.judge(seed)


@click.command(help=__doc__)
@click.option("--first", default=0, show_default=True, help="The first seed.")
@click.option("--count", default=2000, show_default=True)
@click.option("--jobs", type=int, help="Processes.  [default: one for each core]")
def main(first, count, jobs):
    failed = 0
    with multiprocessing.Pool(jobs) as pool:
        seeds = range(first, first + count)
        for done, (seed, complaints) in enumerate(pool.imap(attempt, seeds, mixes.MIXES_PER_STATION), 1):
            if complaints:
                failed += 1
                click.echo("\n    ".join([str(mixes.make_mix(seed)), *complaints[:6]]))
            if done % 100 == 0 or done == count:
                click.echo(f"{done} mixes, {failed} failed", err=True)
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()

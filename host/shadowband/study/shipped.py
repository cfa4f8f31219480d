"""Fitting the shipped models, on all cores."""

from concurrent.futures import ProcessPoolExecutor

import click
from threadpoolctl import threadpool_limits

from shadowband.cli._console import progress
from shadowband.instruments.band.model import FOLDER, SHIPPED
from shadowband.study import fitting, scans, sitings

SKIES = 21600
HELD_OUT = range(fitting.HELD_OUT_SEED, fitting.HELD_OUT_SEED + 1000)

_CHUNK = 500  # skies
_SITINGS = {name: getattr(sitings, name)() for name in SHIPPED}


def solve(skies: range) -> list[scans.Scans]:
    with threadpool_limits(1):
        return scans.generate(list(_SITINGS.values()), skies)


def fit(name: str, seen: scans.Scans, unseen: scans.Scans) -> str:
    """Write one model, and return the verdict on it."""
    with threadpool_limits(1):
        model = fitting.fit_model(name, _SITINGS[name], seen, scans.USUAL, fitting.STEPS, lambda share: None)
    (FOLDER / f"{name}.json").write_text(model.model_dump_json() + "\n", encoding="utf-8")
    return f"{name}\n{fitting.judge(model, unseen, scans.USUAL).round(2).to_string(index=False)}"


def fit_all() -> None:
    skies = scans.for_fitting(SKIES)
    chunks = [HELD_OUT, *(skies[start : start + _CHUNK] for start in range(0, len(skies), _CHUNK))]
    solved = []
    with ProcessPoolExecutor() as pool:
        with progress("Solving skies") as report:
            for part in pool.map(solve, chunks):
                solved.append(part)
                report(len(solved) / len(chunks))
        seen = [scans.Scans.join(parts) for parts in zip(*solved[1:], strict=True)]
        click.echo("Fitting, which takes about ten minutes", err=True)
        for verdict in pool.map(fit, SHIPPED, seen, solved[0]):
            click.echo(verdict)

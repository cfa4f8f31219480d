"""`python -m shadowband.study` fits the shipped models again, and writes them into the package."""

import click

from shadowband.cli._console import progress
from shadowband.instruments.band.model import FOLDER
from shadowband.study import fitting, scans, sitings

SKIES = 12000

if __name__ == "__main__":
    shipped = {"mb22": sitings.mb22(), "mfrsr": sitings.mfrsr()}
    with progress("Solving skies") as report:
        fitted = scans.generate(list(shipped.values()), scans.for_fitting(SKIES), (), report)
    unseen = scans.generate(
        list(shipped.values()), range(fitting.HELD_OUT_SEED, fitting.HELD_OUT_SEED + 1000)
    )
    for (name, siting), seen, held_out in zip(shipped.items(), fitted, unseen, strict=True):
        with progress(f"Fitting {name}") as report:
            model = fitting.fit_model(name, siting, seen, scans.USUAL, fitting.STEPS, report)
        (FOLDER / f"{name}.json").write_text(model.model_dump_json() + "\n", encoding="utf-8")
        click.echo(f"{name}\n{fitting.judge(model, held_out, scans.USUAL).round(2).to_string(index=False)}")

"""Run `shadowband calibrate` in this process."""

import json

import pandas as pd
from click.testing import CliRunner

from shadowband.cli import main


def run(*arguments):
    return CliRunner().invoke(main, ["calibrate", *map(str, arguments)], catch_exceptions=False)


def fitted(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=lambda word: 1 / 0)  # NaN is not JSON


def refusal(*arguments):
    result = run(*arguments)
    assert result.exit_code != 0, result.stdout
    return result.stderr


def printed_and_plotted(folder, *arguments):
    """The text for people, having checked that a plot is drawn too."""
    result = run(*arguments, "--plot", folder / "fit.png")
    assert result.exit_code == 0, result.stderr
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG") and result.stdout.isascii()
    return result.stdout


def save(path, columns):
    pd.DataFrame(columns).to_csv(path, index=False, date_format="%Y-%m-%dT%H:%M:%SZ", float_format="%.8g")
    return path

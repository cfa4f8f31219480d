"""Holding a measured figure to the one that the manual prints, so that it stands in one place."""

import re

import numpy as np

from support.data import ROOT

_NUMBER = re.compile(r"[+−]?\d+(?:\.\d+)?")


def holds(page, row, column, *measured):
    """The cell's numbers are the measured ones within 12 %, or within their rounding.

    `row` starts the first cell of a row of a table in docs/`page`, and `column` is a heading of that table.
    """
    heading, found = [], []
    for line in (ROOT / "docs" / page).read_text(encoding="utf-8").splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        heading = cells and (heading or cells)
        if cells and cells[0].startswith(row) and column in heading:
            found.append(cells[heading.index(column)])
    assert len(found) == 1, f"{page} has {len(found)} cells for {row!r}, {column!r}"
    print(f"{row} | {column}: {', '.join(f'{value:.3g}' for value in measured)}; published {found[0]}")
    texts = _NUMBER.findall(found[0])
    printed = np.array([float(text.replace("−", "-")) for text in texts])
    rounding = np.array([0.5 * 0.1 ** len(text.partition(".")[2]) for text in texts])
    allowed = np.maximum(0.12 * abs(printed), rounding)
    return len(printed) == len(measured) and bool((abs(printed - measured) <= allowed).all())

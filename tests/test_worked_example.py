"""docs/adding-an-instrument.md, built from its own blocks in a copy of the source, and run there."""

import difflib
import os
import re
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from support.data import ROOT

PAGE = (ROOT / "docs" / "adding-an-instrument.md").read_text(encoding="utf-8")
FOLDERS = ("host", "firmware", "shared", "boards")


def apply_page(root):
    for name, language, text in re.findall(r"^`(\S+)`:\n\n```(\w+)\n(.*?)^```", PAGE, re.M | re.S):
        path = root / name
        if language == "diff":
            lines = text.splitlines(keepends=True)
            old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
            text = path.read_text(encoding="utf-8").replace(old, new)
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")


def test_the_worked_example_adds_its_files_and_one_line_and_runs(tmp_path):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    apply_page(tmp_path)

    changes = [
        (path.name, line)
        for path, old in before.items()
        if path.read_bytes() != old
        for line in difflib.ndiff(old.decode().splitlines(), path.read_text(encoding="utf-8").splitlines())
        if line[0] in "+-"
    ]
    assert changes == [("kinds.py", '+     load_kind("air"),')]
    assert len(set(tmp_path.rglob("*.py")) - before.keys()) == 3

    search = os.pathsep.join(str(tmp_path / folder) for folder in ("host", "shared"))
    (commands,) = re.findall(r"^```sh\n(.*?)^```", PAGE, re.M | re.S)
    for command in commands.splitlines():
        done = subprocess.run(
            [sys.executable, "-m", *shlex.split(command)],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": search},
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        assert done.returncode == 0, done.stdout + done.stderr

    table = pd.read_csv(tmp_path / "air.csv", comment="#")
    assert len(table) > 20 and table["flags"].isna().all()
    assert table["air_c"].to_numpy() == pytest.approx(26.0, abs=0.05)
    assert re.search(rf"^air_c +{len(table)} +0 ", done.stdout, re.M), done.stdout

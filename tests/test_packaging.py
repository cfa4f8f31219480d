"""A wheel and a git URL each install outside the checkout, with the firmware and the boards inside."""

import os
import shutil
import subprocess
import sys

import pytest

from support.data import ROOT

PARTS = ("firmware", "host", "shared", "boards", "pyproject.toml", "README.md", "LICENSE", ".gitignore")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_simulate(tmp_path, source):
    copy = tmp_path / "copy"
    copy.mkdir()
    for name in PARTS:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, copy)
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", copy)
        (requirement,) = (tmp_path / "dist").glob("*.whl")
    else:
        identity = [
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        ]
        for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
            run("git", *command, cwd=copy)
        requirement = f"git+{copy.as_uri()}"
    target = tmp_path / "site"
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", target]
    run(sys.executable, "-m", "pip", "install", *options, requirement)
    shutil.rmtree(copy)

    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    where = "from shadowband import resources as r; print(r.FIRMWARE, r.BOARDS, r.SHARED, sep='\\n')"
    assert all(
        line.startswith(str(target)) for line in run(sys.executable, "-c", where, **outside).splitlines()
    )
    arguments = ["--days", 0.002, "--start", "2026-06-22T01:00:00", "--out", "day"]
    assert "9 of 9" in run(sys.executable, target / "bin" / "shadowband", "simulate", *arguments, **outside)
    assert "<h2>Irradiance</h2>" in (tmp_path / "day" / "report.html").read_text(encoding="utf-8")

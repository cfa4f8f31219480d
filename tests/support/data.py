"""Measurements that live beside the checkout, in ../shared/data."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
ARM_DAY = "sgpmfrsr7nchE11.b1.20210329.070000.nc"


def data_file(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.is_file():
        pytest.skip(f"needs ../shared/data/{name}, which is not part of the repository")
    return path

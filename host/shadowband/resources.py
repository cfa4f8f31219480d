"""Where the firmware and the board descriptions are: inside an installed wheel, or in the checkout."""

import tomllib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import sbshared

_PACKAGE = Path(__file__).parent
_CHECKOUT = _PACKAGE.parents[1]
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _CHECKOUT

VERSION = version("shadowband")
FIRMWARE = _ROOT / "firmware"
BOARDS = _ROOT / "boards"
SHARED = Path(sbshared.__file__).parent


def board_names() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("*.toml"))


def load_board(name: str) -> dict[str, Any]:
    return {"name": name} | tomllib.loads((BOARDS / f"{name}.toml").read_text(encoding="utf-8"))

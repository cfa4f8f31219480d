"""The board descriptions in boards/."""

import tomllib
from typing import Any

from shadowband.resources import BOARDS


def board_names() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("*.toml"))


def load_board(name: str) -> dict[str, Any]:
    return {"name": name} | tomllib.loads((BOARDS / f"{name}.toml").read_text(encoding="utf-8"))

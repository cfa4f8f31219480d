"""Prints each runtime dependency of pyproject.toml, pinned to the lowest release that it allows."""

import re
import tomllib
from pathlib import Path


def pin(requirement):
    """`.*` admits a rebuild of that release, such as 1.28.0.post2, which is all that some packages have."""
    name, floor, marker = re.fullmatch(r"([\w-]+)>=([\d.]+)(;.*)?", requirement).groups("")
    return f"{name}=={floor}{'.0' * (2 - floor.count('.'))}.*{marker}"


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))
    print(*map(pin, project["project"]["dependencies"]), sep="\n")

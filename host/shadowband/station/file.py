"""Reading station.toml, and changing it without losing its comments."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import tomlkit

from shadowband.errors import ShadowbandError
from shadowband.formats.output import atomic_output
from shadowband.record.messages import BadKey
from shadowband.station.model import Station

MAX_BYTES = 1 << 20
TEMPLATE = Path(__file__).with_name("template.toml")

_HABITS = {
    "[“”‘’]": "Use straight quotes.",
    "[\u00a0\u202f\u3000\u200b]": "The line has a no-break or other special space: retype its spaces.",
    "[−–—]": "Use a plain hyphen as the minus sign.",
    r"=\s*-?\d+,\d": "Use a decimal point, not a comma.",
}


def load_station(path: str | PathLike[str]) -> Station:
    return parse_station(_read(Path(path))[0], str(path))


def parse_station(text: str, source: str) -> Station:
    try:
        station = Station(tomllib.loads(text), source)
        # Not in `Station`: a log states the default too, and must open whatever its band.
        if "diffuser_mm" in station.keys.get("band", {}):
            station.instrument("shading").check_diffuser()
        return station
    except BadKey as error:
        raise ShadowbandError(f"{source}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise ShadowbandError(f"{source} is not valid TOML: {error}.{_hint(text, str(error))}") from error


def _hint(text: str, complaint: str) -> str:
    """Name what a word processor, a web page or a local habit may have put in the faulty line."""
    found = re.search(r"line (\d+)", complaint)
    line = text.split("\n")[int(found[1]) - 1].partition("#")[0] if found else ""
    return next((f" {advice}" for pattern, advice in _HABITS.items() if re.search(pattern, line)), "")


@contextmanager
def edit_station(path: Path) -> Iterator[tomlkit.TOMLDocument]:
    """Yield the file as a document. It is written back only if it is still a valid station."""
    text, encoding, newline = _read(path)
    parse_station(text, str(path))
    document = tomlkit.parse(text)
    yield document
    text = tomlkit.dumps(document)
    parse_station(text, f"{path} (left unchanged)")
    with atomic_output(path) as scratch:
        scratch.write_text(text, encoding=encoding, newline=newline)


def _read(path: Path) -> tuple[str, str, str]:
    """The text, its encoding and its line end."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ShadowbandError(
            f"Cannot read {path}: {error.strerror}. `shadowband init` writes one."
        ) from error
    if len(data) > MAX_BYTES:
        raise ShadowbandError(f"{path} is over {MAX_BYTES >> 20} MB, too large to be a station file.")
    encoding = "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ShadowbandError(f"{path}, line {line}: the text is not UTF-8. Save it as UTF-8.") from error
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding, "\r\n" if "\r\n" in text else "\n"

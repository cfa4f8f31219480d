"""One self-contained page about a stretch of logs, built from their own fields and flags."""

from pathlib import Path

from shadowband.logs.archive import Archive
from shadowband.logs.sources import Progress
from shadowband.report.digest import Digest
from shadowband.report.page import page


def write_report(path: Path, archive: Archive, report: Progress = lambda fraction: None) -> None:
    path.write_text(page(Digest(archive, report)), encoding="utf-8", errors="replace", newline="\n")

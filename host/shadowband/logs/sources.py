"""Reading many log files, of which some may be damaged, empty or no logs at all."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from shadowband.errors import ShadowbandError
from shadowband.logs.reader import SUFFIX, Log, find_headers, read_bytes, read_log
from shadowband.record.description import Description

Progress = Callable[[float], None]

_HEADER_BYTES = 1 << 20


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


@dataclass
class Sources:
    """`notices` and `skipped`, the number of damaged records, are complete once `logs` has ended."""

    files: list[Path]
    notices: list[str] = field(default_factory=list)
    skipped: int = 0

    def logs(self, report: Progress = lambda fraction: None) -> Iterator[Log]:
        if not self.files:
            raise ShadowbandError("There are no log files to read.")
        for path in self.files:
            if not path.exists():
                raise ShadowbandError(f"{path} does not exist. Give {SUFFIX} files or a card's folder.")
        known: dict[int, Description] = {}
        doubtful = []
        for number, path in enumerate(self.files, 1):
            try:
                log = read_log(path)
            except ShadowbandError:
                doubtful.append(path)
            else:
                known |= {description.station_id: description for description in log.descriptions}
                yield self._noted(log)
            report(number / len(self.files))
        if doubtful:
            known |= self._neighbours(doubtful)
        failures = []
        for path in doubtful:
            try:
                yield self._noted(read_log(path, known.values()))
            except ShadowbandError as error:
                failures.append(str(error))
        if len(failures) == len(self.files):
            others = f" The other {plural(len(failures) - 1, 'file')} cannot be read either."
            raise ShadowbandError(failures[0] + others * (len(failures) > 1))
        self.notices += [f"Left out: {failure}" for failure in failures]

    def _noted(self, log: Log) -> Log:
        self.skipped += log.skipped
        if log.borrowed:
            self.notices.append(f"{log.path} has lost its header, and was read with another log's that fits.")
        if log.skipped:
            self.notices.append(
                f"{log.path} is damaged or cut short: skipped {plural(log.skipped, 'record')}."
            )
        elif log.skipped_bytes:
            self.notices.append(
                f"{log.path} has {plural(log.skipped_bytes, 'stray byte')} between its records."
            )
        elif not log.stretches and not log.events:
            self.notices.append(f"{log.path} has a header but no records.")
        return log

    def _neighbours(self, paths: list[Path]) -> dict[int, Description]:
        """The descriptions of the logs that were not asked for but share a folder with `paths`.

        A card's `log` and the numbered folders in it count as one.
        """
        found = {}
        folders = {path.resolve().parent for path in paths}
        for top in {folder.parent if folder.name.isdigit() else folder for folder in folders}:
            if top.name.lower() == "log":
                folders |= {top, *top.glob("[0-9][0-9][0-9][0-9]")}
        for folder in folders:
            for path in set(folder.glob(f"*{SUFFIX}")).difference(self.files):
                try:
                    description = find_headers(read_bytes(path, 0, _HEADER_BYTES), path)[0][2]
                except ShadowbandError:
                    continue
                found[description.station_id] = description
        return found

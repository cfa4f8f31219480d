"""Log files made with the firmware's own encoder, from integers that a test chooses."""

import struct
import zlib
from array import array

import numpy as np
import pandas as pd

from sbshared import logformat
from sbshared.fixed import MISSING
from shadowband.logs.frames import find_frames
from shadowband.logs.reader import find_headers, log_files
from shadowband.record.scans import EPOCH
from shadowband.station.compiler import compile_station
from support.rig import MORNING, shadowband, small_station

START = np.datetime64(MORNING, "s")


def stamp(time):
    return divmod(int((time - EPOCH).astype(int)), 86400)


class Pen:
    """Writes what one station would. Times are seconds after `start`."""

    def __init__(self, station=None, start=START):
        compiled = compile_station(station or small_station())
        self.header, self.description, self.start = (
            compiled.header,
            compiled.description,
            np.datetime64(start, "s"),
        )

    def scan(self, at, flags=(), **values):
        """`values` are in physical units, with None for missing. Other fields get arbitrary ones."""
        stored = dict(zip(("day", "second"), stamp(self.start + at), strict=True))
        for number, field in enumerate(self.description.fields[2:]):
            if field.role == "flags":
                own = [flag for flag in self.description.flags if f"flags_{flag.instrument}" == field.name]
                stored[field.name] = sum(flag.mask for flag in own if flag.name in flags)
            elif field.name in values:
                value = values.pop(field.name)
                stored[field.name] = MISSING if value is None else round(value / field.scale)
            else:
                stored[field.name] = (37 * at + 101 * number) % 9000 + 1
        assert not values, "no such fields"
        widths = bytes(field.width for field in self.description.fields)
        return bytes(logformat.scan_frame(array("i", stored.values()), widths, self.description.station_id))

    def scans(self, count, first=0, **values):
        return [self.scan(first + n * self.description.interval_s, **values) for n in range(count)]

    def event(self, at, text):
        return bytes(logformat.event_frame(*stamp(self.start + at), text, self.description.station_id))

    def card(self, frames, batch=2):
        """As on a card: each batch is padded to a sector, and zeros wait at the end."""
        batches = (b"".join(frames[n : n + batch]) for n in range(0, len(frames), batch))
        return self.header + b"".join(b + bytes(-len(b) % logformat.SECTOR) for b in batches) + bytes(2048)

    def flash(self, frames):
        return self.header + b"".join(frames)

    def write(self, path, frames):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.card(frames))
        return path


def repeat_day(card, folder, days):
    """Copy a simulated day's logs into `folder` with the dates of `days` days, and return the copies."""
    folder.mkdir(parents=True, exist_ok=True)
    copies = []
    for number, path in enumerate(log_files([card])):
        data = bytearray(path.read_bytes())
        *_, (_, start, description) = find_headers(bytes(data), path)
        frames = find_frames(bytes(data), start, len(data), description)
        for day in range(days):
            copies.append(folder / f"{day:04d}-{number}.sbl")
            copies[-1].write_bytes(data)
            for at, end in zip(
                frames.starts.tolist(), (frames.ends - logformat.CRC_SIZE).tolist(), strict=True
            ):
                body = at + logformat.PREFIX_SIZE
                struct.pack_into("<i", data, body, struct.unpack_from("<i", data, body)[0] + 1)
                struct.pack_into("<I", data, end, zlib.crc32(data[at:end], description.station_id))
    return sorted(copies)


def exported(tmp_path, *arguments):
    """Export to CSV, which must succeed. Returns the table as pandas reads it, and the chatter."""
    result = shadowband("export", *arguments, "-o", tmp_path / "out.csv")
    assert (result.exit_code, result.stdout) == (0, ""), result.stderr
    table = pd.read_csv(tmp_path / "out.csv", index_col="time", parse_dates=True)
    if "flags" in table:
        table["flags"] = table["flags"].astype(object).fillna("")
    return table, result.stderr


def refusal(tmp_path, *arguments, command="export", output="out.csv"):
    """The message of a run that must fail and leave nothing behind."""
    before = set(tmp_path.rglob("*"))
    result = shadowband(command, *arguments, "-o", tmp_path / output)
    assert result.exit_code != 0
    assert set(tmp_path.rglob("*")) == before
    return result.stderr


def seconds(table, start=START):
    return list((table.index.tz_convert(None) - start) // pd.Timedelta(seconds=1))

"""The panels fitted to a terminal. Those that do not fit show their lines a page at a time."""

import time
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from shadowband.device.monitor import panels
from shadowband.device.monitor.arrangement import Arrangement, arrange
from shadowband.device.monitor.watch import Watch
from shadowband.record.description import Field

PAGE_S = 4

_NARROWEST = 20
_CHART_HEIGHTS = range(5, 14)
_EVENT_LINES = 4
_FEW_LINES = 3
_ASCII = str.maketrans("▁▂▃▄▅▆▇█─│°²…", "__.-=+*#-|o2~")


@dataclass
class _Section:
    """The page number goes into the heading at `counter_at`."""

    heading: Text
    counter_at: int
    lines: list[Text]
    room: int = 1

    def page(self, turn: int) -> list[Text]:
        pages = -(-len(self.lines) // self.room)
        first = min(turn % pages * self.room, len(self.lines) - self.room)
        counter = Text(f"{turn % pages + 1}/{pages} " * (pages > 1), panels.DOUBTFUL)
        heading = self.heading[: self.counter_at] + counter + self.heading[self.counter_at + len(counter) :]
        return [heading, *self.lines[first : first + self.room]]


@dataclass
class Dashboard:
    watch: Watch

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width, height = max(options.max_width, _NARROWEST), options.height or console.height
        for line in self.lines(width, height, int(time.monotonic() // PAGE_S)):
            if options.ascii_only:
                line.plain = line.plain.translate(_ASCII).encode("ascii", "replace").decode()
            line.truncate(options.max_width, overflow="crop")
            yield line

    def lines(self, width: int, height: int, turn: int) -> list[Text]:
        watch = self.watch
        if not (watch.description and watch.health):
            return [Text("Waiting for the logger. Ctrl-C stops.")]
        plan = arrange(watch.description)
        top = panels.title(watch, width)
        bottom = [_rule("", width), *panels.health(watch)]
        room = height - len(top) - len(bottom)
        sections = _sections(watch, plan, plan.singles + plan.spreads, width)
        if sum(1 + len(section.lines) for section in sections) > room - _EVENT_LINES:
            sections = _sections(watch, plan, plan.singles, width)
        spare = _share(sections, room)
        pages = [section.page(turn) for section in sections]
        events = panels.events(watch)
        tall = min(spare - 1 - min(len(events), _EVENT_LINES), _CHART_HEIGHTS[-1])
        if plan.rows and tall in _CHART_HEIGHTS:
            row = max(plan.rows, key=lambda row: (row.label == "broadband", row.label == "500 nm"))
            pages.insert(1, panels.chart(watch, row, width, tall))
            spare -= tall
        if events and spare > 0:
            pages.append([_rule("Events", width)] * (spare > 1) + events[: max(spare - 1, 1)])
            spare -= len(pages[-1])
        middle = [line for page in pages for line in page]
        if spare > 0:
            top.append(_rule("", width))
        return [*top, *middle, *[Text()] * (spare - 1), *bottom][:height]


def _sections(watch: Watch, plan: Arrangement, singles: list[Field], width: int) -> list[_Section]:
    named = {"Readings": panels.readings(watch, singles, width), "Flags": panels.flags(watch, width)}
    sections = [_Section(_rule(name, width), len(f"── {name} "), lines) for name, lines in named.items()]
    if plan.rows:
        heading, *rows = panels.irradiance(watch, plan, width)
        sections.insert(0, _Section(heading, 0, rows))
    return sections


def _share(sections: list[_Section], height: int) -> int:
    """Give each section a few lines, then make them whole in order. Returns the lines left over."""
    spare = height - 2 * len(sections)
    for most in (*range(2, _FEW_LINES + 1), height):
        for section in sections:
            more = max(min(len(section.lines) - section.room, most - section.room, spare), 0)
            section.room += more
            spare -= more
    return spare


def _rule(heading: str, width: int) -> Text:
    line = Text.assemble(("── ", panels.QUIET), (heading, "bold"), " ") if heading else Text()
    return line.append("─" * (width - line.cell_len), panels.QUIET)

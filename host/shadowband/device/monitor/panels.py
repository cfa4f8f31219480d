"""The parts of the dashboard. Each is a list of lines that fit a given width."""

import textwrap
import time

from rich.text import Text

from shadowband.device.monitor import charts, words
from shadowband.device.monitor.arrangement import Arrangement, Row
from shadowband.device.monitor.watch import Watch, raised
from shadowband.record.description import Field
from shadowband.record.quantities import COMPONENTS

GOOD, DOUBTFUL, BAD, QUIET = "green", "yellow", "bold red", "dim"

_COLOURS = {"dni": "yellow", "dhi": "cyan"}
_VALUE = 7
_SHORTEST_HISTORY = 8
_AXIS = 8


def title(watch: Watch, width: int) -> list[Text]:
    assert watch.description and watch.health
    status = watch.health.status
    state = Text(status["mode"], GOOD if status["mode"] == "logging" else BAD)
    if status["mode"] != "logging":
        state.append(" mode: not logging")
    when = Text("waiting for a scan")
    if watch.latest:
        age_s = time.monotonic() - watch.latest_at
        overdue = status["mode"] == "logging" and age_s > 3 * status["interval_s"]
        when = Text(f"{watch.latest.time[0]} UTC".replace("T", " ", 1))
        when.append(f", {words.duration(age_s)} ago", BAD if overdue else QUIET)
    name = Text(words.printable(watch.description.site["name"]), "bold")
    board = Text(
        words.printable(f"{status['board']}, firmware {status['firmware']}, {watch.health.port}"), QUIET
    )
    lines = [_spread(name, when, width), _spread(board, Text("no link", BAD) if watch.lost else state, width)]
    return lines + _wrapped(f"{watch.lost} Trying again.", BAD, width) * bool(watch.lost)


def irradiance(watch: Watch, plan: Arrangement, width: int) -> list[Text]:
    """A heading and the rows."""
    label = max(len(row.label) for row in plan.rows)
    units = max(len(words.unit(row.fields["dhi"])) for row in plan.rows)
    extras = {name: max(len(name) + 1, _VALUE) for name in plan.extras}
    widths = dict.fromkeys(COMPONENTS, _VALUE) | extras
    history = (width - label - units - sum(widths.values()) - 3) // 2
    heading = Text(" " * label, "bold")
    lines = [Text(row.label.ljust(label), "bold") for row in plan.rows]
    for column, size in widths.items():
        heading.append((column if column in extras else column.upper()).rjust(size))
        for line, row in zip(lines, plan.rows, strict=True):
            line.append_text(_value(watch, row.fields.get(column), size))
        if column in _COLOURS and history > 0:
            heading.append(" " + _span(watch, history).rjust(history)[:history], f"not bold {QUIET}")
            for line, row in zip(lines, plan.rows, strict=True):
                values = watch.history[row.fields[column].name] if column in row.fields else []
                line.append(" " + charts.bars(values, history)[0], _COLOURS[column])
        if column == list(COMPONENTS)[-1]:
            heading.append(" " * (units + 1))
            for line, row in zip(lines, plan.rows, strict=True):
                line.append(" " + words.unit(row.fields["dhi"]).ljust(units), f"not bold {QUIET}")
    return [heading, *lines]


def chart(watch: Watch, row: Row, width: int, height: int) -> list[Text]:
    """DNI and DHI of one row, side by side."""
    fields = {column: row.fields[column] for column in _COLOURS if column in row.fields}
    inner = width // len(fields) - _AXIS
    lines = [Text() for _ in range(height)]
    for column, field in fields.items():
        values = watch.history[field.name]
        caption = f"{column.upper()}, {row.label}, {words.unit(field)}"
        lines[0].append(" " * _AXIS + caption.ljust(inner)[:inner], QUIET)
        ticks = {0: words.number(charts.peak(values, inner), field), height - 2: "0"}
        for index, bars in enumerate(charts.bars(values, inner, height - 1)):
            lines[index + 1].append(ticks.get(index, "").rjust(_AXIS - 1) + "│", QUIET)
            lines[index + 1].append(bars, _COLOURS[column])
    return lines


def readings(watch: Watch, fields: list[Field], width: int) -> list[Text]:
    """In as few lines as will hold them, reading down each column."""
    longest_name = max(width // 5, 12)
    for height in range(1, len(fields) + 1):
        columns = [
            _column(watch, fields[at : at + height], longest_name) for at in range(0, len(fields), height)
        ]
        spare = width - sum(column[0].cell_len for column in columns)
        if spare >= 2 * (len(columns) - 1):
            break
    gap = Text(" " * min(spare // max(len(columns) - 1, 1), _VALUE))
    return [gap.join(column[row] for column in columns if row < len(column)) for row in range(height)]


def flags(watch: Watch, width: int) -> list[Text]:
    lines = []
    for flag in raised(watch.latest):
        wrapped = _wrapped(words.flag(flag), "", width)
        wrapped[0].stylize(QUIET if flag.routine else BAD if flag.spoils else DOUBTFUL, 0, len(flag.name) + 1)
        lines += wrapped
    return lines or [Text("None", GOOD) if watch.latest else Text("No scan yet", QUIET)]


def health(watch: Watch) -> list[Text]:
    assert watch.health
    status, error_s = watch.health.status, watch.health.clock_error_s
    sound = status["clock_trusted"] and abs(error_s) <= words.CLOCK_TOLERANCE_S
    clock = words.clock_error(error_s) + ("" if status["clock_trusted"] else ", not trusted")
    card = Text(words.card_space(status), BAD if status["card_free_kb"] is None else "")
    first = Text.assemble(("Clock ", "bold"), (clock, "" if sound else BAD), ("    Card ", "bold"), card)
    return [first, Text.assemble(("Float reference ", "bold"), _agreement(watch))]


def events(watch: Watch) -> list[Text]:
    """The newest first."""
    return [
        Text.assemble((f"{str(event.time)[11:]} ", QUIET), event.text) for event in reversed(watch.events)
    ]


def _agreement(watch: Watch) -> Text:
    check = watch.check
    if watch.unchecked or not check.compared:
        return Text(words.printable(watch.unchecked) or "nothing to compare yet", QUIET)
    name, worst = check.worst
    detail = f"{name} by {worst.largest:.1g}, {worst.worst:.0%} of tolerance"
    if check.passed:
        return Text.assemble(("agrees", GOOD), f"; worst of {check.compared:,}: {detail}")
    return Text(f"DIFFERS in {check.failed:,} values: {', '.join([*check.failed_flags, detail])}", BAD)


def _column(watch: Watch, fields: list[Field], longest_name: int) -> list[Text]:
    size = min(max(len(field.name) for field in fields), longest_name)
    units = max(len(words.unit(field)) for field in fields)
    cells = []
    for field in fields:
        name = field.name if len(field.name) <= size else f"{field.name[: size - 4]}…{field.name[-3:]}"
        unit = (" " + words.unit(field).ljust(units), QUIET)
        cells.append(Text.assemble(name.ljust(size), _value(watch, field, _VALUE), unit))
    return cells


def _value(watch: Watch, field: Field | None, size: int) -> Text:
    """A value that a flag spoils is struck through."""
    if field is None or not (values := watch.history[field.name]):
        return Text(" " * size)
    spoiled = any(flag.spoils_field(field.name) for flag in raised(watch.latest))
    text = words.number(values[-1], field)
    return Text.assemble(
        " " * max(size - len(text), 1), (text, "not bold red strike" if spoiled else "not bold")
    )


def _span(watch: Watch, scans: int) -> str:
    assert watch.description
    return words.duration(scans * watch.description.interval_s) if scans >= _SHORTEST_HISTORY else ""


def _spread(left: Text, right: Text, width: int) -> Text:
    left.truncate(max(width - right.cell_len - 1, 1), overflow="ellipsis", pad=True)
    return Text.assemble(left, " ", right)


def _wrapped(text: str, style: str, width: int) -> list[Text]:
    return [Text(line, style) for line in textwrap.wrap(words.printable(text), width, subsequent_indent="  ")]

"""Whatever the bytes, the table reader gives data or a clear error, in time proportional to their number."""

import contextlib
import time

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from shadowband.errors import ShadowbandError
from shadowband.formats.table import layout, read_table, text

PIECES = [
    *"time a b date TOA5 2026-03-04 03/04/26 T 12:00 :59 Z +05:30 pm".split(),
    *'1 007 -9999 1e400 NAN True . - # " ""'.split(),
    *[
        ",",
        ",",
        ";",
        "\t",
        "|",
        " ",
        "\n",
        "\n",
        "\r",
        "\0",
        "\x1a",
        "\x0c",
        "\ufeff",
        "\xa0",
        "\u2028",
        "٣",
        "²",
    ],
    "9" * 30,
]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
CELLS = st.lists(st.sampled_from([p for p in PIECES if p not in ",\n\r"]), max_size=4).map("".join)
TABLES = st.lists(st.tuples(CELLS, CELLS).map(",".join), max_size=5).map("\n".join)
STARTS = st.sampled_from(["", "time,a\n", "a,b\n", "a\n", "time;a\n2026-03-04 12:00;1,5\n"])
CONTENTS = st.one_of(
    st.binary(max_size=200),
    st.builds(
        lambda start, rest, encoding, tail: (start + rest).encode(encoding) + tail,
        STARTS,
        TEXTS | TABLES,
        st.sampled_from(["utf-8", "utf-8", "utf-16"]),
        st.just(b"") | st.binary(max_size=4),
    ),
)
FUZZ = settings(
    max_examples=400, deadline=None, database=None, derandomize=True, suppress_health_check=list(HealthCheck)
)


def read_everything(path):
    table = read_table(path, [])
    for name in table.columns:
        for reader in (table.numbers, table.times, table.texts):
            with contextlib.suppress(ShadowbandError):
                assert len(reader(name)) == len(table)
    assert table.passthrough().shape == (len(table), len(table.columns))


@FUZZ
@given(CONTENTS)
def test_any_bytes_give_data_or_an_error_that_names_the_file(tmp_path, content):
    path = tmp_path / "any.csv"
    path.write_bytes(content)
    try:
        read_everything(path)
    except ShadowbandError as error:
        assert str(error).startswith(str(path))


@settings(FUZZ, max_examples=100)
@given(
    st.lists(st.floats(-7000, 1e12), min_size=1, max_size=8),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    st.sampled_from(["{!r}", "{:.3f}", "{:.0f}", "{:.4E}"]),
)
def test_a_number_is_read_as_written_or_refused_as_ambiguous(tmp_path, values, marks, style):
    separator, decimal = marks
    cells = [style.format(value) for value in values]
    path = tmp_path / "numbers.csv"
    path.write_text(f"a{separator}b\n" + "".join(f"{c.replace('.', decimal)}{separator}1\n" for c in cells))
    try:
        np.testing.assert_array_equal(read_table(path, ["a"]).numbers("a"), [float(cell) for cell in cells])
    except ShadowbandError as error:
        assert marks in (";.", "\t,") and style in ("{!r}", "{:.3f}") and "--decimal" in str(error)


def cpu_seconds(path, content):
    path.write_text(content)
    start = time.process_time()
    with contextlib.suppress(ShadowbandError):
        read_everything(path)
    return time.process_time() - start


def minutes(count):
    return np.datetime64("2026-01-01T00:00") + np.arange(count)


GROWING = {
    "rows": lambda n: "time,a\n" + "".join(f"{t}Z,{i}.5\n" for i, t in enumerate(minutes(n))),
    "days": lambda n: "time\n" + "".join(f"{np.datetime64('1970-01-01') + i} 12:00\n" for i in range(n)),
    "quoted decimal commas": lambda n: "a,b\n" + "".join(f'"{i},5","x\ny"\n' for i in range(n)),
    "columns": lambda n: ",".join(f"c{i}" for i in range(n // 20)) + "\n" + "1," * (n // 20) + "\n",
    "blank rows": lambda n: "a\n1\n" + "\n" * 20 * n,
    "long digits": lambda n: "time,a\n" + ("1" * 5 * n + "x," + "1" * 5 * n + "x\n") * 5,
    "long spaces": lambda n: "a,b\n" + ("2026-03-04" + " " * 5 * n + "x,1" + " 000" * n + "x\n") * 5,
    "quotes": lambda n: "a,b\n" + '"' * (10 * n + 1) + "\n",
}


@pytest.mark.parametrize("shape", GROWING)
def test_time_is_linear_in_size(tmp_path, shape):
    small, large = (cpu_seconds(tmp_path / "grow.csv", GROWING[shape](n)) for n in (1000, 16_000))
    assert large < 4 * 16 * small + 0.1  # quadratic would be 256 times


def test_an_oversized_file_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    monkeypatch.setattr(text, "_choose_codec", None)
    (tmp_path / "big.csv").write_text("a\n" + "1\n" * 500)
    with pytest.raises(ShadowbandError, match="over the limit.*Split it"):
        read_table(tmp_path / "big.csv", [])


def test_the_limit_on_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINES", 500)
    path = tmp_path / "long.csv"
    path.write_text("a\n" + "1\n" * 499)
    assert len(read_table(path, [])) == 499
    path.write_text("a\n" + "1\n" * 500)
    with pytest.raises(ShadowbandError, match="500 lines"):
        read_table(path, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: "a\n" + "1" * 3 * text.MAX_LINE_CHARACTERS, "line 2 is over the limit"),
        (lambda: ",".join(f"c{i}" for i in range(layout.MAX_COLUMNS + 1)) + "\n1\n", "10,000 columns"),
    ],
)
def test_the_limits_on_a_line(tmp_path, content, message):
    (tmp_path / "wide.csv").write_text(content())
    with pytest.raises(ShadowbandError, match=message):
        read_table(tmp_path / "wide.csv", [])


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(ShadowbandError, match="Cannot read"):
            read_table(path, [])

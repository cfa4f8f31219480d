"""A table gives the same values however it was saved, and an ambiguous one says what settles it."""

import codecs

import click
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from shadowband.cli._tables import table_options
from shadowband.errors import ShadowbandError
from shadowband.formats.table import TableOptions, read_table

HEADER = "time,case_c,side_-10,site\n"
ROWS = (
    "2026-03-14T12:00:00Z,21.5,1234.5,Zürich\n"
    "2026-03-14T23:59:50Z,-3.25,,Zürich\n"
    "2026-03-15T00:00:00Z,0,0.125,Évora\n"
)
CLEAN = HEADER + ROWS
REQUIRED = ["time", "case_c", "side_-10"]
TIMES = np.array(["2026-03-14T12:00", "2026-03-14T23:59:50", "2026-03-15T00:00"], "datetime64[ns]")
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
TOA5 = (
    '"TOA5","Roof","CR1000","1234","CR1000.Std.32","CPU:roof.CR1","4321","Minutes"\r\n'
    '"TIMESTAMP","Case_C","side_-10","Site"\r\n"TS","Deg C","W/m^2",""\r\n"","Avg","Smp","Smp"\r\n'
    '"2026-03-14 12:00:00",21.5,1234.5,"Zürich"\r\n'
    '"2026-03-14 23:59:50",-3.25,"NAN","Zürich"\r\n'
    '"2026-03-15 00:00:00",0,0.125,"Évora"\r\n'
)


def with_times(*times):
    rows = (f"{time},{row.split(',', 1)[1]}" for time, row in zip(times, ROWS.splitlines(True), strict=True))
    return HEADER + "".join(rows)


FORMS = {
    "clean": CLEAN,
    "utf-8 bom": CLEAN.encode("utf-8-sig"),
    "utf-16 le": codecs.BOM_UTF16_LE + CLEAN.encode("utf-16-le"),
    "utf-16 be": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a bom": CLEAN.encode("utf-16-le"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234,5", "1.234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": '"' + SEMICOLONS.replace(";", '","').replace("\n", '"\n"')[:-1],
    "excel separator line": "sep=;\n" + SEMICOLONS,
    "title rows": "Roof station, lamp room, second floor, east wing, door 4\nExported 2026-03-16\n\n" + CLEAN,
    "comments": "# by hand\n" + CLEAN.replace("Zürich\n", "Zürich\n# cleaned the dome\n", 1),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n") + ",,,\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "header case and spacing": " Time , CASE  C,Side −10,Site\n" + ROWS,
    "spaces round cells": CLEAN.replace(",", " , "),
    "units row": HEADER + "UTC,°C,W/m²,\n" + ROWS,
    "joined files": HEADER + ROWS.replace("Zürich\n2026-03-15", "Zürich\n\ufeff" + HEADER + "2026-03-15"),
    "toa5": TOA5,
    "minus sign": CLEAN.replace("-3.25", "−3.25"),
    "exponents": CLEAN.replace("1234.5", "1.2345E+03"),
    **{
        f"missing as {mark}": CLEAN.replace(",,", f",{mark},")
        for mark in ("NAN", "NaN", "#N/A", "-7999", "-9999", "-9999.0", "-9999.9", "INF")
    },
    "missing with a decimal comma": SEMICOLONS.replace(";;", ";-9999,0;"),
    "offsets": with_times("2026-03-14T06:00:00-06:00", "2026-03-15 05:29:50+0530", "2026-03-15 01:00 +01"),
    "no zone": CLEAN.replace("Z,", ","),
    "day first": with_times("14.03.2026 12:00", "14.03.2026 23:59:50", "15.03.2026"),
    "month first": with_times("3/14/2026 12:00 PM", "3/14/2026 11:59:50 PM", "3/15/2026 12:00 AM"),
    "hour 24": with_times("2026-03-14 12:00", "2026-03-14 23:59:50.000", "2026-03-14 24:00"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, required=REQUIRED, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, required, TableOptions(**options))

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_values(read, form):
    table = read(FORMS[form])
    assert table.columns == ["time", "case_c", "side_-10", "site"]
    np.testing.assert_array_equal(table.times(), TIMES)
    np.testing.assert_array_equal(table.numbers("case_c"), [21.5, -3.25, 0])
    np.testing.assert_array_equal(table.numbers("side_-10"), [1234.5, np.nan, 0.125])
    assert table.passthrough().to_csv(index=False, lineterminator="\n") == CLEAN.replace(",0,", ",0.0,")


@pytest.mark.parametrize(
    ("form", "words"),
    [("no zone", "read as UTC"), ("toa5", "--utc-offset"), ("cp1252", "--encoding"), ("units row", "line 2")],
)
def test_a_guess_gets_one_notice(read, form, words):
    table = read(FORMS[form])
    table.times(), table.passthrough()
    assert len(table.notices) == 1 and words in table.notices[0]


def test_a_clean_file_gets_no_notice(read):
    table = read(CLEAN)
    table.passthrough()
    assert table.notices == []


@pytest.mark.parametrize("encoding", ["cp1251", "cp932"])
def test_a_named_code_page(read, encoding):
    table = read(f"{HEADER}2026-03-14T12:00Z,1,2,Обнинск\n".encode(encoding), encoding=encoding)
    assert table.texts("site").tolist() == ["Обнинск"] and not table.notices


def test_the_offset_option_moves_only_times_without_a_zone(read):
    table = read(
        with_times("2026-03-14 06:00", "2026-03-14T23:59:50Z", "2026-03-14 18:00"), utc_offset_minutes=-360
    )
    np.testing.assert_array_equal(table.times(), TIMES)
    assert not table.notices


def test_date_and_time_in_two_columns(read):
    table = read("Date;Time\n14.03.2026;12:00\n14.03.2026;23:59:50\n15.03.2026;0:00\n", ["time"])
    np.testing.assert_array_equal(table.times(), TIMES)


def test_an_ambiguous_date_names_its_option(read):
    text = "time\n03/04/2026 12:00\n"
    with pytest.raises(ShadowbandError, match="line 2.*03/04/2026.*ambiguous.*--date-order"):
        read(text, ["time"]).times()
    assert read(text, ["time"], date_order="dmy").times()[0] == np.datetime64("2026-04-03T12:00")
    assert read(text, ["time"], date_order="mdy").times()[0] == np.datetime64("2026-03-04T12:00")


@pytest.mark.parametrize(
    ("text", "as_decimal", "as_thousands"), [("a\tb\n1,234\t5\n", ",", "."), ("a;b\n1.234;5\n", ".", ",")]
)
def test_an_ambiguous_number_names_its_option(read, text, as_decimal, as_thousands):
    with pytest.raises(ShadowbandError, match="line 2, column a.*--decimal"):
        read(text, ["a"]).numbers("a")
    assert read(text, ["a"], decimal=as_decimal).numbers("a") == [1.234]
    assert read(text, ["a"], decimal=as_thousands).numbers("a") == [1234]


@pytest.mark.parametrize("row", ["2.5;1", "2,5;1", "2,500;1", "2,5\t1"])
def test_the_decimal_mark_may_first_show_after_a_night_of_zeros(read, row):
    separator = row[-2]
    table = read(f"a{separator}b\n" + f"0{separator}0\n" * 500 + row, ["a"])
    assert table.numbers("a")[-1] == 2.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no data rows"),
        (CLEAN.replace("case_c", "body"), "no column case_c.*'body'"),
        (CLEAN.replace("site", "Case C"), "2 columns named 'case_c'"),
        ("Title\n\n" + CLEAN.replace("-3.25", "#DIV/0!"), "line 5, column case_c: '#DIV/0!'"),
        (CLEAN.replace("-3.25", "-3\x0025"), "line 3, column case_c"),
        (CLEAN.replace("21.5", "21,5"), "line 2 has 5 fields.*Decimal commas"),
        (CLEAN.replace("21.5,", ""), "line 2 has 3 fields"),
        (SEMICOLONS.replace("-3,25", "-3.25"), "line 3.*one mark throughout"),
        (CLEAN.replace("Zürich", '"Zürich', 1), "line 2.*quotation mark"),
        (CLEAN.replace("03-15", "02-30"), "line 4.*not a date"),
        (CLEAN.replace("23:59", "25:59"), "line 3.*not a time of day"),
        (CLEAN.replace(":00Z", ":00 CST"), "line 2.*offset like -06:00"),
        (with_times("14/03/2026 12:00", "03/14/2026 12:00", "15/03/2026 12:00"), "line 3.*same order"),
        (with_times("46095.5", "46095.9", "46096"), "line 2.*not a date and time"),
        (b"PK\x03\x04" + bytes(40), "Save the table as CSV"),
        (b"\x1f\x8b\x08" + bytes(40), "Unpack"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(read, content, message):
    with pytest.raises(ShadowbandError, match=message):
        table = read(content)
        table.times(), table.numbers("case_c")


def test_a_cut_last_line_is_left_out_with_a_notice(read):
    table = read(CLEAN + "2026-03-15T00:00:10Z,2")
    assert len(table) == 3 and "line 5" in table.notices[0]


def test_optional_names_tell_a_header_from_a_wordier_title(tmp_path):
    (tmp_path / "bath.csv").write_text("Bath run, lab 2, stirred\nbath_c,ohms\n25,10000\n")
    assert read_table(tmp_path / "bath.csv", [], optional=["ohms"]).numbers("ohms") == [10000]


def test_floats_written_by_pandas_come_back_exactly(read):
    values = np.random.default_rng(1).normal(size=500) * 10.0 ** np.arange(-250, 250)
    np.testing.assert_array_equal(read(pd.DataFrame({"a": values}).to_csv(), ["a"]).numbers("a"), values)


def test_the_command_line_options():
    seen = []
    command = click.command("show")(table_options(lambda table_options: seen.append(table_options)))
    given = "--encoding cp1251 --decimal comma --date-order dmy --utc-offset -05:30"
    CliRunner().invoke(command, given.split())
    assert seen == [TableOptions("cp1251", ",", "dmy", -330)]
    assert "like -06:00" in CliRunner().invoke(command, ["--utc-offset", "Paris"]).stderr

"""Workbooks, Parquet and the limits on size. Expected rows are written by hand."""

import datetime as dt
import gzip
import io
import zipfile

import polars as pl
import pytest
import xlwt

import fastedf
from fastedf import DataError
from fastedf.readers import parquet, read_labelled, repairs, source
from tests.readers.books import ods, strict, xls, xlsx
from tests.samples import CLEAN, EVENTS, INF, ROWS, as_file, read, rows

TABLE = [
    ["Pumps"],
    [],
    ["Left", "Right", "Count"],
    [0.5, "1250,5", 3],
    [],
    ["NA", 8, 1200],
    [2, None, 1],
]


def test_a_workbook_with_a_title_notes_and_numbers_typed_as_text():
    assert read(xlsx([["Read me"]], TABLE)) == ROWS
    assert read(xlsx([["left", "right"], [1e-12, 0.1234567890123456]])) == [
        (1e-12, 0.1234567890123456, 1)
    ]


def test_a_workbook_of_dates():
    table = [
        ["in service", "last working", "found failed"],
        [dt.date(2020, 3, 4), None, "2020-04-03"],
    ]
    assert read(xlsx(table), unit="D") == [(0, 30, 1)]


def test_a_workbook_with_two_tables_needs_the_sheet():
    book = xlsx([["left", "right"], [1, 2]], TABLE)
    with pytest.raises(DataError, match=r'ambiguous which sheet.*sheet="Sheet1"'):
        read(book)
    assert read(book, sheet="sheet2") == ROWS
    with pytest.raises(DataError, match="no sheet 'x' among 'Sheet1', 'Sheet2'"):
        read(book, sheet="x")


def test_a_note_in_the_far_corner_is_not_part_of_the_table():
    assert read(xlsx(TABLE, edit=lambda page: page.write("XFD1048576", "note"))) == ROWS


def test_a_formula_gives_its_saved_value():
    assert read(xlsx(TABLE, edit=lambda page: page.write_formula("C6", "=4+4", None, 8))) == ROWS


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda page: page.write_formula("C6", "=1/0", None, "#DIV/0!"), "'#DIV/0!'.* on row 6"),
        (lambda page: page.write_formula("C6", "=4+4", None, ""), "uncalculated.* on row 6"),
        (lambda page: page.write("C6", True), "'TRUE'.* on row 6"),
        (lambda page: page.merge_range("C6:C7", 8), "merged.* on row 7"),
    ],
)
def test_a_workbooks_bad_cell_is_never_an_open_end(edit, message):
    with pytest.raises(DataError, match=message):
        read(xlsx(TABLE, edit=edit))


def test_a_merged_label_belongs_to_each_of_its_rows():
    table = [["left", "right", "site"], [1, 2], [3, 4], [5, 6, 7]]
    book = xlsx(table, edit=lambda page: page.merge_range("D2:D3", "North"))
    assert read_labelled(as_file(book), ["site"])[1]["site"].tolist() == ["North", "North", "7"]


@pytest.mark.parametrize("saved", [xls, ods, lambda table: strict(xlsx(table))])
def test_other_formats_of_workbook(saved):
    assert read(saved(TABLE)) == ROWS


ODS_ERROR = (
    b'<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
    b'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
)
ODS_SPAN = (
    b'<table:table-cell table:number-rows-spanned="2" office:value-type="float" office:value="8"/>'
)


@pytest.mark.parametrize(
    ("book", "message"),
    [
        (xls(TABLE, lambda page: page.row(5).set_cell_error(1, "#DIV/0!")), "#ERROR.* on row 6"),
        (xls(TABLE, lambda page: page.write_merge(5, 6, 1, 1, 8)), "merged.* on row 7"),
        (xls(TABLE, lambda page: page.write(5, 1, xlwt.Formula("4+4"))), "uncalculated.* row 6"),
        (ods([["left", "right"], [1, ODS_ERROR]]), "#DIV/0!.* on row 2"),
        (ods([["left", "right"], [1, b'<table:table-cell table:formula="of:=8"/>']]), "uncalc"),
        (ods([["left", "right"], [1, ODS_SPAN], [2, b"<table:covered-table-cell/>"]]), "merged"),
    ],
    ids=range(6),
)
def test_nor_is_a_bad_cell_of_xls_or_ods(book, message):
    with pytest.raises(DataError, match=message):
        read(book)


@pytest.mark.parametrize(
    "table",
    [
        [["time", "event"], [1, "=B2<2"], [2, "=B3<2"]],
        [["time", "Failure flag"], [1, "=B2<2"], [2, "=B3<2"]],
        [["lower", "upper", "event"], [1, 1, "=B2<2"], [2, 2, "=B3<2"]],
        [["Start", "End", "Failures"], [0, 1, "=1+1"], [1, 2, "=2+2"]],
    ],
)
def test_formulas_that_no_program_calculated(table):
    with pytest.raises(DataError, match=r"uncalculated formula on row 2 .*Open .* save it"):
        read(xlsx(table))


def test_formulas_with_values_and_those_in_an_unused_column():
    def calculated(page):
        page.write_formula("C2", "=B2<2", None, 1)
        page.write_formula("C3", "=B3<2", None, 0)

    table = [["time", "event", "cost"], [1, None, "=2*B2"], [2, None, "=2*B3"]]
    assert read(xlsx(table, edit=calculated)) == EVENTS


def test_cells_of_hours_and_minutes_are_durations():
    def clocks(page):
        page.write("B2", 1.5, page.book.add_format({"num_format": "[h]:mm"}))
        page.write("B3", 0.25, page.book.add_format({"num_format": "h:mm"}))

    book = xlsx([["time", "event"], [None, 1], [None, 0]], edit=clocks)
    assert read(book, unit="h") == [(36, 36, 1), (6, INF, 1)]
    with pytest.raises(DataError, match=r"holds durations.*unit="):
        read(book)


@pytest.mark.parametrize(("date_1904", "serial"), [(False, 43924), (True, 43924 - 1462)])
def test_a_serial_number_among_dates(date_1904, serial):
    table = [["born", "time", "event"], [dt.date(2020, 3, 4), serial, 1]]  # 3 April 2020
    assert read(xlsx(table, date_1904=date_1904), origin="born", unit="D") == [(30, 30, 1)]


def test_a_sheet_of_usual_names_wins_over_one_known_by_its_words():
    assert read(xlsx([["Test hours"], [500]], TABLE, [["Notes"], ["none"]])) == ROWS


def test_parquet(tmp_path):
    path = tmp_path / "odd [name].dat"
    columns = {"Lower": [0.5, None, 2], "Upper": ["1250.5", "8", "∞"], "count": [3, 1200, 1]}
    pl.DataFrame(columns | {"site": [1, 2, None], "other": [[1], [], None]}).write_parquet(path)
    sample, labels = read_labelled(path, ["site"])
    assert (rows(sample), labels["site"].tolist()) == (ROWS, ["1", "2", ""])
    assert read(path.read_bytes()) == ROWS
    with pytest.raises(DataError, match=r"reversed ends.* on row 1"):
        fastedf.read(path, left="count", right="Lower")
    with pytest.raises(DataError, match="not one value a row"):
        fastedf.read(path, right="other")


def test_parquet_of_dates_and_events(tmp_path):
    columns = {"born": [dt.date(2020, 3, 4)] * 2, "time": [dt.date(2020, 3, day) for day in (5, 6)]}
    pl.DataFrame(columns | {"event": [True, False]}).write_parquet(path := tmp_path / "a.parquet")
    assert rows(fastedf.read(path, origin="born", unit="D")) == EVENTS
    with pytest.raises(DataError, match=r"holds dates.*origin="):
        fastedf.read(path)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(source.MAX_BYTES + 1)
    with pytest.raises(DataError, match="over the limit of 1,024 MiB"):
        fastedf.read(path)


def test_the_limits_hold_for_streams_and_packed_files(monkeypatch):
    pl.DataFrame({"time": [1, 2, 3]}).write_parquet(packed := io.BytesIO())
    monkeypatch.setattr(parquet, "MAX_ROWS", 2)
    with pytest.raises(DataError, match="3 rows, and the limit is 2"):
        read(packed.getvalue())
    book = xlsx(TABLE)
    unzipped = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(book)).infolist())
    monkeypatch.setattr(repairs, "MAX_UNZIPPED_BYTES", unzipped - 1)
    monkeypatch.setattr(source, "MAX_BYTES", 10_000)
    for content in (book, CLEAN * 1000, gzip.compress(CLEAN.encode() * 1000)):
        with pytest.raises(DataError, match="over the limit"):
            read(content)

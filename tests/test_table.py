"""A table as text, HTML, CSV and a frame. Users' text stays text in each."""

import csv
import io

import numpy as np
import pytest

import fastedf
from fastedf import Table


def cells(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
def test_frames(backend):
    frame = fastedf.fit([0, 2], [1, None], weights=[1, 3]).to_frame(backend)
    assert type(frame).__module__.startswith(backend)
    assert np.asarray(frame["mass"]) == pytest.approx([1 / 4, 3 / 4])
    assert np.asarray(frame["right"]).tolist() == [1, np.inf]


def test_a_frame_is_a_copy():
    estimate = fastedf.fit([1, 2])
    frame = estimate.to_frame("pandas")
    frame.loc[0, "left"] = 9
    assert estimate.intervals[0, 0] == 1


def test_the_first_library_installed_makes_the_frame(monkeypatch):
    monkeypatch.setattr("fastedf.table.find_spec", lambda name: name == "polars")
    assert type(Table({"a": [1]}).to_frame()).__module__.startswith("polars")
    with pytest.raises(ImportError, match=r'install .*"pandas"'):
        Table({"a": [1]}).to_frame("pandas")


def test_csv_keeps_numbers_and_plain_text(tmp_path):
    table = Table({"x": [0.1 + 0.2, -1.5, np.nan, -np.inf], "lot": ['a,"b"', "ü\nv", "a-b", ""]})
    table.to_csv(tmp_path / "table.csv")
    assert cells((tmp_path / "table.csv").read_text("utf-8")) == [
        ["x", "lot"],
        ["0.30000000000000004", 'a,"b"'],
        ["-1.5", "ü\nv"],
        ["", "a-b"],
        ["-inf", ""],
    ]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@A1", " =1", "\t=1", "a;=1", "a\r=1"])
def test_no_cell_starts_a_formula(text, delimiter):
    rows = cells(Table({"n": [1], text: [text]}).to_csv(), delimiter)
    assert not [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))]
    assert text[-1] in rows[-1][-1]


def test_html_escapes_names_and_values():
    html = Table({"<i>": ["<b>&"]})._repr_html_()
    assert "&lt;i&gt;" in html
    assert "&lt;b&gt;&amp;" in html


def test_text_has_no_control_characters():
    assert repr(Table({"lot": ["a\x1b[1m\nb"]})).splitlines()[1] == r"a\x1b[1m\nb"


def test_large_times_stay_distinct():
    assert repr(Table({"t": [1.7e9 + 1, 1.7e9 + 2]})).split() == ["t", "1700000001", "1700000002"]


def test_a_long_table_shows_its_two_ends():
    table = Table({"n": np.arange(1000)})
    rows, _, note = repr(table).rpartition("\n")
    assert rows.split() == ["n", *map(str, range(30)), "...", *map(str, range(970, 1000))]
    assert note.startswith("60 of 1,000 rows") and note in table._repr_html_()
    assert table._repr_html_().count("<tr>") == 62


def test_an_editor_can_complete_the_columns():
    assert {"mass", "to_csv"} <= set(dir(Table({"mass": [1.0]})))

"""Each way to save a file gives the clean file's rows, written by hand, or the right message."""

import gzip
import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastedf
from fastedf import DataError, FastEDFWarning
from fastedf.readers import delimited, read_labelled
from tests import shared
from tests.samples import CHART_ROWS, CLEAN, EVENTS, INF, ROWS, as_file, read, rows


@pytest.fixture(params=["standard library", "Polars"])
def splitter(request, monkeypatch):
    monkeypatch.setattr(delimited, "POLARS_FROM", 1 if request.param == "Polars" else INF)


SAVED = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "Windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac": CLEAN.replace("\n", "\r"),
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{
        code: (title + CLEAN).encode(code)
        for code, title in [("cp1252", "Prüfung\n"), ("shift_jis", "検査表\n")]
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned by spaces": "# left   right  weight\n   0.5  1250.5  3\n  -inf  8\t1200 \n 2 inf 1\n",
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'left,right,weight\n"0,5","1250,5",3\n,8,1200\n2,,1\n',
    "thousands points": "left;right;weight\n0,5;1.250,5;3\n;8;1.200\n2;;1\n",
    "thousands commas": 'left,right,weight\n0.5,"1,250.5",3\n,8,"1,200"\n2,,1\n',
    "thousands spaces": "left;right;weight\n0,5;1\xa0250,5;3\n;8;1'200\n2;;1\n",
    "exponents": "left,right,weight\n.5,1.2505E+03,+3\n−∞,8.,12e2\n２,+Inf,1\n",
    "case and spaces": ' LEFT , "Right" ,Weight\xa0\n 0.5 , "1250.5" ,3\n ,8\xa0,1200\n2, ,1\n',
    "title": "Left and right ends\nPlant 7, time, 2024\n\n" + CLEAN,
    "title and hint": "sep=;\nUnits;1204;\n;;\n" + CLEAN.replace(",", ";"),
    "empty rows": "\n\nleft,right,weight\n\n0.5,1250.5,3\n,,\n  \n-inf,8,1200\n2,inf,1\n,,\n\n",
    "empty columns": ",left,right,,weight,\n,0.5,1250.5,,3,\n,,8,,1200,\n,2,,,1,,\n",
    "notes": 'left,right,weight,note\n0.5,1250.5,3,"a,\n""b"""\n,8,1200,5" pipe\n2,,1\n',
    "units": CLEAN.replace("left,right", '"Left\n(hours)",Right [h]'),
    "Minitab": "Start,End,Frequency\n0.5,1250.5,3\n*,8,1200\n2,*,1\n",
    "lower and upper": CLEAN.replace("left,right,weight", "lower,upper,count"),
    "standard names win": "end,left,right,count,weight\n9,0.5,1250.5,9,3\n9,,8,9,1200\n9,2,,9,1\n",
    **{
        f"open as {word!r}": CLEAN.replace("-inf", word).replace("inf", word)
        for word in ("", "NA", "NaN", ".", "*", "#N/A", "NULL")
    },
    **{f"open as {word}": CLEAN.replace("inf", word) for word in ("Inf", "∞", "INFINITY")},
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it(content, splitter):
    assert read(content) == ROWS


BAD = [
    (
        "Title\n\nleft,right\n1,2\n\n3,abc\n",
        "column 'right' has 'abc', which is not a number, on line 6",
    ),
    ('left,right,note\n1,2,"a\nb"\n4,3,c\n', r"reversed ends.* on line 4$"),
    ("left,right\n" + "x,2\n" * 7, r"on line 2 \(also on lines 3, 4, 5, 6 and 2 more\)"),
    ("left,right\n1,#DIV/0!\n", "'#DIV/0!'"),
    ("left,right\n1,1_0\n", "not a number"),
    ("left,right\n1,1e999\n", "too large"),
    ("left,right\n1,9007199254740993\n", "too large"),
    ("left,right,count\n1,2,3\n1,2,\n", "weight is missing.* on line 3"),
    ('left,right\n1,"1,234"\n', r"""'1,234' on line 2. Pass decimal="." if it is 1234, or"""),
    ("left;right\n1;1.234\n", "ambiguous '1.234' on line 2"),
    ("left;right\n1,5;2,5\n1,5;2.5\n", "'2.5'.* on line 3.*written another way"),
    ("left,right\n1,2\n1,5,2,5\n", "header has 2 cells, but there are 4 on line 3"),
    ("left,right\n1,2\n3", "header has 2 cells, but there is 1 on line 3"),
    ('left,right,note\n1,2,"a\n3,4,b\n', "quotation mark is not closed.* on line 2"),
    ('left,right,note\n1,2,"a\n3,4,"b\n5,6,c\n', "quotation mark is not closed.* on line 2"),
    ("1,2\n3,4\n", "no header"),
    ("1,2\nleft,right\n3,4\n", "no header"),
    ("a;b\n1;2\n", """not among 'a', 'b'. Name them: left="COLUMN" """),
    ("left,right,left\n1,2,3\n", "ambiguous which"),
    ("left,right,count,freq\n1,2,3,4\n", 'ambiguous which.*weights="count"'),
    ("left (days),right (months)\n1,2\n", "differ in unit"),
    ("time,status\n1,1\n2,0\n", 'whether 1 .* means censored.*event="status".*censored="status"'),
    ("time,status\n1,1\n2,2\n", "on line 3.*event_value="),
    ("time,event\n1,F\n", "do not say which rows are events"),
    ("time,event\n1,1\n2,\n", "event is missing on line 3"),
    ("time,failed,censored\n1,1,0\n", "ambiguous which"),
    ("time,flag\n1,1\n", "which times are censored"),
    ("start,stop,event\n0,2,1\n", 'trunc_left="start", time="stop"'),
    ("left,right\n2020-01-01,2020-02-01\n", "looks like a date.*origin="),
    ("in_service,last_working,found_failed\n2020-01-01,,2020-02-01\n", 'unit="D"'),
    ("", "empty"),
    ("left,right\n", "no rows"),
    ("left,right\n1,°\n".encode("cp1252"), "not UTF-8.*encoding="),
    (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    (gzip.compress(CLEAN.encode())[:-9], "damaged"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "not a table of text"),
    (b"\xd0\xcf\x11\xe0\0", "old xls"),
    (b"PK\x03\x04 cut short", "not a readable xlsx"),
    (b"PAR1 cut short", "not readable Parquet"),
    ("left,right,note\n1,2," + "x" * 200_000, "limit of 131,072 characters on line 2"),
    ("left,right" + ",x" * 20_000 + "\n1,2\n", "limit is 16,384"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=range(len(BAD)))
def test_a_bad_or_ambiguous_file_gets_the_right_message(content, message, splitter):
    with pytest.raises(DataError, match=message) as caught:
        read(content)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ('left,right\n1,"1,234"\n', {"decimal": "."}, [(1, 1234, 1)]),
        ('left,right\n1,"1,234"\n', {"decimal": ","}, [(1, 1.234, 1)]),
        ("left,right\n1,1.234\n", {}, [(1, 1.234, 1)]),
        ("left;right\n0,5;1,234\n", {}, [(0.5, 1.234, 1)]),
        ("a:b\n1:2\n", {"delimiter": ":", "left": "A", "right": "b"}, [(1, 2, 1)]),
        ("left,right\n1,∞\n".encode("mac_roman"), {"encoding": "mac_roman"}, [(1, INF, 1)]),
        ("left,right,entry\n1,3,2\n", {}, [(2, 3, 1)]),
        ("left,right,weight\n1,3,80\n", {"weights": False}, [(1, 3, 1)]),
        ("left,right,Weight (kg)\n1,3,80\n", {}, [(1, 3, 1)]),
        ("time,a,b\n1,low,failed\n2,high,dead\n", {"time": "time"}, [(1, 1, 1), (2, 2, 1)]),
        ("time\n1\n2\n", {}, [(1, 1, 1), (2, 2, 1)]),
        ("time,event\n1,TRUE\n2,false\n", {}, EVENTS),
        ("time,event\n1,T\n2,F\n", {}, EVENTS),
        ("time,censored\n1,0\n2,1\n", {}, EVENTS),
        ("State,Time\nF,1\nS,2\n", {}, EVENTS),
        ("time,censored\n1,Failed\n2,Censored\n", {}, EVENTS),
        ("time,status\n1,1\n2,0\n", {"event": "status"}, EVENTS),
        ("time,status\n1,0\n2,1\n", {"censored": "status"}, EVENTS),
        ("time,status\n1,2.0\n2,1.0\n", {"event_value": "2"}, EVENTS),
    ],
)
def test_a_keyword_or_the_file_itself_settles_it(content, options, expected, splitter):
    assert read(content, **options) == expected


@pytest.mark.parametrize(
    ("installed", "failed", "order"),
    [
        ("2020-03-04", "2020-04-03T00:00:00", None),
        ("2020/3/4", "20200403", None),
        ("4 March 2020", '"Apr 3, 2020"', None),
        ("04-Mar-20", "03APR2020:00:00:00", None),
        ("14.03.2020 13:30", "13.04.2020 13:30", None),
        ("3/14/20 12:00 AM", "4/13/20 0:00", None),
        ("2020-03-04T02:00+02:00", "2020-04-03T00:00Z", None),
        ("04/03/2020", "03/04/2020", "dmy"),
        ("03/04/2020", "04/03/2020", "mdy"),
    ],
)
def test_dates_thirty_days_apart(installed, failed, order, splitter):
    content = f"Installed,Last seen working,Found failed\n{installed},,{failed}\n"
    assert read(content, unit="D", date_order=order) == [(0, 30, 1)]


def test_dates_that_are_ambiguous_or_wrong():
    header = "born,time,event\n"
    with pytest.raises(DataError, match=r'line 2. Pass date_order="dmy" if it is 3 April 2020'):
        read(header + "03/04/2020,05/06/2020,1\n", origin="born", unit="D")
    with pytest.raises(DataError, match=r"'2020-02-30', which is not a date, on line 2"):
        read(header + "2020-01-01,2020-02-30,1\n", origin="born", unit="D")
    with pytest.raises(DataError, match=r"time is before born on line 2"):
        read(header + "2020-01-01,2019-02-03,1\n", origin="born", unit="D")


def test_a_warranty_chart(splitter):
    by_calendar = "Returns\nMonth,Shipped,Feb,Mar,Total\nJan,100,2,4,6\nFeb,100,,3,3\n"
    assert read(by_calendar, shipped="shipped") == CHART_ROWS
    assert read("Sold,1,2\n100,2,4\n100,3\n", shipped="Sold") == CHART_ROWS
    assert read("Sold,1,2\n100,2,4\n100,0,3\n", shipped="Sold", layout="calendar") == CHART_ROWS
    with pytest.warns(FastEDFWarning, match="total on line 5 is left out"):
        assert read(by_calendar + "Total,200,2,7,9\n", shipped="shipped") == CHART_ROWS
    with pytest.raises(DataError, match="more units are returned than were shipped on line 3"):
        read("Sold,1,2\n100,2,4\n1,3\n", shipped="Sold")


def test_a_total_is_not_a_unit_but_a_group_may_be_called_total(splitter):
    table = "knee,left,right\nPartial,1,2\nTotal,3,5\n"
    with pytest.warns(FastEDFWarning, match="total on line 4 is left out"):
        assert read(table + "Total:,4,7\n") == [(1, 2, 1), (3, 5, 1)]
    assert read(table + "Total,5,6\n") == [(1, 2, 1), (3, 5, 1), (5, 6, 1)]


def test_a_row_with_no_ends_is_kept_with_a_warning(splitter):
    with pytest.warns(FastEDFWarning, match="both ends are missing on line 3"):
        assert read("id,left,right\na,1,2\nSource: plant,,\n") == [(1, 2, 1), (-INF, INF, 1)]


def test_labels_are_text_row_for_row(splitter):
    content = "Site,left,right\n007,1,2\n\n NA ,1,2\nZu\u0308rich,1,2\n,1,2\n"
    assert read_labelled(as_file(content), ["site"])[1]["site"].tolist() == [
        "007",
        "NA",
        "Zürich",
        "",
    ]
    with pytest.raises(DataError, match="limit of 256 characters on line 2"):
        read_labelled(as_file("g,left,right\n" + "x" * 300 + ",1,2\n"), ["g"])


def test_labels_in_a_guessed_code_page_warn():
    content = "site,left,right\nКиев,1,2\n".encode("cp1251")
    with pytest.warns(FastEDFWarning, match="encoding="):
        read_labelled(as_file(content), ["site"])
    assert read_labelled(as_file(content), ["site"], encoding="cp1251")[1]["site"] == ["Киев"]


CELLS = ["1", "2.5", '"3,5"', "", " ", " 4", "NA", "inf", "1e3", "x", '"', '"7"', '""', '5"', "\n"]


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=4), min_size=1, max_size=4))
@pytest.mark.filterwarnings("ignore::fastedf.FastEDFWarning")
def test_polars_changes_no_result_and_no_message(cells):
    content = "left,right,note\n" + "\n".join(map(",".join, cells))
    outcomes = []
    for threshold in (1, INF):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(delimited, "POLARS_FROM", threshold)
            try:
                outcomes.append(read(content))
            except DataError as error:
                outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]


def test_a_large_file_is_split_by_polars_and_keeps_every_bit(monkeypatch):
    times = np.random.default_rng(0).weibull(1.5, 40_000).tolist()
    content = "left,right,site\n" + "".join(f'{t!r},inf,"a, b"\n\n' for t in times) + "0,1,c\n"
    monkeypatch.setattr(delimited, "gather", None)
    assert fastedf.read(as_file(content)).left.tolist() == [*times, 0]
    with pytest.raises(DataError, match="on line 80002"):
        read(content.replace("0,1,c", "0,?,c"))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(as_file(CLEAN.encode("utf-16"))))
    assert rows(fastedf.read("-")) == ROWS


@pytest.mark.parametrize("name", ["breast_cosmesis", "mhcps", "turbine_cracks"])
def test_real_data_gives_the_rows_that_the_csv_module_does(name):
    assert rows(fastedf.read(shared.path(f"{name}.csv"))) == rows(shared.sample(name))


def test_text_needs_no_extra_and_the_other_formats_name_theirs():
    script = f"""
import io, sys
sys.modules.update(dict.fromkeys(["polars", "narwhals", "python_calamine", "pandas", "pyarrow"]))
import fastedf
print(len(fastedf.read(io.StringIO({CLEAN!r} + "1.25,2.75,3\\n" * 100_000))))
for start in (b"PAR1", b"PK\\x03\\x04"):
    try:
        fastedf.read(io.BytesIO(start))
    except ImportError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith("100003\n")
    assert done.stdout.count("extra 'files'") == 2

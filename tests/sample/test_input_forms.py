"""SciPy's censored data, dates and warranty charts. Expected rows are worked out by hand."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import fastedf
from fastedf import DataError, Sample
from fastedf.sample import censored_data
from tests.samples import rows

INF = np.inf


def test_censored_data_of_every_kind():
    data = stats.CensoredData([1], left=[2], right=[3], interval=[[4, 5], [6, INF]])
    expected = [(1, 1, 1), (-INF, 2, 1), (3, INF, 1), (6, INF, 1), (4, 5, 1)]
    assert rows(Sample.from_scipy(data)) == expected


def test_censored_data_gives_scipys_own_curve():
    rng = np.random.default_rng(0)
    data = stats.CensoredData.right_censored(rng.integers(1, 20, 60), rng.random(60) < 0.3)
    peer = stats.ecdf(data).sf
    estimate = fastedf.fit(Sample.from_scipy(data))
    assert estimate.sf(peer.quantiles) == pytest.approx(peer.probabilities, abs=1e-12)


def test_scipy_still_has_the_private_arrays_that_we_read():
    for name in censored_data.PRIVATE_NAMES:
        assert hasattr(stats.CensoredData([1]), name), f"SciPy's CensoredData has lost {name}"


def test_without_those_arrays_the_repr_gives_every_digit(monkeypatch):
    exact = np.random.default_rng(0).random(2000)
    data = stats.CensoredData(exact, right=[1e-300], interval=[[0.1 + 0.2, 1], [2, 3]])
    renamed = {f"{name}_gone": keyword for name, keyword in censored_data.PRIVATE_NAMES.items()}
    monkeypatch.setattr(censored_data, "PRIVATE_NAMES", renamed)
    censored = [(1e-300, INF, 1), (0.1 + 0.2, 1, 1), (2, 3, 1)]
    assert rows(Sample.from_scipy(data)) == [(x, x, 1) for x in exact] + censored


def test_from_scipy_takes_nothing_else():
    with pytest.raises(TypeError, match="CensoredData, not list"):
        Sample.from_scipy([1, 2])


def _dates(texts):
    return [text and dt.date.fromisoformat(text) for text in texts]


DATES = {
    "text": list,
    "date": _dates,
    "datetime64": lambda texts: np.array(texts, "M8[D]"),
    "nanoseconds": lambda texts: np.array(texts, "M8[ns]"),
    "masked": lambda texts: np.ma.array(
        [text or "1999-01-01" for text in texts], "M8[D]", mask=[not text for text in texts]
    ),
    "pandas": lambda texts: pd.Series(pd.to_datetime(texts)),
    "pandas text": pd.Series,
    "pandas zoned": lambda texts: pd.Series(pd.to_datetime(texts, utc=True)),
    "Polars": lambda texts: pl.Series(_dates(texts)),
    "Arrow": lambda texts: pa.array(_dates(texts)),
}


@pytest.mark.parametrize("convert", DATES.values(), ids=DATES)
def test_dates_become_ages(convert):
    sample = Sample.from_dates(
        convert(["2024-01-01", "2024-02-01", "2024-02-01"]),
        convert(["2024-01-15", None, "2024-03-14"]),
        convert(["2024-01-29", "2024-02-08", None]),
        unit="W",
        weights=[1, 2, 3],
    )
    assert (rows(sample), sample.unit) == ([(2, 4, 1), (0, 1, 2), (6, INF, 3)], "W")


def test_records_that_begin_late_truncate_only_the_older_units():
    in_service = ["2024-01-01", "2024-01-21"]
    sample = Sample.from_dates(in_service, None, "2024-01-31", entry="2024-01-11", unit="D")
    assert rows(sample) == [(10, 30, 1), (0, 10, 1)]
    assert sample.trunc_left.tolist() == [10, -INF]


def test_time_zones_count_elapsed_time():
    start = pl.Series([dt.datetime(2024, 3, 30, 12)]).dt.replace_time_zone("Europe/Berlin")
    sample = Sample.from_dates(start, "2024-03-31T12:00+02:00", "2024-03-31T12:00Z", unit="h")
    assert rows(sample) == [(23, 25, 1)]  # the clocks went forward that night


def test_a_far_date_does_not_overflow_nanoseconds():
    start = np.array(["2000-01-01"], "M8[ns]")
    days = (dt.date(9999, 12, 31) - dt.date(2000, 1, 1)).days
    assert rows(Sample.from_dates(start, None, "9999-12-31", unit="D")) == [(0, days, 1)]
    with pytest.raises(DataError, match="nanoseconds"):
        Sample.from_dates(start + np.timedelta64(1, "ns"), None, "9999-12-31", unit="D")


@pytest.mark.parametrize(
    ("in_service", "working", "failed", "cause", "at_fault"),
    [
        (["2024-01-01", None], "2024-02-01", None, "in_service is missing", [1]),
        ("2024-01-01", ["2024-02-01", "2023-02-01"], None, "last_working is before in_s", [1]),
        ("2024-01-01", ["2024-03-01"], ["2024-02-01"], "found_failed is before last_w", [0]),
        ("2024-01-01", ["2024-02-01", "03/04/2024"], None, "'03/04/2024', which is not a", [1]),
        ("2024-01-01", [45000], None, "45000, which is not a date", [0]),
        ("2024-01-01", ["2024-02-01T00:00Z"], None, "time zone", []),
        (["2024-01-01"] * 2, ["2024-02-01"] * 3, None, "unequal lengths", []),
        ([], [], [], "no rows", []),
    ],
)
def test_bad_dates(in_service, working, failed, cause, at_fault):
    with pytest.raises(DataError, match=cause) as caught:
        Sample.from_dates(in_service, working, failed, unit="D")
    assert caught.value.rows.tolist() == at_fault


@pytest.mark.parametrize(
    ("returns", "layout"),
    [
        ([[2, 4], [3]], None),
        ([[2, 4], [None, 3]], None),
        ([[2, 4], [3, None]], None),
        (np.array([[2, 4], [0, 3]]), "calendar"),
        (pd.DataFrame({"Feb": [2, None], "Mar": [4, 3]}, dtype="Int64"), None),
        (pl.DataFrame({"Feb": [2, None], "Mar": [4, 3]}), None),
    ],
)
def test_a_warranty_chart(returns, layout):
    sample = Sample.from_warranty([100, 100], returns, layout=layout)
    assert rows(sample) == [(0, 1, 5), (1, 2, 4), (1, INF, 97), (2, INF, 94)]
    assert fastedf.fit(sample).sf([1, 2]) == pytest.approx([195 / 200, 195 / 200 * 94 / 98])


def test_a_chart_that_ends_with_the_warranty_and_has_a_shipment_too_new_for_returns():
    returns = [[1, 2, None], [None, 0, 3], [None, None, 4], []]
    expected = [(0, 1, 5), (1, 2, 5), (0, INF, 10), (1, INF, 6), (2, INF, 14)]
    assert rows(Sample.from_warranty(10, returns)) == expected


def test_a_layout_by_age_takes_zeros_and_short_rows_as_they_stand():
    sample = Sample.from_warranty(10, [[1], [0, 2, 0]], layout="age")
    assert rows(sample) == [(0, 1, 1), (1, 2, 2), (1, INF, 9), (3, INF, 8)]


@pytest.mark.parametrize(
    ("shipped", "returns", "layout", "cause", "at_fault"),
    [
        (100, [[2, 4], [0, 3]], None, 'ambiguous.*layout="calendar"', []),
        (100, [[2, 4], [3, 0]], None, 'ambiguous.*layout="age"', []),
        (100, [[2, None, 4], [None, 3, 1]], None, "Write 0", [0]),
        (100, [[2, 1, 4], [None, None, 1]], None, "Write 0", [1]),
        (100, [[2, 1, 4], [None, 1, None]], None, "Write 0", [1]),
        (100, [[2, 1, 4], [1], [2]], None, 'Write 0.*layout="age"', [1, 2]),
        (100, [[2, 4], [1, 3]], "calendar", "before they are shipped", [1]),
        ([100, 2], [[2, 4], [3]], None, "more units are returned", [1]),
        ([100, None], [[2, 4], [3]], None, "shipped is missing", [1]),
        (100, [[2, 4], [-3]], None, "negative", [1]),
        (100, np.array([[2, 4], [None, "x"]]), None, "text", [1]),
        ([100], [[2, 4], [3]], None, "unequal lengths", []),
        (100, np.array([2, 4]), None, "a row for each shipment", []),
    ],
)
def test_bad_charts(shipped, returns, layout, cause, at_fault):
    with pytest.raises(DataError, match=cause) as caught:
        Sample.from_warranty(shipped, returns, layout=layout)
    assert caught.value.rows.tolist() == at_fault

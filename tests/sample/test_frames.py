"""Frames of every engine give the rows that the plain constructor, or a hand calculation, gives."""

import datetime as dt
import sys

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster

import fastedf
from benchmarks import workloads
from fastedf import DataError, Sample
from fastedf.sample import engines
from tests.sample.engines import LAZY, eager, every, lazy
from tests.samples import rows, tally

INF = np.inf


def whole(*ends):
    return (*ends, -INF, INF)


@eager
def test_an_eager_frame_keeps_its_rows_in_order(frame):
    data = frame({"id": ["a", "b", "c"], "Lower": [2, None, 2], "Upper": [None, 1.5, None]})
    assert rows(Sample.from_frame(data)) == [(2, INF, 1), (-INF, 1.5, 1), (2, INF, 1)]


@lazy
def test_a_lazy_frame_gives_its_distinct_rows_with_their_weights(frame):
    data = {"a": [2, None, 2, 2], "b": [None, 1.5, None, 3], "entry": [1, None, 1, 1]}
    counted = Sample.from_frame(frame(data), left="a", right="b")
    assert rows(counted) == [(2, 3, 1), (2, INF, 2), (-INF, 1.5, 1)]
    assert counted.trunc_left.tolist() == [1, 1, -INF]
    summed = Sample.from_frame(frame(data | {"count": [1, 2, 3, 0]}), left="a", right="b")
    assert summed.weights.tolist() == [0, 4, 2]


@every
@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"event": [True, False, True, True]}, {}),
        ({"censored": [0, 1, 0, 0]}, {}),
        ({"state": ["F", "S", "F", "F"]}, {}),
        ({"status": [2, 1, 2, 3]}, {"event_value": [2, 3]}),
    ],
)
def test_times_with_events(frame, columns, options):
    sample = Sample.from_frame(frame({"time": [1, 2, 3, 4]} | columns), **options)
    assert fastedf.fit(sample).sf(3) == pytest.approx(3 / 4 * 1 / 2)  # Kaplan-Meier by hand


@pytest.mark.parametrize("grid", [None, 1])
def test_categorical_events(grid):
    data = pd.DataFrame({"time": [1, 2], "status": pd.Categorical(["failed", "working"])})
    for frame in (data, pl.from_pandas(data), pa.table(data), dd.from_pandas(data)):
        assert rows(Sample.from_frame(frame, grid=grid)) == [(1, 1, 1), (2, INF, 1)]


@every
def test_dates_and_durations(frame):
    day = [dt.datetime(2024, 1, number) for number in (1, 4, 11)]
    dates = frame({"born": [day[0]] * 2, "left": [None, day[1]], "right": [day[2], None]})
    assert rows(Sample.from_frame(dates, origin="born", unit="D")) == [(0, 10, 1), (3, INF, 1)]
    weekly = Sample.from_frame(dates, origin="born", unit="D", grid=7)
    assert rows(weekly) == [(0, 14, 1), (0, INF, 1)]
    with pytest.raises(DataError, match=r"holds dates.*origin="):
        Sample.from_frame(dates)
    durations = frame({"duration": [dt.timedelta(hours=36)]})
    assert rows(Sample.from_frame(durations, unit="D")) == [(1.5, 1.5, 1)]


@every
def test_a_grid_rounds_outward_and_leaves_what_is_on_it(frame):
    left = [0.07, 0.071, 0.079, 0.29, None, -0.011, 0.555, -INF]
    right = [0.07, 0.079, 0.079, INF, 0.571, 0.14, np.nan, 0.58]
    sample = Sample.from_frame(frame({"left": left, "right": right}), grid=0.01)
    assert tally(sample) == {
        whole(0.07, 0.07): 1,
        whole(0.07, 0.08): 2,
        whole(0.29, INF): 1,
        whole(-INF, 0.58): 2,
        whole(-0.02, 0.14): 1,
        whole(0.55, INF): 1,
    }


@every
def test_a_grid_with_events_and_entries(frame):
    data = {"time": [12, 17, 17, 20], "event": [1, 1, 0, 1], "entry": [11, 13, 3, 0]}
    sample = Sample.from_frame(frame(data), grid=10)
    assert tally(sample) == {(10, 20, 10, INF): 2, (10, INF, 0, INF): 1, (20, 20, 0, INF): 1}
    assert len(sample) == 3


@every
@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"left": [1.2, 1.6], "right": [1.8, 1.4]}, r"reversed ends.*left=1.6, right=1.4"),
        ({"left": [1.2, 1.2], "right": [1.8, 1.4], "entry": [0.0, 1.5]}, "outside its trunc"),
        ({"left": [1, 1], "right": [2, 2], "weight": [5, -1]}, "weight is negative"),
        ({"left": [1, 1], "right": [2, 2], "weight": [5, None]}, "weight is missing"),
        ({"left": [1, 1], "right": [2, 2], "weight": [5.0, np.nan]}, "weight is missing"),
        ({"left": [1, 1], "right": [2, 2], "weight": ["5", "1"]}, "must be numbers"),
        ({"left": ["1", "1"], "right": [2, 2]}, "left has text"),
        ({"time": [1, None], "event": [1, 0]}, "time is missing"),
    ],
)
def test_grouping_and_rounding_hide_no_fault(frame, columns, cause):
    with pytest.raises(DataError, match=cause):
        Sample.from_frame(frame(columns), grid=1)


@every
def test_nanosecond_stamps_beside_nulls_are_not_rounded(frame):
    if frame in (pd.DataFrame, LAZY["Dask"]):
        stamps = pd.array([2**53 + 1, None], "Int64")
    else:
        stamps = [2**53 + 1, None]
    with pytest.raises(DataError, match="would round"):
        Sample.from_frame(frame({"left": [0, 0], "right": stamps}))


@every
def test_a_frame_with_no_rows(frame):
    with pytest.raises(DataError, match="no rows"):
        Sample.from_frame(frame({"left": np.empty(0), "right": np.empty(0)}))


@pytest.mark.parametrize("grid", [None, 1])
def test_a_filter_that_matches_nothing(grid, tmp_path):
    data = pd.DataFrame({"time": [1.5, 2], "status": ["F", "S"], "count": [1, 2]})
    data.to_parquet(path := tmp_path / "rows.parquet")
    parts = dd.from_pandas(data, npartitions=2)
    for frame in (
        pl.scan_parquet(path).filter(pl.col("time") > 9),
        duckdb.from_df(data).filter("time > 9"),
        parts[parts.time > 9],
    ):
        with pytest.raises(DataError, match="the sample is empty"):
            Sample.from_frame(frame, grid=grid)


@pytest.mark.parametrize("index", ["time", "left", "rows"])
def test_an_index_named_like_a_column(index):
    data = pd.DataFrame({"time": [1, 1, 2], "event": [1, 1, 0]}).rename_axis(index)
    for frame in (data, dd.from_pandas(data, npartitions=2)):
        assert rows(Sample.from_frame(frame, grid=1)) == [(1, 1, 2), (2, INF, 1)]


@every
def test_single_precision_ends_on_the_grid_stay_there(frame):
    ends = {"left": np.float32([0.1, 0.3, 0.7001]), "right": np.float32([0.3, 0.7, INF])}
    sample = Sample.from_frame(frame(ends), grid=0.1)
    assert rows(sample) == [(0.1, 0.3, 1), (0.3, 0.7, 1), (0.7, INF, 1)]


@every
def test_a_grid_keeps_a_survivor_with_equal_ends_apart_from_an_interval(frame):
    data = {"lower": [2.2, 2.3, 2.4], "upper": [2.2, 2.3, 2.6], "event": [0, 1, 1]}
    assert tally(Sample.from_frame(frame(data), grid=1)) == {whole(2, INF): 1, whole(2, 3): 2}
    with pytest.raises(DataError, match="contradicts"):
        Sample.from_frame(frame(data | {"event": [0, 1, 0]}), grid=1)


@every
def test_the_layouts_of_files_hold_for_frames(frame):
    table = {"Start": [0, 100, 200], "End": [100, 200, None]}
    counted = Sample.from_frame(frame(table | {"Failures": [2, 7, 400]}))
    assert rows(counted) == [(0, 100, 2), (100, 200, 7), (200, INF, 400)]
    with pytest.warns(fastedf.FastEDFWarning, match='weights="Pumps"'):
        assert Sample.from_frame(frame(table | {"Pumps": [2, 7, 400]})).unused == ("Pumps",)
    limits = Sample.from_frame(frame({"time": ["<0.5", "0.8", ">20"]}))
    assert rows(limits) == [(-INF, 0.5, 1), (0.8, 0.8, 1), (20, INF, 1)]
    serials = {"born": [45000, 45000], "time": [45001.5, 45002], "event": [1, 0]}
    dated = Sample.from_frame(frame(serials), origin="born", unit="h")
    assert rows(dated) == [(36, 36, 1), (48, INF, 1)]


def test_polars_batches_add_up(monkeypatch):
    monkeypatch.setattr(engines, "BATCH_ROWS", 7)
    time, weight = np.arange(100.0) % 3, np.ones(100)
    sample = Sample.from_frame(pl.LazyFrame({"time": time, "weight": 2 * weight}))
    assert rows(sample) == [(0, 0, 68), (1, 1, 66), (2, 2, 66)]
    weight[50] = -1
    with pytest.raises(DataError, match=r"negative in rows such as \(time=2.0\)"):
        Sample.from_frame(pl.LazyFrame({"time": time, "weight": weight}))


def test_a_usual_name_can_be_turned_off_and_a_doubtful_one_warns():
    data = pd.DataFrame({"left": [1], "right": [2], "weight": [80]})
    assert rows(Sample.from_frame(data, weights=False)) == [(1, 2, 1)]
    with pytest.warns(fastedf.FastEDFWarning, match='weights="n"'):
        assert rows(Sample.from_frame(data.rename(columns={"weight": "n"}))) == [(1, 2, 1)]


def test_columns_named_by_numbers():
    data = pd.DataFrame([[1.5, 2.5]])
    assert rows(Sample.from_frame(data, left=0, right=1)) == [(1.5, 2.5, 1)]
    assert rows(Sample.from_frame(data, left=0, right=1, grid=1)) == [(1, 3, 1)]


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"left": "lft"}, DataError, "no column 'lft' among 'left', 'right'"),
        ({"weights": [1]}, TypeError, "column's name"),
        ({"grid": 0}, ValueError, "positive"),
        ({"grid": 1e-17}, DataError, "too fine"),
        ({"weight_type": "sampling"}, DataError, "cannot be added up"),
        ({"closed": ["both"]}, DataError, "cannot vary by row"),
        ({"wieghts": "w"}, TypeError, "wieghts"),
    ],
)
def test_bad_options(options, error, cause):
    with pytest.raises(error, match=cause):
        Sample.from_frame(pl.LazyFrame({"left": [1], "right": [2]}), **options)


def test_what_is_not_a_frame_and_a_missing_extra(monkeypatch):
    with pytest.raises(TypeError, match="not list"):
        Sample.from_frame([1, 2])
    monkeypatch.setitem(sys.modules, "narwhals", None)
    with pytest.raises(ImportError, match="extra 'frames'"):
        Sample.from_frame(pd.DataFrame({"left": [1], "right": [2]}))


def test_workers_of_a_cluster_group_the_rows(tmp_path):
    left, right, _, _ = workloads.inspection(20_000)
    data = pd.DataFrame({"left": left, "right": right})
    dd.from_pandas(data, npartitions=4).to_parquet(tmp_path / "rows")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    # Even with no dashboard the scheduler serves HTTP, by default on a fixed port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=2, scheduler_kwargs=scheduler, **settings
        ) as cluster,
        Client(cluster) as client,
    ):
        sample = Sample.from_frame(dd.read_parquet(tmp_path / "rows"), grid=0.5)
        tasks_run = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(tasks_run.values()) >= 4
    expected = tally(Sample(np.floor(left * 2) / 2, np.ceil(right * 2) / 2))
    assert tally(sample) == expected
    assert len(sample) == len(expected) < 500

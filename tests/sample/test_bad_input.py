"""Bad input is refused with its cause and rows; odd but good input gives the clean result.

The expected rows are those at fault in each small input, by inspection.
"""

import datetime
import gc
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import CensoredData

import fastedf
from fastedf import DataError, Sample

INF, NAN = np.inf, np.nan
DAY = datetime.timedelta(days=1)
ODD = 2**53 + 1  # the least integer that a double cannot hold


@pytest.mark.parametrize(
    ("left", "right", "options", "cause", "rows"),
    [
        ([1, 5, 7], [2, 4, 6], {}, "reversed ends", [1, 2]),
        ([1], [2], {"trunc_left": 3, "trunc_right": 0}, "trunc_left exceeds", [0]),
        ([], [], {}, "no rows", []),
        ([1, 2], [1, 2, 3], {}, "unequal lengths: right has 3 values for 2", []),
        ([1, 2], [1, 2], {"weights": [1]}, "unequal lengths: weights", []),
        ([1, "2", None], [3, 3, 3], {}, "left has text, such as '2'", [1]),
        ([1, 2], np.array(["3", "4"]), {}, "right has text", [0, 1]),
        (pd.Series(["1", None]), 3, {}, "left has text", [0]),
        (pl.Series(["1", "2"], dtype=pl.Categorical), 3, {}, "left has text", [0, 1]),
        ([1, 2], [1, 2], {"weights": [1, -1]}, "weight is negative", [1]),
        ([1, 2, 3], 4, {"weights": [NAN, 1, INF]}, "missing or not finite", [0, 2]),
        ([1, 2], [1, 2], {"weights": [0, 0]}, "every weight is zero", []),
        ([1, 2], [1, 2], {"weights": [1e308, 1e308]}, "more than a double holds", []),
        ([1, INF, -INF], [1, INF, -INF], {}, "exact value at infinity", [1, 2]),
        ([1, 2], [1, 2], {"trunc_left": [0, 3]}, "outside its truncation window", [1]),
        ([2, 5], [2, None], {"trunc_left": [2, 0]}, 'trunc_closed="both"', [0]),
        ([1, 2], [1, 2], {"closed": ["right", "open"]}, "closed is not one of", [1]),
        ([1, 2], [1, 2], {"closed": {"right"}}, "closed must be one of", []),
        ([[1, 2], [3, 4]], 5, {}, "one dimension", []),
        ([[1, 2], [3]], 5, {}, "ragged", []),
        (pl.Series([[1], [2, 3]]), 5, {}, "other than a number", [0, 1]),
        ([1j, 2], 5, {}, "real numbers", []),
        ([np.complex128(1j), None], 5, {}, "other than a number", [0]),
        ({1, 2}, 5, {}, "not a set", []),
        (iter([1, 2]), 5, {}, "must be a list or an array", []),
        ([0.5, 0.7], [True, True], {}, "Booleans.*from_events", []),
        ([1, 2], None, {}, "both ends", []),
        (pd.DataFrame({"left": [1], "right": [2]}), None, {}, "from_frame", []),
        (pl.LazyFrame({"left": [1], "right": [2]}), None, {}, "from_frame", []),
        (CensoredData([1, 2]), None, {}, "from_scipy", []),
        (np.array(["2020-01-01"], "M8[D]"), INF, {}, "from_dates", []),
        ([np.datetime64("2020-01-01"), None], INF, {}, "from_dates", []),
        (pd.Series(pd.to_datetime(["2020-01-01"], utc=True)), INF, {}, "from_dates", []),
        ([DAY], INF, {}, 'unit="D"', []),
        ([np.timedelta64(1, "D"), 5], INF, {"unit": "h"}, "bare number among durations", [1]),
        ([DAY, DAY], [DAY, datetime.timedelta.max], {"unit": "D"}, "too long", [1]),
        (np.array([2**62, 2**62 + 1], "m8[ns]"), INF, {"unit": "s"}, "cannot tell apart", []),
        ([1, 10**400], INF, {}, "too large", [1]),
        (np.ma.array([1, 2, ODD], mask=[1, 0, 0]), INF, {}, "would round", [2]),
    ],
)
def test_the_cause_and_the_rows_are_named(left, right, options, cause, rows):
    with pytest.raises(DataError, match=cause) as caught:
        Sample(left, right, **options)
    assert caught.value.rows.tolist() == rows


def test_a_message_gives_the_first_rows_and_their_number():
    with pytest.raises(DataError, match=r"in 100 rows: 0, 1, 2, 3, 4, \.\.\.") as caught:
        Sample(np.ones(100), 0)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_more_rows_than_the_index_type_holds_are_refused_before_any_is_copied():
    column = np.broadcast_to(1.0, 2**40)
    with pytest.raises(DataError, match="too many rows"):
        Sample(column, column)
    with pytest.raises(DataError, match="too many rows"):
        Sample.from_events(column, True)


@pytest.mark.parametrize(
    "stamps",
    [
        [0, ODD],
        [0.5, ODD],
        [None, ODD],
        [0, Decimal(ODD)],
        np.array([0, ODD]),
        np.array([0, 2**63 + 1], np.uint64),
        pd.Series([None, ODD], dtype="Int64"),
        pd.Series([None, ODD], dtype="int64[pyarrow]"),
        pd.Series([None, ODD], dtype="Int64").astype("category"),
        pd.array([None, ODD], dtype="Int64"),
        pl.Series([None, ODD]),
        pa.array([None, ODD]),
        pa.chunked_array([[None, ODD]]),
    ],
)
def test_integers_that_a_double_cannot_hold_are_not_rounded(stamps):
    with pytest.raises(DataError, match="a double would round") as caught:
        Sample(stamps, INF)
    assert caught.value.rows.tolist() == [1]


def test_large_integers_that_a_double_holds_are_kept():
    assert Sample(pl.Series([2**60, None]), INF).left.tolist() == [2**60, -INF]


def _read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


WHOLE = {
    "tuple": tuple,
    "int8": lambda values: np.array(values, np.int8),
    "uint64": lambda values: np.array(values, np.uint64),
    "float32": lambda values: np.array(values, np.float32),
    "big-endian": lambda values: np.array(values, ">f8"),
    "long double": lambda values: np.array(values, np.longdouble),
    "strided": lambda values: np.repeat(np.array(values[::-1], float), 2)[::-2],
    "read-only": _read_only,
    "masked": np.ma.array,
    "fractions": lambda values: list(map(Fraction, values)),
    "reindexed": lambda values: pd.Series(values, index=[3, 1, 2, 0]),
}
WITH_NULLS = {
    "list": list,
    "masked": lambda values: np.ma.array([v or 99 for v in values], mask=[not v for v in values]),
    "pandas nullable": lambda values: pd.Series(values, dtype="Int64"),
    "pandas objects": lambda values: pd.Series([v or pd.NA for v in values], dtype=object),
    "pandas categorical": lambda values: pd.Series(values, dtype="category"),
    "pandas sparse": lambda values: pd.Series(values, dtype="Sparse[float]"),
    "pandas on Arrow": lambda values: pd.Series(values, dtype="int32[pyarrow]"),
    "Polars": pl.Series,
    "Polars decimal": lambda values: pl.Series(values).cast(pl.Decimal(10, 2)),
    "Polars 128 bits": lambda values: pl.Series(values, dtype=pl.Int128),
    "Arrow": pa.array,
    "Arrow dictionary": lambda values: pa.chunked_array([pa.array(values).dictionary_encode()]),
}


def _compiled():
    """The number of signatures of every kernel."""
    kernels = [item for item in gc.get_objects() if type(item).__name__ == "CPUDispatcher"]
    return sum(len(kernel.signatures) for kernel in kernels)


def test_every_kind_of_array_gives_the_clean_result_without_compiling_again():
    left, right, weights = [0, 0, 2, 4], [1, 3, 5, 5], [2, 2, 2, 2]
    fastedf.fit(
        *(np.array(ends, float) for ends in (left, right)), weights=np.array(weights, float)
    )
    before = _compiled()
    for kind, convert in WHOLE.items():
        estimate = fastedf.fit(convert(left), convert(right), weights=convert(weights))
        # By hand: two rows hold (0, 1], and the other two (4, 5].
        assert estimate.intervals.tolist() == [[0, 1], [4, 5]], kind
        assert estimate.mass == pytest.approx([0.5, 0.5]), kind
    assert _compiled() == before


@pytest.mark.parametrize("convert", WITH_NULLS.values(), ids=WITH_NULLS)
def test_a_null_of_any_library_is_an_open_end(convert):
    sample = Sample(convert([None, 1, 2]), convert([1, 2, None]))
    assert_array_equal([sample.left, sample.right], [[-INF, 1, 2], [1, 2, INF]])


@pytest.mark.parametrize(
    "durations",
    [
        np.array([36, "NaT"], "m8[h]"),
        np.array([3, "NaT"], "m8[12h]"),
        [1.5 * DAY, None],
        [np.timedelta64(36, "h"), np.timedelta64("NaT", "h")],
        pd.Series([1.5 * DAY, None]),
        pd.Series([1.5 * DAY, None], dtype="duration[s][pyarrow]"),
        pl.Series([1.5 * DAY, None]),
        pa.array([1.5 * DAY, None]),
    ],
)
def test_durations_are_counted_in_the_stated_unit(durations):
    sample = Sample([0, 0], durations, unit="D")
    assert (sample.right.tolist(), sample.unit) == ([1.5, INF], "D")


def test_the_callers_arrays_are_neither_changed_nor_kept():
    left, right, weights = np.array([NAN, 1.0]), np.array([2.0, NAN]), np.ones(2)
    sample = Sample(left, right, trunc_left=0.5, weights=weights)
    assert_array_equal([left, right], [[NAN, 1], [2, NAN]])
    left[:] = right[:] = weights[:] = 7
    assert_array_equal([sample.left, sample.right, sample.weights], [[0.5, 1], [2, INF], [1, 1]])


@pytest.mark.parametrize(
    ("time", "observed", "entry", "cause", "rows"),
    [
        ([1, None], [1, 0], None, "time is missing", [1]),
        ([1, INF], [1, 0], None, "time is infinite", [1]),
        ([1, 2], [1, 2], None, "neither true", [1]),
        ([1, 2], pd.Series([True, None], dtype="boolean"), None, "neither true", [1]),
        ([1, 2], None, None, "observed is None", []),
        ([True, False], [1, 0], None, "Booleans", []),
        ([1, 2], [0, 0], [0, 3], "before entry", [1]),
    ],
)
def test_bad_events(time, observed, entry, cause, rows):
    with pytest.raises(DataError, match=cause) as caught:
        Sample.from_events(time, observed, entry=entry)
    assert caught.value.rows.tolist() == rows


@pytest.mark.parametrize(
    ("sets", "cause"),
    [
        ([[(0, 1)], [(0, 1), (3, 2)]], "reversed ends"),
        ([[(0, 1), (2, 3)], [(0, "x")]], "text"),
        ([[(0, 1)], []], "empty set"),
        ([[(0, 1)], (0, 1)], "pairs"),
    ],
)
def test_a_bad_union_is_named_by_its_row_and_not_its_piece(sets, cause):
    with pytest.raises(DataError, match=cause) as caught:
        Sample.from_sets(sets)
    assert caught.value.rows.tolist() == [1]

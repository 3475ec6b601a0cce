"""What `rank_test` takes as labels and options, and what it refuses."""

import numpy as np
import pytest

from fastedf import DataError, FastEDFWarning, Sample, rank_test

SAMPLE = Sample([1, 2, 3, 4], [1, 2, 3, 4])
GROUPS = ["b", "b", "a", "a"]


def library(name):
    return pytest.importorskip(name)


CONTAINERS = {
    "list": list,
    "objects": lambda labels: np.array(labels, object),
    "pandas": lambda labels: library("pandas").Series(labels, index=range(len(labels), 0, -1)),
    "categorical": lambda labels: library("pandas").Categorical(labels),
    "polars": lambda labels: library("polars").Series(labels),
    "arrow": lambda labels: library("pyarrow").array(labels),
    "chunks": lambda labels: library("pyarrow").chunked_array([labels[:1], labels[1:]]),
    "dictionary": lambda labels: library("pyarrow").array(labels).dictionary_encode(),
}


@pytest.mark.parametrize("labels", [GROUPS, [10, 10, 9, 9], [True, True, False, False]])
@pytest.mark.parametrize("container", [*CONTAINERS.values(), np.array], ids=[*CONTAINERS, "numpy"])
def test_groups_are_in_the_order_of_their_labels(container, labels):
    table = rank_test(SAMPLE, container(labels), scores="wilcoxon").table
    assert table.group.tolist() == sorted(set(labels))
    assert table.score == pytest.approx([-1, 1])  # by hand: the scores are 3/4, 1/4, -1/4, -3/4


@pytest.mark.parametrize("labels", [["a", None, "b", None], [1.0, np.nan, 2.0, np.nan]])
@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_a_missing_label_is_refused(container, labels):
    with pytest.raises(DataError, match="groups has a missing label in 2 rows: 1, 3"):
        rank_test(SAMPLE, container(labels))


@pytest.mark.parametrize(
    "labels",
    [
        np.array([1, np.nan, 2, np.nan]),
        np.ma.array([1, 1, 2, 2], mask=[0, 1, 0, 1]),
        np.array(["2020", "NaT", "2021", "NaT"], "datetime64[ns]"),
    ],
)
def test_numpy_s_missing_values_are_refused(labels):
    with pytest.raises(DataError, match="strata has a missing label in 2 rows: 1, 3"):
        rank_test(SAMPLE, GROUPS, strata=labels)


@pytest.mark.parametrize("pair", [(1, "1"), (("x", 1), ("x", 2))])
def test_labels_keep_their_types(pair):
    assert set(rank_test(SAMPLE, pair * 2).table.group) == set(pair)


@pytest.mark.parametrize("dtype", [np.int8, np.uint64, float, str])
@pytest.mark.parametrize("n_common", [2, 40])
def test_rare_labels_of_a_long_column_are_found(n_common, dtype):
    labels = np.random.default_rng(0).integers(10, 10 + n_common, size=5000)
    labels[[1, 2, 4001]] = 127, -100, 127
    labels = labels.astype(dtype)
    table = rank_test(Sample(np.arange(5000), np.arange(5000)), labels).table
    names, counts = np.unique(labels, return_counts=True)
    assert (table.group.tolist(), table.n.tolist()) == (names.tolist(), counts.tolist())


@pytest.mark.parametrize(
    ("groups", "options", "error", "message"),
    [
        ("group", {}, DataError, "a label for each row"),
        (np.array(3), {}, DataError, "a label for each row"),
        (None, {}, DataError, "a label for each row"),
        ([0, 1], {}, DataError, "groups has 2 values for 4 rows"),
        (np.zeros((4, 2)), {}, DataError, "one dimension"),
        ([[0], [0], [1], [1]], {}, DataError, "one label a row"),
        (["a"] * 4, {}, DataError, "only one group, 'a'"),
        (GROUPS, {"scores": "wmw"}, ValueError, "scores must be one of"),
        (GROUPS, {"method": "pclt"}, ValueError, "method must be one of"),
        (GROUPS, {"alternative": "both"}, ValueError, "alternative must be one of"),
        (GROUPS, {"n_resamples": 0}, ValueError, "positive integer"),
        (GROUPS, {"scores": max, "method": "classical"}, ValueError, "scores by name"),
        ([0, 1, 2, 2], {"alternative": "less"}, ValueError, "two groups or a trend"),
        (GROUPS, {"trend": True}, DataError, "'a' has no dose"),
        (GROUPS, {"trend": {"a": 1}}, DataError, "'b' has no dose"),
        (GROUPS, {"trend": {"a": 1, "b": 1}}, DataError, "same dose"),
        (GROUPS, {"trend": [1, 2]}, TypeError, "mapping"),
    ],
)
def test_bad_arguments(groups, options, error, message):
    with pytest.raises(error, match=message):
        rank_test(SAMPLE, groups, **options)


@pytest.mark.parametrize(
    ("columns", "method", "message"),
    [
        ({"weights": [1, 0.5, 1, 1]}, "exact", "fraction in 1 row: row 1"),
        ({"weights": 2, "weight_type": "sampling"}, "monte_carlo", "not sampling weights"),
        ({"weights": 0.25}, "asymptotic", "add up to 1"),
        ({"weights": [0, 0, 1, 1]}, "asymptotic", "only one group"),
        ({"trunc_right": [None, None, 9, None]}, "classical", "right truncation .* row 2"),
    ],
)
def test_samples_that_a_method_cannot_take(columns, method, message):
    with pytest.raises(DataError, match=message):
        rank_test(Sample([1, 2, 3, 4], [1, 2, 3, 4], **columns), GROUPS, method=method)


def test_the_classical_test_names_the_caller_s_own_row():
    sample = Sample([1, 1, 1, 2, 0], [1, 1, 1, 2, 2], weights=[0, 1, 1, 1, 1])
    with pytest.raises(DataError, match="overlaps others in 1 row: row 4"):
        rank_test(sample, [0, 1, 0, 1, 0], strata=[0, 0, 1, 1, 1], method="classical")


def test_a_covariate_is_not_mistaken_for_groups():
    x = np.arange(2000.0)
    with pytest.raises(DataError, match="trend=True"):
        rank_test(Sample(x, x), x)


@pytest.mark.parametrize("role", ["groups", "strata"])
def test_labels_that_look_alike_are_kept_apart_with_a_warning(role):
    labels = {"groups": ["a", "b"] * 3, role: np.repeat(["Alpha", "ALPHA", "Alpha."], 2)}
    with pytest.warns(FastEDFWarning, match=rf"{role} .* 'ALPHA' and 'Alpha' and 'Alpha\.'"):
        result = rank_test(Sample(np.arange(6), np.arange(6)), **labels)
    assert len(result.table) == len(set(labels["groups"]))


def test_arrays_are_not_a_sample():
    with pytest.raises(TypeError, match="Sample"):
        rank_test([1, 2, 3, 4], GROUPS)

"""Labels, covariates and modes beside a sample. Expected rows are written by hand."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import fastedf
from fastedf import DataError, FastEDFWarning, Sample
from fastedf.cli.inputs import column_names
from fastedf.readers import read_labelled
from fastedf.sample import frame_labelled
from fastedf.sample.labels import warn_of_similar
from tests.sample.engines import every, lazy
from tests.samples import INF, as_file, rows


def joined(sample, *columns):
    """Each row with its labels, in a fixed order."""
    labels = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return sorted((*label, *row) for label, row in zip(labels, rows(sample), strict=True))


def test_a_sample_says_what_became_of_each_column():
    sample = fastedf.read(as_file("Serial,Hours,State,Qty,,Cost\nA1,5,F,2,,9.5\nA2,9,S,7,,8\n"))
    for same in (sample, sample.take([1]), pickle.loads(pickle.dumps(sample))):
        assert dict(same.roles) == {"time": "Hours", "event": "State", "weights": "Qty"}
        assert same.unused == ("Serial", "Cost")
        assert (same._time_unit, same.unit) == (("hours", "h"), None)
    with pytest.raises(TypeError):
        sample.roles["time"] = "Cost"
    bare = Sample([1], [2])
    assert (dict(bare.roles), bare.unused, bare._time_unit) == ({}, (), None)


def test_a_later_error_names_the_line_of_the_file():
    sample = fastedf.read(as_file("Title\ntime,failures,suspensions\n1,2,3\n\n2,1,0\n"))
    error = DataError("odd", [0])
    assert str(sample.take([2, 0])._counted()._located(error)) == "the file: odd on line 5"
    assert Sample([1], [2])._located(error) is error


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("time (days)", "days"),
        ("Time [h]", "hours"),
        ("OS_MONTHS", "months"),
        ("Cycles to failure", "cycles"),
        ("time (1000 h)", None),
        ("time (m)", None),
        ("Time to F or S", None),
    ],
)
def test_the_unit_in_a_header(name, unit):
    found = fastedf.read(as_file(f"{name},event\n1,1\n"))._time_unit
    assert (found and found.name) == unit


@every
def test_labels_follow_the_rows_of_a_life_table(frame):
    data = {"time": [1, 2, 1], "failures": [2, 0, 1], "suspensions": [3, 4, 0]}
    data |= {"model": ["a", "a", "b"], "plant": [7, 7, 8]}
    sample, columns = frame_labelled(frame(data), ["model", "plant"])
    assert joined(sample, columns["model"], columns["plant"]) == [
        ("a", 7, 1, 1, 2),
        ("a", 7, 1, INF, 3),
        ("a", 7, 2, INF, 4),
        ("b", 8, 1, 1, 1),
    ]
    assert sample.unused == ()


@lazy
def test_an_engine_groups_by_the_ends_and_the_labels(frame):
    data = {"time": [1.2, 1.4, 1.3, 5], "event": [1, 1, 1, 0], "g": ["b", "b", "a", "a"]}
    sample, columns = frame_labelled(frame(data), ["g"], grid=1)
    assert rows(sample) == [(1, 2, 1), (1, 2, 2), (5, INF, 1)]
    assert np.asarray(columns["g"]).tolist() == ["a", "b", "a"]


def test_dask_computes_each_partition_once():
    calls = []
    data = pd.DataFrame({"time": np.arange(40.0) % 4, "event": 1, "g": "a", "serial": range(40)})
    parts = dd.from_pandas(data, npartitions=10)
    watched = parts.map_partitions(
        lambda part: calls.append(1) or part, meta=parts.dtypes.to_dict()
    )
    sample, _ = frame_labelled(watched, ["g"])
    assert (sample.weights.tolist(), len(calls)) == ([10] * 4, 10)


def test_covariates_are_numbers_or_text():
    content = "time;event;volts;plant;n\n1;1;2,5;North;3\n2;0;;7a;4\n"
    sample, columns = read_labelled(as_file(content), (), covariates=True)
    np.testing.assert_array_equal(columns["volts"], [2.5, np.nan])
    assert (columns["plant"].tolist(), columns["n"].tolist()) == (["North", "7a"], [3, 4])
    assert sample.unused == ()
    with pytest.raises(DataError, match=r"'3O', which is not a number, on line 4"):
        read_labelled(as_file("time,event,x\n1,1,10\n2,1,20\n3,1,3O\n"), (), covariates=["x"])


@pytest.mark.parametrize(
    "content",
    [
        "time,Failure Mode\n1,wear\n2,\n3,Censored\n4,unknown\n",
        "time,cause\n1,wear\n2,0\n3,suspended\n4,?\n",
        "time,event,cause of failure\n1,1,wear\n2,0,\n3,0,none\n4,1,\n",
        "left,right,mode\n1,1,wear\n2,,\n3,3,censored\n4,4,\n",
    ],
)
def test_a_mode_is_found_by_its_name_and_may_be_the_flag(content):
    sample, columns = read_labelled(as_file(content), (), mode=True)
    assert rows(sample) == [(1, 1, 1), (2, INF, 1), (3, INF, 1), (4, 4, 1)]
    assert columns[sample.roles["mode"]].tolist() == ["wear", "", "", ""]


@every
def test_modes_in_a_frame(frame):
    sample, columns = frame_labelled(
        frame({"time": [1, 2, 3], "mode": ["A", None, "C"]}), mode=True
    )
    assert joined(sample, columns["mode"]) == [("", 2, INF, 1), ("A", 1, 1, 1), ("C", 3, 3, 1)]


def test_no_column_named_like_a_mode():
    with pytest.raises(DataError, match=r'named like a failure mode.*mode="COLUMN"'):
        read_labelled(as_file("time,event,model\n1,1,a\n"), (), mode=True)


def test_a_chart_for_each_group():
    stacked = "plant,sold,1,2\nA,100,2,4\nA,100,,3\nB,50,,1\n"
    sample, columns = read_labelled(as_file(stacked), ["plant"], shipped="sold")
    assert joined(sample, columns["plant"]) == [
        ("A", 0, 1, 5),
        ("A", 1, 2, 4),
        ("A", 1, INF, 97),
        ("A", 2, INF, 94),
        ("B", 0, 1, 1),
        ("B", 1, INF, 49),
    ]
    shared = "plant,sold,1,2\nA,100,2,4\nB,100,,3\n"
    sample, columns = read_labelled(as_file(shared), ["plant"], shipped="sold")
    assert joined(sample, columns["plant"])[-2:] == [("B", 0, 1, 3), ("B", 1, INF, 97)]


def test_a_flag_may_list_several_columns():
    assert column_names(["model,plant", "Line, shift", "size (a,b)", "model"]) == [
        "model",
        "plant",
        "Line, shift",
        "size (a,b)",
    ]


def test_labels_that_differ_only_in_spelling():
    with pytest.warns(FastEDFWarning, match=r"'Alpha' and 'ALPHA' and 'Alpha\.'; 'A-1' and 'Ａ１'"):
        warn_of_similar(["Alpha", "ALPHA", "Alpha.", "Beta", "A-1", "Ａ１"])
    warn_of_similar(["-10", "10", "1.5", "15", "A+", "A-", "A", "<5", ">5", "1-12", "11-2", "", 7])

"""The command line's input flags. Expected rows are written by hand."""

import argparse

import pytest

from fastedf import DataError, FastEDFWarning
from fastedf.cli.inputs import add_input_arguments, load_input
from tests.samples import CHART_ROWS, EVENTS, rows


def load(tmp_path, content, *flags, labels=()):
    (path := tmp_path / "data.csv").write_text(content)
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    return load_input(parser.parse_args([str(path), *flags]), labels)


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        ("time,status\n1,0\n2,1\n", ["--censored", "status"], EVENTS),
        ("time,status\n1,2\n2,1\n", ["--event-value", "2"], EVENTS),
        ('left,right\n1,"1,234"\n', ["--decimal", ","], [(1, 1.234, 1)]),
        ("time,event,entry\n1,1,1\n2,0,0\n", ["--trunc-closed", "both"], EVENTS),
    ],
)
def test_the_flag_that_a_message_names_settles_it(tmp_path, content, flags, expected):
    with pytest.raises(DataError, match=rf"data\.csv: .*{' '.join(flags)}"):
        load(tmp_path, content)
    assert rows(load(tmp_path, content, *flags)[0]) == expected


def test_a_warning_names_flags_too(tmp_path):
    content = "left,right,n,arm\n1,2,3,A\n"
    with pytest.warns(FastEDFWarning, match="--weights n; .* --weights ''"):
        load(tmp_path, content)
    sample, labels = load(tmp_path, content, "--weights", "", labels=["arm"])
    assert (rows(sample), labels["arm"].tolist()) == ([(1, 2, 1)], ["A"])


def test_a_chart_from_the_command_line(tmp_path):
    content = "Sold,1,2\n100,2,4\n100,3\n"
    assert rows(load(tmp_path, content, "--shipped", "sold")[0]) == CHART_ROWS
    with pytest.raises(DataError, match="does not apply"):
        load(tmp_path, content, "--shipped", "sold", labels=["1"])

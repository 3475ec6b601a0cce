"""``fastedf modes`` says what the library does, in every format."""

import csv
import io
import json
from pathlib import Path

import pytest

import fastedf

FILES = {
    "exact.csv": "hours,Failure cause\n1,seal\n2,\n3,=wear\n4,seal\n",
    "running.csv": "hours,failed,cause\n5,1,seal\n7,0,wear\n9,1,wear\n",
    "open.csv": "left,right,mode\n5,5,seal\n7,,wear\n9,10,wear\n",
    "plain.csv": "time,event,part\n1,1,a\n2,1,b\n",
    "late.csv": "entry,time,mode\n0,1,a\n2,3,a\n2,4,b\n",
}
COMMAND = "modes"


def test_the_report_ranks_the_modes_and_the_files_are_written(run):
    """By hand: 5/8 fail by the seal, and 3/8 by wear."""
    text = run("exact.csv --plot modes.svg --save modes.json").out
    assert text.index("62.5%") < text.index("37.5%")
    assert 'mode = "Failure cause"' in text
    assert fastedf.load("modes.json").cdf(4, "seal") == 5 / 8
    assert Path("modes.svg").stat().st_size > 1000


def test_csv_keeps_a_label_from_being_a_formula(run):
    rows = list(csv.DictReader(io.StringIO(run("exact.csv --at 3 --format csv").out)))
    assert [row["mode"] for row in rows] == ["'=wear", "seal", ""]
    assert [float(row["cdf"]) for row in rows] == pytest.approx([3 / 8, 1 / 4, 5 / 8])


def test_models_give_the_gain_from_removing_a_mode(run):
    """By hand: in 10 hours the seal fails twice and the other mode once."""
    line = "exact.csv --dist weibull seal=expon =wear=expon --at 5 --without seal"
    gains = json.loads(run(f"{line} --format json").out)["models"]["gains"]
    found = {row["without"]: row["estimate"] for row in gains if row["quantity"] == "sf"}
    assert found == pytest.approx({"": 0.22313016, "seal": 0.60653066})
    assert "independent, which the data cannot show" in run(line).out


def test_a_break_is_news_only_inside_the_range_asked_for(run):
    assert "--after" in run("late.csv").err
    later = run("late.csv --after 2 --format json")
    assert (later.err, json.loads(later.out)["status"]) == ("", "unique")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("running.csv", "line 3"),
        ("open.csv", "line 3"),
        ("plain.csv", "--mode"),
        ("exact.csv --without seal", "add --dist"),
        ("exact.csv --dist weibull gamma", "one family"),
        ("exact.csv --dist expon --without pump", "no mode 'pump'"),
        ("exact.csv --save exact.csv", "must differ"),
    ],
)
def test_errors_name_their_cause(run, line, words):
    assert words in run(line, status=1).err

"""``fit --by`` and ``fit --failure-rate``. The library's own results are the peer."""

import sys
from pathlib import Path

import pytest

import fastedf
from tests.cli.test_commands import rows, strict

# Part k has k failures among 50 units, and "tiny" one among two.
PARTS = "part,plant,hours,failed,count\ntiny,N,5,1,1\ntiny,N,20,0,1\n" + "".join(
    f"{k},{'NS'[k % 2]},5,1,{k}\n{k},{'NS'[k % 2]},20,0,{50 - k}\n" for k in range(40)
)
FILES, COMMAND = {"parts.csv": PARTS}, "fit"


def test_many_groups_make_one_table_with_the_surely_worst_first(run, monkeypatch):
    lines = run("parts.csv --by part --plot parts.svg").out.splitlines()
    table = [line.split() for line in lines if "%" in line and line.split()[1] in ("50", "2")]
    assert [row[0] for row in table[:2]] == ["39", "38"]
    assert [row[0] for row in table[-5:]] == ["tiny", "3", "2", "1", "0"]
    assert table[0][:4] == ["39", "50", "39", "78.0%"]
    assert "36 other groups" in Path("parts.svg").read_text(encoding="utf-8")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "Not shown: 11 more groups" in run("parts.csv --by part").out


def test_overview_for_machines(run):
    line = "parts.csv --by part --overview --at 10 --alternative less --format"
    table, document = rows(run(f"{line} csv").out), strict(run(f"{line} json").out)
    assert len(table) == len(document["overview"]) == 41
    assert float(table[0]["cdf_10"]) == document["overview"][0]["cdf_10"] == pytest.approx(0.78)
    assert document["overview"][-1]["cdf_10_high"] == pytest.approx(1 - 0.05 ** (1 / 50))


def test_reports_and_machine_formats_stay_by_group(run):
    assert run("parts.csv --by part --no-overview").out.count("part: ") == 41
    assert len(strict(run("parts.csv --by part --format json").out)["groups"]) == 41


@pytest.mark.parametrize(
    "line",
    [
        "parts.csv --by plant part",
        "parts.csv --by plant,part",
        "--by plant --by part parts.csv",
        "--by plant parts.csv --by part",
    ],
)
def test_several_columns(run, line):
    document = strict(run(f"{line} --format json --limits none").out)
    assert (document["by"], document["groups"][0]["group"]) == (["plant", "part"], ["N", "0"])


def test_several_columns_in_csv_and_reports(run):
    first = rows(run("parts.csv --by plant part --at 10 --limits none --format csv").out)[1]
    assert list(first.items())[:3] == [("plant", "N"), ("part", "10"), ("time", "10.0")]
    assert "plant: S, part: 1\n" in run("parts.csv --by plant part --no-overview --limits none").out


def test_a_group_outside_the_condition_is_left_out(run):
    Path("two.csv").write_text("lot,left,right\nA,1,1\nB,3,3\n")
    out, err = run("two.csv --by lot --after 2 --format csv")
    assert [row["lot"] for row in rows(out)] == ["B"]
    assert "group A: It is left out" in err


def test_failure_rate(run):
    expected = fastedf.fit(fastedf.read("parts.csv")).failure_rate([0, 10, 20], 0.9)
    line = "parts.csv --failure-rate 0 10 20 --confidence-level 0.9"
    table = rows(run(f"{line} --format csv").out)
    assert list(table[0]) == ["left", "right", "rate", "low", "high"]
    assert [float(row["high"]) for row in table] == expected.high.tolist()
    document = strict(run(f"{line} --annualise --format json").out)
    assert (document["unit"], document["per"]) == ("h", "year")
    assert document["failure_rate"][0]["rate"] == pytest.approx(8766 * expected.rate[0], rel=1e-4)


def test_failure_rates_of_groups_with_a_picture(run):
    out = run("parts.csv --by plant --failure-rate 0 10 30 --annualise --plot rate.svg").out
    assert out.count("Failure rate per year") == out.count("beyond the data") == 2
    assert "Failure rate per year" in Path("rate.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("parts.csv --overview", "add --by"),
        ("parts.csv --by part lot", "lot"),
        ("parts.csv --failure-rate 5", "two or more"),
        ("parts.csv --failure-rate 5 1", "must increase"),
        ("parts.csv --failure-rate --at 5", "--at is for the curve"),
        ("parts.csv --failure-rate --limits logit", "limits of its own"),
        ("parts.csv --failure-rate --by part --plot a.png", "up to 10 groups"),
        ("--example turbine_cracks --annualise", "unit of time is not known"),
    ],
)
def test_refusals(run, line, words):
    assert words in run(line, status=1).err

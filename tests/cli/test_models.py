"""``fastedf model`` and ``fastedf forecast`` say what the library does, in every format."""

import csv
import io
import json
from pathlib import Path

import pytest

import fastedf
from fastedf.cli import model

FILES = {
    "zero.csv": "time,event\n0,1\n3,1\n5,1\n8,0\n10,1\n",
    "none.csv": "time,event,count\n500,0,22\n",
    "steep.csv": "time\n11\n12\n14\n17\n22\n30\n45\n70\n120\n260\n",
    "chart.csv": "shipped,Jan,Feb\n100,2,4\n100,,3\n",
    "lots.csv": "time,event,lot\n1,1,=A\n3,1,=A\n4,0,=A\n2,1,B\n5,1,B\n9,0,B\n",
}


def test_the_usual_families_are_ranked(run):
    report = json.loads(run("model --example turbine_cracks --at 500 --format json").out)
    best, aics = report["models"][0], [entry["aic"] for entry in report["models"]]
    assert (len(aics), aics) == (6, sorted(aics))
    fit = fastedf.fit_parametric(fastedf.examples.turbine_cracks(), best["model"])
    assert (best["quantiles"][0]["low"], best["quantiles"][0]["high"]) == fit.quantile_interval(0.1)
    assert (best["at"][0]["low"], best["at"][0]["high"]) == fit.sf_interval(500)


def test_every_usual_family_has_a_paper():
    assert list(fastedf.plot.papers.PAPERS) == model.PAPERS


def test_groups_as_csv_and_on_paper(run):
    text = run("model lots.csv --by lot --dist exponential --format csv --plot p.svg").out
    means = [row for row in csv.DictReader(io.StringIO(text)) if row["quantity"] == "mean"]
    assert {row["lot"]: float(row["estimate"]) for row in means} == pytest.approx(
        {"'=A": 4, "B": 8}
    )
    assert Path("p.svg").stat().st_size


def test_a_model_that_the_data_rule_out_names_its_line(run):
    report = run("model zero.csv --dist weibull normal")
    assert "on line 2" in report.err
    assert "sigma (scale)" in report.out
    assert "on line 2" in run("model zero.csv --dist weibull", status=1).err
    drawn = run("fit zero.csv --plot p.png --paper weibull")
    assert "on line 2" in drawn.err
    assert "B10 life" in drawn.out
    assert Path("p.png").exists()


def test_an_unbounded_model_cannot_win(run):
    flags = "steep.csv --known loc=free --dist weibull invgauss --format json"
    ranked = json.loads(run(f"model {flags} --limits none").out)["models"]
    assert [(entry["model"], entry["status"]) for entry in ranked] == [
        ("invgauss", "regular"),
        ("weibull", "unbounded"),
    ]
    assert ranked[1]["parameters"][0]["estimate"] is None
    tested = json.loads(run(f"gof {flags} --bins 5").out)["models"]
    assert [entry["aic"] is None for entry in tested] == [True, False]


def test_weibayes(run):
    text = run("model none.csv --known c=2 --alternative greater --confidence-level 0.9").out
    assert "1545.52" in text


def test_a_chart_goes_to_a_table_and_a_picture(run):
    line = "forecast chart.csv --shipped shipped --age-limit 6 --shipments 50 60 --plot r.png"
    rows = json.loads(run(f"{line} --format json").out)["forecast"]
    fit = fastedf.fit_parametric(fastedf.read("chart.csv", shipped="shipped"), "weibull")
    table = fastedf.forecast(fit, range(1, 13), age_limit=6, shipments=[50, 60])
    assert [row["high"] for row in rows] == table.high.tolist()
    assert sum(row["period_expected"] for row in rows) == pytest.approx(table.expected[-1])
    assert Path("r.png").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast chart.csv --shipped shipped --nonparametric", "--age-limit 2"),
        ("forecast steep.csv", "no unit is still running"),
        ("forecast none.csv", "--known"),
        ("forecast lots.csv --horizon 1 2 --periods 3", "single"),
        ("forecast lots.csv --shipments 5 2=3", "TIME=UNITS"),
        ("model lots.csv --paper sev", "--plot"),
        ("model lots.csv --plot lots.csv", "must differ"),
        ("model lots.csv --dist weibull3p", "--known loc=free"),
    ],
)
def test_errors(run, line, message):
    printed = run(line, status=1)
    assert message in printed.err
    assert not printed.out

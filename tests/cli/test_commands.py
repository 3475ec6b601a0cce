"""The commands' output, warnings, errors and exit status. Reading files is tested elsewhere."""

import csv
import io
import json
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import fastedf
from fastedf.cli import console
from tests import shared

FILES = {
    "grouped.csv": "left,right,weight,note\n0,1,20,a\n1,2,30,b\n2,inf,50,c\n",
    "lots.csv": "left,right,lot\n0,1,10\n0,1,10\n1,2,9\n1,2,9\n",
    "labels.csv": 'left,right,=lot\n0,1,=1+1\n1,2,"$ü$,x"\n',
    "break.csv": "left,right,trunc_left,lot\n1,1,0,A\n3,3,2,A\n4,4,2,A\n",
    "reversed.csv": "left,right\n0,1\n3,2\n",
}


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_json(run):
    """Three classes of 20, 30 and 50."""
    out, err = run("fit grouped.csv --format json")
    result = strict(out)
    assert result["intervals"] == [[0, 1], [1, 2], [2, None]]
    assert result["mass"] == pytest.approx([0.2, 0.3, 0.5])
    assert result["loglik"] == pytest.approx(-102.965301)
    assert (result["converged"], result["status"], err) == (True, "unique", "")


def test_times_quantiles_and_limits(run):
    """0.5 ± 0.6745 × 0.05; the curve is unknown inside the last, unbounded cell."""
    line = "fit grouped.csv --at 2 9 --quantiles 0.1 --limits plain --confidence-level 0.5"
    result = strict(run(line, "--format", "json").out)
    assert result["at"][0]["sf_low"] == pytest.approx(0.466276, abs=1e-6)
    assert result["at"][1]["cdf"] is None
    assert result["quantiles"][0]["time"] == pytest.approx(0.5)
    assert result["limits"] == "50% pointwise, plain"


@pytest.mark.parametrize(
    ("flags", "column", "values"),
    [
        ("", "mass", [0.2, 0.3, 0.5]),
        ("--at 1 2", "se", [0.04, 0.05]),
        ("--limits logit", "se", [0.04, 0.05, 0]),
        ("--quantiles 0.2 0.35 --limits none", "time", [1, 1.5]),
    ],
)
def test_csv_holds_the_table_asked_for(flags, column, values, run):
    table = rows(run(f"fit grouped.csv --format csv {flags}").out)
    assert [float(row[column]) for row in table] == pytest.approx(values)


def test_every_format_shows_the_same_limits_after_its_released_fields(run):
    """Clopper and Pearson's for 20 of 100, from SciPy."""
    limits = pytest.approx((0.126656, 0.291843), abs=1e-6)
    first = rows(run("fit grouped.csv --format csv").out)[0]
    assert list(first)[:7] == ["left", "right", "mass", "cdf", "sf", "hazard", "cdf_low"]
    assert (float(first["cdf_low"]), float(first["cdf_high"])) == limits
    result = strict(run("fit grouped.csv --format json").out)
    assert (result["cdf_low"][0], result["cdf_high"][0]) == limits
    assert (result["roles"]["weights"], result["unused"]) == ("weight", ["note"])
    text = run("fit grouped.csv").out
    assert "12.7% to 29.2%" in text
    assert "inf" not in text
    assert len(rows(run("fit grouped.csv --format csv --limits none").out)[0]) == 6


def test_a_demonstration_test(run):
    """Case 42."""
    Path("test.csv").write_text("left,right,weight\n500,,22\n")
    line = "fit test.csv --confidence-level 0.9 --alternative less"
    assert "at least 90.06%" in run(line, "--plot", "test.png").out
    (row,) = strict(run(line, "--at", 500, "--format", "json").out)["at"]
    assert (row["sf_low"], row["sf_high"]) == pytest.approx((0.90063, 1), abs=5e-6)


def test_a_long_table_is_thinned_with_a_hint(run):
    Path("long.csv").write_text("time\n" + "\n".join(map(str, range(1, 501))))
    out = run("fit long.csv").out
    assert len(out.splitlines()) < 32
    assert "of 500 times; --format csv lists all" in out


def test_paper_without_a_model_still_has_the_estimate_and_the_points(run):
    """Case 35."""
    Path("zero.csv").write_text("time,event\n0,1\n3,1\n5,1\n8,0\n10,1\n")
    out, err = run("fit zero.csv --plot zero.png --paper weibull")
    assert "5 units" in out
    assert "No model is drawn" in err
    assert "line 2" in err
    assert Path("zero.png").exists()


def test_an_example(run):
    out = run("fit --example turbine_cracks").out
    assert "167 units" in out
    assert "B10 life" in out


def test_groups_come_in_numerical_order(run):
    groups = strict(run("fit lots.csv --by lot --format json").out)["groups"]
    assert [(g["group"], g["intervals"]) for g in groups] == [("9", [[1, 2]]), ("10", [[0, 1]])]


def test_labels_stay_text(run):
    table = rows(run("fit labels.csv --by =lot --format csv --plot lots.svg").out)
    assert [row["'=lot"] for row in table] == ["$ü$,x", "'=1+1"]
    assert "$ü$,x" in Path("lots.svg").read_text(encoding="utf-8")


def test_a_break_warns_with_the_flag_that_passes_it(run):
    out, err = run("fit break.csv --by lot --format json")
    assert strict(out)["groups"][0]["status"] == "not_attained"
    assert err.startswith("fastedf: warning: group A: ")
    assert "Use --after 1," in err
    out, err = run("fit break.csv --after 1 --format json")
    assert (strict(out)["mass"], err) == (pytest.approx([0.5, 0.5]), "")
    assert "no maximum" in run("fit break.csv --after 0.5").err


def test_files_written(run):
    run("fit --example turbine_cracks --save fit.json --plot paper.png --paper weibull")
    assert fastedf.load("fit.json").cdf(186) == pytest.approx(5 / 167)
    assert Path("paper.png").read_bytes().startswith(b"\x89PNG")


def test_compare(run):
    """Two of the six ways to split four units are as extreme."""
    line = "compare lots.csv --by lot --method exact"
    assert strict(run(line, "--format", "json").out)["pvalue"] == pytest.approx(1 / 3)
    assert float(rows(run(line, "--format", "csv").out)[1]["pvalue"]) == pytest.approx(1 / 3)
    assert "p = 0.3333" in run(line).out
    # The higher dose, 10, fails sooner: one way in six.
    assert "p = 0.1667" in run(f"{line} --trend --alternative greater").out


def test_groups_match_r(run):
    result = strict(run("fit --by group --format json", shared.path("breast_cosmesis.csv")).out)
    expected = shared.expected("breast_cosmesis")["groups"]
    for group in result["groups"]:
        assert group["loglik"] == pytest.approx(expected[group["group"]]["loglik"], abs=1e-7)


def test_gof(run):
    """Table 1 of Turnbull and Weiss (1976), recomputed."""
    line = "gof --example kaplan_meier_grouped --dist exponential weibull"
    exponential, weibull = strict(run(line, "--format", "json").out)["models"]
    assert (exponential["statistic"], exponential["df"]) == (pytest.approx(45.7548, abs=1e-4), 6)
    assert weibull["params"]["c"] == pytest.approx(2.551732, abs=1e-5)
    assert [row["df"] for row in rows(run(line, "--format", "csv").out)] == ["6", "5"]
    assert "45.7548" in run("gof --example kaplan_meier_grouped --dist weibull --known c=1").out


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "COMMAND"),
        ("fit", 1, "either a FILE"),
        ("fit grouped.csv --example marijuana", 1, "either a FILE"),
        ("fit --example marijuana --by sex", 1, "no columns"),
        ("fit absent.csv", 1, "absent.csv"),
        ("fit reversed.csv", 1, "line 3"),
        ("fit grouped.csv --by plant", 1, "plant"),
        ("fit grouped.csv --at 1,5", 2, "spaces between numbers"),
        ("fit grouped.csv --confidence-level 95", 2, "between 0 and 1"),
        ("fit grouped.csv --after 2 --until 1", 1, "after must be below until"),
        ("fit grouped.csv --at 1 --quantiles 0.5 --format csv", 1, "one table"),
        ("fit grouped.csv --survival", 1, "add --plot"),
        ("fit grouped.csv --plot curve", 1, ".png"),
        ("fit grouped.csv --plot absent/curve.png", 1, "no folder"),
        ("fit grouped.csv --save grouped.csv", 1, "overwrite"),
        ("fit lots.csv --by lot --save fit.json", 1, "one estimate"),
        ("compare lots.csv", 2, "--by"),
        ("compare grouped.csv --by note --trend", 1, "'a' is not a number"),
        ("gof grouped.csv --dist weibul", 1, "weibul"),
        ("gof break.csv", 1, "in 3 rows. Group the data with --bins"),
        ("gof grouped.csv --known c", 2, "NAME=VALUE"),
    ],
)
def test_bad_input_gets_a_message_and_no_output(line, status, message, run):
    out, err = run(line, status=status)
    assert out == ""
    assert message in err


@pytest.mark.parametrize("command", ["fit", "compare", "gof"])
def test_help_has_examples(command, run):
    assert f"examples:\n  fastedf {command}" in run(f"{command} --help").out


def test_ctrl_c_leaves_no_traceback(run, monkeypatch):
    def interrupted(*args, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("fastedf.cli.groups.fit", interrupted)
    assert run("fit grouped.csv", status=130) == ("", "")


def test_long_work_shows_at_a_terminal_and_is_erased(monkeypatch):
    shown = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def flush(self):
            shown.set()

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(console, "PATIENCE", 0)
    with console.Console([]).step("fitting", "A"):
        assert shown.wait(60)
    assert terminal.getvalue().startswith("\rfastedf: group A: fitting, ")
    assert terminal.getvalue().endswith("  \r")


def test_a_clean_csv_needs_no_extra():
    blocked = "matplotlib narwhals polars pandas pyarrow fastexcel charset_normalizer tqdm"
    script = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({blocked.split()}));"
        "runpy.run_module('fastedf', run_name='__main__')"
    )
    command = [sys.executable, "-c", script, "fit", "-"]
    done = subprocess.run(command, input=FILES["grouped.csv"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "100 units" in done.stdout

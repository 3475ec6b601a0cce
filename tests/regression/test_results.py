"""Tables, predictions, pictures, saved files and the command."""

import json
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import fastedf
from fastedf.cli import main
from tests.regression.samples import mixed, timed

SAMPLE, DESIGN = mixed(0, 80, "left")
PLANT = np.array(["<b>$a$", "=B"])[np.arange(80) % 2]
COVARIATES = {"plant": PLANT, "load": DESIGN[:, 1]}
ROW = {"plant": "=B", "load": 0.5}


@pytest.fixture(scope="module", params=["ph", "po", "aft"])
def result(request):
    return fastedf.regress(SAMPLE, COVARIATES, request.param)


def test_the_table(result):
    table, z = result.table(0.9), stats.norm.ppf(0.95)
    assert table.keys() == ["name", "coef", "se", "ratio", "low", "high", "pvalue"]
    assert table.high == pytest.approx(np.exp(result.coef + z * result.se))
    assert table.pvalue == pytest.approx(stats.chi2.sf((result.coef / result.se) ** 2, 1))
    summary = result.summary()
    assert summary.pvalue == pytest.approx(stats.chi2.sf(summary.statistic, 2))
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()


@pytest.mark.parametrize("model", ["ph", "po"])
def test_the_predictions_of_the_rows_make_up_the_likelihood(model):
    strata = np.arange(80) % 2
    result, loglik = fastedf.regress(SAMPLE, DESIGN, model, strata=strata), 0.0
    for k, x in enumerate(DESIGN):
        left = SAMPLE.left[k] - 1e-9 * (SAMPLE.left[k] == SAMPLE.right[k])
        ends = [left, SAMPLE.right[k], SAMPLE.trunc_left[k]]
        before, after, entry = result.predict(x, stratum=strata[k]).sf(ends)
        loglik += np.log((before - after) / entry)
    assert loglik == pytest.approx(result.loglik, abs=1e-6)


def test_breslows_curve_and_its_error_by_the_textbook():
    """Klein and Moeschberger (2003), equations 8.8.1 to 8.8.5."""
    time, failed, entry, design = timed(0)
    result = fastedf.regress(
        fastedf.Sample.from_events(time, failed, entry=entry), design, ties="breslow"
    )
    x, hazard, own, passed_on = np.array([1, -0.5]), 0.0, 0.0, 0.0
    rates = np.exp((design - x) @ result.coef)
    for t in time[failed & (time <= 4)]:
        risk = rates * ((entry < t) & (t <= time))
        hazard, own = hazard + 1 / risk.sum(), own + 1 / risk.sum() ** 2
        passed_on += risk @ (design - x) / risk.sum() ** 2
    variance = own + passed_on @ result.covariance @ passed_on
    assert result.predict(x).sf(4) == pytest.approx(np.exp(-hazard))
    assert result.predict(x).se(4) == pytest.approx(np.exp(-hazard) * np.sqrt(variance))


@pytest.mark.parametrize("model", ["ph", "po"])
def test_two_groups_inspected_once_have_binomial_errors(model):
    sample = fastedf.Sample([0, 1, 0, 1], [1, None, 1, None], weights=[20, 80, 90, 110])
    result = fastedf.regress(sample, [0, 0, 1, 1], model)
    for x, share, size in (0, 0.2, 100), (1, 0.45, 200):
        curve = result.predict(x)
        assert curve.cdf(1) == pytest.approx(share)
        assert curve.se(1) == pytest.approx(np.sqrt(share * (1 - share) / size))
        exact = stats.binomtest(round(share * size), size).proportion_ci()
        assert curve.confidence_interval(1) == pytest.approx(exact, abs=0.012)


def test_the_limits_of_an_accelerated_model_are_the_profiles():
    time, failed, _, design = timed(0)
    x, sample = design[:, 1], fastedf.Sample.from_events(time, failed)
    result = fastedf.regress(sample, x, "aft")
    curve = result.predict(2)

    def profile(b10):
        def loss(point):
            shape = np.exp(point[1])
            scale = b10 * np.exp(point[0] * (x - 2)) / (-np.log(0.9)) ** (1 / shape)
            life = stats.weibull_min(shape, scale=scale)
            return -np.where(failed, life.logpdf(time), life.logsf(time)).sum()

        return -optimize.minimize(loss, [result.coef[0], -np.log(result.scale)]).fun

    low, high = curve.quantile_interval(0.1)
    for limit in low, high:
        assert 2 * (result.loglik - profile(limit)) == pytest.approx(3.841459, abs=2e-3)
    assert curve.confidence_interval(low)[1] == pytest.approx(0.1, abs=1e-4)
    many = curve.confidence_interval(np.append(low, np.geomspace(0.1, 50, 40)))
    assert many[1][0] == pytest.approx(0.1, abs=1e-4)


def test_the_limits_agree_with_each_other(result):
    curve, times = result.predict(ROW), np.arange(0.5, 8, 0.5)
    low, high = curve.confidence_interval(times)
    assert ((low <= curve.cdf(times)) & (curve.cdf(times) < high)).all()
    assert (np.diff([low, high]) >= 0).all()
    assert np.array(curve.sf_interval(times)) == pytest.approx(1 - np.array([high, low]))
    assert curve.confidence_interval(3, 0.975, alternative="less") == pytest.approx((0, high[5]))
    first, last = curve.quantile_interval(0.3)
    assert (high[times < first] < 0.3).all() and (low[times > last] >= 0.3).all()
    assert curve.quantile_interval(0.3, 0.975, alternative="greater") == pytest.approx(
        (first, np.inf)
    )
    assert np.isnan(curve.confidence_interval(np.nan)).all()


def test_before_any_failure_the_high_limit_allows_for_one():
    time, failed = [9, 9, 10, 10] + [10] * 96, [1] * 4 + [0] * 96
    result = fastedf.regress(fastedf.Sample.from_events(time, failed), np.resize([-1, 1], 100))
    # Clopper and Pearson's limit for none in 100.
    assert result.predict(0).confidence_interval(5) == pytest.approx((0, 1 - 0.025**0.01), abs=1e-4)


def test_saved_and_pickled(result, tmp_path):
    result.save(tmp_path / "fit.json")
    expected = result.predict(ROW).table([2, 4]).to_csv()
    for copy in fastedf.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result)):
        assert repr(copy.summary()) == repr(result.summary())
        assert copy.predict(ROW).table([2, 4]).to_csv() == expected
    document = json.loads((tmp_path / "fit.json").read_text())
    document["effects"]["coef"][0] += 1
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(fastedf.DataError, match="checksum"):
        fastedf.load(tmp_path / "fit.json")


def test_pictures(result):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    forest, check, curves = figure.subplots(3)
    assert result.plot(forest).lines[0].get_xdata() == pytest.approx(np.exp(result.coef))
    result.plot_proportionality("plant", check)
    assert [line.get_gid() for line in check.lines].count("model") == 2
    fastedf.plot.curve({"row": result.predict(ROW), "all": fastedf.fit(SAMPLE)}, ax=curves)
    assert [part.get_gid() for part in curves.collections].count("limits") == 2
    figure.draw_without_rendering()


@pytest.mark.parametrize("model", ["ph", "po"])
def test_under_the_model_a_groups_own_curve_is_what_it_expects(model):
    from fastedf.regression.groups import groups_of

    sample, design = mixed(1, 6000, "left", model)
    groups = groups_of(fastedf.regress(sample, design, model)._fit, "x0")
    times = np.array([2.0, 4, 8])
    assert list(groups) == ["x0 0", "x0 1"]
    for rows, expected in groups.values():
        assert expected(times) == pytest.approx(fastedf.fit(rows).cdf(times), abs=0.03)


@pytest.fixture
def file(tmp_path):
    columns = {"left": SAMPLE.left, "right": SAMPLE.right, "entry": SAMPLE.trunc_left}
    columns |= {"line": 9 + np.arange(80) % 2, "load": DESIGN[:, 1]}
    fastedf.Table(columns).to_csv(tmp_path / "rows.csv")
    return str(tmp_path / "rows.csv")


def test_the_command(file, capsys, tmp_path):
    pytest.importorskip("matplotlib")
    flags = ["--strata", "line", "--predict", "load=1", "line=10", "--at", "3", "--format", "json"]
    written = ["--save", str(tmp_path / "fit.json"), "--plot", str(tmp_path / "fit.svg")]
    assert main(["regress", file, *flags, *written]) == 0
    document = json.loads(capsys.readouterr().out)
    expected = fastedf.regress(SAMPLE, DESIGN[:, 1], strata=np.arange(80) % 2)
    assert document["names"] == ["load"] and document["coef"] == pytest.approx(expected.coef)
    fraction = document["predictions"][0]["table"][-1]["estimate"]
    assert fraction == pytest.approx(expected.predict(1, stratum=1).cdf(3))
    assert fastedf.load(tmp_path / "fit.json").predict(1, stratum=10).cdf(3) == fraction
    assert main(["regress", file, "--categorical", "line", "--format", "csv"]) == 0
    names = [line.split(",")[0] for line in capsys.readouterr().out.splitlines()]
    assert names == ["name", "line[10]", "load"]


def test_the_command_names_the_line_of_a_missing_covariate(tmp_path, capsys):
    (tmp_path / "rows.csv").write_text("time,event,load\n1,1,2\n2,1,\n3,0,1\n")
    assert main(["regress", str(tmp_path / "rows.csv")]) == 1
    assert "'load' is missing" in (error := capsys.readouterr().err) and "line 3" in error

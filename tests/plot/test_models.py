"""Models on probability paper, and forecasts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastedf
from benchmarks.workloads import WORKLOADS
from fastedf import Sample, fit, fit_parametric, plot

Figure = pytest.importorskip("matplotlib.figure").Figure
CRACKS = fastedf.examples.turbine_cracks()


@pytest.fixture
def ax():
    return Figure().subplots()


def parts(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def band(ax):
    low, high = parts(ax, "model_limits")
    return low.get_xdata(), [low.get_ydata(), high.get_ydata()]


@pytest.mark.parametrize("dist", ["loglogistic", "normal", "smallest extreme value"])
def test_a_family_is_straight_within_its_own_limits(dist, ax):
    plot.paper(fit(CRACKS), dist, ax=ax)
    x, y = ax.transData.transform(parts(ax, "model")[0].get_xydata()).T
    assert_allclose(np.polyval(np.polyfit(x, y, 1), x), y, atol=1e-6)
    times, limits = band(ax)
    assert_allclose(limits, fit_parametric(CRACKS, dist).confidence_interval(times))


def test_the_limits_are_conditioned_as_the_estimate_is(ax):
    x = 5 + WORKLOADS["right_censored"](30).left
    sample = Sample(x, x, trunc_left=5)
    plot.paper(fit(sample), "exponential", ax=ax)
    times, limits = band(ax)
    scales = np.array(fit_parametric(sample, "exponential").param_interval("scale"))
    assert_allclose(limits, stats.expon.cdf(times - 5, scale=scales[::-1, None]), rtol=1e-5)


def test_a_model_that_fails_leaves_the_points(ax):
    with pytest.warns(fastedf.FastEDFWarning) as caught:
        plot.paper(fit([0, 3, 5, 8, 10], [0, 3, 5, None, 10]), ax=ax)
    assert any("No model" in str(w.message) and "row 0" in str(w.message) for w in caught)
    assert len(parts(ax, "estimate")[0].get_xdata()) == 3
    assert not parts(ax, "model")


def test_an_undetermined_fit_has_no_line(ax):
    with pytest.warns(fastedf.NotAttainedWarning):
        plot.paper(fit([5, 7, 9], [None, None, 9]), ax=ax)
    assert not parts(ax, "model") + parts(ax, "model_limits")


def test_a_forecast_is_drawn_as_it_is_tabled(ax):
    model = fit_parametric(Sample.from_warranty([100, 100], [[2, 4], [None, 3]]), "weibull")
    plot.forecast(model, 3, ax=ax)
    assert_allclose(
        parts(ax, "expected")[0].get_xydata()[-1], [3, fastedf.forecast(model, 3).expected[0]]
    )
    ax.clear()
    plot.forecast(model, [1, 3], ax=ax, cumulative=False)
    table = fastedf.forecast(model, [1, 3], cumulative=False)
    assert_allclose([bar.get_height() for bar in parts(ax, "expected")], table.expected)
    assert_allclose(
        np.array(parts(ax, "limits")[0].get_segments())[..., 1].T, [table.low, table.high]
    )

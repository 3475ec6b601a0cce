"""The pictures, checked by the coordinates and the text of what is drawn."""

import io
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastedf
from benchmarks.workloads import right_censored
from fastedf import Sample, fit, plot
from fastedf.plot import shapes

NAN = np.nan


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


def drawn(ax, gid):
    return [line.get_xydata() for line in ax.lines if line.get_gid() == gid]


def boxes(ax):
    paths = [path for part in ax.collections if not part.get_gid() for path in part.get_paths()]
    return [path.get_extents().extents.tolist() for path in paths]


def band(ax):
    """Its times, and the edges that are the low and the high limit of the fraction failed."""
    ((path,),) = [part.get_paths() for part in ax.collections if part.get_gid() == "limits"]
    there, back = np.split(path.vertices[:-1], 2)
    return there[:, 0], there[:, 1], back[::-1, 1]


def svg(ax):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(text := io.StringIO(), format="svg")
    return text.getvalue()


def test_steps_and_then_a_box(ax):
    """1, 2, (2, 4] twice: steps to 3/4 and 1/2, and no line across the box."""
    fit([1, 2, 2], [1, 2, 4], weights=[1, 1, 2]).plot(ax, function="sf", limits=False)
    line = ax.lines[0].get_xydata()
    corners = line[np.append(True, (line[1:] != line[:-1]).any(axis=1))]
    expected = [(0, 1), (1, 1), (1, 3 / 4), (2, 3 / 4), (2, 1 / 2), (NAN, 1 / 2), (4, 0)]
    assert_allclose(corners, expected)
    assert_allclose(boxes(ax), [[2, 0, 4, 1 / 2]])


def test_the_view_stops_where_the_data_do(ax):
    fit([1, 5], [1, None], weights=[2, 98]).plot(ax, limits=False)
    assert_allclose(ax.dataLim.extents, [0, 0, 5, 0.02])


def test_limits_of_survival(ax):
    """Proportions of 80 and 50 in 100, ± 1.96 standard errors."""
    fit([0, 1, 2], [1, 2, None], weights=[20, 30, 50]).plot(ax, function="sf", limits="plain")
    times, high, low = band(ax)
    assert_allclose(low[np.isin(times, [1, 2])], [0.7216, 0.402], atol=1e-4)
    assert_allclose(high[np.isin(times, [1, 2])], [0.8784, 0.598], atol=1e-4)
    assert "95% pointwise, plain" in svg(ax)


@pytest.mark.parametrize("n", [40, 60_000])
def test_the_band_is_the_default_limits_at_any_size(n, ax):
    estimate = fit(**right_censored(n)._asdict())
    times, low, high = band(estimate.plot(ax))
    assert len(times) < 5000
    assert_allclose([low, high], estimate.confidence_interval(times))
    assert times[0] < estimate.intervals[0, 0]
    assert (np.diff([low, high]) >= 0).all()


def test_a_thin_tail_does_not_flatten_the_curve(ax):
    fit([10, 100, 120], [10, None, None], weights=[10, 20_000, 2]).plot(ax)
    assert band(ax)[2].max() > 0.8
    assert ax.get_ylim()[1] < 0.003


@pytest.mark.parametrize(
    ("sample", "times", "expected"),
    [
        (Sample.from_events([1, 2, 3, 4], [1, 0, 1, 1]), [1, 3, 4], [4, 2, 1]),
        (
            Sample([1, 3, 3, 4], [1, 3, 3, 4], trunc_left=[0, 0, 2, 2], weights=[1, 1, 2, 1]),
            [0, 1, 2, 3, 4],
            [2, 2, 1, 4, 1],
        ),
        (Sample.from_sets([[(7, 7)]], [[(0, 2), (5, None)]]), [1, 3, 6, 8], [1, 0, 1, 0]),
        (Sample([0, 2], [2, 4], weights=[5, 3]), [0, 2, 3], [8, 3, 0]),
    ],
)
def test_numbers_at_risk(sample, times, expected):
    """Counted by hand."""
    assert_array_equal(shapes.at_risk(sample, np.array(times, float)), expected)


def test_groups_have_their_own_colours_and_numbers(ax):
    plot.curve({"a": fit([1, 2, 3]), "b": fit([2, 4])}, ax=ax, at_risk=[1, 3], limits=False)
    assert [text.get_text() for text in ax.texts] == ["At risk", "a", "3", "1", "b", "2", "1"]
    assert ax.lines[0].get_color() == ax.texts[1].get_color() != ax.lines[1].get_color()


@pytest.mark.parametrize("label", ["$5 to $6", "_spare", r"$\frac$", r"a\$b", "50% & <more>"])
def test_labels_are_shown_as_typed(label, ax):
    plot.curve({label: fit([1, 2])}, ax=ax, at_risk=True, limits=False)
    escaped = label.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert svg(ax).count(f"{escaped}</text>") == 2


def test_a_large_fit_is_thinned_without_moving(ax):
    times = np.random.default_rng(0).weibull(1.5, 200_000)
    estimate = fit(times)
    line = estimate.plot(ax, function="sf").lines[0].get_xydata()
    assert len(line) < 25_000
    times.sort()
    probes = (times[1:] + times[:-1]) / 2
    shown, exact = np.interp(probes, *line.T), 1 - np.arange(1, len(times)) / len(times)
    assert_allclose(shown, exact, rtol=0, atol=shapes.FINEST_STEP)
    assert_allclose(shown, exact, rtol=shapes.FINEST_LOGIT * 1.01)


def test_an_undetermined_stretch_is_boxed_whole(ax):
    with pytest.warns(fastedf.NotUniqueWarning):
        estimate = fit([1, 3], trunc_left=[0, 2], trunc_right=[2, 4])
    assert_allclose(boxes(estimate.plot(ax)), [[1, 0, 3, 1]])


def test_a_model_is_conditioned_as_the_estimate_is(ax):
    """The exponential has no memory, even 100 means from its start."""
    fit([101, 102, 104], trunc_left=100).plot(ax, function="sf", model=stats.expon())
    times, heights = drawn(ax, "model")[0].T
    assert_allclose(heights, np.exp(100 - times))


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "exponential"])
def test_a_family_is_straight_on_its_paper(dist, ax):
    plot.paper(fit(fastedf.examples.turbine_cracks()), dist, ax=ax)
    x, y = ax.transData.transform(drawn(ax, "model")[0]).T
    assert_allclose(np.polyval(np.polyfit(x, y, 1), x), y, atol=1e-6)
    cracked = np.cumsum([5, 16, 12, 18, 18, 2, 6, 17]) / 167
    assert_allclose(drawn(ax, "estimate")[0][:, 1], cracked)
    assert "50%" in svg(ax)


def test_exact_values_are_plotted_at_the_middle_of_their_steps(ax):
    plot.paper(fit([1, 2, 3, 4]), ax=ax, model=False)
    assert_allclose(drawn(ax, "estimate")[0][:, 1], [1 / 8, 3 / 8, 5 / 8, 7 / 8])
    assert not drawn(ax, "model")


def test_a_second_call_keeps_the_first_in_view(ax):
    ax.set_xlabel("Cycles")
    for times in ([1, 2, 3], [100, 200, 300]):
        plot.paper(fit(times), ax=ax)
    assert ax.get_xlim()[0] < 1
    assert ax.get_xlim()[1] > 300
    assert ax.get_xlabel() == "Cycles"


def test_points_that_paper_cannot_show(ax):
    with pytest.warns(fastedf.FastEDFWarning, match="times up to 0"):
        plot.paper(fit([0, 1, 2]), ax=ax, model=False)
    with pytest.raises(fastedf.DataError, match="no point"):
        plot.paper(fit([1, 2], [None, None]), ax=ax)
    with pytest.warns(fastedf.FastEDFWarning, match="Group new has no point"):
        plot.paper({"new": fit([1], [None]), "old": fit([1, 2, 3])}, ax=ax)


@pytest.mark.parametrize(
    "rows", [([3], [3]), ([3], [None]), ([None], [3]), ([None], [None]), ([-2, -1], [-2, 0])]
)
def test_the_smallest_fits_draw(rows, ax):
    fit(*rows).plot(ax, at_risk=True)
    assert "Fraction failed" in svg(ax)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="extra 'plot'"):
        fit([1, 2]).plot()

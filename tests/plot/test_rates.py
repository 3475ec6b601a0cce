"""Pictures of failure rates and of many groups."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastedf
from tests.notation import sample


@pytest.fixture
def ax():
    return Figure().subplots()


def test_each_period_is_a_step_within_its_limits(ax):
    estimate = fastedf.fit(sample("(0,1] x20; (1,2] x5; >2 x75"))
    table = estimate.failure_rate([0, 1, 2, 3])
    fastedf.plot.failure_rate(estimate, [0, 1, 2, 3], ax=ax)
    times, heights = ax.lines[0].get_data()
    assert times.tolist() == [0, 1, 1, 2, 2, 3]
    np.testing.assert_array_equal(heights, table.rate.repeat(2))
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin([*table.low, *table.high[:2]], band).all()
    assert ax.get_yscale() == "linear"
    assert table.high[0] < ax.get_ylim()[1] < band.max()


def test_a_wide_range_gets_a_logarithmic_axis(ax):
    estimate = fastedf.fit(sample("(0,1] x200; (1,100] x50; >100 x750"))
    assert fastedf.plot.failure_rate(estimate, [0, 1, 100], ax=ax).get_yscale() == "log"


@pytest.mark.parametrize("log", [None, True])
def test_no_failures_leave_the_high_limit_in_view(ax, log):
    estimate = fastedf.fit(sample(">500 x22"))
    fastedf.plot.failure_rate(estimate, ax=ax, log=log)
    assert ax.get_ylim()[0] < estimate.failure_rate().high.max() < ax.get_ylim()[1]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_many_groups_show_those_that_are_surely_worst(ax):
    """Group k has k failures among 50, but group 0 one among two."""
    failures, running = np.r_[1, 1:20], np.r_[1, 49:30:-1]
    data = fastedf.Sample.from_events(
        np.repeat([5, 9], 20), np.repeat([1, 0], 20), weights=np.r_[failures, running]
    )
    fits = fastedf.fit_groups(data, np.tile(np.arange(20), 2))
    assert legend(fits.plot(ax)) == ["19", "18", "17", "16", "15", "15 other groups"]
    ax.clear()
    assert legend(fits.plot(ax, highlight=[3])) == ["3", "19 other groups"]


def test_labels_of_several_columns(ax):
    fits = fastedf.fit_groups(sample("1; 2"), {"model": ["A", "B"], "plant": [1, 2]})
    assert legend(fits.plot(ax))[:2] == ["A / 1", "B / 2"]

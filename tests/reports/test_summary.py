"""The summary says what was fitted and what is proved, in text and in HTML."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastedf
from benchmarks.regimes import REGIMES
from fastedf import Sample, fit
from fastedf.reports.words import percent
from tests import shared


def lines(summary):
    return dict(summary._page.lines)


def test_a_median_that_is_not_reached():
    """2, >5, >5: a third fails at 2, and the rest after 5."""
    summary = fit([2, 5], [2, None], weights=[1, 2]).summary()
    assert "Median not reached: above 5;" in " ".join(str(summary).split())
    assert lines(summary)["B10 life"].startswith("2;")
    assert lines(summary)["Sample"] == "3 units in 2 rows: 1 failed, 2 not yet"
    assert np.isnan(summary.quantiles.time[1])


def test_quantiles_inside_cells():
    """By hand: 0.6 of the mass is at most 2, and 0.4 is spread over (4, 8]."""
    estimate = fit([None, 4], [2, 8], weights=[6, 4])
    said = lines(estimate.summary(quantiles=[0.5, 0.7], limits=None))
    assert said["Median"] == "at most 2"
    assert said["B70 life"] == "5 (somewhere from 4 to 8)"
    assert "Limits" not in said


def test_limits_at_chosen_times():
    """A proportion of 50 in 100: 0.5 ± 1.96 × 0.05; and of 20 in 100: 0.2 ± 1.96 × 0.04."""
    summary = fit([0, 1, 2], [1, 2, None], weights=[20, 30, 50]).summary(at=[1, 2], limits="plain")
    assert_allclose(summary.at.se, [0.04, 0.05])
    assert_allclose(summary.at.cdf_low, [0.1216, 0.402], atol=1e-4)
    assert_allclose(summary.at.sf_low, [0.7216, 0.402], atol=1e-4)
    assert summary.limits == "95% pointwise, plain"


@pytest.mark.parametrize(("asked", "method"), [("auto", "beta"), ("likelihood_ratio",) * 2])
def test_the_limits_named_are_the_limits_shown(asked, method):
    estimate = fit(np.arange(12))
    summary = estimate.summary(quantiles=0.1, limits=asked, confidence_level=0.9)
    assert summary.limits == f"90% pointwise, {method.replace('_', ' ')}"
    shown = summary.quantiles.low[0], summary.quantiles.high[0]
    assert shown == estimate.quantile_interval(0.1, 0.9, method)


def test_a_break_and_the_estimate_past_it():
    with pytest.warns(fastedf.NotAttainedWarning):
        estimate = fit(Sample.from_events([1, 3, 4], [1, 1, 1], entry=[0, 2, 2], unit="h"))
    assert "breaks between 1 and 3" in lines(estimate.summary())["Status"]
    said = lines(estimate.conditional(after=2).summary())
    assert said["Given"] == "a lifetime above 2 hours"
    assert "Status" not in said


def test_a_maximum_that_is_not_unique():
    """Two windows that do not meet: the median may be at either value."""
    with pytest.warns(fastedf.NotUniqueWarning):
        summary = fit([1, 3], trunc_left=[0, 2], trunc_right=[2, 4]).summary()
    assert lines(summary)["Status"].startswith("NOT UNIQUE")
    assert (summary.quantiles.earliest[1], summary.quantiles.latest[1]) == (1, 3)


def test_only_a_maximum_is_called_one():
    rows = [0, 0, 2, 4], [1, 3, 5, 5]
    assert "global maximum" in lines(fit(*rows).summary())["Certificate"]
    with pytest.warns(fastedf.ConvergenceWarning):
        early = fit(*rows, method="em", max_iter=3)
    assert lines(early.summary(limits=None))["Certificate"].startswith("NOT CONVERGED")
    naive = fit(fastedf.examples.kaplan_meier(), method="standard")
    assert lines(naive.summary())["Certificate"].startswith("NOT THE MAXIMUM")


def test_notebook_display_computes_no_limits():
    estimate = fit(fastedf.examples.turbine_cracks())
    html = estimate._repr_html_()
    assert "167 units" in html
    assert ">hazard</th>" in html
    assert ">inf<" not in html
    assert "_limits" not in vars(estimate)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"quantiles": 10}, "0.1 for B10"), ({"limits": "wald"}, "one of"), ({"at": "x"}, "text")],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fit([1, 2, 3]).summary(**options)


def test_the_report_leads_with_the_answer_in_the_users_unit():
    """94 of 167, with Clopper and Pearson's limits from SciPy's binomtest."""
    estimate = fit(Sample([0, 1932], [1932, None], weights=[94, 73], unit="D"))
    said = lines(estimate.summary())
    assert list(said)[:4] == ["Sample", "Failed", "B10 life", "Median"]
    assert said["Failed"] == "56.3% by 1932 days; limits 48.4% to 63.9%"
    assert "older than 1932 days" in said["Beyond"]
    assert not re.search("cell|Kuhn|inf", str(estimate.summary()))
    assert "Kuhn-Tucker gap" in lines(estimate.summary(detail=True))


def test_a_demonstration_test_has_one_sided_limits():
    """Case 42."""
    summary = fit([500], [None], weights=[22]).summary(
        at=500, confidence_level=0.9, alternative="less"
    )
    assert "at least 90.06%" in str(summary)
    assert (summary.quantiles.low[0], summary.quantiles.high[0]) == (500, np.inf)
    assert summary.limits == "90% one-sided pointwise, beta"


def test_the_report_says_how_few_the_oldest_units_are():
    """Case 44."""
    said = lines(fit([10, 100, 1000], [10, None, None], weights=[10, 20_000, 5]).summary())
    assert said["Failed"].startswith("0.0500% by 100;")
    assert said["Beyond"].endswith("past 100 the curve rests on 5 units")


def women_of_channing_house():
    sample = shared.sample("channing_house")
    rows = shared.path("channing_house.csv").read_text().splitlines()[1:]
    return fit(sample.take(np.flatnonzero([row.endswith("female") for row in rows])))


@pytest.mark.parametrize(
    ("make", "keyword", "time"),
    [
        (women_of_channing_house, "after", 1000),
        (lambda: fit(**REGIMES["late_records"].draw(1)._asdict()), "after", 3),
        (lambda: fit(**REGIMES["short_delays"].draw(1)._asdict()), "until", 7),
    ],
)
def test_a_thin_stretch_is_named_with_the_condition_that_avoids_it(make, keyword, time):
    estimate = make()
    value = re.search(rf"conditional\({keyword}=([\d.]+)\)", lines(estimate.summary())["Caution"])
    part = estimate.conditional(**{keyword: float(value[1])})
    assert np.ptp(part.confidence_interval(time)) < np.ptp(estimate.confidence_interval(time)) / 2
    assert "Caution" not in lines(part.summary())


def test_late_entry_alone_draws_no_caution():
    sample = Sample.from_events([5, 9, 9], [1, 0, 0], entry=[0, 0, 3], weights=[30, 70, 100])
    assert "Caution" not in lines(fit(sample).summary())


def test_the_columns_roles_stay_text(tmp_path):
    (path := tmp_path / "fleet.csv").write_text("<b>id,time,event\na,5,1\nb,9,0\n")
    summary = fit(fastedf.read(path)).summary()
    assert lines(summary)["Columns"] == 'time = "time", event = "event"'
    assert lines(summary)["Not used"] == '"<b>id"'
    assert "<b>" not in summary._repr_html_()


@pytest.mark.parametrize(
    ("fraction", "text"),
    [(0, "0%"), (1, "100%"), (0.5, "50.0%"), (1.234e-5, "0.00123%"), (1 - 1.234e-5, "99.99877%")],
)
def test_a_percentage_keeps_three_digits_of_its_nearer_end(fraction, text):
    assert percent(fraction) == text

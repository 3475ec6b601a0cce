"""The summary says what was fitted and what is proved, in text and in HTML."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastedf
from fastedf import Sample, fit


def lines(summary):
    return dict(summary._lines)


def test_a_median_that_is_not_reached():
    """2, >5, >5: a third fails at 2, and the rest after 5."""
    summary = fit([2, 5], [2, None], weights=[1, 2]).summary()
    assert "Median not reached: above 5;" in " ".join(str(summary).split())
    assert lines(summary)["B10 life"].startswith("2;")
    assert lines(summary)["Sample"] == "2 rows for 3 units: 1 exact, 2 right-censored"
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


@pytest.mark.parametrize(("n", "method"), [(12, "beta"), (400, "beta")])
def test_the_limits_named_are_the_limits_shown(n, method):
    estimate = fit(np.arange(n))
    summary = estimate.summary(quantiles=0.1, confidence_level=0.9)
    assert summary.limits == f"90% pointwise, {method.replace('_', ' ')}"
    shown = summary.quantiles.low[0], summary.quantiles.high[0]
    assert shown == estimate.quantile_interval(0.1, 0.9, method)


def test_a_break_and_the_estimate_past_it():
    with pytest.warns(fastedf.NotAttainedWarning):
        estimate = fit(Sample.from_events([1, 3, 4], [1, 1, 1], entry=[0, 2, 2], unit="h"))
    assert "breaks between 1 and 3" in lines(estimate.summary())["Status"]
    said = lines(estimate.conditional(after=2).summary())
    assert (said["Given"], said["Status"], said["Unit"]) == (
        "a lifetime above 2",
        "unique",
        "hours",
    )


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
    assert "_limits" not in vars(estimate)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"quantiles": 10}, "0.1 for B10"), ({"limits": "wald"}, "one of"), ({"at": "x"}, "text")],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fit([1, 2, 3]).summary(**options)

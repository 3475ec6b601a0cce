"""`forecast` against hand calculations, exact predictive distributions and R's bearing cages."""

import numpy as np
import pytest
from scipy import stats

import fastedf
from benchmarks.workloads import WORKLOADS
from fastedf import DataError, Sample, fit_parametric, forecast
from fastedf.parametric import fleet
from tests import shared

CHART = Sample.from_warranty([100, 100], [[2, 4], [None, 3]])


def test_the_bearing_cages():
    model = fit_parametric(shared.sample("forecast/bearing_cage"), "weibull")
    table = forecast(model, 300)
    expected = shared.expected("forecast/bearing_cage")["weibull"]["expected_failures"]
    assert list(table) == ["horizon", "expected", "low", "high"]
    assert table.expected == pytest.approx([expected])
    assert table.low[0] < 2
    assert table.high[0] > 9


def test_ages_the_warranty_and_shipments_by_hand():
    law = stats.weibull_min(2, scale=10)
    model, sf = fit_parametric(CHART, law), law.sf
    options = {"age_limit": 3.5, "shipments": [50, 70]}
    first = 97 * (1 - sf(2) / sf(1)) + 94 * (1 - sf(3) / sf(2)) + 50 * law.cdf(1)
    third = 97 * (1 - sf(3.5) / sf(1)) + 94 * (1 - sf(3.5) / sf(2))
    third += 50 * law.cdf(3) + 70 * law.cdf(2)
    assert forecast(model, [3, 0, 1], **options).expected == pytest.approx([third, 0, first])
    periods = forecast(model, [1, 3], cumulative=False, age_limit=3.5, shipments={1: 70, 0: 50})
    assert periods.expected == pytest.approx([first, third - first])
    assert forecast(model, np.inf).high == [191]


@pytest.mark.parametrize("units", [20, 5000])
def test_a_known_distribution_has_binomial_limits(units):
    running = Sample([3], [None], weights=[units])
    table = forecast(fit_parametric(CHART, stats.expon()), 0.5, sample=running)
    assert (table.low[0], table.high[0]) == stats.binom.interval(0.9, units, -np.expm1(-0.5))


def test_an_exponential_has_about_the_limits_of_the_negative_binomial():
    # A Poisson count whose rate has the gamma distribution of d + 1/3 failures, which is the one
    # whose quantiles are nearest those of the signed root.
    sample = Sample([1, 2], [1, None], weights=[30, 1e6])
    table = forecast(fit_parametric(sample, "exponential"), 40)
    limits = stats.nbinom.interval(0.9, 30 + 1 / 3, 2 / 42)
    assert [table.low[0], table.high[0]] == pytest.approx(limits, abs=3)


def test_no_failures_and_a_known_shape():
    with pytest.warns(fastedf.NotAttainedWarning):
        model = fit_parametric(Sample([1], [None], weights=[1e6]), "exponential")
    table = forecast(model, 10)
    assert (table.expected[0], table.low[0]) == (0, 0)
    assert table.high[0] == pytest.approx(stats.nbinom.ppf(0.95, 1, 1 / 11), abs=1)


def test_pooled_ages_change_no_limit_by_more_than_one(monkeypatch):
    model = fit_parametric(Sample(**WORKLOADS["right_censored"](3000)._asdict()), "lognormal")
    pooled = forecast(model, [1, 5], age_limit=9)
    monkeypatch.setattr(fleet, "AGE_BINS", 10_000)
    exact = forecast(model, [1, 5], age_limit=9)
    assert pooled.expected == pytest.approx(exact.expected, rel=1e-12)
    assert [*pooled.low, *pooled.high] == pytest.approx([*exact.low, *exact.high], abs=1)


def test_an_estimate_within_its_reach():
    # The hazard of the second period is 4/98, with the variance of a proportion.
    many = Sample(CHART.left, CHART.right, weights=100 * CHART.weights)
    table = forecast(fastedf.fit(many), 1, age_limit=2)
    h = 4 / 98
    spread = np.sqrt(h * (1 - h) * (9700 + 9700**2 / 9800))
    assert table.expected == pytest.approx([9700 * h])
    limits = stats.norm.interval(0.9, 9700 * h, spread)
    assert [table.low[0], table.high[0]] == pytest.approx(limits, abs=3)


def test_an_estimate_that_has_not_stepped_still_allows_failures():
    table = forecast(fastedf.fit([1, 5], np.inf, weights=[1000, 10]), 2, age_limit=5)
    assert table.expected[0] == 0
    assert table.high[0] > 100


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        (CHART, {}, "reaches age 2, but the forecast needs it to age 3"),
        (Sample([3, 9], [3, None], trunc_left=2), {"shipments": [5], "age_limit": 9}, "begins at"),
        (Sample([1, 2], [1, 2], trunc_right=5), {"sample": CHART}, "fail by age 5"),
        (Sample([1], [1]), {"sample": CHART}, "no unit lives to age 1"),
        (Sample([1, 2], [1, 2]), {}, "no unit is still running"),
        (Sample([1, None], [1, None]), {}, "age is not known"),
    ],
)
def test_what_cannot_be_forecast(sample, options, message):
    with pytest.raises(DataError, match=message):
        forecast(fastedf.fit(sample), 1, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": -1}, "horizon"),
        ({"horizon": [2, 1], "cumulative": False}, "must increase"),
        ({"age_limit": 0}, "age_limit"),
        ({"shipments": [5, -1]}, "shipments"),
        ({"confidence_level": 90}, "confidence_level"),
        ({"sample": [1, 2]}, "Sample"),
        ({"model": stats.expon()}, "fit_parametric"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        forecast(**{"model": fit_parametric(CHART, "weibull"), "horizon": 1} | options)

"""The mean life. Values marked † were recomputed from Kaplan and Meier's data (§2.3)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastedf
from fastedf import Sample, examples


def test_the_completed_example_on_page_468():
    time = [0.8, 3.1, 5.4, 9.2, 14.3, 1.0, 2.7, 7.0]
    estimate = fastedf.fit(Sample.from_events(time, [1] * 5 + [0] * 3))
    assert_allclose([estimate.mean(), *estimate.mean_bounds()], 7.75625)  # †
    assert estimate.mean_se() ** 2 == pytest.approx(3.90841, abs=5e-6)  # †
    # The paper's D is 4: it does not count the death that completes the curve.
    assert estimate.mean_se(14.3, corrected=True) ** 2 == pytest.approx(5.21, abs=5e-3)
    assert estimate.mean_se(corrected=True) ** 2 == pytest.approx(3.90841 * 5 / 4, abs=1e-5)


@pytest.mark.filterwarnings("ignore::fastedf.ImpreciseWarning")
def test_the_mean_limited_to_a_time():
    estimate = fastedf.fit(examples.kaplan_meier())
    limits = [12.1, 10, 0.5, -1, 12.2, np.inf, np.nan]
    expected = [7.17875, 6.6275, 0.5, -1, np.nan, np.nan, np.nan]  # †
    assert_allclose(estimate.restricted_mean(limits), expected)
    assert np.isnan([estimate.mean(), estimate.mean_se()]).all()
    assert_allclose(estimate.mean_bounds(), [7.17875, np.inf])
    assert_allclose(estimate.mean_bounds(14.3), [7.17875, 7.75625])
    assert estimate.mean_se(0.5) == 0


def test_the_trapezoid_mean_of_table_465():
    estimate = fastedf.fit(examples.kaplan_meier_grouped())
    assert estimate.restricted_mean(5) == pytest.approx(3.7578, abs=5e-5)  # †
    assert np.mean(estimate.mean_bounds(5)) == pytest.approx(estimate.restricted_mean(5))


@pytest.mark.filterwarnings("ignore::fastedf.ImpreciseWarning")
def test_without_losses_the_errors_are_the_usual_ones():
    values = np.random.default_rng(0).normal(size=50).round(1)
    estimate = fastedf.fit(values)
    assert_allclose(estimate.mean(), values.mean())
    assert_allclose(estimate.mean_se(), values.std() / 50**0.5)
    assert_allclose(estimate.mean_se(corrected=True), values.std(ddof=1) / 50**0.5)
    assert_allclose(estimate.mean_se([0.25]), [np.minimum(values, 0.25).std() / 50**0.5])
    part = values[(values > -1) & (values <= 1)]
    between = estimate.conditional(-1, 1)
    assert_allclose(between.mean(), part.mean())
    assert_allclose(between.mean_se(corrected=True), part.std(ddof=1) / len(part) ** 0.5)


@pytest.mark.filterwarnings("ignore::fastedf.ImpreciseWarning")
def test_one_death_gives_no_corrected_error():
    assert np.isnan(fastedf.fit([1, 2], [1, None]).mean_se(2, corrected=True))


def test_cells_bound_the_mean():
    # By hand: a half on each of (0, 1] and (4, 5].
    estimate = fastedf.fit([0, 0, 2, 4], [1, 3, 5, 5])
    assert_allclose([estimate.mean(), *estimate.mean_bounds()], [2.5, 2, 3])
    assert_allclose(estimate.restricted_mean([0.5, 4.5]), [0.4375, 0.25 + 4.375 / 2])
    assert_allclose(
        estimate.mean_bounds([0.5, 4.5, np.nan]), [[0.25, 2, np.nan], [0.5, 2.75, np.nan]]
    )


def test_an_unbounded_first_cell_leaves_only_an_upper_bound():
    estimate = fastedf.fit([None, 3], [1, 3])
    assert np.isnan([estimate.mean(), estimate.restricted_mean(2), estimate.mean_se()]).all()
    assert estimate.mean_bounds() == (-np.inf, 2)
    assert fastedf.fit([None], [None]).mean_bounds() == (-np.inf, np.inf)


def test_the_bounds_cover_every_maximum():
    # Nobody is at risk from 2 to 3, so the half that outlives 1 may die there or at 5.
    with pytest.warns(fastedf.NotUniqueWarning):
        estimate = fastedf.fit(Sample.from_events([1, 2, 5], [1, 0, 1], entry=[0, 0, 3]))
    assert_allclose(estimate.mean_bounds(), [1.5, 3])
    assert np.isnan(estimate.mean_se())


@pytest.mark.parametrize("weight_type", ["count", "sampling"])
@pytest.mark.parametrize("truncated", [False, True])
@pytest.mark.filterwarnings("ignore::fastedf.ImpreciseWarning")
def test_the_error_of_an_interval_censored_mean_is_that_of_its_masses(truncated, weight_type):
    rng = np.random.default_rng(1)
    left = rng.integers(0, 8, 200)
    right = left + rng.integers(1, 4, 200)
    windows = {
        "trunc_left": left - rng.integers(0, 9, 200),
        "trunc_right": right + rng.integers(0, 9, 200),
    }
    weights = {"weights": rng.uniform(1, 3, 200), "weight_type": weight_type}
    estimate = fastedf.fit(left, right, **weights, **(windows if truncated else {}))
    middles = estimate.intervals.mean(axis=1)
    assert_allclose(estimate.mean(), middles @ estimate.mass)
    assert_allclose(estimate.mean_se() ** 2, middles @ estimate.mass_covariance() @ middles, 1e-6)


def test_counts_agree_with_their_copies_and_sampling_weights_have_no_scale():
    time, died, counts = np.array([1, 2, 3, 5]), np.array([1, 0, 1, 1]), np.array([3, 2, 4, 1])

    def error(*columns, **options):
        return fastedf.fit(Sample.from_events(*columns, **options)).mean_se(corrected=True)

    assert_allclose(
        error(time, died, weights=counts), error(time.repeat(counts), died.repeat(counts))
    )
    assert_allclose(
        *(error(time, died, weights=counts * k, weight_type="sampling") for k in (1, 50))
    )


def test_a_limit_may_be_a_duration():
    days = np.array([1, 3], "timedelta64[D]")
    assert fastedf.fit(days, unit="D").restricted_mean(np.timedelta64(48, "h")) == 1.5


def test_the_error_warns_where_the_doubt_is_on_one_side():
    """Three failures in a thousand are far from normal, and three hundred are close."""
    few, many = (fastedf.fit([1, 10], [1, None], weights=[k, 1000 - k]) for k in (3, 300))
    with pytest.warns(fastedf.ImpreciseWarning, match="mean up to 10 understates"):
        assert few.mean_se(10) == pytest.approx(9 * (0.003 * 0.997 / 1000) ** 0.5)
    assert many.mean_se(10) == pytest.approx(9 * (0.3 * 0.7 / 1000) ** 0.5)

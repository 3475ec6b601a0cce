"""The curve's methods. Every expected value is a hand calculation."""

import pickle

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from tests.notation import sample


@pytest.fixture
def quarters():
    return fastedf.fit(sample("<=0; 1; (2,4]; >5"))


def test_cdf_is_linear_in_a_finite_cell_and_undefined_in_an_unbounded_one(quarters):
    t = [-inf, -1, 0, 0.5, 1, 2, 3, 4, 5, 6, inf, nan]
    cdf = np.array([0, nan, 2, 2, 4, 4, 5, 6, 6, nan, 8, nan]) / 8
    assert_allclose(quarters.cdf(t), cdf)
    assert_allclose(quarters.sf(t), 1 - cdf)
    with np.errstate(divide="ignore"):
        assert_allclose(quarters.logcdf(t), np.log(cdf))
        assert_allclose(quarters.logsf(t), np.log(1 - cdf))


def test_bounds(quarters):
    t, low, high = [-1, 1, 2, 3, 6], np.array([0, 2, 2, 2, 3]) / 4, np.array([1, 2, 2, 3, 4]) / 4
    assert_allclose(quarters.cdf_bounds(t), (low, high))
    assert_allclose(quarters.cdf(t, inside="lower"), low)
    assert_allclose(quarters.sf(t, inside="lower"), 1 - high)
    assert fastedf.fit([2], [4], closed="both").cdf_bounds(2) == (0, 1)


def test_shapes_follow_the_argument(quarters):
    assert type(quarters.cdf(1)) is type(quarters.quantile(0.5)) is float
    assert quarters.sf(np.ones((2, 3))).shape == (2, 3)
    assert quarters.quantile([]).shape == (0,)


def test_quantiles(quarters):
    assert_allclose(
        quarters.quantile([0.1, 0.25, 0.3, 0.5, 0.625, 0.75, 0.8]), [nan, 0, 1, 1, 3, 4, nan]
    )
    assert quarters.quantile(0.8, inside="lower") == 5
    with pytest.raises(ValueError, match="between 0 and 1"):
        quarters.quantile(50)


def test_the_median_on_a_level_stretch():
    estimate = fastedf.fit([1, 2, 3, 4])
    assert (estimate.quantile(0.5), estimate.quantile(0.5, midpoint=True)) == (2, 2.5)


@pytest.mark.parametrize("n", [3, 10, 49, 1000])
def test_quantiles_are_safe_against_rounding(n):
    values = np.arange(1.0, n + 1)
    assert_array_equal(fastedf.fit(values).quantile(values / n), values)


def test_a_median_that_is_not_reached():
    assert np.isnan(fastedf.fit(sample("2; >5 x2")).quantile(0.5))


def test_conditional_splits_a_finite_cell_in_proportion(quarters):
    part = quarters.conditional(after=0, until=3)
    assert_array_equal(part.intervals, [[1, 1], [2, 3]])
    assert_allclose(part.mass, [2 / 3, 1 / 3])
    assert_array_equal(part.conditional(after=1).intervals, [[2, 3]])
    with pytest.raises(fastedf.DataError, match="unbounded cell"):
        quarters.conditional(until=6)
    with pytest.raises(fastedf.DataError, match="no mass"):
        quarters.conditional(after=1, until=2)


def test_table_and_repr(quarters):
    table = quarters.table()
    assert_allclose(table.hazard, [1 / 4, 1 / 3, 1 / 2, 1])
    assert_allclose(table["cdf"], [1 / 4, 1 / 2, 3 / 4, 1])
    assert "4 cells from 4 rows" in repr(quarters)


def test_results_cannot_be_written_to(quarters):
    for array in (quarters.mass, quarters.intervals, quarters.sample.left):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_samples_and_estimates_pickle(quarters):
    copy = pickle.loads(pickle.dumps(quarters.conditional(after=0)))
    assert_allclose(copy.mass, [1 / 3] * 3)
    assert fastedf.fit(pickle.loads(pickle.dumps(quarters.sample))).loglik == quarters.loglik

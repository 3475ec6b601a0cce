"""Small inputs that trip other packages. Every expected value is a hand calculation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from tests.notation import sample

METHODS = ["auto", "newton", "em"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rows", "options", "survival"),
    [
        ("1; 4 x2; (0,4] x3", {}, {1: 2 / 3}),
        ("(0,2] x2; (2,4]", {}, {2: 1 / 3}),
        ("(0,2] x2; (2,4]", {"closed": "both"}, {1.99: 1, 2: 0}),
        ("(0,2] x2; (2,4]", {"closed": "left"}, {2: 1 / 3}),
        ("(0,2] x2; 2", {"closed": "neither"}, {1: 2 / 3, 2: 0}),
        ("1|0; 3|0; 4|1", {}, {1: 1 / 2, 3: 1 / 4}),
        ("2|2; >5|0 x2", {"trunc_closed": "both"}, {2: 2 / 3}),
        ("1; >2; 3; 4", {}, {3: 3 / 8}),
        ("1|0; 3|0; 3|2 x2; 4|2", {}, {1: 1 / 2, 3: 1 / 8}),
        ("(0,1]; (0,3]; (2,5]; (4,5]", {}, {1: 1 / 2, 4: 1 / 2}),
        ("1 x0.5; 2 x1.5; >3 x2", {}, {1: 7 / 8, 2: 1 / 2}),
        ("1|:2; 1|:3; 2|:3; 3|:3", {}, {1: 5 / 9, 2: 1 / 3}),
        ("<=2; 1; 3; 4", {}, {1: 1 / 2, 3: 1 / 4}),
        ("1 x0; 2; 3", {}, {1: 1, 2: 1 / 2}),
    ],
)
def test_survival(rows, options, survival, method):
    estimate = fastedf.fit(sample(rows, **options), method=method)
    assert estimate.status == "unique"
    assert_allclose(estimate.sf(list(survival)), list(survival.values()), rtol=0, atol=1e-7)


def test_closed_row_by_row():
    estimate = fastedf.fit([0, 2, 2], [2, 4, 4], closed=["right", "left", "right"])
    assert_array_equal(estimate.intervals, [[2, 2], [2, 4]])
    assert_allclose(estimate.mass, [1 / 2, 1 / 2])


def test_a_value_on_its_own_entry_time_is_an_error():
    with pytest.raises(fastedf.DataError, match=r'row 0\b.*trunc_closed="both"'):
        sample("2|2; >5|0 x2")


@pytest.mark.parametrize("method", METHODS)
def test_frydmans_correction(method):
    estimate = fastedf.fit(sample("(0,4]|0 x3; (5,6]|0; (3,4]|2; (5,6]|2"), method=method)
    assert_array_equal(estimate.intervals, [[0, 2], [3, 4], [5, 6]])
    assert_allclose(estimate.mass, [1 / 2, 1 / 4, 1 / 4], atol=1e-7)
    assert np.exp(estimate.loglik) == pytest.approx(27 / 1024)


def test_a_cell_with_a_zero_gradient_is_left_exactly_empty():
    estimate = fastedf.fit(sample("(0,1]; (0,3]; (2,5]; (4,5]"))
    assert_array_equal(estimate.intervals, [[0, 1], [4, 5]])


def test_a_cell_common_to_all_rows():
    estimate = fastedf.fit(sample("(1,6]; (2,7]; >3"))
    assert_array_equal(estimate.intervals, [[3, 6]])
    assert (estimate.mass[0], estimate.loglik, estimate.kkt_gap) == (1, 0, 0)


def test_missing_ends_are_open():
    estimate = fastedf.fit([np.nan, 1, 2, 2], [1, 2, None, np.inf])
    assert_allclose(estimate.sf([1, 2]), [3 / 4, 1 / 2])


def test_a_row_that_says_nothing():
    estimate = fastedf.fit([None], [None])
    assert_array_equal(estimate.intervals, [[-np.inf, np.inf]])


def test_near_ties_warn_once_and_can_be_merged():
    left, right = [0.1 + 0.2, 0.3, 1], [0.1 + 0.2, np.inf, 1]
    named = r"0\.3 and 0\.30000000000000004.*merge_ties=True"
    with pytest.warns(fastedf.NearTieWarning, match=named) as caught:
        assert fastedf.fit(left, right).sf(0.5) == pytest.approx(1 / 2)
    assert [warning.filename for warning in caught] == [__file__]
    assert fastedf.fit(left, right, merge_ties=True).sf(0.5) == pytest.approx(2 / 3)


def test_negative_zero_is_zero():
    assert_array_equal(fastedf.fit([0.0, -0.0]).mass, [1])


def test_pooled_classes():
    # Likelihood s1 s2 s3 (s1 + s3), whose maximum has s1 = s3 = 3/8.
    rows = [[(1, 1)], [(2, 2)], [(3, 3)], [(3, 3), (1, 1)]]
    assert_allclose(fastedf.fit(fastedf.Sample.from_sets(rows)).mass, [3 / 8, 1 / 4, 3 / 8])


def test_a_window_with_a_hole():
    # Likelihood s1 s2 s3 · s1 / (s1 + s3): s2 = 1/3, and s1 is twice s3.
    rows, windows = [[(t, t)] for t in (1, 2, 3, 1)], [None] * 3 + [[(0, 1), (2, None)]]
    estimate = fastedf.fit(fastedf.Sample.from_sets(rows, windows))
    assert_allclose(estimate.mass, [4 / 9, 1 / 3, 2 / 9])


def test_unions_whose_pieces_join_are_not_taken_for_intervals():
    # The first row's pieces hold neighbouring cells, of which only the second is in both rows.
    rows = [[(0, 3), (5, 5)], [(3, 7)]]
    estimate = fastedf.fit(fastedf.Sample.from_sets(rows, closed="left"))
    assert_array_equal(estimate.intervals, [[5, 5]])

"""The failure rate. Expected values are by hand, or Clopper and Pearson's from SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binomtest

import fastedf
from benchmarks.field import FIELD
from benchmarks.studies.failure_rate import CASES, bathtub, misses
from benchmarks.workloads import WORKLOADS, deep_tail
from tests.notation import fit_quietly, of_cohort, sample


def rates(text, edges, *args, **options):
    table = fit_quietly(sample(text)).failure_rate(edges, *args, **options)
    return np.column_stack([table.rate, table.low, table.high])


def binomial(failures, units, width, level=0.95, alternative="two-sided"):
    limits = binomtest(failures, units, alternative=alternative).proportion_ci(level)
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.array([failures / units, *limits])) / width


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_a_life_table_has_binomial_limits(alternative):
    found = rates("(0,2] x20; (2,3] x1; >3 x29; >7 x50", [0, 2, 3, 7], 0.9, alternative=alternative)
    periods = (20, 100, 2), (1, 80, 1), (0, 50, 4)
    assert_allclose(found, [binomial(*period, 0.9, alternative) for period in periods], rtol=1e-6)


def test_no_failures_at_all():
    assert_allclose(rates(">500 x22", [0, 500]), [[0, 0, -np.log(0.025) / 22 / 500]])


def test_the_next_failure_may_fall_among_few():
    found = rates("10 x10; >100 x20000; >1000 x5", [100, 900])
    assert_allclose(found, [binomial(0, 5, 800)])


def test_a_first_entrant_alone_does_not_set_the_limit():
    assert_allclose(rates(">10|0; >10|0.01 x99", [0, 10]), [binomial(0, 100, 10)])
    assert rates(">10|0; >10|5 x99", [0, 10])[0, 2] == pytest.approx(binomial(0, 1, 10)[2])
    assert rates(">10|5 x99", [0, 10])[0, 2] == np.inf


def test_an_edge_in_a_cell_allows_for_all_or_none_of_its_mass():
    rate, low, high = rates("(0,10] x20; >10 x80", [0, 4])[0]
    assert rate == pytest.approx(-np.log(0.92) / 4)
    assert (low, high) == pytest.approx((0, binomial(20, 100, 4)[2]))


def test_mass_that_one_row_pins_could_lie_across_the_edge():
    """The cell is (9.9, 10], but the row that pins it needs only 2.5% of its mass there."""
    rate, _, high = rates("(0,10] x99; (9.9,10]; >10 x900", [0, 5])[0]
    assert rate == 0
    assert high >= -np.log(1 - 0.0975) / 5


def test_a_left_censored_failure_comes_after_zero():
    assert_allclose(rates("<=4 x20; >4 x80", [0, 4]), [binomial(20, 100, 4)])


def test_the_ends_of_the_data():
    assert_allclose(rates("1; >2 x3", [1.5, 3, 4]), [[np.nan, 0, np.inf]] * 2)
    found = rates("(0,1] x5; (1,2] x5", [1, 2, 3])
    assert_allclose(found, [binomial(5, 5, 1), [np.nan, 0, np.inf]])


def test_rates_go_on_past_a_break():
    found = rates("1|0; 3|2; >4|2 x9", [0, 2, 4])
    assert_allclose(found[1], binomial(1, 10, 2), rtol=1e-6)
    assert found[0, 0] == np.inf


def test_a_condition_leaves_later_rates_as_they_are():
    estimate, edges = fastedf.fit(of_cohort(WORKLOADS["right_censored"](300))), [4, 6, 12]
    part, whole = estimate.conditional(after=3).failure_rate(edges), estimate.failure_rate(edges)
    assert_allclose(list(dict(part).values()), list(dict(whole).values()), rtol=1e-8)


def test_sampling_weights_have_no_scale():
    cohort = WORKLOADS["inspection"](200)
    weights = np.random.default_rng(0).uniform(1, 5, 200)
    one, other = (
        fastedf.fit(of_cohort(cohort, weights=weights * scale, weight_type="sampling"))
        .failure_rate([0, 3, 8, 15])
        .high
        for scale in (1, 1000)
    )
    assert_allclose(one, other, rtol=1e-5)


def test_a_deep_tail_keeps_its_limits():
    """The true rate is 1/8, and survival to 400 is 2e-22."""
    table = fit_quietly(of_cohort(deep_tail(20_000))).failure_rate([400, 440])
    assert 0.1 < table.low[0] < 1 / 8 < table.high[0] < 0.16


@pytest.mark.parametrize("name", [*WORKLOADS, *FIELD])
@pytest.mark.parametrize("n_rows", [1, 5, 300])
def test_the_definition_holds_on_default_edges(name, n_rows):
    estimate = fit_quietly(of_cohort((WORKLOADS | FIELD)[name](n_rows)))
    table = estimate.failure_rate()
    assert (table.left < table.right).all()
    assert not (np.isnan(table.low) | np.isnan(table.high)).any()
    assert not ((table.low > table.rate) | (table.rate > table.high) | (table.low < 0)).any()
    before, after = estimate.sf(table.left), estimate.sf(table.right)
    known = (after > 0) & (before > 0)
    expected = np.log(before[known] / after[known]) / (table.right - table.left)[known]
    assert_allclose(table.rate[known], expected, atol=1e-12)


def test_default_edges_show_a_bathtub():
    table = fastedf.fit(of_cohort(bathtub(20_000, 0))).failure_rate()
    assert table.left[0] == 0
    assert all(float(f"{edge:.3g}") == edge for edge in table.right)
    assert min(table.low[0], table.low[-1]) > 2 * table.high.min()


def test_default_edges_are_inspection_times():
    table = fastedf.fit(fastedf.examples.turbine_cracks()).failure_rate()
    assert set(table.right) <= {186, 606, 902, 1077, 1209, 1377, 1592, 1932}
    assert (len(table) > 4, table.right[-1]) == (True, 1932)


@pytest.mark.parametrize("name", ["jittered", "current_status"])
def test_limits_hold_between_inspections(name):
    """Without the allowance for straddling, some periods are missed a third of the time."""
    assert np.max(misses(CASES[name], 40)) <= 0.1


def test_per_year():
    estimate = fastedf.fit(sample("(0,30] x1; >30 x99", unit="D"))
    daily, yearly = estimate.failure_rate([0, 30]), estimate.failure_rate([0, 30], per="Y")
    assert yearly.high == pytest.approx(365.25 * daily.high, rel=1e-4)
    assert estimate.failure_rate(np.array([0, 720], "m8[h]")).rate == daily.rate


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"edges": 5}, "two or more times"),
        ({"edges": [0, 2, 2]}, "2 is followed by 2"),
        ({"edges": [0, np.inf]}, "finite"),
        ({"edges": [0, None]}, "finite"),
        ({"confidence_level": 95}, "between 0 and 1"),
        ({"per": "Y"}, "unit of time is not known"),
        ({"per": "year"}, "per must be one of"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(ValueError, match=words):
        fastedf.fit([1, 2, 3]).failure_rate(**options)

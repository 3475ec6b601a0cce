"""The default limits, and the pieces that other results build theirs from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastedf
from benchmarks.workloads import WORKLOADS, deep_tail
from fastedf import Sample
from fastedf.inference.beta import Beta, beta_limits
from fastedf.inference.levels import tails_of
from fastedf.inference.rising import RisingLimit, crossings, tightened
from fastedf.inference.timeline import BRIEF, Timeline, sustained
from tests import shared
from tests.inference.test_errors import INF, cohort, quiet_fit, unions
from tests.notation import of_cohort

KINDS = ["right_censored", "inspection", "current_status", "late_entry", "windowed_inspection"]


def exact(k, n, level=0.95, alternative="two-sided"):
    """The oracle: SciPy's Clopper-Pearson limits."""
    return tuple(stats.binomtest(k, n, alternative=alternative).proportion_ci(level))


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("counts", [(1, 2, 7), (20, 30, 50), (3, 10_000, 2)])
def test_without_censoring_the_limits_are_clopper_and_pearsons(counts, alternative):
    estimate, times, n = fastedf.fit([1, 2, 3], weights=counts), [0.5, 1, 2.5, 3], sum(counts)
    failed = np.cumsum([0, *counts]).tolist()
    for limits, ks in (
        (estimate.confidence_interval, failed),
        (estimate.sf_interval, [n - k for k in failed]),
    ):
        wanted = [exact(k, n, 0.9, alternative) for k in ks]
        assert_allclose(np.transpose(limits(times, 0.9, alternative=alternative)), wanted, 1e-7)


@pytest.mark.parametrize(("after", "until"), [(5, INF), (-INF, 25), (5, 25)])
def test_conditional_limits_without_censoring_count_the_values_within(after, until):
    values = np.arange(1, 41)
    within, times = values[(after < values) & (values <= until)], [5.5, 9, 24.5]
    wanted = [exact(np.count_nonzero(within <= t), len(within)) for t in times]
    found = fastedf.fit(values).conditional(after, until).confidence_interval(times)
    assert_allclose(np.transpose(found), wanted, 1e-7)


def test_a_demonstration_test_without_failures():
    """Case 42."""
    estimate = fastedf.fit([500], [INF], weights=[22])
    assert_allclose(estimate.confidence_interval([500, 501]), [[0, 0], [0.15437, 1]], atol=5e-6)
    assert_allclose(estimate.sf_interval(500, 0.9, alternative="greater"), [0.90063, 1], atol=5e-6)
    assert estimate.quantile_interval(0.1, 0.9, alternative="greater") == (500, INF)
    assert estimate.quantile_interval(0.1) == (-INF, INF)


@pytest.mark.parametrize("n", [19_990, 20_010, 10**9])
def test_no_size_is_special(n):
    """Case 43."""
    estimate = fastedf.fit([100, 500, 1000], [INF, 500, INF], weights=[n - 10, 1, 9])
    assert_allclose(estimate.confidence_interval(50), [0, -np.expm1(np.log(0.025) / n)], 1e-9)


def test_five_old_units_say_little():
    """Case 44: next to nothing has failed, and then none of five."""
    estimate = fastedf.fit([10, 100, 1000], [10, INF, INF], weights=[10, 20_000, 5])
    assert estimate.confidence_interval(900)[1] == pytest.approx(exact(0, 5)[1], abs=0.001)


def test_two_moments_come_close_to_the_beta_product():
    """The oracle draws Fay, Brittain and Proschan's product, with R's risk sets."""
    table, rng = shared.expected("aml")["pooled"]["table"], np.random.default_rng(0)
    n, d = (np.array(table[key])[np.array(table["events"]) > 0] for key in ("at_risk", "events"))
    times = np.array(table["time"])[np.array(table["events"]) > 0]
    product = rng.beta(n - d + 1, d, (50_000, len(n))).cumprod(axis=1)
    extended = product * rng.beta(n - d, 1, product.shape)
    wanted = np.quantile(extended, 0.025, axis=0), np.quantile(product, 0.975, axis=0)
    assert_allclose(fastedf.fit(shared.sample("aml")).sf_interval(times), wanted, atol=0.006)


def test_limits_inside_a_cell_span_its_two_ends():
    estimate = fastedf.fit([0, 1, 2], [1, 2, INF], weights=[20, 30, 50])
    first, second = exact(20, 100), exact(50, 100)
    wanted = [0, first[0], second[0]], [first[1], second[1], 1]
    assert_allclose(estimate.confidence_interval([0.5, 1.5, 7]), wanted)


def test_a_condition_inside_a_cell_may_keep_all_its_mass_or_none():
    later = fastedf.fit([0, 1, 2], [1, 2, INF], weights=[20, 30, 50]).conditional(after=0.5)
    assert_allclose(later.confidence_interval(2), [exact(30, 80)[0], exact(50, 100)[1]])


def test_limits_reach_past_a_break():
    """Case 6: one death of one at risk, and after the break one of two."""
    estimate = quiet_fit(Sample([1, 3, 4], [1, 3, 4], trunc_left=[0, 2, 2]))
    assert_allclose(estimate.confidence_interval([-1, 1.5]), [[0, 0.025], [0, 1]])
    assert_allclose(estimate.conditional(after=2).confidence_interval(3), exact(1, 2))


def test_limits_span_every_maximum():
    """Two cells always pooled: F(2.5) is anything from 2 in 10 to 7 in 10."""
    sets = [[(0, 1)], [(1, 2), (3, 4)], [(2, 3)], [(4, 5)]]
    estimate = quiet_fit(Sample.from_sets(sets, weights=[200, 400, 100, 300]))
    assert_allclose(estimate.confidence_interval(2.5), [exact(200, 1000)[0], exact(700, 1000)[1]])


def test_a_stretch_that_nobody_watched_leaves_no_high_limit():
    left, right = [1, 2, 50, 100], [1, INF, 50, INF]
    estimate = quiet_fit(Sample(left, right, trunc_left=[0, 0, 2.01, 2.01], weights=[9, 90, 9, 90]))
    assert_allclose(estimate.confidence_interval([2, 60])[1], [exact(9, 99)[1], 1])


def test_a_brief_thin_start_is_forgiven_and_a_long_one_is_not():
    for entry, at_risk in ((2, 1003), (3, 3)):
        estimate = fastedf.fit([100, 100], [INF, INF], trunc_left=[0, entry], weights=[3, 1000])
        assert_allclose(estimate.confidence_interval(100), exact(0, at_risk), 1e-7)


def test_a_failure_that_may_be_early_counts_against_the_early_limit():
    """By hand: the row (0, 600] holds a sixth of the old units' mass, so it cancels six of them."""
    for young in (20_000, 0):
        estimate = fastedf.fit([100, 0, 500, 1000], [INF, 600, 700, INF], weights=[young, 1, 1, 10])
        assert_allclose(estimate.confidence_interval(50), exact(0, young + 12 - 6), 1e-6)


def test_classes_that_a_few_rows_straddle_have_nearly_the_limits_of_a_proportion():
    estimate = fastedf.fit([0, 1, 2, 0, 1], [1, 2, 3, 2, 3], weights=[200, 300, 500, 1, 1])
    wanted = exact(200, 1000), exact(500, 1000)
    assert_allclose(np.transpose(estimate.confidence_interval([1, 2])), wanted, atol=0.001)


@pytest.mark.parametrize("name", [*KINDS, "unions", "breast_cosmesis"])
def test_limits_rise_hold_the_estimate_and_ignore_the_other_times(name):
    sample = cohort(name, 400) if name in KINDS else None
    estimate = quiet_fit(sample or (unions() if name == "unions" else shared.sample(name)))
    times = np.linspace(-1, 65, 1500)
    low, high = estimate.confidence_interval(times)
    assert (np.diff([low, high]) >= 0).all()
    least, most = estimate.cdf_bounds(times)
    assert (low <= least + 1e-15).all() and (most <= high + 1e-15).all()
    alone = [estimate.confidence_interval(t) for t in times[::60]]
    assert_allclose(np.transpose(alone), [low[::60], high[::60]], 1e-9)
    assert_array_equal(estimate.confidence_interval(times, method="beta"), [low, high])
    assert set(estimate.interval_method(times).tolist()) == {"beta"}


@pytest.mark.parametrize("name", KINDS)
def test_quantile_limits_are_where_the_limits_of_the_curve_cross(name):
    estimate = fastedf.fit(cohort(name, 1000))
    low, high = estimate.quantile_interval(0.2)
    lows, highs = estimate.confidence_interval(np.add.outer([low, high], [-1e-9, 1e-9]))
    assert highs[0, 0] < 0.2 <= highs[0, 1]
    assert lows[1, 0] < 0.2 <= lows[1, 1]


@pytest.mark.parametrize("method", ["auto", "log-log", "binomial", "likelihood_ratio", "bootstrap"])
def test_a_one_sided_limit_is_one_end_of_the_two_sided_interval_with_its_tail(method):
    estimate = fastedf.fit(cohort("right_censored", 60))
    options = {"method": method} | ({"n_resamples": 39} if method == "bootstrap" else {})
    for limits, at, (bottom, top) in (
        (estimate.confidence_interval, 8, (0, 1)),
        (estimate.sf_interval, 8, (0, 1)),
        (estimate.quantile_interval, 0.3, (-INF, INF)),
    ):
        low, high = limits(at, 0.8, **options)
        assert_allclose(limits(at, 0.9, alternative="less", **options), (bottom, high), 1e-6)
        assert_allclose(limits(at, 0.9, alternative="greater", **options), (low, top), 1e-6)


def test_bad_alternatives_are_refused():
    estimate = fastedf.fit([1, 2, 3])
    with pytest.raises(ValueError, match="alternative"):
        estimate.sf_interval(2, alternative="lower")
    with pytest.raises(ValueError, match=r"above 0\.5"):
        estimate.confidence_interval(2, 0.4, "logit", alternative="less")


def test_the_reliability_keeps_its_precision_in_a_deep_tail():
    """Half of a million fail in each of 100 periods, so by hand log S has a variance of 1e-4."""
    period = np.arange(100.0).repeat(2)
    right = period + np.tile([1, INF], 100)
    left = period + np.tile([0, 1], 100)
    estimate = fastedf.fit(left, right, trunc_left=period, weights=5e5)
    assert_allclose(estimate.sf_interval(100), 2.0**-100 * np.exp([-0.0196, 0.0196]), 3e-4)


def test_a_quantile_that_scipy_misses_is_found():
    """So rare a failure is Poisson, with gamma quantiles."""
    found = Beta(np.array([1e9 / 1000]), np.array([1e9 + 1000])).high(0.025)
    assert_allclose(1 / found, stats.gamma.ppf(0.025, 1000) / 1e9, 1e-5)


@pytest.mark.parametrize("tail", [0.0005, 0.025, 0.4])
def test_branch_and_bound_agrees_with_every_quantile(tail):
    rng, n = np.random.default_rng(0), 20_000
    odds = np.cumsum(rng.exponential(1e-4, n)) * np.exp(np.cumsum(rng.normal(0, 0.002, n)))
    betas = Beta(odds + 0.01, 200 * np.exp(np.cumsum(rng.normal(0, 0.01, n))))
    wanted, rising = tightened(odds, betas.high(tail))[1], RisingLimit(betas, tail)
    for items in (np.array([0]), rng.integers(n, size=20), rng.integers(n, size=3000)):
        assert_allclose(rising.at(items), wanted[items], 1e-9)
    for bar in (1e-9, 0.3, 1.0, 1e9):
        assert rising.last_below(bar) == np.count_nonzero(wanted < bar) - 1


def test_the_sustained_size_is_a_running_quantile_in_time():
    rng = np.random.default_rng(0)
    size, times = rng.integers(0, 100, 300).astype(float), np.cumsum(rng.exponential(1, 301))
    wanted = []
    for stop in range(1, 301):
        order = np.argsort(size[:stop])
        spent = np.diff(times)[order].cumsum()
        wanted.append(min(size[stop - 1], size[order][spent > BRIEF * spent[-1]][0]))
    assert_array_equal(sustained(size, times), wanted)


def test_the_general_limits_of_a_proportion_and_their_crossings():
    share = np.arange(11) / 10
    low, high = beta_limits(share, share * (1 - share) / 10, tails_of(0.95), 0.1, 0.1)
    assert_allclose(np.transpose([low, high]), [exact(k, 10) for k in range(11)], 1e-7)
    assert_array_equal(crossings(np.arange(11.0), low, high, [0.5, 0.99]), [[1, 8], [9, INF]])
    assert_array_equal(beta_limits(0.3, np.nan, tails_of(0.95), 0.1), [0, 1])


@pytest.mark.parametrize("n", [30, 3000, 70_000])
def test_every_road_of_the_sort_counts_a_failure_at_its_own_time(n):
    times = np.sort(np.random.default_rng(0).random(n))
    found = fastedf.fit(times).confidence_interval([np.nextafter(times[4], 0), times[4]])
    assert_allclose(np.transpose(found), [exact(4, n), exact(5, n)], 1e-6)


@pytest.mark.parametrize("name", ["partly_exact", "doubly_truncated", "deep_tail"])
def test_the_timeline_holds_each_end_once(name):
    """The oracle is NumPy's sort of (time, side)."""
    sample = of_cohort((WORKLOADS | {"deep_tail": deep_tail})[name](2000))
    timeline, ends = Timeline.of(sample, (3.0, INF)), sample._sets.cuts
    cuts, finite = timeline.times[1:-1] + 1j * timeline.after[1:-1], np.isfinite(ends)
    assert_array_equal(cuts, np.unique(np.append(ends[finite], 3 + 1j)))
    n, bounds = len(sample), timeline.rows.observed.bounds
    assert_array_equal(cuts[bounds[finite[:n]] - 1], ends[:n][finite[:n]])


def test_mass_that_could_lie_before_every_entry_leaves_no_high_limit():
    estimate = quiet_fit(Sample([0, 0, -INF], [0, 0, 6], trunc_left=[-3, -1, -INF]))
    assert estimate.confidence_interval(-4) == (0, 1)


def test_failures_dated_across_a_condition_may_fall_after_it():
    """The estimate puts all 21 failures before 2, but 20 of them may lie up to 3."""
    estimate = fastedf.fit([1, 1, 3], [2, 3, INF], weights=[1, 20, 979]).conditional(after=2.5)
    assert estimate.cdf(3) == 0
    assert_allclose(estimate.confidence_interval(3), [0, exact(21, 1000)[1]], 1e-6)


def test_a_break_that_an_interval_makes_gives_no_limit():
    """The lone first entrant may have failed after the others entered."""
    estimate = quiet_fit(Sample([0, 3, 5], [4, 3, INF], trunc_left=[0, 2, 2], weights=[1, 1, 50]))
    assert estimate.status == "not_attained"
    assert estimate.confidence_interval(2.5) == (0, 1)

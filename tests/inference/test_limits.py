"""Likelihood-ratio, binomial and bootstrap limits, and Nair's band."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import fastedf
from fastedf import Sample
from fastedf.inference import wald
from tests import shared
from tests.inference.test_errors import INF, cohort, held, quiet_fit, unions

CHI_SQUARE = stats.chi2.ppf(0.95, 1)
GENERAL = ["auto", "binomial", "likelihood_ratio", "bootstrap"]
DEVIANCES = ["binomial", "likelihood_ratio"]


def options_for(method):
    return {"method": method} | ({"n_resamples": 39} if method == "bootstrap" else {})


def binomial_limits(k, n, critical=CHI_SQUARE):
    """The oracle: the roots of the binomial deviance."""

    def excess(p):
        return 2 * (special.rel_entr(k, n * p) + special.rel_entr(n - k, n - n * p)) - critical

    low = optimize.brentq(excess, 1e-300, k / n, xtol=1e-300) if k else 0.0
    return low, optimize.brentq(excess, k / n, 1 - 1e-16, xtol=1e-300) if k < n else 1.0


@pytest.mark.parametrize("method", DEVIANCES)
@pytest.mark.parametrize("counts", [(1, 2, 7), (20, 30, 50), (3, 1e7, 2)])
def test_uncensored_limits_are_those_of_a_proportion(method, counts):
    estimate = fastedf.fit([1, 2, 3], weights=counts)
    wanted = [binomial_limits(k, sum(counts)) for k in np.cumsum([0, *counts])]
    found = np.transpose(estimate.confidence_interval([0.5, 1, 2.5, 3], method=method))
    assert_allclose(found, wanted, rtol=1e-5)
    assert_allclose(1 - found, 1 - np.array(wanted), rtol=1e-5)


def test_likelihood_ratio_matches_thomas_and_grunkemeier():
    """Their closed form: add the multiplier to every risk set up to t. R gives the risk sets."""
    for name, rows in (("aml", [0, 6, 13]), ("channing_house", [3, 60])):
        table = shared.expected(name)["pooled"]["table"]
        estimate = fastedf.fit(shared.sample(name))
        for row in rows:
            n, d = (np.array(table[key][: row + 1]) for key in ("at_risk", "events"))

            def excess(extra, n=n, d=d):
                terms = n * np.log1p(extra / n) - (n - d) * np.log1p(extra / (n - d))
                return 2 * terms.sum() - CHI_SQUARE

            extras = [optimize.brentq(excess, 0, end) for end in (1e4, (d - n).max() + 1e-9)]
            wanted = [1 - np.prod(1 - d / (n + extra)) for extra in extras]
            found = estimate.confidence_interval(table["time"][row], method="likelihood_ratio")
            assert_allclose(found, wanted, rtol=1e-5)


@pytest.mark.parametrize("t", [4, 8, 14])
def test_current_status_limits_match_banerjee_and_wellner(t):
    """The oracle clips an isotonic regression on either side of t, and uses their 2.26916."""
    sample = cohort("current_status", 400)
    failed = np.isinf(sample.left)
    time = np.where(failed, sample.right, sample.left)
    failed, n_before = failed[np.argsort(time)] * 1.0, np.count_nonzero(time <= t)

    def loglik(p):
        return (special.xlogy(failed, p) + special.xlogy(1 - failed, 1 - p)).sum()

    free = optimize.isotonic_regression(failed).x
    before, after = (optimize.isotonic_regression(y).x for y in np.split(failed, [n_before]))

    def excess(value):
        held_at = np.append(np.minimum(before, value), np.maximum(after, value))
        return 2 * (loglik(free) - loglik(held_at)) - 2.26916

    wanted = [optimize.brentq(excess, free[n_before], end) for end in (1e-9, 1 - 1e-9)]
    found = fastedf.fit(sample).confidence_interval(t, method="likelihood_ratio")
    assert_allclose(found, wanted, rtol=1e-5)


def on_grid(name, **options):
    sample = cohort(name, 150, 1)
    left, low = (np.floor(end / 4) for end in (sample.left, sample.trunc_left))
    right, high = (np.ceil(end / 4) for end in (sample.right, sample.trunc_right))
    return Sample(left, right, trunc_left=low, trunc_right=high, **options)


@pytest.mark.parametrize(("after", "until"), [(-INF, INF), (1, INF), (1, 4)])
@pytest.mark.parametrize("name", ["inspection", "late_entry", "windowed_inspection", "unions"])
@pytest.mark.filterwarnings("ignore:Values in x were outside")  # the oracle, in older SciPy
def test_likelihood_ratio_matches_a_general_optimiser(name, after, until):
    """The oracle: SLSQP on the dense likelihood, with the curve held at each limit."""
    sample = unions() if name == "unions" else on_grid(name)
    estimate = fastedf.fit(sample)
    points = np.arange(
        0.5, np.ceil(np.clip(estimate.intervals, 0, 1e3).mean(axis=1).clip(0, 9)).max()
    )
    alpha = held(sample._observed, points)
    beta = np.ones_like(alpha) if sample._windows is None else held(sample._windows, points)
    given = (after < points) & (points <= until)
    for limit in estimate.conditional(after, until).confidence_interval(
        2, 0.95, "likelihood_ratio"
    ):
        rows = np.array([np.ones(len(points)), given * ((points < 2) - limit)])
        best = optimize.minimize(
            lambda mass: -np.log((alpha @ mass) / (beta @ mass)).mean(),
            np.full(len(points), 1 / len(points)),
            method="SLSQP",
            bounds=[(1e-10, 1)] * len(points),
            constraints=optimize.LinearConstraint(rows, [1, 0], [1, 0]),
            tol=1e-13,
        )
        assert 2 * (estimate.loglik + best.fun * len(sample)) == pytest.approx(CHI_SQUARE, rel=1e-3)


@pytest.mark.parametrize("method", DEVIANCES)
def test_limits_inside_a_cell_span_its_two_ends(method):
    estimate = fastedf.fit([0, 1, 2], [1, 2, INF], weights=[20, 30, 50])
    first, second = binomial_limits(20, 100), binomial_limits(50, 100)
    low, high = estimate.confidence_interval([0.5, 1.5, 7], method=method)
    assert_allclose(low, [0, first[0], second[0]], rtol=1e-5)
    assert_allclose(high, [first[1], second[1], 1], rtol=1e-5)


@pytest.mark.parametrize("units", [50, 1e6])
def test_no_failures_still_give_a_limit(units):
    """By hand: (1 - F)^n = exp(-3.84 / 2)."""
    estimate = fastedf.fit([10], [INF], weights=[units])
    limit = -np.expm1(-CHI_SQUARE / 2 / units)
    found = estimate.confidence_interval([5, 10, 11], method="likelihood_ratio")
    assert_allclose(found, [[0, 0, 0], [limit, limit, 1]], 1e-5)
    assert estimate.quantile_interval(0.1, method="likelihood_ratio") == (10, INF)


def test_limits_reach_past_a_break():
    """Case 6. By hand: one death of one at risk allows a hazard down to exp(-3.84 / 2)."""
    estimate = quiet_fit(Sample([1, 3, 4], [1, 3, 4], trunc_left=[0, 2, 2]))
    ratio = {"method": "likelihood_ratio"}
    assert_allclose(estimate.confidence_interval(1.5, **ratio), [np.exp(-CHI_SQUARE / 2), 1], 1e-5)
    later = estimate.conditional(after=2)
    assert_allclose(later.confidence_interval(3, **ratio), binomial_limits(1, 2), 1e-5)
    assert estimate.confidence_interval(-1, **ratio) == (0, 0)  # before any row could be seen


def test_limits_span_every_maximum():
    """Two cells always pooled: F(2.5) is anything from 2 in 10 to 7 in 10."""
    sets = [[(0, 1)], [(1, 2), (3, 4)], [(2, 3)], [(4, 5)]]
    estimate = quiet_fit(Sample.from_sets(sets, weights=[200, 400, 100, 300]))
    wanted = binomial_limits(200, 1000)[0], binomial_limits(700, 1000)[1]
    assert_allclose(estimate.confidence_interval(2.5, method="likelihood_ratio"), wanted, rtol=1e-5)


@pytest.mark.parametrize("method", GENERAL[:3])
@pytest.mark.parametrize("name", ["inspection", "late_entry", "doubly_censored"])
def test_limits_mirror_those_of_the_negated_data(name, method):
    sample, times = cohort(name, 200), np.array([0.3, 4, 14])
    low, high = fastedf.fit(sample).confidence_interval(times, method=method)
    mirrored = fastedf.fit(sample._reflected()).confidence_interval(-times, method=method)
    assert_allclose(mirrored, [1 - high, 1 - low], atol=1e-3)


@pytest.mark.parametrize("method", GENERAL)
def test_counts_act_as_copies_and_sampling_weights_have_no_scale(method):
    sample, counts = cohort("late_entry", 80, 2), np.random.default_rng(0).integers(1, 4, 80)
    columns = {key: getattr(sample, key) for key in ("left", "right", "trunc_left")}

    def limits(estimate):
        return estimate.confidence_interval([1, 8], **options_for(method))

    copies = fastedf.fit(sample.take(np.repeat(np.arange(80), counts)))
    assert_allclose(limits(fastedf.fit(**columns, weights=counts)), limits(copies), atol=1e-5)
    light, heavy = (
        limits(fastedf.fit(**columns, weights=counts * scale, weight_type="sampling"))
        for scale in (1e-3, 1e5)
    )
    assert_allclose(light, heavy, atol=1e-5)


def test_equal_sampling_weights_act_as_single_units():
    """Without truncation the sandwich of a product-limit estimate is then Greenwood's."""
    single = fastedf.fit(cohort("right_censored", 900))
    weighted = fastedf.fit(cohort("right_censored", 900, weights=50, weight_type="sampling"))
    times = [0.01, 0.3, 8]
    assert_allclose(weighted.confidence_interval(times), single.confidence_interval(times), 1e-5)


@pytest.mark.parametrize(
    ("name", "method"),
    [("right_censored", "binomial"), ("right_censored", "logit")]
    + [(name, "likelihood_ratio") for name in ("right_censored", "inspection", "current_status")],
)
def test_quantile_limits_are_where_the_limits_of_the_curve_cross(name, method):
    estimate = fastedf.fit(cohort(name, 100))
    low, high = estimate.quantile_interval(0.4, method=method)
    lows, highs = estimate.confidence_interval(
        np.add.outer([low, high], [-1e-9, 1e-9]), 0.95, method
    )
    assert highs[0, 0] < 0.4 <= highs[0, 1]
    assert lows[1, 0] < 0.4 <= lows[1, 1]


def test_a_brief_step_of_little_precision_does_not_widen_a_quantiles_limits():
    estimate = fastedf.fit(cohort("inspection", 300, 1))
    assert estimate.confidence_interval(5.98, method="binomial")[1] > 0.5
    wanted = estimate.quantile_interval(0.5, method="likelihood_ratio")
    assert_allclose(estimate.quantile_interval(0.5, method="binomial"), wanted, atol=0.4)


@pytest.mark.parametrize("method", DEVIANCES)
def test_a_quantile_may_lie_before_every_step(method):
    """With none failed of ten, the limit of the curve is 0.175."""
    estimate = fastedf.fit(np.arange(1, 11))
    assert_array_equal(estimate.quantile_interval([0.17, 0.18], method=method)[0], [-INF, 1])


@pytest.mark.parametrize("method", GENERAL)
def test_limits_of_the_median_are_order_statistics(method):
    """The sign test's 95% limits for 100 values are the 40th and the 61st (binomial table)."""
    low, high = fastedf.fit(np.arange(1, 101)).quantile_interval(0.5, method=method)
    assert (low, high) == pytest.approx((40, 61), abs=1)


@pytest.mark.parametrize("method", [*GENERAL, "log"])
def test_shapes_and_missing_times(method):
    estimate, options = fastedf.fit(cohort("inspection", 50)), options_for(method)
    low, high = estimate.confidence_interval([[-INF, np.nan, INF]], **options)
    assert_array_equal([low, high], [[[0, np.nan, 1]]] * 2)
    assert np.shape(estimate.confidence_interval([], **options)) == (2, 0)
    assert np.isnan(estimate.quantile_interval(np.nan, **options)).all()
    assert {type(limit) for limit in estimate.quantile_interval(0.5, **options)} == {float}


def test_bootstrap_of_a_proportion_has_binomial_percentiles():
    estimate = fastedf.fit([0, 1, 2], [1, 2, INF], weights=[200, 300, 500])
    wanted = stats.binom.ppf([[0.05], [0.95]], 1000, [0.2, 0.5]) / 1000
    assert_allclose(estimate.confidence_interval([1, 2], 0.9, "bootstrap"), wanted, atol=0.003)


def test_bootstrap_smooths_only_where_times_are_dense():
    for name, smooth in (("current_status", True), ("right_censored", False)):
        estimate = fastedf.fit(cohort(name, 200))
        default, same, other = (
            estimate.confidence_interval(8, 0.9, "bootstrap", n_resamples=19, smooth=choice)
            for choice in (None, smooth, not smooth)
        )
        assert default == same != other


def test_bootstrap_depends_on_its_seed_and_not_on_its_executor(capsys):
    estimate = fastedf.fit(cohort("late_entry", 60, 2)).conditional(after=2)

    def limits(**options):
        return estimate.confidence_interval(8, 0.9, "bootstrap", n_resamples=39, **options)

    assert limits() == limits(rng=np.random.default_rng(0)) != limits(rng=1)
    spawning = multiprocessing.get_context("spawn")
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, spawning)):
        with pool:
            assert limits(executor=pool) == limits()
    assert not capsys.readouterr().err
    pytest.importorskip("tqdm")
    limits(progress=True)
    assert "39/39" in capsys.readouterr().err


def test_nairs_critical_value_holds_a_simulated_brownian_motion():
    """The oracle: W(s) / sqrt(s) for s from 1 to 81, as an Ornstein-Uhlenbeck process."""
    rng, n_steps, critical = np.random.default_rng(0), 2000, wald.nair_critical(np.log(81), 0.95)
    kept, value, crossed = 81 ** (-0.5 / n_steps), rng.standard_normal(8000), False
    for _ in range(n_steps):
        value = kept * value + (1 - kept**2) ** 0.5 * rng.standard_normal(len(value))
        crossed |= np.abs(value) > critical
    assert crossed.mean() == pytest.approx(0.05, abs=0.01)


def test_band_by_hand():
    """From F = 0.1 to 0.9 without censoring, the variances are as 81 to 1."""
    estimate, times = fastedf.fit(np.arange(1, 101)), np.array([10, 50, 90])
    margin = wald.nair_critical(np.log(81), 0.95) * np.array([0.03, 0.05, 0.03])
    wanted = times / 100 - margin, times / 100 + margin
    assert_allclose(estimate.confidence_band(times, method="plain"), wanted)
    assert_allclose(estimate.confidence_band(50, method="binomial"), binomial_limits(50, 100))


def test_band_is_monotone_and_mirrors():
    sample, times = cohort("right_censored", 200), np.linspace(-1, 30, 200)
    low, high = fastedf.fit(sample).confidence_band(times)
    assert (np.diff([low, high]) >= 0).all()
    assert (low[0], high[-1]) == (0, 1)
    mirrored = fastedf.fit(sample._reflected()).confidence_band(-times)
    assert_allclose(mirrored, [1 - high, 1 - low], atol=1e-9)


def test_band_is_refused_where_it_is_not_valid():
    for estimate in (
        fastedf.fit(cohort("inspection", 100)),
        fastedf.fit(cohort("doubly_truncated", 100)),
        fastedf.fit(cohort("right_censored", 100)).conditional(until=9),
        fastedf.fit(cohort("right_censored", 100, weights=2, weight_type="sampling")),
    ):
        with pytest.raises(fastedf.DataError, match="product-limit"):
            estimate.confidence_band([4, 8])

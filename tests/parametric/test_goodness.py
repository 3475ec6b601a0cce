"""`goodness_of_fit` against Turnbull and Weiss (1976), the G-test and dense calculations.

The paper's figures are as recomputed in double precision; where it prints others, a test says so.
"""

import numpy as np
import pytest
from scipy import optimize, special, stats

import fastedf
from benchmarks.workloads import WORKLOADS
from fastedf import DataError, Sample, goodness_of_fit

TABLE_1, TABLE_2 = fastedf.examples.kaplan_meier_grouped(), fastedf.examples.marijuana()
ENDS_1 = np.array([0, 1, 1.7, 2, 3, 3.6, 4, 5, np.inf])
WEIBULL = stats.weibull_min(1.5, scale=10)
X = WEIBULL.rvs(400, random_state=np.random.default_rng(4))

allow_sparse = pytest.mark.filterwarnings("ignore:The classes are sparse")


def g_test(counts, probabilities):
    return stats.power_divergence(counts, np.sum(counts) * probabilities, lambda_=0).statistic


def life_table(deaths, losses):
    """Deaths in (0, 1], (1, 2] and so on, and losses at the ends of those classes."""
    ends = np.arange(len(deaths)) + 1.0
    return Sample(np.r_[ends - 1, ends], np.r_[ends, ends + np.inf], weights=np.r_[deaths, losses])


def test_table_1_is_not_exponential():
    test = goodness_of_fit(TABLE_1, stats.expon)
    assert 1 / test.params["scale"] == pytest.approx(0.1638455, abs=1e-7)
    assert (test.statistic, test.df) == (pytest.approx(45.7548, abs=1e-4), 6)  # printed: 46.1
    assert test.pvalue == pytest.approx(stats.chi2.sf(45.7548, 6), rel=1e-4)
    assert test.fixed == ("loc",)
    printed = [0.151, 0.092, 0.036, 0.109, 0.057, 0.035, 0.078, 0.441]
    assert test.classes.model == pytest.approx(printed, abs=6e-4)
    assert test.classes.right.tolist() == ENDS_1[1:].tolist()


def test_table_1_is_weibull():
    test = goodness_of_fit(TABLE_1, "weibull")
    assert test.params == pytest.approx({"c": 2.551732, "loc": 0, "scale": 4.615772}, abs=1e-6)
    assert (test.statistic, test.df) == (pytest.approx(2.83206, abs=1e-5), 5)
    assert "statistic=2.8321, df=5" in repr(test)


def test_table_2_without_a_model():
    masses = [0.0235, 0.07049, 0.11161, 0.1431, 0.13555, 0.12364, 0.04675, 0.03746, 0, 0.30791]
    assert TABLE_2.weights.sum() == 191
    assert fastedf.fit(TABLE_2).loglik == pytest.approx(-287.386076, abs=1e-6)
    with pytest.warns(fastedf.FastEDFWarning, match="sparse"):  # as the paper says they are
        test = goodness_of_fit(TABLE_2, "nbinom", known_params={"loc": 10})
    assert test.classes.estimate == pytest.approx(masses, abs=5e-6)


@allow_sparse
def test_table_2_at_the_printed_parameters():
    test = goodness_of_fit(TABLE_2, stats.nbinom(6.75, 1 / (1 + 0.979), loc=10))
    assert (test.statistic, test.df) == (pytest.approx(32.451, abs=5e-4), 9)


@allow_sparse
def test_table_2_at_the_maximum():
    test = goodness_of_fit(TABLE_2, "negative binomial", known_params={"loc": 10})
    assert test.params["n"] == pytest.approx(4.06598, abs=1e-5)
    assert 1 / test.params["p"] - 1 == pytest.approx(1.34236, abs=1e-5)
    assert (test.statistic, test.df) == (pytest.approx(7.3282, abs=1e-4), 7)


def test_example_1_has_a_closed_form():
    # Deaths over trials; the paper's formula wrongly counts the survivors as deaths.
    deaths, losses = np.array([30, 22, 12, 9]), np.array([5, 8, 0, 20])
    test = goodness_of_fit(life_table(deaths, losses), "geometric")
    assert test.params["p"] == pytest.approx(deaths.sum() / ((deaths + losses) @ [1, 2, 3, 4]))
    assert test.df == 3


def test_without_censoring_it_is_the_g_test():
    counts, edges = [20, 45, 0, 25, 10], np.array([0, 4, 9, 11, 18, np.inf])
    test = goodness_of_fit(Sample(edges[:-1], edges[1:], weights=counts), WEIBULL)
    probabilities = np.diff(WEIBULL.cdf(edges))
    assert (test.statistic, test.df) == (pytest.approx(g_test(counts, probabilities)), 4)
    assert test.classes.expected == pytest.approx(100 * probabilities)


@allow_sparse
@pytest.mark.parametrize(
    ("sample", "dist", "df"),
    [
        (TABLE_1, stats.norm(4, 2), 8),  # (-inf, 0] is a class of this model
        (life_table([9, 0, 0, 9], [3, 0, 0, 9]), WEIBULL, 4),  # empty rows mark classes
        (life_table([9, 9, 0, 0], [3, 9, 0, 0]), WEIBULL, 2),  # but nobody was watched past 2
        (Sample([1, 2], [2, 3], weights=9, trunc_left=1, trunc_right=3), WEIBULL, 1),
        (Sample.from_sets([[(0, 1), (2, 3)], [(1, 2)], [(3, None)]], weights=9), WEIBULL, 2),
    ],
)
def test_degrees_of_freedom_by_hand(sample, dist, df):
    assert goodness_of_fit(sample, dist).df == df


def test_windows_that_share_no_class_are_separate_tests():
    left, low = np.array([0, 2, 6, 8]), np.array([0, 0, 6, 6])
    sample = Sample(left, left + 2, trunc_left=low, trunc_right=low + 4, weights=[10, 30, 25, 15])
    test = goodness_of_fit(sample, stats.uniform(0, 20))
    halves = np.array([0.5, 0.5])
    assert test.statistic == pytest.approx(g_test([10, 30], halves) + g_test([25, 15], halves))
    assert test.df == 2


@pytest.mark.parametrize("dist", ["weibull", "lognormal", stats.expon(scale=1e-3)])
@allow_sparse
def test_interval_censoring_with_late_entry_compares_the_two_maxima(dist):
    left, right, entry, _ = WORKLOADS["late_entry"](500)
    sample = Sample(left // 3 * 3, -(-np.minimum(right, 99) // 3) * 3, trunc_left=entry // 3 * 3)
    gain = fastedf.fit(sample).loglik - fastedf.fit_parametric(sample, dist).loglik
    assert goodness_of_fit(sample, dist).statistic == pytest.approx(2 * gain)


@allow_sparse
def test_a_broken_estimate_warns_and_has_no_power():
    sample = Sample([0, 2, 3], [1, 3, 4], trunc_left=[0, 2, 2], weights=20)
    with pytest.warns(fastedf.NotAttainedWarning, match="supremum"):
        test = goodness_of_fit(sample, WEIBULL)
    gain = 40 * np.log(0.5) - test.fit.loglik
    assert test.statistic == pytest.approx(2 * gain)
    with pytest.raises(DataError, match="breaks"):
        test.power(stats.expon())


@pytest.mark.parametrize("workload", ["right_censored", "inspection", "current_status"])
def test_ungrouped_data_are_refused_with_advice(workload):
    with pytest.raises(DataError, match=r"needs grouped data.*bins="):
        goodness_of_fit(Sample(**WORKLOADS[workload](100)._asdict()), "weibull")


@pytest.mark.parametrize("dist", ["weibull", "expon", WEIBULL])
def test_bins_of_exact_values_equal_grouping_by_hand(dist):
    edges = np.array([0, 3, 6, 9, 13, 18, np.inf])
    by_hand = goodness_of_fit(
        Sample(edges[:-1], edges[1:], weights=np.histogram(X, edges)[0]), dist
    )
    test = goodness_of_fit(Sample(X, X), dist, bins=edges[1:-1])
    assert (test.statistic, test.df) == (pytest.approx(by_hand.statistic), by_hand.df)


def test_a_number_of_bins_shares_out_the_events():
    test = goodness_of_fit(Sample(X, X), "weibull", bins=8)
    assert test.classes.estimate == pytest.approx([1 / 8] * 8)
    assert test.df == 5


@pytest.mark.parametrize("workload", ["partly_exact", "doubly_censored", "windowed_inspection"])
def test_rows_that_end_inside_a_class_against_a_dense_search(workload):
    left, right, low, high = cohort = WORKLOADS[workload](300)
    edges = np.array([0, 4, 8, 12, np.inf])

    def parts(low, high):
        low, high = (np.clip(np.c_[end], edges[:-1], edges[1:]) for end in (low, high))
        return WEIBULL.cdf(high) - WEIBULL.cdf(low)

    seen = parts(left, np.where(left == right, right + 1e-6, right))
    possible = parts([0], [np.inf]) if low is None else parts(low, high)

    def loss(log_factors):
        return -np.log(seen @ np.exp(log_factors) / (possible @ np.exp(log_factors))).sum()

    gain = loss(np.zeros(4)) - optimize.minimize(loss, np.zeros(4)).fun
    test = goodness_of_fit(Sample(**cohort._asdict()), WEIBULL, bins=edges)
    assert (test.statistic, test.df) == (pytest.approx(2 * gain, abs=1e-5), 3)


def test_rounding_losses_rejects_a_true_model_and_bins_do_not():
    left, right, _, _ = WORKLOADS["right_censored"](10_000)
    edges = np.array([0, 5, 10, 15, np.inf])
    place = np.searchsorted(edges, left)
    rounded = Sample(edges[place - 1], np.where(left == right, edges[place], np.inf))
    assert goodness_of_fit(rounded, WEIBULL).pvalue < 1e-6
    assert goodness_of_fit(Sample(left, right), WEIBULL, bins=edges).pvalue > 0.001


@allow_sparse
def test_bins_finer_than_the_data_add_no_freedom():
    test = goodness_of_fit(TABLE_1, "weibull", bins=np.union1d(ENDS_1, [0.5, 2.5, 7]))
    assert (test.statistic, test.df) == (pytest.approx(2.83206, abs=1e-5), 5)


def test_pooling_cures_sparse_classes():
    assert goodness_of_fit(TABLE_2, "nbinom", known_params={"loc": 10}, bins=[11, 13, 15]).df == 1


def test_current_status_at_fixed_times_gives_the_binomial_deviance():
    # The share that has failed falls from 9 to 12, as no class probabilities could make it.
    time, failed = np.array([6, 9, 12, 15]), np.array([20, 38, 33, 52])
    ends = np.r_[0 * time, time], np.r_[time, time + np.inf]
    test = goodness_of_fit(Sample(*ends, weights=np.r_[failed, 60 - failed]), WEIBULL)
    rows = zip(failed, WEIBULL.cdf(time), strict=True)
    deviance = sum(g_test([k, 60 - k], np.array([p, 1 - p])) for k, p in rows)
    assert (test.statistic, test.df) == (pytest.approx(deviance), 4)


@allow_sparse
def test_current_status_in_bins_against_a_dense_search():
    left, right, _, _ = WORKLOADS["current_status"](300, 1)
    test = goodness_of_fit(Sample(left, right), WEIBULL, bins=8)
    assert test.classes.estimate.min() < 1e-4
    failed, at_edges = np.isfinite(right), WEIBULL.cdf(np.append(0, test.classes.right))
    at_rows = WEIBULL.cdf(np.where(failed, right, left))

    def loss(inner):
        cdf = np.interp(at_rows, at_edges, np.r_[0, inner, 1])
        return -np.log(np.where(failed, cdf, 1 - cdf)).sum()

    best = optimize.minimize(loss, at_edges[1:-1], bounds=[(1e-9, 1 - 1e-9)] * 7)
    assert test.statistic == pytest.approx(2 * (loss(at_edges[1:-1]) - best.fun), abs=1e-3)


@allow_sparse
def test_the_current_status_statistic_has_the_mean_of_its_chi_square():
    # The mean of 80 values of χ² on 8 df, over 8, has a standard error of 0.056.
    samples = (Sample(*WORKLOADS["current_status"](300, seed)[:2]) for seed in range(80))
    tests = [goodness_of_fit(sample, WEIBULL, bins=9) for sample in samples]
    assert np.mean([test.statistic / test.df for test in tests]) == pytest.approx(1, abs=0.15)


@allow_sparse
def test_failures_in_the_first_class_alone_are_not_current_status():
    counts, chances = [9, 0, 91], -np.diff(WEIBULL.sf([0, 1, 2, np.inf]))
    test = goodness_of_fit(Sample([0, 1, 2], [1, 2, None], weights=counts), WEIBULL)
    assert test.statistic == pytest.approx(
        2 * (special.xlogy(counts, counts / chances / 100)).sum()
    )


def test_the_html_form_has_the_verdict_and_the_classes():
    shown = goodness_of_fit(TABLE_1, "exponential")._repr_html_()
    assert "χ² = 45.75 on 6 df" in shown
    assert shown.count("<tr>") == 1 + len(ENDS_1) - 1


@allow_sparse
def test_near_ties_warn():
    with pytest.warns(fastedf.NearTieWarning):
        goodness_of_fit(Sample([0, 0.1 + 0.2], [0.3, None], weights=20), stats.expon())


def test_own_probabilities_fixed_and_fitted():
    def exponential(rate):
        return -np.diff(np.exp(-rate * ENDS_1))

    simple = goodness_of_fit(TABLE_1, exponential(0.1638455))
    assert (simple.statistic, simple.df) == (pytest.approx(45.7548, abs=1e-4), 7)
    assert simple.classes.left.tolist() == ENDS_1[:-1].tolist()
    fitted = goodness_of_fit(TABLE_1, exponential, guessed_params={"rate": 1})
    assert (fitted.statistic, fitted.df) == (pytest.approx(45.7548, abs=1e-4), 6)
    assert fitted.params == pytest.approx({"rate": 0.1638455})
    truth = stats.weibull_min(1.3, scale=5)
    assert fitted.power(truth) == pytest.approx(goodness_of_fit(TABLE_1, "expon").power(truth))


@allow_sparse
def test_own_probabilities_of_exact_values():
    probabilities = np.diff(stats.nbinom.cdf(np.r_[-1:9, np.inf], 6.75, 1 / 1.979))
    assert goodness_of_fit(TABLE_2, probabilities).statistic == pytest.approx(32.451, abs=5e-4)
    edges = [0, 5, 10, np.inf]
    test = goodness_of_fit(Sample(X, X), [0.3, 0.3, 0.4], bins=edges)
    expected = g_test(np.histogram(X, edges)[0], np.array([0.3, 0.3, 0.4]))
    assert test.statistic == pytest.approx(expected)


def test_a_discrete_distribution_of_any_values():
    values, probabilities, counts = [0.1, 0.25, 7], np.array([0.2, 0.5, 0.3]), [25, 40, 35]
    dist = stats.rv_discrete(values=(values, probabilities))
    test = goodness_of_fit(Sample(values, values, weights=counts), dist)
    assert (test.statistic, test.df) == (pytest.approx(g_test(counts, probabilities)), 2)


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize("deaths", [[40, 30, 20, 15], [40, 0, 20, 15]])
def test_power_is_that_of_the_theorem(deaths, fitted):
    # In the classes' hazards the information is diagonal: P(at risk) / (h (1 - h)).
    deaths, losses, n, hazard = np.array(deaths), np.array([20, 10, 15, 50]), 1e8, 0.2
    after_deaths = np.cumsum((deaths + losses)[::-1])[::-1] - deaths
    watched = np.cumprod(np.append(1, 1 - losses / after_deaths))[:-1]
    information = watched * (1 - hazard) ** np.arange(4) / (hazard * (1 - hazard))
    shift = np.array([1, -1, 2, 0.5]) / np.sqrt(n)
    if fitted:
        shift -= np.average(shift, weights=information)
    df, alternative = 4 - fitted, -np.diff(np.r_[1, np.cumprod(1 - hazard - shift), 0])
    theorem = stats.ncx2.sf(stats.chi2.isf(0.01, df), df, n * information @ shift**2)

    known = None if fitted else {"p": hazard}
    test = goodness_of_fit(life_table(deaths, losses), "geom", known_params=known)
    assert test.power(alternative, n=n, alpha=0.01) == pytest.approx(theorem, rel=1e-3)


def test_power_runs_from_the_level_to_one():
    test = goodness_of_fit(TABLE_1, "expon")
    assert test.power(stats.expon(scale=2)) == pytest.approx(0.05)
    assert test.power(WEIBULL, n=[1e-6, 1e12]) == pytest.approx([0.05, 1], abs=1e-6)
    assert test.power(WEIBULL) == test.power(WEIBULL, n=100)
    for alternative, options, message in [
        ("weibull", {}, "freeze"),
        (stats.uniform(-2, 1), {}, "no probability"),
        (WEIBULL, {"alpha": 5}, "alpha"),
        (WEIBULL, {"n": 0}, "n must"),
    ]:
        with pytest.raises(ValueError, match=message):
            test.power(alternative, **options)


@pytest.mark.parametrize("margin", [0.999, 1.001])
def test_the_guard_of_remark_3(margin):
    # The exponential that matches the first class has S(1) = 0.97.
    plain = goodness_of_fit(TABLE_1, "expon")
    gap = np.abs(plain.classes.estimate + np.diff(0.97**ENDS_1))[1:-1].max()
    test = goodness_of_fit(TABLE_1, "expon", guard=(margin * gap * 100**0.4, 0.4))
    assert plain.guard_rejects is None
    assert test.guard_rejects is (margin < 1)
    assert test.pvalue == (0 if margin < 1 else plain.pvalue)


def test_a_fit_stands_for_its_family():
    test = goodness_of_fit(TABLE_1, fastedf.fit_parametric(TABLE_1, "weibull"))
    assert (test.statistic, test.df) == (pytest.approx(2.83206, abs=1e-5), 5)


@pytest.mark.parametrize(
    ("sample", "dist", "options", "message"),
    [
        (TABLE_1, "weibull", {"bins": 3}, "no degrees of freedom"),
        (TABLE_1, "weibull", {"bins": 1}, "from 2 to"),
        (TABLE_1, "weibull", {"bins": 2.5}, "whole number"),
        (TABLE_1, "weibull", {"bins": [3, 2]}, "increasing"),
        (TABLE_1, "weibull", {"guard": (1, 0.8)}, "1/3 < delta < 1/2"),
        (TABLE_1, [0.5, 0.5], {}, r"2 probabilities for the 8 classes \(0, 1\]"),
        (TABLE_1, [0.1] * 8, {}, "add up to 1"),
        (TABLE_1, [0.5, 0.5], {"bins": [0, 2, np.inf]}, "ends inside one, in 1 row: row 7"),
        (TABLE_1, [0.125] * 8, {"known_params": {"p": 1}}, "no parameters"),
        (TABLE_1, stats.uniform(0, 4), {}, "probability of zero"),
        (Sample([1, 2], np.inf), "expon", {"bins": 2}, "no events"),
        (Sample([0, 1], [1, 2], weight_type="sampling"), "expon", {}, "sampling weights"),
    ],
)
def test_refusals(sample, dist, options, message):
    with pytest.raises(ValueError, match=message):
        goodness_of_fit(sample, dist, **options)

"""The p-values of `rank_test`, against R, SciPy and a list of every permutation."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

import fastedf
from fastedf import Sample, rank_test
from tests import shared

METHODS = ["asymptotic", "exact", "monte_carlo", "classical"]
# In SciPy's tests of location "less" means that the first group fails sooner.
OF_LOCATION = {"two-sided": "two-sided", "less": "greater", "greater": "less"}


def exact_values(values, **options):
    return Sample(values, values, **options)


def test_two_against_two():
    # By hand: two of the six ways to choose a group put both early rows together.
    sample, groups = Sample([0, 0, 1, 1], [1, 1, 2, 2]), ["A", "A", "B", "B"]
    weighted = Sample([0, 1], [1, 2], weights=[2, 2])
    assert rank_test(sample, groups, method="exact").pvalue == pytest.approx(1 / 3)
    assert rank_test(weighted, ["A", "B"], method="exact").pvalue == pytest.approx(1 / 3)
    for alternative, pvalue in {"greater": 1 / 6, "less": 1}.items():
        result = rank_test(sample, groups, method="exact", alternative=alternative)
        assert result.pvalue == pytest.approx(pvalue)


@pytest.mark.parametrize("alternative", OF_LOCATION)
@pytest.mark.parametrize("method", ["asymptotic", "exact"])
def test_wilcoxon_scores_of_exact_values_give_mann_whitney(method, alternative):
    x = np.random.default_rng(0).normal(size=60) + np.repeat([0, 0.5], [25, 35])
    options = {"method": method, "alternative": OF_LOCATION[alternative], "use_continuity": False}
    expected = stats.mannwhitneyu(x[:25], x[25:], **options).pvalue
    groups = np.arange(60) >= 25
    result = rank_test(
        exact_values(x), groups, scores="wilcoxon", method=method, alternative=alternative
    )
    assert result.pvalue == pytest.approx(expected, rel=1e-9)


def test_several_groups_give_kruskal_wallis_and_a_trend_gives_a_correlation():
    rng = np.random.default_rng(1)
    x, groups = rng.integers(9, size=80), rng.integers(4, size=80)
    result = rank_test(exact_values(x), groups, scores="wilcoxon")
    expected = stats.kruskal(*(x[groups == k] for k in range(4)))
    assert (result.statistic, result.pvalue, result.df) == pytest.approx((*expected, 3))
    trend = rank_test(exact_values(x), groups, scores="wilcoxon", trend=True)
    correlation = stats.pearsonr(-stats.rankdata(x), groups).statistic
    assert (trend.statistic, trend.df) == pytest.approx((correlation * np.sqrt(79), 1))


@pytest.mark.parametrize("table", [[[30, 9970], [12, 19988]], [[900, 100], [100, 900]]])
def test_large_counts_in_two_classes_give_fisher_s_test(table):
    sample = Sample([0, 1, 0, 1], [1, None, 1, None], weights=np.ravel(table))
    result = rank_test(sample, [0, 0, 1, 1], method="exact", alternative="greater")
    expected = stats.fisher_exact(table, alternative="greater").pvalue
    assert result.pvalue == pytest.approx(expected, rel=1e-8, abs=0)


def listed(sample, groups, strata, dose, alternative):
    """The statistic and its p-value, from every distinct arrangement of the labels."""
    score, choices = np.zeros(len(sample)), []
    for rows in (np.flatnonzero(strata == layer) for layer in np.unique(strata)):
        score[rows] = rank_test(sample.take(rows), rows).table.score
        choices.append(set(permutations(groups[rows].tolist())))
    design = np.eye(groups.max() + 1)[:, :-1] if dose is None else np.array(dose)[:, None]
    every = np.array([score @ design[np.concatenate(labels)] for labels in product(*choices)])
    observed, covariance = score @ design[groups], np.atleast_2d(np.cov(every.T, ddof=0))
    inverse = np.linalg.inv(covariance)
    squares, square = ((every @ inverse) * every).sum(axis=1), observed @ inverse @ observed
    statistic = square if len(observed) > 1 else observed[0] * np.sqrt(inverse[0, 0])
    if alternative == "two-sided":
        return statistic, np.mean(squares >= square - 1e-7)
    sign = 1 if alternative == "greater" else -1
    return statistic, np.mean(sign * every >= sign * observed - 1e-7)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("layers", [[8], [5, 5], [3, 4, 2, 3]])
@pytest.mark.parametrize(
    ("n_groups", "dose", "alternative"),
    [
        (2, None, "two-sided"),
        (2, None, "less"),
        (3, None, "two-sided"),
        (3, [0, 1, 4], "greater"),
        (4, [3, 1, 1, 2], "two-sided"),
    ],
)
def test_every_method_agrees_with_the_list_of_permutations(
    n_groups, dose, alternative, layers, seed
):
    rng, strata = np.random.default_rng(seed), np.repeat(range(len(layers)), layers)
    left = rng.integers(1, 6, size=len(strata))
    right = left + rng.integers(3, size=len(strata))
    first = np.cumsum(layers) - layers
    left[first] = right[first] = 0  # so that no stratum is one big tie
    sample, groups = Sample(left, right), rng.permutation(len(strata)) % n_groups
    statistic, pvalue = listed(sample, groups, strata, dose, alternative)

    trend = dict(enumerate(dose)) if dose else False
    options = {"strata": strata, "trend": trend, "alternative": alternative, "rng": 0}
    results = [rank_test(sample, groups, method=method, **options) for method in METHODS[:3]]
    assert [result.statistic for result in results] == pytest.approx([statistic] * 3, abs=1e-9)
    assert results[1].pvalue == pytest.approx(pvalue, rel=1e-9)
    assert results[2].pvalue == pytest.approx(pvalue, abs=0.02)  # four standard errors at most


def test_monte_carlo_on_large_counts_agrees_with_the_exact_test():
    sample = Sample([0, 1, 2] * 3, [1, 2, None] * 3, weights=[5, 4, 900, 2, 3, 800, 9, 7, 950])
    groups = np.repeat([0, 1, 2], 3)
    exact = rank_test(sample, groups, method="exact").pvalue
    assert rank_test(sample, groups, method="monte_carlo", rng=0).pvalue == pytest.approx(
        exact, abs=4 * np.sqrt(exact * (1 - exact) / 9999)
    )


def test_monte_carlo_is_seeded_and_never_zero():
    sample, groups = exact_values(np.arange(40)), np.arange(40)
    assert rank_test(sample, groups < 20, method="monte_carlo", n_resamples=99).pvalue == 1 / 100
    seeds = 1, np.random.default_rng(1), 2
    one, same, other = (rank_test(sample, groups % 2, method="monte_carlo", rng=k) for k in seeds)
    assert one.pvalue == same.pvalue != other.pvalue


def test_the_exact_test_refuses_a_large_sample():
    sample = Sample([0, 1, 2] * 2, [1, 2, 3] * 2, weights=10**8)
    with pytest.raises(ValueError, match="monte_carlo"):
        rank_test(sample, [0, 0, 0, 1, 1, 1], method="exact")


class TestClassical:
    @pytest.mark.parametrize(("scores", "rho"), [("logrank", 0), ("sun", 0), ("wilcoxon", 1)])
    def test_agrees_with_survdiff(self, scores, rho):
        answer = shared.expected("aml")["survdiff"]["results"][f"rho{rho}"]
        groups = shared.columns("aml")["group"]
        result = rank_test(shared.sample("aml"), groups, scores=scores, method="classical")
        assert result.statistic**2 == pytest.approx(answer["chisq"])
        assert result.pvalue == pytest.approx(answer["p_value"])
        assert result.table.observed == pytest.approx(answer["observed"])
        assert result.table.expected == pytest.approx(answer["expected"])

    def test_late_entry_agrees_with_cox_s_score_test(self):
        name = "channing_house"
        answer = shared.expected(name)["logrank"]
        result = rank_test(shared.sample(name), shared.columns(name)["group"], method="classical")
        assert result.statistic**2 == pytest.approx(answer["chisq"])
        assert result.pvalue == pytest.approx(answer["p_value"])

    # From survdiff in survival 3.5-3; the trend is computed from its obs, exp and var.
    @pytest.mark.parametrize(
        ("scores", "plain", "stratified", "trend"),
        [
            ("logrank", 2.8590482229391, 3.9084560933706, -1.9612428807844),
            ("wilcoxon", 0.97714400634072, 1.8292029275805, -1.351769545252),
        ],
    )
    def test_groups_strata_and_trend_agree_with_survdiff(self, scores, plain, stratified, trend):
        i = np.arange(60)
        sample, strata = Sample.from_events(i * 7 % 13 + 1 + i % 3, i % 5 != 0), i // 7 % 2
        found = [
            rank_test(sample, i % 3, scores=scores, method="classical", **options).statistic
            for options in ({}, {"strata": strata}, {"strata": strata, "trend": {0: 0, 1: 1, 2: 5}})
        ]
        assert found == pytest.approx([plain, stratified, trend])

    @pytest.mark.parametrize("alternative", OF_LOCATION)
    def test_has_scipy_s_sign_and_sides(self, alternative):
        rng = np.random.default_rng(2)
        time, failed = rng.integers(1, 9, size=50), rng.random(50) < 0.7
        x, y = (stats.CensoredData.right_censored(time[k::2], ~failed[k::2]) for k in (0, 1))
        expected = stats.logrank(x, y, alternative=alternative)
        sample, groups = Sample.from_events(time, failed), np.arange(50) % 2
        result = rank_test(sample, groups, method="classical", alternative=alternative)
        assert result.statistic == pytest.approx(expected.statistic)
        assert result.pvalue == pytest.approx(expected.pvalue)


class TestWeights:
    left, right = np.array([[0, 1, 2, 0, 1, 2, 0.5, 7], [1, 2, np.inf, 1, 2, np.inf, 9, 8]])
    groups, weights = np.array(list("aaabbbbc")), np.array([5, 3, 4, 1, 4, 9, 0, 0])

    @pytest.mark.parametrize("strata", [None, np.array([0, 1, 1, 1, 0, 0, 2, 1])])
    @pytest.mark.parametrize("method", METHODS)
    def test_counts_are_copies_and_zero_is_no_row(self, method, strata):
        weighted = Sample(self.left, self.right, weights=self.weights)
        rows = np.repeat(np.arange(8), self.weights)
        copies, layers = Sample(self.left[rows], self.right[rows]), strata
        one = rank_test(weighted, self.groups, method=method, strata=layers, rng=0)
        layers = None if strata is None else strata[rows]
        other = rank_test(copies, self.groups[rows], method=method, strata=layers, rng=0)
        assert (one.statistic, one.pvalue) == pytest.approx((other.statistic, other.pvalue))
        assert (one.table.group.tolist(), one.table.n.tolist()) == (["a", "b"], [12, 14])

    @pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
    def test_sampling_weights_have_a_sandwich_variance_without_scale(self, scale):
        # By hand: the scores are ±1/2, the first group's share is 1/2, and its sum (3 - 1) / 2.
        weights = scale * np.array([3, 1, 1, 3])
        sample = exact_values([1, 2, 1, 2], weights=weights, weight_type="sampling")
        variance = (9 + 1 + 1 + 9) / 4 / 4 * 4 / 3
        result = rank_test(sample, [0, 0, 1, 1], scores="wilcoxon")
        assert result.statistic == pytest.approx(1 / np.sqrt(variance))


@pytest.mark.parametrize("method", METHODS)
def test_a_group_that_shares_no_stratum_costs_a_degree_of_freedom(method):
    x, groups = np.array([1, 2, 4, 3, 5, 6, 1, 2]), np.array(list("aaabbbcc"))
    whole = rank_test(exact_values(x), groups, strata=groups == "c", method=method, rng=0)
    part = rank_test(exact_values(x[:6]), groups[:6], method=method, rng=0)
    assert (whole.statistic, whole.df) == pytest.approx((part.statistic**2, 1))
    assert whole.pvalue == pytest.approx(part.pvalue)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("sample", "strata"),
    [
        (Sample.from_events([1, 2, 3, 4], False), None),
        (exact_values([1, 1, 1, 1]), None),
        (exact_values([1, 2, 3, 4]), [0, 0, 1, 1]),
    ],
)
def test_data_without_information_give_one_with_a_warning(sample, strata, method):
    with pytest.warns(fastedf.FastEDFWarning, match="cannot tell"):
        result = rank_test(sample, [0, 0, 1, 1], method=method, strata=strata)
    assert (result.statistic, result.pvalue, result.df) == (0, 1, 0)

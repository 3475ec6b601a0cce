"""The scores of `rank_test`, against R and against Turnbull's formula in 300 digits."""

import warnings
from decimal import Decimal, localcontext
from functools import partial
from itertools import accumulate

import numpy as np
import pytest
from scipy import special

import fastedf
from benchmarks import workloads
from fastedf import Sample, rank_test
from fastedf.solver import solve
from tests import shared

R_NAMES = {"logrank": "logrank2", "sun": "logrank1", "wilcoxon": "wmw"}


def scores_of(sample, scores):
    """With each row as a group, the table holds the rows' scores."""
    return rank_test(sample, np.arange(len(sample)), scores=scores, trend=True).table.score


def turnbull_scores(sample, scores):
    """U_i of Turnbull (1976, §6), cell by cell. Each level past a break is 1e-30 of the last."""
    support = fastedf.fit(sample)._curve.whole
    cells = support.cells.cuts
    with localcontext() as context:
        context.prec = 300
        pairs = zip(support.log_mass.tolist(), support.level.tolist(), strict=True)
        mass = [Decimal(log).exp() * Decimal("1e-30") ** level for log, level in pairs]
        mass = np.array(mass) / sum(mass)
        sf = list(accumulate(mass[::-1]))[::-1]
        nelson = [0, *accumulate(mass / sf)]
        slope = {  # ∂G/∂θ before each cell
            "logrank": [-s * s.ln() for s in sf],
            "sun": [s * total for s, total in zip(sf, nelson[:-1], strict=True)],
            "wilcoxon": [s * (1 - s) for s in sf],
        }[scores]
        f = np.diff([*slope, 0])

        def mean(sets, row):
            cuts = sets.between(row, row + 1).cuts
            held = ((cuts[:, :1] <= cells[:, 0]) & (cells[:, 1] <= cuts[:, 1:])).any(axis=0)
            return float(f[held].sum() / mass[held].sum())

        rows, windows = range(len(sample)), sample._windows
        return [mean(sample._observed, i) - (mean(windows, i) if windows else 0) for i in rows]


def cohort(workload, n, seed=0):
    left, right, low, high = workload(n, seed)
    return Sample(left, right, trunc_left=low, trunc_right=high)


@pytest.mark.parametrize("scores", R_NAMES)
@pytest.mark.parametrize(
    "name", ["aml", "breast_cosmesis", "diabetic_nephropathy", "mice_lung_tumour"]
)
def test_agrees_with_ictest(name, scores):
    reference = shared.expected(name)["ictest"]
    answer = reference["pclt"][R_NAMES[scores]]
    # R's fit of the mice stops short of the maximum; the next test holds them to the formula.
    rel = 1e-7 if reference["pooled_fit_converged"] else 1e-3
    sample, groups = shared.sample(name), shared.columns(name)["group"]
    if name == "mice_lung_tumour":  # the germ-free mice were examined months later
        with pytest.warns(fastedf.FastEDFWarning, match="watched differently"):
            result = rank_test(sample, groups, scores=scores, method="asymptotic")
    else:
        result = rank_test(sample, groups, scores=scores)
    sums = dict(zip(result.table.group, result.table.score, strict=True))
    assert sums == pytest.approx(answer["score_sums"], rel=rel)
    assert result.pvalue == pytest.approx(answer["p_value"], rel=rel)
    z = np.copysign(answer["statistic"], answer["score_sums"][min(sums)])
    assert (result.statistic, result.df) == (pytest.approx(z, rel=rel), 1)


@pytest.mark.parametrize("scores", R_NAMES)
@pytest.mark.parametrize("name", ["mice_lung_tumour", "aids_doubly_truncated"])
def test_real_data_follow_the_formula(name, scores):
    sample = shared.sample(name)
    assert scores_of(sample, scores) == pytest.approx(turnbull_scores(sample, scores), abs=1e-7)


@pytest.mark.filterwarnings("ignore::fastedf.NotAttainedWarning")
@pytest.mark.filterwarnings("ignore::fastedf.NotUniqueWarning")
@pytest.mark.parametrize("scores", R_NAMES)
@pytest.mark.parametrize("reflected", [False, True])
@pytest.mark.parametrize("workload", [*workloads.WORKLOADS.values(), workloads.deep_tail])
def test_every_workload_follows_the_formula(workload, reflected, scores):
    sample = cohort(workload, 60 if workload is not workloads.deep_tail else 25)
    sample = sample._reflected() if reflected else sample
    assert scores_of(sample, scores) == pytest.approx(turnbull_scores(sample, scores), abs=1e-7)


def test_truncation_term_by_hand():
    # S is 1/2 after 1 and 1/4 after 3. The Wilcoxon score of (a, b] is S(a) + S(b) - 1, so the
    # last row scores (1/4 + 0 - 1) less its window's (1/2 + 0 - 1).
    sample = Sample.from_events([1, 3, 4], True, entry=[0, 0, 1])
    assert scores_of(sample, "wilcoxon") == pytest.approx([1 / 2, -1 / 4, -1 / 4])


@pytest.mark.parametrize("scores", R_NAMES)
@pytest.mark.parametrize("seed", range(8))
def test_unions_follow_the_formula(seed, scores):
    rng = np.random.default_rng(seed)
    sets, windows = [[(k, k + 1)] for k in range(8)], [None] * 8
    for _ in range(20):
        seen = rng.permutation(8)[: rng.integers(3, 8)].tolist()
        sets.append([(k, k + 1) for k in seen[: rng.integers(1, 4)]])
        windows.append([(k, k + 1) for k in seen] if seed % 2 else None)
    sample = Sample.from_sets(sets, windows)
    assert scores_of(sample, scores) == pytest.approx(turnbull_scores(sample, scores), abs=1e-7)


@pytest.mark.parametrize("scores", ["logrank", "sun"])
def test_a_tail_below_the_least_double_keeps_its_scores(scores):
    # At each of 1,200 ages one of two units fails: each pair scores as the first, at S = 1, does.
    age = np.repeat(np.arange(1200.0), 2)
    sample = Sample.from_events(age + 1, np.tile([True, False], 1200), entry=age)
    size = np.log(2) if scores == "logrank" else 1 / 2
    result = rank_test(sample, np.tile([0, 1], 1200), scores=scores)
    assert result.table.score == pytest.approx([1200 * size, -1200 * size])


class TestBreaks:
    # Nobody is left after time 2, and then three more enter.
    sample = Sample.from_events([1, 2, 4, 5, 6], True, entry=[0, 0, 3, 3, 3])

    def test_log_rank_scores_start_afresh(self):
        # By hand: 1 less the sum of 1 / (number at risk) since entry.
        by_hand = [1 / 2, -1 / 2, 2 / 3, 1 / 6, -5 / 6]
        assert scores_of(self.sample, "sun") == pytest.approx(by_hand)

    def test_wilcoxon_scores_vanish_with_a_warning(self):
        with pytest.warns(fastedf.NotAttainedWarning, match="uses every row"):
            assert scores_of(self.sample, "wilcoxon") == pytest.approx([0.5, -0.5, 0, 0, 0])

    def test_rows_before_a_rise_from_zero_score_nothing(self):
        with pytest.warns(fastedf.NotAttainedWarning, match="score zero"):
            scores = scores_of(self.sample._reflected(), "logrank")
        assert scores == pytest.approx([-np.log(2), np.log(2), 0, 0, 0])

    @pytest.mark.parametrize("scores", R_NAMES)
    def test_random_broken_samples_reach_the_formula_s_limit(self, scores):
        rng, n_broken = np.random.default_rng(0), 0
        for _ in range(60):
            ends = rng.integers(20, size=(9, 1)) + rng.integers(1, 4, size=(9, 4)).cumsum(axis=1)
            high = ends[:, 3] if rng.random() < 0.7 else None
            sample = Sample(ends[:, 1], ends[:, 2], trunc_left=ends[:, 0], trunc_right=high)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", fastedf.FastEDFWarning)
                n_broken += fastedf.fit(sample).status == "not_attained"
                expected = turnbull_scores(sample, scores)
                assert scores_of(sample, scores) == pytest.approx(expected, abs=1e-6)
        assert n_broken > 30

    @pytest.mark.filterwarnings("ignore::fastedf.FastEDFWarning")
    @pytest.mark.parametrize("scores", R_NAMES)
    def test_broken_samples_of_unions_reach_it_too(self, scores):
        rng, n_broken = np.random.default_rng(0), 0
        for _ in range(25):
            seen = [(rng.integers(8) + rng.permutation(4))[: rng.integers(1, 5)] for _ in range(6)]
            windows = [[(k, k + 1) for k in classes] for classes in seen]
            sample = Sample.from_sets([pieces[: rng.integers(1, 3)] for pieces in windows], windows)
            n_broken += fastedf.fit(sample).status == "not_attained"
            expected = turnbull_scores(sample, scores)
            assert scores_of(sample, scores) == pytest.approx(expected, abs=1e-6)
        assert n_broken > 10

    def test_a_window_that_skips_all_the_mass_scores_zero(self):
        # The last two rows cannot see times 4 and 5, beside which 1 and 9 are negligible.
        sets = [[(t, t)] for t in (4, 5, 1, 9)]
        sample = Sample.from_sets(sets, [None, None, *[[(0, 2), (8, 10)]] * 2])
        with pytest.warns(fastedf.NotAttainedWarning):
            assert scores_of(sample, "logrank") == pytest.approx([np.log(2), -np.log(2), 0, 0])

    # The fit leaves open how mass is shared between ages 96.3 and 97.15.
    @pytest.mark.filterwarnings("ignore::fastedf.NotUniqueWarning")
    def test_real_data_with_a_break(self):
        sample, groups = shared.sample("mhcps"), shared.columns("mhcps")["group"]
        with pytest.warns(fastedf.NotAttainedWarning):
            expected = np.array(turnbull_scores(sample, "logrank"))[groups == "female"].sum()
        assert rank_test(sample, groups).table.score[0] == pytest.approx(expected, abs=1e-5)


def test_a_maximum_that_is_not_unique_draws_a_warning():
    sample = Sample([1, 2, 5, 6], [1, 2, 5, 6], trunc_left=[0, 0, 4, 4], trunc_right=[3, 3, 7, 7])
    with pytest.warns(fastedf.NotUniqueWarning):
        rank_test(sample, [0, 1, 0, 1])


def test_a_fit_that_stops_short_draws_a_warning(monkeypatch):
    monkeypatch.setattr("fastedf.ranks.strata.solve", partial(solve, max_iter=1))
    with pytest.warns(fastedf.ConvergenceWarning, match="pooled fit"):
        rank_test(cohort(workloads.inspection, 2000), np.arange(2000) % 2)


class TestFamilies:
    @pytest.mark.parametrize("workload", [workloads.right_censored, workloads.late_entry])
    @pytest.mark.parametrize(
        ("name", "family"),
        [
            ("logrank", lambda u, theta: 1 - (1 - u) ** np.exp(theta)),
            ("wilcoxon", lambda u, theta: special.expit(special.logit(u) + theta)),
        ],
    )
    def test_give_the_named_scores(self, workload, name, family):
        sample = cohort(workload, 300)
        assert scores_of(sample, family) == pytest.approx(scores_of(sample, name), abs=1e-7)

    def test_a_normal_shift_gives_normal_scores(self):
        # By hand: the mean of -Z over each half of the normal distribution is ±sqrt(2 / π).
        scores = scores_of(Sample([1, 2], [1, 2]), lambda u, t: special.ndtr(special.ndtri(u) + t))
        assert scores == pytest.approx(np.sqrt(2 / np.pi) * np.array([1, -1]))

    @pytest.mark.parametrize(
        ("family", "message"),
        [
            (lambda u, theta: u**theta, "theta = 0"),
            (lambda u, theta: u + theta, "from 0 to 1"),
            (lambda u, theta: u * np.nan, "finite"),
            (lambda u, theta: 0.5, "for each u"),
        ],
    )
    def test_are_checked(self, family, message):
        with pytest.raises(ValueError, match=message):
            scores_of(Sample([1, 2], [1, 2]), family)

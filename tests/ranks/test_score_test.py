"""The score test, against R and against a dense likelihood that is differentiated numerically."""

import numpy as np
import pytest
from scipy import optimize, special

import fastedf
from benchmarks.studies.rank_designs import HARDER
from fastedf import Sample, rank_test
from tests import shared

N_CLASSES = 6
# The survival function at the classes' ends, moved by θ.
MOVED = {
    "logrank": lambda sf, theta: sf ** np.exp(theta),
    "wilcoxon": lambda sf, theta: special.expit(special.logit(sf) - theta),
    "sun": lambda sf, theta: special.expit(
        special.logit(sf / np.append(1, sf[:-1])) - theta
    ).cumprod(),
}
KINDS = ["intervals", "left", "right", "double", "unions"]


@pytest.mark.parametrize(
    ("scores", "in_r"), [("logrank", "logrank2"), ("sun", "logrank1"), ("wilcoxon", "wmw")]
)
@pytest.mark.parametrize("name", ["aml", "breast_cosmesis", "diabetic_nephropathy"])
def test_agrees_with_ictest(name, scores, in_r):
    answer = shared.expected(name)["ictest"]["scoretest"][in_r]
    groups = shared.columns(name)["group"]
    result = rank_test(shared.sample(name), groups, scores=scores, method="score")
    assert result.statistic**2 == pytest.approx(answer["statistic"], rel=1e-7)
    assert result.pvalue == pytest.approx(answer["p_value"], rel=1e-7)


def classes_seen(kind, n=400):
    """Which classes each row and its window hold, and its group. Later groups see fewer."""
    rng, classes = np.random.default_rng(KINDS.index(kind)), np.arange(N_CLASSES)
    groups = rng.integers(3, size=(n, 1))
    low = rng.integers(2 + groups) * (kind in ("left", "double"))
    high = N_CLASSES - rng.integers(2 + groups) * (kind in ("right", "double"))
    windows = (classes >= low) & (classes < high)
    x = rng.integers(N_CLASSES, size=(n, 1))
    held = (classes >= x - rng.integers(1 + groups)) & (classes <= x + rng.integers(2, size=(n, 1)))
    if kind == "unions":
        windows = rng.random(windows.shape) > 0.1 + 0.1 * groups
        held = (classes == x) | (rng.random(held.shape) < 0.1 * groups)
    seen = windows[np.arange(n), x[:, 0]]
    return (held & windows)[seen], windows[seen], groups[seen, 0]


def as_sample(held, windows, **options):
    sets, limits = (
        [[(k, k + 1) for k in np.flatnonzero(row)] for row in m] for m in (held, windows)
    )
    if all(np.count_nonzero(np.diff(np.r_[0, row, 0])) == 2 for row in np.vstack([held, windows])):
        ends = [np.array([(row[0][0], row[-1][1]) for row in rows]).T for rows in (sets, limits)]
        return Sample(*ends[0], trunc_left=ends[1][0], trunc_right=ends[1][1], **options)
    return Sample.from_sets(sets, limits, **options)


def dense_test(held, windows, groups, design, moved):
    """The contrasts' scores, and the Schur complement of the numerical Hessian."""
    n_contrasts = design.shape[1]

    def loglik(point):
        sf = 1 - special.softmax(np.append(point[n_contrasts:], 0)).cumsum()[:-1]
        curves = [np.r_[1, moved(sf, theta), 0] for theta in design @ point[:n_contrasts]]
        mass = -np.diff(curves)[groups]
        return np.log((held * mass).sum(axis=1) / (windows * mass).sum(axis=1)).sum()

    def at_null(rest):
        return np.append(np.zeros(n_contrasts), rest)

    best = optimize.minimize(lambda rest: -loglik(at_null(rest)), np.zeros(N_CLASSES - 1), tol=1e-9)
    point, steps = at_null(best.x), 1e-3 * np.eye(n_contrasts + N_CLASSES - 1)

    def gradient(at):
        return np.array([loglik(at + step) - loglik(at - step) for step in steps]) / 2e-3

    information = (
        np.array([gradient(point - step) - gradient(point + step) for step in steps]) / 2e-3
    )
    profile = np.linalg.inv(np.linalg.inv(information)[:n_contrasts, :n_contrasts])
    return gradient(point)[:n_contrasts], profile


@pytest.mark.parametrize("scores", MOVED)
@pytest.mark.parametrize("kind", KINDS)
def test_several_groups_follow_the_dense_likelihood(kind, scores):
    held, windows, groups = classes_seen(kind)
    sums, variance = dense_test(held, windows, groups, np.eye(3, 2), MOVED[scores])
    result = rank_test(as_sample(held, windows), groups, scores=scores, method="score")
    assert result.statistic == pytest.approx(sums @ np.linalg.solve(variance, sums), rel=1e-3)
    assert (result.df, result.method) == (2, "score")


def test_strata_add_their_sums_and_variances_in_a_trend():
    layers, doses = [classes_seen("left"), classes_seen("double")], np.array([[0.0], [1], [3]])
    sums, variances = zip(
        *(dense_test(*rows, doses, MOVED["logrank"]) for rows in layers), strict=True
    )
    held, windows, groups = map(np.concatenate, zip(*layers, strict=True))
    strata = np.arange(len(groups)) < len(layers[0][2])
    result = rank_test(
        as_sample(held, windows), groups, trend={0: 0, 1: 1, 2: 3}, strata=strata, method="score"
    )
    assert result.statistic == pytest.approx(np.sum(sums) / np.sqrt(np.sum(variances)), rel=1e-3)


@pytest.mark.parametrize("kind", ["left", "double"])
def test_a_family_gives_the_test_of_its_named_scores(kind):
    held, windows, groups = classes_seen(kind)
    named, own = (
        rank_test(as_sample(held, windows), groups, scores=scores, method="score").statistic
        for scores in ("wilcoxon", lambda u, theta: special.expit(special.logit(u) + theta))
    )
    assert own == pytest.approx(named, rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_counts_are_copies_and_equal_sampling_weights_are_none(kind):
    held, windows, groups = classes_seen(kind)
    counts = np.arange(len(groups)) % 4
    rows = np.repeat(np.arange(len(groups)), counts)
    copies = rank_test(as_sample(held[rows], windows[rows]), groups[rows], method="score")
    counted = rank_test(as_sample(held, windows, weights=counts), groups, method="score")
    weighting = {"weights": np.full(len(rows), 1e-4), "weight_type": "sampling"}
    sampled = rank_test(
        as_sample(held[rows], windows[rows], **weighting), groups[rows], method="score"
    )
    assert [counted.statistic, sampled.statistic] == pytest.approx([copies.statistic] * 2, rel=1e-6)


def test_every_block_of_a_broken_curve_counts():
    # Nobody is left after time 2. By hand, Sun's variance sums p q (1 - 1/n) over the risk sets of
    # n units, a share p in the first group: those at 1, 4 and 5 give 1/8, 4/27 and 1/8.
    sample = Sample.from_events([1, 2, 4, 5, 6], True, entry=[0, 0, 3, 3, 3])
    result = rank_test(sample, [0, 1, 0, 0, 1], scores="sun", method="score")
    assert result.statistic == pytest.approx((1 / 2 + 1 / 3 + 1 / 2) / np.sqrt(1 / 4 + 4 / 27))


@pytest.mark.filterwarnings("ignore::fastedf.FastEDFWarning")
@pytest.mark.parametrize(
    ("scores", "weight_type"), [("logrank", "count"), ("wilcoxon", "sampling")]
)
def test_broken_samples_give_a_finite_statistic_that_ignores_the_groups_order(scores, weight_type):
    rng, n_broken = np.random.default_rng(0), 0
    for _ in range(12):
        ends = rng.integers(20, size=(14, 1)) + rng.integers(1, 4, size=(14, 4)).cumsum(axis=1)
        limits = {
            "trunc_left": ends[:, 0],
            "trunc_right": ends[:, 3] if rng.random() < 0.7 else None,
        }
        weighting = {"weights": rng.integers(1, 4, 14), "weight_type": weight_type}
        sample, groups = Sample(*ends.T[1:3], **limits, **weighting), rng.permutation(14) % 3
        n_broken += fastedf.fit(sample).status == "not_attained"
        one, other = (
            rank_test(sample, g, scores=scores, method="score") for g in (groups, -groups)
        )
        assert one.statistic == pytest.approx(other.statistic, rel=1e-5, abs=1e-6)
        assert 0 <= one.statistic < 1000
    assert n_broken > 5


def test_small_strata_get_the_hypergeometric_variance():
    # By hand: in a pair, the first to fail scores 1/2, with a variance of 1/4 given the risk set.
    sample = Sample.from_events(np.tile([1, 2], 9), np.tile([True, False], 9))
    groups, pairs = [0, 1] * 7 + [1, 0] * 2, np.arange(18) // 2
    result = rank_test(sample, groups, strata=pairs, scores="sun", method="score")
    assert result.statistic == pytest.approx((7 - 2) / 2 / np.sqrt(9 / 4))


def test_later_inspection_does_not_pass_for_longer_life():
    # The mean of 100 standard deviates has an error of 0.1. The plain sums give -0.5 here.
    design = HARDER["Current status up to 19; to 7.6: 100, 100"]
    found = [rank_test(*design(seed)[:2], method="score").statistic for seed in range(100)]
    assert abs(np.mean(found)) < 0.3

"""The reduced sample and the life table (Kaplan and Meier, §3 and §4), and Peto's coarsening."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from fastedf import DataError, Sample, classical, examples
from fastedf.classical.actuarial import BY_AGES, BY_COUNTS, WITHOUT_ENTRIES

ITEMS = Sample.from_events([1, 2, 2, 1, 1], [1, 1, 0, 1, 0], weights=[70, 15, 15, 750, 250])
LIMITS = [2, 2, 2, 1, 1]


def watched(seed, n=40, **options):
    rng = np.random.default_rng(seed)
    life, limits = rng.integers(1, 12, n), rng.integers(2, 10, n)
    weights = rng.uniform(0.5, 2, n)
    time = np.minimum(life, limits)
    return Sample.from_events(time, life <= limits, weights=weights, **options), life, limits


def test_table_460():
    table = classical.reduced_sample(ITEMS, LIMITS)
    assert_array_equal(table.observable, [1100, 100])
    assert_allclose(table.sf, [280 / 1100, 0.15])
    assert_allclose(table.se[1] ** 2, 0.15 * 0.85 / 100)  # (3b)
    assert round(fastedf.fit(ITEMS).sf(2), 3) == 0.127
    found = classical.reduced_sample(ITEMS, [2, 2, None, 1, None], [3, 1.5, 0, np.nan])
    assert_allclose(found.sf, [np.nan, 0.3, 1, np.nan])


def test_the_reduced_mean_of_table_460():
    # By hand: only the second year is uncertain, at 0.3 among 100 items.
    assert_allclose(classical.reduced_sample_mean(ITEMS, LIMITS), [1.3, 0.0021**0.5, 2])
    assert_allclose(classical.reduced_sample_mean(ITEMS, LIMITS, 0.5), [0.5, 0, 0.5])


def test_the_reduced_mean_without_losses_is_the_average():
    values = np.random.default_rng(0).normal(size=30)
    result = classical.reduced_sample_mean(Sample(values, values), np.inf)
    assert_allclose([result.mean, result.se], [values.mean(), values.std() / 30**0.5])


@pytest.mark.parametrize("seed", range(4))
def test_the_reduced_mean_agrees_with_a_dense_3d(seed):
    sample, life, limits = watched(seed)
    middles = np.arange(0.5, limits.max())
    observable = sample.weights @ (limits[:, None] > middles)
    sf = sample.weights @ (np.minimum(life, limits)[:, None] > middles) / observable
    early, late = (f.outer(*[np.arange(len(sf))] * 2) for f in (np.minimum, np.maximum))
    covariance = sf[late] * (1 - sf[early]) / observable[early]  # (6l)
    assert_allclose(classical.reduced_sample(sample, limits, middles).sf, sf)
    result = classical.reduced_sample_mean(sample, limits)
    assert_allclose([result.mean, result.se**2], [sf.sum(), covariance.sum()])


def test_reduced_errors_under_sampling_weights_are_the_infinitesimal_jackknife():
    sample, _, limits = watched(0, weight_type="sampling")

    def results(sample):
        table = classical.reduced_sample(sample, limits, 5)
        mean = classical.reduced_sample_mean(sample, limits)
        return np.array([[table.sf[0], mean.mean], [table.se[0], mean.se]])

    value, error = results(sample)
    nudged = (sample._reweighted(sample.weights * (1 + 1e-7 * row)) for row in np.eye(40))
    assert_allclose(
        np.linalg.norm([results(s)[0] - value for s in nudged], axis=0), 1e-7 * error, 1e-5
    )


@pytest.mark.parametrize(
    ("sample", "limits", "message"),
    [
        (ITEMS, [2, 2, 2, None, 1], "limit of observation of a death is missing"),
        (ITEMS, [2, 1, 2, 1, 1], "later than its limit"),
        (ITEMS, 2, "loss is not at its limit"),
        (ITEMS, [2, 2], "unequal lengths"),
        (Sample([0], [1]), 1, 'method="auto"'),
        (Sample([1], [1], trunc_left=0), 1, 'method="auto"'),
    ],
)
def test_the_reduced_sample_refuses(sample, limits, message):
    with pytest.raises(DataError, match=message):
        classical.reduced_sample(sample, limits)


def test_the_reduced_mean_stops_at_the_last_limit():
    with pytest.raises(DataError, match="last limit"):
        classical.reduced_sample_mean(ITEMS, LIMITS, 2.5)


# 100 begin (0, 2]; 10 die at a mean age of 1.2, and 20 are lost at one of 0.8, so that c is 0.7.
FACTORS = {
    "deaths_first": 90 / 100,
    "losses_first": 70 / 80,
    "adjusted": 80 / 90,
    "joint_risk": 0.7 ** (1 / 3),
    "constant_hazard": np.exp(-10 / (70 + (12 + 16) / 2)),
    "weighted_losses": 76 / 86,
    "weighted_bounds": (70 / 80) ** 0.7 * 0.9**0.3,
}
COHORT = Sample.from_events([0.9, 1.5, 0.8, 2], [1, 1, 0, 0], weights=[5, 5, 20, 70])


@pytest.mark.parametrize("method", BY_COUNTS + BY_AGES)
def test_each_actuarial_factor_by_hand(method):
    ages = {"mean_death": 1.2, "mean_loss": 0.8}
    counted = classical.life_table_from_counts([0, 2], 10, 20, survivors=70, method=method, **ages)
    table = classical.life_table(COHORT, [0, 2], method=method)
    assert_allclose([table.sf, table.sf_low, table.sf_high], [[FACTORS[method]], [0.875], [0.9]])
    for name in table:
        assert_allclose(counted[name], table[name])


def test_the_grouping_errors_by_hand():
    table = classical.life_table(COHORT, [0, 2])
    assert_allclose((table.se / table.sf) ** 2, 10 / (90 * 80))  # (4e), before its approximation
    assert_allclose(table.sampling_variance, 40 / 170**2)
    assert_allclose(table.grouping_range, 800 / 170**2)
    assert_allclose(table.grouping_variance, 800 * 31 / 3 / 170**4)
    assert_allclose(table.range_ratio, (table.grouping_range / 2) ** 2 / table.sampling_variance)
    assert_allclose(table.variance_ratio, 20 * 31 / 3 / 170**2)


def test_the_grouping_errors_describe_every_order_of_deaths_and_losses():
    table = classical.life_table_from_counts([0, 1], 3, 5, survivors=492)
    logs = [np.log1p(-1 / (500 - np.array(o))).sum() for o in itertools.combinations(range(8), 3)]
    assert_allclose(
        [table.grouping_range[0], table.grouping_variance[0]], [np.ptp(logs), np.var(logs)], 1e-3
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_estimates(seed):
    rng = np.random.default_rng(seed)
    sample = Sample.from_events(rng.exponential(size=200), rng.random(200) < 0.6)
    edges = np.arange(0, 2.1, 0.5)
    order = "losses_first", "joint_risk", "adjusted", "deaths_first"
    tables = [classical.life_table(sample, edges, method=method) for method in order]
    assert (np.diff([table.factor for table in tables], axis=0) > 0).all()
    product_limit = fastedf.fit(sample).sf(edges[1:])
    assert ((tables[0].sf_low < product_limit) & (product_limit < tables[0].sf_high)).all()


@pytest.mark.parametrize("method", BY_COUNTS)
def test_losses_and_entries_on_the_edges_give_the_product_limit(method):
    entering = Sample.from_events([1, 2, 3, 3, 4], [1, 0, 1, 1, 0], entry=[0, 0, 0, 2, 1])
    for sample in examples.kaplan_meier_grouped(), entering:
        limit = classical.product_limit_table(sample)
        table = classical.life_table(sample, np.append(-1, limit.time), method=method)
        assert_allclose([table.at_risk, table.sf, table.se], [limit.at_risk, limit.sf, limit.se])
        assert_allclose(table.sf_low, table.sf_high)


def test_entries_within_an_interval_are_negative_losses():
    columns = [0.5, 0.25, 1, 1], [1, 0, 0, 0]
    sample = Sample.from_events(*columns, entry=[0, 0, 0, 0.75], weights=[2, 2, 6, 4])
    table = classical.life_table(sample, [0, 1])
    assert_allclose([table.factor, table.sf_low, table.sf_high], [[9 / 11], [6 / 8], [12 / 14]])
    assert np.isnan(table.grouping_range).all()
    exposure = 2 * 0.5 + 2 * 0.25 + 6 + 4 * 0.25
    constant = classical.life_table(sample, [0, 1], method="constant_hazard")
    assert_allclose(constant.factor, np.exp(-2 / exposure))
    for method in WITHOUT_ENTRIES:
        with pytest.raises(DataError, match='method="adjusted"'):
            classical.life_table(sample, [0, 1], method=method)


@pytest.mark.parametrize("method", BY_COUNTS + BY_AGES)
def test_the_curve_is_unknown_once_nobody_is_watched(method):
    table = classical.life_table(Sample.from_events([0.5, 1.5], [1, 0]), range(4), method=method)
    assert table.sf[1] == table.sf[0] > 0
    assert_allclose([table.sf[2], table.sf_low[2], table.sf_high[2]], [np.nan, 0, 0.5])


def test_the_curve_stays_at_zero_once_all_have_died():
    assert_array_equal(classical.life_table(Sample([0.5], [0.5]), range(3)).sf, [0, 0])


def test_life_table_errors_ignore_the_scale_of_sampling_weights():
    sample = watched(0, weight_type="sampling")[0]
    first, second = (
        classical.life_table(sample._reweighted(sample.weights * k), [0, 3.5, 7.5]) for k in (1, 40)
    )
    for name in "se", "sampling_variance", "grouping_variance":
        assert_allclose(first[name], second[name])


@pytest.mark.parametrize(
    ("sample", "edges", "method", "message"),
    [
        (COHORT, [0, 2, 1], "adjusted", "increasing"),
        (COHORT, [0, np.inf], "adjusted", "finite"),
        (COHORT, [0.9, 2], "adjusted", "before the first edge"),
        (COHORT, [0, 2], "sas", "method must be"),
        (Sample([0], [2]), [0, 1, 2], "adjusted", 'spans an edge.*method="auto"'),
        (Sample([0], [2]), [0, 2], "constant_hazard", "exact ages.*'adjusted'"),
        (Sample([1, 3], [1, 3], trunc_right=[2, 4]), [0, 4], "adjusted", 'method="auto"'),
        (Sample([3], [3], trunc_left=2), [0, 1], "adjusted", "no row is at risk"),
    ],
)
def test_the_life_table_refuses(sample, edges, method, message):
    with pytest.raises(ValueError, match=message):
        classical.life_table(sample, edges, method=method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"deaths": [1, -1]}, "negative"),
        ({"deaths": [1, 2, 3]}, "unequal lengths"),
        ({"deaths": 0}, "every count is zero"),
        ({"deaths": 1, "method": "weighted_losses"}, "needs mean_death"),
        ({"deaths": 1, "method": "weighted_losses", "mean_death": 0.5}, "outside its interval"),
    ],
)
def test_bad_counts_are_refused(options, message):
    with pytest.raises(DataError, match=message):
        classical.life_table_from_counts([0, 1, 2], losses=0, **options)


def test_coarsening_rounds_outward_without_crossing_over():
    sample = Sample([0.2, 1.1, 2, 2.5, None], [0.9, 1.7, 2, None, 0.5], closed="both")
    coarse = classical.coarsen(sample, 1)
    assert_array_equal([coarse.left, coarse.right], [[0, 1, 1, 2, -np.inf], [1, 2, 2, np.inf, 1]])
    # Were the shared end 1 in both of the first two rows, it would take all their mass.
    assert_allclose(fastedf.fit(coarse).mass, [0.4, 0.4, 0.2])
    uneven = classical.coarsen(sample, [1, 1.5])
    assert_array_equal(uneven.left, [-np.inf, 1, 1.5, 1.5, -np.inf])
    assert_array_equal(uneven.right, [1, np.inf, np.inf, np.inf, 1])


def test_a_decimal_step_meets_times_as_they_are_typed():
    tenths = np.arange(-50, 50) / 10
    coarse = classical.coarsen(Sample(tenths[:-1], tenths[1:]), 0.1)
    assert_array_equal([coarse.left, coarse.right], [tenths[:-1], tenths[1:]])


def test_coarsening_keeps_windows_and_weights_and_joins_pieces():
    sets, windows = [[(0.2, 0.4), (1.2, 1.4), (5.5, 6)]], [[(0.1, 9)]]
    coarse = classical.coarsen(Sample.from_sets(sets, windows, weights=[3]), 1)
    assert_array_equal(coarse._observed.ends, [[0.1, 2], [5, 6]])
    assert (coarse.trunc_left, coarse.trunc_right, coarse.weights) == (0.1, 9, 3)


def test_coarsened_losses_come_before_their_classes_deaths():
    rng = np.random.default_rng(0)
    sample = Sample.from_events(rng.exponential(size=300), rng.random(300) < 0.6)
    table = classical.life_table(sample, np.arange(0, 2.1, 0.5))
    assert_allclose(fastedf.fit(classical.coarsen(sample, 0.5)).sf(table.right), table.sf_low)


@pytest.mark.parametrize("grid", [0, -1, np.nan, np.inf, 1e-300, [], [2, 1], [[1, 2]]])
def test_a_bad_grid_is_refused(grid):
    with pytest.raises(DataError, match="grid"):
        classical.coarsen(COHORT, grid)

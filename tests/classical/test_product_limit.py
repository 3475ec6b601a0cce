"""Kaplan and Meier (1958), §2 and §6. Values marked † were recomputed from the paper's data."""

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from fastedf import DataError, Sample, classical, examples
from tests import shared

METHODS = ["auto", "newton", "em", "kaplan_meier"]


def at_deaths(table):
    return {name: table[name][table.events > 0] for name in table}


def late_entries(seed, n=60, **options):
    """Tied deaths, losses and entries; one row is at risk throughout, so the curve never breaks."""
    rng = np.random.default_rng(seed)
    entry = np.append(rng.integers(0, 6, n - 1), 0)
    time = np.append(entry[:-1] + rng.integers(1, 9, n - 1), 20)
    died, weights = rng.random(n) < 0.7, rng.uniform(0.2, 3, n)
    return Sample.from_events(time, died, entry=entry, weights=weights, **options)


@pytest.mark.parametrize("method", METHODS)
def test_table_464(method):
    estimate = fastedf.fit(examples.kaplan_meier(), method=method, tol=1e-12)
    survival = [7 / 8, 7 / 10, 21 / 40, 21 / 80]
    assert_allclose(estimate.sf([0.8, 3.1, 5.4, 9.2, 12.1]), [*survival, 21 / 80])
    assert np.isnan(estimate.sf(12.2))
    table = classical.product_limit_table(estimate)
    assert_array_equal(table.time[table.losses == 1], [1.0, 2.7, 7.0, 12.1])
    assert_array_equal(at_deaths(table)["at_risk"], [8, 5, 4, 2])
    assert_allclose(at_deaths(table)["sf"], survival)


def test_greenwood_and_the_effective_size_on_page_467():
    estimate = fastedf.fit(examples.kaplan_meier())
    table = classical.product_limit_table(estimate)
    line = np.searchsorted(table.time, 6) - 1
    variance = 0.525**2 * (1 / 56 + 1 / 20 + 1 / 12)
    assert round(variance, 3) == 0.042
    assert_allclose([estimate.se(6) ** 2, table.se[line] ** 2], variance)
    sizes = [table[name][line] for name in ("effective_size", "size_low", "size_high")]
    assert np.round(sizes, 1).tolist() == [6.0, 5.7, 6.3]


def test_the_covariance_of_two_points_is_6j():
    survival = np.array([7 / 8, 7 / 10, 21 / 40, 21 / 80])
    u = np.cumsum([1 / 56, 1 / 20, 1 / 12, 1 / 2])
    expected = np.outer(survival, survival) * np.minimum.outer(u, u)
    assert_allclose(fastedf.fit(examples.kaplan_meier()).covariance([1, 4, 6, 10]), expected)


def test_table_465():
    sample, ends = examples.kaplan_meier_grouped(), [1, 1.7, 2, 3, 3.6, 4, 5]
    table = classical.product_limit_table(sample)
    assert_array_equal(table.time, ends)
    assert_array_equal(table.at_risk, [100, 97, 72, 68, 58, 37, 31])
    assert_array_equal(table.losses, [0, 20, 0, 0, 12, 0, 16])
    survival = [0.97, 0.92, 0.8689, 0.7411, 0.6261, 0.5246, 0.2708]  # †
    for found in table.sf, *(fastedf.fit(sample, method=m).sf(ends) for m in METHODS):
        assert_allclose(found, survival, atol=5e-5)
    assert_allclose(table.effective_size, [100, 100, 89.5, 82.7, 80.8, 71.8, 62.8], atol=0.05)  # †
    assert (table.size_low <= table.effective_size + 1e-9).all()
    assert (table.effective_size <= table.size_high + 1e-9).all()
    assert table.size_low[-1] > 51  # the printed size


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "sample",
    [
        Sample([1, 2, 3, 4], [1, None, 3, 4]),
        Sample.from_events([4, 3, 2, 1], [1, 1, 0, 1]),
        Sample.from_events([1, 2, 3, 4, 9], [1, 0, 1, 1, 1], entry=0, weights=[1, 1, 1, 1, 0]),
        Sample.from_sets([[(1, 1)], [(2, None)], [(3, 3)], [(4, 4)]]),
    ],
)
def test_case_5(sample, method):
    estimate = fastedf.fit(sample, method=method, tol=1e-12)
    table = at_deaths(classical.product_limit_table(estimate))
    assert_array_equal(table["at_risk"], [4, 2, 1])
    assert_allclose([estimate.sf(3), table["sf"][1]], 3 / 8)
    assert_allclose([estimate.se(3) ** 2, table["se"][1] ** 2], 21 / 256)


@pytest.mark.parametrize("method", METHODS)
def test_case_8(method):
    sample = Sample.from_events([1, 3, 3, 4], 1, entry=[0, 0, 2, 2], weights=[1, 1, 2, 1])
    assert_allclose(fastedf.fit(sample, method=method, tol=1e-12).sf([1, 3]), [1 / 2, 1 / 8])
    table = classical.product_limit_table(sample)
    assert_array_equal(table.entries, [2, 0, 3, 0, 0])
    assert_array_equal(at_deaths(table)["at_risk"], [2, 4, 1])
    assert_allclose(at_deaths(table)["sf"], [1 / 2, 1 / 8, 0])
    assert np.isnan(table.size_low).all()  # (2k) is not proved for late entry


def test_a_row_is_at_risk_at_its_entry_only_if_the_window_is_closed():
    columns = {"time": [1, 3, 4], "observed": 1, "entry": [0, 0, 1]}
    for closed, at_risk in ("right", [2, 2, 1]), ("both", [3, 2, 1]):
        table = classical.product_limit_table(Sample.from_events(**columns, trunc_closed=closed))
        assert_array_equal(at_deaths(table)["at_risk"], at_risk)


def test_re_entry_is_a_row_for_each_spell():
    # By hand: the first item is away from 2 to 4, and so is not at risk at 3.
    spells = Sample.from_events([2, 6, 1, 3, 5], [0, 1, 1, 1, 1], entry=[0, 4, 0, 0, 0])
    table = at_deaths(classical.product_limit_table(spells))
    assert_array_equal(table["at_risk"], [4, 2, 2, 1])
    assert_allclose(table["sf"], [3 / 4, 3 / 8, 3 / 16, 0])
    assert_allclose(fastedf.fit(spells).sf([1, 3, 5]), [3 / 4, 3 / 8, 3 / 16])
    with pytest.raises(DataError, match="each spell"):
        classical.product_limit_table(Sample.from_sets([[(6, 6)]], [[(0, 2), (4, None)]]))


def test_the_mirror_image_on_cases_12_and_14():
    truncated = Sample([1, 1, 2, 3], [1, 1, 2, 3], trunc_right=[2, 3, 3, 3])
    table = classical.product_limit_table(truncated)
    assert_array_equal(table.time, [3, 2, 1])
    assert_array_equal(table.at_risk, [3, 3, 2])
    assert_array_equal(table.entries, [3, 1, 0])
    assert_allclose(1 - table.sf, [1, 2 / 3, 4 / 9])
    table = classical.product_limit_table(Sample([None, 1, 3, 4], [2, 1, 3, 4]))
    assert_array_equal(table.losses, [0, 0, 1, 0])
    assert_allclose(1 - table.sf, [1, 3 / 4, 1 / 2, 1 / 2])


@pytest.mark.parametrize("weight_type", ["count", "sampling"])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_table_agrees_with_the_solver_and_the_information(seed, mirrored, weight_type):
    sample = late_entries(seed, weight_type=weight_type)
    estimate = fastedf.fit(sample._reflected() if mirrored else sample)
    part = estimate.conditional(until=-3.5) if mirrored else estimate.conditional(after=3)
    for curve in estimate, part:
        table = classical.product_limit_table(curve)
        assert_allclose(table.sf, curve.sf(table.time), atol=1e-12)
        assert_allclose(table.se, curve.se(table.time), atol=1e-7)
    table = classical.product_limit_table(fastedf.fit(sample))
    left = table.at_risk - table.events - table.losses + table.entries
    assert_allclose(left, [*table.at_risk[1:], 0], atol=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_the_product_limit_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    time, died = rng.weibull(1.5, 300).round(1 + seed % 4), rng.random(300) < 0.6
    peer = scipy.stats.ecdf(scipy.stats.CensoredData.right_censored(time, ~died)).sf
    sample = Sample.from_events(time, died)
    table = classical.product_limit_table(sample)
    assert_array_equal(table.time, peer.quantiles)
    for found in table.sf, *(fastedf.fit(sample, method=m).sf(table.time) for m in METHODS[::3]):
        assert_allclose(found, peer.probabilities, atol=1e-13)


def r_references():
    for name in "aml", "channing_house":
        expected = shared.expected(name)
        for group, reference in {None: expected["pooled"], **expected["groups"]}.items():
            yield shared.sample(name, group), None, reference
        for group, reference in expected.get("given_survival_to_816", {}).items():
            yield shared.sample(name, group), 816, reference


@pytest.mark.filterwarnings("ignore::fastedf.NotAttainedWarning")
@pytest.mark.parametrize("method", ["auto", "kaplan_meier"])
@pytest.mark.filterwarnings("ignore::fastedf.ImpreciseWarning")
def test_tables_errors_and_means_agree_with_r(method):
    for sample, after, reference in r_references():
        estimate = fastedf.fit(sample, method=method).conditional(after=after)
        table, hazard = classical.product_limit_table(estimate), classical.nelson_aalen(estimate)
        table, peer = (
            at_deaths(table),
            {k: np.array(v, float) for k, v in reference["table"].items()},
        )
        for name in "time", "at_risk", "events":
            assert_array_equal(table[name], peer[name])
        assert_allclose(table["sf"], peer["survival"], atol=1e-13)
        error = np.nan_to_num(peer["greenwood_se"])  # R has none once the curve is zero
        assert_allclose(table["se"], error, atol=1e-13)
        assert_allclose(estimate.se(peer["time"]), error, atol=1e-9)
        assert_allclose(hazard.cumulative_hazard, peer["nelson_aalen"])
        assert_allclose(hazard.se, peer["nelson_aalen_se"])
        mean = reference["restricted_mean"]
        assert_allclose(estimate.restricted_mean(mean["upper_limit"]), mean["estimate"], rtol=1e-12)
        assert_allclose(estimate.mean_se(mean["upper_limit"]), mean["se"], rtol=1e-8)


def test_a_table_warns_of_a_break():
    with pytest.warns(fastedf.NotAttainedWarning):
        table = classical.product_limit_table(Sample.from_events([1, 3, 4], 1, entry=[0, 2, 2]))
    assert_array_equal(at_deaths(table)["sf"], [0, 0, 0])


def test_a_deep_tail_keeps_its_precision():
    # Two at risk at each of 200 deaths.
    time = np.arange(1.0, 202)
    table = classical.product_limit_table(Sample.from_events(time, 1, entry=time - 1.5))
    assert_allclose(at_deaths(table)["sf"][199], 0.5**200, rtol=1e-11)


def test_nelson_aalen_at_chosen_times():
    table = classical.nelson_aalen(examples.kaplan_meier(), [0, 0.8, 6, 12.1, 13, np.nan])
    total = 1 / 8 + 1 / 5 + 1 / 4
    assert_allclose(table.cumulative_hazard, [0, 1 / 8, total, total + 1 / 2, np.nan, np.nan])
    assert_allclose(table.se[2] ** 2, 1 / 64 + 1 / 25 + 1 / 16)
    grouped = classical.nelson_aalen(examples.kaplan_meier_grouped(), [0, 0.5, 1])
    assert_allclose(grouped.cumulative_hazard, [0, np.nan, 0.03])
    assert classical.nelson_aalen(Sample([1, 2], [1, 2]), 9).cumulative_hazard == [1.5]


def test_nelson_aalen_under_sampling_weights_has_the_infinitesimal_jackknife():
    sample, t = late_entries(0, 30, weight_type="sampling"), [3, 7, 12]
    table = classical.nelson_aalen(sample, t)
    nudged = (sample._reweighted(sample.weights * (1 + 1e-7 * row)) for row in np.eye(30))
    moves = [
        classical.nelson_aalen(s, t).cumulative_hazard - table.cumulative_hazard for s in nudged
    ]
    assert_allclose(table.se, np.linalg.norm(moves, axis=0) / 1e-7, rtol=1e-5)


def test_a_sample_without_deaths():
    sample = Sample.from_events([1, 2], 0)
    assert_array_equal(classical.product_limit_table(sample).sf, [1, 1])
    assert len(classical.nelson_aalen(sample)) == 0
    assert len(classical.product_limit_table(Sample([None], [None]))) == 0


@pytest.mark.parametrize("function", [classical.product_limit_table, classical.nelson_aalen])
@pytest.mark.parametrize(
    "sample",
    [
        Sample([0, 1, 2], [2, 3, 2]),
        Sample([None, 1, 2, 3, 4], [2, 1, None, 3, 4]),
        Sample([1, 2, 3], [1, 2, 3], trunc_left=[0, 0, 1.5], trunc_right=[2.5, 4, 4]),
        Sample.from_sets([[(0, 1), (2, 3)]]),
    ],
)
def test_other_data_is_refused_by_naming_the_default_method(function, sample):
    with pytest.raises(DataError, match='method="auto"'):
        function(sample)


def test_other_refusals():
    with pytest.raises(DataError, match="in 1 row: row 2"):
        classical.nelson_aalen(Sample([5, 1, 0], [5, 1, 2], weights=[0, 1, 1]))
    with pytest.raises(TypeError, match="Sample"):
        classical.product_limit_table([1, 2, 3])
    grouped = fastedf.fit(examples.kaplan_meier_grouped())
    with pytest.raises(DataError, match="inside a class"):
        classical.product_limit_table(grouped.conditional(after=0.5))
    with pytest.raises(DataError, match="not a product of hazards"):
        classical.product_limit_table(grouped.conditional(after=1, until=3))

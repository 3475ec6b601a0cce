"""The three methods, their limits and starts, and the audit of other programs' answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastedf
from benchmarks import workloads
from tests.notation import fit_quietly, of_cohort, sample
from tests.oracle import Oracle

TURNBULL = sample("(0,1]; (0,3]; (2,5]; (4,5]")

# From R's icenReg without truncation, and from SurPyval run to convergence with it.
MAXIMA = {
    "inspection": (-1962.140994, -198061.371459, -1984884.181009),
    "grouped": (-1959.863625, -197705.245077, -1980997.595665),
    "current_status": (-407.426408, -40845.378498, -409314.038959),
    "doubly_censored": (-2285.589836, -364303.596064, -4337701.778414),
    "partly_exact": (-2650.121953, -356469.190767, -4034471.137255),
    "right_censored": (-4264.667716, -738621.557815, -8863518.851760),
    "late_entry": (-1887.552050, -192990.135228, -1936838.245997),
    "doubly_truncated": (-6245.239263, -1086540.958724, -13170058.103190),
    "windowed_inspection": (-1525.611422, -158523.230719, -1586830.153363),
}


@pytest.mark.parametrize("name", MAXIMA)
@pytest.mark.filterwarnings("ignore::fastedf.NearTieWarning")
def test_the_workloads_maxima(name):
    """The larger sizes are an independent prototype's, where no peer finishes."""
    for n, maximum in zip((1000, 100_000, 1_000_000), MAXIMA[name], strict=True):
        estimate = fastedf.fit(of_cohort(workloads.WORKLOADS[name](n, 0)))
        assert estimate.kkt_gap <= 1e-8
        assert estimate.loglik == pytest.approx(maximum, abs=1e-6)


@pytest.mark.parametrize("name", MAXIMA)
def test_newton_reaches_the_workloads_maxima(name):
    estimate = fastedf.fit(of_cohort(workloads.WORKLOADS[name](1000, 0)), method="newton")
    assert estimate.loglik == pytest.approx(MAXIMA[name][0], abs=1e-6)


@pytest.mark.parametrize("k", [1, 7, 1000])
def test_em_takes_turnbulls_steps(k):
    """Turnbull (1976), §5: from thirds, the middle mass is 1 / (3 + k) after k steps."""
    with pytest.warns(fastedf.ConvergenceWarning, match="kkt_gap"):
        estimate = fastedf.fit(TURNBULL, method="em", max_iter=k)
    assert (estimate.n_iter, estimate.converged) == (k, False)
    assert estimate.mass[1] == pytest.approx(1 / (3 + k), rel=1e-10)


@pytest.mark.parametrize("method", ["auto", "em", "newton"])
@pytest.mark.parametrize(
    "rows",
    [
        "(0,1]; (0,2]; (1,3] x2; (2,3]; (1,2]",
        "(0,1]; (0,2]; (1,3]|1 x2; (2,3]|1; (1,2]; (2,4]; (3,4]|2",
        "(0,1]|:2; (0,2]|:3; (1,3]|1 x2; (2,3]|1; (1,2]|:2; (2,4]; (3,4]|2; (0,1]",
    ],
)
def test_crowded_rows_merge_without_loss(rows, method):
    """By hand: 500 copies of each row have the same maximum, at 500 times the log-likelihood."""
    few = sample(rows)
    once, copies = fastedf.fit(few), few.take(np.tile(np.arange(len(few)), 500))
    estimate = fastedf.fit(copies, method=method)
    assert_allclose(estimate.cdf([1, 2, 3]), once.cdf([1, 2, 3]), atol=1e-6)
    assert estimate.loglik == pytest.approx(500 * once.loglik, rel=1e-9)


def test_em_counts_ghosts():
    """By hand: from thirds, the row seen only above 1 brings half a ghost at 1, and M is 5.5."""
    with pytest.warns(fastedf.ConvergenceWarning):
        estimate = fastedf.fit(sample("1 x2; 2; 3|1; 3"), method="em", max_iter=1)
    assert_allclose(estimate.mass, np.array([2.5, 1, 2]) / 5.5)


def test_em_from_a_chosen_start():
    """By hand: from (1/2, 1/4, 1/4) the expected counts are 5/3, 5/6 and 3/2."""
    assert len(fastedf.innermost_intervals(TURNBULL)) == 3
    with pytest.warns(fastedf.ConvergenceWarning):
        estimate = fastedf.fit(TURNBULL, method="em", start=[2, 1, 1], max_iter=1)
    assert_allclose(estimate.mass, np.array([5 / 3, 5 / 6, 3 / 2]) / 4)


@pytest.mark.parametrize("name", ["inspection", "late_entry", "windowed_inspection"])
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_a_start_from_other_data_reaches_the_same_maximum(name, method):
    cohort, other = (of_cohort(workloads.WORKLOADS[name](1000, seed)) for seed in (0, 1))
    estimate = fastedf.fit(cohort, method=method, start=fit_quietly(other))
    assert estimate.loglik == pytest.approx(MAXIMA[name][0], abs=1e-6)


@pytest.mark.parametrize(
    "name", ["inspection", "partly_exact", "late_entry", "windowed_inspection"]
)
@pytest.mark.parametrize("method", ["auto", "newton", "em"])
@pytest.mark.parametrize("mirror", [False, True])
def test_an_unfinished_fit_reports_the_oracles_gap(name, method, mirror):
    cohort = workloads.WORKLOADS[name](200, 1)
    if mirror:
        left, right, low, high = (None if ends is None else -ends for ends in cohort)
        cohort = workloads.Cohort(right, left, high, low)
    with pytest.warns(fastedf.ConvergenceWarning):
        estimate = fit_quietly(of_cohort(cohort), method=method, max_iter=1)
    oracle = Oracle.of_cohort(cohort).on_cells_of(estimate)
    log_mass = oracle.log_masses_of(estimate)
    assert estimate.kkt_gap == pytest.approx(oracle.gap(np.exp(log_mass)), rel=1e-6)
    assert estimate.loglik == pytest.approx(oracle.loglik(log_mass), abs=1e-9)
    audit = fastedf.check_kkt(estimate.sample, estimate.intervals, estimate.mass)
    assert audit.kkt_gap == pytest.approx(estimate.kkt_gap, rel=1e-6)
    assert not audit.satisfied


def test_the_audit_gives_multipliers_and_reduced_gradients():
    """By hand: with a fifth row (4, 5], g is (5, 25/6, 5) at (2/5, 0, 3/5), and c is 5."""
    rows = sample("(0,1]; (0,3]; (2,5]; (4,5] x2")
    best = fastedf.check_kkt(rows, [(0, 1), (4, 5)], [0.4, 0.6])
    assert best.satisfied
    assert_allclose(best.multipliers, [0, 5 / 6, 0], atol=1e-12)
    assert_allclose(best.reduced_gradient, 0, atol=1e-12)
    halves = fastedf.check_kkt(rows, [1, 5], [0.5, 0.5])
    assert_allclose(halves.reduced_gradient, [-1, 0, 1])
    assert halves.kkt_gap == pytest.approx(1 / 5)


def test_the_audit_sees_mass_outside_the_cells():
    """By hand: the mass at 1.5 counts for the row (0, 3] alone."""
    audit = fastedf.check_kkt(TURNBULL, [1, 1.5, 5], [0.25, 0.25, 0.5])
    assert np.exp(audit.loglik) == pytest.approx(1 / 32)
    assert fastedf.check_kkt(TURNBULL, [1], [1]).kkt_gap == np.inf


@pytest.mark.parametrize(
    ("intervals", "mass", "message"),
    [
        ([(0, 5)], [1], "several cells"),
        ([1, 5], [0.5, 0.3], "sum to 0.8"),
        ([1, 5], [2, -1], "negative"),
    ],
)
def test_the_audit_refuses_what_it_cannot_place(intervals, mass, message):
    with pytest.raises(fastedf.DataError, match=message):
        fastedf.check_kkt(TURNBULL, intervals, mass)


@pytest.mark.parametrize(
    "option", [{"method": "fast"}, {"tol": -1}, {"max_iter": 0}, {"start": [1]}]
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        fastedf.fit(TURNBULL, **option)


def test_the_examples_reproduce_their_papers():
    """Kaplan and Meier (1958), pages 464 and 465; Turnbull and Weiss (1976), Table 2."""
    examples = fastedf.examples
    survival = fastedf.fit(examples.kaplan_meier()).sf([0.8, 3.1, 5.4, 9.2, 12.2])
    assert_allclose(survival, [7 / 8, 7 / 10, 21 / 40, 21 / 80, np.nan])
    survival = fastedf.fit(examples.kaplan_meier_grouped()).sf([1, 1.7, 2, 3, 3.6, 4, 5])
    assert_allclose(survival, [0.97, 0.92, 0.8689, 0.7411, 0.6261, 0.5246, 0.2708], atol=5e-5)
    assert fastedf.fit(examples.marijuana()).loglik == pytest.approx(-287.386076, abs=1e-6)
    assert fastedf.fit(examples.turbine_cracks()).sf(1932) == pytest.approx(73 / 167)

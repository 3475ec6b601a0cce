"""Breaks, flat likelihoods, tiny tails and wild weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from benchmarks import workloads
from benchmarks.hard_regimes import HARD_REGIMES
from benchmarks.unions import reentry
from fastedf.solver import continuation
from fastedf.solver.search import Search
from tests.notation import fit_quietly, of_cohort, sample
from tests.oracle import Oracle, assert_true_maximum

TRUNCATED = ["late_entry", "doubly_truncated", "windowed_inspection"]


@pytest.mark.parametrize("method", ["auto", "newton", "em"])
def test_an_empty_risk_set(method):
    """By hand: the first row has likelihood 1 in the limit, and the others 1/2 each."""
    advice = r"breaks between 1 and 3\b.*conditional\(after=1\)"
    with pytest.warns(fastedf.NotAttainedWarning, match=advice):
        estimate = fastedf.fit(sample("1|0; 3|2; 4|2"), method=method)
    assert (estimate.status, estimate.converged, estimate.sf(1)) == ("not_attained", True, 0)
    assert estimate.loglik == pytest.approx(np.log(1 / 4))
    assert_array_equal(estimate.breaks, [[1, 3]])
    later = estimate.conditional(after=2)
    assert (later.status, later.sf(3)) == ("unique", pytest.approx(1 / 2))


def test_an_empty_risk_set_under_right_truncation():
    """By hand, as the mirror image of the last."""
    with pytest.warns(fastedf.NotAttainedWarning, match=r"conditional\(until=2\)"):
        estimate = fastedf.fit(sample("1|:3; 2|:3; 4|:5"))
    assert_array_equal(estimate.intervals, [[4, 4]])
    assert_allclose(estimate.conditional(until=2).mass, [1 / 2, 1 / 2])


def test_a_break_between_windows_is_found_from_the_structure():
    """By hand: the likelihood s1 / (s1 + s2) tends to 1."""
    with pytest.warns(fastedf.NotAttainedWarning):
        estimate = fastedf.fit(sample("1|0:2.5; 2|1.5:3"))
    assert (estimate.loglik, estimate.converged) == (0, True)
    assert estimate.n_iter <= 1


def test_a_negligible_block_inside_another():
    """By hand: the wide windows want no mass at 4 or 5, which the narrow ones share evenly."""
    estimate = fit_quietly(sample("1|0:9; 8|0:9; 4|3:6; 5|3:6"))
    assert_array_equal(estimate.intervals[:, 0], [1, 8])
    assert_allclose(estimate.conditional(after=3, until=6).mass, [1 / 2, 1 / 2])
    assert estimate.loglik == pytest.approx(np.log(1 / 16))


@pytest.mark.parametrize(
    ("rows", "stretch", "time", "bounds"),
    [
        # Condition (B): no window holds both values.
        (sample("1|0:2; 4|3:5"), [1, 4], 2, (0, 1)),
        # Condition (A): 2 and 4 only ever occur together.
        (fastedf.Sample.from_sets([[(1, 1)], [(3, 3)], [(2, 2), (4, 4)]]), [2, 4], 3, (2 / 3, 1)),
        # Nobody is at risk from 2 to 3, so any hazard there is as likely.
        (sample("1; >2; 4|3"), [2, 4], 3, (1 / 2, 1)),
    ],
)
def test_a_maximum_that_is_not_unique(rows, stretch, time, bounds):
    """By hand. `bounds` is the range of the cdf over all the maxima."""
    with pytest.warns(fastedf.NotUniqueWarning, match="from {} to {}".format(*stretch)):
        estimate = fastedf.fit(rows)
    assert (estimate.status, estimate.converged) == ("not_unique", True)
    assert_array_equal(estimate.undetermined, [stretch])
    low, high = estimate.cdf_bounds(time)
    assert low <= bounds[0] + 1e-12 and high >= bounds[1] - 1e-12


@pytest.mark.parametrize("name", TRUNCATED)
@pytest.mark.parametrize(("n", "n_samples"), [(5, 40), (20, 20), (100, 4)])
def test_small_truncated_samples_agree_with_the_oracle(name, n, n_samples):
    """benchmarks/small_samples.py runs the same check on hundreds of samples of each size."""
    for seed in range(n_samples):
        cohort = workloads.WORKLOADS[name](n, seed)
        assert_true_maximum(fit_quietly(of_cohort(cohort)), Oracle.of_cohort(cohort), n_starts=4)


@pytest.mark.parametrize("name", TRUNCATED)
@pytest.mark.parametrize("n", [5, 20, 100])
def test_hundreds_of_small_truncated_samples_converge(name, n):
    for seed in range(200):
        estimate = fit_quietly(of_cohort(workloads.WORKLOADS[name](n, seed)), n_starts=1)
        assert estimate.converged and np.isfinite(estimate.loglik)


def test_one_start_does_not_make_the_next_use_knots(monkeypatch):
    """Each start here is made to end ill-conditioned, and none may begin so."""
    began, with_collapses = [], Search.with_collapses

    def spoiled(self, problem, start):
        began.append(problem.objective.ill_conditioned)
        attempt = with_collapses(self, problem, start)
        problem.objective.ill_conditioned = True
        return attempt

    monkeypatch.setattr(Search, "with_collapses", spoiled)
    fit_quietly(of_cohort(workloads.windowed_inspection(300, 0)), n_starts=4)
    assert len(began) >= 4 and not any(began)


def test_the_higher_of_two_local_maxima_is_found():
    """The dense oracle finds two local maxima from its random starts."""
    cohort = workloads.windowed_inspection(20, 72)
    heights = [loglik for loglik, _ in Oracle.of_cohort(cohort).maxima(40)]
    assert heights[0] - heights[-1] > 0.01
    estimate = fit_quietly(of_cohort(cohort))
    assert not estimate.concave
    assert estimate.loglik > heights[0] - 1e-7


def test_a_deep_tail_and_its_mirror_image():
    """The maximum is an independent prototype's; the audit works on the other scale."""
    left, right, entry, _ = workloads.deep_tail(20_000)
    estimate = fit_quietly(left, right, trunc_left=entry)
    mirror = fit_quietly(-right, -left, trunc_right=-entry, closed="left", trunc_closed="left")
    for fitted, closed in ((estimate, "right"), (mirror, "left")):
        assert fitted.loglik == pytest.approx(-37406.640990, abs=1e-6)
        audit = fastedf.check_kkt(fitted.sample, fitted.intervals, fitted.mass, closed=closed)
        assert fitted.converged and audit.satisfied
    t = np.array([100.0, 300.0, 480.0])
    assert 0 < estimate.sf(480) < 1e-24
    assert_allclose(mirror.cdf(-t), estimate.sf(t), rtol=1e-6)
    assert_allclose(estimate.logsf(t), np.log(estimate.sf(t)), rtol=1e-12)


def test_survival_below_the_smallest_double():
    """By hand: one of two rows at risk dies at each time, so S(t) is 2**-t."""
    t = np.arange(1.0, 2001)
    rows = fastedf.Sample.from_events(
        np.tile(t, 2), np.repeat([1, 0], 2000), entry=np.tile(t - 1, 2)
    )
    estimate = fastedf.fit(rows)
    assert estimate.converged
    assert_allclose(estimate.sf(t[:1000]), 2.0 ** -t[:1000], rtol=1e-12)
    assert_allclose(estimate.logsf(t), -t * np.log(2), rtol=1e-13)
    assert estimate.conditional(after=1900).sf(1902) == pytest.approx(1 / 4)


def test_a_deep_tail_in_two_sided_windows_and_its_mirror_image():
    left, right, entry, _ = workloads.deep_tail(4000)
    estimate = fit_quietly(left, right, trunc_left=entry, trunc_right=entry + 60)
    mirror = fit_quietly(estimate.sample._reflected())
    assert fastedf.check_kkt(estimate.sample, estimate.intervals, estimate.mass).satisfied
    assert estimate.mass[-1] < 1e-24
    assert_allclose(mirror.mass[::-1], estimate.mass, rtol=1e-6)


def test_a_tail_whose_curvature_cannot_be_squared():
    """A mass of 1e-90 has a curvature of 1e180. The audit is the judge."""
    rng = np.random.default_rng(1)
    opens = rng.uniform(0, 200, 3000)
    x = opens - np.log1p(np.expm1(-4) * rng.random(3000))
    left = x - rng.uniform(0, 0.1, 3000)
    ends = np.maximum(left, opens), np.minimum(left + 0.1, opens + 4)
    rows = fastedf.Sample(*ends, trunc_left=opens, trunc_right=opens + 4)
    estimate = fit_quietly(rows, n_starts=1)
    assert estimate.mass[-1] < 1e-80
    assert fastedf.check_kkt(rows, estimate.intervals, estimate.mass).satisfied


@pytest.mark.parametrize(("n", "seed"), [(20, 830), (100, 365)])
def test_rounding_does_not_hide_one_collapse_within_another(n, seed):
    """Some starts drive a mass to 1e-23, where the sums err. The dense oracle checks the limit."""
    cohort = workloads.windowed_inspection(n, seed)
    estimate, oracle = fit_quietly(of_cohort(cohort), n_starts=80), Oracle.of_cohort(cohort)
    assert estimate.status == "not_attained"
    assert oracle.loglik(oracle.log_masses_of(estimate)) == pytest.approx(estimate.loglik, abs=1e-8)


@pytest.mark.parametrize("name", workloads.WORKLOADS)
@pytest.mark.parametrize("spread", ["even", "two kinds"])
def test_weights_over_twelve_orders_of_magnitude(name, spread):
    """The gap is checked by the dense oracle."""
    rng, cohort = np.random.default_rng(0), workloads.WORKLOADS[name](1000, 0)
    powers = rng.uniform(-6, 6, 1000) if spread == "even" else 12.0 * (rng.random(1000) < 0.1)
    estimate = fit_quietly(of_cohort(cohort, weights=10**powers))
    assert estimate.converged
    if estimate.status != "not_attained":
        oracle = Oracle.of_cohort(cohort, 10**powers).on_cells_of(estimate)
        assert oracle.gap(np.exp(oracle.log_masses_of(estimate))) < 2e-8


@pytest.mark.parametrize("seed", range(3))
def test_sampling_weights_on_narrow_rows_need_no_continuation(seed, monkeypatch):
    """A light row that a step would empty must not hold back the rest. The audit is the judge."""
    monkeypatch.setattr(continuation, "_best_start", lambda *_: pytest.fail("began again"))
    rng = np.random.default_rng(seed)
    left = 10 * rng.weibull(1.5, 20_000)
    rows = fastedf.Sample(left, left + 0.02, weights=rng.lognormal(0, 1.5, len(left)))
    estimate = fit_quietly(rows)
    assert fastedf.check_kkt(rows, estimate.intervals, estimate.mass).satisfied


def test_reentry_agrees_with_the_oracle():
    sets, windows = reentry(60, 0)
    estimate = fit_quietly(fastedf.Sample.from_sets(sets, windows))
    assert_true_maximum(estimate, Oracle(sets.tolist(), windows.tolist()))


def test_many_reentry_rows_pass_the_audit():
    rows = fastedf.Sample.from_sets(*reentry(20_000, 0))
    estimate = fit_quietly(rows)
    assert fastedf.check_kkt(rows, estimate.intervals, estimate.mass).satisfied


@pytest.mark.parametrize("name", ["inspection", *TRUNCATED])
@pytest.mark.parametrize("weight", [1e-300, 1e-5, 1e300])
def test_the_scale_of_the_weights_does_not_matter(name, weight):
    cohort = workloads.WORKLOADS[name](100, 0)
    plain, scaled = (fit_quietly(of_cohort(cohort, weights=w)) for w in (None, weight))
    assert scaled.loglik / weight == pytest.approx(plain.loglik, abs=1e-9)
    assert_allclose(scaled.mass, plain.mass, atol=1e-7)


def test_narrow_intervals_pass_the_audit():
    """Their Hessian is a long thin band, the hardest shape for conjugate gradients."""
    rng = np.random.default_rng(0)
    left = 10 * rng.weibull(1.5, 50_000)
    estimate = fastedf.fit(left, left + rng.uniform(0, 0.03, 50_000))
    assert fastedf.check_kkt(estimate.sample, estimate.intervals, estimate.mass).satisfied


@pytest.mark.parametrize("seed", [51, 218, 224, 276, 332, 397])
def test_few_failures_among_late_entrants_leave_flat_directions(seed):
    """A step along one must stay bounded. The audit shares no step with the solver."""
    estimate = fit_quietly(of_cohort(HARD_REGIMES["late_inspected"].draw(seed)))
    assert estimate.converged
    assert fastedf.check_kkt(estimate.sample, estimate.intervals, estimate.mass).kkt_gap < 1e-7

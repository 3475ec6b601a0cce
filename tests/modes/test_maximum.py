"""The nonparametric maximum, against R's answers, hand calculations and the dense oracle."""

import csv
import warnings

import numpy as np
import pytest

import fastedf
from benchmarks.field import WATCHES, with_modes
from fastedf import Sample, fit_modes
from fastedf.modes import maximum
from fastedf.reduction import reduce
from tests import shared
from tests.modes.oracle import ModeOracle, random_case

pytestmark = pytest.mark.filterwarnings("error")


def reference(name):
    with shared.path(f"modes/{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    left, right, entry, weights = (
        [float(row[key]) for row in rows] if key in rows[0] else None
        for key in ("left", "right", "trunc_left", "weight")
    )
    sample = Sample(left, right, trunc_left=entry, weights=weights)
    return fit_modes(sample, [row["mode"] for row in rows]), shared.expected(f"modes/{name}")


def fitted(case, **options):
    sample = Sample.from_sets(case["sets"], case["windows"], weights=case["weights"], **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastedf.FastEDFWarning)
        return fit_modes(sample, case["modes"])


def field(n, how, seed=0):
    cohort, modes = with_modes(n, seed, how)
    return Sample(**cohort._asdict()), modes


@pytest.mark.parametrize("name", ["shock_absorber", "device_g", "mgus_by_age"])
def test_aalen_johansen_is_that_of_r(name):
    result, expected = reference(name)
    peer = expected["aalen_johansen"]
    assert (result.n_iter, result.converged, result.status) == (0, True, "unique")
    assert result.modes == sorted(peer["modes"])
    for mode, values in peer["modes"].items():
        assert result.cdf(peer["time"], mode) == pytest.approx(values["cdf"], abs=1e-10)
        assert result.se(peer["time"], mode) == pytest.approx(values["se_prodlim"], abs=1e-10)


def test_current_status_is_that_of_mlecens():
    result, expected = reference("menopause")
    peer = expected["mlecens"]
    assert result.loglik == pytest.approx(peer["loglik"], abs=1e-7)
    for mode, values in peer["modes"].items():
        assert result.cdf(peer["time"], mode) == pytest.approx(values["cdf"], abs=1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_the_maximum_and_its_errors_are_the_oracles(seed):
    case, times = random_case(seed), np.arange(14.0)
    result, oracle = fitted(case), ModeOracle(**case)
    rivals = oracle.climbed(n_steps=600)
    assert result.converged
    # Turnbull's iteration nears a supremum slowly, but never passes it.
    assert -1e-7 < result.loglik - oracle.loglik(rivals).max() < 0.2
    if result.status == "not_attained":
        return
    mass = oracle.masses_of(result.table())
    assert oracle.loglik(mass) == pytest.approx(result.loglik, abs=1e-8)
    assert oracle.excess(mass).max() < 1e-7
    maxima = rivals[oracle.loglik(rivals) > result.loglik - 1e-6]
    for mode in None, *result.modes:
        for t, low, high in zip(times, *result.cdf_bounds(times, mode), strict=True):
            values = maxima @ oracle.indicator(t, mode)
            assert ((low - 3e-3 < values) & (values < high + 3e-3)).all()
            if result.status == "unique" and high - low < 1e-12 and np.count_nonzero(mass) > 1:
                assert result.se(t, mode) == pytest.approx(oracle.se(mass, t, mode), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_rows_and_windows_may_be_unions(seed):
    """By the oracle. Each bounded row gains a second piece, and each window a hole."""
    case = random_case(seed, truncation=0, n_modes=3)
    case["sets"] = [
        [(a, b), (b + 2, b + 3)] if b < np.inf else [(a, b)] for [(a, b)] in case["sets"]
    ]
    case["windows"] = [[(-1, 0.5), (0.7, np.inf)]] * len(case["sets"]) if seed % 2 else None
    result, oracle = fitted(case), ModeOracle(**case)
    mass = oracle.masses_of(result.table())
    assert oracle.loglik(mass) == pytest.approx(result.loglik, abs=1e-8)
    assert oracle.excess(mass).max() < 1e-7


def test_the_closed_form_is_the_solvers_maximum():
    sample, modes = field(300, "right_censored")
    result = fit_modes(sample, modes)
    options = {"tol": 1e-10, "max_iter": None, "n_starts": None}
    joint = maximum._joint(result._curves.rows, reduce(sample), options)
    assert (result.n_iter, result.loglik) == (0, pytest.approx(joint.certificate.loglik))
    assert result.table().mass == pytest.approx(joint.mass)


def test_any_mode_is_kaplan_and_meier_on_exact_data():
    sample, modes = field(300, "right_censored")
    result, estimate, t = fit_modes(sample, modes), fastedf.fit(sample), [1, 5, 12, 18]
    assert result.cdf(t) == pytest.approx(estimate.cdf(t))
    assert result.sf(t) == pytest.approx(estimate.sf(t))
    assert result.se(t) == pytest.approx(estimate.se(t))
    assert np.allclose(result.confidence_interval(t), estimate.confidence_interval(t))


@pytest.mark.parametrize("how", WATCHES)
def test_the_modes_add_up_and_are_near_the_truth(how):
    """The truth is each mode's share of a million simulated lives."""
    result = fit_modes(*field(20_000, how))
    lives = np.array([60, 30, 14]) * np.random.default_rng(1).weibull([0.7, 1, 3], (10**6, 3))
    truth = np.bincount(lives.argmin(axis=1), lives.min(axis=1) <= 12) / len(lives)
    shares = [result.cdf(12, mode) for mode in result.modes]
    assert (result.converged, result.status) == (True, "unique")
    assert shares == pytest.approx(truth, abs=0.03)
    assert sum(shares) == pytest.approx(result.cdf(12))


def test_a_masked_failure_is_shared_as_the_known_ones_of_its_class():
    """By hand: half fail in (0, 1], and those of known mode are three to one."""
    sample = Sample([0, 0, 0, 1], [1, 1, 1, None], weights=[3, 1, 6, 10])
    result = fit_modes(sample, ["a", "b", None, ""])
    assert (result.cdf(1, "a"), result.status) == (pytest.approx(3 / 8), "unique")
    assert result.se(1, "a") ** 2 == pytest.approx(0.75**2 * 0.25 / 20 + 0.25 * 0.75 * 0.25 / 4)


def test_a_masked_failure_by_itself_leaves_the_maximum_open():
    with pytest.warns(fastedf.NotUniqueWarning, match="0.25 lies where no failure of known"):
        result = fit_modes(Sample([1, 2, 3, 4], [1, 2, 3, 4]), ["a", "", "b", "a"])
    assert result.status == "not_unique"
    assert result.cdf_bounds(2, "a") == pytest.approx((0.25, 0.5))
    assert result.cdf(2, "a") + result.cdf(2, "b") == pytest.approx(0.5)
    assert np.isnan(result.se([1, 2], "a")).tolist() == [False, True]
    assert result.se(2) == pytest.approx(0.25)


def test_a_mode_keeps_the_whole_of_its_own_interval():
    """The exact failure at 1 says nothing of when the other mode struck."""
    result = fit_modes(Sample([1, 0], [1, 4]), ["a", "b"])
    assert result.cdf_bounds(2, "b") == (0, 0.5)
    assert result.cdf(2, "b") == 0.25


@pytest.mark.parametrize("width", [0, 0.5])
def test_a_break_is_reported_and_the_part_past_it_is_estimated(width):
    """By hand: given survival past 2, a third fail by each of a, b and a."""
    right = np.array([1, 1.2, 3, 4, 4.2])
    sample = Sample(right - width, right, trunc_left=[0, 0, 2, 2, 2])
    with pytest.warns(fastedf.NotAttainedWarning, match="conditional"):
        result = fit_modes(sample, list("ababa"))
    later = result.conditional(after=2)
    assert (result.status, result.cdf(2), later.status) == ("not_attained", 1, "unique")
    assert later.cdf(5, "a") == pytest.approx(2 / 3)
    assert later.se(5, "a") == pytest.approx((2 / 27) ** 0.5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_break_in_a_large_sample_leaves_the_rest_as_it_would_be_alone(sign):
    """Three units fail before the others enter; and the mirror image, under right truncation."""
    sample, modes = field(3000, "late_entry")
    left, right = np.r_[sample.left, -5, -4, -3], np.r_[np.minimum(sample.right, 40), -3, 1, 2]
    whole = Sample(left, right, trunc_left=np.r_[sample.trunc_left, [-5] * 3])
    whole, modes = whole if sign > 0 else whole._reflected(), np.where(modes != "", modes, "wear")
    with pytest.warns(fastedf.NotAttainedWarning):
        result = fit_modes(whole, [*modes, "early", "wear", "random"])
    alone = fit_modes(whole.take(np.arange(3000)), modes)
    rest = result.conditional(**{"after" if sign > 0 else "until": 0})
    assert result.converged and result.loglik == pytest.approx(alone.loglik - 3 * np.log(3))
    assert rest.table(at=9 * sign).cdf == pytest.approx(alone.table(at=9 * sign).cdf, abs=1e-7)
    assert rest.se(9 * sign, "wear") == pytest.approx(alone.se(9 * sign, "wear"), rel=1e-4)


def test_a_stretch_with_nobody_at_risk_is_found_in_a_large_sample():
    sample, modes = field(20_000, "late_entry")
    left, right = np.r_[sample.left, -5, -2], np.r_[sample.right, -3, np.inf]
    whole = Sample(left, right, trunc_left=np.r_[sample.trunc_left, -5, -5])
    with pytest.warns(fastedf.NotUniqueWarning, match="from -2 to"):
        result = fit_modes(whole, [*modes, "early", ""])
    assert result.cdf_bounds(-1, "wear") == pytest.approx((0, 0.5))


def test_nothing_is_claimed_after_the_last_survivor():
    result = fit_modes(Sample([1, 2, 3], [1, 2, None]), ["a", "b", ""])
    assert np.isnan(result.cdf([3, 4, np.inf], "a")).tolist() == [False, True, True]
    assert result.cdf_bounds(4, "a") == pytest.approx((1 / 3, 2 / 3))


def test_a_fit_that_stops_early_says_so():
    with pytest.warns(fastedf.ConvergenceWarning):
        result = fit_modes(*field(3000, "inspection"), max_iter=1)
    assert not result.converged and result.kkt_gap > 1e-8

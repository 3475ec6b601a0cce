"""Standard errors, covariances and Wald limits."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from benchmarks import workloads
from fastedf import Sample, tuning
from tests import shared

INF = np.inf
PRODUCT_LIMIT = [("aml", None), ("aml", "Nonmaintained"), ("channing_house", None)]


def quiet_fit(sample, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastedf.FastEDFWarning)
        return fastedf.fit(sample, **options)


def cohort(name, n, seed=0, **options):
    return Sample(**getattr(workloads, name)(n, seed)._asdict(), **options)


def unions(n=120, seed=0, **options):
    """Pooled classes on a grid, each row seen in a window with a hole."""
    rng = np.random.default_rng(seed)
    own, other, hole = np.array([rng.permutation(6)[:3] for _ in range(n)]).T
    pooled = rng.random(n) < 0.5
    sets = [
        [(a, a + 1), (b, b + 1)][: 1 + both] for a, b, both in zip(own, other, pooled, strict=True)
    ]
    return Sample.from_sets(sets, [[(None, h), (h + 1, None)] for h in hole], **options)


def held(sets, points):
    """Turnbull's α or β as a dense matrix, for points strictly inside cells or on exact values."""
    (left, right), (open_left, closed_right) = sets.ends.T[..., None], sets.after.T[..., None]
    inside = ((left < points) | ((left == points) & ~open_left)) & (
        (points < right) | ((points == right) & closed_right)
    )
    return np.add.reduceat(inside * 1.0, sets.offsets[:-1])


def dense_mass_covariance(estimate):
    """The oracle: Turnbull's §4 with full matrices, the last mass being one less the others."""
    sample, mass, weights = estimate.sample, estimate.mass, estimate.sample.weights
    points = np.clip(estimate.intervals, -1e9, 1e9).mean(axis=1)
    alpha = held(sample._observed, points)
    beta = np.ones_like(alpha) if sample._windows is None else held(sample._windows, points)
    free = np.vstack([np.eye(len(mass) - 1), -np.ones(len(mass) - 1)])
    seen, visible = ((m / (m @ mass)[:, None]) @ free for m in (alpha, beta))
    inverse = np.linalg.inv((seen.T * weights) @ seen - (visible.T * weights) @ visible)
    if sample.weight_type == "sampling":
        influence = (weights[:, None] * (seen - visible)) @ inverse
        inverse = influence.T @ influence
    return free @ inverse @ free.T


def dense_covariance(estimate, function):
    """The delta method on the oracle, for a function of the masses, by complex steps."""
    mass = estimate.mass
    slopes = np.array([function(mass + 1e-30j * unit).imag / 1e-30 for unit in np.eye(len(mass))])
    return slopes.T @ dense_mass_covariance(estimate) @ slopes


def reference(name, group):
    answers = shared.expected(name)
    return answers["pooled"] if group is None else answers["groups"][group]


def numbers(values, missing=np.nan):
    return np.array([missing if value is None else value for value in values], float)


@pytest.mark.parametrize("method", ["auto", "em", "newton"])
@pytest.mark.parametrize(
    "sample",
    [
        Sample([1, 2, 3, 4], [1, INF, 3, 4]),
        Sample.from_events([1, 2, 3, 4], [1, 0, 1, 1]),
        Sample.from_events([1, 2, 3, 4], [1, 0, 1, 1], entry=0),
        Sample.from_sets([[(1, 1)], [(2, 3), (3, None)], [(3, 3)], [(4, 4)]]),
    ],
)
def test_greenwood_by_hand(sample, method):
    """Case 5: (3/8)² (1/12 + 1/2) = 21/256."""
    estimate = fastedf.fit(sample, method=method)
    assert (estimate.sf(3), estimate.se(3) ** 2) == pytest.approx((3 / 8, 21 / 256), rel=1e-6)


@pytest.mark.parametrize("copies", [False, True])
def test_binomial_errors_by_hand(copies):
    """Case 10."""
    left, right, counts = [0, 1, 2], [1, 2, INF], [20, 30, 50]
    if copies:
        estimate = fastedf.fit(np.repeat(left, counts), np.repeat(right, counts))
    else:
        estimate = fastedf.fit(left, right, weights=counts)
    assert_allclose(estimate.se([1, 2]), [0.04, 0.05])
    assert_allclose(estimate.confidence_interval(2, method="plain"), [0.402, 0.598], atol=5e-4)
    assert_allclose(estimate.confidence_interval(2, 0.5, "plain"), [0.466, 0.534], atol=5e-4)


def test_logit_and_arcsine_limits_by_hand():
    """For 20 in 100, the log-odds have the error 1/4 and the angle 1/20."""
    estimate, z = fastedf.fit([0, 1], [1, 2], weights=[20, 80]), np.array([-1, 1]) * 1.959963985
    assert_allclose(estimate.confidence_interval(1, method="logit"), 1 / (1 + 4 * np.exp(-z / 4)))
    arcsine = np.sin(np.arcsin(0.2**0.5) + z / 20) ** 2
    assert_allclose(estimate.confidence_interval(1, method="arcsine"), arcsine)


@pytest.mark.parametrize(("name", "group"), [*PRODUCT_LIMIT, ("channing_house", "male")])
def test_greenwood_and_wald_limits_match_r(name, group):
    answers, estimate = reference(name, group), quiet_fit(shared.sample(name, group))
    defined = ~np.isnan(errors := numbers(answers["table"]["greenwood_se"]))
    times = np.array(answers["table"]["time"])
    assert_allclose(estimate.se(times), np.where(defined, errors, 0), rtol=1e-10)
    for scale, limits in answers["ci95"].items():
        low, high = estimate.confidence_interval(times[defined], method=scale)
        assert_allclose(1 - high, numbers(limits["lower"])[defined], atol=1e-10)
        assert_allclose(1 - low, numbers(limits["upper"])[defined], atol=1e-10)


@pytest.mark.parametrize(("name", "group"), [*PRODUCT_LIMIT, ("channing_house", "female")])
def test_quantile_limits_match_r(name, group):
    """R sorts limits that are not monotone, so there its table of limits is read instead."""
    estimate, answers = fastedf.fit(shared.sample(name, group)), reference(name, group)
    times = np.append(answers["table"]["time"], INF)
    for scale, quantiles in answers["quantiles"].items():
        p = np.array(quantiles["probability"])
        limits = estimate.quantile_interval(p, method=scale)
        for side, found in zip(("lower", "upper"), limits, strict=True):
            curve = numbers(answers["ci95"][scale][side], INF)
            crossing = times[np.argmax(np.append(curve, 0) <= 1 - p[:, None], axis=1)]
            monotone = (np.diff(curve[curve < INF]) <= 0).all()
            assert_array_equal(found, numbers(quantiles[side], INF) if monotone else crossing)


@pytest.mark.parametrize("group", ["female", "male"])
def test_conditional_errors_match_r_even_past_a_break(group):
    answers = shared.expected("channing_house")["given_survival_to_816"][group]
    estimate = quiet_fit(shared.sample("channing_house", group)).conditional(after=816)
    times = answers["table"]["time"]
    assert_allclose(estimate.se(times), answers["table"]["greenwood_se"], rtol=1e-9)
    low, high = estimate.confidence_interval(times, method="log-log")
    assert_allclose(1 - high, answers["ci95"]["log-log"]["lower"], rtol=1e-9)
    assert_allclose(1 - low, answers["ci95"]["log-log"]["upper"], rtol=1e-9)


@pytest.mark.parametrize("name", ["quasars", "aids_doubly_truncated"])
def test_double_truncation_matches_r(name):
    answers, estimate = shared.expected(name)["pooled"], fastedf.fit(shared.sample(name), tol=1e-11)
    assert_allclose(estimate.se(answers["support"]["right"]), answers["cdf_se"]["se"], rtol=1e-6)


def with_few_knots(monkeypatch):
    for name, value in {"LEAST_INVERSE_WORK": 50, "INVERSE_WORK": 0, "GRADING": np.inf}.items():
        monkeypatch.setattr(tuning, name, value)


@pytest.fixture(params=["direct", "iterative", "preconditioned by knots"])
def route(request, monkeypatch):
    """Send a small sample down the routes that a large one takes, too."""
    if request.param != "direct":
        with_few_knots(monkeypatch)
        monkeypatch.setattr(tuning, "SETUP_OF_KNOTS", 10**9)
    if request.param == "preconditioned by knots":
        monkeypatch.setattr(tuning, "PACE", 0.0)
        for name in ("SETUP_OF_KNOTS", "TERM_IN_KNOTS", "LEAST_FACTOR_WORK"):
            monkeypatch.setattr(tuning, name, 0)
        monkeypatch.setattr(tuning, "FACTOR_WORK", 1)
    return request.param


@pytest.mark.parametrize("weight_type", ["count", "sampling"])
@pytest.mark.parametrize("name", [*workloads.WORKLOADS, "unions", "mirrored"])
def test_covariances_match_the_dense_oracle(name, weight_type, route):
    options = {"weights": np.random.default_rng(1).uniform(0.5, 3, 120), "weight_type": weight_type}
    if name == "mirrored":
        sample = cohort("late_entry", 120, 2, **options)._reflected()
    else:
        sample = unions(**options) if name == "unions" else cohort(name, 120, 2, **options)
    estimate = fastedf.fit(sample, tol=1e-11)
    assert_allclose(estimate.mass_covariance(), dense_mass_covariance(estimate), atol=1e-9)

    ends = estimate.intervals
    wanted = dense_covariance(estimate, np.cumsum)
    assert_allclose(estimate.covariance(ends[:, 1]), wanted, atol=1e-9)
    assert_allclose(estimate.se(ends[:-1, 1]) ** 2, np.diag(wanted)[:-1], rtol=1e-6)

    # Both conditions and every time fall inside cells, where those have a width.
    inner, n = ends[1:-1, 0] + 0.3 * np.ptp(ends[1:-1], axis=1), len(ends)
    wide = ends[1:-1, 0] < ends[1:-1, 1]

    def given(mass):
        below = np.cumsum(mass)[1:-1] - 0.7 * wide * mass[1:-1]
        return (below[1 : n - 3] - below[0]) / (below[-1] - below[0])

    part = estimate.conditional(inner[0], inner[-1])
    assert_allclose(part.covariance(inner[1:-1]), dense_covariance(estimate, given), atol=1e-8)


@pytest.mark.parametrize("name", ["partly_exact", "doubly_censored", "doubly_truncated"])
def test_many_errors_at_once_agree_with_single_solves(name):
    estimate = fastedf.fit(cohort(name, 20_000))
    times = estimate.intervals[:-1, 1]
    some = np.r_[0:3, 100 : len(times) : len(times) // 20, -3:0]
    assert len(some) <= tuning.FEW_PLACES
    assert not estimate._limits.information._inverse.exact
    assert_allclose(estimate.se(times)[some], estimate.se(times[some]), rtol=2e-4)


@pytest.mark.parametrize("exact_share", [0, 0.5])
def test_short_intervals_take_a_band_that_agrees_with_the_dense_oracle(exact_share):
    rng = np.random.default_rng(0)
    left, width = rng.random(1500), rng.uniform(0, 0.01, 1500) * (rng.random(1500) > exact_share)
    estimate = fastedf.fit(left, left + width, tol=1e-10)
    times = estimate.intervals[:-1, 1]
    wanted = dense_mass_covariance(estimate).cumsum(axis=0).cumsum(axis=1)[:-1, :-1]
    assert_allclose(estimate.se(times) ** 2, np.diag(wanted), rtol=4e-4)
    assert_allclose(estimate.covariance(times[::50]), wanted[::50, ::50], rtol=1e-6)
    start = estimate._limits.information._inverse.factor.start
    assert np.diff(start).max() < len(start) / 10


def test_an_unfinished_solve_warns(monkeypatch):
    estimate = fastedf.fit(cohort("inspection", 300))
    with_few_knots(monkeypatch)
    monkeypatch.setattr(tuning, "PACE", 0.0)
    for name in ("SETUP_OF_KNOTS", "TERM_IN_KNOTS", "MAX_PRODUCTS"):
        monkeypatch.setattr(tuning, name, 0)
    with pytest.warns(fastedf.ConvergenceWarning, match="too small"):
        estimate.se(8)


def test_errors_are_precise_in_a_deep_tail():
    """Hand calculation: ten at risk and nine deaths at each of 100 ages, so S falls to 1e-100."""
    ages = np.arange(1.0, 101).repeat(2)
    sample = Sample.from_events(ages, [1, 0] * 100, entry=ages - 1, weights=[9, 1] * 100)
    estimate = fastedf.fit(sample)
    assert estimate.se(100) == pytest.approx(1e-100 * (100 * 0.9) ** 0.5, rel=1e-9, abs=0)
    assert estimate.conditional(after=99).se(100) == pytest.approx(0.1 * 0.9**0.5)
    assert fastedf.fit(sample._reflected()).se(-99.5) / estimate.se(99) == pytest.approx(1)


def test_sampling_weights_match_r_and_ignore_their_scale():
    """R: survfit(Surv(1:6, c(1,0,1,1,0,1)) ~ 1, weights=c(1,2.5,.5,3,1,2), robust=TRUE)."""
    for scale in (1, 1e-6, 1e6):
        weights = scale * np.array([1, 2.5, 0.5, 3, 1, 2])
        sample = Sample.from_events(
            np.arange(1, 7), [1, 0, 1, 1, 0, 1], weights=weights, weight_type="sampling"
        )
        assert_allclose(
            fastedf.fit(sample).se([1, 3, 4]), [0.10074721, 0.12838824, 0.25635091], rtol=1e-6
        )


def test_a_block_past_a_break_has_the_errors_of_its_own_rows():
    """Two-sided windows: the rows of the dominant block see the other, but not the reverse."""
    own = cohort("doubly_truncated", 40, 2)
    values = np.append(own.left, [100, 101, 101])
    low, high = np.append(own.trunc_left, [0] * 3), np.append(own.trunc_right, [200] * 3)
    estimate = quiet_fit(Sample(values, values, trunc_left=low, trunc_right=high))
    assert estimate.status == "not_attained"
    assert estimate.se(100) == pytest.approx((2 / 27) ** 0.5)
    times = [3, 6, 9]
    assert_allclose(estimate.conditional(until=99).se(times), fastedf.fit(own).se(times), rtol=1e-6)


def test_errors_are_missing_only_where_the_curve_is_undetermined(route):
    """Two cells always pooled: the rest is a multinomial of 10."""
    sets = [[(0, 1)], [(1, 2), (3, 4)], [(2, 3)], [(4, 5)]]
    estimate = quiet_fit(Sample.from_sets(sets, weights=[2, 4, 1, 3]))
    rtol = 1e-4 if route == "banded" else 1e-7  # a singular band takes a ridge, which costs digits
    assert_allclose(estimate.se([1, 2.5, 4]) ** 2, [0.016, np.nan, 0.021], rtol=rtol)
    apart = quiet_fit(
        Sample([1, 2, 5, 6], [1, 2, 5, 6], trunc_left=[0, 0, 4, 4], trunc_right=[3, 3, 7, 7])
    )
    assert np.isnan(apart.se([1, 3, 5])).all()
    assert apart.conditional(after=4).se(5) == pytest.approx(0.125**0.5)


def test_shapes_and_ends():
    estimate = fastedf.fit([0, 1, 2], [1, 2, INF], weights=[20, 30, 50])
    assert_allclose(
        estimate.se([[-INF, 0.5, np.nan], [2, 3, INF]]), [[0, 0.02, np.nan], [0.05, np.nan, 0]]
    )
    assert type(estimate.se(1)) is float
    assert estimate.se([]).shape == (0,)
    assert estimate.covariance(1).shape == (1, 1)
    assert fastedf.fit([1], [2]).se(1.5) == 0
    assert pickle.loads(pickle.dumps(estimate)).se(2) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda e: e.confidence_interval(1, 95), ValueError, "between 0 and 1, not 95"),
        (lambda e: e.confidence_interval(1, "log"), ValueError, "confidence_level"),
        (lambda e: e.confidence_interval(1, method="wald"), ValueError, "'logit'"),
        (lambda e: e.confidence_interval(1, rng=1), TypeError, "bootstrap"),
        (lambda e: e.confidence_interval(1, alpha=0.05), TypeError, "'alpha'"),
        (lambda e: e.confidence_interval(1, 0.9, "bootstrap", n_resamples=0), ValueError, "n_res"),
        (lambda e: e.quantile_interval(50), ValueError, "below 1"),
        (lambda e: e.confidence_band(1, method="bootstrap"), ValueError, "method must be"),
        (lambda e: e.covariance([[1, 2]]), ValueError, "shape"),
        (lambda e: e.covariance(np.ones(20_000)), ValueError, "fewer times"),
    ],
)
def test_bad_arguments_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call(fastedf.fit([1, 2, 3]))


def test_no_error_is_claimed_where_nobody_is_at_risk():
    """By hand: Greenwood's variance after one death in two is 1/8, and any hazard fits (2, 3]."""
    with pytest.warns(fastedf.NotUniqueWarning):
        estimate = fastedf.fit(fastedf.Sample.from_events([1, 2, 5], [1, 0, 1], entry=[0, 0, 3]))
    np.testing.assert_allclose(estimate.se([1.5, 2.5, 4]), [8**-0.5, np.nan, np.nan])

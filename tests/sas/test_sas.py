"""SAS's EDF methods. Expected values are by hand or from the dense formulas here, not from SAS."""

import pickle

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from fastedf import EM, DataError, Sample, classical, sas
from fastedf.sas import ModifiedKM

METHODS = ["standard", "kaplan_meier", "modified_km"]
CENSORED = Sample([1, 2, 3, 4], [1, None, 3, 4])


def dense_product_limit(time, died, entry, weights, bound, t):
    """Survival and Greenwood's error at each t, skipping risk sets below the bound."""
    at = np.unique(time[died])
    events = weights @ ((time[:, None] == at) & died[:, None])
    at_risk = weights @ ((entry[:, None] < at) & (at <= time[:, None]))
    counted = (at_risk >= bound) & (at <= t[:, None])
    sf = np.where(counted, 1 - events / at_risk, 1).prod(axis=1)
    terms = events / at_risk / np.maximum(at_risk - events, 1e-9)
    return sf, sf * np.sqrt(counted @ terms)


@pytest.mark.filterwarnings("ignore::fastedf.ImpreciseWarning")
def test_standard_ignores_censoring_and_truncation():
    sample = Sample([1, 2, None, 4], [1, None, 3, 4], trunc_left=[0, 1, 2, 3], weights=[1, 2, 3, 4])
    estimate, cdf = fastedf.fit(sample, method="standard"), np.array([0.1, 0.3, 0.6, 1])
    assert_allclose(estimate.cdf([1, 2, 3, 4]), cdf)
    assert_allclose(estimate.se([1, 2, 3, 4]), np.sqrt(cdf * (1 - cdf) / 10))  # binomial
    assert_allclose([estimate.mean(), estimate.mean_se()], [3, 0.1**0.5])
    assert (estimate.method, estimate.converged) == ("standard", False)
    assert estimate.sample is sample


def test_standard_reports_the_likelihood_of_the_rows_as_given():
    estimate = fastedf.fit(CENSORED, method="standard")
    assert_allclose(estimate.loglik, np.log(1 / 4**3 / 2))
    assert_allclose(estimate.kkt_gap, (4 + 2) / 4 - 1)
    assert estimate.loglik < fastedf.fit(CENSORED).loglik
    assert not estimate.converged


@pytest.mark.parametrize("method", ["standard", "kaplan_meier", ModifiedKM(min_at_risk=1)])
@pytest.mark.parametrize("window", [{}, {"trunc_left": 0, "trunc_right": 9}])
def test_a_method_that_ignores_nothing_is_certified(method, window):
    estimate = fastedf.fit([1, 2, 2, 5], method=method, **window)
    assert estimate.converged
    assert_allclose(estimate.loglik, np.log(1 / 64))


@pytest.mark.filterwarnings("ignore::fastedf.FastEDFWarning")
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_the_product_limits_agree_with_their_formulas(seed, mirrored):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 40)
    entry, weights = rng.integers(0, 12, n), rng.integers(1, 4, n)
    time, died = entry + rng.integers(1, 8, n), np.append(False, rng.random(n - 1) < 0.7)
    limit = time + rng.integers(1, 9, n) if seed % 2 else None
    right = np.where(died, time, np.inf)
    sample = Sample(time, right, trunc_left=entry, trunc_right=limit, weights=weights)
    t, total = np.arange(time.max()) + 0.5, weights.sum()
    for method, bound in [
        ("kaplan_meier", 0),
        ("modified_km", total**0.5),
        (ModifiedKM(c=2, alpha=0.25), 2 * total**0.25),
        (ModifiedKM(min_at_risk=4), 4),
    ]:
        estimate = fastedf.fit(sample._reflected() if mirrored else sample, method=method)
        sf, se = dense_product_limit(time, died, entry, weights, bound, t)
        times = -t if mirrored else t
        assert_allclose(estimate.cdf(times) if mirrored else estimate.sf(times), sf, atol=1e-12)
        if estimate.status != "not_unique":
            assert_allclose(estimate.se(times), se, atol=1e-7)
        maximum = fastedf.fit(estimate.sample).loglik
        assert estimate.loglik <= maximum + 1e-9
        assert not estimate.converged or estimate.loglik == pytest.approx(maximum)


def test_left_censoring_is_reflected():
    estimate = fastedf.fit([None, 1, 3, 4], [2, 1, 3, 4], method="kaplan_meier")
    assert_allclose(estimate.cdf([0.9, 1, 3]), [0, 1 / 2, 3 / 4])
    assert estimate.converged


def test_right_truncation_is_not_corrected():
    with pytest.warns(fastedf.FastEDFWarning, match='right truncation.*method="auto"'):
        estimate = fastedf.fit([1, 1, 2, 3], trunc_right=[2, 3, 3, 3], method="kaplan_meier")
    assert_allclose(estimate.cdf([1, 2]), [1 / 2, 3 / 4])  # the maximum has 4/9 and 2/3
    assert_allclose(estimate.loglik, np.log(2 / 3 / 2 / 4 / 4))
    assert not estimate.converged


def test_the_modified_estimate_carries_on_where_the_plain_one_breaks():
    sample = Sample.from_events([1, 3, 4, 5], 1, entry=[0, 2, 2, 2])
    with pytest.warns(fastedf.NotAttainedWarning):
        assert fastedf.fit(sample, method="kaplan_meier").sf(1) == 0
    estimate = fastedf.fit(sample, method="modified_km")  # the bound is 2
    assert_allclose(estimate.sf([1, 3, 4, 5, 6]), [1, 2 / 3, 1 / 3, 1 / 3, np.nan])
    assert (estimate.loglik, estimate.converged) == (-np.inf, False)
    assert_allclose(classical.product_limit_table(estimate).sf, [1, 1, 1, 2 / 3, 1 / 3, 1 / 3])


def test_a_break_above_the_bound_warns():
    sample = Sample.from_events([1, 3, 4], 1, entry=[0, 2, 2], weights=[5, 5, 1])
    with pytest.warns(fastedf.NotAttainedWarning, match="between 1 and 3"):
        estimate = fastedf.fit(sample, method="modified_km")
    assert_allclose(estimate.conditional(after=2).sf(3), 1 / 6)


def test_a_bound_that_skips_every_factor_warns():
    with pytest.warns(fastedf.FastEDFWarning, match="every factor"):
        assert fastedf.fit(CENSORED, method=ModifiedKM(min_at_risk=5)).sf(4) == 1


def test_a_risk_set_just_at_the_bound_counts():
    estimate = fastedf.fit(np.arange(9.0), method=ModifiedKM(c=(0.1 + 0.2) / 0.3))
    assert_allclose(estimate.sf(8), 2 / 9)


def test_the_bound_ignores_the_scale_of_sampling_weights():
    for weight in 0.01, 100:
        options = {"weights": weight, "weight_type": "sampling", "method": "modified_km"}
        assert_allclose(fastedf.fit(np.arange(9.0), **options).sf(8), 2 / 9)


@pytest.mark.parametrize("interval", ["auto", "log", "likelihood_ratio", "bootstrap"])
def test_limits_are_those_of_the_recoded_rows(interval):
    options = {"method": interval} | ({"n_resamples": 40} if interval == "bootstrap" else {})
    for method, recoded in [
        ("standard", Sample([1, 2, 3, 4], [1, 2, 3, 4])),
        ("modified_km", Sample([1, 2, 3, 4], [1, None, 3, None])),
    ]:
        found = fastedf.fit(CENSORED, method=method).confidence_interval([1, 3], **options)
        assert_allclose(found, fastedf.fit(recoded).confidence_interval([1, 3], **options))


@pytest.mark.parametrize("method", METHODS)
def test_an_estimate_keeps_its_errors_when_stored(method, tmp_path):
    estimate = fastedf.fit(CENSORED, method=method)
    estimate.save(tmp_path / "fit.json")
    for copy in fastedf.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(estimate)):
        assert (copy.method, copy.loglik) == (method, estimate.loglik)
        assert_allclose(copy.se([1, 3]), estimate.se([1, 3]))


@pytest.mark.parametrize("method", METHODS)
def test_intervals_and_unions_are_refused(method):
    with pytest.raises(DataError, match=r'in 1 row: row 2\. .*method="auto"'):
        fastedf.fit([7, 1, 0], [7, 1, 2], weights=[0, 1, 1], method=method)
    with pytest.raises(DataError, match=r'union.*method="auto"'):
        fastedf.fit(Sample.from_sets([[(0, 1), (2, 3)]]), method=method)
    with pytest.raises(ValueError, match="closed form"):
        fastedf.fit(CENSORED, method=method, max_iter=3)


@pytest.mark.parametrize(
    "options",
    [{"c": 0}, {"alpha": 1}, {"alpha": "0.5"}, {"min_at_risk": np.nan}, {"c": 1, "min_at_risk": 2}],
)
def test_a_bad_bound_is_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ModifiedKM(**options)


def dense_em(sample):
    """Turnbull's (3.5) from equal masses: the masses, log-likelihood and gradient at each step."""
    point = fastedf.innermost_intervals(sample)[:, 1]
    holds = (sample.left[:, None] < point) & (point <= sample.right[:, None])
    sees = (sample.trunc_left[:, None] < point) & (point <= sample.trunc_right[:, None])
    mass = np.full(len(point), 1 / len(point))
    while True:
        chance, seen = holds @ mass, sees @ mass
        yield mass, np.log(chance / seen).sum(), (1 / chance) @ holds - (1 / seen) @ sees
        expected = mass * ((1 / chance) @ holds + (1 / seen) @ ~sees)
        mass = expected / expected.sum()


STOPS = {
    "relative_change": lambda old, new, limit: np.abs(new[0] / old[0] - 1).max() <= limit,
    "loglik": lambda old, new, limit: abs(new[1] - old[1]) <= limit,
    "kuhn_tucker": lambda old, new, limit: (
        (new[2] <= limit) & ((new[0] <= limit) | (new[2] >= -limit))
    ).all(),
}
INTERVALS = [0, 0, 1, 1, 2, 2, 0, 1], [1, 2, 2, 3, 3, 4, 1, 2]
EM_SAMPLES = [Sample(*INTERVALS), Sample(*INTERVALS, trunc_left=[0, 0, 0, 1, 1, 0, 0, 1])]


@pytest.mark.filterwarnings("ignore::fastedf.ConvergenceWarning")
@pytest.mark.parametrize("threshold", [1e-3, 1e-8])
@pytest.mark.parametrize("sample", EM_SAMPLES)
@pytest.mark.parametrize("stop", STOPS)
def test_em_stops_where_a_dense_iteration_does(stop, sample, threshold):
    steps = dense_em(sample)
    old, new, n_iter = next(steps), next(steps), 1
    while not STOPS[stop](old, new, threshold):
        old, new, n_iter = new, next(steps), n_iter + 1
    estimate = fastedf.fit(sample, method=EM(stop, threshold))
    assert estimate.n_iter == n_iter
    assert_allclose(estimate.mass, new[0], rtol=1e-10)
    assert estimate.converged == (estimate.kkt_gap <= 1e-8)


def test_a_mass_below_the_zero_threshold_may_have_a_negative_gradient():
    sample = Sample([0, 0, 2, 4], [1, 3, 5, 5], weights=[2, 1, 1, 2])  # (2, 3] ends empty
    estimate = fastedf.fit(sample, method=EM("kuhn_tucker", 1e-8))
    assert estimate.n_iter < 100
    assert_allclose(estimate.cdf([1, 3]), 0.5, atol=1e-8)


def test_the_iteration_limit():
    # Turnbull's §5: the middle mass is 1 / (3 + k) after k steps.
    with pytest.warns(fastedf.ConvergenceWarning, match="500 iterations"):
        estimate = fastedf.fit(
            [0, 0, 2, 4], [1, 3, 5, 5], method=EM("relative_change"), max_iter=500
        )
    assert_allclose(estimate.mass[1], 1 / 503)


def test_the_conditioning_range():
    windows = {"trunc_left": [1, 2, -5], "trunc_right": [4, 9, 50]}
    sample = Sample([3, 5, 0], [3, 5, 0], weights=[1, 1, 0], **windows)
    assert sas.conditioning_range(sample) == (1, 9)
    assert sas.conditioning_range(CENSORED) == (-np.inf, np.inf)
    model = scipy.stats.uniform(0, 10)
    assert_allclose(sas.conditional_cdf(model, sample, [0, 1, 3, 9, 20]), [0, 0, 0.25, 1, 1])
    assert_allclose(sas.conditional_cdf(model, CENSORED, 3), 0.3)
    with pytest.raises(DataError, match="no probability"):
        sas.conditional_cdf(scipy.stats.uniform(20, 1), sample, 3)


def test_a_model_is_conditioned_far_in_its_tail_and_at_a_closed_end():
    far = Sample([101], [101], trunc_left=100)
    assert_allclose(sas.conditional_cdf(scipy.stats.expon(), far, 101), 1 - np.exp(-1))
    closed = Sample([3], [3], trunc_left=2, trunc_closed="both")
    assert_allclose(sas.conditional_cdf(scipy.stats.geom(0.5), closed, [1, 2]), [0, 0.5])


def test_the_probability_of_observability():
    sample = Sample([3, 5, 4], [3, None, 4], trunc_left=[1, 2, None], weights=[1, 2, 1])
    whole = sas.with_observability(sample, 0.5)
    assert_array_equal([whole.left, whole.weights], [[3, 5, 4, 1, 2], [1, 2, 1, 1, 2]])
    assert sas.conditioning_range(whole) == (-np.inf, np.inf)
    estimate = fastedf.fit(whole, method="kaplan_meier")
    assert_allclose(estimate.cdf([1, 2, 3, 4]), np.array([1, 3, 4, 5]) / 7)
    assert_allclose(sas.with_observability(sample, [0.25, 1, None]).weights, [1, 2, 1, 3])


def test_observability_keeps_right_truncation():
    whole = sas.with_observability(Sample([3], [3], trunc_left=1, trunc_right=4), 0.5)
    assert_array_equal([whole.trunc_left, whole.trunc_right], [[-np.inf] * 2, [4, np.inf]])


def test_observability_is_refused_without_sense():
    for probability in 0, 1.5, np.nan:
        with pytest.raises(DataError, match="probability is not in"):
            sas.with_observability(Sample([3], [3], trunc_left=1), probability)
    with pytest.raises(DataError, match="needs left truncation"):
        sas.with_observability(CENSORED, 0.5)


@pytest.mark.parametrize(
    ("method", "kind", "x", "cdf"),
    [
        ("standard", 1, [1, 2, 3, 4], [1 / 4, 2 / 4, 3 / 4, 1]),
        ("kaplan_meier", 2, [1, 3, 4], [1 / 4, 5 / 8, 1]),
        ("modified_km", 2, [1, 3, 4], [1 / 4, 5 / 8, 5 / 8]),
    ],
)
def test_types_1_and_2_are_steps(method, kind, x, cdf):
    arrays = sas.edf_arrays(fastedf.fit(CENSORED, method=method))
    assert arrays.type == kind
    assert_allclose([arrays.x, arrays.F], [x, cdf])
    assert_allclose(arrays.cdf([0.9, 1, 1.9, 99, np.nan]), [0, cdf[0], cdf[0], cdf[-1], np.nan])


def test_type_3_is_linear_in_each_cell():
    estimate = fastedf.fit([None, 2, 4, 5, 7], [1, 4, 4.5, 5, None], method="em")
    arrays = sas.edf_arrays(estimate)
    assert arrays.type == 3
    assert_array_equal(arrays.x, [-np.inf, 1, 2, 4, 4, 4.5, 5, 5, 7, np.inf])
    assert_allclose(arrays.F, np.array([0, 1, 1, 2, 2, 3, 3, 4, 4, 5]) / 5)
    assert_allclose(arrays.cdf([0, 1.5, 3, 4.9, 5, 8]), [np.nan, 0.2, 0.3, 0.6, 0.8, np.nan])
    t = np.r_[-np.inf, np.arange(0, 9, 0.25), np.inf]
    assert_allclose(arrays.cdf(t), estimate.cdf(t))

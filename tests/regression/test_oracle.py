"""Random small samples against the dense oracle, and what must not change an answer."""

import warnings

import numpy as np
import pytest
from scipy.optimize import minimize

import fastedf
from tests.regression.oracle import Dense, partial_likelihood
from tests.regression.samples import TRUNCATIONS, like, mixed, timed

MODELS = ("ph", "po", "aft")


@pytest.mark.parametrize("model", ["ph", "po"])
@pytest.mark.parametrize("truncation", TRUNCATIONS)
@pytest.mark.parametrize("seed", [0, 1])
def test_the_maximum_is_the_oracles(seed, truncation, model):
    sample, design = mixed(seed, 40, truncation, model, weighted=seed == 1)
    result = fastedf.regress(sample, design, model)
    loglik, coef = Dense(sample, design, model).maximum(n_starts=2)
    assert result.converged and result.kkt_gap <= 1e-8
    assert loglik - 1e-8 <= result.loglik <= loglik + 1e-4
    assert result.coef == pytest.approx(coef, abs=5e-3)


@pytest.mark.parametrize(("model", "truncation"), [("ph", "left"), ("po", "none"), ("ph", "both")])
def test_the_error_is_the_curvature_of_the_oracles_profile(model, truncation):
    sample, design = mixed(2, 60, truncation, model)
    result, oracle = (
        fastedf.regress(sample, design[:, 1], model),
        Dense(sample, design[:, 1], model),
    )
    step = 0.05 * result.se[0]
    below, top, above = (oracle.maximum(result.coef + k * step)[0] for k in (-1, 0, 1))
    assert result.se[0] == pytest.approx(step / np.sqrt(2 * top - below - above), rel=5e-3)


@pytest.mark.parametrize("model", ["ph", "po"])
def test_each_stratum_has_its_own_baseline(model):
    sample, design = mixed(3, 60, "left", model)
    strata = np.arange(60) % 3
    result = fastedf.regress(sample, design, model, strata=strata)
    loglik, coef = Dense(sample, design, model, strata).maximum(n_starts=3)
    assert result.loglik == pytest.approx(loglik, abs=1e-4)
    assert result.coef == pytest.approx(coef, abs=5e-3)
    null = sum(fastedf.fit(sample.take(strata == k)).loglik for k in range(3))
    assert result.summary().statistic == pytest.approx(2 * (result.loglik - null))


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_the_partial_likelihood_is_that_of_a_plain_loop(ties):
    time, failed, entry, design = timed(0)
    strata = np.arange(len(time)) % 2

    def loglik(coef):
        parts = ([a[strata == k] for a in (time, failed, entry, design)] for k in (0, 1))
        return sum(partial_likelihood(*part, coef, ties == "efron") for part in parts)

    sample = fastedf.Sample.from_events(time, failed, entry=entry)
    result = fastedf.regress(sample, design, ties=ties, strata=strata)
    assert result.coef == pytest.approx(minimize(lambda c: -loglik(c), [0, 0]).x, abs=1e-5)
    assert result.loglik == pytest.approx(loglik(result.coef), abs=1e-10)
    assert result.summary().statistic == pytest.approx(2 * (result.loglik - loglik(np.zeros(2))))
    step = np.array([1e-3, -1e-3])
    fall = 2 * result.loglik - loglik(result.coef + step) - loglik(result.coef - step)
    assert step @ np.linalg.solve(result.covariance, step) == pytest.approx(fall, rel=1e-5)


OPTIONS = [{"model": model} for model in MODELS] + [{"ties": "breslow"}, {"ties": "efron"}]


def weighted_rows():
    time, failed, entry, design = timed(1, 60)
    weights = np.arange(60) % 4
    return fastedf.Sample.from_events(time, failed, entry=entry, weights=weights), design, weights


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_weights_are_copies(options):
    sample, design, weights = weighted_rows()
    copies = np.repeat(np.arange(60), weights)
    ours = fastedf.regress(sample, design, **options)
    theirs = fastedf.regress(like(sample._reweighted(None).take(copies)), design[copies], **options)
    assert ours.loglik == pytest.approx(theirs.loglik, abs=1e-8)
    assert ours.coef == pytest.approx(theirs.coef, abs=1e-7)
    assert ours.covariance == pytest.approx(theirs.covariance, rel=1e-6)
    assert ours.summary().statistic == pytest.approx(theirs.summary().statistic, abs=1e-6)
    limits = [result.predict([1, 0.5]).confidence_interval(3) for result in (ours, theirs)]
    assert limits[0] == pytest.approx(limits[1], rel=1e-4)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_sandwich_is_the_sum_of_the_rows_squared_influence(options):
    sample, design = mixed(4, 24) if options.get("model") else (None, timed(2, 24)[3])
    if sample is None:  # Efron's rule counts rows, so there a weight's influence needs no ties
        time, failed, _, _ = timed(2, 24)
        sample = fastedf.Sample.from_events(
            time + (options["ties"] == "efron") * np.arange(24) / 99, failed
        )
    weights = np.linspace(0.5, 3, 24)

    def fitted(weights):
        return fastedf.regress(
            like(sample, weights=weights, weight_type="sampling"), design, **options
        )

    result, nudges = fitted(weights), 1 + 1e-3 * np.eye(24)
    influence = np.array([fitted(weights * nudge).coef - result.coef for nudge in nudges]) / 1e-3
    assert result.covariance == pytest.approx(influence.T @ influence, rel=1e-2, abs=1e-4)
    assert fitted(weights * 1e6).se == pytest.approx(result.se, rel=1e-6)
    assert result.summary().test == "wald"


@pytest.mark.parametrize("model", MODELS)
def test_shifting_and_rescaling_change_only_the_coefficient(model):
    sample, design = mixed(5, 60, "left")
    factors, shifts = np.array([1e-9, -1e12]), np.array([1e-3, 1e17])
    plain, moved = (fastedf.regress(sample, x, model) for x in (design, design * factors + shifts))
    assert moved.converged and moved.loglik == pytest.approx(plain.loglik, abs=1e-7)
    assert moved.coef * factors == pytest.approx(plain.coef, rel=1e-6)
    assert moved.se * np.abs(factors) == pytest.approx(plain.se, rel=1e-6)
    before, after = plain.predict(design[0]), moved.predict(design[0] * factors + shifts)
    assert after.cdf(4) == pytest.approx(before.cdf(4), rel=1e-6)
    assert after.se(4) == pytest.approx(before.se(4), rel=1e-4)


def test_an_entry_at_zero_hides_nothing():
    sample, design = mixed(6, 40, model="po")
    entered = fastedf.regress(like(sample, trunc_left=0), design, "po")
    assert entered.coef == pytest.approx(fastedf.regress(sample, design, "po").coef, abs=1e-7)


def test_right_truncation_allows_for_those_who_are_never_seen():
    rng = np.random.default_rng(0)
    x, end = rng.normal(size=6000), rng.uniform(0.2, 1.5, 6000).round(1)
    life = np.ceil(20 * rng.exponential(np.exp(-x))) / 20
    seen = life <= end
    result = fastedf.regress(fastedf.Sample(life[seen], life[seen], trunc_right=end[seen]), x[seen])
    assert abs(result.coef[0] - 1) < 3 * result.se[0] < 0.3
    assert result.predict(0).sf(1.5) == pytest.approx(np.exp(-1.5), abs=0.08)


def test_fifty_covariates():
    rng = np.random.default_rng(0)
    design, coef = rng.normal(size=(3000, 50)), rng.normal(0, 0.15, 50)
    life, time = rng.exponential(np.exp(-design @ coef)), rng.exponential(1, 3000)
    sample = fastedf.Sample(np.where(life > time, time, 0), np.where(life > time, np.inf, time))
    result = fastedf.regress(sample, design)
    assert result.converged and np.abs((result.coef - coef) / result.se).max() < 4


def test_a_row_with_a_wild_covariate_that_fails_as_expected_changes_nothing():
    sample, design = mixed(7, 60)
    wild = fastedf.Sample(np.append(sample.left, 0), np.append(sample.right, 20))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = fastedf.regress(wild, np.vstack([design, [0, -200]]))
    assert result.coef == pytest.approx(fastedf.regress(sample, design).coef, abs=1e-6)

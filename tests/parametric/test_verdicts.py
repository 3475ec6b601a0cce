"""How a search ends: at a peak, on an edge, at infinity, or without bound."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import fastedf
from fastedf import DataError, NotAttainedWarning, Sample, fit_parametric
from fastedf.parametric.prentice import PRENTICE

THRESHOLD = {"known_params": {"loc": None}}


def exact(x, **options):
    return Sample(x, x, **options)


def assert_unbounded(fit):
    assert (fit.status, fit.converged) == ("unbounded", False)
    assert np.isnan([fit.aic, fit.loglik, *fit.se.values(), fit.quantile(0.1)]).all()
    assert "unbounded" in repr(fit)


@pytest.mark.parametrize("dist", ["weibull", "gamma", "lognormal", "loglogistic"])
def test_a_threshold_that_runs_into_the_first_failure(dist):
    with pytest.warns(fastedf.ConvergenceWarning, match="unbounded as loc nears .* 11"):
        fit = fit_parametric(exact([11, 12, 14, 17, 22, 30, 45, 70, 120, 260]), dist, **THRESHOLD)
    assert_unbounded(fit)
    with pytest.raises(DataError, match="unbounded"):
        fastedf.edf_distances(fit.sample, fit)


def test_a_local_maximum_beside_the_unbounded_edge_is_found_from_the_edge():
    sample = exact(50 + 10 * np.random.default_rng(1).weibull(2.5, 100))
    theirs = stats.weibull_min.fit(sample.left, 2, loc=50, scale=10)
    on_the_edge = {"c": 0.3, "loc": sample.left.min() - 1e-9, "scale": 5}
    for options in THRESHOLD, {"guessed_params": on_the_edge}:
        fit = fit_parametric(sample, "weibull", **options)
        assert list(fit.params.values()) == pytest.approx(theirs, rel=1e-4)
        assert (fit.status, fit.converged) == ("local", True)
        assert "unbounded" in fit.message


def test_a_true_edge_is_a_maximum():
    with pytest.warns(fastedf.FastEDFWarning, match="no standard error for loc"):
        fit = fit_parametric(exact([11, 12, 14, 19]), "exponential", **THRESHOLD)
    assert (fit.status, fit.converged) == ("edge", True)
    assert fit.params == pytest.approx({"loc": 11, "scale": 3})


@pytest.mark.parametrize("dist", ["normal", "logistic", "sev", "lev"])
def test_a_truncated_tail_that_tends_to_the_exponential(dist):
    x = np.array([0.1, 0.2, 0.3, 0.5, 0.8, 1.2, 2, 5])
    with pytest.warns(NotAttainedWarning, match="infinity"):
        fit = fit_parametric(exact(x, trunc_left=0), dist)
    assert (fit.status, fit.converged) == ("not_attained", False)
    assert fit.loglik == pytest.approx(-8 * (1 + np.log(x.mean())), abs=1e-6)
    assert np.isnan(fit.covariance).all()


@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
def test_a_truncated_tail_that_tends_to_the_pareto(dist):
    logs = np.array([0.1, 0.2, 0.3, 0.5, 0.8, 1.2, 2, 5])
    with pytest.warns(NotAttainedWarning):
        fit = fit_parametric(exact(np.exp(logs), trunc_left=1), dist)
    assert fit.loglik == pytest.approx(-8 * (1 + np.log(logs.mean())) - logs.sum(), abs=1e-6)


@pytest.mark.parametrize("dist", ["weibull", "gamma", "normal", "generalized gamma", "gev"])
@pytest.mark.parametrize(
    "sample", [Sample([5, 7, 9], [None, None, 9]), exact([9, 5], trunc_right=[None, 5])]
)
def test_a_model_that_narrows_to_a_point(sample, dist):
    with pytest.warns(NotAttainedWarning, match="unbounded as the distribution narrows"):
        fit = fit_parametric(sample, dist)
    assert_unbounded(fit)
    assert max(map(abs, fit.params.values())) < 1e3


def test_one_failure_fixes_an_exponential_and_an_exact_zero_has_a_density():
    fit = fit_parametric(Sample([5, 7, 0], [None, None, 0]), "exponential")
    assert fit.params["scale"] == pytest.approx(12)
    assert fit.loglik == pytest.approx(-1 - np.log(12))


@pytest.mark.parametrize("seed", [0, 1])
def test_the_generalized_gamma_on_either_side_of_the_lognormal(seed):
    x = np.random.default_rng(0).lognormal(2, 0.8, 150)
    if seed:  # the reciprocals have the opposite shape, and the Jacobian's log-likelihood
        sample = Sample(np.where(x <= 20, 1 / x, 0), np.maximum(1 / x, 1 / 20))
    else:
        sample = Sample.from_events(np.minimum(x, 20), x <= 20)
    fit = fit_parametric(sample, "generalized gamma")
    assert fit.loglik - seed * 2 * np.log(x[x <= 20]).sum() == pytest.approx(-422.6236, abs=1e-4)
    q = np.sign(fit.params["c"]) / np.sqrt(fit.params["a"])
    assert q == pytest.approx(0.1167 if seed else -0.1167, abs=1e-4)
    assert fit_parametric(sample, fit.distribution).loglik == pytest.approx(fit.loglik)


def test_a_generalized_gamma_that_is_the_lognormal():
    sample = exact(np.exp(stats.norm.ppf(np.arange(0.5, 50) / 50)))
    general, lognormal = (fit_parametric(sample, dist) for dist in ("gengamma", "lognormal"))
    assert general.converged
    assert general.loglik == pytest.approx(lognormal.loglik)
    assert general.distribution.ppf(0.1) == pytest.approx(lognormal.quantile(0.1), rel=1e-5)
    assert general.mean() == pytest.approx(lognormal.mean(), rel=1e-5)


@pytest.mark.parametrize("q", [-1.5, -0.009, 0.0009, 0.1, 2])
def test_prentices_form_is_a_transformed_gamma(q):
    w, gamma = np.array([-3, -0.2, 0, 2.5]), stats.gamma(q**-2, scale=q**2)
    ours, g = PRENTICE(q, 0.5), np.exp(q * w)
    below = gamma.cdf(g) if q > 0 else gamma.sf(g)
    assert ours.cdf(np.exp(w / 2)) == pytest.approx(below, rel=1e-8)
    assert ours.pdf(np.exp(w / 2)) == pytest.approx(gamma.pdf(g) * abs(q) * g * 2 / np.exp(w / 2))
    assert ours.ppf(below[:3]) == pytest.approx(np.exp(w[:3] / 2), rel=1e-7)
    assert ours.mean() == pytest.approx(
        gamma.expect(lambda g: g ** (0.5 / q), lb=gamma.ppf(1e-60), ub=gamma.isf(1e-15))
        if abs(q) < 1
        else stats.gengamma(q**-2, 2 * q, scale=(q * q) ** (0.5 / q)).mean(),
        rel=1e-6,
    )


@pytest.mark.filterwarnings("ignore::fastedf.FastEDFWarning")
def test_a_family_whose_support_moves_with_its_shape():
    x = stats.tukeylambda(1.5).rvs(40, random_state=0)

    def touching(lam):  # the member whose support is the data's range
        return -stats.tukeylambda.logpdf(
            x, lam, (x.min() + x.max()) / 2, lam * np.ptp(x) / 2 * (1 + 1e-12)
        ).sum()

    rival = optimize.minimize_scalar(touching, bounds=(1, 3))
    fit = fit_parametric(exact(x), "tukeylambda")
    assert fit.converged
    assert fit.loglik > -rival.fun - 1e-3


def test_a_fit_survives_a_pickle():
    fit = fit_parametric(fastedf.examples.turbine_cracks(), "weibull")
    limits = fit.param_interval("c")
    assert pickle.loads(pickle.dumps(fit)).param_interval("c") == limits

"""A fitted model's curve and limits, against R's survreg, closed forms and plain searches."""

import numpy as np
import pytest
from scipy import optimize, stats

import fastedf
from benchmarks.field import fleet
from benchmarks.workloads import WORKLOADS
from fastedf import DataError, Sample, fit_parametric
from fastedf.parametric import general, location_scale
from fastedf.parametric.families import FAMILIES
from tests import shared

CRACKS = fastedf.examples.turbine_cracks()
HALF_CHI2 = stats.chi2.ppf(0.95, 1) / 2


@pytest.mark.parametrize("name", [*FAMILIES, "gamma"])
def test_the_curve_is_scipys(name):
    fit, t, p = fit_parametric(CRACKS, name), np.array([-5, 0, 300, 4000]), [0, 0.1, 0.999, 1]
    law = fit.distribution
    assert fit.cdf(t) == pytest.approx(law.cdf(t))
    assert fit.sf([*t, np.inf]) == pytest.approx(law.sf([*t, np.inf]))
    assert fit.hazard(t) == pytest.approx(law.pdf(t) / law.sf(t))
    assert fit.quantile(p) == pytest.approx(law.ppf(p))
    assert fit.mean() == pytest.approx(law.mean())
    assert isinstance(fit.hazard(300), float)
    assert np.isnan([fit.cdf(np.nan), *fit.confidence_interval(np.nan)]).all()
    assert np.shape(fit.sf_interval([[300, 400]])) == (2, 1, 2)


def test_the_tails_of_the_curve():
    fit = fit_parametric(CRACKS, "weibull")
    c, scale = fit.params["c"], fit.params["scale"]
    assert fit.hazard(1e9) == pytest.approx(c / scale * (1e9 / scale) ** (c - 1))
    assert fit.cdf(1e-20) == pytest.approx((1e-20 / scale) ** c, rel=1e-12, abs=0)
    assert fit_parametric(CRACKS, "loglogistic", known_params={"c": 0.9}).mean() == np.inf


def test_the_bearing_cages_profile():
    # Meeker and Escobar's data; the values are from profiling survreg's likelihood.
    fit = fit_parametric(shared.sample("forecast/bearing_cage"), "weibull")
    assert fit.param_interval("c") == pytest.approx((0.97093, 3.57954), abs=1e-5)
    assert fit.quantile_interval(0.1) == pytest.approx((2094.3, 22144), rel=3e-5)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic"])
def test_walds_limits_are_survregs(dist):
    fit = fit_parametric(shared.sample("forecast/bearing_cage"), dist)
    theirs = shared.expected("forecast/bearing_cage")[f"survreg_{dist}"]
    assert fit.quantile_interval(0.1, method="wald") == pytest.approx(
        theirs["b10_of_first_row"]["wald95"]
    )
    logs = theirs["coef"] + stats.norm.ppf([0.025, 0.975]) * theirs["se"]
    assert fit.param_interval("scale", method="wald") == pytest.approx(np.exp(logs))


@pytest.mark.parametrize("dist", ["weibull", "gamma"])
def test_a_limit_is_where_the_best_constrained_fit_has_lost_half_a_chi_square(dist):
    left, right, low, high = cohort = WORKLOADS["windowed_inspection"](150)
    fit = fit_parametric(Sample(**cohort._asdict()), dist)
    family = fit.distribution.dist

    def lost(t, p):
        def loss(shape):
            law = family(shape, scale=t / family.ppf(p, shape))
            return -np.log((law.sf(left) - law.sf(right)) / (law.sf(low) - law.sf(high))).sum()

        return fit.loglik + optimize.minimize_scalar(loss, bounds=(0.5, 5)).fun

    losses = [lost(t, 0.1) for t in fit.quantile_interval(0.1)]
    losses += [lost(5, p) for p in fit.confidence_interval(5)]
    assert losses == pytest.approx([HALF_CHI2] * 4, rel=1e-5)


def test_one_sided_limits():
    fit = fit_parametric(CRACKS, "lognormal")
    low, high = fit.confidence_interval(500, 0.8)
    assert fit.confidence_interval(500, 0.9, alternative="less") == pytest.approx((0, high))
    assert fit.sf_interval(500, 0.9, alternative="greater") == pytest.approx((1 - high, 1))
    assert fit.sf_interval(500, 0.9, alternative="less") == pytest.approx((0, 1 - low))
    assert fit.quantile_interval(high, 0.9, alternative="greater") == pytest.approx((500, np.inf))
    assert fit.quantile_interval(low, 0.9, alternative="less") == pytest.approx((0, 500))
    # Below one half, a lower limit lies above the estimate.
    assert fit.param_interval("s", 0.1, alternative="greater")[0] == pytest.approx(
        fit.param_interval("s", 0.8)[1]
    )


def test_a_limit_that_the_data_do_not_bound_is_infinite():
    # Two inspections that hardly differ allow a level curve, which never reaches one half.
    sample = Sample([0, 1, 0, 2], [1, None, 2, None], weights=[2, 8, 3, 7])
    fit = fit_parametric(sample, "weibull")
    assert fit.param_interval("c")[0] == 0
    assert fit.quantile_interval(0.5)[1] == np.inf
    assert fit.quantile_interval(0.1)[0] == 0


@pytest.mark.parametrize(("dist", "known"), [("weibull", {"c": 2}), ("chi", {"df": 2})])
def test_a_known_shape_without_failures(dist, known):
    with pytest.warns(fastedf.NotAttainedWarning, match="no unit has failed"):
        fit = fit_parametric(Sample([500], [None], weights=[22]), dist, known_params=known)
    scale = 1545.516 / (1 if dist == "weibull" else np.sqrt(2))  # 500 √(22 / log 10)
    assert fit.param_interval("scale", 0.9, alternative="greater") == pytest.approx((scale, np.inf))
    assert fit.sf_interval(500, 0.9, alternative="greater") == pytest.approx((0.1 ** (1 / 22), 1))
    assert fit.confidence_interval(500) == pytest.approx((0, 1 - 0.025 ** (1 / 22)))
    with pytest.raises(DataError, match="need a failure"):
        fit.quantile_interval(0.1, method="wald")


def test_a_threshold_stays_below_the_first_failure():
    x = 50 + 10 * np.random.default_rng(1).weibull(2.5, 100)
    fit = fit_parametric(Sample(x, x), "weibull", known_params={"loc": None})
    low, high = fit.param_interval("loc")
    held = fit_parametric(fit.sample, "weibull", known_params={"loc": low})
    assert fit.loglik - held.loglik == pytest.approx(HALF_CHI2, rel=1e-4)
    assert fit.params["loc"] < high <= x.min()


def test_a_discrete_quantile_has_whole_limits():
    x = np.random.default_rng(1).poisson(6, 40)
    fit = fit_parametric(Sample(x, x), "poisson")
    expected = stats.poisson.ppf(0.5, fit.param_interval("mu"))
    assert fit.quantile_interval(0.5) == tuple(expected)
    assert fit.hazard(3) == pytest.approx(fit.distribution.pmf(3) / fit.distribution.sf(2))


def test_the_scale_of_sampling_weights_changes_no_limit():
    left, right, _, _ = WORKLOADS["right_censored"](300)
    weights = np.random.default_rng(0).uniform(1, 3, 300)
    small, large = (
        fit_parametric(Sample(left, right, weights=k * weights, weight_type="sampling"), "weibull")
        for k in (1e-4, 1e4)
    )
    assert small.param_interval("c") == pytest.approx(large.param_interval("c"), rel=1e-5)
    assert small.param_interval("c") == pytest.approx(
        large.param_interval("c", method="wald"), rel=0.01
    )


@pytest.mark.parametrize(
    ("dist", "rows"), [("weibull", 3000), ("lognormal", 3000), ("gamma", 1500)]
)
def test_limits_on_binned_rows_are_those_of_the_rows(monkeypatch, dist, rows):
    sample = Sample(**fleet(rows)._asdict())
    direct = fit_parametric(sample, dist).quantile_interval(0.1)
    monkeypatch.setattr(location_scale, "SKETCH_ROWS", 100)
    monkeypatch.setattr(general, "PILOT_ROWS", 200)
    fit = fit_parametric(sample, dist)
    assert fit._surface.peak.loglik.__name__ == "corrected"
    assert fit.quantile_interval(0.1) == pytest.approx(direct, rel=5e-4)


def test_bad_requests():
    fit = fit_parametric(CRACKS, "weibull")
    for call, message in (
        (lambda: fit.param_interval("loc"), "was held fixed"),
        (lambda: fit.param_interval("shape"), "those fitted are c, scale"),
        (lambda: fit.quantile(10), "between 0 and 1"),
        (lambda: fit.quantile_interval(0.1, 95), "confidence_level"),
        (lambda: fit.sf_interval(1, method="fisher"), "'wald'"),
        (lambda: fit.sf_interval(1, alternative="lower"), "'greater'"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(fastedf.NotAttainedWarning):
        level = fit_parametric(Sample([1, 2], np.inf), "weibull")
    with pytest.raises(DataError, match="smooth maximum"):
        level.quantile_interval(0.1)

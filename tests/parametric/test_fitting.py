"""`fit_parametric` against R's survreg, SciPy and closed forms."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import fastedf
from benchmarks.workloads import WORKLOADS, deep_tail
from fastedf import DataError, Sample, fit_parametric
from fastedf.parametric import general
from fastedf.parametric.law import Law
from tests import shared

LIFETIMES = 10 * np.random.default_rng(1).weibull(1.5, 200)
EXACT = Sample(LIFETIMES, LIFETIMES)

# R 4.2.2, survreg(Surv(left, right, type="interval2") ~ 1, dist=, weights=): the intercept and
# log(scale), their standard errors, and the log-likelihood.
SURVREG = """
breast_cosmesis exponential 3.7235087 0 0.13401778 0 -153.597404
breast_cosmesis weibull 3.6212631 -0.40546247 0.091597864 0.1203035 -148.792431
breast_cosmesis lognormal 3.3304777 -0.10300721 0.10671379 0.10954046 -148.792683
breast_cosmesis loglogistic 3.3376568 -0.64338706 0.10221322 0.11941975 -148.653807
mice_lung_tumour weibull 6.7017331 -1.1708945 0.046530121 0.21063779 -83.004419
mice_lung_tumour lognormal 6.5721354 -0.90358701 0.046783756 0.21752557 -83.590234
diabetic_nephropathy weibull 2.9368592 -1.0379756 0.01428316 0.028194301 -2028.566111
diabetic_nephropathy loglogistic 2.7728854 -1.574819 0.013827908 0.032942913 -2007.584937
turbine_cracks exponential 7.8303166 0 0.1031942 0 -316.619676
turbine_cracks weibull 7.6879991 -0.39525822 0.074426716 0.098659088 -309.631181
turbine_cracks lognormal 7.4424184 -0.0010005249 0.09001799 0.087310327 -311.882254
aml weibull 3.6424902 -0.092222769 0.2170765 0.16948497 -83.178669
aml loglogistic 3.1864035 -0.63449834 0.19715514 0.19478841 -80.555871
"""


def as_survreg(fit):
    shape = next((name for name in fit.se if name != "scale"), None)
    log_sigma = np.log(fit.params[shape]) * (1 if shape == "s" else -1) if shape else 0
    errors = [fit.se[name] / fit.params[name] if name else 0 for name in ("scale", shape)]
    return [np.log(fit.params["scale"]), log_sigma, *errors]


@pytest.mark.parametrize("row", SURVREG.strip().splitlines())
def test_agrees_with_survreg(row):
    data, dist, *numbers = row.split()
    *estimates, loglik = map(float, numbers)
    fit = fit_parametric(shared.sample(data), dist)
    assert as_survreg(fit) == pytest.approx(estimates, rel=2e-5, abs=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert fit.aic == pytest.approx(2 * len(fit.se) - 2 * loglik)
    assert fit.converged


@pytest.mark.parametrize("factor", [1, 1e-3, 1e4])
def test_sampling_weights_give_the_sandwich_of_survreg(factor):
    # survreg(..., weights=w), and the errors sqrt(colSums((w * residuals(fit, "dfbeta"))^2)).
    aml, weights = shared.sample("aml"), factor * (1 + np.arange(23) % 3)
    sample = Sample(aml.left, aml.right, weights=weights, weight_type="sampling")
    fit = fit_parametric(sample, "weibull")
    assert as_survreg(fit) == pytest.approx([3.7215109, -0.063592, 0.3014196, 0.2219095], rel=2e-5)
    assert np.isnan(fit.aic)


@pytest.mark.parametrize("name", ["gamma", "invgauss", "norm", "gumbel_r", "nakagami"])
def test_agrees_with_scipy_on_censored_data(name):
    left, right, _, _ = WORKLOADS["partly_exact"](150)
    family, exact, beyond = getattr(stats, name), left == right, np.isinf(right)
    between = np.column_stack([left, right])[~exact & ~beyond]
    data = stats.CensoredData(left[exact], right=left[beyond], interval=between)
    theirs = family.fit(data, **({"floc": 0} if family.shapes else {}))
    ours = fit_parametric(Sample(left, right), family)
    assert list(ours.params.values()) == pytest.approx(theirs, rel=2e-4)


@pytest.mark.parametrize("workload", ["late_entry", "doubly_truncated", "windowed_inspection"])
def test_truncation_against_a_plain_search(workload):
    left, right, low, high = cohort = WORKLOADS[workload](200)

    def loss(params):
        law = stats.weibull_min(params[0], scale=params[1])
        seen = np.where(left == right, law.pdf(left), law.sf(left) - law.sf(right))
        return -np.log(seen / (law.sf(low) - law.sf(np.inf if high is None else high))).sum()

    plain = optimize.minimize(loss, [1.5, 10], method="Nelder-Mead", tol=1e-7)
    fit = fit_parametric(Sample(**cohort._asdict()), "weibull")
    assert [fit.params["c"], fit.params["scale"]] == pytest.approx(plain.x, rel=1e-5)
    assert fit.loglik == pytest.approx(-plain.fun, abs=1e-8)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize("dist", ["expon", "weibull", "lognormal", "gamma", "loglogistic", "norm"])
def test_the_unit_of_time_changes_only_location_and_scale(dist, unit):
    left, right, _, _ = WORKLOADS["partly_exact"](150)
    plain, scaled = (fit_parametric(Sample(left * u, right * u), dist) for u in (1, unit))
    for name, error in plain.se.items():
        factor = unit if name in ("loc", "scale") else 1
        assert scaled.params[name] / factor == pytest.approx(plain.params[name], rel=1e-6)
        assert scaled.se[name] / factor == pytest.approx(error, rel=1e-4)
    assert scaled.loglik == pytest.approx(plain.loglik - (left == right).sum() * np.log(unit))


@pytest.mark.parametrize(
    "truth",
    [
        stats.expon(scale=1e-4),
        stats.weibull_min(0.3, scale=5),
        stats.weibull_min(40, scale=1e6),
        stats.lognorm(4, scale=0.01),
        stats.gamma(0.2, scale=30),
        stats.gamma(3000, scale=2),
        stats.fisk(0.7, scale=100),
        stats.lomax(1.5, scale=1e5),
        stats.geom(1e-7),
        stats.geom(0.8),
        stats.nbinom(0.4, 0.01),
        stats.nbinom(30, 0.3),
        stats.poisson(900),
        stats.genextreme(-0.2, 1e4, 30),
        stats.t(4, -50, 0.1),
        stats.logser(0.9),
    ],
    ids=lambda truth: f"{truth.dist.name}{truth.args}",
)
def test_starting_values_lead_to_the_maximum(truth):
    # Wilks: the maximum exceeds the truth's log-likelihood, by half a χ².
    x, limit, entry = truth.rvs((3, 1500), random_state=np.random.default_rng(2)).astype(float)
    entry[::2] = -np.inf
    seen = (x > entry) & (limit > entry)
    sample = Sample.from_events(np.minimum(x, limit)[seen], (x <= limit)[seen], entry=entry[seen])
    fit = fit_parametric(sample, truth.dist)
    gain = fit.loglik - fit_parametric(sample, truth).loglik
    assert 0 < 2 * gain < stats.chi2.isf(1e-3, len(fit.se))


def test_a_far_origin():
    # The closed form of the normal.
    fit = fit_parametric(Sample(LIFETIMES + 1.7e9, LIFETIMES + 1.7e9), "normal")
    assert fit.params["loc"] - 1.7e9 == pytest.approx(LIFETIMES.mean(), abs=1e-5)
    assert fit.se["loc"] == pytest.approx(LIFETIMES.std() / np.sqrt(200), rel=1e-3)


def test_entry_far_past_where_survival_underflows():
    # The exponential forgets its age.
    left, right, entry, _ = deep_tail(60)
    fresh = fit_parametric(Sample(left - entry, right - entry), "expon")
    aged = Sample(left + 1e4, right + 1e4, trunc_left=entry + 1e4)
    for dist, known in ("expon", None), ("gamma", {"a": 1}):
        fit = fit_parametric(aged, dist, known_params=known)
        assert fit.params["scale"] == pytest.approx(fresh.params["scale"], rel=1e-6)
        assert fit.loglik == pytest.approx(fresh.loglik, abs=1e-7)


@pytest.mark.parametrize(
    ("distribution", "low", "high", "by_hand"),
    [
        (stats.gamma(2), 2000, np.inf, np.log(2001) - 2000),
        (stats.fisk(3), 1e5, np.inf, -np.log1p(1e15)),
        (stats.burr(3, 1), 1e7, np.inf, -np.log1p(1e21)),
        (stats.norm(), -np.inf, -50, special.log_ndtr(-50)),
        (stats.weibull_min(200), 0, 0.01, 200 * np.log(0.01)),
        (stats.expon(), 1, 1 + 2**-45, -1 - 45 * np.log(2)),
        (stats.nbinom(1, 0.001), 1e6 - 1, np.inf, 1e6 * np.log(0.999)),
        (stats.poisson(2000), -np.inf, 1, np.log(2001) - 2000),
        (stats.geom(1e-12), 1e12, 1e12 + 1, np.log(1e-12) - 1),
        (stats.uniform(), 2, 3, -np.inf),
    ],
)
def test_narrow_and_far_intervals(distribution, low, high, by_hand):
    found = Law.of(distribution).log_between(np.array([low], float), np.array([high], float))
    assert found[0] == pytest.approx(by_hand, rel=1e-10)


def test_a_few_failures_among_very_many():
    # With so little wear, n (100 / scale)^c = 3 and 1 / c is the mean of log(100 / t).
    sample = Sample([10, 50, 70, 100], [10, 50, 70, None], weights=[1, 1, 1, 1e9])
    c = 1 / np.log(100 / np.array([10, 50, 70])).mean()
    fit = fit_parametric(sample, "weibull")
    assert fit.params["c"] == pytest.approx(c, rel=1e-5)
    assert fit.se["c"] == pytest.approx(c / np.sqrt(3), rel=1e-3)


def test_a_pilot_fit_leads_to_the_same_maximum(monkeypatch):
    sample = Sample(**WORKLOADS["late_entry"](3000)._asdict())
    direct = fit_parametric(sample, "gamma")
    monkeypatch.setattr(general, "PILOT_ROWS", 300)
    piloted = fit_parametric(sample, "gamma")
    assert piloted.params == pytest.approx(direct.params, rel=1e-6)
    assert piloted.se == pytest.approx(direct.se, rel=1e-3)


def test_weights_are_counts():
    weighted = fastedf.examples.turbine_cracks()
    copies = Sample(*np.repeat([weighted.left, weighted.right], weighted.weights.astype(int), 1))
    one, other = (fit_parametric(sample, "gamma") for sample in (weighted, copies))
    assert one.params == pytest.approx(other.params, rel=1e-6)
    assert one.covariance == pytest.approx(other.covariance, rel=1e-5)


@pytest.mark.parametrize(
    ("closed", "values"), [("right", [2, 3]), ("left", [1, 2]), ("both", [1, 2, 3]), ("neither", 2)]
)
def test_a_discrete_model_respects_closed_ends(closed, values):
    fit = fit_parametric(Sample([1], [3], closed=closed), stats.poisson(2))
    assert fit.loglik == pytest.approx(np.log(stats.poisson(2).pmf(values).sum()))


def test_unions():
    sets = [[(0, 1), (2, 3)], [(1, 1), (4, 4)], [(1, 1), (2, None)]]
    sample = Sample.from_sets(sets, [[(0, 1), (2, None)], None, None])
    e = np.exp(-np.arange(5))
    by_hand = (1 - e[1] + e[2] - e[3]) / (1 - e[1] + e[2]) * (e[1] + e[4]) * e[2]
    assert fit_parametric(sample, stats.expon()).loglik == pytest.approx(np.log(by_hand))


def test_which_parameters_are_fixed():
    assert fit_parametric(EXACT, "Log-Normal").fixed == ("loc",)
    assert fit_parametric(EXACT, "norm").fixed == ()
    held = fit_parametric(EXACT, "weibull", known_params={"c": 2})
    assert held.fixed == ("c", "loc")
    assert held.table().fixed.tolist() == [True, True, False]
    assert "c=2 fixed" in repr(held)
    # The closed form of the Rayleigh.
    scale = np.sqrt(np.mean(LIFETIMES**2))
    assert held.distribution.sf(scale) == pytest.approx(np.exp(-1))
    assert held.se == pytest.approx({"scale": scale / 2 / np.sqrt(200)}, rel=1e-5)


def test_a_freed_threshold():
    x = LIFETIMES + 50
    fit = fit_parametric(Sample(x, x), "weibull", known_params={"loc": None})
    theirs = stats.weibull_min.fit(x, 1.5, loc=49, scale=10)
    assert list(fit.params.values()) == pytest.approx(theirs, rel=1e-4)


def test_a_function_of_the_callers_own_parameters():
    fit = fit_parametric(EXACT, lambda rate: stats.expon(0, 1 / rate), guessed_params={"rate": 3})
    assert fit.params["rate"] == pytest.approx(1 / LIFETIMES.mean())
    assert fit.se["rate"] == pytest.approx(fit.params["rate"] / np.sqrt(200), rel=1e-4)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_the_newer_distributions_of_scipy():
    fit = fit_parametric(EXACT, stats.Normal, guessed_params={"mu": 5, "sigma": 3})
    assert fit.params == pytest.approx({"mu": LIFETIMES.mean(), "sigma": LIFETIMES.std()})
    assert fit_parametric(EXACT, fit.distribution).loglik == pytest.approx(fit.loglik)


def test_the_pareto_threshold_is_the_least_value():
    x = stats.pareto(2, scale=3).rvs(100, random_state=0)
    with pytest.warns(fastedf.FastEDFWarning, match="no standard error for scale"):
        fit = fit_parametric(Sample(x, x), "pareto")
    b = 1 / np.log(x / x.min()).mean()
    assert fit.params == pytest.approx({"b": b, "loc": 0, "scale": x.min()})
    assert fit.se == pytest.approx({"b": b / 10, "scale": np.nan}, rel=1e-4, nan_ok=True)


def test_a_corner_is_found_without_derivatives():
    with pytest.warns(fastedf.FastEDFWarning, match="no standard error"):
        fit = fit_parametric(EXACT, "uniform", known_params={"loc": None})
    assert fit.distribution.support() == pytest.approx((LIFETIMES.min(), LIFETIMES.max()))


@pytest.mark.parametrize(
    ("sample", "dist", "limit"),
    [
        (fastedf.examples.kaplan_meier_grouped(), "lomax", "expon"),
        (Sample([3, 4, 5], [3, 4, 5], weights=[10, 20, 10]), "nbinom", "poisson"),
        (Sample([0, 5], [5, None], weights=[3, 7]), "weibull", "expon"),
    ],
)
def test_a_likelihood_without_one_maximum_warns_and_gives_the_supremum(sample, dist, limit):
    with pytest.warns(fastedf.NotAttainedWarning, match="no single maximum"):
        fit = fit_parametric(sample, dist)
    assert fit.loglik == pytest.approx(fit_parametric(sample, limit).loglik, abs=1e-4)
    assert not fit.converged
    assert np.isnan(fit.covariance).all()


def test_data_that_cannot_fix_a_model_warn():
    with pytest.warns(fastedf.NotAttainedWarning):
        fit_parametric(Sample([1, 2, 3], np.inf), "weibull")
    with pytest.warns(fastedf.ConvergenceWarning, match="unbounded"):
        assert not fit_parametric(Sample([2, 2], [2, 2]), "weibull").converged


@pytest.mark.parametrize(
    ("dist", "value"), [("weibull", 0), ("expon", -1), ("geom", 0), ("poisson", 1.5)]
)
def test_an_impossible_row_is_named(dist, value):
    x = [-9, 2, value, 3, 7]
    with pytest.raises(DataError, match="row 2"):
        fit_parametric(Sample(x, x, weights=[0, 1, 1, 1, 1]), dist)


@pytest.mark.parametrize(
    ("dist", "options", "message"),
    [
        ("wiebull", {}, "did you mean 'weibull'"),
        ("ttest_ind", {}, "unknown distribution"),
        ("weibull", {"known_params": {"shape": 2}}, "it has c, loc, scale"),
        ("weibull", {"known_params": {"c": -2}}, "must lie between 0 and inf"),
        ("weibull", {"known_params": {"c": "2"}}, "one number"),
        ("weibull", {"known_params": {"c": 2}, "guessed_params": {"c": 1}}, "in both"),
        ("binom", {}, "'n' of binom is a whole number"),
        ("geom", {"known_params": {"loc": None}}, "'loc' of geom is a whole number"),
        (stats.expon(), {"known_params": {"scale": 2}}, "frozen"),
        (stats.expon([1, 2]), {}, "one distribution"),
        (stats.expon(scale=0), {}, "not a distribution at"),
        (lambda rate: stats.expon(scale=1 / rate), {}, "guessed_params"),
        ([0.5, 0.5], {}, "not list"),
    ],
)
def test_a_bad_model_is_refused(dist, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_parametric(EXACT, dist, **options)


def test_bare_values_are_refused_with_advice():
    with pytest.raises(TypeError, match=r"Sample\(x, x\)"):
        fit_parametric(LIFETIMES, "weibull")

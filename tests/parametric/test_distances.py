"""`edf_distances` against SciPy's statistics and numerical integration."""

import numpy as np
import pytest
from scipy import integrate, stats

import fastedf
from fastedf import Sample, edf_distances

X = 10 * np.random.default_rng(3).weibull(1.5, 60)


def textbook(x, model):
    """For complete data: SciPy's two statistics, and the usual sum for the third."""
    x, rank = np.sort(x), np.arange(1, len(x) + 1)
    ad = -len(x) - np.mean((2 * rank - 1) * (model.logcdf(x) + model.logsf(x)[::-1]))
    return stats.kstest(x, model.cdf).statistic, stats.cramervonmises(x, model.cdf).statistic, ad


@pytest.mark.parametrize(
    "model", [stats.weibull_min(1.5, scale=10), stats.norm(5, 3), stats.expon(scale=0.01)]
)
def test_complete_data(model):
    assert edf_distances(Sample(X, X), model) == pytest.approx(textbook(X, model), rel=1e-9)


def test_a_family_is_fitted_first():
    # The exponential's estimate is the mean.
    expected = pytest.approx(textbook(X, stats.expon(scale=X.mean())), rel=1e-6)
    assert edf_distances(fastedf.fit(X), "expon") == expected
    assert edf_distances(Sample(X, X), fastedf.fit_parametric(Sample(X, X), "expon")) == expected


@pytest.mark.parametrize("age", [3, 1e5])
def test_the_model_is_conditioned_on_the_windows(age):
    x = X[X < 20]
    sample = Sample(x + age, x + age, trunc_left=age, trunc_right=age + 20)
    expected = textbook(x, stats.truncexpon(20 / 8, scale=8))
    assert edf_distances(sample, stats.expon(scale=8)) == pytest.approx(expected, rel=1e-8)


def test_the_plain_edf_of_sas_is_not_conditional():
    estimate = fastedf.fit(Sample(X + 3, X + 3, trunc_left=3), method="standard")
    model = stats.expon(scale=8)
    assert edf_distances(estimate, model) == pytest.approx(textbook(X + 3, model))


def test_a_conditional_estimate():
    found = edf_distances(fastedf.fit(X).conditional(after=5), stats.expon(scale=8))
    assert found == pytest.approx(textbook(X[X > 5], stats.expon(5, 8)))


@pytest.mark.parametrize("name", ["turbine_cracks", "kaplan_meier"])
def test_cells_against_quadrature(name):
    estimate = fastedf.fit(getattr(fastedf.examples, name)())
    model = stats.expon(scale=estimate.intervals[-1, 0])
    knots = model.cdf(estimate.intervals.ravel())
    levels = np.repeat(np.append(0, np.cumsum(estimate.mass)), 2)[1:-1]

    def integral(weight):
        area = integrate.quad(
            lambda z: (np.interp(z, knots, levels) - z) ** 2 * weight(z), 0, 1, points=knots
        )
        return estimate.sample.weights.sum() * area[0]

    ks, cvm, ad = edf_distances(estimate, model)
    assert ks == pytest.approx(np.abs(levels - knots).max())
    assert cvm == pytest.approx(integral(lambda z: 1))
    assert ad == pytest.approx(integral(lambda z: 1 / (z * (1 - z))))


def test_a_discrete_model_is_compared_at_its_atoms():
    model = stats.binom(2, 0.5)
    matching, other = (Sample([0, 1, 2], [0, 1, 2], weights=w) for w in ([1, 2, 1], [2, 1, 1]))
    assert edf_distances(matching, model) == pytest.approx((0, 0, 0), abs=1e-12)
    # By hand: the gap rises to 1/4 and falls back within z < 3/4.
    assert edf_distances(other, model)[:2] == pytest.approx((1 / 4, 4 * (3 / 4) / 48))


def test_mass_outside_the_model_is_infinitely_far():
    assert edf_distances(Sample(X, X), stats.uniform(0, 10)).ad == np.inf


def test_sampling_weights_have_no_scale():
    sample = Sample(X, X, weights=500, weight_type="sampling")
    assert edf_distances(sample, stats.norm(9, 6)) == pytest.approx(textbook(X, stats.norm(9, 6)))


def test_refusals():
    with pytest.raises(fastedf.DataError, match="no probability between 50 and inf"):
        edf_distances(Sample(X + 50, X + 50, trunc_left=50), stats.uniform())
    with pytest.raises(TypeError, match="an Estimate or a Sample"):
        edf_distances(X, "weibull")

"""Every kind of SciPy distribution is read in one way."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import fastedf
from fastedf import Sample, fit_parametric, sas
from fastedf.parametric import adapter
from fastedf.parametric.names import family_named

NEWER = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
FAMILIES = stats.weibull_min, stats.genextreme, stats.binom, stats.geom, stats.nbinom


def test_scipy_still_describes_its_shapes():
    described = adapter._described(stats.binom)
    assert described == {"n": ((0, np.inf), True), "p": ((0, 1), False)}, (
        f"SciPy has changed its private {adapter.SHAPE_INFO}"
    )


def test_without_the_private_description_the_shapes_are_found_by_trial(monkeypatch):
    described = [adapter.shapes(family, {}) for family in FAMILIES]
    monkeypatch.setattr(adapter, "SHAPE_INFO", "gone")
    assert [adapter.shapes(family, {}) for family in FAMILIES] == described


def test_a_custom_family_may_have_a_negative_shape():
    class Tilted(stats.rv_continuous):
        def _argcheck(self, k):
            return np.abs(k) < 1

        def _pdf(self, x, k):
            return 1 + k * (2 * x - 1)

        def _cdf(self, x, k):
            return x + k * (x * x - x)

    # F(1/2) = 1/2 - k/4 is 5/8.
    halves, tilted = Sample([0, 0.5], [0.5, 1], weights=[5, 3]), Tilted(a=0, b=1, name="tilted")
    fit = fit_parametric(halves, tilted, known_params={"scale": 1})
    assert fit.params["k"] == pytest.approx(-0.5)
    assert fit_parametric(halves, tilted(-0.5)).loglik == pytest.approx(fit.loglik)


def test_a_histogram_is_one_distribution():
    x = np.random.default_rng(0).gamma(3, size=80)
    histogram = stats.rv_histogram(np.histogram(x, np.arange(12)))
    sample = Sample(x, x)
    assert fastedf.edf_distances(sample, histogram) == fastedf.edf_distances(sample, histogram())


@NEWER
def test_the_newer_binomial_is_conditioned_on_whole_numbers():
    sample, older = Sample([5], [5], trunc_left=2, trunc_closed="both"), stats.binom(10, 0.3)
    expected = (older.cdf([2, 2.5, 4]) - older.cdf(1)) / older.sf(1)
    for dist in older, stats.Binomial(n=10, p=0.3):
        assert sas.conditional_cdf(dist, sample, [2, 2.5, 4]) == pytest.approx(expected)


@NEWER
def test_mixed_truncated_and_scaled_distributions():
    normal, sample = stats.Normal(), Sample([1.5, 2], [1.5, 2.5], trunc_left=1)
    mixture = stats.Mixture([normal, normal + 3], weights=[0.3, 0.7])
    for dist in mixture, stats.truncate(normal, 0, 3), 2 * normal + 1, stats.exp(normal):
        assert sas.conditional_cdf(dist, sample, 2) == pytest.approx(
            1 - dist.ccdf(2) / dist.ccdf(1)
        )
        by_hand = dist.pdf(1.5) * (dist.cdf(2.5) - dist.cdf(2)) / dist.ccdf(1) ** 2
        fit = fit_parametric(sample, dist)
        assert fit.loglik == pytest.approx(np.log(by_hand))
        assert fit.cdf(fit.quantile(0.3)) == pytest.approx(0.3)


def test_anything_with_two_tails_can_be_conditioned():
    tails = SimpleNamespace(cdf=stats.expon.cdf, sf=stats.expon.sf)
    far = Sample([101], [101], trunc_left=100)
    assert sas.conditional_cdf(tails, far, 101) == pytest.approx(1 - np.exp(-1))


def test_the_fields_names():
    names = {"SEV": "gumbel_l", "smallest extreme value": "gumbel_l", "gev": "genextreme"}
    names |= {"lnorm": "lognorm", "Generalised-Gamma": "gengamma", "Fréchet": "invweibull"}
    assert {name: family_named(name).name for name in names} == names
    for name, hint in ("gumbel", "'sev' for the smallest"), ("Weibull 3P", '"loc": None'):
        with pytest.raises(ValueError, match=hint):
            family_named(name)


def test_the_size_that_sas_uses():
    # Kish's size is 6² / 14, and there are 3 rows.
    sample = Sample([1, 2, 3], [1, 2, 3], weights=[1, 2, 3], weight_type="sampling")
    kish, rows = (fastedf.edf_distances(sample, stats.expon(), size=s) for s in ("units", "rows"))
    assert np.divide(rows, kish) == pytest.approx([1, 3 * 14 / 36, 3 * 14 / 36])

"""The answers of icenReg and of R's survival on published data."""

import numpy as np
import pytest

import fastedf
from tests import shared

DISTS = "weibull", "lognormal", "loglogistic"


def load(name, key):
    columns, expected = (
        shared.columns(f"regression/{name}"),
        shared.expected(f"regression/{name}")[key],
    )
    names = expected.get("covariates") or expected["terms"][1:]
    return shared.sample(f"regression/{name}"), {name: columns[name] for name in names}, expected


@pytest.mark.parametrize("model", ["ph", "po"])
@pytest.mark.parametrize("name", ["mice", "diabetes", "cosmesis", "veteran"])
def test_icenreg(name, model):
    sample, covariates, expected = load(name, f"ic_sp_{model}")
    result = fastedf.regress(sample, covariates, model)
    assert result.converged and result.names == expected["covariates"]
    # icenReg multiplies the odds of survival, and stops at about six digits.
    assert result.coef * (-1 if model == "po" else 1) == pytest.approx(expected["coef"], abs=1e-5)
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-8)


@pytest.mark.parametrize("name", ["veteran", "channing"])
def test_coxph(name):
    sample, covariates, expected = load(name, "coxph_breslow")
    result = fastedf.regress(sample, covariates, ties="breslow")
    assert result.coef == pytest.approx(expected["coef"], abs=1e-7)
    assert result.se == pytest.approx(expected["se"], rel=1e-7)
    assert result.summary().statistic == pytest.approx(expected["likelihood_ratio"], abs=1e-8)


@pytest.mark.parametrize("dist", DISTS)
@pytest.mark.parametrize("name", ["mice", "cosmesis", "veteran", "device_a", "ic_device"])
def test_survreg(name, dist):
    sample, covariates, expected = load(name, f"survreg_{dist}")
    result = fastedf.regress(sample, covariates, "aft", dist=dist)
    assert result.converged
    assert [result.intercept, *result.coef] == pytest.approx(expected["coef"], abs=1e-7)
    assert result.se == pytest.approx(expected["se"][1:], rel=1e-7)
    assert result.scale == pytest.approx(expected["scale"], rel=1e-7)
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-8)
    first, b10 = (
        result.predict([column[0] for column in covariates.values()]),
        expected["b10_of_first_row"],
    )
    assert first.quantile(0.1) == pytest.approx(b10["estimate"], rel=1e-7)
    assert first.quantile_interval(0.1, method="wald") == pytest.approx(b10["wald95"], rel=1e-6)


def test_an_accelerated_test_goes_from_its_file_to_an_activation_energy():
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("formulaic")
    expected = shared.expected("regression/device_a")["survreg_lognormal"]
    frame = pandas.read_csv(shared.path("regression/device_a.csv"))
    result = fastedf.regress(frame, "arrhenius(celsius)", "aft", dist="lognormal")
    # The reference rounds 1 / k to 11605 kelvins an electronvolt.
    assert result.coef[0] == pytest.approx(expected["coef"][1] * 11605 / 11604.518, rel=1e-6)
    b10 = result.predict({"celsius": 10}).quantile(0.1)
    assert np.isclose(b10, expected["b10_of_first_row"]["estimate"], rtol=1e-7)

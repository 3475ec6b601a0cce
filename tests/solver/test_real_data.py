"""Every expected value here is R's, from ../shared/data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastedf
from tests import shared

ATTAINED = [
    "aids_doubly_truncated",
    "aml",
    "breast_cosmesis",
    "channing_house",
    "diabetic_nephropathy",
    "heat_exchanger",
    "mice_lung_tumour",
    "quasars",
    "turbine_cracks",
]


def references(name):
    expected = shared.expected(name)
    return {None: expected["pooled"], **(expected.get("groups") or {})}


def assert_same_curve(estimate, support):
    right, mass = np.array(support["right"], float), np.array(support["mass"], float)
    assert_allclose(estimate.cdf(right), np.cumsum(mass), rtol=0, atol=1e-5)


@pytest.mark.parametrize("method", ["auto", "newton", "em"])
@pytest.mark.parametrize("name", ATTAINED)
def test_log_likelihoods_and_curves(name, method):
    for group, reference in references(name).items():
        if (name, group) == ("channing_house", "male"):
            continue
        estimate = fastedf.fit(shared.sample(name, group), method=method)
        assert estimate.converged
        assert estimate.status == "unique"
        assert estimate.loglik == pytest.approx(reference["loglik"], abs=1e-7)
        assert_same_curve(estimate, reference["support"])


def test_mhcps_supremum_and_hazards():
    for group, reference in references("mhcps").items():
        with pytest.warns(fastedf.NotAttainedWarning, match=r"breaks (at|between) 65\.3"):
            estimate = fastedf.fit(shared.sample("mhcps", group))
        assert estimate.converged
        assert estimate.status == "not_attained"
        assert estimate.loglik == pytest.approx(reference["loglik"], abs=1e-7)
        table, support = estimate.table(past_breaks=True), reference["support"]
        assert_allclose(table.right, np.array(support["right"], float))
        assert_allclose(table.hazard, support["hazard"], rtol=0, atol=1e-5)


@pytest.mark.parametrize("method", ["auto", "newton", "em"])
def test_channing_house_men_and_their_curve_past_the_break(method):
    expected = shared.expected("channing_house")
    with pytest.warns(fastedf.NotAttainedWarning, match=r"conditional\(after=781\)"):
        men = fastedf.fit(shared.sample("channing_house", "male"), method=method)
    assert men.converged
    assert men.loglik == pytest.approx(expected["groups"]["male"]["loglik"], abs=1e-7)
    assert_same_curve(men, expected["groups"]["male"]["support"])

    women = fastedf.fit(shared.sample("channing_house", "female"), method=method)
    for group, estimate in {"male": men, "female": women}.items():
        later, table = (
            estimate.conditional(after=816),
            expected["given_survival_to_816"][group]["table"],
        )
        assert later.status == "unique"
        assert_allclose(later.sf(table["time"]), table["survival"], rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", ["breast_cosmesis", "diabetic_nephropathy"])
def test_read_as_closed(name):
    data = shared.columns(name)
    estimate = fastedf.fit(data["left"], data["right"], closed="both")
    reference = shared.expected(name)["if_read_as_closed"]["loglik"]
    assert estimate.loglik == pytest.approx(reference, abs=1e-7)


def test_a_shift_of_time_changes_nothing():
    data = shared.columns("breast_cosmesis")
    estimate = fastedf.fit(data["left"] + 1.7e9, data["right"] + 1.7e9)
    assert estimate.loglik == pytest.approx(-136.963804, abs=1e-6)


@pytest.mark.parametrize("name", ["breast_cosmesis", "diabetic_nephropathy", "quasars"])
def test_the_audit_reproduces_the_peers_likelihood(name):
    reference = shared.expected(name)["pooled"]
    support = {key: np.array(values, float) for key, values in reference["support"].items()}
    intervals = np.column_stack([support["left"], support["right"]])
    result = fastedf.check_kkt(shared.sample(name), intervals, support["mass"], tol=1e-4)
    assert result.satisfied
    assert result.loglik == pytest.approx(reference["loglik"], abs=1e-7)

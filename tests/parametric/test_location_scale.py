"""The compiled likelihood against SciPy's functions, and its derivatives against differences."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.field import with_covariates
from benchmarks.unions import reentry
from benchmarks.workloads import WORKLOADS
from fastedf import Sample
from fastedf.kernels.compile import threads
from fastedf.parametric import location_scale
from fastedf.parametric.law import Law
from fastedf.parametric.location_scale import FAMILIES, LocationScale

TWINS = ["gumbel_l", "norm", "logistic"]


def check_derivatives(likelihood, point, step=1e-5, rel=1e-6):
    here = likelihood(point)
    for i, axis in enumerate(step * np.eye(len(point))):
        ahead, behind = likelihood(point + axis), likelihood(point - axis)
        slope = (ahead.value - behind.value) / (2 * step)
        assert here.gradient[i] == pytest.approx(slope, rel=rel, abs=1e-8)
        bend = (ahead.gradient - behind.gradient) / (2 * step)
        assert here.hessian[i] == pytest.approx(bend, rel=rel, abs=1e-7 * (1 + abs(slope)))


@pytest.mark.parametrize("name", TWINS)
def test_every_kind_of_piece_from_one_tail_to_the_other(name):
    law = Law.of(getattr(stats, name)())
    for z in (-800, -35, -6, -0.7, 0, 0.4, 2, 6, 29, 35):
        ends = [(z, z + w) for w in (0, 1e-12, 1e-6, 5e-4, 3e-3, 0.3, 4, 50, np.inf)]
        for low, high in [*ends, (-np.inf, z)]:
            likelihood = LocationScale(Sample([low], [high]), FAMILIES[name], centre=0.0)
            if low == high:
                expected = law.log_density(low)
            elif name == "gumbel_l" and z == -800 and high < np.inf:  # where F is exp(z)
                expected = high + np.log(-np.expm1(low - high))
            elif name == "gumbel_l" and low > 20:  # where a piece holds all that is left
                expected = -np.exp(low) + np.log(-np.expm1(-np.exp(low) * np.expm1(high - low)))
            else:
                expected = law.log_between(np.array([low], float), np.array([high], float))[0]
            assert likelihood(np.zeros(2)).value == pytest.approx(expected, rel=1e-9), (low, high)
            if abs(z) < 100:
                check_derivatives(likelihood, np.zeros(2), rel=1e-4)


@pytest.mark.parametrize("name", FAMILIES)
def test_derivatives_with_unions_windows_and_covariates(name):
    rng = np.random.default_rng(0)
    windowed = Sample(**WORKLOADS["doubly_truncated"](40)._asdict(), weights=rng.random(40))
    for sample in windowed, Sample.from_sets(*reentry(40)):
        likelihood = LocationScale(sample, FAMILIES[name], rng.normal(3, 2, (40, 2)))
        point = np.array([0.3, 0.2, -0.1, -np.log(likelihood.spread)])
        check_derivatives(likelihood, point)
        assert likelihood.scores(point).sum(axis=0) == pytest.approx(likelihood(point).gradient)


def test_covariates_of_exact_lognormal_times_give_least_squares():
    rng = np.random.default_rng(1)
    design = rng.normal([1000, 0], [5, 1e-3], (60, 2))
    log_times = design @ [0.01, 300] + rng.normal(size=60)
    likelihood = LocationScale(Sample(*np.exp([log_times] * 2)), FAMILIES["lognorm"], design)
    found = likelihood.maximise()
    values, jacobian = likelihood.natural(found.at)
    full = np.column_stack([np.ones(60), design])
    coef, (squares,), *_ = np.linalg.lstsq(full, log_times, rcond=None)
    assert values == pytest.approx([*coef, np.log(squares / 60) / 2])
    covariance = jacobian @ found.covariance @ jacobian.T
    assert covariance[:3, :3] == pytest.approx(
        np.linalg.inv(full.T @ full) * squares / 60, rel=1e-4
    )


def test_a_group_without_failures_has_no_maximum():
    sample = Sample([1, 2, 4, 3, 5], [1, 2, 4, None, None])
    design = np.array([[0.0], [0], [0], [1], [1]])
    found = LocationScale(sample, FAMILIES["weibull_min"], design).maximise()
    assert found.status == "not_attained"
    assert found.direction[1] > 0.5


@pytest.mark.parametrize("covariates", [False, True])
def test_a_sketch_leads_to_the_same_maximum(monkeypatch, covariates):
    cohort, design = with_covariates(3000, how="late_entry")
    arguments = Sample(**cohort._asdict()), FAMILIES["fisk"], design if covariates else None
    direct = LocationScale(*arguments).maximise()
    monkeypatch.setattr(location_scale, "SKETCH_ROWS", 300)
    sketched = LocationScale(*arguments).maximise()
    assert sketched.at == pytest.approx(direct.at, abs=1e-7)
    assert sketched.value == pytest.approx(direct.value, abs=1e-7)


def test_threads_change_no_bit():
    sample, found = Sample(**WORKLOADS["late_entry"](40_000)._asdict()), []
    for parallel in False, True:
        with threads(parallel):
            found.append(LocationScale(sample, FAMILIES["weibull_min"]).maximise())
    assert found[0].value == found[1].value
    assert (found[0].covariance == found[1].covariance).all()

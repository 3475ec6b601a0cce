"""Models of independent modes, against R, hand calculations and SciPy's quadrature."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import fastedf
from fastedf import DataError, Sample, fit_modes
from fastedf.modes import fitting
from tests.modes.test_maximum import field, reference

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastedf.NotUniqueWarning")


def naive_loglik(laws, sets, modes, windows):
    """Every integral by `scipy.integrate.quad`."""

    def density(t, mode):
        if not mode:
            return sum(density(t, name) for name in laws)
        others = np.prod([law.sf(t) for name, law in laws.items() if name != mode])
        return laws[mode].pdf(t) * others

    def chance(pieces, mode):
        if pieces[0][0] == pieces[0][1]:
            return density(pieces[0][0], mode)
        if not mode:
            return sum(
                -np.diff(np.prod([d.sf(ends) for d in laws.values()], 0))[0] for ends in pieces
            )
        return sum(integrate.quad(density, *ends, (mode,), epsrel=1e-10)[0] for ends in pieces)

    rows = zip(sets, modes, windows, strict=True)
    return sum(np.log(chance(pieces, mode) / chance(window, "")) for pieces, mode, window in rows)


EVERYWHERE = [(-np.inf, np.inf)]
MIXED = [
    ([(0, 2)], "a", EVERYWHERE),
    ([(1, 1)], "a", EVERYWHERE),
    ([(3, 7)], "a", [(2, np.inf)]),
    ([(4, 4)], "", EVERYWHERE),
    ([(2, 5)], "", [(0, 9)]),
    ([(5, 6), (8, 9)], "b", EVERYWHERE),
    ([(6, 6)], "b", [(1, 3), (4, np.inf)]),
    ([(0, 8)], "b", EVERYWHERE),
    ([(3, 4)], "b", EVERYWHERE),
    ([(7, np.inf)], "", [(3, np.inf)]),
    ([(9, np.inf)], "", EVERYWHERE),
]


def mixed():
    sets, modes, windows = map(list, zip(*MIXED, strict=True))
    return fit_modes(Sample.from_sets(sets, windows), modes)


@pytest.mark.parametrize("name", ["shock_absorber", "device_g"])
def test_exact_failures_give_the_single_fits_of_r(name):
    result, expected = reference(name)
    models, peer = result.parametric("weibull"), expected["weibull_by_mode"]
    assert list(models) == result.modes
    for mode, values in peer.items():
        found = models[mode].params["c"], models[mode].params["scale"], models[mode].loglik
        assert found == pytest.approx((values["shape"], values["scale"], values["loglik"]))
    assert models.loglik == pytest.approx(sum(values["loglik"] for values in peer.values()))


@pytest.mark.parametrize("dist", ["weibull", {"a": "gamma", "b": "norm"}])
def test_the_joint_maximum_is_that_of_plain_quadrature(dist):
    models = mixed().parametric(dist)

    def loglik(mode=None, name=None, factor=1.0):
        params = {key: dict(fit.params) for key, fit in models.items()}
        if mode:
            params[mode][name] *= factor
        laws = {key: getattr(stats, fit.name)(**params[key]) for key, fit in models.items()}
        return naive_loglik(laws, *zip(*MIXED, strict=True))

    assert models.loglik == pytest.approx(loglik(), abs=1e-8)
    for mode, name in ("a", "scale"), ("b", "scale"):
        assert abs(loglik(mode, name, 1.0001) - loglik(mode, name, 0.9999)) < 1e-8


def test_the_joint_road_agrees_with_the_separate_one(monkeypatch):
    result = fit_modes(*field(150, "right_censored"))
    separate = result.parametric("weibull")
    monkeypatch.setattr(fitting, "_separates", lambda rows: False)
    joint = result.parametric("weibull")
    assert joint.loglik == pytest.approx(separate.loglik, abs=1e-8)
    assert joint.table().se == pytest.approx(separate.table().se, rel=1e-4)
    assert joint["wear"].param_interval("c") == pytest.approx(
        separate["wear"].param_interval("c"), rel=1e-4
    )
    limits = [models.sf_interval(10, without="early") for models in (joint, separate)]
    assert limits[0] == pytest.approx(limits[1], rel=1e-4)


def test_grouped_exponential_modes_by_hand():
    """40 of 100 fail in (0, 1], so the rates sum to -log 0.6, and share it as the failures do."""
    sample = Sample([0, 0, 0, 1], [1, 1, 1, None], weights=[24, 8, 8, 60])
    models = fit_modes(sample, ["a", "b", "", ""]).parametric("expon")
    assert models.sf(1) == pytest.approx(0.6)
    assert models.sf(1, without=["a"]) == pytest.approx(0.6**0.25)
    assert models.sf([1, 5], without=["a", "b"]).tolist() == [1, 1]
    assert models.incidence([0, 1, np.inf], "a") == pytest.approx([0, 0.3, 0.75])
    assert models.incidence(1, "b", without="a") == pytest.approx(models.cdf(1, "a"))
    assert models.quantile(0.4) == pytest.approx(1)
    # The profile of sf(1) is that of a binomial proportion.
    for limit in models.sf_interval(1):
        deviance = 2 * (60 * np.log(0.6 / limit) + 40 * np.log(0.4 / (1 - limit)))
        assert deviance == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@pytest.mark.parametrize("width", [0, 0.5])
def test_a_forecast_splits_its_count_as_constant_rates_do(width):
    """Only the 60 survivors are running, and the modes have struck three to one."""
    sample = Sample([1 - width, 1 - width, 2], [1, 1, None], weights=[30, 10, 60])
    models = fit_modes(sample, ["a", "b", ""]).parametric("expon")
    table = fastedf.forecast(models, [1, 3])
    assert table.expected == pytest.approx(60 * models.cdf([1, 3]))
    assert table.expected_a == pytest.approx(0.75 * table.expected)
    assert ((table.low < table.expected) & (table.expected < table.high)).all()
    assert fastedf.forecast(models["b"], 1).expected == pytest.approx(60 * models["b"].cdf(1))


def test_the_limits_of_lives_and_of_fractions_invert_each_other():
    models = mixed().parametric("expon")
    low, high = models.quantile_interval(0.1)
    assert models.confidence_interval(low)[1] == pytest.approx(0.1, abs=1e-5)
    assert models.confidence_interval(high)[0] == pytest.approx(0.1, abs=1e-5)
    one_sided = models.sf_interval(2, 0.975, alternative="greater", without="b")
    assert one_sided == pytest.approx((models["a"].sf_interval(2)[0], 1), abs=1e-5)


def test_a_large_sample_is_fitted_whole_and_not_by_its_sketch(monkeypatch):
    result = fit_modes(*field(1500, "late_entry"))
    whole = result.parametric("weibull")
    monkeypatch.setattr(fitting, "SKETCH_ROWS", 100)
    sketched = result.parametric("weibull")
    assert sketched.loglik == pytest.approx(whole.loglik, abs=1e-6)
    assert sketched.sf_interval(8) == pytest.approx(whole.sf_interval(8), abs=2e-5)


def test_a_far_outlier_does_not_underflow():
    """By hand: with the rates near 1/2, the last row has a probability of about exp(-1000)."""
    sample = Sample([0, 0, 1, 1000], [1, 1, None, 1001], weights=[316e3, 316e3, 368e3, 1])
    models = fit_modes(sample, ["a", "b", "", "a"]).parametric("expon")
    failed, survived = 632e3 + 1, 368e3 + 1000
    assert models.sf(1) == pytest.approx(survived / (failed + survived))


def test_sampling_weights_give_errors_that_ignore_their_scale():
    sample, modes = field(100, "inspection")
    errors = [
        fit_modes(
            Sample(sample.left, sample.right, weights=[w] * 100, weight_type="sampling"), modes
        )
        .parametric("expon")
        .table()
        .se
        for w in (1, 50)
    ]
    assert errors[0] == pytest.approx(errors[1], rel=1e-4)
    assert errors[0] == pytest.approx(
        fit_modes(sample, modes).parametric("expon").table().se, rel=0.3
    )


def test_one_inspection_cannot_give_shapes():
    result = fit_modes(Sample([0, 0, 1], [1, 1, None], weights=[5, 9, 30]), ["a", "b", ""])
    with pytest.warns(fastedf.NotAttainedWarning, match="no single maximum"):
        models = result.parametric("weibull")
    with pytest.raises(DataError, match="regular maximum"):
        models.sf_interval(1)
    held = result.parametric("weibull", known_params={"a": {"c": 2}, "b": {"c": 2}})
    assert (models.converged, held.converged, held["a"].params["c"]) == (False, True, 2)


def test_a_mode_without_a_maximum_does_not_spoil_the_others():
    result = fit_modes(Sample([1, 2, 4, 9], [1, 2, 4, 9]), list("aaab"))
    with pytest.warns(fastedf.NotAttainedWarning, match="Mode 'b'"):
        models = result.parametric("weibull")
    assert np.isnan(models.sf(3))
    assert models.sf_interval(3, without="b") == pytest.approx(models["a"].sf_interval(3), abs=1e-5)


def test_bad_requests_are_refused():
    result = mixed()
    with pytest.raises(ValueError, match="no family for the mode 'b'"):
        result.parametric({"a": "weibull"})
    with pytest.raises(ValueError, match="no mode 'c'"):
        result.parametric("expon").sf(1, without=["c"])
    with pytest.raises(ValueError, match="discrete"):
        result.parametric("geom")
    with pytest.raises(DataError, match="row 1"):
        fit_modes(Sample([1, -3, 2, 4], [2, -2, 3, 5]), list("abab")).parametric("weibull")


def test_models_pickle_and_escape_their_labels():
    models = fit_modes(Sample([0, 1, 2], [2, 3, None]), ["<a>", "b", ""]).parametric("expon")
    limits = models.sf_interval(1)
    assert pickle.loads(pickle.dumps(models)).sf_interval(1) == limits
    assert "&lt;a&gt;" in models._repr_html_() and "<a>: expon" in repr(models)

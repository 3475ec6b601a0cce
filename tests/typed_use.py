"""A program that uses each public name. mypy checks it, and test_public.py runs it."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from typing_extensions import assert_type

import fastedf
from fastedf import Estimate, Sample, Table, classical, examples, plot, sas

Floats = NDArray[np.float64]


def samples() -> None:
    Path("fleet.csv").write_text("hours,failed\n5,1\n8,0\n")
    assert_type(fastedf.read("fleet.csv", time="hours", weights=False), Sample)
    assert_type(fastedf.Sample([0, 2], [1, None], weights=[3, 4]).left, Floats)
    assert_type(Sample.from_events([1, 2], [True, False], entry=[0, 1], unit="h"), Sample)
    assert_type(Sample.from_sets([[(1, 1)], [(1, 1), (3, 4)]]), Sample)
    assert_type(Sample.from_warranty([100, 100], [[2, 4], [None, 3]]), Sample)
    assert_type(Sample.from_dates("2024-01-01", ["2024-02-01"], [None], unit="D"), Sample)
    assert_type(Sample.from_frame(fastedf.Table({"time": [1, 2]}).to_frame()), Sample)
    assert_type(fastedf.examples.kaplan_meier_grouped(), Sample)
    assert_type(examples.marijuana(), Sample)


def estimates(sample: Sample) -> None:
    estimate = fastedf.fit(sample, method=fastedf.EM(), tol=1e-6)
    assert_type(estimate, fastedf.Estimate)
    assert_type(fastedf.fit([0, 2], [1, None], weights=[3, 4]).loglik, float)
    assert_type(estimate.conditional(after=186).table(), Table)
    assert_type(estimate.failure_rate([0, 902, 1932]), Table)
    estimate.save("fit.json")
    loaded: Estimate = fastedf.load("fit.json")
    audit = fastedf.check_kkt(sample, fastedf.innermost_intervals(sample), loaded.mass)
    assert_type(audit, fastedf.KuhnTuckerResult)


def models(sample: Sample) -> None:
    model = fastedf.fit_parametric(sample, "weibull", known_params={"loc": 0})
    assert_type(model, fastedf.ParametricFit)
    assert_type(model.param_interval("c"), tuple[float, float])
    assert_type(fastedf.forecast(model, [100, 200]), Table)
    assert_type(fastedf.goodness_of_fit(sample, "weibull"), fastedf.GoodnessOfFitResult)
    assert_type(fastedf.edf_distances(sample, model).ks, float)
    assert_type(fastedf.plot.forecast(model, [100, 200]), Axes)


def labelled(sample: Sample) -> None:
    plants = ["North", "South"] * 4
    fits = fastedf.fit_groups(sample, plants)
    assert_type(fits, fastedf.GroupFits)
    assert_type(fits["North"], Estimate)
    assert_type(plot.groups(fits), Axes)
    assert_type(fastedf.rank_test(sample, plants), fastedf.RankTestResult)
    modes = fastedf.fit_modes(sample, ["seal", "wear", "seal", "wear", None, None, None, None])
    assert_type(modes, fastedf.ModesResult)
    assert_type(modes.parametric("exponential"), fastedf.ModeModels)
    regression = fastedf.regress(sample, {"load": [3, 1, 4, 1, 5, 9, 2, 6]})
    assert_type(regression, fastedf.RegressionResult)
    assert_type(regression.predict({"load": 2}), fastedf.Prediction)


def pictures(estimate: Estimate) -> None:
    assert_type(plot.curve({"Turbines": estimate}, function="sf"), Axes)
    assert_type(plot.paper(estimate, "weibull"), Axes)
    assert_type(plot.failure_rate(estimate), Axes)


def classics(sample: Sample) -> None:
    assert_type(fastedf.classical.product_limit_table(fastedf.fit(sample)), Table)
    assert_type(classical.nelson_aalen(sample), Table)
    assert_type(classical.life_table(sample, [0, 4, 8]), Table)
    assert_type(classical.life_table_from_counts([0, 1], [2], [3], survivors=9), Table)
    assert_type(classical.coarsen(sample, 4), Sample)
    watched = Sample.from_events([1, 2, 2], [True, True, False])
    assert_type(classical.reduced_sample(watched, [2, 2, 2]), Table)
    assert_type(classical.reduced_sample_mean(watched, [2, 2, 2]).mean, float)


def sas_methods(sample: Sample) -> None:
    estimate = fastedf.fit(sample, method=fastedf.sas.ModifiedKM(min_at_risk=1))
    assert_type(sas.edf_arrays(estimate), sas.EDFArrays)
    assert_type(sas.conditioning_range(sample), tuple[float, float])
    sas.conditional_cdf(fastedf.fit_parametric(sample, "weibull"), sample, [1, 2])
    assert_type(sas.with_observability(Sample([2, 3], [2, 3], trunc_left=1), 0.5), Sample)


def problems() -> None:
    kinds: list[type[fastedf.FastEDFWarning]] = [
        fastedf.ConvergenceWarning,
        fastedf.ImpreciseWarning,
        fastedf.NearTieWarning,
        fastedf.NotAttainedWarning,
        fastedf.NotUniqueWarning,
    ]
    try:
        fastedf.fit([2], [1])
    except fastedf.DataError as error:
        print(error.rows, kinds)


def mistakes(sample: Sample) -> None:
    """Never run: mypy must find each of these, or it reports the comment as unused."""
    fastedf.fit_parametrik(sample)  # type: ignore[attr-defined]
    fastedf.read("fleet.csv", wieghts="n")  # type: ignore[call-arg]
    fastedf.fit([1, 2], wieghts=[3, 4])  # type: ignore[call-arg]
    Sample.from_frame(None, wieghts="n")  # type: ignore[call-arg]


def main() -> None:
    cracks, months = examples.turbine_cracks(), examples.kaplan_meier()
    samples()
    estimates(cracks)
    models(cracks)
    labelled(months)
    pictures(fastedf.fit(cracks))
    classics(months)
    sas_methods(months)
    problems()

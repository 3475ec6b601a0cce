"""Parametric models of a sample: their fit, a test of it, and their distance from the estimate."""

from fastedf.parametric.distances import edf_distances
from fastedf.parametric.fitting import fit_parametric
from fastedf.parametric.forecasts import forecast
from fastedf.parametric.goodness import goodness_of_fit
from fastedf.parametric.goodness_result import GoodnessOfFitResult
from fastedf.parametric.result import ParametricFit

__all__ = [
    "GoodnessOfFitResult",
    "ParametricFit",
    "edf_distances",
    "fit_parametric",
    "forecast",
    "goodness_of_fit",
]

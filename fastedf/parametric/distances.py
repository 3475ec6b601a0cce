"""`edf_distances`: how far a model's distribution function lies from the estimate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve, curve_of, maximum_likelihood
from fastedf.errors import DataError, check_choice
from fastedf.inference import Estimated
from fastedf.parametric.fitting import fit_model, resolve
from fastedf.parametric.model import Model
from fastedf.parametric.result import ParametricFit
from fastedf.sample import Sample, Sets


class Distances(NamedTuple):
    """The Kolmogorov–Smirnov, Cramér–von Mises and Anderson–Darling distances."""

    ks: float
    cvm: float
    ad: float


def edf_distances(
    estimate: Estimated | Sample,
    dist: Any,
    *,
    known_params: Mapping[str, float | None] | None = None,
    guessed_params: Mapping[str, float] | None = None,
    size: str = "units",
) -> Distances:
    """The distances of a model z from the nonparametric estimate F of N units.

    They are sup |F − z|, N ∫ (F − z)² dz and N ∫ (F − z)² / (z (1 − z)) dz. Within a cell, where
    the data say nothing, F rises in proportion to z. Under truncation, and for a conditional
    estimate, the model is first conditioned on the range that the estimate describes.

    Parameters
    ----------
    estimate : Estimate or Sample
    dist : ParametricFit, or as for `fit_parametric`
        A family is first fitted to the sample, with `known_params` and `guessed_params`.
    size : {"units", "rows"}
        What N counts. Under sampling weights the number of units is Kish's, (Σw)² / Σw². SAS scales
        its weights to add up to the number of rows.

    Returns
    -------
    A named tuple ``(ks, cvm, ad)``. These rank models; `goodness_of_fit` tests one.

    Examples
    --------
    >>> import fastedf
    >>> sample = fastedf.examples.turbine_cracks()
    >>> [round(fastedf.edf_distances(sample, name).ks, 3) for name in ("weibull", "exponential")]
    [0.073, 0.104]
    """
    if not (isinstance(estimate, Sample) or hasattr(estimate, "_curve")):
        raise TypeError(f"estimate must be an Estimate or a Sample, not {type(estimate).__name__}")
    check_choice("size", size, ("units", "rows"))
    curve = maximum_likelihood(estimate) if isinstance(estimate, Sample) else curve_of(estimate)
    model = resolve(dist, known_params, guessed_params)
    params = model.known
    if isinstance(dist, ParametricFit) or model.free:
        fit = dist if isinstance(dist, ParametricFit) else fit_model(curve.sample, model)
        fit._check_usable()
        model, params = fit._model, fit._params

    low, high = _range(curve, model)
    law, knots = model.law(params), np.clip(model.ends(curve.leading.cells), low, high).ravel()
    if np.isnan(law.support()[0]):
        raise ValueError(f"{model.name} is not a distribution at the parameters {params}")
    knots = np.concatenate([[low], knots, [high]])
    log_below = law.log_between(np.full(len(knots), low), knots)
    log_above = law.log_between(knots, np.full(len(knots), high))
    if not np.isfinite(log_below[-1]):
        raise DataError(f"{model.name} has no probability between {low:g} and {high:g}")
    log_below, log_above = log_below - log_below[-1], log_above - log_above[0]

    z = np.exp(log_below)
    from_below = np.repeat(curve.below, 2) - z
    gaps = np.where(z < 0.5, from_below, np.exp(log_above) - np.repeat(curve.above, 2))
    n = _size(curve, size)
    return Distances(
        float(np.abs(gaps).max()),
        n * float(np.diff(z) @ _mean_squares(gaps)),
        n * (_over_z(gaps, log_below) + _over_z(gaps[::-1], log_above[::-1])),
    )


def _range(curve: FittedCurve, model: Model) -> tuple[float, float]:
    """The lifetimes that could be seen, within the estimate's own condition."""
    low, high = model.ends(Sets(np.array([curve.given]), np.ones((1, 2), bool)))[0]
    # SAS's plain EDF ignores truncation, so it is not conditional.
    if (windows := curve.sample._windows) is not None and curve.certificate.method != "standard":
        ends = model.ends(windows)
        low, high = max(low, ends.min()), min(high, ends.max())
    return low, high


def _size(curve: FittedCurve, size: str) -> float:
    """The number of units that may lie in the estimate's range; Kish's, for sampling weights."""
    sample, (after, until) = curve.sample, curve.given
    starts_in_time = np.where(
        sample.left == sample.right, sample.left <= until, sample.left < until
    )
    weights = sample.weights[(sample.right > after) & starts_in_time]
    if size == "rows":
        return float(np.count_nonzero(weights))
    total = weights.sum()
    return float(total if sample.weight_type == "count" else total**2 / (weights @ weights))


def _mean_squares(gaps: Floats) -> Floats:
    """The mean square of each straight line between successive gaps."""
    return (gaps[:-1] ** 2 + gaps[:-1] * gaps[1:] + gaps[1:] ** 2) / 3


def _over_z(gaps: Floats, log_z: Floats) -> float:
    """∫ gap² / z dz for a gap that is linear in z between knots, from log z alone."""
    with np.errstate(all="ignore"):
        growth = np.where(log_z[1:] > log_z[:-1], np.diff(log_z), 0.0)
        rise, lead = np.diff(gaps), 1 / np.expm1(growth)
        at_zero = gaps[:-1] - lead * rise
        exact = np.where(at_zero == 0, 0, at_zero**2 * growth)
        exact += 2 * at_zero * rise + rise**2 * (lead + 0.5)
        return float(np.where(growth < 1e-6, growth * _mean_squares(gaps), exact).sum())

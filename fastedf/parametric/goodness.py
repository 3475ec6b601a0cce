"""`goodness_of_fit`: the likelihood-ratio test of Turnbull and Weiss (1976)."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from fastedf.arrays import Bools, Floats
from fastedf.errors import ConvergenceWarning, DataError, NotAttainedWarning, warn
from fastedf.parametric import probabilities
from fastedf.parametric.current_status import Inspections, edges_by_model, is_current_status
from fastedf.parametric.design import Design
from fastedf.parametric.fitting import check_sample, fit_model, resolve
from fastedf.parametric.goodness_result import GoodnessOfFitResult, Hypothesis, in_time
from fastedf.parametric.grouping import Grouping, chosen_edges, own_edges
from fastedf.parametric.law import log_difference
from fastedf.parametric.model import as_model
from fastedf.parametric.saturated import Saturated, saturate
from fastedf.sample import Sample
from fastedf.table import Table


def goodness_of_fit(
    sample: Sample,
    dist: Any,
    *,
    known_params: Mapping[str, float | None] | None = None,
    guessed_params: Mapping[str, float] | None = None,
    bins: int | ArrayLike | None = None,
    guard: tuple[float, float] | None = None,
) -> GoodnessOfFitResult:
    """Test a model against grouped, censored and truncated data, by the likelihood ratio.

    The statistic is χ² with m − a − 1 degrees of freedom, for m classes and a fitted parameters.

    Parameters
    ----------
    sample : Sample
    dist : as for `fit_parametric`, or class probabilities
        A family is fitted, and a frozen distribution is a simple hypothesis. The probabilities of
        the classes, in order, may be given as an array or as a function of parameters.
    known_params, guessed_params : dict, optional
        As for `fit_parametric`.
    bins : int or array_like, optional
        The number of classes, or their ends. By default the rows' own ends make the classes.
    guard : (k, delta), optional
        Also reject if a class's probability is further than ``k * N**-delta`` from the model's,
        as in the paper's Remark 3. `delta` lies between 1/3 and 1/2.

    Raises
    ------
    DataError
        If the data are not grouped and `bins` is not given, or the classes are too few.

    Warns
    -----
    FastEDFWarning
        If the classes are too sparse for the χ² approximation.

    Examples
    --------
    >>> import fastedf
    >>> test = fastedf.goodness_of_fit(fastedf.examples.turbine_cracks(), "exponential")
    >>> round(test.statistic, 2), test.df, test.pvalue < 0.001
    (43.4, 7, True)
    """
    check_sample(sample)
    if sample.weight_type != "count":
        raise DataError(
            "the likelihood ratio is not χ² under sampling weights",
            advice="Compare models with edf_distances instead.",
        )
    _check_guard(guard)
    times = None
    if _gives_probabilities(dist, known_params, guessed_params):
        sample, times = probabilities.numbered(sample, bins)
        model = probabilities.model_of(dist, known_params, guessed_params, times)
        edges = np.arange(len(times), dtype=np.float64)
    else:
        model = resolve(dist, known_params, guessed_params)
        edges = own_edges(sample, model) if bins is None else chosen_edges(sample, model, bins)
    fit = fit_model(sample, model)
    fit._check_usable()

    with np.errstate(all="ignore"):
        sample, law = sample._counted(), fit._model.law(fit._params)
        once = is_current_status(sample, model, law)
        if once and times is None and isinstance(bins, Integral):
            edges = edges_by_model(sample, model, law, int(bins))
        grouping = Grouping(sample, model, law, edges)
        hypothesis, free = Hypothesis(fit, grouping), saturate(grouping)
        null = hypothesis.log_masses(fit._params)
        design = Design(grouping, free.log_mass if free.attained else null)
        df = _degrees_of_freedom(design, len(model.free))
        if bins is not None:
            # The fit also saw where rows lie within classes. Compared as it is, its statistic would
            # be larger than χ².
            null = hypothesis.best(grouping.loglik, grouping.size)
        greatest, expected = free.loglik, design.effective_counts(null)
        # An empty class puts the estimate on a boundary, which the theory excludes (Remark 2).
        counts, empty = expected, np.exp(free.log_mass) <= 1e-3 * np.exp(null)
        if once:
            inspections = Inspections(grouping, law)
            greatest = max(greatest, inspections.greatest_loglik(null))
            counts, empty = inspections.scarcer_counts(null), np.zeros(1, bool)
        statistic = max(2 * (greatest - grouping.loglik(null)), 0.0)
        rejects = None if guard is None else _guard_rejects(hypothesis, free.log_mass, *guard)

    _warn_if_doubtful(free)
    _warn_if_sparse(counts, empty)
    left, right = in_time(grouping.classes, times).T
    columns = {"estimate": np.exp(free.log_mass), "model": np.exp(null), "expected": expected}
    return GoodnessOfFitResult(
        float(statistic),
        df,
        0.0 if rejects else float(stats.chi2.sf(statistic, df)),
        fit,
        Table({"left": left, "right": right} | columns),
        rejects,
        _design=design if free.attained else None,
        _edges=times,
    )


def _gives_probabilities(dist: Any, known_params: Any, guessed_params: Any) -> bool:
    example = as_model(dist, known_params, guessed_params).example() if callable(dist) else dist
    return probabilities.are_probabilities(example)


def _degrees_of_freedom(design: Design, n_fitted: int) -> int:
    dimension = design.dimension()
    if dimension <= n_fitted:
        raise DataError(
            f"no degrees of freedom are left: the classes have {dimension} free "
            f"probabilit{'y' if dimension == 1 else 'ies'}, and the model fits {n_fitted}",
            advice="Use more classes, or hold a parameter with known_params.",
        )
    return dimension - n_fitted


def _check_guard(guard: Any) -> None:
    if guard is not None and not (
        np.shape(guard) == (2,) and guard[0] > 0 and 1 / 3 < guard[1] < 1 / 2
    ):
        raise ValueError(
            f"guard must be (k, delta) with k > 0 and 1/3 < delta < 1/2, not {guard!r}; "
            "with a larger delta it would come to reject every true model"
        )


def _guard_rejects(hypothesis: Hypothesis, estimate: Floats, k: float, delta: float) -> bool:
    """Remark 3: match the model to the first a classes, and compare the others but the last."""
    n_fitted = len(hypothesis.fit._model.free)

    def pooled(log_mass: Floats) -> Floats:
        first = log_mass[:n_fitted]
        return np.append(first, log_difference(np.zeros(1), np.logaddexp.reduce(first)))

    # A multinomial likelihood is greatest at the match, or nearest to it if there is none.
    shares = np.exp(pooled(estimate))
    held = shares > 0
    matched = hypothesis.best(lambda log_mass: float(shares[held] @ pooled(log_mass)[held]))
    gaps = np.abs(np.exp(estimate) - np.exp(matched))[n_fitted:-1]
    return bool((gaps > k * hypothesis.grouping.size**-delta).any())


def _warn_if_doubtful(free: Saturated) -> None:
    if not free.converged:
        warn(
            "The free class probabilities have not converged, so the statistic may be too small.",
            ConvergenceWarning,
        )
    if not free.attained:
        warn(
            "The nonparametric estimate breaks where too few windows overlap. The statistic uses "
            "the supremum of its likelihood, and the p-value is doubtful.",
            NotAttainedWarning,
        )


def _warn_if_sparse(expected: Floats, empty: Bools) -> None:
    thin = expected < 5
    empty = thin & empty
    if thin.mean() > 0.5 or expected.min() < 1 or empty.any():
        warn(
            f"The classes are sparse, so the χ² p-value is doubtful: {thin.sum():,} of "
            f"{len(thin):,} expect fewer than 5 units (the least {expected.min():.2g}; "
            f"{empty.sum():,} empty). Pool them with bins=."
        )

"""Groups of rows, each with the curve that the model expects of it, to set beside its own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.regression.accelerated import Accelerated
from fastedf.regression.covariates import FUNCTIONS, Factor, label_text, quoted
from fastedf.regression.fitting import Fit
from fastedf.sample import Sample
from fastedf.sample.numbering import Labels, as_labels

# A number with more distinct values is cut into a few groups of equal weight.
MOST_VALUES, N_PARTS = 6, 3
# So many rows, evenly spread over the linear predictor, stand for a group.
STANDING_IN = 256

Rows = NDArray[np.intp]


def groups_of(fit: Fit, by: Any) -> dict[str, tuple[Sample, Callable[[Floats], Floats]]]:
    """Each group's rows, and the distribution function that the model expects of them."""
    labels, groups = _labels(fit, by), {}
    for code, name in enumerate(labels.names):
        if len(rows := np.flatnonzero(labels.codes == code)):
            sample = fit.data.sample.take(rows)
            groups[name] = sample, partial(_expected, fit, _standing_in(fit, rows), sample)
    return dict(groups)


def _expected(fit: Fit, rows: Rows, sample: Sample, t: Floats) -> Floats:
    """The mean of the rows' curves, given a lifetime that some window of the sample holds."""
    seen = sample.trunc_left.min(), sample.trunc_right.max()
    survival = _survival(fit, rows, np.r_[seen, np.clip(t, *seen)][None]).mean(axis=0)
    return (survival[0] - survival[2:]) / (survival[0] - survival[1] or np.nan)


def _standing_in(fit: Fit, rows: Rows) -> Rows:
    """A group's own curve is that of the units seen and unseen, so each row counts for as many."""
    data = fit.data
    strata = np.zeros(len(rows)) if data.strata is None else data.strata.codes[rows]
    rows = rows[np.lexsort([fit.effects.coef @ data.design.columns[:, rows], strata])]
    weights = data.sample.weights[rows]
    if data.sample._windows is not None:
        windows = np.column_stack([data.sample.trunc_left[rows], data.sample.trunc_right[rows]])
        seen = -np.diff(_survival(fit, rows, windows))[:, 0]
        weights = weights / np.where(seen > 0, seen, 1)
    total = weights.cumsum()
    return rows[total.searchsorted((np.arange(STANDING_IN) + 0.5) / STANDING_IN * total[-1])]


def _survival(fit: Fit, rows: Rows, t: Floats) -> Floats:
    """Each row's survival at its own line of times, or at one line for all."""
    data, coef = fit.data, fit.effects.coef
    predictor = (coef @ data.design.columns[:, rows])[:, None]
    t = np.broadcast_to(t, (len(rows), t.shape[1]))
    with np.errstate(divide="ignore", over="ignore"):
        if isinstance(fit, Accelerated):
            z = (np.log(np.maximum(t, 0)) - fit.intercept - predictor) / fit.scale
            return np.asarray(np.exp(fit.family.standard.logsf(z)))
        cells, start, steps, _, _, centre = fit.baseline
        strata = np.zeros(len(rows), int) if data.strata is None else data.strata.codes[rows]
        hazard, rate = np.empty(t.shape), np.exp(predictor - (centre @ coef)[strata, None])
        for stratum in np.unique(strata):
            own, chosen = slice(*start[stratum : stratum + 2]), strata == stratum
            passed = cells.ends[own, 1].searchsorted(t[chosen], "right")
            hazard[chosen] = np.append(0, steps[own].cumsum())[passed]
        return 1 / (1 + rate * np.expm1(hazard)) if fit.model == "po" else np.exp(-rate * hazard)


def _labels(fit: Fit, by: Any) -> Labels:
    design, weights = fit.data.design, fit.data.sample.weights
    if not (by is None or isinstance(by, str)):
        names, codes = as_labels(by, "by", len(weights))
        return Labels(list(map(label_text, names)), codes)
    single = {k: fs[0] for k, fs in enumerate(design.encoding.factors) if len(fs) == 1}
    variables = list(dict.fromkeys(factor.variable for factor in single.values()))
    if by is None and len(variables) != 1:
        return _cut(fit.effects.coef @ design.columns, weights, "linear predictor")
    by = variables[0] if by is None else by
    own = {k: factor for k, factor in single.items() if factor.variable == by}
    if by in design.encoding.levels and own:
        levels = design.encoding.levels[by]
        places = {k: levels.index(str(factor.level)) for k, factor in own.items()}
        codes = np.full(len(weights), min(set(range(len(levels))) - {*places.values()}, default=0))
        for k, place in places.items():
            codes[design.columns[k] == 1] = place
        return Labels([f"{by} {level}" for level in levels], codes)
    if own:
        k, factor = next(iter(own.items()))
        return _cut(_undone(factor, design.columns[k]), weights, by)
    if by not in design.names:
        raise DataError(f"by must be labels or one of {quoted(variables)}, not {by!r}")
    return _cut(design.columns[design.names.index(by)], weights, by)


def _undone(factor: Factor, column: Floats) -> Floats:
    return column if factor.function is None else FUNCTIONS[factor.function].inverse(column)


def _cut(values: Floats, weights: Floats, name: str) -> Labels:
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) <= MOST_VALUES:
        return Labels([f"{name} {round(value, 10):.6g}" for value in distinct], codes)
    total = np.bincount(codes, weights).cumsum()
    tops = np.unique(total.searchsorted(total[-1] * np.arange(1, N_PARTS) / N_PARTS))
    tops = np.union1d(tops, len(distinct) - 1)
    ends = zip(distinct[np.append(0, tops[:-1] + 1)], distinct[tops], strict=True)
    return Labels([f"{name} {a:.4g} to {b:.4g}" for a, b in ends], tops.searchsorted(codes))

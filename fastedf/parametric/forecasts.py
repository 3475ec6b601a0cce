"""`forecast`: the failures to expect among the units still running, with prediction limits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from fastedf.arrays import Floats
from fastedf.curve import curve_of
from fastedf.inference.levels import Tails, tails_of
from fastedf.inference.variance import Errors
from fastedf.parametric import outlooks
from fastedf.parametric.fitting import check_sample
from fastedf.parametric.fleet import Fleet, Period
from fastedf.parametric.outlooks import DEVIATES, Outlook
from fastedf.parametric.result import ParametricFit
from fastedf.sample import Sample
from fastedf.sample.columns import as_numbers
from fastedf.table import Table

# A binomial with a smaller chance is Poisson's to every digit that matters.
RAREST = 1e-7


def forecast(
    model: Any,
    horizon: ArrayLike,
    *,
    sample: Sample | None = None,
    confidence_level: float = 0.9,
    age_limit: float | None = None,
    shipments: ArrayLike | Mapping[float, float] | None = None,
    cumulative: bool = True,
) -> Table:
    """The failures to expect among the units still running, each from its own age.

    Parameters
    ----------
    model : ParametricFit, Estimate, or the models of several failure modes
        An estimate serves only for the ages that its data reach.
    horizon : float or array_like
        How much longer each unit runs.
    sample : Sample, optional
        Its right-censored rows are the running units. By default it is the model's own.
    confidence_level : float
        The chance that the count will lie within its limits, which allow for the doubt in the
        model's parameters as well as for chance.
    age_limit : float, optional
        Failures after this age, such as the end of a warranty, do not count.
    shipments : array_like or mapping, optional
        New units: those that start now, after one unit of time, after two and so on; or a mapping
        from the time until they start to their number.
    cumulative : bool
        Count from now to each horizon; otherwise from the horizon before it.

    Returns
    -------
    Table
        ``horizon``, ``expected``, ``low`` and ``high``; and ``expected_<mode>`` for each failure
        mode.

    Raises
    ------
    DataError
        If no unit is running, an estimate does not reach far enough, or a model has no maximum.

    Examples
    --------
    >>> import fastedf
    >>> chart = fastedf.Sample.from_warranty([100, 100], [[2, 4], [None, 3]])
    >>> fastedf.forecast(fastedf.fit_parametric(chart, "weibull"), [1, 2])
    horizon  expected  low  high
          1   8.66613    2    23
          2    18.432    4    56
    """
    system = _system_of(model)
    errors = None if system is not None else Errors(curve_of(model))
    sample = model.sample if sample is None else sample
    check_sample(sample)
    if None not in (sample.unit, model.sample.unit) and sample.unit != model.sample.unit:
        raise ValueError(
            f"sample counts time in {sample.unit!r}, the model in {model.sample.unit!r}"
        )
    tails = tails_of(confidence_level)
    ends = _horizons(horizon, sample.unit or model.sample.unit, cumulative)
    starts = np.zeros(len(ends)) if cumulative else np.append(0, ends[:-1])
    fleet = Fleet.of(sample, shipments, age_limit)
    pooled = fleet if system is None or _is_discrete(model) else fleet.pooled()
    modes = list(model) if hasattr(model, "_system") else []

    rows = np.zeros((len(ends), 3 + len(modes)))
    for row, start, end in zip(rows, starts, ends, strict=True):
        period = fleet.between(start, end)
        if not len(period.units):
            continue
        with np.errstate(all="ignore"):
            if errors is not None:
                outlook = outlooks.of_estimate(errors, period)
            else:
                few = pooled.between(start, end)
                outlook = outlooks.of_model(system, period, few if len(few.units) else period)
            row[0], row[1:3] = period.units @ outlook.chances, _limits(period, outlook, tails)
            if modes:
                row[3:] = _by_mode(system, period)
    names = ["expected", "low", "high", *(f"expected_{mode}" for mode in modes)]
    return Table({"horizon": ends} | dict(zip(names, rows.T, strict=True)))


def _system_of(model: Any) -> Any:
    """The `System` of a model, or None for an estimate."""
    if isinstance(model, ParametricFit):
        return model._surface
    if not (hasattr(model, "_system") or hasattr(model, "_curve")):
        raise TypeError(
            "model must be the result of fit_parametric, of fit or of fit_modes(...).parametric, "
            f"not {type(model).__name__}; a known distribution is fit_parametric(sample, frozen)"
        )
    return getattr(model, "_system", None)


def _is_discrete(model: Any) -> bool:
    return isinstance(model, ParametricFit) and model._model.discrete


def _horizons(horizon: ArrayLike, unit: str | None, cumulative: bool) -> Floats:
    ends = np.atleast_1d(as_numbers(horizon, "horizon", unit))
    if ends.ndim > 1 or not len(ends) or not (ends >= 0).all():
        raise ValueError("horizon must be one or more lengths of time, none negative or missing")
    if not cumulative and not (np.diff(ends) > 0).all():
        raise ValueError("the horizons must increase, since each period begins at the one before")
    return ends


def _by_mode(system: Any, period: Period) -> Floats:
    """`mode_chances(ages, horizons)` has each mode's chance of failing a unit of that age."""
    units, age, first, last = period
    reached = np.exp(system.logsf(system.found.at, first) - system.logsf(system.found.at, age))
    return system.mode_chances(first, last - first) @ (units * reached)


def _limits(period: Period, outlook: Outlook, tails: Tails) -> tuple[float, float]:
    """Quantiles of the count: a binomial, mixed over the likely values of its mean.

    The binomial has the mean and the variance of the sum over the units.
    """
    if np.isnan(outlook.likely).any():
        return np.nan, np.nan
    total, expected = period.units.sum(), period.units @ outlook.chances
    # Units that differ in their chances vary as fewer units would that do not.
    squares = period.units @ outlook.chances**2
    alike = expected**2 / squares if squares > 0 else total
    growth = np.clip((outlook.likely - expected) / (total - expected or 1), 0, 1)
    chance = np.clip(outlook.likely / (alike + growth * (total - alike)), RAREST, 1)
    trials, weights = outlook.likely / chance, np.exp(-(DEVIATES**2) / 2)

    def quantile(level: float) -> float:
        low, high = -1.0, np.ceil(total)
        while high - low > max(1, 1e-12 * high):
            count = np.floor((low + high) / 2)
            at_most = np.where(count < trials, betainc(trials - count, count + 1, 1 - chance), 1)
            low, high = (
                (low, count) if weights @ at_most >= level * weights.sum() else (count, high)
            )
        return float(high)

    # Where no failure has been seen, there may be none to come.
    return quantile(tails.low) if expected > 0 else 0.0, quantile(1 - tails.high)

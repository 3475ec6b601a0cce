"""The tables that are read off the risk sets: the product limit's, and Nelson and Aalen's."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.classical.common import as_times, ratio
from fastedf.curve import curve_of, maximum_likelihood
from fastedf.errors import DataError
from fastedf.inference import Estimated
from fastedf.reduction.risk_sets import (
    LEFT,
    RIGHT,
    RiskSets,
    censored,
    covered,
    risk_sets,
    rows_numbered_as_in,
    windows_of,
)
from fastedf.sample import Sample, Sets
from fastedf.sample.columns import refuse
from fastedf.sample.sample import check_sample
from fastedf.sample.sets import clipped
from fastedf.sas.recoding import recoded_for
from fastedf.table import Table


def product_limit_table(data: Sample | Estimated) -> Table:
    """Kaplan and Meier's table (2b), with a line for each time of death, loss or entry.

    At a tie deaths come first. For left censoring and right truncation it gives the mirror image,
    whose times descend.

    Parameters
    ----------
    data : Sample or Estimate
        Deaths may be grouped in classes within which no row is lost or enters. The table of a
        `conditional` estimate starts at its limit.

    Returns
    -------
    Table
        `time`, `at_risk`, `events`, `losses`, `entries`; `sf` at the time with Greenwood's `se`
        (2f); and the `effective_size` (2j) between `size_low` and `size_high` (2k). Those bounds
        hold for counts that all enter together, and are otherwise NaN.

    Examples
    --------
    >>> import fastedf
    >>> table = fastedf.classical.product_limit_table(fastedf.examples.kaplan_meier())
    >>> table.at_risk[table.events > 0], table.sf[table.events > 0]
    (array([8., 5., 4., 2.]), array([0.875 , 0.7   , 0.525 , 0.2625]))
    """
    sample, sets = _risk_sets_of(data)
    if isinstance(data, Sample):
        maximum_likelihood(sample)  # for its warnings: a break misleads in a table too
    steps = slice(None, None, -1 if sets.mirrored else 1)
    at_risk, events, survivors = sets.at_risk[steps], sets.events[steps], sets.survivors[steps]
    with np.errstate(divide="ignore"):
        hazard = ratio(events, at_risk)
        log_factor = np.where(
            hazard < 0.5, np.log1p(-np.minimum(hazard, 0.5)), np.log(ratio(survivors, at_risk))
        )

    def at_line(running: Floats) -> Floats:
        """Going backwards, the curve at a time still includes the deaths there."""
        return running[:-1] if sets.mirrored else running[1:]

    log_remaining = at_line(_running(log_factor))
    remaining, gone = np.exp(log_remaining), -np.expm1(log_remaining)
    variance = at_line(_variances(sample, sets, ratio(1.0, sets.survivors)))
    together = not (sets.entries.any() and np.ptp(windows_of(sample).cuts[:, int(sets.mirrored)]))
    bounded = 1.0 if together and sample.weight_type == "count" else np.nan
    watched, dead = at_risk if sets.mirrored else survivors, at_line(_running(events))
    return Table(
        {
            "time": sets.time[steps],
            "at_risk": at_risk,
            "events": events,
            "losses": sets.losses[steps],
            "entries": sets.entries[steps],
            "sf": gone + 0.0 if sets.mirrored else remaining,
            "se": remaining * np.sqrt(variance),
            "effective_size": ratio(gone, remaining * variance, np.nan),
            "size_low": ratio(watched, remaining, np.nan) * bounded,
            "size_high": ratio(dead, gone, np.nan) * bounded,
        }
    )


def nelson_aalen(data: Sample | Estimated, t: ArrayLike | None = None) -> Table:
    """The cumulative hazard Σ d/n of right-censored rows, with the error √(Σ d/n²).

    Parameters
    ----------
    data : Sample or Estimate
        As for `product_limit_table`, but not its mirror image.
    t : array_like, optional
        By default, the times of death. The result is NaN inside a class of grouped deaths, and
        beyond the last row if that is a loss.

    Returns
    -------
    Table
        `time`, `cumulative_hazard` and `se`.

    Examples
    --------
    >>> import fastedf
    >>> fastedf.classical.nelson_aalen(fastedf.examples.kaplan_meier(), [1, 4])
    time  cumulative_hazard       se
       1              0.125    0.125
       4              0.325  0.23585
    """
    try:
        sample, sets = _risk_sets_of(data, mirrored=False)
    except DataError as error:
        advice = f"{error.advice} Its cumulative hazard is -estimate.logsf(t)."
        raise DataError(error.cause, error.rows, advice.lstrip()) from None
    hazard = _running(ratio(sets.events, sets.at_risk))
    se = np.sqrt(_variances(sample, sets, ratio(1.0, sets.at_risk)))
    if t is None:
        passed = np.flatnonzero(sets.events) + 1
        time, known = sets.time[passed - 1], np.ones(len(passed))
    else:
        time = as_times(t, sample.unit)
        passed = np.searchsorted(sets.time, time, "right")
        all_dead = sets.events[-1:].any() and not sets.survivors[-1]
        horizon = np.inf if all_dead else sets.time.max(initial=-np.inf)
        known = np.where(time <= np.append(sets.since, horizon)[passed], 1.0, np.nan)
    columns = {"cumulative_hazard": hazard[passed] * known, "se": se[passed] * known}
    return Table({"time": time, **columns})


def _risk_sets_of(data: Any, mirrored: bool | None = None) -> tuple[Sample, RiskSets]:
    if not hasattr(data, "_curve"):
        check_sample(data)
        with rows_numbered_as_in(data):
            sample = data._counted()
            return sample, risk_sets(sample, mirrored=mirrored)
    curve = curve_of(data)
    sample, (after, until) = recoded_for(curve), curve.given
    if np.isfinite(after) or np.isfinite(until):
        if np.isfinite(until) and (np.isfinite(after) or mirrored is not None):
            raise DataError("an estimate with these limits is not a product of hazards")
        mirrored = bool(np.isfinite(until))
        risk_sets(sample, mirrored=mirrored)  # or the limit would change the later hazards
        sample = _within(sample, after, until, far=LEFT if mirrored else RIGHT)
    return sample, risk_sets(sample, mirrored=mirrored)


def _within(sample: Sample, after: float, until: float, far: int) -> Sample:
    """The rows that are known to lie between two limits, with their windows cut to them."""
    (left, right), low, high = sample._observed.cuts.T, complex(after, 1), complex(until, 1)
    inside, outside = (left >= low) & (right <= high), (right <= low) | (left >= high)
    cut = ~(inside | outside | censored(sample, far))
    refuse(cut, "the limit lies inside a class of deaths", "Move it to an end of the class.")
    if not inside.any():
        raise DataError(f"no row is known to lie in ({after:g}, {until:g}]")
    part = sample.take(inside)
    limits = Sets(np.tile([after, until], (len(part), 1)), np.ones((len(part), 2), bool))
    windows = limits if part._windows is None else clipped(limits, part._windows)
    sets = part._observed.followed_by(windows)
    return Sample._of(sets, len(part), part._weights, part.weight_type, part.unit)


def _running(values: Floats) -> Floats:
    return np.append(0.0, np.cumsum(values))


def _variances(sample: Sample, sets: RiskSets, slope: Floats) -> Floats:
    """The variance of a sum over no line, one line and so on, to which a death adds `slope`."""
    n_lines, spans, line = len(slope), sets.spans, sets.line
    steps = slice(None, None, -1 if sets.mirrored else 1)
    expected = slope * ratio(sets.events, sets.at_risk)
    if sample.weight_type == "count":
        return _running(expected[steps])
    # The sandwich: the sum of squares of each row's deaths less those expected of it so far.
    spans, expected = (
        spans.reflected(n_lines) if sets.mirrored else spans,
        _running(expected[steps]),
    )
    (first, stop), squares = spans.bounds.T, np.square(sample.weights)
    final = expected[first] - expected[stop]
    final[sets.dies] += slope[line]
    finished = np.bincount(stop, squares * final**2, n_lines + 1).cumsum()
    weight, shift, spread = (
        covered(spans, squares * expected[first] ** power, n_lines + 1) for power in range(3)
    )
    return finished + np.maximum(weight * expected**2 - 2 * shift * expected + spread, 0)

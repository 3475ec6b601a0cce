"""Kaplan and Meier's reduced sample (§3): at each time, the rows that are observable to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.classical.common import as_times
from fastedf.errors import DataError
from fastedf.reduction import Ranges
from fastedf.reduction.risk_sets import LEFT, USE_DEFAULT, covered, windows_of
from fastedf.sample import Sample
from fastedf.sample.columns import as_column, as_numbers, refuse
from fastedf.sample.sample import check_sample
from fastedf.table import Table


class ReducedMean(NamedTuple):
    """The mean life limited to `limit`, and its standard error."""

    mean: float
    se: float
    limit: float


class Rows(NamedTuple):
    """Each row's time of death, which is infinite for a loss, and its limit of observation."""

    death: Floats
    limit: Floats
    weights: Floats

    def tally(self, times: Floats, power: int = 1) -> tuple[Floats, Floats]:
        """Of the rows observable to each of some increasing times, the living and the dead."""
        stop = np.searchsorted(times, self.limit, "right")
        died = np.minimum(np.searchsorted(times, self.death), stop)
        living, dead = (
            covered(Ranges(np.column_stack(span).astype(np.int32)), self.weights**power, len(times))
            for span in ((0 * died, died), (died, stop))
        )
        return living, dead

    @property
    def times(self) -> Floats:
        times = np.union1d(self.death, self.limit)
        return times[np.isfinite(times)]


def reduced_sample(sample: Sample, limits: ArrayLike, t: ArrayLike | None = None) -> Table:
    """The share surviving each time among the rows observable to it (3a), with its error (3b).

    It is unbiased, but it need not fall steadily, and it is NaN beyond the last limit.

    Parameters
    ----------
    sample : Sample
        Exact and right-censored rows, without truncation.
    limits : array_like
        The age to which each row was to be watched, deaths included. A loss's is its own time, and
        may be left missing.
    t : array_like, optional
        By default, every time of death and every limit.

    Returns
    -------
    Table
        `time`, `observable`, `survivors`, `sf` and `se`.

    Examples
    --------
    >>> import fastedf
    >>> counts = [70, 15, 15, 750, 250]
    >>> items = fastedf.Sample.from_events([1, 2, 2, 1, 1], [1, 1, 0, 1, 0], weights=counts)
    >>> fastedf.classical.reduced_sample(items, limits=[2, 2, 2, 1, 1], t=2)
    time  observable  survivors    sf         se
       2         100         15  0.15  0.0357071
    """
    rows = _rows(sample, limits)
    time = rows.times if t is None else as_times(t, sample.unit)
    distinct, back = np.unique(time, return_inverse=True)
    living, dead = rows.tally(distinct)
    observable = living + dead
    with np.errstate(invalid="ignore", divide="ignore"):
        sf, cdf = living / observable, dead / observable
        # For counts the sandwich is the binomial variance.
        squares = (living, dead) if sample.weight_type == "count" else rows.tally(distinct, 2)
        se = np.sqrt(squares[0] * cdf**2 + squares[1] * sf**2) / observable
    columns = {"observable": observable, "survivors": living, "sf": sf, "se": se}
    return Table({"time": time} | {name: values[back] for name, values in columns.items()})


def reduced_sample_mean(
    sample: Sample, limits: ArrayLike, limit: ArrayLike | None = None
) -> ReducedMean:
    """The area under `reduced_sample` (3c), with its standard error (3d).

    Parameters
    ----------
    limit : float, optional
        Where the area ends: by default at the greatest of `limits`, which it may not exceed.

    Returns
    -------
    named tuple
        `mean`, `se` and `limit`.

    Examples
    --------
    >>> import fastedf
    >>> items = fastedf.Sample.from_events([1, 1, 3, 5], [1, 0, 1, 0])
    >>> fastedf.classical.reduced_sample_mean(items, limits=[5, 1, 5, 5]).mean
    3.0
    """
    rows = _rows(sample, limits)
    last = float(rows.limit.max())
    end = last if limit is None else float(as_numbers(limit, "limit", sample.unit))
    if not -np.inf < end <= last:
        raise DataError(f"limit must be a time up to the last limit of observation, {last:g}")
    knots = rows.times
    knots = np.append(knots[knots < end], end if end < np.inf else [])
    # Between two knots the dead are those of the first, and the observable those of the second.
    starts, widths = knots[:-1], np.diff(knots)
    between = rows._replace(limit=np.nextafter(rows.limit, -np.inf))
    living, dead = between.tally(starts)
    observable = living + dead
    sf, areas = living / observable, living / observable * widths
    if sample.weight_type == "count":
        later = np.cumsum(areas[::-1])[::-1]
        variance = dead / observable**2 * widths @ (2 * later - areas)
    else:
        seen, expected = (np.append(0, np.cumsum(x * widths / observable)) for x in (1, sf))
        stop = np.searchsorted(starts, rows.limit)
        lived = np.minimum(np.searchsorted(starts, rows.death), stop)
        variance = np.square(rows.weights * (seen[lived] - expected[stop])).sum()
    return ReducedMean(float(knots[0] + areas.sum()), float(np.sqrt(variance)), end)


def _rows(sample: Sample, limits: ArrayLike) -> Rows:
    check_sample(sample)
    time, counted = sample.left, sample.weights > 0
    truncated = np.isfinite(windows_of(sample).ends).any(axis=1)
    refuse(truncated & counted, "the reduced sample cannot take truncation", USE_DEFAULT)
    dies = time == sample.right
    lost = np.isfinite(time) & (sample.right == np.inf) & sample._observed.after[:, LEFT]
    cause = "the reduced sample needs a death at a time or a loss after it, but has neither"
    refuse(~(dies | lost) & counted, cause, USE_DEFAULT)

    limit = np.broadcast_to(as_column(limits, "limits", len(sample), sample.unit), len(sample))
    limit = np.where(lost & np.isnan(limit), time, limit)
    advice = "The product limit, fit(sample), needs no limits and allows accidental losses."
    refuse(np.isnan(limit) & counted, "the limit of observation of a death is missing", advice)
    refuse(dies & (limit < time) & counted, "the death is later than its limit of observation")
    refuse(lost & (limit != time) & counted, "the loss is not at its limit of observation", advice)
    return Rows(np.where(dies, time, np.inf)[counted], limit[counted], sample.weights[counted])

"""Actuarial life tables: the estimators and grouping errors of Kaplan and Meier's §4."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Bools, Floats
from fastedf.classical.common import as_edges, ratio
from fastedf.curve.curve import ROUNDING
from fastedf.errors import DataError, check_choice
from fastedf.reduction import Ranges
from fastedf.reduction.risk_sets import (
    LEFT,
    RIGHT,
    USE_DEFAULT,
    censored,
    covered,
    hiding,
    rows_numbered_as_in,
    windows_of,
)
from fastedf.sample import Sample
from fastedf.sample.columns import as_column, refuse
from fastedf.sample.sample import check_sample
from fastedf.table import Table

BY_COUNTS = ("adjusted", "deaths_first", "losses_first", "joint_risk")
BY_AGES = ("constant_hazard", "weighted_losses", "weighted_bounds")
WITHOUT_ENTRIES = ("joint_risk", "weighted_losses", "weighted_bounds")
OTHER_EDGES = f"Choose other edges; or {USE_DEFAULT}"
USE_COUNTS = f"Counts alone suffice for the methods {', '.join(map(repr, BY_COUNTS))}."


class Counts(NamedTuple):
    """What happened within each interval. An age is a mean share of the interval's length."""

    at_risk: Floats
    deaths: Floats
    losses: Floats
    entries: Floats
    death_age: Floats
    loss_age: Floats
    entry_age: Floats


def life_table(sample: Sample, edges: ArrayLike, *, method: str = "adjusted") -> Table:
    """The actuarial estimate of survival over the intervals ``(edges[j], edges[j + 1]]``.

    A row that is lost or enters exactly on an edge does so between two intervals. If all do, the
    estimate is the product limit.

    Parameters
    ----------
    sample : Sample
        Rows that are right-censored, exact, or known to lie within one interval; perhaps with
        late entry.
    method : str
        How an interval's factor is estimated: "adjusted" (4b), "deaths_first" or "losses_first"
        (4a), "joint_risk" (4d), "constant_hazard" (4j), "weighted_losses" (4l) or
        "weighted_bounds" (4m).

    Returns
    -------
    Table
        `left`, `right`, `at_risk`, `deaths`, `losses`, `entries`, the `factor`, `sf` at `right`
        with its `se`, the bounds `sf_low` and `sf_high`, and the errors of the factor's logarithm:
        `sampling_variance` (4e), `grouping_range` (4f), `grouping_variance` (4g), `range_ratio`
        (4h) and `variance_ratio` (4i).

    Examples
    --------
    >>> import fastedf
    >>> fastedf.classical.life_table(fastedf.examples.kaplan_meier(), [0, 4, 8]).factor.round(4)
    array([0.7143, 0.7143])
    """
    check_sample(sample)
    check_choice("method", method, BY_COUNTS + BY_AGES)
    edges = as_edges(edges, "edges", sample.unit, at_least=2)
    with rows_numbered_as_in(sample):
        sample = sample._counted()
        counts = _counted(sample, edges, needs_ages=method in BY_AGES)
    weights = sample.weights
    # Under sampling weights the errors are those of Kish's effective number of rows.
    unit = 1.0 if sample.weight_type == "count" else np.average(weights, weights=weights)
    return _table(edges, counts, method, float(unit))


def life_table_from_counts(
    edges: ArrayLike,
    deaths: ArrayLike,
    losses: ArrayLike,
    *,
    survivors: float = 0,
    mean_death: ArrayLike | None = None,
    mean_loss: ArrayLike | None = None,
    method: str = "adjusted",
) -> Table:
    """`life_table` for a cohort that is already counted, interval by interval.

    Parameters
    ----------
    survivors : float
        How many outlive the last edge.
    mean_death, mean_loss : array_like, optional
        The mean time of each interval's deaths and of its losses, on the scale of `edges`, for the
        three methods that use them.

    Examples
    --------
    >>> from fastedf.classical import life_table_from_counts
    >>> life_table_from_counts([0, 1, 2], deaths=[18, 9], losses=[20, 4], survivors=49).sf
    array([0.8 , 0.68])
    """
    check_choice("method", method, BY_COUNTS + BY_AGES)
    edges = as_edges(edges, "edges", None, at_least=2)
    n = len(edges) - 1
    deaths, losses = _as_counts(deaths, "deaths", n), _as_counts(losses, "losses", n)
    leaving = np.append(deaths + losses, _as_counts(survivors, "survivors", 1))
    if not leaving.any():
        raise DataError("every count is zero")
    ages = np.zeros((3, n))
    if method in BY_AGES:
        ages[0] = _as_ages(mean_death, "mean_death", deaths, edges)
        ages[1] = _as_ages(mean_loss, "mean_loss", losses, edges)
    at_risk = np.cumsum(leaving[::-1])[:0:-1]
    return _table(edges, Counts(at_risk, deaths, losses, np.zeros(n), *ages), method, 1.0)


def _as_counts(values: ArrayLike, name: str, n: int) -> Floats:
    counts = np.array(np.broadcast_to(as_column(values, name, n), n))
    refuse(~(np.isfinite(counts) & (counts >= 0)), f"{name} is negative, missing or infinite")
    return counts


def _as_ages(values: ArrayLike | None, name: str, counts: Floats, edges: Floats) -> Floats:
    if values is None and counts.any():
        raise DataError(f"this method needs {name}", advice=USE_COUNTS)
    age = (as_column(values, name, len(counts)) - edges[:-1]) / np.diff(edges)
    refuse((counts > 0) & ~((age >= 0) & (age <= 1)), f"{name} is missing or outside its interval")
    return np.where(counts > 0, age, 0.0)


def _counted(sample: Sample, edges: Floats, *, needs_ages: bool) -> Counts:
    refuse(hiding(sample, RIGHT), "a life table cannot take right truncation", USE_DEFAULT)
    dies, n, weights = ~censored(sample, RIGHT), len(edges) - 1, sample.weights
    observed, entry = sample._observed.cuts, windows_of(sample).cuts[:, LEFT]
    # An interval holds its right edge, so the edges cut the axis just after their values.
    cuts = edges + 1j
    last = np.searchsorted(cuts, observed[:, LEFT], "right") - 1
    refuse(dies & (last < 0), "a death may lie at or before the first edge", OTHER_EDGES)
    straddles = np.searchsorted(cuts, observed[:, RIGHT]) - 1 > last
    refuse(dies & straddles, "the censoring interval spans an edge", OTHER_EDGES)
    if needs_ages:
        grouped = dies & (last < n) & (sample.left < sample.right)
        refuse(grouped, "this method needs exact ages, but a death is grouped", USE_COUNTS)
    first = np.searchsorted(cuts, entry, "right") - 1

    def within(chosen: Bools, interval: np.ndarray, time: Floats) -> tuple[Floats, Floats]:
        chosen = chosen & (interval >= 0) & (interval < n)
        interval, weight = interval[chosen], weights[chosen]
        age = (time[chosen] - edges[interval]) / np.diff(edges)[interval]
        count = np.bincount(interval, weight, n).astype(float)
        return count, ratio(np.bincount(interval, weight * age, n), count)

    leaves_between = ~dies & (observed[:, LEFT] == cuts[last])
    enters_between = entry == cuts[first]
    deaths, death_age = within(dies, last, sample.left)
    losses, loss_age = within(~dies & ~leaves_between, last, sample.left)
    entries, entry_age = within(~enters_between, first, entry.real)
    bounds = np.column_stack([first + 1 - enters_between, last + 1 - leaves_between])
    at_risk = covered(Ranges(np.minimum(bounds, n).astype(np.int32)), weights, n)
    return Counts(at_risk, deaths, losses, entries, death_age, loss_age, entry_age)


def _surviving(deaths: Floats, exposed: Floats) -> Floats:
    """The binomial factor, which is zero if no more were exposed than died."""
    return 1 - ratio(deaths, np.where(exposed > deaths * (1 + ROUNDING), exposed, deaths))


def _factor(counts: Counts, method: str) -> Floats:
    n, deaths, losses, entries, death_age, loss_age, entry_age = counts
    if method == "joint_risk":
        return _surviving(deaths + losses, n) ** ratio(deaths, deaths + losses)
    if method == "constant_hazard":
        unlived = deaths * (1 - death_age) + losses * (1 - loss_age)
        exposure = n + entries * (1 - entry_age) - unlived
        return np.where(deaths > 0, np.exp(-ratio(deaths, exposure, np.inf)), 1.0)
    lost_first = np.clip(0.5 + death_age - loss_age, 0, 1)  # (4n)
    if method == "weighted_bounds":
        low, high = _factor(counts, "losses_first"), _factor(counts, "deaths_first")
        return low**lost_first * high ** (1 - lost_first)
    share = {"deaths_first": 0.0, "adjusted": 0.5, "losses_first": 1.0}.get(method, lost_first)
    return _surviving(deaths, n - share * losses + (1 - share) * entries)


def _table(edges: Floats, counts: Counts, method: str, unit_weight: float) -> Table:
    n, deaths, losses, entries = counts[:4]
    if method in WITHOUT_ENTRIES and entries.any():
        advice = 'Use method="adjusted" or "constant_hazard", or put an edge at each entry time.'
        raise DataError(f"method={method!r} cannot take entries within an interval", advice=advice)
    empty = n + entries == 0
    # The curve is conditional on the first entry, and unknown from a later empty interval on.
    unknown = np.logical_or.accumulate(empty & np.logical_or.accumulate(~empty))
    if empty.all():
        raise DataError("no row is at risk between the edges")

    factor = _factor(counts, method)
    sf = np.cumprod(np.where(unknown, 1.0, factor))
    sf[unknown & (sf > 0)] = np.nan
    # Greenwood's term, with the number at risk that makes the factor binomial; (4e) for "adjusted".
    terms = ratio((1 - factor) ** 2, deaths * factor)
    return Table(
        {
            "left": edges[:-1],
            "right": edges[1:],
            "at_risk": n,
            "deaths": deaths,
            "losses": losses,
            "entries": entries,
            "factor": np.where(empty, np.nan, factor),
            "sf": sf,
            "se": sf * np.sqrt(np.cumsum(terms) * unit_weight),
            "sf_low": np.where(unknown, 0.0, np.cumprod(_factor(counts, "losses_first"))),
            "sf_high": np.cumprod(_factor(counts, "deaths_first")),
            **_errors(counts, unit_weight),
        }
    )


def _errors(counts: Counts, unit_weight: float) -> dict[str, Floats]:
    """(4e) to (4i), which are derived for a large cohort without entries."""
    n, deaths, losses = (column / unit_weight for column in counts[:3])
    inverse = ratio(1.0, (2 * n - deaths - losses) ** 2, np.nan)
    inverse[counts.entries > 0] = np.nan
    sampling, variance_ratio = 4 * deaths * inverse, losses * (deaths + losses + 1) * inverse / 3
    return {
        "sampling_variance": sampling,
        "grouping_range": sampling * losses,
        "grouping_variance": sampling * variance_ratio,
        "range_ratio": deaths * losses**2 * inverse,
        "variance_ratio": variance_ratio,
    }

"""`Summary`: the main figures of a curve in a reader's words, and what is proved of the fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve, curve_of
from fastedf.errors import check_choice
from fastedf.inference import Estimated
from fastedf.inference.levels import OPPOSITE, tails_of
from fastedf.inference.limits import METHODS, resolved
from fastedf.reports import remarks
from fastedf.reports.layout import Page
from fastedf.reports.steps import Wanted, curve_table, in_percent, leading_time
from fastedf.reports.words import describe, limits_name, percent, short, unit_name, with_unit
from fastedf.sample.columns import as_numbers
from fastedf.table import Table


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """The result of `Estimate.summary`, which prints as text and displays as HTML.

    Attributes
    ----------
    quantiles : Table
        For each ``p``: its ``time``; the ``earliest`` and ``latest`` that the maximum allows; and
        confidence limits ``low`` and ``high``.
    at : Table or None
        For each ``time`` asked for: ``cdf``, ``sf``, their ``se``, and the limits of each.
    limits : str or None
        The level and the method of those limits.
    """

    quantiles: Table
    at: Table | None
    limits: str | None
    _page: Page

    def __repr__(self) -> str:
        return repr(self._page)

    def _repr_html_(self) -> str:
        return self._page._repr_html_()


def summarise(
    estimate: Estimated,
    at: ArrayLike | None,
    quantiles: ArrayLike,
    wanted: Wanted,
    useful_range: Callable[[], Mapping[str, float]],
    *,
    detail: bool,
) -> Summary:
    """`useful_range` gives the conditions that would narrow the default limits."""
    curve, p = curve_of(estimate), np.ravel(as_numbers(quantiles, "quantiles"))
    if not ((p > 0) & (p < 1)).all():
        raise ValueError("quantiles must be probabilities between 0 and 1, such as 0.1 for B10")
    tails_of(wanted.confidence_level, wanted.alternative)
    sample, limits, method = curve.sample, None, wanted.method
    if method is not None:
        check_choice("limits", method, METHODS)
        limits = limits_name(wanted.confidence_level, [resolved(method)], wanted.alternative)
    at_times = shown = None
    if at is not None:
        at_times = curve_table(estimate, np.ravel(curve.as_times(at)), wanted, se=True)
        shown = in_percent(at_times, wanted, unit_name(sample))
    lives = _quantile_table(estimate, p, wanted)

    lines = [("Sample", remarks.units_and_failures(sample)), ("Given", remarks.given(curve))]
    lines.append(("Failed", _fraction_failed(estimate, wanted) if at is None else ""))
    for row in zip(*(lives[name].tolist() for name in lives), strict=True):
        name = "Median" if row[0] == 0.5 else f"B{100 * row[0]:g} life"
        lines.append((name, remarks.life(sample, *row[1:])))
    lines += [("Beyond", remarks.beyond(curve)), ("Limits", limits or "")]
    # Where the curve breaks, its status gives the advice.
    if method is not None and resolved(method) == "beta" and curve.support.status == "unique":
        useful = useful_range()
        lines.append(("Caution", remarks.thin_stretches(sample, useful) if useful else ""))
    lines += [("Status", remarks.status(curve)), ("Certificate", remarks.certificate(curve))]
    lines += remarks.columns(sample)
    if detail:
        lines += [("Rows", describe(sample)), *remarks.details(curve)]
    return Summary(lives, at_times, limits, Page([line for line in lines if line[1]], shown))


def _fraction_failed(estimate: Estimated, wanted: Wanted) -> str:
    curve: FittedCurve = curve_of(estimate)
    if (time := leading_time(curve)) is None:
        return ""
    text = f"{percent(curve.cdf(time))} by {with_unit(short(time, 6), curve.sample)}"
    if not (limits := wanted.columns(estimate, np.array([time]))):
        return text
    between = wanted.between(limits["cdf_low"][0], limits["cdf_high"][0])
    return f"{text}; {'limits ' * (wanted.alternative == 'two-sided')}{between}"


def _quantile_table(estimate: Estimated, p: Floats, wanted: Wanted) -> Table:
    curve, (method, level, alternative) = curve_of(estimate), wanted
    earliest, latest = (curve.quantile(p, inside=side) for side in ("lower", "upper"))
    for first, last in curve.leading.open_stretches:
        within = (earliest >= first) & (latest <= last)
        earliest, latest = np.where(within, first, earliest), np.where(within, last, latest)
    columns = {"p": p, "time": curve.quantile(p), "earliest": earliest, "latest": latest}
    if method is not None:
        side = OPPOSITE[alternative]
        limits = (
            estimate.quantile_interval(p, level, method, alternative=side) if len(p) else (p, p)
        )
        columns["low"], columns["high"] = limits
    return Table(columns)

"""The failure rate in each period, in which a bathtub shows at a glance."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.plot.canvas import Canvas, Estimates, groups_of
from fastedf.reports.rates import rate_name
from fastedf.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Rates that span more than this ratio would leave the floor of a bathtub flat on a plain axis.
WIDE_RANGE = 50.0
# A high limit from a handful of units may run off the axis, rather than flatten every rate.
HEADROOM = 2.0


def failure_rate(
    estimates: Estimates,
    edges: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    limits: bool = True,
    confidence_level: float = 0.95,
    alternative: str = "two-sided",
    per: str | None = None,
    log: bool | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """Draw `Estimate.failure_rate` as a step for each period, within a band of its limits.

    Parameters
    ----------
    estimates : Estimate or mapping
        One estimate, or one for each group under its label.
    edges, confidence_level, alternative, per
        As for `Estimate.failure_rate`.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    limits : bool
        Whether to draw the band.
    log : bool, optional
        Whether the rate's axis is logarithmic; by default, if the rates span a wide range.
    label : str, optional
        The legend's name for a single estimate.
    **style
        Properties of the line, such as `color`.

    Examples
    --------
    >>> import fastedf
    >>> estimate = fastedf.fit(fastedf.examples.turbine_cracks())
    >>> fastedf.plot.failure_rate(estimate).get_ylabel()
    'Failure rate'
    """
    groups: list[Any] = groups_of(estimates, label, None)
    tables = [
        group.estimate.failure_rate(edges, confidence_level, alternative=alternative, per=per)
        for group in groups
    ]
    canvas = Canvas(ax, "rate")
    ax, rates = canvas.ax, _finite(tables, "rate")
    if log is None:
        log = len(rates) > 0 and 0 < WIDE_RANGE * rates.min() < rates.max()
    bottom, top = _view(tables, limits, log)
    for group, table in zip(groups, tables, strict=True):
        times = np.column_stack([table.left, table.right]).ravel()
        heights = np.where(np.isfinite(table.rate), table.rate, np.nan).repeat(2)
        shown = np.maximum(heights, bottom)
        look: dict[str, Any] = {"linewidth": 2, "zorder": 3} | style
        (line,) = ax.plot(times, shown, label=group.label, **look)
        if limits:
            low, high = (np.clip(table[end], bottom, 10 * top).repeat(2) for end in ("low", "high"))
            color = line.get_color()
            ax.fill_between(times, low, high, color=color, alpha=0.2, linewidth=0, gid="limits")
    if limits:
        sides = "" if alternative == "two-sided" else "one-sided "
        key = f"{100 * confidence_level:.10g}% {sides}limits for each period"
        ax.fill_between([], [], color="0.4", alpha=0.25, linewidth=0, label=key, gid="key")
    ax.set_yscale("log" if log else "linear")
    ax.set_ylim(bottom if log else -0.02 * top, top)
    canvas.finish(groups, rate_name(groups[0].curve.sample, per))
    return ax


def _finite(tables: list[Table], column: str) -> Floats:
    values = np.concatenate([table[column] for table in tables])
    return values[np.isfinite(values)]


def _view(tables: list[Table], limits: bool, log: bool) -> tuple[float, float]:
    """The range of the rate's axis."""
    rates = _finite(tables, "rate")
    highs = _finite(tables, "high") if limits else rates
    highest = rates.max(initial=0.0)
    if len(highs):
        highest = max(highest, min(highs.max(), max(HEADROOM * highest, np.median(highs))))
    highest = highest or 1.0
    if not log:
        return 0.0, 1.08 * highest
    return rates[rates > 0].min(initial=highest) / 3, 1.5 * highest

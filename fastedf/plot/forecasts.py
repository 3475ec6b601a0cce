"""The failures to come, as a rising total or as a bar for each period."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.extras import require
from fastedf.plot.canvas import PLAIN_TEXT, Canvas, literal
from fastedf.sample import Sample
from fastedf.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A total is drawn through this many horizons when only the last is given.
STEPS = 12


def forecast(
    model: Any,
    horizon: ArrayLike,
    *,
    ax: Axes | None = None,
    sample: Sample | None = None,
    confidence_level: float = 0.9,
    age_limit: float | None = None,
    shipments: ArrayLike | Mapping[float, float] | None = None,
    cumulative: bool = True,
) -> Axes:
    """Draw `fastedf.forecast`, whose arguments these are, with its prediction limits.

    A cumulative forecast is a line within a band. Otherwise each period has a bar, which is divided
    by failure mode if the model has several.

    Parameters
    ----------
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Examples
    --------
    >>> import fastedf
    >>> chart = fastedf.Sample.from_warranty([100, 100], [[2, 4], [None, 3]])
    >>> model = fastedf.fit_parametric(chart, "weibull")
    >>> fastedf.plot.forecast(model, [1, 2, 3], cumulative=False).get_ylabel()
    'Failures in the period'
    """
    from fastedf import parametric

    if cumulative and np.size(horizon) == 1:
        horizon = np.ravel(horizon)[0] * np.arange(1, STEPS + 1) / STEPS
    table = parametric.forecast(
        model,
        horizon,
        sample=sample,
        confidence_level=confidence_level,
        age_limit=age_limit,
        shipments=shipments,
        cumulative=cumulative,
    )
    return draw(ax, table, model.sample, confidence_level, cumulative)


def draw(ax: Axes | None, table: Table, sample: Sample, level: float, cumulative: bool) -> Axes:
    """`sample` gives the unit of time."""
    if not np.isfinite(table.horizon).all():
        raise ValueError("a picture has no place for an infinite horizon")
    ax, key = Canvas(ax, "count").ax, f"{100 * level:.10g}% prediction limits"
    modes = {literal(name.removeprefix("expected_")): table[name] for name in list(table)[4:]}
    (_total if cumulative else _periods)(ax, table, modes, key)
    unit = sample._time_unit
    if not ax.get_xlabel():
        ax.set_xlabel("Time from now" + (f" ({literal(unit.name)})" if unit else ""), **PLAIN_TEXT)
    if not ax.get_ylabel():
        ax.set_ylabel("Failures from now on" if cumulative else "Failures in the period")
    ticker = require("matplotlib.ticker", "plot")
    ax.yaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set_xlim(0, table.horizon.max() or 1)
    # The legend goes in the room above the limits.
    ax.set_ylim(0, (1.1 if cumulative else 1.3) * np.nanmax([*table.high, *table.expected, 1]))
    for text in ax.legend(
        loc="upper left", fontsize="small", ncols=1 + (not cumulative)
    ).get_texts():
        text.set(**PLAIN_TEXT)
    return ax


def _total(ax: Axes, table: Table, modes: dict[str, Any], key: str) -> None:
    def from_zero(values: Any) -> Any:
        return np.append(0, values[np.argsort(table.horizon)])

    times, low, high = map(from_zero, (table.horizon, table.low, table.high))
    color: Any = "0.2" if modes else None
    (line,) = ax.plot(
        times, from_zero(table.expected), color=color, label="Expected", gid="expected"
    )
    ax.fill_between(times, low, high, color=line.get_color(), alpha=0.2, linewidth=0, label=key)
    for label, values in modes.items():
        ax.plot(times, from_zero(values), linewidth=1.2, label=label, gid="mode")


def _periods(ax: Axes, table: Table, modes: dict[str, Any], key: str) -> None:
    widths = np.diff(table.horizon, prepend=0)
    middles, below = table.horizon - widths / 2, np.zeros(len(table))
    for label, values in (modes or {"Expected": table.expected}).items():
        ax.bar(middles, values, 0.85 * widths, bottom=below, alpha=0.6, label=label, gid="expected")
        below = below + values
    ax.vlines(middles, table.low, table.high, color="0.2", linewidth=1.2, label=key, gid="limits")

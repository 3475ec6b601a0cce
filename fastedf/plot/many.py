"""The curves of many groups, with the worst picked out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve, curve_of
from fastedf.errors import check_choice
from fastedf.extras import require
from fastedf.inference import Estimated
from fastedf.plot import shapes
from fastedf.plot.canvas import PLAIN_TEXT, Canvas
from fastedf.plot.curves import Y_LABELS, curve
from fastedf.reports.groups import common_time, worst_first
from fastedf.reports.words import with_unit
from fastedf.table import as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More than this, and colours repeat.
MOST_COLOURED = 10
WORST_SHOWN = 5
# The axis ends this far above the curves in colour.
HEADROOM = 1.5


def groups(
    estimates: Mapping[Any, Estimated],
    *,
    ax: Axes | None = None,
    function: str = "cdf",
    highlight: list[Any] | None = None,
    at: ArrayLike | None = None,
    limits: bool | str | None = "auto",
    **options: Any,
) -> Axes:
    """Draw up to ten groups as `curve` does. Of more, draw the worst in colour and the rest grey.

    Parameters
    ----------
    estimates : GroupFits or mapping
    highlight : list, optional
        The labels of the groups to draw in colour. By default they are the five whose fraction
        failed has the highest low limit.
    at : float, optional
        The time at which that is judged; by default one that nine groups in ten have data for.
    limits : bool or str
        As for `curve`, but "auto" draws none where some groups are grey; True draws them.
    ax, function, **options
        As for `curve`, for the groups in colour.

    Examples
    --------
    >>> import fastedf
    >>> fits = fastedf.fit_groups(fastedf.Sample([1, 3, 2, 4], [1, 3, 2, 4]), list("AABB"))
    >>> ax = fastedf.plot.groups(fits, highlight=["B"])
    """
    check_choice("function", function, Y_LABELS)
    canvas, title = Canvas(ax, function), None
    if highlight is None and len(estimates) <= MOST_COLOURED:
        highlight = list(estimates)
    elif highlight is None:
        highlight, time = _worst(estimates, at)
        sample = curve_of(estimates[highlight[0]]).sample
        title = f"The worst {len(highlight)} at {with_unit(as_text(time), sample)}"
    elif isinstance(highlight, str) or not len(highlight):
        raise TypeError("highlight must be a list of one or more labels")
    chosen = {label: estimates[label] for label in highlight}
    if others := [curve_of(estimates[label]) for label in estimates if label not in chosen]:
        _draw_grey(canvas.ax, others, function)
    limits = not others if limits == "auto" else limits
    ax = curve(chosen, ax=canvas.ax, function=function, limits=limits, **options)
    if others and function == "cdf":  # a grey curve's last unit may take it far above the rest
        highest = max(curve_of(one).below[-2] for one in chosen.values())
        ax.set_ylim(top=min(ax.get_ylim()[1], HEADROOM * highest or 1.0))
        ax.set_ylim(bottom=-0.03 * ax.get_ylim()[1])
    if title and (legend := ax.get_legend()):
        legend.set_title(title)
        legend.get_title().set(fontsize="small", **PLAIN_TEXT)
    return ax


def _worst(estimates: Mapping[Any, Estimated], at: ArrayLike | None) -> tuple[list[Any], float]:
    curves = list(map(curve_of, estimates.values()))
    time = common_time(curves) if at is None else float(curves[0].as_times(at).flat[0])
    labels, fits = list(estimates), list(estimates.values())
    return [labels[place] for place in worst_first(fits, time, WORST_SHOWN)], time


def _draw_grey(ax: Axes, curves: list[FittedCurve], function: str) -> None:
    lines = require("matplotlib.collections", "plot").LineCollection
    paths = [_path(one, function) for one in curves]
    faint = float(np.clip(4 / np.sqrt(len(paths)), 0.05, 0.6))
    style = {"color": "0.45", "linewidth": 0.6, "zorder": 1, "gid": "others"}
    ax.add_collection(lines(paths, alpha=faint, rasterized=len(paths) > 1000, **style))
    others = f"{len(paths):,} other group{'s' * (len(paths) > 1)}"
    ax.plot([], [], color="0.6", linewidth=0.8, label=others, gid="key")


def _path(fitted: FittedCurve, function: str) -> Floats:
    """The curve as one line, which crosses each box from corner to corner."""
    line = shapes.outline(fitted, function, shapes.time_span(fitted)).line
    return line[~np.isnan(line[:, 0])]

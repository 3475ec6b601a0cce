"""The curve on plain axes, after Peto (1973), §5."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.errors import check_choice
from fastedf.extras import require
from fastedf.plot import shapes
from fastedf.plot.canvas import PLAIN_TEXT, Canvas, Estimates, Group, groups_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Y_LABELS = {"cdf": "Fraction failed", "sf": "Fraction surviving"}
MODEL_POINTS = 400


def curve(
    estimates: Estimates,
    *,
    ax: Axes | None = None,
    function: str = "cdf",
    limits: bool | str | None = True,
    confidence_level: float = 0.95,
    alternative: str = "two-sided",
    at_risk: bool | ArrayLike = False,
    model: Any | Mapping[Any, Any] = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """Draw an estimate, with a box over each cell in which the data leave the curve open.

    Parameters
    ----------
    estimates : Estimate or mapping
        One estimate, or one for each group under its label.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    function : {"cdf", "sf"}
    limits : bool or str
        Shade the pointwise limits of `confidence_interval`, by its default or the method named.
    confidence_level, alternative
        As for `confidence_interval`, so "less" shades up to the high limit of the fraction failed.
    at_risk : bool or array_like
        List how many units are known to be at risk, under the ticks or at these times.
    model : str, ParametricFit, frozen distribution or mapping, optional
        A model to draw, or the name of a family to fit; for groups, also one under each label.
    label : str, optional
        The legend's name for a single estimate. Labels are shown as typed.
    **style
        Properties of the line, such as `color`.

    Examples
    --------
    >>> import fastedf
    >>> estimate = fastedf.fit(fastedf.examples.kaplan_meier())
    >>> fastedf.plot.curve(estimate, function="sf", at_risk=True).get_ylabel()
    'Fraction surviving'
    """
    check_choice("function", function, Y_LABELS)
    groups = groups_of(estimates, label, model)
    canvas, colors = Canvas(ax, function), []
    for group in groups:
        span = shapes.time_span(group.curve)
        line, boxes = shapes.outline(group.curve, function, span)
        (drawn,) = canvas.ax.plot(*line.T, label=group.label, **style)
        colors.append(color := drawn.get_color())
        _draw_boxes(canvas.ax, boxes, color, linewidth=0.6 * drawn.get_linewidth())
        if len(boxes := shapes.undetermined_boxes(group.curve, function, span)):
            _draw_boxes(canvas.ax, boxes, color, linewidth=0, hatch="///")
        canvas.draw_limits(group.estimate, limits, confidence_level, color, alternative)
        canvas.draw_model(group, np.linspace(*span, MODEL_POINTS), color)
    canvas.finish(groups, Y_LABELS[function])
    canvas.ax.yaxis.set_major_formatter(lambda fraction, _: f"{round(100 * fraction, 12):.10g}%")
    if at_risk is not False:
        _list_at_risk(canvas.ax, groups, colors, at_risk)
    return canvas.ax


def _draw_boxes(ax: Axes, boxes: Floats, color: Any, **style: Any) -> None:
    corners = boxes[:, [[0, 2], [1, 2], [1, 3], [0, 3]]]
    fill = require("matplotlib.colors", "plot").to_rgba(color, 0.25)
    polygons = require("matplotlib.collections", "plot").PolyCollection
    ax.add_collection(polygons(corners, facecolor=fill, edgecolor=color, zorder=1.9, **style))


def _list_at_risk(ax: Axes, groups: list[Group], colors: list[Any], when: Any) -> None:
    """A row of numbers for each group, a fixed distance below the axes whatever their size."""
    if when is not True:
        ax.set_xticks(np.ravel(groups[0].curve.as_times(when)))
    (low, high), ticks = sorted(ax.get_xlim()), ax.get_xticks()
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    ax.set_xticks(ticks)  # or a change of layout would move them from the numbers
    size = float(ax.xaxis.label.get_fontsize())

    def write(text: str, row: int, time: float | None = None, **style: Any) -> None:
        where = (0 if time is None else time, 0)
        ax.annotate(
            text,
            where,
            (-2 * size if time is None and row else 0, -size * (4.6 + 1.3 * row)),
            xycoords=ax.transAxes if time is None else ax.get_xaxis_transform(),
            textcoords="offset points",
            fontsize="small",
            **PLAIN_TEXT,
            **style,
        )

    samples = [group.curve.sample for group in groups]
    timed = all(((s.left == s.right) | (s.right == np.inf)).all() for s in samples)
    write("At risk" if timed else "Known to be at risk", 0, ha="left")
    for row, (group, color) in enumerate(zip(groups, colors, strict=True), 1):
        write(group.label or "", row, ha="right", color=color)
        for time, count in zip(ticks, shapes.at_risk(group.curve.sample, ticks), strict=True):
            write(f"{count:,.1f}".removesuffix(".0"), row, time, ha="center", color=color)

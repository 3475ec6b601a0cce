"""The stacked picture of competing failure modes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.modes.curves import ModeCurves, Tally
from fastedf.plot import shapes
from fastedf.plot.canvas import PLAIN_TEXT, Canvas, Group, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more bands than this the colours would repeat, so the smallest are drawn as one.
MOST_BANDS = 10
POOLED: dict[str, Any] = {"facecolor": "0.75"}
UNKNOWN: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.5", "hatch": "////"}


def stacked(curves: ModeCurves, overall: FittedCurve, ax: Axes | None) -> Axes:
    """A band for each mode's incidence, the greatest at the bottom. `overall` ignores the modes."""
    canvas, (first, last) = Canvas(ax, "cdf"), shapes.time_span(overall)
    times = _vertices(curves, first, max(first, min(last, curves.horizon)))
    top, handles = np.zeros(len(times)), list[Any]()
    for label, cells, style in _bands(curves):
        # A cell without a left end is drawn as a step at its right end.
        height, least = (
            curves.value(times, Tally(cells, inside)) for inside in ("linear", "lower")
        )
        bottom, top = top, top + np.where(np.isnan(height), least, height)
        handles.append(canvas.ax.fill_between(times, bottom, top, label=label, lw=0, **style))
    handles += canvas.ax.plot(times, top, color="black", linewidth=1, label="Any mode")
    canvas.ax.set_ylim(bottom=0)
    canvas.finish([Group(None, overall, None)], "Fraction failed")  # type: ignore[arg-type]
    # The legend reads downwards in the order of the bands.
    for text in canvas.ax.legend(handles=handles[::-1], fontsize="small", loc=2).get_texts():
        text.set(**PLAIN_TEXT)
    return canvas.ax


def _bands(curves: ModeCurves) -> list[tuple[str, Floats, dict[str, Any]]]:
    """Each band's label, which cells it holds, and its style."""
    names, mode = curves.rows.names, curves.leading.mode
    order = np.argsort(-np.bincount(mode, curves.mass, len(names))[: len(names)], kind="stable")
    named = order if len(order) <= MOST_BANDS else order[: MOST_BANDS - 1]
    bands = [
        (literal(names[code]), 1.0 * (mode == code), {"facecolor": f"C{place}", "alpha": 0.8})
        for place, code in enumerate(named)
    ]
    if len(rest := order[len(named) :]):
        bands.append((f"{len(rest):,} other modes", 1.0 * np.isin(mode, rest), POOLED))
    if curves.unassigned.any():
        bands.append(("Mode unknown", 1.0 * curves.unassigned, UNKNOWN))
    return bands


def _vertices(curves: ModeCurves, first: float, last: float) -> Floats:
    """The times at which a band turns, less those that no picture could show."""
    ends = [np.array([first, last])]
    for curve in curves.groups.values():
        edges = shapes.visible_edges(curve)  # type: ignore[arg-type]
        left, right = curve.intervals[edges[:-1], 0], curve.intervals[edges[1:] - 1, 1]
        ends += [left, np.nextafter(right, -np.inf), right]
    return np.unique(np.clip(np.concatenate(ends), np.nextafter(first, -np.inf), last))

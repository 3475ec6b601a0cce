"""A regression's ratios as a forest plot, and its groups' own curves beside the model's."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.extras import require
from fastedf.inference import Estimated
from fastedf.plot.canvas import MODEL_LINE, PLAIN_TEXT, literal
from fastedf.plot.papers import paper
from fastedf.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The paper on which each model, or each distribution of "aft", moves a curve without bending it.
PAPER_OF = {"ph": "weibull", "po": "loglogistic", "exponential": "weibull"}
# A figure's width, its height without rows, and the height of a row, in inches.
WIDTH, MARGINS, ROW_HEIGHT = 6.4, 1.1, 0.32
# No ratio further from 1 can be placed on an axis.
FARTHEST = 1e100
# Enough for a baseline's steps to look upright.
MODEL_POINTS = 1000


def forest_size(n_rows: int) -> tuple[float, float]:
    return WIDTH, MARGINS + ROW_HEIGHT * n_rows


def forest(table: Table, label: str, ax: "Axes | None", style: dict[str, Any]) -> "Axes":
    """A coefficient that the data do not settle has words in place of a point."""
    if ax is None:
        size = forest_size(len(table))
        ax = require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    assert ax is not None
    rows, settled = np.arange(len(table)), np.isfinite(table.se)
    ratio, low, high = np.clip([table.ratio, table.low, table.high], 1 / FARTHEST, FARTHEST)
    (points,) = ax.plot(ratio[settled], rows[settled], "s", markersize=5)
    points.set(**style)
    ax.hlines(rows[settled], low[settled], high[settled], points.get_color())
    ax.axvline(1, color="0.5", linewidth=0.8, zorder=1)
    ax.set_xscale("log")
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.set_yticks(rows, list(map(literal, table.name)), **PLAIN_TEXT)
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel(ax.get_xlabel() or label)
    _rule(ax)
    for row in rows:
        texts = (f"{table[key][row]:#.3g}".removesuffix(".") for key in ("ratio", "low", "high"))
        figures = "{} ({} to {})".format(*texts)
        ax.annotate(
            figures if settled[row] else "no finite estimate",
            (1, row),
            (6, 0),
            xycoords=ax.get_yaxis_transform(),
            textcoords="offset points",
            va="center",
            fontsize="small",
        )
    return ax


def _rule(ax: "Axes") -> None:
    """Plain numbers on the logarithmic axis, however short or long it is."""
    ticker, (low, high) = require("matplotlib.ticker", "plot"), ax.get_xlim()
    if high / low < 8:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    elif high / low < 1000:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")


def proportionality(
    own: Mapping[str, Estimated],
    expected: Mapping[str, Callable[[Floats], Floats]],
    kind: str,
    ax: "Axes | None",
) -> "Axes":
    ax = paper(own, PAPER_OF.get(kind, kind), ax=ax, model=False, limits=False)
    handles = [line for line in ax.lines if line.get_gid() == "estimate"]
    colors = {line.get_label(): line.get_color() for line in handles}
    times = np.geomspace(*ax.get_xlim(), MODEL_POINTS)
    for name, cdf in expected.items():
        if (color := colors.get(literal(name))) is not None:
            heights = cdf(times)
            shown = (heights > 0) & (heights < 1)
            ax.plot(times[shown], heights[shown], color=color, gid="model", **MODEL_LINE)
    handles += ax.plot([], [], color="0.4", label="The model", gid="key", **MODEL_LINE)
    for text in ax.legend(handles=handles, fontsize="small").get_texts():
        text.set(**PLAIN_TEXT)
    return ax

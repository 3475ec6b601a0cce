"""What every picture shares: its axes, its groups, their limits and models, and the legend."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve, curve_of
from fastedf.errors import warn
from fastedf.extras import require
from fastedf.inference import Estimated
from fastedf.plot import shapes
from fastedf.reports.groups import label_text
from fastedf.reports.steps import thinned
from fastedf.reports.words import limits_name, unit_name
from fastedf.table import as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Estimates = Estimated | Mapping[Any, Estimated]

# With these, and `literal`, text is shown as typed whatever the caller's rcParams say.
PLAIN_TEXT: dict[str, Any] = {"usetex": False, "parse_math": True}
# Limits that each cost a fit or more are found at this many times, and joined by lines.
FEW_TIMES = 32
BAND: dict[str, Any] = {"alpha": 0.18, "linewidth": 0, "zorder": 1.5}
# Where few units are left the high limit nears 1, and would flatten a curve of few failures. The
# view ends at this multiple of the curve's top, or of the high limit in the first quarter.
HEADROOM = 2.0
MODEL_LINE: dict[str, Any] = {"linestyle": "--", "linewidth": 1.2}


class Group(NamedTuple):
    label: str | None
    estimate: Estimated
    model: Any

    @property
    def curve(self) -> FittedCurve:
        return curve_of(self.estimate)


def groups_of(estimates: Estimates, label: object, model: Any) -> list[Group]:
    if not isinstance(estimates, Mapping):
        groups = [Group(None if label is None else literal(label), estimates, model)]
    elif label is not None:
        raise TypeError("groups are labelled by their keys, and take no label")
    else:
        models = model if isinstance(model, Mapping) else dict.fromkeys(estimates, model)
        groups = [
            Group(literal(label_text(key)), fit, models.get(key)) for key, fit in estimates.items()
        ]
    if not groups or not all(hasattr(group.estimate, "_curve") for group in groups):
        raise TypeError("estimates must be an Estimate, or a mapping from labels to them")
    return groups


def literal(text: object) -> str:
    """Matplotlib typesets what is between dollars, and hides a label that starts with "_"."""
    escaped = as_text(str(text)).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped[:1] in ("", "_") else escaped


class Canvas:
    """Axes on which `function` is drawn."""

    def __init__(self, ax: "Axes | None", function: str) -> None:
        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        self.ax: Axes = ax
        self._function = function

    def draw_limits(
        self,
        estimate: Estimated,
        method: bool | str | None,
        level: float,
        color: Any,
        alternative: str = "two-sided",
    ) -> None:
        """Shade the band. The `alternative` speaks of the fraction failed."""
        if not method:
            return
        curve, method = curve_of(estimate), "auto" if method is True else method
        times = shapes.limit_times(curve)
        used = set(estimate.interval_method(times).tolist()) if method == "auto" else {method}
        if "likelihood_ratio" in used:
            times = thinned(times, FEW_TIMES)
        low, high = estimate.confidence_interval(times, level, method, alternative=alternative)
        if not (known := ~np.isnan(low + high)).any():
            return
        times, low, high = times[known], low[known], high[known]
        early = high[times <= times[0] + (times[-1] - times[0]) / 4].max()
        top = HEADROOM * max(
            early * (alternative != "greater"), curve.cdf(times[-1], inside="lower")
        )
        band = np.column_stack([np.r_[times, times[::-1]], np.r_[low, high[::-1]]])
        view = np.column_stack([band[:, 0], np.minimum(band[:, 1], top)])
        if self._function == "sf":
            band[:, 1], view[:, 1] = 1 - band[:, 1], 1 - view[:, 1]
        polygons = require("matplotlib.collections", "plot").PolyCollection
        self.ax.add_collection(polygons([band], color=color, gid="limits", **BAND), autolim=False)
        self.ax.update_datalim(view)
        self.ax.autoscale_view()
        # One line of the legend serves all the groups, in grey if they are several.
        label = f"Limits: {limits_name(level, used, alternative)}"
        keys = dict(zip(*self.ax.get_legend_handles_labels()[::-1], strict=True))
        if label in keys:
            keys[label].set(color="0.3")
        else:
            key = polygons([], color=color, label=label, gid="key", **BAND)
            self.ax.add_collection(key, autolim=False)

    def draw_model(self, group: Group, times: Floats, color: Any) -> None:
        if (model := group.model) is None or model is False:
            return
        if isinstance(model, str):
            from fastedf.parametric import fit_parametric

            model = fit_parametric(group.curve.sample, model)
        if not getattr(model, "converged", True):
            whose = "" if group.label is None else f" for group {group.label}"
            warn(f"No model is drawn{whose}, since its fit is not a maximum.")
            return
        heights = shapes.model_curve(model, group.curve, self._function, times)
        label = literal(_named(model))
        self.ax.plot(times, heights, color=color, label=label, gid="model", **MODEL_LINE)

    def finish(self, groups: list[Group], y_label: str) -> None:
        """Name the axes, unless the caller has, and list whatever has a label."""
        ax, unit = self.ax, unit_name(groups[0].curve.sample)
        if not ax.get_xlabel():
            ax.set_xlabel(f"Time ({unit})" if unit else "Time")
        if not ax.get_ylabel():
            ax.set_ylabel(y_label)
        handles = sorted(ax.get_legend_handles_labels()[0], key=_is_key)
        if handles:
            for text in ax.legend(handles=handles, fontsize="small").get_texts():
                text.set(**PLAIN_TEXT)


def _is_key(handle: Any) -> bool:
    return hasattr(handle, "get_gid") and handle.get_gid() == "key"


def _named(model: Any) -> str:
    if not hasattr(model, "params"):
        return getattr(getattr(model, "dist", None), "name", "Model")
    from fastedf.parametric.names import in_words

    return in_words(model)

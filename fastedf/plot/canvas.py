"""What every picture shares: its axes, its groups, their limits and models, and the legend."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve, curve_of
from fastedf.extras import require
from fastedf.inference import Estimated
from fastedf.plot import shapes
from fastedf.reports.groups import label_text
from fastedf.reports.words import UNIT_NAMES, limits_name
from fastedf.table import as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Estimates = Estimated | Mapping[Any, Estimated]

# With these, and `literal`, text is shown as typed whatever the caller's rcParams say.
PLAIN_TEXT: dict[str, Any] = {"usetex": False, "parse_math": True}
# Limits that each cost a fit or more are found at this many times, and joined by lines.
FEW_TIMES = 32
# Beyond so many cells, even a standard error may cost an iterative solve at each time.
MANY_CELLS = 2000
# Beyond so many rows the limits can hardly be told from the curve, and may take seconds.
MANY_ROWS = 50_000
LIMITS_LINE: dict[str, Any] = {"linestyle": (0, (1, 1.5)), "linewidth": 1}
MODEL_LINE: dict[str, Any] = {"linestyle": "--", "linewidth": 1.2}

USUAL_TERMS = {
    "weibull_min": "Weibull: shape {c:.3g}, scale {scale:.5g}",
    "lognorm": "Log-normal: median {scale:.5g}, σ {s:.3g}",
    "expon": "Exponential: mean {scale:.5g}",
}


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
        self, estimate: Estimated, method: bool | str | None, level: float, color: Any
    ) -> None:
        curve = curve_of(estimate)
        if not method or (method is True and len(curve.sample) > MANY_ROWS):
            return
        method = "binomial" if method is True else method
        costly = method in ("auto", "likelihood_ratio")
        costly |= len(curve.mass) > MANY_CELLS and curve.certificate.n_iter > 0
        times = shapes.limit_times(curve, FEW_TIMES if costly else None)
        limits = np.column_stack(estimate.confidence_interval(times, level, method))
        if np.isnan(limits).all():
            return
        self.ax.plot(
            times,
            limits if self._function == "cdf" else 1 - limits,
            color=color,
            marker="_" if len(times) == 1 else "",
            gid="limits",
            **LIMITS_LINE,
        )
        used = estimate.interval_method(times).tolist() if method == "auto" else [method]
        # One line of the legend serves all the groups.
        if (
            label := f"Limits: {limits_name(level, used)}"
        ) not in self.ax.get_legend_handles_labels()[1]:
            self.ax.plot([], [], color="0.4", label=label, gid="key", **LIMITS_LINE)

    def draw_model(self, group: Group, times: Floats, color: Any) -> None:
        if (model := group.model) is None or model is False:
            return
        if isinstance(model, str):
            from fastedf.parametric import fit_parametric

            model = fit_parametric(group.curve.sample, model)
        heights = shapes.model_curve(model, group.curve, self._function, times)
        label = literal(_named(model))
        self.ax.plot(times, heights, color=color, label=label, gid="model", **MODEL_LINE)

    def finish(self, groups: list[Group], y_label: str) -> None:
        """Name the axes, unless the caller has, and list whatever has a label."""
        ax, unit = self.ax, groups[0].curve.sample.unit
        if not ax.get_xlabel():
            ax.set_xlabel(f"Time ({UNIT_NAMES[unit]})" if unit else "Time")
        if not ax.get_ylabel():
            ax.set_ylabel(y_label)
        handles = sorted(ax.get_legend_handles_labels()[0], key=_is_key)
        if handles:
            for text in ax.legend(handles=handles, fontsize="small").get_texts():
                text.set(**PLAIN_TEXT)


def _is_key(handle: Any) -> bool:
    return hasattr(handle, "get_gid") and handle.get_gid() == "key"


def _named(model: Any) -> str:
    """A fitted model in an engineer's terms where there are any, and else in SciPy's."""
    if not hasattr(model, "params"):
        return getattr(getattr(model, "dist", None), "name", "Model")
    name, params = model.name, model.params
    if params.get("loc") == 0 and name in USUAL_TERMS:
        return USUAL_TERMS[name].format_map(params)
    return f"{name}: " + ", ".join(f"{key} {value:.4g}" for key, value in params.items())

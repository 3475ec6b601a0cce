"""Probability paper: axes on which every member of a family is a straight line."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.errors import DataError, check_choice, warn
from fastedf.extras import require
from fastedf.plot import shapes
from fastedf.plot.canvas import Canvas, Estimates, Group, groups_of
from fastedf.reports.words import limits_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The scales have no place for 0 and 1, which limits reach; these stand far outside any view.
LEAST, MOST = 1e-300, 1 - 2**-53
# In order of preference: each is kept if it is not crowded by one before it.
PERCENTS = [50, 10, 90, 1, 99, 0.1, 99.9, 20, 5, 2, 80, 30, 70, 95, 40, 60, 98, 3, 0.5, 0.2]
PERCENTS += [99.99, 99.999, 99.9999, *(10.0**-power for power in range(2, 14)), 0.05, 0.02]
MOST_TICKS = 18
MODEL_POINTS = 100
# A model's limits bend gently on its paper, so these few are joined by straight lines.
LIMIT_POINTS = 17
BAND_LINE: dict[str, Any] = {"linestyle": (0, (1, 1.5)), "linewidth": 1.2}

# Times, and the low and the high limit at each.
Band = tuple[Floats, Floats, Floats]


class Paper(NamedTuple):
    name: str
    family: str  # in SciPy
    time_scale: str
    quantile: Callable[[Floats], Floats]
    cdf: Callable[[Floats], Floats]

    def height(self, p: Any) -> Floats:
        return self.quantile(np.clip(p, LEAST, MOST))

    def probability(self, height: Any) -> Floats:
        return self.cdf(np.minimum(height, self.height(1.0)))


EXTREME_VALUE = lambda p: np.log(-np.log1p(-p)), lambda z: -np.expm1(-np.exp(z))
PAPERS = {
    "weibull": Paper("Weibull", "weibull_min", "log", *EXTREME_VALUE),
    "lognormal": Paper("log-normal", "lognorm", "log", ndtri, ndtr),
    "loglogistic": Paper("log-logistic", "fisk", "log", logit, expit),
    "exponential": Paper(
        "exponential", "expon", "linear", lambda p: -np.log1p(-p), lambda z: -np.expm1(-z)
    ),
    "normal": Paper("normal", "norm", "linear", ndtri, ndtr),
    "sev": Paper("smallest extreme value", "gumbel_l", "linear", *EXTREME_VALUE),
}


def paper_of(fit: Any) -> str:
    """The paper on which a model is straight, or else one that has a place for its times."""
    own = [name for name, sheet in PAPERS.items() if sheet.family == fit.name]
    return own[0] if own else "weibull" if fit.sample.right.min() > 0 else "normal"


def _paper_named(dist: Any) -> Paper:
    """Any name of a paper's family will do."""
    if isinstance(dist, str) and dist not in PAPERS:
        from fastedf.parametric.names import family_named

        with suppress(ValueError):
            family = family_named(dist).name
            dist = next((name for name in PAPERS if PAPERS[name].family == family), dist)
    check_choice("dist", dist, PAPERS)
    return PAPERS[dist]


def paper(
    estimates: Estimates,
    dist: str = "weibull",
    *,
    ax: Axes | None = None,
    model: Any | Mapping[Any, Any] = True,
    limits: bool | str | None = True,
    model_limits: bool | str = True,
    confidence_level: float = 0.95,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """Plot an estimate on probability paper, with a fitted model over it.

    An exact value is plotted at the middle of its step, and any other cell at its right end, where
    the estimate is known. The axes keep the data's coordinates: times and probabilities.

    Parameters
    ----------
    dist : {"weibull", "lognormal", "loglogistic", "exponential", "normal", "sev"}
        The paper; "sev" is the smallest extreme value's.
    model : bool, or as for `curve`
        By default, the paper's own family is fitted by maximum likelihood. If that fails, or finds
        no maximum, there is a warning and no line.
    model_limits : bool, "likelihood_ratio" or "wald"
        Whether to draw the pointwise limits of a fitted model, and by which method.
    estimates, ax, limits, confidence_level, label, **style
        As for `curve`.

    Examples
    --------
    >>> import fastedf
    >>> estimate = fastedf.fit(fastedf.examples.turbine_cracks())
    >>> fastedf.plot.paper(estimate, "weibull").get_xscale()
    'log'
    """
    sheet = _paper_named(dist)
    method = "likelihood_ratio" if model_limits is True else model_limits
    if method:
        check_choice("model_limits", method, ("likelihood_ratio", "wald"))
    groups = groups_of(estimates, label, sheet.family if model is True else model)
    if model is True:  # the prediction of a regression is not the curve of its whole sample
        groups = [
            g._replace(model=None) if getattr(g.estimate, "_predicted", False) else g
            for g in groups
        ]
    points = [_points(group.curve, sheet) for group in groups]
    if not any(map(len, points)):
        raise DataError(f"the estimate has no point between 0 and 1 to draw on {sheet.name} paper")
    canvas = Canvas(ax, "cdf")
    ax = canvas.ax
    earlier = [line.get_xydata() for line in ax.lines if line.get_gid() == "estimate"]
    ax.set_xscale(sheet.time_scale)
    ax.set_yscale("function", functions=(sheet.height, sheet.probability))
    _frame(ax, sheet, np.vstack([*earlier, *points]))
    for group, spots in zip(groups, points, strict=True):
        if not len(spots):
            warn(f"Group {group.label} has no point between 0 and 1, so it is not drawn.")
            continue
        (drawn,) = ax.plot(*spots.T, "o", label=group.label, gid="estimate")
        drawn.set(markersize=4 if len(spots) < 100 else 1.5)
        drawn.set(**style)
        canvas.draw_limits(group.estimate, limits, confidence_level, drawn.get_color())
        spaced = np.geomspace if sheet.time_scale == "log" else np.linspace
        group = _with_fit(group)
        canvas.draw_model(group, spaced(*ax.get_xlim(), MODEL_POINTS), drawn.get_color())
        if method and hasattr(group.model, "_surface"):
            times = spaced(*ax.get_xlim(), LIMIT_POINTS)
            if band := _model_limits(group, times, confidence_level, method):
                name = limits_name(confidence_level, [method]).replace("wald", "Wald")
                _draw_band(ax, band, f"Model's limits: {name}", drawn.get_color(), not limits)
    canvas.finish(groups, f"Fraction failed ({sheet.name} scale)")
    return ax


def _with_fit(group: Group) -> Group:
    """The group with its family fitted, or without a model if there is no maximum."""
    model, whose = group.model, "" if group.label is None else f" for group {group.label}"
    if isinstance(model, str):
        from fastedf.parametric import fit_parametric

        try:
            fit = fit_parametric(group.curve.sample, model)
            model = fit if fit.converged else None  # and it has said why
        except DataError as error:
            warn(f"No model is drawn{whose}: {error}")
            model = None
    return group._replace(model=model)


def _model_limits(group: Group, times: Floats, level: float, method: str) -> Band | None:
    """Like its line, a model's limits are given the same range of lifetimes as the estimate."""
    from fastedf.parametric.conditioning import conditional_limits

    fit, curve = group.model, group.curve
    if fit.status not in ("regular", "local") or not fit.se or fit._model.discrete:
        return None
    after = max(curve.given[0], curve.sample.trunc_left.min())
    until = min(curve.given[1], curve.sample.trunc_right.max())
    # The band runs off the paper at each end of the range, and bends sharply on its way.
    start = max(after, fit.quantile(0))
    edges = np.array([start, until])[[times[0] <= start, until <= times[-1]]]
    times = times[(start < times) & (times < until)]
    if not len(times):
        return None
    nearest = np.clip(edges, times[0], times[-1])
    times = np.union1d(times, edges + np.outer([0.002, 0.03, 0.15, 0.45], nearest - edges))
    return times, *conditional_limits(fit, after, until, times, level, method)


def _draw_band(ax: Axes, band: Band, label: str, color: Any, shaded: bool) -> None:
    """Dotted, and shaded too unless that would be taken for the estimate's own limits."""
    times, low, high = band
    ax.plot(times, np.column_stack([low, high]), color=color, gid="model_limits", **BAND_LINE)
    if shaded:
        ax.fill_between(times, low, high, color=color, alpha=0.15, linewidth=0)
    if label not in ax.get_legend_handles_labels()[1]:  # one line serves all the groups
        ax.plot([], [], color="0.4", label=label, gid="key", **BAND_LINE)


def _points(estimate: FittedCurve, sheet: Paper) -> Floats:
    cells = shapes.visible_edges(estimate)[1:] - 1
    (left, right), below = estimate.intervals[cells].T, estimate.below
    height = np.where(left == right, (below[cells] + below[cells + 1]) / 2, below[cells + 1])
    shown = (height > 0) & (height < 1) & np.isfinite(right)
    if sheet.time_scale == "log" and (right[shown] <= 0).any():
        warn(f"{sheet.name} paper has no place for times up to 0, so those points are not drawn.")
        shown &= right > 0
    return np.column_stack([right, height])[shown]


def _frame(ax: Axes, sheet: Paper, points: Floats) -> None:
    """Fit the view to the points, since limits and models run off the paper, and rule it."""
    first, last = points[:, 0].min(), points[:, 0].max()
    low, high = sheet.height(points[:, 1].min()), sheet.height(points[:, 1].max())
    margin = max(0.12 * (high - low), 0.5 * (high == low))
    ticker = require("matplotlib.ticker", "plot")
    if sheet.time_scale == "log":
        factor = max((last / first) ** 0.05, 1.2)
        ax.set_xlim(first / factor, last * factor)
        ax.set_ylim(*sheet.probability([low - 1.5 * margin, high + margin]))
        if last / first < 300:
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("{x:g}" if last / first < 3 else "")
    elif sheet.family != "expon":
        room = 0.08 * (last - first or abs(last) or 1)
        ax.set_xlim(first - room, last + room)
        ax.set_ylim(*sheet.probability([low - 1.5 * margin, high + margin]))
    else:
        ax.set_xlim(min(first, 0), last + 0.05 * (abs(last) or 1))
        ax.set_ylim(0, float(sheet.probability(high + margin)))

    low, high = sheet.height(ax.get_ylim())
    kept: dict[float, float] = {}
    for percent in PERCENTS:
        height = float(sheet.height(percent / 100))
        roomy = all(abs(height - other) > (high - low) / MOST_TICKS for other in kept.values())
        if low <= height <= high and roomy:
            kept[percent / 100] = height
    if len(kept) > 2:
        ax.set_yticks(sorted(kept))
    ax.yaxis.set_major_formatter(lambda p, _: f"{100 * p:g}%")
    ax.grid(which="both", linewidth=0.4, alpha=0.5)

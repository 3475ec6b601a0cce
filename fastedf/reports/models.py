"""Fitted models side by side, and each one's parameters, B-lives and reliability with limits."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastedf.errors import warn
from fastedf.reports.layout import Page
from fastedf.reports.remarks import columns, units_and_failures
from fastedf.reports.words import unit_name
from fastedf.sample import Sample
from fastedf.table import Table, as_text

if TYPE_CHECKING:
    from fastedf.parametric import ParametricFit

# The confidence level, the method and the alternative.
Limits = tuple[float, str, str] | None

# Engineers' words for SciPy's parameters.
MEANINGS = {
    "weibull_min": {"c": "shape", "scale": "characteristic life", "loc": "threshold"},
    "lognorm": {"s": "sigma", "scale": "median", "loc": "threshold"},
    "fisk": {"c": "shape", "scale": "median", "loc": "threshold"},
    "expon": {"scale": "mean", "loc": "threshold"},
    "gamma": {"a": "shape", "loc": "threshold"},
    "norm": {"loc": "mean", "scale": "sigma"},
}
SIDES = {"two-sided": "limits", "greater": "lower limits", "less": "upper limits"}


def ranked(fits: "Mapping[str, ParametricFit]") -> "dict[str, ParametricFit]":
    """By AIC, with the fits that are no maximum last; without an AIC, in the order given."""

    def rank(name: str) -> tuple[bool, float]:
        return not fits[name].converged, np.nan_to_num(fits[name].aic, nan=np.inf)

    if len({fit._model.discrete for fit in fits.values()}) > 1:
        sample = next(iter(fits.values())).sample
        if (sample.left == sample.right).any():
            warn("The AIC of a discrete model cannot be compared with that of a continuous one.")
    return {name: fits[name] for name in sorted(fits, key=rank)}


class ModelReport(NamedTuple):
    """What is said of one fit. Where it is no maximum, its estimates are NaN."""

    model: str
    family: str
    converged: bool
    status: str
    message: str
    loglik: float
    aic: float
    mean: float
    parameters: Table
    quantiles: Table
    at: Table

    @classmethod
    def of(
        cls,
        name: str,
        fit: "ParametricFit",
        quantiles: Sequence[float],
        at: Sequence[float] | None,
        limits: Limits,
    ) -> "ModelReport":
        from fastedf.parametric.intervals import has_limits

        def with_limits(interval: Callable[..., Any], values: Any) -> dict[str, Any]:
            pairs = np.full((len(values), 2), np.nan)
            for pair, value in zip(pairs, values, strict=True):
                if limits and value is not None and has_limits(fit._surface):
                    pair[:] = interval(value, *limits[:2], alternative=limits[2])
            return {"low": pairs[:, 0], "high": pairs[:, 1]}

        known, table = 1.0 if fit.converged else np.nan, fit.table()
        names = [key if fit._surface.has_interval(key) else None for key in fit.params]
        parameters = dict(table) | with_limits(fit.param_interval, names)
        parameters["estimate"] = np.where(table.fixed, table.estimate, known * table.estimate)
        times, fractions = np.array(at or (), np.float64), np.array(quantiles, np.float64)
        lives = {"p": fractions, "time": known * fit.quantile(fractions)}
        curve = {"time": times, "sf": known * fit.sf(times), "hazard": known * fit.hazard(times)}
        return cls(
            name,
            fit.name,
            fit.converged,
            fit.status,
            fit.message,
            fit.loglik,
            fit.aic,
            fit.mean() if fit.converged else np.nan,
            Table(parameters),
            Table(lives | with_limits(fit.quantile_interval, fractions)),
            Table(curve | with_limits(fit.sf_interval, times)),
        )

    def rows(self) -> list[tuple[str, float, float, float, float, float]]:
        """Each quantity, the fraction or time that it is at, its estimate, error and limits."""
        nan, table = np.nan, self.parameters
        rows: list[Any] = [
            (str(name), nan, *numbers)
            for name, *numbers in zip(
                table.parameter, table.estimate, table.se, table.low, table.high, strict=True
            )
        ]
        for quantity, table, place, value in (
            ("quantile", self.quantiles, "p", "time"),
            ("sf", self.at, "time", "sf"),
        ):
            cells = zip(table[place], table[value], table.low, table.high, strict=True)
            rows += [(quantity, at, value, nan, low, high) for at, value, low, high in cells]
        return [*rows, ("mean", nan, self.mean, nan, nan, nan)]


def as_long_table(reports: Sequence[ModelReport]) -> Table:
    """A row for each quantity of each model."""
    names = "model", "status", "loglik", "aic", "quantity", "at", "estimate", "se", "low", "high"
    rows = [(r.model, r.status, r.loglik, r.aic, *row) for r in reports for row in r.rows()]
    return Table(dict(zip(names, zip(*rows, strict=True), strict=True)))


def heading(sample: Sample, *lines: tuple[str, str]) -> str:
    """What was read and from which columns, and then the caller's own lines."""
    unit = unit_name(sample)
    rows = units_and_failures(sample) + ("" if unit is None else as_text(f"; times in {unit}"))
    return repr(Page([("Sample", rows), *columns(sample), *lines]))


def as_report(sample: Sample, reports: Sequence[ModelReport], limits: Limits) -> str:
    parts = [heading(sample)]
    if len(reports) > 1:
        parts.append(_ranking(reports))
    parts += [_details(report, limits) for report in reports]
    if limits:
        method = "Wald's method" if limits[1] == "wald" else "the profile likelihood"
        if sample._counted().right.min() == np.inf:
            method = "the chance that no unit would fail"
        parts.append(
            f"The {100 * limits[0]:.10g}% {SIDES[limits[2]]} are by {method}. They assume that "
            "the model is right."
        )
    return "\n\n".join(parts)


def _ranking(reports: Sequence[ModelReport]) -> str:
    aic = np.array([report.aic if report.converged else np.nan for report in reports])
    cells = {
        "model": [report.model for report in reports],
        "aic": [_shown(value, ".2f") for value in aic],
        "behind": [_shown(value, ".2f") for value in aic - aic[0]],
    }
    for i, p in enumerate(reports[0].quantiles.p):
        cells[_life(p)] = [_shown(report.quantiles.time[i]) for report in reports]
    cells["status"] = [report.status for report in reports]
    key = "The lowest AIC is best. The data hardly tell it from a model that is under 2 behind."
    if np.isnan(aic).all():
        key = "No model has both a maximum and an AIC, so they are not ranked."
    return f"{Table(cells)._aligned(None)}\n{key}"


def _details(report: ModelReport, limits: Limits) -> str:
    meanings = MEANINGS.get(report.family, {})
    held = set(report.parameters.parameter[report.parameters.fixed])
    rows = []
    for quantity, at, estimate, *numbers in report.rows():
        label = {"quantile": _life(at), "sf": f"reliability at {at:g}", "mean": "mean life"}.get(
            quantity, f"{meanings[quantity]} ({quantity})" if quantity in meanings else quantity
        )
        cells = [_shown(number) for number in (estimate, *numbers)]
        if quantity in held:
            cells[1] = "fixed"
        if any(cells) and not (quantity in held and estimate == 0):
            rows.append([label, *cells[: 4 if limits else 2]])
    lines = [as_text(report.model) + ("" if report.status == "regular" else f": {report.status}")]
    if report.status == "local":
        lines.append(report.message)
    if rows:
        names = ["", "estimate", "se", "low", "high"]
        lines.append(Table(dict(zip(names, zip(*rows, strict=True), strict=False)))._aligned(None))
    return "\n".join(line.rstrip() for text in lines for line in text.splitlines())


def _life(p: float) -> str:
    return f"B{100 * p:.10g}"


def _shown(value: float, form: str | None = None) -> str:
    return "" if np.isnan(value) else format(value, form) if form else as_text(float(value))

"""`Summary`: what was fitted, what is proved of the fit, and its main figures."""

import textwrap
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve, curve_of
from fastedf.curve.cautions import listed
from fastedf.inference import Estimated
from fastedf.inference.limits import resolved
from fastedf.reports.words import UNIT_NAMES, counted, limits_name
from fastedf.sample import Sample
from fastedf.sample.columns import as_numbers
from fastedf.table import HTML_TABLE, Table, as_text, html_cell

WIDTH = 88


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """The result of `Estimate.summary`, which prints as text and displays as HTML.

    Attributes
    ----------
    quantiles : Table
        For each ``p``: its ``time``; the ``earliest`` and ``latest`` that the maximum allows; and
        confidence limits ``low`` and ``high``.
    at : Table or None
        For each ``time`` asked for: ``cdf``, ``sf``, their ``se``, and the limits of each.
    limits : str or None
        The level and the method of those limits.
    """

    quantiles: Table
    at: Table | None
    limits: str | None
    _lines: list[tuple[str, str]]

    def __repr__(self) -> str:
        indent = 2 + max(len(name) for name, _ in self._lines)
        lines = [
            textwrap.fill(
                text,
                WIDTH,
                initial_indent=name.ljust(indent),
                subsequent_indent=" " * indent,
                break_on_hyphens=False,
            )
            for name, text in self._lines
        ]
        return "\n".join(lines if self.at is None else [*lines, "", self.at._aligned(None)])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr>{html_cell(name, 'th', 'left')}{html_cell(text, 'td', 'left')}</tr>"
            for name, text in self._lines
        )
        return f"{HTML_TABLE}{rows}</table>{'' if self.at is None else self.at._repr_html_()}"


def summarise(
    estimate: Estimated,
    at: ArrayLike | None,
    quantiles: ArrayLike,
    method: str | None,
    confidence_level: float,
) -> Summary:
    curve = curve_of(estimate)
    p = np.ravel(as_numbers(quantiles, "quantiles"))
    times = None if at is None else np.ravel(curve.as_times(at))
    if not ((p > 0) & (p < 1)).all():
        raise ValueError("quantiles must be probabilities between 0 and 1, such as 0.1 for B10")
    table = _quantile_table(estimate, p, method, confidence_level)
    at_times = None if times is None else _time_table(estimate, times, method, confidence_level)

    lines = [("Sample", _sample(curve.sample))]
    if unit := curve.sample.unit:
        lines.append(("Unit", UNIT_NAMES[unit]))
    if given := _given(curve):
        lines.append(("Given", given))
    lines += [
        ("Estimate", f"{counted(len(curve.mass), 'cell')} with mass"),
        ("Log-likelihood", f"{curve.certificate.loglik:.6f}"),
        ("Certificate", _certificate(curve)),
        ("Status", _status(curve)),
    ]
    for row in zip(*(table[name].tolist() for name in table), strict=True):
        name = "Median" if row[0] == 0.5 else f"B{100 * row[0]:g} life"
        lines.append((name, _quantile(*row[1:])))
    limits = None
    if method is not None and (len(p) or times is not None):
        lines.append(("Limits", limits := limits_name(confidence_level, [resolved(method)])))
    return Summary(table, at_times, limits, lines)


def _quantile_table(estimate: Estimated, p: Floats, method: str | None, level: float) -> Table:
    curve = curve_of(estimate)
    earliest, latest = (curve.quantile(p, inside=side) for side in ("lower", "upper"))
    for first, last in curve.leading.open_stretches:
        within = (earliest >= first) & (latest <= last)
        earliest, latest = np.where(within, first, earliest), np.where(within, last, latest)
    columns = {"p": p, "time": curve.quantile(p), "earliest": earliest, "latest": latest}
    if method is not None:
        limits = estimate.quantile_interval(p, level, method) if len(p) else (p, p)
        columns["low"], columns["high"] = limits
    return Table(columns)


def _time_table(estimate: Estimated, times: Floats, method: str | None, level: float) -> Table:
    curve = curve_of(estimate)
    columns = {"time": times, "cdf": curve.cdf(times), "sf": curve.sf(times)}
    if method is not None:
        low, high = estimate.confidence_interval(times, level, method)
        columns |= {"se": estimate.se(times), "cdf_low": low, "cdf_high": high}
        columns |= {"sf_low": 1 - high, "sf_high": 1 - low}
    return Table(columns)


def _quantile(time: float, earliest: float, latest: float, *limits: float) -> str:
    if np.isinf(earliest) and np.isinf(latest):
        text = "unknown"
    elif np.isnan(time) and np.isinf(latest):
        text = f"not reached: above {as_text(earliest)}"
    elif np.isnan(time):
        text = f"at most {as_text(latest)}"
    elif earliest < latest:
        text = f"{as_text(time)} (somewhere from {as_text(earliest)} to {as_text(latest)})"
    else:
        text = as_text(time)
    if not limits:
        return text
    low, high = (as_text(limit) if np.isfinite(limit) else None for limit in limits)
    if low and high:
        return f"{text}; limits {low} to {high}"
    if low or high:
        return f"{text}; " + (
            f"lower limit {low}, no upper" if low else f"upper limit {high}, no lower"
        )
    return f"{text}; no limits"


def _sample(sample: Sample) -> str:
    kinds = sample.kinds()
    truncated, total = kinds.pop("truncated"), sum(kinds.values())
    text = counted(len(sample), "row")
    if sample.weight_type == "sampling":
        text += f" with sampling weights that sum to {total:,.10g}"
    elif sample._weights is not None:
        text += f" for {counted(total, 'unit')}"
    text += ": " + ", ".join(f"{weight:,.10g} {kind}" for kind, weight in kinds.items() if weight)
    return f"{text}; {truncated:,.10g} truncated" if truncated else text


def _given(curve: FittedCurve) -> str:
    """Truncation conditions the estimate, whether or not the caller does."""
    after, until = curve.given
    limits = [f"above {as_text(after)}"] * (after > -np.inf)
    limits += [f"at most {as_text(until)}"] * (until < np.inf)
    first, last = curve.sample.trunc_left.min(), curve.sample.trunc_right.max()
    limits += [f"from {as_text(first)} (the first entry)"] * bool(first > after and first != 0)
    limits += [f"up to {as_text(last)} (the last window's end)"] * bool(last < until)
    return "a lifetime " + " and ".join(limits) if limits else ""


def _certificate(curve: FittedCurve) -> str:
    proof = curve.certificate
    if not proof.converged:
        verdict = "NOT CONVERGED" if proof.n_iter else "NOT THE MAXIMUM of the likelihood"
    elif not proof.concave:
        verdict = "converged; the likelihood is not concave, so this proves a stationary point"
    else:
        verdict = f"converged to the {'supremum' if len(curve.breaks) else 'global maximum'}"
    how = counted(proof.n_iter, "iteration") if proof.n_iter else "closed form"
    how = how if proof.method == "auto" else f"{as_text(proof.method)}, {how}"
    gap, tol = proof.kkt_gap, proof.tol
    return f"{verdict} (Kuhn-Tucker gap {gap:.2g}, tolerance {tol:g}; {how})"


def _status(curve: FittedCurve) -> str:
    if curve.support.status == "not_attained":
        places = listed(curve.breaks, "between {} and {}")
        return f"NOT ATTAINED: the curve breaks {places}; condition on a range without a break"
    if curve.support.status == "not_unique":
        places = listed(curve.support.open_stretches, "from {} to {}")
        return f"NOT UNIQUE: the data do not say how mass is shared {places}"
    return "unique"

"""The table and the summary of a regression."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from fastedf.inference.levels import tails_of
from fastedf.regression.accelerated import Accelerated
from fastedf.regression.fitting import Fit
from fastedf.regression.search import TOL
from fastedf.reports import remarks
from fastedf.reports.layout import Page
from fastedf.reports.words import counted
from fastedf.table import Table, as_text

RATIOS = {"ph": "hazard ratio", "po": "odds ratio of failure", "aft": "time ratio"}
VERDICTS = {
    "not_attained": "NOT CONVERGED: the likelihood has no maximum",
    "not_unique": "NOT CONVERGED: the maximum is not unique",
}


@dataclass(frozen=True, repr=False, eq=False)
class RegressionSummary:
    """The result of `RegressionResult.summary`, which prints as text and displays as HTML.

    Attributes
    ----------
    table : Table
        As `RegressionResult.table` gives it.
    statistic, df, pvalue : float, int, float
        The test that no covariate has an effect.
    test : {"likelihood_ratio", "wald"}
        Which test that is: Wald's under sampling weights.
    """

    table: Table
    statistic: float
    df: int
    pvalue: float
    test: str
    _lines: list[tuple[str, str]]

    def __repr__(self) -> str:
        return repr(Page(self._lines, self.table))

    def _repr_html_(self) -> str:
        return Page(self._lines, self.table)._repr_html_()


def coefficient_table(fit: Fit, confidence_level: float) -> Table:
    coef, se = fit.effects.coef, fit.effects.se
    margin = -ndtri(tails_of(confidence_level).low) * se
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        ratio, low, high = np.exp([coef, coef - margin, coef + margin])
        pvalue = np.where(np.isinf(se), np.nan, 2 * ndtr(-np.abs(coef / se)))
    columns = {"coef": coef, "se": se, "ratio": ratio, "low": low, "high": high, "pvalue": pvalue}
    return Table({"name": np.array(fit.data.design.names, object)} | columns)


def title(fit: Fit) -> str:
    if isinstance(fit, Accelerated):
        return f"accelerated failure time, {fit.family.title}"
    if fit.ties != "discrete":
        return f"proportional hazards, by Cox's partial likelihood with {fit.ties.title()}'s ties"
    return f"proportional {'odds' if fit.model == 'po' else 'hazards'}, by the full likelihood"


def summarise(fit: Fit, confidence_level: float) -> RegressionSummary:
    table, (data, effects) = coefficient_table(fit, confidence_level), (fit.data, fit.effects)
    test, statistic, df = (
        "wald" if data.sampled else "likelihood_ratio",
        _statistic(fit),
        len(table),
    )
    pvalue = float(chdtrc(df, statistic))
    lines = [
        ("Model", title(fit)),
        ("Sample", remarks.units_and_failures(data.sample)),
        *remarks.columns(data.sample),
    ]
    if data.strata is not None:
        lines.append(("Strata", f"{len(data.strata.names):,}, each with a baseline of its own"))
    if references := _references(fit):
        lines.append(("Reference", references))
    if isinstance(fit, Accelerated):
        lines += _distribution(fit)
    lines += [
        ("Log-likelihood", f"{effects.loglik:.6f}"),
        ("Certificate", _certificate(fit)),
        (
            "Test of the model",
            f"{'Wald' if data.sampled else 'likelihood ratio'} {statistic:.4f} on "
            f"{counted(df, 'degree')} of freedom, p = {pvalue:.4g}",
        ),
        ("Ratio", f"{RATIOS[fit.model]}, with {100 * confidence_level:.10g}% Wald limits"),
    ]
    return RegressionSummary(table, statistic, df, pvalue, test, lines)


def _statistic(fit: Fit) -> float:
    effects = fit.effects
    if not fit.data.sampled:
        return max(2 * (effects.loglik - fit.null_loglik), 0.0)
    if not effects.converged:
        return np.nan
    z, correlation = (
        effects.coef / effects.se,
        effects.covariance / effects.se / effects.se[:, None],
    )
    return float(z @ np.linalg.lstsq(correlation, z, None)[0])


def _references(fit: Fit) -> str:
    """The label of each category that has no indicator, with which the others are compared."""
    encoding = fit.data.design.encoding
    shown = {(factor.variable, factor.level) for factors in encoding.factors for factor in factors}
    hidden = {
        name: [label for label in labels if (name, label) not in shown]
        for name, labels in encoding.levels.items()
    }
    return as_text(", ".join(f"{name} {one[0]}" for name, one in hidden.items() if len(one) == 1))


def _distribution(fit: Accelerated) -> list[tuple[str, str]]:
    errors = np.sqrt(np.abs(fit.covariance.diagonal())) if fit.effects.converged else [np.nan]
    scale = f"{as_text(fit.scale)} (se {fit.scale * errors[-1]:.4g})"
    if fit.dist == "weibull":
        scale += f"; the Weibull shape is {as_text(1 / fit.scale)}"
    return [
        ("Intercept", f"{as_text(fit.intercept)} (se {errors[0]:.4g})"),
        ("Scale", "1, by the model" if fit.family.shape is None else scale),
    ]


def _certificate(fit: Fit) -> str:
    effects = fit.effects
    if effects.status in VERDICTS:
        names = [
            name for name, out in zip(fit.data.design.names, effects.unsettled, strict=True) if out
        ]
        return as_text(VERDICTS[effects.status] + (f" in {', '.join(names)}" if names else ""))
    verdict = "NOT CONVERGED"
    if effects.converged:
        local = "verified as a local maximum; the likelihood need not be concave"
        verdict = "verified as the global maximum" if effects.concave else local
    return f"{verdict} (Kuhn-Tucker gap {effects.kkt_gap:.2g}, tolerance {TOL:g})"

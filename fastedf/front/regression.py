"""`regress` and its result."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from fastedf.arrays import Floats, read_only
from fastedf.curve import maximum_likelihood
from fastedf.errors import DataError
from fastedf.front.estimate import Estimate
from fastedf.front.prediction import Prediction
from fastedf.regression.accelerated import Accelerated
from fastedf.regression.covariates import known_label, quoted
from fastedf.regression.fitting import Fit, checked_dist, fit_regression, from_frame
from fastedf.regression.groups import groups_of
from fastedf.regression.smooth import SmoothCurve
from fastedf.regression.stepped import SteppedCurve
from fastedf.reports import regression as reports
from fastedf.sample import Sample
from fastedf.storage import document
from fastedf.storage.regression import REGRESSION, fit_fields, fit_from
from fastedf.table import Table, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def regress(
    sample: Sample | Any,
    covariates: Any,
    model: str = "ph",
    *,
    dist: str | None = None,
    ties: str = "discrete",
    strata: Any = None,
    data: Any = None,
    **columns: Any,
) -> RegressionResult:
    """Estimate how covariates change a lifetime, under any censoring and truncation.

    Parameters
    ----------
    sample : Sample or frame
        The lifetimes, with their windows and weights.
    covariates : array, mapping, frame, list of names or formula
        A value of each for every row. Text and categorical columns get an indicator for each label
        but the first. Names and a formula, such as ``"C(plant) + arrhenius(celsius)"``, refer to
        the frame or to `data`. A formula is run as code, and needs the extra "formula".
    model : {"ph", "po", "aft"}
        Proportional hazards or odds, with a nonparametric baseline, where a positive coefficient
        means earlier failure; or accelerated failure time, where it means longer life.
    dist : {"weibull", "lognormal", "loglogistic", "exponential"}, optional
        For "aft", by default the Weibull.
    ties : {"discrete", "breslow", "efron"}
        The full likelihood; or Cox's partial one, which is for "ph" on product-limit data.
    strata : array_like or str, optional
        A label for each row, or a column's name. Each stratum has a baseline of its own.
    data : frame or mapping, optional
        The columns that are named, if `sample` is a `Sample`.
    **columns
        For a frame, the keywords of `Sample.from_frame`.

    Raises
    ------
    DataError
        If a covariate is missing, constant or collinear. It names the column.

    Warns
    -----
    NotAttainedWarning
        If a coefficient runs to infinity, or the baseline breaks.

    Examples
    --------
    >>> import fastedf
    >>> sample = fastedf.Sample([0, 2, 2, 4, 0, 2, 4, 6], [2, 4, 4, 6, 2, 6, None, None])
    >>> result = fastedf.regress(sample, {"plant": ["A"] * 4 + ["B"] * 4})
    >>> result.names, result.coef.round(3).tolist(), result.converged
    (['plant[B]'], [-1.287], True)
    """
    dist = checked_dist(model, dist, ties, strata is not None)
    if not isinstance(sample, Sample):
        if data is not None:
            raise TypeError("data goes with a Sample; a frame holds its own covariates")
        sample, data = from_frame(sample, covariates, strata, columns)
    elif columns:
        raise TypeError(f"unexpected keyword {next(iter(columns))!r}: a Sample has no columns")
    return RegressionResult(fit_regression(sample, covariates, strata, data, model, dist, ties))


class RegressionResult:
    """The result of `regress`. It is immutable, and it pickles."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self._effects = fit, fit.effects

    @property
    def model(self) -> str:
        """The model's name: "ph", "po" or "aft"."""
        return self._fit.model

    @property
    def sample(self) -> Sample:
        """The rows of positive weight."""
        return self._fit.data.sample

    @property
    def names(self) -> list[str]:
        """The covariates, in the order of the arrays. There is no intercept among them."""
        return list(self._fit.data.design.names)

    @property
    def coef(self) -> Floats:
        """The logarithm of each hazard ratio, odds ratio of failure or time ratio."""
        return read_only(self._effects.coef)

    @property
    def se(self) -> Floats:
        """The standard errors: infinite for a coefficient that the data do not settle."""
        return read_only(self._effects.se)

    @property
    def covariance(self) -> Floats:
        """From the curvature of the profile likelihood; under sampling weights, the sandwich."""
        return read_only(self._effects.reported_covariance)

    @property
    def loglik(self) -> float:
        """The log-likelihood, which is the partial one under Breslow's or Efron's ties."""
        return self._effects.loglik

    @property
    def kkt_gap(self) -> float:
        """The larger of the baseline's Kuhn–Tucker gap and the length of the next Newton step in
        the coefficients of standardised covariates."""
        return self._effects.kkt_gap

    @property
    def converged(self) -> bool:
        """Whether every coefficient is finite and `kkt_gap` is at most 1e-8."""
        return self._effects.converged

    @property
    def intercept(self) -> float | None:
        """Under "aft", where log T = intercept + x @ coef + scale * error. Otherwise None."""
        return self._fit.intercept if isinstance(self._fit, Accelerated) else None

    @property
    def scale(self) -> float | None:
        """Under "aft", the scale of log T: 1 / shape for a Weibull. Otherwise None."""
        return self._fit.scale if isinstance(self._fit, Accelerated) else None

    def table(self, confidence_level: float = 0.95) -> Table:
        """For each covariate: ``name``, ``coef``, ``se``, the ``ratio`` exp(coef) with its Wald
        limits ``low`` and ``high``, and the ``pvalue`` of no effect."""
        return reports.coefficient_table(self._fit, confidence_level)

    def summary(self, confidence_level: float = 0.95) -> reports.RegressionSummary:
        """The model, its certificate, the likelihood-ratio test of all covariates, and `table`."""
        return reports.summarise(self._fit, confidence_level)

    def predict(self, x: Any, *, stratum: Any = None) -> Prediction:
        """The curve of one row, with its limits.

        Parameters
        ----------
        x : array_like, mapping or frame of one row
            A number for each of `names`; or the values of the original columns, by name.
        stratum : label, optional
            Whose baseline to use, if there are strata.
        """
        fit, (_, design, strata) = self._fit, self._fit.data
        row, place = design.encoding.row(x), 0
        given = [f"{name}={value:.6g}" for name, value in zip(design.names, row, strict=True)]
        if strata is not None:
            if stratum is None:
                raise DataError(f"give the stratum: one of {quoted(strata.names)}")
            place = strata.names.index(known_label(stratum, "stratum", tuple(strata.names)))
            given.append(f"stratum={strata.names[place]}")
        elif stratum is not None:
            raise DataError("a stratum is given, but the model has no strata")
        own = (
            SmoothCurve(fit, row) if isinstance(fit, Accelerated) else SteppedCurve(fit, row, place)
        )
        return Prediction(fit, own, ", ".join(given))

    def plot(self, ax: Axes | None = None, *, confidence_level: float = 0.95, **style: Any) -> Axes:
        """Draw a forest plot of the ratios and their limits, and return the axes."""
        from fastedf.plot.regression import forest

        label = f"{reports.RATIOS[self.model].capitalize()}, {100 * confidence_level:.10g}% limits"
        return forest(self.table(confidence_level), label, ax, style)

    def plot_proportionality(self, by: Any = None, ax: Axes | None = None) -> Axes:
        """Draw each group's own estimate as points, and what the model expects of it as a line.

        The paper is that on which the model moves a curve without bending it. Points that leave
        their line in a pattern, or groups that cross, speak against the model.

        Parameters
        ----------
        by : str or array_like, optional
            A covariate, or a label for each row of `sample`. A number with many values is cut into
            thirds. By default it is the only covariate, or else the linear predictor.
        """
        from fastedf.plot.regression import proportionality

        groups = groups_of(self._fit, by)
        own = {name: Estimate(maximum_likelihood(rows)) for name, (rows, _) in groups.items()}
        expected = {name: curve for name, (_, curve) in groups.items()}
        return proportionality(own, expected, getattr(self._fit, "dist", self.model), ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result with its data as JSON, which `fastedf.load` reads without a refit."""
        document.write(path, FORMAT, fit_fields(self._fit))

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "not converged"
        return (
            f"<RegressionResult: {as_text(reports.title(self._fit))}, {len(self.sample):,} rows, "
            f"loglik={self.loglik:.6f}, {verdict}>\n{self.table()!r}"
        )

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


FORMAT = document.Format(
    "fastedf.regression", 1, REGRESSION, lambda fields: RegressionResult(fit_from(fields))
)

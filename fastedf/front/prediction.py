"""`Prediction`: the curve that a regression gives for one row of covariates."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.curve.curve import plain
from fastedf.errors import check_choice
from fastedf.inference.levels import Tails, tails_of
from fastedf.regression.fitting import Fit
from fastedf.regression.smooth import SmoothCurve
from fastedf.regression.stepped import SteppedCurve
from fastedf.reports.regression import title
from fastedf.sample.columns import as_numbers
from fastedf.table import Table, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Prediction:
    """The distribution of a lifetime with given covariates, from `RegressionResult.predict`.

    Under "ph" and "po" it has the baseline's cells, and behaves inside them as an `Estimate` does.
    The limits allow for the errors of the baseline and of the coefficients; if the fit has not
    converged they are the ends of the range.

    Examples
    --------
    >>> import fastedf
    >>> sample = fastedf.Sample.from_events([3, 5, 8, 9, 12, 14, 20, 22], [1] * 7 + [0])
    >>> result = fastedf.regress(sample, {"load": [3, 2, 3, 1, 2, 2, 1, 1]}, "aft")
    >>> round(result.predict({"load": 2}).quantile(0.1), 2)
    5.05
    """

    _predicted = True

    def __init__(self, fit: Fit, own: SteppedCurve | SmoothCurve, given: str) -> None:
        self._fit, self._own, self._given = fit, own, given

    @property
    def _curve(self) -> FittedCurve:
        return self._own.curve

    def _times(self, t: ArrayLike) -> Floats:
        return as_numbers(t, "t", self._fit.data.sample.unit)

    def cdf(self, t: ArrayLike) -> Any:
        """The fraction failed by time t."""
        return plain(self._own.cdf(self._times(t)))

    def sf(self, t: ArrayLike) -> Any:
        """The reliability: the fraction that outlives time t."""
        return plain(self._own.sf(self._times(t)))

    def quantile(self, p: ArrayLike) -> Any:
        """The time by which the fraction p has failed: 0.1 gives the B10 life."""
        p = as_numbers(p, "p")
        if ((p < 0) | (p > 1)).any():
            raise ValueError("p must be between 0 and 1, as 0.1 is for the B10 life")
        return plain(self._own.quantile(p))

    def se(self, t: ArrayLike) -> Any:
        """The standard error of ``cdf(t)`` and of ``sf(t)``, by the delta method."""
        return plain(self._own.se(self._times(t)))

    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "auto",
        *,
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Pointwise limits ``(low, high)`` for ``cdf(t)``, the fraction failed.

        Parameters
        ----------
        method : str
            Under "aft", "likelihood_ratio" (which "auto" chooses) or "wald", which is symmetric in
            log time. Otherwise "gamma", which allows for one more failure.
        alternative : {"two-sided", "less", "greater"}
            "less" gives ``(0, high)`` and "greater" gives ``(low, 1)``.
        """
        tails = tails_of(confidence_level, alternative)
        low, high = -np.expm1(-self._limits(self._own.hazard_limits, self._times(t), tails, method))
        return plain(low), plain(high)

    def sf_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "auto",
        *,
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Pointwise limits for ``sf(t)``, with the arguments of `confidence_interval`."""
        tails = tails_of(confidence_level, alternative).swapped()
        high, low = np.exp(-self._limits(self._own.hazard_limits, self._times(t), tails, method))
        return plain(low), plain(high)

    def quantile_interval(
        self,
        p: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "auto",
        *,
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Limits for ``quantile(p)``, with the options of `confidence_interval`.

        A side without a limit is the end of the axis.
        """
        tails, p = tails_of(confidence_level, alternative), as_numbers(p, "p")
        if ((p <= 0) | (p >= 1)).any():
            raise ValueError("p must be above 0 and below 1, as 0.1 is for the B10 life")
        low, high = self._limits(self._own.quantile_limits, p, tails, method, self._own.earliest)
        return plain(low), plain(high)

    def _limits(
        self,
        find: Callable[[Floats, Tails, str], tuple[Floats, Floats]],
        at: Floats,
        tails: Tails,
        method: str,
        least: float = 0.0,
    ) -> Floats:
        check_choice("method", method, ("auto", *self._own.methods))
        limits, known = np.full((2, *at.shape), np.nan), ~np.isnan(at)
        if self._fit.effects.converged:
            limits[:, known] = find(at[known], tails, method)
        for side, end in enumerate((least, np.inf)):
            if not (self._fit.effects.converged and tails[side]):
                limits[side, known] = end
        return limits

    def interval_method(self, t: ArrayLike) -> Any:
        """The method that "auto" stands for at each time."""
        names = np.full(np.shape(t), self._own.methods[0])
        return names if names.ndim else str(names)

    def table(
        self,
        at: ArrayLike | None = None,
        quantiles: Sequence[float] = (0.1, 0.5),
        confidence_level: float = 0.95,
    ) -> Table:
        """The columns ``quantity``, ``at``, ``estimate``, ``low`` and ``high``: a row for each
        quantile, and then for the fraction failed at each time."""
        p = np.ravel(as_numbers(quantiles, "quantiles"))
        t = np.ravel(self._times([] if at is None else at))
        limits = (
            self.quantile_interval(p, confidence_level),
            self.confidence_interval(t, confidence_level),
        )
        low, high = np.hstack(limits)
        return Table(
            {
                "quantity": np.repeat(["quantile", "cdf"], [len(p), len(t)]),
                "at": np.append(p, t),
                "estimate": np.append(self.quantile(p), self.cdf(t)),
                "low": low,
                "high": high,
            }
        )

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the curve, and return the axes. The options are those of `fastedf.plot.curve`."""
        from fastedf.plot import curve

        return curve(self, ax=ax, **options)

    def __repr__(self) -> str:
        return as_text(f"<Prediction at {self._given}: {title(self._fit)}>")

    def _repr_html_(self) -> str:
        text = html.escape(repr(self)[1:-1])
        return f'<p class="tex2jax_ignore mathjax_ignore">{text}</p>'

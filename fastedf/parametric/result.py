"""`ParametricFit`: a model at the maximum of its likelihood, its curve and its limits."""

from __future__ import annotations

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve.curve import plain
from fastedf.errors import DataError
from fastedf.parametric.intervals import Intervals
from fastedf.parametric.model import Model, Params
from fastedf.parametric.surface import Surface
from fastedf.sample import Sample
from fastedf.sample.columns import as_numbers
from fastedf.table import Table, as_text

MIRRORED = {"less": "greater", "greater": "less"}


@dataclass(frozen=True, repr=False, eq=False)
class ParametricFit:
    """A model at the maximum of its likelihood.

    Attributes
    ----------
    name : str
        The family's name in ``scipy.stats``.
    params : dict
        Every parameter, under SciPy's names. Unless `converged`, they only say where the search
        ended.
    fixed : tuple of str
        The parameters that were held at their values.
    se : dict
        The standard error of each other parameter, from the observed information. It is NaN where
        the maximum is not a smooth peak.
    covariance : ndarray
        The covariance of the estimates, in the order of `se`.
    loglik, aic : float
        The log-likelihood and Akaike's criterion. Both are NaN if the likelihood is unbounded, and
        `aic` is NaN under sampling weights.
    converged : bool
        Whether a finite local maximum was verified.
    status : {"regular", "local", "edge", "not_attained", "unbounded", "failed"}
        How the search ended. The first three are maxima; a "local" one lies beside an edge where
        the likelihood is unbounded.
    message : str
        The same in words.
    """

    name: str
    params: Params
    fixed: tuple[str, ...]
    se: Params
    covariance: Floats
    loglik: float
    aic: float
    converged: bool
    status: str = field(kw_only=True)
    message: str = field(kw_only=True)
    _given: Model = field(kw_only=True)
    _surface: Surface = field(kw_only=True)

    @property
    def sample(self) -> Sample:
        """The data that were fitted."""
        return self._surface.sample

    @property
    def _model(self) -> Model:
        """The model as it was searched, in which the parameters are `_params`."""
        return self._surface.model

    @property
    def _params(self) -> Params:
        with np.errstate(all="ignore"):
            return self._surface.params(self._surface.found.at)

    @property
    def distribution(self) -> Any:
        """The fitted distribution, frozen."""
        # Next to the lognormal, the generalized gamma's own scale is beyond the doubles.
        if self._model is not self._given and not 1e-150 < self.params["scale"] < 1e150:
            return self._model.family(**self._params)
        return self._given.family(**self.params)

    def _check_usable(self) -> None:
        """Refuse to test or to measure a fit that stands for no distribution."""
        if self.status == "unbounded" or np.isinf(self._surface.found.at).any():
            cause = "is unbounded" if self.status == "unbounded" else "has no maximum"
            raise DataError(f"there is no fitted {self.name}, since its likelihood {cause}")

    def _evaluated(self, function: Callable[[Floats], Any]) -> Any:
        with np.errstate(all="ignore"):
            values = function(self._surface.found.at)
            return plain(values * np.nan if self.status == "unbounded" else values)

    def _times(self, t: ArrayLike) -> Floats:
        return as_numbers(t, "t", self.sample.unit)

    def cdf(self, t: ArrayLike) -> Any:
        """The fraction failed by time t.

        >>> import fastedf
        >>> model = fastedf.fit_parametric(fastedf.examples.turbine_cracks(), "weibull")
        >>> model.cdf([500, 1000]).round(4)
        array([0.1061, 0.2695])
        """
        return self._evaluated(lambda at: 0.0 - np.expm1(self._surface.logsf(at, self._times(t))))

    def sf(self, t: ArrayLike) -> Any:
        """The reliability: the fraction that outlives time t."""
        return self._evaluated(lambda at: np.exp(self._surface.logsf(at, self._times(t))))

    def hazard(self, t: ArrayLike) -> Any:
        """The failure rate at time t; for a discrete model, P(T = t) / P(T ≥ t)."""
        return self._evaluated(lambda at: np.exp(self._surface.log_hazard(at, self._times(t))))

    def quantile(self, p: ArrayLike) -> Any:
        """The time by which the fraction p has failed: 0.1 gives the B10 life."""
        surface = self._surface
        return self._evaluated(lambda at: surface.time(surface.life(at, _fractions(p))))

    def mean(self) -> float:
        """The mean life, which is infinite if the tail is too heavy to have one."""
        mean = float(self._evaluated(lambda _: self.distribution.mean()))
        heavy = np.isnan(mean) and np.isfinite(self.quantile(0))
        return np.inf if heavy else mean

    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "likelihood_ratio",
        *,
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Pointwise confidence limits for the fraction failed by time t.

        Parameters
        ----------
        method : {"likelihood_ratio", "wald"}
            By the profile likelihood, or symmetric on the scale of the family's probability paper.
        alternative : {"two-sided", "less", "greater"}
            "less" gives ``(0, upper)`` and "greater" gives ``(lower, 1)``.

        Raises
        ------
        DataError
            If the maximum is not a smooth peak. A model with one free parameter has limits even
            when no unit has failed.

        Examples
        --------
        >>> import fastedf
        >>> model = fastedf.fit_parametric(fastedf.examples.turbine_cracks(), "weibull")
        >>> [round(limit, 3) for limit in model.confidence_interval(500)]
        [0.071, 0.151]
        """
        low, high = self._logsf_limits(t, confidence_level, method, alternative)
        return plain(0.0 - np.expm1(low)), plain(0.0 - np.expm1(high))

    def sf_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "likelihood_ratio",
        *,
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Limits for the reliability at time t, with the options of `confidence_interval`."""
        mirrored = MIRRORED.get(alternative, alternative)
        high, low = self._logsf_limits(t, confidence_level, method, mirrored)
        return plain(np.exp(low)), plain(np.exp(high))

    def _logsf_limits(self, t: ArrayLike, level: float, method: str, alternative: str) -> Any:
        with np.errstate(all="ignore"):
            intervals = Intervals(self._surface, level, method, alternative)
            return self._surface.standard.logsf(intervals.each(intervals.deviate, self._times(t)))

    def quantile_interval(
        self,
        p: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "likelihood_ratio",
        *,
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Limits for the time by which the fraction p fails.

        The options are those of `confidence_interval`. Wald's limits are symmetric in the logarithm
        of a time that must be positive. A side without a limit is the end of the model's axis.

        >>> import fastedf
        >>> model = fastedf.fit_parametric(fastedf.examples.turbine_cracks(), "weibull")
        >>> [round(limit) for limit in model.quantile_interval(0.1)]
        [350, 614]
        """
        with np.errstate(all="ignore"):
            intervals = Intervals(self._surface, confidence_level, method, alternative)
            low, high = self._surface.time(intervals.each(intervals.life, _fractions(p)))
        return plain(low), plain(high)

    def param_interval(
        self,
        name: str,
        confidence_level: float = 0.95,
        method: str = "likelihood_ratio",
        *,
        alternative: str = "two-sided",
    ) -> tuple[float, float]:
        """Limits for a fitted parameter, with the options of `confidence_interval`.

        Wald's limits are symmetric in the logarithm of a parameter that must be positive.

        >>> import fastedf
        >>> model = fastedf.fit_parametric(fastedf.examples.turbine_cracks(), "weibull")
        >>> [round(limit, 2) for limit in model.param_interval("c")]
        [1.22, 1.79]
        """
        if name not in self.se:
            cause = "was held fixed" if name in self.fixed else f"is no parameter of {self.name}"
            raise ValueError(f"{name!r} {cause}; those fitted are {', '.join(self.se) or 'none'}")
        with np.errstate(all="ignore"):
            return Intervals(self._surface, confidence_level, method, alternative).parameter(name)

    def table(self) -> Table:
        """Each parameter's estimate and standard error, and whether it was held fixed."""
        return Table(
            {
                "parameter": list(self.params),
                "estimate": list(self.params.values()),
                "se": [self.se.get(name, np.nan) for name in self.params],
                "fixed": [name in self.fixed for name in self.params],
            }
        )

    def _described(self) -> str:
        values = (f"{k}={v:.6g}{' fixed' * (k in self.fixed)}" for k, v in self.params.items())
        return as_text(f"{self.name}({', '.join(values)})")

    def __repr__(self) -> str:
        if self.converged:
            ending = {"local": ", a local maximum beside an unbounded edge", "edge": ", on an edge"}
            verdict = ending.get(self.status, "")
        else:
            verdict = f", not converged ({self.status.replace('_', ' ')})"
        return (
            f"<ParametricFit: {self._described()}, loglik={self.loglik:.4f}, aic={self.aic:.4f}"
            f"{verdict}>"
        )

    def _repr_html_(self) -> str:
        text = f"{self.name}: log-likelihood {self.loglik:.4f}, AIC {self.aic:.4f}. {self.message}"
        paragraph = f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(as_text(text))}</p>'
        return paragraph + self.table()._repr_html_()


def _fractions(p: ArrayLike) -> Floats:
    fractions = as_numbers(p, "p")
    if ((fractions < 0) | (fractions > 1)).any():
        raise ValueError("p must be between 0 and 1, as 0.1 is for the B10 life")
    return fractions

"""`GoodnessOfFitResult`: the outcome of the test of fit, and its power."""

from __future__ import annotations

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import logsumexp

from fastedf.arrays import Floats
from fastedf.curve.curve import plain
from fastedf.errors import DataError
from fastedf.parametric import probabilities
from fastedf.parametric.design import Design
from fastedf.parametric.general import climb
from fastedf.parametric.grouping import Grouping
from fastedf.parametric.model import Params, as_model
from fastedf.parametric.result import ParametricFit
from fastedf.sample import Sets
from fastedf.table import Table, as_text


class Hypothesis(NamedTuple):
    """A fitted model as a family of class probabilities, the Q(φ) of the paper."""

    fit: ParametricFit
    grouping: Grouping

    def log_masses(self, params: Params) -> Floats:
        return self.grouping.log_masses(self.fit._model.law(params))

    def best(self, loglik: Callable[[Floats], float], size: float = 1) -> Floats:
        """The member that maximises a function of the classes' log-probabilities."""

        def of_params(params: Params) -> float:
            value = loglik(self.log_masses(params))
            return value if np.isfinite(value) else -np.inf

        return self.log_masses(climb(of_params, self.fit._model, self.fit._params, size)[0])


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFitResult:
    """The outcome of `goodness_of_fit`.

    Attributes
    ----------
    statistic : float
        Twice the log-likelihood that free class probabilities gain over the model's. On
        current-status data they may be negative: the curve is free to fall.
    df : int
    pvalue : float
        From the χ² distribution; 0 if the guard rejects.
    fit : ParametricFit
        The model, with its standard errors and AIC.
    classes : Table
        Each class's ends, its probability by the ``estimate`` and by the ``model``, and the
        effective number of units ``expected`` in it.
    guard_rejects : bool or None
        The verdict of the guard, if one was asked for.
    """

    statistic: float
    df: int
    pvalue: float
    fit: ParametricFit
    classes: Table
    guard_rejects: bool | None
    _design: Design | None = field(kw_only=True)
    _edges: Floats | None = field(kw_only=True)  # of the numbered classes, if they are

    @property
    def params(self) -> Params:
        """The model's parameters, fitted and fixed."""
        return self.fit.params

    @property
    def fixed(self) -> tuple[str, ...]:
        """The names of the parameters that were not fitted."""
        return self.fit.fixed

    def power(self, alternative: Any, *, n: ArrayLike | None = None, alpha: float = 0.05) -> Any:
        """The chance that the test rejects if `alternative` is true, from the non-central χ².

        Parameters
        ----------
        alternative : frozen distribution, ParametricFit, or a probability for each of `classes`
        n : float or array_like, optional
            The number of units, censored and truncated as this sample was. By default, its own.
        alpha : float
            The test's level.
        """
        if self._design is None:
            raise DataError("the estimate breaks, so the sample does not tell the test's power")
        grouping = self._design.grouping
        units = np.asarray(grouping.size if n is None else n, np.float64)
        if not 0 < alpha < 1:
            raise ValueError(f"alpha must be between 0 and 1, not {alpha!r}")
        if not ((units > 0) & np.isfinite(units)).all():
            raise ValueError(f"n must be positive and finite, not {n!r}")
        with np.errstate(all="ignore"):
            truth = self._log_masses(alternative, grouping)
            loglik = self._design.expected_loglik(truth)
            nearest = Hypothesis(self.fit, grouping).best(loglik)
            noncentrality = 2 * units * max(loglik(truth) - loglik(nearest), 0)
        # SciPy's tail fails at either extreme, where the power is alpha or 1 to every digit.
        noncentrality = np.clip(noncentrality, 1e-20, 1e8)
        return plain(stats.ncx2.sf(stats.chi2.isf(alpha, self.df), self.df, noncentrality))

    def _log_masses(self, alternative: Any, grouping: Grouping) -> Floats:
        classes = in_time(grouping.classes, self._edges)
        if probabilities.are_probabilities(alternative):
            return np.log(probabilities.checked(alternative, classes))
        fitted = isinstance(alternative, ParametricFit)
        model = as_model(alternative.distribution if fitted else alternative, None, None)
        if model.free:
            raise ValueError("the alternative must be one distribution: freeze its parameters")
        ends = model.ends(Sets(classes, np.ones(classes.shape, bool)))
        log_q = model.law(model.known).log_between(*ends.T)
        if not np.isfinite(total := logsumexp(log_q)):
            raise ValueError("the alternative gives the classes no probability")
        return log_q - total

    @property
    def _guard_note(self) -> str:
        return ", rejected by the guard" if self.guard_rejects else ""

    def __repr__(self) -> str:
        return (
            f"<GoodnessOfFitResult: {self.fit._described()}, statistic={self.statistic:.4f}, "
            f"df={self.df}, pvalue={self.pvalue:.4g}{self._guard_note}>"
        )

    def _repr_html_(self) -> str:
        text = (
            f"Goodness of fit of {self.fit._described()}: χ² = {self.statistic:.4g} "
            f"on {self.df} df, p = {self.pvalue:.4g}{self._guard_note}. "
            "A small p-value is evidence against the model."
        )
        paragraph = f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(as_text(text))}</p>'
        return paragraph + self.classes._repr_html_()


def in_time(classes: Floats, times: Floats | None) -> Floats:
    return classes if times is None else times[classes.astype(int)]

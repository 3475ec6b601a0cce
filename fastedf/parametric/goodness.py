"""`goodness_of_fit`: the likelihood-ratio test of Turnbull and Weiss (1976)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import logsumexp

from fastedf.arrays import Floats
from fastedf.curve.curve import plain
from fastedf.errors import ConvergenceWarning, DataError, NotAttainedWarning, warn
from fastedf.parametric import probabilities
from fastedf.parametric.design import Design
from fastedf.parametric.fitting import check_sample, fit_model, resolve
from fastedf.parametric.general import climb
from fastedf.parametric.grouping import Grouping, chosen_edges, own_edges
from fastedf.parametric.law import log_difference
from fastedf.parametric.model import Params, as_model
from fastedf.parametric.result import ParametricFit
from fastedf.parametric.saturated import Saturated, saturate
from fastedf.sample import Sample, Sets
from fastedf.table import Table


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
        Twice the log-likelihood that free class probabilities gain over the model's.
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
        classes = _in_time(grouping.classes, self._edges)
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

    def __repr__(self) -> str:
        return (
            f"<GoodnessOfFitResult: {self.fit._described()}, statistic={self.statistic:.4f}, "
            f"df={self.df}, pvalue={self.pvalue:.4g}"
            f"{', rejected by the guard' if self.guard_rejects else ''}>"
        )


def goodness_of_fit(
    sample: Sample,
    dist: Any,
    *,
    known_params: Mapping[str, float | None] | None = None,
    guessed_params: Mapping[str, float] | None = None,
    bins: int | ArrayLike | None = None,
    guard: tuple[float, float] | None = None,
) -> GoodnessOfFitResult:
    """Test a model against grouped, censored and truncated data, by the likelihood ratio.

    The statistic is χ² with m − a − 1 degrees of freedom, for m classes and a fitted parameters.

    Parameters
    ----------
    sample : Sample
    dist : as for `fit_parametric`, or class probabilities
        A family is fitted, and a frozen distribution is a simple hypothesis. The probabilities of
        the classes, in order, may be given as an array or as a function of parameters.
    known_params, guessed_params : dict, optional
        As for `fit_parametric`.
    bins : int or array_like, optional
        The number of classes, or their ends. By default the rows' own ends make the classes.
    guard : (k, delta), optional
        Also reject if a class's probability is further than ``k * N**-delta`` from the model's,
        as in the paper's Remark 3. `delta` lies between 1/3 and 1/2.

    Raises
    ------
    DataError
        If the data are not grouped and `bins` is not given, or the classes are too few.

    Warns
    -----
    FastEDFWarning
        If the classes are too sparse for the χ² approximation.

    Examples
    --------
    >>> import fastedf
    >>> test = fastedf.goodness_of_fit(fastedf.examples.turbine_cracks(), "exponential")
    >>> round(test.statistic, 2), test.df, test.pvalue < 0.001
    (43.4, 7, True)
    """
    check_sample(sample)
    if sample.weight_type != "count":
        raise DataError(
            "the likelihood ratio is not χ² under sampling weights",
            advice="Compare models with edf_distances instead.",
        )
    _check_guard(guard)
    times = None
    if _gives_probabilities(dist, known_params, guessed_params):
        sample, times = probabilities.numbered(sample, bins)
        model = probabilities.model_of(dist, known_params, guessed_params, times)
        edges = np.arange(len(times), dtype=np.float64)
    else:
        model = resolve(dist, known_params, guessed_params)
        edges = own_edges(sample, model) if bins is None else chosen_edges(sample, model, bins)
    fit = fit_model(sample, model)
    fit._check_usable()

    with np.errstate(all="ignore"):
        grouping = Grouping(sample._counted(), model, fit._model.law(fit._params), edges)
        hypothesis, free = Hypothesis(fit, grouping), saturate(grouping)
        null = hypothesis.log_masses(fit._params)
        design = Design(grouping, free.log_mass if free.attained else null)
        df = _degrees_of_freedom(design, len(model.free))
        if bins is not None:
            # The fit also saw where rows lie within classes. Compared as it is, its statistic would
            # be larger than χ².
            null = hypothesis.best(grouping.loglik, grouping.size)
        statistic = max(2 * (free.loglik - grouping.loglik(null)), 0.0)
        expected = design.effective_counts(null)
        rejects = None if guard is None else _guard_rejects(hypothesis, free.log_mass, *guard)

    _warn_if_doubtful(free, null, expected)
    left, right = _in_time(grouping.classes, times).T
    columns = {"estimate": np.exp(free.log_mass), "model": np.exp(null), "expected": expected}
    return GoodnessOfFitResult(
        float(statistic),
        df,
        0.0 if rejects else float(stats.chi2.sf(statistic, df)),
        fit,
        Table({"left": left, "right": right} | columns),
        rejects,
        _design=design if free.attained else None,
        _edges=times,
    )


def _gives_probabilities(dist: Any, known_params: Any, guessed_params: Any) -> bool:
    example = as_model(dist, known_params, guessed_params).example() if callable(dist) else dist
    return probabilities.are_probabilities(example)


def _in_time(classes: Floats, times: Floats | None) -> Floats:
    return classes if times is None else times[classes.astype(int)]


def _degrees_of_freedom(design: Design, n_fitted: int) -> int:
    dimension = design.dimension()
    if dimension <= n_fitted:
        raise DataError(
            f"no degrees of freedom are left: the classes have {dimension} free "
            f"probabilit{'y' if dimension == 1 else 'ies'}, and the model fits {n_fitted}",
            advice="Use more classes, or hold a parameter with known_params.",
        )
    return dimension - n_fitted


def _check_guard(guard: Any) -> None:
    if guard is not None and not (
        np.shape(guard) == (2,) and guard[0] > 0 and 1 / 3 < guard[1] < 1 / 2
    ):
        raise ValueError(
            f"guard must be (k, delta) with k > 0 and 1/3 < delta < 1/2, not {guard!r}; "
            "with a larger delta it would come to reject every true model"
        )


def _guard_rejects(hypothesis: Hypothesis, estimate: Floats, k: float, delta: float) -> bool:
    """Remark 3: match the model to the first a classes, and compare the others but the last."""
    n_fitted = len(hypothesis.fit._model.free)

    def pooled(log_mass: Floats) -> Floats:
        first = log_mass[:n_fitted]
        return np.append(first, log_difference(np.zeros(1), np.logaddexp.reduce(first)))

    # A multinomial likelihood is greatest at the match, or nearest to it if there is none.
    shares = np.exp(pooled(estimate))
    held = shares > 0
    matched = hypothesis.best(lambda log_mass: float(shares[held] @ pooled(log_mass)[held]))
    gaps = np.abs(np.exp(estimate) - np.exp(matched))[n_fitted:-1]
    return bool((gaps > k * hypothesis.grouping.size**-delta).any())


def _warn_if_doubtful(free: Saturated, null: Floats, expected: Floats) -> None:
    if not free.converged:
        warn(
            "The free class probabilities have not converged, so the statistic may be too small.",
            ConvergenceWarning,
        )
    if not free.attained:
        warn(
            "The nonparametric estimate breaks where too few windows overlap. The statistic uses "
            "the supremum of its likelihood, and the p-value is doubtful.",
            NotAttainedWarning,
        )
    # An empty class puts the estimate on a boundary, which the theory excludes (Remark 2).
    thin = expected < 5
    empty = thin & (np.exp(free.log_mass) <= 1e-3 * np.exp(null))
    if thin.mean() > 0.5 or expected.min() < 1 or empty.any():
        warn(
            f"The classes are sparse, so the χ² p-value is doubtful: {thin.sum():,} of "
            f"{len(thin):,} expect fewer than 5 units (the least {expected.min():.2g}; "
            f"{empty.sum():,} empty). Pool them with bins=."
        )

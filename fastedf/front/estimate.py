"""`Estimate`, the result of every fit."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.front.methods import METHODS
from fastedf.inference import means, uncertainty
from fastedf.inference.failure_rate import failure_rate
from fastedf.inference.levels import tails_of
from fastedf.inference.limits import Limits
from fastedf.inference.uncertainty import Request
from fastedf.reports.steps import Wanted
from fastedf.reports.summary import Summary, summarise
from fastedf.sample import Sample
from fastedf.storage.curves import CURVE, curve_fields, curve_from
from fastedf.storage.document import Format, write
from fastedf.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Estimate:
    """A distribution function estimated from a sample, with its certificate.

    `fit` makes one. It is immutable, and it pickles. Methods that take times or probabilities
    return a float for a scalar, and else an array.
    """

    def __init__(self, curve: FittedCurve) -> None:
        self._curve = curve

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._curve,)

    # The fit and its certificate

    @property
    def sample(self) -> Sample:
        """The rows that were fitted, less any of weight zero."""
        return self._curve.sample

    @property
    def method(self) -> str:
        """The name of the method that made the estimate."""
        return self._curve.certificate.method

    @property
    def loglik(self) -> float:
        """The sample's log-likelihood; the supremum if that is not attained."""
        return self._curve.certificate.loglik

    @property
    def n_iter(self) -> int:
        """The method's rounds or steps; 0 for a closed form."""
        return self._curve.certificate.n_iter

    @property
    def kkt_gap(self) -> float:
        """The largest relative breach of the Kuhn–Tucker conditions, over every cell."""
        return self._curve.certificate.kkt_gap

    @property
    def converged(self) -> bool:
        """Whether ``kkt_gap <= tol``."""
        return self._curve.certificate.converged

    @property
    def concave(self) -> bool:
        """Whether the likelihood is of a kind for which convergence proves the global maximum."""
        return self._curve.certificate.concave

    @property
    def status(self) -> str:
        """Whether the maximum is "unique", "not_unique" or "not_attained"."""
        return self._curve.support.status

    @property
    def breaks(self) -> Floats:
        """A row for each break: the times up to which and from which the cells beside it lie."""
        return self._curve.breaks

    @property
    def undetermined(self) -> Floats:
        """A row for each stretch of time within which the data do not say how mass is shared."""
        return self._curve.support.open_stretches

    @property
    def given(self) -> tuple[float, float]:
        """The limits ``(after, until)`` of a `conditional` estimate; infinite for any other."""
        return self._curve.given

    def conditional(
        self, after: ArrayLike | None = None, until: ArrayLike | None = None
    ) -> Estimate:
        """The estimate given ``after < X <= until``, which exists even past a break.

        It keeps the sample, the log-likelihood and the certificate of the whole fit.
        """
        return type(self)(self._curve.conditional(after, until))

    # The curve

    @property
    def intervals(self) -> Floats:
        """The ends of the cells that carry mass, of shape (k, 2). A point has equal ends."""
        return self._curve.intervals

    @property
    def mass(self) -> Floats:
        """The probability of each cell."""
        return self._curve.mass

    def cdf(self, t: ArrayLike, *, inside: str = "linear") -> Any:
        """P(X <= t).

        The data do not say where in a cell its mass lies. By default it is spread evenly over a
        finite cell, and the result is NaN strictly inside an unbounded one; ``inside="lower"``
        and ``"upper"`` give the least and the greatest value that the masses allow.
        """
        return self._curve.cdf(t, inside=inside)

    def sf(self, t: ArrayLike, *, inside: str = "linear") -> Any:
        """P(X > t), with full relative precision in the tail. `inside` bounds this function."""
        return self._curve.sf(t, inside=inside)

    def logcdf(self, t: ArrayLike, *, inside: str = "linear") -> Any:
        """The logarithm of `cdf`, finite even where that underflows."""
        return self._curve.logcdf(t, inside=inside)

    def logsf(self, t: ArrayLike, *, inside: str = "linear") -> Any:
        """The logarithm of `sf`, finite even where that underflows."""
        return self._curve.logsf(t, inside=inside)

    def cdf_bounds(self, t: ArrayLike) -> tuple[Any, Any]:
        """The lowest and the highest P(X <= t) that the maximum allows.

        Where the maximum is not unique the bounds hold for every maximum, and may be wider than
        they need be.
        """
        return self._curve.cdf_bounds(t)

    def quantile(self, p: ArrayLike, *, inside: str = "linear", midpoint: bool = False) -> Any:
        """The least t with ``cdf(t) >= p``, or NaN if that lies inside an unbounded cell.

        ``inside="lower"`` and ``"upper"`` give the ends of the cell that holds the quantile. With
        `midpoint`, a curve that stays level at p gives the middle of that stretch, as in R.
        """
        return self._curve.quantile(p, inside=inside, midpoint=midpoint)

    def table(self, *, past_breaks: bool = False) -> Table:
        """Each cell's ends, mass and hazard, and the curve at its right end.

        With `past_breaks`, it also lists the cells that a break leaves without mass; their hazards
        are still estimated.
        """
        return self._curve.table(past_breaks=past_breaks)

    # Errors and limits

    @cached_property
    def _limits(self) -> Limits:
        return Limits(METHODS.get(self.method, METHODS["auto"]).as_maximum(self._curve))

    def se(self, t: ArrayLike) -> Any:
        """The standard error of ``cdf(t)`` and ``sf(t)``, from the inverse information.

        It is Greenwood's on product-limit data, and a sandwich under sampling weights. It is NaN
        where the curve is NaN or the maximum is not unique.

        >>> import fastedf
        >>> estimate = fastedf.fit([0, 1, 2], [1, 2, None], weights=[20, 30, 50])
        >>> estimate.se([1, 2])
        array([0.04, 0.05])
        """
        return uncertainty.se(self._limits, t)

    def covariance(self, t: ArrayLike) -> Floats:
        """The covariance matrix of ``cdf(t)``, with a row and a column for each time.

        >>> import fastedf
        >>> fastedf.fit([0, 1, 2], [1, 2, None], weights=[20, 30, 50]).covariance([1, 2])
        array([[0.0016, 0.001 ],
               [0.001 , 0.0025]])
        """
        return uncertainty.covariance(self._limits, t)

    def mass_covariance(self) -> Floats:
        """The covariance matrix of `mass`. Each of its rows sums to zero.

        >>> import fastedf
        >>> fastedf.fit([0, 1], [1, 2], weights=[20, 80]).mass_covariance()
        array([[ 0.0016, -0.0016],
               [-0.0016,  0.0016]])
        """
        return uncertainty.mass_covariance(self._limits)

    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "auto",
        *,
        alternative: str = "two-sided",
        **options: Any,
    ) -> tuple[Any, Any]:
        """Pointwise limits ``(low, high)`` for ``cdf(t)``, the fraction failed.

        Parameters
        ----------
        t : array_like
        confidence_level : float
        method : str
            "auto", "beta"
                Limits that allow for one more failure where it would weigh most, and so hold with
                few failures or few units at risk. They rise with time, and without censoring they
                are Clopper and Pearson's.
            "plain", "log", "log-log", "logit", "arcsine"
                Wald limits on that scale. As in R, the logarithms are those of ``sf(t)``.
            "binomial"
                The likelihood-ratio limits of a proportion in a sample of size F (1 - F) / se².
            "likelihood_ratio"
                The values that a likelihood-ratio test accepts, for about seven refits a time.
            "bootstrap"
                Percentiles over refits of resampled rows.

            All but the Wald limits allow for dense inspection times, and for the unknown place of
            the mass inside a cell.
        alternative : {"two-sided", "less", "greater"}
            "less" gives ``(0, high)`` and "greater" gives ``(low, 1)``.

        Other Parameters
        ----------------
        n_resamples : int, default 999
            This and the following are for "bootstrap".
        rng : int, Generator or None, default 0
            The seed; None takes a fresh one.
        smooth : bool, optional
            Whether to add noise to the resampled rows; by default, if inspection times are dense.
        progress : bool, default False
            Whether to show a progress bar, which needs the extra "progress".
        executor : concurrent.futures.Executor, optional
            Shares out the refits. The result is the same.

        Examples
        --------
        >>> import fastedf
        >>> estimate = fastedf.fit([0, 1, 2], [1, 2, None], weights=[20, 30, 50])
        >>> [round(limit, 3) for limit in estimate.confidence_interval(1)]
        [0.127, 0.292]
        """
        request = Request.checked(confidence_level, method, alternative, **options)
        return uncertainty.confidence_interval(self._limits, t, request)

    def sf_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "auto",
        *,
        alternative: str = "two-sided",
        **options: Any,
    ) -> tuple[Any, Any]:
        """Pointwise limits ``(low, high)`` for ``sf(t)``, the reliability.

        The arguments are those of `confidence_interval`. Here 22 units that all last 500 hours show
        a reliability of 90% with 90% confidence:

        >>> import fastedf
        >>> estimate = fastedf.fit([500], [None], weights=[22])
        >>> [round(limit, 4) for limit in estimate.sf_interval(500, 0.9, alternative="greater")]
        [0.9006, 1.0]
        """
        request = Request.checked(confidence_level, method, alternative, **options)
        return uncertainty.confidence_interval(self._limits, t, request, surviving=True)

    def interval_method(self, t: ArrayLike) -> Any:
        """The method that "auto" stands for at each time, which is "beta" at all of them.

        >>> import fastedf
        >>> fastedf.fit([1, 2, 3]).interval_method([1, 2]).tolist()
        ['beta', 'beta']
        """
        return uncertainty.interval_method(self._limits, t)

    def quantile_interval(
        self,
        p: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "auto",
        *,
        alternative: str = "two-sided",
        **options: Any,
    ) -> tuple[Any, Any]:
        """Limits ``(low, high)`` for ``quantile(p)``: the times whose limits for the curve hold p.

        A limit that the data do not reach is infinite, and so is the one that `alternative` leaves
        out. The methods and options are those of `confidence_interval`.

        >>> import fastedf
        >>> fastedf.fit(fastedf.examples.turbine_cracks()).quantile_interval([0.1, 0.5])
        (array([ 186., 1209.]), array([902.,  inf]))
        """
        request = Request.checked(confidence_level, method, alternative, **options)
        return uncertainty.quantile_interval(self._limits, p, request)

    def confidence_band(
        self, t: ArrayLike, confidence_level: float = 0.95, method: str = "auto"
    ) -> tuple[Any, Any]:
        """Nair's equal-precision band for ``cdf``, simultaneous from the least t to the greatest.

        `method` is a Wald scale, "binomial" or "beta", which "auto" stands for.

        Raises
        ------
        DataError
            Unless the estimate is a product limit or its mirror image, with counts for weights.

        Examples
        --------
        >>> import fastedf
        >>> estimate = fastedf.fit(fastedf.examples.turbine_cracks())
        >>> low, high = estimate.confidence_band([606, 1209, 1932])
        >>> low.round(2), high.round(2)
        (array([0.06, 0.31, 0.45]), array([0.21, 0.53, 0.67]))
        """
        return uncertainty.confidence_band(self._limits, t, confidence_level, method)

    # The failure rate

    def failure_rate(
        self,
        edges: ArrayLike | None = None,
        confidence_level: float = 0.95,
        *,
        alternative: str = "two-sided",
        per: str | None = None,
    ) -> Table:
        """The average hazard in each period, ``-log(sf(right) / sf(left)) / (right - left)``.

        Parameters
        ----------
        edges : array_like, optional
            Increasing times. By default they are round, and closer where failures are many.
        confidence_level, alternative
            As for `confidence_interval`. The limits hold where a period has few failures or none,
            and allow for the unknown place of the mass in a cell that an edge cuts.
        per : {"h", "D", "W", "M", "Y", ...}, optional
            The unit of time to count the rate per, if not the sample's own, which must be known.

        Returns
        -------
        Table
            ``left``, ``right``, ``rate``, ``low`` and ``high``. The rate is NaN beyond the data.

        Examples
        --------
        >>> import fastedf
        >>> sample = fastedf.Sample.from_events([5, 20], [1, 0], weights=[10, 990])
        >>> fastedf.fit(sample).failure_rate([0, 10, 20])
        left  right        rate          low         high
           0     10  0.00100503  0.000481709    0.0018483
          10     20           0            0  0.000372614
        """
        tails = tails_of(confidence_level, alternative)
        return failure_rate(self._limits.errors, edges, tails, per)

    # The mean life

    def mean(self) -> float:
        """The mean life, with each cell's mass at its middle.

        It is NaN if a cell is unbounded, as when the longest life is censored: then use
        `restricted_mean` or `mean_bounds`.

        >>> import fastedf
        >>> fastedf.fit([0, 4], [2, 4]).mean()
        2.5
        """
        return self.restricted_mean(np.inf)

    def restricted_mean(self, limit: ArrayLike) -> Any:
        """The mean of ``min(X, limit)``: for lifetimes, the area under `sf` from 0 to the limit.

        It is NaN if the limit lies beyond the start of an unbounded cell.

        >>> import fastedf
        >>> round(fastedf.fit(fastedf.examples.kaplan_meier()).restricted_mean(10), 4)
        6.6275
        """
        return means.restricted_mean(self._curve, limit)

    def mean_bounds(self, limit: ArrayLike = np.inf) -> tuple[Any, Any]:
        """The lowest and the highest mean of ``min(X, limit)`` that the maximum allows.

        They put each cell's mass at its left and at its right end. They show what censoring leaves
        unknown, and are not confidence limits.

        >>> import fastedf
        >>> fastedf.fit([0, 4], [2, 4]).mean_bounds()
        (2.0, 3.0)
        """
        return means.mean_bounds(self._curve, limit)

    def mean_se(self, limit: ArrayLike = np.inf, *, corrected: bool = False) -> Any:
        """The standard error of `mean`, or of `restricted_mean` at a limit.

        It comes from the same information as `se`, and is Kaplan and Meier's (2m) on product-limit
        data. It leaves out the doubt that `mean_bounds` shows.

        Parameters
        ----------
        corrected : bool
            Multiply the variance by D / (D - 1), where D deaths are known to precede the limit.
            The result is NaN unless D is above one.

        Warns
        -----
        ImpreciseWarning
            Where so few units fail or are at risk that the doubt lies mostly on one side.

        Examples
        --------
        >>> import fastedf
        >>> round(fastedf.fit([1, 3, 5, 7]).mean_se(corrected=True), 4)
        1.291
        """
        return means.mean_se(self._limits, limit, corrected=corrected)

    # Output

    def summary(
        self,
        *,
        at: ArrayLike | None = None,
        quantiles: ArrayLike = (0.1, 0.5),
        limits: str | None = "auto",
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
        detail: bool = False,
    ) -> Summary:
        """A report to print or display: the fraction failed, B10 and the median, with limits.

        Parameters
        ----------
        at : array_like, optional
            Times at which to list the curve.
        quantiles : array_like
            The probabilities whose times are listed.
        limits : str or None
            A method of `confidence_interval`. The report names the one that was used.
        alternative : {"two-sided", "less", "greater"}
            For the fraction failed. "less" gives its high limit, and so the low limits of the
            reliability and of the lives.
        detail : bool
            Add the kinds of row, the log-likelihood and the figures of the certificate.

        Returns
        -------
        Summary
            Its tables ``quantiles`` and ``at`` hold the numbers.

        Examples
        --------
        >>> import fastedf
        >>> fastedf.fit([1, 2, 3, 4]).summary(limits=None).quantiles
          p  time  earliest  latest
        0.1     1         1       1
        0.5     2         2       2
        """
        wanted = Wanted(limits, confidence_level, alternative)
        return summarise(
            self, at, quantiles, wanted, lambda: self._limits.useful_range(), detail=detail
        )

    def to_frame(self, backend: str | None = None) -> Any:
        """`table` as a frame of "pandas", "polars" or "pyarrow"; by default the first installed.

        >>> import fastedf
        >>> fastedf.fit([0, 2], [1, 5]).to_frame("pandas")
           left  right  mass  cdf   sf  hazard
        0   0.0    1.0   0.5  0.5  0.5     0.5
        1   2.0    5.0   0.5  1.0  0.0     1.0
        """
        return self.table().to_frame(backend)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the estimate as JSON, with every row of its sample, for `fastedf.load` to read.

        >>> import fastedf
        >>> fastedf.fit([1, 2, 3, 4]).save("fit.json")
        """
        write(path, FORMAT, curve_fields(self._curve))

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the curve, and return the axes. The options are those of `fastedf.plot.curve`.

        >>> import fastedf
        >>> ax = fastedf.fit(fastedf.examples.turbine_cracks()).plot(function="sf")
        """
        from fastedf.plot import curve  # on first use, as it loads scipy.special

        return curve(self, ax=ax, **options)

    def __repr__(self) -> str:
        n = len(self.mass)
        given = "" if np.isinf(self.given).all() else " given ({:g}, {:g}]".format(*self.given)
        return (
            f"<Estimate{given}: {n:,} cell{'s' * (n != 1)} from {len(self.sample):,} rows, "
            f"loglik={self.loglik:.6f}, {'converged' if self.converged else 'not converged'}, "
            f"{self.status}>"
        )

    def _repr_html_(self) -> str:
        # Without limits, since merely looking at an estimate must cost nothing.
        table, bounded = self.table(), self.intervals[:, 1] < np.inf
        cells = Table({name: table[name][bounded] for name in table})
        return self.summary(limits=None)._repr_html_() + cells._repr_html_()


FORMAT = Format("fastedf.estimate", 1, CURVE, lambda fields: Estimate(curve_from(fields)))

"""`fit_modes` and its result: competing failure modes."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve.curve import plain
from fastedf.front.fitting import check_options
from fastedf.inference.uncertainty import Request
from fastedf.kernels.compile import threads
from fastedf.modes import tables
from fastedf.modes.curves import ModeCurves
from fastedf.modes.limits import ModeLimits
from fastedf.modes.maximum import maximise
from fastedf.modes.rows import ModeRows
from fastedf.sample import Sample, frame_labelled
from fastedf.sample.labels import warn_of_similar
from fastedf.sample.numbering import as_labels
from fastedf.storage.document import Format, write
from fastedf.storage.modes import MODES, modes_fields, modes_from
from fastedf.table import Column, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastedf.modes.models import ModeModels


def fit_modes(
    sample: Sample | Any,
    modes: Column | str | None = None,
    *,
    tol: float = 1e-8,
    max_iter: int | None = None,
    parallel: bool | None = None,
    n_starts: int | None = None,
) -> ModesResult:
    """The nonparametric maximum-likelihood cumulative incidence of each failure mode.

    Parameters
    ----------
    sample : Sample or frame
        The time of each unit's failure by any mode, under any censoring and truncation.
    modes : array_like or str
        A label for each row. "", None or NaN marks a unit that has not failed, or a failure whose
        mode is unknown. For a frame it is a column's name, by default one like "mode" or "cause".
    tol, max_iter, parallel, n_starts
        As for `fit`.

    Raises
    ------
    DataError
        If a unit that has not failed has a mode, or no failure has one.

    Warns
    -----
    ConvergenceWarning, NotAttainedWarning, NotUniqueWarning, NearTieWarning

    Examples
    --------
    >>> import fastedf
    >>> sample = fastedf.Sample([1, 2, 3, 4], [1, None, 3, 4])
    >>> result = fastedf.fit_modes(sample, ["seal", "", "wear", "seal"])
    >>> round(result.cdf(4, "seal"), 4), round(result.cdf(4, "wear"), 4)
    (0.625, 0.375)
    """
    check_options("auto", tol, max_iter, None, n_starts)
    if not isinstance(sample, Sample):
        if not (modes is None or isinstance(modes, str)):
            raise TypeError(
                "fit_modes takes a Sample and its modes, or a frame and a column's name"
            )
        sample, columns = frame_labelled(sample, mode=True if modes is None else modes)
        modes = columns[sample.roles["mode"]]
    rows = ModeRows.checked(sample, *as_labels(modes, "modes", len(sample), missing=True))
    warn_of_similar(rows.names, "modes")
    with threads(parallel, len(sample)):
        curves = maximise(rows, tol=tol, max_iter=max_iter, n_starts=n_starts)
    curves.warn_if_doubtful()
    return ModesResult(curves)


class ModesResult:
    """Each mode's cumulative incidence: the fraction of units that fail by it up to a time.

    `fit_modes` makes one. It is immutable, and it pickles. Wherever a method takes a `mode`, None
    means failure by any mode, whose curve is the sum of the others.
    """

    def __init__(self, curves: ModeCurves) -> None:
        self._curves = curves

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._curves,)

    @property
    def modes(self) -> list[Any]:
        """The labels of the modes, in sorted order."""
        return list(self._curves.rows.names)

    @property
    def sample(self) -> Sample:
        """The rows that were fitted, less any of weight zero."""
        return self._curves.sample

    @property
    def loglik(self) -> float:
        """The log-likelihood of the times and the modes; the supremum if that is not attained."""
        return self._curves.certificate.loglik

    @property
    def kkt_gap(self) -> float:
        """The largest relative breach of the Kuhn–Tucker conditions, over every mode and time."""
        return self._curves.certificate.kkt_gap

    @property
    def converged(self) -> bool:
        """Whether ``kkt_gap <= tol``."""
        return self._curves.certificate.converged

    @property
    def concave(self) -> bool:
        """Whether the likelihood is of a kind for which convergence proves the global maximum."""
        return self._curves.certificate.concave

    @property
    def n_iter(self) -> int:
        """The solver's rounds; 0 for a closed form."""
        return self._curves.certificate.n_iter

    @property
    def status(self) -> str:
        """Whether the maximum is "unique", "not_unique" or "not_attained"."""
        return self._curves.status

    @property
    def breaks(self) -> Floats:
        """A row for each break: the times up to which and from which the cells beside it lie."""
        return self._curves.breaks

    @property
    def given(self) -> tuple[float, float]:
        """The limits ``(after, until)`` of a `conditional` result; infinite for any other."""
        return self._curves.given

    def conditional(
        self, after: ArrayLike | None = None, until: ArrayLike | None = None
    ) -> ModesResult:
        """The incidences given ``after < X <= until``, which exist even past a break."""
        return ModesResult(self._curves.conditional(after, until))

    def _code(self, mode: Any) -> int | None:
        return None if mode is None else self._curves.rows.code(mode)

    def cdf(self, t: ArrayLike, mode: Any = None, *, inside: str = "linear") -> Any:
        """P(X <= t, by this mode). `inside` is as for `Estimate.cdf`.

        It is NaN after the last time in the data if some units outlive that.
        """
        return plain(self._curves.cdf(self._curves.as_times(t), self._code(mode), inside))

    def sf(self, t: ArrayLike, *, inside: str = "linear") -> Any:
        """The reliability: the fraction that has not failed by any mode."""
        return plain(self._curves.sf(self._curves.as_times(t), inside))

    def cdf_bounds(self, t: ArrayLike, mode: Any = None) -> tuple[Any, Any]:
        """The lowest and the highest `cdf` that any maximum allows, or wider bounds."""
        curves, times, code = self._curves, self._curves.as_times(t), self._code(mode)
        low, high = (curves.value(times, curves.bound(code, end)) for end in ("lower", "upper"))
        return plain(low), plain(high)

    @cached_property
    def _limits(self) -> ModeLimits:
        return ModeLimits(self._curves)

    def se(self, t: ArrayLike, mode: Any = None) -> Any:
        """The standard error of `cdf`, from the inverse information or else the sandwich.

        It is NaN where the curve is NaN or the maximum is not unique.
        """
        times = self._curves.as_times(t)
        return plain(self._limits.se(times.ravel(), self._code(mode)).reshape(times.shape))

    def confidence_interval(
        self,
        t: ArrayLike,
        mode: Any = None,
        confidence_level: float = 0.95,
        *,
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Pointwise limits ``(low, high)`` for `cdf`, which hold for a rare mode too.

        ``alternative="less"`` gives ``(0, upper)``, and ``"greater"`` gives ``(lower, 1)``.

        >>> import fastedf
        >>> sample = fastedf.Sample([10, 50, 100], [10, 50, None], weights=[1, 9, 90])
        >>> result = fastedf.fit_modes(sample, ["seal", "wear", ""])
        >>> [round(limit, 4) for limit in result.confidence_interval(20, "wear")]
        [0.0, 0.0362]
        """
        request = Request.checked(confidence_level, "auto", alternative)
        times = self._curves.as_times(t)
        low, high = self._limits.interval(times.ravel(), self._code(mode), request)
        return plain(low.reshape(times.shape)), plain(high.reshape(times.shape))

    def table(self, at: ArrayLike | None = None, confidence_level: float = 0.95) -> Table:
        """Each cell's mode, ends and mass, and its mode's incidence at its right end.

        With times `at`, it lists instead each mode's incidence then, with its standard error and
        limits. A blank mode is any mode, or in a cell one that the data do not name.
        """
        if at is None:
            return tables.by_cell(self._curves)
        times = self._curves.as_times(at).ravel()
        return tables.by_time(self._curves, self._limits, times, Request.checked(confidence_level))

    def parametric(self, dist: Any, *, known_params: Mapping[Any, Any] | None = None) -> ModeModels:
        """A model of each mode's lifetime, by the joint likelihood of independent modes.

        Parameters
        ----------
        dist : str, distribution or mapping
            A continuous family as for `fit_parametric`, or one under each mode's label.
        known_params : mapping, optional
            Under a mode's label, the parameters to hold, such as ``{"wear": {"c": 3}}``.

        Examples
        --------
        >>> import fastedf
        >>> sample = fastedf.Sample([1, 2, 3, 4], [1, 2, 3, None])
        >>> models = fastedf.fit_modes(sample, ["seal", "wear", "seal", ""]).parametric("expon")
        >>> round(models["seal"].mean(), 6)
        5.0
        """
        from fastedf.modes.models import fit_models  # on first use, as it loads scipy.stats

        return fit_models(self._curves.rows, dist, known_params)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the modes' incidences stacked on one another, and return the axes.

        >>> import fastedf
        >>> ax = fastedf.fit_modes(fastedf.Sample([1, 2], [1, 2]), ["seal", "wear"]).plot()
        """
        from fastedf.plot.modes import stacked  # on first use, as it loads scipy.special

        return stacked(self._curves, self._limits.overall.fitted, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON, with every row and its mode, for `fastedf.load` to read."""
        write(path, FORMAT, modes_fields(self._curves))

    def _headline(self) -> str:
        given = "" if np.isinf(self.given).all() else " given ({:g}, {:g}]".format(*self.given)
        n = len(self.modes)
        return (
            f"ModesResult{given}: {n:,} mode{'s' * (n != 1)} from {len(self.sample):,} rows, "
            f"loglik={self.loglik:.6f}, {'converged' if self.converged else 'not converged'}, "
            f"{self.status}"
        )

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._headline())}</p>{tables.by_mode(self._curves)._repr_html_()}"


FORMAT = Format("fastedf.modes", 1, MODES, lambda fields: ModesResult(modes_from(fields)))

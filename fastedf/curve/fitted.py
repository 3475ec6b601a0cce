"""`Fitted`: a curve with the sample it came from and its certificate."""

from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve.curve import ROUNDING, Curve
from fastedf.curve.support import Support
from fastedf.reduction import Cells, Incidence, reduce
from fastedf.sample import Sample
from fastedf.solver import Solution

Self = TypeVar("Self", bound="Fitted")


class Certificate(NamedTuple):
    """How a fit was made, and what is proved of it."""

    method: str
    loglik: float
    kkt_gap: float
    tol: float
    n_iter: int
    concave: bool


class Fitted(Curve):
    _sample: Sample
    _certificate: Certificate
    _given: tuple[float, float]
    _whole: Support  # before any conditioning

    @classmethod
    def _of(
        cls: type[Self],
        sample: Sample,
        support: Support,
        certificate: Certificate,
        given: tuple[float, float] = (-np.inf, np.inf),
    ) -> Self:
        fitted = cls.__new__(cls)
        fitted._sample, fitted._certificate, fitted._given = sample, certificate, given
        fitted._whole, fitted._unit = support, sample.unit
        fitted._support = support if given == (-np.inf, np.inf) else support.given(*given)
        if certificate.n_iter:
            fitted._accuracy = float(min(max(certificate.tol, ROUNDING), 1e-8))
        return fitted

    @classmethod
    def _solved(
        cls: type[Self],
        sample: Sample,
        reduction: tuple[Cells, Incidence],
        solution: Solution,
        method: str,
        tol: float,
    ) -> Self:
        cells = reduction[0]
        stretches = cells.sets(solution.undetermined.ravel()).ends.reshape(-1, 4)[:, ::3]
        ends, after, _ = cells.sets(solution.cells)
        support = Support(ends, after, solution.log_mass, solution.block, solution.level, stretches)
        proof = Certificate(
            method, solution.loglik, solution.gap, tol, solution.n_iter, solution.concave
        )
        fitted = cls._of(sample, support, proof)
        vars(fitted).update(_reduction=reduction, _cell_numbers=solution.cells)
        return fitted

    @cached_property
    def _reduction(self) -> tuple[Cells, Incidence]:
        """All the sample's cells, and the rows' incidence on them."""
        return reduce(self._sample)

    @cached_property
    def _cell_numbers(self) -> np.ndarray:
        """For each cell of `_whole`, its number in `_reduction`, if the method keeps to those."""
        return np.searchsorted(self._reduction[0].sets().cuts[:, 0], self._whole.cells.cuts[:, 0])

    @property
    def sample(self) -> Sample:
        """The rows that were fitted, less any of weight zero."""
        return self._sample

    @property
    def method(self) -> str:
        """The name of the method that made the estimate."""
        return self._certificate.method

    @property
    def loglik(self) -> float:
        """The sample's log-likelihood; the supremum if that is not attained."""
        return self._certificate.loglik

    @property
    def n_iter(self) -> int:
        """The method's rounds or steps; 0 for a closed form."""
        return self._certificate.n_iter

    @property
    def kkt_gap(self) -> float:
        """The largest relative breach of the Kuhn–Tucker conditions, over every cell."""
        return self._certificate.kkt_gap

    @property
    def converged(self) -> bool:
        """Whether ``kkt_gap <= tol``."""
        return bool(self.kkt_gap <= self._certificate.tol)

    @property
    def concave(self) -> bool:
        """Whether the likelihood is of a kind for which convergence proves the global maximum."""
        return self._certificate.concave

    @property
    def status(self) -> str:
        """Whether the maximum is "unique", "not_unique" or "not_attained"."""
        return self._support.status

    @property
    def breaks(self) -> Floats:
        """A row for each break: the times up to which and from which the cells beside it lie."""
        ends, before = self._support.ends, np.flatnonzero(np.diff(self._support.level))
        return np.column_stack([ends[before, 1], ends[before + 1, 0]])

    @property
    def undetermined(self) -> Floats:
        """A row for each stretch of time within which the data do not say how mass is shared."""
        return self._support.open_stretches

    @property
    def given(self) -> tuple[float, float]:
        """The limits ``(after, until)`` of a `conditional` estimate; infinite for any other."""
        return self._given

    def conditional(
        self: Self, after: ArrayLike | None = None, until: ArrayLike | None = None
    ) -> Self:
        """The estimate given ``after < X <= until``, which exists even past a break.

        It keeps the sample, the log-likelihood and the certificate of the whole fit.
        """
        low = self._given[0] if after is None else float(self._times(after))
        high = self._given[1] if until is None else float(self._times(until))
        if not low < high:
            raise ValueError(f"after must be below until, but they are {low} and {high}")
        given = max(low, self._given[0]), min(high, self._given[1])
        part = self._of(self._sample, self._whole, self._certificate, given)
        vars(part).update(
            {k: v for k, v in vars(self).items() if k in ("_reduction", "_cell_numbers")}
        )
        return part

    def __repr__(self) -> str:
        n = len(self.mass)
        given = "" if np.isinf(self._given).all() else " given ({:g}, {:g}]".format(*self._given)
        return (
            f"<Estimate{given}: {n:,} cell{'s' * (n != 1)} from {len(self.sample):,} rows, "
            f"loglik={self.loglik:.6f}, {'converged' if self.converged else 'not converged'}, "
            f"{self.status}>"
        )

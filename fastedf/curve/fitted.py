"""`FittedCurve`: a curve with the sample it came from and its certificate."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastedf.arrays import Floats
from fastedf.curve.curve import ROUNDING, Curve
from fastedf.curve.support import Support
from fastedf.reduction import Reduction, reduce
from fastedf.sample import Sample
from fastedf.solver import Solution

EVERYWHERE = (-np.inf, np.inf)


class Certificate(NamedTuple):
    """How a fit was made, and what is proved of it."""

    method: str
    loglik: float
    kkt_gap: float
    tol: float
    n_iter: int
    concave: bool

    @property
    def converged(self) -> bool:
        return bool(self.kkt_gap <= self.tol)


class FittedCurve(Curve):
    """The part of the `whole` support that lies within the `given` limits."""

    def __init__(
        self,
        sample: Sample,
        whole: Support,
        certificate: Certificate,
        given: tuple[float, float] = EVERYWHERE,
    ) -> None:
        accuracy = min(max(certificate.tol, ROUNDING), 1e-8) if certificate.n_iter else ROUNDING
        support = whole if given == EVERYWHERE else whole.given(*given)
        super().__init__(support, sample.unit, float(accuracy))
        self.sample, self.whole, self.certificate, self.given = sample, whole, certificate, given

    @classmethod
    def solved(
        cls, sample: Sample, reduction: Reduction, solution: Solution, method: str, tol: float
    ) -> FittedCurve:
        """The solver's answer, in the sample's own times."""
        cells, loose = reduction.cells, solution.undetermined
        stretches = np.empty((0, 2))
        if len(loose):
            stretches = cells.sets(loose.ravel()).ends.reshape(-1, 4)[:, ::3]
        ends, after, _ = cells.sets(solution.cells)
        support = Support(ends, after, solution.log_mass, solution.block, solution.level, stretches)
        certificate = Certificate(
            method, solution.loglik, solution.gap, tol, solution.n_iter, solution.concave
        )
        curve = cls(sample, support, certificate)
        curve.reduction, curve.cell_numbers = reduction, solution.cells
        return curve

    @cached_property
    def reduction(self) -> Reduction:
        """All the sample's cells, and the rows' incidence on them."""
        return reduce(self.sample)

    @cached_property
    def cell_numbers(self) -> NDArray[np.integer]:
        """For each cell of `whole`, its number in `reduction`, if the method keeps to those."""
        return np.searchsorted(self.reduction.cells.sets().cuts[:, 0], self.whole.cells.cuts[:, 0])

    @property
    def breaks(self) -> Floats:
        ends, before = self.support.ends, np.flatnonzero(np.diff(self.support.level))
        return np.column_stack([ends[before, 1], ends[before + 1, 0]])

    def conditional(self, after: ArrayLike | None, until: ArrayLike | None) -> FittedCurve:
        low = self.given[0] if after is None else float(self.as_times(after))
        high = self.given[1] if until is None else float(self.as_times(until))
        if not low < high:
            raise ValueError(f"after must be below until, but they are {low} and {high}")
        given = max(low, self.given[0]), min(high, self.given[1])
        part = FittedCurve(self.sample, self.whole, self.certificate, given)
        for known in vars(self).keys() & {"reduction", "cell_numbers"}:
            setattr(part, known, getattr(self, known))
        return part


def curve_of(estimate: Any) -> FittedCurve:
    """The curve that a result holds, such as an `Estimate`; or a curve itself."""
    curve = getattr(estimate, "_curve", estimate)
    if not isinstance(curve, FittedCurve):
        raise TypeError(f"expected a fastedf.Estimate, not {type(estimate).__name__}")
    return curve

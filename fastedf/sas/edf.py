"""An estimate as the arrays that SAS hands to its functions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats, read_only
from fastedf.curve import curve_of
from fastedf.curve.curve import plain
from fastedf.inference import Estimated
from fastedf.sample.columns import as_numbers
from fastedf.table import Table

TYPES = {"standard": 1, "kaplan_meier": 2, "modified_km": 2}


@dataclass(frozen=True, eq=False)
class EDFArrays:
    """An estimate in the form that SAS hands to its functions; `edf_arrays` makes one.

    Attributes
    ----------
    x, F
        For types 1 and 2, times and the distribution function from each one to the next. For type
        3, both ends of each cell, and the distribution function before and after the cell.
    type : {1, 2, 3}
        For "standard"; for "kaplan_meier" and "modified_km"; for every other method.
    """

    x: Floats
    F: Floats
    type: int

    def cdf(self, y: ArrayLike) -> Any:
        """Steps for types 1 and 2. Type 3 is linear in a cell, and NaN in an unbounded one."""
        y = as_numbers(y, "y")
        passed = np.searchsorted(self.x, y, "right")
        value = np.append(0.0, self.F)[passed]
        if self.type == 3:
            cell = np.minimum(passed // 2, len(self.x) // 2 - 1)
            left, right = self.x[2 * cell], self.x[2 * cell + 1]
            with np.errstate(invalid="ignore", divide="ignore"):
                share = np.where(np.isinf(right), np.nan, (y - left) / (right - left))
                rise = share * (self.F[2 * cell + 1] - value)
            value = value + np.where((passed % 2 == 1) & (y > left), rise, 0.0)
        return plain(np.where(np.isnan(y), np.nan, value))

    def _repr_html_(self) -> str:
        arrays = Table({"x": self.x, "F": self.F})
        return f"<p>EDF arrays of type {self.type}</p>{arrays._repr_html_()}"


def edf_arrays(estimate: Estimated) -> EDFArrays:
    """The arrays x and F of an estimate, of the type that its method has in SAS.

    Examples
    --------
    >>> import fastedf
    >>> arrays = fastedf.sas.edf_arrays(fastedf.fit([0, 4], [2, 4]))
    >>> arrays
    EDFArrays(x=array([0., 2., 4., 4.]), F=array([0. , 0.5, 0.5, 1. ]), type=3)
    >>> arrays.cdf(1)
    0.25
    """
    curve = curve_of(estimate)
    ends, method = curve.intervals.ravel(), curve.certificate.method
    if method not in TYPES:
        return EDFArrays(read_only(ends), read_only(np.repeat(curve.below, 2)[1:-1]), 3)
    x = np.unique(ends[np.isfinite(ends)])
    return EDFArrays(read_only(x), read_only(curve.cdf(x)), TYPES[method])

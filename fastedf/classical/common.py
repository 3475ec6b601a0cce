"""The checks and arithmetic that the classical functions share."""

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.sample.columns import as_column, as_numbers, check_shape


def as_edges(values: ArrayLike, name: str, unit: str | None, *, at_least: int) -> Floats:
    edges = np.array(as_column(values, name, None, unit))
    if len(edges) < at_least or not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise DataError(f"{name} must be {at_least} or more finite times in increasing order")
    return edges


def as_times(t: ArrayLike, unit: str | None) -> Floats:
    """The times for the lines of a table."""
    times = np.array(as_numbers(t, "t", unit), ndmin=1)
    check_shape(times, "t", None)
    return times


def ratio(top: ArrayLike, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """`top` over `bottom`, wherever that is positive."""
    return np.divide(top, bottom, out=np.full(len(bottom), otherwise), where=bottom > 0)

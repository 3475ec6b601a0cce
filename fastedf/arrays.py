"""Names for the array types that every stage passes along."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Longs = NDArray[np.int64]
Tags = NDArray[np.uint32]
Bools = NDArray[np.bool_]

# A kernel has one signature, so an optional array is passed as an empty one.
NO_FLOATS: Floats = np.empty(0)
NO_INDICES: Indices = np.empty(0, np.int32)

_Scalar = TypeVar("_Scalar", bound=np.generic)


def read_only(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """A view that a caller cannot write through."""
    view = array.view()
    view.flags.writeable = False
    return view


def all_zero(size: int) -> Indices:
    """Read-only zeros that take no memory: `np.broadcast_to`, without its cost to a small fit."""
    return np.ndarray(size, np.int32, bytes(4), strides=(0,))


def shrink(n_rows: int, *arrays: NDArray[np.generic]) -> None:
    """Give back the memory past some rows, without a copy. No view of the arrays may be in use."""
    for array in arrays:
        array.resize((n_rows, *array.shape[1:]), refcheck=False)


def inner(first: Floats, second: Floats) -> float:
    """The inner product, without BLAS, whose sums depend on its threads."""
    return float(np.einsum("i,i", first, second))


def offsets(counts: NDArray[np.integer] | Bools) -> Indices:
    """Where each of consecutive groups starts, and where the last one ends."""
    start = np.zeros(len(counts) + 1, np.int32)
    np.add.accumulate(counts, dtype=np.int32, out=start[1:])
    return start


def owners(start: Indices) -> Indices:
    """The group of each item: the inverse of `offsets`."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def concatenated_ranges(first: NDArray[np.integer], counts: NDArray[np.integer]) -> Longs:
    """``first[0], first[0] + 1, ...`` for ``counts[0]`` items, then the same for each other."""
    start = offsets(counts)
    return np.repeat(first - start[:-1], counts) + np.arange(start[-1], dtype=np.int64)

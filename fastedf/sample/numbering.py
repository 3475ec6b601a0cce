"""Number a column of labels, without sorting its rows."""

from collections.abc import Hashable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.errors import DataError
from fastedf.sample.columns import check_shape, distinct, refuse

Codes = NDArray[np.intp]

# Up to this many labels, a comparison with each is faster than a search among them.
FEW = 6
# With more than this in a thousand rows, hashing text is faster than searching and sorting it.
MANY = 200
# Integers within this span are looked up in a table.
NARROW = 1 << 20


class Labels(NamedTuple):
    """The distinct labels in sorted order, and each row's place among them."""

    names: list[Any]
    codes: Codes

    def take(self, rows: NDArray[np.bool_]) -> "Labels":
        """The labels of the chosen rows, less any that no longer occur."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.names)) > 0
        return Labels([self.names[k] for k in np.flatnonzero(used)], (used.cumsum() - 1)[codes])

    @property
    def column(self) -> NDArray[Any]:
        """The names as an array, in which none changes its type or value."""
        if len({type(name) for name in self.names}) == 1 and np.isscalar(self.names[0]):
            array = np.array(self.names)
            if array.dtype.kind in "mM" or array.tolist() == self.names:
                return array
        return np.fromiter(self.names, object)


def as_labels(values: Any, name: str, n_rows: int, *, missing: bool = False) -> Labels:
    """With `missing`, a missing or blank label is no error: its code is the number of names."""
    is_column = hasattr(values, "__len__") and getattr(values, "ndim", 1) > 0
    if not is_column or isinstance(values, str | bytes | Mapping | Set):
        raise DataError(f"{name} must hold a label for each row, not be a {type(values).__name__}")
    try:
        names, codes = _numbered(values, name, n_rows)
    except TypeError as error:
        raise DataError(f"{name} must hold one label a row, such as a number or text") from error
    check_shape(codes, name, n_rows)
    absent = [_is_missing(label) or (missing and _is_blank(label)) for label in names]
    if any(absent) and not missing:
        refuse(np.array(absent)[codes], f"{name} has a missing label")
    present = [k for k in range(len(names)) if not absent[k]]
    try:
        order = sorted(present, key=names.__getitem__)
    except TypeError:
        order = sorted(present, key=lambda k: repr(names[k]))
    if order != list(range(len(names))):
        place = np.full(len(names), len(order), np.intp)
        place[order] = np.arange(len(order))
        names, codes = [names[k] for k in order], place.take(codes)
    return Labels(names, codes)


def _numbered(values: Any, name: str, n_rows: int) -> tuple[list[Any], Codes]:
    # A library numbers its own text many times faster than it hands it over as Python objects.
    if hasattr(values, "factorize"):  # pandas
        codes, names = values.factorize(use_na_sentinel=False)
        return names.tolist(), codes
    if hasattr(values, "replace_strict") and not values.dtype.is_numeric():  # Polars
        names = values.unique()
        codes = values.replace_strict(names, range(len(names)))
        return names.to_list(), codes.to_numpy().astype(np.intp, copy=False)
    if hasattr(values, "dictionary_encode"):  # Arrow
        whole = values.combine_chunks() if hasattr(values, "chunks") else values
        plain = whole.dictionary_decode() if hasattr(whole, "dictionary") else whole
        encoded = plain.dictionary_encode(null_encoding="encode")
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.intp)
    if hasattr(values, "__array__"):
        array = np.asanyarray(values)
        check_shape(array, name, n_rows)
        if array.dtype.kind != "O" and not np.ma.is_masked(array):
            return _by_comparison(np.asarray(array))
        values = array.tolist()
    return distinct(values)


def _by_comparison(array: NDArray[Any]) -> tuple[list[Any], Codes]:
    """Guess the labels from a few rows, and sort only the rows that have another."""
    names = np.unique(array[:: len(array) // 1024 | 1])
    if len(names) <= FEW:
        places = np.zeros(len(array), np.uint8)
        for place, label in enumerate(names, 1):
            places += (array == label) * np.uint8(place)
        codes, unknown = np.subtract(places, 1, dtype=np.intp), places == 0
    elif array.dtype.kind in "iu" and int(array.max()) - int(array.min()) < NARROW:
        least = array.min()
        offset = np.subtract(array, least, dtype=np.intp, casting="unsafe")
        used = np.bincount(offset) > 0
        return [int(least) + k for k in np.flatnonzero(used).tolist()], (used.cumsum() - 1)[offset]
    elif array.dtype.kind in "SU" and len(names) > MANY:
        return distinct(array.tolist())
    else:
        codes = np.searchsorted(names[:-1], array)
        unknown = names[codes] != array
    if unknown.any():
        others, other_codes = np.unique(array[unknown], return_inverse=True)
        codes[unknown] = len(names) + other_codes
        names = np.concatenate([names, others])
    return list(names) if names.dtype.kind in "mM" else names.tolist(), codes


def _is_missing(label: Hashable) -> bool:
    return label is None or type(label).__name__ == "NAType" or bool(label != label)


def _is_blank(label: Hashable) -> bool:
    return isinstance(label, str) and not label.strip()

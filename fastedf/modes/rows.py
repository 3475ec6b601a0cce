"""A sample with the mode of each failure."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Bools
from fastedf.errors import DataError
from fastedf.sample import Sample

Codes = NDArray[np.integer]


class ModeRows(NamedTuple):
    """`codes` gives each row's place among the `names`, or `n_modes` if it may be of any mode.

    A survivor and a masked failure are alike in that, and differ only in their sets.
    """

    sample: Sample
    names: tuple[Any, ...]
    codes: Codes

    @classmethod
    def checked(cls, sample: Sample, names: list[Any], codes: Codes) -> ModeRows:
        """Without the rows of weight zero, and without the modes that only such rows have."""
        survivors = np.flatnonzero((codes < len(names)) & np.isinf(sample.right))
        if len(survivors):
            error = DataError(
                f"a unit that has not failed has the mode {names[codes[survivors[0]]]!r}",
                survivors,
                "Leave its mode blank, or give the time by which it had failed.",
            )
            raise sample._located(error)
        counted = sample._counted()
        if counted is not sample:
            codes = codes[sample.weights > 0]
            used = np.bincount(codes, minlength=len(names) + 1)[:-1] > 0
            names = [name for name, kept in zip(names, used, strict=True) if kept]
            codes = np.append(used.cumsum() - 1, len(names))[codes]
        if not names:
            advice = "fastedf.fit gives the curve of failure by any mode."
            raise DataError("no failure has a mode", advice=advice)
        return cls(counted, tuple(names), codes)

    @property
    def n_modes(self) -> int:
        return len(self.names)

    @property
    def known(self) -> Bools:
        """The rows that have a mode."""
        return self.codes < self.n_modes

    @property
    def failures(self) -> NDArray[np.float64]:
        """The weight of each mode's failures, and then that of the masked failures."""
        weights = self.sample.weights * np.isfinite(self.sample.right)
        return np.bincount(self.codes, weights, self.n_modes + 1).astype(np.float64)

    def code(self, mode: Any) -> int:
        """The place of a mode among the names."""
        for place, name in enumerate(self.names):
            if np.ndim(mode) == np.ndim(name) and name == mode:
                return place
        known = ", ".join(map(repr, self.names))
        raise ValueError(f"there is no mode {mode!r}; the modes are {known}")

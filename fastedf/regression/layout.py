"""The rows of every stratum as ranges of cells, with the strata end to end."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import NO_INDICES, Bools, Floats, Indices, offsets
from fastedf.reduction import Cells, Incidence, Ranges, reduce
from fastedf.sample import Sample, Sets
from fastedf.sample.columns import refuse
from fastedf.sample.numbering import Labels
from fastedf.solver.blocks import Blocks, at_empty_risk_sets

USE_AFT = 'model="aft" takes unions.'


class Stratum(NamedTuple):
    """A stratum's cells, and its rows on those that its blocks keep."""

    cells: Cells
    blocks: Blocks


class Layout(NamedTuple):
    """The sample's rows in the `order` of their first cells, those that `end` in time first.

    A row ends in time if it does not hold the last cell of its block, whose hazard is infinite.
    Each stratum is one block, or a chain of them of which each is negligible beside the one before.
    """

    observed: Indices
    windows: Indices | None
    weights: Floats | None
    order: Indices
    n_ending: int
    block_start: Indices
    first_block: Indices
    cells: list[tuple[Cells, NDArray[np.integer] | None]]

    @property
    def n_cells(self) -> int:
        return int(self.block_start[-1])

    @property
    def is_last(self) -> Bools:
        return _last_cells(self.block_start)

    @property
    def row_weights(self) -> Floats:
        return np.ones(len(self.order)) if self.weights is None else self.weights

    @property
    def right_truncated(self) -> bool:
        return self.windows is not None and not self.is_last[self.windows[:, 1] - 1].all()

    def first_cells(self, cells: NDArray[np.integer]) -> Indices:
        """The first cell of each one's block."""
        if len(self.block_start) == 2:
            return np.zeros(len(cells), np.int32)
        return np.repeat(self.block_start[:-1], np.diff(self.block_start))[cells]

    def survived(self) -> Indices:
        """For each row, the cells from its entry up to its own first."""
        lows = self.observed[:, 0]
        entry = self.first_cells(lows) if self.windows is None else self.windows[:, 0]
        return np.column_stack([entry, lows])

    def without_rows(self) -> "Layout":
        """The cells alone, for a result to keep."""
        return self._replace(observed=NO_INDICES, windows=None, weights=None, order=NO_INDICES)

    def untruncated(self) -> "Layout":
        """With every window running to the end of its block."""
        assert self.windows is not None
        entry = self.windows[:, 0]
        stop = self.block_start[self.block_start.searchsorted(entry, "right")]
        return self._replace(windows=np.column_stack([entry, stop]))

    def sets(self, stratum: int, chosen: NDArray[np.integer]) -> Sets:
        """The ends of some cells, numbered within their stratum."""
        cells, original = self.cells[stratum]
        return cells.sets(chosen if original is None else original[chosen])


def running_by_block(values: Floats, start: NDArray[np.integer]) -> Floats:
    """Running sums that begin anew at each `start`."""
    return np.concatenate([part.cumsum() for part in np.split(values, start[1:-1])])


def members(strata: Labels) -> list[NDArray[np.intp]]:
    """The rows of each stratum."""
    return np.split(
        np.argsort(strata.codes, kind="stable"), np.bincount(strata.codes).cumsum()[:-1]
    )


def laid_out(sample: Sample, strata: Labels | None, model: str) -> Layout:
    """`model` is "ph", "po" or "cox". Every weight must be positive."""
    for sets, what in (sample._observed, "lifetime's set"), (sample._windows, "window"):
        if sets is not None and sets.start is not None:
            refuse(np.diff(sets.start) > 1, f"the {what} is a union of intervals", USE_AFT)
    groups = None if strata is None else members(strata)
    origin = _origin(sample) if _sees_outside(sample, model) else None
    samples = [sample] if groups is None else map(sample.take, groups)
    parts = [_stratum(part, origin, model == "ph" and origin is None) for part in samples]
    blocks = [part.blocks for part in parts]
    start = offsets(np.array([part.incidence.n_cells for part in blocks]))

    def joined(arrays: list[Indices]) -> Indices:
        shifted = (array + first for array, first in zip(arrays, start, strict=False))
        return arrays[0] if len(arrays) == 1 else np.concatenate(list(shifted))

    block_start = np.append(joined([part.start[:-1] for part in blocks]), start[-1])
    observed = joined([part.incidence.observed.bounds for part in blocks])
    ends = ~_last_cells(block_start)[observed[:, 1] - 1]
    order = _order(observed[:, 0], ends)
    windows = None
    if sample._windows is not None:
        windows = joined([part.incidence.row_windows.bounds for part in blocks]).take(order, 0)
    observed = observed.take(order, 0)
    order = order if groups is None else np.concatenate(groups).astype(np.int32)[order]
    return Layout(
        observed,
        windows,
        None if sample._weights is None else sample._weights[order],
        order,
        int(np.count_nonzero(ends)),
        block_start,
        offsets(np.array([len(part.rank) for part in blocks])),
        [(part.cells, part.blocks.cells) for part in parts],
    )


def _last_cells(block_start: Indices) -> Bools:
    last = np.zeros(block_start[-1], bool)
    last[block_start[1:] - 1] = True
    return last


def _order(first_cells: Indices, ends: Bools) -> Indices:
    """A stable sort, by keys that carry the row's number, since NumPy sorts values fastest."""
    keys = first_cells.astype(np.int64)
    keys += ~ends * np.int32(1 << 30)
    keys <<= 32
    keys += np.arange(len(keys), dtype=np.int32)
    keys.sort()
    return keys.astype(np.int32)


def _sees_outside(sample: Sample, model: str) -> bool:
    """Whether mass that lies in no row can matter, which without covariates it never does.

    The effect of a covariate on the rows that are seen depends on how many are not. Proportional
    hazards after a late entry are the exception.
    """
    if sample._windows is None or model == "cox":
        return False
    return model == "po" or bool(sample.trunc_right.min() < np.inf)


def _origin(sample: Sample) -> float:
    """Lifetimes begin at zero unless some time is negative, so an entry at zero hides nothing."""
    ends = sample._sets.ends
    return -np.inf if ((ends < 0) & (ends > -np.inf)).any() else 0.0


def _stratum(sample: Sample, origin: float | None, split: bool) -> Stratum:
    cells, incidence = reduce(sample if origin is None else _with_open_row(sample, origin))
    if origin is not None:  # so that the copy of the sample can go
        ends, after, _ = cells.sets()
        cuts = (2 * np.arange(ends.size, dtype=np.int32).reshape(-1, 2) + after).astype(np.int32)
        cells = replace(cells, values=ends, cuts=cuts)
    n, windows = len(sample), incidence.windows
    incidence = Incidence(
        incidence.n_cells,
        Ranges(incidence.observed.bounds[:n]),
        None if windows is None else Ranges(windows.bounds[:n]),
        None,
    )
    return Stratum(cells, at_empty_risk_sets(incidence) if split else Blocks.whole(incidence))


def _with_open_row(sample: Sample, origin: float) -> Sample:
    """With a row that holds every time, so that the reduction keeps every cell."""
    assert sample._windows is not None
    row, window = (Sets(np.array([[a, np.inf]]), np.ones((1, 2), bool)) for a in (origin, -np.inf))
    parts = sample._observed, row, sample._windows, window
    ends, after = (np.concatenate([part[k] for part in parts]) for k in (0, 1))
    return Sample._of(Sets(ends, after), len(sample) + 1, None, "count", None)

"""`Sample`: what is known of each lifetime, and the window in which it could be seen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Sized
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats, read_only
from fastedf.errors import DataError, check_choice
from fastedf.sample import frames, records, warranty
from fastedf.sample.censored_data import censored_ends
from fastedf.sample.columns import SECONDS_IN, as_cuts, as_times, as_weights, check_size
from fastedf.sample.lines import Lines
from fastedf.sample.sets import Sets, clipped, disjoint, merge_near_ties, normalise
from fastedf.sample.tables import OPTIONS, SAMPLE_OPTIONS, Provenance
from fastedf.sample.unions import Unions, as_sets
from fastedf.sample.units import TimeUnit, time_unit
from fastedf.table import Column

PASSED_ON = ("weights", "trunc_left", "trunc_right", *SAMPLE_OPTIONS)
Name = str | int | None  # of a column; False for none


class Sample:
    """Lifetimes that are exact, censored or grouped, and perhaps truncated.

    Parameters
    ----------
    left, right : array_like
        Each lifetime lies in ``(left, right]``; equal ends make an exact value. An open end is
        infinite, NaN, None or masked.
    trunc_left, trunc_right : array_like, optional
        The row would not have been seen had its lifetime been outside
        ``(trunc_left, trunc_right]``. Each row is clipped to this window.
    weights : array_like, optional
        How many units each row stands for.
    closed, trunc_closed : {"right", "left", "both", "neither"} or array_like of them
        Which ends belong to the intervals and to the windows.
    weight_type : {"count", "sampling"}
        Standard errors under sampling weights ignore the weights' scale.
    unit : {"ns", "us", "ms", "s", "m", "h", "D", "W", "M", "Y"}, optional
        The unit to count ``timedelta64`` values in.
    merge_ties : bool
        Treat times that are a few ulps apart, such as ``0.1 + 0.2`` and ``0.3``, as equal.

    Raises
    ------
    DataError
        If the rows cannot be used as given. It names the cause and the rows.

    Examples
    --------
    >>> import fastedf
    >>> fastedf.Sample([1, 2, 4, None], [1, 5, None, 3])
    <Sample of 4 rows: 1 exact, 1 left-censored, 1 right-censored, 1 interval-censored>
    """

    _sets: Sets  # each row's set, then each row's window if any is truncated
    _n_rows: int
    _weights: Floats | None
    _weight_type: str
    _unit: str | None
    _provenance = Provenance()
    _lines: Lines | None = None

    def __init__(
        self,
        left: Column,
        right: Column | None = None,
        *,
        trunc_left: Column | None = None,
        trunc_right: Column | None = None,
        weights: ArrayLike | None = None,
        closed: str | ArrayLike = "right",
        trunc_closed: str | ArrayLike = "right",
        weight_type: str = "count",
        unit: str | None = None,
        merge_ties: bool = False,
    ) -> None:
        _check_options(weight_type, unit)
        truncated = trunc_left is not None or trunc_right is not None
        if isinstance(left, Sized) and getattr(left, "ndim", 1) == 1:
            check_size(len(left), len(left) * (1 + truncated))
        left = as_times(left, "left", None, unit)
        if right is None:
            raise DataError(
                "right is not given", advice="For exact values, pass them as both ends."
            )
        n = len(left)
        sets = Sets(np.empty((n * (1 + truncated), 2)), np.empty((n * (1 + truncated), 2), bool))
        observed = sets.between(0, n) if truncated else sets
        _fill(observed, left, as_times(right, "right", n, unit), as_cuts(closed, "closed", n))
        window_cuts = as_cuts(trunc_closed, "trunc_closed", n)
        if truncated:
            windows = sets.between(n, 2 * n)
            low = as_times(trunc_left, "trunc_left", n, unit)
            _fill(windows, low, as_times(trunc_right, "trunc_right", n, unit), window_cuts)
        if merge_ties:
            merge_near_ties(sets.ends)
        normalise(observed, "left", "right")
        if truncated:
            normalise(windows, "trunc_left", "trunc_right")
            clipped(observed, windows)
        self._keep(sets, n, as_weights(weights, n), weight_type, unit)

    @classmethod
    def from_events(
        cls,
        time: ArrayLike,
        observed: ArrayLike,
        *,
        entry: Column | None = None,
        weights: ArrayLike | None = None,
        trunc_left: Column | None = None,
        trunc_right: Column | None = None,
        closed: str | ArrayLike = "right",
        trunc_closed: str | ArrayLike = "right",
        weight_type: str = "count",
        unit: str | None = None,
        merge_ties: bool = False,
    ) -> Sample:
        """Right-censored data: the event happened at `time` if `observed`, and later if not.

        A row is at risk after its `entry`. Other keywords are those of `Sample`.

        >>> Sample.from_events([1, 2, 3], [True, False, True])
        <Sample of 3 rows: 2 exact, 1 right-censored>
        """
        options = _passed_on(locals())
        if observed is None:
            raise DataError("observed is None", advice="If every event was seen, pass True.")
        ends = records.event_keywords(time, observed, entry, unit, merge_ties)
        return cls(**ends, **options)

    @classmethod
    def from_dates(
        cls,
        in_service: Any,
        last_working: Any,
        found_failed: Any,
        *,
        unit: str,
        entry: Any = None,
        weights: ArrayLike | None = None,
        trunc_left: Column | None = None,
        trunc_right: Column | None = None,
        closed: str | ArrayLike = "right",
        trunc_closed: str | ArrayLike = "right",
        weight_type: str = "count",
        merge_ties: bool = False,
    ) -> Sample:
        """Ages in `unit`, from dates, datetimes or ISO 8601 text. One date may serve every row.

        A missing `last_working` is the date in service, and a missing `found_failed` means still
        working. Failures up to the date `entry` would have gone unrecorded. Other keywords are
        those of `Sample`.

        >>> Sample.from_dates("2024-01-01", ["2024-01-11", "2024-03-01"], ["2024-02-01", None],
        ...                   unit="D").left
        array([10., 60.])
        """
        options = _passed_on(locals())
        dates = {"in_service": in_service, "last_working": last_working}
        dates |= {"found_failed": found_failed, "entry": entry}
        return cls(**records.dated_keywords(dates, unit), **options)

    @classmethod
    def from_warranty(
        cls, shipped: ArrayLike, returns: Any, *, layout: str | None = None
    ) -> Sample:
        """A warranty (Nevada) chart, with ages counted in its periods.

        `returns` has a row for each number in `shipped`: the returns in that shipment's first
        period, its second, and so on, with blanks for periods not observed. If zeros stand for
        those blanks, pass ``layout="calendar"``; ``layout="age"`` says that every zero is real.

        >>> Sample.from_warranty([100, 100], [[2, 4], [None, 3]])
        <Sample of 4 rows: 191 right-censored, 9 interval-censored>
        """
        return cls(**warranty.keywords(shipped, returns, layout))

    @classmethod
    def from_scipy(cls, data: Any, *, merge_ties: bool = False) -> Sample:
        """The values of a `scipy.stats.CensoredData`, which keeps them by kind and not in order.

        >>> from scipy.stats import CensoredData
        >>> Sample.from_scipy(CensoredData([1, 2], right=[3], interval=[[0, 2]]))
        <Sample of 4 rows: 2 exact, 1 right-censored, 1 interval-censored>
        """
        return cls(*censored_ends(data), merge_ties=merge_ties)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        left: Name = "left",
        right: Name = "right",
        time: Name = None,
        event: Name = None,
        censored: Name = None,
        left_censored: Name = None,
        trunc_left: Name = None,
        trunc_right: Name = None,
        weights: Name = None,
        failures: Name = None,
        suspensions: Name = None,
        origin: Name = None,
        event_value: Any = None,
        censored_value: Any = None,
        coding: str | None = None,
        grid: float | None = None,
        closed: str | ArrayLike = "right",
        trunc_closed: str | ArrayLike = "right",
        weight_type: str = "count",
        unit: str | None = None,
        merge_ties: bool = False,
    ) -> Sample:
        """The rows of a pandas, Polars or Arrow frame, or of a lazy Polars, DuckDB or Dask one.

        A lazy frame's engine counts its distinct rows, and only those are fetched.

        The keywords on columns and their codes are those of `fastedf.read`, and the last five are
        those of `Sample`.

        Parameters
        ----------
        grid : float, optional
            First round every end outward to a multiple of this, which bounds the distinct rows.

        Examples
        --------
        >>> import polars as pl
        >>> frame = pl.LazyFrame({"time": [1.2, 1.7, 3.5], "failed": [1, 1, 0]})
        >>> Sample.from_frame(frame, grid=1)
        <Sample of 2 rows: 1 right-censored, 2 interval-censored>
        """
        options = {key: value for key, value in locals().items() if key in OPTIONS}
        options |= {end: None for end in ("left", "right") if options[end] == end}
        return frames.build(cls, frame, grid, options)[0]

    @classmethod
    def from_sets(
        cls,
        sets: Unions,
        trunc_sets: Unions | None = None,
        *,
        weights: ArrayLike | None = None,
        closed: str | ArrayLike = "right",
        trunc_closed: str | ArrayLike = "right",
        weight_type: str = "count",
        unit: str | None = None,
        merge_ties: bool = False,
    ) -> Sample:
        """Rows that are unions of intervals, each given as ``[(left, right), ...]``.

        A window of None is the whole axis. An array of shape (rows, pieces, 2) is read fastest.
        Pieces may overlap and come in any order. The keywords are those of `Sample`.

        >>> Sample.from_sets([[(0, 1), (4, 5)], [(2, 2)]], [None, [(0, 3), (6, None)]])
        <Sample of 2 rows: 1 exact, 1 union; 1 truncated>
        """
        _check_options(weight_type, unit)
        parts = {"sets": as_sets(sets, "sets", closed, "closed", unit)}
        n = parts["sets"].n_sets
        if trunc_sets is not None:
            parts["trunc_sets"] = as_sets(
                trunc_sets, "trunc_sets", trunc_closed, "trunc_closed", unit
            )
            if (n_windows := parts["trunc_sets"].n_sets) != n:
                raise DataError(f"unequal lengths: trunc_sets has {n_windows} values for {n} rows")
        if merge_ties:
            merge_near_ties(*(part.ends for part in parts.values()))
        for name, part in parts.items():
            normalise(part, f"a left end in {name}", "its right end")
        joint, *windows = map(disjoint, parts.values())
        if windows:
            joint = clipped(joint, windows[0]).followed_by(windows[0])
        return cls._of(joint, n, as_weights(weights, n), weight_type, unit)

    @classmethod
    def _of(
        cls, sets: Sets, n_rows: int, weights: Floats | None, weight_type: str, unit: str | None
    ) -> Sample:
        """A sample of sets that are already canonical and clipped."""
        sample = cls.__new__(cls)
        sample._keep(sets, n_rows, weights, weight_type, unit)
        return sample

    def _with(
        self, sets: Sets, n_rows: int, weights: Floats | None, lines: Lines | None = None
    ) -> Sample:
        """Other rows, of the same table and in the same unit."""
        sample = self._of(sets, n_rows, weights, self._weight_type, self._unit)
        sample._provenance, sample._lines = self._provenance, lines
        return sample

    def _located(self, error: DataError) -> DataError:
        """An error about these rows, told by their lines if they came from a file."""
        return error if self._lines is None else self._lines.located(error)

    def _keep(
        self, sets: Sets, n_rows: int, weights: Floats | None, weight_type: str, unit: str | None
    ) -> None:
        check_size(n_rows, len(sets.ends))
        self._sets, self._n_rows, self._weights = sets, n_rows, weights
        self._weight_type, self._unit = weight_type, unit

    @property
    def _observed(self) -> Sets:
        sets = self._sets
        return sets if sets.n_sets == self._n_rows else sets.between(0, self._n_rows)

    @property
    def _windows(self) -> Sets | None:
        n = len(self)
        return self._sets.between(n, 2 * n) if self._sets.n_sets > n else None

    def _window_end(self, side: int, unbounded: float) -> Floats:
        if (windows := self._windows) is None:
            return np.broadcast_to(unbounded, len(self))
        return read_only(windows.hull.ends[:, side])

    @property
    def left(self) -> Floats:
        """Each row's lowest end, after clipping to its window."""
        return read_only(self._observed.hull.ends[:, 0])

    @property
    def right(self) -> Floats:
        """Each row's highest end, after clipping to its window."""
        return read_only(self._observed.hull.ends[:, 1])

    @property
    def trunc_left(self) -> Floats:
        """The lowest end of each row's window."""
        return self._window_end(0, -np.inf)

    @property
    def trunc_right(self) -> Floats:
        """The highest end of each row's window."""
        return self._window_end(1, np.inf)

    @property
    def weights(self) -> Floats:
        """Each row's weight."""
        if self._weights is None:
            return np.broadcast_to(1.0, len(self))
        return read_only(self._weights)

    @property
    def weight_type(self) -> str:
        """Whether the weights are "count" or "sampling" weights."""
        return self._weight_type

    @property
    def unit(self) -> str | None:
        """The unit in which durations are counted, if one was stated."""
        return self._unit

    @property
    def roles(self) -> Mapping[str, Any]:
        """The column of a file or a frame that played each role, by its keyword."""
        return MappingProxyType(dict(self._provenance.roles))

    @property
    def unused(self) -> tuple[Any, ...]:
        """The columns of that file or frame that played no role."""
        return self._provenance.unused

    @property
    def _time_unit(self) -> TimeUnit | None:
        """The unit for labels: that which the table's header named, or else `unit`."""
        return self._provenance.time_unit or time_unit(self.unit)

    def kinds(self) -> dict[str, float]:
        """The total weight of each kind of row. The first six kinds add up to the whole."""
        left, right = self.left, self.right
        union = np.diff(self._observed.offsets) > 1
        from_left, to_right = np.isinf(left) & ~union, np.isinf(right) & ~union
        truncated = np.isfinite(self.trunc_left) | np.isfinite(self.trunc_right)
        if (windows := self._windows) is not None:
            truncated |= np.diff(windows.offsets) > 1
        masks = {
            "exact": left == right,
            "left-censored": from_left & ~to_right,
            "right-censored": to_right & ~from_left,
            "interval-censored": (left < right) & ~(from_left | to_right | union),
            "union": union,
            "unbounded": from_left & to_right,
            "truncated": truncated,
        }
        return {kind: float(self.weights[mask].sum()) for kind, mask in masks.items()}

    def take(self, rows: ArrayLike) -> Sample:
        """The rows chosen by position or by a Boolean mask."""
        n = len(self)
        chosen = np.atleast_1d(np.asarray(rows) if np.size(rows) else np.empty(0, np.intp))
        if chosen.dtype != np.intp or not (len(chosen) and 0 <= chosen.min() <= chosen.max() < n):
            chosen = np.arange(n)[chosen]  # which takes time for every row, chosen or not
        both = chosen if self._windows is None else np.concatenate([chosen, chosen + n])
        weights = None if self._weights is None else as_weights(self._weights[chosen], len(chosen))
        return self._with(
            self._sets.take(both), len(chosen), weights, self._lines and self._lines.take(chosen)
        )

    def _reweighted(self, weights: ArrayLike | None) -> Sample:
        return self._with(self._sets, len(self), as_weights(weights, len(self)), self._lines)

    def _reflected(self) -> Sample:
        """The sample of the negated lifetimes."""
        return self._with(self._sets.reflected(), len(self), self._weights, self._lines)

    def _counted(self) -> Sample:
        """Without the rows of weight zero, which stand for no unit."""
        if self._weights is None or self._weights.all():
            return self
        return self.take(self._weights > 0)

    def __len__(self) -> int:
        return self._n_rows

    def __repr__(self) -> str:
        kinds = self.kinds()
        truncated = kinds.pop("truncated")
        text = ", ".join(f"{weight:,.10g} {kind}" for kind, weight in kinds.items() if weight)
        text += f"; {truncated:,.10g} truncated" if truncated else ""
        return f"<Sample of {len(self):,} row{'s' * (len(self) != 1)}: {text}>"


def _passed_on(given: dict[str, Any]) -> dict[str, Any]:
    """Those of a method's arguments that go to `Sample` as they are."""
    return {key: value for key, value in given.items() if key in PASSED_ON and value is not None}


def _check_options(weight_type: str, unit: str | None) -> None:
    check_choice("weight_type", weight_type, ("count", "sampling"))
    if unit is not None:
        check_choice("unit", unit, SECONDS_IN)


def _fill(sets: Sets, left: Floats, right: Floats, after: Any) -> None:
    sets.ends[:, 0], sets.ends[:, 1] = left, right
    # Writing both flags as one word is several times faster than broadcasting the pair.
    sets.after.view(np.uint16)[:] = after.view(np.uint16)


def check_sample(sample: object) -> None:
    if not isinstance(sample, Sample):
        raise TypeError(f"expected a fastedf.Sample, not {type(sample).__name__}")


def frame_labelled(
    frame: Any,
    labels: Sequence[Any] = (),
    *,
    covariates: Sequence[Any] | bool = (),
    mode: Any = None,
    grid: float | None = None,
    **options: Any,
) -> tuple[Sample, dict[Any, Any]]:
    """`Sample.from_frame`, with other columns aligned to the sample's rows, by their names.

    Labels and covariates are series of the frame's own library; see `tables.Request`.
    """
    return frames.build(
        Sample, frame, grid, options, labels=labels, covariates=covariates, mode=mode
    )

"""`Engine`: what differs between eager frames, Polars' batches, Dask's partitions and the rest."""

import sys
from collections.abc import Callable, Iterable
from typing import Any

from fastedf.errors import DataError
from fastedf.extras import require
from fastedf.sample.preview import PREVIEW_ROWS, preview_rows

BATCH_ROWS = 2**20
MERGED_AT_ONCE = 8  # partitions' results in one of Dask's tasks


class Engine:
    """A frame of any library. For Dask, `frame` is an empty pandas frame with the same columns.

    Dask is driven through its own partitions, since Narwhals needs a plug-in for it.
    """

    def __init__(self, native: Any) -> None:
        nw = require("narwhals", "frames")
        dask = sys.modules.get("dask.dataframe")
        self._dask: Any = None
        if dask is not None and isinstance(native, dask.DataFrame):
            self._dask, native = native, dask.utils.make_meta(native).reset_index(drop=True)
        try:
            self.frame = nw.from_native(native, pass_through=True)
        except nw.exceptions.DuplicateError:
            raise DataError("the frame has several columns of one name") from None
        if not isinstance(self.frame, nw.DataFrame | nw.LazyFrame):
            raise TypeError(f"from_frame takes a data frame, not {type(native).__name__}")
        self.is_lazy = self._dask is not None or isinstance(self.frame, nw.LazyFrame)
        self.schema = self.frame.collect_schema()
        self.names = self.schema.names()
        self._head: Any = None

    def preview(self, at: int) -> list[Any]:
        """Some of a column's values; a lazy frame gives its first."""
        if not self.is_lazy:
            column = self.frame.get_column(self.names[at])
            return (
                column if len(column) <= PREVIEW_ROWS else column[preview_rows(len(column))]
            ).to_list()
        if self._head is None:
            self._head = (
                self.frame.head(PREVIEW_ROWS).collect() if self._dask is None else self._dask_head()
            )
        return self._head.get_column(self.names[at]).to_list()

    def _dask_head(self) -> Any:
        nw = require("narwhals", "frames")
        parts: list[Any] = []
        for partition in self._dask.to_delayed():
            if sum(map(len, parts)) < PREVIEW_ROWS:
                parts.append(nw.from_native(partition.head(PREVIEW_ROWS).compute()))
        return nw.concat([part for part in parts if len(part)] or parts)

    def reduce(
        self,
        columns: Iterable[Any],
        prepare: Callable[[Any], Any],
        summarise: Callable[[Any], Any],
        merge: Callable[[Any], Any],
    ) -> Any:
        """``summarise(prepare(frame))`` in one pass, where `merge` joins the summaries of parts."""
        nw = require("narwhals", "frames")
        if self._dask is not None:
            return self._reduce_partitions(columns, lambda part: summarise(prepare(part)), merge)
        frame = self.frame
        if frame.implementation.is_pandas_like():  # an index may be named like a column
            frame = nw.from_native(frame.to_native()[list(columns)].reset_index(drop=True))
        frame = prepare(frame.lazy())
        if not (frame.implementation.is_polars() and hasattr(frame.to_native(), "collect_batches")):
            return summarise(frame).collect()
        # Where groups are many, the memory of Polars' own streaming group-by grows with the rows.
        parts = [summarise(nw.from_native(frame.to_native().clear().collect()))]
        for batch in frame.to_native().collect_batches(chunk_size=BATCH_ROWS):
            parts.append(summarise(nw.from_native(batch)))
            if sum(map(len, parts)) > 3 * len(parts[0]):
                parts = [merge(nw.concat(parts))]
        return merge(nw.concat(parts))

    def _reduce_partitions(
        self, columns: Iterable[Any], summarise: Callable[[Any], Any], merge: Callable[[Any], Any]
    ) -> Any:
        """The tasks are closures, which travel whole: a worker needs Narwhals, but not fastedf."""
        nw, delayed = require("narwhals", "frames"), require("dask", "frames").delayed

        def summarised(part: Any) -> Any:
            return summarise(nw.from_native(part.reset_index(drop=True))).to_native()

        def merged(*parts: Any) -> Any:
            filled = [part for part in parts if len(part)] or parts[:1]
            return merge(nw.concat(map(nw.from_native, filled))).to_native()

        parts = list(map(delayed(summarised), self._dask[list(columns)].to_delayed()))
        while len(parts) > 1:
            starts = range(0, len(parts), MERGED_AT_ONCE)
            parts = [delayed(merged)(*parts[at : at + MERGED_AT_ONCE]) for at in starts]
        return nw.from_native(parts[0].compute())

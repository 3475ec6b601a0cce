"""A Parquet file becomes a `Sheet`, through Polars, which fetches only the wanted columns."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastedf.errors import DataError
from fastedf.extras import require
from fastedf.readers.sheet import Column, PolarsColumn, Sheet
from fastedf.readers.source import LARGE_ADVICE
from fastedf.sample.preview import PREVIEW_ROWS

MAGIC = b"PAR1"
MAX_ROWS = 100_000_000


def is_parquet_file(source: Any) -> bool:
    """Whether this is a path that Polars can scan, without the whole file in memory."""
    if hasattr(source, "read") or source == "-" or not os.path.isfile(source):
        return False
    with open(source, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def read_parquet(source: Any) -> Sheet:
    """`source` is a path, or the file's bytes."""
    pl = require("polars", "files")
    file = io.BytesIO(source) if isinstance(source, bytes) else os.path.abspath(source)
    with _readable():
        scan = pl.scan_parquet(file, glob=False)
        names = scan.collect_schema().names()
        if not 0 <= (n_rows := scan.select(pl.len()).collect().item()) <= MAX_ROWS:
            cause = f"there are {n_rows:,} rows, and the limit is {MAX_ROWS:,}"
            raise DataError(cause, advice=LARGE_ADVICE)
    return _Scan(names, scan, np.arange(1, n_rows + 1, dtype=np.int32))


class _Scan(Sheet):
    """Typed columns, so there is no row of units or totals."""

    noun = "row"

    def column(self, at: int) -> Column:
        series = self._fetch(self._rows, at)
        if not _is_flat(series):
            raise DataError(f"column {series.name!r} holds {series.dtype}, not one value a row")
        if len(series) != len(self.lines):
            raise DataError("the file is not readable Parquet (its columns differ in length)")
        return PolarsColumn(self.names[at], series)

    def preview(self, at: int) -> list[Any]:
        """The first rows and the last, which spares reading the row groups between them."""
        half = PREVIEW_ROWS // 2
        whole = len(self.lines) <= PREVIEW_ROWS
        parts = [self._rows] if whole else [self._rows.head(half), self._rows.tail(half)]
        with _readable():
            fetched = [self._fetch(part, at) for part in parts]
            return [cell if _is_flat(part) else None for part in fetched for cell in part.to_list()]

    def row(self, at: int) -> Sequence[Any]:
        return ()

    def check_lengths(self, shortest: int) -> None:
        pass

    @staticmethod
    def _fetch(scan: Any, at: int) -> Any:
        with _readable():
            return scan.select(require("polars", "files").nth(at)).collect().to_series()


def _is_flat(series: Any) -> bool:
    return not (series.dtype.is_nested() or series.dtype == require("polars", "files").Binary)


@contextmanager
def _readable() -> Iterator[None]:
    errors = require("polars", "files").exceptions
    try:
        yield
    except (errors.PolarsError, errors.PanicException, OSError, OverflowError) as error:
        raise DataError(f"the file is not readable Parquet ({error})") from None

"""A Parquet file becomes a `Sheet`, whose columns are fetched as they are wanted.

PyArrow decodes them if it is there, since some damaged pages make Polars end the whole process.
"""

import io
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from fastedf.errors import DataError
from fastedf.extras import require
from fastedf.readers.sheet import Column, PolarsColumn, Sheet
from fastedf.readers.source import LARGE_ADVICE
from fastedf.sample.preview import PREVIEW_ROWS, preview_rows

MAGIC = b"PAR1"
MAX_ROWS = 100_000_000
WHOLE_UP_TO = 100_000  # rows

Fetch = Callable[[int, bool], Any]  # a column by its position: whole, or its two ends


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
        names, n_rows, fetch = (_by_arrow if _has_arrow() else _by_polars)(file, pl)
    if not 0 <= n_rows <= MAX_ROWS:
        cause = f"there are {n_rows:,} rows, and the limit is {MAX_ROWS:,}"
        raise DataError(cause, advice=LARGE_ADVICE)
    return _Scan(names, fetch, np.arange(1, n_rows + 1, dtype=np.int32))


def _has_arrow() -> bool:
    try:
        import_module("pyarrow.parquet")
    except ImportError:
        return False
    return True


def _by_arrow(file: Any, pl: Any) -> tuple[list[str], int, Fetch]:
    opened = import_module("pyarrow.parquet").ParquetFile(file)
    names, n_groups = opened.schema_arrow.names, opened.num_row_groups

    def fetch(at: int, whole: bool) -> Any:
        groups = range(n_groups) if whole or n_groups <= 2 else [0, n_groups - 1]
        column = opened.read_row_groups(groups, [names[at]]).column(names[at])
        column.validate(full=True)
        return pl.Series(names[at], column)

    return names, opened.metadata.num_rows, fetch


def _by_polars(file: Any, pl: Any) -> tuple[list[str], int, Fetch]:
    scan = pl.scan_parquet(file, glob=False)

    def fetch(at: int, whole: bool) -> Any:
        column = scan.select(pl.nth(at))
        parts = [column] if whole else [column.head(PREVIEW_ROWS), column.tail(PREVIEW_ROWS)]
        return pl.concat(parts).collect().to_series()

    return scan.collect_schema().names(), scan.select(pl.len()).collect().item(), fetch


class _Scan(Sheet):
    """Typed columns, so there is no row of units or totals."""

    noun = "row"

    def column(self, at: int) -> Column:
        series = self._fetch(at, whole=True)
        if not _is_flat(series):
            raise DataError(f"column {series.name!r} holds {series.dtype}, not one value a row")
        return PolarsColumn(self.names[at], series)

    def preview(self, at: int) -> list[Any]:
        """A long file's first and last rows only, which spares reading those between them."""
        series = self._fetch(at, whole=len(self.lines) <= WHOLE_UP_TO)
        rows = preview_rows(len(series))
        with _readable():
            return series.gather(rows).to_list() if _is_flat(series) else [None] * len(rows)

    def row(self, at: int) -> Sequence[Any]:
        return ()

    def check_lengths(self, shortest: int) -> None:
        pass

    def _fetch(self, at: int, whole: bool) -> Any:
        with _readable():
            series = self._rows(at, whole)
            if whole and len(series) != len(self.lines):
                raise OSError("its columns differ in length")
        return series


def _is_flat(series: Any) -> bool:
    return not (series.dtype.is_nested() or series.dtype == require("polars", "files").Binary)


@contextmanager
def _readable() -> Iterator[None]:
    panic = require("polars", "files").exceptions.PanicException
    try:
        yield
    except (Exception, panic) as error:  # a damaged file fails in many ways
        raise DataError(f"the file is not readable Parquet ({error})") from None

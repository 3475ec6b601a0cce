"""Marks that run a test on a frame of each engine."""

import dask.dataframe as dd
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

EAGER = {"pandas": pd.DataFrame, "Polars": pl.DataFrame, "Arrow": pa.table}
LAZY = {
    "lazy Polars": pl.LazyFrame,
    "DuckDB": lambda columns: duckdb.from_arrow(pa.table(columns)),
    "Dask": lambda columns: dd.from_pandas(pd.DataFrame(columns), npartitions=2),
}
eager = pytest.mark.parametrize("frame", EAGER.values(), ids=EAGER)
lazy = pytest.mark.parametrize("frame", LAZY.values(), ids=LAZY)
every = pytest.mark.parametrize("frame", [*EAGER.values(), *LAZY.values()], ids=[*EAGER, *LAZY])

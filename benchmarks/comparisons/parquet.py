"""Fit `grouped` rows from a Parquet file that is never held in memory.

    python -m benchmarks.comparisons.parquet [ROWS] [--engines polars duckdb]

The file is written in chunks to a temporary folder. Each engine then runs in a process of its own,
so that the peak memory reported is that engine's alone.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.workloads import grouped

ROWS_AT_ONCE = 1_000_000
BYTES_A_ROW = 16


def write(path: Path, n_rows: int) -> None:
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    schema = pa.schema({"left": pa.float64(), "right": pa.float64()})
    with ParquetWriter(path, schema) as writer:
        for seed, first in enumerate(range(0, n_rows, ROWS_AT_ONCE)):
            left, right, _, _ = grouped(min(ROWS_AT_ONCE, n_rows - first), seed)
            writer.write_table(pa.table([left, right], schema=schema))


def scan(engine: str, path: Path) -> Any:
    if engine == "polars":
        import polars as pl

        return pl.scan_parquet(path)
    import duckdb

    return duckdb.read_parquet(str(path))


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def measure(engine: str, path: Path, n_rows: int) -> str:
    import fastedf

    frame = scan(engine, path)
    fastedf.fit(*grouped(1000)[:2])  # loads the kernels
    idle, start = peak_megabytes(), time.perf_counter()
    sample = fastedf.Sample.from_frame(frame)
    counted = time.perf_counter()
    estimate = fastedf.fit(sample)
    fitted = time.perf_counter()
    if sample.weights.sum() != n_rows or not estimate.converged:
        raise RuntimeError(f"{engine}: rows were lost, or the fit did not converge")
    return (
        f"{engine}: {len(sample):,} distinct rows in {counted - start:.2f} s, "
        f"fitted in {fitted - counted:.2f} s; "
        f"peak memory {peak_megabytes():,.0f} MB, of which {idle:,.0f} MB before the scan"
    )


def in_own_process(function: Callable[..., Any], *args: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def main() -> None:
    engines = ["polars", "duckdb"]
    parser = argparse.ArgumentParser(description="Fit grouped rows from Parquet in bounded memory.")
    parser.add_argument("rows", type=int, nargs="?", default=100_000_000)
    parser.add_argument("--engines", nargs="+", choices=engines, default=engines)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "grouped.parquet")
        in_own_process(write, path, args.rows)
        print(
            f"{args.rows:,} rows: {path.stat().st_size / 1e6:,.0f} MB of Parquet, "
            f"{args.rows * BYTES_A_ROW / 1e6:,.0f} MB as arrays"
        )
        for engine in args.engines:
            print(in_own_process(measure, engine, path, args.rows), flush=True)


if __name__ == "__main__":
    main()

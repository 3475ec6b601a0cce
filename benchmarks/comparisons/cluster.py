"""A fleet in Parquet, through a Dask cluster under a memory cap, to `fit_groups` and a forecast.

    python -m benchmarks.comparisons.cluster [ROWS] [--folder PATH] [--workers 2] [--memory 2GB]

The cluster is of local processes on 127.0.0.1. Files that `--folder` already holds are used again.
Memory is the resident size of this process and all its children, summed ten times a second.
"""

import argparse
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

import fastedf

ROWS_IN_FILE = 2_000_000
# Whole days in service, up to five years. Each part number has a Weibull life of its own scale.
OLDEST, SHAPE, USUAL_SCALE, HORIZON = 1825, 1.4, 20_000, 365


def scales(n_parts: int) -> np.ndarray:
    return USUAL_SCALE * np.exp(np.random.default_rng(0).normal(0, 0.3, n_parts))


def write(folder: Path, n_rows: int, n_parts: int) -> list[str]:
    """The cohort's files, of which only the missing ones are written."""
    import pyarrow as pa
    from pyarrow.parquet import write_table

    paths = []
    for number, first in enumerate(range(0, n_rows, ROWS_IN_FILE)):
        size, rng = min(ROWS_IN_FILE, n_rows - first), np.random.default_rng(number + 1)
        path = folder / f"fleet-{n_parts}-{size}-{number:04}.parquet"
        paths.append(str(path))
        if not path.exists():
            part, age = rng.integers(n_parts, size=size), rng.integers(1, OLDEST + 1, size)
            life = np.ceil(scales(n_parts)[part] * rng.weibull(SHAPE, size))
            days = np.minimum(life, age).astype(np.int32)
            table = pa.table({"part": part.astype(np.int32), "days": days, "failed": life <= age})
            write_table(table, unfinished := path.with_suffix(".tmp"))
            unfinished.rename(path)
    return paths


@contextmanager
def watched_memory() -> Iterator[dict[str, float]]:
    """The peaks, in megabytes, of all the processes together, this one, and the largest other."""
    import psutil

    peaks, done = dict.fromkeys(("all", "client", "worker"), 0.0), threading.Event()

    def watch() -> None:
        client = psutil.Process()
        while not done.wait(0.1):
            with suppress(psutil.Error):  # a process may end while it is looked at
                family = [client, *client.children(recursive=True)]
                own, *others = (process.memory_info().rss / 1e6 for process in family)
                now = {"all": own + sum(others), "client": own, "worker": max(others, default=0)}
                peaks.update({name: max(peaks[name], now[name]) for name in peaks})

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield peaks
    finally:
        done.set()
        watcher.join()


@contextmanager
def timed(stage: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    print(f"{stage:44}{time.perf_counter() - start:8.1f} s", flush=True)


def true_failures(fits: fastedf.GroupFits, n_parts: int) -> float:
    """The failures within the horizon that the true lives give the running units."""
    total, scale = 0.0, scales(n_parts)
    for part, estimate in fits.items():
        running = estimate.sample.take(estimate.sample.right == np.inf)
        hazard = (np.add.outer([0, HORIZON], running.left) / scale[part]) ** SHAPE
        total += running.weights @ -np.expm1(hazard[0] - hazard[1])
    return total


def run(paths: list[str], args: argparse.Namespace) -> None:
    import dask.dataframe as dd
    from distributed import Client, LocalCluster

    warm = fastedf.examples.turbine_cracks()  # loads the kernels
    fastedf.forecast(fastedf.fit_parametric(warm, "weibull"), 1)
    with timed("starting the cluster"):
        cluster = LocalCluster(
            n_workers=args.workers,
            threads_per_worker=1,
            memory_limit=args.memory,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
    with watched_memory() as peaks:
        with cluster, Client(cluster), timed("fit_groups, with the pass over the files"):
            fits = fastedf.fit_groups(dd.read_parquet(paths), "part", time="days", event="failed")
        with timed("the table, with limits"):
            table = fits.table(at=HORIZON, quantiles=0.01)
        with timed("a Weibull model and a forecast for each part"):
            models = (fastedf.fit_parametric(one.sample, "weibull") for one in fits.values())
            expected = sum(fastedf.forecast(model, HORIZON).expected[0] for model in models)
    if table.units.sum() != args.rows or (table.status != "unique").any():
        raise RuntimeError("rows were lost, or a fit is doubtful")
    distinct = sum(len(estimate.sample) for estimate in fits.values())
    print(
        f"{len(fits):,} groups of {distinct:,} distinct rows in all\n"
        f"{expected:,.0f} failures forecast in {HORIZON} days; "
        f"the true lives give {true_failures(fits, args.parts):,.0f}\n"
        f"peak memory {peaks['all']:,.0f} MB in all processes: {peaks['client']:,.0f} MB in the "
        f"client, and {peaks['worker']:,.0f} MB in the largest of {args.workers} workers "
        f"(each capped at {args.memory})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", type=int, nargs="?", default=100_000_000)
    parser.add_argument("--parts", type=int, default=200, help="how many groups (200)")
    parser.add_argument("--folder", type=Path, help="keep the Parquet files here for the next run")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--memory", default="2GB", help="each worker's cap (2GB)")
    args = parser.parse_args()
    warnings.simplefilter("error", fastedf.FastEDFWarning)
    with tempfile.TemporaryDirectory() as temporary:
        folder = args.folder or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        with timed("writing the files that are missing"):
            paths = write(folder, args.rows, args.parts)
        megabytes = sum(Path(path).stat().st_size for path in paths) / 1e6
        print(f"{args.rows:,} rows in {len(paths)} files of {megabytes:,.0f} MB in all")
        run(paths, args)


if __name__ == "__main__":
    main()

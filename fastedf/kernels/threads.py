"""The one place that decides when kernels use threads.

A pass is cut into lanes, and Python's threads run one compiled kernel on them without the GIL.
Numba's own pool is never started: it would compile each kernel twice, and is unsafe beside other
threads or after a fork.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from threading import Lock
from typing import Any

import numba

from fastedf import tuning

# A lane's number, and how many there are.
Lane = tuple[int, int]

_parallel: ContextVar[bool | None] = ContextVar("parallel", default=None)


@contextmanager
def threads(parallel: bool | None, n_rows: int | None = None) -> Iterator[None]:
    """Turn threads on or off for the calling thread.

    None keeps a choice already in force, and otherwise chooses by the number of rows.
    """
    if parallel is None:
        parallel = _parallel.get()
    if parallel is None and n_rows is not None:
        parallel = n_rows >= tuning.MIN_THREADED_ROWS
    token = _parallel.set(parallel)
    try:
        yield
    finally:
        _parallel.reset(token)


def threads_for(size: int) -> int:
    """How many threads a pass over `size` items may use: as many as Numba has been allowed."""
    if size < tuning.MIN_THREADED_SIZE or _parallel.get() is False:
        return 1
    try:
        numba.threading_layer()
    except ValueError:  # nothing has called set_num_threads, and asking would start Numba's pool
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


def in_lanes(compiled: Callable[..., Any]) -> Callable[..., list[Any]]:
    """Run a kernel on each lane, and list the results. The first array's size decides on threads.

    By default there is a lane for each thread. A kernel whose bits depend on its lanes must be
    given a number of `lanes` that depends on the data alone.
    """

    def dispatch(*args: Any, lanes: int = 0) -> list[Any]:
        size = args[0].size
        n_threads = 1 if size < tuning.MIN_THREADED_SIZE else threads_for(size)  # spares a call
        n_lanes = lanes or n_threads
        if n_lanes == 1:
            return [compiled((0, 1), *args)]
        if n_threads == 1:
            return [compiled((lane, n_lanes), *args) for lane in range(n_lanes)]
        results, waiting, lock = [None] * n_lanes, iter(range(n_lanes)), Lock()

        def next_lane() -> int | None:
            with lock:
                return next(waiting, None)

        def work() -> None:
            while (lane := next_lane()) is not None:
                results[lane] = compiled((lane, n_lanes), *args)

        _share_out(work, min(n_threads, n_lanes) - 1)
        return results

    vars(dispatch)["compiled"] = compiled
    return dispatch


def _share_out(work: Callable[[], None], n_others: int) -> None:
    """The caller works too, so it never waits for a pool that is busy with another fit."""
    others: list[Future[None]] = []
    with suppress(RuntimeError):  # no thread can start, as when Python is shutting down
        others.extend(_pool.submit(work) for _ in range(n_others))
    try:
        work()
    finally:
        for other in others:
            if not other.cancel():
                other.result()


def _new_pool() -> None:
    """Its threads start when first needed. A forked child has none of its parent's."""
    global _pool
    _pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "fastedf")


_pool: ThreadPoolExecutor
_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)

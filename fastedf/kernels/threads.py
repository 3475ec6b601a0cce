"""The one place that decides when kernels use threads.

A pass is cut into lanes, and Python's threads run one compiled kernel on them without the GIL.
Numba's own pool is never started: it would compile each kernel twice, and is unsafe beside other
threads or after a fork.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import partial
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
        n_lanes = lanes or (1 if size < tuning.MIN_THREADED_SIZE else threads_for(size))
        if n_lanes == 1:  # which spares a small fit some calls
            return [compiled((0, 1), *args)]
        return concurrently(
            [partial(compiled, (lane, n_lanes), *args) for lane in range(n_lanes)], size
        )

    vars(dispatch)["compiled"] = compiled
    return dispatch


def concurrently(calls: Sequence[Callable[[], Any]], size: int) -> list[Any]:
    """The results of independent passes over `size` items, on threads if that pays.

    The caller works too, so it never waits for a pool that is busy with another fit.
    """
    if (n_threads := min(threads_for(size), len(calls))) <= 1:
        return [call() for call in calls]
    results, waiting, lock = [None] * len(calls), iter(range(len(calls))), Lock()

    def next_call() -> int | None:
        with lock:
            return next(waiting, None)

    def work() -> None:
        _parallel.set(False)  # in a copy of the context; the threads are taken
        while (number := next_call()) is not None:
            results[number] = calls[number]()

    others: list[Future[None]] = []
    with suppress(RuntimeError):  # no thread can start, as when Python is shutting down
        others.extend(_pool.submit(copy_context().run, work) for _ in range(n_threads - 1))
    try:
        copy_context().run(work)
    finally:
        for other in others:
            if not other.cancel():
                other.result()
    return results


def _new_pool() -> None:
    """Its threads start when first needed. A forked child has none of its parent's."""
    global _pool
    _pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "fastedf")


_pool: ThreadPoolExecutor
_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)

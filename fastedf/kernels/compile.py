"""The one place that decides how kernels compile and when they may use threads."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import prange

__all__ = [
    "helper",
    "kernel",
    "prange",
    "signed",
    "threaded_kernel",
    "threads",
    "threads_for",
    "unsigned",
]

# An unsigned index spares a hot loop the test for counting from the end. Arithmetic that mixes
# the two kinds gives floats, so a lane's number, which `prange` makes unsigned, is cast back.
unsigned: Any = np.uint64
signed: Any = np.int64

Function = TypeVar("Function", bound=Callable[..., Any])

# Waking the threads costs more than they save on a shorter pass.
MIN_THREADED_SIZE = 1 << 16
# About here a whole fit breaks even, and a smaller one is spared the compilation of the twins.
MIN_THREADED_ROWS = 50_000

_parallel: ContextVar[bool | None] = ContextVar("parallel", default=None)
_pool_in_use = threading.Lock()


# Kernels allocate nothing, so they need no reference counts, which slow calls and compilation.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _compile(function: Any, twin: str, **options: bool) -> Any:
    """Compile a copy that calls the like twin of each kernel above it in its module."""
    scope = function.__globals__.copy()
    for name in scope.keys() & function.__code__.co_names:
        scope[name] = getattr(scope[name], twin, scope[name])
    copy = FunctionType(function.__code__, scope)
    # Numba keys its cache on the name, so each twin needs its own.
    copy.__name__ = copy.__qualname__ = f"{function.__name__}_{twin}"
    # Of Numba's rewrites we need one: it drops the branches that an argument of None rules out.
    options["no_rewrites"] = not any("| None" in str(a) for a in function.__annotations__.values())
    try:
        return numba.njit(**_OPTIONS | options)(copy)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(**_OPTIONS | options | {"cache": False})(copy)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL."""
    return cast(Function, _compile(function, "serial", cache=True))


def helper(function: Function) -> Function:
    """A function for kernels alone to call, which spares it the compilation of a Python wrapper."""
    compiled = _compile(function, "serial", no_cpython_wrapper=True)
    vars(function).update(serial=compiled, threaded=compiled)
    return function


def threaded_kernel(function: Function) -> Function:
    """A kernel with a ``parallel=True`` twin, chosen by the size of the first argument.

    The body must give the same bits however its `prange` is shared out.
    """
    loops = "prange" in function.__code__.co_names
    serial = _compile(function, "serial", cache=True)
    threaded = _compile(function, "threaded", cache=True, parallel=loops, _nrt=loops)

    @wraps(function)
    def dispatch(*args: Any) -> Any:
        size = args[0].size
        if size >= MIN_THREADED_SIZE and threads_for(size) > 1 and _claim_pool():
            try:
                _start_pool()
                return threaded(*args)
            finally:
                _pool_in_use.release()
        return serial(*args)

    vars(dispatch).update(serial=serial, threaded=threaded)
    return cast(Function, dispatch)


@contextmanager
def threads(parallel: bool | None, n_rows: int | None = None) -> Iterator[None]:
    """Turn threads on or off for the calling thread.

    None keeps a choice already in force, and otherwise chooses by the number of rows.
    """
    if parallel is None:
        parallel = _parallel.get()
    if parallel is None and n_rows is not None:
        parallel = n_rows >= MIN_THREADED_ROWS
    token = _parallel.set(parallel)
    try:
        yield
    finally:
        _parallel.reset(token)


def threads_for(size: int) -> int:
    """How many threads a pass over `size` items may use."""
    parallel = _parallel.get()
    if parallel is None:  # no one has said how many rows there are, so take two ends a row
        parallel = size >= 2 * MIN_THREADED_ROWS
    if size < MIN_THREADED_SIZE or not parallel:
        return 1
    started = _layer() and not _pool_inherited
    return int(numba.get_num_threads() if started else numba.config.NUMBA_NUM_THREADS)


def _layer() -> str | None:
    """Numba's threading layer, or None if nothing has started it."""
    try:
        return str(numba.threading_layer())
    except ValueError:
        return None


def _claim_pool() -> bool:
    # Workqueue aborts if two threads enter it, and our lock cannot see the caller's own kernels.
    safe = not _pool_inherited and (_layer() in ("tbb", "omp") or threading.active_count() == 1)
    return safe and _pool_in_use.acquire(blocking=False)


def _start_pool() -> None:
    """Start Numba's threads, without fixing the start method of `multiprocessing` as it does."""
    if _layer() is None:
        was_unset = multiprocessing.get_start_method(allow_none=True) is None
        numba.get_num_threads()
        if was_unset:
            multiprocessing.set_start_method(None, force=True)


def _after_fork() -> None:
    global _pool_inherited
    _pool_inherited = _layer() is not None


# GNU OpenMP does not survive a fork, so a child never enters a pool that its parent started.
_pool_inherited = bool(multiprocessing.parent_process() and _layer())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

"""The one place that decides how kernels compile."""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from fastedf.kernels.threads import Lane, concurrently, in_lanes, threads, threads_for
from fastedf.version import __version__

__all__ = [
    "Lane",
    "compilations",
    "concurrently",
    "helper",
    "kernel",
    "share",
    "signed",
    "threaded_kernel",
    "threads",
    "threads_for",
    "unsigned",
]

# An unsigned index spares a hot loop the test for counting from the end. Arithmetic that mixes
# the two kinds gives floats, so such an index is cast back first.
unsigned: Any = np.uint64
signed: Any = np.int64

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba does not document these. They only save time: kernels allocate nothing, so they need no
# reference counts, and neither the wrappers that nothing calls nor the rewrites of array code.
SHORTCUTS = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "no_rewrites")


def _known_shortcuts() -> set[str]:
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name for name in SHORTCUTS if hasattr(CPUTargetOptions, name)}
    return set()


def _fingerprint() -> str:
    """Of all the kernels' source. Numba's cache looks only at a kernel's own file, and would keep
    the old code of a function that it calls from another."""
    digest = hashlib.sha256(__version__.encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


KNOWN_SHORTCUTS, FINGERPRINT = _known_shortcuts(), _fingerprint()


@contextmanager
def _collection_paused() -> Iterator[None]:
    """The compiler makes so many objects that looking for cycles would take a tenth of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _compile(function: Any, *, for_python: bool) -> Any:
    """Compile a copy that calls the compiled form of each helper above it in its module."""
    scope = function.__globals__.copy()
    for name in scope.keys() & function.__code__.co_names:
        scope[name] = getattr(scope[name], "compiled", scope[name])
    copy = FunctionType(function.__code__, scope, function.__name__)
    copy.__qualname__ = f"{function.__name__}_{FINGERPRINT}"  # which names the cache's files
    # Of Numba's rewrites we need one: it drops the branches that an argument of None rules out.
    optional = any("| None" in str(kind) for kind in function.__annotations__.values())
    wanted = zip(SHORTCUTS, (False, True, not for_python, not optional), strict=True)
    options: dict[str, Any] = {name: value for name, value in wanted if name in KNOWN_SHORTCUTS}
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        dispatcher: Any = numba.njit(cache=for_python, **options)(copy)
    except RuntimeError:  # no cache folder is writable
        dispatcher = numba.njit(**options)(copy)
    if hasattr(dispatcher, "compile"):  # unless the JIT is off
        dispatcher.compile = _collection_paused()(dispatcher.compile)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL."""
    return cast(Function, _compile(function, for_python=True))


def helper(function: Function) -> Function:
    """A function for kernels alone to call, which spares it the compilation of a Python wrapper."""
    vars(function)["compiled"] = _compile(function, for_python=False)
    return function


def threaded_kernel(function: Callable[..., Any]) -> Callable[..., list[Any]]:
    """A kernel whose first argument is a `Lane`. Callers leave that out; see `in_lanes`."""
    return in_lanes(_compile(function, for_python=True))


class Compilations(event.Listener):
    """How many compilations are under way. Loading from the cache is none."""

    running = 0

    def on_start(self, _: Any) -> None:
        self.running += 1

    def on_end(self, _: Any) -> None:
        self.running -= 1


@contextmanager
def compilations() -> Iterator[Compilations]:
    with event.install_listener("numba:compile", listener := Compilations()):
        yield listener


@helper
def share(size: int, lane: Lane) -> tuple[int, int]:
    """The first of a lane's items, and the first of the next lane's."""
    return unsigned(size * lane[0] // lane[1]), unsigned(size * (lane[0] + 1) // lane[1])

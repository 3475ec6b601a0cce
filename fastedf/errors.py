"""The package's errors and warnings."""

import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

import numpy as np
from numpy.typing import ArrayLike

ROWS_NAMED = 5


class DataError(ValueError):
    """The data cannot be used as given.

    `cause` says why, and `rows` holds the zero-based position of every row at fault.
    """

    def __init__(self, cause: str, rows: ArrayLike = (), advice: str = "") -> None:
        self.cause, self.rows, self.advice = cause, np.asarray(rows, np.int64), advice
        super().__init__(cause, self.rows, advice)

    def __str__(self) -> str:
        text = self.cause
        if count := len(self.rows):
            named = ", ".join(map(str, self.rows[:ROWS_NAMED]))
            more = ", ..." if count > ROWS_NAMED else ""
            text += f" in 1 row: row {named}" if count == 1 else f" in {count} rows: {named}{more}"
        return f"{text}. {self.advice}" if self.advice else text


class FastEDFWarning(UserWarning):
    """A result is doubtful. Every warning of the package is one of these."""


class ConvergenceWarning(FastEDFWarning):
    """An iteration stopped before it reached the maximum."""


class NotAttainedWarning(FastEDFWarning):
    """No distribution attains the supremum of the likelihood: the curve breaks."""


class NotUniqueWarning(FastEDFWarning):
    """More than one distribution on the cells attains the maximum."""


class ImpreciseWarning(FastEDFWarning):
    """A standard error understates the doubt, as too few units fail or are at risk."""


class NearTieWarning(FastEDFWarning):
    """Two times differ only as rounding errors do, and are treated as distinct."""


Gathered = list[tuple[type[FastEDFWarning], str]]
_gathered: ContextVar[Gathered | None] = ContextVar("gathered", default=None)


@contextmanager
def gathering() -> Iterator[Gathered]:
    """List this thread's warnings instead of issuing them, without touching the filters."""
    gathered: Gathered = []
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)


def warn(message: str, category: type[FastEDFWarning] = FastEDFWarning) -> None:
    """Warn from the first line outside the package, however deep the call."""
    if (gathered := _gathered.get()) is not None:
        gathered.append((category, message))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "fastedf":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")

"""Rows told by where they stand in their file."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastedf.errors import ROWS_NAMED, DataError


class FileError(DataError):
    """A `DataError` whose rows are told by their `lines` in the file, counted from 1."""

    def __init__(
        self, cause: str, rows: ArrayLike = (), advice: str = "", lines: ArrayLike = ()
    ) -> None:
        super().__init__(cause, rows, advice)
        self.lines, self.noun = np.asarray(lines, np.int64), "line"

    def __str__(self) -> str:
        text = self.cause + on_lines(self.lines, self.noun)
        return f"{text}. {self.advice}" if self.advice else text


def on_lines(lines: NDArray[np.integer], noun: str) -> str:
    if len(lines) <= 1:
        return "".join(f" on {noun} {line}" for line in lines)
    more = f" and {len(lines) - ROWS_NAMED:,} more" if len(lines) > ROWS_NAMED else ""
    others = ", ".join(map(str, lines[1:ROWS_NAMED]))
    return f" on {noun} {lines[0]} (also on {noun}{'s' * (len(lines) > 2)} {others}{more})"


class Lines(NamedTuple):
    """The file's name, and the line of each row; in a workbook the `noun` is "row"."""

    file: str
    numbers: NDArray[np.integer]
    noun: str = "line"

    def take(self, rows: Any) -> "Lines":
        return Lines(self.file, self.numbers[rows], self.noun)

    def located(self, error: DataError) -> FileError:
        lines = error.lines if isinstance(error, FileError) else self.numbers[error.rows]
        once = lines[np.sort(np.unique(lines, return_index=True)[1])]  # a line may give two rows
        located = FileError(f"{self.file}: {error.cause}", error.rows, error.advice, once)
        located.noun = self.noun
        return located

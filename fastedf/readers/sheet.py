"""`Sheet`: the rows under a file's header, split into cells but not yet understood."""

import copy
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Floats
from fastedf.sample.lines import FileError
from fastedf.sample.preview import preview_rows

QUOTED_SPACE = "\ufdd0"  # a noncharacter, for a space at the edge of a quoted cell
# Spaces, and the invisible marks that come with pasted text.
PADDING = QUOTED_SPACE + " \t\r\n\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


class Column:
    """A column's cells: text, or the numbers and dates of a file that knows their type."""

    def __init__(self, name: str, cells: Any) -> None:
        self.name, self._cells = name, cells

    def __len__(self) -> int:
        return len(self._cells)

    def head(self, n_rows: int) -> "Column":
        return type(self)(self.name, self._cells[:n_rows])

    def cells(self, rows: NDArray[np.intp] | None = None) -> list[Any]:
        return self._cells if rows is None else [self._cells[row] for row in rows.tolist()]

    def plain_numbers(self, decimal: str) -> Floats:
        """Those numbers that can be had in bulk, and NaN for cells that need a closer look."""
        with suppress(ValueError):
            try:
                text = "".join(self._cells)
            except TypeError:  # a workbook's cells
                return np.array(
                    [c if type(c) in (int, float) else None for c in self._cells], float
                )
            if decimal == "." and text.isascii() and "_" not in text:  # float() takes 1_000
                return np.array([float(cell or "nan") for cell in self._cells])
        return np.full(len(self), np.nan)

    @property
    def typed(self) -> Any:
        """The whole column, if it needs no reading."""
        return None


class PolarsColumn(Column):
    """The same for a Polars series, which converts plain numbers many times faster."""

    def cells(self, rows: NDArray[np.intp] | None = None) -> list[Any]:
        return (self._cells if rows is None else self._cells.gather(rows)).to_list()

    def plain_numbers(self, decimal: str) -> Floats:
        text = self._cells.cast(str).str.strip_chars()
        if decimal == ",":
            text = text.str.replace_many({",": ".", ".": ","})
        return text.cast(float, strict=False).to_numpy(writable=True)

    @property
    def typed(self) -> Any:
        kind = self._cells.dtype
        return self._cells if kind.is_numeric() or kind.is_temporal() else None


class Sheet:
    """Rows of cells. `lines` says where each stands in the file."""

    noun = "line"
    commas_part_cells = False
    from_1904 = False  # whether serial numbers count days as old Macs did

    def __init__(self, names: list[str], rows: Any, lines: NDArray[np.integer]) -> None:
        self.names, self._rows, self.lines = names, rows, lines

    def column(self, at: int) -> Column:
        return Column(self.names[at], [row[at] if at < len(row) else None for row in self._rows])

    def preview(self, at: int) -> list[Any]:
        rows = map(self._rows.__getitem__, preview_rows(len(self.lines)).tolist())
        return [row[at] if at < len(row) else None for row in rows]

    def row(self, at: int) -> Sequence[Any]:
        """Every cell of a row, since any may say that it holds units or totals."""
        return self._rows[at] if len(self.lines) else ()

    def part(self, rows: slice) -> "Sheet":
        part = copy.copy(self)
        part._rows, part.lines = self._rows[rows], self.lines[rows]
        return part

    def check_lengths(self, shortest: int) -> None:
        """Refuse a row with cells beyond the header, or fewer than `shortest`: it may be cut."""
        width = len(self.names)
        lengths = np.fromiter(map(len, self._rows), np.intp, len(self._rows))
        for at in np.flatnonzero((lengths < shortest) | (lengths > width)).tolist():
            if lengths[at] < shortest or not all(map(is_blank, self._rows[at][width:])):
                raise _ragged(self.lines[at], lengths[at], width)


class PolarsSheet(Sheet):
    """The same for a Polars frame of text, whose rows are all as long as the header."""

    def column(self, at: int) -> Column:
        return PolarsColumn(self.names[at], self._rows.to_series(at))

    def preview(self, at: int) -> list[Any]:
        return self.column(at).cells(preview_rows(len(self.lines)))

    def row(self, at: int) -> Sequence[Any]:
        return self._rows.row(at) if len(self.lines) else ()

    def check_lengths(self, shortest: int) -> None:
        pass


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip(PADDING))


def gather(rows: Iterable[tuple[int, Sequence[Any]]]) -> tuple[list[Any], NDArray[np.int64]]:
    """The numbered rows that are not wholly blank, and their numbers."""
    kept, lines = [], []
    for line, row in rows:
        if not all(map(is_blank, row)):
            kept.append(tuple(row))  # which the garbage collector need not keep visiting
            lines.append(line)
    return kept, np.array(lines, np.int64)


def _ragged(line: int, n_cells: int, width: int) -> FileError:
    advice = (
        "Write every cell, even an empty one, and remove any note under the table."
        if n_cells < width
        else "Name every column, and quote any cell that holds the delimiter, such as a decimal "
        'comma; if the delimiter is another, pass it, as delimiter=";".'
    )
    verb = "is" if n_cells == 1 else "are"
    cause = f"the header has {width} cell{'s' * (width != 1)}, but there {verb} {n_cells}"
    return FileError(cause, (), advice, [line])

"""`Table`: named columns of equal length, the form of every tabular result."""

from __future__ import annotations

import csv
import html
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastedf.arrays import read_only
from fastedf.errors import check_choice
from fastedf.extras import install_command

# What a caller may give for a column. NumPy's own alias refuses a list with None for an open end.
Column = ArrayLike | Sequence[Any]

ROWS_SHOWN = 60
FRAME_MAKERS = {"pandas": "DataFrame", "polars": "DataFrame", "pyarrow": "table"}
# A spreadsheet that splits at semicolons or tabs ignores our quotes, and starts a cell there too.
FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")
# The classes keep a notebook's MathJax from typesetting text between dollar signs.
HTML_TABLE = '<table class="tex2jax_ignore mathjax_ignore">'
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Table:
    """Read-only columns, reached as ``table["mass"]`` or ``table.mass``.

    ``dict(table)`` gives the columns, and ``len(table)`` the number of rows.
    """

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._columns = {name: np.asarray(values) for name, values in columns.items()}

    def keys(self) -> list[str]:
        """The columns' names."""
        return list(self._columns)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __getitem__(self, name: str) -> NDArray[Any]:
        return read_only(self._columns[name])

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in vars(self).get("_columns", ()):
            raise AttributeError(f"the table has no column {name!r}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *filter(str.isidentifier, map(str, self._columns))]

    def to_frame(self, backend: str | None = None) -> Any:
        """A copy as a frame of "pandas", "polars" or "pyarrow"; by default the first installed.

        >>> Table({"time": [1, 2], "sf": [0.5, 0.0]}).to_frame("pandas")
           time   sf
        0     1  0.5
        1     2  0.0
        """
        if backend is not None:
            check_choice("backend", backend, FRAME_MAKERS)
        wanted = list(FRAME_MAKERS) if backend is None else [backend]
        for name in filter(find_spec, wanted):
            make = getattr(import_module(name), FRAME_MAKERS[name])
            return make({key: np.array(values) for key, values in self._columns.items()})
        raise ImportError(f"This needs {' or '.join(wanted)}. Run: {install_command(wanted[:1])}")

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write the table to `path` as CSV in UTF-8, or return the text.

        Numbers keep every digit, and NaN is an empty cell. Text that a spreadsheet would run as a
        formula gets an apostrophe before it.

        >>> print(Table({"lot": ["=A1", "B"], "sf": [0.5, 0.25]}).to_csv(), end="")
        lot,sf
        '=A1,0.5
        B,0.25
        """
        columns = ([name, *values.tolist()] for name, values in self._columns.items())
        text = io.StringIO()
        rows = zip(*(map(_csv_cell, column) for column in columns), strict=True)
        csv.writer(text, lineterminator="\n").writerows(rows)
        if path is None:
            return text.getvalue()
        Path(path).write_text(text.getvalue(), encoding="utf-8", newline="")
        return None

    def _texts(self, most: int | None = ROWS_SHOWN) -> list[list[str]]:
        """Each column's name and values as they are shown, without the middle of a long table."""
        columns = []
        for name, values in self._columns.items():
            if most is None or len(values) <= most:
                shown = values.tolist()
            else:
                shown = [*values[: most // 2].tolist(), "...", *values[-most // 2 :].tolist()]
            columns.append([as_text(value) for value in (name, *shown)])
        return columns

    def _aligned(self, most: int | None = ROWS_SHOWN) -> str:
        columns = self._texts(most)
        widths = [max(map(len, texts)) for texts in columns]
        rows = zip(*columns, strict=True)
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

    def _thinned(self) -> str:
        """What to say under a table that is too long to show whole."""
        if len(self) <= ROWS_SHOWN:
            return ""
        return f"{ROWS_SHOWN} of {len(self):,} rows; to_frame() and to_csv() give them all."

    def __repr__(self) -> str:
        return "\n".join(filter(None, [self._aligned(), self._thinned()]))

    def _repr_html_(self) -> str:
        rows = [
            "<tr>" + "".join(html_cell(text, "td" if i else "th") for text in row) + "</tr>"
            for i, row in enumerate(zip(*self._texts(), strict=True))
        ]
        head, body = "".join(rows[:1]), "".join(rows[1:])
        note = f"<p>{self._thinned()}</p>" if self._thinned() else ""
        return f"{HTML_TABLE}<thead>{head}</thead><tbody>{body}</tbody></table>{note}"


def as_text(value: object) -> str:
    """A number to six digits, or to the unit; text with nothing that a terminal would obey."""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return CONTROL.sub(lambda match: repr(match[0])[1:-1], str(value))


def html_cell(text: str, tag: str, align: str = "right") -> str:
    return f'<{tag} style="text-align:{align}">{html.escape(text)}</{tag}>'


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        # Before Python 3.13 the csv module leaves a lone carriage return unquoted.
        return FORMULA_START.sub("'", value.replace("\r\n", "\n").replace("\r", "\n"))
    return "" if value != value else value

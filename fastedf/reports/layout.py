"""`Page`: named lines above a table, as text and as HTML."""

import textwrap
from typing import NamedTuple

from fastedf.table import HTML_TABLE, Table, html_cell

WIDTH = 88


class Page(NamedTuple):
    lines: list[tuple[str, str]]
    table: Table | None = None

    def __repr__(self) -> str:
        indent = 2 + max(len(name) for name, _ in self.lines)
        lines = [
            textwrap.fill(
                text,
                WIDTH,
                initial_indent=name.ljust(indent),
                subsequent_indent=" " * indent,
                break_on_hyphens=False,
            )
            for name, text in self.lines
        ]
        return "\n".join(lines if self.table is None else [*lines, "", self.table._aligned(None)])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr>{html_cell(name, 'th', 'left')}{html_cell(text, 'td', 'left')}</tr>"
            for name, text in self.lines
        )
        table = "" if self.table is None else self.table._repr_html_()
        return f"{HTML_TABLE}{rows}</table>{table}"

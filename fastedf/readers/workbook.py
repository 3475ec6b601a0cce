"""An xlsx, xls or ods workbook becomes a `Sheet` for each of its pages, through calamine."""

import datetime
import itertools
from collections.abc import Sequence
from typing import Any

from fastedf.errors import DataError
from fastedf.extras import require
from fastedf.readers import repairs
from fastedf.readers.decoding import decoded
from fastedf.readers.header import HEADER_WITHIN, Asked, Header, find_header, no_header
from fastedf.readers.repairs import MERGED, MERGED_DOWN, UNCALCULATED
from fastedf.readers.sheet import Column, Sheet, gather, is_blank
from fastedf.sample.columns import LARGEST_EXACT_INTEGER
from fastedf.sample.names import listed, matches

ZIP_MAGIC = b"PK\x03\x04"
OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"


class Page(Sheet):
    """A worksheet. Cells beyond its header are notes, and its rows are never cut short."""

    noun = "row"
    title = ""
    rank: tuple[int, ...] = ()

    def column(self, at: int) -> Column:
        return Column(self.names[at], list(map(_plain, super().column(at).cells())))

    def preview(self, at: int) -> list[Any]:
        return list(map(_plain, super().preview(at)))

    def check_lengths(self, shortest: int) -> None:
        pass


def read_pages(data: bytes, asked: Asked, sheet: str | None) -> list[Page]:
    """The sheet named, or else every visible one that has a header."""
    require("python_calamine", "files")
    zipped = data.startswith(ZIP_MAGIC)
    try:
        data = repairs.repaired_zip(data) if zipped else data
        titles = None if sheet is None else _titled(list(decoded(data, [])), sheet)
        sheets = {title: cells for title, cells in decoded(data, titles).items() if cells}
        if not zipped and (twin := repairs.xls_with_booleans(data)) != data:
            twins = decoded(twin, list(sheets))
            for title, (rows, _) in sheets.items():
                _mark_unread(rows, twins[title][0])
    except (DataError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        kind = "xlsx or ods" if zipped else "old xls"
        cause = f"the file is not a readable {kind} workbook ({str(error)[:200]})"
        raise DataError(cause, (), "Save it again as xlsx or CSV, without a password.") from None
    pages = []
    for title, (rows, merged) in sheets.items():
        lines = [line for line in range(HEADER_WITHIN + 2) if line in rows]
        top = ((line, list(map(_in_header, rows[line]))) for line in lines)
        if header := find_header(top, asked):
            pages.append(page := _page(rows, merged, header, asked))
            page.title, page.from_1904 = title, zipped and repairs.counts_from_1904(data)
    if not pages:
        raise no_header(empty=not any(rows for rows, _ in sheets.values()))
    return pages


def _titled(titles: list[str], sheet: str) -> list[str]:
    if not (found := matches(titles, sheet)):
        raise DataError(f"there is no sheet {sheet!r} among {listed(titles)}")
    return [titles[at] for at in found]


def _mark_unread(rows: dict[int, list[Any]], twin: dict[int, list[Any]]) -> None:
    """Mark the cells that are empty in an xls file, and Booleans in its twin."""
    for line, others in twin.items():
        row = rows.setdefault(line, [])
        row += [""] * (len(others) - len(row))
        for at, other in enumerate(others):
            if row[at] == "" and isinstance(other, bool):
                row[at] = "#ERROR" if other else UNCALCULATED


def _page(rows: dict[int, list[Any]], merged: list[Any], header: Header, asked: Asked) -> Page:
    names = header.names
    if not asked.chart:  # whose periods need no names
        names = names[: max(at for at, name in enumerate(names) if name) + 1]
    _unmerge(rows, merged, header.line, len(names))
    body = ((line, rows[line][: len(names)]) for line in sorted(rows) if line > header.line)
    page = Page(names, *gather(body))
    page.rank = header.rank
    return page


def _unmerge(
    rows: dict[int, list[Any]], merged: Sequence[Any], header_line: int, width: int
) -> None:
    """A merged label belongs to each of its rows. What a merged number means is not known."""

    def spread(value: Any) -> Any:
        return value if isinstance(value, str) else MERGED

    last_line = max(rows)
    for (top, first), (bottom, last) in merged:
        if (
            top >= header_line
            and first < width
            and not is_blank(value := rows.get(top + 1, [""] * width)[first])
        ):
            area = itertools.product(
                range(top + 1, min(bottom + 1, last_line) + 1), range(first, min(last + 1, width))
            )
            for line, at in itertools.islice(area, 1, None):
                rows.setdefault(line, [""] * width)[at] = spread(value)
    for line, row in rows.items():
        while line > header_line and MERGED_DOWN in row:
            at = row.index(MERGED_DOWN)
            above = rows[line - 1][at] if line - 1 > header_line and line - 1 in rows else ""
            row[at] = spread(above)


def _in_header(cell: Any) -> Any:
    return None if cell in (MERGED, MERGED_DOWN) else _plain(cell)


def _plain(cell: Any) -> Any:
    """A cell as it is shown: 7 and not 7.0, and a time of day as a duration."""
    kind = type(cell)
    if kind is float:
        return int(cell) if cell.is_integer() and abs(cell) < LARGEST_EXACT_INTEGER else cell
    if kind is bool:
        return str(cell).upper()
    if kind is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    if kind is datetime.time:
        return datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    return cell

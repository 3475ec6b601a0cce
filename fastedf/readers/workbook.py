"""An xlsx, xls or ods workbook becomes a `Sheet` for each of its pages, through calamine."""

import datetime
import io
import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from fastedf.errors import DataError
from fastedf.extras import require
from fastedf.readers import repairs
from fastedf.readers.header import HEADER_WITHIN, Asked, Header, find_header, no_header
from fastedf.readers.repairs import MERGED, MERGED_DOWN
from fastedf.readers.sheet import Column, Sheet, gather, is_blank
from fastedf.sample.columns import LARGEST_EXACT_INTEGER
from fastedf.sample.names import listed, matches

ZIP_MAGIC = b"PK\x03\x04"
OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"
ERROR = "#ERROR"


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
    calamine = require("python_calamine", "files")
    with _readable(data):
        zipped = data.startswith(ZIP_MAGIC)
        repaired = repairs.repaired_zip(data) if zipped else data
        marked = repaired if zipped else repairs.xls_with_errors_as_booleans(data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(repaired))
        twin = (
            None
            if marked == repaired
            else calamine.CalamineWorkbook.from_filelike(io.BytesIO(marked))
        )
        sheets = [
            about for about in book.sheets_metadata if about.typ == calamine.SheetTypeEnum.WorkSheet
        ]
    titles = [about.name for about in sheets]
    if sheet is None:
        chosen = [
            about.name for about in sheets if about.visible == calamine.SheetVisibleEnum.Visible
        ]
    elif not (chosen := [titles[at] for at in matches(titles, sheet)]):
        raise DataError(f"there is no sheet {sheet!r} among {listed(titles)}")
    pages, empty = [], True
    for title in chosen:
        with _readable(data):
            rows, merged = _cells(book, twin, title)
        empty &= not rows
        top = ((line, list(map(_in_header, row))) for line, row in rows.items())
        if header := find_header(
            itertools.takewhile(lambda row: row[0] <= HEADER_WITHIN + 1, top), asked
        ):
            pages.append(_page(rows, merged, header, asked))
            pages[-1].title, pages[-1].from_1904 = (
                title,
                zipped and repairs.counts_from_1904(repaired),
            )
    if not pages:
        raise no_header(empty)
    return pages


@contextmanager
def _readable(data: bytes) -> Iterator[None]:
    try:
        yield
    except (DataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file fails in many ways, and a Rust panic is one
        kind = "xlsx or ods" if data.startswith(ZIP_MAGIC) else "old xls"
        cause = f"the file is not a readable {kind} workbook ({str(error)[:200]})"
        raise DataError(cause, (), "Save it again as xlsx or CSV, without a password.") from None


def _cells(book: Any, twin: Any, title: str) -> tuple[dict[int, list[Any]], list[Any]]:
    """The rows that hold something, by their numbers from 1, and the merged areas."""
    page = book.get_sheet_by_name(title)
    rows = page.to_python(skip_empty_area=False)
    if twin is not None:
        others = twin.get_sheet_by_name(title).to_python(skip_empty_area=False)
        rows = [
            [
                ERROR if one == "" and isinstance(other, bool) else one
                for one, other in zip(*pair, strict=True)
            ]
            for pair in zip(rows, others, strict=True)
        ]
    filled = {line: row for line, row in enumerate(rows, 1) if row.count("") < len(row)}
    return filled, page.merged_cell_ranges or []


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

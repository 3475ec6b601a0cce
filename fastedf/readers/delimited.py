"""CSV and its kin become a `Sheet`.

The standard library's reader defines the result. Polars, if it is there, splits a large file of
regular rows into the same cells sooner; it interprets nothing.
"""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from fastedf.errors import DataError
from fastedf.readers.header import HEADER_WITHIN, Asked, Header, find_header, no_header
from fastedf.readers.sheet import PADDING, QUOTED_SPACE, PolarsSheet, Sheet, gather
from fastedf.sample.lines import FileError

DELIMITERS = ",;\t|"
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
SEPARATOR_HINT = re.compile(r'"?sep=([^"\n])"?\1*(?=\n)', re.IGNORECASE)  # Excel's
HEAD_CHARACTERS = 2**20
POLARS_FROM = 2**20  # characters, below which importing it costs more than it saves


def read_delimited(text: str, asked: Asked, delimiter: str | None) -> Sheet:
    if hint := SEPARATOR_HINT.match(text):
        text, delimiter = text[hint.end() :], hint[1] if delimiter is None else delimiter
    if text.startswith("```"):  # pasted from Markdown, with its fence
        text = re.sub(r"(?m)^```\w*$", "", text)
    header, delimiter = _find_dialect(text, asked, delimiter)
    body = "".join(text.split("\n", header.line)[header.line :])
    sheet = None
    if len(body) >= POLARS_FROM and delimiter != " " and delimiter.isascii():
        sheet = _split_by_polars(body, delimiter, header)
    if sheet is None:
        sheet = Sheet(header.names, *gather(_rows(body, delimiter, header.line)))
    sheet.commas_part_cells = delimiter == ","
    return sheet


def _find_dialect(text: str, asked: Asked, delimiter: str | None) -> tuple[Header, str]:
    """The header, and the delimiter under which it looks most like one."""
    given = None if delimiter is None else DELIMITER_NAMES.get(delimiter, delimiter)
    if given is not None and (len(given) != 1 or given in '"\r\n'):
        raise DataError(f"the delimiter must be one character, tab or space, not {delimiter!r}")
    lines = text[:HEAD_CHARACTERS].split("\n", HEADER_WITHIN + 1)[: HEADER_WITHIN + 1]
    head = "\n".join(lines)
    # Marks that do not occur all give the same rows, so the first of them stands for the rest.
    absent = [mark for mark in DELIMITERS if mark not in head]
    marks = given or [mark for mark in DELIMITERS + " " if mark not in absent[1:]]
    found = {mark: find_header(_rows(head, mark, 0, strict=False), asked) for mark in marks}
    if not given and (spaced := found[" "]) and not _is_spaced(spaced, lines):
        del found[" "]
    headers = [(header, mark) for mark, header in found.items() if header is not None]
    # Any title has spaces, so they are the delimiter only if that makes more names known.
    best = max(
        headers, key=lambda pair: (*pair[0].rank[:2], pair[1] != " ", pair[0].rank), default=None
    )
    if best is None or (not best[0].rank[0] and len(headers) < len(found)):
        raise no_header(empty=best is None and not re.search(r"\w", head))
    return best


def _is_spaced(header: Header, lines: list[str]) -> bool:
    """Whether spaces part this header's names, and do not just stand within them."""
    line = lines[header.line - 1]
    if re.search(r"[,;|]", re.sub(r'"[^"]*"', "", line)):
        return False
    widths = [len(row) for _, row in _rows("\n".join(lines[header.line :]), " ", 0, False) if row]
    if "\t" in line and len(header.names) not in widths:
        return False
    return 2 * widths.count(1) <= len(widths)


def _without_padding(text: str, delimiter: str) -> str:
    """Drop the spaces around quoted cells, and mark those just inside their quotes as meant."""
    mark = "[ \t]" if delimiter == " " else re.escape(delimiter)
    around = "" if delimiter == " " else " *"

    def kept(cell: re.Match[str]) -> str:
        core = cell[1].strip(" ")
        before = len(cell[1]) - len(cell[1].lstrip(" "))
        after = len(cell[1]) - len(core) - before
        return f'"{QUOTED_SPACE * before}{core}{QUOTED_SPACE * after}"'

    quoted = rf'(?m)(?:^|(?<={mark})){around}"([^"]*(?:""[^"]*)*)"{around}(?={mark}|$)'
    return re.sub(quoted, kept, text)


def _rows(
    text: str, delimiter: str, lines_above: int, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line: the last for a header, and the first for a row of data."""
    if '" ' in text or ' "' in text:
        text = _without_padding(text, delimiter)
    if delimiter == " ":
        lines = text.replace("\t", " ").split("\n")
        text = "\n".join(line.strip(" ").removeprefix("#") for line in lines)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    first = lines_above + 1
    try:
        for row in reader:
            yield (first if strict else reader.line_num), row
            first = lines_above + reader.line_num + 1
    except csv.Error as error:
        if "limit" in str(error):
            cause = f"a cell is over the limit of {csv.field_size_limit():,} characters"
            if not strict:
                return
        else:
            cause = "a quotation mark is not closed at the end of its cell"
        raise FileError(cause, lines=[first]) from None


def _split_by_polars(body: str, delimiter: str, header: Header) -> Sheet | None:
    """The sheet, if Polars is there and each line is empty or has exactly the header's cells."""
    data = body.rstrip("\n").encode() + b"\n"
    if b'"' in data and (b'" ' in data or b' "' in data):
        return None
    try:
        import polars as pl
    except ImportError:
        return None
    width, frame = len(header.names), None
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    with suppress(pl.exceptions.PolarsError):
        frame = pl.read_csv(data, has_header=False, separator=delimiter, schema=schema)
    lengths = np.diff(np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")), prepend=-1) - 1
    if frame is None or len(frame) != len(lengths) or lengths.max() > csv.field_size_limit():
        return None
    between_cells = data.count(delimiter.encode())
    if b'"' in data:
        quoted = frame.select(pl.all().str.count_matches(delimiter, literal=True).sum())
        between_cells -= sum(quoted.row(0))
    if between_cells != (width - 1) * np.count_nonzero(lengths):
        return None
    filled = frame.select(pl.any_horizontal(pl.all().str.strip_chars(PADDING) != "")).to_series()
    filled = filled.fill_null(False)
    return PolarsSheet(header.names, frame.filter(filled), header.line + 1 + np.flatnonzero(filled))

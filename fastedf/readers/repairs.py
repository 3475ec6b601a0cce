"""Rewrite the cells that calamine would pass off as empty or zero, before it reads a workbook.

It gives an error such as ``#DIV/0!`` as an empty cell, which would be an open end, and does not
say which cells are formulas. It also fills the rectangle around a sheet's cells, however sparse.
"""

import io
import re
import zipfile

from fastedf.errors import DataError
from fastedf.readers.header import HEADER_WITHIN
from fastedf.readers.source import check_size

MAX_UNZIPPED_BYTES = 2**28
MAX_AREA = 2**25  # cells in the rectangle of one sheet, at 32 bytes each
UNCALCULATED = "(uncalculated formula)"
MERGED = "(merged cells)"
MERGED_DOWN = "(merged with the cell above)"

_TAG = rb"<(?:\w{1,20}:)?"
ERROR_CELL = re.compile(rb"""(%sc\s[^<>]{0,999}?\bt=["'])e(["'])""" % _TAG)
FORMULA_CELL = re.compile(
    rb"<(?P<prefix>(?:\w{1,20}:)?)c(?P<attributes>(?:\s[^<>]*)?)>\s*<(?P=prefix)f\b[^<>]*>"
    rb"(?:[^<]*</(?P=prefix)f>)?\s*(?:<(?P=prefix)v\b[^<>]*>(?:(?P<value>[^<]*)</(?P=prefix)v>)?)?"
)
ADDRESS = re.compile(rb"""\br=["']([A-Za-z]*)(\d+)["']""")
ADDRESSED_CELL = re.compile(
    rb"""%sc\s[^<>]{0,999}?\br=["']([A-Za-z]+)\d+["'][^<>]{0,999}?(?:(/)>|>(?:[^<]|<(?!/?(?:\w+:)?c\b))*<[^<>]*>)"""
    % _TAG
)
ODS_CELL = re.compile(rb"<table:(covered-)?table-cell\b([^<>]{0,999}?)(/?)>")
# In xls: an error constant and a formula's error, other than #N/A; and the formula with no result,
# flags or place in the chain of calculation that xlwt writes. Each group begins at the result.
XLS_UNREAD = re.compile(
    rb"(?s)\x05\x02\x08\x00.{6}(?P<constant>[\x00\x07\x0f\x17\x1d\x24]\x01)"
    rb"|\x06\x00.{8}(?:(?P<error>\x02\x00[\x00\x07\x0f\x17\x1d\x24]).{3}\xff\xff"
    rb"|(?P<uncalculated>\x03\x00\x00)\x00{3}\xff\xff\x00{6})"
)
XLS_BOOLEANS = {"constant": b"\1\0", "error": b"\1\0\1", "uncalculated": b"\1\0\0"}


def repaired_zip(data: bytes) -> bytes:
    """An xlsx or ods file in which such cells hold text that says what they are."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unzipped = sum(part.file_size for part in archive.infolist())
        check_size(unzipped, MAX_UNZIPPED_BYTES, "the unzipped workbook")
        parts = {name: archive.read(name) for name in archive.namelist()}
    if any(name.lower().endswith("workbook.bin") for name in parts):
        raise DataError("the file is a binary xlsb workbook", advice="Save it as xlsx or CSV.")
    books = b"".join(part for name, part in parts.items() if name.lower().endswith("workbook.xml"))
    stale = re.search(rb"""fullCalcOnLoad=["'](1|true)""", books) is not None
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            if name == "content.xml":
                part = _repaired_ods(part)
            elif b"sheetData" in part:
                part = _compact(_with_formulas_marked(part, stale))
                part = (
                    ERROR_CELL.sub(rb"\1str\2", part)
                    if re.search(rb"""t=["']e["']""", part)
                    else part
                )
            archive.writestr(name, part)
    return file.getvalue()


def counts_from_1904(repaired: bytes) -> bool:
    return re.search(rb"""date1904=["'](1|true)""", repaired) is not None


def _with_formulas_marked(sheet: bytes, stale: bool) -> bytes:
    """A program that calculates nothing leaves no value, or zeros and a call to recalculate."""
    if not re.search(rb"[<:]f[ >/]", sheet):
        return sheet

    def column(cell: re.Match[bytes]) -> bytes:
        return found[1] if (found := ADDRESS.search(cell["attributes"])) else b""

    calculated = {
        column(cell)
        for cell in FORMULA_CELL.finditer(sheet)
        if cell["value"] not in (None, b"", b"0")
    }

    def marked(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, value = cell["prefix"], cell["attributes"], cell["value"]
        is_text = re.search(rb"""\bt=["'](str|inlineStr)""", attributes)
        placeholder = stale and column(cell) not in calculated and not (is_text and value == b"0")
        if (value or is_text) and not (placeholder and value):
            return cell[0]
        attributes = re.sub(rb"""\st=["']\w*["']""", b"", attributes)
        return b'<%sc%s t="str"><%sv>%s</%sv>' % (
            prefix,
            attributes,
            prefix,
            UNCALCULATED.encode(),
            prefix,
        )

    return FORMULA_CELL.sub(marked, sheet)


def _compact(sheet: bytes) -> bytes:
    """Without the stray cells to the right of the first rows, if they make the sheet too large."""
    if _area(sheet) <= MAX_AREA:
        return sheet
    sheet = ADDRESSED_CELL.sub(lambda cell: b"" if cell[2] else cell[0], sheet)
    top = {letters for letters, row in ADDRESS.findall(sheet) if int(row[:9]) <= HEADER_WITHIN + 1}
    width = max(map(_column_number, top), default=0)
    sheet = ADDRESSED_CELL.sub(
        lambda cell: b"" if _column_number(cell[1]) > width else cell[0], sheet
    )
    if _area(sheet) > MAX_AREA:
        advice = "Delete any stray cells far from the table, or save the sheet as CSV."
        raise DataError(
            f"a sheet spreads over more than the limit of {MAX_AREA:,} cells", (), advice
        )
    return sheet


def _area(sheet: bytes) -> int:
    columns = set(re.findall(rb"""r=["']([A-Za-z]+)\d""", sheet))
    rows = set(re.findall(rb"""r=["'][A-Za-z]*(\d{1,12})""", sheet))
    return max(map(_column_number, columns), default=1) * max(map(int, rows), default=1)


def _column_number(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(letters[:9].upper()[::-1]))


def _repaired_ods(content: bytes) -> bytes:
    if not re.search(rb'"error"|table:formula|covered-table-cell', content):
        return content
    across = False  # whether the last cell that was not covered spans columns

    def marked(cell: re.Match[bytes]) -> bytes:
        nonlocal across
        covered, attributes, closed = cell.groups(b"")
        text = ""
        if covered:
            text = MERGED if across else MERGED_DOWN
        else:
            across = re.search(rb'columns-spanned="(?!1")', attributes) is not None
            if closed and b"table:formula" in attributes and b"value-type" not in attributes:
                text = UNCALCULATED
            elif b'value-type="error"' not in attributes:
                return cell[0]
        kept = b"".join(re.findall(rb' table:number-columns-repeated="\d+"', attributes))
        kept += b' office:string-value="%s"' % text.encode() if text else b""
        return b'<table:%stable-cell%s office:value-type="string"%s>' % (covered, kept, closed)

    return ODS_CELL.sub(marked, content)


def xls_with_booleans(data: bytes) -> bytes:
    """A twin of the file, with TRUE for each error and FALSE for each uncalculated formula."""
    changed = bytearray(data)
    for cell in XLS_UNREAD.finditer(data):
        kind = str(cell.lastgroup)
        changed[slice(*cell.span(kind))] = XLS_BOOLEANS[kind]
    return bytes(changed)

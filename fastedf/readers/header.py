"""Find the header among a file's first rows, and know a row of units under it."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from fastedf.errors import DataError
from fastedf.readers.sheet import PADDING, is_blank
from fastedf.sample import names
from fastedf.sample.events import UNKNOWN
from fastedf.sample.units import UNIT_OF, unit_in, words

HEADER_WITHIN = 200  # lines
MAX_COLUMNS = 16_384
NUMBER_LIKE = re.compile(r"[<>≤≥]?=? ?[-+]?(\d[-\d.,/:;\s]*(e[-+]?\d+)?|inf)", re.IGNORECASE)
BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")
OTHER_UNITS = re.compile(r"m|date|dd|mm|yy|yyyy|hh|[mμun]g|pp[mb]")
NAMES_JUDGED = 300  # in one row; a header shows itself long before


class Asked(NamedTuple):
    """The names that the caller gave, and whether of a chart, whose periods may be numbers."""

    names: Sequence[Any]
    chart: bool = False

    def n_known(self, row: Sequence[str]) -> int:
        """How many of these names were asked for, or say their role: up to two."""
        asked = set(map(names.plain, self.names)) - {""}
        filled = list(dict.fromkeys(filter(None, row[: MAX_COLUMNS + 1])))
        # A row of data may have labels such as "C" and "failed", but it has numbers too.
        numeric = any(map(NUMBER_LIKE.fullmatch, filled))

        def is_known(at: int, name: str) -> bool:
            if numeric or at >= NAMES_JUDGED:
                return names.plain(name) in asked or names.usual_role(name) in names.TIMES
            return (
                names.plain(name) in asked
                or names.is_known(name)
                or names.is_doubtful(name, "status")
            )

        known = itertools.compress(filled, itertools.starmap(is_known, enumerate(filled)))
        return len(list(itertools.islice(known, 2 - numeric)))


class Header(NamedTuple):
    rank: tuple[int, ...]  # of two candidates, the greater is the likelier
    line: int
    names: list[str]


def find_header(rows: Iterable[tuple[int, Sequence[Any]]], asked: Asked) -> Header | None:
    """The likeliest header among numbered rows. What stands above it is a title, never data."""
    filled: list[tuple[int, list[str]]] = []
    for line, cells in rows:
        if not all(map(is_blank, cells)):
            row = _as_names(cells)
            if not (filled and _gives_units(row, filled[-1][1], asked)):
                filled.append((line, row))
    candidates, under_number = [], False
    for at, (line, row) in enumerate(filled):
        below = filled[at + 1][1] if at + 1 < len(filled) else []
        known = asked.n_known(row)
        if not known and all(map(NUMBER_LIKE.fullmatch, filter(None, row))):
            if len(row) > 1:
                break
            under_number = True  # which may be a title, or the first of a column
        if under_number and not known and len(row) == 1:
            continue
        heads_numbers = any(map(NUMBER_LIKE.fullmatch, below))
        numeric = any(map(NUMBER_LIKE.fullmatch, row))
        # A cell that holds another delimiter was split by the wrong one.
        split = not any(";" in cell or "\t" in cell for cell in row)
        rank = (known, heads_numbers, asked.chart or not numeric, split)
        shape = (min(len(row), len(below), 2), not row[0].startswith("#"), -line)
        candidates.append(Header((*rank, *shape), line, row))
        if known == 2 and all(rank) and shape[:2] == (2, True):  # no later row can beat it
            break
    return max(candidates, default=None)


def _gives_units(row: list[str], above: list[str], asked: Asked) -> bool:
    named = all(at < len(above) and above[at] for at, cell in enumerate(row) if cell)
    if not (named and is_units_row(row)) or any(map(NUMBER_LIKE.fullmatch, above)):
        return False
    # A header such as "Hours, Status" under a title has a unit too, but more names.
    return asked.n_known(above) >= max(
        1, asked.n_known([cell for cell in row if not is_unit(cell)])
    )


def is_units_row(row: Sequence[Any]) -> bool:
    """Whether a row has a unit or only dashes, no number, and no name of a column of times."""
    cells = set(_as_names(row[:NAMES_JUDGED]))
    return (
        not any(map(NUMBER_LIKE.fullmatch, cells))
        and (any(map(is_unit, cells)) or is_ruler(row))
        and not any(names.usual_role(cell) in names.TIMES for cell in cells)
    )


def is_ruler(row: Sequence[Any]) -> bool:
    """Whether a row is dashes, which stand for no unit or underline the header."""
    return re.fullmatch(r"[-–—=]+", "".join(_as_names(row))) is not None


def is_unit(cell: Any) -> bool:
    """As "hours", "[h]", "(1000 km)", "in days", "operating hours" or "mg/L"."""
    text = "" if cell is None else str(cell).strip(PADDING)
    said = [word for word in words(text) if word != "in"]
    if BRACKETED.fullmatch(text):
        return bool(said) and not UNKNOWN.fullmatch(" ".join(said))
    return bool(said) and (
        (len(said) == 1 and said[0] in UNIT_OF)
        or (len(said) == 2 and unit_in(said[1]) is not None)
        or (bool(OTHER_UNITS.fullmatch(said[0])) and len(said) <= 6)
    )


def no_header(empty: bool) -> DataError:
    if empty:
        return DataError("the file is empty: it has no rows")
    advice = "Add a first line that names the columns, such as left,right."
    return DataError("there is no header above the numbers", advice=advice)


def _as_names(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip(PADDING) for cell in row]

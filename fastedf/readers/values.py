"""Read columns of cells in the one spelling that fits them all, or say why there is none."""

import datetime
import reprlib
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.errors import DataError
from fastedf.readers import spellings
from fastedf.readers.sheet import PADDING, QUOTED_SPACE, Column, is_blank
from fastedf.sample.bounds import Bounded, split_sign
from fastedf.sample.columns import LARGEST_EXACT_INTEGER, distinct
from fastedf.sample.roles import ORIGIN_ADVICE

DATE_ORDERS = ("dmy", "mdy", "ymd")
TRIAL_ROWS = 1000
MAX_LABEL_LENGTH = 256


class Reading(NamedTuple):
    values: NDArray[Any]
    faults: NDArray[np.intp]  # the rows that could not be read
    signs: NDArray[np.int8] | None = None


class Kind(NamedTuple):
    """Numbers or dates: how to read a column and a cell, and the keyword that picks a spelling."""

    read_column: Callable[[Column, str], Reading]
    read_cell: Callable[[Any, str], Any]
    keyword: str
    spellings: Sequence[str]


def numbers(
    columns: Mapping[str, Column], decimal: str | None, commas_part_cells: bool
) -> dict[str, Any]:
    """Floats, or `Bounded` for a column in which some have a sign such as "<"."""

    # Where commas part the cells 1.234 has a decimal point, though "1,234" is still in doubt.
    def is_settled(cell: Any) -> bool:
        return commas_part_cells and "," not in cell

    return _read(columns, Kind(_numbers, spellings.bound, "decimal", ".,"), decimal, is_settled)


def dates(columns: Mapping[str, Column], order: str | None) -> dict[str, Any]:
    kind = Kind(_dates, spellings.date, "date_order", DATE_ORDERS)
    return _read(columns, kind, order, lambda cell: False)


def durations(columns: Mapping[str, Column]) -> dict[str, Any]:
    def read_column(column: Column, way: str) -> Reading:
        return _each(column.cells(), spellings.duration, way, object)

    return _read(columns, Kind(read_column, spellings.duration, "", ["h:mm"]), None, bool)


def are_durations(cells: list[Any]) -> bool:
    """Whether these are mostly durations such as 36:30, leaving aside blanks and zeros."""
    filled = [cell for cell in map(spellings.cleaned, cells) if cell not in (None, 0, "0")]
    timed = [
        isinstance(c, datetime.timedelta) or spellings.DURATION.fullmatch(str(c)) for c in filled
    ]
    return 2 * sum(map(bool, timed)) > len(filled)


def glimpse(cell: Any, likelier: str = ".") -> Any:
    """A cell as a number if it is one in either spelling: enough to judge its column by."""
    if isinstance(cell := spellings.cleaned(cell), str):
        for decimal in ".," if likelier == "." else ",.":
            with suppress(ValueError):
                return spellings.number(cell, decimal)
    return cell


def is_numeric(column: Column, cells: list[Any]) -> bool:
    """Whether a covariate is one of numbers, to judge by some `cells`: a slip is then an error."""
    if column.typed is not None:
        return bool(column.typed.dtype.is_numeric())
    seen = [cell for cell in map(glimpse, cells) if cell is not None]
    return 2 * sum(type(cell) in (int, float) for cell in seen) > len(seen)


def codes(column: Column) -> NDArray[Any]:
    """An indicator's cells, None where missing."""
    cells, coded = distinct(column.cells())
    return np.array([spellings.cleaned(cell) for cell in cells], object)[coded]


def labels(column: Column) -> NDArray[np.str_]:
    cells, coded = distinct(column.cells())
    unquoted = PADDING.replace(QUOTED_SPACE, "")
    texts = [
        "" if is_blank(c) else str(c).strip(unquoted).replace(QUOTED_SPACE, " ") for c in cells
    ]
    texts = [unicodedata.normalize("NFC", text) for text in texts]  # one spelling of "ü"
    too_long = np.array([len(text) > MAX_LABEL_LENGTH for text in texts], bool)[coded]
    if too_long.any():
        cause = f"column {column.name!r} is over a label's limit of {MAX_LABEL_LENGTH} characters"
        raise DataError(cause, np.flatnonzero(too_long))
    return np.array(texts, str)[coded]


def _read(
    columns: Mapping[str, Column], kind: Kind, given: str | None, is_settled: Callable[[Any], bool]
) -> dict[str, Any]:
    """Try each spelling. Those that leave no cell unread must agree, or else the first must be
    settled by the file's form."""
    typed = {key: column.typed for key, column in columns.items() if column.typed is not None}
    texts = [column for key, column in columns.items() if key not in typed]
    candidates = [given] if given else list(kind.spellings)
    # The first rows usually rule out all but one, which spares reading the rest several times.
    trial = _fittest([column.head(TRIAL_ROWS) for column in texts], kind, candidates)
    fittest = _fittest(texts, kind, list(trial))
    (spelling, readings), *rivals = fittest.items()
    _refuse_faults(texts, readings, kind, spelling, given)
    for rival, others in rivals:
        for column, (one, *_), (other, *_) in zip(texts, readings, others, strict=True):
            rows = np.flatnonzero((one != other) & (one == one))
            for row, cell in zip(rows, column.cells(rows), strict=True):
                if not is_settled(cell):
                    raise DataError(
                        f"column {column.name!r} has the ambiguous {str(cell).strip(PADDING)!r}",
                        [row],
                        f'Pass {kind.keyword}="{spelling}" if it is {_shown(one[row])}, '
                        f'or {kind.keyword}="{rival}" if it is {_shown(other[row])}.',
                    )
    keys = [key for key in columns if key not in typed]
    return typed | {
        key: cells if signs is None else Bounded(cells, signs)
        for key, (cells, _, signs) in zip(keys, readings, strict=True)
    }


def _fittest(columns: list[Column], kind: Kind, candidates: list[str]) -> dict[str, list[Reading]]:
    """The readings under the spellings that leave the fewest cells unread."""
    tried = {way: [kind.read_column(column, way) for column in columns] for way in candidates}
    faults = {way: sum(len(reading.faults) for reading in tried[way]) for way in tried}
    return {way: tried[way] for way in tried if faults[way] == min(faults.values())}


def _numbers(column: Column, decimal: str) -> Reading:
    values = column.plain_numbers(decimal)
    rows = np.flatnonzero(~(np.abs(values) < LARGEST_EXACT_INTEGER))
    found, coded = distinct(column.cells(rows))
    others, faults, _ = _each(found, spellings.bound, decimal, float)
    values[rows], signs = others[coded], None
    if any(found_signs := [split_sign(spellings.cleaned(cell))[0] for cell in found]):
        signs = np.zeros(len(values), np.int8)
        signs[rows] = np.array(found_signs)[coded]
    return Reading(values, rows[np.isin(coded, faults)], signs)


def _dates(column: Column, order: str) -> Reading:
    return _each(column.cells(), spellings.date, order, object)


def _each(cells: list[Any], read: Callable[[Any, str], Any], spelling: str, dtype: type) -> Reading:
    """Read each distinct cell once."""
    found, coded = distinct(cells)
    values, faulty = [], np.zeros(len(found), bool)
    for code, cell in enumerate(found):
        try:
            values.append(read(cell, spelling))
        except ValueError:
            values.append(None)
            faulty[code] = True
    return Reading(np.array(values, dtype)[coded], np.flatnonzero(faulty[coded]))


def _refuse_faults(
    columns: list[Column], readings: list[Reading], kind: Kind, spelling: str, given: str | None
) -> None:
    faulty = [
        (column, rows) for column, (_, rows, _) in zip(columns, readings, strict=True) if len(rows)
    ]
    if not faulty:
        return
    column, rows = min(faulty, key=lambda pair: pair[1][0])
    (cell,) = column.cells(rows[:1])
    try:
        kind.read_cell(cell, spelling)
    except ValueError as error:
        shown = reprlib.repr(str(cell).strip(PADDING))
        cause = f"column {column.name!r} has {shown}, which is {error},"
    advice = ""
    if _reads(cell, kind.read_cell, kind.spellings):
        others = "You passed" if given else "The other cells are written with"
        advice = f'{others} {kind.keyword}="{spelling}", and this one is written another way.'
    elif kind.keyword == "decimal" and _reads(cell, spellings.date, DATE_ORDERS):
        advice = f"It looks like a date. {ORIGIN_ADVICE}"
    elif kind.keyword == "date_order" and _reads(cell, spellings.number, ".,"):
        advice = "If the times are ages, pass origin=False."
    raise DataError(cause, rows, advice)


def _reads(cell: Any, read: Callable[[Any, str], Any], ways: Sequence[str]) -> bool:
    for way in ways:
        with suppress(ValueError):
            read(cell, way)
            return True
    return False


def _shown(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else f"{value.day} {value:%B %Y}"

"""Turn whatever a caller passes into numbers, losing and misreading nothing."""

import datetime
import itertools
import reprlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Bools, Floats, read_only
from fastedf.errors import DataError

# Whether the left and the right end lie just after their values.
CUT_AFTER = {
    "right": (True, True),
    "left": (False, False),
    "both": (False, True),
    "neither": (True, False),
}
_CUTS = {word: read_only(np.array(cuts)) for word, cuts in CUT_AFTER.items()}
LARGEST_EXACT_INTEGER = 2**53
SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "m": 60, "h": 3600, "D": 86400}
SECONDS_IN |= {"W": 7 * 86400, "M": 2629746, "Y": 31556952}  # mean Gregorian month and year
LONGEST_DAYS = 10**8  # whose microseconds still fit in an int64
# An interval has two ends and an end two sides; all must be numbered in an int32.
MAX_INTERVALS = 2**29 - 2
SAFE_WEIGHT = 1e290  # so many weights below this cannot overflow their sum
NOT_REAL = (str, bytes, complex, np.complexfloating, np.datetime64, np.ndarray)

DATES_ADVICE = "Use Sample.from_dates."
HUGE_ADVICE = "Subtract an origin or use a coarser unit, so that they are below 2**53."
UNIT_ADVICE = f'State the unit to count them in, as unit="D": one of {", ".join(SECONDS_IN)}.'


def as_numbers(values: Any, name: str, unit: str | None = None) -> Floats:
    """`values` as doubles of the same shape, NaN where missing. It may share their memory."""
    array = as_array(values, name)
    if _is_masked(values):
        numbers, present = np.full(array.shape, np.nan), ~np.ma.getmaskarray(values)
        try:
            numbers[present] = as_numbers(array[present], name, unit)
        except DataError as error:
            rows = np.flatnonzero(present)[error.rows]
            raise DataError(error.cause, rows, error.advice) from None
        return numbers
    kind = array.dtype.kind
    if kind == "m":
        if isinstance(values, list | tuple):  # NumPy would lend a bare number its neighbour's unit
            return _from_objects(np.asarray(values, object), name, unit)
        return _from_durations(array, name, unit)
    if kind == "M":
        raise DataError(f"{name} holds dates, not ages", advice=DATES_ADVICE)
    if kind in "OUST":
        return _from_objects(array if kind == "O" else np.asarray(values, object), name, unit)
    if kind not in "biuf":
        raise DataError(f"{name} must hold real numbers, not {array.dtype}")
    numbers = array.astype(np.float64, copy=False)
    if kind in "iu":
        if array.size and max(numbers.max(), -numbers.min()) >= LARGEST_EXACT_INTEGER:
            _check_exact(array, numbers, name)
    elif array.itemsize > numbers.itemsize:
        _check_distinct(array, numbers, name)
    elif not isinstance(values, np.ndarray) and _is_huge(numbers).any():
        # NumPy has already rounded integers that stood beside floats or nulls.
        _check_exact(_as_objects(values), numbers, name)
    return numbers


def as_array(values: Any, name: str) -> NDArray[Any]:
    """A NumPy array of any type, from a list, an array or a series of any library."""
    if _is_masked(values):
        if values.dtype.names:
            raise DataError(f"{name} must hold real numbers, not {values.dtype}")
        return np.ma.getdata(values)
    if type(values).__name__ == "CensoredData":
        raise DataError(f"{name} is a CensoredData", advice="Use Sample.from_scipy.")
    if isinstance(values, Iterator | Set | Mapping):
        raise DataError(f"{name} must be a list or an array, not a {type(values).__name__}")
    # Arrow's dictionaries lose their nulls on the way to NumPy; 128-bit integers cannot go at all.
    if hasattr(getattr(values, "type", None), "index_type") or _has_128_bits(values):
        return _as_objects(values)
    if str(getattr(values, "type", "")) == "month_day_nano_interval":  # DuckDB's durations
        return np.array([span and _interval(*span) for span in values.to_pylist()], "m8[us]")
    try:
        return np.asarray(values)
    except ValueError:
        raise DataError(f"{name} is ragged: it must hold one number a row") from None


def is_missing(value: Any) -> bool:
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return True
    return isinstance(value, float | np.generic) and bool(value != value)


def distinct(values: Iterable[Any]) -> tuple[list[Any], NDArray[np.intp]]:
    """The distinct values in order of appearance, and each value's position among them."""
    codes: defaultdict[Any, int] = defaultdict(itertools.count().__next__)
    coded = np.fromiter(map(codes.__getitem__, values), np.intp)
    return list(codes), coded


def _as_objects(values: Any) -> NDArray[Any]:
    """The values as the library that holds them gives them to Python: exactly."""
    for method in ("to_pylist", "to_list"):
        if hasattr(values, method):
            return np.array(getattr(values, method)(), object)
    return np.asarray(values.astype(object) if hasattr(values, "astype") else values, object)


def _interval(months: int, days: int, nanoseconds: int) -> datetime.timedelta:
    return datetime.timedelta(days, months * SECONDS_IN["M"], nanoseconds // 1000)


def _has_128_bits(values: Any) -> bool:
    return type(getattr(values, "dtype", None)).__name__ in ("Int128", "UInt128")


def _is_masked(values: Any) -> bool:
    return hasattr(values, "_mask") and isinstance(values, np.ndarray)


def _is_huge(numbers: Floats) -> Bools:
    return (np.abs(numbers) >= LARGEST_EXACT_INTEGER) & np.isfinite(numbers)


def _check_exact(given: NDArray[Any], numbers: Floats, name: str) -> None:
    huge = np.flatnonzero(_is_huge(numbers))
    pairs = zip(huge, given.ravel()[huge].tolist(), numbers.ravel()[huge].tolist(), strict=True)
    exact = Integral | Decimal
    rounded = [row for row, old, new in pairs if isinstance(old, exact) and int(old) != new]
    if rounded:
        raise DataError(f"{name} has integers that a double would round", rounded, HUGE_ADVICE)


def _check_distinct(given: NDArray[Any], numbers: Floats, name: str) -> None:
    """Rounding that keeps distinct values distinct cannot change the estimate."""
    if len(np.unique(numbers)) < len(np.unique(given)):
        advice = "Round them to a coarser unit first."
        raise DataError(f"{name} has values that a double cannot tell apart", advice=advice)


def _from_objects(array: NDArray[Any], name: str, unit: str | None) -> Floats:
    numbers, refused, durations = np.full(array.size, np.nan), [], {}
    for row, value in enumerate(array.flat):
        if is_missing(value):
            continue
        if isinstance(value, datetime.timedelta | np.timedelta64):
            durations[row] = value
        elif isinstance(value, NOT_REAL) or not hasattr(value, "__float__"):
            refused.append(row)
        else:
            try:
                numbers[row] = float(value)
            except OverflowError:
                raise DataError(f"{name} is too large for a double", [row], HUGE_ADVICE) from None
            except (TypeError, ValueError):
                refused.append(row)
    if refused:
        first = array.flat[refused[0]]
        if isinstance(first, datetime.date | np.datetime64):
            raise DataError(f"{name} holds dates, not ages", advice=DATES_ADVICE)
        what = "text" if isinstance(first, str | bytes) else "something other than a number"
        raise DataError(f"{name} has {what}, such as {reprlib.repr(first)},", refused)
    _check_exact(array, numbers, name)
    if durations:
        refuse(np.isfinite(numbers) & (numbers != 0), f"{name} has a bare number among durations")
        numbers[list(durations)] = _from_durations(_as_durations(durations, name), name, unit)
    return numbers.reshape(array.shape)


def _as_durations(rows: dict[int, Any], name: str) -> NDArray[np.timedelta64]:
    endless = [
        row
        for row, value in rows.items()
        if isinstance(value, datetime.timedelta) and abs(value.days) > LONGEST_DAYS
    ]
    if endless:
        raise DataError(f"{name} has a duration too long to count", endless, "An open end is None.")
    # pandas keeps its nanoseconds in `asm8`.
    return np.array([np.timedelta64(getattr(value, "asm8", value)) for value in rows.values()])


def _from_durations(array: NDArray[np.timedelta64], name: str, unit: str | None) -> Floats:
    if unit is None:
        raise DataError(f"{name} holds durations", advice=UNIT_ADVICE)
    given, multiple = np.datetime_data(array.dtype)
    missing = np.isnat(array)
    ticks = np.where(missing, 0, array.astype(np.int64))
    tick = round(SECONDS_IN.get(given, 0) * 1e9) * multiple
    if not tick and not missing.all():
        raise DataError(f"{name} holds durations in an unknown unit, {array.dtype}")
    per_unit = round(SECONDS_IN[unit] * 1e9)
    if tick >= per_unit or not tick:
        counted = ticks * (tick / per_unit)
    else:
        counted = ticks / (per_unit / tick)
    if _is_huge(ticks.astype(np.float64)).any():
        _check_distinct(ticks, counted, name)
    return np.where(missing, np.nan, counted)


def as_column(values: Any, name: str, n_rows: int | None, unit: str | None = None) -> Floats:
    """One number a row. If `n_rows` is known, a scalar stands for every row."""
    if _is_ready(values, n_rows):
        return values
    if hasattr(type(values), "columns"):
        raise DataError(f"{name} is a whole frame, not a column", advice="Use Sample.from_frame.")
    numbers = as_numbers(values, name, unit)
    check_shape(numbers, name, n_rows)
    return numbers


def as_times(values: Any, name: str, n_rows: int | None, unit: str | None) -> Floats:
    """`as_column` for times, which are never Booleans: those are events passed by mistake."""
    if isinstance(values, np.ndarray) and values.size:
        check_size(values.size, values.size)
    if _is_ready(values, n_rows):
        return values
    times = as_column(values, name, n_rows, unit)
    if times.size and times.flat[0] in (0, 1) and as_array(values, name).dtype == bool:
        advice = "For times with an event indicator, use Sample.from_events."
        raise DataError(f"{name} holds Booleans, not times", advice=advice)
    return times


def _is_ready(values: Any, n_rows: int | None) -> bool:
    """Whether this is the usual input, a column of doubles, which a small fit wants at once."""
    return (
        type(values) is np.ndarray
        and values.dtype == np.float64
        and values.ndim == 1
        and n_rows in (None, len(values))
    )


def check_size(n_rows: int, n_intervals: int) -> None:
    if not n_rows:
        raise DataError("the sample is empty: it has no rows")
    if n_intervals > MAX_INTERVALS:
        raise DataError(
            f"too many rows: {n_intervals:,} intervals and windows, "
            f"where the index type holds {MAX_INTERVALS:,}",
            advice="Group equal rows and give their counts as weights.",
        )


def check_shape(array: NDArray[Any], name: str, n_rows: int | None) -> None:
    if array.ndim > 1 or (array.ndim == 0 and n_rows is None):
        raise DataError(f"{name} must have one dimension, not the shape {array.shape}")
    if array.ndim == 1 and n_rows is not None and len(array) != n_rows:
        raise DataError(f"unequal lengths: {name} has {len(array)} values for {n_rows} rows")


def as_weights(weights: Any, n_rows: int) -> Floats | None:
    if weights is None:
        return None
    numbers = np.empty(n_rows)
    numbers[:] = as_column(weights, "weights", n_rows)
    if n_rows and numbers.min() >= 0 and 0 < numbers.max() < SAFE_WEIGHT:
        return numbers
    refuse(~np.isfinite(numbers), "the weight is missing or not finite")
    refuse(numbers < 0, "the weight is negative")
    if not numbers.any():
        raise DataError("every weight is zero")
    with np.errstate(over="ignore"):
        if np.isinf(numbers.sum()):
            raise DataError("the weights add up to more than a double holds")
    return numbers


def as_cuts(closed: Any, name: str, n_rows: int) -> Bools:
    """`CUT_AFTER` for one convention, or for one a row."""
    if isinstance(closed, str) and closed in CUT_AFTER:
        return _CUTS[closed]
    choices = ", ".join(map(repr, CUT_AFTER))
    if np.ndim(closed) == 0:
        raise DataError(f"{name} must be one of {choices}, not {closed!r}")
    words = np.asarray(closed, str)
    check_shape(words, name, n_rows)
    refuse(~np.isin(words, list(CUT_AFTER)), f"{name} is not one of {choices}")
    after = np.empty((n_rows, 2), bool)
    for word, cuts in CUT_AFTER.items():
        after[words == word] = cuts
    return after


def refuse(at_fault: Bools | np.bool_, cause: str, advice: str = "") -> None:
    """Raise a `DataError` if any row is at fault."""
    if at_fault.any():
        raise DataError(cause, np.flatnonzero(at_fault), advice)

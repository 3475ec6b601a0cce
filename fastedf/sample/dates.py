"""Dates become ages."""

import datetime
import reprlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.sample.columns import (
    UNIT_ADVICE,
    as_array,
    as_numbers,
    check_shape,
    distinct,
    is_missing,
    refuse,
)

MOST_DAYS_IN_NANOSECONDS = np.timedelta64(106_750, "D")  # a day short of 2**63
# A spreadsheet's day 0. Numbers outside 1927 to 2118 are likelier ages or years than dates.
SERIAL_EPOCH = np.datetime64("1899-12-30", "ms")
SERIALS = (10_000, 80_000)


class Dates(NamedTuple):
    """Instants, NaT where missing and in UTC where they came with a time zone."""

    instants: NDArray[np.datetime64]
    zoned: set[bool]  # whether those that are not missing had a zone


def ages(columns: dict[str, Any], unit: str | None) -> dict[str, Floats]:
    """The time from the first column's date to that of each other column, NaN where missing."""
    if unit is None:
        raise DataError("ages from dates need a unit", advice=UNIT_ADVICE)
    dates = {name: as_dates(values, name) for name, values in columns.items()}
    if len(set().union(*(column.zoned for column in dates.values()))) > 1:
        raise DataError("some dates have a time zone and some have none")
    n_rows = next((len(column.instants) for column in dates.values() if column.instants.ndim), 1)
    for name, column in dates.items():
        check_shape(column.instants, name, n_rows)
    first, *others = dates
    origin = np.broadcast_to(dates[first].instants, n_rows)
    refuse(np.isnat(origin), f"the date {first} is missing")
    return {name: as_numbers(_elapsed(origin, dates[name], name), name, unit) for name in others}


def from_serials(values: Any, name: str) -> Any:
    """A column of a spreadsheet's serial numbers as dates, and any other as it is."""
    if as_array(values, name).dtype.kind not in "iuf":
        return values
    days = as_numbers(values, name)
    known = np.isfinite(days)
    if not ((days[known] >= SERIALS[0]) & (days[known] < SERIALS[1])).all():
        return values
    elapsed = np.round(np.where(known, days, 0) * 86_400_000).astype("timedelta64[ms]")
    return np.where(known, SERIAL_EPOCH + elapsed, np.datetime64("NaT", "ms"))


def as_dates(values: Any, name: str) -> Dates:
    array = as_array(values, name)
    if np.ma.isMaskedArray(values):
        blank = np.array("NaT", array.dtype) if array.dtype.kind == "M" else np.array(None)
        array = np.where(np.ma.getmaskarray(values), blank, array)
    if array.dtype.kind != "M":
        return _from_objects(np.asarray(values, object) if array.dtype.kind == "U" else array, name)
    kind = getattr(values, "dtype", getattr(values, "type", None))
    zoned = bool(getattr(kind, "tz", None) or getattr(kind, "time_zone", None))
    return Dates(_without_idle_nanoseconds(array), set() if np.isnat(array).all() else {zoned})


def _from_objects(array: NDArray[Any], name: str) -> Dates:
    try:
        values, codes = distinct(array.ravel().tolist())
    except TypeError:
        raise DataError(f"{name} must hold one date a row") from None
    instants, zoned = [], set()
    for code, value in enumerate(values):
        date = _parsed(value.strip()) if isinstance(value, str) else value
        if is_missing(date):
            instants.append(np.datetime64("NaT", "D"))
            continue
        if not isinstance(date, datetime.date | np.datetime64):
            cause = f"{name} has {reprlib.repr(value)}, which is not a date such as '2024-03-31',"
            raise DataError(cause, np.flatnonzero(codes == code))
        zoned.add(has_zone := getattr(date, "tzinfo", None) is not None)
        if has_zone and isinstance(date, datetime.datetime):
            date = date.astimezone(datetime.timezone.utc).replace(tzinfo=None)
        instants.append(np.datetime64(getattr(date, "asm8", date)))
    known = np.array(instants) if instants else np.empty(0, "datetime64[D]")
    return Dates(_without_idle_nanoseconds(known)[codes].reshape(array.shape), zoned)


def _parsed(text: str) -> Any:
    """ISO 8601 text as a datetime, no text as None, and any other as it is."""
    try:
        return datetime.datetime.fromisoformat(text.replace("Z", "+00:00")) if text else None
    except ValueError:
        return text


def _without_idle_nanoseconds(instants: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """Nanoseconds span only the years 1678 to 2262, so keep them only where they are used."""
    if np.datetime_data(instants.dtype)[0] != "ns":
        return instants
    coarse = instants.astype("datetime64[us]")
    return coarse if ((coarse == instants) | np.isnat(instants)).all() else instants


def _elapsed(origin: NDArray[np.datetime64], end: Dates, name: str) -> NDArray[np.timedelta64]:
    if np.datetime_data(np.result_type(origin, end.instants))[0] != "ns":
        return end.instants - origin
    # An overflow is silent or an OverflowError, by NumPy's version, so count whole days first.
    first, last = origin.astype("datetime64[D]"), end.instants.astype("datetime64[D]")
    too_far = abs(last - first) > MOST_DAYS_IN_NANOSECONDS
    refuse(too_far, f"{name} is too far from the origin to count in nanoseconds")
    return (last - first) + (end.instants - last) - (origin - first)

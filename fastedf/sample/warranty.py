"""A warranty (Nevada) chart becomes the arguments of `Sample`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Bools, Floats
from fastedf.errors import DataError, check_choice
from fastedf.sample.columns import as_column, as_numbers, check_size, refuse

BLANKS_ADVICE = "Write 0 for no returns; a blank is a period that was not observed."


def keywords(shipped: Any, returns: Any, layout: str | None) -> dict[str, Any]:
    return _rows(*_checked(shipped, returns, layout), layout)


def grouped_keywords(
    shipped: Any, returns: Any, layout: str | None, groups: NDArray[np.intp]
) -> tuple[dict[str, Any], NDArray[np.intp]]:
    """The rows of each group of shipments, and for each row a shipment of its group.

    The groups may share one staircase, or each have a chart of its own, one under another.
    """
    units, chart = _checked(shipped, returns, layout)
    try:
        seen = _observed(chart, layout)
    except DataError:
        seen = None
    parts, source = [], []
    for rows in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        own = chart[rows]
        if seen is None:  # a later group may start in a later period
            own = own[:, np.argmax(~np.isnan(own).all(axis=0)) :]
        try:
            parts.append(_rows(units[rows], own, layout, None if seen is None else seen[rows]))
        except DataError as error:
            raise DataError(error.cause, rows[error.rows], error.advice) from None
        source.append(np.full(len(parts[-1]["left"]), rows[0]))
    joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return joined, np.concatenate(source)


def _checked(shipped: Any, returns: Any, layout: str | None) -> tuple[Floats, Floats]:
    if layout is not None:
        check_choice("layout", layout, ("calendar", "age"))
    chart = _as_chart(returns)
    units = np.broadcast_to(as_column(shipped, "shipped", len(chart)), len(chart))
    refuse(~(np.isfinite(units) & (units >= 0)), "shipped is missing, infinite or negative")
    refuse(((chart < 0) | np.isinf(chart)).any(axis=1), "returns are negative or infinite")
    return units, chart


def _rows(
    units: Floats, chart: Floats, layout: str | None, seen: Bools | None = None
) -> dict[str, Any]:
    """Returns at age k lie in (k - 1, k]; a shipment's other units outlive its last period."""
    seen = _observed(chart, layout) if seen is None else seen
    counts = np.where(seen, chart, 0)
    working = units - counts.sum(axis=1)
    refuse(working < 0, "more units are returned than were shipped")

    age = np.cumsum(seen, axis=1)
    ages = np.arange(chart.shape[1] + 1.0)
    failed = np.bincount(age[seen], counts[seen], len(ages))
    censored = np.bincount(seen.sum(axis=1), working, len(ages))
    weights = np.concatenate([failed, censored])
    left, right = np.append(ages - 1, ages), np.append(ages, np.full(len(ages), np.inf))
    return {"left": left[weights > 0], "right": right[weights > 0], "weights": weights[weights > 0]}


def _as_chart(returns: Any) -> Floats:
    """A row for each shipment, NaN where blank; short rows are blank at their end."""
    if isinstance(returns, list | tuple):
        rows = [as_column(row, f"row {at} of returns", None) for at, row in enumerate(returns)]
        chart = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
        for padded, row in zip(chart, rows, strict=True):
            padded[: len(row)] = row
    else:
        try:
            chart = as_numbers(returns, "returns")
        except DataError as error:  # whose rows count cells
            rows_at_fault = np.unique(error.rows // np.shape(returns)[-1])
            raise DataError(error.cause, rows_at_fault, error.advice) from None
    if chart.ndim != 2:
        raise DataError(f"returns must have a row for each shipment, not the shape {chart.shape}")
    check_size(len(chart), 0)
    if np.isnan(chart).all():
        raise DataError("the chart has no returns", advice=BLANKS_ADVICE)
    return chart


def _observed(chart: Floats, layout: str | None) -> Bools:
    """The cells that are periods of observation. A blank that may stand for zero is refused."""
    seen = ~np.isnan(chart)
    before_shipping = np.tri(len(chart), chart.shape[1], k=-1, dtype=bool)
    if layout == "calendar":
        early = (before_shipping & (chart > 0)).any(axis=1)
        refuse(early, "units are returned before they are shipped")
        seen &= ~before_shipping
    elif layout is None:
        _refuse_zero_padding(chart, before_shipping)

    if not len(rows := np.flatnonzero(seen.any(axis=1))):
        return seen
    first, length = seen[rows].argmax(axis=1), seen[rows].sum(axis=1)
    stop = chart.shape[1] - seen[rows, ::-1].argmax(axis=1)
    by_calendar = layout == "calendar" or (layout is None and (first != first[0]).any())
    # Each shipment is followed a period less than the one before, or else for the whole warranty.
    # Only a stated layout by age may be irregular.
    shorter = length < length.max()
    regular = np.maximum.accumulate(shorter) == shorter
    regular[1:] &= ~shorter[1:] | (np.diff(length) == -np.diff(rows))
    faulty = (first != (rows if by_calendar else 0)) | (stop - first != length)
    advice = BLANKS_ADVICE
    if not faulty.any() and layout != "age":
        faulty = shorter & (stop < stop.max()) if by_calendar else ~regular
        advice += "" if by_calendar else ' If these blanks are such, pass layout="age".'
    if faulty.any():
        raise DataError("the chart's blanks do not form a staircase", rows[faulty], advice)
    return seen


def _refuse_zero_padding(chart: Floats, before_shipping: Bools) -> None:
    if before_shipping.any() and (chart[before_shipping] == 0).all():
        raise DataError(
            "it is ambiguous whether the zeros below the chart's diagonal were observed",
            advice='If its columns are calendar periods, pass layout="calendar"; if they are ages, '
            'layout="age".',
        )
    if before_shipping.any() and (chart[before_shipping[:, ::-1]] == 0).all():
        raise DataError(
            "it is ambiguous whether the zeros in the chart's last corner were observed",
            advice='Leave periods still to come blank; if the zeros are real, pass layout="age".',
        )

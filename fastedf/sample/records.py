"""Other ways to record lifetimes (flags, bounds, dates) become the arguments of `Sample`."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.errors import check_choice, warn
from fastedf.sample import bounds
from fastedf.sample.columns import SECONDS_IN, as_column, as_cuts, as_times, refuse
from fastedf.sample.dates import ages
from fastedf.sample.events import (
    BLANK,
    CODING_ADVICE,
    EVENT,
    INTERVAL,
    LEFT,
    SURVIVOR,
    Kinds,
    contradictions,
    kinds_of_ends,
)
from fastedf.sample.names import TIMES

# lifelines' flag is true only for an exact value, and so "censored" may cover any interval.
MEANS_EXACT = re.compile(r"observed|exact|cens", re.IGNORECASE)


def event_keywords(
    time: Any, observed: Any, entry: Any, unit: str | None, merge_ties: bool
) -> dict[str, Any]:
    """The ends for times, and whether their events were observed."""
    if unit is not None:
        check_choice("unit", unit, SECONDS_IN)
    time = as_times(time, "time", None, unit)
    is_mask = (
        type(observed) is np.ndarray and observed.dtype == bool and observed.shape == time.shape
    )
    event = observed if is_mask else as_column(observed, "observed", len(time))
    entry = None if entry is None else as_times(entry, "entry", len(time), unit)
    check_times(time, entry, merge_ties)
    if not is_mask:
        neither = np.broadcast_to((event != 0) & (event != 1), len(time))
        refuse(neither, "observed is neither true (1) nor false (0)")
    ends = {"left": time, "right": np.where(event, time, np.inf)}
    return ends if entry is None else ends | {"trunc_left": entry}


def check_times(time: Floats, entry: Floats | None, merge_ties: bool) -> None:
    if not np.isfinite(time).all():
        refuse(np.isnan(time), "time is missing")
        refuse(np.isinf(time), "time is infinite")
    if entry is not None:
        latest = time + 8 * np.spacing(np.abs(time)) if merge_ties else time
        refuse(latest < entry, "time is before entry, outside its truncation window,")


def dated_keywords(dates: Mapping[str, Any], unit: str) -> dict[str, Any]:
    """The keywords for the origin, the left and the right end, and the entry, in that order."""
    check_choice("unit", unit, SECONDS_IN)
    names = dict(zip(("origin", "left", "right", "trunc_left"), dates, strict=True))
    columns = {role: dates[name] for role, name in names.items()}
    if columns["trunc_left"] is None:
        del columns["trunc_left"]
    return aged(columns, names, unit)


def aged(columns: dict[str, Any], names: Mapping[str, str], unit: str | None) -> dict[str, Any]:
    """Replace the dates by the ages since the origin."""
    dated = [role for role in TIMES if role in columns]
    labels = {role: names[role] for role in ("origin", *dated)}
    if labels["origin"] in [labels[role] for role in dated]:
        labels["origin"] += " (the origin)"
    elapsed = ages({label: columns[role] for role, label in labels.items()}, unit)
    found = {role: elapsed[labels[role]] for role in dated}
    for role, age in found.items():
        if role == "trunc_left":  # a unit put in service after the records began is not truncated
            found[role] = np.where(age > 0, age, -np.inf)
        else:
            refuse(age < 0, f"{names[role]} is before {names['origin']}")
    if "left" in found:
        found["left"] = np.nan_to_num(found["left"], nan=0)
    if "right" in found:
        refuse(found["left"] > found["right"], f"{names['right']} is before {names['left']}")
    return {role: values for role, values in columns.items() if role != "origin"} | found


def timed_ends(time: Floats, kinds: Kinds, inspected: Floats | None) -> tuple[Floats, Floats]:
    """The ends for one time a row. A failure lies after the last time that it was `inspected`."""
    left = time
    if inspected is None:
        advice = 'Name the columns of both ends, as left="COLUMN" and right="COLUMN".'
        refuse(kinds == INTERVAL, "the row is marked as an interval, but has one time,", advice)
    else:
        refuse(inspected > time, "the last inspection is after the time")
        left = np.where(kinds == SURVIVOR, time, inspected)
    return np.where(kinds == LEFT, -np.inf, left), np.where(kinds == SURVIVOR, np.inf, time)


def coded_ends(left: Floats, right: Floats, kinds: Kinds, name: str) -> tuple[Floats, Floats]:
    """The ends under a coding, in which only an interval has a second time."""
    refuse(kinds == BLANK, f"{name} is missing")
    has_left, has_right, interval = np.isfinite(left), np.isfinite(right), kinds == INTERVAL
    refuse(~has_left & ~has_right, "time is missing")
    refuse(interval & (np.isnan(left) | np.isnan(right)), "an interval lacks one of its ends")
    # A left-censored row may be written (0, t] as well as t.
    time = np.where(has_left & ~((kinds == LEFT) & (left == 0) & has_right), left, right)
    low, high = timed_ends(time, np.where(interval, EVENT, kinds), None)
    return np.where(interval, left, low), np.where(interval, right, high)


def flagged_ends(left: Floats, right: Floats, kinds: Kinds, name: str) -> tuple[Floats, Floats]:
    """Two ends beside a flag, which says whether equal ends are a failure."""
    written = kinds_of_ends(left, right)
    at_odds = contradictions(kinds, written)
    if at_odds.any():
        marks_exact = ((kinds == EVENT) == (written == EVENT))[kinds != BLANK].all()
        signs = bool(MEANS_EXACT.search(name)) + bool((written == SURVIVOR).any())
        if not (marks_exact and signs):
            advice = (
                "A survivor has equal ends or no right end, and a failure has a right end. To go "
                f"by the ends alone, pass event=False. {CODING_ADVICE['r']}"
            )
            refuse(at_odds, f"the flag {name!r} contradicts the ends", advice)
        if signs == 1:
            warn(
                f"The flag {name!r} is taken to mark the exact values, so a row between two ends "
                "is a failure. If that is so, pass event=False; if it is a survivor, leave its "
                "right end blank."
            )
    equal = written == EVENT
    return (
        np.where(equal & (kinds == LEFT), -np.inf, left),
        np.where(equal & (kinds == SURVIVOR), np.inf, right),
    )


def signed_ends(
    left: Floats, right: Floats, signs: Mapping[str, Any], time: Floats | None
) -> tuple[Floats, Floats, Any]:
    """The ends where some cells are bounds, and each row's sign."""
    if time is not None:
        sign, bound = signs["time"], time
    else:
        first, last = (signs.get(end, np.zeros(len(left), np.int8)) for end in ("left", "right"))
        sign, bound = np.where(last != 0, last, first), np.where(last != 0, right, left)
        other = np.where(last != 0, left, right)
        # The other end must add nothing: it is open, the same, or further inside the bound.
        idle = (
            ~np.isfinite(other)
            | (other == bound)
            | ((last != 0) & (other < bound) & ((sign > 0) | (other == 0)))
        )
        refuse((sign != 0) & (~idle | (first * last < 0)), "a bound does not fit the other end")
    low = np.where(sign < 0, -np.inf, np.where(sign > 0, bound, left))
    return low, np.where(sign > 0, np.inf, np.where(sign < 0, bound, right)), sign


def closed_at_bounds(closed: Any, sign: Any) -> Any:
    """Each row's convention: ``<2`` leaves 2 out and ``>=2`` takes it in, whatever `closed` is."""
    as_cuts(closed, "closed", len(sign))
    for code, word in bounds.CLOSED.items():
        if (sign == code).any() and not (isinstance(closed, str) and closed == word):
            closed = np.where(sign == code, word, closed)
    return closed

"""Which column of a frame or a file plays which role."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NoReturn

import numpy as np

from fastedf.errors import DataError
from fastedf.sample import names
from fastedf.sample.bounds import is_bound
from fastedf.sample.choice import MOST_JUDGED, Choice
from fastedf.sample.choose_counts import take_counts
from fastedf.sample.choose_flag import take_flag_beside_ends, take_flag_beside_time
from fastedf.sample.events import CODING_ADVICE, Codes
from fastedf.sample.names import DATED, TIMES, is_among, listed
from fastedf.sample.preview import Preview
from fastedf.sample.units import split_brackets, unit_in, words

ORIGIN_ADVICE = 'Name the column of dates in service and a unit, as origin="COLUMN" and unit="D".'
# What stands first in a column that has no header.
A_VALUE = re.compile(r"\W*(\d|$|(n\W?a|nan|null|none|inf|infinity)\W*$)", re.IGNORECASE)


def choose(
    preview: Preview, named: Mapping[str, Any], said: Codes, taken: Collection[int]
) -> Choice:
    """Give each role the column `named` for it, or else the likeliest."""
    choice = Choice(preview, named, said, taken)
    _check_named(choice)
    if said.coding == "surpyval":
        for role, name in (("time", "x"), ("weights", "n")):
            choice.take(role, [at for at in choice.spare if is_among(choice.names[at], name)])
    if _has_two_ends(choice):
        take_counts(choice)
        take_flag_beside_ends(choice)
    else:
        _take_time(choice)
    _take_window(choice)
    _check_units(choice)
    return choice


def _check_named(choice: Choice) -> None:
    named = choice.chosen.keys()
    life_table = named & {"failures", "suspensions"}
    if (
        named >= {"right", "time"}
        or named >= {"event", "censored"}
        or (life_table and named & {"weights", "event", "censored", "left_censored"})
    ):
        raise DataError(
            "the columns named do not go together",
            advice='Give left="COLUMN" and right="COLUMN", or else time="COLUMN"; and one of '
            'event="COLUMN" and censored="COLUMN", or else a life table\'s failures="COLUMN" '
            'and suspensions="COLUMN".',
        )


def _has_two_ends(choice: Choice) -> bool:
    """Whether a row is two ends, which are then taken, and not a time with a flag."""
    if "time" in choice.chosen:
        if choice.said.coding == "r" and choice.usual("right"):
            choice.chosen["left"] = choice.chosen.pop("time")
            choice.take("right", choice.usual("right"))
        return "right" in choice.chosen
    times, named_end = choice.usual("time"), not choice.chosen.keys().isdisjoint({"left", "right"})
    left, right = choice.usual("left"), choice.usual("right")
    if named_end or not times:  # a usual time wins over ends that are known by their words
        left = left or choice.plain("left") or choice.plain("inspected")
        right = right or choice.plain("right")
    if choice.said.coding == "r" and right:  # Surv(time, time2, event)
        left = left or times
    elif times and choice.flag and not named_end:
        return False
    ends = {"left": left, "right": right}
    if not all(end in choice.chosen or (ends[end] and choice.is_open(end)) for end in ends):
        return False
    for end, found in ends.items():
        choice.take(end, [at for at in found if at in choice.spare])
    if not choice.chosen.keys() >= ends.keys():
        _refuse_no_lifetimes(choice)
    return True


def _take_time(choice: Choice) -> None:
    if "right" in choice.chosen:
        _refuse_no_lifetimes(choice)
    choice.take("time", choice.usual("time"))
    if choice.is_open("time"):
        ruled_out = {*choice.usual("trunc_left"), *choice.plain("inspected")}
        choice.take("time", [at for at in choice.plain("time") if at not in ruled_out])
    if choice.is_open("time") and choice.preview.cheap:
        judged = choice.spare[:MOST_JUDGED]
        choice.take(
            "time", [at for at in judged if any(map(is_bound, choice.preview.distinct(at)))]
        )
    if choice.is_open("time"):
        choice.take("time", _last_resort(choice))
    if "time" not in choice.chosen:
        _refuse_no_lifetimes(choice)
    choice.take("left_censored", list(filter(choice.is_flag, choice.plain("left_censored"))))
    take_counts(choice)
    take_flag_beside_time(choice)
    # A plain "time" may be exact, with an inspection on record too; a "state end time" is not.
    if "failures" not in choice.chosen and "end" in words(choice.names[choice.chosen["time"]]):
        choice.take("left", [at for at in choice.plain("inspected") if _precedes_time(choice, at)])
    if choice.flag and choice.is_open("weights"):  # "Number of events", also in the censored rows
        full = [at for at in choice.counting("failures") if all(choice.preview.codes(at))]
        choice.take("weights", [at for at in full if len(words(choice.names[at])) > 1])


def _last_resort(choice: Choice) -> list[int]:
    """The only column that has no other meaning, if it stands alone or may be a time."""
    rest = [at for at in choice.spare if choice.names[at] != ""]
    unknown = [at for at in rest if not names.is_known(choice.names[at])]
    if len(unknown) != 1:
        return []
    name = choice.names[unknown[0]]
    if len(rest) == 1 and isinstance(name, str) and not A_VALUE.match(name):
        return [] if names.is_doubtful(name, "other") else unknown
    return unknown if names.is_doubtful(name, "time") else []


def _precedes_time(choice: Choice, at: int) -> bool:
    """Whether a last inspection is on the axis of the times, and is not some date beside it."""
    before, time = choice.preview.numbers(at), choice.preview.numbers(choice.chosen["time"])
    if before is None or time is None:
        return before is None and time is None and "origin" in choice.chosen
    return not (before > time).any()


def _take_window(choice: Choice) -> None:
    if "right" in choice.chosen and choice.usual("origin"):
        left = choice.names[choice.chosen["left"]]
        if "left" not in choice.named and (
            is_among(left, DATED)
            or (names.is_plain(left, "inspected") and choice.preview.ends(choice.chosen) is None)
        ):
            choice.take("origin", choice.usual("origin"))
    for role in ("trunc_left", "trunc_right"):
        choice.take(role, choice.usual(role))
        if choice.is_open(role):
            choice.take(role, [at for at in choice.plain(role) if _is_window(choice, role, at)])


def _is_window(choice: Choice, role: str, at: int) -> bool:
    """Whether the values suit. An age at entry is often a covariate, on another axis."""
    limit, ends = choice.preview.numbers(at), choice.preview.ends(choice.chosen)
    if limit is None or ends is None or "origin" in choice.chosen:
        return False
    called = [choice.names[at], *_names_of_times(choice)]
    if is_covariate_of_entry(choice, at) or len({unit_in(name) for name in called} - {None}) > 1:
        return False
    left, right = ends
    if role == "trunc_right":
        return not (left > limit).any()
    last = np.where(np.isfinite(right), right, left)
    if (limit > last).any():
        return False
    # Ages that lie below every time may be years beside days.
    is_age, *times_are_ages = ("age" in names.plain(name) for name in called)
    mingled = (limit == 0).any() or np.nanmax(limit) >= last.min()
    return not is_age or any(times_are_ages) or bool(mingled)


def _names_of_times(choice: Choice) -> list[Any]:
    return [choice.names[at] for role, at in choice.chosen.items() if role in TIMES]


def is_covariate_of_entry(choice: Choice, at: int) -> bool:
    """As "entry year", or "enrolled" with ones and zeros."""
    name = choice.names[at]
    on_axis = unit_in(name) or not {"age", "time", "trunc"}.isdisjoint(words(name))
    return names.is_doubtful(name, "other") or (not on_axis and choice.is_flag(at))


def _check_units(choice: Choice) -> None:
    """Refuse "Left (days)" beside "Right (months)"."""
    times = _names_of_times(choice)
    letters = {names.plain(split_brackets(name)[1])[:1] for name in times} - {""}
    units = {unit_in(name) for name in times if "origin" not in choice.chosen} - {None}
    if len(units) > 1 or (len(letters) > 1 and all(map(names.usual_role, times))):
        advice = "Convert them to one unit, or rename them."
        raise DataError(f"the columns {listed(times)} seem to differ in unit", advice=advice)


def _refuse_no_lifetimes(choice: Choice) -> NoReturn:
    advice = (
        'Name them: left="COLUMN" and right="COLUMN" for intervals, time="COLUMN" and '
        'event="COLUMN" for events, or shipped="COLUMN" for a warranty chart in a file.'
    )
    if {"x", "c"} <= set(map(names.plain, choice.names)):
        advice = f"{CODING_ADVICE['surpyval']} {advice}"
    cause = f"the columns of the lifetimes are not among {listed(choice.names)}"
    raise DataError(cause, advice=advice)

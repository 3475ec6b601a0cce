"""The unit of time that a header, a row of units or the keyword `unit` names."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple


class TimeUnit(NamedTuple):
    name: str  # in the plural, for a label
    code: str | None  # as the keyword `unit` spells it; None for a measure of use


# A lone "m" is left out: it may be minutes, months, metres or miles.
SPELLINGS = {
    TimeUnit("nanoseconds", "ns"): "nanosecond ns",
    TimeUnit("microseconds", "us"): "microsecond μs",
    TimeUnit("milliseconds", "ms"): "millisecond ms msec",
    TimeUnit("seconds", "s"): "second sec secs s",
    TimeUnit("minutes", "m"): "minute min mins",
    TimeUnit("hours", "h"): "hour hr hrs h std stunden heures horas",
    TimeUnit("days", "D"): "day d tage jours días dias",
    TimeUnit("weeks", "W"): "week wk wks",
    TimeUnit("months", "M"): "month mo mos mth mths",
    TimeUnit("years", "Y"): "year yr yrs y",
    TimeUnit("cycles", None): "cycle cyc",
    TimeUnit("kilocycles", None): "kcycles",
    TimeUnit("kilometres", None): "kilometers km",
    TimeUnit("miles", None): "mile mi mileage",
    TimeUnit("revolutions", None): "revs",
}
UNIT_OF = {word: unit for unit, words in SPELLINGS.items() for word in (unit.name, *words.split())}
IN_BRACKETS = re.compile(r"(?<=\w)\s?[(\[]([^()\[\]]*)[)\]]$")
# Outside brackets, these are parts of names such as "state F or S" and "t_min".
ONLY_IN_BRACKETS = {"s", "d", "y", "min", "std", "second", "ms", "ns", "mi"}
SCALES = re.compile(r"\d\d|thousand|million|hundred|\b(log|ln|k|per)\b")
LONGEST_NAME = 200  # characters that are looked at for a name's meaning


def words(name: Any) -> list[str]:
    """The words of "NumberFailed", "number_failed" and "# failed" alike."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)[:LONGEST_NAME])
    text = text.replace("#", " number ").replace("%", " percent ")
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def split_brackets(name: Any) -> tuple[str, str]:
    """The two parts of "Left (hours)"."""
    text = " ".join(str(name)[:LONGEST_NAME].split())
    found = IN_BRACKETS.search(text)
    return (text[: found.start()], found[1]) if found else (text, "")


def unit_in(name: Any) -> TimeUnit | None:
    """The unit in "Hours", "time (days)" or "OS_MONTHS", but not in "time (1000 h)"."""
    if SCALES.search(" ".join(words(name))):
        return None
    stem, bracketed = split_brackets(name)
    said = words(bracketed) + [word for word in words(stem) if word not in ONLY_IN_BRACKETS]
    return _only(UNIT_OF[word] for word in said if word in UNIT_OF)


def time_unit(code: str | None, names: Iterable[Any] = ()) -> TimeUnit | None:
    """The unit with this `code`, or else the one that the columns of times agree on."""
    if code is not None:
        return next(unit for unit in SPELLINGS if unit.code == code)
    return _only(filter(None, map(unit_in, names)))


def _only(units: Iterable[TimeUnit]) -> TimeUnit | None:
    found = set(units)
    return found.pop() if len(found) == 1 else None

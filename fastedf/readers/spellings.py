"""What one cell means: a number under a decimal mark, or a date under an order of its parts.

Each function raises ValueError for a cell that is not so spelled.
"""

import datetime
import math
import re
from typing import Any

from fastedf.readers.sheet import PADDING
from fastedf.sample.bounds import split_sign
from fastedf.sample.columns import LARGEST_EXACT_INTEGER
from fastedf.sample.dates import SERIAL_EPOCH, SERIALS

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "\\n"}
MISSING |= {".", "*", "-", "–", "—"}
# The true minus sign, and the full-width forms of East Asian keyboards.
TO_ASCII = {ord("−"): "-"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
INFINITE = re.compile(r"([-+]?) ?(?:inf|infinity|∞)")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    group = f"[{thousands}'’ \xa0\u2009\u202f]"
    grouped = rf"[1-9]\d{{0,2}}(?P<group>{group})\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(
        rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?"
    )


NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}

MONTHS = "january february march april may june july august september october november december"
CLOCK = re.compile(
    r"(?:t|[ ,:]+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,6})0*)?)? ?([ap]m)? ?"
    r"(?:(z|utc)|([-+])(\d\d):?(\d\d)?)?$"
)
THREE_PARTS = re.compile(r"(\d{1,4}|[a-z]{3,9})[-/., ]*(\d{1,2}|[a-z]{3,9})[-/., ]*(\d{1,4})\.?")
SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
DURATION = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")  # [h]:mm or [h]:mm:ss
LONGEST_DATE = 100  # characters
CENTURY_TURNS_AT = 69  # as in POSIX: 68 is 2068, and 69 is 1969


def cleaned(cell: Any) -> Any:
    """Text without its padding, None for a missing value, and anything else as it is."""
    if not isinstance(cell, str):
        return cell
    text = cell.strip(PADDING)
    return None if text.lower() in MISSING else text


def number(cell: Any, decimal: str) -> float:
    cell = cleaned(cell)
    if cell is None:
        return math.nan
    if isinstance(cell, float):
        return cell
    text = _in_ascii(cell)
    if match := NUMBERS[decimal].fullmatch(text):
        digits = text.replace(match["group"], "") if match["group"] else text
        value = float(digits.replace(",", "."))
        if abs(value) >= LARGEST_EXACT_INTEGER and (
            math.isinf(value) or (digits.lstrip("+-").isdigit() and int(digits) != value)
        ):
            raise ValueError("too large for a double to hold exactly")
        return value
    if match := INFINITE.fullmatch(text):
        return -math.inf if match[1] == "-" else math.inf
    raise ValueError("not a number")


def bound(cell: Any, decimal: str) -> float:
    """The number in a cell that may have a sign such as "<"."""
    return number(split_sign(cleaned(cell))[1], decimal)


def duration(cell: Any, _: str = "") -> datetime.timedelta | None:
    cell = cleaned(cell)
    if cell is None or isinstance(cell, datetime.timedelta):
        return cell
    text = _in_ascii(cell)
    if match := DURATION.fullmatch(text):
        seconds = float((match[3] or "0").replace(",", "."))
        return datetime.timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=seconds)
    if text == "0":
        return datetime.timedelta()
    if INFINITE.fullmatch(text):
        return None
    raise ValueError("not a duration such as 36:30, as others in its column are")


def date(cell: Any, order: str) -> datetime.datetime | None:
    cell = cleaned(cell)
    if cell is None or isinstance(cell, datetime.datetime):
        return cell
    text = _in_ascii(cell)
    if (open_end := INFINITE.fullmatch(text)) and open_end[1] != "-":
        return None
    if (
        SERIAL.fullmatch(text)
        and SERIALS[0] <= (days := float(text.replace(",", "."))) < SERIALS[1]
    ):
        return SERIAL_EPOCH.item() + datetime.timedelta(milliseconds=round(days * 86_400_000))
    if len(text) > LONGEST_DATE:
        raise ValueError("not a date")
    clock = CLOCK.search(text)
    try:
        day = datetime.datetime(*_calendar_day(text[: clock.start()] if clock else text, order))
        return _at_time(day, clock) if clock else day
    except ValueError:
        raise ValueError("not a date") from None


def _in_ascii(cell: Any) -> str:
    text = str(cell)
    return (text if text.isascii() else text.translate(TO_ASCII)).lower()


def _calendar_day(text: str, order: str) -> tuple[int, int, int]:
    if re.fullmatch(r"(19|20)\d{6}", text):
        return int(text[:4]), int(text[4:6]), int(text[6:])
    match = THREE_PARTS.fullmatch(text)
    if not match or re.findall(r"\d+|[a-z]+", text) != list(parts := match.groups()):
        raise ValueError
    # A whole year in front, or a month's name, shows the order.
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError
    century = 0 if len(year) == 4 else 1900 if int(year) >= CENTURY_TURNS_AT else 2000
    if month.isalpha():
        month = str([name.startswith(month) for name in MONTHS.split()].index(True) + 1)
    return century + int(year), int(month), int(day)


def _at_time(day: datetime.datetime, clock: re.Match[str]) -> datetime.datetime:
    hour, minute, second, fraction, half, utc, sign, zone_hours, zone_minutes = clock.groups("")
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    offset = datetime.timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    zone = datetime.timezone(-offset if sign == "-" else offset) if utc or sign else None
    time = datetime.time(hours, int(minute), int(second or 0), int(fraction.ljust(6, "0")), zone)
    return datetime.datetime.combine(day, time)

"""Wording that reports and pictures share."""

import math
from collections.abc import Iterable

from fastedf.sample import Sample

UNIT_NAMES = {"ns": "nanoseconds", "us": "microseconds", "ms": "milliseconds", "s": "seconds"}
UNIT_NAMES |= {"m": "minutes", "h": "hours", "D": "days", "W": "weeks", "M": "months", "Y": "years"}


def limits_name(
    confidence_level: float, methods: Iterable[str], alternative: str = "two-sided"
) -> str:
    named = " and ".join(sorted(set(methods))).replace("_", " ")
    sides = "" if alternative == "two-sided" else "one-sided "
    return f"{100 * confidence_level:.10g}% {sides}pointwise, {named}"


def unit_name(sample: Sample) -> str | None:
    return None if (unit := sample._time_unit) is None else unit.name


def with_unit(time: str, sample: Sample) -> str:
    name = unit_name(sample)
    return time if name is None else f"{time} {name.removesuffix('s') if time == '1' else name}"


def short(time: float, digits: int = 4) -> str:
    """A time to a few digits, or to the unit."""
    return f"{time:.0f}" if 10 ** (digits - 1) <= abs(time) < 1e15 else f"{time:.{digits}g}"


def percent(fraction: float) -> str:
    """To three digits of the fraction or of its complement, whichever is smaller."""
    if math.isnan(fraction):
        return "unknown"
    if (nearest := min(fraction, 1 - fraction)) < 1e-12:
        return f"{100 * fraction:.3g}%"
    return f"{100 * fraction:.{-math.floor(math.log10(nearest) + 1e-9)}f}%"


def describe(sample: Sample) -> str:
    """The rows, by their kinds of censoring and truncation."""
    kinds = sample.kinds()
    truncated, total = kinds.pop("truncated"), sum(kinds.values())
    text = counted(len(sample), "row")
    if sample.weight_type == "sampling":
        text += f" with sampling weights that sum to {total:,.10g}"
    elif sample._weights is not None:
        text += f" for {counted(total, 'unit')}"
    text += ": " + ", ".join(f"{weight:,.10g} {kind}" for kind, weight in kinds.items() if weight)
    return f"{text}; {truncated:,.10g} truncated" if truncated else text


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"

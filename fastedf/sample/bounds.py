"""Cells such as ``<0.5``, ``> 20`` and ``20+``, which are censored values."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Floats
from fastedf.sample.columns import as_array, distinct

BELOW, AT_MOST, NO_SIGN, AT_LEAST, ABOVE = range(-2, 3)
SIGNS = {"<": BELOW, "<=": AT_MOST, "=<": AT_MOST, "≤": AT_MOST, "≦": AT_MOST}
SIGNS |= {">": ABOVE, ">=": AT_LEAST, "=>": AT_LEAST, "≥": AT_LEAST, "≧": AT_LEAST}
# The convention that keeps the bound itself out of the row, or in it.
CLOSED = {BELOW: "neither", AT_MOST: "right", AT_LEAST: "both", ABOVE: "right"}
SIGNED = re.compile(r"([<>]=?|=[<>]|[≤≥≦≧])\s*([-−+]?[.,]?\d.*)")
PLUSSED = re.compile(r"\d[\d.,]*\+")  # as R prints a survivor


class Bounded(NamedTuple):
    """A column of times of which some are bounds."""

    numbers: Floats
    signs: NDArray[np.int8]


def split_sign(cell: Any) -> tuple[int, Any]:
    """A cell's sign, and the rest of it."""
    if isinstance(cell, str):
        text = cell.strip().replace("＜", "<").replace("＞", ">")
        if signed := SIGNED.fullmatch(text):
            return SIGNS[signed[1]], signed[2]
        if PLUSSED.fullmatch(text):
            return ABOVE, text[:-1]
    return NO_SIGN, cell


def is_bound(cell: Any) -> bool:
    """Whether a cell has a sign in front. Classes such as "65+" are too common to go by."""
    return isinstance(cell, str) and SIGNED.fullmatch(cell) is not None


def from_text(values: Any, name: str) -> Any:
    """A frame's column of text as `Bounded` if it has signs and numbers, and else as it is."""
    array = as_array(values, name)
    if array.dtype.kind not in "OU":
        return values
    try:
        found, coded = distinct(array.tolist())
        signs, rests = zip(*map(split_sign, found), strict=True)
        numbers = np.array(
            [rest if isinstance(rest, str | int | float) else None for rest in rests], float
        )
    except (TypeError, ValueError):
        return values
    return Bounded(numbers[coded], np.array(signs, np.int8)[coded]) if any(signs) else values

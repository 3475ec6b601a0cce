"""The one place that looks inside a `scipy.stats.CensoredData`, which has no public way in."""

import re
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastedf.arrays import Floats

# SciPy's private arrays, with the keyword under which its repr shows each.
PRIVATE_NAMES = {
    "_uncensored": "uncensored",
    "_left": "left",
    "_right": "right",
    "_interval": "interval",
}


def censored_ends(data: Any) -> tuple[Floats, Floats]:
    """The ends of the values: exact, then left-, right- and interval-censored."""
    if not any(kind.__name__ == "CensoredData" for kind in type(data).__mro__):
        raise TypeError(f"from_scipy takes a scipy.stats.CensoredData, not {type(data).__name__}")
    try:
        exact, below, above, interval = (getattr(data, name) for name in PRIVATE_NAMES)
    except AttributeError:
        exact, below, above, interval = _from_repr(data)
    low, high = np.reshape(interval, (-1, 2)).T
    left = np.concatenate([exact, np.full(len(below), -np.inf), above, low])
    return left, np.concatenate([exact, below, np.full(len(above), np.inf), high])


def _from_repr(data: Any) -> Iterator[Floats]:
    """The slow way: its repr is a call of its constructor, and can be made to show every digit."""
    with np.printoptions(
        threshold=sys.maxsize, formatter={"float_kind": lambda x: f"<{float(x)!r}>"}
    ):
        text = repr(data)
    parts = dict(re.findall(r"(\w+)=array\((.*?\])(?=\)|, \w+=)", text, re.DOTALL))
    if not parts.keys() >= set(PRIVATE_NAMES.values()):
        raise TypeError("this SciPy's CensoredData cannot be read; pass the ends to Sample instead")
    for keyword in PRIVATE_NAMES.values():
        yield np.array(re.findall(r"<(.*?)>", parts[keyword]), float)

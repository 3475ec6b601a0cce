"""Labels as text from which each comes back with its type and value."""

import datetime
import json
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from fastedf.errors import DataError


class Kind(NamedTuple):
    type: Any
    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def _tagged(label: Any) -> list[Any]:
    if isinstance(label, np.generic) and label.dtype.kind not in "mM":
        label = label.item()
    for name, kind in KINDS.items():
        if isinstance(label, kind.type):
            return [name, kind.write(label)]
    raise DataError(
        f"the label {label!r} cannot be saved, since it is a {type(label).__name__}",
        advice="Use text, numbers, dates or tuples of them.",
    )


def _untagged(pair: list[Any]) -> Any:
    name, value = pair
    return KINDS[name].read(value)


# A type comes before any that it is a kind of.
KINDS = {
    "text": Kind(str, str.__str__, str),
    "boolean": Kind(bool, bool, bool),
    "integer": Kind(int, int.__repr__, int),
    "float": Kind(float, float.__repr__, float),
    "decimal": Kind(Decimal, str, Decimal),
    "bytes": Kind(bytes, bytes.hex, bytes.fromhex),
    "datetime": Kind(
        datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat
    ),
    "date": Kind(datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "datetime64": Kind(np.datetime64, str, np.datetime64),
    "none": Kind(type(None), lambda _: None, lambda _: None),
    "tuple": Kind(
        tuple, lambda parts: list(map(_tagged, parts)), lambda parts: tuple(map(_untagged, parts))
    ),
}


def label_text(label: Any) -> str:
    """JSON, such as ``["text", "wear"]``. It marks its own end, as the checksum needs."""
    return json.dumps(_tagged(label))


def label_from(text: str) -> Any:
    try:
        return _untagged(json.loads(text))
    except (ValueError, TypeError, KeyError, ArithmeticError, RecursionError):
        raise DataError(f"{text!r:.40} is not a label") from None

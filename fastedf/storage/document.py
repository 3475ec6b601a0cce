"""Strict, versioned JSON with a checksum, in which every result is saved."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastedf.errors import DataError
from fastedf.version import __version__

NOT_FINITE = ("inf", "-inf", "nan")
NAMES = {float: "a number", int: "a count", bool: "true or false", str: "text"}

Fields = dict[str, Any]


class Format(NamedTuple):
    """In a `schema`, a type stands for one value, a list of it for a column, and a dict for an
    object. `build` makes the result from fields that have been checked against it."""

    name: str
    version: int
    schema: Fields
    build: Callable[[Fields], Any]


class Nullable(NamedTuple):
    schema: Any


def write(path: str | os.PathLike[str], form: Format, fields: Fields) -> None:
    header = {"format": form.name, "version": form.version, "written_by": f"fastedf {__version__}"}
    document = header | _encoded(fields, form.schema) | {"checksum": _checksum(fields, form.schema)}
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def read(path: str | os.PathLike[str], formats: Mapping[str, Callable[[], Format]]) -> Any:
    """What a file holds. Only the format that it names is looked up, and so imported."""
    content = Path(path).read_bytes()
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is damaged, or is not a saved estimate: {error}") from None
    name = document.get("format") if isinstance(document, dict) else None
    if not isinstance(name, str) or name not in formats:
        known = " or ".join(map(json.dumps, formats))
        advice = "Estimate.save and fastedf fit --save write one."
        raise DataError(f'{path} is not a saved estimate: "format" is not {known}', (), advice)
    form = formats[name]()
    try:
        version = _value(document.get("version"), int, "version")
        if version <= form.version:
            require(version > 0, "there is no version 0")
            fields = _decoded(document, form.schema, "")
            require(
                document.get("checksum") == _checksum(fields, form.schema),
                "its values do not match its checksum, so it has changed since it was saved",
            )
            return form.build(fields)
    except (DataError, OverflowError) as error:
        raise DataError(f"{path} is damaged: {error}") from None
    raise DataError(
        f"{path} has format version {version}, and fastedf {__version__} reads up to "
        f"{form.version}",
        advice="Upgrade fastedf to open it.",
    )


def _encoded(value: Any, schema: Any) -> Any:
    if value is None:
        return None
    if isinstance(schema, Nullable):
        return _encoded(value, schema.schema)
    if isinstance(schema, dict):
        return {key: _encoded(value[key], part) for key, part in schema.items()}
    if not isinstance(schema, list):
        return _encoded(np.array([value], schema), [schema])[0]
    column = value.tolist()
    if schema == [float]:
        for row in np.flatnonzero(~np.isfinite(value)).tolist():
            column[row] = str(column[row])
    return column


def _decoded(value: Any, schema: Any, name: str) -> Any:
    if isinstance(schema, Nullable):
        return None if value is None else _decoded(value, schema.schema, name)
    if isinstance(schema, dict):
        require(isinstance(value, dict), f"{name} is not an object")
        names = {key: f"{name}.{key}".lstrip(".") for key in schema}
        for key in schema:
            require(key in value, f"{names[key]} is missing")
        return {key: _decoded(value[key], part, names[key]) for key, part in schema.items()}
    if not isinstance(schema, list):
        return _value(value, schema, name)
    require(isinstance(value, list), f"{name} is not a list")
    kind = schema[0]
    column = [_value(item, kind, name) for item in value]
    return np.array(column, {float: np.float64, int: np.int32, str: object}[kind])


def _value(value: Any, kind: type, name: str) -> Any:
    """Other programs rewrite 1.0 as 1 and 1 as 1.0, so either serves for the other."""
    is_number = type(value) in (float, int)
    if kind is float:
        valid = is_number or value in NOT_FINITE
    elif kind is int:
        valid = is_number and 0 <= value < 2**31 and value == int(value)
    else:
        valid = type(value) is kind
    if not valid:
        raise DataError(f"{name} has {json.dumps(value):.40} in place of {NAMES[kind]}")
    return kind(value)


def _checksum(fields: Fields, schema: Fields) -> str:
    """Of the values and not of the text, so that the file's layout and encoding are free."""
    digest = hashlib.sha256()
    for part in _as_bytes(fields, schema):
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()


def _as_bytes(value: Any, schema: Any) -> Iterator[bytes]:
    if value is None:
        yield b""
    elif isinstance(schema, Nullable):
        yield from _as_bytes(value, schema.schema)
    elif isinstance(schema, dict):
        for key, part in schema.items():
            yield from _as_bytes(value[key], part)
    elif schema in (str, [str]):
        yield ",".join([value] if schema is str else value).encode(errors="replace")
    else:
        # Zero and NaN each have several patterns of bits.
        numbers = np.asarray(value, float) + 0.0
        yield np.where(np.isnan(numbers), np.nan, numbers).astype("<f8").tobytes()


def _without_repeats(pairs: list[tuple[str, Any]]) -> Fields:
    fields = dict(pairs)
    require(len(fields) == len(pairs), "an object has the same key twice")
    return fields


def same_length(name: str, *columns: Any) -> None:
    require(len(set(map(len, columns))) == 1, f"the columns of {name} have unequal lengths")


def require(condition: object, fault: str) -> None:
    if not condition:
        raise DataError(fault)

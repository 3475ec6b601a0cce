"""The expressions by which an engine reduces a frame to its distinct rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.extras import require
from fastedf.sample.columns import as_numbers
from fastedf.sample.engines import Engine
from fastedf.sample.grid import bracket
from fastedf.sample.names import COUNTS, FLAGS, TIMES

# A single-precision time this close to the grid, for its size, is on it.
ON_GRID_SINGLE = float(np.finfo(np.float32).eps)
# In each pair the first lies below the second, and the value says whether it may always equal it.
ORDER = {
    ("left", "right"): True,
    ("left", "time"): True,
    ("trunc_left", "right"): False,
    ("trunc_left", "time"): False,
    ("trunc_left", "trunc_right"): False,
    ("left", "trunc_right"): False,
    ("time", "trunc_right"): False,
}


def grouped(engine: Engine, selected: Mapping[str, Any], step: float | None) -> Any:
    """The distinct rows of the `selected` columns, with their "rows" and their counts summed up."""
    nw = require("narwhals", "frames")
    types = {key: engine.schema[name] for key, name in selected.items()}
    keys = [key for key in selected if key not in COUNTS]
    renamed = {key: nw.col(name) for key, name in selected.items()}
    changes = []
    times = [key for key in keys if key in TIMES]
    if step is not None and "origin" not in keys and all(types[key].is_numeric() for key in times):
        doubles = {key: _as_double(key, types[key] == nw.Float32, step) for key in times}
        changes += [doubles, _snapped(times, step, selected)]
    summary, merges = {"rows": nw.len()}, [nw.col("rows").sum()]
    for role in types.keys() & COUNTS:
        if not (types[role].is_numeric() or types[role] == nw.Boolean):
            raise DataError(f"the {role} must be numbers, not {types[role]}")
        counts = nw.col(role)
        changes.append({role: counts.cast(nw.Float64).fill_nan(None)})
        summary |= {f"{role} total": counts.sum(), f"{role} given": counts.count()}
        summary[f"{role} least"] = counts.min()
        merges += [nw.col(f"{role} total", f"{role} given").sum(), nw.col(f"{role} least").min()]
    widened = nw.col(*summary).cast(nw.Float64)  # Polars counts in 32 bits

    def prepare(frame: Any) -> Any:
        frame = frame.select(**renamed)
        for change in changes:
            frame = frame.with_columns(**change)
        return frame

    return engine.reduce(
        dict.fromkeys(selected.values()),
        prepare,
        lambda frame: frame.group_by(keys).agg(**summary).with_columns(widened),
        lambda frame: frame.group_by(keys).agg(*merges),
    )


def totals(table: Any, role: str) -> Floats:
    """Each pattern's count: negative if any of its rows' is, and likewise a missing weight."""
    total, least, given = (
        as_numbers(table[f"{role} {part}"].to_native(), role)
        for part in ("total", "least", "given")
    )
    missing = (given < table["rows"].to_numpy()) & (role == "weights")
    return np.where(missing, np.nan, np.where(least < 0, least, total))


def _as_double(key: str, single: bool, step: float) -> Any:
    nw = require("narwhals", "frames")
    time = nw.col(key).cast(nw.Float64).fill_nan(None)
    if not single:
        return time
    nearest = (time / step + 0.5).floor() * step
    on_grid = time.is_finite() & ((time - nearest).abs() <= time.abs() * ON_GRID_SINGLE)
    return nw.when(on_grid.fill_null(False)).then(nearest).otherwise(time)


def _snapped(times: list[str], step: float, roles: Mapping[str, Any]) -> dict[str, Any]:
    """Give one value to all the times that will be rounded alike.

    A row whose times are out of order keeps them, so that it is refused as it stands.
    """
    nw = require("narwhals", "frames")
    suspect = [
        (nw.col(low) > nw.col(high) if may_equal else nw.col(low) >= nw.col(high)).fill_null(False)
        for (low, high), may_equal in ORDER.items()
        if low in times and high in times
    ]
    # A flag or a life table may turn an end into the other, so it stays inside its step.
    turning = not roles.keys().isdisjoint({*FLAGS, "left_censored", "suspensions", "mode"})
    snapped = {}
    for role in times:
        floor, ceil = bracket(nw.col(role) / step)
        low, high = floor.floor(), ceil.ceil()
        if role == "time" or (turning and role in ("left", "right")):
            steps = (low + high) / 2
            if role == "left" and "right" in times:  # two ends in one step must stay apart
                apart = (nw.col("left") < nw.col("right")).fill_null(False)
                steps = nw.when(apart).then((3 * low + high) / 4).otherwise(steps)
        else:
            steps = low if role.endswith("left") else high
        keep = nw.any_horizontal(~nw.col(role).is_finite(), *suspect, ignore_nulls=True)
        snapped[role] = nw.when(keep).then(nw.col(role)).otherwise(steps * step)
    return snapped

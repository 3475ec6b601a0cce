"""Data frames, through Narwhals. A lazy frame is reduced to its distinct rows by its own engine."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from fastedf.errors import ROWS_NAMED, DataError
from fastedf.extras import require
from fastedf.sample import bounds, doubts, grid, patterns, tables
from fastedf.sample.assembly import Assembled, Rows, assemble
from fastedf.sample.columns import check_size, distinct
from fastedf.sample.engines import Engine
from fastedf.sample.names import COUNTS
from fastedf.sample.preview import PREVIEW_ROWS, Preview
from fastedf.sample.tables import Plan

ENDS = {"left": 0, "right": 1, "trunc_left": 0, "trunc_right": 1}  # 1 rounds up


def build(
    make: Callable[..., Any],
    native: Any,
    step: float | None,
    options: dict[str, Any],
    **extras: Any,
) -> tuple[Any, dict[Any, Any]]:
    """The sample that `make` builds of the frame, and the `extras` of a `Request` beside it."""
    require("narwhals", "frames")
    if step is not None and not (isinstance(step, Real) and 0 < step < np.inf):
        raise ValueError(f"grid must be a positive number, not {step!r}")
    engine = Engine(native)
    request, options = tables.split_options(options, **extras)
    preview = Preview(engine.names, engine.preview, cheap=not engine.is_lazy)
    plan = Plan(preview, request)
    beside = {name: engine.names[at] for name, at in (plan.labels | plan.covariates).items()}
    if engine.is_lazy or step is not None:
        _check_groupable(options)
        keys = {name: f"extra {place}" for place, name in enumerate(beside)}
        selected = plan.names | {keys[name]: column for name, column in beside.items()}
        table = patterns.grouped(engine, selected, None if step is None else float(step))
        assembled = _from_patterns(make, table, plan, options)
        if step is not None:
            assembled = _rounded(assembled, float(step))
        assembled = _in_order(assembled, table, list(keys.values()))
        # A short frame of distinct rows may be a table of counts, and is cheap to look at again.
        preview.cheap |= table["rows"].sum() == len(table) < PREVIEW_ROWS
    else:
        table, keys = engine.frame, beside
        check_size(len(table), 0)
        assembled = assemble(_columns(table, plan.names, plan), plan, options, _in_rows)
    sample = assembled.sample(make)
    sample._provenance = plan.provenance(options.get("unit"))
    doubts.warn_of_unused(plan.choice)
    series = {name: table.get_column(key) for name, key in keys.items()}
    if assembled.source is not None:
        series = {name: column[assembled.source] for name, column in series.items()}
    columns = {name: column.to_native() for name, column in series.items()}
    if assembled.modes is not None:
        columns[plan.names["mode"]] = assembled.modes
    return sample, columns


def _columns(table: Any, keys: dict[str, Any], plan: Plan) -> dict[str, Any]:
    columns = {role: table.get_column(key).to_native() for role, key in keys.items()}
    for role in columns.keys() & {"time", "left", "right"}:
        if "origin" not in keys and not table.get_column(keys[role]).dtype.is_numeric():
            columns[role] = bounds.from_text(columns[role], str(plan.names[role]))
    return columns


def _in_rows(rows: Rows) -> str:
    more = ", ..." if len(rows) > ROWS_NAMED else ""
    return f" in row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:ROWS_NAMED]))}{more}"


def _check_groupable(options: dict[str, Any]) -> None:
    if options.get("weight_type") == "sampling":
        advice = "Collect the frame first, and pass no grid."
        raise DataError("sampling weights cannot be added up over equal rows", advice=advice)
    if not all(isinstance(options.get(key, ""), str) for key in ("closed", "trunc_closed")):
        raise DataError("closed and trunc_closed cannot vary by row when rows are grouped")


def _from_patterns(make: Callable[..., Any], table: Any, plan: Plan, options: Any) -> Assembled:
    check_size(len(table), 0)
    sizes = table["rows"].to_numpy().astype(float)
    columns = _columns(table, {role: role for role in plan.names if role not in COUNTS}, plan)
    columns |= {role: patterns.totals(table, role) for role in COUNTS if role in plan.names}
    try:
        assembled = assemble({"weights": sizes} | columns, plan, options, lambda rows: "", sizes)
        assembled.sample(make)  # to refuse the faults that rounding would hide
    except DataError as error:
        raise _by_value(error, table, plan.names) from None
    return assembled


def _rounded(assembled: Assembled, step: float) -> Assembled:
    ends = {
        end: grid.multiples(grid.steps_around(assembled.keywords[end], step)[side], step)
        for end, side in ENDS.items()
        if end in assembled.keywords
    }
    return assembled._replace(keywords=assembled.keywords | ends)


def _in_order(assembled: Assembled, table: Any, extras: list[str]) -> Assembled:
    """An engine returns its groups in any order, but a seeded bootstrap should repeat."""
    keys = [assembled.keywords[key] for key in (*ENDS, "weights") if key in assembled.keywords]
    for extra in extras:
        series = table[extra]
        if series.dtype.is_numeric() and not series.null_count():
            ranks = series.to_numpy()
        else:
            found, coded = distinct(series.to_list())
            ranks = np.unique(list(map(str, found)), return_inverse=True)[1][coded]
        keys.append(ranks if assembled.source is None else ranks[assembled.source])
    if assembled.modes is not None:
        keys.append(assembled.modes)
    return assembled.take(np.lexsort(keys[::-1]))


def _by_value(error: DataError, table: Any, names: dict[str, Any]) -> DataError:
    """A grouped row has no position, so name it by its values."""
    if not len(error.rows):
        return error
    row = next(table[[int(error.rows[0])]].iter_rows(named=True))
    values = ", ".join(f"{name}={row[role]}" for role, name in names.items() if role in row)
    return DataError(f"{error.cause} in rows such as ({values})", advice=error.advice)

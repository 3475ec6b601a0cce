"""From a file to a `Sample`, with other columns beside it."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.errors import DataError, check_choice, warn
from fastedf.readers import charts, header, parquet, source, values, workbook
from fastedf.readers.charts import Chart
from fastedf.readers.delimited import read_delimited
from fastedf.readers.repairs import UNCALCULATED
from fastedf.readers.sheet import Column, Sheet
from fastedf.sample import Sample, doubts, names, tables
from fastedf.sample.assembly import assemble
from fastedf.sample.bounds import Bounded
from fastedf.sample.columns import as_array, as_numbers, check_size, refuse
from fastedf.sample.lines import Lines, on_lines
from fastedf.sample.names import FLAGS, TIMES
from fastedf.sample.preview import Preview
from fastedf.sample.tables import Plan

Source = str | os.PathLike[str] | IO[Any]
Planner = Callable[[Sheet], Plan | Chart]

TOTAL = re.compile(
    r"\W*((grand )?total\w*|sum|summe|gesamt|som|somme|suma|итого|всего|合[计計])\W*"
)
DECIMAL_COMMA = re.compile(r" ?-?[\d.]+,(\d\d?|\d{4,}) ?")
ROWS_FOR_MARK = 50  # in which a preview looks for one
DAYS_FROM_1900_TO_1904 = 1462
# The options of `Sample` that a chart has no use for, with the values that change nothing.
IDLE = {"closed": "right", "trunc_closed": "right", "weight_type": "count"}


class Spelling(NamedTuple):
    decimal: str | None
    date_order: str | None


def read_labelled(
    path: Source,
    labels: Sequence[str],
    *,
    covariates: Sequence[str] | bool = (),
    mode: str | bool | None = None,
    shipped: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **options: Any,
) -> tuple[Sample, dict[str, NDArray[Any]]]:
    """`read`, with other columns aligned to the sample's rows, by their names.

    Labels and modes are text, and a covariate is floats if it holds numbers. See `tables.Request`.
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if date_order is not None:
        check_choice("date_order", date_order, values.DATE_ORDERS)
    if shipped is not None:
        _check_chart_options(options | {"mode": mode})
    request, options = tables.split_options(
        options, labels=labels, covariates=covariates, mode=mode
    )
    asked = header.Asked([*request.asked, *[shipped] * (shipped is not None)], shipped is not None)
    name, table, guessed = source.name_of(path), None, False

    def planned(table: Sheet) -> Plan | Chart:
        preview = _preview(table, decimal)
        return Plan(preview, request) if shipped is None else Chart(preview, request, shipped)

    def locate(rows: Any) -> str:
        return "" if table is None else on_lines(table.lines[rows], table.noun)

    try:
        contents = path if parquet.is_parquet_file(path) else source.load(path)
        if not isinstance(contents, bytes) or contents.startswith(parquet.MAGIC):
            table = parquet.read_parquet(contents)
        elif contents.startswith((workbook.ZIP_MAGIC, workbook.OLD_OFFICE_MAGIC)):
            table = _best_page(workbook.read_pages(contents, asked, sheet), planned)
        else:
            text, guessed = source.decode(contents, encoding)
            table = read_delimited(text, asked, delimiter)
        plan = planned(table)
        if units := _units_row(table, plan):
            warn(f"{name}: the row of units{locate([0])} is skipped.")
            table = table.part(slice(1, None))
        spelling = Spelling(decimal, date_order)
        if _ends_with_total(table, plan, spelling):
            warn(f"{name}: the total{locate([-1])} is left out.")
            table = table.part(slice(-1))
        columns, beside = _values(table, plan, spelling)
        if isinstance(plan, Chart):
            assembled = charts.assemble(columns, beside, layout)
        else:
            _refuse_uncalculated_roles(table, plan)
            assembled = assemble(columns, plan, options, locate)
        sample = assembled.sample(Sample)
        if isinstance(plan, Plan):
            doubts.warn_of_unused(plan.choice)
    except DataError as error:
        if guessed and not error.cause.isascii():
            error.advice = f"{error.advice} The file is not UTF-8. {source.ENCODING_ADVICE}".strip()
        lines = (
            Lines(name, np.empty(0, int)) if table is None else Lines(name, table.lines, table.noun)
        )
        raise lines.located(error) from None
    if isinstance(plan, Plan):  # a chart's rows are sums over its lines
        sample._lines = Lines(name, table.lines, table.noun)
    sample._provenance = plan.provenance(options.get("unit"), units)
    if "right" in columns and len(
        blank := np.flatnonzero(_is_missing(columns["left"]) & _is_missing(columns["right"]))
    ):
        # A total or a note under the table would pass for a unit of which nothing is known.
        warn(
            f"{name}: both ends are missing{locate(blank)}. "
            "Such a row is kept, but says nothing about the lifetime."
        )
    if assembled.source is not None:
        sample._lines = sample._lines and sample._lines.take(assembled.source)
        beside = {key: column[assembled.source] for key, column in beside.items()}
    if assembled.modes is not None:
        beside[sample.roles["mode"]] = assembled.modes
    if guessed:
        _warn_of_code_page(beside, name)
    return sample, beside


def _check_chart_options(options: Mapping[str, Any]) -> None:
    for key, value in options.items():
        if np.ndim(value) or (value and value != IDLE.get(key)):
            raise DataError(f"a warranty chart is read whole, and {key!r} does not apply to it")


def _preview(table: Sheet, decimal: str | None) -> Preview:
    """The rows to judge the columns by: not one that may hold units, or totals."""
    if len(table.names) > header.MAX_COLUMNS:
        raise DataError(
            f"there are {len(table.names):,} columns, and the limit is {header.MAX_COLUMNS:,}"
        )
    rows = slice(int(header.is_units_row(table.row(0))), -1 if _is_called_total(table) else None)
    top = (cell for at in range(min(len(table.lines), ROWS_FOR_MARK)) for cell in table.row(at))
    mark = decimal or ("," if any(DECIMAL_COMMA.fullmatch(str(cell)) for cell in top) else ".")
    return Preview(
        table.names, lambda at: [values.glimpse(cell, mark) for cell in table.preview(at)[rows]]
    )


def _best_page(pages: list[workbook.Page], planned: Planner) -> Sheet:
    """The one sheet with a table of lifetimes. Usual names win over those known by their words."""

    def merit(page: Sheet) -> int:
        try:
            plan = planned(page)
        except DataError:
            return 0
        if isinstance(plan, Chart):
            return 3
        times = [role for role in ("left", "right", "time") if role in plan.chosen]
        if all(role in plan.choice.named or names.usual_role(plan.names[role]) for role in times):
            return 2 + (not plan.lacks_flag)
        return int(plan.choice.preview.numbers(plan.chosen[times[0]]) is not None)

    merits = [merit(page) for page in pages] if len(pages) > 1 else [0]
    best = [page for page, own in zip(pages, merits, strict=True) if own == max(merits)]
    if len(best) > 1 and max(merits):
        raise DataError(
            f"it is ambiguous which sheet to read: {names.listed([page.title for page in best])}",
            advice=f'Choose, as sheet="{best[0].title}".',
        )
    return max(best, key=lambda page: page.rank)


def _units_row(table: Sheet, plan: Plan | Chart) -> Sequence[Any]:
    """The first row, if it has units where the times should be."""
    row = table.row(0)
    cells = [row[at] for role, at in plan.chosen.items() if role in TIMES and at < len(row)]
    filled = [cell for cell in cells if values.glimpse(cell) is not None]
    stated = filled and all(map(header.is_unit, filled)) and header.is_units_row(row)
    return row if stated or (cells and header.is_ruler(row)) else ()


def _is_called_total(table: Sheet) -> bool:
    return len(table.lines) > 2 and any(
        TOTAL.fullmatch(str(cell)[:40].lower()) for cell in table.row(-1)
    )


def _ends_with_total(table: Sheet, plan: Plan | Chart, spelling: Spelling) -> bool:
    """Whether the last row is called a total and is one: "Total" may also be a group's name."""
    if not _is_called_total(table):
        return False
    row = table.row(-1)
    summed = {
        role: table.column(at)
        for role, at in plan.chosen.items()
        if role not in (*FLAGS, "mode")
        and at < len(row)
        and type(values.glimpse(row[at])) in (int, float)
    }
    try:
        columns = values.numbers(summed, spelling.decimal, table.commas_part_cells).values()
    except DataError:
        return False  # which is raised again for the whole table
    return any(
        np.isclose(column[-1], column[:-1][np.isfinite(column[:-1])].sum(), rtol=1e-4, atol=0)
        for column in columns
        if not isinstance(column, Bounded)
    )


def _values(
    table: Sheet, plan: Plan | Chart, spelling: Spelling
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns by role, and the labels and covariates by name."""
    wanted = [*plan.chosen.values(), *plan.labels.values(), *plan.covariates.values()]
    # A chart's rows may stop early. Elsewhere a missing cell may be a file cut short.
    table.check_lengths(plan.chosen.get("shipped", max(wanted)) + 1)
    check_size(len(table.lines), 0)
    cells = {at: table.column(at) for at in wanted}
    if isinstance(table, workbook.Page):
        for column in cells.values():
            _refuse_uncalculated(column)
    columns = {role: cells[at] for role, at in plan.chosen.items()}
    coded = {
        role: columns.pop(role) for role in (*FLAGS, "left_censored", "mode") if role in columns
    }
    times = [role for role in ("origin", *TIMES) if role in columns]
    dated = {role: _from_1900(columns.pop(role), table) for role in times if "origin" in times}
    timed = [role for role in times if role in columns and columns[role].typed is None]
    if not values.are_durations(
        [cell for role in timed for cell in table.preview(plan.chosen[role])]
    ):
        timed = []
    clocked = {role: columns.pop(role) for role in timed}
    measured = {
        f"covariate {at}": cells[at]
        for at in plan.covariates.values()
        if values.is_numeric(cells[at], table.preview(at))
    }
    numbers = values.numbers(columns | measured, spelling.decimal, table.commas_part_cells)
    for key, column in numbers.items():
        if isinstance(column, Bounded) and key not in ("left", "right", "time"):
            refuse(
                column.signs != 0,
                f"column {(columns | measured)[key].name!r} has a bound, not a number,",
            )
    beside: dict[str, Any] = {name: values.labels(cells[at]) for name, at in plan.labels.items()}
    for name, at in plan.covariates.items():
        key = f"covariate {at}"
        beside[name] = (
            as_numbers(numbers[key], name) if key in numbers else values.labels(cells[at])
        )
    read = {role: numbers[role] for role in columns} | values.durations(clocked)
    read |= values.dates(dated, spelling.date_order)
    return read | {role: values.codes(column) for role, column in coded.items()}, beside


def _from_1900(column: Column, table: Sheet) -> Column:
    if not table.from_1904:
        return column
    shift = DAYS_FROM_1900_TO_1904
    return Column(
        column.name, [c + shift if type(c) in (int, float) else c for c in column.cells()]
    )


def _refuse_uncalculated(column: Column) -> None:
    if UNCALCULATED in (cells := column.cells()):
        raise DataError(
            f"column {column.name!r} has an uncalculated formula",
            [row for row, cell in enumerate(cells) if cell == UNCALCULATED],
            "Open the file in a spreadsheet program, recalculate it and save it.",
        )


def _refuse_uncalculated_roles(table: Sheet, plan: Plan) -> None:
    """Such a column was passed over only because it has no values to judge it by."""
    if isinstance(table, workbook.Page):
        for at in doubts.named_for_open_roles(plan.choice):
            _refuse_uncalculated(table.column(at))


def _is_missing(column: Any) -> NDArray[np.bool_]:
    cells = column.numbers if isinstance(column, Bounded) else as_array(column, "an end")
    return np.equal(cells, np.array(None)) if cells.dtype == object else cells != cells


def _warn_of_code_page(labels: Mapping[str, Any], name: str) -> None:
    for texts in labels.values():
        if foreign := [text for text in np.unique(texts).tolist() if not str(text).isascii()]:
            warn(
                f"{name} is not UTF-8, and was read as cp1252. If the label {foreign[0]!r} looks "
                'wrong, name its encoding, as encoding="cp1251".'
            )

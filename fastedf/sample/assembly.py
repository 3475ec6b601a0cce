"""The chosen columns of a file or a frame become the keywords of `Sample`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Floats
from fastedf.errors import ROWS_NAMED, DataError, warn
from fastedf.sample import dates, events, names, records
from fastedf.sample.bounds import Bounded
from fastedf.sample.columns import as_column, as_times, refuse
from fastedf.sample.events import BLANK, EVENT, LEFT, SURVIVOR, Codes, Kinds
from fastedf.sample.names import FLAGS, TIMES, is_start
from fastedf.sample.roles import ORIGIN_ADVICE
from fastedf.sample.tables import Plan
from fastedf.sample.units import words

Rows = NDArray[np.intp]


class Assembled(NamedTuple):
    """The keywords of `Sample`, and for each of its rows the mode and the table's row."""

    keywords: dict[str, Any]
    modes: NDArray[np.str_] | None
    source: Rows | None  # None if the rows are the table's own

    def sample(self, make: Callable[..., Any]) -> Any:
        try:
            return make(**self.keywords)
        except DataError as error:
            if self.source is None:
                raise
            raise DataError(error.cause, np.unique(self.source[error.rows]), error.advice) from None

    def take(self, rows: Rows) -> "Assembled":
        keywords = {
            key: np.asarray(value)[rows] if np.ndim(value) else value
            for key, value in self.keywords.items()
        }
        modes = None if self.modes is None else self.modes[rows]
        return Assembled(keywords, modes, rows if self.source is None else self.source[rows])


def assemble(
    columns: Mapping[str, Any],
    plan: Plan,
    options: Mapping[str, Any],
    locate: Callable[[Rows], str],
    sizes: Floats | None = None,
) -> Assembled:
    """Understand the `columns`, given by role.

    `locate` says where rows stand in the table, and `sizes` how many a grouped row stands for.
    """
    called = {role: str(name) for role, name in plan.names.items()}
    signs = {role: column.signs for role, column in columns.items() if isinstance(column, Bounded)}
    given = {role: columns[role].numbers if role in signs else columns[role] for role in columns}
    given = _with_numeric_times(given, called, options.get("unit"))
    _check_flag_known(plan, bool(signs))
    modes, by_mode = (
        events.as_modes(given["mode"], called["mode"]) if "mode" in given else (None, None)
    )
    kinds = _kinds(given, plan, by_mode, sizes)
    keywords: dict[str, Any] = {
        role: given[role] for role in ("trunc_left", "trunc_right", "weights") if role in given
    }
    keywords |= options
    if "time" in given:
        records.check_times(
            given["time"], given.get("trunc_left"), options.get("merge_ties", False)
        )
    left, right = _ends(given, kinds, plan, locate)
    if signs:
        written = (left, right) if "time" in given else (given["left"], given["right"])
        low, high, sign = records.signed_ends(written[0], written[1], signs, given.get("time"))
        if kinds is not None:
            refuse(
                (sign > 0) & (kinds == EVENT),
                "the flag says failed, but the time is a lower bound,",
            )
        left, right = np.where(sign != 0, low, left), np.where(sign != 0, high, right)
        keywords["closed"] = records.closed_at_bounds(options.get("closed", "right"), sign)
    _warn_of_negative(given, plan, locate)
    assembled = Assembled(keywords | {"left": left, "right": right}, modes, None)
    if given.keys() & {"failures", "suspensions"}:
        assembled = _life_table(assembled, given, plan)
        if assembled.modes is not None:  # a row's mode is that of its failures alone
            assembled.modes[~np.isfinite(assembled.keywords["right"])] = ""
    return assembled


def _with_numeric_times(
    given: dict[str, Any], called: dict[str, str], unit: str | None
) -> dict[str, Any]:
    if "origin" in given:
        dated = [role for role in ("origin", *TIMES) if role in given]
        given = given | {role: dates.from_serials(given[role], called[role]) for role in dated}
        return records.aged(given, called, unit)
    try:
        times = {
            role: as_times(given[role], called[role], None, unit) for role in TIMES if role in given
        }
    except DataError as error:
        if "holds dates" in error.cause:
            error.advice = ORIGIN_ADVICE
        raise
    return given | times


def _check_flag_known(plan: Plan, has_bounds: bool) -> None:
    choice = plan.choice
    if choice.said.given and not choice.flag:
        advice = 'Name its column and that of the times, as event="status" and time="hours".'
        raise DataError("the code for an event is given, but no column of events", advice=advice)
    if plan.lacks_flag and not has_bounds:
        raise DataError(
            f"no column among {names.listed(plan.spare)} is known to say which times are censored",
            advice='Name it with event="COLUMN" or censored="COLUMN"; if no time is censored, '
            f'pass time="{plan.names["time"]}".',
        )


def _kinds(
    given: dict[str, Any], plan: Plan, by_mode: Kinds | None, sizes: Floats | None
) -> Kinds | None:
    """What the flags say of each row, or failing those the modes."""
    kinds, timed = None, "time" in given
    if flag := plan.choice.flag:
        name = str(plan.names[flag])
        kinds = events.as_kinds(given[flag], flag, name, plan.choice.said, sizes, blanks=not timed)
    elif by_mode is not None and plan.choice.wants_flag:
        # Two ends show a failure by themselves, and its blank mode is an unknown one.
        said, read = (BLANK, SURVIVOR) if timed else (EVENT, BLANK)
        kinds = np.where(by_mode == said, read, by_mode).astype(np.int8)
    if "left_censored" in given:
        name = str(plan.names["left_censored"])
        below = events.as_kinds(given["left_censored"], "event", name, Codes()) == EVENT
        kinds = np.where(below, LEFT, EVENT if kinds is None else kinds).astype(np.int8)
    return kinds


def _ends(
    given: dict[str, Any], kinds: Kinds | None, plan: Plan, locate: Callable[[Rows], str]
) -> tuple[Floats, Floats]:
    if "time" in given:
        time, inspected = given["time"], given.get("left")
        kinds = np.full(len(time), EVENT, np.int8) if kinds is None else kinds
        if inspected is not None and "left" not in plan.choice.named:
            blank = np.flatnonzero(np.isnan(inspected) & (kinds == EVENT))
            if len(blank):
                name = plan.names["left"]
                warn(
                    f"The column {name!r} is blank{locate(blank)}, so the failure lies anywhere "
                    f'before its time. If so, pass left="{name}"; if it is exact, repeat the time.'
                )
        return records.timed_ends(time, kinds, inspected)
    if kinds is None:
        return given["left"], given["right"]
    flag = next(
        str(plan.names[role]) for role in (*FLAGS, "left_censored", "mode") if role in given
    )
    read = records.flagged_ends if plan.choice.said.coding is None else records.coded_ends
    return read(given["left"], given["right"], kinds, flag)


def _warn_of_negative(given: dict[str, Any], plan: Plan, locate: Callable[[Rows], str]) -> None:
    """Two ends may lie on any axis, but a duration below zero is a slip or a code."""
    role = "time" if "time" in given else "left"
    name = plan.names[role]
    if role == "time":
        is_duration = plan.choice.flag or names.is_known(name)
    else:
        is_duration = is_start(name) and "left" not in plan.choice.named
    if is_duration and len(rows := np.flatnonzero((given[role] < 0) & np.isfinite(given[role]))):
        shown = ", ".join(f"{value:g}" for value in given[role][rows[:ROWS_NAMED]])
        both = f'left="{name}"' + f' and right="{name}"' * (role == "time")
        warn(
            f"The column {name!r} has a negative duration ({shown}){locate(rows)}, which is kept. "
            f"If the values may be negative, pass {both}."
        )


def _life_table(table: Assembled, given: dict[str, Any], plan: Plan) -> Assembled:
    """A row for each count of failures and of suspensions, which leave at the end of their row."""
    left, right = table.keywords["left"], table.keywords["right"]
    counts = np.zeros((len(left), 2))
    for side, role in enumerate(("failures", "suspensions")):
        if role in given:
            name = str(plan.names[role])
            counts[:, side] = np.nan_to_num(as_column(given[role], name, len(left)), posinf=-1)
            refuse(counts[:, side] < 0, f"{name} is negative or infinite")
    if not counts.any():
        raise DataError("the life table counts no units")
    source, suspended = np.nonzero(counts)
    rows = table.take(source)
    last_seen = np.where(np.isfinite(right), right, left)[source]
    rows.keywords["left"] = np.where(suspended, last_seen, left[source])
    rows.keywords["right"] = np.where(suspended, np.inf, right[source])
    rows.keywords["weights"] = counts[source, suspended]
    name = str(plan.names.get("suspensions"))
    lost = {"lost", "losses", "withdrawn", "withdrawals"}.intersection(words(name))
    if lost and "right" in given and "suspensions" not in plan.choice.named:
        warn(
            f"The units in {name!r} are taken to be working at the end of their interval. If so, "
            f'pass suspensions="{name}"; if they left during it, see '
            "classical.life_table_from_counts."
        )
    return rows

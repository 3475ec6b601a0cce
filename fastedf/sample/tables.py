"""From the named columns of a file or a frame to a sample, with other columns beside it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Floats
from fastedf.errors import ROWS_NAMED, DataError, check_choice, warn
from fastedf.sample import dates, events, names, records
from fastedf.sample.bounds import Bounded
from fastedf.sample.columns import SECONDS_IN, as_column, as_times, refuse
from fastedf.sample.doubts import refuse_unread_coding
from fastedf.sample.events import BLANK, CODINGS, EVENT, LEFT, SURVIVOR, Codes, Kinds
from fastedf.sample.names import FLAGS, KEYWORDS, TIMES
from fastedf.sample.preview import Preview
from fastedf.sample.roles import ORIGIN_ADVICE, Choice, is_start
from fastedf.sample.units import TimeUnit, time_unit, words

Rows = NDArray[np.intp]
# The keywords that `read` and `Sample.from_frame` share.
OPTIONS = (*KEYWORDS, *Codes._fields, "closed", "trunc_closed", "weight_type", "unit", "merge_ties")


class Provenance(NamedTuple):
    """What a sample remembers of its table."""

    roles: tuple[tuple[str, Any], ...] = ()
    unused: tuple[Any, ...] = ()
    time_unit: TimeUnit | None = None


class Request(NamedTuple):
    """The columns that the caller `named` by role, and those wanted beside the sample.

    `covariates` is True for every unused column, and `mode` for the one named like a mode.
    """

    named: Mapping[str, Any]
    said: Codes = Codes()
    labels: Sequence[Any] = ()
    covariates: Sequence[Any] | bool = ()
    mode: Any = None

    @property
    def asked(self) -> list[Any]:
        """Every name that the caller gave."""
        covariates = () if isinstance(self.covariates, bool) else self.covariates
        given = (*self.named.values(), *self.labels, *covariates, self.mode)
        return [name for name in given if not (name is None or isinstance(name, bool))]


def split_options(options: Mapping[str, Any], **extras: Any) -> tuple[Request, dict[str, Any]]:
    """The keywords on columns and their codes, and those that are left for `Sample`."""
    named = {key: value for key, value in options.items() if key in KEYWORDS and value is not None}
    for role, name in named.items():
        if not isinstance(name, str | int):
            raise TypeError(f"{role} must be a column's name, not {type(name).__name__}")
    said = Codes(*map(options.get, Codes._fields))
    if said.coding is not None:
        said = said._replace(coding=str(said.coding).lower())
        check_choice("coding", said.coding, CODINGS)
        if said.event_value is not None or said.censored_value is not None:
            raise ValueError(
                "coding names every code, so it takes no event_value or censored_value"
            )
    if options.get("unit") is not None:
        check_choice("unit", options["unit"], SECONDS_IN)
    extras = {
        key: [name] if isinstance(name, str) and key != "mode" else name
        for key, name in extras.items()
    }
    others = {
        key: value for key, value in options.items() if key not in (*KEYWORDS, *Codes._fields)
    }
    return Request(named, said, **extras), others


class Plan:
    """The position of each column to read: by role in `chosen`, and by name for the others."""

    def __init__(self, preview: Preview, request: Request) -> None:
        header = preview.names
        self.labels = {name: names.position(header, name) for name in request.labels}
        listed = () if isinstance(request.covariates, bool) else request.covariates
        self.covariates = {name: names.position(header, name) for name in listed}
        taken = [*self.labels.values(), *self.covariates.values()]
        mode = _mode(header, request, taken)
        self.choice = Choice(preview, request.named, request.said, [*taken, *mode.values()])
        refuse_unread_coding(self.choice)
        self.chosen = self.choice.chosen | mode
        self.names = {role: header[at] for role, at in self.chosen.items()}
        self.spare = [header[at] for at in self.choice.spare if header[at] != ""]
        if request.covariates is True:
            self.covariates = {name: names.position(header, name) for name in self.spare}
            self.choice.taken.update(self.covariates.values())

    @property
    def lacks_flag(self) -> bool:
        """Whether a lone time stands beside columns of which one may be an unknown flag."""
        settled = "time" in self.choice.named or self.chosen.keys() & {
            "mode",
            "left",
            "left_censored",
        }
        return self.choice.wants_flag and bool(self.spare) and not settled

    def provenance(self, unit: str | None, units_row: Sequence[Any] = ()) -> Provenance:
        roles = [(role.replace("status", "event"), name) for role, name in self.names.items()]
        roles.sort(key=lambda pair: (*KEYWORDS, "mode").index(pair[0]))
        times = [at for role, at in self.chosen.items() if role in TIMES]
        said = [self.choice.names[at] for at in times]
        said += [
            f"time ({str(units_row[at]).strip('()[]')})" for at in times if at < len(units_row)
        ]
        stated = time_unit(None, said)
        if (
            stated
            and unit not in (None, stated.code)
            and self.choice.preview.ends(self.chosen) is None
        ):
            stated = None  # dates and durations have been converted
        unused = [name for name in self.spare if name not in self.covariates]
        return Provenance(tuple(roles), tuple(unused), None if "origin" in self.chosen else stated)


def _mode(header: Sequence[Any], request: Request, taken: list[int]) -> dict[str, int]:
    if request.mode is None or request.mode is False:
        return {}
    if request.mode is not True:
        return {"mode": names.position(header, request.mode)}
    found = [
        name for at, name in enumerate(header) if at not in taken and names.is_plain(name, "mode")
    ]
    found = [name for name in found if names.plain(name) in ("mode", "failuremode")] or found
    if len(found) != 1:
        cause = "it is ambiguous which column holds the" if found else "no column is named like a"
        advice = 'Name it, as mode="COLUMN".'
        raise DataError(f"{cause} failure mode among {names.listed(found or header)}", (), advice)
    return {"mode": names.position(header, found[0])}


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
    keywords = {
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
        low, high, sign = records.signed_ends(*written, signs, given.get("time"))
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
    if assembled.modes is not None:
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
        kinds = np.where((by_mode == BLANK) & timed, SURVIVOR, by_mode).astype(np.int8)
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
    name = plan.names.get("suspensions")
    lost = {"lost", "losses", "withdrawn", "withdrawals"}.intersection(words(name))
    if lost and "right" in given and "suspensions" not in plan.choice.named:
        warn(
            f"The units in {name!r} are taken to be working at the end of their interval. If so, "
            f'pass suspensions="{name}"; if they left during it, see '
            "classical.life_table_from_counts."
        )
    return rows

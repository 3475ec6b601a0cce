"""What a caller asks of a file or a frame, and the plan of the columns to read for it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fastedf.errors import DataError, check_choice
from fastedf.sample import names
from fastedf.sample.columns import SECONDS_IN
from fastedf.sample.doubts import refuse_unread_coding
from fastedf.sample.events import CODINGS, Codes
from fastedf.sample.names import KEYWORDS, TIMES
from fastedf.sample.preview import Preview
from fastedf.sample.roles import choose
from fastedf.sample.units import TimeUnit, time_unit

SAMPLE_OPTIONS = ("closed", "trunc_closed", "weight_type", "unit", "merge_ties")
# The keywords that `read` and `Sample.from_frame` share.
OPTIONS = (*KEYWORDS, *Codes._fields, *SAMPLE_OPTIONS)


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
        self.choice = choose(preview, request.named, request.said, [*taken, *mode.values()])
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
        settled = self.choice.named.keys() & {"time", "suspensions"} or self.chosen.keys() & {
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

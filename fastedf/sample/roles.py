"""Which column of a frame or a file plays which role."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from fastedf.errors import DataError
from fastedf.sample import events, names
from fastedf.sample.bounds import is_bound
from fastedf.sample.events import ANSWERS, CODING_ADVICE, EVENT, SURVIVOR, Codes
from fastedf.sample.names import DATED, FLAGS, STARTS, TIMES, USUAL_NAMES, is_among, listed
from fastedf.sample.preview import Preview, has_repeats, is_tabulated
from fastedf.sample.units import split_brackets, unit_in, words

ORIGIN_ADVICE = 'Name the column of dates in service and a unit, as origin="COLUMN" and unit="D".'
# What stands first in a column that has no header.
A_VALUE = re.compile(r"\W*(\d|$|(n\W?a|nan|null|none|inf|infinity)\W*$)", re.IGNORECASE)
MOST_JUDGED = 200  # spare columns whose values are looked at


class Choice:
    """The position of each role's column, in `chosen`: the one `named`, or else the likeliest.

    A role named False or "" has none. Columns `taken` for another use play no role unasked.
    """

    def __init__(
        self, preview: Preview, named: Mapping[str, Any], said: Codes, taken: Collection[int]
    ) -> None:
        self.preview, self.names, self.named = preview, preview.names, named
        self.said, self.taken = said, set(taken)
        self.chosen = {
            role: names.position(self.names, name)
            for role, name in named.items()
            if name is not False and name != ""
        }
        self._check_named()
        if said.coding == "surpyval":
            for role, name in (("time", "x"), ("weights", "n")):
                self._take(role, [at for at in self.spare if is_among(self.names[at], name)])
        if self._has_two_ends():
            self._take_counts()
            self._take_flag_beside_ends()
        else:
            self._take_time()
        self._take_window()
        self._check_units()

    @property
    def spare(self) -> list[int]:
        used = self.taken | set(self.chosen.values())
        return [at for at in range(len(self.names)) if at not in used]

    @property
    def flag(self) -> str | None:
        return next((role for role in FLAGS if role in self.chosen), None)

    @property
    def wants_flag(self) -> bool:
        """Whether nothing, not even the caller, has yet said which rows are survivors."""
        settled = self.named.keys() | self.chosen.keys()
        return settled.isdisjoint({*FLAGS, "failures", "suspensions"})

    def is_open(self, role: str) -> bool:
        return role not in self.named and role not in self.chosen

    def _usual(self, role: str) -> list[int]:
        return [at for at in self.spare if names.usual_role(self.names[at]) == role]

    def _plain(self, role: str) -> list[int]:
        return [at for at in self.spare if names.is_plain(self.names[at], role)]

    def _take(self, role: str, found: list[int]) -> None:
        if found and self.is_open(role):
            first_name = USUAL_NAMES.get(role, role).split()[0]
            best = [at for at in found if is_among(self.names[at], first_name)] or found
            if len(best) > 1:
                raise _several([self.names[at] for at in best], role.replace("status", "event"))
            self.chosen[role] = best[0]

    def _check_named(self) -> None:
        named = self.chosen.keys()
        life_table = named & {"failures", "suspensions"}
        if (
            named >= {"right", "time"}
            or named >= {"event", "censored"}
            or (life_table and named & {"weights", "event", "censored", "left_censored"})
        ):
            raise DataError(
                "the columns named do not go together",
                advice='Give left="COLUMN" and right="COLUMN", or else time="COLUMN"; and one of '
                'event="COLUMN" and censored="COLUMN", or else a life table\'s failures="COLUMN" '
                'and suspensions="COLUMN".',
            )

    def _has_two_ends(self) -> bool:
        """Whether a row is two ends, which are then taken, and not a time with a flag."""
        if "time" in self.chosen:
            if self.said.coding == "r" and self._usual("right"):
                self.chosen["left"] = self.chosen.pop("time")
                self._take("right", self._usual("right"))
            return "right" in self.chosen
        times, named_end = self._usual("time"), self.chosen.keys() & {"left", "right"}
        by_words = named_end or not times
        left, right = (
            (self._usual(end) or (self._plain(end) if by_words else []))
            if self.is_open(end)
            else []
            for end in ("left", "right")
        )
        left = left or (self._plain("inspected") if by_words else [])
        if self.said.coding == "r" and right:  # Surv(time, time2, event)
            left = left or times
        elif not named_end and times and self.flag:
            return False
        if not ((left or "left" in self.chosen) and (right or "right" in self.chosen)):
            return False
        if not named_end and self._plain("inspected") == left and self._plain("time") == right:
            return False
        self._take("left", left)
        self._take("right", right)
        return self.chosen.keys() >= {"left", "right"} or self._refuse_no_lifetimes()

    def _take_time(self) -> None:
        if "right" in self.chosen:
            self._refuse_no_lifetimes()
        self._take("time", self._usual("time"))
        if self.is_open("time"):
            ruled_out = {*self._usual("trunc_left"), *self._plain("inspected")}
            self._take("time", [at for at in self._plain("time") if at not in ruled_out])
        if self.is_open("time") and self.preview.cheap:
            judged = self.spare[:MOST_JUDGED]
            self._take(
                "time", [at for at in judged if any(map(is_bound, self.preview.distinct(at)))]
            )
        if self.is_open("time"):
            self._take("time", self._last_resort())
        if "time" not in self.chosen:
            self._refuse_no_lifetimes()
        self._take("left_censored", list(filter(self.is_flag, self._plain("left_censored"))))
        self._take_counts()
        self._take_flag_beside_time()
        # A plain "time" may be exact, with an inspection on record too; a "state end time" is not.
        if "failures" not in self.chosen and "end" in words(self.names[self.chosen["time"]]):
            self._take("left", [at for at in self._plain("inspected") if self._precedes_time(at)])
        if self.flag and self.is_open("weights"):  # "Number of events", also in the censored rows
            full = [at for at in self._counting("failures") if all(self.preview.codes(at))]
            self._take("weights", [at for at in full if len(words(self.names[at])) > 1])

    def _last_resort(self) -> list[int]:
        """The only column that has no other meaning, if it stands alone or may be a time."""
        rest = [at for at in self.spare if self.names[at] != ""]
        unknown = [at for at in rest if not names.is_known(self.names[at])]
        if len(unknown) != 1:
            return []
        name = self.names[unknown[0]]
        if len(rest) == 1 and isinstance(name, str) and not A_VALUE.match(name):
            return [] if names.is_doubtful(name, "other") else unknown
        return unknown if names.is_doubtful(name, "time") else []

    def _precedes_time(self, at: int) -> bool:
        """Whether a last inspection is on the axis of the times, and is not some date beside it."""
        before, time = self.preview.numbers(at), self.preview.numbers(self.chosen["time"])
        if before is None or time is None:
            return before is None and time is None and "origin" in self.chosen
        return not (before > time).any()

    def _counting(self, role: str) -> list[int]:
        return [at for at in self._plain(role) if self.preview.most(at) >= 0]

    def _take_counts(self) -> None:
        if self.named.keys().isdisjoint({"weights", *FLAGS}) and not self.said.given:
            self._take_life_table()
        if self.chosen.keys() & {"failures", "suspensions"}:
            return
        self._take("weights", self._usual("weights"))
        if self.is_open("weights") and (found := self._counting("weights")):
            rivals = self._tallies() if self.wants_flag and not self._flags_by_name() else []
            self._take("weights", found + rivals)
        if self.is_open("weights") and self.wants_flag and not self.said.given:
            tallies = self._tallies()
            if "right" in self.chosen or set(self._flags_by_name()) <= set(tallies):
                self._take("weights", tallies)

    def _take_life_table(self) -> None:
        given = self.chosen.keys() & {"failures", "suspensions"}
        failures, suspensions = (
            [self.chosen[role]] if role in given else self._plain(role) * self.is_open(role)
            for role in ("failures", "suspensions")
        )
        if failures and not suspensions and self.is_open("suspensions"):
            # Survivors that only dwindle are a running total, and not units that left.
            counts = {at: self.preview.counts(at) for at in self._plain("survivors")}
            suspensions = [at for at, n in counts.items() if n is not None and n[0] == 0 < n[-1]]
        if not (failures and suspensions):
            return
        failures, suspensions = (
            [at for at in found if at in self.chosen.values() or self.preview.most(at) >= 0]
            for found in (failures, suspensions)
        )
        if given or (failures and suspensions and not self._are_flags(failures[0], suspensions[0])):
            self._take("failures", failures)
            self._take("suspensions", suspensions)

    def _are_flags(self, failed: int, suspended: int) -> bool:
        """Whether "failed" beside "censored" may be a flag and its opposite, and not two counts."""
        if not all(names.usual_role(self.names[at]) for at in (failed, suspended)):
            return False
        both = zip(self.preview.codes(failed), self.preview.codes(suspended), strict=True)
        return self.preview.most(suspended) <= 1 and (
            self.preview.most(failed) <= 1 or all(bool(a) != bool(b) for a, b in both)
        )

    def _tallies(self) -> list[int]:
        """The columns of failures that count the units of their rows."""
        found = [at for at in self._plain("failures") if self.preview.most(at) > 1]
        if "right" not in self.chosen:  # beside a time, a "failed" of 1 and 2 is a code
            return [at for at in found if not names.usual_role(self.names[at])]
        ends = self.preview.ends(self.chosen) if found else None
        once_each = ends is None or is_tabulated(*ends) or not has_repeats(*ends)
        return [at for at in found if once_each or all(self.preview.codes(at))]

    def _flags_by_name(self) -> list[int]:
        return [at for role in FLAGS for at in self._usual(role)] + self._plain("event")

    def _take_flag_beside_time(self) -> None:
        if not self.wants_flag:
            return
        if (event := self._usual("event")) and (censored := self._usual("censored")):
            raise _several([self.names[event[0]], self.names[censored[0]]], "event")
        for role in ("event", "censored"):
            if self.wants_flag:
                self._take(role, self._usual(role))
        status = self._usual("status")
        if status and not self._plain("event") + self._plain("censored") and self.wants_flag:
            self._take("status", status)
        if self.wants_flag and (self.said.given or any(map(self.says_outcomes, status))):
            self._take("status", status)
        for role in ("event", "censored"):
            if self.wants_flag:
                self._take(role, self._akin(list(filter(self.is_flag, self._plain(role)))))
        if self.wants_flag:
            self._take("status", status or self._akin(self._statuses()))

    def _statuses(self) -> list[int]:
        """The columns of words such as "failed", or if the codes are given, of a fitting name."""
        spare = [
            at for at in self.spare[:MOST_JUDGED] if not names.is_plain(self.names[at], "mode")
        ]
        if self.said.given and (
            found := [at for at in spare if names.is_doubtful(self.names[at], "status")]
        ):
            return found
        return [
            at
            for at in spare
            if (
                names.is_doubtful(self.names[at], "status")
                or (
                    (self.preview.cheap or "time" in self.chosen)
                    and not names.is_doubtful(self.names[at], "other")
                )
            )
            and self.says_outcomes(at)
        ]

    def _akin(self, found: list[int]) -> list[int]:
        """Of several flags, that which shares a word with the time, as OS_STATUS with OS_MONTHS."""
        said = set(words(self.names[self.chosen["time"]]))
        return [at for at in found if said.intersection(words(self.names[at]))] or found

    def says_outcomes(self, at: int) -> bool:
        """Whether most cells are words for failures or survivors, and not just one letter."""
        found = list(self.preview.distinct(at))
        known = dict(zip(found, events.outcomes(found), strict=True))
        kinds = [known[code] for code in self.preview.codes(at) if code is not None]
        worded = names.is_doubtful(self.names[at], "status") or names.usual_role(self.names[at])
        both = {EVENT, SURVIVOR} <= set(kinds)
        if not worded:
            return both and None not in kinds
        return kinds.count(None) <= both * len(kinds) / 2 and bool(set(found) - ANSWERS.keys())

    def is_flag(self, at: int) -> bool:
        """Whether the cells are answers or outcomes, but for some stray text."""
        codes = [code for code in self.preview.codes(at) if code is not None]
        stray = [code for code in codes if code not in ANSWERS]
        answers = 2 * len(stray) < len(codes) and all(isinstance(code, str) for code in stray)
        return answers or self.says_outcomes(at)

    def _take_flag_beside_ends(self) -> None:
        if self.wants_flag:
            if self.said.given:
                self._take("status", self._flags_by_name() or self._statuses())
            else:
                self._take_fitting_flag()
        left, right = (self.names[self.chosen[end]] for end in ("left", "right"))
        flags = [at for role in FLAGS for at in self._usual(role)]
        flags = [self.chosen[self.flag]] if self.flag else flags * self.wants_flag
        if flags and "left" not in self.named and is_start(left):
            ends = self.preview.ends(self.chosen)
            # Spells at risk all have a length, and an end.
            spells = ends is not None and ((ends[0] < ends[1]) & np.isfinite(ends[1])).all()
            if spells and self.said.coding is None and not self._is_covariate(flags[0]):
                flag = self.names[flags[0]]
                raise DataError(
                    f"beside {flag!r}, it is ambiguous what {left!r} and {right!r} are",
                    advice=f'If the lifetime lies between them, pass left="{left}" and '
                    f'right="{right}"; if they are entry and exit, trunc_left="{left}", '
                    f'time="{right}" and event="{flag}".',
                )

    def _is_covariate(self, at: int) -> bool:
        """Whether a column such as "state" holds text that says nothing of the outcome."""
        return self.preview.numbers(at) is None and not self.is_flag(at) and not self.flag

    def _take_fitting_flag(self) -> None:
        """A flag with a usual name must agree with the ends; any other is used only if it does."""
        found = [
            (role, at)
            for role in ("event", "censored")
            for at in self._usual(role) + self._plain(role)
            if self.is_flag(at)
        ]
        statuses = list(filter(self.says_outcomes, self._usual("status"))) or self._statuses()
        for role, at in found + [("status", at) for at in statuses]:
            name = self.names[at]
            sure = names.usual_role(name) and len(str(name)) > 1 and not self._usual("time")
            if sure or not self.contradicts(role, at):
                self.chosen[role] = at
                return

    def contradicts(self, role: str, at: int) -> bool:
        if (ends := self.preview.ends(self.chosen)) is None:
            return False
        codes = self.preview.codes(at)
        if self.says_outcomes(at):
            kinds = events.outcomes(codes)
        else:
            kinds = [
                ANSWERS[code] == (role == "event") if code in ANSWERS else None for code in codes
            ]
        flagged = np.array([events.BLANK if kind is None else kind for kind in kinds], np.int8)
        return bool(events.contradictions(flagged, events.kinds_of_ends(*ends)).any())

    def _take_window(self) -> None:
        if "right" in self.chosen and self._usual("origin"):
            left = self.names[self.chosen["left"]]
            if "left" not in self.named and (
                is_among(left, DATED)
                or (names.is_plain(left, "inspected") and self.preview.ends(self.chosen) is None)
            ):
                self._take("origin", self._usual("origin"))
        for role in ("trunc_left", "trunc_right"):
            self._take(role, self._usual(role))
            if self.is_open(role):
                self._take(role, [at for at in self._plain(role) if self._is_window(role, at)])

    def _is_window(self, role: str, at: int) -> bool:
        """Whether the values suit. An age at entry is often a covariate, on another axis."""
        limit, ends = self.preview.numbers(at), self.preview.ends(self.chosen)
        if limit is None or ends is None or "origin" in self.chosen:
            return False
        if self.is_covariate_of_entry(at):
            return False
        left, right = ends
        if role == "trunc_right":
            return not (left > limit).any()
        last = np.where(np.isfinite(right), right, left)
        times = [self.names[at] for role, at in self.chosen.items() if role in TIMES]
        if (limit > last).any() or len(
            {unit_in(name) for name in (*times, self.names[at])} - {None}
        ) > 1:
            return False
        is_age = ["age" in "".join(words(name)) for name in (self.names[at], *times)]
        return (
            not is_age[0]
            or any(is_age[1:])
            or bool((limit == 0).any())
            or np.nanmax(limit) >= last.min()
        )

    def is_covariate_of_entry(self, at: int) -> bool:
        """As "entry year", or "enrolled" with ones and zeros."""
        name = self.names[at]
        on_axis = unit_in(name) or not {"age", "time", "trunc"}.isdisjoint(words(name))
        return names.is_doubtful(name, "other") or (not on_axis and self.is_flag(at))

    def _check_units(self) -> None:
        """Refuse "Left (days)" beside "Right (months)"."""
        times = [self.names[at] for role, at in self.chosen.items() if role in TIMES]
        letters = {names.plain(split_brackets(name)[1])[:1] for name in times} - {""}
        units = {unit_in(name) for name in times} - {None}
        if len(units) > 1 or (len(letters) > 1 and all(map(names.usual_role, times))):
            advice = "Convert them to one unit, or rename them."
            raise DataError(f"the columns {listed(times)} seem to differ in unit", advice=advice)

    def _refuse_no_lifetimes(self) -> bool:
        advice = (
            'Name them: left="COLUMN" and right="COLUMN" for intervals, time="COLUMN" and '
            'event="COLUMN" for events, or shipped="COLUMN" for a warranty chart in a file.'
        )
        if {"x", "c"} <= set(map(names.plain, self.names)):
            advice = f"{CODING_ADVICE['surpyval']} {advice}"
        cause = f"the columns of the lifetimes are not among {listed(self.names)}"
        raise DataError(cause, advice=advice)


def is_start(name: Any) -> bool:
    """Whether a left end's name would suit the start of a spell at risk too."""
    return is_among(name, STARTS) or not {"start", "begin", "from"}.isdisjoint(words(name))


def _several(found: Sequence[Any], role: str) -> DataError:
    advice = f'Choose, as {role}="{found[0]}".' if found[0] != found[1] else "Rename the others."
    return DataError(f"it is ambiguous which of {listed(found)} to use", advice=advice)

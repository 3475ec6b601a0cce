"""Choose the column that says which rows are survivors."""

import numpy as np

from fastedf.errors import DataError
from fastedf.sample import events, names
from fastedf.sample.choice import MOST_JUDGED, Choice, several
from fastedf.sample.events import ANSWERS
from fastedf.sample.names import FLAGS, is_start
from fastedf.sample.units import words


def take_flag_beside_time(choice: Choice) -> None:
    if not choice.wants_flag:
        return
    if (event := choice.usual("event")) and (censored := choice.usual("censored")):
        raise several([choice.names[event[0]], choice.names[censored[0]]], "event")
    for role in ("event", "censored"):
        if choice.wants_flag:
            choice.take(role, choice.usual(role))
    status = choice.usual("status")
    if status and not choice.plain("event") + choice.plain("censored") and choice.wants_flag:
        choice.take("status", status)
    if choice.wants_flag and (choice.said.given or any(map(choice.says_outcomes, status))):
        choice.take("status", status)
    for role in ("event", "censored"):
        if choice.wants_flag:
            choice.take(role, _akin(choice, list(filter(choice.is_flag, choice.plain(role)))))
    if choice.wants_flag:
        choice.take("status", status or _akin(choice, _statuses(choice)))


def _statuses(choice: Choice) -> list[int]:
    """The columns of words such as "failed", or if the codes are given, of a fitting name."""
    spare = [
        at for at in choice.spare[:MOST_JUDGED] if not names.is_plain(choice.names[at], "mode")
    ]
    if choice.said.given and (
        found := [at for at in spare if names.is_doubtful(choice.names[at], "status")]
    ):
        return found
    return [
        at
        for at in spare
        if (
            names.is_doubtful(choice.names[at], "status")
            or (
                (choice.preview.cheap or "time" in choice.chosen)
                and not names.is_doubtful(choice.names[at], "other")
            )
        )
        and choice.says_outcomes(at)
    ]


def _akin(choice: Choice, found: list[int]) -> list[int]:
    """Of several flags, that which shares a word with the time, as OS_STATUS with OS_MONTHS."""
    said = set(words(choice.names[choice.chosen["time"]]))
    return [at for at in found if said.intersection(words(choice.names[at]))] or found


def take_flag_beside_ends(choice: Choice) -> None:
    if choice.wants_flag:
        if choice.said.given:
            choice.take("status", choice.flags_by_name() or _statuses(choice))
        else:
            _take_fitting_flag(choice)
    left, right = (choice.names[choice.chosen[end]] for end in ("left", "right"))
    flags = [at for role in FLAGS for at in choice.usual(role)]
    flags = [choice.chosen[choice.flag]] if choice.flag else flags * choice.wants_flag
    if flags and "left" not in choice.named and is_start(left):
        ends = choice.preview.ends(choice.chosen)
        # Spells at risk all have a length, and an end.
        spells = ends is not None and ((ends[0] < ends[1]) & np.isfinite(ends[1])).all()
        if spells and choice.said.coding is None and not _is_covariate(choice, flags[0]):
            flag = choice.names[flags[0]]
            raise DataError(
                f"beside {flag!r}, it is ambiguous what {left!r} and {right!r} are",
                advice=f'If the lifetime lies between them, pass left="{left}" and '
                f'right="{right}"; if they are entry and exit, trunc_left="{left}", '
                f'time="{right}" and event="{flag}".',
            )


def _is_covariate(choice: Choice, at: int) -> bool:
    """Whether a column such as "state" holds text that says nothing of the outcome."""
    return choice.preview.numbers(at) is None and not choice.is_flag(at) and not choice.flag


def _take_fitting_flag(choice: Choice) -> None:
    """A flag with a usual name must agree with the ends; any other is used only if it does."""
    found = [
        (role, at)
        for role in ("event", "censored")
        for at in choice.usual(role) + choice.plain(role)
        if choice.is_flag(at)
    ]
    statuses = list(filter(choice.says_outcomes, choice.usual("status"))) or _statuses(choice)
    for role, at in found + [("status", at) for at in statuses]:
        name = choice.names[at]
        sure = names.usual_role(name) and len(str(name)) > 1 and not choice.usual("time")
        if sure or not _contradicts(choice, role, at):
            choice.chosen[role] = at
            return


def _contradicts(choice: Choice, role: str, at: int) -> bool:
    if (ends := choice.preview.ends(choice.chosen)) is None:
        return False
    codes = choice.preview.codes(at)
    if choice.says_outcomes(at):
        kinds = events.outcomes(codes)
    else:
        kinds = [ANSWERS[code] == (role == "event") if code in ANSWERS else None for code in codes]
    flagged = np.array([events.BLANK if kind is None else kind for kind in kinds], np.int8)
    return bool(events.contradictions(flagged, events.kinds_of_ends(*ends)).any())

"""Warn of an unused column that looks as if it would change the answer."""

from typing import Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.errors import DataError, warn
from fastedf.sample import events, names
from fastedf.sample.choice import MOST_JUDGED, Choice
from fastedf.sample.events import ANSWERS, CODING_ADVICE, CODINGS, EVENT, INTERVAL, SURVIVOR
from fastedf.sample.names import COUNTS, FLAGS, is_doubtful, is_plain
from fastedf.sample.preview import PREVIEW_ROWS, has_repeats, is_tabulated
from fastedf.sample.roles import is_covariate_of_entry

# The chance below which it is no accident that a column never reaches the time in its row.
NO_ACCIDENT = 1e-6
# Survivors that outnumber any row's failures by this much are a fleet in one row.
FLEET = 10
MOST_CODES = 5  # distinct numbers in a flag


def warn_of_unused(choice: Choice) -> None:
    """One warning at most for each role, and for each column. Names go before values."""
    spare = [at for at in choice.spare if choice.names[at] != ""][:MOST_JUDGED]
    unnamed = [at for at in spare if not is_doubtful(choice.names[at], "other")]
    warned: set[int] = set()
    for by_name, by_values in (
        (_named_as_flag, _valued_as_flag),
        (_named_as_count, _valued_as_count),
        (_named_as_at_risk, None),
        (_named_as_end, None),
        (_named_as_entry, _valued_as_entry),
    ):
        trials = [(by_name, at) for at in spare]
        trials += [(by_values, at) for at in unnamed if by_values and choice.preview.cheap]
        for trial, at in trials:
            if at not in warned and (doubt := trial(choice, at)):
                warn(f"The column {choice.names[at]!r} is ignored, but {doubt}")
                warned.add(at)
                break


def named_for_open_roles(choice: Choice) -> list[int]:
    """The unused columns whose names alone suit a flag, a count or an entry that is lacking."""
    roles = ["event", "censored", "status"] * choice.wants_flag + [*COUNTS] * _wants_counts(choice)
    roles += ["trunc_left"] * choice.is_open("trunc_left")
    return [
        at for at in choice.spare if any(names.suggests(choice.names[at], role) for role in roles)
    ]


def _how(choice: Choice, role: str, at: int) -> str:
    return (
        f'To use it, pass {role}="{choice.names[at]}"; to say that it is something else, '
        f"{role}=False."
    )


def refuse_unread_coding(choice: Choice) -> None:
    """R's and SurPyval's codes change what the ends mean, so those cannot be read without them."""
    for at in choice.spare if choice.wants_flag else ():
        if names.usual_role(choice.names[at]) not in FLAGS:
            continue
        found, ends = choice.preview.distinct(at), choice.preview.ends(choice.chosen)
        if len(found) <= 2 or ends is None or not (coding := events.coding_of(found)):
            continue
        codes, written = choice.preview.codes(at), events.kinds_of_ends(*ends)
        needless = _restates(codes, written) and not (ends[0] > ends[1]).any()
        intervals = np.array([CODINGS[coding].get(code) == INTERVAL for code in codes])
        if not (np.isin(written[intervals], (EVENT, SURVIVOR)).any() or needless):
            cause = f"the column {choice.names[at]!r} seems to say how each row is censored"
            advice = f"{CODING_ADVICE[coding]} If it is something else, pass event=False."
            raise DataError(cause, advice=advice)


def _named_as_flag(choice: Choice, at: int) -> str | None:
    name = choice.names[at]
    usual = names.usual_role(name) in FLAGS
    if not choice.wants_flag or not any(names.suggests(name, role) for role in FLAGS):
        return None
    found, ends = choice.preview.distinct(at), choice.preview.ends(choice.chosen)
    coded = len(found) <= MOST_CODES and all(isinstance(code, float) for code in found)
    tally = is_plain(name, "failures") and choice.preview.most(at) > 1
    if ends is None or not found or tally or not (coded or choice.is_flag(at)):
        return None
    written = events.kinds_of_ends(*ends)
    if _restates(choice.preview.codes(at), written) or is_plain(name, "mode"):
        return None
    # A status of some other name is a covariate, unless survivors may be hiding among exact values.
    hiding = EVENT in written and SURVIVOR not in written and not is_doubtful(name, "other")
    if not (usual or hiding or choice.says_outcomes(at)):
        return None
    hints = [CODING_ADVICE[key] for key in CODINGS if CODINGS[key].keys() >= found]
    return " ".join([_flag_doubt(choice, at), *hints * (len(found) > 2)])


def _restates(codes: list[Any], written: events.Kinds) -> bool:
    """Whether the codes say no more than the ends do."""
    exact, surviving, bounded = (
        {code for code, kind in zip(codes, written, strict=True) if kind in kinds} - {None}
        for kinds in ((EVENT,), (SURVIVOR,), (events.LEFT, INTERVAL))
    )
    if len(exact) > 1 or len(surviving) > 1 or surviving & (exact or bounded):
        return False
    # In a long table the few rows with another code may not be among those seen.
    return (
        bool(surviving)
        or (len(exact | bounded) == 1 and len(codes) < PREVIEW_ROWS)
        or (bool(exact) and bool(bounded) and not exact & bounded)
    )


def _valued_as_flag(choice: Choice, at: int) -> str | None:
    if not choice.wants_flag:
        return None
    found, ends = choice.preview.distinct(at), choice.preview.ends(choice.chosen)
    binary = found <= ANSWERS.keys() and len({ANSWERS[code] for code in found}) == 2
    if binary and ends is not None and (ends[0] == ends[1]).all():
        return _flag_doubt(choice, at)
    in_words = choice.says_outcomes(at) and not names.suggests(choice.names[at], "status")
    return _flag_doubt(choice, at) if in_words else None


def _flag_doubt(choice: Choice, at: int) -> str:
    name = choice.names[at]
    return (
        f'may say which rows are survivors. To use it, pass event="{name}", or censored="{name}" '
        "if 1 means censored; to say that it is something else, event=False."
    )


def _wants_counts(choice: Choice) -> bool:
    return choice.is_open("weights") and choice.is_open("failures") and not choice.is_life_table


def _named_as_count(choice: Choice, at: int) -> str | None:
    name = choice.names[at]
    tally = any(is_plain(name, role) for role in ("failures", "suspensions"))
    beside_weights = "weights" in choice.chosen and choice.named.keys().isdisjoint(COUNTS)
    if tally and beside_weights and choice.wants_flag and choice.preview.most(at) > 0:
        return (
            'may count units. For a life table, pass failures="COLUMN" and '
            'suspensions="COLUMN"; to say that it is something else, suspensions=False.'
        )
    tally |= is_plain(name, "survivors")
    if not _wants_counts(choice) or not (tally or names.suggests(name, "weights")):
        return None
    numbers = choice.preview.numbers(at)
    if numbers is None or choice.preview.most(at) < 0 or (numbers == 1).all():
        return None
    is_flag = tally and choice.preview.most(at) <= 1 and (choice.flag or names.usual_role(name))
    if is_flag or (_is_serial(numbers) and numbers[0] <= 1 and len(numbers) > MOST_CODES):
        return None
    return f"may count the units in each row. {_how(choice, 'weights', at)}"


def _valued_as_count(choice: Choice, at: int) -> str | None:
    if not _wants_counts(choice) or (ends := choice.preview.ends(choice.chosen)) is None:
        return None
    tabulated = not (choice.flag and "time" in choice.chosen) and is_tabulated(*ends)
    if not tabulated and has_repeats(*ends, *_flags(choice)):
        return None
    counts = choice.preview.counts(at)
    if counts is None or counts.max() <= 1 or _is_serial(counts):
        return None
    if tabulated or _is_fleet(choice, counts, ends[1]):
        return f"its whole numbers look like counts of units. {_how(choice, 'weights', at)}"
    return None


def _flags(choice: Choice) -> list[list[Any]]:
    return [choice.preview.codes(choice.chosen[choice.flag])] if choice.flag else []


def _is_fleet(choice: Choice, counts: Floats, right: Floats) -> bool:
    """Whether failures come singly or nearly so, and survivors by the score."""
    surviving = np.isinf(right)
    for codes in _flags(choice):
        means_event = choice.flag != "censored"
        surviving |= [
            ANSWERS[code] != means_event if kind is None and code in ANSWERS else kind == SURVIVOR
            for code, kind in zip(codes, events.outcomes(codes), strict=True)
        ]
    if surviving.all() or not surviving.any() or counts.min() < 1:
        return False
    failed = counts[~surviving]
    return bool(np.median(failed) <= FLEET <= np.median(counts[surviving]) / failed.max())


def _is_serial(numbers: Floats) -> bool:
    return len(numbers) > 2 and bool((numbers[1:] == numbers[:-1] + 1).all())


def _named_as_at_risk(choice: Choice, at: int) -> str | None:
    """A life table often leaves its last survivors to be inferred from the number at risk."""
    name = choice.names[at]
    if "suspensions" in choice.named or choice.flag:
        return None
    if not (is_doubtful(name, "at_risk") or is_plain(name, "survivors")):
        return None
    counted = [
        choice.preview.counts(choice.chosen[role]) for role in COUNTS if role in choice.chosen
    ]
    at_risk = choice.preview.counts(at)
    if at_risk is None or not counted or len(at_risk) >= PREVIEW_ROWS:
        return None
    leaving = sum(counts for counts in counted if counts is not None)
    # The number, before a row's losses or after them, falls by just those, to 0 in each group.
    for before, after in ((at_risk, at_risk - leaving), (at_risk + leaving, at_risk)):
        if ((after == np.append(before[1:], 0)) | (after == 0)).all():
            return None
    return (
        "it counts units that the other columns leave out. Give the survivors a row or a column of "
        'their own, as suspensions="COLUMN"; to say that it is something else, suspensions=False.'
    )


def _named_as_end(choice: Choice, at: int) -> str | None:
    if (
        "time" in choice.chosen
        and choice.is_open("right")
        and names.is_among(choice.names[at], "time2")
    ):
        first, second = choice.names[choice.chosen["time"]], choice.names[at]
        return (
            f'may be an end. For intervals, pass left="{first}" and right="{second}"; for entry '
            f'and exit, trunc_left="{first}" and time="{second}"; for neither, right=False.'
        )
    if not (choice.is_open("left") and is_plain(choice.names[at], "inspected")):
        return None
    before, last = choice.preview.numbers(at), _last_seen(choice)
    if before is None or last is None or np.mean(before > last) >= 0.5:
        return None
    return f"may be the last time seen working. {_how(choice, 'left', at)}"


def _named_as_entry(choice: Choice, at: int) -> str | None:
    name = choice.names[at]
    role = "trunc_right" if is_plain(name, "trunc_right") else "trunc_left"
    if not choice.is_open(role) or not (is_plain(name, role) or is_doubtful(name, "trunc_left")):
        return None
    if is_covariate_of_entry(choice, at):
        return None
    entry, last = choice.preview.numbers(at), _last_seen(choice)
    if "origin" in choice.chosen:
        suits = is_plain(name, role) or "entry" in names.plain(name)
    elif entry is None or last is None:
        suits = False
    else:
        suits = role == "trunc_right" or bool((entry > 0).any() and np.mean(entry > last) < 0.5)
    what = "the age at entry" if role == "trunc_left" else "the end of a truncation window"
    return f"may be {what}. {_how(choice, role, at)}" if suits else None


def _valued_as_entry(choice: Choice, at: int) -> str | None:
    if not choice.is_open("trunc_left") or "origin" in choice.chosen:
        return None
    entry, last = choice.preview.numbers(at), _last_seen(choice)
    if entry is None or last is None or not ((entry >= 0) & (entry < last)).all():
        return None
    if names.is_known(choice.names[at]) or np.std(entry / last) < 0.05:  # the time in other units
        return None
    # Were the rows shuffled, the k-th least time would have to draw one of the entries below it.
    below = np.searchsorted(np.sort(entry), np.sort(last))
    drawn = np.arange(len(last))
    if np.log((below - drawn) / (len(last) - drawn)).sum() > np.log(NO_ACCIDENT):
        return None
    return f"it stays below the time, as an age at entry does. {_how(choice, 'trunc_left', at)}"


def _last_seen(choice: Choice) -> Floats | None:
    ends = choice.preview.ends(choice.chosen)
    return None if ends is None else np.where(np.isfinite(ends[1]), ends[1], ends[0])

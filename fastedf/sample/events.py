"""A column of flags, however it is coded, says of each row how its lifetime is censored."""

import re
import reprlib
import unicodedata
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Bools, Floats
from fastedf.errors import DataError, warn
from fastedf.sample.columns import as_array, distinct, is_missing, refuse
from fastedf.sample.units import words

Kinds = NDArray[np.int8]
# The kinds of row, numbered as R numbers them. An event is exact unless the row has two ends.
BLANK, SURVIVOR, EVENT, LEFT, INTERVAL = range(-1, 4)
CODINGS = {
    "r": {0.0: SURVIVOR, 1.0: EVENT, 2.0: LEFT, 3.0: INTERVAL},
    "surpyval": {-1.0: LEFT, 0.0: EVENT, 1.0: SURVIVOR, 2.0: INTERVAL},
}
CODING_ADVICE = {
    "r": "If the codes are R's (0 right-censored, 1 exact, 2 left-censored, 3 interval), "
    'pass coding="r".',
    "surpyval": "If the codes are SurPyval's (-1 left-censored, 0 exact, 1 right-censored, "
    '2 interval), pass coding="surpyval".',
}
# Words that say what happened, whatever their column is called, without their spaces.
_WORDS = {
    EVENT: "f fail fails failed failure event exact dead death died deceased uncensored broken "
    "broke cracked fractured ruptured defective faulty wornout relapse relapsed recurred "
    "recurrence progressed progression recurredprogressed notcensored notworking",
    SURVIVOR: "s c suspended suspension susp censored censor cens rightcensored right rc alive "
    "living working running survived survivor surviving operating operational functioning "
    "functional inservice inuse active ok good intact pass passed runout unfailed notfailed "
    "nofailure noevent stillalive stillworking stillrunning stillinservice withdrawn "
    "losttofollowup diseasefree eventfree",
    LEFT: "leftcensored lc nondetect",
    INTERVAL: "intervalcensored interval ic",
}
OUTCOMES = {word: kind for kind, listed in _WORDS.items() for word in listed.split()}
# Answers to the question that the column's name asks.
ANSWERS = dict.fromkeys((1.0, "true", "t", "yes", "y"), True) | dict.fromkeys(
    (0.0, "false", "f", "no", "n"), False
)
UNKNOWN = re.compile(r"\[.*\]|\?+|unk(nown)?|not (available|known|reported|applicable)|missing")
NUMBERED = re.compile(r"([01]):\s*(\D.*)")  # cBioPortal's "1:DECEASED", where 1 is the event
RARE = 0.05  # of the rows: a code this rare is more often a slip than a kind of censoring


class Codes(NamedTuple):
    """What the caller has said of a flag's values."""

    event_value: Any = None
    censored_value: Any = None
    coding: str | None = None

    @property
    def given(self) -> bool:
        return any(value is not None for value in self)


def code_of(value: Any) -> Any:
    """One spelling for 1, 1.0, True, "1" and "1,0", and for "Yes" and " yes"."""
    if is_missing(value):
        return None
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        return unicodedata.normalize("NFKC", str(value)).strip().casefold() or None
    return number if number == number else None


def outcomes(codes: Collection[Any]) -> list[int | None]:
    """The kind that each code names in words, if it does."""
    # Beside "active", "left" would be a customer who has gone.
    sided = not {"right", "interval", "exact"}.isdisjoint(codes)
    return [LEFT if sided and code == "left" else _outcome(code) for code in codes]


def _outcome(code: Any) -> int | None:
    if not isinstance(code, str):
        return None
    if numbered := NUMBERED.fullmatch(code):
        return OUTCOMES.get(re.sub(r"[\W_]", "", numbered[2]), int(numbered[1]))
    return OUTCOMES.get(re.sub(r"[\W_]", "", code))


def f_means_failed(name: Any) -> bool:
    """A column that has only F may mean "false", but not under Weibull++'s "State F or S"."""
    said = set(words(name))
    return "state" in said or said >= {"f", "s"}


def coding_of(codes: Collection[Any]) -> str | None:
    """The coding that alone has all these codes."""
    fitting = [name for name, kinds in CODINGS.items() if kinds.keys() >= set(codes)]
    return fitting[0] if len(fitting) == 1 else None


def as_kinds(
    values: Any, role: str, name: str, said: Codes, rows: Floats | None = None, blanks: bool = False
) -> Kinds:
    """The kind of each row, of which a grouped one stands for several `rows`.

    `role` is "event" or "censored", whichever a true value means, or "status" if that is unknown.
    """
    found, coded = _distinct_cells(values, name)
    codes = [code_of(value) for value in found]
    if not blanks:
        refuse(np.array([code is None for code in codes], bool)[coded], f"{name} is missing")
    sizes = np.bincount(coded, rows, len(codes))
    shares: dict[Any, float] = {}
    for code, size in zip(codes, sizes / sizes.sum(), strict=True):
        if code is not None:
            shares[code] = shares.get(code, 0) + size
    kinds: dict[Any, int] | None
    doubtful: list[Any]
    if said.coding is not None:
        kinds, doubtful = CODINGS[said.coding], []
    elif said.given:
        kinds, doubtful = _as_named(shares, said, name, found)
    else:
        kinds, doubtful = _as_written(shares, role, name)
    if kinds is None or not kinds.keys() >= shares.keys():
        known = kinds or {
            code: EVENT for code in shares if code in ANSWERS or _outcome(code) is not None
        }
        strange = np.array([code is not None and code not in known for code in codes], bool)
        raise DataError(
            f"the codes in {name} do not say which rows are events (it has {_listed(found)})",
            np.flatnonzero(strange[coded]),
            _advice(shares, said, name),
        )
    stray = set(doubtful)
    if odd := [cell for cell, code in zip(found, codes, strict=True) if code in stray]:
        count = int(sizes[[code in stray for code in codes]].sum())
        warn(
            f"The column {name!r} has {_listed(odd)} in {count:,} row{'s' * (count != 1)}, "
            "counted as censored. Remove rows whose outcome is unknown, or name every code with "
            'event_value="CODE" and censored_value="CODE".'
        )
    return np.array([kinds.get(code, BLANK) for code in codes], np.int8)[coded]


def _distinct_cells(values: Any, name: str) -> tuple[list[Any], NDArray[np.intp]]:
    array = as_array(values, name)
    masked = np.ma.isMaskedArray(values)
    if array.dtype.kind in "biuf" and not masked and array.size:
        ones = array == 1
        if (ones | (array == 0)).all() and ones.any() and not ones.all():  # spares a Python loop
            return np.array([0, 1], array.dtype).tolist(), ones.ravel().astype(np.intp)
    try:
        return distinct((values if masked else array).ravel().tolist())
    except TypeError:
        raise DataError(f"{name} must hold one code a row") from None


def _as_named(
    shares: dict[Any, float], said: Codes, name: str, found: list[Any]
) -> tuple[dict[Any, int], list[Any]]:
    """The kinds by `event_value` and `censored_value`, and the codes that may be miscounted."""
    events, survivors = (_among(shares, value) for value in said[:2])
    if events & survivors:
        raise DataError(f"{min(events & survivors, key=str)!r} is both an event and censored")
    if not events | survivors:
        wanted = said.censored_value if said.event_value is None else said.event_value
        raise DataError(f"{name} never has the value {wanted!r}: it has {_listed(found)}")
    others = [code for code in shares if code not in events and code not in survivors]
    kinds = dict.fromkeys(events, EVENT) | dict.fromkeys(survivors, SURVIVOR)
    if said.event_value is None:  # an unknown outcome is no event
        return kinds | {code: EVENT for code in others if not _is_unknown(code)}, []
    if said.censored_value is not None:
        return kinds, []
    plain = {code for code in others if _outcome(code) == SURVIVOR}
    commonest = max(others, key=shares.__getitem__, default=None)
    doubtful = [
        code
        for code in others
        if code not in plain
        and (plain or _is_unknown(code) or (code != commonest and shares[code] < RARE))
    ]
    return kinds | dict.fromkeys(others, SURVIVOR), doubtful


def _among(codes: Collection[Any], named: Any) -> set[Any]:
    wanted = {code_of(value) for value in np.ravel(np.array(named, object))}
    return {
        code
        for code in codes
        if code in wanted or ((parts := NUMBERED.fullmatch(str(code))) and parts[2] in wanted)
    }


def _as_written(
    shares: dict[Any, float], role: str, name: str
) -> tuple[dict[Any, int] | None, list[Any]]:
    """The kinds that the codes name by themselves, and the stray codes counted as censored."""
    worded = {
        code: kind for code, kind in zip(shares, outcomes(shares), strict=True) if kind is not None
    }
    in_words, answers = len(worded) == len(shares), shares.keys() <= ANSWERS.keys()
    if in_words and (not answers or role == "censored" or f_means_failed(name) or not shares):
        return worded, []
    if answers and not in_words:
        if role == "status":
            advice = f'If 1 means the event, pass event="{name}"; if censored, censored="{name}".'
            cause = f"it is ambiguous whether 1 in column {name!r} means censored"
            raise DataError(cause, (), advice)
        return {code: int(ANSWERS[code] == (role == "event")) for code in shares}, []
    stray = [code for code in shares if code not in worded]
    both_kinds = {EVENT, SURVIVOR} <= set(worded.values())
    few = both_kinds and sum(map(shares.__getitem__, stray)) <= 0.5
    if (
        worded
        and not answers
        and ANSWERS.keys().isdisjoint(stray)
        and (few or all(map(_is_unknown, stray)))
    ):
        return worded | dict.fromkeys(stray, SURVIVOR), stray
    return None, []


def _is_unknown(code: Any) -> bool:
    return isinstance(code, str) and UNKNOWN.fullmatch(code) is not None


def _advice(codes: Collection[Any], said: Codes, name: str) -> str:
    if said.coding is not None:
        return f"That coding has only {', '.join(f'{code:g}' for code in CODINGS[said.coding])}."
    if said.given:
        return 'Remove those rows, or add their code to event_value="CODE" or to the censored.'
    pair = len(codes) == 2 and all(isinstance(code, float) for code in codes)
    options = [f"{code:g}" for code in sorted(codes)] if pair else ["CODE"]
    either = " or ".join(f'event_value="{option}"' for option in options)
    advice = f"Name the code for an event, as {either}; every other is then censored."
    if any(isinstance(code, float) and code > 2 for code in codes):
        advice += f' If the column counts units, pass weights="{name}".'
    # 1 and 2 alone are R's other habit, for censored and dead.
    fitting = [name for name in CODINGS if CODINGS[name].keys() >= set(codes) != {1.0, 2.0}]
    return " ".join([*(CODING_ADVICE[name] for name in fitting), advice])


def _listed(found: list[Any]) -> str:
    return reprlib.repr(found)[1:-1]


def kinds_of_ends(left: Floats, right: Floats) -> Kinds:
    """What two ends say by themselves. A blank is NaN or infinite."""
    has_left, has_right = np.isfinite(left), np.isfinite(right)
    cases = [~has_left & ~has_right, ~has_right, ~has_left, left == right]
    return np.select(cases, [BLANK, SURVIVOR, LEFT, EVENT], INTERVAL).astype(np.int8)


def contradictions(flagged: Kinds, written: Kinds) -> Bools:
    """The rows whose flag cannot be true of their ends. Equal ends take any flag."""
    differ = (flagged == SURVIVOR) != (written == SURVIVOR)
    return differ & (written != EVENT) & (written != BLANK) & (flagged != BLANK)


def as_modes(values: Any, name: str) -> tuple[NDArray[np.str_], Kinds]:
    """Each row's failure mode, or "" for none or an unknown one, and whether it names a failure."""
    found, coded = _distinct_cells(values, name)
    codes = [code_of(cell) for cell in found]
    # Modes may be lettered A, B, C, but beside longer names a C or an S is a survivor.
    lettered = any(isinstance(code, str) and len(code) == 1 and code not in "cs" for code in codes)
    labels, kinds = [], []
    for cell, code in zip(found, codes, strict=True):
        in_words = _outcome(code) == SURVIVOR and not (lettered and len(code) == 1)
        kind = BLANK if code in (None, "none") else SURVIVOR if in_words or code == 0 else EVENT
        whole = isinstance(cell, float) and cell.is_integer()
        known = kind == EVENT and not (_is_unknown(code) or code == "masked")
        labels.append(str(int(cell) if whole else cell) if known else "")
        kinds.append(kind)
    return np.array(labels, str)[coded], np.array(kinds, np.int8)[coded]

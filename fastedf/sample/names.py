"""What a column's name says of its role.

A *usual* name is taken at its word. Any other is read by its words: a *plain* one gives the column
its role if the values suit, and a *doubtful* one only draws a warning.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from fastedf.errors import DataError
from fastedf.sample.units import SPELLINGS, UNIT_OF, split_brackets, words

TIMES = ("left", "right", "time", "trunc_left", "trunc_right")
FLAGS = ("event", "censored", "status")  # a status does not say what 1 means
COUNTS = ("weights", "failures", "suspensions")
KEYWORDS = (*TIMES, "event", "censored", "left_censored", *COUNTS, "origin")
NAMES_LISTED = 12
MOST_WORDS = 8  # a longer name is a sentence

STARTS = "start start_time tstart time1 begin from"
DATED = "last_working last_seen_working last_seen last_good"
# A role's first name wins over its others.
USUAL_NAMES = {
    "left": f"left lower lower_bound low lo l xl left_time {STARTS} {DATED}",
    "right": "right upper upper_bound high hi r u xr right_time end end_time stop tstop time2 to "
    "found_failed first_seen_failed",
    "time": "time duration t lifetime exit time_to_failure time_to_event survival_time futime",
    "event": "event observed event_observed e failed failure dead death died",
    "censored": "censored is_censored right_censored suspended",
    "status": "status state censor cens censoring cnsr c delta indicator",
    "trunc_left": "trunc_left entry entry_time entry_age left_truncation tl",
    "trunc_right": "trunc_right right_truncation tr",
    "weights": "weight weights count counts frequency freq quantity qty",
    "origin": "in_service in_service_date installed install_date commissioned",
}


def _any(choices: str) -> str:
    return f"(?:{'|'.join(dict.fromkeys(choices.split()))})"


def _made_of(core: str, filler: str) -> str:
    """One of the words `core`, with no others beside it than `filler`."""
    return f"(?:{_any(filler)} )*{_any(core)}(?: {_any(f'{core} {filler}')})*"


def _containing(choices: str) -> str:
    return rf".*\b{_any(choices)}\b.*"


_UNITS = " ".join(unit.name for unit in SPELLINGS) + " hrs yrs km kilometers mileage kcycles"
_AXIS = f"time times age t in at of {' '.join(UNIT_OF)}"
_ENDS = f"{_AXIS} interval int period bound limit point endpoint censor(?:ed|ing)? inspection"
_NUMBER = _any("n no nr num number count qty quantity total")
_COUNT = _any("counts? qty quantity freq frequency anzahl")
_THINGS = "units? items? pcs pieces cases subjects patients obs observations specimens ea each"
_MAYBE_THINGS = f"{_THINGS} parts devices samples people persons individuals records rows"
_FAILED = "failures fails deaths events returns failed failing died dead returned cracked"
_SUSPENDED = "suspensions suspended censored censorings removals removed withdrawals withdrawn lost"
_FLAG = "is has was flag indicator ind observed occurred yn"
_ENTRY = r"entry entered ageentry enrol+ment enrol+ed"


def _tally(plural: str, singular: str) -> str:
    """As in "Failures", "No. of failed units" and "failure count", but not "Failure no."."""
    thing = _any(_MAYBE_THINGS)
    noun = f"(?:{thing} )?{_any(plural)}(?: {thing})?"
    return (
        f"(?:{_NUMBER} (?:of )?)?{noun}(?: {_COUNT}| in (?:interval|period))?"
        f"|(?:n|num|number) {_any(singular)}|{_any(singular)} {_COUNT}"
    )


_PLAIN = {
    "left": _made_of("left lower start begin from", _ENDS),
    "right": _made_of("right upper end stop to", _ENDS)
    + f"|(?:first )?(?:found|seen) failed(?: {_any(_AXIS)})*",
    "inspected": f"(?:{_any(_AXIS)} )*last "
    + _made_of("inspect(?:ed|ion) working good ok", f"{_AXIS} seen known"),
    "time": _made_of(
        f"times? duration lifetimes? life ttf tte survtime distance {_UNITS}",
        "to at of in on until fail(?:ure|ed)? event death censor(?:ing)? survival surv overall os "
        "pfs dfs dss rfs follow up followup fu state end f or s exit service operating run running "
        "test total observed obs age h hr",
    )
    + "|age at (?:exit|failure|death|event)|(?:exit|failure) age|age ?exit|follow ?up",
    "event": _made_of(
        "event failed failure fail dead death died deceased broken? uncensored", _FLAG
    )
    + "(?: y n| yes no| 0 1| 1 0)?",
    "censored": _made_of(
        "censored suspended alive survived running working", "is still right flag"
    ),
    "left_censored": "(?:is )?(?:left censor(?:ed)?|non ?detect|bdl|below lo[dq])(?: flag)?",
    "weights": f"{_NUMBER} (?:of )?{_any(_THINGS.replace('?', ''))}|(?:number|no) in state"
    f"|(?:{_any(_THINGS)} )?{_COUNT}(?: {_any(_THINGS)})?|(?:case|freq|frequency) weights?",
    "failures": _tally(_FAILED, "failure fail event death"),
    "suspensions": _tally(f"{_SUSPENDED} losses", "suspension susp censor cens"),
    "survivors": _tally("survivors surviving survived unfailed working running alive", "ok"),
    "trunc_left": _made_of(_ENTRY, f"{_AXIS} study delayed late")
    + f"|(?:left|lower) trunc\\w*(?: {_any(_AXIS)})*|trunc\\w* (?:left|lower)|ltrunc",
    "trunc_right": f"(?:right|upper) trunc\\w*(?: {_any(_AXIS)})*|trunc\\w* (?:right|upper)|rtrunc",
    "mode": _containing("modes? causes? mechanism reason")
    + "|(?:failure|event|fault) (?:type|code)",
}
_DOUBTFUL = {
    "time": f"age|x|value|result|{_any(' '.join(UNIT_OF))}",
    "status": _containing(
        r"status state censor\w* cens cnsr outcome event indicator flag fail(?:ed|ure)? dead death "
        "died alive suspen\\w+ observed condition category"
    )
    + "|f (?:or )?s",
    "weights": f"n|num|number|w|wt|wgt|total|multiplicity|repeats?|replicates|population|"
    f"(?:{_NUMBER} (?:of )?)?{_any(_MAYBE_THINGS.replace('?', ''))}|{_any(_MAYBE_THINGS)} {_COUNT}|"
    r"(?:part|device|sample|patient|row|record) count|(?:sampl\w+|survey) (?:weights?|wt)|"
    f"(?:group|batch|lot|sample) size|(?:{_NUMBER} .*|.* )?{_any('qty quantity')}(?: .*)?",
    "at_risk": _containing("risk entering tested inspected exposed remaining") + "|(?:.* )?on test",
    "trunc_left": _containing(rf"{_ENTRY} trunc\w*")
    + f"|{_made_of('start tstart begin initial first', f'{_AXIS} obs observation observed seen')}",
    # These are what they say, whatever their values look like.
    "other": _containing(
        r"id ids serial sn index row key code part lot batch model cost costs price amount usd eur "
        r"temp\w* celsius kelvin volt\w* load stress pressure humidity speed dose size length mass "
        r"kg sex gender male female group arm treat\w* trt rx drug therapy plant site year grade "
        "stage score percent rate"
    )
    + r"|.+ (?:no|nr|number)|no|nr|unit|item|obs|unnamed \d+|",
}


def plain(name: Any) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


_ROLE_OF = {plain(name): role for role, names in USUAL_NAMES.items() for name in names.split()}


def usual_role(name: Any) -> str | None:
    """The role of a usual name. A time may carry its unit, as in "Left (hours)"."""
    role = _ROLE_OF.get(_stem(name))
    return role if role in TIMES else _ROLE_OF.get(plain(name))


def is_among(name: Any, usual: str) -> bool:
    return _stem(name) in map(plain, usual.split())


def is_start(name: Any) -> bool:
    """Whether a left end's name would suit the start of a spell at risk too."""
    return is_among(name, STARTS) or not {"start", "begin", "from"}.isdisjoint(words(name))


def is_plain(name: Any, role: str) -> bool:
    return _fits(str(name), role, _PLAIN[role])


def is_doubtful(name: Any, role: str) -> bool:
    return _fits(str(name), role, _DOUBTFUL[role])


def suggests(name: Any, role: str) -> bool:
    """Whether the name is usual, plain or doubtful for the role."""
    tables = [table for table in (_PLAIN, _DOUBTFUL) if role in table]
    return usual_role(name) == role or any(_fits(str(name), role, table[role]) for table in tables)


def is_known(name: Any) -> bool:
    """Whether the name is usual or plain for any role."""
    return usual_role(name) is not None or any(is_plain(name, role) for role in _PLAIN)


def _fits(name: str, role: str, pattern: str) -> bool:
    # A time's brackets hold its unit, but those of "Frequency (Hz)" say that it is no count.
    phrases = _phrases(name)[: 2 if role in (*TIMES, "inspected") else 1]
    return any(phrase is not None and re.fullmatch(pattern, phrase) for phrase in phrases)


@lru_cache(maxsize=1024)
def _phrases(name: str) -> tuple[str | None, ...]:
    """The name's words, with those in its brackets and without."""
    forms = map(words, dict.fromkeys([name, split_brackets(name)[0]]))
    return tuple(" ".join(said) if len(said) <= MOST_WORDS else None for said in forms)


def _stem(name: Any) -> str:
    return plain(split_brackets(name)[0])


def matches(names: Sequence[Any], wanted: Any) -> list[int]:
    """The columns with this name: exactly, or else in another case or spacing."""
    exact = [at for at, name in enumerate(names) if name == wanted]
    return exact or [at for at, name in enumerate(names) if plain(name) == plain(wanted) != ""]


def position(names: Sequence[Any], wanted: Any) -> int:
    found = matches(names, wanted)
    if not found:
        raise DataError(f"there is no column {wanted!r} among {listed(names)}")
    if len(found) > 1:
        raise DataError(f"{len(found)} columns are called {wanted!r}", advice="Rename the others.")
    return found[0]


def listed(names: Sequence[Any]) -> str:
    shown = [repr(str(name)[:40]) for name in names if name != ""]
    return ", ".join(shown[:NAMES_LISTED]) + (", ..." if len(shown) > NAMES_LISTED else "")

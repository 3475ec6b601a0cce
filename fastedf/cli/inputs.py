"""The command line's FILE argument, and the flags that settle how it is read."""

import argparse
import re
import warnings
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from fastedf.errors import DataError, FastEDFWarning, warn
from fastedf.readers import read_labelled
from fastedf.sample import Sample
from fastedf.sample.columns import CUT_AFTER, SECONDS_IN
from fastedf.sample.events import CODINGS


def _column(meaning: str) -> dict[str, Any]:
    return {"metavar": "COLUMN", "help": meaning}


# Each flag is the keyword of `fastedf.read` with the same name.
FLAGS: dict[str, dict[str, dict[str, Any]]] = {
    "columns (the usual names need no flag; the name '' turns one off)": {
        "left": _column("the last time seen working (left, lower, start)"),
        "right": _column("the first time seen failed (right, upper, end)"),
        "time": _column("the time of the event or of censoring (time, duration)"),
        "event": _column("1 if the event happened at that time (event, failed)"),
        "censored": _column("1 if it had not happened by then (censored)"),
        "left_censored": _column("1 if it had happened by then, or is below a detection limit"),
        "trunc_left": _column("the age at entry (trunc_left, entry)"),
        "trunc_right": _column("the last age at which it could be seen (trunc_right)"),
        "weights": _column("how many units the row stands for (weight, count, frequency)"),
        "failures": _column("a life table's number failed in the row (failures, deaths)"),
        "suspensions": _column("its number that left unfailed (suspensions, removed)"),
        "origin": _column("the date in service, where the times are dates"),
        "shipped": _column("read a warranty chart: units shipped, with returns to their right"),
    },
    "what the values mean": {
        "event_value": {
            "action": "append",
            "metavar": "VALUE",
            "help": "the code for an event, such as 2; any other is censored (may be repeated)",
        },
        "censored_value": {
            "action": "append",
            "metavar": "VALUE",
            "help": "the code for a survivor; alone, any other is an event (may be repeated)",
        },
        "coding": {
            "type": str.lower,
            "choices": list(CODINGS),
            "help": "the flag has R's codes 0, 1, 2, 3 or SurPyval's -1, 0, 1, 2",
        },
        "unit": {"choices": list(SECONDS_IN), "help": "the unit for dates and durations (D: days)"},
        "layout": {"choices": ["calendar", "age"], "help": "what a warranty chart's columns are"},
        "closed": {"choices": list(CUT_AFTER), "help": "the ends in an interval (default: right)"},
        "trunc_closed": {"choices": list(CUT_AFTER), "help": "the same for truncation windows"},
        "weight_type": {"choices": ["count", "sampling"], "help": "(default: count)"},
        "merge_ties": {"action": "store_true", "help": "merge times that differ only by rounding"},
    },
    "how the file is written (detected unless it is ambiguous)": {
        "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark, . or ,"},
        "date_order": {"choices": ["dmy", "mdy", "ymd"], "help": "how to read 03/04/2020"},
        "delimiter": {"metavar": "CHARACTER", "help": "what separates cells, or tab or space"},
        "encoding": {"metavar": "NAME", "help": "the code page, such as cp1251 or shift_jis"},
        "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    },
}
KEYWORDS = [keyword for group in FLAGS.values() for keyword in group]
KEYWORD_IN_TEXT = re.compile(rf"""\b({"|".join(KEYWORDS)}|mode)=("[^"]*"|'[^']*'|True|False)""")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE and every flag that settles how it is read."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV, TSV, xlsx, xls, ods or Parquet file, or - for standard input",
    )
    for title, flags in FLAGS.items():
        group = parser.add_argument_group(title)
        for keyword, settings in flags.items():
            group.add_argument(_flag(keyword), **settings)


def load_input(
    args: argparse.Namespace,
    labels: Sequence[str] = (),
    *,
    covariates: Sequence[str] | bool = (),
    mode: str | bool | None = None,
) -> tuple[Sample, dict[str, NDArray[Any]]]:
    """The file's sample, and other columns aligned to its rows, as `read_labelled` gives them."""
    given = {keyword: getattr(args, keyword) for keyword in KEYWORDS}
    options = {keyword: value for keyword, value in given.items() if value is not None}
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FastEDFWarning)
            loaded = read_labelled(args.file, labels, covariates=covariates, mode=mode, **options)
    except DataError as error:
        error.advice = with_flags(error.advice)
        raise
    for warning in caught:
        if issubclass(warning.category, FastEDFWarning):
            warn(with_flags(str(warning.message)), warning.category)
    return loaded


def column_names(given: str | Sequence[str] | None) -> list[str]:
    """The names in a flag that may be repeated or list several, as ``--by model,plant``.

    A comma before a space belongs to its name, as in "Plant, line". So does one in brackets.
    """
    values = [given] if isinstance(given, str) else given or ()
    parts = (name for value in values for name in re.split(r",(?! |[^(\[]*[)\]])", value))
    return list(dict.fromkeys(parts))


def with_flags(message: str) -> str:
    """Respell a message's keywords as flags: ``unit="D"`` becomes ``--unit D``."""

    def respelled(match: re.Match[str]) -> str:
        keyword, value = match.groups()
        if value == "True":
            return _flag(keyword)
        word = "" if value == "False" else value[1:-1]
        return f"{_flag(keyword)} " + (word if re.fullmatch(r"[\w.,-]+", word) else f"'{word}'")

    return KEYWORD_IN_TEXT.sub(respelled, message)


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")

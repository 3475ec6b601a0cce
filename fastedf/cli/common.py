"""What the commands share: the data that they read, and the forms in which they write."""

import argparse
import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastedf import examples
from fastedf.cli import inputs
from fastedf.cli.console import Console
from fastedf.curve.batch import Members
from fastedf.errors import DataError
from fastedf.front.grouping import Grouping, grouping_of
from fastedf.reports import remarks
from fastedf.reports.groups import label_text, named_apart
from fastedf.reports.layout import Page
from fastedf.reports.words import unit_name
from fastedf.sample import Sample
from fastedf.sample.numbering import Labels, as_labels
from fastedf.table import Table, as_text

# Far more than anyone reads; a column of serial numbers is refused at once.
MAX_GROUPS = 10_000

Columns = dict[str, NDArray[np.str_]]
# The flag --by as it was given: no column, or one or more.
By = str | Sequence[str] | None


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE or an example in its place, the flags on reading, and the output's format."""
    parser.add_argument(
        "--example",
        choices=examples.__all__,
        metavar="NAME",
        help=f"a built-in table in place of FILE: {', '.join(examples.__all__)}",
    )
    parser.add_argument(
        "--format", choices=["table", "csv", "json"], default="table", help="(default: table)"
    )
    inputs.add_input_arguments(parser)
    file = next(action for action in parser._actions if action.dest == "file")
    file.nargs, file.required = "?", False


def number(text: str) -> float:
    try:
        if not math.isnan(value := float(text)):
            return value
    except ValueError:
        pass
    advice = "; put spaces between numbers, and use a decimal point" if "," in text else ""
    raise argparse.ArgumentTypeError(f"{text!r} is not a number{advice}")


def probability(text: str) -> float:
    if not 0 < (value := number(text)) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 1, as 0.1 is for 10%")
    return value


def read(
    args: argparse.Namespace, console: Console, *columns: str | None
) -> tuple[Sample, Columns]:
    """The sample, and the labels in each of `columns` that is named."""
    wanted = [column for column in columns if column is not None]
    if (args.file is None) == (args.example is None):
        raise ValueError("give either a FILE (- for standard input) or --example turbine_cracks")
    if args.example is None:
        with console.step("reading"):
            return inputs.load_input(args, wanted)
    if wanted or any(getattr(args, keyword) for keyword in inputs.KEYWORDS):
        raise ValueError("a built-in example has no columns to name, and no flags on reading")
    return getattr(examples, args.example)(), {}


def add_by_argument(add: Callable[..., Any], meaning: str) -> None:
    """Add --by, which `read_grouping` and `read_groups` obey."""
    add("--by", nargs="+", action=_By, metavar="COLUMN", help=meaning)


class _By(argparse.Action):
    """Keeps a list of the columns. FILE may follow them, and is told apart by `take_file`."""

    def __call__(self, parser: Any, args: Any, values: Any, flag: str | None = None) -> None:
        args.by = [*(args.by or ()), *values]
        if len(values) > 1:
            args.maybe_file = values[-1]


def take_file(args: argparse.Namespace) -> None:
    """In ``--by plant pumps.csv`` the last word is FILE, unless that is given elsewhere."""
    if args.file is None and args.example is None and hasattr(args, "maybe_file"):
        args.file = args.maybe_file
        args.by.remove(args.file)


def read_grouping(args: argparse.Namespace, console: Console, most: int) -> tuple[Sample, Grouping]:
    """The sample and the groups of --by, in order of number or else of text."""
    take_file(args)
    names = inputs.column_names(args.by)
    sample, labels = read(args, console, *names)
    with console.step("reading"):
        factors = {name: _in_order(as_labels(labels[name], name, len(sample))) for name in names}
        grouping = grouping_of(factors, as_tuples=len(names) > 1)
    if (count := len(grouping.labels)) > most:
        raise DataError(f"--by {' '.join(names)} makes {count:,} groups; the most is {most:,}")
    return sample, grouping


def read_groups(args: argparse.Namespace, console: Console) -> dict[Any, Sample]:
    """Each group's rows under its label; or all the rows, under None."""
    if args.by is None:
        return {None: read(args, console)[0]}
    sample, grouping = read_grouping(args, console, MAX_GROUPS)
    members, groups = Members.of(grouping.codes, len(grouping.labels)), {}
    for group, label in enumerate(grouping.labels):
        if sample.weights[rows := members.of_group(group)].any():
            groups[label] = sample.take(rows)
        else:
            name = label_text(label)
            console.say("warning", f"group {name} is left out, since all its weights are zero")
    return groups


def _in_order(labels: Labels) -> Labels:
    try:
        order = np.argsort([number(name) for name in labels.names], kind="stable")
    except argparse.ArgumentTypeError:
        return labels
    return Labels([labels.names[place] for place in order], order.argsort()[labels.codes])


def provenance(sample: Sample) -> dict[str, Any]:
    """For JSON: the unit of time, each column's role, and the columns that have none."""
    return {"time_unit": unit_name(sample), "roles": dict(sample.roles), "unused": sample.unused}


def with_columns(text: str, sample: Sample) -> str:
    """A table's text, under the lines that say how the file's columns were understood."""
    lines = list(remarks.columns(sample))
    return f"{Page(lines)}\n\n{text}" if lines else text


def as_json(results: Mapping[Any, dict[str, Any]], by: By) -> str:
    """One object: the only result, or ``{"by": column, "groups": [{"group": label, ...}]}``.

    With several columns, "by" and each "group" are lists.
    """
    document = results.get(None)
    if by is not None:
        names = inputs.column_names(by)
        groups = [{"group": label} | part for label, part in results.items()]
        document = {"by": names if len(names) > 1 else names[0], "groups": groups}
    return json.dumps(_strict(document), allow_nan=False)


def _strict(value: Any) -> Any:
    """Plain values, with a table as a list of rows, and null for a number that is not finite."""
    if isinstance(value, Table):
        rows = zip(*(_strict(value[name]) for name in value), strict=True)
        return [dict(zip(value, row, strict=True)) for row in rows]
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    array = np.asarray(value)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array.astype(object), np.array(None))
    return array.tolist()


def as_csv(tables: Mapping[Any, Table], by: By) -> str:
    """The groups' tables one under another, with their labels in the first columns."""
    parts = list(tables.values())
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if by is not None:
        names, sizes = inputs.column_names(by), [len(part) for part in parts]
        labels = np.array(list(tables), object).reshape(len(parts), -1).repeat(sizes, axis=0)
        if len(names) == 1 and names[0] in columns:
            names = ["group"]
        columns = named_apart(dict(zip(names, labels.T, strict=True)), columns) | columns
    return str(Table(columns).to_csv()).removesuffix("\n")


def as_sections(texts: Mapping[Any, str], by: By) -> str:
    """The groups' texts, each under a heading."""
    if by is None:
        return texts[None]
    names, sections = inputs.column_names(by), []
    for label, text in texts.items():
        pairs = zip(names, label if len(names) > 1 else [label], strict=True)
        heading = as_text(", ".join(f"{name}: {part}" for name, part in pairs))
        sections.append(f"{heading}\n{'=' * len(heading)}\n{text}")
    return "\n\n".join(sections)

"""``fastedf fit --by``: fit the groups, and report on each or compare them in one table."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import numpy as np

from fastedf.cli import common
from fastedf.cli.console import Console
from fastedf.curve.cautions import warn_if_doubtful
from fastedf.errors import NotAttainedWarning, NotUniqueWarning
from fastedf.front.estimate import Estimate
from fastedf.front.fitting import fit
from fastedf.front.group_fits import GroupFits
from fastedf.front.grouping import Cautions
from fastedf.front.groups import fit_each
from fastedf.inference.limits import resolved
from fastedf.reports.groups import cdf_name, common_time
from fastedf.reports.overview import overview_text
from fastedf.reports.words import limits_name, unit_name
from fastedf.table import Table

# A column of serial numbers is refused at once.
MAX_GROUPS = 200_000
# More reports than this are not read, so one table takes their place.
MOST_REPORTS = 10
# A terminal gets the worst groups alone, which would otherwise scroll out of sight.
ROWS_AT_TERMINAL = 30

# The estimate of each group, or of all the rows under None.
Estimates = Mapping[Any, Estimate]


def add_arguments(add: Callable[..., Any]) -> None:
    common.add_by_argument(add, "fit each group of these columns by itself")
    add(
        "--overview",
        action=argparse.BooleanOptionalAction,
        help=f"one row for each group, the worst first (on screen, above {MOST_REPORTS} groups)",
    )


def check(args: argparse.Namespace) -> None:
    common.take_file(args)
    if args.overview and args.by is None:
        raise ValueError("--overview compares groups: add --by COLUMN")


def fitted(args: argparse.Namespace, console: Console) -> Estimates:
    """Read the data, and fit it as the flags say."""
    conditioned = args.after is not None or args.until is not None
    if args.by is None:
        sample = common.read(args, console)[0]
        with console.step("fitting"):
            with _without_breaks(conditioned):
                estimate = fit(sample, method=args.method, tol=args.tol, max_iter=args.max_iter)
            if conditioned:
                estimate = estimate.conditional(args.after, args.until)
                if estimate.status != "unique":
                    warn_if_doubtful(estimate._curve)
        return {None: estimate}
    sample, grouping = common.read_grouping(args, console, MAX_GROUPS)
    with console.step("fitting"):
        with _without_breaks(conditioned):
            fits = fit_each(sample, grouping, args.method, args.tol, max_iter=args.max_iter)
        return fits.conditional(args.after, args.until) if conditioned else fits


@contextmanager
def _without_breaks(conditioned: bool) -> Iterator[None]:
    """A break outside the range asked for is no news; one inside it is warned of afterwards."""
    with warnings.catch_warnings():
        if conditioned:
            warnings.simplefilter("ignore", NotAttainedWarning)
            warnings.simplefilter("ignore", NotUniqueWarning)
        yield


def each(
    write: Callable[[Estimate, argparse.Namespace], Any],
    estimates: Estimates,
    args: argparse.Namespace,
    console: Console,
) -> str:
    """What `write` makes of each estimate, joined in the format asked for."""
    with console.step("finding the limits"):
        if args.by is None:
            results = {None: write(estimates[None], args)}
        else:
            results, cautions = {}, Cautions(list(estimates))
            for group, (label, estimate) in enumerate(estimates.items()):
                with cautions.of(group):
                    results[label] = write(estimate, args)
            cautions.issue()
    join: Any = {"table": common.as_sections, "csv": common.as_csv, "json": common.as_json}
    return join[args.format](results, args.by)


def wants_overview(estimates: Estimates, args: argparse.Namespace) -> bool:
    if args.overview is not None:
        return bool(args.overview)
    return args.format == "table" and len(estimates) > MOST_REPORTS


def overview(estimates: Estimates, args: argparse.Namespace, console: Console) -> str:
    """A row for each group, in order of the evidence that many have failed by the first time."""
    fits = cast(GroupFits, estimates)
    method = None if args.limits == "none" else args.limits or "auto"
    with console.step("finding the limits"):
        at = args.at or [common_time([estimate._curve for estimate in fits.values()])]
        quantiles = args.quantiles or (0.1, 0.5)
        how = {"confidence_level": args.confidence_level, "alternative": args.alternative}
        table = fits.table(at, quantiles, limits=method, **how)
    stem = cdf_name(at[0])
    keys = [stem] if method is None else [stem, f"{stem}_low"]
    order = np.lexsort([-np.nan_to_num(table[key], nan=-1) for key in keys])
    table = Table({name: table[name][order] for name in table})
    limits = method and limits_name(args.confidence_level, [resolved(method)], args.alternative)
    sample = next(iter(fits.values())).sample
    if args.format == "csv":
        return common.as_csv({None: table}, None)
    if args.format == "json":
        document = {"limits": limits, "overview": table} | common.provenance(sample)
        return common.as_json({None: document}, None)
    most = ROWS_AT_TERMINAL if sys.stdout.isatty() else None
    text = overview_text(table, at, quantiles, limits, unit_name(sample), most)
    hint = "(--overview --format csv lists every digit; --no-overview reports on each group)"
    return common.with_columns(f"{text}\n{hint}", sample)

"""``fastedf fit``: the estimate, as a report, a table, a picture or a saved file."""

import argparse
from functools import partial
from typing import Any

import numpy as np

from fastedf.cli import common, groups, pictures, rates
from fastedf.cli.console import Console
from fastedf.cli.model import PAPERS
from fastedf.cli.pictures import MAX_GROUPS_DRAWN
from fastedf.front.estimate import Estimate
from fastedf.front.methods import METHODS
from fastedf.inference.levels import ALTERNATIVES
from fastedf.inference.limits import METHODS as LIMITS
from fastedf.inference.limits import resolved
from fastedf.reports.steps import Wanted, curve_table, in_percent, step_times, thinned
from fastedf.reports.summary import Summary
from fastedf.reports.words import limits_name, unit_name
from fastedf.table import Table

HELP = "estimate the distribution function"
USAGE = "(FILE | --example NAME)"
EXAMPLES = """\
  fastedf fit --example turbine_cracks
  fastedf fit pumps.csv --by plant --at 12 24 36 --format csv
  fastedf fit test.csv --at 500 --confidence-level 0.9 --alternative less
  fastedf fit pumps.csv --plot pumps.png --paper weibull
"""
# With the report above them, so many steps fill a screen.
STEPS_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to report").add_argument
    groups.add_arguments(add)
    add("--at", type=common.number, nargs="+", metavar="TIME", help="list the curve at these times")
    add(
        "--quantiles",
        type=common.probability,
        nargs="+",
        metavar="P",
        help="the times by which these fractions fail (the report has 0.1 and 0.5)",
    )
    add(
        "--limits",
        choices=[*LIMITS, "none"],
        metavar="METHOD",
        help=f"the confidence limits: {', '.join(LIMITS)} or none (default: auto)",
    )
    add(
        "--confidence-level",
        type=common.probability,
        default=0.95,
        metavar="P",
        help="(default: 0.95)",
    )
    add(
        "--alternative",
        choices=ALTERNATIVES,
        default="two-sided",
        help='one-sided limits for the fraction failed: "less" gives its high limit, and so low '
        "limits for the reliability and the lives",
    )
    add("--detail", action="store_true", help="add the likelihood and its certificate's figures")
    add("--after", type=common.number, metavar="TIME", help="given survival past this, or a break")
    add("--until", type=common.number, metavar="TIME", help="given failure by this time")
    add("--save", metavar="PATH", help="save the estimate as JSON, for fastedf.load")

    rates.add_arguments(parser)

    add = parser.add_argument_group("the picture").add_argument
    add("--plot", metavar="PATH", help="draw the curve in this .png, .svg or .pdf file")
    add("--survival", action="store_true", help="draw the fraction surviving")
    add("--at-risk", action="store_true", help="list the numbers at risk under the curve")
    add(
        "--paper",
        choices=PAPERS,
        help="draw on probability paper, with that model fitted",
    )

    add = parser.add_argument_group("the fit").add_argument
    methods = list(METHODS)
    add("--method", choices=methods, default="auto", metavar="NAME", help=", ".join(methods))
    add("--tol", type=common.number, default=1e-8, help="the Kuhn-Tucker gap to reach (1e-8)")
    add("--max-iter", type=int, metavar="N", help="the most iterations")
    common.add_shared_arguments(parser)


def run(args: argparse.Namespace, console: Console) -> str:
    groups.check(args)
    rates.check(args)
    _check(args)
    figure = pictures.figure_for(args)
    estimates = groups.fitted(args, console)
    if figure is not None and args.paper and len(estimates) > MAX_GROUPS_DRAWN:
        raise ValueError(f"--paper draws up to {MAX_GROUPS_DRAWN} groups, not {len(estimates):,}")
    if args.failure_rate is not None:
        report = groups.each(rates.write, estimates, args, console)
    elif groups.wants_overview(estimates, args):
        report = groups.overview(estimates, args, console)
    else:
        write = {"table": _text, "csv": _table, "json": _document}[args.format]
        report = groups.each(write, estimates, args, console)
    if args.save is not None:
        with console.step("saving"):
            estimates[None].save(args.save)
    if figure is not None:
        with console.step("drawing"):
            _draw(figure, estimates.get(None, estimates), args)
    return report


def _check(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after the work, or be ignored."""
    if args.plot is None and (args.survival or args.at_risk or args.paper):
        raise ValueError("--survival, --at-risk and --paper need a picture: add --plot curve.png")
    if args.paper and (args.survival or args.at_risk):
        raise ValueError("--paper draws the fraction failed, without --survival or --at-risk")
    if args.paper and args.alternative != "two-sided":
        raise ValueError("--paper draws two-sided limits, without --alternative")
    if args.format == "csv" and args.at and args.quantiles:
        raise ValueError("a CSV holds one table: give --at or --quantiles, or use --format json")
    if args.save is not None and args.by is not None:
        raise ValueError("--save writes one estimate, and --by makes several; use --format json")


def _limits(args: argparse.Namespace) -> dict[str, Any]:
    method = None if args.limits == "none" else args.limits or "auto"
    level = args.confidence_level
    return {"limits": method, "confidence_level": level, "alternative": args.alternative}


def _wanted(args: argparse.Namespace) -> Wanted:
    return Wanted(*_limits(args).values())


def _requested(estimate: Estimate, args: argparse.Namespace) -> Summary | None:
    """Just what was asked for. Limits asked for by themselves are for every cell's right end."""
    at = args.at
    if not (args.at or args.quantiles):
        if args.limits in (None, "none"):
            return None
        at = estimate.intervals[:, 1]
    return estimate.summary(at=at, quantiles=args.quantiles or (), **_limits(args))


def _text(estimate: Estimate, args: argparse.Namespace) -> str:
    quantiles = args.quantiles or (0.1, 0.5)
    summary = estimate.summary(at=args.at, quantiles=quantiles, detail=args.detail, **_limits(args))
    steps, wanted = step_times(estimate._curve), _wanted(args)
    if args.at or not len(steps):
        return repr(summary)
    table = curve_table(estimate, thinned(steps, STEPS_SHOWN), wanted, se=False)
    text = f"{summary}\n\n{in_percent(table, wanted, unit_name(estimate.sample))}"
    if len(table) < len(steps):
        text += f"\n({len(table)} of {len(steps):,} times; --format csv lists all, --at picks some)"
    return text


def _table(estimate: Estimate, args: argparse.Namespace) -> Table:
    if (summary := _requested(estimate, args)) is None:
        limits = _wanted(args).columns(estimate, estimate.intervals[:, 1])
        return Table(dict(estimate.table()) | limits)
    table = summary.quantiles if summary.at is None else summary.at
    if summary.limits is None:
        return table
    return Table(
        {name: table[name] for name in table} | {"limits": np.full(len(table), summary.limits)}
    )


def _document(estimate: Estimate, args: argparse.Namespace) -> dict[str, Any]:
    names = "loglik converged status kkt_gap n_iter method concave given breaks undetermined"
    document = {name: getattr(estimate, name) for name in names.split()}
    document |= {"unit": estimate.sample.unit, "kinds": estimate.sample.kinds()}
    document |= {"intervals": estimate.intervals, "mass": estimate.mass}
    if summary := _requested(estimate, args):
        document |= {
            "limits": summary.limits,
            "quantiles": summary.quantiles,
            "at": summary.at or [],
        }
    else:
        method, level, alternative = wanted = _wanted(args)
        document |= {"limits": method and limits_name(level, [resolved(method)], alternative)}
        document |= wanted.columns(estimate, estimate.intervals[:, 1])
    return document | common.provenance(estimate.sample)


def _draw(figure: Any, estimates: Any, args: argparse.Namespace) -> None:
    from fastedf import plot

    ax, limits = figure.subplots(), _limits(args)
    if args.failure_rate is not None:
        rates.draw(ax, estimates, args)
    elif args.paper:
        del limits["alternative"]
        plot.paper(estimates, args.paper, ax=ax, **limits)
    else:
        function = "sf" if args.survival else "cdf"
        draw: Any = plot.curve if args.by is None else partial(plot.groups, at=args.at)
        draw(estimates, ax=ax, function=function, at_risk=args.at_risk, **limits)
    figure.savefig(args.plot, dpi=150)

"""``fastedf modes``: which failure mode dominates, and what mending it would gain."""

from __future__ import annotations

import argparse
import textwrap
from typing import TYPE_CHECKING, Any

from fastedf.cli import common, inputs, modelling, pictures
from fastedf.cli.console import Console
from fastedf.errors import NotAttainedWarning, NotUniqueWarning, gathering, warn
from fastedf.front.modes import ModesResult, fit_modes
from fastedf.reports import modes as report
from fastedf.reports.layout import WIDTH
from fastedf.sample import Sample
from fastedf.table import Table

if TYPE_CHECKING:
    from fastedf.modes.models import ModeModels

HELP = "share the failures among competing modes"
USAGE = "FILE"
EXAMPLES = """\
  fastedf modes pumps.csv --plot modes.png
  fastedf modes pumps.csv --mode Fault --at 12 24 36 --format csv
  fastedf modes pumps.csv --dist weibull seal=exponential --at 36 --without seal wear
"""
INDEPENDENCE = (
    "Removing a mode assumes that the modes are independent, which the data cannot show. If the "
    "units that a mended mode spares are also the weak ones, the gain will be less."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to report").add_argument
    add("--mode", metavar="COLUMN", help="how each unit failed (mode, cause); blank if it has not")
    add("--at", type=common.number, nargs="+", metavar="TIME", help="list the modes at these times")
    add("--confidence-level", type=common.probability, default=0.95, metavar="P", help="(0.95)")
    add("--after", type=common.number, metavar="TIME", help="given survival past this, or a break")
    add("--until", type=common.number, metavar="TIME", help="given failure by this time")
    add("--plot", metavar="PATH", help="draw the modes stacked, in this .png, .svg or .pdf file")
    add("--save", metavar="PATH", help="save the estimate as JSON, for fastedf.load")

    add = parser.add_argument_group("models of independent modes").add_argument
    add("--dist", nargs="+", metavar="[MODE=]NAME", help="a family for every mode, or for one")
    add(
        "--without", nargs="+", metavar="MODE", help="remove these together (default: each in turn)"
    )
    add(
        "--quantiles",
        type=common.probability,
        nargs="+",
        metavar="P",
        help="the times by which these fractions fail (default: 0.1, the B10 life)",
    )

    add = parser.add_argument_group("the fit").add_argument
    add("--tol", type=common.number, default=1e-8, help="the Kuhn-Tucker gap to reach (1e-8)")
    add("--max-iter", type=int, metavar="N", help="the most iterations")
    add("--format", choices=["table", "csv", "json"], default="table", help="(default: table)")
    inputs.add_input_arguments(parser)


def run(args: argparse.Namespace, console: Console) -> str:
    _check(args)
    figure = pictures.figure_for(args)
    with console.step("reading"):
        sample, columns = inputs.load_input(args, mode=args.mode or True)
    with console.step("fitting"):
        result = _fitted(sample, columns[sample.roles["mode"]], args)
    models = None
    if args.dist:
        with modelling.step(console, "fitting the models", None):
            models = result.parametric(_families(args.dist, result.modes))
    with console.step("finding the limits"):
        text = {"table": _text, "csv": _csv, "json": _json}[args.format](result, models, args)
    if args.save is not None:
        with console.step("saving"):
            result.save(args.save)
    if figure is not None:
        with console.step("drawing"):
            result.plot(figure.subplots())
            figure.savefig(args.plot, dpi=150)
    return text


def _check(args: argparse.Namespace) -> None:
    if not args.dist and (args.without or args.quantiles):
        raise ValueError("--without and --quantiles need models of the modes: add --dist weibull")
    if args.dist and not (args.after is None and args.until is None):
        raise ValueError("the models of --dist are of whole lives, without --after or --until")


def _fitted(sample: Sample, modes: Any, args: argparse.Namespace) -> ModesResult:
    if args.after is None and args.until is None:
        return fit_modes(sample, modes, tol=args.tol, max_iter=args.max_iter)
    # A break outside the range asked for is no news; one inside it is.
    with gathering() as gathered:
        whole = fit_modes(sample, modes, tol=args.tol, max_iter=args.max_iter)
    for category, message in gathered:
        if category not in (NotAttainedWarning, NotUniqueWarning):
            warn(message, category)
    result = whole.conditional(args.after, args.until)
    result._curves.warn_if_doubtful()
    return result


def _families(words: list[str], modes: list[str]) -> dict[str, str]:
    """A family's name has no "=", and a mode's may."""
    named = dict(word.rpartition("=")[::2] for word in words)
    if len(named) < len(words):
        raise ValueError(
            "--dist takes one family for every mode, and MODE=NAME for any that differs"
        )
    usual = named.pop("", None)
    return (dict.fromkeys(modes, usual) if usual else {}) | named


def _shares(result: ModesResult, args: argparse.Namespace) -> Table:
    return report.shares(result._curves, result._limits, args.confidence_level)


def _gains(models: ModeModels, args: argparse.Namespace) -> Table:
    each = [[mode] for mode in models] if len(models) > 1 else []
    removals: list[list[str]] = [[], *([args.without] if args.without else each)]
    quantiles = args.quantiles or [0.1]
    return report.gains(models, removals, quantiles, args.at or [], args.confidence_level)


def _text(result: ModesResult, models: ModeModels | None, args: argparse.Namespace) -> str:
    shown = [_shares(result, args)]
    shown += [result.table(args.at, args.confidence_level)] if args.at else []
    sections = [repr(report.heading(result._curves, args.confidence_level))]
    sections += [report.in_words(table, "(any)")._aligned(None) for table in shown]
    if models is not None:
        sections += [
            f"Models of independent modes: {models._headline()}\n{models.table()._aligned(None)}",
            report.gains_in_words(_gains(models, args))._aligned(None),
            textwrap.fill(INDEPENDENCE, WIDTH),
        ]
    return "\n\n".join(sections)


def _csv(result: ModesResult, models: ModeModels | None, args: argparse.Namespace) -> str:
    table = _gains(models, args) if models else result.table(args.at, args.confidence_level)
    return common.as_csv({None: table}, None)


def _json(result: ModesResult, models: ModeModels | None, args: argparse.Namespace) -> str:
    names = "modes loglik converged status kkt_gap n_iter concave given breaks"
    document = {name: getattr(result, name) for name in names.split()}
    document |= {"unit": result.sample.unit, "kinds": result.sample.kinds()}
    document |= {"roles": dict(result.sample.roles), "unused": result.sample.unused}
    document |= {"confidence_level": args.confidence_level, "shares": _shares(result, args)}
    document |= {"cells": result.table()}
    document |= {"at": result.table(args.at, args.confidence_level) if args.at else []}
    if models is not None:
        document["models"] = {
            **{name: getattr(models, name) for name in ("loglik", "aic", "converged", "status")},
            "parameters": models.table(),
            "gains": _gains(models, args),
        }
    return common.as_json({None: document}, None)

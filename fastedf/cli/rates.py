"""``fastedf fit --failure-rate``: the average hazard in each period."""

import argparse
from typing import Any

import numpy as np

from fastedf.cli import common, pictures
from fastedf.front.estimate import Estimate
from fastedf.reports.rates import rate_name, rate_unit
from fastedf.table import Table, as_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the failure rate").add_argument
    add(
        "--failure-rate",
        type=common.number,
        nargs="*",
        metavar="EDGE",
        help="list, and --plot, the failure rate between these times (by default, round ones)",
    )
    add(
        "--annualise",
        "--annualize",
        action="store_true",
        help="give that rate per year; the header or --unit must name the unit of time",
    )


def check(args: argparse.Namespace) -> None:
    """Refuse the flags that the failure rate would ignore."""
    if args.annualise and args.failure_rate is None:
        args.failure_rate = []
    if args.failure_rate is None:
        return
    for name in ("at", "quantiles", "overview", "survival", "at_risk", "paper"):
        if getattr(args, name):
            flag = "--" + name.replace("_", "-")
            raise ValueError(f"{flag} is for the curve, and cannot be given with --failure-rate")
    if args.limits not in (None, "auto", "none"):
        raise ValueError("--failure-rate has limits of its own, so --limits can only be none")


def write(estimate: Estimate, args: argparse.Namespace) -> Any:
    """The rates in the format asked for."""
    options, level = _options(args), args.confidence_level
    table = estimate.failure_rate(**options)
    names = list(table)[: 3 if args.limits == "none" else None]
    table = Table({name: table[name] for name in names})
    sample, unit = estimate.sample, estimate.sample._time_unit
    per = rate_unit(sample, options["per"])
    if args.format == "csv":
        return Table(dict(table) | ({"per": np.full(len(table), per)} if args.annualise else {}))
    if args.format == "json":
        proof = {name: getattr(estimate, name) for name in ("loglik", "converged", "status")}
        units = {"unit": unit and unit.code, "per": per}
        limits = {"confidence_level": level, "alternative": args.alternative}
        return proof | units | limits | {"failure_rate": table} | common.provenance(sample)
    heading = f"{rate_name(sample, options['per'])}, in periods from left to right"
    heading += f" ({unit.name})" if unit else ""
    sides = "" if args.alternative == "two-sided" else "one-sided "
    heading += f", with {sides}{as_text(100 * level)}% limits" if "low" in names else ""
    notes = ""
    if np.isnan(table.rate).any():
        notes += "\nnan: the period reaches beyond the data."
    if np.isinf(table.rate).any():
        notes += "\ninf as a rate: every unit still watched failed in the period."
    figures = {name: [f"{rate:.3g}" for rate in table[name]] for name in names[2:]}
    shown = Table(dict(table) | figures)._aligned(None)
    return common.with_columns(f"{heading}\n\n{shown}" + (notes and f"\n{notes}"), sample)


def draw(ax: Any, estimates: Any, args: argparse.Namespace) -> None:
    from fastedf import plot

    pictures.check_groups(args, 1 if args.by is None else len(estimates))
    plot.failure_rate(estimates, ax=ax, limits=args.limits != "none", **_options(args))


def _options(args: argparse.Namespace) -> dict[str, Any]:
    edges, per = args.failure_rate or None, "Y" if args.annualise else None
    limits = {"confidence_level": args.confidence_level, "alternative": args.alternative}
    return {"edges": edges, "per": per} | limits

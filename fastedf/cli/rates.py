"""``fastedf fit --failure-rate``: the average hazard in each period."""

import argparse
from typing import Any

import numpy as np

from fastedf.cli import common
from fastedf.front.estimate import Estimate
from fastedf.reports.rates import rate_name, rate_unit
from fastedf.table import Table, as_text

# More than this, and the bands hide each other.
MAX_GROUPS_DRAWN = 10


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
        return proof | units | {"confidence_level": level, "failure_rate": table}
    heading = f"{rate_name(sample, options['per'])}, in periods from left to right"
    heading += f" ({unit.name})" if unit else ""
    heading += f", with {as_text(100 * level)}% limits" if "low" in names else ""
    notes = ""
    if np.isnan(table.rate).any():
        notes += "\nnan: the period reaches beyond the data."
    if np.isinf(table.rate).any():
        notes += "\ninf as a rate: every unit still watched failed in the period."
    return f"{heading}\n\n{table._aligned(None)}" + (notes and f"\n{notes}")


def draw(ax: Any, estimates: Any, args: argparse.Namespace) -> None:
    from fastedf import plot

    if args.by is not None and (count := len(estimates)) > MAX_GROUPS_DRAWN:
        raise ValueError(f"--plot draws the rates of {MAX_GROUPS_DRAWN} groups, not {count:,}")
    plot.failure_rate(estimates, ax=ax, limits=args.limits != "none", **_options(args))


def _options(args: argparse.Namespace) -> dict[str, Any]:
    edges, per = args.failure_rate or None, "Y" if args.annualise else None
    return {"edges": edges, "confidence_level": args.confidence_level, "per": per}

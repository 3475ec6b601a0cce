"""``fastedf gof``: fit parametric models, and test each against the estimate."""

import argparse
import math
from typing import Any

from fastedf.cli import common, modelling
from fastedf.cli.console import Console
from fastedf.errors import DataError, gathering
from fastedf.front.estimate import Estimate
from fastedf.front.fitting import fit
from fastedf.reports.layout import Page
from fastedf.reports.remarks import columns
from fastedf.sample import Sample
from fastedf.table import Table

HELP = "fit parametric models and test how well they fit"
USAGE = "(FILE | --example NAME)"
EXAMPLES = """\
  fastedf gof --example turbine_cracks
  fastedf gof pumps.csv --dist weibull gamma --bins 8
  fastedf gof pumps.csv --dist weibull --known c=2
"""
USUAL = ["weibull", "lognormal", "exponential"]
NOT_SHOWN = ("loglik", "converged", "params", "status")
ENDINGS = {
    "local": ", a local maximum beside an unbounded edge",
    "not_attained": ", NOT CONVERGED: no maximum",
    "failed": ", NOT CONVERGED",
}
UNBOUNDED = "NOT CONVERGED: the likelihood is unbounded, so there are no estimates"
KEY = (
    "A small pvalue rejects the model, by the likelihood ratio. Lower is better for aic and\n"
    "for the Kolmogorov-Smirnov, Cramer-von Mises and Anderson-Darling distances."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the test").add_argument
    add(
        "--dist",
        nargs="+",
        default=USUAL,
        metavar="NAME",
        help=f"families, by their usual names or those of scipy.stats (default: {' '.join(USUAL)})",
    )
    modelling.add_known_argument(add)
    add(
        "--bins",
        type=common.number,
        nargs="+",
        metavar="N",
        help="for data that are not grouped: the number of classes, or two or more of their ends",
    )
    add("--by", metavar="COLUMN", help="test each group of this column by itself")
    common.add_shared_arguments(parser)


def run(args: argparse.Namespace, console: Console) -> str:
    if args.bins and len(args.bins) == 1:
        if not args.bins[0].is_integer():
            raise ValueError("--bins takes a whole number of classes, or two or more ends")
        args.bins = int(args.bins[0])
    results: dict[str | None, list[dict[str, Any]]] = {}
    samples = common.read_groups(args, console)
    for name, sample in samples.items():
        with console.step("fitting", name):
            estimate = fit(sample)
        results[name] = []
        for dist in args.dist:
            with modelling.step(console, f"testing {dist}", name, dist):
                results[name].append(_tested(estimate, dist, args))

    if args.format == "json":
        documents = {
            name: {"models": rows} | common.provenance(samples[name])
            for name, rows in results.items()
        }
        return common.as_json(documents, args.by)
    if args.format == "csv":
        return common.as_csv({name: _table(rows) for name, rows in results.items()}, args.by)
    texts = {name: _columns(samples[name]) + _text(rows) for name, rows in results.items()}
    return f"{common.as_sections(texts, args.by)}\n\n{KEY}"


def _tested(estimate: Estimate, dist: str, args: argparse.Namespace) -> dict[str, Any]:
    from fastedf.parametric import edf_distances, fit_parametric, goodness_of_fit

    sample, known = estimate.sample, dict(args.known)
    try:
        test = goodness_of_fit(sample, dist, known_params=known, bins=args.bins)
        model, distances = test.fit, edf_distances(estimate, test.fit)._asdict()
        outcome = {"statistic": test.statistic, "df": test.df, "pvalue": test.pvalue}
    except DataError:
        # A model whose likelihood is unbounded has no test, but does not stop the others'.
        with gathering():
            model = fit_parametric(sample, dist, known_params=known)
        if model.status != "unbounded":
            raise
        outcome = dict.fromkeys(["statistic", "df", "pvalue"], math.nan)
        distances = dict.fromkeys(["ks", "cvm", "ad"], math.nan)
    return (
        {"model": dist, **outcome, "loglik": model.loglik, "aic": model.aic, **distances}
        | {"converged": model.converged, "params": model.params, "se": model.se}
        | {"status": model.status}
    )


def _table(rows: list[dict[str, Any]]) -> Table:
    cells = {name: [row[name] for row in rows] for name in rows[0] if name != "se"}
    cells["params"] = [" ".join(f"{k}={v}" for k, v in row["params"].items()) for row in rows]
    return Table(cells)


def _columns(sample: Sample) -> str:
    lines = list(columns(sample))
    return f"{Page(lines)!r}\n\n" if lines else ""


def _text(rows: list[dict[str, Any]]) -> str:
    table = _table(rows)
    shown = {name: table[name] for name in table if name not in NOT_SHOWN}
    lines = [repr(Table(shown)), ""]
    for row in rows:
        parameters = (
            f"{name} = {value:.6g} "
            + (f"(se {row['se'][name]:.3g})" if name in row["se"] else "(fixed)")
            for name, value in row["params"].items()
        )
        said = ", ".join(parameters) + ENDINGS.get(row["status"], "")
        lines.append(f"{row['model']}: {UNBOUNDED if row['status'] == 'unbounded' else said}")
    return "\n".join(lines)
